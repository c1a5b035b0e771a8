"""Where a ray from a satellite meets the Earth."""

import numpy as np

from orbits.arrays import Floats, dot
from orbits.constants import EARTH_FLATTENING, EARTH_RADIUS_KM

_RADII_KM = EARTH_RADIUS_KM * np.array([1, 1, 1 - EARTH_FLATTENING])


def ground_points_deg(origin_itrf_km: Floats, toward_itrf: Floats) -> Floats:
    """Longitude and geodetic latitude on WGS84, (n, 2), of rays (n, 3); NaN where one misses.

    Divided by the radii, the ellipsoid is the unit sphere, and the ray o + t d meets it first at
    t = (-o.d - sqrt((o.d)^2 - |d|^2 (|o|^2 - 1))) / |d|^2. The normal there is along p / radii^2.
    """
    origin, toward = origin_itrf_km / _RADII_KM, toward_itrf / _RADII_KM
    along, length = toward @ origin, dot(toward, toward)
    square = along**2 - length * (origin @ origin - 1)
    reach = (-along - np.sqrt(np.where((square >= 0) & (along < 0), square, np.nan))) / length
    x, y, z = ((origin + reach[:, None] * toward) / _RADII_KM).T
    return np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))
