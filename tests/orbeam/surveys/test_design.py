"""Orbit design, with a small search: its files, its bounds, and its refusals."""

import json
import math
import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sgp4.api import Satrec

import orbeam
from orbeam.surveys import design
from orbeam.surveys.design_brief import brief_for
from orbeam.surveys.design_checks import first_that_holds
from orbeam.surveys.design_life import life_of
from orbeam.surveys.design_trials import Effort, Judge, Trial
from orbits.formations import beside
from tests.helpers import EXAMPLES, example, run

QUICK = {
    "model": None,
    "calibrator": None,
    "campaign.duration_h": 6,
    "schedule": {"samples": 12, "method": "greedy"},
}
PAPER = QUICK | {"target.orbit.j2": True, "screening.max_off_cut_deg": 0.3}


@pytest.fixture(autouse=True)
def small_search(monkeypatch):
    monkeypatch.setattr(design, "EFFORTS", (("pendulum", Effort(24, 2)), ("helix", Effort(16, 0))))
    monkeypatch.setattr(design, "_PROBE", Effort(12, 0))
    monkeypatch.setattr(design, "_CONTENDERS", 1)


def test_the_command_writes_what_plan_then_predicts_for_a_tle_target(tmp_path):
    changes = {
        "campaign.duration_h": 6,
        "schedule": "{ samples = 12 }",
        "design.min_distance_km": 300,
        "design.inclination_deg": [97.5, 98],
    }
    words = [word for key, value in changes.items() for word in ("--set", f"{key}={value}")]
    done = run("design", EXAMPLES / "tle.toml", *words, "--jobs=1", "--json", "-o", tmp_path)
    assert done.exit_code == 0, done.stderr
    assert "assumed" in done.stderr and "altitude_km = [348, 749]" in done.stderr
    assert json.loads(done.stdout)["caveat"].startswith("Not modelled: differential drag")
    best = pd.read_csv(tmp_path / "designs.csv").iloc[0]
    plan = orbeam.plan(tmp_path / "designed.toml")
    assert plan.summary["predicted_error_db"] == pytest.approx(best["predicted_error_db"], abs=1e-9)
    assert (tmp_path / "designs.png").read_bytes().startswith(b"\x89PNG")

    written = tomllib.loads((tmp_path / "designed.toml").read_text())
    ends = written["target"], written["calibrator"][0]
    records = [Satrec.twoline2rv(*end["orbit"]["tle"]) for end in ends]
    elapsed = np.arange(0, 6 * 3600 + 0.1, 0.5) / 86400
    days = np.full(len(elapsed), 2440587.5 + plan.scenario.grid.start_s / 86400)
    target_km, own_km = (record.sgp4_array(days, elapsed)[1] for record in records)
    closest_km = np.linalg.norm(own_km - target_km, axis=1).min()
    assert 300 <= best["closest_km"] <= closest_km < best["closest_km"] + 0.01
    assert 97.5 <= round(math.degrees(records[1].inclo), 6) <= 98


def test_one_seed_gives_one_result_on_any_workers_and_equal_bounds_fix_an_element():
    bounds = {"inclination_deg": [53, 53], "max_eccentricity": 0}
    scenario = example("paper", PAPER | {"design": bounds})
    found = orbeam.design(scenario, seed=4, jobs=1)
    pd.testing.assert_frame_equal(orbeam.design(scenario, seed=4, jobs=2).designs, found.designs)
    assert set(found.designs["inclination_deg"]) == {53}
    assert set(found.designs["eccentricity"]) == {0}
    best = found.designs.iloc[0]
    assert best["covered_share"] > 0.5 and best["max_off_cut_deg"] <= 0.3
    assert best["predicted_error_db"] == orbeam.plan(found.scenario).summary["predicted_error_db"]


def test_the_exact_check_refuses_a_near_miss_that_no_epoch_shows():
    brief, _ = brief_for(example("paper", PAPER | {"design": {"inclination_deg": [0, 180]}}))
    # At the same node half a step after the start, 1 km apart, and crossing at 4 km/s.
    chief = brief.target.at(brief.scenario.grid.start_s + 30)
    other = beside(chief, 1.0, 4000j, 0j, 0.0).at(brief.scenario.grid.start_s)
    refusal = first_that_holds(brief, [Trial(0.0, other, "crossing")], orbeam.plan)
    assert refusal == "it breaks design.min_distance_km = 10"


def test_lifetime_and_clearance_end_when_hills_drift_says():
    brief, _ = brief_for(example("paper", PAPER))
    steady = beside(brief.target, 60.0, 8 + 0j, 0j, 0.0)
    steady = replace(steady, inclination_rad=brief.target.inclination_rad)
    drift_km_day = 1.5 * math.tau / steady.period_s * 0.02 * 86400
    closing = life_of(brief, replace(steady, axis_km=steady.axis_km + 0.02))
    # The range screen starts at 50 km, and the bound is 10 km.
    assert closing.lasts_days == pytest.approx(10 / drift_km_day, abs=1)
    assert closing.clear_days == pytest.approx(50 / drift_km_day, abs=0.5)
    assert life_of(brief, steady) == (30, 30)


def test_orbit_error_makes_the_search_prefer_the_longer_range():
    def gain_db(changes):
        brief, _ = brief_for(example("paper", PAPER | {"screening.max_off_cut_deg": 3} | changes))
        near, far = (beside(brief.target, km, 0.17 * km + 0j, 0j, 0.0) for km in (60, 480))
        judge = Judge(brief)
        return judge.trial(near).cost - judge.trial(far).cost

    assert abs(gain_db({})) < 2 and gain_db({"target.orbit_error": "tle"}) > 4


def test_what_is_assumed_or_left_out_is_said():
    changes = {"schedule": {"exclude": ["2026-01-01T00:01:00Z"]}, "target.orbit_error": "tle"}
    brief, notes = brief_for(example("paper", changes))
    for words in ("no J2", "bounds are assumed", "24 samples", "schedule.exclude"):
        assert any(words in note for note in notes), words
    target, calibrator = brief.scenario.orbit_errors
    assert calibrator.name == "Calibration satellite" and calibrator.error == target.error


@pytest.mark.parametrize(
    ("bounds", "words"),
    [
        (
            {"min_distance_km": 1500},
            "min_distance_km = 1500 keeps it beyond 1500 km, and the link",
        ),
        ({"altitude_km": [3000, 4000]}, r"design.altitude_km = \[3000, 4000\] binds"),
    ],
)
def test_bounds_that_admit_nothing_are_named(bounds, words):
    with pytest.raises(orbeam.NoAnswerError, match=words) as raised:
        orbeam.design(example("paper", PAPER | {"design": bounds}), jobs=1)
    assert "inclination_deg = [48, 58] binds" not in str(raised.value)


def test_bad_input_is_refused():
    with pytest.raises(orbeam.InputError, match=r"altitude_km = \[600, 500\].*lowest value first"):
        example("paper", {"design.altitude_km": [600, 500]})
    with pytest.raises(orbeam.InputError, match="the seed is -1"):
        orbeam.design(example("paper"), seed=-1)
