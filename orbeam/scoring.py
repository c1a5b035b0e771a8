"""`score`: judge the user's own timeline."""

from typing import Any

import numpy as np
import pandas as pd

from orbeam import limits
from orbeam.audit import violations
from orbeam.inputs.power_log import CALIBRATOR_ROLE, read_calibrators
from orbeam.inputs.source import PathName, Source
from orbeam.inputs.table import frame_table, read_table
from orbeam.inputs.times import TIME_ROLES, complete_times
from orbeam.measurements import Measurements
from orbeam.parallel import one_thread
from orbeam.planner import Planner
from orbeam.sampling import samples_at, screen_failures, window_numbers
from orbeam.scenario import Scenario, as_scenario
from orbeam.screening import opportunities
from orbits.arrays import Array
from reconstruction.arrays import to_db


def _own_timeline(scenario: Scenario, timeline: Any) -> tuple[Array, Array]:
    how = TIME_ROLES | CALIBRATOR_ROLE, lambda roles: bool(roles & TIME_ROLES.keys()), "time_utc"
    table = (
        frame_table(timeline, *how)
        if isinstance(timeline, pd.DataFrame)
        else read_table(Source.read(timeline), *how)
    )
    if not 1 <= len(table) <= limits.SAMPLES:
        raise table.source.error(
            f"it has {len(table):,} rows; a timeline has 1 to {limits.SAMPLES:,}"
        )
    utc_s, calibrator = (
        complete_times(table, scenario.grid.start_s),
        read_calibrators(table, scenario.names),
    )
    for row in np.flatnonzero(calibrator < 0)[:1]:
        raise table.error(row, "calibrator", f"name one of {scenario.names}")
    return np.sort(utc_s), calibrator[np.argsort(utc_s, kind="stable")]


def score(scenario: Scenario | PathName, timeline: Any) -> dict[str, Any]:
    """Judge a timeline of your own (a path or a DataFrame) against a plan of the same size."""
    scenario = as_scenario(scenario)
    scenario.require_calibrator()
    utc_s, calibrator = _own_timeline(scenario, timeline)
    faults = violations(scenario, utc_s, calibrator, np.empty(0))
    usable = screen_failures(scenario, utc_s, calibrator) == ""
    window = window_numbers(scenario, utc_s, calibrator)
    with one_thread():
        planner = Planner(opportunities(scenario), Measurements())
        samples = samples_at(scenario, utc_s[usable], calibrator[usable], window[usable])
        theirs_db = float(to_db(planner.design.mse(samples)))
        with planner.explaining():
            ours = planner.chooser.up_to(
                max(len(utc_s), len(planner.chooser.pinned)), restarts=True
            )
        ours_db = planner.chooser.error_db(ours)
    return {
        "samples": len(utc_s),
        "usable_samples": int(usable.sum()),
        "predicted_error_db": theirs_db,
        "orbeam_samples": len(ours.indices),
        "orbeam_error_db": ours_db,
        "violations": faults,
        "warnings": planner.found.warnings,
    }
