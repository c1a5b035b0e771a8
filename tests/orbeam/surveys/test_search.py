"""Catalogue search, on made-up elements: ranking, teams, fleets, workers and Ctrl-C."""

import os
import pickle
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sgp4.api import Satrec

import orbeam
from orbeam.surveys import catalog_screening, search
from orbeam.surveys.rating import with_objects
from orbits.formats.tle import checksum
from tests.helpers import CATALOG, EXAMPLES, SHARED, case, example, run

LOOK_DOWN = {
    "antenna.boresight": "nadir",
    "screening.max_off_cut_deg": 10,
    "campaign.step_s": 1,
    "schedule": {"samples": 12},
    "campaign.duration_h": 12,
}


@pytest.fixture(scope="module")
def catalog(tmp_path_factory):
    rng, (one, two) = np.random.default_rng(0), example("tle").settings.target.orbit.tle
    lines = [
        "TARGET",
        one,
        two,
        "BROKEN",
        one.replace("99901", "00007"),
        two.replace("99901", "00007"),
    ]
    for number in range(10000, 10600):
        # The first is long out of date, and the second is about to fall.
        epoch, drag, motion = {
            10000: ("26200", "00000+0", 15.8),
            10001: ("26274", "50000-1", 16.3),
        }.get(number, ("26274", "00000+0", rng.uniform(15.6, 16)))
        first = f"1 {number}U 26900A   {epoch}.00000000  .00000000  00000+0  {drag} 0  999"
        second = (
            f"2 {number} {rng.uniform(60, 110):8.4f} {rng.uniform(0, 359):8.4f} 0001000  90.0000 "
            f"{rng.uniform(0, 359):8.4f} {motion:11.8f}    1"
        )
        lines += [
            f"{'ODD' if number % 2 else 'EVEN'} {number}",
            *(f"{x}{checksum(x)}" for x in (first, second)),
        ]
    path = tmp_path_factory.mktemp("catalog") / "made-up.tle"
    path.write_text("\n".join(lines))
    return path


@pytest.fixture(scope="module")
def found(catalog):
    return orbeam.search(example("tle", LOOK_DOWN), catalog, team=3, jobs=1)


def test_ranking_counts_and_agrees_with_a_single_plan(found, catalog):
    assert [found.summary[key] for key in ("screened", "stale", "decayed", "unreadable")] == [
        600,
        1,
        1,
        1,
    ]
    assert found.ranking["predicted_error_db"].is_monotonic_increasing and len(found.ranking) > 10
    best = found.ranking.iloc[0]
    changes = {
        "calibrator.0.orbit": {"file": str(catalog), "id": int(best["id"])},
        "calibrator.0.orbit_error": None,
        "schedule": {"samples": int(best["samples"]), "method": "greedy"},
    }
    plan = orbeam.plan(example("tle", LOOK_DOWN | changes))
    opportunities = plan.summary["opportunities"]
    assert (opportunities["candidates"], opportunities["windows"]) == (
        best["epochs"],
        best["windows"],
    )
    assert plan.summary["predicted_error_db"] == pytest.approx(best["predicted_error_db"], abs=0.1)


def test_team_beats_the_best_alone_and_is_ready_to_plan(found, tmp_path):
    found.save(tmp_path / "deep")
    # The search plans greedily. Exchange serves the cautious prior, and may predict more error.
    plan = orbeam.plan(
        orbeam.load_scenario(tmp_path / "deep/team.toml", {"schedule.method": "greedy"})
    )
    assert len(plan.scenario.names) == 3
    assert plan.summary["predicted_error_db"] <= found.summary["team"]["predicted_error_db"] + 0.1
    assert found.summary["team"]["predicted_error_db"] < found.ranking["predicted_error_db"][0]
    assert (tmp_path / "deep/ranking.png").read_bytes().startswith(b"\x89PNG")


def test_filters_and_several_targets(found, catalog):
    scenario = example("tle", LOOK_DOWN)
    odd = found.ranking["id"][found.ranking["id"] % 2 == 1].tolist()
    assert (
        orbeam.search(scenario, catalog, only=["odd"], skip=[odd[0]], jobs=1).ranking["id"].tolist()
        == odd[1:]
    )
    fleet = orbeam.search(scenario, catalog, targets=["target", 10002], jobs=1).ranking
    assert fleet["id"][fleet["target"] == "TARGET"].tolist() == found.ranking["id"].tolist()
    assert 10002 not in fleet["id"][fleet["target_id"] == 10002].tolist()


def test_a_view_with_other_calibrators_shares_nothing_with_a_workers_scenario():
    scenario = pickle.loads(pickle.dumps(example("tle")))
    view = with_objects(scenario, [scenario.target.trajectory] * 3)
    assert len(view.names) == 3 and scenario.names == ["Example calibrator"]


def test_workers_and_a_cluster_give_the_same_ranking(catalog, monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr(search, "_BATCH_OBJECTS", 512)
    scenario = example("tle", LOOK_DOWN | {"calibrator": None, "noise.position_km": None})
    found = orbeam.search(scenario, catalog, jobs=1)
    pd.testing.assert_frame_equal(
        orbeam.search(scenario, catalog, jobs=2).ranking, found.ranking, check_exact=True
    )
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "n_workers": 1,
        "threads_per_worker": 1,
    }
    with LocalCluster(**options) as cluster:
        ranking = orbeam.search(scenario, catalog, cluster=cluster.scheduler_address).ranking
    pd.testing.assert_frame_equal(ranking, found.ranking, check_exact=True)


def test_a_narrow_beam_is_ranked_as_plan_predicts_and_sidelobes_count_for_nothing(shared):
    path = SHARED / "faults/model/search-ranks-sidelobes/calsat.toml"
    # They have 33, 30, 2 and 17 epochs. The last is seen only through sidelobes.
    ranking = orbeam.search(path, CATALOG, only=[67393, 40076, 48948, 41773], jobs=1).ranking
    best, aside = ranking.iloc[0], ranking.iloc[-1]
    assert best["id"] == 67393 and best["useful_samples"] < best["samples"]
    assert (best["perigee_km"], best["inclination_deg"]) == pytest.approx(orbit_of(67393), abs=0.1)
    assert best["predicted_error_db"] < ranking["predicted_error_db"][1] - 3
    assert aside["note"] == "outside the main lobe" and aside["covered_share"] == 0
    changes = {"calibrator": [{"orbit": {"file": str(CATALOG), "id": 67393}}]}
    errors_db = []
    for error in ("tle", "none"):
        changes["calibrator"][0]["orbit_error"] = error
        plan = orbeam.plan(orbeam.load_scenario(path, changes | {"schedule.method": "greedy"}))
        errors_db.append(plan.summary["predicted_error_db"])
    assert best["predicted_error_db"] == pytest.approx(errors_db[0], abs=0.002)
    # The size depends on the prior. It only has to show that the match above is no accident.
    assert errors_db[1] < errors_db[0] - 5 * 0.002


def orbit_of(number):
    lines = [line for line in CATALOG.read_text().splitlines() if line[2:7] == str(number)]
    record = Satrec.twoline2rv(*lines)
    return record.altp * record.radiusearthkm, np.degrees(record.inclo)


@pytest.mark.parametrize("boresight", ["nadir", [1, 0, 0.5]])
def test_leaving_out_high_objects_loses_none(shared, monkeypatch, boresight):
    scenario = case("search", {"antenna.boresight": boresight, "campaign.duration_h": 3})
    only = ["IRIDIUM", "ONEWEB-00*", "GLOBALSTAR", "SKYSAT", "NAVSTAR"]
    found = orbeam.search(scenario, CATALOG, only=only, jobs=1).ranking
    monkeypatch.setattr(catalog_screening, "stays_above", lambda *_: False)
    pd.testing.assert_frame_equal(
        orbeam.search(scenario, CATALOG, only=only, jobs=1).ranking, found
    )


def test_nothing_in_view_is_status_3(catalog, tmp_path):
    done = run(
        "search",
        EXAMPLES / "tle.toml",
        "--catalog",
        catalog,
        "--only",
        10003,
        "--set",
        "antenna.boresight=zenith",
        "-o",
        tmp_path,
    )
    assert done.exit_code == 3 and "none of the 1 objects" in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="it finds the workers through /proc")
def test_ctrl_c_stops_the_workers_and_writes_nothing(tmp_path):
    command = [
        sys.executable,
        "-m",
        "orbeam",
        "study",
        EXAMPLES / "paper.toml",
        "--trials=50000",
        "--jobs=2",
        "-o",
        tmp_path,
    ]
    process = subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        children = Path(f"/proc/{process.pid}/task/{process.pid}/children")
        while process.poll() is None and len(workers := children.read_text().split()) < 2:
            time.sleep(0.05)
        time.sleep(0.3)
        os.killpg(process.pid, signal.SIGINT)
        errors = process.communicate(timeout=60)[1]
    finally:
        process.kill()
    assert process.returncode == 130 and "Traceback" not in errors
    assert not any(Path(f"/proc/{worker}").exists() for worker in workers)
    assert not list(tmp_path.iterdir())
