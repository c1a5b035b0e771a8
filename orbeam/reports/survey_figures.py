"""The plots of `study`, `search` and `design`."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from orbeam.reports import style
from orbeam.surveys.design import DesignData
from orbeam.surveys.search import SearchData
from orbeam.surveys.study import StudyData

_SHOWN = 15


@style.styled
def study_figure(study: StudyData) -> Figure:
    figure, axes = style.new_figure(4.4)
    for method, rows in study.table.groupby("method", sort=False):
        (line,) = axes.plot(rows["samples"], rows["mse_db"], "o-", label=method)
        axes.fill_between(
            rows["samples"],
            rows["mse_db_p10"],
            rows["mse_db_p90"],
            color=line.get_color(),
            alpha=0.13,
            lw=0,
        )
    if (target_db := study.summary["target_error_db"]) is not None:
        axes.axhline(target_db, color=style.INK, ls="--", lw=1, label="target")
    axes.set(xlabel="samples", ylabel="MSE (dB)", xticks=study.table["samples"].unique())
    axes.set_title("Error against sample count: median, and 10th to 90th percentile")
    axes.legend()
    return figure


@style.styled
def ranking_figure(search: SearchData) -> Figure:
    ranking = search.ranking
    top = ranking[ranking["rank"] <= max(_SHOWN // search.summary["targets"], 1)].head(3 * _SHOWN)
    figure, (left, right) = style.new_panels(1.2 + 0.26 * len(top), columns=2, sharey=True)
    rows = np.arange(len(top))
    labels = [
        f"{row['target'][:20]}: {row['name'][:24]} ({row['id']})"
        if "target" in top
        else f"{row['name'][:30]} ({row['id']})"
        for _, row in top.iterrows()
    ]
    style.dots(left, top["predicted_error_db"], rows, style.BLUE, 7)
    left.set(title="Best calibrators", xlabel="predicted MSE (dB); lower is better")
    left.set_yticks(rows, labels, parse_math=False)
    left.invert_yaxis()
    # A line of no length is not drawn, so both ends get a dot.
    for end in ("min_angle_deg", "max_angle_deg"):
        style.dots(right, top[end], rows, style.ORANGE, 4)
    right.hlines(
        rows, top["min_angle_deg"], top["max_angle_deg"], color=style.ORANGE, lw=4, capstyle="round"
    )
    for row, share in zip(rows.tolist(), top["covered_share"], strict=True):
        right.text(1.02, row, f"{share:.0%}", transform=right.get_yaxis_transform(), va="center")
    domain = search.scenario.antenna.domain
    right.set(
        title="Span of opportunities, and share covered",
        xlabel=style.angle_label(domain),
        xlim=domain.sectors_deg[0],
    )
    return figure


@style.styled
def designs_figure(design: DesignData) -> Figure:
    """Where each design's plan measures, and from how far."""
    domain, details = design.scenario.antenna.domain, design.details
    figure, (left, right) = style.new_panels(4.6, columns=2, sharex=True)
    for rank, (each, marker) in enumerate(zip(details, "os^D", strict=False), 1):
        row, shown = each.row, style.shown(len(each.range_km))
        along_deg = domain.points(each.angles_deg[shown])[:, 0]
        label = f"{rank}: {row['kind']}, {row['predicted_error_db']:.1f} dB"
        look: dict[str, Any] = {
            "color": f"C{rank - 1}",
            "size": 5,
            "marker": marker,
            "zorder": 10 - rank,
        }
        style.dots(left, along_deg, each.angles_deg[shown, 1], label=label, **look)
        style.dots(right, along_deg, each.range_km[shown], **look)
    (low_deg, high_deg), spare_deg = domain.sectors_deg[0], 0.03 * domain.width_deg[0]
    for axes in (left, right):
        axes.set(xlabel=style.angle_label(domain), xlim=(low_deg - spare_deg, high_deg + spare_deg))
    left.set(title="Directions of each design's samples", ylabel="off-cut angle (deg)")
    right.set(title="Their range", ylabel="range (km)")
    right.set_ylim(bottom=0)
    style.legend_above(figure, left)
    return figure
