"""Tolerances in decibels, learning from a first look, and the loss of samples from a basis fit."""

import numpy as np
import pytest

import orbeam
from orbeam.errors import InputError, NoAnswerError
from reconstruction.bayes import fit_bayes
from reconstruction.bayes.design import Design, FittedFeatures
from reconstruction.least_squares.design import BasisDesign
from reconstruction.samples import Noise, Samples
from tests.helpers import BAYES, example

GOAL = BAYES | {"noise.gain_db": 0.1, "schedule.tolerance_db": 0.2}


def test_a_tolerance_is_met_and_a_tighter_one_takes_more_samples():
    loose, tight = (
        orbeam.plan(example("paper", GOAL | {"schedule.tolerance_db": each})).summary
        for each in (0.4, 0.15)
    )
    assert loose["samples"] < tight["samples"]
    assert tight["predicted_band_db"] < 0.15
    assert loose["predicted_band_db"] < 0.4


def test_a_tolerance_out_of_reach_names_what_limits_it():
    with pytest.raises(NoAnswerError, match=r"(?s)best reachable.*Without noise\.link_db"):
        orbeam.plan(example("paper", GOAL | {"noise.link_db": 1, "campaign.step_s": 300}))


def test_a_tolerance_needs_a_known_antenna():
    with pytest.raises(InputError, match=r"antenna\.beamwidth_deg"):
        orbeam.plan(example("paper", GOAL | {"antenna.array": None}))


def test_a_first_look_shows_the_null_to_be_least_known():
    antenna = example("paper", BAYES | {"antenna.array": None}).antenna
    angle_deg = np.linspace(-10, 10, 20)
    power = 1e-3 + np.sin((angle_deg - 4) / 6) ** 2
    fit = fit_bayes(antenna.domain, [], Samples.at(angle_deg, 1e-3, power=power))
    learned, grid = FittedFeatures(antenna.features(1e-3), fit), antenna.domain.grid
    doubt = learned.importance(grid) * np.sum(learned.on_grid.features**2, axis=1)
    assert grid[doubt.argmax(), 0] == pytest.approx(4, abs=1)


@pytest.mark.parametrize("changes", [{}, {"antenna.array": None}])
def test_downdates_agree_with_fitting_afresh(changes):
    antenna = example("paper", changes).antenna
    noise = Noise(gain_db=0.1, pass_gain_db=0.2, pointing_deg=0.01, link_db=0.1)
    angle_deg = np.random.default_rng(0).permutation(np.linspace(-10, 10, 60))
    samples = Samples.at(angle_deg, 1e-3, noise, window=np.arange(60) // 6)
    design = BasisDesign(antenna.basis, antenna.features(1e-3), samples[:12])
    groups = [np.array([0]), np.array([17]), np.arange(6, 12), np.arange(3, 8), np.arange(48)]
    afresh = Design.mse_without(design, samples[12:], groups)
    assert design.mse_without(samples[12:], groups) == pytest.approx(afresh, rel=1e-6)
