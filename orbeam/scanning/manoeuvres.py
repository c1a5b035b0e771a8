"""One turn from rest to rest: as many legs as a contact has room for, each as early as can be."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from orbeam.scanning.contacts import Contact
from orbeam.scanning.paths import Leg
from orbits.arrays import Floats, Indices
from orbits.slews import AT_REST, SlewLimits, Slews, Turning, turn_onto_deg, within
from reconstruction.directions import unit_vectors

# A leg is slowed by these in turn, where the pass's own motion or the offset leaves less room.
_SLOWINGS = (1.0, 1.15, 1.5, 2.2, 4.0, 10.0)
# Waits and slews are tried in lengths that grow by this factor, and starts also at so many places
# across the contact.
_GROWTH, _EVEN_STARTS = 1.02, 200
# Every start is tried at a few places along the leg, and the earliest that pass at many.
_FEW_PROBES, _MANY_PROBES, _MOST_TRIES = 9, 1500, 30
# Derivatives are taken across this share of a leg.
_DIFFERENCE_SHARE = 1e-4


class Timing(NamedTuple):
    """Readings lie `stride` epochs apart. The target rests `rest_s` before and after it turns."""

    step_s: float
    stride: int
    dwell_s: float
    rest_s: float

    @property
    def interval_s(self) -> float:
        return self.stride * self.step_s


@dataclass(frozen=True)
class Sweep:
    """A leg whose duration holds a whole number of `readings`, from their first epoch."""

    contact: Contact
    leg: Leg
    timing: Timing
    readings: int
    epoch: int = 0

    @staticmethod
    def of(contact: Contact, leg: Leg, timing: Timing) -> "Sweep":
        gaps = math.ceil((leg.duration_s - timing.dwell_s) / timing.interval_s)
        return Sweep(contact, leg, timing, max(gaps, 1) + 1)

    @property
    def duration_s(self) -> float:
        return (self.readings - 1) * self.timing.interval_s + self.timing.dwell_s

    @property
    def start_s(self) -> float:
        return self.epoch * self.timing.step_s - self.timing.dwell_s / 2

    @property
    def end_s(self) -> float:
        return self.start_s + self.duration_s

    @property
    def epochs(self) -> Indices:
        return self.epoch + self.timing.stride * np.arange(self.readings)

    def turn_deg(self, elapsed_s: Floats, start_s: Floats) -> Floats:
        """The turn that puts the calibrator on the leg, for n starts and m times; (n, m, 3)."""
        wanted = np.column_stack(unit_vectors(self.leg.angles_deg(elapsed_s / self.duration_s)))
        return turn_onto_deg(wanted, self.contact.sight(start_s[:, None] + elapsed_s))

    def motion(self, start_s: Floats, probes: int) -> tuple[Turning, Floats]:
        """At so many even times from start to end: the turning and its acceleration."""
        elapsed_s = np.linspace(0, self.duration_s, probes)
        h_s = _DIFFERENCE_SHARE * self.duration_s
        before, now, after = (self.turn_deg(elapsed_s + k * h_s, start_s) for k in (-1, 0, 1))
        return Turning(now, (after - before) / (2 * h_s)), (after - 2 * now + before) / h_s**2

    @cached_property
    def ends(self) -> tuple[Turning, Turning]:
        turn_deg, rate_deg_s = self.motion(np.array([self.start_s]), 2)[0]
        return Turning(turn_deg[0, 0], rate_deg_s[0, 0]), Turning(turn_deg[0, 1], rate_deg_s[0, 1])


def _lengths(least: float, most: float) -> Floats:
    count = math.ceil(math.log(max(most / least, 1)) / math.log(_GROWTH)) + 1
    return np.geomspace(least, max(most, least), count)


def _quickest_s(start: Turning, end: Turning, most_s: float, limits: SlewLimits) -> float:
    """The shortest slew, given that one of `most_s` keeps the limits."""
    durations_s = _lengths(min(most_s, 0.1), most_s)
    keep = Slews.between(start, end, durations_s, limits).keep(limits)
    return float(durations_s[keep.argmax()]) if keep.any() else most_s


@dataclass(frozen=True)
class Manoeuvre:
    """The target leaves its nominal attitude at `start_s`, and is back at rest at `end_s`."""

    sweeps: list[Sweep]
    start_s: float
    end_s: float
    limits: SlewLimits

    def turn_deg(self, times_s: Floats) -> Floats:
        """Zero outside the manoeuvre; (n, 3)."""
        turn_deg = np.zeros((len(times_s), 3))

        def slew(start: Turning, end: Turning, start_s: float, end_s: float) -> None:
            rows = (times_s >= start_s) & (times_s < end_s)
            slews = Slews.between(start, end, np.array([end_s - start_s]), self.limits)
            turn_deg[rows] = slews.turn_deg(times_s[None, rows] - start_s)[0]

        state, time_s = AT_REST, self.start_s
        for sweep in self.sweeps:
            first, last = sweep.ends
            slew(state, first, time_s, sweep.start_s)
            rows = (times_s >= sweep.start_s) & (times_s < sweep.end_s)
            elapsed_s = times_s[rows] - sweep.start_s
            turn_deg[rows] = sweep.turn_deg(elapsed_s, np.array([sweep.start_s]))[0]
            state, time_s = last, sweep.end_s
        slew(state, AT_REST, time_s, self.end_s)
        return turn_deg


class Placer:
    """Fits legs into one contact, from `earliest_s` on."""

    def __init__(
        self, contact: Contact, timing: Timing, limits: SlewLimits, earliest_s: float
    ) -> None:
        self.contact, self.timing, self.limits = contact, timing, limits
        self._earliest_s = max(earliest_s, contact.free_s[0]) + timing.rest_s
        self._latest_s = contact.free_s[1] - timing.rest_s

    def _first_epochs(self, sweep: Sweep, soonest: int, before_s: float) -> Indices:
        """Those worth trying: after which the sweep ends in the contact, and before `before_s`."""
        step_s = self.timing.step_s
        last_s = min(before_s, self._latest_s) - sweep.duration_s + self.timing.dwell_s / 2
        latest = min(self.contact.last - int(sweep.epochs[-1]), math.ceil(last_s / step_s) - 1)
        if latest < soonest:
            return np.empty(0, dtype=int)
        waits = _lengths(1, latest - soonest + 1) - 1
        even = np.linspace(0, latest - soonest, _EVEN_STARTS)
        return soonest + np.unique(np.concatenate([waits, even]).astype(int))

    def _earliest(self, sweep: Sweep, after: Sweep | None, before_s: float) -> Sweep | None:
        """At the first start that the target can reach, follow, and return to rest from."""
        timing, limits = self.timing, self.limits
        state, free_s = (after.ends[1], after.end_s) if after else (AT_REST, self._earliest_s)
        soonest = math.floor((free_s + timing.dwell_s / 2) / timing.step_s + 1e-6) + 1
        if after:
            soonest = max(soonest, int(after.epochs[-1]) + timing.stride)
        epochs = self._first_epochs(sweep, max(soonest, self.contact.first), before_s)
        if not len(epochs):
            return None
        start_s = epochs * timing.step_s - timing.dwell_s / 2
        (turn_deg, rate_deg_s), accel_deg_s2 = sweep.motion(start_s, _FEW_PROBES)
        rows = np.flatnonzero(
            within(limits, Turning(turn_deg, rate_deg_s), accel_deg_s2).all(axis=1)
        )
        if not len(rows):
            return None
        first, last = (Turning(turn_deg[rows, end], rate_deg_s[rows, end]) for end in (0, -1))
        left_s = self._latest_s - start_s[rows] - sweep.duration_s
        reached = Slews.between(state, first, start_s[rows] - free_s, limits).keep(limits)
        returns = Slews.between(last, AT_REST, np.maximum(left_s, 1e-9), limits).keep(limits)
        for row in rows[reached & returns][:_MOST_TRIES]:
            if within(limits, *sweep.motion(start_s[row, None], _MANY_PROBES)).all():
                return Sweep(self.contact, sweep.leg, timing, sweep.readings, int(epochs[row]))
        return None

    def _soonest(self, leg: Leg, after: Sweep | None) -> Sweep | None:
        """At the speed that ends it first."""
        best = None
        for slowing in _SLOWINGS:
            sweep = Sweep.of(self.contact, leg.slowed(slowing), self.timing)
            best = self._earliest(sweep, after, best.end_s if best else math.inf) or best
        return best

    def _at_rest_s(self, last: Sweep) -> float:
        most_s = self._latest_s - last.end_s
        return last.end_s + _quickest_s(last.ends[1], AT_REST, most_s, self.limits)

    def manoeuvre(self, legs: Sequence[Leg]) -> Manoeuvre | None:
        """With the first so many legs as fit; None if none does."""
        sweeps: list[Sweep] = []
        for leg in legs:
            after = sweeps[-1] if sweeps else None
            ways = [way for each in (leg, leg.reversed()) if (way := self._soonest(each, after))]
            if not ways:
                break
            is_last = len(sweeps) + 1 == len(legs)
            sweeps.append(min(ways, key=self._at_rest_s if is_last else lambda way: way.end_s))
        if not sweeps:
            return None
        first = sweeps[0]
        out_s = _quickest_s(AT_REST, first.ends[0], first.start_s - self._earliest_s, self.limits)
        return Manoeuvre(sweeps, first.start_s - out_s, self._at_rest_s(sweeps[-1]), self.limits)
