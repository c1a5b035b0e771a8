"""The predicted errors of a thousand small plans, for a third of the time of asking for each."""

from collections.abc import Sequence

import numpy as np

from orbits.arrays import Floats, Indices
from reconstruction.designs import _LEAST_ERROR_SHARE, BayesDesign, Design, _mean_slope
from reconstruction.displacement import power_loadings
from reconstruction.linear_algebra import cholesky, whitened
from reconstruction.samples import Samples
from reconstruction.shared_errors import stated_errors


class _ManyPlans(BayesDesign):
    def mse_of_each(self, samples: Samples, groups: Sequence[Indices]) -> Floats:
        """The same result, with the loadings of the errors that persist found in one call."""
        mean, features, variance = self._expanded(samples)
        features, slope = features @ self._whiten, _mean_slope(self.features, samples)
        loadings = power_loadings(self.features.domain, samples, mean, slope)
        columns, explained = np.hstack([features, loadings]), np.zeros(len(groups))
        shares_gains = bool(stated_errors(samples))
        for index, rows in enumerate(groups):
            if not len(rows):
                continue
            covariance = columns[rows] @ columns[rows].T + np.diag(variance[rows])
            for error in stated_errors(samples[rows].compacted()) if shares_gains else ():
                covariance += error.covariance(mean[rows])
            white = whitened(cholesky(covariance), features[rows])
            explained[index] = np.sum((white @ self._moment_root.T) ** 2)
        return np.maximum(self._before - explained, _LEAST_ERROR_SHARE * self._before)


def mse_of_plans(design: Design, samples: Samples, plans: Sequence[Indices]) -> Floats:
    """`design.mse_of_each`, for a design with no earlier samples."""
    if isinstance(design, BayesDesign):
        design = _ManyPlans(design.features, samples[:0])
    return design.mse_of_each(samples, plans)
