"""The prior that planning assumes, as a finite set of features with unit weights."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from reconstruction.antennas import Antenna
from reconstruction.arrays import NEPERS_PER_DB, Floats, Mask, row_blocks, slopes
from reconstruction.bayes.field import Embedding, centres, described_prior
from reconstruction.domain import Domain, lattice
from reconstruction.linear_algebra import pivoted_cholesky, whitened
from reconstruction.samples import Samples

# Errors count down to 20 dB below the peak, as the reports judge them.
_LOWEST_JUDGED = 0.01
# With nothing known, the pattern is taken to be about 0.3 of its peak, give or take as much, and
# to have this many correlation lengths along a line, or along a side of a map.
_NOTIONAL_POWER, _NOTIONAL_LENGTHS = 0.3, (16, 4)
# A cautious prior has these hyperparameters so many of their hyperpriors' widths higher.
_CAUTION = {"rough": 0.5, "taper": 1.0}
# A plan must measure the pointing, which may be off by so many lobes, and not assume it.
_POINTING_LOBES = 0.25
# Nodes among which the features are picked: several to each lobe that can be planned for.
_FEWEST_LINE_NODES, _MOST_LINE_NODES, _MAP_SIDE_NODES = 400, 1500, 57
# Features are added until the variance left is this share of the noise. A prior that predicts the
# error needs more of them than one that only ranks samples.
_LEFT_TO_PREDICT, _LEFT_TO_RANK = 0.01, 0.1
# Whatever the noise, that lies between these shares of the largest variance.
_LEAST_LEFT, _MOST_LEFT = 1e-11, 1e-3
# Rows of a covariance made at once, so that its temporaries stay in the cache.
_BLOCK_ROWS = 256


class _Located(NamedTuple):
    """An `Embedding` of each point on its own, and what a typical mispointing does to its power."""

    mean: Floats
    shapes: Floats
    envelope: Floats
    x: Floats
    turns: Floats


class _FieldPower:
    """The power of a described antenna's field, at the centre of each hyperprior.

    For a field of mean m, whose two parts have the covariances R and I, it has the mean
    m^2 + R + I and the covariance 4 m m' R + 2 R^2 + 2 I^2 (Isserlis's theorem).
    """

    def __init__(self, antenna: Antenna, cautious: bool) -> None:
        self._prior = described_prior(antenna)
        self._values = centres(self._prior.hyperpriors)
        self._values["level"] += np.log(self._prior.peak)
        for name, widths in _CAUTION.items():
            self._values[name] += cautious * widths * self._prior.hyperpriors[name].width

    def locate(self, points: Floats) -> _Located:
        """With the points along the batch axis, so that a covariance with itself is pairwise."""
        at = self._prior.embed(self._values, points)
        lobe_deg = self._prior.lobe_deg

        def power(moved: Floats) -> Floats:
            return self._prior.embed(self._values, moved).mean[0] ** 2

        turns = _POINTING_LOBES * lobe_deg * slopes(power, points, 1e-3 * lobe_deg.min())
        turns *= not self._prior.is_radial
        return _Located(*(each[0, :, None] for each in (*at, turns[None])))

    def mean(self, at: _Located) -> Floats:
        """Errors fill the nulls. The level is as described, however little that is trusted."""
        return (at.mean**2 + self._prior.error_power(self._values, at.envelope))[:, 0]

    def _covariance(self, a: _Located, b: _Located) -> Floats:
        real, imaginary = self._prior.covariance(
            self._values, Embedding(*a[:-1]), Embedding(*b[:-1])
        )
        found = 4 * a.mean[:, :, None] * b.mean[:, None] * real + 2 * (real**2 + imaginary**2)
        return found + a.turns @ b.turns.swapaxes(1, 2)

    def pairwise(self, a: _Located, b: _Located) -> Floats:
        return self._covariance(a, b)[:, 0, 0]

    def covariance(self, a: _Located, b: _Located) -> Floats:
        a, b = (_Located(*(each.swapaxes(0, 1) for each in at)) for at in (a, b))
        return self._covariance(a, b)[0]


class _NotionalPower:
    """With nothing known: a constant and a Matern 5/2 process, which only compare plans."""

    def __init__(self, domain: Domain) -> None:
        self._length_deg = domain.width_deg / _NOTIONAL_LENGTHS[domain.dims - 1]
        self._is_even = domain.shape == "radial"

    def locate(self, points: Floats) -> _Located:
        ones = np.ones((len(points), 1))
        return _Located(ones, ones[..., None], ones, (points / self._length_deg)[:, None], ones)

    def mean(self, at: _Located) -> Floats:
        return np.full(len(at.x), _NOTIONAL_POWER)

    def _covariance(self, a: Floats, b: Floats) -> Floats:
        found = 1.0
        for other in (b, -b) if self._is_even else (b,):
            r = np.sqrt(5 * np.sum((a - other) ** 2, axis=-1))
            found = found + (1 + r + r * r / 3) * np.exp(-r)
        return _NOTIONAL_POWER**2 * np.asarray(found)

    def pairwise(self, a: _Located, b: _Located) -> Floats:
        return self._covariance(a.x, b.x)[:, 0]

    def covariance(self, a: _Located, b: _Located) -> Floats:
        return self._covariance(a.x, b.x.swapaxes(0, 1))


def _rows(at: _Located, rows: slice | list[int]) -> _Located:
    return _Located(*(each[rows] for each in at))


class Expansion(NamedTuple):
    """Power at n points is `mean + features @ w`, plus a rest of variance `remainder`."""

    mean: Floats
    features: Floats
    remainder: Floats


class Features:
    """The prior as an `Expansion` with standard normal weights w.

    With nodes Z picked by pivoted Cholesky, and L L' their covariance, the features at x are
    L^-1 k(Z, x). A `cautious` prior expects more of the unforeseen than the fit does at first.
    Samples chosen for it leave no region unwatched, however well the model claims to know it.
    """

    def __init__(
        self,
        domain: Domain,
        antennas: Sequence[Antenna],
        floor: float,
        gain_db: float,
        most: int,
        cautious: bool = False,
    ) -> None:
        self.domain, self.informed = domain, bool(antennas)
        self._floor, self._gain = floor, NEPERS_PER_DB * gain_db
        self._process = process = (
            _FieldPower(antennas[0], cautious) if antennas else _NotionalPower(domain)
        )
        count = _MAP_SIDE_NODES
        if domain.dims == 1:
            count = int(np.clip(domain.grid_points, _FEWEST_LINE_NODES, _MOST_LINE_NODES))
        nodes = process.locate(lattice(domain.axes(count)))
        variance = process.pairwise(nodes, nodes)
        noise = floor**2 + self._gain**2 * self._mean_square(nodes)
        share = _LEFT_TO_PREDICT if self.informed and not cautious else _LEFT_TO_RANK
        left = np.clip(share * noise, _LEAST_LEFT * variance.max(), _MOST_LEFT * variance.max())
        factor, pivots = pivoted_cholesky(
            variance,
            lambda index: process.covariance(nodes, _rows(nodes, [index]))[:, 0],
            left,
            most,
        )
        self._nodes, self._lower = _rows(nodes, pivots), np.tril(factor[pivots])

    def _mean_square(self, at: _Located) -> Floats:
        """The notional process has its level in its variance already."""
        return self.informed * self._process.mean(at) ** 2 + self._process.pairwise(at, at)

    def importance(self, points: Floats) -> Floats:
        """How much an error at each point counts in planning: 1 / the noise deviation there.

        Under gain noise, plain variance would put nearly every sample on the main lobe, though
        engineers judge the sidelobes in dB too. Under a noise floor alone this is constant.
        """
        power_squared = self._mean_square(self._process.locate(points))
        power_squared += _LOWEST_JUDGED**2 * power_squared.max()
        weight = (self._floor**2 + self._gain**2 * power_squared + 1e-30) ** -0.5
        return weight / weight.mean()

    def mean(self, points: Floats) -> Floats:
        return self._process.mean(self._process.locate(points))

    def slope(self, samples: Samples) -> Floats:
        """Of the mean; (n, dims). It is needed only where terms move the samples."""
        if not samples.instants.terms:
            return np.zeros(samples.points.shape)
        return slopes(self.mean, samples.points, 1e-4 * self.domain.width_deg.min())

    def at(self, points: Floats) -> Expansion:
        process, located = self._process, self._process.locate(points)
        parts = (_rows(located, rows) for rows in row_blocks(len(points), _BLOCK_ROWS))
        cross = np.vstack([process.covariance(part, self._nodes) for part in parts])
        features = whitened(self._lower, cross.T).T
        left = process.pairwise(located, located) - np.einsum("ij,ij->i", features, features)
        return Expansion(process.mean(located), features, np.maximum(left, 0))

    @cached_property
    def on_grid(self) -> Expansion:
        return self.at(self.domain.grid)

    def near_peak(self, within_db: float) -> Mask:
        """The judged grid points at which the mean power is within so many dB of its peak."""
        power = np.zeros(len(self.domain.grid))
        power[self.domain.judged] = self.on_grid.mean[self.domain.judged]
        return power >= power.max() * 10 ** (-within_db / 10)

    def columns(self, points: Floats) -> Floats:
        """C, (n, 1 + features), with C C' the second moment of power: the mean and the features."""
        found = self.on_grid if points is self.domain.grid else self.at(points)
        return np.column_stack([found.mean, found.features])

    def expected_squares(self, samples: Samples) -> tuple[Floats, Floats]:
        """The prior mean of power squared, and of its slope squared, which set the noise.

        From x to y = x + h, E(slope^2) h^2 = (m(y) - m(x))^2 + k(x, x) + k(y, y) - 2 k(x, y).
        """
        process, points = self._process, samples.points
        here = process.locate(points)
        variance = process.pairwise(here, here)
        slope_squared: Floats = np.zeros(len(points))
        if samples.noise.moves_angles:
            step_deg = 1e-3 * self.domain.width_deg.min()
            for shift in step_deg * np.eye(self.domain.dims):
                there = process.locate(points + shift)
                change = (
                    variance + process.pairwise(there, there) - 2 * process.pairwise(here, there)
                )
                slope_squared += (
                    np.maximum(change, 0) + (process.mean(there) - process.mean(here)) ** 2
                ) / step_deg**2
        return self._mean_square(here), slope_squared
