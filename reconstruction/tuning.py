"""Tune a prior's parameters, and any unstated noise, by marginal likelihood."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from reconstruction.arrays import Floats
from reconstruction.hyperparameters import Parameters, centres
from reconstruction.linear_algebra import cholesky, inverse_from, solved, whitened
from reconstruction.observations import Observations, unstated_name
from reconstruction.priors.base import AnyPrior
from reconstruction.shared_errors import GainDrift

# Newton's method takes under ten steps; more means a ridge along which nothing is gained.
_MOST_STEPS = 25
# It ends when a step promises, or brings, less than this in log evidence.
_LEAST_PROMISE, _LEAST_GAIN = 0.02, 0.01
# The longest step: this share of a hyperprior's width, and at most so much in a shape parameter
# (half a lobe) or in a log weight (a factor of twelve).
_STEP_SHARE, _LONGEST_SHAPE_STEP, _LONGEST_WEIGHT_STEP = 0.6, 0.5, 2.5
_DIFFERENCE_STEP = 1e-5
# Rival starts put the misfit down to gain noise of these variances: 0.14, 0.75 and 3 dB, squared.
_NOISY_STARTS = np.log([1e-3, 3e-2, 0.5])
# With fewer cells than this, loud noise can't be told from lobes, nor a drift from jitter.
_FEWEST_FOR_LOUD_NOISE = 40
# A start with a drift leaves this share of its variance to independent noise.
_LOG_WHITE_SHARE = np.log(0.03)


class Effort(Enum):
    """How far to look for the best parameters."""

    #: Try each explanation of the misfit.
    SEARCH = auto()
    #: Climb from the start.
    CLIMB = auto()


class Tuned(NamedTuple):
    """The best parameters, and Laplace's estimate of the log evidence."""

    parameters: Parameters
    evidence: float


class _Signal(NamedTuple):
    """The prior's mean and unweighted terms at the observations."""

    mean: Floats
    terms: dict[str, Floats]


class _Moments(NamedTuple):
    """The prior's part, each weighted covariance term, and the whole covariance."""

    signal: _Signal
    terms: list[Floats]
    covariance: Floats

    @property
    def mean(self) -> Floats:
        return self.signal.mean


class _Point(NamedTuple):
    """The likelihood at one vector of parameters, with what its derivatives need."""

    vector: Floats
    value: float
    moments: _Moments
    lower: Floats
    alpha: Floats


class _Likelihood:
    """The log posterior of the parameters t, with mean m, covariance C and hyperpriors N(c, w):

    -1/2 (y - m)' C^-1 (y - m) - 1/2 log det(2 pi C) - 1/2 |(t - c) / w|^2
    """

    def __init__(self, prior: AnyPrior, data: Observations) -> None:
        self.prior, self.data = prior, data
        shape = prior.shape | data.shape
        hyperpriors = shape | prior.log_weights | data.log_weights
        self.names = list(hyperpriors)
        self.centre, self.width = np.array(list(hyperpriors.values())).T
        self.is_shape = np.array([name in shape for name in self.names])

    def named(self, vector: Floats) -> Parameters:
        return dict(zip(self.names, vector.tolist(), strict=True))

    def _moments(self, vector: Floats, signal: _Signal | None = None) -> _Moments:
        parameters = self.named(vector)
        if signal is None:
            embedded = self.prior.embed(parameters, self.data.points)
            own = self.prior.terms(parameters, embedded[:, None], embedded[None])
            signal = _Signal(embedded.mean, own)
        terms = signal.terms | self.data.unstated_terms(parameters)
        weighted = [np.exp(parameters[name]) * terms[name] for name in self.names if name in terms]
        return _Moments(signal, weighted, sum(weighted, self.data.stated_noise(parameters)))

    def at(self, vector: Floats) -> _Point:
        moments = self._moments(vector)
        lower, residual = cholesky(moments.covariance), self.data.values - moments.mean
        alpha = solved(lower, residual)
        surprise = np.sum(((vector - self.centre) / self.width) ** 2)
        misfit = residual @ alpha + len(residual) * np.log(2 * np.pi) + surprise
        value = float(-0.5 * misfit - np.log(np.diag(lower)).sum())
        return _Point(vector, value, moments, lower, alpha)

    def start(self, parameters: Parameters) -> _Point:
        """Those that are not given start at their centres."""
        pairs = zip(self.names, self.centre, strict=True)
        return self.at(np.array([parameters.get(name, centre) for name, centre in pairs]))

    def _derivatives(self, point: _Point) -> list[tuple[Floats, Floats]]:
        """Of the mean and the covariance, by each parameter. A log weight's is its own term."""
        here, found = point.moments, []
        for index in np.flatnonzero(self.is_shape):
            step = _DIFFERENCE_STEP * (np.arange(len(self.names)) == index)
            same_signal = here.signal if self.names[index] in self.data.shape else None
            there = self._moments(point.vector + step, same_signal)
            change = there.mean - here.mean, there.covariance - here.covariance
            found.append((change[0] / _DIFFERENCE_STEP, change[1] / _DIFFERENCE_STEP))
        return found + [(np.zeros(len(here.mean)), term) for term in here.terms]

    def newton(self, point: _Point) -> tuple[Floats, Floats]:
        """Gradient and average information, in units of the hyperpriors' widths.

        With a = C^-1 (y - m), and dm and dC the derivatives by one parameter, its gradient is
        dm'a + a'dC a / 2 - trace(C^-1 dC) / 2. The information is V'C^-1 V, where V has the
        columns dm + dC a / sqrt(2); that needs no second derivatives and is never indefinite.
        """
        inverse, alpha = inverse_from(point.lower), point.alpha
        derivatives = self._derivatives(point)
        moves = np.array([mean for mean, _ in derivatives])
        pulls = np.array([covariance @ alpha for _, covariance in derivatives])
        traces = np.array([np.vdot(inverse, covariance) for _, covariance in derivatives])
        gradient = ((moves + pulls / 2) @ alpha - traces / 2) * self.width
        gradient -= (point.vector - self.centre) / self.width
        white = whitened(point.lower, (moves + pulls / 2**0.5).T * self.width)
        # Where a weight is too large for the data, the average information understates the curve.
        excess = np.where(self.is_shape, 0, traces - pulls @ alpha)
        return gradient, white.T @ white + np.diag(1 + self.width**2 * np.maximum(excess, 0) / 4)


def _noisy_starts(data: Observations) -> list[list[Parameters]]:
    """For each way to put the misfit down to noise, some sizes of it."""
    white, drift = unstated_name("gain"), unstated_name(GainDrift.name)
    if len(data) < _FEWEST_FOR_LOUD_NOISE:
        return [[{white: _NOISY_STARTS[0]}]]
    ways = [[{white: size} for size in _NOISY_STARTS]]
    if drift in data.log_weights:
        times = centres(data.shape)
        ways.append([times | {drift: s, white: s + _LOG_WHITE_SHARE} for s in _NOISY_STARTS])
    return ways


def tune(
    prior: AnyPrior, data: Observations, starts: Sequence[Parameters], effort: Effort
) -> Tuned:
    """Misfit can be put down to the pattern or to noise, and each can be a local optimum."""
    likelihood = _Likelihood(prior, data)
    starts = starts or prior.starts(data.points, data.values)

    def best_of(trials: Sequence[Parameters]) -> tuple[_Point, Parameters]:
        points = [(likelihood.start(trial), trial) for trial in trials]
        return max(points, key=lambda pair: pair[0].value)

    quiet, own = best_of(starts)
    tried = [quiet]
    if effort is Effort.SEARCH:
        for sizes in _noisy_starts(data):
            size = max(sizes, key=lambda noise: likelihood.start(own | noise).value)
            noisy = best_of([each | size for each in starts])[0]
            if noisy.value > quiet.value:
                tried.append(noisy)
    return max((_climb(likelihood, at) for at in tried), key=lambda tuned: tuned.evidence)


def _climb(likelihood: _Likelihood, point: _Point) -> Tuned:
    """Newton's method. The evidence is the value at the top less half the log det information."""
    width = likelihood.width
    longest = np.minimum(
        _STEP_SHARE * width,
        np.where(likelihood.is_shape, _LONGEST_SHAPE_STEP, _LONGEST_WEIGHT_STEP),
    )
    for _ in range(_MOST_STEPS):
        gradient, information = likelihood.newton(point)
        step = np.linalg.solve(information, gradient) * width
        if gradient @ (step / width) < _LEAST_PROMISE:
            break
        before = point.value
        shortened = step / max(np.abs(step / longest).max(), 1)
        for trial in (np.clip(step, -longest, longest), shortened / 2, shortened / 8):
            there = likelihood.at(point.vector + trial)
            if there.value > before:
                point = there
                break
        if point.value - before < _LEAST_GAIN:
            break
    evidence = point.value - 0.5 * np.linalg.slogdet(information).logabsdet
    return Tuned(likelihood.named(point.vector), evidence)
