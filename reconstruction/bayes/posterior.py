"""Patterns drawn from the posterior, from which every band, interval and verdict is taken."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
import scipy

from reconstruction.arrays import (
    NEPERS_PER_DB,
    Complexes,
    Floats,
    Indices,
    latin_normal,
    row_blocks,
)
from reconstruction.bayes import settings
from reconstruction.bayes.field import widening
from reconstruction.bayes.model import Factors, Model, States, phase_of
from reconstruction.domain import lattice
from reconstruction.estimate import DRAWS

# Interpolation through six nodes holds a lobe of twelve to a millionth.
_STENCIL = np.arange(6)
# A table reaches so many deviations of the common shift beyond the sector, and at most this share.
_SHIFT_DEVIATIONS, _MOST_MARGIN = 3.5, 0.5
_NODE_BLOCK = 256


def _stencils(position: Floats, count: int) -> tuple[Indices, Floats]:
    """Lagrange's nodes and weights, (..., 6), at fractional positions among `count` nodes."""
    position = np.clip(position, 0, count - 1)
    first = np.clip(position.astype(int) - 2, 0, count - len(_STENCIL))
    apart = [position - first - node for node in _STENCIL]
    weights = [
        reduce(np.multiply, [apart[other] / (node - other) for other in _STENCIL if other != node])
        for node in _STENCIL
    ]
    return first[..., None] + _STENCIL, np.stack(weights, axis=-1)


@dataclass(frozen=True)
class Table:
    """Patterns (count, nodes) on the lattice of `axes`, which can be read at any points."""

    axes: list[Floats]
    power: Floats

    def __call__(self, points: Floats) -> Floats:
        """(count, points). Beyond the lattice, each keeps the value at its edge."""
        index, weight = np.zeros((len(points), 1), dtype=int), np.ones((len(points), 1))
        for axis, along in zip(self.axes, points.T, strict=True):
            nodes, weights = _stencils((along - axis[0]) / (axis[1] - axis[0]), len(axis))
            index = np.repeat(index * len(axis), len(_STENCIL), axis=1) + np.tile(
                nodes, index.shape[1]
            )
            weight = np.repeat(weight, len(_STENCIL), axis=1) * np.tile(weights, weight.shape[1])
        starts = np.arange(len(points) + 1) * index.shape[1]
        matrix = scipy.sparse.csr_array(
            (weight.ravel(), index.ravel(), starts), (len(points), self.power.shape[1])
        )
        return np.abs(np.asarray(matrix @ self.power.T)).T

    def shifted(self, shifts_deg: Floats) -> "Table":
        """Each pattern moved by its own row of (count, dims)."""
        table = self.power.reshape(-1, *map(len, self.axes))
        for number, (axis, shift_deg) in enumerate(zip(self.axes, shifts_deg.T, strict=True), 1):
            if shift_deg.any():
                position = np.arange(len(axis)) - shift_deg[:, None] / (axis[1] - axis[0])
                nodes, weights = _stencils(position, len(axis))
                lines, each = np.moveaxis(table, number, 1), np.arange(len(table))[:, None]
                weights = weights.reshape(*weights.shape, *[1] * (lines.ndim - 2))
                moved = sum(lines[each, nodes[..., k]] * weights[:, :, k] for k in _STENCIL)
                table = np.moveaxis(np.asarray(moved), 1, number)
        return Table(self.axes, table.reshape(len(table), -1))


def table_axes(model: Model, states: States, margin_deg: Floats | float = 0.0) -> list[Floats]:
    """A lattice that holds the sector and the cells, and is fine enough for these states."""
    domain, axis = model.prior.domain, model.prior.domain.dims - 1
    bandwidth = float(np.median(widening(model.values(states.theta))))
    lobes = np.max(domain.width_deg / model.prior.lobe_deg) * max(bandwidth, 1)
    per_cell = settings.NODES_PER_CELL[axis] * len(model.readings) ** (1 / domain.dims)
    count = max(settings.NODES_PER_LOBE[axis] * lobes, per_cell, settings.FEWEST_NODES[axis])
    margin_deg = np.minimum(margin_deg, _MOST_MARGIN * domain.width_deg)
    low_deg = np.minimum(domain.low_deg - margin_deg, states.points.min(axis=(0, 1)))
    high_deg = np.maximum(
        domain.low_deg + domain.width_deg + margin_deg, states.points.max(axis=(0, 1))
    )
    counts = np.minimum(count * (high_deg - low_deg) / domain.width_deg, settings.MOST_NODES[axis])
    return [np.linspace(*each) for each in zip(low_deg, high_deg, counts.astype(int), strict=True)]


def mode_table(model: Model, state: States) -> Table:
    """The power of one state's field, as its cells see it."""
    axes = table_axes(model, state)
    return Table(axes, np.abs(model.predict(state, lattice(axes))) ** 2)


class Source(NamedTuple):
    """Standard normal errors: what they add to the amplitudes, (n, k), and to the common shift
    and the trend of the log gain, (dims + q, k).
    """

    name: str
    on_readings: Floats
    on_common: Floats


class Laplace:
    """The normal posterior about one state, in which the amplitude is the field along its phase."""

    def __init__(self, model: Model, state: States) -> None:
        self.model, self.state = model, state
        self.values, self.phase = model.values(state.theta), phase_of(state.field)
        _, real, imaginary = model.moments(state)
        nuisance = model.nuisance_covariance(state)
        self._factors = Factors(
            model.covariance(real, imaginary, nuisance, self.phase, state.variance)
        )
        # The terms change the level alone, and none of the trend's other coefficients.
        self._bends = model.nuisance.trend(state.points[0, :1]).shape[1] - 1
        # A part across the phase adds its square over twice the amplitude, which must stay small
        # beside the noise.
        room = state.variance + settings.ACROSS_SHARE * np.abs(state.field) * np.sqrt(
            state.variance
        )
        self._across = Factors(model.covariance(real, imaginary, 0 * real, 1j * self.phase, room))
        self._cells = model.prior.embed(self.values, state.points)

    def solve(self, right: Floats) -> Floats:
        """The inverse covariance of the readings times (n, c)."""
        return self._factors.solve(right[None])[0]

    @cached_property
    def precision(self) -> Floats:
        """The diagonal of that inverse."""
        return self._factors.inverse_diagonals()[0]

    @cached_property
    def sources(self) -> list[Source]:
        """The terms first, and then each shared gain."""
        nuisance, state = self.model.nuisance, self.state
        cells, dims = len(self.model.readings), self.model.prior.domain.dims
        common = self.model.term_loadings(state.terms).common[0]
        found = [Source("terms", state.loadings[0], np.pad(common, [(0, self._bends), (0, 0)]))]
        half = self.model.amplitude(state)[0, :, None] / 2
        for error, factor in zip(nuisance.gains, nuisance.factors, strict=True):
            scaled = np.sqrt(nuisance.variance(error, self.values).item()) * factor
            common = np.pad(scaled[cells:], [(dims, 0), (0, 0)])
            found.append(Source(error.name, half * scaled[:cells], common))
        return found

    @cached_property
    def common_offset(self) -> Floats:
        """The common part, less what the terms' loadings give: they are not linear from 0."""
        common = self.model.nuisance.effects(self.state.terms).common[0]
        return np.pad(common, (0, self._bends)) - self.sources[0].on_common @ self.state.terms[0]

    def shift_reach_deg(self) -> Floats:
        """How far the common shift may go."""
        _, on_readings, on_common = self.sources[0]
        mean = self.common_offset + on_common @ (self.state.pull[0] @ on_readings)
        cross = on_readings @ on_common.T
        variance = np.sum(on_common**2, axis=1) - np.sum(cross * self.solve(cross), axis=0)
        return (np.abs(mean) + _SHIFT_DEVIATIONS * np.sqrt(np.abs(variance)))[
            : self.model.prior.domain.dims
        ]

    def at(self, points: Floats) -> tuple[Complexes, Floats, Floats]:
        """The mode's field, (m,), and the covariances, (m, n), of the parts along its phase and
        across it with those at the cells.
        """
        prior, alpha, blocks = self.model.prior, self.state.alpha[0], []
        cosine, sine = self.phase.real, self.phase.imag
        for rows in row_blocks(len(points), _NODE_BLOCK):
            at = prior.embed(self.values, points[rows])
            real, imaginary = (each[0] for each in prior.covariance(self.values, at, self._cells))
            field = at.mean[0] + real @ alpha.real + 1j * (imaginary @ alpha.imag)
            phase = phase_of(field)[:, None]
            along = phase.real * real * cosine + phase.imag * imaginary * sine
            blocks.append(
                (field, along, phase.imag * real * sine + phase.real * imaginary * cosine)
            )
        field, along, across = map(np.concatenate, zip(*blocks, strict=True))
        return field, along, across

    def draw(self, nodes: Floats, weights: list[Floats], rng: np.random.Generator) -> "_Drawn":
        """By Matheron's rule: a draw from the prior, less the fit to the readings that it would
        give (Wilson and others, Pathwise Conditioning of Gaussian Processes, 2021). Draws come in
        opposite pairs, which steadies their median. The part across the phase is held at the
        readings, and fills nulls between them. `weights` are each source's prior draws.
        """
        prior, state, cells, half = (
            self.model.prior,
            self.state,
            len(self.phase[0]),
            len(weights[0]),
        )
        everywhere = prior.embed(self.values, np.vstack([state.points[0], nodes]))
        errors = prior.sample(self.values, everywhere, half, rng)
        readings = (self.phase.conj() * errors[:, :cells]).real
        readings += np.sqrt(state.variance) * rng.standard_normal((half, cells))
        for source, weight in zip(self.sources, weights, strict=True):
            readings += weight @ source.on_readings.T
        pull = self.solve(readings.T).T

        field, along, across = self.at(nodes)
        errors = errors * np.r_[self.phase[0], phase_of(field)].conj()
        change = errors[:, cells:].real - pull @ along.T
        aside = (
            errors[:, cells:].imag
            - (across @ self._across.solve(errors[None, :, :cells].imag.mT)[0]).T
        )
        power = (np.abs(field) + np.vstack([change, -change])) ** 2 + np.vstack([aside, aside]) ** 2
        common, calibrators = np.tile(self.common_offset, (2 * half, 1)), np.zeros((2 * half, 0))
        drawn = []
        for source, weight in zip(self.sources, weights, strict=True):
            change = weight - pull @ source.on_readings
            drawn.append(state.pull @ source.on_readings + np.vstack([change, -change]))
            common += drawn[-1] @ source.on_common.T
        for error, weight in zip(self.model.nuisance.gains, drawn[1:], strict=True):
            if error.name == "calibrator_gain" and error.is_visible:
                deviation = np.sqrt(self.model.nuisance.variance(error, self.values))
                calibrators = deviation * weight / NEPERS_PER_DB
        return _Drawn(power, common, drawn[0], calibrators)


class _Drawn(NamedTuple):
    """A row for each draw: the power that the cells see, the common shift and log gain, the terms,
    and each calibrator's gain in dB.
    """

    power: Floats
    common: Floats
    terms: Floats
    calibrators_db: Floats


class Posterior:
    """`DRAWS` patterns, an equal number about each state. Their power is in units of `scale`.

    The cells see g(x), and the antenna's own pattern is f(x) = g(x - c) exp(-l), where c and l are
    the shift and the log gain that are common to all cells.
    """

    def __init__(
        self, chains: Sequence[tuple[Model, States]], scale: float, rng: np.random.Generator
    ) -> None:
        self.members = [
            Laplace(model, states[[index]])
            for model, states in chains
            for index in range(len(states))
        ]
        outliers = np.vstack([each.state.outlier for each in self.members])
        self.outlier = outliers.mean(axis=0) > 0.5
        agreement = [
            (np.sum(own == self.outlier), each.state.score[0])
            for own, each in zip(outliers, self.members, strict=True)
        ]
        #: The best of those that agree with the majority on the outliers.
        self.typical = self.members[agreement.index(max(agreement))]
        margin_deg = self.typical.shift_reach_deg()
        axes = max((table_axes(*chain, margin_deg) for chain in chains), key=lambda a: len(a[0]))
        nodes, count = lattice(axes), len(self.members)
        widths = [source.on_readings.shape[1] for source in self.typical.sources]
        weights = [np.vsplit(latin_normal(rng, DRAWS // 2, width), count) for width in widths]
        parts = [
            each.draw(nodes, own, rng) for each, *own in zip(self.members, *weights, strict=True)
        ]
        power, common, self.terms, self.calibrators_db = map(np.vstack, zip(*parts, strict=True))
        shifts_deg, trend = np.hsplit(common, [len(axes)])
        power *= scale * np.exp(-trend @ self.typical.model.nuisance.trend(nodes).T)
        self.patterns = Table(axes, power).shifted(shifts_deg)

    def median(self, name: str) -> float:
        """Of a hyperparameter of the noise, which every prior has; not as a logarithm."""
        return float(np.exp(np.median([each.values[name] for each in self.members])))
