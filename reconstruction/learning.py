"""Planning from what the earlier samples read, and not only from where they were."""

import numpy as np
import scipy

from reconstruction.arrays import Floats, slopes
from reconstruction.designs import BayesDesign, LinearModel
from reconstruction.domain import Domain, lattice
from reconstruction.estimate import Estimate
from reconstruction.features import Expansion, Features
from reconstruction.priors.kernels import matern_32, squared_exponential
from reconstruction.samples import Samples

# The fit is drawn at so many nodes along a line, or along a side of a map, and is linear between.
_LINE_NODES, _MAP_SIDE_NODES = 400, 33
# Enough draws to give each variance within about 5 %, and the most features kept from them.
_DRAWS, _MOST_FEATURES = 1000, 150
# An error in dB counts less and less from 25 dB below the peak, or one null would take all.
_LOWEST_JUDGED = 10**-2.5
# Detail that a first look missed is taken to be this many times the finest that it saw. With less,
# a narrow lobe more often keeps a lone sample, which the fit may then take for a wild one.
_UNFORESEEN_FACTOR = 3.0
# A long log is thinned to so many samples. Each pins that detail to this share of its variance.
_MOST_SEEN, _SEEN_SHARE = 1000, 1e-3


def _unforeseen(domain: Domain, nodes: Floats, log_power: Floats, seen: Floats) -> Floats:
    """The covariance, in log power at the nodes, of detail too fine for the `seen` points to show.

    A fit to few samples is too sure of itself between them. The detail is a Matern 3/2 process as
    long as their spacing, and nil at each. Its size is the local rms of what smoothing over that
    spacing takes from the fitted pattern, so it is largest at nulls and shoulders.
    """
    seen = seen[:: 1 + len(seen) // _MOST_SEEN]
    spacing_deg = domain.width_deg / min(len(seen), len(nodes) / 4) ** (1 / domain.dims)

    def apart(first: Floats, second: Floats) -> Floats:
        return scipy.spatial.distance.cdist(first / spacing_deg, second / spacing_deg)

    def correlation(first: Floats, second: Floats) -> Floats:
        return matern_32(apart(first, second))

    smoothing = squared_exponential(apart(nodes, nodes))
    smoothing /= smoothing.sum(axis=1, keepdims=True)
    size = _UNFORESEEN_FACTOR * np.sqrt(smoothing @ (log_power - smoothing @ log_power) ** 2)
    cross = correlation(seen, nodes)
    among = correlation(seen, seen) + _SEEN_SHARE * np.eye(len(seen))
    left = correlation(nodes, nodes) - cross.T @ np.linalg.solve(among, cross)
    return np.outer(size, size) * left


class FittedFeatures(Features):
    """A fit's posterior in place of the prior: the principal components of patterns it allows."""

    def __init__(self, prior: Features, fit: Estimate) -> None:
        self.domain, self.informed = prior.domain, True
        axes = self.domain.axes(_LINE_NODES if self.domain.dims == 1 else _MAP_SIDE_NODES)
        nodes = lattice(axes)
        draws = fit.draws(nodes, _DRAWS, np.random.default_rng(0))
        mean = draws.mean(axis=0)
        self._lowest = _LOWEST_JUDGED * mean.max()
        # Components are ranked by their effect in dB, so that those at the nulls are kept.
        level = np.hypot(mean, self._lowest)
        relative = (draws - mean) / level / np.sqrt(len(draws))
        unforeseen = _unforeseen(self.domain, nodes, np.log(level), fit.points[fit.kept])
        variances, vectors = np.linalg.eigh(relative.T @ relative + unforeseen)
        columns = level[:, None] * vectors * np.sqrt(np.maximum(variances, 0))
        remainder = np.sum(columns[:, :-_MOST_FEATURES] ** 2, axis=1)
        table = np.column_stack([mean, remainder, columns[:, -_MOST_FEATURES:]])
        by_axis = table[np.lexsort(nodes.T[::-1])].reshape(*map(len, axes), -1)
        self._table = scipy.interpolate.RegularGridInterpolator(axes, by_axis)

    def at(self, points: Floats) -> Expansion:
        first, last = ([axis[end] for axis in self._table.grid] for end in (0, -1))
        table = self._table(np.clip(points, first, last))
        return Expansion(mean=table[:, 0], remainder=table[:, 1], features=table[:, 2:])

    def mean(self, points: Floats) -> Floats:
        return self.at(points).mean

    def importance(self, points: Floats) -> Floats:
        """One over the power squared, which turns a variance of power into one of dB."""
        weight = 1 / (self.mean(points) ** 2 + self._lowest**2)
        return weight / weight.mean()

    def expected_squares(self, samples: Samples) -> tuple[Floats, Floats]:
        mean, features, remainder = self.at(samples.points)
        slope = slopes(self.mean, samples.points, 1e-3 * self.domain.width_deg.min())
        return mean**2 + np.sum(features**2, axis=1) + remainder, np.sum(slope**2, axis=1)


class LearnedDesign(BayesDesign):
    """Chooses samples where a fit to the earlier ones is least sure in dB.

    Their error is still predicted for the prior, so that it compares with any other plan's.
    """

    def __init__(self, features: Features, earlier: Samples, fit: Estimate) -> None:
        super().__init__(features, earlier)
        self._learned = BayesDesign(FittedFeatures(features, fit), earlier[:0])
        self.terms = self._learned.terms

    def model(self, candidates: Samples, criterion: str) -> LinearModel:
        return self._learned.model(candidates, criterion)
