"""The path that the calibrator is to trace through the beam: a cross, a raster or a spiral."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import scipy

from orbits.arrays import Floats
from orbits.slews import SlewLimits
from reconstruction.directions import to_polar_deg
from reconstruction.domain import Domain

#: The path keeps this share of the sector from its edges, so that no rounding puts a reading out.
INSET = 1e-3
# A power pattern has no detail finer than half the resolution, wavelength over size. Readings lie
# twice as close as that. Under a beam that fills the sector, its width sets both spacings.
_LINES_PER_RESOLUTION, _READINGS_PER_RESOLUTION = 2, 4
_FEWEST_LINE_GAPS, _FEWEST_READING_GAPS = 6, 20
# A spiral spends these shares of the acceleration on bending, and on changing speed.
_BENDING_SHARE, _SPEEDING_SHARE = 0.85, 0.3
_POINTS_PER_LAP, _LINE_PROBES = 180, 2001


@dataclass(frozen=True)
class Leg:
    """A stretch of the path that is swept without a pause, in `duration_s` at the least.

    `curve` gives angles along and off the cut, (..., 2). Its argument runs evenly in time from
    `first` to `last`.
    """

    curve: Callable[[Floats], Floats]
    duration_s: float
    first: float = 0.0
    last: float = 1.0

    def angles_deg(self, share: Floats) -> Floats:
        return self.curve(self.first + share * (self.last - self.first))

    def reversed(self) -> "Leg":
        return replace(self, first=self.last, last=self.first)

    def slowed(self, factor: float) -> "Leg":
        return replace(self, duration_s=factor * self.duration_s)

    def split(self, parts: int) -> list["Leg"]:
        edges = np.linspace(self.first, self.last, parts + 1).tolist()
        return [Leg(self.curve, self.duration_s / parts, *ends) for ends in pairwise(edges)]


class Path:
    """`resolution_deg` is along the cut and across it, and `interval_s` lies between readings.

    `sampled_deg_s` is the speed past which the readings would lie too far apart.
    """

    def __init__(
        self, domain: Domain, resolution_deg: Floats, interval_s: float, smear_deg_s: float
    ) -> None:
        self.domain = domain
        sectors_deg = np.zeros((2, 2))
        sectors_deg[: domain.dims] = domain.sectors_deg
        if domain.shape == "radial" and not sectors_deg[0, 0]:
            # Both flanks, so that a pointing error shows.
            sectors_deg[0, 0] = -sectors_deg[0, 1]
        width_deg = np.ptp(sectors_deg, axis=1)
        self._low_deg, self._high_deg = (sectors_deg + INSET * np.outer(width_deg, [1, -1])).T
        self._cone_deg = domain.max_cone_deg - INSET * width_deg.max()
        self._gap_deg = np.minimum(
            resolution_deg / _LINES_PER_RESOLUTION, width_deg / _FEWEST_LINE_GAPS
        )
        reading_gap_deg = np.minimum(
            resolution_deg / _READINGS_PER_RESOLUTION, width_deg / _FEWEST_READING_GAPS
        )
        self.sampled_deg_s = np.minimum(reading_gap_deg / interval_s, smear_deg_s)

    @property
    def reach_deg(self) -> float:
        """How far from the boresight the path can lie."""
        corner_deg = np.maximum(np.abs(self._low_deg), np.abs(self._high_deg))
        return min(float(np.hypot(*corner_deg)), self._cone_deg)

    @property
    def crossing_deg(self) -> Floats:
        """The boresight, or on an axis whose sector lies to one side of it, the middle."""
        holds = (self._low_deg <= 0) & (self._high_deg >= 0)
        return np.where(holds, 0.0, (self._low_deg + self._high_deg) / 2)

    def legs(self, kind: str, limits: SlewLimits) -> list[Leg]:
        """As fast as the limits and the readings allow while the calibrator stands still."""
        if kind == "spiral":
            return self._spiral(limits)
        if kind == "raster":
            turn_s = 2 * limits.rate_deg_s / limits.accel_deg_s2
            return min(
                (self._raster(axis, limits) for axis in (0, 1)),
                key=lambda legs: sum(leg.duration_s + min(turn_s, leg.duration_s) for leg in legs),
            )
        arms = (self._line(axis, self.crossing_deg, limits) for axis in range(self.domain.dims))
        return [arm for arm in arms if arm]

    def _line(self, axis: int, through_deg: Floats, limits: SlewLimits) -> Leg | None:
        """Its part within the cone. A length L takes L / v + 2 v / a with its run-up and braking,
        which is least at v = sqrt(a L / 2).
        """
        points_deg = np.tile(through_deg, (_LINE_PROBES, 1))
        points_deg[:, axis] = np.linspace(self._low_deg[axis], self._high_deg[axis], _LINE_PROBES)
        points_deg = points_deg[to_polar_deg(points_deg)[0] <= self._cone_deg]
        if len(points_deg) < 2:
            return None
        start_deg, travel_deg = points_deg[0], points_deg[-1] - points_deg[0]
        length_deg = float(travel_deg[axis])
        quickest_deg_s = math.sqrt(limits.accel_deg_s2 * length_deg / 2)
        speed_deg_s = min(limits.rate_deg_s, quickest_deg_s, float(self.sampled_deg_s[axis]))
        return Leg(
            lambda share: start_deg + share[..., None] * travel_deg, length_deg / speed_deg_s
        )

    def _raster(self, axis: int, limits: SlewLimits) -> list[Leg]:
        across = 1 - axis
        gaps = math.ceil((self._high_deg - self._low_deg)[across] / self._gap_deg[across])
        lines = (
            self._line(axis, through_deg, limits)
            for through_deg in np.linspace(self._low_deg, self._high_deg, gaps + 1)
        )
        return [line for line in lines if line]

    def _spiral(self, limits: SlewLimits) -> list[Leg]:
        """Archimedes' spiral, stretched to the largest ellipse in the sector, on which it ends.

        Where its radius of curvature is R, the speed is at most sqrt(a R). It changes by
        v dv/ds <= a, so that v^2 is the largest function below that bound with a slope of 2 a.
        """
        centre_deg = (self._low_deg + self._high_deg) / 2
        room_deg = self._cone_deg - float(np.hypot(*centre_deg))
        if room_deg <= 0:
            return []
        radii_deg = np.minimum((self._high_deg - self._low_deg) / 2, room_deg)
        laps = math.ceil((radii_deg / self._gap_deg).max())
        lap = np.linspace(0, laps + 1, (laps + 1) * _POINTS_PER_LAP + 1)
        # The radius grows steadily, and comes to rest without a kink during the last two laps.
        radius = (lap - np.maximum(lap - laps + 1, 0) ** 2 / 4) / laps
        heading = np.column_stack([np.cos(2 * np.pi * lap), np.sin(2 * np.pi * lap)])
        points_deg = centre_deg + radii_deg * radius[:, None] * heading

        tangent = np.gradient(points_deg, lap, axis=0, edge_order=2)
        bend = np.gradient(tangent, lap, axis=0, edge_order=2)
        swept = np.abs(tangent[:, 0] * bend[:, 1] - tangent[:, 1] * bend[:, 0])
        stride_deg = np.hypot(*tangent.T)
        top_deg_s = np.minimum(
            limits.rate_deg_s, 1 / np.hypot(*(tangent / self.sampled_deg_s).T) * stride_deg
        )
        squared = np.minimum(
            top_deg_s**2, _BENDING_SHARE * limits.accel_deg_s2 * stride_deg**3 / swept
        )
        along_deg = scipy.integrate.cumulative_trapezoid(stride_deg, lap, initial=0)
        gain = 2 * _SPEEDING_SHARE * limits.accel_deg_s2 * along_deg
        squared = np.minimum.accumulate(squared - gain) + gain
        squared = np.minimum.accumulate((squared + gain)[::-1])[::-1] - gain
        time_s = scipy.integrate.cumulative_trapezoid(squared**-0.5, along_deg, initial=0)
        return [
            Leg(scipy.interpolate.CubicSpline(time_s / time_s[-1], points_deg), float(time_s[-1]))
        ]
