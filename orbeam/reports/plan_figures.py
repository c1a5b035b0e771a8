"""The plots of a plan."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from orbeam.choosing import Chooser
from orbeam.measurements import Measurements
from orbeam.parallel import one_thread
from orbeam.planner import Planner
from orbeam.plans import Plan
from orbeam.reports import style
from orbeam.reports.style import BLUE, GREEN, GREY, INK, ORANGE, dots, new_figure
from orbeam.sampling import measure, samples_at
from orbeam.screening import opportunities
from orbits.timescales import format_time
from reconstruction.arrays import to_db
from reconstruction.samples import Samples

_COUNT_SHARES = (0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 2.0)
# The curve of error by count is a guide, so it is drawn from a thinned set of candidates.
_CURVE_CELLS = 1_000_000


def planner_of(plan: Plan) -> Planner:
    """A loaded plan screens its campaign again."""
    if plan.planner is None:
        plan.planner = Planner(opportunities(plan.scenario), Measurements(plan.earlier))
    return plan.planner


def _campaign(plan: Plan, planner: Planner) -> Figure:
    scenario, grid, found = plan.scenario, plan.scenario.grid, planner.found
    radial = scenario.antenna.domain.shape == "radial"
    columns = ["range_km", "margin_db", "cone_deg" if radial else "angle_deg"]
    rng = np.random.default_rng(0)
    utc_s, calibrator = (
        rng.uniform(grid.start_s, grid.end_s, 6000),
        rng.integers(len(scenario.names), size=6000),
    )
    every = measure(
        scenario,
        utc_s,
        calibrator,
        lambda look: np.column_stack(
            [look.range_km, look.margin_db, look.cone_deg if radial else look.angles_deg[:, 0]]
        ),
    )
    rows = style.thinned(len(found.utc_s))
    figure, axes = new_figure(6.0, 3, sharex=True)
    labels = ["range (km)", "link margin (dB)", style.angle_label(scenario.antenna.domain)]
    for index, (panel, column) in enumerate(zip(axes, columns, strict=True)):
        values = found.candidates[column].to_numpy()
        dots(panel, (utc_s - grid.start_s) / 3600, every[:, index], GREY, 1.6, label="any time")
        dots(
            panel,
            (found.utc_s[rows] - grid.start_s) / 3600,
            values[rows],
            BLUE,
            3,
            label="feasible",
        )
        hours = (plan.dwells["utc_s"] - grid.start_s) / 3600
        dots(panel, hours, plan.timeline[column], ORANGE, 5.5, mew=0.5, mec="white", label="chosen")
        margin = 0.5 * np.ptp(values) + 0.02 * np.abs(values).max() + 1e-3
        panel.set(
            ylabel=labels[index],
            ylim=(
                max(values.min() - margin, 0 if values.min() >= 0 and index != 1 else -np.inf),
                values.max() + margin,
            ),
        )
        for start_s, end_s in scenario.blackouts[:300]:
            panel.axvspan(
                (start_s - grid.start_s) / 3600,
                (end_s - grid.start_s) / 3600,
                color=INK,
                alpha=0.08,
                lw=0,
            )
    axes[-1].set(
        xlabel=f"hours after {format_time(grid.start_s)}",
        xlim=(0, (grid.end_s - grid.start_s) / 3600),
    )
    style.legend_above(figure, axes[0])
    return figure


def _screens(planner: Planner) -> Figure:
    rejected = planner.found.rejections.groupby("screen", sort=False)["rejected"].sum()
    left = planner.found.rejections.groupby("calibrator")["left"].last().sum()
    figure, axes = new_figure(0.9 + 0.28 * (len(rejected) + 1))
    bars = axes.barh(
        [*rejected.index, "feasible"], [*rejected, left], color=[GREY] * len(rejected) + [BLUE]
    )
    axes.bar_label(bars, [f"{count:,}" for count in [*rejected, left]], padding=4)
    examined = planner.found.rejections["examined"].iloc[0]
    axes.set(
        xlabel="epochs"
        + (
            f" (of a random {examined:,} for each calibrator)"
            if examined < planner.scenario.grid.count
            else ""
        )
    )
    axes.invert_yaxis()
    axes.margins(x=0.1)
    axes.grid(False, axis="y")
    return figure


def _coverage(plan: Plan, planner: Planner, chosen: Samples) -> Figure:
    domain, candidates = plan.scenario.antenna.domain, planner.found.candidates
    rows = style.thinned(len(candidates))
    figure, axes = new_figure(5.2 if domain.dims == 2 else 3.0)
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
        earlier = plan.earlier.iloc[style.thinned(len(plan.earlier))]
        dots(axes, earlier[x], earlier[y], GREEN, 6, marker="s", label="measured")
    dots(
        axes, plan.timeline[x], plan.timeline[y], ORANGE, 6.5, mew=0.5, mec="white", label="chosen"
    )
    if domain.dims == 2:
        style.map_axes(axes, domain, "")
    else:
        bare = ~domain.covered(np.vstack([chosen.points, planner.earlier.points]))
        shade: Any = {"transform": axes.get_xaxis_transform(), "color": INK, "alpha": 0.08, "lw": 0}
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


def _error_by_count(axes: Any, plan: Plan, planner: Planner) -> None:
    chooser, count = planner.chooser, len(plan.timeline)
    if not chooser.rules and not chooser.pinned:
        rows = style.thinned(
            len(chooser.candidates), max(_CURVE_CELLS // planner.design.terms, 4 * count)
        )
        chooser = Chooser(plan.scenario, planner.design, chooser.candidates[rows], [], [])
    # Greedy plans are nested, so one run gives them all.
    order = chooser.up_to(2 * count, "greedy").indices
    counts = np.unique(np.clip(np.round(np.multiply(_COUNT_SHARES, count)), 1, len(order))).astype(
        int
    )
    errors_db = to_db(
        planner.design.mse_of_each(chooser.candidates[order], [np.arange(n) for n in counts])
    )
    axes.plot(counts, errors_db, ".-", color=BLUE, label="greedy plans")
    dots(axes, [count], [plan.summary["predicted_error_db"]], ORANGE, 8, label="this plan")
    axes.set(title="Against the number of samples", xlabel="samples", ylabel="MSE (dB)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend()


def _errors(plan: Plan, planner: Planner, chosen: Samples) -> Figure:
    domain = plan.scenario.antenna.domain
    errors_db = to_db(planner.design.errors(chosen))
    figure, (left, right) = new_figure(3.8 if domain.dims == 2 else 3.2, 1, 2)
    if domain.dims == 2:
        style.paint(
            left,
            domain,
            np.where(domain.judged, errors_db, np.nan),
            "squared error (dB)",
            cmap="magma_r",
        )
        style.map_axes(left, domain, "Across the beam")
    else:
        left.plot(domain.grid[:, 0], errors_db, color=BLUE)
        dots(
            left,
            chosen.points[:, 0],
            np.full(len(chosen), 0.03),
            ORANGE,
            8,
            marker="|",
            mew=1.2,
            transform=left.get_xaxis_transform(),
        )
        left.set(
            title="Against angle", xlabel=style.angle_label(domain), ylabel="squared error (dB)"
        )
        left.margins(x=0, y=0.1)
    _error_by_count(right, plan, planner)
    return figure


@style.styled
def plan_figures(plan: Plan) -> dict[str, Figure]:
    with one_thread():
        planner = planner_of(plan)
        chosen = samples_at(
            plan.scenario, *(column.to_numpy() for _, column in plan.dwells.items())
        )
        return {
            "campaign": _campaign(plan, planner),
            "screens": _screens(planner),
            "coverage": _coverage(plan, planner, chosen),
            "error": _errors(plan, planner, chosen),
        }
