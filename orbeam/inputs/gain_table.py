"""Gains by angle, from a range, a drone or another pipeline: in any order, with repeats."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from orbeam.inputs import pattern_columns as columns
from orbeam.inputs.names import name_key
from orbeam.inputs.pattern_tables import (
    has_pattern,
    usable_rows,
    varying_angle,
    without_repeated_cone,
    zenith_notes,
)
from orbeam.inputs.power_log import CALIBRATOR_ROLES
from orbeam.inputs.source import Source
from orbeam.inputs.table import Table, TableInput, open_table
from orbeam.inputs.time_options import TimeOptions
from orbeam.inputs.times import has_time, time_column, time_roles
from orbits.arrays import Floats, Indices, Mask, first_true
from reconstruction.directions import from_polar_deg, to_polar_deg

_WANTED = "an angle (angle_deg, or theta_deg and phi_deg) and a level (gain_dbi, gain_db or power)"
_SOURCE_ROLES = {"source": "source(name|id|number)?", **CALIBRATOR_ROLES}
_PASS_ROLE = {"pass": "(pass|window|flight|sweep|run)(id|number)?"}
_ELAPSED = "(time|t|elapsed|elapsedtime)(s|sec|seconds)"
# Only the times' differences count, so this date merely tells Unix time from an MJD.
_NEAR_UTC_S = 1.79e9
#: Directions this near to a plane lie in it; a positioner's encoder is no better.
IN_PLANE_DEG = 0.01


@dataclass(frozen=True)
class GainTable:
    """A row for each usable reading. `gain` is linear, and its `unit` "dbi", "db" or "linear".

    `calibrator` indexes `names`, which is empty if no column names a source. `window` numbers the
    passes of each source. `time_s` is Unix time if `dated`, and else counts from any start.
    """

    source: Source
    shape: str
    max_cone_deg: float | None
    angles_deg: Floats
    gain: Floats
    unit: str
    level_header: str
    frequency_ghz: float | None
    lines: Indices
    names: list[str]
    calibrator: Indices
    window: Indices
    time_s: Floats | None
    dated: bool
    dropped: Counter[str]
    warnings: list[str]
    read_as: str


def _signed_deg(angle_deg: Floats) -> Floats:
    return np.where(np.abs(angle_deg) > 180, (angle_deg + 180) % 360 - 180, angle_deg)


def _along_line(angle_deg: Floats, is_theta: bool) -> tuple[str, Floats]:
    radial = is_theta and angle_deg.min() >= 0 and angle_deg.max() <= 180
    return "radial" if radial else "cut", np.column_stack([_signed_deg(angle_deg), 0 * angle_deg])


def _from_polar(table: Table, theta_deg: Floats, phi_deg: Floats) -> tuple[str, Floats]:
    """A map, unless every direction lies in one plane through the boresight."""
    if np.ptp(theta_deg) < IN_PLANE_DEG:
        raise table.source.error(
            f"{table.headers['theta']} is the same in every row. To fit the cut around the axis, "
            f"remove that column and name {table.headers['phi']} angle_deg"
        )
    plane_deg = phi_deg[np.abs(np.sin(np.radians(theta_deg))).argmax()] % 180
    turned_deg = from_polar_deg(theta_deg, phi_deg - plane_deg)
    if np.abs(turned_deg[:, 1]).max() > IN_PLANE_DEG:
        return "map", from_polar_deg(theta_deg, phi_deg)
    if plane_deg:
        table.warnings.append(
            f"{table.source.name}: its only cut is at {table.headers['phi']} = {plane_deg:g}, and "
            "angle_deg runs along that"
        )
    return "cut", turned_deg * [1, 0]


def _directions(table: Table, at: dict[str, Floats]) -> tuple[str, Floats]:
    """The shape that the columns suggest, and (n, 2) angles along the cut and off it."""
    if "angle" in at and "off_cut" in at:
        at = {role: at[role] for role in ("angle", "off_cut")}
        if min(map(np.ptp, at.values())) > IN_PLANE_DEG:
            table.warnings += [f"{table.source.name}: {note}" for note in zenith_notes(at)]
            angles_deg = _signed_deg(np.column_stack(list(at.values())))
            over_pole = np.abs(angles_deg[:, 1]) > 90
            angles_deg[over_pole] = from_polar_deg(*to_polar_deg(angles_deg[over_pole]))
            return "map", angles_deg
    elif "theta" in at and "phi" in at:
        return _from_polar(table, at["theta"], at["phi"])
    at = without_repeated_cone(at)
    role = varying_angle(table, at, IN_PLANE_DEG)
    if role == "off_cut" or any(abs(at[other][0]) > IN_PLANE_DEG for other in at.keys() - {role}):
        table.warnings.append(
            f"{table.source.name}: only {table.headers[role]} varies, so it is taken as the angle "
            "along a cut"
        )
    return _along_line(at[role], role == "theta")


def _groups(table: Table, role: str | None, use: Mask) -> tuple[Indices, list[str]]:
    """Each used row's group, and the groups' names as first written."""
    if role is None:
        return np.zeros(use.sum(), dtype=int), []
    cells = np.array(table.cells[role], dtype=object)
    if (row := first_true(use & (cells == ""))) is not None:
        raise table.error(row, role, "fill it in, or remove the row")
    index = pd.factorize(np.array([name_key(cell) for cell in cells[use]], dtype=object))[0]
    return index, cells[use][np.unique(index, return_index=True)[1]].tolist()


def _times(table: Table, use: Mask, options: TimeOptions) -> tuple[Floats | None, str]:
    """Seconds, and how they were read."""
    if has_time(set(table.headers)):
        times = time_column(table, _NEAR_UTC_S, options)
        table.warnings += times.warnings
        time_s, words = times.utc_s, f"time {times.read_as}"
    elif "elapsed" in table:
        time_s, words = table.numbers("elapsed"), f"time {table.headers['elapsed']!r} as seconds"
    else:
        return None, ""
    if (row := first_true(use & np.isnan(time_s))) is not None:
        raise table.source.error(
            "the time is empty; fill it in, or remove the row", table.lines[row]
        )
    return time_s[use], words


def _roles(options: TimeOptions) -> dict[str, str]:
    times = time_roles(options)
    if not options.time_column:
        times = times | {"time": f"(?!{_ELAPSED}$)(?:{times['time']})", "elapsed": _ELAPSED}
    return columns.ROLES | _SOURCE_ROLES | _PASS_ROLE | times


def read_gains(given: TableInput, frequency_ghz: float | None, options: TimeOptions) -> GainTable:
    """`frequency_ghz` picks the rows of a table that has several."""
    table = open_table(given, _roles(options), has_pattern, _WANTED)
    source = table.source
    dropped = Counter({reason: len(lines) for reason, lines in table.skipped.items()})
    with source.parsing():
        rows = usable_rows(table, frequency_ghz or np.nan, None, None)
    use, gain = rows.use.copy(), rows.gain
    dropped["empty cell or marked as a bad reading"] += rows.invalid
    dropped["another frequency"] += int(np.sum(~use)) - rows.invalid
    if "covered" in table:
        extrapolated = use & ~columns.flags(table, "covered")
        dropped[f"{table.headers['covered']} is false"] += int(extrapolated.sum())
        use &= ~extrapolated
    if not (gain[use] > 0).any():
        raise source.error("no usable row has a gain above zero")
    shape, angles_deg = _directions(table, {role: at[use] for role, at in rows.angles.items()})
    is_polar = shape == "map" and not {"angle", "off_cut"} <= rows.angles.keys()
    source_role = next((role for role in _SOURCE_ROLES if role in table), None)
    calibrator, names = _groups(table, source_role, use)
    passes, _ = _groups(table, "pass" if "pass" in table else None, use)
    time_s, time_words = _times(table, use, options)
    level_header = table.headers[rows.level_role]
    words = [
        f"direction from {' and '.join(repr(table.headers[role]) for role in rows.angles)}",
        f"level from {level_header!r}",
        f"source from {table.headers[source_role]!r}" if source_role else "",
        f"pass from {table.headers['pass']!r}" if "pass" in table else "",
        time_words,
    ]
    return GainTable(
        source=source,
        shape=shape,
        max_cone_deg=float(to_polar_deg(angles_deg)[0].max()) if is_polar else None,
        angles_deg=angles_deg,
        gain=gain[use],
        unit=rows.unit,
        level_header=level_header,
        frequency_ghz=rows.frequency_ghz,
        lines=np.array(table.lines)[use],
        names=names,
        calibrator=calibrator,
        window=np.unique(calibrator * (passes.max() + 1) + passes, return_inverse=True)[1] + 1,
        time_s=time_s,
        dated=has_time(set(table.headers)),
        dropped=+dropped,
        warnings=table.notes() + [f"{source.name}: {note}" for note in rows.notes],
        read_as=f"Read {'; '.join(filter(None, words))}.",
    )
