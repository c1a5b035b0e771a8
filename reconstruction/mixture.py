"""All the rival priors and starts fitted to one set of samples, and weighted by their evidence."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reconstruction.antennas import Antenna
from reconstruction.arrays import Floats
from reconstruction.cells import cells
from reconstruction.domain import Domain
from reconstruction.expecting import expectation
from reconstruction.fitting import Fit, Prepared
from reconstruction.hyperparameters import Parameters
from reconstruction.linearising import Alignment, Expectation, Unstated
from reconstruction.priors.decibels import decibel_rivals
from reconstruction.priors.rivals import guessed_rivals, rivals
from reconstruction.restoring import Moments
from reconstruction.samples import Samples
from reconstruction.seeds import Seed, seeds
from reconstruction.tuning import Effort

# Linearising again settles in a few rounds, or swings for ever. Later steps are shortened.
MOST_ROUNDS, _FULL_STEPS, _SHORT_STEP = 12, 3, 0.6
# Fits this far behind in log evidence are not refined.
_HOPELESS = 15.0
# Against the best fit. A lighter one could not move a 95 % band.
_LEAST_WEIGHT = 0.02
# Two fits of one prior are the same if their terms lie within this many deviations.
_SAME_OPTIMUM = 1.5
# Of a log gain: from 0.1 dB, a drift hides whatever finer cells could show.
_WANDERING_VARIANCE = 5e-4


class Mixture:
    """With an `earlier` fit to linearise about, as a long log has, each prior is tuned once.

    Once a fit is `complete`, having seen the whole log, the priors that lost are not tried again.
    Without an earlier one, each is linearised again for at most so many `rounds`.
    """

    best: Fit
    complete: bool

    def __init__(
        self,
        domain: Domain,
        antennas: Sequence[Antenna],
        samples: Samples,
        earlier: "Mixture | None" = None,
        rounds: int = MOST_ROUNDS,
    ) -> None:
        if earlier:
            fits = _continued(domain, antennas, samples, earlier)
        else:
            fits = _from_scratch(domain, antennas, samples, rounds)
        fits.sort(key=lambda fit: -fit.evidence)
        weights = np.exp([fit.evidence - fits[0].evidence for fit in fits])
        weights = weights[weights >= _LEAST_WEIGHT]
        self.fits, self.weights = fits[: len(weights)], weights / weights.sum()
        self.best, self.complete = fits[0], earlier is not None
        #: Parameters of the priors that are still in the running, by name.
        self.starts: dict[str, Parameters] = {
            fit.prior.name: fit.parameters
            for fit in reversed(fits)
            if fit.evidence > self.best.evidence - _HOPELESS
        }

    def mean(self, points: Floats) -> Floats:
        return self.weights @ np.array([fit.pattern.mean(points) for fit in self.fits])

    def moments(self, points: Floats) -> Moments:
        """Over all the fits, so that their disagreement widens the band.

        mean = sum of w m, and variance = sum of w (v + (m - mean)^2).
        """
        means, variances, own = np.stack([fit.pattern.moments(points) for fit in self.fits], axis=1)
        mean = self.weights @ means
        apart = self.weights @ (means - mean) ** 2
        return Moments(mean, self.weights @ variances + apart, self.weights @ own + apart)

    @property
    def level_variance(self) -> float:
        """Of the log level, which `moments` leaves out since it is not normal in power."""
        return self.weights @ [sum(fit.posterior.level_variances.values()) for fit in self.fits]

    def terms(self) -> tuple[Floats, Floats]:
        """The mean and covariance of the terms."""
        means = np.array([fit.posterior.terms for fit in self.fits])
        mean = self.weights @ means
        covariance = ((means - mean).T * self.weights) @ (means - mean)
        for fit, weight in zip(self.fits, self.weights, strict=True):
            covariance += weight * fit.posterior.terms_covariance
        return mean, covariance

    def draws(self, points: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Patterns from each fit, in proportion to its weight; (count, points)."""
        counts = np.diff(np.round(np.cumsum([0, *self.weights]) * count)).astype(int)
        pairs = zip(self.fits, counts, strict=True)
        return np.concatenate([fit.pattern.draws(points, n, rng) for fit, n in pairs if n])


def _continued(
    domain: Domain, antennas: Sequence[Antenna], samples: Samples, earlier: Mixture
) -> list[Fit]:
    about = earlier.best
    wandering = about.wandering_variance > _WANDERING_VARIANCE
    cell = cells(domain, samples, domain.detail_deg(about.posterior.mean), wandering)
    prepared = Prepared(domain, samples, cell, about.expect(samples), about)
    priors = rivals(domain, antennas, prepared.data.points, prepared.data.values)
    borne_out = about.prior.name.startswith(tuple(each.name for each in antennas))
    if not borne_out:
        priors += decibel_rivals(domain, about.posterior.mean)
    running = [prior for prior in priors if prior.name in earlier.starts]
    if earlier.complete and running:
        return [Fit(each, prepared, [earlier.starts[each.name]], Effort.CLIMB) for each in running]
    if borne_out:
        priors = running
    # The noise is the same whatever the prior, so one search for it serves them all.
    first, *others = sorted(priors, key=lambda prior: prior.name != about.prior.name)
    fits = [Fit(first, prepared, [about.parameters] if first.name == about.prior.name else [])]
    noise = {
        name: fits[0].parameters[name] for name in prepared.data.shape | prepared.data.log_weights
    }
    for prior in others:
        own = (
            [earlier.starts[prior.name]]
            if prior.name in earlier.starts
            else prior.starts(prepared.tuned_data.points, prepared.tuned_data.values)
        )
        fits.append(Fit(prior, prepared, [each | noise for each in own], Effort.CLIMB))
    return fits


def _from_scratch(
    domain: Domain, antennas: Sequence[Antenna], samples: Samples, rounds: int
) -> list[Fit]:
    """For a few samples, each in a cell of its own."""

    def prepared(expected: Expectation) -> Prepared:
        return Prepared(domain, samples, np.arange(len(samples)), expected)

    def all_priors(at: Prepared) -> list[Fit]:
        priors = rivals(domain, antennas, at.data.points, at.data.values)
        if not antennas:
            priors += guessed_rivals(domain, at.data.points, at.data.values)
        return sorted((Fit(prior, at) for prior in priors), key=lambda fit: -fit.evidence)

    as_read = prepared(Expectation.from_readings(samples))
    found = seeds(antennas[0], samples) if antennas else []
    if not found:
        return _refined(all_priors(as_read), [], rounds)
    trusted, *others = rivals(domain, antennas, as_read.data.points, as_read.data.values)
    done = _refined([Fit(trusted, prepared(_about(domain, samples, s))) for s in found], [], rounds)
    best = max(done, key=lambda fit: fit.evidence)
    aligned = prepared(_about(domain, samples, Seed(best.alignment(), best.posterior.mean)))
    done = _refined(
        [fit for fit in all_priors(aligned) if fit.prior.name != trusted.name], done, rounds
    )
    # If the antenna is not as described, its seeds mislead, and the nominal angles do better.
    if max(done, key=lambda fit: fit.evidence).prior is not trusted:
        unaligned = max((Fit(prior, as_read) for prior in others), key=lambda fit: fit.evidence)
        done = _distinct([*done, _settled(unaligned, rounds)])
    return done


def _about(domain: Domain, samples: Samples, seed: Seed) -> Expectation:
    """The seed's places and slopes, with the readings' own power, which its pattern may miss."""
    alignment: Alignment = seed.alignment
    zeros = np.zeros(len(samples))
    expected = expectation(domain, samples, alignment, seed.pattern, None, zeros, Unstated())
    power = np.maximum(samples.power, 0) * np.exp(-expected.log_gain)
    return replace(expected, power=power, smear=zeros, dwell_smear=zeros)


def _settled(fit: Fit, rounds: int) -> Fit:
    """Linearise a fit about its own estimate until it settles."""
    for done in range(rounds):
        damped = fit.samples.instants.terms and done >= _FULL_STEPS
        if (better := fit.again(_SHORT_STEP if damped else 1.0)) is None:
            break
        fit = better
    return fit


def _refined(fits: list[Fit], done: list[Fit], rounds: int) -> list[Fit]:
    """Weights taken from the readings flatter a fit that calls its misses gain noise, so only
    settled fits set the bar.
    """
    done = list(done)
    for fit in fits:
        if not done or fit.evidence >= max(other.evidence for other in done) - _HOPELESS:
            done.append(_settled(fit, rounds))
    return _distinct(done)


def _distinct(fits: list[Fit]) -> list[Fit]:
    """Starts that ended in one optimum count once."""
    kept: list[Fit] = []
    for fit in sorted(fits, key=lambda fit: -fit.evidence):
        alike = [other.posterior for other in kept if other.prior.name == fit.prior.name]
        apart = [(fit.posterior.terms - other.terms, other.terms_covariance) for other in alike]
        if all(d @ np.linalg.solve(covariance, d) > _SAME_OPTIMUM**2 for d, covariance in apart):
            kept.append(fit)
    return kept
