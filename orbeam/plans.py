"""A plan: its timeline, and what can be done with it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from orbeam.exports.files import Content
from orbeam.inputs.source import Source
from orbeam.reports.reported import Reported
from orbeam.sampling import ANGLES, measure, seconds, stamps
from orbeam.scenario import Scenario
from orbits.arrays import Array
from orbits.geometry import Look

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from orbeam.planner import Planner

_GEOMETRY = [
    "cone_deg",
    "range_km",
    "margin_db",
    "doppler_hz",
    "angle_rate_deg_s",
    "rx_azimuth_deg",
    "rx_elevation_deg",
]


def geometry_frame(scenario: Scenario, utc_s: Array, calibrator: Array) -> pd.DataFrame:
    def columns(look: Look) -> Array:
        return np.column_stack([look.angles_deg, *(getattr(look, name) for name in _GEOMETRY)])

    return pd.DataFrame(measure(scenario, utc_s, calibrator, columns), columns=ANGLES + _GEOMETRY)


def timeline_frame(
    scenario: Scenario, utc_s: Array, calibrator: Array, window: Array, first_number: int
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
    return pd.DataFrame(head).join(geometry_frame(scenario, utc_s, calibrator))


@dataclass(repr=False, eq=False)
class Plan(Reported):
    """Made by `plan` or `load_plan`. Its public parts are the first four, and its methods."""

    _stem = "plan"

    scenario: Scenario
    timeline: pd.DataFrame
    summary: dict[str, Any]
    warnings: list[str]
    earlier: pd.DataFrame
    sources: list[Source]
    planner: "Planner | None" = None
    #: Name and SHA-256 of the inputs of a plan that was loaded.
    recorded_inputs: list[dict[str, str]] = field(default_factory=list)

    @property
    def dwells(self) -> pd.DataFrame:
        """The timeline as the engines see it: `utc_s`, `calibrator` as an index, and `window`."""
        names = self.scenario.names
        calibrator = [names.index(name) for name in self.timeline["calibrator"]]
        utc_s, window = seconds(self.timeline["time_utc"]), self.timeline["window"].to_numpy()
        return pd.DataFrame({"utc_s": utc_s, "calibrator": calibrator, "window": window})

    def __repr__(self) -> str:
        from orbeam.reports.words import plan_lines

        return "\n".join([*plan_lines(self), *(f"warning: {w}" for w in self.warnings)])

    def figures(self) -> dict[str, "Figure"]:
        """The report's plots by name."""
        from orbeam.reports.plan_figures import plan_figures

        return plan_figures(self)

    def html(self) -> str:
        from orbeam.reports.pages import plan_page

        return plan_page(self)

    def _files(self, folder: Path) -> dict[str, Content]:
        from orbeam.exports.timelines import timeline_files
        from orbeam.plan_file import plan_text

        return {"plan.json": plan_text(self), **timeline_files(self, folder)}
