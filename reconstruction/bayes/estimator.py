"""The Bayesian estimator, from samples to an estimate. docs/method.md describes it."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import scipy

from reconstruction.antennas import Antenna
from reconstruction.arrays import NEPERS_PER_DB, Floats, Indices, or_all
from reconstruction.bayes import diagnostics, search, settings
from reconstruction.bayes.binning import Binning
from reconstruction.bayes.decibels import DecibelPrior, decibel_prior
from reconstruction.bayes.field import candidate_priors
from reconstruction.bayes.model import Model
from reconstruction.bayes.posterior import Posterior, mode_table
from reconstruction.bayes.search import Modes
from reconstruction.domain import Domain
from reconstruction.errors import PatternInputError, UnderdeterminedError
from reconstruction.estimate import Estimate, Offset
from reconstruction.instants import Displacement
from reconstruction.metrics.crosses import covered_by
from reconstruction.samples import Samples
from reconstruction.shared_errors import InstantGain

#: A level, a pointing and a width, and one sample to judge them by.
FEWEST_SAMPLES = 4


def _check(domain: Domain, antennas: Sequence[Antenna], samples: Samples) -> None:
    samples.check_measured(domain.dims)
    if not isinstance(antennas, Sequence) or any(each.domain != domain for each in antennas):
        raise PatternInputError("antennas must be a list, perhaps empty, of ones on this domain")
    samples = samples[samples.clipped == 0]
    if len(samples) < FEWEST_SAMPLES:
        raise UnderdeterminedError(
            f"{len(samples)} samples are too few; the Bayesian model needs {FEWEST_SAMPLES}"
        )
    if not (samples.power > 3 * samples.floor).any():
        raise UnderdeterminedError(
            f"none of the {len(samples)} samples stands above three times the noise floor: the "
            f"strongest is {samples.power.max():.3g} of the nominal peak and the floor is "
            f"{np.median(samples.floor):.3g}. Check the power unit, the link and noise.floor"
        )


def _contenders(climbs: Sequence[Callable[[float], Modes | None]]) -> list[Modes]:
    """Runs each against the best score so far. Gives those that are not hopeless, best first."""
    found: list[Modes] = []
    for climb in climbs:
        if modes := climb(max((each.states.score[0] for each in found), default=-np.inf)):
            found.append(modes)
    if not found:
        raise UnderdeterminedError("no antenna's field could be fitted to these samples")
    found.sort(key=lambda each: -each.log_evidence)
    return [each for each in found if each.log_evidence > found[0].log_evidence - settings.HOPELESS]


def _revised(binning: Binning, candidates: list[Modes]) -> list[Modes]:
    """With the cells averaged about the best fit so far, and with a threshold if that shows one."""
    model, state = search.carried(candidates[0].model, candidates[0].states[:1], binning.cells)
    if not binning.rows.threshold.any() and (
        diagnostics.missing_readings(binning, model, state) > settings.MISSING_READINGS
    ):
        binning.assume_threshold(True)
        gain = search.carried(model, state, binning.cells)[1].score[0] - state.score[0]
        binning.assume_threshold(gain > settings.THRESHOLD_EVIDENCE)
    if binning.is_binned:
        table, shift_deg = mode_table(model, state), state.points[0] - model.readings.points

        def fitted(points: Floats, cell: Indices) -> Floats:
            return table(points + shift_deg[cell])[0] * np.exp(state.log_gain[0, cell])

        binning.average(fitted)
    return [Modes(*search.carried(*each[:2], binning.tuned), each.curvature) for each in candidates]


def _prior_in_db(best: Modes) -> DecibelPrior | None:
    """About the best field, if that describes no antenna and leaves a wandering gain."""
    model, state = best.model, best.states[:1]
    values = model.values(state.theta)
    wandering = [each for each in model.nuisance.gains if isinstance(each, InstantGain)]
    variance = sum(model.nuisance.variance(each, values).item() for each in wandering)
    if model.prior.antenna or variance < (NEPERS_PER_DB * settings.DECIBEL_WANDER_DB) ** 2:
        return None
    table = mode_table(model, state)
    return decibel_prior(model.prior.domain, lambda at: table(at)[0], state.points[0])


def _solved(
    domain: Domain, antennas: Sequence[Antenna], binning: Binning
) -> tuple[Posterior, list[Modes]]:
    rng, readings = np.random.default_rng(0), binning.tuned.readings
    priors = candidate_priors(domain, antennas, readings.points, readings.power)
    models = [Model(prior, binning.tuned) for prior in priors]
    candidates = _contenders([partial(search.first_modes, each, rng=rng) for each in models])
    candidates = _revised(binning, candidates)
    climbs: list[Callable[[float], Modes | None]] = [
        partial(search.better_modes, each, rng=rng) for each in candidates
    ]
    if binning.is_binned and (prior := _prior_in_db(candidates[0])):
        climbs.insert(0, partial(search.first_modes, Model(prior, binning.tuned), rng=rng))
    candidates = _contenders(climbs)
    candidates = _revised(binning, candidates)
    chains = search.sampled(candidates, search.effort_for(len(binning.sizes)), rng)
    chains = [search.carried(*chain, binning.cells) for chain in chains]
    return Posterior(chains, binning.scale, rng), candidates


def _prior_weights(candidates: list[Modes]) -> dict[str, float]:
    weights: dict[str, float] = {}
    shares = search.weights_of(np.array([each.log_evidence for each in candidates]))
    for each, share in zip(candidates, shares.tolist(), strict=True):
        weights[each.model.prior.name] = weights.get(each.model.prior.name, 0.0) + share
    return {name: round(weights[name], 3) for name in sorted(weights, key=lambda n: -weights[n])}


def fit_bayes(
    domain: Domain, antennas: Sequence[Antenna], samples: Samples, *, find_outliers: bool = True
) -> Estimate:
    """Fit a complex Gaussian field to measured samples of its power.

    Parameters
    ----------
    domain
        The region to rebuild, and the grid of the result.
    antennas
        What is known of the antenna beforehand. It may be empty, and gives way if it is wrong.
    samples
        The readings, in linear power, and their stated noise.
    find_outliers
        If false, no reading is set aside.

    Returns
    -------
    The median and the 95 % band of patterns drawn from the posterior. The same samples give the
    same estimate, in any order.

    Raises
    ------
    UnderdeterminedError
        If the samples are too few or too faint.
    """
    _check(domain, antennas, samples)
    samples = samples.compacted()
    time_s = samples.instants.time_s[samples.instant]
    order = np.lexsort((samples.power, time_s, *samples.points.T[::-1]))
    binning, back = Binning(domain, samples[order], find_outliers), np.argsort(order)
    posterior, candidates = _solved(domain, antennas, binning)

    kept = (binning.kept & ~posterior.outlier[binning.cell])[back] & (samples.clipped == 0)
    points, gain = samples.points, np.ones(len(samples))
    if samples.instants.terms:
        effects = Displacement(domain, samples.instants).effects(np.median(posterior.terms, axis=0))
        points, gain = points + effects[samples.instant, :-1], np.exp(effects[samples.instant, -1])
    draws, covered = posterior.patterns(domain.grid), covered_by(domain, points[kept])
    low, power, high = np.percentile(draws, [2.5, 50, 97.5], axis=0, method="hazen")
    predicted, z = diagnostics.leave_one_out(binning, posterior.typical)
    unstated = diagnostics.unstated_noise(posterior, float(np.median(samples.floor)))
    offsets_db = posterior.calibrators_db
    return Estimate(
        power=power,
        low=low,
        high=high,
        deviation=draws.std(axis=0),
        covered=covered,
        kept=kept,
        predicted=predicted[back],
        z=z[back],
        draws=posterior.patterns,
        mean=lambda at: np.median(posterior.patterns(at), axis=0),
        budget=lambda: diagnostics.error_budget(
            posterior, domain.grid[or_all(covered)], binning.scale
        ),
        noise_ratio=diagnostics.noise_ratio(posterior, unstated, binning.scale),
        details={
            "kind": "bayes",
            "priors": _prior_weights(candidates),
            "unstated_noise": unstated,
            "has_threshold": bool(binning.rows.threshold.any()),
        },
        points=points,
        gain=gain,
        terms=posterior.terms,
        misfit=diagnostics.misfit(posterior),
        evidence=float(scipy.special.logsumexp([each.log_evidence for each in candidates])),
        calibrator_offsets={
            index: Offset(float(offsets_db[:, index].mean()), float(offsets_db[:, index].std()))
            for index in np.unique(samples.calibrator).tolist()
            if offsets_db.size
        },
    )
