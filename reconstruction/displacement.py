"""Where errors of orbits, clocks and attitude put each sample, and what they do to its power."""

from functools import cached_property

import numpy as np

from reconstruction.arrays import Floats
from reconstruction.directions import angles_of, unit_vectors
from reconstruction.domain import Domain
from reconstruction.instants import Instants
from reconstruction.samples import Samples

# For derivatives by the line of sight, as a share of its length.
_STEP = 1e-6
# An error that would bring the ends this much nearer has no meaning left.
_LEAST_RANGE_SHARE = 0.05


def turned_deg(after_deg: Floats, before_deg: Floats) -> Floats:
    return (after_deg - before_deg + 180) % 360 - 180


def spreading(sight: Floats) -> Floats:
    """The log gain of a line of sight that has this share of its nominal length: range^-2."""
    return -np.log(np.maximum(np.sum(sight * sight, axis=-1), _LEAST_RANGE_SHARE**2))


class Displacement:
    """The effect of the terms t at each instant. It is linear in the line of sight, not in angles.

    An effect has dims + 1 parts: the shift of the point in degrees, and then the log gain.
    """

    def __init__(self, domain: Domain, instants: Instants) -> None:
        self.domain, self.instants = domain, instants
        self._nominal = np.column_stack(unit_vectors(instants.angles_deg))
        self._points = domain.points(instants.angles_deg)

    def sight(self, terms: Floats) -> Floats:
        """For terms (..., k), the lines of sight (..., m, 3)."""
        return self._nominal + np.tensordot(terms, self.instants.sight, axes=(-1, -1))

    def _effects_of(self, sight: Floats) -> Floats:
        """Of lines of sight (..., m, 3); (..., m, dims + 1)."""
        angles_deg = angles_of(sight)
        points = self.domain.points(angles_deg.reshape(-1, 2)).reshape(*sight.shape[:-1], -1)
        turn_deg = turned_deg(angles_deg, self.instants.angles_deg)
        log_gain = spreading(sight) + np.sum(self.instants.correction_slope * turn_deg, axis=-1)
        return np.concatenate([turned_deg(points, self._points), log_gain[..., None]], axis=-1)

    def effects(self, terms: Floats) -> Floats:
        """For terms (..., k); (..., m, dims + 1)."""
        effects = self._effects_of(self.sight(terms))
        effects[..., -1] += self.instants.own_log_gain(terms)
        return effects

    def loadings(self, terms: Floats) -> Floats:
        """The derivatives of the effects by the terms; (m, dims + 1, k)."""
        steps = _STEP * np.vstack([np.zeros(3), np.eye(3)])[:, None]
        here, *there = self._effects_of(self.sight(terms) + steps)
        loadings = np.stack([each - here for each in there], axis=-1) / _STEP @ self.instants.sight
        loadings[:, -1] += self.instants.own_loadings(terms)
        return loadings

    @cached_property
    def nominal_loadings(self) -> Floats:
        return self.loadings(np.zeros(self.instants.terms))


def common_part(domain: Domain, loadings: Floats) -> Floats:
    """The mean of loadings (m, dims + 1, k) over the instants, which looks like the antenna's own
    pointing and level. A radial pattern has no pointing, so there only the level is common.
    """
    common = loadings.mean(axis=0)
    if domain.shape == "radial":
        common[0] = 0
    return common


def power_loadings(domain: Domain, samples: Samples, power: Floats, slope: Floats) -> Floats:
    """To first order, what each term does to samples of this power and slope (n, dims); (n, k)."""
    if not samples.instants.terms:
        return np.zeros((len(samples), 0))
    own = samples.compacted()
    loadings = Displacement(domain, own.instants).nominal_loadings
    return np.asarray(
        sum(f[:, None] * loadings[own.instant, part] for part, f in enumerate([*slope.T, power]))
    )
