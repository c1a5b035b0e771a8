"""Nuisance parameters: the gains that samples share, and errors of orbits, clocks and attitude.

A shift of all cells alike can't be told from the antenna's own pointing, nor a gain that changes
slowly with direction from its own level and shape. Left in the fit, such errors would take up
whatever the prior did not expect of the antenna. So the fit sees only the departures from this
common part, and each draw puts its own common part back.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from reconstruction.arrays import NEPERS_PER_DB, Floats, Indices
from reconstruction.bayes import settings
from reconstruction.bayes.field import Values
from reconstruction.bayes.likelihood import excess_over, noise_hyperpriors
from reconstruction.bayes.settings import Hyperprior
from reconstruction.domain import Domain, lattice
from reconstruction.instants import Displacement, common_part
from reconstruction.samples import Samples
from reconstruction.shared_errors import SharedError, shared_errors


class Effects(NamedTuple):
    """What terms do to the cells: the shift in degrees, and then the log gain."""

    own: Floats
    common: Floats


class Nuisance:
    """At n cells, each the mean of some samples with the weights in its row of `shares`."""

    def __init__(self, domain: Domain, samples: Samples, shares: scipy.sparse.csr_array) -> None:
        self.domain, self.samples, self._shares = domain, samples, shares
        self.terms = samples.instants.terms
        self.gains = [each for each in shared_errors(samples) if each.deviation or each.is_visible]
        noise = noise_hyperpriors(samples.noise)["gain"]
        if not samples.noise.is_stated:
            noise = excess_over(np.exp(noise.centre))
        #: For the log of each gain's standard deviation in dB, beyond what is stated.
        self.hyperpriors: dict[str, Hyperprior] = {
            each.key: excess_over(each.stated_db)
            if each.stated_db
            else settings.USUAL_SHARED_DB.get(each.name, noise)
            for each in self.gains
            if each.is_visible
        }
        self._displacement = Displacement(domain, samples.instants)
        self._by_instant = self._weights(samples.instant, len(samples.instants))

    def _weights(self, index: Indices, size: int) -> scipy.sparse.csr_array:
        """(n, size): how each cell moves with quantities of which a sample has that at `index`."""
        rows = np.arange(len(index))
        return self._shares @ scipy.sparse.csr_array(
            (np.ones(len(index)), (rows, index)), (len(index), size)
        )

    def trend(self, points: Floats) -> Floats:
        """The polynomials, (m, q), that make up a common log gain. The first is 1.

        Beyond the samples they keep their last value. A radial pattern's are even.
        """
        low, high = self.samples.points.min(axis=0), self.samples.points.max(axis=0)
        x = points.clip(low, high)
        if self.domain.shape == "radial":
            x, low, high = x**2, low**2, high**2
        x = (2 * x - low - high) / np.maximum(high - low, 1e-30)
        degrees = np.arange(settings.TREND_DEGREE + 1.0)
        powers = lattice([degrees] * self.domain.dims)
        return np.prod(x[:, None] ** powers[powers.sum(axis=1) <= degrees[-1]], axis=-1)

    def _loadings(self, error: SharedError) -> Floats:
        """(n + q, size): of each cell's own log gain, and then of the trend's coefficients."""
        cells = self._weights(error.index, error.size).toarray() - error.datum()
        trend = self._shares @ self.trend(self.samples.points)
        common = np.linalg.pinv(trend, rtol=1e-3) @ cells
        return np.vstack([cells - trend @ common, common])

    @cached_property
    def _correlations(self) -> list[Floats]:
        loadings = (self._loadings(each)[: self._shares.shape[0]] for each in self.gains)
        return [
            rows @ each.correlated(rows.T) for each, rows in zip(self.gains, loadings, strict=True)
        ]

    @cached_property
    def factors(self) -> list[Floats]:
        """For each gain, F (n + q, k) with F F' the correlation of the own and the common parts."""
        return [each.factor(self._loadings(each)) for each in self.gains]

    def unstated_variance(self, error: SharedError, values: Values) -> Floats:
        """Of a log gain; (b, 1)."""
        if error.key not in values:
            return 0 * values["gain"]
        return NEPERS_PER_DB**2 * np.exp(2 * values[error.key])

    def variance(self, error: SharedError, values: Values) -> Floats:
        return error.deviation**2 + self.unstated_variance(error, values)

    def gain_covariance(self, values: Values) -> Floats:
        """Of the cells' own log gains; (b, n, n)."""
        count = self._shares.shape[0]
        found = np.zeros((len(values["gain"]), count, count))
        for error, correlation in zip(self.gains, self._correlations, strict=True):
            found += self.variance(error, values)[..., None] * correlation
        return found

    def _at_cells(self, by_instant: Floats) -> Floats:
        """From (b, instants, ...) to (b, n, ...)."""
        moved = np.moveaxis(by_instant, 1, 0)
        found = self._by_instant @ moved.reshape(len(moved), -1)
        return np.moveaxis(found.reshape(found.shape[0], *moved.shape[1:]), 0, 1)

    def _split(self, by_instant: Floats) -> tuple[Floats, Floats]:
        """The cells' own and the common part of (b, instants, dims + 1, c)."""
        at_cells = self._at_cells(by_instant)
        common = common_part(self.domain, at_cells)
        return at_cells - common[:, None], common

    def effects(self, terms: Floats) -> Effects:
        """Of terms (b, k): (b, n, dims + 1) and (b, dims + 1)."""
        if not self.terms:
            none = np.zeros((len(terms), self._shares.shape[0], self.domain.dims + 1))
            return Effects(none, none[:, 0])
        own, common = self._split(self._displacement.effects(terms)[..., None])
        return Effects(own[..., 0], common[..., 0])

    def loadings(self, terms: Floats) -> Effects:
        """Their derivatives by the terms, on a last axis."""
        if not self.terms:
            return Effects(*(each[..., None][..., :0] for each in self.effects(terms)))
        return Effects(*self._split(self._displacement.loadings(terms)))

    @cached_property
    def nominal_loadings(self) -> Effects:
        """For a batch of one, with no error."""
        return self.loadings(np.zeros((1, self.terms)))

    @cached_property
    def reach_deg(self) -> tuple[Floats, Floats]:
        """How far the terms may move the cells against each other, and all alike: an rms along
        each coordinate.
        """
        own, common = (each[0, ..., :-1, :] ** 2 for each in self.nominal_loadings)
        return np.sqrt(own.sum(axis=-1).mean(axis=0)), np.sqrt(common.sum(axis=-1))
