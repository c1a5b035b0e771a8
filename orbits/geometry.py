"""The line of sight between a transmitter and a receiver, and all that follows from it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orbits.arrays import Array, angle_between_deg, dot, nearest_on_segment, norm, rotate, unit
from orbits.attitude import Attitude
from orbits.constants import EARTH_RADIUS_KM
from orbits.fleet import Fleet
from orbits.frames import lvlh_axes
from orbits.link import Link
from orbits.site import Site, air_mass
from orbits.sun import sun_position_km
from orbits.trajectory import Trajectory

_RATE_STEP_S = 0.0625


def angles_deg(vectors: Array) -> Array:
    """Columns `angle_deg` and `off_cut_deg` of vectors in antenna axes."""
    x, y, z = vectors.T
    return np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.sqrt(x * x + y * y))]))


@dataclass(frozen=True)
class Transmitter:
    trajectory: Trajectory
    attitude: Attitude
    antenna_axes: Array


@dataclass(frozen=True)
class FixedAntenna:
    """A receive antenna that does not track: its axes, and its gain over its peak by angles."""

    axes: Array
    relative_gain: Callable[[Array], Array]


@dataclass(frozen=True)
class Receiver:
    trajectory: Trajectory | Fleet
    link: Link
    antenna: FixedAntenna | None = None
    zenith_loss_db: float = 0.0


@dataclass(frozen=True)
class Pair:
    transmitter: Transmitter
    receiver: Receiver

    @property
    def frame(self) -> str:
        """The inertial frame of the work: the target's own, so that two TLEs need no rotation."""
        return self.transmitter.trajectory.frame

    @property
    def site(self) -> Site | None:
        return self.receiver.trajectory if isinstance(self.receiver.trajectory, Site) else None

    def receiver_states(self, utc_s: Array, owner: Array) -> tuple[Array, Array]:
        source = self.receiver.trajectory
        if isinstance(source, Fleet):
            return source.states(owner, utc_s, self.frame)
        return source.states(utc_s, self.frame)

    def look(self, utc_s: Array, owner: Array | None = None) -> "Look":
        """The geometry at some times. For a fleet, `owner` names the member at each."""
        return Look(self, utc_s, np.zeros(len(utc_s), dtype=int) if owner is None else owner)


class Look:
    """Geometric and instantaneous: no light time or aberration. NaN where an input has no data."""

    def __init__(self, pair: Pair, utc_s: Array, owner: Array) -> None:
        self.pair, self.utc_s, self.owner = pair, utc_s, owner
        self.target_km, self.target_km_s = pair.transmitter.trajectory.states(utc_s, pair.frame)
        self.receiver_km, self.receiver_km_s = pair.receiver_states(utc_s, owner)
        self.sight_km = self.receiver_km - self.target_km

    def later(self, delay_s: float) -> "Look":
        return Look(self.pair, self.utc_s + delay_s, self.owner)

    @cached_property
    def range_km(self) -> Array:
        return norm(self.sight_km)

    @cached_property
    def sight_antenna_km(self) -> Array:
        transmitter = self.pair.transmitter
        body = transmitter.attitude.axes(
            self.utc_s, self.pair.frame, self.target_km, self.target_km_s
        )
        return rotate(body, self.sight_km) @ transmitter.antenna_axes.T

    @cached_property
    def angles_deg(self) -> Array:
        return angles_deg(self.sight_antenna_km)

    @cached_property
    def cone_deg(self) -> Array:
        x, y, z = self.sight_antenna_km.T
        return np.degrees(np.arctan2(np.sqrt(y * y + z * z), x))

    @cached_property
    def clearance_km(self) -> Array:
        return nearest_on_segment(self.target_km, self.sight_km) - EARTH_RADIUS_KM

    @cached_property
    def doppler_hz(self) -> Array:
        """Positive while closing."""
        closing_km_s = dot(unit(self.sight_km), self.target_km_s - self.receiver_km_s)
        return closing_km_s / self.pair.receiver.link.wavelength_km

    @cached_property
    def pointing(self) -> Array:
        """Unit vectors to the target, in the receiver's body axes."""
        source = self.pair.receiver.trajectory
        state = self.receiver_km, self.receiver_km_s
        if isinstance(source, Fleet):
            return rotate(lvlh_axes(*state), unit(-self.sight_km))
        return rotate(source.body_axes(self.utc_s, self.pair.frame, *state), unit(-self.sight_km))

    @cached_property
    def rx_azimuth_deg(self) -> Array:
        """On the ground from north through east; in orbit from ahead through left."""
        x, y, _ = self.pointing.T
        return np.degrees(np.arctan2(x, y) if self.pair.site else np.arctan2(y, x)) % 360

    @cached_property
    def rx_elevation_deg(self) -> Array:
        return angles_deg(self.pointing)[:, 1]

    @cached_property
    def peak_power_w(self) -> Array:
        """What the receiver would get if the target's nominal peak pointed at it."""
        receiver = self.pair.receiver
        power_w = receiver.link.peak_power_w(self.range_km)
        if receiver.antenna:
            arrival_deg = angles_deg(self.pointing @ receiver.antenna.axes.T)
            power_w = power_w * receiver.antenna.relative_gain(arrival_deg)
        if receiver.zenith_loss_db:
            loss_db = receiver.zenith_loss_db * air_mass(self.rx_elevation_deg)
            power_w = power_w * 10 ** (-loss_db / 10)
        return power_w

    @cached_property
    def margin_db(self) -> Array:
        return self.pair.receiver.link.margin_db(self.peak_power_w)

    @cached_property
    def sun_km(self) -> Array:
        return sun_position_km(self.utc_s, self.pair.frame)

    @cached_property
    def _before_and_after(self) -> tuple["Look", "Look"]:
        return self.later(-_RATE_STEP_S), self.later(_RATE_STEP_S)

    def _rate(self, change: Callable[["Look", "Look"], Array]) -> Array:
        # One-sided at the end of an ephemeris.
        before, after = self._before_and_after
        back, forth = change(before, self), change(self, after)
        both = np.where(np.isnan(back), forth, np.where(np.isnan(forth), back, (back + forth) / 2))
        return both / _RATE_STEP_S

    @cached_property
    def angle_rate_deg_s(self) -> Array:
        return self._rate(lambda a, b: (b.angles_deg[:, 0] - a.angles_deg[:, 0] + 180) % 360 - 180)

    @cached_property
    def tracking_rate_deg_s(self) -> Array:
        return self._rate(lambda a, b: angle_between_deg(a.pointing, b.pointing))
