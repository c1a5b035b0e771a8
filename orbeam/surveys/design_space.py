"""The families of orbits that a design searches, each as a map from the unit cube.

Hardly one orbit in a thousand passes through a narrow beam. So a point of the cube first names a
place in the beam and a time, and then one of the family's orbits that is there at that time.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from orbeam.surveys.design_brief import Brief
from orbeam.surveys.sightings import useful_off_cut_deg
from orbits.arrays import Floats, norm
from orbits.constants import EARTH_MU_KM3_S2, EARTH_RADIUS_KM
from orbits.errors import OrbitInputError
from orbits.formations import beside, difference, track_offsets_km
from orbits.mean_elements import MeanElements
from reconstruction.directions import from_polar_deg, unit_vectors

# Rounds that move an orbit onto its aim. Each leaves about a tenth of the miss, or less.
_AIM_ROUNDS = 3
# Where any angle off the cut would pass, aim within this.
_MOST_AIM_OFF_CUT_DEG = 5.0
# Nearer than this is no far field for most antennas, and no safe distance for any satellite.
_NEAREST_AIM_KM = 0.1
# Hill's equations describe a formation out to about this share of the orbit's radius.
_FORMATION_REACH = 0.4
# Swings are sought from this share of the distance, up to this multiple of it.
_LEAST_SWING, _MOST_SWING = 0.02, 4.0
# Drifts are sought from this share of the distance in a campaign, to all of it in an orbit.
_LEAST_DRIFT = 0.02
# A crossing's heading is sought from this near the one that follows the cut.
_LEAST_TURN_RAD = 2e-3
# A swing below this share of the distance hardly turns the line of sight, and does not name a kind.
_NAMING_SWING = 0.01
# An orbit that swings out to this many times its range only visits the target.
_VISITING_SWING = 5.0


def _between(share: float, low: float, high: float) -> float:
    return low + share * (high - low)


def _signed(share: float, small: float, large: float) -> float:
    """From -large to large: even steps within `small` of zero, and even ratios beyond that."""
    return small * math.sinh((2 * share - 1) * math.asinh(large / small))


class _Ray(NamedTuple):
    """A direction in the beam at one time: the target's state, the unit vector, the rate at which
    that turns, and the antenna's z axis, which points off the cut. Each is (3,).
    """

    utc_s: float
    target_km: Floats
    target_km_s: Floats
    toward: Floats
    turn_rad_s: Floats
    off_cut: Floats


class Space:
    """The first `RAY_SHARES` of a point choose the ray, and the rest the orbit."""

    RAY_SHARES = 4

    def __init__(self, brief: Brief) -> None:
        self.brief, scenario, bounds = brief, brief.scenario, brief.bounds
        self._radii_km = [EARTH_RADIUS_KM + height_km for height_km in bounds.altitude_km]
        lowest_period_s = math.tau * math.sqrt(self._radii_km[0] ** 3 / EARTH_MU_KM3_S2)
        #: Of the fastest orbit in play.
        self.fastest_period_s = min(lowest_period_s, self._period_s(lowest_period_s))
        self._turn_s = self._period_s(lowest_period_s)
        self._off_cut_deg = min(useful_off_cut_deg(scenario), _MOST_AIM_OFF_CUT_DEG)
        near_km, far_km = scenario.settings.screening.range_km or (0.0, math.inf)
        link = scenario.screenings[0].pair.calibrator.link
        if link.known.margin:
            far_km = min(far_km, link.range_at_margin_km(scenario.settings.screening.min_margin_db))
        #: The ranges at which a sample could be taken.
        self.range_km = max(near_km, bounds.min_distance_km, _NEAREST_AIM_KM), float(far_km)

    def _period_s(self, otherwise_s: float) -> float:
        return self.brief.target.period_s if self.brief.target else otherwise_s

    def _ray(self, when: float, phase: float, along: float, across: float) -> _Ray:
        """`when` picks one of the target's orbits, and `phase` an epoch in it."""
        scenario, frame = self.brief.scenario, self.brief.theory.frame
        grid, domain = scenario.grid, scenario.antenna.domain
        turn_s = min(self._turn_s, grid.end_s - grid.start_s)
        turns = int((grid.end_s - grid.start_s) / turn_s)
        elapsed_s = (min(int(when * turns), turns - 1) + phase) * turn_s
        utc_s = grid.start_s + grid.step_s * math.floor(elapsed_s / grid.step_s)
        angle_deg = _between(along, *domain.sectors_deg[0])
        if domain.shape == "radial":
            aim_deg = from_polar_deg(np.array([angle_deg]), np.array([360 * across]))
        elif domain.shape == "map":
            aim_deg = np.array([[angle_deg, _between(across, *domain.sectors_deg[1])]])
        else:
            aim_deg = np.array([[angle_deg, (2 * across - 1) * self._off_cut_deg]])
        times_s = np.array([utc_s, utc_s + 1])
        target_km, target_km_s = scenario.target.trajectory.states(times_s, frame)
        body = scenario.target.attitude.axes(times_s, frame, target_km, target_km_s)
        axes = scenario.target.antenna_axes @ body
        now, later = np.concatenate(unit_vectors(aim_deg)) @ axes
        return _Ray(utc_s, target_km[0], target_km_s[0], now, later - now, axes[0, 2])

    def _place_km(self, elements: MeanElements, utc_s: float) -> Floats:
        return self.brief.theory.path(elements).native_states(np.array([utc_s]))[0][0]

    def _ranges_km(self, ray: _Ray) -> list[tuple[float, float]]:
        """The stretches of the ray that lie within both the heights and the ranges."""
        nearest_km = -float(ray.target_km @ ray.toward)
        miss_squared = float(ray.target_km @ ray.target_km) - nearest_km**2
        inner_km, outer_km = (math.sqrt(max(r**2 - miss_squared, 0.0)) for r in self._radii_km)
        stretches = [(nearest_km - outer_km, nearest_km - inner_km)]
        if miss_squared > EARTH_RADIUS_KM**2 or nearest_km < 0:
            stretches.append((nearest_km + inner_km, nearest_km + outer_km))
        cut = [(max(a, self.range_km[0]), min(b, self.range_km[1])) for a, b in stretches]
        return [(a, b) for a, b in cut if a <= b and outer_km]

    def _range_km(self, ray: _Ray, share: float) -> float | None:
        """By even ratios, each stretch taking an equal part of the share."""
        if not (stretches := self._ranges_km(ray)):
            return None
        index = min(int(share * len(stretches)), len(stretches) - 1)
        near_km, far_km = stretches[index]
        return float(near_km * (far_km / near_km) ** (share * len(stretches) - index))

    def _formation(
        self, ray: _Ray, reach: float, orbit: Callable[[MeanElements, float, Floats], MeanElements]
    ) -> MeanElements | None:
        """`orbit` makes one from the target's, the range, and its offsets: ahead, left and up."""
        assert self.brief.target
        near_km, far_km = self.range_km
        far_km = max(min(far_km, _FORMATION_REACH * self.brief.target.axis_km), near_km)
        range_km = near_km * (far_km / near_km) ** reach
        chief, state = self.brief.target.at(ray.utc_s), (ray.target_km, ray.target_km_s)
        wanted_km = offsets_km = track_offsets_km(*state, ray.target_km + range_km * ray.toward)
        for _ in range(_AIM_ROUNDS - 1):
            place_km = self._place_km(orbit(chief, range_km, offsets_km), ray.utc_s)
            offsets_km = offsets_km + wanted_km - track_offsets_km(*state, place_km)
        return orbit(chief, range_km, offsets_km) if np.isfinite(offsets_km).all() else None

    def _drift_km(self, share: float, range_km: float) -> float:
        """A height above the orbit that keeps pace. Each orbit, that loses 3 pi times as much."""
        grid = self.brief.scenario.grid
        turns = max((grid.end_s - grid.start_s) / self._turn_s, 1.0)
        return range_km * _signed(share, _LEAST_DRIFT / (3 * math.pi * turns), 1 / (3 * math.pi))

    def trailing(self, ray: _Ray, reach: float) -> MeanElements | None:
        """In the target's plane. The height that puts it on the ray makes it drift."""
        return self._formation(ray, reach, lambda chief, _, at: beside(chief, at[0], 0j, 0j, at[2]))

    def pendulum(self, ray: _Ray, reach: float, swing: float, drift: float) -> MeanElements | None:
        """At the target's height, swinging across its track."""

        def orbit(chief: MeanElements, range_km: float, at_km: Floats) -> MeanElements:
            left_km = complex(at_km[1], range_km * _signed(swing, _LEAST_SWING, _MOST_SWING))
            return beside(chief, at_km[0], left_km, 0j, self._drift_km(drift, range_km))

        return self._formation(ray, reach, orbit)

    def helix(
        self, ray: _Ray, reach: float, swing: float, rise: float, drift: float
    ) -> MeanElements | None:
        """Swinging both across the track and in height."""

        def orbit(chief: MeanElements, range_km: float, at_km: Floats) -> MeanElements:
            higher_km = self._drift_km(drift, range_km)
            left_km = complex(at_km[1], range_km * _signed(swing, _LEAST_SWING, _MOST_SWING))
            up_km = complex(at_km[2] - higher_km, range_km * _signed(rise, _LEAST_SWING, 1.0))
            return beside(chief, at_km[0], left_km, up_km, higher_km)

        return self._formation(ray, reach, orbit)

    def _velocity_km_s(
        self, ray: _Ray, range_km: float, side: float, turn: float, size: float, climb: float
    ) -> Floats:
        """At the place on the ray. With no `turn`, the line of sight moves along the cut."""
        bounds, place_km = self.brief.bounds, ray.target_km + range_km * ray.toward
        radius_km, (low_km, high_km) = float(norm(place_km)), self._radii_km
        most = bounds.max_eccentricity
        axis_km = _between(
            size,
            max((low_km + radius_km) / 2, radius_km / (1 + most)),
            min((high_km + radius_km) / 2, radius_km / (1 - most)),
        )
        # With the eccentric anomaly E: e cos E = 1 - r / a, and dr/dt = sqrt(mu a) e sin E / r.
        most = min(most, 1 - low_km / axis_km, high_km / axis_km - 1)
        e_sin = (2 * climb - 1) * math.sqrt(max(most**2 - (1 - radius_km / axis_km) ** 2, 0.0))
        upward = math.sqrt(EARTH_MU_KM3_S2 * axis_km) * e_sin / radius_km
        level = math.sqrt(EARTH_MU_KM3_S2 * (2 / radius_km - 1 / axis_km) - upward**2)
        up = place_km / radius_km
        cos_latitude = max(math.hypot(up[0], up[1]), 1e-9)
        east = np.array([-up[1], up[0], 0.0]) / cos_latitude
        north = np.cross(up, east)
        # Off the cut, it must move just as the ray's own point does: A cos(h) + B sin(h) = C.
        own_km_s = ray.target_km_s + range_km * ray.turn_rad_s
        a, b, c = np.array([level * east, level * north, own_km_s - upward * up]) @ ray.off_cut
        spread = math.acos(min(max(c / max(math.hypot(a, b), 1e-9), -1.0), 1.0))
        heading = math.atan2(b, a) + math.copysign(spread, side - 0.5)
        heading += _signed(turn, _LEAST_TURN_RAD, math.pi)
        # cos(inclination) = cos(latitude) cos(heading), for a heading from east through north.
        highest, lowest = (math.cos(math.radians(i)) / cos_latitude for i in bounds.inclination_deg)
        eastward = min(max(min(max(math.cos(heading), lowest), highest), -1.0), 1.0)
        northward = math.copysign(math.sqrt(1 - eastward**2), math.sin(heading))
        return level * (eastward * east + northward * north) + upward * up

    def crossing(
        self, ray: _Ray, reach: float, side: float, turn: float, size: float, climb: float
    ) -> MeanElements | None:
        """Any orbit within the bounds that meets the ray."""
        if (range_km := self._range_km(ray, reach)) is None:
            return None
        wanted_km = place_km = ray.target_km + range_km * ray.toward
        velocity_km_s = self._velocity_km_s(ray, range_km, side, turn, size, climb)
        theory = self.brief.theory
        # Keplerian elements put a satellite just where they say. SGP4 adds its periodic terms.
        for _ in range(0 if theory.b_star is None else _AIM_ROUNDS - 1):
            elements = MeanElements.from_state(ray.utc_s, place_km, velocity_km_s)
            place_km = place_km + wanted_km - self._place_km(elements, ray.utc_s)
        return MeanElements.from_state(ray.utc_s, place_km, velocity_km_s, theory.j2)

    def elements(self, family: str, point: Floats) -> MeanElements | None:
        """Within the bounds, at the campaign's start; None where the point names no orbit."""
        shares = point.tolist()
        ray = self._ray(*shares[: self.RAY_SHARES])
        if not np.isfinite(ray.toward + ray.turn_rad_s).all():
            return None
        try:
            found = FAMILIES[family].orbit(self, ray, *shares[self.RAY_SHARES :])
        except OrbitInputError:
            # It would hit the ground, or leave the Earth.
            return None
        return found and self.brief.bounds.nearest(found).at(self.brief.theory.epoch_utc_s)


class Family(NamedTuple):
    """`orbit` takes the space, a ray and the rest of a point in the unit cube of `dimensions`."""

    orbit: Callable[..., MeanElements | None]
    dimensions: int


FAMILIES = {
    "trailing": Family(Space.trailing, Space.RAY_SHARES + 1),
    "pendulum": Family(Space.pendulum, Space.RAY_SHARES + 3),
    "helix": Family(Space.helix, Space.RAY_SHARES + 4),
    "crossing": Family(Space.crossing, Space.RAY_SHARES + 5),
}


def kind_of(target: MeanElements | None, elements: MeanElements, range_km: float) -> str:
    """The family that an orbit belongs to by its looks, whichever one's search found it."""
    if target is None:
        return "crossing"
    apart, least_km = difference(target, elements), _NAMING_SWING * range_km
    swings_across = apart.plane_rad * target.axis_km > least_km
    swings_up = apart.eccentricity * target.axis_km > least_km
    if not (swings_across or swings_up):
        return "trailing"
    drifts_off = 3 * math.pi * abs(apart.axis_km) > range_km
    if drifts_off or apart.plane_rad * target.axis_km > _VISITING_SWING * range_km:
        return "crossing"
    return "helix" if swings_up else "pendulum"
