"""Recognise samples that lie along two straight cuts which cross, as a cross scan leaves them."""

from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from reconstruction.arrays import Floats, Mask
from reconstruction.domain import Domain

# The samples' bounding box is cut into so many patches a side, and each patch counts once, so that
# a long rest in one direction weighs no more than a passing reading.
_PATCHES = 128
# Samples in more patches than this fill an area.
_MOST_PATCHES = 16 * _PATCHES
# A sample within this share of the box lies on a cut: room for a wobble, and for a repeat.
_ON_CUT = 0.02
# Lines are tried through each pair of so many samples, and so many lines are taken in turn.
_TRIAL_SAMPLES, _MOST_LINES = 40, 4
# Fewer samples than this can line up by chance, and show no main lobe.
_FEWEST_ON_CUT = 8
# The cuts hold at least this share of the patches. A log may also hold the slews to and from them.
_LEAST_SHARE = 0.4
# So few patches hold no slews, and half of them can line up by chance, as those of passes do.
_FEW_PATCHES, _LEAST_SHARE_OF_FEW = 150, 0.8
# Cuts that meet at less than this measure much the same direction.
_LEAST_ANGLE_DEG = 45.0
# Each cut runs on beyond the other for this share of its length. A raster's turns do not.
_LEAST_OVERHANG = 0.1
# A third line that crosses with this overhang makes a star or a grid, which is a map.
_THIRD_OVERHANG = 0.3
# So do other samples that cover this share of the box, judged on a grid of so many points a side.
_MAP_SHARE, _MAP_SIDE_POINTS = 0.5, 21


class Cut(NamedTuple):
    """The line `origin_deg` + s `direction`, on which samples lie at s = `sampled_deg`.

    The origin is the line's point nearest the boresight, so on a cut along an axis, s is that
    axis's own angle. `direction` is a unit vector.
    """

    origin_deg: Floats
    direction: Floats
    sampled_deg: Floats

    @property
    def span_deg(self) -> tuple[float, float]:
        return float(self.sampled_deg.min()), float(self.sampled_deg.max())

    @property
    def normal(self) -> Floats:
        return np.array([-self.direction[1], self.direction[0]])

    def points(self, along_deg: Floats) -> Floats:
        return self.origin_deg + along_deg[:, None] * self.direction

    def along_deg(self, points: Floats) -> Floats:
        return points @ self.direction

    def aside_deg(self, points: Floats) -> Floats:
        return np.abs((points - self.origin_deg) @ self.normal)

    def covered(self, along_deg: Floats) -> Mask:
        """By the rule for the samples of a single cut."""
        low, high = self.span_deg
        line = Domain("cut", (0, 1), _PATCHES * 4)
        sampled, at = ((s[:, None] - low) / (high - low) for s in (self.sampled_deg, along_deg))
        return line.covered(sampled, at)


class Cross(NamedTuple):
    """Two cuts, first the one nearer the `angle_deg` axis. Each runs the way its own axis does.

    `reach_deg` is how far aside of each a sample may lie and still be on it.
    """

    cuts: tuple[Cut, Cut]
    reach_deg: Floats

    @property
    def crossing_deg(self) -> Floats:
        return _crossing_deg(*self.cuts)

    @property
    def turns_deg(self) -> Floats:
        """Of each cut from its own axis, counted from `angle_deg` toward `off_cut_deg`."""
        first, second = (cut.direction for cut in self.cuts)
        return np.degrees([np.arctan2(first[1], first[0]), np.arctan2(-second[0], second[1])])

    def members(self, points: Floats) -> Mask:
        """(2, n): the points on each cut. One near the crossing belongs to the nearer."""
        aside_deg = np.array([cut.aside_deg(points) for cut in self.cuts])
        nearer = np.arange(2)[:, None] == aside_deg.argmin(axis=0)
        return nearer & (aside_deg <= self.reach_deg[:, None])

    def covered(self, points: Floats, step_deg: Floats) -> Mask:
        """Which points of a grid with these steps, (2,), are the nearest to a sampled stretch."""
        found = np.zeros(len(points), dtype=bool)
        for cut in self.cuts:
            near = cut.aside_deg(points) <= 0.5001 * np.abs(cut.normal) @ step_deg
            found |= near & cut.covered(cut.along_deg(points))
        return found


def _crossing_deg(first: Cut, second: Cut) -> Floats:
    normals = np.array([first.normal, second.normal])
    return np.linalg.solve(normals, [cut.normal @ cut.origin_deg for cut in (first, second)])


def _through(points: Floats) -> Cut:
    """The line of least squared distance."""
    middle = points.mean(axis=0)
    direction = np.linalg.eigh(np.cov(points.T))[1][:, -1]
    return Cut(middle - (middle @ direction) * direction, direction, points @ direction)


def _reach_deg(cut: Cut, box_deg: Floats) -> float:
    return _ON_CUT * float(np.linalg.norm(cut.normal * box_deg))


def _fullest_line(points: Floats, box_deg: Floats) -> Cut | None:
    """Of the lines through two of the points, the one with most points close to it, refitted."""
    scaled = points / box_deg
    trials = np.random.default_rng(0).permutation(scaled)[:_TRIAL_SAMPLES]
    start, end = trials[np.array(np.triu_indices(len(trials), 1))]
    normals = (end - start)[:, ::-1] * [-1, 1] / np.linalg.norm(end - start, axis=1)[:, None]
    aside = np.abs(normals @ scaled.T - np.sum(normals * start, axis=1)[:, None]) / _ON_CUT
    on = aside[np.maximum(1 - aside**2, 0).sum(axis=1).argmax()] <= 1
    return _through(points[on]) if on.sum() >= _FEWEST_ON_CUT else None


def _lines(points: Floats, box_deg: Floats) -> list[Cut]:
    """The fullest line, then the fullest among the points that are left, and so on."""
    lines: list[Cut] = []
    while len(lines) < _MOST_LINES and len(points) >= _FEWEST_ON_CUT:
        if (line := _fullest_line(points, box_deg)) is None:
            break
        lines.append(line)
        points = points[line.aside_deg(points) > _reach_deg(line, box_deg)]
    return lines


def _overhang(pair: tuple[Cut, Cut], least_angle_deg: float = _LEAST_ANGLE_DEG) -> float:
    """The least share of either line's samples that lies on one side of the other; at most 1/2."""
    first, second = pair
    if abs(first.direction @ second.direction) > np.cos(np.radians(least_angle_deg)):
        return 0.0
    crossing_deg = _crossing_deg(first, second)
    before = [np.mean(cut.sampled_deg < cut.along_deg(crossing_deg)) for cut in (first, second)]
    return float(min(*before, 1 - max(before)))


def _as_cross(pair: tuple[Cut, Cut], box_deg: Floats) -> Cross:
    """The lines in order, each running the way its own axis does."""
    cuts = []
    for axis, cut in enumerate(sorted(pair, key=lambda cut: abs(cut.direction[1]))):
        sign = 1.0 if cut.direction[axis] > 0 else -1.0
        cuts.append(Cut(cut.origin_deg, sign * cut.direction, sign * cut.sampled_deg))
    return Cross((cuts[0], cuts[1]), np.array([_reach_deg(cut, box_deg) for cut in cuts]))


def find_cross(angles_deg: Floats) -> Cross | None:
    """The cross that directions (n, 2) form, or None if they form a line, a map or neither."""
    if len(angles_deg) < 2 * _FEWEST_ON_CUT or not np.ptp(angles_deg, axis=0).all():
        return None
    low_deg, box_deg = angles_deg.min(axis=0), np.ptp(angles_deg, axis=0)
    scaled = (angles_deg - low_deg) / box_deg
    patch = np.round(scaled * _PATCHES).astype(int) @ [_PATCHES + 1, 1]
    once = np.unique(patch, return_index=True)[1]
    if len(once) > _MOST_PATCHES:
        return None
    points = angles_deg[once]
    lines = _lines(points, box_deg)
    pairs = [pair for pair in combinations(lines, 2) if _overhang(pair) >= _LEAST_OVERHANG]
    if not pairs:
        return None
    pair = max(pairs, key=_overhang)
    others = [line for line in lines if line is not pair[0] and line is not pair[1]]
    if any(
        _overhang(two, _LEAST_ANGLE_DEG / 2) >= _THIRD_OVERHANG for two in product(others, pair)
    ):
        return None
    first, second = _as_cross(pair, box_deg).members(points)
    least_share = _LEAST_SHARE_OF_FEW if len(points) < _FEW_PATCHES else _LEAST_SHARE
    if min(first.sum(), second.sum()) < _FEWEST_ON_CUT or np.mean(first | second) < least_share:
        return None
    box = Domain("map", [(0, 1), (0, 1)], _MAP_SIDE_POINTS)
    if box.covered(scaled[once][~(first | second)]).mean() > _MAP_SHARE:
        return None
    cross = _as_cross((_through(points[first]), _through(points[second])), box_deg)
    one, other = (
        cut._replace(sampled_deg=cut.along_deg(angles_deg[on]))
        for cut, on in zip(cross.cuts, cross.members(angles_deg), strict=True)
    )
    return cross._replace(cuts=(one, other))


def cross_on(domain: Domain, sampled: Floats) -> Cross | None:
    """Only a map holds both cuts."""
    return find_cross(sampled) if domain.dims == 2 else None


def covered_by(domain: Domain, sampled: Floats, points: Floats | None = None) -> Mask:
    """`Domain.covered`, except that a cross covers only its cuts.

    Even close to the crossing, two cuts can't tell a round beam from one that is oval along their
    diagonals.
    """
    if (cross := cross_on(domain, sampled)) is None:
        return domain.covered(sampled, points)
    step_deg = domain.width_deg / (domain.grid_points - 1)
    return cross.covered(domain.grid if points is None else points, step_deg)
