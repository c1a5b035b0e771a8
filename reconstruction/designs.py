"""What planning needs of an estimator: its feature rows, and the error that it would make."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from reconstruction.arrays import LONG_BLOCK, Z_95, Floats, Indices, slopes, to_db
from reconstruction.bases import Basis
from reconstruction.displacement import power_loadings
from reconstruction.downdates import growth_without
from reconstruction.error_model import independent_variances
from reconstruction.errors import UnderdeterminedError
from reconstruction.features import Expansion, Features
from reconstruction.least_squares import LeastSquares
from reconstruction.linear_algebra import cholesky, inverse_from, qr_root, whitened
from reconstruction.samples import Samples
from reconstruction.shared_errors import GroupGain, SharedError, stated_errors

# The paper adds this to the information, so that its log det exists from the first sample on.
_PAPER_RIDGE = 1e-6
# Each shared gain is a column of the scheduler's rows. Past this many, they count as noise.
_MOST_SHARED_GAINS = 150
# No sample is taken to be better than this variance, or a plan's error to be below this share of
# the prior's: rounding would decide beyond that.
_LEAST_VARIANCE, _LEAST_ERROR_SHARE = 1e-13, 1e-14
# The rest of the pattern counts this much beside a region in focus.
_UNFOCUSED_SHARE = 0.01


class LinearModel(NamedTuple):
    """A row per candidate, the information already held, and the mean of x x' over the grid."""

    rows: Floats
    prior: Floats
    moment: Floats


class _Observed(NamedTuple):
    """A row for each sample: its prior mean, whitened features, own variance, and the loadings of
    the errors that move it.
    """

    mean: Floats
    features: Floats
    variance: Floats
    loadings: Floats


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

    def bands_db(self, errors: Floats) -> Floats:
        """That half-width at each grid point, from the `errors` there."""
        return to_db(1 + Z_95 * np.sqrt(errors) / np.maximum(self.features.on_grid.mean, 1e-30))

    def mse_of_each(self, samples: Samples, groups: Sequence[Indices]) -> Floats:
        """For each group of rows, the error of that group alone."""
        return np.array([self.mse(samples[group]) for group in groups])

    def mse_without(self, samples: Samples, groups: Sequence[Indices]) -> Floats:
        """For each group of rows, the error if that group were lost."""
        return np.array([self.mse(samples[np.delete(np.arange(len(samples)), g)]) for g in groups])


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
        slope = _mean_slope(self.features, samples)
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


def _mean_slope(features: Features, samples: Samples) -> Floats:
    """Of the prior's mean; (n, dims). It is needed only where terms move the samples."""
    if not samples.instants.terms:
        return np.zeros(samples.points.shape)
    return slopes(features.mean, samples.points, 1e-4 * features.domain.width_deg.min())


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
        both = self.earlier.joined(samples)
        solver = LeastSquares(self.basis, both.points)
        covariances = solver.covariances(
            both, *self.features.expected_squares(both), _mean_slope(self.features, both)
        )
        return solver, solver.on_grid(np.sum(list(covariances.values()), axis=0))

    def noise_errors(self, samples: Samples) -> Floats:
        """Proposition 1's error alone: what noise does to a pattern that the basis holds."""
        return self._solved(samples)[1]

    def errors(self, samples: Samples) -> Floats:
        solver, errors = self._solved(samples)
        if self.features.informed:
            errors += np.sum(solver.truncation(self.features, self.basis.domain.grid) ** 2, axis=1)
        return errors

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
            _mean_slope(self.features, both),
            [len(self.earlier) + np.asarray(group, dtype=int) for group in groups],
        )
        afresh = np.flatnonzero(np.isnan(errors))
        errors[afresh] = super().mse_without(
            samples, [groups[number] for number in afresh.tolist()]
        )
        return errors
