"""An end of a link on the ground."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orbits.arrays import Floats, States
from orbits.checks import check_number
from orbits.constants import EARTH_RADIUS_KM, EARTH_SQUARED_ECCENTRICITY
from orbits.frames import rotation
from orbits.horizon import Horizon
from orbits.refraction import refracted
from orbits.trajectory import Trajectory


@dataclass(frozen=True)
class Site(Trajectory):
    """WGS84 coordinates. Its body axes are east, north and up.

    With `refraction`, sources appear where a radio ray from them arrives. `horizon` is its skyline,
    which the screen `AboveHorizon` applies.
    """

    latitude_deg: float
    longitude_deg: float
    height_m: float = 0.0
    refraction: bool = False
    horizon: Horizon | None = None
    frame = "ITRF"

    def __post_init__(self) -> None:
        check_number("latitude_deg", self.latitude_deg, -90, 90)
        check_number("longitude_deg", self.longitude_deg, -180, 360)
        check_number("height_m", self.height_m, -500, 50_000)

    @cached_property
    def _axes_itrf(self) -> Floats:
        lat, lon = np.radians([self.latitude_deg, self.longitude_deg])
        east = np.array([-np.sin(lon), np.cos(lon), 0.0])
        up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        return np.array([east, np.cross(up, east), up])

    @cached_property
    def position_itrf_km(self) -> Floats:
        """(N + h) up, less N e^2 sin(latitude) along z; N = a / sqrt(1 - e^2 sin^2(latitude))."""
        up = self._axes_itrf[2]
        normal_km = EARTH_RADIUS_KM / np.sqrt(1 - EARTH_SQUARED_ECCENTRICITY * up[2] ** 2)
        return up * (
            normal_km * np.array([1, 1, 1 - EARTH_SQUARED_ECCENTRICITY]) + self.height_m / 1e3
        )

    def native_states(self, utc_s: Floats) -> States:
        return np.tile(self.position_itrf_km, (len(utc_s), 1)), np.zeros((len(utc_s), 3))

    def body_axes(self, utc_s: Floats, frame: str, position_km: Floats, velocity: Floats) -> Floats:
        return self._axes_itrf @ rotation(frame, "ITRF", utc_s)

    def apparent(self, local: Floats) -> Floats:
        """Where a source is seen that lies along vectors (n, 3) in body axes; lengths are kept."""
        return refracted(local, self.height_m) if self.refraction else local


def air_mass(elevation_deg: Floats) -> Floats:
    """Kasten and Young's formula: 1 at the zenith, and finite at the horizon."""
    above_deg = np.maximum(elevation_deg, 0.0)
    return 1 / (np.sin(np.radians(above_deg)) + 0.50572 * (above_deg + 6.07995) ** -1.6364)
