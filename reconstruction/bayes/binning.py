"""A long log is averaged into cells: patches of the domain, as far as may be of one pass each."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy

from reconstruction.arrays import DEVIATION_PER_MAD, NEPERS_PER_DB, Floats, Indices, Mask
from reconstruction.bayes import settings
from reconstruction.bayes.field import centres, guess_beam
from reconstruction.bayes.likelihood import (
    Hyperpriors,
    Likelihood,
    NoiseLevel,
    Readings,
    log_outlier_density,
    noise_hyperpriors,
    noise_level,
)
from reconstruction.bayes.model import Cells
from reconstruction.bayes.nuisance import Nuisance
from reconstruction.bayes.settings import Hyperprior
from reconstruction.domain import Domain
from reconstruction.error_model import position_deg, range_share
from reconstruction.samples import Samples

# Bins along a line, or along a side of a map, before they are widened by the factor to fit.
_FINEST_BINS, _WIDENING = (settings.MOST_CELLS, 128), 0.85
# So many pairs of neighbours fix the noise to about 1 %.
_NOISE_PAIRS = 4000
# Bounds on the search for the gain noise in dB, the floor's multiple and the share of outliers.
_HIGHEST_LOGS = np.log([50, 1e9, 0.2])


def _medians(cell: Indices, values: Floats) -> Floats:
    ordered, counts = values[np.lexsort((values, cell))], np.bincount(cell)
    starts = np.cumsum(counts) - counts
    return (ordered[starts + (counts - 1) // 2] + ordered[starts + counts // 2]) / 2


def _stretches(samples: Samples) -> Indices:
    """Numbers the rising and setting half of each window, or if there are few, shorter parts."""
    window = np.unique(samples.window, return_inverse=True)[1]
    time_s, count = samples.instants.time_s[samples.instant], int(window.max()) + 1
    first_s, last_s = np.full(count, np.inf), np.full(count, -np.inf)
    np.minimum.at(first_s, window, time_s)
    np.maximum.at(last_s, window, time_s)
    parts = 2 * max(settings.FEWEST_STRETCHES // (2 * count), 1)
    share = (time_s - first_s[window]) / (last_s[window] - first_s[window] + 1e-6)
    return window * parts + (share * parts).astype(int)


def _cell_numbers(domain: Domain, samples: Samples) -> Indices:
    """Each sample's cell, numbered along the domain.

    Errors that are correlated in time show only where passes have cells of their own. So bins are
    widened first, as far as the beam allows; then more cells are spent; and last passes are pooled.
    """
    if len(samples) <= settings.TUNED_CELLS[domain.dims - 1]:
        return np.arange(len(samples))
    axis, stretch = domain.dims - 1, _stretches(samples)
    across = _FINEST_BINS[axis]
    patch = np.unique(domain.bins(samples.points, across), return_inverse=True)[1]
    middles = np.column_stack([_medians(patch, each) for each in samples.points.T])
    beam = guess_beam(domain, middles, _medians(patch, samples.power).clip(1e-300))
    lobes = beam.wavelengths * np.radians(domain.width_deg.max())
    fewest = max(settings.BINS_PER_LOBE[axis] * lobes, settings.FEWEST_BINS[axis])
    pools = stretches = int(stretch.max()) + 1
    while True:
        patch = 3 * domain.bins(samples.points, across) + samples.clipped.astype(int) + 1
        keys, cell = np.unique(patch * pools + stretch * pools // stretches, return_inverse=True)
        is_fine = across * _WIDENING >= fewest
        if len(keys) <= (settings.USUAL_CELLS[axis] if is_fine else settings.MOST_CELLS):
            return cell
        if is_fine or pools == 1:
            across = int(across * _WIDENING)
        else:
            pools = int(pools * _WIDENING)


class Binning:
    """The samples, which are in order along the domain, and their cells.

    `rows` are the samples' own readings, as shares of `scale`. `kept` leaves out those that stray
    from their cell. `cells` are all of them, and `tuned` those on which hyperparameters are tuned.
    """

    def __init__(self, domain: Domain, samples: Samples, find_outliers: bool) -> None:
        self.domain, self.samples, self.find_outliers = domain, samples, find_outliers
        self.cell = _cell_numbers(domain, samples)
        self.sizes = np.bincount(self.cell)
        self.is_binned = len(self.sizes) < len(samples)
        typical = _medians(self.cell, samples.power)
        self.scale = float(typical.max()) if typical.max() > 0 else float(samples.power.max())
        # A dwell is the same sweep in either direction.
        forward = np.where(samples.spread_deg[:, :1] < 0, -1, 1)
        self.rows = Readings(
            points=samples.points,
            spread_deg=forward * samples.spread_deg,
            power=samples.power / self.scale,
            looks=samples.looks,
            floor=samples.floor / self.scale,
            range_share=range_share(samples),
            jitter_deg=np.hypot(samples.noise.pointing_deg, position_deg(samples)),
            step=NEPERS_PER_DB * samples.step_db,
            clipped=samples.clipped,
            threshold=np.zeros(len(samples)),
        )
        self.noise = noise_hyperpriors(samples.noise)
        self.kept: Mask = np.ones(len(samples), dtype=bool)
        self._typical = typical / self.scale
        #: Each sample's departure from its cell, in standard deviations of the scatter there.
        self.departure: Floats = np.zeros(len(samples))
        self._weight = samples.looks / self.level.deviation(self._typical[self.cell]) ** 2
        self._power: Floats = self._typical
        if self.is_binned:
            self.average(lambda points, cell: self._typical[cell])

    @property
    def level(self) -> NoiseLevel:
        """The samples' noise, as far as it is known before the fit."""
        gain, floor = noise_level(self.rows, self.samples.noise.gain_db, centres(self.noise))
        return NoiseLevel(gain[0], floor[0])

    def _shares(self) -> scipy.sparse.csr_array:
        weight = self._weight * self.kept
        share = weight / np.bincount(self.cell, weight)[self.cell]
        return scipy.sparse.csr_array((share, (self.cell, np.arange(len(share)))))

    @cached_property
    def _readings(self) -> Readings:
        shares = self._shares()
        means = Readings(**{name: shares @ column for name, column in vars(self.rows).items()})
        looks = np.bincount(self.cell, self.rows.looks * self.kept)
        return replace(means, looks=looks.astype(float), clipped=means.clipped.round())

    def _cells(self, which: Indices) -> Cells:
        nuisance = Nuisance(self.domain, self.samples, self._shares()[which])
        readings = replace(self._readings, power=self._power)[which]
        return Cells(readings, nuisance, self.noise, self.find_outliers)

    @cached_property
    def cells(self) -> Cells:
        return self._cells(np.arange(len(self.sizes)))

    @cached_property
    def tuned(self) -> Cells:
        """A quarter are the strongest, as a beam may have few. The rest are taken at random."""
        most = settings.TUNED_CELLS[self.domain.dims - 1]
        if len(self.sizes) <= most:
            return self.cells
        rank = np.random.default_rng(0).random(len(self.sizes))
        rank[np.argsort(-self._typical)[: most // 4]] = -1
        return self._cells(np.sort(np.argsort(rank, kind="stable")[:most]))

    def _forget(self) -> None:
        for name in ("_readings", "cells", "tuned"):
            vars(self).pop(name, None)

    def assume_threshold(self, assumed: bool) -> None:
        """Whether the receiver logs nothing below its lowest reading."""
        self.rows = replace(self.rows, threshold=assumed * self.samples.lowest / self.scale)
        self._forget()

    def average(self, fitted: Callable[[Floats, Indices], Floats]) -> None:
        """Each cell reads the fit's power at its middle, plus its samples' mean residual.

        `fitted` gives the power at points of some cells. So the pattern may curve within a cell.
        """
        power = fitted(self.rows.points, self.cell)
        residual = Likelihood(self.rows, self.level).z(power)
        expected = self.level.power(
            self.level.stabilised(power) + _medians(self.cell, residual)[self.cell]
        )
        outlier_share = self._measure_noise(expected)

        level = self.level
        z = Likelihood(self.rows, level).z(expected) * np.sqrt(self.rows.looks)
        judged = (self.sizes[self.cell] > 2) & (self.rows.clipped == 0)
        scatter = 1.0
        if judged.any():
            scatter = max(DEVIATION_PER_MAD * float(np.median(np.abs(z[judged]))), 1.0)
        self.departure = z / scatter
        # However quiet a log is, a departure that any receiver might show is no outlier.
        usual_gain = NEPERS_PER_DB * np.exp(settings.USUAL_NOISE_DB.centre)
        with_median = scatter * np.sqrt(1 + 1 / self.sizes[self.cell])
        found = NoiseLevel(
            np.maximum(with_median * level.gain, usual_gain), with_median * level.floor
        )
        as_outlier = log_outlier_density(self.rows.power, outlier_share / settings.STRAY_ODDS)
        strays = as_outlier > Likelihood(self.rows, found).log_density(expected)
        self.kept = ~(strays & judged & self.find_outliers)
        self.kept |= (np.bincount(self.cell, self.kept) == 0)[self.cell]
        self._forget()

        shares = self._shares()
        shared = NoiseLevel(shares @ level.gain, shares @ level.floor)
        own = NoiseLevel(shared.gain[self.cell], shared.floor[self.cell])
        residual = own.stabilised(self.rows.power) - own.stabilised(power)
        middle = fitted(self._readings.points, np.arange(len(self.sizes)))
        means = shared.power(shared.stabilised(middle) + shares @ residual)
        self._power = np.where(self._readings.clipped == 0, means, self._readings.power)

    def _measure_noise(self, expected: Floats) -> float:
        """Updates the noise's hyperpriors, and gives the share of outliers.

        Differences between neighbours in a cell are independent of its mean, so this uses no
        reading twice.
        """
        order = np.lexsort((self.samples.instants.time_s[self.samples.instant], self.cell))
        first, second = order[:-1], order[1:]
        pairs = np.flatnonzero(
            (self.cell[first] == self.cell[second]) & (self.rows.clipped[first] == 0)
        )
        pairs = pairs[:: 2 + len(pairs) // _NOISE_PAIRS]
        if not len(pairs):
            return float(np.exp(settings.LONG_LOG_OUTLIER_SHARE.centre))
        both = np.concatenate([first[pairs], second[pairs]])
        rows = replace(self.rows[both], threshold=np.zeros(len(both)))
        before = noise_hyperpriors(self.samples.noise)
        hyperpriors = [*before.values(), settings.LONG_LOG_OUTLIER_SHARE]
        prior = Hyperpriors(*np.array(hyperpriors).T)
        centre, width, _ = prior
        deviation = np.sqrt((1 / rows.looks).reshape(2, -1).sum(axis=0))
        between = rows.power.reshape(2, -1).mean(axis=0)

        def cost(theta: Floats) -> float:
            gain, floor, log_share = np.minimum(theta, _HIGHEST_LOGS)
            level = noise_level(rows, self.samples.noise.gain_db, {"gain": gain, "floor": floor})
            z = np.subtract(*Likelihood(rows, level).z(expected[both]).reshape(2, -1)) / deviation
            unit = level.deviation(np.tile(between, 2))[: len(z)] * deviation
            as_noise = (
                np.log1p(-2 * np.exp(log_share)) - z * z / 2 - np.log((2 * np.pi) ** 0.5 * unit)
            )
            as_outlier = log_outlier_density(between, 2 * np.exp(log_share))
            return float(-prior.log_density(theta) - np.logaddexp(as_noise, as_outlier).sum())

        # Noise far below the true one leaves the cost flat, so the search starts from a grid.
        grid = [
            (np.log(db), centre[1] + k, centre[2]) for db in (0.01, 0.1, 1, 4) for k in (0, 4, 8)
        ]
        start = min(np.array([centre, *grid]), key=cost)
        simplex = start + np.eye(4, 3, -1)
        best = scipy.optimize.minimize(
            cost,
            start,
            method="Nelder-Mead",
            options={"xatol": 0.01, "fatol": 0.05, "initial_simplex": simplex},
        )
        self.noise = {}
        for index, name in enumerate(before):
            step = settings.LEAST_NOISE_WIDTH * np.eye(3)[index]
            bend = cost(best.x + step) + cost(best.x - step) - 2 * best.fun
            found = settings.LEAST_NOISE_WIDTH / np.sqrt(np.clip(bend, 1e-9, 1))
            self.noise[name] = Hyperprior(float(best.x[index]), float(min(found, width[index])))
        return float(np.exp(min(best.x[2], _HIGHEST_LOGS[2])))
