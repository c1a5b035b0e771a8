"""Beam metrics with intervals, from patterns drawn out of the estimate."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import ndimage
from scipy.signal import find_peaks

from reconstruction.arrays import Array, to_db
from reconstruction.domain import Domain, lattice
from reconstruction.estimate import Estimate

_DRAWS = 600
# A metric that more of the draws than this lack is not known.
_MOST_MISSING = 0.05
_AXES = ("", "_off_cut")


@dataclass
class Metrics:
    """Each value is a dict of `value`, `low` and `high`; `omitted` gives a reason by name."""

    values: dict[str, Any] = field(default_factory=dict)
    omitted: dict[str, str] = field(default_factory=dict)

    def add(self, name: str, draws: Array, reason: str) -> None:
        if (found := _interval(draws)) is None:
            self.omitted[name] = reason
        else:
            self.values[name] = found

    def omit(self, names: list[str], reason: str) -> "Metrics":
        self.omitted |= dict.fromkeys(names, reason)
        return self


def _interval(draws: Array) -> dict[str, float] | None:
    if np.mean(~np.isfinite(draws)) > _MOST_MISSING:
        return None
    low, value, high = np.percentile(draws[np.isfinite(draws)], [2.5, 50, 97.5]).tolist()
    return {"value": value, "low": low, "high": high}


def _summit(lines: Array, index: Array) -> tuple[Array, Array]:
    """Fractional position and height of the parabola through each line's point and neighbours."""
    rows, inner = np.arange(len(lines)), np.clip(index, 1, lines.shape[1] - 2)
    before, here, after = (lines[rows, inner + step] for step in (-1, 0, 1))
    shift = np.clip((after - before) / np.maximum(2 * (2 * here - before - after), 1e-300), -1, 1)
    shift *= inner == index
    return index + shift, lines[rows, index] + (after - before) * shift / 4


def _crossings(lines: Array, top: Array, level: Array, covered: Array) -> tuple[Array, Array]:
    """Where each line first falls to its level on each side of its top; NaN outside the data."""
    rows, index = np.arange(len(lines)), np.arange(lines.shape[1])
    ends = (lines < level[:, None]) | ~covered
    found = []
    for side in (-1, 1):
        steps = side * (index - top[:, None])
        reach = np.where(ends & (steps > 0), steps, len(index)).min(axis=1)
        outer = np.clip(top + side * reach, 0, len(index) - 1)
        high, low = lines[rows, outer - side], lines[rows, outer]
        share = (high - level) / np.maximum(high - low, 1e-300)
        seen = (reach < len(index)) & np.broadcast_to(covered, lines.shape)[rows, outer]
        found.append(np.where(seen, outer - side + side * share, np.nan))
    return found[0], found[1]


def _lobes(metrics: Metrics, axis: Array, draws: Array, covered: Array, peak: Array) -> None:
    """The sidelobes that stand clear of the uncertainty, and the nulls between the lobes."""
    centre, spread = np.median(draws, axis=0), draws.std(axis=0)
    main = int(np.where(covered, centre, -np.inf).argmax())
    tops, shape = find_peaks(centre, prominence=0)
    clear = covered[tops] & (
        shape["prominences"] > np.maximum(2 * spread[tops], 0.1 * centre[tops])
    )
    tops = np.union1d(tops[clear], [main])
    valleys = [a + int(centre[a:b].argmin()) for a, b in pairwise(tops)]
    edges = [0, *valleys, len(axis) - 1]
    sidelobes, nulls = [], []

    def angle_deg(position: Array) -> Array:
        return np.interp(position, np.arange(len(axis)), axis)

    for top, first, last in zip(tops, edges[:-1], edges[1:], strict=True):
        # Halfway to each valley, or to the edge, so that a rise beyond the lobe is left out.
        first, last = (first + top) // 2, (top + last + 1) // 2
        position, height = _summit(draws, first + draws[:, first : last + 1].argmax(axis=1))
        level = _interval(to_db(height / peak))
        if top != main and level:
            sidelobes.append({"angle_deg": _interval(angle_deg(position)), "level_db": level})
    for valley, first, last in zip(valleys, tops[:-1], tops[1:], strict=True):
        if covered[first:last].all() and centre[valley] < 0.5 * centre[[first, last]].min():
            position = _summit(-draws, first + draws[:, first : last + 1].argmin(axis=1))[0]
            nulls.append({"angle_deg": _interval(angle_deg(position))})
    for name, found in (("sidelobes", sidelobes), ("nulls", nulls)):
        if found:
            metrics.values[name] = found
        else:
            metrics.omitted[name] = "none stands clear of the uncertainty in the covered region"
    if sidelobes:
        levels: list[Any] = [lobe["level_db"] for lobe in sidelobes]
        metrics.values["peak_sidelobe_db"] = max(levels, key=lambda level: level["value"])


def _line_metrics(
    domain: Domain, axis: Array, draws: Array, covered: Array, gain_dbi: float
) -> Metrics:
    metrics = Metrics()
    top = np.where(covered, draws, -np.inf).argmax(axis=1)
    on_axis = domain.shape == "radial" and axis[0] == 0
    inner = np.r_[on_axis, covered[:-1]] & covered & np.r_[covered[1:], False]
    if np.mean(~inner[top]) > _MOST_MISSING:
        names = ["peak_gain_dbi", "pointing_offset_deg", "beamwidth_deg", "sidelobes", "nulls"]
        return metrics.omit(
            names, "the pattern is highest at the edge of the data, so its peak may lie beyond"
        )
    peak = _summit(draws, top)[1]
    metrics.add("peak_gain_dbi", gain_dbi + to_db(peak), "the peak is lost in the noise")
    left, right = (
        axis[0] + (axis[1] - axis[0]) * x for x in _crossings(draws, top, peak / 2, covered)
    )
    unseen = "the data does not show the pattern falling 3 dB on both sides of its peak"
    if domain.shape == "radial":
        metrics.omit(["pointing_offset_deg"], "a radial pattern is centred by assumption")
        metrics.add("beamwidth_deg", np.where(np.isnan(left), 2 * right, np.nan), unseen)
    else:
        metrics.add("pointing_offset_deg", (left + right) / 2, unseen)
        metrics.add("beamwidth_deg", right - left, unseen)
    _lobes(metrics, axis, draws, covered, peak)
    return metrics


def _map_metrics(axes: list[Array], draws: Array, covered: Array, gain_dbi: float) -> Metrics:
    metrics, count = Metrics(), np.arange(len(draws))
    top = np.unravel_index(
        np.where(covered, draws, -np.inf).reshape(len(draws), -1).argmax(1), covered.shape
    )
    inner = ndimage.binary_erosion(covered)
    beam = [f"{name}{axis}_deg" for name in ("pointing_offset", "beamwidth") for axis in _AXES]
    if np.mean(~inner[top]) > _MOST_MISSING:
        names = ["peak_gain_dbi", *beam, "peak_sidelobe_db"]
        return metrics.omit(
            names, "the pattern is highest at the edge of the data, so its peak may lie beyond"
        )
    lines = draws[count, :, top[1]], draws[count, top[0]]
    peak = _summit(lines[0], top[0])[1] + _summit(lines[1], top[1])[1] - draws[count, *top]
    metrics.add("peak_gain_dbi", gain_dbi + to_db(peak), "the peak is lost in the noise")

    # The centroid of what stands above half power moves smoothly even on a coarse grid.
    centres = np.full((2, len(draws)), np.nan)
    for index, (table, half) in enumerate(zip(draws, peak / 2, strict=True)):
        regions = ndimage.label(table > half)[0]
        lobe = regions == regions[top[0][index], top[1][index]]
        if half > 0 and inner[lobe].all():
            centres[:, index] = ndimage.center_of_mass(lobe * (table - half) ** 2)
    unseen = "the data does not surround the beam's half-power contour"
    for k, (axis, name) in enumerate(zip(axes, _AXES, strict=True)):
        step_deg = axis[1] - axis[0]
        metrics.add(f"pointing_offset{name}_deg", axis[0] + step_deg * centres[k], unseen)
        seen = covered.T[top[1]] if k == 0 else covered[top[0]]
        left, right = _crossings(lines[k], top[k], _summit(lines[k], top[k])[1] / 2, seen)
        metrics.add(f"beamwidth{name}_deg", step_deg * (right - left), unseen)

    centre = np.median(draws, axis=0)
    regions = ndimage.label(centre > np.median(peak) / 2)[0]
    main = (
        regions
        == regions[np.unravel_index(np.where(covered, centre, -np.inf).argmax(), centre.shape)]
    )
    summits = (centre == ndimage.maximum_filter(centre, 3)) & inner & ~main
    summits &= centre > 3 * draws.std(axis=0)
    near = ndimage.binary_dilation(summits, np.ones((3, 3)))
    level = to_db(draws[:, near].max(axis=1) / peak) if near.any() else np.full(1, np.nan)
    metrics.add("peak_sidelobe_db", level, "no sidelobe stands clear in the covered region")
    return metrics


def beam_metrics(domain: Domain, estimate: Estimate, sampled: Array, gain_dbi: float) -> Metrics:
    """`sampled` are the points that the fit used, and `gain_dbi` the nominal peak gain."""
    low, high = (801, 2001) if domain.dims == 1 else (65, 91)
    axes = domain.axes(int(np.clip(domain.grid_points, low, high)))
    points = lattice(axes)
    covered = domain.covered(sampled, points)
    if not covered.any():
        return Metrics().omit(["peak_gain_dbi"], "the samples cover no point of the grid")
    draws = estimate.draws(points, _DRAWS, np.random.default_rng(0))
    if domain.dims == 1:
        return _line_metrics(domain, axes[0], draws, covered, gain_dbi)
    side = len(axes[0])
    return _map_metrics(axes, draws.reshape(-1, side, side), covered.reshape(side, side), gain_dbi)
