"""The line of sight between a target and a calibrator, and all that follows from it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from orbits.arrays import (
    Floats,
    Indices,
    States,
    angle_between_deg,
    dot,
    nearest_on_segment,
    norm,
    rotate,
    unit,
)
from orbits.attitude import Attitude
from orbits.checks import as_times, check_kind
from orbits.constants import EARTH_RADIUS_KM
from orbits.errors import OrbitInputError
from orbits.fleet import Fleet
from orbits.frames import lvlh_axes
from orbits.link import Link
from orbits.polarisation import Match, Polarisation, horizontal, ludwig_3, match
from orbits.site import Site, air_mass
from orbits.sun import sun_position_km
from orbits.trajectory import Trajectory

# For rates by differences. A power of two, so that adding it to a time rounds nothing.
_RATE_STEP_S = 0.0625


def angles_deg(vectors: Floats) -> Floats:
    """Columns `angle_deg` and `off_cut_deg` of vectors in antenna axes."""
    x, y, z = vectors.T
    return np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.sqrt(x * x + y * y))]))


def azimuth_deg(local: Floats) -> Floats:
    """From north through east, of vectors (n, 3) in east, north and up."""
    return np.degrees(np.arctan2(local[:, 0], local[:, 1])) % 360


def elevation_deg(local: Floats) -> Floats:
    return angles_deg(local)[:, 1]


@dataclass(frozen=True)
class Target:
    """The end that carries the antenna under test, whose axes come from `antenna_axes`.

    It transmits unless it `receives`. `zenith_loss_db` is the atmosphere's, if it is on the ground.
    """

    trajectory: Trajectory
    attitude: Attitude
    antenna_axes: Floats
    receives: bool = False
    polarisation: Polarisation | None = None
    zenith_loss_db: float = 0.0

    def __post_init__(self) -> None:
        check_kind("trajectory", self.trajectory, Trajectory, "an orbit, such as a KeplerOrbit")
        check_kind("attitude", self.attitude, Attitude, "a law, such as Lvlh()")
        axes = self.antenna_axes
        if np.shape(axes) != (3, 3) or not np.allclose(np.cross(axes[0], axes[1]), axes[2]):
            raise OrbitInputError("antenna_axes must be what antenna_axes(boresight, cut) returns")


@dataclass(frozen=True)
class FixedAntenna:
    """An antenna that does not track: its axes in the body, and its gain over its peak by angles.

    Without an `attitude`, the body's axes are LVLH, or east, north and up.
    """

    axes: Floats
    relative_gain: Callable[[Floats], Floats]
    attitude: Attitude | None = None


@dataclass(frozen=True)
class Calibrator:
    """The other end. It tracks the target, unless it has a fixed `antenna`."""

    trajectory: Trajectory | Fleet
    link: Link
    antenna: FixedAntenna | None = None
    zenith_loss_db: float = 0.0
    polarisation: Polarisation | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.trajectory, Fleet):
            check_kind("trajectory", self.trajectory, Trajectory, "an orbit or a Site")
        check_kind("link", self.link, Link, "a Link")


# The ends under their first names, which scripts written against the engine use.
Transmitter, Receiver = Target, Calibrator


@dataclass(frozen=True)
class Pair:
    """The two ends of a link."""

    target: Target
    calibrator: Calibrator

    def __post_init__(self) -> None:
        check_kind("target", self.target, Target, "a Target")
        check_kind("calibrator", self.calibrator, Calibrator, "a Calibrator")

    @property
    def frame(self) -> str:
        """The inertial frame of the work: an orbit's own, so that TLEs need no rotation."""
        if not self.target_site:
            return self.target.trajectory.frame
        other = self.calibrator.trajectory
        return "TEME" if isinstance(other, Fleet | Site) else other.frame

    @property
    def site(self) -> Site | None:
        """The calibrator's."""
        return self.calibrator.trajectory if isinstance(self.calibrator.trajectory, Site) else None

    @property
    def target_site(self) -> Site | None:
        return self.target.trajectory if isinstance(self.target.trajectory, Site) else None

    @property
    def is_polarised(self) -> bool:
        return bool(self.target.polarisation and self.calibrator.polarisation)

    def calibrator_states(self, utc_s: Floats, owner: Indices) -> States:
        source = self.calibrator.trajectory
        if isinstance(source, Fleet):
            return source.states(owner, utc_s, self.frame)
        return source.states(utc_s, self.frame)

    def look(self, utc_s: ArrayLike, owner: Indices | None = None) -> "Look":
        """The geometry at some times. For a fleet, `owner` names the member at each."""
        times_s = as_times(utc_s)
        return Look(self, times_s, np.zeros(len(times_s), dtype=int) if owner is None else owner)


class Look:
    """Geometric and instantaneous: no light time or aberration. NaN where an input has no data.

    Each quantity has a row for each time. `sight_km` runs from the target to the calibrator.
    """

    def __init__(
        self, pair: Pair, utc_s: Floats, owner: Indices, states: tuple[States, States] | None = None
    ) -> None:
        self.pair, self.utc_s, self.owner = pair, utc_s, owner
        self.target_states, self.calibrator_states = states or (
            pair.target.trajectory.states(utc_s, pair.frame),
            pair.calibrator_states(utc_s, owner),
        )
        self.target_km, self.target_km_s = self.target_states
        self.calibrator_km, self.calibrator_km_s = self.calibrator_states
        self.sight_km = self.calibrator_km - self.target_km

    def with_states(self, target: States | None = None, calibrator: States | None = None) -> "Look":
        """The same instants, with an end put elsewhere."""
        states = target or self.target_states, calibrator or self.calibrator_states
        return Look(self.pair, self.utc_s, self.owner, states)

    def later(self, delay_s: float) -> "Look":
        return Look(self.pair, self.utc_s + delay_s, self.owner)

    @cached_property
    def range_km(self) -> Floats:
        return norm(self.sight_km)

    @cached_property
    def target_body(self) -> Floats:
        """The target's body axes as rows; (n, 3, 3)."""
        return self.pair.target.attitude.axes(self.utc_s, self.pair.frame, *self.target_states)

    @cached_property
    def sight_body_km(self) -> Floats:
        """In the target's body axes, as it appears there."""
        sight_km, site = rotate(self.target_body, self.sight_km), self.pair.target_site
        return site.apparent(sight_km) if site else sight_km

    @cached_property
    def sight_antenna_km(self) -> Floats:
        return self.sight_body_km @ self.pair.target.antenna_axes.T

    @cached_property
    def target_azimuth_deg(self) -> Floats:
        """The calibrator's, seen from a target on the ground, from north through east."""
        return azimuth_deg(self.sight_body_km)

    @cached_property
    def target_elevation_deg(self) -> Floats:
        """The calibrator's, seen from a target on the ground."""
        return elevation_deg(self.sight_body_km)

    @cached_property
    def angles_deg(self) -> Floats:
        return angles_deg(self.sight_antenna_km)

    @cached_property
    def cone_deg(self) -> Floats:
        x, y, z = self.sight_antenna_km.T
        return np.degrees(np.arctan2(np.sqrt(y * y + z * z), x))

    @cached_property
    def clearance_km(self) -> Floats:
        return nearest_on_segment(self.target_km, self.sight_km) - EARTH_RADIUS_KM

    @cached_property
    def doppler_hz(self) -> Floats:
        """Positive while closing."""
        closing_km_s = dot(unit(self.sight_km), self.target_km_s - self.calibrator_km_s)
        return closing_km_s / self.pair.calibrator.link.wavelength_km

    @cached_property
    def mount_axes(self) -> Floats:
        """The axes in which the calibrator is pointed: LVLH, or east, north and up; (n, 3, 3)."""
        source = self.pair.calibrator.trajectory
        if isinstance(source, Fleet):
            return lvlh_axes(*self.calibrator_states)
        return source.body_axes(self.utc_s, self.pair.frame, *self.calibrator_states)

    @cached_property
    def pointing(self) -> Floats:
        """Unit vectors to where the target appears, in the calibrator's `mount_axes`."""
        local, site = rotate(self.mount_axes, unit(-self.sight_km)), self.pair.site
        return site.apparent(local) if site else local

    @cached_property
    def calibrator_body(self) -> Floats:
        """The axes in which a fixed antenna is mounted; (n, 3, 3)."""
        antenna = self.pair.calibrator.antenna
        if antenna and antenna.attitude:
            return antenna.attitude.axes(self.utc_s, self.pair.frame, *self.calibrator_states)
        return self.mount_axes

    @cached_property
    def arrival(self) -> Floats:
        """Unit vectors to the target, in the axes of the calibrator's fixed antenna."""
        antenna = self.pair.calibrator.antenna
        assert antenna
        if self.pair.site:
            return self.pointing @ antenna.axes.T
        return rotate(self.calibrator_body, unit(-self.sight_km)) @ antenna.axes.T

    @cached_property
    def match(self) -> Match:
        """Of the two polarisations. Unless both are stated, they are taken to match."""
        target, calibrator, count = self.pair.target, self.pair.calibrator, len(self.utc_s)
        if not (target.polarisation and calibrator.polarisation):
            return Match(np.ones(count), np.zeros((count, 2)))
        outward = unit(self.sight_km)
        first = ludwig_3(target.antenna_axes @ self.target_body, outward)
        if calibrator.antenna:
            other = ludwig_3(calibrator.antenna.axes @ self.calibrator_body, -outward)
        else:
            other = horizontal(self.mount_axes, -outward)
        own = target.polarisation.major_axis(first, outward)
        theirs = calibrator.polarisation.major_axis(other, -outward)
        turn_rad = np.arctan2(dot(np.cross(own, theirs), outward), dot(own, theirs))
        return match(target.polarisation, calibrator.polarisation, turn_rad)

    @cached_property
    def rx_azimuth_deg(self) -> Floats:
        """On the ground from north through east; in orbit from ahead through left."""
        x, y, _ = self.pointing.T
        return np.degrees(np.arctan2(x, y) if self.pair.site else np.arctan2(y, x)) % 360

    @cached_property
    def rx_elevation_deg(self) -> Floats:
        return elevation_deg(self.pointing)

    @cached_property
    def peak_power_w(self) -> Floats:
        """What the receiver would get if the target's nominal peak lay on the line of sight."""
        target, calibrator = self.pair.target, self.pair.calibrator
        power_w = calibrator.link.peak_power_w(self.range_km)
        if calibrator.antenna:
            power_w = power_w * calibrator.antenna.relative_gain(angles_deg(self.arrival))
        if self.pair.is_polarised:
            power_w = power_w * self.match.share
        loss_db: Floats | float = 0.0
        if calibrator.zenith_loss_db:
            loss_db += calibrator.zenith_loss_db * air_mass(self.rx_elevation_deg)
        if target.zenith_loss_db:
            loss_db += target.zenith_loss_db * air_mass(self.target_elevation_deg)
        return power_w * 10 ** (-loss_db / 10)

    @cached_property
    def margin_db(self) -> Floats:
        return self.pair.calibrator.link.margin_db(self.peak_power_w)

    @cached_property
    def sun_km(self) -> Floats:
        return sun_position_km(self.utc_s, self.pair.frame)

    @cached_property
    def _before_and_after(self) -> tuple["Look", "Look"]:
        return self.later(-_RATE_STEP_S), self.later(_RATE_STEP_S)

    def _rate(self, change: Callable[["Look", "Look"], Floats]) -> Floats:
        # One-sided at the end of an ephemeris.
        before, after = self._before_and_after
        back, forth = change(before, self), change(self, after)
        both = np.where(np.isnan(back), forth, np.where(np.isnan(forth), back, (back + forth) / 2))
        return both / _RATE_STEP_S

    @cached_property
    def angle_rate_deg_s(self) -> Floats:
        return self._rate(lambda a, b: (b.angles_deg[:, 0] - a.angles_deg[:, 0] + 180) % 360 - 180)

    @cached_property
    def tracking_rate_deg_s(self) -> Floats:
        return self._rate(lambda a, b: angle_between_deg(a.pointing, b.pointing))
