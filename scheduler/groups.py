"""Designs that draw on few groups of rows, where each group used has a price.

Which groups serve best is a search over sets. Each set is judged by a quick design on its rows.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from itertools import chain, combinations
from typing import NamedTuple, TypeAlias

import numpy as np

from scheduler.arrays import Floats, Indices

Groups: TypeAlias = frozenset[int]

# Each step of elimination keeps this share of the groups.
_KEPT_SHARE = 0.75
# The quick design is noisy, so this many of the best sets get the careful test.
_FINALISTS = 3
# After elimination, the search tries for at most so many groups fewer.
_MOST_FEWER = 3


class Trial(NamedTuple):
    """A quick design's cost, infinite if there is none, and the rows that it took."""

    cost: float
    rows: Indices


class GroupSearch:
    """`group` (N,) numbers each row's group, and `time_s` (N,) is its time.

    Every set holds the `required` groups. `effort` is the number of quick designs for one search.
    """

    def __init__(
        self,
        group: Indices,
        time_s: Floats,
        required: Groups,
        quick: Callable[[Groups], Trial],
        effort: int,
    ) -> None:
        self.group, self.required, self.effort = group, required, effort
        self._quick, self._trials = quick, dict[Groups, Trial]()
        end_s = np.full(int(group.max()) + 1, -np.inf)
        np.maximum.at(end_s, group, time_s)
        self._sizes = np.bincount(group)
        #: All groups, in the order in which they end.
        self.by_end = [g for g in np.argsort(end_s, kind="stable").tolist() if self._sizes[g]]

    def trial(self, groups: Groups) -> Trial:
        if groups not in self._trials:
            self._trials[groups] = self._quick(groups)
        return self._trials[groups]

    def eliminated(self, groups: Groups, count: int) -> Groups:
        """Drop the groups that the quick design uses least, a few at a time, down to `count`."""
        while len(groups) > count:
            uses = Counter(self.group[self.trial(groups).rows].tolist())
            kept = max(min(int(_KEPT_SHARE * len(groups)), len(uses) or len(groups)), count)
            ranks = {g: (g in self.required, uses[g], self._sizes[g], -g) for g in groups}
            groups = frozenset(sorted(groups, key=ranks.__getitem__)[-kept:])
        return groups

    def _swaps(self, groups: Groups, allowed: Groups) -> Iterable[Groups]:
        """The least used group leaves first, and the largest enters first."""
        uses = Counter(self.group[self.trial(groups).rows].tolist())
        for leaving in sorted(groups - self.required, key=lambda g: (uses[g], g)):
            for entering in sorted(allowed - groups, key=lambda g: (-self._sizes[g], g)):
                yield groups - {leaving} | {entering}

    def _descend(self, groups: Groups, allowed: Groups, tried: list[Groups]) -> None:
        """Take each swap that gains, and note every set in `tried`, until the effort is spent."""
        options = chain([groups], self._swaps(groups, allowed))
        while len(tried) < self.effort and (swapped := next(options, None)) is not None:
            if swapped not in tried:
                tried.append(swapped)
            if self.trial(swapped).cost < self.trial(groups).cost:
                groups, options = swapped, chain(self._swaps(swapped, allowed))

    def best(self, count: int, allowed: Groups | None = None) -> list[Groups]:
        """The best few sets of that many groups: of all if they are few, else by swaps."""
        allowed = frozenset(self.by_end) if allowed is None else allowed | self.required
        free, wanted = sorted(allowed - self.required), count - len(self.required)
        if wanted < 0:
            return []
        if math.comb(len(free), min(wanted, len(free))) <= self.effort:
            tried = [self.required | set(c) for c in combinations(free, min(wanted, len(free)))]
        else:
            tried, rng = [self.eliminated(allowed, count)], np.random.default_rng(0)
            self._descend(tried[0], allowed, tried)
            # Swaps end in a local optimum, so what effort is left goes to other starts.
            while len(tried) < self.effort:
                start = self.required | set(rng.choice(free, wanted, replace=False).tolist())
                self._descend(start, allowed, tried)
        possible = [groups for groups in tried if np.isfinite(self.trial(groups).cost)]
        return sorted(possible, key=lambda groups: self.trial(groups).cost)[:_FINALISTS]

    def fewest(self, start: Groups, accept: Callable[[Groups], bool]) -> Groups:
        """The smallest set that `accept` takes, and of those the one that ends first.

        `start` is taken to be acceptable, and fewer or earlier groups never to be better.
        """
        found, failing = start, max(len(self.required), 1) - 1
        while len(found) - failing > 1:
            smaller = self.eliminated(found, (len(found) + failing) // 2)
            if accept(smaller):
                found = smaller
            else:
                failing = len(smaller)
        if self.effort < len(found):
            return found
        for _ in range(_MOST_FEWER):
            sets = self.best(len(found) - 1) if len(found) > 1 else []
            if (fewer := next(filter(accept, sets), None)) is None:
                break
            found = fewer
        too_early = len(found) - 1
        while (last := 1 + max(map(self.by_end.index, found))) - too_early > 1:
            middle = (last + too_early) // 2
            sets = self.best(len(found), frozenset(self.by_end[:middle]))
            earlier = next(filter(accept, sets), None)
            if earlier is None or 1 + max(map(self.by_end.index, earlier)) >= last:
                too_early = middle
            else:
                found = earlier
        return found
