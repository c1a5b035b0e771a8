"""The region to reconstruct: its coordinates, its grid, and what a set of samples covers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reconstruction.arrays import Array
from reconstruction.directions import from_polar_deg, to_polar_deg
from reconstruction.patterns import Pattern

_AZIMUTHS_DEG = np.arange(0.0, 360.0, 5.0)


def lattice(axes: list[Array]) -> Array:
    """Every combination, as rows, the last axis running fastest."""
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


@dataclass(frozen=True)
class Domain:
    """`sectors_deg` has a (low, high) pair per coordinate: two for a map, else one."""

    shape: str
    sectors_deg: tuple[tuple[float, float], ...]
    grid_points: int
    max_cone_deg: float = 180.0

    @property
    def dims(self) -> int:
        return len(self.sectors_deg)

    @cached_property
    def low_deg(self) -> Array:
        return np.array(self.sectors_deg)[:, 0]

    @cached_property
    def width_deg(self) -> Array:
        return np.array(self.sectors_deg)[:, 1] - self.low_deg

    def axes(self, count: int = 0, margin: float = 0.0) -> list[Array]:
        return [
            np.linspace(
                low - margin * (high - low), high + margin * (high - low), count or self.grid_points
            )
            for low, high in self.sectors_deg
        ]

    @cached_property
    def grid(self) -> Array:
        return lattice(self.axes())

    @cached_property
    def judged(self) -> Array:
        """The grid points that a mean error refers to: all but a map's corners beyond the cone."""
        inside = to_polar_deg(self.angles_deg(self.grid))[0] <= self.max_cone_deg
        return inside if self.dims == 2 and inside.any() else np.ones_like(inside)

    def points(self, angles_deg: Array) -> Array:
        if self.shape == "radial":
            return to_polar_deg(angles_deg)[0][:, None]
        return angles_deg[:, : self.dims]

    def angles_deg(self, points: Array) -> Array:
        return points if self.dims == 2 else np.column_stack([points, np.zeros(len(points))])

    def profile(self, pattern: Pattern, points: Array) -> Array:
        """A pattern as this domain sees it: a radial domain averages a map over phi."""
        if self.shape == "radial" and pattern.shape == "map":
            rings = lattice([points[:, 0], _AZIMUTHS_DEG])
            return pattern(from_polar_deg(*rings.T)).reshape(len(points), -1).mean(axis=1)
        return pattern(self.angles_deg(points))

    def toward(self, pattern: Pattern, angles_deg: Array) -> Array:
        """A pattern's power toward real directions. A cut stands for the domain's coordinate."""
        return pattern(
            self.angles_deg(self.points(angles_deg)) if pattern.shape == "cut" else angles_deg
        )

    def tabulated(
        self, function: Callable[[Array], Array], margin: float = 0.0
    ) -> Callable[[Array], Array]:
        """A cheap stand-in for a costly function: a spline on a fine grid, constant beyond it."""
        from scipy import ndimage

        count = max(2049, self.grid_points) if self.dims == 1 else 129
        axes = self.axes(count, margin + 8 / count)
        table = ndimage.spline_filter(function(lattice(axes)).reshape([count] * self.dims))
        start, step = np.array([(axis[0], axis[1] - axis[0]) for axis in axes]).T

        def stand_in(points: Array) -> Array:
            index = np.clip((points - start) / step, 0, count - 1).T
            return ndimage.map_coordinates(table, index, prefilter=False, mode="mirror")

        return stand_in

    def covered(self, sampled: Array, points: Array | None = None) -> Array:
        """Which points lie among the sampled ones, and not in a hole between them."""
        points = self.grid if points is None else points
        slack = 0.5 / (self.grid_points - 1)
        at, known = ((p - self.low_deg) / self.width_deg for p in (points, sampled))
        if not len(known):
            return np.zeros(len(at), dtype=bool)
        if self.dims == 2:
            return _covered_in_plane(at, known, slack)
        known, at = np.unique(known), at[:, 0]
        if self.shape == "radial":
            # The pattern is even, so the axis lies between the nearest sample and its mirror image.
            known = np.r_[-known[0] - 2 * self.low_deg / self.width_deg, known]
        after = np.searchsorted(known, at)
        left, right = known[np.maximum(after - 1, 0)], known[np.minimum(after, len(known) - 1)]
        widest = np.clip(2.5 / len(known), 0.15, 0.35)
        between = (left <= at) & (at <= right) & (right - left <= widest)
        return between | (np.minimum(np.abs(at - left), np.abs(at - right)) <= slack)


def _covered_in_plane(at: Array, known: Array, slack: float) -> Array:
    from scipy.spatial import Delaunay, KDTree, QhullError

    known = np.unique(np.round(known * 256), axis=0) / 256
    near = KDTree(known).query(at)[0] <= slack
    try:
        mesh = Delaunay(known)
    except (QhullError, ValueError):
        return near
    # A triangle with a long side bridges a hole or a bay.
    corners = known[mesh.simplices]
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    triangle = mesh.find_simplex(at)
    widest = np.clip(3 / np.sqrt(len(known)), 0.2, 0.45)
    return near | ((triangle >= 0) & (longest[triangle] <= widest))
