"""The skyline of a site."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orbits.arrays import Floats, first_true
from orbits.errors import OrbitInputError

# Lets a last azimuth be one turn after the first, whatever the rounding of their decimals.
_ROUNDING_DEG = 1e-9
# All azimuths meet at the zenith, so a wall that reaches it would ask for endless detail.
_HIGHEST_DETAIL_DEG = 80.0


@dataclass(frozen=True)
class Horizon:
    """Pairs of azimuth, from north through east, and elevation, in degrees.

    They go clockwise, once round at most, from any azimuth. Straight lines join them, and the last
    to the first. An azimuth given twice is a vertical edge. An error's `line` counts the pairs.
    """

    points_deg: tuple[tuple[float, float], ...]

    def __post_init__(self) -> None:
        if not self.points_deg:
            raise OrbitInputError("the horizon has no points; give azimuths with their elevations")
        for number, (azimuth, elevation) in enumerate(self.points_deg, 1):
            if not -360 <= azimuth <= 360:
                raise OrbitInputError(f"azimuth {azimuth:g} must be from -360 to 360 deg", number)
            if not -90 <= elevation <= 90:
                raise OrbitInputError(
                    f"elevation {elevation:g} must be from -90 to 90 deg; azimuth comes first",
                    number,
                )
        turned_deg = self._azimuths_deg[:-1] - self._azimuths_deg[0]
        if (row := first_true(turned_deg > 360 + _ROUNDING_DEG)) is not None:
            # The likely culprit is the last step backward, which was taken to pass through north.
            given_deg = [azimuth for azimuth, _ in self.points_deg[: row + 1]]
            culprit = int(max(np.flatnonzero(np.diff(given_deg) < 0) + 1, default=row))
            raise OrbitInputError(
                f"azimuth {given_deg[culprit]:g} follows {given_deg[culprit - 1]:g}; list the "
                "azimuths in rising order, once round",
                culprit + 1,
            )

    @cached_property
    def _azimuths_deg(self) -> Floats:
        """Never falling, and closed by the first point a turn later."""
        given_deg = np.array(self.points_deg, dtype=float)[:, 0]
        turns = np.ceil(np.maximum(-np.diff(given_deg, prepend=given_deg[0]), 0) / 360)
        rising_deg = given_deg + 360 * np.cumsum(turns)
        return np.append(rising_deg, max(rising_deg[0] + 360, rising_deg[-1]))

    @cached_property
    def _elevations_deg(self) -> Floats:
        return np.array([elevation for _, elevation in (*self.points_deg, self.points_deg[0])])

    def elevation_deg(self, azimuth_deg: Floats) -> Floats:
        first_deg = self._azimuths_deg[0]
        within_deg = first_deg + (azimuth_deg - first_deg) % 360
        return np.interp(within_deg, self._azimuths_deg, self._elevations_deg)

    @property
    def closing_gap_deg(self) -> float:
        """The azimuths from the last point on to the first."""
        return float(self._azimuths_deg[-1] - self._azimuths_deg[-2])

    @cached_property
    def detail_deg(self) -> float:
        """The least angle on the sky that parts two of its azimuths, at its greatest height."""
        gaps_deg = np.diff(self._azimuths_deg)
        highest_deg = np.clip(self._elevations_deg.max(), 0.0, _HIGHEST_DETAIL_DEG)
        return float(gaps_deg[gaps_deg > _ROUNDING_DEG].min() * np.cos(np.radians(highest_deg)))
