"""The design criteria, and the rank-one algebra that every search shares.

With information A = prior + X'X, criterion D maximises log det A. A and I minimise
trace(B A^-1), where B is the identity for A, and for I the mean of x x' over the region.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Rows: TypeAlias = Sequence[int] | Array


def squares(matrix: Array) -> Array:
    return np.einsum("ij,ij->i", matrix, matrix)


def blocks(count: int, size: int = 2048) -> Iterator[slice]:
    """Slices small enough for the cache; they also keep temporaries from growing with the rows."""
    return (slice(start, start + size) for start in range(0, count, size))


@dataclass(frozen=True)
class Problem:
    """`prior_root' prior_root` is the prior information. `moment` is B, or None for D."""

    rows: Array
    prior_root: Array
    moment: Array | None

    def root(self, chosen: Rows) -> Array:
        """R with R'R = A. QR keeps twice the digits that forming A would."""
        return np.asarray(np.linalg.qr(np.vstack([self.rows[list(chosen)], self.prior_root]), "r"))

    def value_of(self, root: Array) -> float:
        """Higher is better, and a difference is the log of an efficiency."""
        if self.moment is None:
            return float(2 * np.log(np.abs(np.diag(root))).mean())
        factor = np.linalg.inv(root)
        return -float(np.log(np.sum(factor * (self.moment @ factor))))

    def value(self, chosen: Rows) -> float:
        return self.value_of(self.root(chosen))

    def given(self, chosen: Rows) -> "Problem":
        """The problem that is left once some rows are certain."""
        return replace(self, prior_root=self.root(chosen)) if len(chosen) else self


class Scores:
    """For each row x: `leverage` x'A^-1 x and, for A and I, `pull` x'A^-1 B A^-1 x."""

    def __init__(self, rows: Array, root: Array, moment: Array | None) -> None:
        self.rows, self.moment = rows, moment
        self.factor = np.linalg.inv(root)  # factor factor' = A^-1
        self.refresh()

    def refresh(self) -> None:
        self.leverage, self.pull = np.empty((2, len(self.rows)))
        bent = None if self.moment is None else self.factor.T @ self.moment @ self.factor
        for part in blocks(len(self.rows)):
            white = self.rows[part] @ self.factor
            self.leverage[part] = squares(white)
            if bent is not None:
                self.pull[part] = np.einsum("ij,ij->i", white @ bent, white)

    def solve(self, vector: Array) -> Array:
        return self.factor @ (vector @ self.factor)

    def gains(self) -> Array:
        """A quantity that ranks the rows by what adding each would bring."""
        return self.leverage if self.moment is None else self.pull / (1 + self.leverage)

    def update(self, row: Array, sign: int = 1) -> Array:
        """Add a row to A, or with sign -1 take it out. A^-1 changes by -sign u u'; returns u."""
        white = row @ self.factor
        scale = np.sqrt(max(1 + sign * float(white @ white), 1e-14))
        step = self.factor @ white / scale
        along = self.rows @ step
        if self.moment is not None:
            weighted = self.moment @ step
            self.pull += along * (
                along * (step @ weighted) - 2 * sign * (self.rows @ self.solve(weighted))
            )
        self.leverage -= sign * along * along
        self.factor -= np.outer(step, white * (sign / (1 + scale)))
        return step

    def swap_gains(self, leaving: Array, part: slice = slice(None)) -> Array:
        """Gain of putting each row (columns) in place of each of the `leaving` rows.

        For D it is det A' / det A - 1, and otherwise the fall in trace(B A^-1).
        """
        white = leaving @ self.factor
        solved = white @ self.factor.T
        rest = 1 - squares(white)[:, None]
        cross, grown = solved @ self.rows[part].T, 1 + self.leverage[part]
        ratio = rest * grown + cross * cross
        if self.moment is None:
            return ratio - 1
        weighted = solved @ self.moment
        cross_pull = weighted @ self.factor @ self.factor.T @ self.rows[part].T
        own_pull = np.einsum("ij,ij->i", weighted, solved)[:, None]
        fall = rest * self.pull[part] + 2 * cross * cross_pull - grown * own_pull
        return fall / np.maximum(ratio, 1e-12)
