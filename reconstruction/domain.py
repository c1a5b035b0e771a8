"""The region to reconstruct: its coordinates, its grid, and what a set of samples covers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import ArrayLike

from reconstruction.arrays import Floats, Indices, Mask
from reconstruction.checks import check_count, check_number
from reconstruction.directions import from_polar_deg, to_polar_deg
from reconstruction.errors import PatternInputError
from reconstruction.patterns import Pattern

#: Even a good plan leaves slivers at the edges of a line. From this share on, it counts as covered.
WELL_COVERED = 0.95
_DIMS = {"cut": 1, "radial": 1, "map": 2}
_AZIMUTHS_DEG = np.arange(0.0, 360.0, 5.0)
# A table this fine, with some knots beyond each edge, holds a pattern to about a millionth.
_LINE_KNOTS, _MAP_SIDE_KNOTS, _SPARE_KNOTS = 2049, 129, 8
# A hole is a gap of this many even spacings, kept between two shares of the sector: few samples
# can't avoid wide gaps, and among many a narrow one is no hole.
_LINE_HOLE_SPACINGS, _LINE_HOLE_SHARES = 2.5, (0.15, 0.35)
_MAP_HOLE_SPACINGS, _MAP_HOLE_SHARES = 3, (0.2, 0.45)
# A sample on a map covers what lies within this many even spacings of it.
_MAP_REACH = 0.4
# Samples on a map are snapped to so many steps a side, which bounds the work of meshing them.
_MESH_STEPS = 256
# Enough points to show the narrowest lobes that a fit could follow.
_DETAIL_LINE_POINTS, _DETAIL_MAP_SIDE_POINTS = 600, 40


def lattice(axes: list[Floats]) -> Floats:
    """Every combination, as rows, the last axis running fastest."""
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def lobe_steps(amplitude: Floats, axis: int = 0) -> float:
    """The width w of a table's lobes along one axis, in its steps.

    It is that of the uniform aperture whose amplitude F has the same rms slope: for sinc(x / w),
    mean(F^2) / mean(F'^2) is 3 w^2 / pi^2.
    """
    slope_squared = np.mean(np.diff(amplitude, axis=axis) ** 2) + 1e-60
    return float(np.pi * np.sqrt(np.mean(amplitude**2) / (3 * slope_squared)))


@dataclass(init=False, unsafe_hash=True)
class Domain:
    """The region to rebuild, and its `grid`, of shape (points, dims).

    `shape` is "cut" (by the angle along the cut), "radial" (by the cone angle) or "map" (by the
    angles along and off the cut). `sectors_deg` is (low, high), or for a map two such pairs.
    `grid_points` counts a side, both ends included.
    """

    shape: str
    sectors_deg: tuple[tuple[float, float], ...]
    grid_points: int
    max_cone_deg: float

    def __init__(
        self, shape: str, sectors_deg: ArrayLike, grid_points: int, max_cone_deg: float = 180.0
    ) -> None:
        if shape not in _DIMS:
            raise PatternInputError(f"shape is {shape!r}; use one of {list(_DIMS)}")
        pairs = np.atleast_2d(np.asarray(sectors_deg, dtype=float))
        if pairs.shape != (_DIMS[shape], 2) or not (np.diff(pairs) > 0).all():
            raise PatternInputError(
                f"sectors_deg is {sectors_deg!r}; a {shape} takes {_DIMS[shape]} of (low, high)"
            )
        for edge_deg in pairs.ravel().tolist():
            check_number("an edge of the sector", edge_deg, 0 if shape == "radial" else -180, 180)
        check_count("grid_points", grid_points, 3)
        self.shape, self.grid_points, self.max_cone_deg = shape, grid_points, max_cone_deg
        self.sectors_deg = tuple((low, high) for low, high in pairs.tolist())

    @property
    def dims(self) -> int:
        return len(self.sectors_deg)

    @cached_property
    def low_deg(self) -> Floats:
        return np.array(self.sectors_deg)[:, 0]

    @cached_property
    def width_deg(self) -> Floats:
        return np.array(self.sectors_deg)[:, 1] - self.low_deg

    def axes(self, count: int = 0, margin: float = 0.0) -> list[Floats]:
        return [
            np.linspace(
                low - margin * (high - low), high + margin * (high - low), count or self.grid_points
            )
            for low, high in self.sectors_deg
        ]

    @cached_property
    def grid(self) -> Floats:
        return lattice(self.axes())

    @cached_property
    def judged(self) -> Mask:
        """The grid points that a mean error refers to: all but a map's corners beyond the cone."""
        inside = to_polar_deg(self.angles_deg(self.grid))[0] <= self.max_cone_deg
        return inside if self.dims == 2 and inside.any() else np.ones_like(inside)

    def points(self, angles_deg: ArrayLike) -> Floats:
        """This domain's coordinates, (n, dims), of directions given as (n, 2)."""
        angles_deg = np.asarray(angles_deg, dtype=float)
        if angles_deg.ndim != 2 or angles_deg.shape[1] != 2:
            raise PatternInputError(
                f"angles_deg has shape {angles_deg.shape}; give (n, 2): along the cut, and off it"
            )
        if self.shape == "radial":
            return to_polar_deg(angles_deg)[0][:, None]
        return angles_deg[:, : self.dims]

    def angles_deg(self, points: Floats) -> Floats:
        return points if self.dims == 2 else np.column_stack([points, np.zeros(len(points))])

    def bins(self, points: Floats, across: int) -> Indices:
        """Each point's patch, of `across` along each coordinate."""
        index = np.clip((points - self.low_deg) / self.width_deg * across, 0, across - 1)
        return np.ravel_multi_index(tuple(index.astype(int).T), [across] * self.dims)

    def profile(self, pattern: Pattern, points: Floats) -> Floats:
        """A pattern as this domain sees it: a radial domain averages a map over phi."""
        if self.shape == "radial" and pattern.shape == "map":
            rings = lattice([points[:, 0], _AZIMUTHS_DEG])
            return pattern(from_polar_deg(*rings.T)).reshape(len(points), -1).mean(axis=1)
        return pattern(self.angles_deg(points))

    def toward(self, pattern: Pattern, angles_deg: Floats) -> Floats:
        """A pattern's power toward real directions. A cut stands for the domain's coordinate."""
        return pattern(
            self.angles_deg(self.points(angles_deg)) if pattern.shape == "cut" else angles_deg
        )

    def tabulated(
        self, function: Callable[[Floats], Floats], margin: float = 0.0
    ) -> Callable[[Floats], Floats]:
        """A cheap stand-in for a costly function: a spline on a fine grid, constant beyond it."""
        count = max(_LINE_KNOTS, self.grid_points) if self.dims == 1 else _MAP_SIDE_KNOTS
        axes = self.axes(count, margin + _SPARE_KNOTS / count)
        table = scipy.ndimage.spline_filter(function(lattice(axes)).reshape([count] * self.dims))
        start, step = np.array([(axis[0], axis[1] - axis[0]) for axis in axes]).T

        def stand_in(points: Floats) -> Floats:
            index = np.clip((points - start) / step, 0, count - 1).T
            return scipy.ndimage.map_coordinates(table, index, prefilter=False, mode="mirror")

        return stand_in

    def detail_deg(self, power: Callable[[Floats], Floats]) -> float:
        """The width of a pattern's lobes, along the axis on which they are narrowest."""
        count = _DETAIL_LINE_POINTS if self.dims == 1 else _DETAIL_MAP_SIDE_POINTS
        table = power(lattice(self.axes(count))).reshape([count] * self.dims)
        amplitude = np.sqrt(np.maximum(table, 0))
        widths = np.array([lobe_steps(amplitude, axis) for axis in range(self.dims)]) / (count - 1)
        return float(np.min(widths * self.width_deg))

    def covered(self, sampled: Floats, points: Floats | None = None) -> Mask:
        """Which points lie among the sampled ones, and not in a hole between them."""
        points = self.grid if points is None else points
        slack = 0.5 / (self.grid_points - 1)
        at, known = ((p - self.low_deg) / self.width_deg for p in (points, sampled))
        if not len(known):
            return np.zeros(len(at), dtype=bool)
        if self.dims == 2:
            return _covered_in_plane(at, known, max(slack, _MAP_REACH / np.sqrt(len(known))))
        known, at = np.unique(known), at[:, 0]
        if self.shape == "radial":
            # The pattern is even, so the axis lies between the nearest sample and its mirror image.
            known = np.r_[-known[0] - 2 * self.low_deg / self.width_deg, known]
        after = np.searchsorted(known, at)
        left, right = known[np.maximum(after - 1, 0)], known[np.minimum(after, len(known) - 1)]
        widest = np.clip(_LINE_HOLE_SPACINGS / len(known), *_LINE_HOLE_SHARES)
        between = (left <= at) & (at <= right) & (right - left <= widest)
        return between | (np.minimum(np.abs(at - left), np.abs(at - right)) <= slack)


def _covered_in_plane(at: Floats, known: Floats, slack: float) -> Mask:
    known = np.unique(np.round(known * _MESH_STEPS), axis=0) / _MESH_STEPS
    near = np.asarray(scipy.spatial.KDTree(known).query(at)[0]) <= slack
    try:
        mesh = scipy.spatial.Delaunay(known)
    except (scipy.spatial.QhullError, ValueError):
        return near
    # A triangle with a long side bridges a hole or a bay.
    corners = known[mesh.simplices]
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    triangle = mesh.find_simplex(at)
    widest = np.clip(_MAP_HOLE_SPACINGS / np.sqrt(len(known)), *_MAP_HOLE_SHARES)
    return near | ((triangle >= 0) & (longest[triangle] <= widest))
