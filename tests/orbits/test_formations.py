"""Mean elements, formations, delta-v and the closest approach, against sgp4 and closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest
from sgp4.api import Satrec

from orbits.approach import TOLERANCE_KM, first_time_within, least_distance_km
from orbits.formations import beside, difference, lead_rad, transfer_m_s
from orbits.frames import lvlh_axes
from orbits.kepler import KeplerOrbit
from orbits.mean_elements import MeanElements, fit_sgp4, tilted
from orbits.sgp4_orbit import Sgp4Orbit

START_S = 1790812800.0  # 2026-10-01
MU = 398600.4418
CHIEF = MeanElements(START_S, 6900.0, 0j, math.radians(53), 1.0, 2.0)
LOW = (
    "1 99905U 26903A   26272.00000000  .00000000  00000+0  12345-3 0  999",
    "2 99905  98.1800 280.0000 0001200  90.0000   0.0000 14.59200000    1",
)
GEOSTATIONARY = (LOW[0], "2 99905   0.0300 100.0000 0002000  40.0000  10.0000  1.00270000    1")


def by_sgp4(lines, elapsed_s):
    record = Satrec.twoline2rv(*lines)
    days = np.full(len(elapsed_s), 2440587.5 + START_S / 86400)
    return record.sgp4_array(days, elapsed_s / 86400)[1:]


def offsets_km(chief, other):
    """Ahead, left and up, of states."""
    return np.einsum("nij,nj->ni", lvlh_axes(*chief), other[0] - chief[0])


@pytest.mark.parametrize("lines", [LOW, GEOSTATIONARY], ids=["low", "geostationary"])
def test_a_written_tle_stays_beside_its_sgp4_target(lines):
    target, elapsed_s = Sgp4Orbit.from_tle("\n".join(lines)), np.arange(0, 172800.0, 97)
    b_star = target.records[0].bstar
    chief, miss_km = fit_sgp4(target, START_S, START_S, START_S + 172800, b_star)
    written = beside(chief, 50.0, 0j, 0j, 0.0).tle(b_star).sets[0].lines
    assert Satrec.twoline2rv(*written).bstar == pytest.approx(1.2345e-4)
    apart_km = offsets_km(by_sgp4(lines, elapsed_s), by_sgp4(written, elapsed_s))
    assert miss_km < 0.3 and np.abs(apart_km - [50, 0, 0]).max() < 0.7


def test_swings_follow_hills_equations():
    chief = replace(CHIEF, j2=False)
    other = beside(chief, 3.0, 1 + 2j, 0.5 - 0.4j, 0.0)
    times_s = START_S + chief.period_s * np.array([0, 0.25, 0.5])
    found = offsets_km(*(each.kepler().states(times_s, "GCRF") for each in (chief, other)))
    # Ahead, it falls back by twice the area under its height.
    expected = [[3, 1, 0.5], [3 - 2 * (0.5 - 0.4), 2, -0.4], [3 + 4 * 0.4, -1, -0.5]]
    assert found == pytest.approx(np.array(expected), abs=0.01)
    assert 6900 * lead_rad(chief, other) == pytest.approx(3 + 2 * 0.4, abs=0.01)


def test_a_formation_in_another_inclination_keeps_pace_despite_j2():
    chief = replace(CHIEF, latitude_rad=0.0)
    other, times_s = beside(chief, 0.0, 10j, 0j, 0.0), START_S + np.arange(0, 5 * 86400.0, 300)

    def farthest_ahead_km(elements):
        states = (each.kepler().states(times_s, "GCRF") for each in (chief, elements))
        return np.abs(offsets_km(*states)[:, 0]).max()

    assert farthest_ahead_km(other) < 0.3
    assert farthest_ahead_km(replace(other, axis_km=chief.axis_km)) > 10


def test_elements_of_a_state_give_that_state():
    position_km, velocity_km_s = np.array([5000.0, -3000, 4000]), np.array([2.0, 7, 2.5])
    orbit = MeanElements.from_state(START_S, position_km, velocity_km_s, j2=False).kepler()
    found_km, found_km_s = orbit.states([START_S], "GCRF")
    assert found_km[0] == pytest.approx(position_km, abs=1e-3)
    assert found_km_s[0] == pytest.approx(velocity_km_s, abs=1e-6)


def test_delta_v_is_that_of_the_textbook_manoeuvres():
    low, high = 6900.0, 7100.0
    hohmann = math.sqrt(MU / low) * (math.sqrt(2 * high / (low + high)) - 1)
    hohmann += math.sqrt(MU / high) * (1 - math.sqrt(2 * low / (low + high)))
    assert transfer_m_s(CHIEF, replace(CHIEF, axis_km=high)) == pytest.approx(1e3 * hohmann, 1e-3)
    # One burn that raises the apogee, by vis-viva.
    ellipse = replace(CHIEF, axis_km=7000.0, eccentricity=complex(100 / 7000))
    burn = math.sqrt(MU * (2 / low - 1 / 7000)) - math.sqrt(MU / low)
    assert transfer_m_s(CHIEF, ellipse) == pytest.approx(1e3 * burn, 0.01)
    # A change of node turns the plane by t, with cos t = cos^2 i + sin^2 i cos(node).
    i = CHIEF.inclination_rad
    turn = math.acos(math.cos(i) ** 2 + math.sin(i) ** 2 * math.cos(0.1))
    expected = 2e3 * math.sqrt(MU / low) * math.sin(turn / 2)
    assert transfer_m_s(CHIEF, replace(CHIEF, node_rad=1.1)) == pytest.approx(expected)
    assert difference(ellipse, tilted(ellipse, 0.2 + 0.3j)).eccentricity < 1e-12


@pytest.mark.parametrize("lag_deg", [0.01, 0.3])
def test_the_closest_approach_of_crossing_orbits_is_found_between_any_epochs(lag_deg):
    """Equal circles at right angles, with a lag u, miss each other by sqrt(2) a sin(u / 2)."""
    first = KeplerOrbit(START_S, 7000.0, phase_deg=-50)
    second = KeplerOrbit(START_S, 7000.0, inclination_deg=90, phase_deg=-50 - lag_deg)
    miss_km = 2**0.5 * 7000 * math.sin(math.radians(lag_deg) / 2)
    during = START_S, START_S + 2000
    assert miss_km - TOLERANCE_KM <= least_distance_km(first, second, *during) <= miss_km
    meeting_s = START_S + math.radians(50 + lag_deg / 2) * math.sqrt(7000**3 / MU)
    assert first_time_within(first, second, miss_km + 0.01, *during) == pytest.approx(
        meeting_s, abs=1.1
    )
    assert first_time_within(first, second, miss_km - 0.01, *during) == math.inf
