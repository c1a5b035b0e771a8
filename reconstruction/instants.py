"""Errors of orbits, clocks and attitude: where they put each sample, and how they scale it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from reconstruction.arrays import Floats, Indices, Mask
from reconstruction.directions import angles_of, unit_vectors
from reconstruction.domain import Domain

#: A long log has no more instants than this. Errors that persist hardly change between them.
MOST_INSTANTS = 2400
#: The source of the terms that hold the uncertainty of an off-cut correction.
OFF_CUT = "off_cut"
#: The source of the terms that change the power itself in proportion, and not its log.
POLARISATION = "polarisation"
# Crossed antennas still pass this share of their usual power.
_LEAST_MATCH = 0.02
# For derivatives by the line of sight, as a share of its length.
_STEP = 1e-6
# An error that would bring the ends this much nearer has no meaning left.
_LEAST_RANGE_SHARE = 0.05
_ROWS = (
    "time_s",
    "calibrator",
    "angles_deg",
    "sight",
    "log_gain",
    "correction_slope",
    "unknown_off_cut_deg",
    "arrival",
)


@dataclass(frozen=True)
class Instants:
    """m instants, and what k standard normal terms t do at each. Samples point to their nearest.

    The terms are errors of orbits, clocks and attitude, and `sources` names each one's kind. The
    line of sight, over its nominal length, becomes u + `sight` @ t, where u is the unit vector
    toward `angles_deg` (m, 2) and `sight` is (m, 3, k). The log of the received power also changes
    by `log_gain` @ t, with `log_gain` (m, k), apart from what the range does.

    On a cut, `correction_slope` (m, 2) is how the log of the off-cut gain changes per degree, and
    `unknown_off_cut_deg` (m,) is the off-cut angle where nothing tells what that does, or else 0.
    `arrival` (m, 3) is the unit vector to the target in a calibrator's fixed antenna, or else 0.
    """

    time_s: Floats
    calibrator: Indices
    angles_deg: Floats
    sight: Floats
    log_gain: Floats
    correction_slope: Floats
    unknown_off_cut_deg: Floats
    arrival: Floats
    sources: tuple[str, ...]

    @staticmethod
    def timed(time_s: Floats, calibrator: Indices) -> "Instants":
        """With exact geometry, so that only the gain can drift."""
        count = len(time_s)
        return Instants(
            time_s=time_s,
            calibrator=calibrator,
            angles_deg=np.zeros((count, 2)),
            sight=np.zeros((count, 3, 0)),
            log_gain=np.zeros((count, 0)),
            correction_slope=np.zeros((count, 2)),
            unknown_off_cut_deg=np.zeros(count),
            arrival=np.zeros((count, 3)),
            sources=(),
        )

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, rows: Indices) -> "Instants":
        return replace(self, **{name: getattr(self, name)[rows] for name in _ROWS})

    @property
    def terms(self) -> int:
        return len(self.sources)

    @cached_property
    def _proportional(self) -> Mask:
        return np.array([source == POLARISATION for source in self.sources], dtype=bool)

    def _match(self, terms: Floats) -> Floats:
        return np.maximum(1 + (terms * self._proportional) @ self.log_gain.T, _LEAST_MATCH)

    def own_log_gain(self, terms: Floats) -> Floats:
        """What terms (..., k) do to the power, apart from moving the line of sight; (..., m)."""
        return (terms * ~self._proportional) @ self.log_gain.T + np.log(self._match(terms))

    def own_loadings(self, terms: Floats) -> Floats:
        """Its derivatives by terms (..., k); (..., m, k)."""
        return self.log_gain / np.where(self._proportional, self._match(terms)[..., None], 1.0)

    def joined(self, later: "Instants") -> "Instants":
        """Both must have the same terms."""
        rows: dict[str, Any] = {
            name: np.concatenate([getattr(self, name), getattr(later, name)]) for name in _ROWS
        }
        return replace(self, **rows)


def representatives(time_s: Floats, window: Indices, most: int) -> tuple[Indices, Indices]:
    """Which samples stand as instants, and each sample's instant.

    Each window's samples are cut, in the order of time, into runs of one length, and the middle
    one of a run stands for it. Only with more windows than `most` does a run span several.
    """
    count = len(time_s)
    if count <= most:
        return np.arange(count), np.arange(count)
    order = np.lexsort((time_s, window))
    opens = np.diff(window[order], prepend=-1) != 0
    if np.count_nonzero(opens) > most / 2:
        opens[1:] = False
    length = -(-count // (most - np.count_nonzero(opens)))
    position = np.arange(count)
    position -= np.maximum.accumulate(np.where(opens, position, 0))
    starts = np.flatnonzero(position % length == 0)
    sizes = np.diff(starts, append=count)
    instant = np.empty(count, dtype=int)
    instant[order] = np.repeat(np.arange(len(starts)), sizes)
    return order[starts + sizes // 2], instant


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
        """The derivatives of the effects by terms (..., k); (..., m, dims + 1, k)."""
        sight = self.sight(terms)
        steps = _STEP * np.vstack([np.zeros(3), np.eye(3)])
        here, *there = self._effects_of(np.array([sight + step for step in steps]))
        loadings = np.stack([each - here for each in there], axis=-1) / _STEP @ self.instants.sight
        loadings[..., -1, :] += self.instants.own_loadings(terms)
        return loadings

    @cached_property
    def nominal_loadings(self) -> Floats:
        return self.loadings(np.zeros(self.instants.terms))


def common_part(domain: Domain, loadings: Floats) -> Floats:
    """The mean of loadings (..., m, dims + 1, k) over the instants, which looks like the antenna's
    own pointing and level. A radial pattern has no pointing, so there only the level is common.
    """
    common = loadings.mean(axis=-3)
    if domain.shape == "radial":
        common[..., 0, :] = 0
    return common
