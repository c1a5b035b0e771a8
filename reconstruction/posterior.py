"""One tuned prior, conditioned on the observations."""

from functools import cached_property

import numpy as np
from scipy.linalg import cho_solve, solve_triangular

from reconstruction.arrays import Array, in_blocks
from reconstruction.observations import Observations
from reconstruction.priors import Prior
from reconstruction.process import Process, pivoted_cholesky
from reconstruction.tuning import cholesky, inverse_from

_DRAW_RANK = 300


class Posterior:
    def __init__(self, prior: Prior, parameters: Array, data: Observations) -> None:
        own, log_extras = np.split(parameters, [len(prior.centre)])
        self.process, self.extras, self.data = Process(prior, own), np.exp(log_extras), data
        self._embedded = self.process.embed(data.points)
        extra = sum(
            weight * term for weight, term in zip(self.extras, data.extra_terms, strict=True)
        )
        signal = self.process.covariance(self._embedded, self._embedded)
        self._lower = cholesky(signal + data.stated_noise + extra)
        self.alpha = self.solve(data.values - self._embedded[:, -1])

    def solve(self, right: Array) -> Array:
        return cho_solve((self._lower, True), right, check_finite=False)

    @cached_property
    def precision(self) -> Array:
        """The inverse of the observations' covariance."""
        return inverse_from(self._lower)

    def _cross(self, embedded: Array) -> Array:
        return in_blocks(lambda part: self.process.covariance(part, self._embedded), embedded, 128)

    def _white(self, embedded: Array) -> Array:
        return solve_triangular(
            self._lower, self._cross(embedded).T, lower=True, check_finite=False
        )

    def mean(self, points: Array) -> Array:
        embedded = self.process.embed(points)
        return embedded[:, -1] + in_blocks(lambda part: self._cross(part) @ self.alpha, embedded)

    def _variance(self, embedded: Array, white: Array) -> Array:
        before = self.process.pairwise(embedded, embedded)
        return np.maximum(before - np.einsum("ij,ij->j", white, white), 1e-14 * before)

    def variance(self, points: Array) -> Array:
        return in_blocks(lambda at: self._variance(at, self._white(at)), self.process.embed(points))

    def influence(self, points: Array) -> Array:
        """How the estimate at each point (rows) moves with each observation."""
        return self.solve(self._cross(self.process.embed(points)).T).T

    def draws(self, points: Array, count: int, rng: np.random.Generator) -> Array:
        """Patterns that the data allows, a row each."""
        embedded = self.process.embed(points)
        white = self._white(embedded)
        deviation = np.sqrt(self._variance(embedded, white))

        def correlation(index: int) -> Array:
            column = self.process.pairwise(embedded, embedded[index]) - white[:, index] @ white
            return np.clip(column / (deviation * deviation[index]), -1, 1)

        ones = np.ones(len(points))
        factor = pivoted_cholesky(ones, correlation, 0.005 * ones, _DRAW_RANK)[0]
        factor *= (deviation / np.maximum(np.linalg.norm(factor, axis=1), 1e-12))[:, None]
        shapes = self.mean(points) + rng.standard_normal((count, factor.shape[1])) @ factor.T
        return shapes * np.exp(rng.normal(0, np.sqrt(self.common_variances.sum()), (count, 1)))

    def gain_variance(self, kind: int) -> float:
        """Of the log gain that a window (kind 0) or a calibrator (kind 1) shares."""
        return float(self.data.shared_variances[kind] + self.extras[2 + kind])

    @property
    def common_variances(self) -> Array:
        """The relative variance that the mean of each kind of gain gives the whole pattern.

        Calibrator offsets that the scenario doesn't state are taken to average zero.
        """
        windows, calibrators = (used.sum() for used in self.data.groups)
        return np.array(
            [self.gain_variance(0) / windows, self.data.shared_variances[1] / calibrators]
        )

    def log_gains(self, kind: int) -> Array:
        """Each window's or calibrator's, about their mean."""
        pulls, used = self.data.loadings[kind].T @ self.alpha, self.data.groups[kind]
        return self.gain_variance(kind) * (pulls - used * pulls.sum() / used.sum())

    def calibrator_deviations(self) -> Array:
        """The standard deviation of each calibrator's log gain."""
        used = self.data.groups[1].astype(float)
        before = self.gain_variance(1) * (np.diag(used) - np.outer(used, used) / used.sum())
        cross = self.data.loadings[1] @ before
        after = np.maximum(np.diag(before - cross.T @ self.solve(cross)), 0)
        return np.sqrt(after + self.common_variances[1])
