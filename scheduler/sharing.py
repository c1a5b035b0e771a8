"""Several designs whose rows compete for the same resources. The worst error is lowered first.

The rows of all claims are numbered as one list, claim after claim.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from scheduler.arrays import Mask
from scheduler.constraints import Ledger, Rule
from scheduler.criteria import Problem, Scores

# The worst claim may take rows from the others this many times.
_MOST_TAKEOVERS = 6


@dataclass(frozen=True)
class Claim:
    """One design's wish for `count` of its own rows, under its own `rules`.

    `error` rates a choice, on a scale that all claims share. `choose` makes the best choice among
    the rows of a mask, or gives None. A choice lists the `pinned` rows first.
    """

    problem: Problem
    count: int
    rules: Sequence[Rule]
    pinned: list[int]
    error: Callable[[list[int]], float]
    choose: Callable[[Mask], list[int] | None]


class CrowdedError(Exception):
    """The others leave no room for the rows of `claim`, or with `pins` for its pinned rows."""

    def __init__(self, claim: int, pins: bool = False) -> None:
        super().__init__(f"claim {claim} finds no room")
        self.claim, self.pins = claim, pins


class Sharing:
    """`rules` hold among the rows of all claims. `chosen` has each claim's own row numbers."""

    def __init__(self, claims: Sequence[Claim], rules: Sequence[Rule]) -> None:
        self.claims, self.rules = claims, rules
        self._edges = np.cumsum([0, *(len(claim.problem.rows) for claim in claims)])
        self.chosen: list[list[int]] = [[] for _ in claims]
        self._ledger = Ledger(int(self._edges[-1]), rules)

    def _rows_of(self, index: int) -> slice:
        return slice(self._edges[index], self._edges[index + 1])

    def assign(self, index: int, rows: list[int]) -> None:
        for row in set(self.chosen[index]) - set(rows):
            self._ledger.release(self._edges[index] + row)
        for row in set(rows) - set(self.chosen[index]):
            self._ledger.take(self._edges[index] + row)
        self.chosen[index] = list(rows)

    def room(self, index: int) -> Mask:
        """The claim's rows that the other claims leave free."""
        held = self.chosen[index]
        self.assign(index, [])
        free = self._ledger.free(self._rows_of(index))
        self.assign(index, held)
        return free

    def errors(self) -> list[float]:
        return [claim.error(rows) for claim, rows in zip(self.claims, self.chosen, strict=True)]

    def worst_first(self) -> list[int]:
        return [int(index) for index in np.argsort(-np.array(self.errors()), kind="stable")]

    def _only_pins(self) -> None:
        for index, claim in enumerate(self.claims):
            self.assign(index, claim.pinned)

    def _deal(self, by_error: bool) -> list[int]:
        """One greedy row at a time: to the worst claim, or else to the one with least room.

        Returns the claims that were left short.
        """
        self._only_pins()
        own = [Ledger(len(c.problem.rows), c.rules, c.pinned) for c in self.claims]
        scores = [
            Scores(c.problem.rows, c.problem.root(c.pinned), c.problem.moment) for c in self.claims
        ]

        def missing(index: int) -> int:
            return self.claims[index].count - len(self.chosen[index])

        def free(index: int) -> Mask:
            return own[index].free() & self._ledger.free(self._rows_of(index))

        errors, waiting = self.errors(), [i for i in range(len(self.claims)) if missing(i)]
        while waiting:
            if by_error:
                index = max(waiting, key=lambda i: (errors[i], missing(i)))
            else:
                index = min(waiting, key=lambda i: free(i).sum() / missing(i))
            claim, allowed = self.claims[index], free(index)
            if allowed.any():
                # Where room is short, the first free row packs tighter than the best one.
                gains = np.where(allowed, scores[index].gains() if by_error else 0, -np.inf)
                row = int(gains.argmax())
                self.assign(index, [*self.chosen[index], row])
                own[index].take(row)
                if by_error:
                    scores[index].update(claim.problem.rows[row])
                    errors[index] = claim.error(self.chosen[index])
            if not allowed.any() or not missing(index):
                waiting.remove(index)
        return [index for index in range(len(self.claims)) if missing(index)]

    def _choose_again(self, index: int) -> bool:
        rows = self.claims[index].choose(self.room(index))
        if rows is not None:
            self.assign(index, rows)
        return rows is not None

    def _take_over(self) -> bool:
        """The worst claim chooses as if alone, and those that it displaces choose again.

        It is undone unless the errors, compared from the worst down, are then lower.
        """
        before, errors = list(self.chosen), sorted(self.errors(), reverse=True)
        worst, *others = self.worst_first()
        self._only_pins()
        fits = self._choose_again(worst)
        displaced = [i for i in others if not self.room(i)[before[i]].all()]
        for index in others:
            if index not in displaced:
                self.assign(index, before[index])
        fits = fits and all(self._choose_again(index) for index in displaced)
        if fits and sorted(self.errors(), reverse=True) < errors:
            return True
        for index, rows in enumerate(before):
            self.assign(index, rows)
        return False

    def _improve_each(self) -> None:
        for index in self.worst_first():
            claim = self.claims[index]
            rows = claim.choose(self.room(index))
            if rows is not None and claim.error(rows) < claim.error(self.chosen[index]):
                self.assign(index, rows)

    def settle(self) -> None:
        """Fill `chosen`, or raise `CrowdedError`. It is a local search, with no proven bound."""
        for index, claim in enumerate(self.claims):
            for row in claim.pinned:
                if not self._ledger.is_free(self._edges[index] + row):
                    raise CrowdedError(index, pins=True)
                self.assign(index, [*self.chosen[index], row])
        for by_error in (True, False):
            short = [index for index in self._deal(by_error) if not self._choose_again(index)]
            if not short:
                break
        else:
            raise CrowdedError(short[0])
        self._improve_each()
        for _ in range(_MOST_TAKEOVERS):
            if not self._take_over():
                break
