"""Improve a design by swapping rows, with seeded restarts from shaken copies of the best."""

from collections.abc import Callable

import numpy as np

from scheduler.constraints import Ledger
from scheduler.criteria import Array, Problem, Scores, blocks

_POOL_ROWS = 450
_LEVERAGE_POWER = 4
_MOST_SWEEPS = 12
_PATIENCE = 60
# Effort is counted in matrix elements touched, not in seconds, so that results repeat.
_EFFORT = 1e9
_STEP_OVERHEAD = 1e5


class Exchange:
    """`ledger_for` makes a ledger that holds the given rows and any pinned ones."""

    def __init__(
        self, problem: Problem, ledger_for: Callable[[list[int]], Ledger], seed: int
    ) -> None:
        self.problem, self.ledger_for = problem, ledger_for
        self.rng = np.random.default_rng(seed)
        self.spent = 0.0

    def improve(self, chosen: list[int], restarts: bool = True) -> list[int]:
        """A design that is never worse than `chosen`."""
        total = len(self.problem.rows)
        size = min(max(_POOL_ROWS, 8 * len(chosen)), total)
        sample = self.rng.choice(total, size, replace=False)
        best, value = self._descend(chosen, np.union1d(sample, chosen))
        if size < total:
            best, value = self._polish(best)
        pool = np.union1d(sample, best)
        failures = 0
        while restarts and self.spent < _EFFORT and failures < _PATIENCE:
            if size < total and failures % 4 == 0:
                pool = self._high_leverage(best, size)
            trial, trial_value = self._descend(self._shake(best, pool), pool)
            failures = 0 if trial_value > value + 1e-5 else failures + 1
            if trial_value > value:
                best, value = trial, trial_value
        return self._polish(best)[0] if size < total and self.spent < 2 * _EFFORT else best

    def _scores(self, chosen: list[int]) -> Scores:
        self.spent += self.problem.rows.size * (2 + self.problem.rows.shape[1] / 16)
        return Scores(self.problem.rows, self.problem.root(chosen), self.problem.moment)

    def _high_leverage(self, chosen: list[int], size: int) -> Array:
        """A sample of the rows, drawn mostly from those that the design wants most."""
        gains = np.maximum(self._scores(chosen).gains(), 1e-300)
        keys = _LEVERAGE_POWER * np.log(gains) + self.rng.gumbel(size=len(gains))
        return np.union1d(np.argpartition(-keys, size)[:size], chosen)

    def _descend(self, chosen: list[int], pool: Array) -> tuple[list[int], float]:
        """Replace each row in turn by the best in the pool, until a sweep gains next to nothing."""
        problem, ledger = self.problem, self.ledger_for(chosen)
        rows, root = problem.rows[pool], problem.root(chosen)
        value = problem.value_of(root)
        for _ in range(_MOST_SWEEPS):
            scores, trial = Scores(rows, root, problem.moment), list(chosen)
            least = 1e-4 if problem.moment is None else 1e-4 * np.exp(-value)
            # One product shows which rows are worth a visit.
            hopes = scores.swap_gains(problem.rows[trial])
            hopes = np.where(np.isin(pool, trial), 0, hopes).max(axis=1)
            slots = np.argsort(-hopes)[: np.sum(hopes > least)]
            for slot in slots:
                leaving = problem.rows[trial[slot]]
                ledger.release(trial[slot])
                gains = np.where(ledger.free(pool), scores.swap_gains(leaving[None])[0], -np.inf)
                best = gains.argmax()
                if gains[best] > least and pool[best] != trial[slot]:
                    # In before out, so that the information never turns singular.
                    scores.update(rows[best])
                    scores.update(leaving, -1)
                    trial[slot] = int(pool[best])
                ledger.take(trial[slot])
            passes = 1 if problem.moment is None else 2
            self.spent += passes * (len(slots) + len(trial) / 4 + 4) * (rows.size + _STEP_OVERHEAD)
            root = problem.root(trial)
            gain = problem.value_of(root) - value
            if gain > 0:
                chosen, value = trial, value + gain
            if gain < (1e-4 if problem.moment is None else 2e-3):
                break
        return chosen, value

    def _shake(self, chosen: list[int], pool: Array) -> list[int]:
        """Move a few rows at random; swaps alone can't shift several at once."""
        ledger, shaken = self.ledger_for(chosen), list(chosen)
        for slot in self.rng.permutation(len(chosen))[: self.rng.integers(2, 4 + len(chosen) // 4)]:
            ledger.release(shaken[slot])
            shaken[slot] = int(self.rng.choice(pool[ledger.free(pool)]))
            ledger.take(shaken[slot])
        return shaken

    def _polish(self, chosen: list[int]) -> tuple[list[int], float]:
        """Descend among the best replacements for each chosen row, out of all the rows."""
        problem, scores = self.problem, self._scores(chosen)
        self.spent += 20 * len(problem.rows) * len(chosen)
        rows, gains = [], []
        for part in blocks(len(problem.rows), 512):
            block = scores.swap_gains(problem.rows[chosen], part)
            rows.append(block.argmax(axis=1) + part.start)
            gains.append(block.max(axis=1))
        top = np.argsort(-np.array(gains), axis=0, kind="stable")[:16]
        return self._descend(chosen, np.union1d(np.take_along_axis(np.array(rows), top, 0), chosen))
