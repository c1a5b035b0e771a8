"""The Bayesian estimator: accuracy, honest bands, noise, outliers and metrics."""

from dataclasses import replace

import numpy as np
import pytest

from reconstruction.antennas import Aperture, PhasedArray
from reconstruction.bayes import fit_bayes
from reconstruction.domain import Domain
from reconstruction.error_model import draw_angle_errors_deg, draw_readings
from reconstruction.receiver import clipped
from reconstruction.samples import Noise, Samples
from tests.helpers import broad

DOMAIN = Domain("cut", ((-10, 10),), 201)
ARRAY = PhasedArray(DOMAIN, (64, 1), (0.5, 0.5), 0.1, 0.1, 0.15)


def observe(pattern, count, noise, rng, floor=1e-4, **known):
    samples = Samples.at(np.linspace(-10, 10, count)[:, None], floor, noise, **known)
    angles_deg = DOMAIN.angles_deg(samples.points) + draw_angle_errors_deg(samples, rng)
    return replace(samples, power=draw_readings(samples, pattern(angles_deg), rng))


def judge(fit, pattern):
    true = DOMAIN.profile(pattern, DOMAIN.grid)
    return 10 * np.log10(np.mean((fit.power - true) ** 2)), np.mean(
        (fit.low <= true) & (true <= fit.high)
    )


@pytest.mark.parametrize(
    "noise",
    [Noise(pass_gain_db=0.3, gain_db=0.02), Noise(pointing_deg=0.03), Noise(position_km=0.2)],
    ids=["pass", "pointing", "position"],
)
def test_each_noise_source_is_in_the_band_and_the_budget(noise):
    rng, coverages, largest = np.random.default_rng(0), [], []
    for _ in range(10):
        pattern = ARRAY.draw(rng)
        fit = fit_bayes(
            DOMAIN,
            [ARRAY],
            observe(pattern, 45, noise, rng, window=np.arange(45) % 5, range_km=np.full(45, 400.0)),
        )
        coverages.append(judge(fit, pattern)[1])
        budget = fit.budget()
        largest.append(max(budget, key=budget.get))
    assert np.mean(coverages) > 0.85
    assert max(largest, key=largest.count) == next(
        n
        for n in ("pass_gain", "pointing", "position")
        if any(k.startswith(n) and v for k, v in vars(noise).items())
    )
    assert sum(budget.values()) == pytest.approx(np.mean(fit.deviation**2), rel=0.1)


@pytest.mark.parametrize(
    "wrong", [PhasedArray(DOMAIN, (96, 1), (0.5, 0.5)), Aperture(DOMAIN, (8.0,))]
)
def test_a_wrong_prior_does_not_bias(wrong):
    rng = np.random.default_rng(0)
    patterns = [ARRAY.draw(rng).steered(np.array([2.5, 0])) for _ in range(4)]
    errors_db, coverages = np.transpose(
        [judge(fit_bayes(DOMAIN, [wrong], observe(p, 44, Noise(0.05), rng)), p) for p in patterns]
    )
    assert errors_db.max() < -42
    assert coverages.mean() > 0.85


def test_outliers_are_found_and_do_not_bend_the_fit():
    rng, worse_db = np.random.default_rng(0), []
    for _ in range(5):
        pattern = ARRAY.draw(rng)
        clean = observe(pattern, 48, Noise(), rng)
        hit = rng.choice(np.flatnonzero(clean.power[3:-3] > 3e-3) + 3, 3, replace=False)
        power = clean.power.copy()
        power[hit] *= [10, 0.1, 10]
        fit = fit_bayes(DOMAIN, [ARRAY], replace(clean, power=power))
        assert set(np.flatnonzero(~fit.kept)) == set(hit)
        assert np.sign(fit.z[hit]).tolist() == [1, -1, 1]
        worse_db.append(
            judge(fit, pattern)[0] - judge(fit_bayes(DOMAIN, [ARRAY], clean), pattern)[0]
        )
    assert np.median(worse_db) < 3


def test_unstated_noise_is_reported_and_widens_the_band():
    rng = np.random.default_rng(0)
    patterns = [ARRAY.draw(rng) for _ in range(4)]
    fits = [
        fit_bayes(DOMAIN, [ARRAY], replace(observe(p, 70, Noise(0.3), rng), noise=Noise(0.03)))
        for p in patterns
    ]
    assert np.mean([judge(*each)[1] for each in zip(fits, patterns, strict=True)]) > 0.85
    assert all(fit.noise_ratio > 3 and fit.kept.mean() > 0.95 for fit in fits)
    assert np.mean([fit.details["unstated_noise"]["gain_db"] for fit in fits]) == pytest.approx(
        0.3, rel=0.2
    )


def test_long_log_with_strong_noise_keeps_its_level_and_drops_spikes():
    rng = np.random.default_rng(0)
    samples = observe(broad, 30000, Noise(2.0), rng)
    samples.power[::300] *= 1000
    fit = fit_bayes(DOMAIN, [], samples)
    assert not fit.kept[::300].any() and (~fit.kept).sum() < 103
    # The mean in linear power would be 0.46 dB high.
    assert np.abs(10 * np.log10(fit.power / broad(DOMAIN.grid))).mean() < 0.08


def test_leave_one_out_predicts_as_a_fit_without_that_sample_does():
    samples = observe(broad, 25, Noise(), np.random.default_rng(0), floor=0.01)
    others = np.delete(np.arange(25), 9)
    fit, without = (fit_bayes(DOMAIN, [], each) for each in (samples, samples[others]))
    draws = without.draws(samples.points[9:10])[:, 0]
    assert fit.predicted[9] == pytest.approx(np.median(draws), abs=0.3 * draws.std())
    z = (samples.power[9] - np.median(draws)) / np.hypot(draws.std(), 0.01)
    assert fit.z[9] == pytest.approx(z, abs=0.3)


def test_clipping_is_told_from_rounding():
    gain_db = np.round(-(np.linspace(-3, 3, 2000) ** 2) * 2) / 2
    assert not clipped(gain_db).any()
    assert np.array_equal(clipped(np.minimum(gain_db, -4)), gain_db >= -4)


def test_the_level_is_as_good_as_the_mean_of_the_passes():
    samples = Samples.at(
        np.linspace(-10, 10, 80), 1e-4, Noise(pass_gain_db=0.2), window=np.arange(80) % 4
    )
    fit = fit_bayes(DOMAIN, [], replace(samples, power=broad(samples.points)))
    assert np.median(fit.deviation / fit.power) == pytest.approx(10 ** (0.02 / 4**0.5) - 1, rel=0.1)
