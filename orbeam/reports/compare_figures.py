"""The plots of a comparison."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from orbeam.analysis.comparison import ComparisonData
from orbeam.reports import style
from orbeam.reports.gain_plots import DEPTH_DB
from orbeam.reports.style import BLUE, INK, ORANGE, RED
from reconstruction.arrays import Floats, to_db
from reconstruction.metrics.comparison import MOVED_DEVIATIONS

_CONTOURS_DB = [-20, -10, -3]


def _gains_db(comparison: ComparisonData) -> list[Floats]:
    """Before and after where they are compared, from their own peaks unless both have a level."""
    change, gains_db = comparison.change, []
    for power in (change.before, change.after):
        peak = power[change.compared].max()
        scale = 1.0 if comparison.summary["level"] else peak
        floor = peak * 10 ** (-DEPTH_DB / 10)
        gains_db.append(np.where(change.compared, to_db(np.maximum(power, floor) / scale), np.nan))
    return gains_db


def _sides(comparison: ComparisonData) -> Iterator[tuple[Floats, dict[str, Any]]]:
    """Each side's gain, and the style of its line."""
    before_db, after_db = _gains_db(comparison)
    yield before_db, {"label": "before", "color": ORANGE, "ls": "--"}
    yield after_db, {"label": "after", "color": BLUE, "ls": "-"}


def _gain_label(comparison: ComparisonData) -> str:
    return "gain (dBi)" if comparison.summary["level"] else "gain (dB from the peak)"


def _on_line(comparison: ComparisonData) -> Figure:
    domain = comparison.domain
    figure, axes = style.new_figure(4.0)
    for gain_db, line in _sides(comparison):
        axes.plot(domain.grid[:, 0], gain_db, **line)
    axes.set(xlabel=style.angle_label(domain), xlim=domain.sectors_deg[0])
    axes.set_ylabel(_gain_label(comparison))
    style.legend_above(figure, axes)
    return figure


def _on_cross(comparison: ComparisonData) -> Figure:
    """Each point is shown against the angle along which it lies farther from the peak."""
    grid = comparison.domain.grid
    figure, panels = style.new_panels(3.6, columns=2, sharey=True)
    for gain_db, line in _sides(comparison):
        apart_deg = np.abs(grid - grid[np.nanargmax(gain_db)])
        for axis, axes in enumerate(panels):
            on_cut = np.isfinite(gain_db) & (apart_deg[:, axis] == apart_deg.max(axis=1))
            order = np.argsort(grid[on_cut, axis])
            axes.plot(grid[on_cut, axis][order], gain_db[on_cut][order], **line)
    panels[0].set(xlabel="angle (deg)", ylabel=_gain_label(comparison))
    panels[1].set(xlabel="off-cut angle (deg)")
    style.legend_above(figure, panels[0])
    return figure


def _on_map(comparison: ComparisonData) -> Figure:
    domain = comparison.domain
    figure, axes = style.new_figure(6.4)
    for gain_db, line in _sides(comparison):
        table = (gain_db - np.nanmax(gain_db)).reshape(domain.grid_points, -1).T
        contours = axes.contour(
            *domain.axes(), table, _CONTOURS_DB, colors=line["color"], linestyles=line["ls"]
        )
        axes.add_line(Line2D([], [], **line))
    axes.clabel(contours, fmt="%g", fontsize=8)
    style.map_axes(axes, domain, "Contours, in dB from each one's peak")
    style.legend_above(figure, axes)
    return figure


def _both(comparison: ComparisonData) -> Figure:
    domain = comparison.domain
    if domain.dims == 1:
        return _on_line(comparison)
    # A cross covers no area, and so has no contours.
    compared = comparison.change.compared.reshape(domain.grid_points, -1)
    has_area = scipy.ndimage.binary_erosion(compared, np.ones((3, 3), dtype=bool)).sum() > 1
    return _on_map(comparison) if has_area else _on_cross(comparison)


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
    # Room for the usual width of the band too.
    reach_db = max(reach_db, 1.5 * float(np.median(high_db[change.compared])))
    axes.set(ylabel=label, ylim=(-reach_db, reach_db))
    style.legend_above(figure, axes)
    return figure


@style.styled
def comparison_figures(comparison: ComparisonData) -> dict[str, Figure]:
    return {"gain": _both(comparison), "shape": _shape(comparison)}
