"""The likelihood: receivers that round, clip, or log nothing below a threshold."""

from dataclasses import fields

import numpy as np
import pytest
from scipy import stats

from reconstruction import Domain, Noise, Samples, fit_bayes
from reconstruction.bayes.likelihood import Likelihood, NoiseLevel, Readings
from reconstruction.receiver import as_logged, clipped, step_db

GAIN = 0.2


def likelihood(**columns):
    row = {each.name: np.zeros(1) for each in fields(Readings)}
    row |= {
        name: np.array([value], float)
        for name, value in ({"power": 0.5, "looks": 1} | columns).items()
    }
    return Likelihood(Readings(**row), NoiseLevel(np.array([GAIN]), np.array([1e-9])))


@pytest.mark.parametrize("power", [0.35, 0.6])
def test_each_kind_of_reading_has_the_density_of_a_lognormal_gain(power):
    reading = stats.lognorm(GAIN, scale=power)
    cases = [
        ({}, reading.logpdf(0.5)),
        ({"clipped": 1}, reading.logsf(0.5)),
        ({"clipped": -1}, reading.logcdf(0.5)),
        ({"threshold": 0.45}, reading.logpdf(0.5) - reading.logsf(0.45)),
    ]
    for columns, expected in cases:
        found, step = likelihood(**columns), 1e-3
        low, middle, high = (
            found.log_density(np.array([power * np.exp(k * step * GAIN)]))[0] for k in (-1, 0, 1)
        )
        assert middle == pytest.approx(expected, abs=1e-6)
        newton, curvature = found.newton_step(np.array([power]))
        assert curvature == pytest.approx((2 * middle - low - high) / step**2, rel=1e-3)
        assert newton * curvature == pytest.approx((high - low) / (2 * step), rel=1e-3)


def beam_db(angle_deg):
    return -3 * (np.ravel(angle_deg) / 4) ** 2


def fitted(angle_deg, read_db, gain_db):
    power, domain = 10 ** (read_db / 10), Domain("cut", (angle_deg.min(), angle_deg.max()), 101)
    samples = Samples.at(angle_deg, 1e-6, Noise(gain_db=gain_db), power=power)
    fit = fit_bayes(domain, [], as_logged(samples, power, clipped(power), power > 0))
    return fit, 10 * np.log10([fit.low, fit.power, fit.high]) - beam_db(domain.grid)


def test_a_threshold_does_not_lift_the_flanks():
    rng, angle_deg = np.random.default_rng(0), np.linspace(-12, 12, 3000)
    read_db = beam_db(angle_deg) + 2 * rng.standard_normal(3000)
    logged = read_db > -8
    fit, (low_db, miss_db, high_db) = fitted(angle_deg[logged], read_db[logged], 2)
    # Taken as they stand, the readings lie 4 dB above the pattern at its edges.
    assert fit.details["has_threshold"] and np.abs(miss_db[5:-5]).max() < 1
    assert np.mean((low_db < 0) & (high_db > 0)) > 0.8
    assert not fitted(angle_deg, read_db, 2)[0].details["has_threshold"]


@pytest.mark.parametrize("limits_db", [(-np.inf, -1.0), (-12.0, np.inf)], ids=["top", "bottom"])
def test_clipped_readings_bound_the_pattern_and_do_not_flatten_it(limits_db):
    rng, angle_deg = np.random.default_rng(0), np.linspace(-10, 10, 90)
    read_db = np.clip(beam_db(angle_deg) + 0.3 * rng.standard_normal(90), *limits_db)
    fit, (low_db, miss_db, high_db) = fitted(angle_deg, read_db, 0.3)
    assert np.array_equal(~fit.kept, np.isin(read_db, limits_db))
    assert np.abs(miss_db[10:-10]).max() < 0.5 and np.mean((low_db < 0) & (high_db > 0)) > 0.8


def test_undithered_whole_decibels_do_not_average_out():
    angle_deg = np.linspace(-8, 8, 4000)
    low_db, miss_db, high_db = fitted(angle_deg, np.round(beam_db(angle_deg) + 0.3) - 0.3, 0.0)[1]
    # Were the errors independent, 4,000 readings would claim about 0.02 dB.
    assert np.median(high_db - low_db) / 2 > 0.06 and np.median(np.abs(miss_db)) < 0.1


@pytest.mark.parametrize("step", [0.1, 0.25, 1.0])
def test_a_step_is_found_in_rounded_readings_and_not_in_an_exact_parabola(step):
    assert step_db(10 ** (step * np.array([0, 1, 2, 5, 9, 10, 20]) / 10)) == pytest.approx(step)
    assert step_db(10 ** (step * np.arange(8) ** 2 / 10)) == 0
    assert step_db(10 ** np.random.default_rng(0).uniform(0, 3, 12)) == 0
