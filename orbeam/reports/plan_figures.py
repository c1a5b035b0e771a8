"""The plots of a plan."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator
from numpy.typing import ArrayLike

from orbeam.inputs.columns import ANGLES
from orbeam.planning.outlook import Outlook
from orbeam.planning.timeline import PlanData
from orbeam.reports import style
from orbeam.reports.axes_figure import axes_figure
from orbeam.reports.contact_figure import contacts_figure
from orbeam.reports.sky_figure import sky_figure
from orbeam.reports.style import BLUE, GREEN, GREY, INK, ORANGE, dots, new_figure, new_panels
from orbeam.reports.time_axes import date_axis, dates
from orbeam.screening.opportunities import OpportunityData

# More shaded spans than this would only grey the plot, and slow it.
_MOST_BLACKOUTS = 300
# In a null the band has no bound in dB.
_WIDEST_BAND_DB = 10.0


def _chosen(axes: Axes, plan: PlanData, x: ArrayLike, y: ArrayLike, size: float) -> None:
    """The readings of a pass merge into a line, which white edges would hide."""
    if plan.of_passes:
        rows = style.shown(np.size(x))
        dots(axes, np.asarray(x)[rows], np.asarray(y)[rows], ORANGE, 0.7 * size, label="chosen")
    else:
        dots(axes, x, y, ORANGE, size, mew=0.5, mec="white", label="chosen")


def _campaign(plan: PlanData, outlook: Outlook) -> Figure:
    scenario, grid, found = plan.scenario, plan.scenario.grid, outlook.opportunities
    domain, background = scenario.antenna.domain, outlook.background
    labels = {
        "range_km": "range (km)",
        "margin_db": "link margin (dB)",
        "cone_deg" if domain.shape == "radial" else "angle_deg": style.angle_label(domain),
    }
    if found.candidates["margin_db"].isna().all():
        del labels["margin_db"]

    rows = style.shown(len(found.utc_s))
    figure, panels = new_panels(2.0 * len(labels), rows=len(labels), sharex=True)
    for panel, (column, label) in zip(panels, labels.items(), strict=True):
        values = found.candidates[column].to_numpy()
        dots(panel, dates(background["utc_s"]), background[column], GREY, 1.6, label="any time")
        dots(panel, dates(found.utc_s[rows]), values[rows], BLUE, 3, label="feasible")
        _chosen(panel, plan, dates(outlook.readings["utc_s"]), outlook.readings[column], 5.5)
        # Some calibrators' links may give no margin.
        values = values[np.isfinite(values)]
        margin = 0.5 * np.ptp(values) + 0.02 * np.abs(values).max() + 1e-3
        least = 0 if values.min() >= 0 and column != "margin_db" else -np.inf
        panel.set(ylabel=label, ylim=(max(values.min() - margin, least), values.max() + margin))
        for span_s in scenario.blackouts[:_MOST_BLACKOUTS]:
            panel.axvspan(*dates(span_s), color=INK, alpha=0.08, lw=0)
    panels[-1].set_xlim(*dates([grid.start_s, grid.end_s]))
    date_axis(panels[-1], grid.start_s)
    style.legend_above(figure, panels[0])
    return figure


def _screens(found: OpportunityData) -> Figure:
    rejected = found.rejections.groupby("screen", sort=False)["rejected"].sum()
    left = found.rejections.groupby("calibrator")["left"].last().sum()
    figure, axes = new_figure(0.9 + 0.28 * (len(rejected) + 1))
    bars = axes.barh(
        [*rejected.index, "feasible"], [*rejected, left], color=[GREY] * len(rejected) + [BLUE]
    )
    axes.bar_label(bars, [f"{count:,}" for count in [*rejected, left]], padding=4)
    examined = found.rejections["examined"].iloc[0]
    axes.set(
        xlabel="epochs"
        + (
            f" (of a random {examined:,} for each calibrator)"
            if examined < found.scenario.grid.count
            else ""
        )
    )
    axes.invert_yaxis()
    axes.margins(x=0.1)
    axes.grid(False, axis="y")
    return figure


def _coverage(plan: PlanData, outlook: Outlook) -> Figure:
    domain, candidates = plan.scenario.antenna.domain, outlook.opportunities.candidates
    rows = style.shown(len(candidates))
    figure, axes = style.new_map(domain) if domain.dims == 2 else new_figure(3.0)
    x, y = ("cone_deg", "range_km") if domain.shape == "radial" else ("angle_deg", "off_cut_deg")
    dots(
        axes,
        candidates[x].to_numpy()[rows],
        candidates[y].to_numpy()[rows],
        BLUE,
        2.5,
        alpha=0.5,
        label="feasible",
    )
    if len(plan.earlier) and domain.shape != "radial":
        earlier = plan.earlier.iloc[style.shown(len(plan.earlier))]
        dots(axes, earlier[x], earlier[y], GREEN, 6, marker="s", label="measured")
    _chosen(axes, plan, outlook.readings[x], outlook.readings[y], 6.5)
    if domain.dims == 2:
        style.map_axes(axes, domain, "")
    else:
        bare = ~outlook.covered
        shade: dict[str, Any] = {
            "transform": axes.get_xaxis_transform(),
            "color": INK,
            "alpha": 0.08,
            "lw": 0,
        }
        axes.fill_between(
            domain.grid[:, 0],
            0,
            1,
            where=bare,
            label="not covered" if bare.any() else None,
            **shade,
        )
        label = "range (km)" if domain.shape == "radial" else "off-cut angle (deg)"
        axes.set(xlabel=style.angle_label(domain), ylabel=label, xlim=domain.sectors_deg[0])
    style.legend_above(figure, axes)
    return figure


def _error_by_count(plan: PlanData, outlook: Outlook) -> Figure:
    figure, axes = new_figure(2.8)
    greedy_db, count = outlook.greedy_errors_db, len(plan.timeline)
    axes.plot(list(greedy_db), list(greedy_db.values()), ".-", color=BLUE, label="greedy plans")
    dots(axes, [count], [plan.summary["predicted_error_db"]], ORANGE, 8, label="this plan")
    axes.set(xlabel="samples", ylabel="predicted MSE (dB)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    style.legend_above(figure, axes)
    return figure


def _accuracy(plan: PlanData, outlook: Outlook) -> Figure:
    domain, label = plan.scenario.antenna.domain, "95 % band (\u00b1 dB)"
    band_db = np.where(domain.judged, np.minimum(outlook.band_db, _WIDEST_BAND_DB), np.nan)
    chosen = domain.points(outlook.readings[ANGLES])
    chosen = chosen[style.shown(len(chosen))]
    plain = FuncFormatter(lambda value, _: f"{value:g}")
    if domain.dims == 2:
        figure, axes = style.new_map(domain)
        top_db = 1.3 * np.nanpercentile(band_db, 90)
        style.paint(axes, domain, band_db, label, vmin=0, vmax=top_db, cmap="Blues")
        _chosen(axes, plan, chosen[:, 0], chosen[:, 1], 4.5)
        style.map_axes(axes, domain, "")
    else:
        figure, axes = new_figure(3.0)
        axes.semilogy(domain.grid[:, 0], band_db, color=BLUE, label="predicted")
        along_bottom = {"transform": axes.get_xaxis_transform(), "marker": "|", "mew": 1.2}
        dots(
            axes,
            chosen[:, 0],
            np.full(len(chosen), 0.03),
            ORANGE,
            8,
            label="chosen",
            **along_bottom,
        )
        axes.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter=plain)
        axes.minorticks_off()
        axes.set(xlabel=style.angle_label(domain), ylabel=label)
        axes.margins(x=0)
        # A factor of two each way always holds two ticks, and leaves room for the marks.
        low_db, high_db = axes.get_ylim()
        axes.set_ylim(low_db / 2, high_db * 2)
    style.legend_above(figure, axes)
    return figure


@style.styled
def plan_figures(plan: PlanData, outlook: Outlook) -> dict[str, Figure]:
    figures = {
        "campaign": _campaign(plan, outlook),
        "screens": _screens(outlook.opportunities),
        "coverage": _coverage(plan, outlook),
        "error": _accuracy(plan, outlook),
        "sky": sky_figure(plan, outlook.opportunities),
        "axes": axes_figure(plan.scenario),
        "count": None if plan.of_passes else _error_by_count(plan, outlook),
        "contacts": contacts_figure(plan),
    }
    return {name: figure for name, figure in figures.items() if figure}
