"""What planning needs of an estimator, and the Bayesian one's: by its prior or by a fit."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from reconstruction.arrays import LONG_BLOCK, Z_95, Floats, Indices, Mask, slopes, to_db
from reconstruction.bayes.features import Expansion, Features
from reconstruction.domain import Domain, lattice
from reconstruction.error_model import independent_variances, power_loadings
from reconstruction.errors import UnderdeterminedError
from reconstruction.estimate import DRAWS, Estimate
from reconstruction.linear_algebra import cholesky, inverse_from, qr_root, whitened
from reconstruction.samples import Samples
from reconstruction.shared_errors import GroupGain, SharedError, stated_errors

# Each shared gain is a column of the scheduler's rows. Past this many, they count as noise.
_MOST_SHARED_GAINS = 150
# No sample is taken to be better than this variance, or a plan's error to be below this share of
# the prior's: rounding would decide beyond that.
_LEAST_VARIANCE, _LEAST_ERROR_SHARE = 1e-13, 1e-14
# The share of campaigns in which a tolerance is planned to be met.
_TOLERANCE_MET = 0.95
# The rest of the pattern counts this much beside a region in focus.
_UNFOCUSED_SHARE = 0.01


# The fit is drawn at so many nodes along a line, or along a side of a map, and is linear between.
_LINE_NODES, _MAP_SIDE_NODES = 400, 33
# The most principal components of its draws that are kept.
_MOST_FEATURES = 150
# An error in dB counts less and less from 25 dB below the peak, or one null would take all.
_LOWEST_JUDGED = 10**-2.5
# Detail that a first look missed is taken to be this many times the finest that it saw. With less,
# a narrow lobe more often keeps a lone sample, which the fit may then take for an outlier.
_UNFORESEEN_FACTOR = 3.0
# A long log is thinned to so many samples. Each pins that detail to this share of its variance.
_MOST_SEEN, _SEEN_SHARE = 1000, 1e-3


class LinearModel(NamedTuple):
    """A row per candidate, the information already held, and the mean of x x' over the grid."""

    rows: Floats
    prior: Floats
    moment: Floats


class Design(ABC):
    """Errors are mean squares in normalised power, and count the `earlier` samples in."""

    terms: int
    features: Features

    @abstractmethod
    def model(self, candidates: Samples, criterion: str) -> LinearModel: ...

    @abstractmethod
    def errors(self, samples: Samples) -> Floats:
        """At each grid point. Raises `UnderdeterminedError` if there would be no fit."""

    @abstractmethod
    def error_factor(self, samples: Samples) -> Floats:
        """F, (grid points, k), such that the errors are F times k standard normal numbers."""

    @abstractmethod
    def mse(self, samples: Samples) -> float:
        """Over the judged grid points; infinite if there would be no fit."""

    def band_db(self, samples: Samples, within_db: float) -> float:
        """The 95 % band's half-width in dB, at its worst within so many dB of the peak.

        For power P and deviation s it is 10 log10(1 + 1.96 s / P), P being the prior's mean. With
        nothing known of the antenna, P is a notional level across the whole sector, and the figure
        only compares plans. It is infinite if there would be no fit.
        """
        try:
            return float(
                self.bands_db(self.errors(samples))[self.features.near_peak(within_db)].max()
            )
        except UnderdeterminedError:
            return np.inf

    def tolerance_db(self, samples: Samples, region: Mask) -> float:
        """The error in dB that 19 campaigns in 20 stay within at every grid point of a region.

        It is infinite if there would be no fit.
        """
        try:
            factor = self.error_factor(samples)[region]
        except UnderdeterminedError:
            return np.inf
        errors = factor @ np.random.default_rng(0).standard_normal((factor.shape[1], DRAWS))
        shares = np.abs(errors) / np.maximum(self.features.on_grid.mean[region, None], 1e-30)
        return float(to_db(1 + np.quantile(shares.max(axis=0), _TOLERANCE_MET)))

    def bands_db(self, errors: Floats) -> Floats:
        """That half-width at each grid point, from the `errors` there."""
        return to_db(1 + Z_95 * np.sqrt(errors) / np.maximum(self.features.on_grid.mean, 1e-30))

    def mse_of_each(self, samples: Samples, groups: Sequence[Indices]) -> Floats:
        """For each group of rows, the error of that group alone."""
        return np.array([self.mse(samples[group]) for group in groups])

    def mse_without(self, samples: Samples, groups: Sequence[Indices]) -> Floats:
        """For each group of rows, the error if that group were lost."""
        return np.array([self.mse(samples[np.delete(np.arange(len(samples)), g)]) for g in groups])


class _Observed(NamedTuple):
    """A row for each sample: its prior mean, whitened features, own variance, and the loadings of
    the errors that move it.
    """

    mean: Floats
    features: Floats
    variance: Floats
    loadings: Floats


class BayesDesign(Design):
    """Power is mean + F w, with w standard normal once the earlier samples are counted in.

    New samples with features F and covariance C = F F' + noise = L L' leave w the covariance
    I - W'W, where W = L^-1 F. So they explain |W R'|^2 of the mean squared error, R'R being the
    mean of f f' over the grid.
    """

    def __init__(self, features: Features, earlier: Samples, focus_db: float | None = None) -> None:
        """With `focus_db`, the choice favours the region within so many dB of the peak."""
        self.features, self._focus_db = features, focus_db
        domain, on_grid = features.domain, features.on_grid
        self.terms = on_grid.features.shape[1]
        root: Floats = np.eye(self.terms)
        for start in range(0, len(earlier), LONG_BLOCK):
            rows, _ = self._weighted(earlier[start : start + LONG_BLOCK], shared_as_noise=True)
            root = qr_root(root, rows)
        self._whiten = np.linalg.inv(root)
        self._grid = on_grid.features @ self._whiten
        judged = self._grid[domain.judged]
        self._moment_root = qr_root(judged) / np.sqrt(len(judged))
        self._before = float(np.sum(self._moment_root**2) + on_grid.remainder[domain.judged].mean())

    def _expanded(self, samples: Samples) -> Expansion:
        """The samples' expansion, with all that is independent in each added to its remainder.

        A shared gain acts on the mean just as the level does, so no plan can tell them apart.
        Its action on the rest of the pattern counts as noise.
        """
        mean, features, remainder = self.features.at(samples.points)
        power_squared, slope_squared = self.features.expected_squares(samples)
        variances = independent_variances(samples, power_squared, slope_squared)
        variance = sum(variances.values(), remainder + _LEAST_VARIANCE)
        if self.features.informed:
            variance = variance + _shared_variance(samples) * np.maximum(power_squared - mean**2, 0)
        return Expansion(mean, features, variance)

    def _weighted(self, samples: Samples, shared_as_noise: bool) -> tuple[Floats, Floats]:
        """Features, and mean power, over the noise deviation."""
        mean, features, variance = self._expanded(samples)
        if shared_as_noise:
            variance = variance + mean**2 * _shared_variance(samples)
        return features / np.sqrt(variance)[:, None], mean / np.sqrt(variance)

    def model(self, candidates: Samples, criterion: str) -> LinearModel:
        """Under criterion I each shared gain is a column, so that plans tie windows together."""
        shared = [error for error in stated_errors(candidates) if isinstance(error, GroupGain)]
        as_noise = criterion != "I" or sum(e.groups_present for e in shared) > _MOST_SHARED_GAINS
        rows, power = self._weighted(candidates, as_noise)
        gains = [] if as_noise else [error.loadings(power) for error in shared]
        rows = np.hstack([rows @ self._whiten, *gains])
        domain = self.features.domain
        judged = self._grid[domain.judged]
        weight = self.features.importance(domain.grid[domain.judged])
        if self._focus_db is not None:
            near = self.features.near_peak(self._focus_db)
            in_db = np.zeros(len(near))
            in_db[near] = self.features.on_grid.mean[near] ** -2.0
            weight = _UNFOCUSED_SHARE * weight + in_db[domain.judged] / in_db[domain.judged].mean()
        moment = (judged.T * weight) @ judged
        moment = np.pad(moment / len(judged), (0, rows.shape[1] - self.terms))
        return LinearModel(rows, np.eye(rows.shape[1]), moment)

    def _observed(self, samples: Samples) -> _Observed:
        mean, features, variance = self._expanded(samples)
        slope = self.features.slope(samples)
        loadings = power_loadings(self.features.domain, samples, mean, slope)
        return _Observed(mean, features @ self._whiten, variance, loadings)

    @staticmethod
    def _conditioned(seen: _Observed, shared: Sequence[SharedError]) -> tuple[Floats, Floats]:
        """L and W."""
        covariance = seen.features @ seen.features.T + seen.loadings @ seen.loadings.T
        covariance += np.diag(seen.variance) + sum(each.covariance(seen.mean) for each in shared)
        lower = cholesky(covariance)
        return lower, whitened(lower, seen.features)

    def errors(self, samples: Samples) -> Floats:
        _, white = self._conditioned(self._observed(samples), stated_errors(samples.compacted()))
        left = np.eye(white.shape[1]) - white.T @ white
        variance = np.maximum(np.sum((self._grid @ left) * self._grid, axis=1), 0)
        return variance + self.features.on_grid.remainder

    def error_factor(self, samples: Samples) -> Floats:
        """With W = U S V', the symmetric root of I - W'W is I - V (1 - sqrt(1 - S^2)) V'."""
        _, white = self._conditioned(self._observed(samples), stated_errors(samples.compacted()))
        _, singular, right = np.linalg.svd(white, full_matrices=False)
        shrunk = 1 - np.sqrt(np.maximum(1 - singular**2, 0))
        factor = self._grid - (self._grid @ right.T * shrunk) @ right
        return np.column_stack([factor, np.sqrt(self.features.on_grid.remainder)])

    def mse(self, samples: Samples) -> float:
        return float(self.mse_of_each(samples, [np.arange(len(samples))])[0])

    def mse_of_each(self, samples: Samples, groups: Sequence[Indices]) -> Floats:
        seen, explained = self._observed(samples), np.zeros(len(groups))
        # A search rates a thousand small groups, and taking their rows is the dearest step.
        shares_gains = bool(stated_errors(samples))
        for index, rows in enumerate(groups):
            if len(rows):
                shared = stated_errors(samples[rows].compacted()) if shares_gains else []
                _, white = self._conditioned(_Observed._make(each[rows] for each in seen), shared)
                explained[index] = np.sum((white @ self._moment_root.T) ** 2)
        return np.maximum(self._before - explained, _LEAST_ERROR_SHARE * self._before)

    def mse_without(self, samples: Samples, groups: Sequence[Indices]) -> Floats:
        """With Q = C^-1 and V = Q F R', losing the rows g adds trace(V_g' Q_gg^-1 V_g)."""
        lower, white = self._conditioned(
            self._observed(samples), stated_errors(samples.compacted())
        )
        precision = inverse_from(lower)
        influence = scipy.linalg.solve_triangular(lower.T, white @ self._moment_root.T)
        lost = [
            np.sum(influence[g] * np.linalg.solve(precision[np.ix_(g, g)], influence[g]))
            for g in groups
        ]
        return self.mse(samples) + np.array(lost)


def _shared_variance(samples: Samples) -> float:
    return sum(error.deviation**2 for error in stated_errors(samples))


class CautiousDesign(BayesDesign):
    """Chooses samples for a cautious prior, and predicts their error for the plain one."""

    def __init__(
        self,
        features: Features,
        cautious: Features,
        earlier: Samples,
        focus_db: float | None = None,
    ) -> None:
        super().__init__(features, earlier)
        self._cautious = BayesDesign(cautious, earlier, focus_db)
        self.terms = self._cautious.terms

    def model(self, candidates: Samples, criterion: str) -> LinearModel:
        return self._cautious.model(candidates, criterion)

    def error_factor(self, samples: Samples) -> Floats:
        """A tolerance is a promise, so it allows for an antenna that is not quite as described."""
        return self._cautious.error_factor(samples)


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
        r = 3**0.5 * apart(first, second)
        return (1 + r) * np.exp(-r)

    smoothing = np.exp(-(apart(nodes, nodes) ** 2) / 2)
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
        draws = fit.draws(nodes)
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
