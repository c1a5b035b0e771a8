"""Priors help when they are right, and give way when they are wrong."""

import numpy as np
import pytest
from scipy.signal.windows import taylor

from reconstruction import Aperture, Domain, Noise, PhasedArray, Samples, fit_bayes
from reconstruction.antennas import Taper

CUT = Domain("cut", (-10, 10), 201)
MAP = Domain("map", [(-12, 12), (-12, 12)], 25)


def faulty_row(weights, rng):
    """Half-wave elements with errors of 10 %, of which every tenth or so is dead."""
    errors = 0.1 * rng.normal(size=(len(weights), 2)) @ [1, 1j]
    weights = weights * np.exp(errors) * (rng.random(len(weights)) > 0.1)

    def power(points):
        phase = np.pi * np.sin(np.radians(points)) * np.arange(len(weights))
        return np.abs(np.exp(1j * phase) @ weights / weights.sum()) ** 2

    return power


def fitted(domain, antennas, truth, points, gain_db, rng):
    power = truth(points) * 10 ** (gain_db * rng.normal(size=len(points)) / 10)
    power += 1e-4 * rng.normal(size=len(points))
    return fit_bayes(
        domain, antennas, Samples.at(points, 1e-4, Noise(gain_db=gain_db), power=power)
    )


def share_held(fit, true):
    return np.mean(((fit.low <= true) & (true <= fit.high))[fit.covered])


@pytest.mark.parametrize(
    "antenna", [PhasedArray(CUT, 64), Aperture(CUT, 32)], ids=["array", "disc"]
)
def test_size_alone_is_enough_to_know(antenna):
    errors = []
    for rng in map(np.random.default_rng, range(3)):
        truth = faulty_row(np.ones(64), rng)
        fit = fitted(CUT, [antenna], truth, np.linspace(-10, 10, 26)[:, None], 0.0, rng)
        errors.append(np.mean((fit.power - truth(CUT.grid)) ** 2))
    assert 10 * np.log10(np.median(errors)) < -68


@pytest.mark.parametrize(
    ("stated", "weights"),
    [
        (Taper(), np.ones(44)),
        (Taper(), np.ones(76)),
        (Taper(), taylor(64, 5, 35)),
        (Taper("hamming"), np.ones(64)),
    ],
    ids=["smaller", "larger", "tapered", "untapered"],
)
def test_a_wrong_array_gives_way_and_invents_no_noise(stated, weights):
    rng = np.random.default_rng(1)
    truth, array = faulty_row(weights, rng), PhasedArray(CUT, 64, 0.5, 0.1, 0.1, 0.1, stated)
    fit = fitted(CUT, [array], truth, np.linspace(-10, 10, 32)[:, None], 0.1, rng)
    true = truth(CUT.grid)
    assert np.sqrt(np.mean((10 * np.log10(fit.power / true))[true > 0.01] ** 2)) < 0.25
    assert fit.noise_ratio < 1.5
    assert share_held(fit, true) > 0.8


@pytest.mark.parametrize("oval", [0.0, 0.15])
def test_the_round_prior_finds_a_beam_off_the_boresight(oval):
    def truth(points):
        x, y = (points - [0.8, -0.5]).T
        return np.exp(-((x / 7) ** 2) * (1 + oval) - (y / 7) ** 2 - oval * x * y / 49)

    rng = np.random.default_rng(0)
    fit = fitted(MAP, [], truth, rng.uniform(-12, 12, (60, 2)), 0.1, rng)
    assert fit.noise_ratio < 1.5
    assert share_held(fit, truth(MAP.grid)) > 0.85
    beams = fit.draws(MAP.grid) ** 4
    centres_deg = beams @ MAP.grid / beams.sum(axis=1, keepdims=True)
    assert (np.abs(centres_deg.mean(axis=0) - [0.8, -0.5]) < 3 * centres_deg.std(axis=0)).all()
