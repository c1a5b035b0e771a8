"""A Gaussian process with fixed parameters, and its low-rank factors."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from reconstruction.arrays import Array
from reconstruction.priors import Prior


@dataclass(frozen=True)
class Process:
    """A prior with its parameters set. Level and pointing stay uncertain, to first order."""

    prior: Prior
    parameters: Array

    @property
    def _shape(self) -> Array:
        return self.parameters[: self.prior.shape_count]

    def embed(self, points: Array) -> Array:
        """The prior's embedding, then its loadings, then the mean again."""
        inner, loadings = (
            self.prior.embed(self._shape, points),
            self.prior.loadings(self._shape, points),
        )
        return np.column_stack([inner, loadings, inner[:, -1]])

    def mean(self, points: Array) -> Array:
        return self.prior.embed(self._shape, points)[:, -1]

    def pairwise(self, a: Array, b: Array) -> Array:
        """Covariance of embedded points, broadcast over the leading axes."""
        split = a.shape[-1] - 1 - self.prior.loading_count
        terms = self.prior.terms(self._shape, a[..., :split], b[..., :split])
        weights = np.exp(self.parameters[self.prior.shape_count :])
        total = sum(weight * term for weight, term in zip(weights, terms, strict=True))
        return total + np.einsum("...i,...i->...", a[..., split:-1], b[..., split:-1])

    def covariance(self, a: Array, b: Array) -> Array:
        return self.pairwise(a[:, None], b[None])


def pivoted_cholesky(
    variance: Array, column: Callable[[int], Array], tolerance: Array, most: int
) -> tuple[Array, list[int]]:
    """F and its pivots, with F F' near a covariance whose columns are computed on demand.

    It stops at `most` columns, or when no point has more than its `tolerance` left.
    """
    factor, left = np.zeros((most, len(variance))), variance.copy()
    pivots: list[int] = []
    while len(pivots) < most and (left > tolerance).any():
        pivot, done = int(np.where(left > tolerance, left, 0).argmax()), factor[: len(pivots)]
        factor[len(pivots)] = (column(pivot) - done[:, pivot] @ done) / np.sqrt(left[pivot])
        left -= factor[len(pivots)] ** 2
        left[pivot] = 0
        pivots.append(pivot)
    return factor[: len(pivots)].T, pivots
