"""Which catalogue objects fly too high for the beam to reach, and need not be propagated."""

import math

import numpy as np

from orbeam.scenario.scenario import Scenario
from orbits import screens
from orbits.arrays import norm
from orbits.attitude import Lvlh
from orbits.geometry import Calibrator
from orbits.sgp4_orbit import Sgp4Orbit
from orbits.span_bounds import SpanBounds

# The target's radius is sampled this often, and at most so many times.
_STEP_S, _MOST_STEPS = 60.0, 20_000
# For SGP4's periodic terms, which reach some 20 km in low orbit and grow with the Moon's pull.
_SPARE_KM, _SPARE_SHARE_OF_HEIGHT = 30.0, 0.02
# Between samples, a radius passes their extremes by at most this times the step squared / 8.
_MOST_ACCELERATION_KM_S2 = 0.01


def _widest_cone_deg(angles: list[screens.AngleScreen]) -> float:
    """Of the directions that pass: cos(cone) = cos(angle) cos(off-cut angle)."""

    def widest_deg(kind: type[screens.AngleScreen], otherwise: float) -> float:
        return min([otherwise, *(max(-s.low, s.high) for s in angles if isinstance(s, kind))])

    along, off = math.radians(widest_deg(screens.Sector, 180)), widest_deg(screens.OffCut, 90)
    corner_deg = math.degrees(math.acos(min(math.cos(along) * math.cos(math.radians(off)), 1)))
    cones = [screen.high for screen in angles if isinstance(screen, screens.Cone)]
    return min([max(corner_deg, math.degrees(along)), *cones])


def highest_radius_km(scenario: Scenario) -> float:
    """No calibrator farther than this from the Earth's centre can pass the screens.

    At a range d and an angle z from the zenith of a target at the radius R, the radius squared is
    R^2 + d^2 + 2 R d cos z. That is convex in R and in d, so it is highest at their limits.
    """
    grid, path = scenario.grid, scenario.target.trajectory
    screening = scenario.screening(Calibrator(path, scenario.link))
    limits = SpanBounds(screening.pair, screening.screens, (grid.start_s, grid.end_s))
    count = min(math.ceil((grid.end_s - grid.start_s) / _STEP_S), _MOST_STEPS)
    times_s, step_s = np.linspace(grid.start_s, grid.end_s, count + 1, retstep=True)
    radii_km = norm(path.states(times_s, path.frame)[0])
    if not math.isfinite(radii_km.max() + limits.farthest_km):
        return math.inf
    bulge_km = _MOST_ACCELERATION_KM_S2 * step_s**2 / 8
    zenith_deg = 0.0
    if isinstance(limits.attitude, Lvlh):
        boresight_deg = math.degrees(math.acos(np.clip(limits.antenna_axes[0, 2], -1, 1)))
        zenith_deg = max(boresight_deg - _widest_cone_deg(limits.angles), 0.0)
    cos = math.cos(math.radians(zenith_deg))
    return max(
        math.sqrt(r**2 + d**2 + 2 * r * d * cos)
        for r in (max(float(radii_km.min()) - bulge_km, 0.0), float(radii_km.max()) + bulge_km)
        for d in (limits.nearest_km, limits.farthest_km)
    )


def stays_above(orbit: Sgp4Orbit, radius_km: float, start_s: float, end_s: float) -> bool:
    """By its mean perigee at the epoch and at both ends of an interval, with room to spare."""
    for record, epoch_s in zip(orbit.records, orbit.epochs_utc_s, strict=True):
        if (1 + record.altp) * record.radiusearthkm < radius_km:
            return False
        for utc_s in (start_s, end_s):
            failed = record.sgp4_tsince((utc_s - epoch_s) / 60)[0]
            perigee_km = record.am * (1 - record.em) * record.radiusearthkm
            height_km = record.am * (1 + record.em) * record.radiusearthkm - record.radiusearthkm
            spare_km = _SPARE_KM + _SPARE_SHARE_OF_HEIGHT * height_km
            if failed or not perigee_km - spare_km > radius_km:
                return False
    return True
