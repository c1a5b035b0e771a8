"""A gain mask: the least and the most gain allowed, by angle."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from orbeam.errors import InputError
from orbeam.inputs.source import Source
from orbeam.inputs.table import read_table
from orbits.arrays import Floats, first_true, runs

_ROLES = {
    "angle": "(angle|theta|cone)(deg|degs|degrees?)?",
    "min": "(min|minimum|lower)(gain)?dbi",
    "max": "(max|maximum|upper)(gain)?dbi",
}
_WANTED = "angle_deg, and min_dbi or max_dbi"


class Limit(NamedTuple):
    """A line through two or more corners, or a lone one. A repeated angle is a step."""

    is_upper: bool
    angle_deg: Floats
    gain_dbi: Floats


def limits_from(rows: Floats, signed: bool, error: Callable[[int, str], InputError]) -> list[Limit]:
    """`rows` is (n, 3): angle, least and most gain, with NaN for no limit.

    Adjacent rows with a limit form one line. `error` makes the error for a row.
    """
    angle_deg, least_dbi, most_dbi = rows.T
    if (row := first_true(least_dbi > most_dbi)) is not None:
        raise error(row, f"min_dbi is {least_dbi[row]:g}, above max_dbi; swap or correct them")
    lowest_deg = -180 if signed else 0
    if (row := first_true((angle_deg < lowest_deg) | (angle_deg > 180))) is not None:
        why = "" if signed else ", since for this shape it is the angle from the boresight"
        raise error(row, f"angle_deg is {angle_deg[row]:g}; give {lowest_deg} to 180{why}")
    limits = []
    for is_upper, gain_dbi in ((False, least_dbi), (True, most_dbi)):
        for first, after in runs(np.isfinite(gain_dbi)):
            steps_deg = np.diff(angle_deg[first:after])
            if (steps_deg > 0).any() and (steps_deg < 0).any():
                raise error(
                    first + 1 + max(np.argmax(steps_deg > 0), np.argmax(steps_deg < 0)),
                    "the angles turn back. Put the rows in order, or part two stretches by a row "
                    "with no limit",
                )
            order = slice(None, None, -1 if (steps_deg < 0).any() else 1)
            limits.append(
                Limit(is_upper, angle_deg[first:after][order], gain_dbi[first:after][order])
            )
    if not limits:
        raise error(0, "no row has a limit; give min_dbi or max_dbi")
    return limits


def read_mask(source: Source, signed: bool) -> tuple[list[Limit], list[str]]:
    """With warnings."""
    table = read_table(source, _ROLES, lambda roles: "angle" in roles and len(roles) > 1, _WANTED)
    if not len(table):
        raise source.error(f"it has no rows; give {_WANTED}")
    empty = np.full(len(table), np.nan)
    gains_dbi = [table.numbers(role, "dbi") if role in table else empty for role in ("min", "max")]
    rows = np.column_stack([table.complete("angle", "deg"), *gains_dbi])
    limits = limits_from(rows, signed, lambda row, text: source.error(text, table.lines[row]))
    return limits, table.notes()
