"""The paper's estimator, its propositions and its figures."""

import numpy as np
import pytest
import scipy.fft

import orbeam
import scheduler
from reconstruction.domain import Domain
from reconstruction.errors import UnderdeterminedError
from reconstruction.least_squares.bases import product_basis, terms_for
from reconstruction.least_squares.estimator import LeastSquares, fit_least_squares
from reconstruction.samples import Noise, Samples
from tests.helpers import example

DOMAIN = Domain("cut", ((-10, 10),), 400)
BASIS = product_basis("dct", DOMAIN, (24,))


def test_bases_are_orthonormal_and_the_dct_is_scipys():
    assert BASIS.on_grid == pytest.approx(scipy.fft.dct(np.eye(400), norm="ortho")[:, :24])
    square = Domain("map", ((-5, 5), (0, 3)), 21)
    for basis in (product_basis("legendre", DOMAIN, (30,)), product_basis("dct", square, (4, 6))):
        assert basis.on_grid.T @ basis.on_grid == pytest.approx(np.eye(basis.terms), abs=1e-9)


def test_proposition_1_covariance_and_mse():
    rng = np.random.default_rng(0)
    points = np.linspace(-10, 10, 40)[:, None] + rng.normal(0, 0.1, (40, 1))
    solver = LeastSquares(BASIS, points)
    predicted = solver.covariances(
        Samples.at(points, 0.01, Noise()), np.ones(40), np.zeros(40), np.zeros((40, 1))
    )["floor"]
    errors = solver.coefficients(0.01 * rng.standard_normal((40, 20000)))
    assert np.cov(errors) == pytest.approx(predicted, abs=0.04 * predicted.max())
    assert np.mean(np.sum((BASIS.on_grid @ errors) ** 2, axis=0)) == pytest.approx(
        np.trace(predicted), rel=0.01
    )


def test_proposition_1_error_bound():
    array, rng = example("paper").antenna.known[0], np.random.default_rng(0)
    for _ in range(30):
        pattern, points = (
            array.draw(rng),
            np.linspace(-9.5, 9.5, 30)[:, None] + rng.normal(0, 0.2, (30, 1)),
        )
        power, sampled, noise = (
            DOMAIN.profile(pattern, DOMAIN.grid),
            DOMAIN.profile(pattern, points),
            rng.normal(0, 1e-3, 30),
        )
        solver = LeastSquares(BASIS, points)
        error = np.linalg.norm(BASIS.on_grid @ solver.coefficients(sampled + noise) - power)
        assert error <= solver.error_bound(np.linalg.norm(noise), power, sampled) < 100 * error


def test_proposition_2_and_both_uniform_designs():
    basis = product_basis("dct", Domain("cut", ((-10, 10),), 120), (20,))
    rows = basis.on_grid[scheduler.select(basis.on_grid, 24, "midpoint").indices]
    assert rows.T @ rows == pytest.approx(24 / 120 * np.eye(20), abs=1e-12)
    for method, condition, log_det in (
        ("uniform", 1.58, -66.42),
        ("midpoint", 1.07, -67.59),
        ("greedy", 1.64, -66.19),
    ):
        found = scheduler.select(BASIS.on_grid, 24, method)
        assert (found.condition_number, found.log_det) == pytest.approx(
            (condition, log_det), abs=0.011
        )


def test_fit_is_numpys_across_blocks():
    rng = np.random.default_rng(0)
    points, power = rng.uniform(-9, 9, (20000, 1)), rng.random(20000)
    fit = fit_least_squares(
        BASIS, Samples.at(points, 0.3, Noise(), power=power), np.ones(20000, bool), None
    )
    assert fit.power == pytest.approx(BASIS.on_grid @ np.linalg.lstsq(BASIS.rows(points), power)[0])


@pytest.mark.parametrize(
    ("points", "words"),
    [
        (np.zeros((23, 1)), "23 samples can't fix 24"),
        (np.linspace(0, 2, 60)[:, None], "rank-deficient"),
    ],
)
def test_underdetermined_designs_are_refused(points, words):
    with pytest.raises(UnderdeterminedError, match=words):
        LeastSquares(BASIS, points)


def test_terms_follow_the_energy_tolerance():
    power = BASIS.on_grid[:, [0, 7, 15]] @ [1, 0.1, 0.001]
    assert [terms_for("dct", DOMAIN, power, tolerance) for tolerance in (0.1, 1e-4, 1e-8)] == [
        1,
        8,
        16,
    ]
    assert example("paper", {"model.terms": None}).antenna.basis.terms in range(21, 25)


@pytest.mark.parametrize(("method", "published_db"), [("greedy", -59.87), ("uniform", -25.39)])
def test_orbit_experiment(method, published_db):
    plan, rng = orbeam.plan(example("paper", {"schedule.method": method})), np.random.default_rng(0)
    points, errors = plan.timeline[["angle_deg"]].to_numpy(), []
    solver = LeastSquares(BASIS, points)
    for _ in range(600):
        pattern = plan.scenario.antenna.known[0].draw(rng)
        estimate = BASIS.on_grid @ solver.coefficients(
            DOMAIN.profile(pattern, points) + rng.normal(0, 1e-4, 24)
        )
        errors.append(np.mean((estimate - DOMAIN.profile(pattern, DOMAIN.grid)) ** 2))
    assert 10 * np.log10(np.median(errors)) == pytest.approx(published_db, abs=1)
    rows = BASIS.rows(points)
    assert plan.summary["noise_mse_db"] == pytest.approx(
        10 * np.log10(1e-8 * np.trace(np.linalg.inv(rows.T @ rows)) / 400)
    )


def test_each_sample_is_predicted_by_the_fit_to_the_others():
    points, power = np.linspace(-10, 10, 30), np.random.default_rng(0).random(30)
    fit = fit_least_squares(BASIS, Samples.at(points, 0.3, power=power))
    others = np.linalg.lstsq(BASIS.rows(np.delete(points, 7)), np.delete(power, 7))[0]
    assert fit.predicted[7] == pytest.approx(BASIS.rows(points)[7] @ others)
