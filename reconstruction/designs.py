"""What planning needs of an estimator: its feature rows, and the error that it would make."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from reconstruction.arrays import Array, qr_root
from reconstruction.bases import Basis
from reconstruction.errors import UnderdeterminedError
from reconstruction.features import Features
from reconstruction.least_squares import LeastSquares
from reconstruction.samples import Samples
from reconstruction.tuning import cholesky, inverse_from

_PAPER_RIDGE = 1e-6
_MOST_SHARED_GAINS = 150
_BLOCK = 8192


class LinearModel(NamedTuple):
    """A row per candidate, the information already held, and the mean of x x' over the grid."""

    rows: Array
    prior: Array
    moment: Array


class Design(ABC):
    """Errors are mean squares in normalised power, and count the `earlier` samples in."""

    terms: int

    @abstractmethod
    def model(self, candidates: Samples, criterion: str) -> LinearModel: ...

    @abstractmethod
    def errors(self, samples: Samples) -> Array:
        """At each grid point. Raises `UnderdeterminedError` if there would be no fit."""

    @abstractmethod
    def mse(self, samples: Samples) -> float:
        """Over the judged grid points; infinite if there would be no fit."""

    def mse_of_each(self, samples: Samples, groups: list[Array]) -> Array:
        """For each group of rows, the error of that group alone."""
        return np.array([self.mse(samples[group]) for group in groups])

    def mse_without(self, samples: Samples, groups: list[Array]) -> Array:
        """For each group of rows, the error if that group were lost."""
        return np.array([self.mse(samples[np.delete(np.arange(len(samples)), g)]) for g in groups])


class BayesDesign(Design):
    def __init__(self, features: Features, earlier: Samples) -> None:
        self.features = features
        domain = features.domain
        self._grid, self._grid_remainder = features.at(domain.grid)[1:]
        self.terms = self._grid.shape[1]
        root = np.eye(self.terms)
        for start in range(0, len(earlier), _BLOCK):
            rows = self._weighted(earlier[start : start + _BLOCK], independent=True)[0]
            root = qr_root(root, rows)
        # In these coordinates the weights are standard normal again, given the earlier samples.
        self._whiten = np.linalg.inv(root)
        self._grid = self._grid @ self._whiten
        judged = self._grid[domain.judged]
        self._moment_root = qr_root(judged) / np.sqrt(len(judged))
        self._before = float(
            np.sum(self._moment_root**2) + self._grid_remainder[domain.judged].mean()
        )

    def _parts(self, samples: Samples) -> tuple[Array, Array, Array]:
        """The mean power, the features, and the variance of what is independent in each sample.

        A shared gain acts on the mean just as the level does, so no plan can tell them apart.
        Its action on the rest of the pattern counts as noise.
        """
        mean, features, remainder = self.features.at(samples.points)
        power_squared, slope_squared = self.features.expected_squares(samples)
        shared = sum(deviation**2 for _, deviation in samples.shared_gains().values())
        variance = sum(samples.variances(power_squared, slope_squared).values(), remainder + 1e-13)
        return (
            mean,
            features,
            variance + shared * self.features.informed * np.maximum(power_squared - mean**2, 0),
        )

    def _weighted(self, samples: Samples, independent: bool) -> tuple[Array, Array]:
        """Features, and mean power, over the noise. Shared gains may be counted as noise."""
        mean, features, variance = self._parts(samples)
        if independent:
            variance = variance + mean**2 * sum(d**2 for _, d in samples.shared_gains().values())
        return features / np.sqrt(variance)[:, None], mean / np.sqrt(variance)

    def model(self, candidates: Samples, criterion: str) -> LinearModel:
        """Under criterion I each shared gain is a column, so that plans tie windows together."""
        shared = [
            (np.unique(group, return_inverse=True)[1], deviation)
            for group, deviation in candidates.shared_gains().values()
            if deviation
        ]
        as_noise = criterion != "I" or sum(g.max() + 1 for g, _ in shared) > _MOST_SHARED_GAINS
        rows, power = self._weighted(candidates, as_noise)
        columns = [(d * power)[:, None] * np.eye(g.max() + 1)[g] for g, d in shared if not as_noise]
        rows = np.hstack([rows @ self._whiten, *columns])
        domain = self.features.domain
        judged = self._grid[domain.judged]
        moment = (judged.T * self.features.importance(domain.grid[domain.judged])) @ judged
        moment = np.pad(moment / len(judged), (0, rows.shape[1] - len(self._whiten)))
        return LinearModel(rows, np.eye(rows.shape[1]), moment)

    def _conditioned(self, samples: Samples, parts: Sequence[Array] = ()) -> tuple[Array, Array]:
        """The Cholesky factor of the samples' covariance, and their features whitened by it."""
        mean, features, variance = parts or self._parts(samples)
        features = features @ self._whiten
        lower = cholesky(
            features @ features.T + samples.shared_covariance(mean) + np.diag(variance)
        )
        return lower, solve_triangular(lower, features, lower=True, check_finite=False)

    def errors(self, samples: Samples) -> Array:
        white = self._conditioned(samples)[1]
        left = np.eye(white.shape[1]) - white.T @ white
        return (
            np.maximum(np.sum((self._grid @ left) * self._grid, axis=1), 0) + self._grid_remainder
        )

    def mse(self, samples: Samples) -> float:
        return float(self.mse_of_each(samples, [np.arange(len(samples))])[0])

    def mse_of_each(self, samples: Samples, groups: list[Array]) -> Array:
        parts, explained = self._parts(samples), np.zeros(len(groups))
        for index, rows in enumerate(groups):
            if len(rows):
                white = self._conditioned(samples[rows], [part[rows] for part in parts])[1]
                explained[index] = np.sum((white @ self._moment_root.T) ** 2)
        return np.maximum(self._before - explained, 1e-14 * self._before)

    def mse_without(self, samples: Samples, groups: list[Array]) -> Array:
        lower, white = self._conditioned(samples)
        precision = inverse_from(lower)
        influence = solve_triangular(lower.T, white @ self._moment_root.T)
        lost = [
            np.sum(influence[g] * np.linalg.solve(precision[np.ix_(g, g)], influence[g]))
            for g in groups
        ]
        return self.mse(samples) + np.array(lost)


class CautiousDesign(BayesDesign):
    """Chooses samples for a cautious prior, and predicts their error for the plain one."""

    def __init__(self, features: Features, cautious: Features, earlier: Samples) -> None:
        super().__init__(features, earlier)
        self._cautious = BayesDesign(cautious, earlier)
        self.terms = self._cautious.terms

    def model(self, candidates: Samples, criterion: str) -> LinearModel:
        return self._cautious.model(candidates, criterion)


class BasisDesign(Design):
    """The paper's design: unweighted basis rows. A prior adds the error of truncation."""

    def __init__(self, basis: Basis, features: Features, earlier: Samples) -> None:
        self.basis, self.features, self.earlier = basis, features, earlier
        self.terms = basis.terms

    def model(self, candidates: Samples, criterion: str) -> LinearModel:
        basis = self.basis
        earlier, judged = basis.rows(self.earlier.points), basis.on_grid[basis.domain.judged]
        prior = earlier.T @ earlier + _PAPER_RIDGE * np.eye(basis.terms)
        return LinearModel(basis.rows(candidates.points), prior, judged.T @ judged / len(judged))

    def _solved(self, samples: Samples) -> tuple[LeastSquares, Array]:
        both = self.earlier.joined(samples)
        solver = LeastSquares(self.basis, both.points)
        covariances = solver.covariances(both, *self.features.expected_squares(both))
        return solver, solver.on_grid(np.sum(list(covariances.values()), axis=0))

    def noise_errors(self, samples: Samples) -> Array:
        """Proposition 1's error alone: what noise does to a pattern that the basis holds."""
        return self._solved(samples)[1]

    def errors(self, samples: Samples) -> Array:
        solver, errors = self._solved(samples)
        if self.features.informed:
            errors += np.sum(solver.truncation(self.features, self.basis.domain.grid) ** 2, axis=1)
        return errors

    def mse(self, samples: Samples) -> float:
        try:
            return float(self.errors(samples)[self.basis.domain.judged].mean())
        except UnderdeterminedError:
            return np.inf
