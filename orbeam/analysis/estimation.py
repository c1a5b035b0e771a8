"""Runs the estimator that a scenario names."""

from orbeam.scenario.basis_choice import chooses_terms, terms_for_samples
from orbeam.scenario.scenario import Scenario
from reconstruction.bayes import FEWEST_SAMPLES, fit_bayes
from reconstruction.estimate import Estimate
from reconstruction.least_squares.bases import Basis, product_basis
from reconstruction.least_squares.estimator import fit_least_squares
from reconstruction.samples import Samples


def _basis_for(scenario: Scenario, samples: Samples) -> Basis:
    """The scenario's basis, or where its terms are left open the best one for these samples."""
    guess = scenario.antenna.basis
    if not chooses_terms(scenario.settings) or not len(samples):
        return guess
    prior = scenario.antenna.features(samples.floor.min(initial=1.0))
    return product_basis(guess.name, guess.domain, terms_for_samples(guess, prior, samples))


def estimate(scenario: Scenario, samples: Samples, find_outliers: bool = True) -> Estimate:
    """Raises `UnderdeterminedError` if the samples can't fix the model."""
    antenna = scenario.antenna
    if scenario.settings.model.kind == "bayes":
        return fit_bayes(antenna.domain, antenna.known, samples, find_outliers=find_outliers)
    kept = samples.clipped == 0
    basis = _basis_for(scenario, samples[kept])
    # A fixed basis can't tell an outlier from its own truncation, so the Bayesian fit looks for
    # them, provided that there are samples to spare.
    has_spare = kept.sum() >= max(1.25 * basis.terms, 2 * FEWEST_SAMPLES)
    if find_outliers and has_spare and (samples.power > 3 * samples.floor)[kept].any():
        kept = fit_bayes(antenna.domain, antenna.known, samples).kept
        basis = _basis_for(scenario, samples[kept])
    prior = antenna.features(samples.floor.min(initial=1.0)) if antenna.known else None
    return fit_least_squares(basis, samples, kept, prior)
