import io
import json

import numpy as np
import pandas as pd
import pytest
import vobject
from scipy.spatial.transform import Rotation

import orbeam
from orbeam.scanning.attitude_audit import AttitudeAudit
from orbeam.scanning.attitude_files import flying, table_source
from tests.helpers import EXAMPLES, case, example, run

START = pd.Timestamp("2026-10-01T00:00:00Z")
LOW_ORBIT = {
    "scan": {"max_rate_deg_s": 1.5, "max_accel_deg_s2": 0.1, "max_offset_deg": 60},
    "antenna": {
        "boresight": "nadir",
        "cut_axis": "left",
        "shape": "map",
        "sector_deg": [-12, 12],
        "grid_points": 25,
        "beamwidth_deg": 10,
    },
    "schedule": None,
    "model": None,
    "campaign.step_s": 1,
    "campaign.duration_h": 14,
}
COARSE = {"antenna.grid_points": 21, "antenna.sector_deg": [-1, 1], "campaign.duration_h": 1.5}


def attitude_of(plan):
    rows = pd.read_csv(io.StringIO(table_source(plan.scenario).text))
    times_s = (pd.to_datetime(rows["time_utc"]) - START).dt.total_seconds().to_numpy()
    return times_s, Rotation.from_quat(rows[["qx", "qy", "qz", "qw"]].to_numpy())


def assert_keeps_limits(plan):
    """From the table alone, for a target whose nominal attitude is LVLH."""
    keys, (times_s, turns) = plan.scenario.settings.scan, attitude_of(plan)
    steps_s = np.diff(times_s)[:, None]
    rate = (turns[:-1].inv() * turns[1:]).as_rotvec(degrees=True) / steps_s
    accel = 2 * np.diff(rate, axis=0) / (steps_s[1:] + steps_s[:-1])
    assert np.degrees(turns.magnitude()).max() <= keys.max_offset_deg
    assert np.linalg.norm(rate, axis=1).max() <= keys.max_rate_deg_s
    assert np.linalg.norm(accel, axis=1).max() <= keys.max_accel_deg_s2
    assert turns[[0, 1, -2, -1]].magnitude().max() < 1e-10
    turned_s = START.timestamp() + times_s[turns.magnitude() > 1e-10]
    for start_s, end_s in plan.scenario.blackouts:
        assert not ((turned_s >= start_s) & (turned_s <= end_s)).any()


@pytest.fixture(scope="module")
def cross():
    return orbeam.scan(example("geo", COARSE))


@pytest.fixture(scope="module")
def folder(cross, tmp_path_factory):
    folder = tmp_path_factory.mktemp("scan")
    cross.save(folder)
    return folder


@pytest.mark.parametrize("seed", range(6))
def test_random_scans_keep_every_limit_and_cover_their_sector(seed):
    rng = np.random.default_rng(seed)
    kind, low = ("cross", "raster", "spiral")[seed % 3], seed >= 3
    dark = START + pd.to_timedelta(rng.uniform(100, 1200) + np.array([0, 300]), "s")
    changes = {
        "scan.kind": kind,
        "scan.max_rate_deg_s": rng.uniform(0.7, 2) * (1.5 if low else 0.02),
        "scan.max_accel_deg_s2": 10 ** rng.uniform(-0.3, 1) * (0.1 if low else 0.001),
        "scan.max_offset_deg": rng.uniform(55, 70) if low else rng.uniform(2.2, 4),
        "antenna.cut_axis": [*rng.normal(size=2).tolist(), 0],
        "schedule.dwell_s": float(rng.choice([0, 0.5, 2])),
        "schedule.blackouts": [[each.isoformat() for each in dark]],
    }
    plan = orbeam.scan(
        example(*(("ground", LOW_ORBIT | changes) if low else ("geo", COARSE | changes)))
    )
    assert_keeps_limits(plan)
    half_deg = plan.scenario.settings.antenna.sector_deg[1]
    angles = plan.timeline[["angle_deg", "off_cut_deg"]].to_numpy() / half_deg
    assert np.abs(angles).max() <= 1
    assert np.ptp(angles, axis=0).min() > 1.8
    if kind == "cross":
        assert np.abs(angles).min(axis=1).max() < 2e-3
    else:
        probes = rng.uniform(-0.7, 0.7, (200, 1, 2))
        assert np.linalg.norm(probes - angles, axis=2).min(axis=1).max() < 0.2


def test_a_cross_takes_little_more_than_its_distance_at_the_top_rate(cross):
    """Out to an arm, along it, across to the other, along that, and back.

    Starting and stopping cost v / a together, and each of the four turns at most 2 v / a.
    """
    rest_deg = example("geo").screenings[0].pair.look([START.timestamp()]).angles_deg[0]
    to_tips_deg = np.linalg.norm(np.diag(np.sign(rest_deg)) - rest_deg, axis=1).sum()
    least_s = (to_tips_deg + 4 + 2**0.5) / 0.02
    assert least_s < cross.summary["scan"]["duration_s"] < least_s + 9 * 0.02 / 0.001


def test_a_tolerance_slows_the_scan_no_more_than_it_must(cross):
    wanted_db = 0.7 * 1.4 * cross.summary["predicted_band_db"]
    slower = orbeam.scan(example("geo", COARSE | {"schedule.tolerance_db": wanted_db}))
    # The worst error across a lobe is 1.2 to 1.5 times the band at its worst point.
    assert 1.2 < wanted_db / slower.summary["predicted_band_db"] < 1.5
    assert len(slower.timeline) > 1.5 * len(cross.timeline)
    assert_keeps_limits(slower)


def test_a_cap_on_windows_waits_for_better_passes():
    changes = LOW_ORBIT | {"scan.kind": "raster", "scan.max_offset_deg": 70}
    free = orbeam.scan(example("ground", changes)).summary["windows"]
    capped = orbeam.scan(example("ground", changes | {"schedule.max_windows": free - 1}))
    assert capped.summary["windows"] == capped.timeline["window"].nunique() < free


def test_the_turn_is_from_the_nominal_attitude_whatever_that_is():
    rolled = {"target.attitude": {"roll_deg": 20}, "antenna.shape": "cut"}
    plan = orbeam.scan(example("geo", COARSE | rolled))
    _, turns = attitude_of(plan)
    assert np.allclose(turns[[0, -1]].as_rotvec(degrees=True), [20, 0, 0])
    assert plan.summary["scan"]["peak_offset_deg"] < 2
    assert plan.timeline["off_cut_deg"].abs().max() < 1e-3
    assert "one arm" in repr(plan)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"scan.max_offset_deg": 1}, r"max_offset_deg = 1 binds: it would fit with 1\.[3-7]"),
        (
            {"scan.max_rate_deg_s": 0.001},
            r"max_rate_deg_s = 0.001 binds: it would fit with 0.001[3-7]",
        ),
        ({"schedule.blackouts": [["2026-10-01T00:02", "2026-10-01T01:29"]]}, "blackouts bind"),
        ({"campaign.duration_h": 0.02}, "duration_h binds"),
        ({"schedule.tolerance_db": 0.1, "noise.link_db": 0.3}, "errors that the readings share"),
        ({"screening.min_elevation_deg": 60}, "the elevation is .* must be at least 60"),
    ],
)
def test_a_scan_that_cannot_fit_says_what_binds(changes, words):
    with pytest.raises(orbeam.NoAnswerError, match=words):
        orbeam.scan(example("geo", COARSE | changes))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"scan": None}, r"no \[scan\]"),
        ({"scan.kind": "raster", "antenna.shape": "cut"}, 'Set shape = "map"'),
        ({"schedule.pin": ["2026-10-01T00:02"]}, "no meaning"),
    ],
)
def test_keys_that_make_no_scan_are_refused(changes, words):
    with pytest.raises(orbeam.InputError, match=words):
        orbeam.scan(example("geo", changes))


def test_the_command_exits_3_and_writes_nothing(tmp_path):
    done = run("scan", EXAMPLES / "geo.toml", "--set", "campaign.duration_h=0.02", "-o", tmp_path)
    assert done.exit_code == 3
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("changes", "rows", "words"),
    [
        ({"scan.max_rate_deg_s": 0.019}, slice(None), "rate_deg_s is 0.01"),
        ({"scan.max_accel_deg_s2": 0.0009}, slice(None), "accel_deg_s2 is 0.0009"),
        ({"scan.max_offset_deg": 1}, slice(None), "offset_deg is 1."),
        (
            {"schedule.blackouts": [["2026-10-01T00:02", "2026-10-01T00:03"]]},
            slice(None),
            "blackout",
        ),
        ({"campaign.duration_h": 0.05}, slice(None), "outside the campaign"),
        ({}, slice(2, None), "does not start at rest"),
        ({}, slice(None, -2), "does not end at rest"),
    ],
)
def test_the_check_catches_each_broken_limit(cross, changes, rows, words):
    nominal = example("geo", COARSE | changes)
    header, *lines = table_source(cross.scenario).text.splitlines()
    flown = flying(nominal, "\n".join([header, *lines[rows]]))
    (fault,) = AttitudeAudit(nominal, flown).faults(nominal.settings.scan)
    assert words in fault


def test_a_scan_that_fails_its_check_is_not_returned(monkeypatch):
    monkeypatch.setattr("orbeam.scanning.sequence._LIMIT_SHARE", 1.05)
    with pytest.raises(orbeam.NoAnswerError, match=r"(?s)fails its check.*max_rate_deg_s"):
        orbeam.scan(example("geo", COARSE))


def test_the_aem_reads_back_as_the_same_attitude_between_its_rows_too(cross, folder):
    boresight = list(cross.scenario.settings.antenna.boresight)
    changes = {"target.attitude": {"file": str(folder / "attitude.aem")}}
    again = example("geo", changes | {"antenna.boresight": boresight})
    utc_s = START.timestamp() + np.linspace(*attitude_of(cross)[0][[0, -1]], 777)
    ours, theirs = (s.screenings[0].pair.look(utc_s).target_body for s in (cross.scenario, again))
    assert np.abs(ours - theirs).max() < 1e-8


def test_the_aem_turns_the_stars_onto_the_body(folder):
    """The matrix of A2B takes components in A to those in B, so its last row is body z."""
    text = (folder / "attitude.aem").read_text()
    time, *parts = text.partition("DATA_START\n")[2].split("\n")[0].split()
    q1, q2, q3, qc = map(float, parts)
    body_z = [2 * (q1 * q3 + q2 * qc), 2 * (q2 * q3 - q1 * qc), -(q1**2) - q2**2 + q3**2 + qc**2]
    phase = np.radians(20 + 360 * (pd.Timestamp(time + "Z") - START).total_seconds() / 86164)
    assert np.allclose(body_z, [np.cos(phase), np.sin(phase), 0], atol=1e-3)
    assert "ATTITUDE_DIR = A2B\n" in text
    assert "QUATERNION_TYPE = LAST\n" in text


def test_a_saved_scan_opens_whole_and_books_each_manoeuvre_once(cross, folder, tmp_path):
    loaded = orbeam.load_plan(folder / "plan.json")
    pd.testing.assert_frame_equal(loaded.timeline, cross.timeline)
    assert repr(loaded) == repr(cross)
    loaded.save(tmp_path, report=False)
    assert (tmp_path / "attitude.csv").read_bytes() == (folder / "attitude.csv").read_bytes()
    (event,) = vobject.readOne((folder / "timeline.ics").read_text()).vevent_list
    assert (event.dtend.value - event.dtstart.value).seconds == cross.summary["scan"]["duration_s"]
    assert "Manoeuvres" in (folder / "plan.html").read_text()


def test_a_plan_whose_attitude_was_edited_is_refused(folder, tmp_path):
    document = json.loads((folder / "plan.json").read_text())
    kept = document["scenario"]["files"]["attitude.csv"]
    kept["text"] = kept["text"].replace("0.00000000000000\n", "0.00100000000000\n", 1)
    (tmp_path / "plan.json").write_text(json.dumps(document))
    with pytest.raises(orbeam.InputError, match="edited after its check"):
        orbeam.load_plan(tmp_path / "plan.json")


@pytest.mark.parametrize("name", ["attitude.csv", "attitude.aem"])
def test_a_scan_replaces_its_own_attitude_and_never_the_users(cross, name, tmp_path):
    cross.save(tmp_path, report=False)
    cross.save(tmp_path, report=False)
    (tmp_path / name).write_text("time_utc,qw,qx,qy,qz\n2026-10-01T00:00:00Z,1,0,0,0\n")
    with pytest.raises(orbeam.InputError, match="would be lost"):
        cross.save(tmp_path, report=False)


def test_another_geometry_sees_the_planned_angles_through_the_table(shared, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(shared / "trials")
    import world

    plan = orbeam.scan(case("next/geo", {"antenna.grid_points": 21}))
    plan.save(tmp_path, report=False)
    theirs = world.case("next/geo", target={"attitude": {"file": tmp_path / "attitude.csv"}})
    seen = world.look(theirs, world.seconds(plan.timeline["time_utc"], theirs))
    assert np.abs(seen["angle"] - plan.timeline["angle_deg"]).max() < 2e-4
    assert np.abs(seen["off_cut"] - plan.timeline["off_cut_deg"]).max() < 2e-4
