"""Which epochs pass the screens, and the windows that they form."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orbits.arrays import Array
from orbits.geometry import Look, Pair
from orbits.grid import EpochGrid
from orbits.screens import Screen, first_failure
from orbits.sieve import Sieve

_BATCH = 2**15
_EDGE_TOLERANCE_S = 1e-3
_SHORTEST_PASS_S = 0.05
_DWELL_CHECKS = 32


class Passing(NamedTuple):
    """Epochs that pass at their own instant, and whether their whole dwell does."""

    owner: Array
    epoch: Array
    dwell_passes: Array
    angles_deg: Array
    range_km: Array
    peak_power_w: Array


def batches(count: int) -> Iterator[slice]:
    """At least one slice, so that empty input gives empty output of the right shape."""
    return (slice(start, start + _BATCH) for start in range(0, max(count, 1), _BATCH))


def dwell_offsets_s(dwell_s: float) -> Array:
    """Where a dwell is checked: both ends, and each second or 32nd of it, whichever is longer."""
    if not dwell_s:
        return np.empty(0)
    offsets_s = np.linspace(-dwell_s / 2, dwell_s / 2, min(math.ceil(dwell_s), _DWELL_CHECKS) + 1)
    return offsets_s[np.argsort(-np.abs(offsets_s), kind="stable")]


class Screening:
    """One pair, its screens and a campaign."""

    def __init__(
        self, pair: Pair, screens: Sequence[Screen], grid: EpochGrid, dwell_s: float = 0.0
    ) -> None:
        self.pair, self.screens, self.grid, self.dwell_s = pair, screens, grid, dwell_s
        self.instant_screens = [screen for screen in screens if screen.instantaneous]

    def passes_at(self, utc_s: Array, owner: Array | None = None) -> Array:
        looks = (
            self.pair.look(utc_s[part], None if owner is None else owner[part])
            for part in batches(len(utc_s))
        )
        return np.concatenate([first_failure(self.instant_screens, look) < 0 for look in looks])

    def dwell_passes(self, look: Look, passes_now: Array) -> Array:
        """Whether the dwell around each epoch lies in the campaign and passes throughout."""
        half_s = self.dwell_s / 2 - 1e-6
        good = passes_now & (look.utc_s - half_s >= self.grid.start_s)
        good &= look.utc_s + half_s <= self.grid.end_s
        for screen in self.screens:
            if not screen.instantaneous:
                good &= screen.passes(look)
        for offset_s in dwell_offsets_s(self.dwell_s):
            good[good] = self.passes_at(look.utc_s[good] + offset_s, look.owner[good])
        return good

    def passing(self, advance: Callable[[int, int], None] | None = None) -> Passing:
        """The same epochs as testing every one. `advance` hears of epochs done and passed."""
        sieve, parts = Sieve(self.pair, self.screens, self.grid), []
        for first, last in self.grid.chunks(sieve.chunk_epochs):
            owner, epoch = sieve.undecided(first, last).epochs()
            tested = [self._test(owner[part], epoch[part]) for part in batches(len(epoch))]
            parts += tested
            if advance:
                advance(last - first + 1, sum(len(part.epoch) for part in tested))
        return Passing(*(np.concatenate(column) for column in zip(*parts, strict=True)))

    def _test(self, owner: Array, epoch: Array) -> Passing:
        look = self.pair.look(self.grid.times_s(epoch), owner)
        now = first_failure(self.instant_screens, look) < 0
        whole = self.dwell_passes(look, now)
        columns = owner, epoch, whole, look.angles_deg, look.range_km, look.peak_power_w
        return Passing(*(column[now] for column in columns))

    def edges_s(self, first_s: Array, last_s: Array) -> tuple[Array, Array]:
        """Widen runs of passing times to their windows, whose edges are less than a step away."""
        grid = self.grid
        good_s = np.concatenate([first_s, last_s])
        steps = np.round((good_s - grid.start_s) / grid.step_s, 5)
        neighbours = [np.ceil(steps[: len(first_s)]) - 1, np.floor(steps[len(first_s) :]) + 1]
        bad_s = np.clip(grid.times_s(np.concatenate(neighbours)), grid.start_s, grid.end_s)
        for _ in range(max(math.ceil(math.log2(2 * grid.step_s / _EDGE_TOLERANCE_S)), 0)):
            middle_s = (good_s + bad_s) / 2
            passes = self.passes_at(middle_s)
            good_s, bad_s = np.where(passes, middle_s, good_s), np.where(passes, bad_s, middle_s)
        return good_s[: len(first_s)], good_s[len(first_s) :]

    def short_passes_s(self, passing_epochs: Array) -> tuple[Array, Array]:
        """Start and end of the passes that open and close between two failing epochs.

        The sieve leads the search, so a pass that only Doppler or the Sun opens is not found.
        """
        split = 2 ** max(math.ceil(math.log2(self.grid.step_s / _SHORTEST_PASS_S)), 1)
        fine = replace(self.grid, step_s=self.grid.step_s / split)
        sieve, found = Sieve(self.pair, self.screens, fine, proven=False), []
        for first, last in fine.chunks(8 * 2**20):
            spans = sieve.undecided(first, last)
            ticks = np.unique(np.concatenate([spans.first, spans.last]))
            before = ticks // split
            ticks = ticks[~np.isin(before, passing_epochs) & ~np.isin(before + 1, passing_epochs)]
            found.append(ticks[self.passes_at(fine.times_s(ticks))])
        ticks = np.concatenate(found)
        times_s = fine.times_s(ticks[np.unique(ticks // split, return_index=True)[1]])
        return self.edges_s(times_s, times_s)

    def window_numbers(self, utc_s: Array) -> Array:
        """Number the windows of ordered, passing times, by probing the pauses between them."""
        pauses_s = np.diff(utc_s)
        long = np.flatnonzero(pauses_s > self.grid.step_s * 1.001)
        # Uneven shares, so that a pause of whole orbits can't hide its gaps from every probe.
        shares = (np.arange(1, 17) * 0.6180339887) % 1
        probes_s = utc_s[long, None] + pauses_s[long, None] * shares
        opens = np.zeros(len(utc_s), dtype=int)
        opens[long + 1] = ~self.passes_at(probes_s.ravel()).reshape(-1, len(shares)).all(axis=1)
        return np.cumsum(opens)


def run_numbers(epoch: Array) -> Array:
    """Number the runs of consecutive epochs from 0."""
    return np.cumsum(np.diff(epoch, prepend=epoch[:1]) > 1)
