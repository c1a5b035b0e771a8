"""How an end's body is turned, and how an antenna sits on it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from orbits.arrays import Floats, dot, first_true, norm, unit
from orbits.ephemeris import Arc
from orbits.errors import OrbitInputError
from orbits.frames import KNOWN_FRAMES, earth_frame, lvlh_axes, rotation
from orbits.interpolation import gaps_after, interpolate, stretches
from orbits.site import Site
from orbits.steering import Motion, axes_from_z
from orbits.sun import sun_position_km
from orbits.timescales import to_tai_s
from orbits.trajectory import Span, overlap

DIRECTIONS = {
    "ahead": (1.0, 0.0, 0.0),
    "behind": (-1.0, 0.0, 0.0),
    "left": (0.0, 1.0, 0.0),
    "right": (0.0, -1.0, 0.0),
    "zenith": (0.0, 0.0, 1.0),
    "nadir": (0.0, 0.0, -1.0),
}
#: Orbit frames that attitude may be given from, as rows in (S, W, R).
LOCAL_FRAMES = {
    "LVLH": np.eye(3),
    "CCSDS LVLH": np.diag([1.0, -1.0, -1.0]),
    "RSW": np.array([[0.0, 0.0, 1.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]]),
}
_LOCAL_ALIASES = {"VVLH": "CCSDS LVLH", "RTN": "RSW", "QSW": "RSW", "RIC": "RSW"}
#: Turns a sequence such as "312" into "ZXY".
AXIS_LETTERS = str.maketrans("123", "XYZ")
KNOWN_REFERENCES = f"LVLH, CCSDS LVLH, RSW, {KNOWN_FRAMES}"
# A longer turn between two rows could as well have gone the other way round.
_LONGEST_TURN_DEG = 90.0
# Rounding to three decimals stays within this of unit length; a wrong column seldom does.
LENGTH_TOLERANCE = 0.01
# The Earth's speed round the Sun, at its highest.
_SUN_KM_S = 31.0

Direction = str | tuple[float, float, float]


def reference_frame(name: str) -> str | None:
    """Our name for a frame that attitude may be given from, or None if it is not supported."""
    plain = " ".join(name.upper().replace("_", " ").split())
    return plain if plain in LOCAL_FRAMES else _LOCAL_ALIASES.get(plain) or earth_frame(plain)


def _vector(direction: Direction) -> Floats:
    if isinstance(direction, str):
        if direction not in DIRECTIONS:
            raise OrbitInputError(f"the direction {direction!r} is not one of {list(DIRECTIONS)}")
        return np.array(DIRECTIONS[direction])
    if np.shape(direction) != (3,):
        raise OrbitInputError(f"the direction {direction!r} must have three components")
    return np.array(direction, dtype=float)


def antenna_axes(boresight: Direction, cut_axis: Direction) -> Floats:
    """Rows x (boresight), y (cut axis made orthogonal) and z, in body axes; shape (3, 3).

    A direction is a vector, or "ahead", "behind", "left", "right", "zenith" or "nadir".
    """
    x, y = unit(_vector(boresight)), unit(_vector(cut_axis))
    y = y - dot(x, y) * x
    if not norm(y) > 1e-6:
        raise OrbitInputError(
            f"boresight {boresight!r} and cut_axis {cut_axis!r} must be two non-zero directions "
            "that are not parallel"
        )
    return np.array([x, unit(y), np.cross(x, unit(y))])


class Attitude(ABC):
    @abstractmethod
    def axes(self, utc_s: Floats, frame: str, position_km: Floats, velocity_km_s: Floats) -> Floats:
        """The body axes as rows, in `frame`; shape (n, 3, 3). NaN where they are unknown."""

    def valid_spans(self, start_s: float, end_s: float) -> list[Span]:
        return [(start_s, end_s)]


class Lvlh(Attitude):
    """Body x is ahead, y the orbit normal (left), and z the zenith."""

    def axes(self, utc_s: Floats, frame: str, position_km: Floats, velocity_km_s: Floats) -> Floats:
        return lvlh_axes(position_km, velocity_km_s)


@dataclass(frozen=True)
class OnGround(Attitude):
    """Body x is east, y north, and z up."""

    site: Site

    def axes(self, utc_s: Floats, frame: str, position_km: Floats, velocity_km_s: Floats) -> Floats:
        return self.site.body_axes(utc_s, frame, position_km, velocity_km_s)


class Steered(Attitude):
    """A law that lays one axis on a vector, and another as near a second vector as it can.

    Those are z and x, unless the law says otherwise in `axes`.
    """

    @abstractmethod
    def guides(self, utc_s: Floats, frame: str, km: Floats, km_s: Floats) -> tuple[Floats, Floats]:
        """The exact vector and the near one for a body's states, each (n, 3) and of any length."""

    @abstractmethod
    def guide_changes(self, motion: Motion) -> tuple[Floats, Floats]:
        """The most that each vector can change, which the sieve relies on."""

    def axes(self, utc_s: Floats, frame: str, position_km: Floats, velocity_km_s: Floats) -> Floats:
        return axes_from_z(*self.guides(utc_s, frame, position_km, velocity_km_s))


class YawSteering(Steered):
    """Body z stays at the zenith and x turns toward the Sun, with no limit on the yaw rate.

    `orbits.yaw_turns` tells where real spacecraft can't follow.
    """

    def guides(self, utc_s: Floats, frame: str, km: Floats, km_s: Floats) -> tuple[Floats, Floats]:
        return km, sun_position_km(utc_s, frame) - km

    def guide_changes(self, motion: Motion) -> tuple[Floats, Floats]:
        return motion.position_km, motion.position_km + _SUN_KM_S * motion.time_s


@dataclass(frozen=True)
class AttitudeArc(Arc):
    """Scalar-last quaternions that turn the axes of `reference` onto the body axes."""

    reference: str
    quaternions: Floats
    points: int

    def body_in_reference(self, tai_s: Floats) -> Floats:
        from scipy.spatial.transform import Rotation, Slerp

        tai_s = np.clip(tai_s, self.tai_s[0], self.tai_s[-1])
        if self.points <= 2:
            turns = Slerp(self.tai_s, Rotation.from_quat(self.quaternions))(tai_s)
        else:
            turns = Rotation.from_quat(
                interpolate(self.tai_s, self.quaternions, None, self.points, tai_s)[0]
            )
        return turns.as_matrix().swapaxes(1, 2)


def attitude_arcs(
    tai_s: Floats,
    quaternions: Floats,
    reference: str,
    lines: list[int | None],
    usable_tai_s: Span = (-np.inf, np.inf),
    points: int = 2,
) -> list[AttitudeArc]:
    """Check a table in time order, and split it where it can't be interpolated."""
    lengths = norm(quaternions)
    if (row := first_true(~(np.abs(lengths - 1) < LENGTH_TOLERANCE))) is not None:
        raise OrbitInputError(
            f"the quaternion has length {lengths[row]:.4g}; it must be 1", lines[row]
        )
    quaternions = quaternions / lengths[:, None]
    closeness = dot(quaternions[1:], quaternions[:-1])
    quaternions[1:] *= np.cumprod(np.where(closeness < 0, -1.0, 1.0))[:, None]
    gap = gaps_after(tai_s) | (np.abs(closeness) < np.cos(np.radians(_LONGEST_TURN_DEG / 2)))
    return [
        AttitudeArc(tai_s[run], usable_tai_s, reference, quaternions[run], points)
        for run in stretches(gap)
    ]


def euler_quaternions(sequence: str, angles_deg: Floats) -> Floats:
    """Turns about the moving axes named in `sequence`, such as "ZYX"."""
    from scipy.spatial.transform import Rotation

    return Rotation.from_euler(sequence.upper(), angles_deg, degrees=True).as_quat()


@dataclass(frozen=True)
class AttitudeTable(Attitude):
    arcs: list[AttitudeArc]

    def __post_init__(self) -> None:
        if not self.arcs:
            raise OrbitInputError(
                "the attitude can't be interpolated anywhere: that takes two rows in a row that "
                f"are less than {_LONGEST_TURN_DEG:g} deg apart. Export it with a shorter step"
            )

    def axes(self, utc_s: Floats, frame: str, position_km: Floats, velocity_km_s: Floats) -> Floats:
        axes = np.full((len(utc_s), 3, 3), np.nan)
        for arc in self.arcs:
            inside = arc.holds(utc_s)
            if not inside.any():
                continue
            if arc.reference in LOCAL_FRAMES:
                local = lvlh_axes(position_km[inside], velocity_km_s[inside])
                reference = LOCAL_FRAMES[arc.reference] @ local
            else:
                reference = rotation(frame, arc.reference, utc_s[inside])
            axes[inside] = arc.body_in_reference(to_tai_s(utc_s[inside], "UTC")) @ reference
        return axes

    def valid_spans(self, start_s: float, end_s: float) -> list[Span]:
        return overlap([arc.span_utc_s for arc in self.arcs], [(start_s, end_s)])
