"""TLE, OMM, OEM and attitude files."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation
from skyfield.api import EarthSatellite, load
from skyfield.framelib import itrs

import orbeam
from orbeam.inputs.attitude_files import read_attitude
from orbeam.inputs.orbit_files import find_sets, read_catalog
from orbeam.inputs.source import Source
from orbits.arrays import norm
from orbits.formats.aem import read_aem
from orbits.formats.tle import checksum
from orbits.frames import lvlh_axes
from orbits.timescales import format_times, parse_time_s
from tests.helpers import BAYES, SHARED, aem_text, example, mse_db, oem_text, read_orbit, source

SCENARIO = example("tle")
ONE, TWO = SCENARIO.settings.target.orbit.tle
OTHER = SCENARIO.settings.calibrator[0].orbit.tle
START_S = SCENARIO.grid.start_s
TIMES_S = START_S + np.arange(0, 7200, 60.0)
PROBES_S = START_S + np.arange(307, 6800, 101.0)
ANGLES_DEG = SCENARIO.screenings[0].pair.look(PROBES_S).angles_deg


def angles_with(tmp_path, key, text, **more):
    (tmp_path / "file").write_text(text)
    scenario = example("tle", {key: {"file": str(tmp_path / "file"), **more}})
    return scenario.screenings[0].pair.look(PROBES_S).angles_deg


def renumbered(number):
    return "\n".join(
        f"{x}{checksum(x)}" for x in (line[:2] + number + line[7:68] for line in (ONE, TWO))
    )


@pytest.mark.parametrize(
    "text",
    [
        f"{ONE}\n{TWO}",
        f"0 MY SAT\r\n{ONE}  \r\n\r\n{TWO}\r\n",
        f"1 SAT 2.0\n{ONE}\n{TWO}".replace(" ", "\u00a0"),
        f"{ONE}\n{TWO}".encode("utf-16"),
        f"# note\n  {ONE}\n  {TWO}\n{OTHER[0][:30]}\n{OTHER[1]}",
    ],
)
def test_ordinary_tle_files(text):
    assert find_sets(source(text), 99901)[0].lines == (ONE, TWO)


def test_alpha5_and_missing_checksum():
    assert find_sets(source(renumbered("J0080")), "J0080")[0].id == 180080
    assert "no checksum" in read_orbit(source(f"{ONE[:68]}\n{TWO[:68]}"), None)[1][0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"{ONE}\n{TWO.replace('97.6', '97.7')}", "line 2: the TLE checksum"),
        (f"{ONE}\n{' '.join(TWO.split())}", "line 2: the columns"),
        (f"{ONE}\n{OTHER[1]}", "one satellite"),
        (f"{ONE}\n", "no partner"),
    ],
)
def test_broken_tle_is_an_error_only_for_its_own_satellite(text, words):
    both = source("\n".join([text, renumbered("00005")]))
    with pytest.raises(orbeam.InputError, match=words):
        find_sets(both, 99901)
    assert len(find_sets(both, 5)) == len(read_catalog(both).bad) == 1


def test_unknown_and_ambiguous_names():
    both = source(f"SWIFT A\n{ONE}\n{TWO}\nSWIFT A\n{renumbered('00005')}")
    with pytest.raises(orbeam.InputError, match="Near matches: SWIFT A"):
        find_sets(both, "SWIFFT A")
    with pytest.raises(orbeam.InputError, match=r"fits 2 objects.*\(99901\).*\(5\)"):
        find_sets(both, "swift a")


OMM = {
    "OBJECT_NAME": "SAT",
    "NORAD_CAT_ID": 270000123,
    "EPOCH": "2026-10-01T00:00:00.000Z",
    "MEAN_MOTION": 15.05,
    "ECCENTRICITY": 0.0001,
    "INCLINATION": 97.6,
    "RA_OF_ASC_NODE": 120.0,
    "ARG_OF_PERICENTER": 90.0,
    "MEAN_ANOMALY": 0.0,
    "BSTAR": 0.0,
}


@pytest.mark.parametrize(
    "text",
    [
        json.dumps([{key: str(value) for key, value in OMM.items()}]),
        pd.DataFrame([OMM]).to_csv(index=False),
        pd.DataFrame([OMM]).to_csv(index=False, sep=";", decimal=","),
        "CCSDS_OMM_VERS = 2.0\n" + "\n".join(f"{key} = {value}" for key, value in OMM.items()),
        "<omm><segment>" + "".join(f"<{k}>{v}</{k}>" for k, v in OMM.items()) + "</segment></omm>",
    ],
    ids=["json", "csv", "excel", "kvn", "xml"],
)
def test_omm_gives_the_angles_of_the_tle(tmp_path, text):
    assert angles_with(tmp_path, "target.orbit", text, id=270000123) == pytest.approx(
        ANGLES_DEG, abs=1e-6
    )


@pytest.mark.parametrize(
    ("frame", "scale", "ahead_s"),
    [("EME2000", "UTC", 0), ("ITRF2014", "GPS", 18), ("ICRF", "TT", 69.184), ("TEME", "TAI", 37)],
)
def test_oem_gives_the_angles_of_the_tle(tmp_path, frame, scale, ahead_s):
    """The states come from Skyfield, not from our own frames."""
    place = EarthSatellite(ONE, TWO).at(
        load.timescale(builtin=True).utc(2026, 10, 1, 0, 0, TIMES_S - START_S)
    )
    position, velocity = (
        place.frame_xyz_and_velocity(itrs) if "ITRF" in frame else (place.position, place.velocity)
    )
    states = (
        SCENARIO.target.trajectory.states(TIMES_S, "TEME")
        if frame == "TEME"
        else (position.km.T, velocity.km_per_s.T)
    )
    assert angles_with(
        tmp_path, "target.orbit", oem_text(TIMES_S + ahead_s, *states, frame, scale)
    ) == pytest.approx(ANGLES_DEG, abs=1e-3)


def test_oem_is_never_extrapolated():
    times_s = np.delete(TIMES_S, slice(50, 60))
    usable = "USEABLE_START_TIME = 2026-10-01T00:05:00\n"
    orbit = read_orbit(
        source(
            oem_text(times_s, *SCENARIO.target.trajectory.states(times_s, "GCRF"), extra=usable)
        ),
        None,
    )[0]
    minutes = np.array([4.99, 5, 49, 49.01, 59.99, 60, 119, 119.01])
    known = np.isfinite(orbit.states(START_S + 60 * minutes, "GCRF")[0][:, 0])
    assert known.tolist() == [False, True, True, False, False, True, True, False]


def test_oem_across_a_leap_second():
    from orbits.kepler import KeplerOrbit

    orbit, elapsed_s = KeplerOrbit(0, 7000), np.arange(0, 1200, 60.0)
    start_s = parse_time_s("2016-12-31T23:50:30")
    text = oem_text(
        start_s + elapsed_s - (elapsed_s > 570), *orbit.states(elapsed_s, "GCRF"), "GCRF"
    )
    found_km = read_orbit(source(text), None)[0].states(start_s + np.array([560.0, 580.0]), "GCRF")[
        0
    ]
    assert norm(found_km - orbit.states(np.array([560.0, 581.0]), "GCRF")[0]).max() < 1e-3


def test_xml_entities_are_refused():
    with pytest.raises(orbeam.InputError, match="entities"):
        read_orbit(
            source('<!DOCTYPE oem [<!ENTITY a "x">]><oem id="CCSDS_OEM_VERS">&a;</oem>'), None
        )


def test_coarse_ephemeris_reproduces_the_fine_one(shared):
    fine, coarse = (
        read_orbit(Source.read(shared / f"data/oem/oemlib_LEO_{step}s.oem"), None)[0]
        for step in (10, 60)
    )
    times_s = parse_time_s("2020-06-01T12:00:00") + np.arange(300, 3300, 10.0)
    assert norm(fine.states(times_s, "GCRF")[0] - coarse.states(times_s, "GCRF")[0]).max() < 1e-3


def test_itrf_conversion_matches_orekit(shared):
    (inertial, warnings), (fixed, _) = (
        read_orbit(Source.read(shared / f"data/oem/orekit_OEMExample5{n}.txt"), None)
        for n in ("", "ITRF")
    )
    # That file takes UT1 as UTC. The IERS gives UT1 - UTC = 0.455 s for the day, or 0.2 km.
    turn = Rotation.from_euler("z", -0.455 * 7.292115e-5)
    difference_km = inertial.arcs[0].position_gcrf_km - turn.apply(fixed.arcs[0].position_gcrf_km)
    assert norm(difference_km).max() < 0.002
    assert "shorter step" in warnings[0]


REFUSED = {
    "orekit_OEMExample1.txt": "MARS",
    "orekit_OEMExample3.txt": "MARS",
    "orekit_OEMExample3.xml": "MARS",
    **{f"orekit_AEMExample{n}.txt": "MARS" for n in ("01", "02", "05", "10")},
    "orekit_AEMExample03.txt": "SPIN is not supported",
    "orekit_AEMExample03.xml": "SPIN is not supported",
    "orekit_AEMExample08.txt": "STARTRACKER_2 and GTOD",
    "orekit_AEMExample14.txt": "SPIN/NUTATION_MOM is not supported",
    "celestrak_error_saved_as.json": "server's error",
    "stk_azel_mask.aem": "azimuth-elevation mask",
}


@pytest.mark.parametrize("folder", ["tle", "omm", "oem", "aem", "not_data"])
def test_every_public_file_is_read_or_truly_refused(shared, folder):
    for path in sorted((SHARED / "data" / folder).iterdir()):
        file = Source.read(path)
        if path.name in REFUSED:
            with pytest.raises(orbeam.InputError, match=REFUSED[path.name]):
                read_attitude(
                    file, None, 0
                ) if folder == "aem" or path.suffix == ".aem" else read_orbit(file, None)
        elif folder == "oem":
            assert read_orbit(file, None)[0].arcs
        else:
            catalog = read_catalog(file)
            assert catalog.sets and (not catalog.bad or path.suffix == ".tce"), catalog.bad[:1]


def test_euler_angles_follow_the_ccsds_example(shared):
    """Its first quaternion is the Z-X-Z turn by 10, 20 and 30 deg."""
    text = (shared / "data/aem/orekit_AEMExample14.txt").read_text()
    head, euler, _, quaternions, *_ = text.split("META_START")
    euler = euler.replace("20.00000  -10.00000", "20.00000  30.00000")
    euler = euler.replace("50.00000  -40.00000", "50.00000  0.00000")
    first, second = (read_aem(f"{head}META_START{part}").arcs[0] for part in (euler, quaternions))
    assert first.quaternions[0] == pytest.approx(second.quaternions[0], abs=2e-6)


def lvlh_turned(yaw_deg):
    """Rotations of GCRF onto a body that is yawed from LVLH."""
    axes = lvlh_axes(*SCENARIO.target.trajectory.states(TIMES_S, "GCRF"))
    return Rotation.from_matrix(axes.swapaxes(1, 2)) * Rotation.from_euler(
        "z", yaw_deg, degrees=True
    )


def attitude_texts():
    turn, times = lvlh_turned(3), format_times(TIMES_S)
    q, ones = turn.as_quat(), np.ones((len(times), 1))
    rows = (
        f"<attitudeState><quaternionState><EPOCH>{t}</EPOCH><quaternion><QC>{w}</QC><Q1>{x}</Q1><Q2>{y}</Q2><Q3>{z}</Q3></quaternion></quaternionState></attitudeState>"
        for t, (x, y, z, w) in zip(times, q, strict=True)
    )
    lines = (line.split(" = ") for line in aem_text(TIMES_S, q).splitlines()[2:] if " = " in line)
    metadata = "".join(f"<{key}>{value}</{key}>" for key, value in lines)
    yield aem_text(TIMES_S, q), {}
    yield aem_text(TIMES_S, q, INTERPOLATION_METHOD="LAGRANGE", INTERPOLATION_DEGREE=5), {}
    yield (
        aem_text(
            TIMES_S,
            np.roll(turn.inv().as_quat(), 1, axis=1),
            ATTITUDE_DIR="B2A",
            QUATERNION_TYPE="FIRST",
        ),
        {},
    )
    yield aem_text(TIMES_S, turn.inv().as_quat(), REF_FRAME_A="SC_BODY_1", REF_FRAME_B="GCRF"), {}
    yield (
        aem_text(
            TIMES_S,
            turn.as_euler("ZXY", degrees=True),
            ATTITUDE_TYPE="EULER_ANGLE",
            EULER_ROT_SEQ=312,
        ),
        {},
    )
    yield (
        aem_text(
            TIMES_S,
            ones * [180, 0, 3],
            REF_FRAME_A="LVLH",
            ATTITUDE_TYPE="EULER_ANGLE",
            EULER_ROT_SEQ=123,
        ),
        {},
    )
    yield (
        f"<aem><segment><metadata>{metadata}</metadata><data>{''.join(rows)}</data></segment></aem>",
        {},
    )
    yield (
        pd.DataFrame(q, times, ["qx", "qy", "qz", "qw"]).to_csv(index_label="time_utc"),
        {"frame": "GCRF"},
    )
    yield (
        pd.DataFrame(ones * [0, 0, 3], times, ["Roll (deg)", "Pitch (deg)", "Yaw (deg)"]).to_csv(
            index_label="Time"
        ),
        {},
    )


@pytest.mark.parametrize(("text", "more"), list(attitude_texts()), ids=range(9))
def test_a_yaw_to_the_left_lowers_the_angle(tmp_path, text, more):
    found_deg = angles_with(tmp_path, "target.attitude", text, **more)
    assert found_deg[:, 0] == pytest.approx(ANGLES_DEG[:, 0] - 3, abs=0.01)


def test_better_orbit_and_attitude_after_the_pass(tmp_path):
    short = BAYES | {"campaign.duration_h": 1.9}
    plan = orbeam.plan(example("tle", short))
    states = SCENARIO.screenings[0].pair.calibrator.trajectory.states(TIMES_S, "GCRF")
    (tmp_path / "flown.oem").write_text(
        oem_text(TIMES_S, states[0] + 2 * lvlh_axes(*states)[:, 1], states[1])
    )
    (tmp_path / "flown.aem").write_text(aem_text(TIMES_S, lvlh_turned(0.1).as_quat()))
    flown = {
        "calibrator.0.orbit": {"file": str(tmp_path / "flown.oem")},
        "target.attitude": {"file": str(tmp_path / "flown.aem")},
    }
    made = orbeam.simulate(plan, overrides=flown)
    better = orbeam.reconstruct(
        plan,
        made.power,
        orbits={"Example calibrator": tmp_path / "flown.oem"},
        attitude=tmp_path / "flown.aem",
    )
    assert better.summary["angles_moved_deg"]["rms"] == pytest.approx(
        np.degrees(2 / 487) - 0.1, abs=0.01
    )
    assert mse_db(better, made) < mse_db(orbeam.reconstruct(plan, made.power), made) - 15


def test_an_ephemeris_in_metres_is_refused():
    position_km, velocity_km_s = SCENARIO.target.trajectory.states(TIMES_S, "GCRF")
    with pytest.raises(orbeam.InputError, match="in km and km/s"):
        read_orbit(source(oem_text(TIMES_S, 1e3 * position_km, velocity_km_s)), None)


def test_aem_2_has_the_scalar_last():
    quaternions = lvlh_turned(3).as_quat()
    text = aem_text(TIMES_S, quaternions).replace("QUATERNION_TYPE = LAST\n", "")
    with pytest.raises(orbeam.InputError, match="QUATERNION_TYPE is missing"):
        read_attitude(source(text), None, START_S)
    arc = read_aem(text.replace("VERS = 1.0", "VERS = 2.0")).arcs[0]
    assert arc.quaternions[0] == pytest.approx(quaternions[0])
