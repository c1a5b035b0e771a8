"""From a table of gains by angle to the samples that `rebuild` takes."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from orbeam.inputs.columns import ANGLES
from orbeam.inputs.gain_table import IN_PLANE_DEG, GainTable
from orbeam.measuring.measurements import Measurements
from orbeam.scenario.table_scenario import TableScenario
from orbeam.screening.sampling import USUAL_FLOOR
from reconstruction.receiver import as_logged, clipped
from reconstruction.samples import Samples

# Rounding must not push a row on the sector's edge out of it.
_EDGE_DEG = 1e-6


def _clipped(rows: pd.DataFrame) -> "pd.Series[bool]":
    """A direction counts once, since a grid in theta and phi repeats its pole for every phi."""
    once = rows[~rows[[*ANGLES, "power"]].round(dict.fromkeys(ANGLES, 6)).duplicated()]
    power = once["power"].to_numpy()
    return rows["power"].isin(power[clipped(power)])


def measurements_of(scenario: TableScenario, table: GainTable) -> Measurements:
    found = Measurements(
        rows=len(table.gain) + table.dropped.total(),
        dropped=Counter(table.dropped),
        sources=[table.source],
        warnings=list(table.warnings),
        read_as=[f"{Path(table.source.name).name}: {table.read_as}"],
        unknown_level=scenario.unknown_level,
    )
    domain, floor = scenario.antenna.domain, scenario.settings.noise.floor
    columns = {"line": table.lines, "calibrator": table.calibrator, "window": table.window}
    rows = pd.DataFrame(columns).assign(
        **dict(zip(ANGLES, table.angles_deg.T, strict=True)),
        power=table.gain / scenario.unit_gain,
        floor=USUAL_FLOOR if floor is None else floor,
    )
    if table.time_s is not None:
        rows["utc_s" if table.dated else "time_s"] = table.time_s
    rows["clipped"] = _clipped(rows)
    rows = found.on_own_cut(scenario, rows)
    if domain.shape == "cut":
        rows = found.drop(rows, rows["off_cut_deg"].abs() > IN_PLANE_DEG, "off the cut")
    above_low_deg = domain.points(rows[ANGLES]) - domain.low_deg
    outside = (above_low_deg < -_EDGE_DEG) | (above_low_deg > domain.width_deg + _EDGE_DEG)
    rows = found.drop(rows, np.asarray(outside.any(axis=1)), "outside the sector")
    found.samples = rows.reset_index(drop=True)
    return found


def table_samples(scenario: TableScenario, frame: pd.DataFrame) -> Samples:
    """With exact directions, so that only the gain has errors that persist."""
    samples = Samples.at(
        scenario.antenna.domain.points(frame[ANGLES]),
        frame["floor"].to_numpy(),
        scenario.antenna.noise,
        power=frame["power"].to_numpy(),
        window=np.unique(frame["window"], return_inverse=True)[1],
        calibrator=frame["calibrator"].to_numpy(),
        time_s=frame.get("utc_s", frame.get("time_s")) if len(frame) else None,
    )
    return as_logged(samples, samples.power, frame["clipped"].to_numpy(), np.ones(len(frame), bool))
