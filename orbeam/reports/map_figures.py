"""A pattern over two angles, and the polar view of a wide beam."""

from typing import cast

import numpy as np
import scipy
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.projections.polar import PolarAxes
from matplotlib.ticker import MaxNLocator

from orbeam.analysis.rebuilding import ResultData
from orbeam.reports import gain_plots, style
from orbeam.reports.gain_plots import MANY_SAMPLES, gain_db, gain_label, limits_db
from orbeam.reports.style import BLUE, RED, dots
from orbits.arrays import Floats
from reconstruction.directions import from_polar_deg, to_polar_deg
from reconstruction.domain import lattice

# A beam gets a polar view if its sector, and its own half-power region, reach this far.
_WIDE_SECTOR_DEG, _WIDE_BEAM_DEG = 30.0, 10.0
_POLAR_DEPTH_DB = 35.0
_WIDEST_BAND_DB = 6.0


def _covered_gain_db(result: ResultData) -> Floats:
    return np.where(result.pattern["covered"], gain_db(result, result.pattern["power"]), np.nan)


def _finished(figure: Figure, axes: Axes, result: ResultData, title: str) -> Figure:
    """With the samples on it."""
    kept, left_out = gain_plots.split_samples(result)
    edge = {"mew": 0.0 if len(kept) > 10 * MANY_SAMPLES else 0.8, "mec": "white"}
    size = float(np.clip(80 / np.sqrt(len(kept)), 1.2, 7.5))
    gain_plots.draw_groups(
        axes, result, kept, kept["angle_deg"], kept["off_cut_deg"], size=size, **edge
    )
    if len(left_out):
        at = left_out["angle_deg"], left_out["off_cut_deg"]
        dots(axes, *at, RED, 6, marker="x", mew=1.2, label="kept out")
    style.map_axes(axes, result.scenario.antenna.domain, title)
    style.legend_above(figure, axes)
    return figure


def gain_map(result: ResultData) -> Figure:
    domain = result.scenario.antenna.domain
    gain = _covered_gain_db(result)
    (low, high) = limits_db(result)
    figure, axes = style.new_map(domain)
    style.paint(axes, domain, gain, gain_label(result), vmin=low, vmax=high, cmap="viridis")
    drops = [d for d in ((20, 10, 3) if high - low > 12 else (6, 3, 2, 1, 0.5)) if high - d > low]
    if result.cross_scan or not drops or np.isfinite(gain).sum() < 4:
        return _finished(figure, axes, result, "")
    table, levels = gain.reshape(domain.grid_points, -1).T - high, [-d for d in drops]
    lines = axes.contour(
        *domain.axes(), table, levels, colors="white", linewidths=0.8, linestyles="-"
    )
    axes.clabel(lines, fmt="%g", fontsize=8)
    return _finished(figure, axes, result, "Contours in dB from the peak")


def uncertainty_map(result: ResultData) -> Figure:
    domain, of_shape = result.scenario.antenna.domain, bool(result.summary["unknown_level"])
    band_db = gain_plots.band_db(result, result.pattern, of_shape)[1] - _covered_gain_db(result)
    top_db = min(1.3 * np.nanpercentile(np.append(band_db, 0.01), 95), _WIDEST_BAND_DB)
    figure, axes = style.new_map(domain)
    label = "upper 95 % limit over the estimate (dB)"
    style.paint(axes, domain, band_db, label, vmin=0, vmax=top_db, cmap="Blues")
    return _finished(figure, axes, result, "")


def mask_figure(result: ResultData) -> Figure:
    """A map's mask is by the angle from the boresight."""
    figure, axes = style.new_figure(3.8)
    cone_deg, (low, high) = to_polar_deg(result.scenario.antenna.domain.grid)[0], limits_db(result)
    dots(
        axes, cone_deg, _covered_gain_db(result), BLUE, 2, label="estimate, every covered direction"
    )
    axes.set(xlabel="cone angle (deg)", ylabel=gain_label(result), ylim=(low - 1, high + 1))
    gain_plots.draw_mask(axes, result)
    style.legend_above(figure, axes)
    return figure


def is_wide(result: ResultData) -> bool:
    domain, pattern = result.scenario.antenna.domain, result.pattern
    beam = domain.grid[pattern["covered"] & (pattern["relative_db"] > -3)]
    if not len(beam) or result.cross_scan:
        return False
    return bool(
        np.abs(domain.grid).max() >= _WIDE_SECTOR_DEG
        and np.ptp(beam, axis=0).max() >= _WIDE_BEAM_DEG
    )


def _polar_line(axes: PolarAxes, result: ResultData) -> None:
    domain, of_shape = result.scenario.antenna.domain, bool(result.summary["unknown_level"])
    low, high = limits_db(result)
    floor_db = max(low - 0.3 * (high - low) - 1, high - _POLAR_DEPTH_DB)
    lower, upper = np.maximum(gain_plots.band_db(result, result.pattern, of_shape), floor_db)
    gain, covered = np.maximum(_covered_gain_db(result), floor_db), result.pattern["covered"]
    sides = (1, -1) if domain.shape == "radial" else (1,)
    for side in sides:
        angle_rad = side * np.radians(domain.grid[:, 0])
        band, line = ("95 % band", "estimate") if side == 1 else (None, None)
        axes.fill_between(
            angle_rad, lower, upper, where=covered, color=BLUE, alpha=0.2, lw=0, label=band
        )
        axes.plot(angle_rad, gain, color=BLUE, label=line)
    reach_deg = min(30 * np.ceil(np.abs(domain.grid).max() / 30), 180)
    axes.set_theta_zero_location("N")
    axes.set_theta_direction(-1)
    axes.set_thetalim(*np.radians([-reach_deg, reach_deg]))
    axes.set_rlim(floor_db, high + 0.1 * (high - floor_db))
    # The labels lie side by side along a level edge, where only a few fit.
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.set_title(f"Radius: {gain_label(result)}", loc="center")


def _polar_map(axes: PolarAxes, result: ResultData) -> None:
    domain, gain = result.scenario.antenna.domain, _covered_gain_db(result)
    reach_deg = to_polar_deg(domain.grid[np.isfinite(gain)])[0].max()
    theta_deg, phi_deg = np.linspace(0, reach_deg, 121), np.linspace(0, 360, 241)
    on_grid = scipy.interpolate.RegularGridInterpolator(
        domain.axes(), gain.reshape(domain.grid_points, -1), bounds_error=False
    )
    table = on_grid(from_polar_deg(*lattice([theta_deg, phi_deg]).T)).reshape(len(theta_deg), -1)
    low, high = limits_db(result)
    mesh = axes.pcolormesh(
        np.radians(phi_deg), theta_deg, table, vmin=low, vmax=high, rasterized=True
    )
    axes.figure.colorbar(mesh, ax=axes, label=gain_label(result), shrink=0.8)
    axes.set_axisbelow(False)
    axes.set_rlim(0, reach_deg)
    axes.set_title("Radius: cone angle (deg). Around: phi, from the cut axis", loc="center")


def polar_figure(result: ResultData) -> Figure:
    is_map = result.scenario.antenna.domain.dims == 2
    figure = style.blank_figure(6.0 if is_map else 4.8)
    axes = cast(PolarAxes, figure.add_subplot(projection="polar"))
    if is_map:
        _polar_map(axes, result)
    else:
        _polar_line(axes, result)
        style.legend_above(figure, axes)
    return figure
