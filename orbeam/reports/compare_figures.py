"""The plots of a comparison."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from orbeam.analysis.comparison import ComparisonData
from orbeam.reports import style
from orbeam.reports.style import BLUE, INK, ORANGE, RED
from reconstruction.arrays import Floats, to_db
from reconstruction.changes import MOVED_DEVIATIONS

_DEPTH_DB = 45.0
_CONTOURS_DB = [-20, -10, -3]


def _gains_db(comparison: ComparisonData) -> list[Floats]:
    """Before and after where they are compared, from their own peaks unless both have a level."""
    change, gains_db = comparison.change, []
    for power in (change.before, change.after):
        peak = power[change.compared].max()
        scale = 1.0 if comparison.summary["level"] else peak
        floor = peak * 10 ** (-_DEPTH_DB / 10)
        gains_db.append(np.where(change.compared, to_db(np.maximum(power, floor) / scale), np.nan))
    return gains_db


def _both(comparison: ComparisonData) -> Figure:
    domain = comparison.domain
    figure, axes = style.new_figure(4.0 if domain.dims == 1 else 6.4)
    sides = zip(
        _gains_db(comparison), ("before", "after"), (ORANGE, BLUE), ("--", "-"), strict=True
    )
    for gain_db, label, color, dashes in sides:
        if domain.dims == 1:
            axes.plot(domain.grid[:, 0], gain_db, dashes, color=color, label=label)
            continue
        table = (gain_db - np.nanmax(gain_db)).reshape(domain.grid_points, -1).T
        lines = axes.contour(*domain.axes(), table, _CONTOURS_DB, colors=color, linestyles=dashes)
        axes.add_line(Line2D([], [], color=color, ls=dashes, label=label))
    if domain.dims == 1:
        unit = "dBi" if comparison.summary["level"] else "dB from the peak"
        axes.set(
            xlabel=style.angle_label(domain), ylabel=f"gain ({unit})", xlim=domain.sectors_deg[0]
        )
    else:
        axes.clabel(lines, fmt="%g", fontsize=8)
        style.map_axes(axes, domain, "Contours, in dB from each one's peak")
    style.legend_above(figure, axes)
    return figure


def _shape(comparison: ComparisonData) -> Figure:
    change, domain = comparison.change, comparison.domain
    difference_db = np.where(change.compared, to_db(change.after) - to_db(change.expected), np.nan)
    reach_db = style.reach_db(difference_db)
    label = "change of shape (dB)"
    if domain.dims == 2:
        return style.difference_map(domain, difference_db, change.moved, label, reach_db)
    figure, axes = style.new_figure(3.4)
    x = domain.grid[:, 0]
    share = MOVED_DEVIATIONS * change.deviation / np.maximum(change.expected, 1e-300)
    low_db, high_db = to_db(np.maximum(1 - share, 1e-9)), to_db(1 + np.minimum(share, 1e9))
    axes.fill_between(
        x, low_db, high_db, where=change.compared, color=BLUE, alpha=0.2, lw=0, label="errors alone"
    )
    axes.axhline(0, color=INK, lw=0.8)
    axes.plot(x, difference_db, color=BLUE, label="after less before")
    if change.moved.any():
        axes.plot(
            x, np.where(change.moved, difference_db, np.nan), color=RED, lw=2.2, label="moved"
        )
    axes.set(xlabel=style.angle_label(domain), xlim=domain.sectors_deg[0])
    axes.set(ylabel=label, ylim=(-reach_db, reach_db))
    style.legend_above(figure, axes)
    return figure


@style.styled
def comparison_figures(comparison: ComparisonData) -> dict[str, Figure]:
    return {"gain": _both(comparison), "shape": _shape(comparison)}
