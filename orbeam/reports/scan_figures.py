"""The plots of a scan."""

import numpy as np
from matplotlib.figure import Figure

from orbeam.inputs.columns import seconds
from orbeam.planning.timeline import PlanData
from orbeam.reports import style
from orbeam.reports.axes_figure import axes_figure
from orbeam.reports.sky_figure import sky_figure
from orbeam.reports.style import GREY, INK, ORANGE, dots, new_figure, new_panels
from orbeam.reports.time_axes import date_axis, dates
from orbeam.scanning.attitude_files import euler_angles_deg
from orbeam.screening.geometry import measure
from orbits.arrays import Floats

# The table of manoeuvres has the rest.
_MOST_PANELS = 6
_POINTS = 1500


def _manoeuvre_times_s(plan: PlanData) -> list[Floats]:
    starts_s, ends_s = (seconds(plan.bookings[name]) for name in ("start_utc", "end_utc"))
    return [np.linspace(*span_s, _POINTS) for span_s in zip(starts_s, ends_s, strict=True)]


def _path(plan: PlanData) -> Figure:
    scenario, timeline, domain = plan.scenario, plan.timeline, plan.scenario.antenna.domain
    figure, axes = new_figure(5.0 if domain.dims == 2 else 3.0)
    for number, utc_s in enumerate(_manoeuvre_times_s(plan)):
        calibrator = np.full(_POINTS, scenario.names.index(plan.bookings["calibrator"][number]))
        angles_deg = measure(scenario, utc_s, calibrator, lambda look: look.angles_deg)
        axes.plot(*angles_deg.T, color=GREY, lw=1, label=None if number else "slewing")
        dots(
            axes,
            angles_deg[0, 0],
            angles_deg[0, 1],
            INK,
            5,
            marker="s",
            label=None if number else "at rest",
        )
    rows = timeline.iloc[style.shown(len(timeline))]
    dots(axes, rows["angle_deg"], rows["off_cut_deg"], ORANGE, 2.5, label="readings")
    # A low pass comes in from far outside the sector.
    margin_deg = 0.15 * max(np.ptp(timeline["angle_deg"]), np.ptp(timeline["off_cut_deg"]))
    axes.set(
        xlabel="angle (deg)",
        ylabel="off-cut angle (deg)",
        xlim=(timeline["angle_deg"].min() - margin_deg, timeline["angle_deg"].max() + margin_deg),
        ylim=(
            timeline["off_cut_deg"].min() - margin_deg,
            timeline["off_cut_deg"].max() + margin_deg,
        ),
        aspect="equal",
    )
    style.legend_above(figure, axes)
    return figure


def _attitude(plan: PlanData) -> Figure:
    times_s = _manoeuvre_times_s(plan)[:_MOST_PANELS]
    figure, panels = new_panels(0.4 + 2.2 * len(times_s), rows=len(times_s))
    for number, (axes, utc_s) in enumerate(zip(panels, times_s, strict=True)):
        angles_deg = euler_angles_deg(plan.scenario.target, utc_s)
        for name, column in zip(("roll", "pitch", "yaw"), angles_deg.T, strict=True):
            axes.plot(dates(utc_s), column, label=name)
        axes.set(title=f"Manoeuvre {number + 1}", ylabel="from LVLH (deg)")
        axes.margins(x=0)
        date_axis(axes, utc_s[0])
    style.legend_above(figure, panels[0])
    return figure


@style.styled
def scan_figures(plan: PlanData) -> dict[str, Figure]:
    figures = {
        "path": _path(plan),
        "attitude": _attitude(plan),
        "sky": sky_figure(plan, None),
        "axes": axes_figure(plan.scenario),
    }
    return {name: figure for name, figure in figures.items() if figure}
