"""A receiver on the ground."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orbits.arrays import Array
from orbits.constants import EARTH_FLATTENING, EARTH_RADIUS_KM
from orbits.frames import rotation
from orbits.trajectory import Trajectory


@dataclass(frozen=True)
class Site(Trajectory):
    """WGS84 coordinates. Its body axes are east, north and up."""

    latitude_deg: float
    longitude_deg: float
    height_m: float = 0.0
    frame = "ITRF"

    @cached_property
    def _axes_itrf(self) -> Array:
        lat, lon = np.radians([self.latitude_deg, self.longitude_deg])
        east = np.array([-np.sin(lon), np.cos(lon), 0.0])
        up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        return np.array([east, np.cross(up, east), up])

    @cached_property
    def position_itrf_km(self) -> Array:
        up = self._axes_itrf[2]
        squared_eccentricity = EARTH_FLATTENING * (2 - EARTH_FLATTENING)
        normal_km = EARTH_RADIUS_KM / np.sqrt(1 - squared_eccentricity * up[2] ** 2)
        return up * (normal_km * np.array([1, 1, 1 - squared_eccentricity]) + self.height_m / 1e3)

    def native_states(self, utc_s: Array) -> tuple[Array, Array]:
        return np.tile(self.position_itrf_km, (len(utc_s), 1)), np.zeros((len(utc_s), 3))

    def body_axes(self, utc_s: Array, frame: str, position_km: Array, velocity: Array) -> Array:
        return self._axes_itrf @ rotation(frame, "ITRF", utc_s)


def air_mass(elevation_deg: Array) -> Array:
    """Kasten and Young's formula: 1 at the zenith, and finite at the horizon."""
    above_deg = np.maximum(elevation_deg, 0.0)
    return 1 / (np.sin(np.radians(above_deg)) + 0.50572 * (above_deg + 6.07995) ** -1.6364)
