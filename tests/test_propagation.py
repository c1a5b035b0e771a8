"""Time, orbits and frames against outside authorities."""

from importlib.resources import files
from itertools import pairwise

import numpy as np
import pytest
from helpers import case, example, mended_history
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from sgp4.api import Satrec
from skyfield.api import EarthSatellite, load, wgs84
from skyfield.elementslib import OsculatingElements
from skyfield.units import Distance, Velocity

import orbeam
from orbeam.inputs.orbit_files import read_catalog
from orbeam.inputs.source import Source
from orbits.arrays import angle_between_deg, norm
from orbits.constants import EARTH_MU_KM3_S2
from orbits.errors import OrbitInputError
from orbits.formats.tle import checksum, read_tle
from orbits.kepler import KeplerOrbit
from orbits.link import Link
from orbits.sgp4_orbit import Sgp4Orbit
from orbits.site import air_mass
from orbits.sun import sun_position_km
from orbits.timescales import format_time, parse_time_s, to_utc_s

SCALE = load.timescale(builtin=True)


def skyfield_times(utc_s):
    days, rest_s = np.divmod(utc_s, 86400)
    return SCALE.utc(1970, 1, 1 + days.astype(int), 0, 0, rest_s)


@pytest.mark.parametrize(
    "text",
    [
        "2026-08-22T12:30:05Z",
        "2026-234T12:30:05",
        "2026-08-22 14:30:05+02:00",
        "2026/8/22 07:00:05.000-0530",
    ],
)
def test_time_forms(text):
    assert format_time(parse_time_s(text)) == "2026-08-22T12:30:05Z"


@pytest.mark.parametrize(
    "text", ["2026-02-30T00:00:00", "2026-366T00:00:00", "2026-01-01T12:00:60", "noon"]
)
def test_impossible_times(text):
    with pytest.raises(OrbitInputError, match="not a time"):
        parse_time_s(text)


@pytest.mark.parametrize(
    ("scale", "clock", "ahead_s"),
    [
        ("GPS", "2026-01-01", 18),
        ("TAI", "2026-01-01", 37),
        ("TT", "2026-01-01", 69.184),
        ("GPS", "2016-06-01", 17),
    ],
)
def test_time_scales(scale, clock, ahead_s):
    clock_s = np.array([parse_time_s(clock)])
    assert clock_s - to_utc_s(clock_s, scale) == pytest.approx(ahead_s)


def test_sgp4_verification_set():
    lines = [
        line[:68]
        for line in (files("sgp4") / "SGP4-VER.TLE").read_text().splitlines()
        if line[:1] in ("1", "2")
    ]
    sets = {
        entry.id: entry for entry in read_tle("\n".join(f"{x}{checksum(x)}" for x in lines)).sets
    }
    compared, refused = 0, set()
    blocks = (files("sgp4") / "tcppver.out").read_text().split("xx")
    for before, block in pairwise(blocks):
        number = int(before.split()[-1])
        table = np.array(
            [line.split()[:7] for line in block.splitlines() if len(line.split()) >= 7], dtype=float
        )
        orbit = Sgp4Orbit([sets[number]])
        position_km, velocity_km_s = orbit.states(orbit.epochs_utc_s[0] + 60 * table[:, 0], "TEME")
        valid = np.isfinite(position_km[:, 0])
        assert norm(position_km - table[:, 1:4])[valid].max(initial=0) < 2e-5, number
        assert norm(velocity_km_s - table[:, 4:])[valid].max(initial=0) < 1e-7, number
        compared += valid.sum()
        refused |= {number} if not valid.all() else set()
    assert compared > 500
    # The set's decaying and deliberately broken cases, whose perigee is in or near the ground.
    assert refused <= {16925, 20413, 22312, 23333, 28350, 28872, 29141, 33333, 33334}


@given(
    st.floats(7000, 45000),
    st.floats(0, 0.9),
    st.floats(1, 179),
    st.floats(1, 359),
    st.floats(1, 359),
)
def test_kepler_against_integration_and_skyfield(perigee_km, e, inclination, node, phase):
    orbit = KeplerOrbit(0.0, perigee_km / (1 - e), e, inclination, node, 40.0, phase)
    position_km, velocity_km_s = orbit.states(np.array([0.0, 9000.0]), "GCRF")

    def motion(_, y):
        return np.r_[y[3:], -EARTH_MU_KM3_S2 * y[:3] / np.linalg.norm(y[:3]) ** 3]

    end = solve_ivp(
        motion, (0, 9000), np.r_[position_km[0], velocity_km_s[0]], "DOP853", rtol=1e-11, atol=1e-9
    ).y[:, -1]
    assert np.linalg.norm(end[:3] - position_km[1]) < 1e-3
    state = Distance(km=position_km[0]), Velocity(km_per_s=velocity_km_s[0])
    elements = OsculatingElements(*state, SCALE.J2000, EARTH_MU_KM3_S2)
    found = (
        elements.inclination,
        elements.longitude_of_ascending_node,
        elements.argument_of_latitude,
    )
    assert [angle.degrees for angle in found] == pytest.approx([inclination, node, phase], abs=1e-4)


def test_j2_makes_the_textbook_orbit_sun_synchronous():
    orbit = KeplerOrbit(0.0, 6378.137 + 700, inclination_deg=98.19, j2=True)
    position_km, velocity_km_s = orbit.states(864000 + np.array([0, -0.5, 0.5]), "GCRF")
    normal = np.cross(position_km[0], velocity_km_s[0])
    assert np.degrees(np.arctan2(normal[0], -normal[1])) / 10 == pytest.approx(
        360 / 365.2422, abs=0.002
    )
    assert velocity_km_s[0] == pytest.approx(position_km[2] - position_km[1], abs=1e-6)


def test_look_angles_and_doppler_match_skyfield(shared):
    scenario = case("swarm")
    found = orbeam.opportunities(scenario)
    pair, utc_s = scenario.screenings[0].pair, found.utc_s[::40]

    def from_skyfield(at_s):
        orbits = pair.transmitter.trajectory, pair.receiver.trajectory
        target, other = (EarthSatellite(*o.sets[0].lines).at(skyfield_times(at_s)) for o in orbits)
        r, v, sight = (
            target.position.km.T,
            target.velocity.km_per_s.T,
            (other - target).position.km.T,
        )
        zenith, left = r / norm(r)[:, None], np.cross(r, v) / norm(np.cross(r, v))[:, None]
        x, y, z = ((sight * axis).sum(1) for axis in (np.cross(left, zenith), left, zenith))
        return np.degrees(np.arctan2(y, x)), np.degrees(np.arcsin(z / norm(sight))), norm(sight)

    look, (angle, off_cut, range_km) = pair.look(utc_s), from_skyfield(utc_s)
    assert look.angles_deg == pytest.approx(np.c_[angle, off_cut], abs=1e-3)
    assert look.range_km == pytest.approx(range_km, abs=1e-3)
    rates = np.subtract(from_skyfield(utc_s + 0.25), from_skyfield(utc_s - 0.25)) / 0.5
    assert look.angle_rate_deg_s == pytest.approx(rates[0], abs=1e-4)
    assert look.doppler_hz == pytest.approx(-rates[2] / 299792.458 * 26e9, abs=3)


def test_teme_to_gcrf_matches_skyfield():
    orbit = example("tle").transmitter.trajectory
    utc_s = orbit.epochs_utc_s[0] + np.linspace(0, 9e5, 50)
    expected_km = EarthSatellite(*orbit.sets[0].lines).at(skyfield_times(utc_s)).position.km.T
    assert norm(orbit.states(utc_s, "GCRF")[0] - expected_km).max() < 1e-3


def test_site_pointing_matches_skyfield():
    site = {"site": {"latitude_deg": 48.0, "longitude_deg": -11.0, "height_m": 600.0}}
    scenario = example("tle", {"calibrator": [site]})
    utc_s = scenario.grid.start_s + np.linspace(0, 86400, 60)
    satellite = EarthSatellite(*scenario.transmitter.trajectory.sets[0].lines)
    elevation, azimuth, distance = (
        (satellite - wgs84.latlon(48, -11, 600)).at(skyfield_times(utc_s)).altaz()
    )
    look = scenario.screenings[0].pair.look(utc_s)
    assert look.rx_elevation_deg == pytest.approx(elevation.degrees, abs=1e-3)
    assert look.rx_azimuth_deg == pytest.approx(azimuth.degrees, abs=1e-3)
    assert look.range_km == pytest.approx(distance.km, abs=0.005)


def test_receiver_ahead_looks_back_and_down(plan):
    timeline = plan.timeline
    assert timeline["rx_azimuth_deg"].between(165, 195).all()
    assert timeline["rx_elevation_deg"].between(-2.3, -1.7).all()


def test_sun_at_equinox_and_solstice():
    times_s = np.array([parse_time_s("2026-03-20T14:46:00"), parse_time_s("2026-06-21T08:24:00")])
    obliquity = np.radians(23.436)
    expected = np.array([[1, 0, 0], [0, np.cos(obliquity), np.sin(obliquity)]])
    assert angle_between_deg(sun_position_km(times_s, "TEME"), expected).max() < 0.015


def test_link_budget_by_hand():
    link = Link(26, 1, 35, 35, 3, 20, 5, 10)
    # 32.45 + 20 log(26000 MHz) + 20 log(500 km) = 174.73 dB of path loss; -203.98 dBW/Hz of noise.
    expected_db = (0 + 70 - 3 - 174.73) - (-203.98 + 73.01 + 5) - 10
    assert link.margin_db(link.peak_power_w(np.array(500.0))) == pytest.approx(
        expected_db, abs=0.02
    )
    assert link.radiometer_noise_w(5.0) == pytest.approx(link.noise_w / 1e4)
    assert air_mass(np.array([90.0, 30.0, 0.0])) == pytest.approx([1, 1.995, 37.9], rel=0.002)


def test_nothing_is_returned_after_decay(shared):
    """Plain sgp4 comes back to life after re-entry, with error 0."""
    revived = 0
    for entry in read_catalog(Source.read(shared / "data/tle/celestrak_decaying_2026-04.tle")).sets:
        days, record = np.arange(0, 400, 0.25), Satrec.twoline2rv(*entry.lines)
        errors = record.sgp4_array(
            np.full(len(days), record.jdsatepoch), record.jdsatepochF + days
        )[0]
        dead = np.maximum.accumulate(errors != 0)
        revived += (errors[dead] == 0).any()
        assert np.isnan(
            Sgp4Orbit([entry]).states(entry.epoch_utc_s + 86400 * days, "TEME")[0][dead]
        ).all()
    assert revived > 10


def test_each_time_uses_the_nearest_epoch(shared):
    sets = [e for e in read_tle(mended_history()).sets if e.id == 1749]
    orbit = Sgp4Orbit(sets)
    for entry in sets:
        at_s = np.array([entry.epoch_utc_s + 60])
        assert orbit.states(at_s, "TEME")[0] == pytest.approx(
            Sgp4Orbit([entry]).states(at_s, "TEME")[0]
        )
    assert len(sets) > 5
