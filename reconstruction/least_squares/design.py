"""Planning for the paper's estimator."""

from collections.abc import Sequence

import numpy as np

from reconstruction.arrays import Floats, Indices
from reconstruction.bayes.design import Design, LinearModel
from reconstruction.bayes.features import Features
from reconstruction.errors import UnderdeterminedError
from reconstruction.least_squares.bases import Basis
from reconstruction.least_squares.downdates import growth_without
from reconstruction.least_squares.estimator import LeastSquares
from reconstruction.samples import Samples

# The paper adds this to the information, so that its log det exists from the first sample on.
_PAPER_RIDGE = 1e-6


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

    def _solved(self, samples: Samples) -> tuple[LeastSquares, Floats]:
        """The fit, and the covariance that noise gives its coefficients."""
        both = self.earlier.joined(samples)
        solver = LeastSquares(self.basis, both.points)
        covariances = solver.covariances(
            both, *self.features.expected_squares(both), self.features.slope(both)
        )
        return solver, np.sum(list(covariances.values()), axis=0)

    def noise_errors(self, samples: Samples) -> Floats:
        """Proposition 1's error alone: what noise does to a pattern that the basis holds."""
        solver, covariance = self._solved(samples)
        return solver.on_grid(covariance)

    def errors(self, samples: Samples) -> Floats:
        solver, covariance = self._solved(samples)
        errors = solver.on_grid(covariance)
        if self.features.informed:
            errors += np.sum(solver.truncation(self.features, self.basis.domain.grid) ** 2, axis=1)
        return errors

    def error_factor(self, samples: Samples) -> Floats:
        solver, covariance = self._solved(samples)
        variances, vectors = np.linalg.eigh(covariance)
        by_noise = self.basis.on_grid @ (vectors * np.sqrt(np.abs(variances))) @ vectors.T
        return np.hstack([by_noise, solver.truncation(self.features, self.basis.domain.grid)])

    def mse(self, samples: Samples) -> float:
        try:
            return float(self.errors(samples)[self.basis.domain.judged].mean())
        except UnderdeterminedError:
            return np.inf

    def mse_without(self, samples: Samples, groups: Sequence[Indices]) -> Floats:
        """By downdates of one fit, since a fit for each sample would take quadratic time."""
        if np.isinf(error := self.mse(samples)):
            return super().mse_without(samples, groups)
        both = self.earlier.joined(samples)
        errors = error * growth_without(
            LeastSquares(self.basis, both.points),
            self.features,
            both,
            self.features.slope(both),
            [len(self.earlier) + np.asarray(group, dtype=int) for group in groups],
        )
        afresh = np.flatnonzero(np.isnan(errors))
        errors[afresh] = super().mse_without(
            samples, [groups[number] for number in afresh.tolist()]
        )
        return errors
