"""The number of terms, where the scenario leaves it open."""

import json

import numpy as np
import pytest

import orbeam
from reconstruction.least_squares.term_count import best_sides
from tests.helpers import example

OPEN = {"model.terms": None, "schedule.samples": 48}


@pytest.fixture(scope="module")
def plan():
    return orbeam.plan(example("paper", OPEN))


def predicted_db(changes):
    return orbeam.plan(example("paper", OPEN | changes)).summary["predicted_error_db"]


def test_no_given_number_of_terms_predicts_less_error(plan):
    given = [predicted_db({"model.terms": terms}) for terms in (21, 24, 30, 36)]
    assert plan.summary["predicted_error_db"] < min(given) + 0.3


def test_polynomials_are_chosen_by_their_error_too():
    legendre = {"model.basis": "legendre", "antenna.sector_deg": [-8.8, 9.4]}
    given = [predicted_db(legendre | {"model.terms": terms}) for terms in (24, 36)]
    assert predicted_db(legendre) < min(given) + 0.3


def test_more_noise_takes_fewer_terms(plan):
    noisy = orbeam.plan(example("paper", OPEN | {"noise.floor": 0.3}))
    assert noisy.summary["terms"] < plan.summary["terms"] / 2


def test_the_fit_takes_the_terms_of_the_plan(plan, tmp_path):
    log = orbeam.simulate(plan, seed=0).power
    plan.save(tmp_path, report=False)
    for source, rows in (tmp_path / "plan.json", log[4:]), (example("paper", OPEN), log):
        assert orbeam.reconstruct(source, rows).summary["model"]["terms"] == plan.summary["terms"]


def test_a_target_beyond_the_first_guess_is_reached():
    goal = {"schedule.samples": None, "schedule.target_error_db": -50}
    summary = orbeam.plan(example("paper", OPEN | goal)).summary
    assert summary["predicted_error_db"] <= -50
    assert summary["samples"] <= 24


def test_a_given_tolerance_and_an_unknown_antenna_keep_their_rules():
    for changes, terms in ({"model.energy_tolerance": 1e-4}, 21), ({"antenna.array": None}, 24):
        assert orbeam.plan(example("paper", OPEN | changes)).summary["terms"] == terms


def test_a_plan_with_terms_in_its_summary_alone_is_rebuilt_with_them(plan, tmp_path):
    plan.save(tmp_path, report=False)
    path = tmp_path / "plan.json"
    document = json.loads(path.read_text(encoding="utf-8"))
    del document["scenario"]["settings"]["model"]["terms"]
    document["summary"]["terms"] = 22
    path.write_text(json.dumps(document), encoding="utf-8")
    result = orbeam.reconstruct(path, orbeam.simulate(plan, seed=0).power)
    assert result.summary["model"]["terms"] == 22


def test_a_map_gets_its_own_number_for_each_side():
    def error(sides):
        return np.inf if np.prod(sides) > 90 else 1 + abs(sides[0] - 14) + abs(sides[1] - 5)

    assert best_sides(error, (30, 30), 50, 200) == (14, 5)
