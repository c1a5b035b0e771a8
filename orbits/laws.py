"""Attitude laws beyond LVLH and Sun yaw steering, and fixed offsets from any law."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orbits.arrays import Floats, dot, norm
from orbits.attitude import Attitude, Steered, euler_quaternions
from orbits.constants import (
    EARTH_RADIUS_KM,
    EARTH_RATE_RAD_S,
    EARTH_SQUARED_ECCENTRICITY,
)
from orbits.frames import rotation
from orbits.site import Site
from orbits.steering import Motion, axes_from_x
from orbits.trajectory import Span

# Below the ellipsoid's least radius of curvature, so a normal this long changes by less than the
# position does.
_NORMAL_KM = 6300.0
# Each step gains a factor of e^2, which leaves under 1e-11 rad.
_NORMAL_STEPS = 4


def _pole(utc_s: Floats, frame: str) -> Floats:
    return rotation("TEME", frame, utc_s)[:, :, 2]


def _normal_km(position_km: Floats, pole: Floats) -> Floats:
    """The upward normal of the WGS84 ellipsoid that passes through each position; (n, 3).

    It meets the polar axis N e^2 sin(latitude) below the centre, where
    N = a / sqrt(1 - e^2 sin^2(latitude)). That is iterated from the geocentric latitude.
    """
    up_km = position_km
    for _ in range(_NORMAL_STEPS):
        sine = dot(up_km, pole) / norm(up_km)
        curvature_km = EARTH_RADIUS_KM / np.sqrt(1 - EARTH_SQUARED_ECCENTRICITY * sine**2)
        up_km = position_km + (curvature_km * EARTH_SQUARED_ECCENTRICITY * sine)[:, None] * pole
    return up_km * (_NORMAL_KM / norm(up_km))[:, None]


def _turned_axes(quaternion: Floats) -> Floats:
    """As rows, where a scalar-last quaternion takes the axes."""
    from scipy.spatial.transform import Rotation

    return Rotation.from_quat(quaternion).as_matrix().T


class Geodetic(Steered):
    """Body z is the ellipsoid's normal, and x is as near the inertial velocity as that allows."""

    def guides(self, utc_s: Floats, frame: str, km: Floats, km_s: Floats) -> tuple[Floats, Floats]:
        return _normal_km(km, _pole(utc_s, frame)), km_s

    def guide_changes(self, motion: Motion) -> tuple[Floats, Floats]:
        return motion.position_km, motion.velocity_km_s


class ZeroDoppler(Steered):
    """Body x is the velocity relative to the turning Earth, and z is near the ellipsoid's normal.

    So all that rests on the ground in the y-z plane has no Doppler shift.
    """

    def guides(self, utc_s: Floats, frame: str, km: Floats, km_s: Floats) -> tuple[Floats, Floats]:
        pole = _pole(utc_s, frame)
        return km_s - EARTH_RATE_RAD_S * np.cross(pole, km), _normal_km(km, pole)

    def guide_changes(self, motion: Motion) -> tuple[Floats, Floats]:
        return motion.velocity_km_s + EARTH_RATE_RAD_S * motion.position_km, motion.position_km

    def axes(self, utc_s: Floats, frame: str, position_km: Floats, velocity_km_s: Floats) -> Floats:
        return axes_from_x(*self.guides(utc_s, frame, position_km, velocity_km_s))


@dataclass(frozen=True)
class Tracking(Steered):
    """Body -z points at a site, seen or not, and x is as near the inertial velocity as it can."""

    site: Site

    def guides(self, utc_s: Floats, frame: str, km: Floats, km_s: Floats) -> tuple[Floats, Floats]:
        return km - self.site.states(utc_s, frame)[0], km_s

    def guide_changes(self, motion: Motion) -> tuple[Floats, Floats]:
        site_km_s = EARTH_RATE_RAD_S * norm(self.site.position_itrf_km)
        return motion.position_km + site_km_s * motion.time_s, motion.velocity_km_s


@dataclass(frozen=True)
class Inertial(Attitude):
    """At rest among the stars. The scalar-last quaternion turns GCRF's axes onto the body's."""

    quaternion: tuple[float, float, float, float]

    def axes(self, utc_s: Floats, frame: str, position_km: Floats, velocity_km_s: Floats) -> Floats:
        return _turned_axes(np.array(self.quaternion)) @ rotation(frame, "GCRF", utc_s)


@dataclass(frozen=True)
class Offset(Attitude):
    """A law, then yaw about z, pitch about the new y and roll about the new x; right-handed."""

    law: Attitude
    roll_deg: float = 0.0
    pitch_deg: float = 0.0
    yaw_deg: float = 0.0

    @cached_property
    def body_in_law(self) -> Floats:
        """The body axes as rows, in the law's."""
        angles_deg = np.array([self.yaw_deg, self.pitch_deg, self.roll_deg])
        return _turned_axes(euler_quaternions("ZYX", angles_deg))

    def axes(self, utc_s: Floats, frame: str, position_km: Floats, velocity_km_s: Floats) -> Floats:
        return self.body_in_law @ self.law.axes(utc_s, frame, position_km, velocity_km_s)

    def valid_spans(self, start_s: float, end_s: float) -> list[Span]:
        return self.law.valid_spans(start_s, end_s)


def without_offset(attitude: Attitude, antenna_axes: Floats) -> tuple[Attitude, Floats]:
    """The bare law, and the antenna's axes in that law's."""
    if isinstance(attitude, Offset):
        return without_offset(attitude.law, antenna_axes @ attitude.body_in_law)
    return attitude, antenna_axes


def is_along_z(direction: Floats) -> bool:
    """Whether a unit vector is on the yaw axis, but for rounding."""
    return bool(np.hypot(direction[0], direction[1]) < 1e-12)
