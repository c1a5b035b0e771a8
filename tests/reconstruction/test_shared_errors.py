"""Gains that samples share, against their definitions and in fits."""

from dataclasses import replace

import numpy as np
import pytest

from reconstruction import Domain, Noise, Samples, fit_bayes
from reconstruction.arrays import NEPERS_PER_DB
from reconstruction.error_model import dwell_mean
from reconstruction.instants import representatives
from reconstruction.receiver import clipped
from reconstruction.shared_errors import GainDrift

DOMAIN = Domain("cut", (-10, 10), 101)


def beam(points):
    return np.exp(-((np.ravel(points) / 7) ** 2))


def held(fit):
    true = beam(DOMAIN.grid)
    return np.mean((fit.low <= true) & (true <= fit.high))


def test_a_drift_is_exponentially_correlated_in_draws_too():
    time_s = np.array([300.0, 0, 40, 1000, 40])
    drift = GainDrift(
        Samples.at(np.zeros(5), 0, Noise(gain_drift_db=1, gain_drift_s=200), time_s=time_s)
    )
    expected = NEPERS_PER_DB**2 * np.exp(-np.abs(time_s[:, None] - time_s) / 200)
    assert drift.covariance(np.ones(5)) == pytest.approx(expected)
    rng = np.random.default_rng(0)
    drawn = np.cov([drift.draw_log_gain(rng) for _ in range(4000)], rowvar=False)
    assert drawn == pytest.approx(expected, abs=0.07 * NEPERS_PER_DB**2)


def passes(rng, count=6, rows=150):
    """Sweeps of 600 s, with a gain that an autoregression moves by 0.4 dB over 300 s."""
    time_s = (6000.0 * np.arange(count)[:, None] + np.linspace(0, 600, rows)).ravel()
    gain_db, kept = [rng.normal()], np.exp(-np.diff(time_s) / 300)
    for share in kept:
        gain_db.append(share * gain_db[-1] + np.sqrt(1 - share**2) * rng.normal())
    points = np.tile(np.linspace(-10, 10, rows), count)
    power = beam(points) * 10 ** (0.04 * np.array(gain_db))
    window = np.repeat(np.arange(count), rows)
    return Samples.at(points, 1e-5, power=power, window=window, time_s=time_s)


def test_a_drift_that_nobody_stated_is_found_and_widens_the_band():
    fits = [fit_bayes(DOMAIN, [], passes(np.random.default_rng(seed))) for seed in range(4)]
    found = [fit.details["unstated_noise"] for fit in fits]
    assert np.median([each["gain_drift_db"] for each in found]) == pytest.approx(0.4, rel=0.35)
    assert 120 < np.median([each["gain_drift_s"] for each in found]) < 700
    assert np.mean([held(fit) for fit in fits]) > 0.85
    # Six passes, not 900 readings, set the error.
    assert np.median(fits[0].deviation / fits[0].power) > 0.3 * 0.4 * NEPERS_PER_DB / 6**0.5


def test_loud_noise_is_found_though_little_was_stated():
    rng, points = np.random.default_rng(0), np.linspace(-10, 10, 600)
    power = beam(points) * 10 ** (0.3 * rng.standard_normal(600))
    fit = fit_bayes(DOMAIN, [], Samples.at(points, 1e-5, Noise(gain_db=0.3), power=power))
    assert fit.details["unstated_noise"]["gain_db"] == pytest.approx(3, rel=0.15)
    assert fit.kept.all() and held(fit) > 0.8


def test_the_links_error_is_even_in_decibels():
    points = np.linspace(-10, 10, 30)
    fit = fit_bayes(DOMAIN, [], Samples.at(points, 1e-6, Noise(link_db=2), power=beam(points)))
    assert 10 * np.log10([fit.low[50], fit.high[50]]) == pytest.approx([-3.92, 3.92], abs=0.02)
    assert max(fit.budget(), key=fit.budget().get) == "link"


def test_averaged_looks_count_as_their_rows():
    points, noise = np.linspace(-10, 10, 20), Noise(gain_db=0.2)
    many = Samples.at(np.repeat(points, 9), 1e-4, noise, power=np.repeat(beam(points), 9))
    few = replace(Samples.at(points, 1e-4, noise, power=beam(points)), looks=np.full(20, 9.0))
    deviations = [fit_bayes(DOMAIN, [], each).deviation for each in (many, few)]
    assert deviations[0] == pytest.approx(deviations[1], rel=0.2)


def test_a_dwell_is_an_even_sweep():
    at = np.array([[2.0]])
    assert dwell_mean(lambda x: x[:, 0] ** 4, 0 * at, 3**-0.5) == pytest.approx([1 / 5])


def test_an_instant_stands_only_for_its_own_window():
    rng = np.random.default_rng(0)
    time_s, window = rng.uniform(0, 100, 5000), rng.integers(7, size=5000)
    chosen, instant = representatives(time_s, window, 200)
    assert len(chosen) <= 200 and (window[chosen][instant] == window).all()
    assert np.abs(time_s[chosen][instant] - time_s).max() < 4


def test_coarse_rounding_is_not_clipping():
    rounded_db = np.array([0, 0, 0, -1, -3, -4, -6, -9, -13, -14, -20.0])
    assert not clipped(10 ** (rounded_db / 10)).any()
    assert clipped(10 ** (np.append(rounded_db, [0] * 7) / 10)).sum() == 10
    assert clipped(10 ** (rounded_db * np.linspace(1, 1.1, 11) / 10)).sum() == 3
