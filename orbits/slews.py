"""Turns away from a nominal attitude, as rotation vectors in degrees, and slews between them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orbits.arrays import Floats, Mask, norm

# The ramps are sized for this share of the acceleration, so that the iteration need not be exact.
_RAMP_SHARE, _ITERATIONS = 0.98, 12
# Where turning about a moving axis would take more, the ramps still get this share, and may fail.
_LEAST_RAMP_SHARE = 0.3
# A ramp lasts at least as long as changing the top rate by this share would.
_LEAST_RAMP = 0.02
_RAMP_PROBES = 8


class SlewLimits(NamedTuple):
    offset_deg: float
    rate_deg_s: float
    accel_deg_s2: float


class Turning(NamedTuple):
    """A rotation vector and its derivative, each (n, 3) or (3,)."""

    turn_deg: Floats
    rate_deg_s: Floats


AT_REST = Turning(np.zeros(3), np.zeros(3))


def turn_onto_deg(direction: Floats, sight: Floats) -> Floats:
    """The shortest rotation that lays each unit `direction` on `sight`; (..., 3)."""
    axis = np.cross(direction, sight)
    sine = norm(axis)
    angle_deg = np.degrees(np.arctan2(sine, np.sum(direction * sight, axis=-1)))
    return axis * (angle_deg / np.maximum(sine, 1e-300))[..., None]


def swerve_deg_s2(offset_deg: Floats, rate_deg_s: Floats) -> Floats:
    """The most by which a body's angular acceleration exceeds that of its rotation vector r.

    The body's rate is w = J(r) r', where J, the Jacobian of the rotation group, stretches nothing.
    So |w| <= |r'| and |w'| <= |r''| + |J' r'|. The last term leads with r' x (r x r') / 6, and
    stays below |r| |r'|^2 / 6 up to half a turn, in radians.
    """
    return offset_deg * np.radians(rate_deg_s) ** 2 / 6


def within(limits: SlewLimits, turning: Turning, accel_deg_s2: Floats) -> Mask:
    """Whether a rotation vector with these two derivatives keeps the body within the limits."""
    offset_deg, rate_deg_s = norm(turning.turn_deg), norm(turning.rate_deg_s)
    most_deg_s2 = norm(accel_deg_s2) + swerve_deg_s2(offset_deg, rate_deg_s)
    return (
        (offset_deg <= limits.offset_deg)
        & (rate_deg_s <= limits.rate_deg_s)
        & (most_deg_s2 <= limits.accel_deg_s2)
    )


@dataclass(frozen=True)
class Slews:
    """n slews, each of which ramps to a steady rate, coasts, and ramps to the rate at its end.

    With ramps of t0 and t1, a slew of T from r0, v0 to r1, v1 coasts at

        c = (r1 - r0 - v0 t0 / 2 - v1 t1 / 2) / (T - t0 / 2 - t1 / 2).

    Vectors are (n, 3), and times (n, 1).
    """

    start: Turning
    end: Turning
    duration_s: Floats
    first_ramp_s: Floats
    last_ramp_s: Floats
    coast_deg_s: Floats

    @staticmethod
    def between(start: Turning, end: Turning, duration_s: Floats, limits: SlewLimits) -> "Slews":
        """They meet both ends exactly. `keep` tells which of them keep the limits too."""
        total_s = duration_s[:, None]
        r0, v0, r1, v1 = (np.broadcast_to(each, (len(total_s), 3)) for each in (*start, *end))
        ends_deg = np.maximum(norm(r0), norm(r1))
        ends_deg_s = np.maximum(norm(v0), norm(v1))
        most_deg_s2, coast = limits.accel_deg_s2, (r1 - r0) / total_s
        for _ in range(_ITERATIONS):
            top_deg_s = np.maximum(ends_deg_s, norm(coast))
            reach_deg = ends_deg + ends_deg_s**2 / (2 * most_deg_s2)
            left_deg_s2 = most_deg_s2 - swerve_deg_s2(reach_deg, top_deg_s)
            ramp_deg_s2 = _RAMP_SHARE * np.maximum(left_deg_s2, _LEAST_RAMP_SHARE * most_deg_s2)
            changes_deg_s = np.stack([norm(coast - v0), norm(v1 - coast)])
            ramps_s = np.maximum(changes_deg_s, _LEAST_RAMP * top_deg_s + 1e-15) / ramp_deg_s2
            ramps_s *= np.minimum(duration_s / ramps_s.sum(axis=0), 1)
            t0, t1 = ramps_s[..., None]
            coast = (r1 - r0 - (v0 * t0 + v1 * t1) / 2) / (total_s - (t0 + t1) / 2)
        return Slews(Turning(r0, v0), Turning(r1, v1), total_s, t0, t1, coast)

    def turn_deg(self, elapsed_s: Floats) -> Floats:
        """At m times into each slew: (n, m) to (n, m, 3)."""
        t0, t1, coast = self.first_ramp_s, self.last_ramp_s, self.coast_deg_s
        first_s = t0 / 2 * (1 - (1 - np.clip(elapsed_s / t0, 0, 1)) ** 2)
        last_s = t1 / 2 * np.clip((elapsed_s - self.duration_s) / t1 + 1, 0, 1) ** 2
        return (
            self.start.turn_deg[:, None]
            + coast[:, None] * elapsed_s[..., None]
            + (self.start.rate_deg_s - coast)[:, None] * first_s[..., None]
            + (self.end.rate_deg_s - coast)[:, None] * last_s[..., None]
        )

    def keep(self, limits: SlewLimits) -> Mask:
        """The rate is highest at a ramp's end, and the offset on a ramp, as a coast is straight."""
        rates = np.stack([self.start.rate_deg_s, self.coast_deg_s, self.end.rate_deg_s])
        ramps_s = np.stack([self.first_ramp_s[:, 0], self.last_ramp_s[:, 0]])
        changes_deg_s = norm(np.diff(rates, axis=0))
        shares = np.linspace(0, 1, _RAMP_PROBES + 1)
        probes_s = np.hstack(
            [shares * self.first_ramp_s, self.duration_s - shares * self.last_ramp_s]
        )
        # A parabola leaves its chord by a h^2 / 8.
        sag_deg = (changes_deg_s * ramps_s).max(axis=0) / (8 * _RAMP_PROBES**2)
        reach_deg = norm(self.turn_deg(probes_s)).max(axis=1) + sag_deg
        top_deg_s = norm(rates).max(axis=0)
        most_deg_s2 = (changes_deg_s / ramps_s).max(axis=0) + swerve_deg_s2(reach_deg, top_deg_s)
        return (
            (reach_deg <= limits.offset_deg)
            & (top_deg_s <= limits.rate_deg_s)
            & (most_deg_s2 <= limits.accel_deg_s2)
        )
