"""Few windows, and a cap on them."""

from itertools import combinations

import numpy as np
import pytest

import orbeam
from tests.helpers import example

SMALL = {"campaign.duration_h": 3, "campaign.step_s": 60, "schedule.samples": 20}


def planned(changes):
    return orbeam.plan(example("tle", SMALL | changes))


def test_the_demo_takes_few_windows_at_little_cost(plan):
    free = orbeam.plan(example("tle", {"schedule.slack_db": 0}))
    assert plan.timeline["window"].nunique() <= 4 < free.timeline["window"].nunique()
    assert plan.summary["predicted_error_db"] <= free.summary["predicted_error_db"] + 0.3
    assert plan.timeline["end_utc"].max() < free.timeline["end_utc"].median()
    curve = {
        each["windows"]: each["predicted_error_db"] for each in plan.summary["error_by_windows"]
    }
    assert curve[plan.summary["windows"]] == pytest.approx(plan.summary["predicted_error_db"])


def test_a_cap_comes_near_the_best_of_all_pairs_of_windows():
    capped = planned({"schedule.max_windows": 2, "schedule.slack_db": 0})
    windows, errors_db = orbeam.opportunities(capped.scenario).windows, []
    for kept in combinations(windows.index, 2):
        others = windows.drop(list(kept))[["start_utc", "end_utc"]]
        blackouts = [[str(a), str(b)] for a, b in others.to_numpy()]
        try:
            plan = planned({"schedule.blackouts": blackouts, "schedule.slack_db": 0})
        except orbeam.NoAnswerError:
            continue
        errors_db.append(plan.summary["predicted_error_db"])
    assert capped.timeline["window"].nunique() <= 2 and len(errors_db) > 3
    assert capped.summary["predicted_error_db"] < min(errors_db) + 0.3


def test_errors_that_a_window_shares_keep_a_plan_spread_out():
    def cost_of_two_windows_db(free, changes):
        capped = planned(changes | {"schedule.max_windows": 2})
        return capped.summary["predicted_error_db"] - free.summary["predicted_error_db"]

    shared = {"noise.pass_gain_db": 0.5}
    spread = planned(shared)
    assert spread.summary["windows"] >= 4
    assert cost_of_two_windows_db(spread, shared) > 0.8 > cost_of_two_windows_db(planned({}), {})


def test_a_cap_that_cannot_be_met_says_so():
    with pytest.raises(orbeam.NoAnswerError, match="max_windows = 1"):
        planned({"schedule.max_windows": 1, "schedule.samples": 45})


def test_pins_keep_their_windows():
    last = orbeam.opportunities(example("tle", SMALL)).candidates["time_utc"].iloc[-1]
    plan = planned({"schedule.max_windows": 2, "schedule.pin": [str(last)]})
    assert np.any(plan.timeline["time_utc"] == last) and plan.summary["windows"] <= 2


def test_the_audit_counts_windows(plan):
    used = plan.summary["windows"]
    score = orbeam.score(plan.scenario.changed({"schedule.max_windows": used - 1}), plan.timeline)
    assert ["a window too many" in fault for fault in score["violations"]] == [True]
