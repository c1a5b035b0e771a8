"""Published orbit and attitude files, and reported faults, against their reference values."""

import numpy as np
import pytest

import orbeam
from orbeam.inputs.attitude_files import read_attitude
from orbeam.inputs.orbit_files import join_orbit, object_names
from orbeam.inputs.source import Source
from orbits.arrays import norm
from orbits.timescales import parse_time_s, to_utc_s
from tests.helpers import read_orbit

# A time, and the position then in GCRF.
POSITIONS_KM = {
    ".sp3": ("2023-12-08T00:30:00Z", [5366.853, 1148.890, 4614.166]),
    ".EOF": ("2023-08-23T15:00:00Z", [3365.536, 6224.614, -105.036]),
}


def test_every_public_ephemeris(shared):
    paths = sorted((shared / "data/ephemerides").iterdir())
    assert {path.suffix for path in paths} == {".sp3", ".EOF", ".e", ".a"}
    for path in paths:
        if path.suffix == ".a":
            attitude, warnings = read_attitude(Source.read(path), None, 0)
            times_s = parse_time_s("1999-07-01") + np.array([0, 100, 9000, 93600])
            axes = attitude.axes(times_s, "EME2000", *np.ones((2, 4, 3)))
            assert axes == pytest.approx(np.tile(np.eye(3), (4, 1, 1)))
        elif path.suffix == ".e":
            orbit, warnings = read_orbit(Source.read(path), None)
            words = path.read_text().partition("EphemerisTimePosVel")[2].split()
            row = np.array(words[7:14], dtype=float)
            states = orbit.states(parse_time_s("2007-01-12T00:00:00.000883") + row[0], "EME2000")
            assert 1e3 * np.hstack(states)[0] == pytest.approx(row[1:], abs=0.01)
        else:
            orbit, warnings = read_orbit(Source.read(path), None)
            time, expected_km = POSITIONS_KM[path.suffix]
            found_km = orbit.states(parse_time_s(time), "GCRF")[0][0]
            assert found_km == pytest.approx(expected_km, abs=1e-3)
        assert not warnings


@pytest.mark.parametrize(("prn", "svn"), [("G16", 56), ("G13", 43), ("G14", 41), ("G20", 51)])
def test_three_days_of_sp3_match_the_oem_across_both_midnights(shared, prn, svn):
    days = [Source.read(path) for path in sorted((shared / "data/grace").glob("*.EPH.gz"))]
    assert len(object_names(days[0])) == 52
    found = join_orbit(days, prn, None, 0)
    expected, _ = read_orbit(Source.read(shared / f"data/grace/svn{svn}.oem"), None)
    times_s = parse_time_s("2010-07-26T23:30") + np.arange(0, 25 * 3600, 200.0)
    ours, theirs = (orbit.states(times_s, "GCRF") for orbit in (found.trajectory, expected))
    assert norm(ours[0] - theirs[0]).max() < 5e-4
    assert norm(ours[1] - theirs[1]).max() < 1e-6
    assert len(found.trajectory.arcs) == 1 and not found.warnings


def test_grace_b_passes_through_its_first_row(shared):
    path = shared / "data/grace/grace_b.oem"
    time, *row = path.read_text().partition("META_STOP")[2].split()[:7]
    orbit, warnings = read_orbit(Source.read(path), None)
    states = orbit.states(to_utc_s(np.array([parse_time_s(time)]), "GPS"), "ITRF")
    assert np.hstack(states)[0] == pytest.approx(np.array(row, dtype=float), abs=1e-6)
    assert not warnings


@pytest.fixture
def fault(shared):
    return lambda name, changes=None: orbeam.load_scenario(
        shared / "faults/inputs" / name / "s.toml", changes
    )


def first_look(scenario):
    return scenario.screenings[0].pair.look(np.array([scenario.grid.start_s]))


@pytest.mark.parametrize("file", ["a.xml", "a.kvn"])
def test_aem_rates_are_not_angles(fault, file):
    look = first_look(fault("aem1-xml-euler-rate", {"target.attitude.file": file}))
    assert look.angles_deg[0, 1] == pytest.approx(30)


@pytest.mark.parametrize(
    ("name", "file"),
    [
        ("oem-tod-tdb", "tod.oem"),
        ("oem-tod-tdb", "tdb.oem"),
        ("omm-messages", "prefix.xml"),
        ("omm-messages", "tles.json"),
    ],
)
def test_the_range_is_skyfields(fault, name, file):
    look = first_look(fault(name, {"calibrator.0.orbit.file": file}))
    assert look.range_km[0] == pytest.approx(124.262, abs=1e-3)


def test_the_other_reported_orbit_files(fault):
    of_date = fault("oem-frame-names")
    position_km = of_date.target.trajectory.states(of_date.grid.start_s, "EME2000")[0][0]
    assert np.degrees(np.arccos(position_km[0] / 7000)) == pytest.approx(0.37, abs=0.01)
    record = fault("tle-two-digit-exponent").target.trajectory.records[0]
    assert record.bstar == pytest.approx(4.321e-11, abs=1e-20)
    with pytest.raises(orbeam.InputError, match=r"DSST.*not SGP4 elements"):
        fault("omm-messages")


@pytest.mark.parametrize(("table", "aem"), [("rpy.csv", "same.aem"), ("yaw.csv", "yaw.aem")])
def test_a_table_from_ccsds_lvlh_equals_the_aem(fault, table, aem):
    down = {"antenna.boresight": [0, 0, 1], "calibrator.0.orbit.phase_deg": 1.5}
    attitude = {"target.attitude": {"file": table, "frame": "ccsds lvlh"}}
    named = fault("rpy-table-lvlh", down | attitude)
    expected = first_look(fault("rpy-table-lvlh", down | {"target.attitude.file": aem}))
    assert first_look(named).angles_deg == pytest.approx(expected.angles_deg)
    assert not named.warnings
    assert "does not point nadir" in fault("rpy-table-lvlh", attitude).warnings[0]


def test_a_table_with_no_frame_keeps_its_meaning_and_says_so(fault):
    scenario = fault("rpy-table-lvlh")
    assert first_look(scenario).angles_deg[0, 0] == pytest.approx(2.03, abs=0.01)
    assert "z to the zenith" in scenario.warnings[0]
    assert not fault("rpy-table-lvlh", {"target.attitude.frame": "LVLH"}).warnings
