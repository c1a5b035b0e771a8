"""Beam metrics with intervals, from patterns drawn out of the estimate."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple, TypedDict

import numpy as np
import scipy

from reconstruction.arrays import Floats, Indices, Mask, to_db
from reconstruction.domain import Domain, lattice
from reconstruction.estimate import Estimate
from reconstruction.metrics.crosses import covered_by

# A metric that more of the draws than this lack is not known.
MOST_MISSING = 0.05
#: What a metric's name gains along each axis of a map.
AXES = ("", "_off_cut")
# Fewest and most points on which the draws are measured: along a line, and along a side of a map.
_LINE_POINTS, _MAP_SIDE_POINTS = (801, 2001), (65, 91)
# A line through a map is this much finer than its grid, which cuts the error of a width 16 times.
_REFINEMENT = 4
# A sidelobe stands this many deviations above its surroundings.
_CLEAR_DEVIATIONS = 2
# On the way to the peak the pattern dips to this share of a sidelobe, 1.5 dB. Less is ripple.
_DIP_SHARE = 0.7
# An unseen cap is bridged if it is at most this share of the beam's width, over which a usual beam
# falls by 0.75 dB.
_CAP_SHARE = 0.5
# On a map it stands this many deviations above zero.
_CLEAR_ON_MAP = 3
# A null lies at least 3 dB below both of its lobes.
_NULL_SHARE = 0.5


class Interval(TypedDict):
    """The median, and the 95 % interval."""

    value: float
    low: float
    high: float


class Draws(NamedTuple):
    """Patterns (count, points) on the lattice of `axes`, and which of its points are covered.

    `cap` is a small hole within the main lobe, across which the metrics are extrapolated.
    """

    axes: list[Floats]
    patterns: Floats
    covered: Mask
    cap: Mask

    @property
    def judged(self) -> Mask:
        return self.covered | self.cap

    def in_cap(self, points: Floats) -> Mask:
        """By the nearest point of the lattice, or any of that one's neighbours."""
        cap = scipy.ndimage.binary_dilation(self.cap.reshape([len(axis) for axis in self.axes]))
        steps = [
            (at - axis[0]) / (axis[1] - axis[0])
            for axis, at in zip(self.axes, points.T, strict=True)
        ]
        return scipy.ndimage.map_coordinates(cap, steps, order=0, mode="nearest")


class Summit(NamedTuple):
    """For each line: where its top is, in fractional steps, and how high."""

    position: Floats
    height: Floats


@dataclass
class Metrics:
    """`values` holds an interval by name, or a list of lobes. `omitted` gives a reason by name.

    `draws` has what each interval was taken from. `extrapolated` names those that rest on a cap.
    """

    values: dict[str, Interval | list[dict[str, Interval]]] = field(default_factory=dict)
    omitted: dict[str, str] = field(default_factory=dict)
    draws: dict[str, Floats] = field(default_factory=dict, repr=False)
    extrapolated: list[str] = field(default_factory=list)

    def add(self, name: str, draws: Floats, reason: str) -> None:
        if (found := interval_of(draws)) is None:
            self.omitted[name] = reason
        else:
            self.values[name], self.draws[name] = found, draws

    def omit(self, names: list[str], reason: str) -> "Metrics":
        self.omitted |= dict.fromkeys(names, reason)
        return self


def interval_of(draws: Floats) -> Interval | None:
    """None if too many of the draws lack the quantity."""
    if np.mean(~np.isfinite(draws)) > MOST_MISSING:
        return None
    low, value, high = np.percentile(draws[np.isfinite(draws)], [2.5, 50, 97.5]).tolist()
    return {"value": value, "low": low, "high": high}


def summit(lines: Floats, index: Indices) -> Summit:
    """Of the parabola through each line's point b and its neighbours a and c; lines are rows.

    Its top lies s = (c - a) / (2 (2 b - a - c)) steps on, at the height b + (c - a) s / 4.
    """
    rows, inner = np.arange(len(lines)), np.clip(index, 1, lines.shape[1] - 2)
    before, here, after = (lines[rows, inner + step] for step in (-1, 0, 1))
    shift = np.clip((after - before) / np.maximum(2 * (2 * here - before - after), 1e-300), -1, 1)
    shift = np.where(inner == index, shift, 0.0)
    return Summit(index + shift, lines[rows, index] + (after - before) * shift / 4)


def crossings(lines: Floats, top: Indices, level: Floats, covered: Mask) -> tuple[Floats, Floats]:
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


def is_sidelobe(table: Floats, top: tuple[int, ...], peak: tuple[int, ...]) -> bool:
    """Whether a top is cut off from the peak by a dip, which lies below half power too."""
    regions = scipy.ndimage.label(table > min(table[peak] / 2, _DIP_SHARE * table[top]))[0]
    return bool(regions[top] != regions[peak])


def lobes_and_nulls(
    metrics: Metrics, axis: Floats, draws: Floats, covered: Mask, peak: Floats
) -> None:
    """The sidelobes that stand clear of the uncertainty, and the nulls between the lobes."""
    centre, spread = np.median(draws, axis=0), draws.std(axis=0)
    main = int(np.where(covered, centre, -np.inf).argmax())
    tops, shape = scipy.signal.find_peaks(centre, prominence=0)
    clear = covered[tops] & (shape["prominences"] > _CLEAR_DEVIATIONS * spread[tops])
    clear &= shape["prominences"] > (1 - _DIP_SHARE) * centre[tops]
    clear[clear] = [is_sidelobe(centre, (top,), (main,)) for top in tops[clear].tolist()]
    lobes: list[int] = np.union1d(tops[clear], [main]).tolist()
    valleys = [a + int(centre[a:b].argmin()) for a, b in pairwise(lobes)]
    edges = [0, *valleys, len(axis) - 1]
    sidelobes, nulls, levels_db = [], [], []

    def angle_deg(position: Floats) -> Floats:
        return np.interp(position, np.arange(len(axis)), axis)

    for top, first, last in zip(lobes, edges[:-1], edges[1:], strict=True):
        # Halfway to each valley, or to the edge, so that a rise beyond the lobe is left out.
        first, last = (first + top) // 2, (top + last + 1) // 2
        position, height = summit(draws, first + draws[:, first : last + 1].argmax(axis=1))
        where, level = interval_of(angle_deg(position)), interval_of(to_db(height / peak))
        # Draws that are all highest at the end of the stretch show a slope, and no lobe.
        if top != main and where and level and first < np.median(position) < last:
            sidelobes.append({"angle_deg": where, "level_db": level})
            levels_db.append(to_db(height / peak))
    for valley, first, last in zip(valleys, lobes[:-1], lobes[1:], strict=True):
        deep = centre[valley] < _NULL_SHARE * centre[[first, last]].min()
        bottom = summit(-draws, first + draws[:, first : last + 1].argmin(axis=1))
        where = interval_of(angle_deg(bottom.position))
        if deep and where and covered[first:last].all():
            nulls.append({"angle_deg": where})
    for name, found in (("sidelobes", sidelobes), ("nulls", nulls)):
        if found:
            metrics.values[name] = found
        else:
            metrics.omitted[name] = "none stands clear of the uncertainty in the covered region"
    if sidelobes:
        metrics.add("peak_sidelobe_db", max(levels_db, key=lambda each: np.nanmedian(each)), "")


def _line_metrics(
    domain: Domain, axis: Floats, draws: Floats, covered: Mask, gain_dbi: float
) -> Metrics:
    metrics = Metrics()
    top = np.where(covered, draws, -np.inf).argmax(axis=1)
    on_axis = domain.shape == "radial" and axis[0] == 0
    inner = np.r_[on_axis, covered[:-1]] & covered & np.r_[covered[1:], False]
    if np.mean(~inner[top]) > MOST_MISSING:
        names = ["peak_gain_dbi", "pointing_offset_deg", "beamwidth_deg", "sidelobes", "nulls"]
        return metrics.omit(
            names, "the pattern is highest at the edge of the data, so its peak may lie beyond"
        )
    peak = summit(draws, top).height
    metrics.add("peak_gain_dbi", gain_dbi + to_db(peak), "the peak is lost in the noise")
    left, right = (
        axis[0] + (axis[1] - axis[0]) * x for x in crossings(draws, top, peak / 2, covered)
    )
    unseen = "the data does not show the pattern falling 3 dB on both sides of its peak"
    if domain.shape == "radial":
        metrics.omit(["pointing_offset_deg"], "a radial pattern is centred by assumption")
        metrics.add("beamwidth_deg", np.where(np.isnan(left), 2 * right, np.nan), unseen)
    else:
        metrics.add("pointing_offset_deg", (left + right) / 2, unseen)
        metrics.add("beamwidth_deg", right - left, unseen)
    lobes_and_nulls(metrics, axis, draws, covered, peak)
    return metrics


def _width_in_steps(tables: Floats, top: Indices, column: Floats, covered: Mask) -> Floats:
    """The half-power width down each table (draws, rows, columns), at its fractional `column`.

    A dense scan knows the width better than the grid's step would give it. So the line is taken
    from the parabola across three columns, and refined by a spline.
    """
    count, rows, columns = tables.shape
    nearest = np.clip(np.round(column).astype(int), 1, columns - 2)
    before, here, after = (tables[np.arange(count), :, nearest + step] for step in (-1, 0, 1))
    shift = (column - nearest)[:, None]
    lines = here + shift * (after - before) / 2 + shift**2 * (before - 2 * here + after) / 2
    fine = np.arange((rows - 1) * _REFINEMENT + 1) / _REFINEMENT
    fine_lines = scipy.interpolate.CubicSpline(np.arange(rows), lines, axis=1)(fine)
    seen = covered[:, np.floor(fine).astype(int)] & covered[:, np.ceil(fine).astype(int)]
    fine_top = np.round(summit(lines, top).position * _REFINEMENT).astype(int)
    left, right = crossings(fine_lines, fine_top, summit(fine_lines, fine_top).height / 2, seen)
    return (right - left) / _REFINEMENT


def _map_metrics(axes: list[Floats], draws: Floats, covered: Mask, gain_dbi: float) -> Metrics:
    metrics, count = Metrics(), np.arange(len(draws))
    top = np.unravel_index(
        np.where(covered, draws, -np.inf).reshape(len(draws), -1).argmax(1), covered.shape
    )
    inner = scipy.ndimage.binary_erosion(covered)
    beam = [f"{name}{axis}_deg" for name in ("pointing_offset", "beamwidth") for axis in AXES]
    if np.mean(~inner[top]) > MOST_MISSING:
        names = ["peak_gain_dbi", *beam, "peak_sidelobe_db"]
        return metrics.omit(
            names, "the pattern is highest at the edge of the data, so its peak may lie beyond"
        )
    lines = draws[count, :, top[1]], draws[count, top[0]]
    # The top rises above its grid point by what the parabolas along both axes add.
    tops = [summit(line, index) for line, index in zip(lines, top, strict=True)]
    peak = tops[0].height + tops[1].height - draws[count, *top]
    metrics.add("peak_gain_dbi", gain_dbi + to_db(peak), "the peak is lost in the noise")

    # The centroid of what stands above half power moves smoothly even on a coarse grid.
    centres = np.full((2, len(draws)), np.nan)
    for index, (table, half) in enumerate(zip(draws, peak / 2, strict=True)):
        regions = scipy.ndimage.label(table > half)[0]
        lobe = regions == regions[top[0][index], top[1][index]]
        if half > 0 and inner[lobe].all():
            centres[:, index] = scipy.ndimage.center_of_mass(lobe * (table - half) ** 2)
    unseen = "the data does not surround the beam's half-power contour"
    for k, (axis, name) in enumerate(zip(axes, AXES, strict=True)):
        step_deg = axis[1] - axis[0]
        metrics.add(f"pointing_offset{name}_deg", axis[0] + step_deg * centres[k], unseen)
        seen = covered.T[top[1]] if k == 0 else covered[top[0]]
        across = draws if k == 0 else draws.swapaxes(1, 2)
        steps = _width_in_steps(across, top[k], tops[1 - k].position, seen)
        metrics.add(f"beamwidth{name}_deg", step_deg * steps, unseen)

    centre = np.median(draws, axis=0)
    main = np.unravel_index(np.where(covered, centre, -np.inf).argmax(), centre.shape)
    summits = (centre == scipy.ndimage.maximum_filter(centre, 3)) & inner
    summits &= centre > _CLEAR_ON_MAP * draws.std(axis=0)
    summits[summits] = [
        is_sidelobe(centre, tuple(at), tuple(map(int, main))) for at in np.argwhere(summits)
    ]
    near = scipy.ndimage.binary_dilation(summits, np.ones((3, 3), dtype=bool))
    level = to_db(draws[:, near].max(axis=1) / peak) if near.any() else np.full(1, np.nan)
    metrics.add("peak_sidelobe_db", level, "no sidelobe stands clear in the covered region")
    return metrics


def draw_axes(domain: Domain) -> list[Floats]:
    low, high = _LINE_POINTS if domain.dims == 1 else _MAP_SIDE_POINTS
    return domain.axes(int(np.clip(domain.grid_points, low, high)))


def _cap(domain: Domain, centre: Floats, covered: Mask) -> Mask:
    """The holes that the main lobe surrounds, and that are small beside it. Both are tables."""
    if domain.shape == "radial" and domain.low_deg[0] == 0:
        both_sides = (np.r_[each[:0:-1], each] for each in (centre, covered))
        return _cap(Domain("cut", (0, 1), 3), *both_sides)[len(centre) - 1 :]
    cap = np.zeros_like(covered)
    if not covered.any():
        return cap
    enclosed = scipy.ndimage.binary_fill_holes(covered)
    peak = np.unravel_index(np.where(enclosed, centre, -np.inf).argmax(), centre.shape)
    regions = scipy.ndimage.label(centre > centre[peak] / 2)[0]
    main = regions == regions[peak]
    holes, count = scipy.ndimage.label(enclosed & ~covered)
    for hole in (holes == number + 1 for number in range(count)):
        if main[hole].all() and hole.sum() <= _CAP_SHARE**centre.ndim * main.sum():
            cap |= hole
    return cap


def drawn(domain: Domain, estimate: Estimate, sampled: Floats) -> Draws:
    """`sampled` are the points that the fit used."""
    axes = draw_axes(domain)
    points, sides = lattice(axes), [len(axis) for axis in axes]
    patterns, covered = estimate.draws(points), covered_by(domain, sampled, points)
    cap = _cap(domain, patterns.mean(axis=0).reshape(sides), covered.reshape(sides))
    return Draws(axes, patterns, covered, cap.ravel())


def metrics_of(domain: Domain, found: Draws, gain_dbi: float) -> Metrics:
    """`gain_dbi` is the nominal peak gain."""
    axes, draws, judged = found.axes, found.patterns, found.judged
    if not judged.any():
        return Metrics().omit(["peak_gain_dbi"], "the samples cover no point of the grid")
    if domain.dims == 1:
        metrics = _line_metrics(domain, axes[0], draws, judged, gain_dbi)
    else:
        side = len(axes[0])
        metrics = _map_metrics(
            axes, draws.reshape(-1, side, side), judged.reshape(side, side), gain_dbi
        )
    if found.cap.any():
        metrics.extrapolated = list(metrics.draws)
    return metrics
