"""Tune a prior's parameters, and any unstated noise, by marginal likelihood."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from reconstruction.arrays import Array
from reconstruction.observations import Observations
from reconstruction.priors import Prior

_MOST_STEPS = 25
_SHAPE_STEP = 1e-5
_JITTER = 1e-13


class Tuned(NamedTuple):
    """The prior's parameters, then the log extras; and Laplace's estimate of the log evidence."""

    parameters: Array
    evidence: float


def cholesky(matrix: Array) -> Array:
    """The lower factor, with just enough added to the diagonal for rounding error."""
    for jitter in _JITTER * 100.0 ** np.arange(6):
        lower, failed = lapack.dpotrf(matrix + np.diag(jitter * np.diag(matrix)), lower=True)
        if not failed:
            return lower
    raise np.linalg.LinAlgError("the covariance is not positive definite")


def inverse_from(lower: Array) -> Array:
    half = lapack.dpotri(lower, lower=True)[0]
    return half + np.tril(half, -1).T


class _Likelihood:
    def __init__(self, prior: Prior, data: Observations) -> None:
        self.prior, self.data = prior, data
        centre, width = data.extra_hyperprior()
        self.centre, self.width = np.r_[prior.centre, centre], np.r_[prior.width, width]

    def _moments(self, parameters: Array) -> tuple[Array, list[Array], Array]:
        """The mean, the weighted terms, and their sum with the stated noise."""
        shape, log_weights = np.split(parameters, [self.prior.shape_count])
        embedded = self.prior.embed(shape, self.data.points)
        terms = self.prior.terms(shape, embedded[:, None], embedded[None]) + self.data.extra_terms
        terms = [weight * term for weight, term in zip(np.exp(log_weights), terms, strict=True)]
        return embedded[:, -1], terms, sum(terms, self.data.stated_noise)

    def value(self, parameters: Array) -> float:
        """The log posterior. It leaves behind what `newton` needs."""
        self.mean, self.terms, self.total = self._moments(parameters)
        self.lower = cholesky(self.total)
        residual = self.data.values - self.mean
        self.alpha = lapack.dpotrs(self.lower, residual, lower=True)[0]
        surprise = np.sum(((parameters - self.centre) / self.width) ** 2)
        misfit = residual @ self.alpha + len(residual) * np.log(2 * np.pi) + surprise
        return float(-0.5 * misfit - np.log(np.diag(self.lower)).sum())

    def newton(self, parameters: Array) -> tuple[Array, Array]:
        """Gradient and average information, in units of the hyperprior's widths."""
        inverse, alpha = inverse_from(self.lower), self.alpha
        changes = []
        for step in _SHAPE_STEP * np.eye(len(parameters))[: self.prior.shape_count]:
            mean, _, total = self._moments(parameters + step)
            changes.append(((mean - self.mean) / _SHAPE_STEP, (total - self.total) / _SHAPE_STEP))
        changes += [(np.zeros(len(alpha)), term) for term in self.terms]
        moves = np.array([mean for mean, _ in changes])
        pulls = np.array([covariance @ alpha for _, covariance in changes])
        traces = np.array([np.vdot(inverse, covariance) for _, covariance in changes])
        gradient = ((moves + pulls / 2) @ alpha - traces / 2) * self.width
        gradient -= (parameters - self.centre) / self.width
        white = lapack.dtrtrs(self.lower, (moves + pulls / 2**0.5).T * self.width, lower=True)[0]
        # Where a weight is too large for the data, the average information understates the curve.
        excess = np.where(
            np.arange(len(changes)) < self.prior.shape_count, 0, traces - pulls @ alpha
        )
        return gradient, white.T @ white + np.diag(1 + self.width**2 * np.maximum(excess, 0) / 4)


def tune(prior: Prior, data: Observations, start: Array | None = None) -> Tuned:
    likelihood = _Likelihood(prior, data)
    if start is not None:
        return _climb(likelihood, start)
    # Misfit can be put down to the pattern or to gain noise, and each can be a local optimum.
    extras = likelihood.centre[len(prior.centre) :]
    starts = prior.starts(data.points, data.values)
    quiet, noisy = (
        max((np.r_[own, extras[0], gain, extras[2:]] for own in starts), key=likelihood.value)
        for gain in (extras[1], np.log(1e-3))
    )
    tried = [quiet, noisy] if likelihood.value(noisy) > likelihood.value(quiet) else [quiet]
    return max((_climb(likelihood, start) for start in tried), key=lambda tuned: tuned.evidence)


def _climb(likelihood: _Likelihood, start: Array) -> Tuned:
    prior, width = likelihood.prior, likelihood.width
    longest = np.minimum(0.6 * width, np.where(np.arange(len(width)) < prior.shape_count, 0.5, 2.5))
    parameters, value = start, likelihood.value(start)
    for _ in range(_MOST_STEPS):
        gradient, information = likelihood.newton(parameters)
        step = np.linalg.solve(information, gradient) * width
        if gradient @ (step / width) < 0.02:
            break
        within = step / max(np.abs(step / longest).max(), 1)
        for trial in (np.clip(step, -longest, longest), within / 2, within / 8):
            gain = likelihood.value(parameters + trial) - value
            if gain > 0:
                parameters, value = parameters + trial, value + gain
                break
        if gain < 0.01:
            break
    return Tuned(parameters, value - 0.5 * np.linalg.slogdet(information)[1])
