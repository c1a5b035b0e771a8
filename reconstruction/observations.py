"""Samples made linear-Gaussian about a current estimate, and merged into cells when many."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from reconstruction.arrays import NEPERS_PER_DB, Array
from reconstruction.domain import Domain
from reconstruction.samples import Samples

MOST_CELLS = 1200
#: Noise that the scenario didn't state, and that tuning may add.
EXTRAS = ("floor", "gain", "pass_gain", "calibrator_gain")
# Below this share of the peak, double precision can't tell noise from none.
_LEAST_NOISE = 5e-7


@dataclass(frozen=True)
class Expectation:
    """What the current estimate expects at each sample, and the unstated variances it found.

    `smear` is what averaging over the dwell adds, and `log_gain` the sample's shared gains.
    """

    power: Array
    slope_squared: Array
    smear: Array
    log_gain: Array
    extras: Array

    @staticmethod
    def from_readings(samples: Samples) -> "Expectation":
        zeros = np.zeros(len(samples))
        return Expectation(np.maximum(samples.power, 0), zeros, zeros, zeros, np.zeros(len(EXTRAS)))


class Linearised:
    """Each sample as a value with Gaussian noise.

    Gain noise is normal in dB and the floor in power. asinh(power / knee) has constant variance
    under both, so the fit is Gauss-Newton on it: weights come from the estimate, not the reading,
    and strong gain noise does not bias the level. `doubt` is variance of the expectation itself.
    """

    def __init__(self, samples: Samples, expected: Expectation, doubt: Array | float = 0.0) -> None:
        power = np.maximum(expected.power, 0)
        self.sources = samples.variances(power**2, expected.slope_squared)
        self.stated = sum(self.sources.values(), (_LEAST_NOISE * power.max(initial=1e-30)) ** 2)
        self.power = power
        self.variance = self.variance_with(expected.extras) + doubt
        relative = (NEPERS_PER_DB * samples.noise.gain_db) ** 2 + samples.range_share**2
        relative = relative + expected.extras[1]
        additive = np.maximum(self.variance - relative * power**2, 1e-12 * self.variance)
        knee = np.sqrt(additive / np.maximum(relative, 1e-12))
        reading = samples.power * np.exp(-expected.log_gain) - expected.smear
        slope = np.hypot(knee, power)
        self.residual = (
            power - expected.power + slope * (np.arcsinh(reading / knee) - np.arcsinh(power / knee))
        )
        self.value = expected.power + self.residual + power * expected.log_gain
        self.log_jacobian = np.log(slope / np.hypot(knee, reading)) - expected.log_gain

    def variance_with(self, extras: Array) -> Array:
        """The stated noise, plus the unstated floor and gain noise of some `EXTRAS`."""
        return self.stated + extras[0] + extras[1] * self.power**2


def bins(domain: Domain, points: Array, across: int) -> Array:
    index = np.clip((points - domain.low_deg) / domain.width_deg * across, 0, across - 1)
    return np.ravel_multi_index(tuple(index.astype(int).T), [across] * domain.dims)


def cells(domain: Domain, samples: Samples) -> Array:
    """Each sample's cell: its own if they are few, else a patch of one window or calibrator."""
    across = int(np.clip(domain.grid_points, 400, MOST_CELLS)) if domain.dims == 1 else 96
    if len(samples) <= (across if domain.dims == 1 else MOST_CELLS):
        return np.arange(len(samples))
    groups = [samples.window] if samples.noise.pass_gain_db else []
    while True:
        patch = bins(domain, samples.points, across)
        for group in [*groups, samples.calibrator if across > 8 else 0]:
            keys, cell = np.unique(group * across**domain.dims + patch, return_inverse=True)
            if len(keys) <= MOST_CELLS:
                return cell
        across, groups = int(across * 0.8), []


@dataclass(frozen=True)
class Observations:
    """Weighted means of the samples in each cell, with their noise.

    `loadings` give each shared gain's effect on each cell: a column per window or calibrator.
    """

    points: Array
    values: Array
    variance: Array
    extra_variances: tuple[Array, Array]
    loadings: tuple[Any, Any]
    shared_variances: tuple[float, float]

    def __getitem__(self, rows: Array) -> "Observations":
        return replace(
            self,
            points=self.points[rows],
            values=self.values[rows],
            variance=self.variance[rows],
            extra_variances=(self.extra_variances[0][rows], self.extra_variances[1][rows]),
            loadings=(self.loadings[0][rows], self.loadings[1][rows]),
        )

    @cached_property
    def groups(self) -> list[Array]:
        """Which windows, and which calibrators, took samples."""
        return [np.asarray(loading.sum(axis=0)).ravel() > 0 for loading in self.loadings]

    @cached_property
    def _shared(self) -> list[Array]:
        """The covariance from the differences between shared gains.

        No data can tell their mean from the pattern's level, and a fit that tried would be biased
        low. The mean is left out here, and added to the band as `Posterior.common_variances`.
        """
        terms = []
        for loading, used in zip(self.loadings, self.groups, strict=True):
            common = np.asarray(loading.sum(axis=1)).ravel()
            term = (loading @ loading.T).toarray() - np.outer(common, common) / used.sum()
            terms.append(term * (used.sum() > 1))
        return terms

    @cached_property
    def stated_noise(self) -> Array:
        shared = sum(v * term for v, term in zip(self.shared_variances, self._shared, strict=True))
        return np.diag(self.variance) + shared

    @cached_property
    def extra_terms(self) -> list[Array]:
        """A covariance term for each of `EXTRAS`."""
        return [*map(np.diag, self.extra_variances), *self._shared]

    def extra_hyperprior(self) -> tuple[Array, Array]:
        """Centre and width of their log weights. All but the offsets start negligible."""
        floor = max(1e-2 * float(np.min(self.variance / self.extra_variances[0])), 1e-300)
        return np.log([floor, 1e-9, 1e-9, 5e-4]), np.array([4.0, 5.0, 5.0, 3.0])


class Merger:
    """Weighted means over cells."""

    def __init__(self, cell: Array, variance: Array) -> None:
        self.cell = cell
        self.weight = 1 / variance / np.bincount(cell, 1 / variance)[cell]

    def mean(self, values: Array) -> Array:
        return np.bincount(self.cell, self.weight * values)

    def variance(self, variances: Array) -> Array:
        return np.bincount(self.cell, self.weight**2 * variances)

    def observations(self, samples: Samples, rows: Linearised) -> Observations:
        from scipy.sparse import csr_array

        (window, pass_gain), (calibrator, offset) = samples.shared_gains().values()
        load = self.weight * np.maximum(rows.power, 1e-150)
        return Observations(
            np.column_stack([self.mean(axis) for axis in samples.points.T]),
            self.mean(rows.value),
            self.variance(rows.stated),
            (self.variance(np.ones(len(samples))), self.variance(rows.power**2)),
            (csr_array((load, (self.cell, window))), csr_array((load, (self.cell, calibrator)))),
            (pass_gain**2, offset**2),
        )
