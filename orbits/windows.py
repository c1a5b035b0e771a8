"""Which epochs pass the screens, and the windows that they form."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from orbits.arrays import Floats, Indices, Mask, runs
from orbits.checks import check_kind, check_number
from orbits.constants import GOLDEN_SHARE
from orbits.geometry import Look, Pair
from orbits.grid import SAME_INSTANT_S, EpochGrid
from orbits.passes import LONGEST_SPAN_S, trace
from orbits.screens import Screen, first_failure
from orbits.sieve import Sieve

# Epochs looked at in one call: enough to hide Python's overhead, and few enough for the cache.
_BATCH = 2**15
# What the manual promises of window edges and the check of a dwell.
_EDGE_TOLERANCE_S = 1e-3
_DWELL_CHECKS = 32
# So short a step is taken to hold one edge. Making sure would double the time to find windows.
_ONE_EDGE_S = 1.0
# The grid on which the sieve narrows the search for passes: finer than the shortest promised.
_TICK_S = 1 / 32
# Where a pause is probed. Uneven shares, so that a pause of whole orbits can't hide its gaps.
_PROBE_SHARES = (np.arange(1, 17) * GOLDEN_SHARE) % 1


class Passing(NamedTuple):
    """Epochs that pass at their own instant, a row each, and whether their whole dwell does.

    `epoch` counts steps of the grid, and `owner` members of a fleet. `angles_deg` is (n, 2): along
    the cut, and off it. `peak_power_w` is what the target's nominal peak would deliver.
    """

    owner: Indices
    epoch: Indices
    dwell_passes: Mask
    angles_deg: Floats
    range_km: Floats
    peak_power_w: Floats

    def take(self, rows: Indices | Mask) -> "Passing":
        return Passing._make(column[rows] for column in self)


def batches(count: int) -> Iterator[slice]:
    """At least one slice, so that empty input gives empty output of the right shape."""
    return (slice(start, start + _BATCH) for start in range(0, max(count, 1), _BATCH))


def dwell_offsets_s(dwell_s: float) -> Floats:
    """Where a dwell is checked: both ends, and each second or 32nd of it, whichever is longer."""
    if not dwell_s:
        return np.empty(0)
    offsets_s = np.linspace(-dwell_s / 2, dwell_s / 2, min(math.ceil(dwell_s), _DWELL_CHECKS) + 1)
    return offsets_s[np.argsort(-np.abs(offsets_s), kind="stable")]


def _count_within(ordered_s: Floats, start_s: Floats, end_s: Floats) -> Indices:
    return np.searchsorted(ordered_s, end_s, side="right") - np.searchsorted(ordered_s, start_s)


class Screening:
    """One pair, its screens and a campaign."""

    def __init__(
        self, pair: Pair, screens: Sequence[Screen], grid: EpochGrid, dwell_s: float = 0.0
    ) -> None:
        check_kind("pair", pair, Pair, "a Pair")
        for screen in screens:
            check_kind("a screen", screen, Screen, "one such as screens.Range(50, 1200)")
        check_kind("grid", grid, EpochGrid, "an EpochGrid")
        check_number("dwell_s", dwell_s, low=0)
        self.pair, self.screens, self.grid, self.dwell_s = pair, screens, grid, dwell_s
        self.instant_screens = [screen for screen in screens if screen.instantaneous]

    def passes_at(self, utc_s: Floats, owner: Indices | None = None) -> Mask:
        looks = (
            self.pair.look(utc_s[part], None if owner is None else owner[part])
            for part in batches(len(utc_s))
        )
        return np.concatenate([first_failure(self.instant_screens, look) < 0 for look in looks])

    def dwell_passes(self, look: Look, passes_now: Mask) -> Mask:
        """Whether the dwell around each epoch lies in the campaign and passes throughout."""
        half_s = self.dwell_s / 2 - SAME_INSTANT_S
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

    def _test(self, owner: Indices, epoch: Indices) -> Passing:
        look = self.pair.look(self.grid.times_s(epoch), owner)
        now = first_failure(self.instant_screens, look) < 0
        whole = self.dwell_passes(look, now)
        return Passing(owner, epoch, whole, look.angles_deg, look.range_km, look.peak_power_w).take(
            now
        )

    def _bisect_s(self, good_s: Floats, bad_s: Floats) -> Floats:
        """From each passing time, the last that passes on the way to a failing one."""
        while np.abs(good_s - bad_s).max(initial=0.0) > _EDGE_TOLERANCE_S / 2:
            middle_s = (good_s + bad_s) / 2
            passes = self.passes_at(middle_s)
            good_s, bad_s = np.where(passes, middle_s, good_s), np.where(passes, bad_s, middle_s)
        return good_s

    def edges_s(self, first_s: Floats, last_s: Floats) -> tuple[Floats, Floats]:
        """Widen runs of passing times to their windows, whose edges are less than a step away."""
        grid = self.grid
        good_s = np.concatenate([first_s, last_s])
        steps = np.round((good_s - grid.start_s) / grid.step_s, 5)
        neighbours = [np.ceil(steps[: len(first_s)]) - 1, np.floor(steps[len(first_s) :]) + 1]
        bad_s = np.clip(grid.times_s(np.concatenate(neighbours)), grid.start_s, grid.end_s)
        if grid.step_s > _ONE_EDGE_S:
            # The step may hold another pass, whose edge bisection could take for this one's.
            earlier_s, later_s = np.minimum(good_s, bad_s), np.maximum(good_s, bad_s)
            utc_s, passes = trace(self.pair, self.instant_screens, earlier_s, later_s)
            failing_s = np.concatenate([[-np.inf], utc_s[~passes], [np.inf]])
            before_s = failing_s[np.searchsorted(failing_s, first_s) - 1]
            after_s = failing_s[np.searchsorted(failing_s, last_s, side="right")]
            bad_s = np.clip(np.concatenate([before_s, after_s]), earlier_s, later_s)
        good_s = self._bisect_s(good_s, bad_s)
        return good_s[: len(first_s)], good_s[len(first_s) :]

    @cached_property
    def passes_s(self) -> tuple[Floats, Floats]:
        """Start and end of every pass of 0.05 s or more, whatever the step and the dwell."""
        ticks = replace(self.grid, step_s=_TICK_S)
        sieve = Sieve(self.pair, self.screens, ticks, finest_s=LONGEST_SPAN_S)
        parts = [sieve.undecided(*chunk) for chunk in ticks.chunks(sieve.chunk_epochs)]
        _, first, last = (np.concatenate(column) for column in zip(*parts, strict=True))
        # A tick more on each side, so that a pass that ends with its data has a failing neighbour.
        start_s = np.maximum(ticks.times_s(first - 1), ticks.start_s)
        end_s = np.minimum(ticks.times_s(last + 1), ticks.end_s)
        utc_s, passes = trace(self.pair, self.instant_screens, start_s, end_s)
        opens, after = runs(passes).T
        closes = after - 1
        return (
            self._bisect_s(utc_s[opens], utc_s[np.maximum(opens - 1, 0)]),
            self._bisect_s(utc_s[closes], utc_s[np.minimum(closes + 1, len(utc_s) - 1)]),
        )

    def short_passes_s(self, passing_epochs: Indices) -> tuple[Floats, Floats]:
        """Start and end of the passes that have room for a dwell, but hold none of some epochs."""
        start_s, end_s = self.passes_s
        epochs_s = self.grid.times_s(np.sort(passing_epochs))
        missed = (
            _count_within(epochs_s, start_s - _EDGE_TOLERANCE_S, end_s + _EDGE_TOLERANCE_S) == 0
        )
        missed &= end_s - start_s > self.dwell_s
        start_s, end_s = start_s[missed], end_s[missed]
        if len(self.instant_screens) == len(self.screens):
            return start_s, end_s
        # The other screens judge a dwell at its middle.
        middles_s = start_s + self.dwell_s / 2, end_s - self.dwell_s / 2
        utc_s, passes = trace(self.pair, self.screens, *middles_s)
        usable = _count_within(utc_s[passes], *middles_s) > 0
        return start_s[usable], end_s[usable]

    def hidden_breaks_s(self, passing_epochs: Indices) -> tuple[Floats, Floats]:
        """Start and end of the breaks that fall between two passing epochs, inside a window."""
        start_s, end_s = self.passes_s[1][:-1], self.passes_s[0][1:]
        before = np.floor(((start_s + end_s) / 2 - self.grid.start_s) / self.grid.step_s)
        hidden = np.isin(before, passing_epochs) & np.isin(before + 1, passing_epochs)
        return start_s[hidden], end_s[hidden]

    def window_numbers(self, utc_s: Floats) -> Indices:
        """Number the windows of ordered, passing times, by probing the pauses between them."""
        pauses_s = np.diff(utc_s)
        long = np.flatnonzero(pauses_s > self.grid.step_s * 1.001)
        probes_s = utc_s[long, None] + pauses_s[long, None] * _PROBE_SHARES
        unbroken = self.passes_at(probes_s.ravel()).reshape(probes_s.shape).all(axis=1)
        opens = np.zeros(len(utc_s), dtype=int)
        opens[long[~unbroken] + 1] = 1
        return np.cumsum(opens)


def run_numbers(epoch: Indices) -> Indices:
    """Number the runs of consecutive epochs from 0."""
    return np.cumsum(np.diff(epoch, prepend=epoch[:1]) > 1)
