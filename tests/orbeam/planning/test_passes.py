"""Whole passes: their choice, their rules, and their way through the files."""

import json
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import orbeam
from orbeam.measuring.measurements import Measurements
from orbeam.planning.pass_audit import pass_violations
from orbeam.planning.pass_rules import OpenPasses
from orbeam.planning.pass_samples import pass_samples
from orbeam.planning.planner import Planner
from orbeam.screening.opportunities import screen
from tests.helpers import example

SMALL = {
    "campaign.duration_h": 48,
    "campaign.step_s": 20,
    "schedule.samples": None,
    "schedule.passes": 2,
    "noise.attitude_bias_deg": 0,
}
SITE = {"latitude_deg": 52.5, "longitude_deg": 10.3, "height_m": 80}


def scenario(changes=None):
    return example("cubesat", SMALL | (changes or {}))


@pytest.fixture(scope="module")
def passes():
    return orbeam.plan(scenario())


def test_the_choice_is_the_best_of_all_pairs(passes):
    planner = passes._planner
    table = OpenPasses(planner.found, passes.earlier).table
    samples = pass_samples(passes.scenario, table)
    errors = [
        planner.design.mse(samples[np.isin(samples.window, pair)])
        for pair in combinations(table["window"], 2)
    ]
    assert passes.summary["predicted_error_db"] < 10 * np.log10(min(errors)) + 0.01
    windows = planner.found.windows.set_index("window").loc[passes.timeline["window"]]
    for name in ("start_utc", "end_utc"):
        assert list(passes.timeline[name]) == list(windows[name])


def test_logging_faster_does_not_average_the_gain_noise_away(passes):
    def error_db(step_s):
        fast = scenario({"campaign.step_s": step_s, "noise.pass_gain_db": 0})
        samples = pass_samples(fast, passes.dwells)
        assert samples.noise.pass_gain_db > 0
        return 10 * np.log10(passes._planner.design.mse(samples))

    assert error_db(0.1) > error_db(2) - 0.5


def test_each_rule_moves_the_plan_and_the_audit_sees_the_old_one(passes):
    best = passes.timeline.loc[passes.timeline["max_elevation_deg"].idxmax()]
    inside = best["start_utc"] + pd.Timedelta(seconds=3.3)
    gap_s = np.ptp(passes.dwells["start_s"].to_numpy())
    other = passes._planner.found.windows.iloc[1]
    rules = [
        ({"schedule.exclude": [str(inside)]}, "excluded"),
        ({"schedule.blackouts": [[str(best["start_utc"]), str(inside)]]}, "blackout"),
        ({"schedule.min_gap_s": float(gap_s)}, "min_gap_s"),
        ({"schedule.pin": [str(other["start_utc"])]}, "pinned"),
        ({"schedule.max_slew_deg_s": 0.6}, "max_slew_deg_s"),
        (
            {"calibrator": [{"name": "Dish", "site": SITE | {"max_azimuth_rate_deg_s": 0.8}}]},
            "azimuth",
        ),
    ]
    for changes, fault in rules:
        ruled = scenario(changes)
        assert fault in " ".join(pass_violations(ruled, passes.dwells, passes.earlier))
        assert list(orbeam.plan(ruled).timeline["start_utc"]) != list(passes.timeline["start_utc"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"schedule.passes": 3, "schedule.max_per_day": 1}, "only 2 of 3 passes fit"),
        ({"schedule.max_windows": 1}, "more than max_windows"),
        ({"schedule.tolerance_db": 0.001}, "best reachable"),
    ],
)
def test_what_cannot_be_had_is_explained(changes, message):
    with pytest.raises((orbeam.NoAnswerError, orbeam.InputError), match=message):
        orbeam.plan(scenario(changes))


def test_a_tolerance_takes_the_fewest_passes(passes):
    planner = Planner(screen(passes.scenario), Measurements())
    samples = pass_samples(passes.scenario, passes.dwells)
    tolerance_db = 1.001 * planner.design.tolerance_db(samples, planner.chooser.region)
    plan = orbeam.plan(scenario({"schedule.passes": 5, "schedule.tolerance_db": tolerance_db}))
    assert len(plan.timeline) == 2 and plan.summary["predicted_band_db"] <= tolerance_db


def test_passes_are_whole_in_every_file_and_every_row_is_used(passes, tmp_path):
    passes.save(tmp_path)
    loaded, timeline = orbeam.load_plan(tmp_path / "plan.json"), passes.timeline
    pd.testing.assert_frame_equal(loaded.timeline, timeline)
    tracking = pd.read_csv(tmp_path / "tracking.csv", parse_dates=["time_utc"]).groupby("sample")
    assert list(tracking["time_utc"].first()) == list(timeline["start_utc"])
    assert list(tracking["time_utc"].last()) == list(timeline["end_utc"])
    highest_deg = tracking["rx_elevation_deg"].max()
    np.testing.assert_allclose(highest_deg, timeline["max_elevation_deg"], atol=0.1)
    log = orbeam.simulate(loaded).power
    assert len(log) == timeline["readings"].sum() > 30
    assert len(orbeam.reconstruct(loaded, log).samples) == len(log)
    later = orbeam.plan(scenario({"schedule.passes": 1}), measured=log.head(5))
    assert later.timeline["start_utc"].min() > log["time_utc"].iloc[4]

    document = json.loads((tmp_path / "plan.json").read_text())
    assert document["format_version"] == 2
    document["timeline"][0]["end_utc"] = document["timeline"][1]["end_utc"]
    (tmp_path / "plan.json").write_text(json.dumps(document))
    with pytest.raises(orbeam.InputError, match="edited"):
        orbeam.load_plan(tmp_path / "plan.json")


def test_many_usable_rows_outside_the_plan_are_pointed_out(passes):
    log = orbeam.simulate(orbeam.plan(scenario({"schedule.passes": 6}))).power
    result = orbeam.reconstruct(passes, log)
    outside = result.summary["rows"]["dropped"]["outside the planned passes"]
    assert any(f"{outside} rows" in line and "--all-rows" in line for line in result.warnings)
