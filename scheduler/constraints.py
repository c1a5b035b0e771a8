"""Rules on which rows may be chosen together. A new rule is one new class."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from scheduler.arrays import Floats, Indices, Mask

# Times of this century carry a quarter of a microsecond of rounding.
TIME_TOLERANCE_S = 1e-6


@dataclass(frozen=True)
class Spacing:
    """Rows on one resource are at least `separation_s` apart in time."""

    name: str
    time_s: Floats
    resource: Indices
    separation_s: float

    @cached_property
    def _timetables(self) -> dict[int, tuple[Indices, Floats]]:
        """For each resource, its rows in the order of time, and their times."""
        order = np.argsort(self.time_s, kind="stable")
        rows = {int(r): order[self.resource[order] == r] for r in np.unique(self.resource)}
        return {resource: (mine, self.time_s[mine]) for resource, mine in rows.items()}

    def _near(self, row: int, reach_s: float) -> Indices:
        rows, times_s = self._timetables[int(self.resource[row])]
        first, last = np.searchsorted(times_s, self.time_s[row] + np.array([-reach_s, reach_s]))
        return rows[first:last]

    def conflicts(self, row: int) -> Indices:
        """The rows that can't be chosen beside this one."""
        return self._near(row, max(self.separation_s - TIME_TOLERANCE_S, 0.0))


def _turns_deg(start: Floats, end: Floats, row: int, near: Indices, delay_s: Floats) -> Floats:
    """The turn between `row` and each `near` row, from the earlier's end to the later's start.

    `start` and `end` are unit vectors, (N, D), and the turn between two is 2 asin(chord / 2).
    `delay_s` is how long after `row` each of `near` comes.
    """
    chord = np.where(delay_s[:, None] > 0, start[near] - end[row], end[near] - start[row])
    return 2 * np.degrees(np.arcsin(np.minimum(np.linalg.norm(chord, axis=1) / 2, 1)))


@dataclass(frozen=True)
class Slew(Spacing):
    """A resource must turn from one dwell's end to the next one's start at `rate_deg_s`.

    `separation_s` is the length of a dwell. Directions are unit vectors, (N, 3).
    """

    rate_deg_s: float
    start_direction: Floats
    end_direction: Floats

    def conflicts(self, row: int) -> Indices:
        near = self._near(row, self.separation_s + 180 / self.rate_deg_s)
        delay_s = self.time_s[near] - self.time_s[row]
        turn_deg = _turns_deg(self.start_direction, self.end_direction, row, near, delay_s)
        free_s = np.abs(delay_s) - self.separation_s + TIME_TOLERANCE_S
        return near[turn_deg > self.rate_deg_s * free_s]


@dataclass(frozen=True)
class Handover(Spacing):
    """Dwells on one resource leave `gap_s` between them, and time to turn.

    `dwell_s`, `gap_s` and `rate_deg_s` are (N,); an infinite rate is no limit. Directions are
    unit vectors, (N, D): in space, or on the circle of one axis. `separation_s` is a time
    beyond which no rows conflict.
    """

    dwell_s: Floats
    gap_s: Floats
    rate_deg_s: Floats
    start_direction: Floats
    end_direction: Floats

    def conflicts(self, row: int) -> Indices:
        near = self._near(row, self.separation_s + 2 * TIME_TOLERANCE_S)
        delay_s = self.time_s[near] - self.time_s[row]
        turn_deg = _turns_deg(self.start_direction, self.end_direction, row, near, delay_s)
        needed_s = np.maximum(self.gap_s[row], turn_deg / self.rate_deg_s[row])
        free_s = np.abs(delay_s) - (self.dwell_s[near] + self.dwell_s[row]) / 2
        at_once = np.abs(delay_s) < TIME_TOLERANCE_S
        return near[at_once | (free_s + TIME_TOLERANCE_S < needed_s)]


@dataclass(frozen=True)
class Quota:
    """At most `limits[g]` rows are chosen among those whose `group` is g."""

    name: str
    group: Indices
    limits: Indices


@dataclass(frozen=True)
class GroupLimit:
    """The chosen rows lie in at most `most` different groups. `group` is (N,), from 0 up."""

    name: str
    group: Indices
    most: int


Rule = Spacing | Quota | GroupLimit


def restricted(rule: Rule, rows: Indices) -> Rule:
    """The same rule for a problem that has only these rows."""
    if isinstance(rule, Quota | GroupLimit):
        return replace(rule, group=rule.group[rows])
    values = {field.name: getattr(rule, field.name) for field in fields(rule)}
    by_row: dict[str, Any] = {k: v[rows] for k, v in values.items() if isinstance(v, np.ndarray)}
    return replace(rule, **by_row)


class Ledger:
    """Which rows are still free, as rows are taken and given back."""

    def __init__(self, count: int, rules: Sequence[Rule], taken: Iterable[int] = ()) -> None:
        self._blocks = np.zeros(count, dtype=np.int32)
        self._pairwise = [rule for rule in rules if isinstance(rule, Spacing)]
        self._quotas = [
            (rule.group, rule.limits.copy()) for rule in rules if isinstance(rule, Quota)
        ]
        self._limits = [
            (rule, np.zeros(int(rule.group.max(initial=0)) + 1, dtype=int))
            for rule in rules
            if isinstance(rule, GroupLimit)
        ]
        for row in taken:
            self.take(row)

    def take(self, row: int, sign: int = 1) -> None:
        self._blocks[row] += sign
        for rule in self._pairwise:
            self._blocks[rule.conflicts(row)] += sign
        for group, room in self._quotas:
            room[group[row]] -= sign
        for limit, uses in self._limits:
            uses[limit.group[row]] += sign

    def release(self, row: int) -> None:
        self.take(row, -1)

    def is_free(self, row: int) -> bool:
        return bool(self.free(slice(row, row + 1))[0])

    def free(self, rows: Indices | slice = slice(None)) -> Mask:
        free = self._blocks[rows] == 0
        for group, room in self._quotas:
            free = free & (room[group[rows]] > 0)
        for limit, uses in self._limits:
            if np.count_nonzero(uses) >= limit.most:
                free = free & (uses[limit.group[rows]] > 0)
        return free
