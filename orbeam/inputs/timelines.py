"""A timeline of the user's own."""

from dataclasses import dataclass

import numpy as np

from orbeam import limits
from orbeam.inputs.blackouts import SPAN_ROLES
from orbeam.inputs.power_log import CALIBRATOR_ROLES, read_calibrators
from orbeam.inputs.table import Table, TableInput, open_table
from orbeam.inputs.time_options import TimeOptions
from orbeam.inputs.times import complete_times, has_time, lost_seconds, time_column, time_roles
from orbits.arrays import Floats, Indices, first_true

_DURATION_ROLE = {"duration": "(duration|dwell)(s|sec|seconds)"}


@dataclass(frozen=True)
class Timeline:
    """Dwells in the order of their times. `calibrator` is an index into the scenario's names."""

    utc_s: Floats
    start_s: Floats
    end_s: Floats
    calibrator: Indices
    read_as: str
    warnings: list[str]


def _enough(roles: set[str]) -> bool:
    return has_time(roles) or "start" in roles


def _lengths_s(table: Table, dwell_s: float) -> Floats:
    if "duration" not in table:
        return np.full(len(table), dwell_s)
    lengths_s = table.complete("duration")
    if (row := first_true((lengths_s < 0) | (lengths_s > limits.DWELL_S))) is not None:
        raise table.error(row, "duration", f"it must be from 0 to {limits.DWELL_S:,} s")
    return lengths_s


def read_timeline(
    timeline: TableInput, names: list[str], near_utc_s: float, dwell_s: float, options: TimeOptions
) -> Timeline:
    """Of a dwell's time, start and end, those that are not given follow from its length."""
    roles = time_roles(options) | SPAN_ROLES | _DURATION_ROLE | CALIBRATOR_ROLES
    wanted = repr(options.time_column) if options.time_column else "time_utc"
    enough = (lambda found: "time" in found) if options.time_column else _enough
    table = open_table(timeline, roles, enough, wanted, "--time-column names another")
    if not 1 <= len(table) <= limits.SAMPLES:
        raise table.source.error(
            f"it has {len(table):,} rows; a timeline has 1 to {limits.SAMPLES:,}"
        )
    main = "start" if "start" in table and not has_time(set(table.headers) - {"date"}) else "time"
    given = {
        role: complete_times(table, near_utc_s, role, options)
        for role in ("time", "start", "end")
        if role in table or role == main
    }
    lengths_s = _lengths_s(table, dwell_s)
    start_s = given["start"] if "start" in given else given["time"] - lengths_s / 2
    end_s = given.get("end", start_s + lengths_s)
    if (row := first_true((end_s < start_s) | (end_s - start_s > limits.DWELL_S))) is not None:
        raise table.error(row, "end", "a dwell must end after it starts, and within a day")
    utc_s, calibrator = given.get("time", (start_s + end_s) / 2), read_calibrators(table, names)
    if (row := first_true(calibrator < 0)) is not None:
        role = next(role for role in CALIBRATOR_ROLES if role in table)
        raise table.error(row, role, f"name one of {names}")
    order = np.argsort(utc_s, kind="stable")
    return Timeline(
        utc_s[order],
        start_s[order],
        end_s[order],
        calibrator[order],
        f"Read time {time_column(table, near_utc_s, options, main).read_as}.",
        table.notes() + lost_seconds(table, main),
    )
