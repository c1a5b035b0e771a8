"""A plan as plain data."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from orbeam.inputs.columns import ANGLES, seconds, stamps
from orbeam.inputs.source import Source, input_records
from orbeam.scenario.scenario import Scenario
from orbeam.screening.geometry import geometry_frame
from orbeam.screening.sampling import pattern_margin_db
from orbits.arrays import Floats, Indices
from orbits.grid import SAME_INSTANT_S

# A pass is looked at this often for its extremes, which finds even a zenith to 0.1 deg; or so many
# times, if it lasts for hours.
_SWEEP_STEP_S, _MOST_SWEEP_STEPS = 0.2, 10_000


def timeline_frame(
    scenario: Scenario, utc_s: Floats, calibrator: Indices, window: Indices, first_number: int
) -> pd.DataFrame:
    half_s = scenario.settings.schedule.dwell_s / 2
    head = {
        "sample": first_number + np.arange(len(utc_s)),
        "time_utc": stamps(utc_s),
        "calibrator": [scenario.names[index] for index in calibrator],
        "start_utc": stamps(utc_s - half_s),
        "end_utc": stamps(utc_s + half_s),
        "window": window,
    }
    frame = pd.DataFrame(head).join(geometry_frame(scenario, utc_s, calibrator))
    if scenario.antenna.known:
        angles_deg, margin_db = frame[ANGLES].to_numpy(), frame["margin_db"].to_numpy()
        frame["pattern_margin_db"] = pattern_margin_db(scenario, angles_deg, margin_db)
    return frame


def reading_times_s(scenario: Scenario, start_s: float, end_s: float) -> Floats:
    """The epochs at which a pass is read: each step, or each dwell if that is longer."""
    grid, dwell_s = scenario.grid, scenario.settings.schedule.dwell_s
    # A window's edges are rounded inward to a millisecond.
    inset_s = dwell_s / 2 - min(1e-3, grid.step_s / 2) - SAME_INSTANT_S
    first = math.ceil((start_s + inset_s - grid.start_s) / grid.step_s)
    last = math.floor((end_s - inset_s - grid.start_s) / grid.step_s)
    stride = max(math.ceil((dwell_s - SAME_INSTANT_S) / grid.step_s), 1)
    return np.clip(grid.times_s(np.arange(first, max(last, first) + 1, stride)), start_s, end_s)


def _sweep(scenario: Scenario, index: int, start_s: float, end_s: float) -> dict[str, float]:
    """A pass's extremes. `utc_s` is the time of its highest reading."""
    steps = min(math.ceil((end_s - start_s) / _SWEEP_STEP_S), _MOST_SWEEP_STEPS)
    at_s = np.linspace(start_s, end_s, steps + 1)
    readings_s = reading_times_s(scenario, start_s, end_s)
    track = geometry_frame(scenario, at_s, np.full(len(at_s), index))
    elevation = "target_elevation_deg" if scenario.settings.target.site else "rx_elevation_deg"
    highest_s = at_s[track[elevation].argmax()]
    found = {
        "utc_s": readings_s[np.abs(readings_s - highest_s).argmin()],
        "duration_s": round(end_s - start_s, 3),
        "readings": len(readings_s),
        "max_elevation_deg": track[elevation].max(),
    }
    for name in (*ANGLES, "cone_deg"):
        found |= {f"min_{name}": track[name].min(), f"max_{name}": track[name].max()}
    return found


def pass_frame(scenario: Scenario, passes: pd.DataFrame) -> pd.DataFrame:
    """A row for each pass (`calibrator`, `window`, `start_s`, `end_s`), seen at its highest."""
    calibrator, window, start_s, end_s = (
        passes[name].to_numpy() for name in ("calibrator", "window", "start_s", "end_s")
    )
    sweeps = pd.DataFrame(
        [_sweep(scenario, *each) for each in zip(calibrator, start_s, end_s, strict=True)]
    )
    frame = timeline_frame(scenario, sweeps.pop("utc_s").to_numpy(), calibrator, window, 1)
    return frame.assign(start_utc=stamps(start_s), end_utc=stamps(end_s)).join(sweeps)


@dataclass(repr=False, eq=False)
class PlanData:
    """`timeline` is `timeline.csv`, and `earlier` the measured samples that the plan follows."""

    scenario: Scenario
    timeline: pd.DataFrame
    summary: dict[str, Any]
    warnings: list[str]
    earlier: pd.DataFrame
    sources: list[Source]
    #: Name and SHA-256 of the inputs of a plan that was loaded.
    recorded_inputs: list[dict[str, str]] = field(default_factory=list)

    @property
    def of_passes(self) -> bool:
        """Whether each row of the timeline is a whole pass."""
        return "readings" in self.timeline

    @property
    def of_scan(self) -> bool:
        """Whether the target turns, as the scenario's attitude table and `summary["scan"]` say."""
        return "scan" in self.summary

    @property
    def bookings(self) -> pd.DataFrame:
        """What operations must set aside: the timeline's rows, or for a scan its manoeuvres."""
        if not self.of_scan:
            return self.timeline
        rows = pd.DataFrame(self.summary["scan"]["manoeuvres"])
        start, end = (
            pd.to_datetime(rows[name], format="ISO8601") for name in ("start_utc", "end_utc")
        )
        return rows.assign(sample=rows["window"], time_utc=start, start_utc=start, end_utc=end)

    @property
    def dwells(self) -> pd.DataFrame:
        """The timeline as the engines see it: `utc_s`, `calibrator` as an index, and `window`.

        Whole passes also have `start_s` and `end_s`.
        """
        names = self.scenario.names
        calibrator = [names.index(name) for name in self.timeline["calibrator"]]
        utc_s, window = seconds(self.timeline["time_utc"]), self.timeline["window"].to_numpy()
        dwells = pd.DataFrame({"utc_s": utc_s, "calibrator": calibrator, "window": window})
        if self.of_passes:
            dwells["start_s"] = seconds(self.timeline["start_utc"])
            dwells["end_s"] = seconds(self.timeline["end_utc"])
        return dwells

    @property
    def readings(self) -> pd.DataFrame:
        """As `dwells`, with a row for each reading that the plan expects."""
        dwells = self.dwells
        if not self.of_passes:
            return dwells
        spans_s = dwells[["start_s", "end_s"]].to_numpy()
        times_s = [reading_times_s(self.scenario, *span_s) for span_s in spans_s]
        rows = dwells.loc[dwells.index.repeat([len(each) for each in times_s])]
        rows = rows[["calibrator", "window"]].assign(utc_s=np.concatenate(times_s))
        return rows.sort_values("utc_s", kind="stable", ignore_index=True)

    @property
    def inputs(self) -> list[dict[str, str]]:
        return self.recorded_inputs or input_records(self.sources)
