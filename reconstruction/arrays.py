"""The array types, decibels, and work in blocks."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Self, TypeAlias

import numpy as np
import scipy
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating]
Complexes: TypeAlias = NDArray[np.complexfloating]
Indices: TypeAlias = NDArray[np.integer]
Mask: TypeAlias = NDArray[np.bool_]

#: A small change of 1 dB is this share of the power.
NEPERS_PER_DB = float(np.log(10) / 10)
#: Standard deviations on each side that hold 95 % of a normal distribution.
Z_95 = 1.959964
#: The standard deviation of a normal distribution, over its median absolute deviation.
DEVIATION_PER_MAD = 1.4826
#: Rows taken at once by work whose temporaries have a few dozen columns, or a thousand.
LONG_BLOCK, BLOCK = 8192, 1024


@dataclass(frozen=True)
class Batch:
    """Arrays that share their first axis, and are indexed and joined along it."""

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def __getitem__(self, rows: Indices | Mask | slice | list[int]) -> Self:
        return replace(self, **{name: column[rows] for name, column in vars(self).items()})

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        names = vars(parts[0])
        return cls(**{name: np.concatenate([vars(part)[name] for part in parts]) for name in names})


def to_db(power: Floats | np.floating | float) -> Floats:
    """NaN where the power is not positive."""
    power = np.asarray(power, dtype=float)
    return 10 * np.log10(np.where(power > 0, power, np.nan))


def row_blocks(count: int, size: int = BLOCK) -> Iterator[slice]:
    """At least one slice, so that empty input gives empty output of the right shape."""
    return (slice(start, start + size) for start in range(0, max(count, 1), size))


def in_blocks(function: Callable[[Floats], Floats], rows: Floats, size: int = BLOCK) -> Floats:
    """Apply a row-wise function without holding its temporaries for all rows at once."""
    return np.concatenate([function(rows[part]) for part in row_blocks(len(rows), size)])


def slopes(function: Callable[[Floats], Floats], points: Floats, step: float) -> Floats:
    """Central differences, (f(x + h) - f(x - h)) / 2 h, along each coordinate; (n, dims)."""
    shifts = step * np.eye(points.shape[1])
    changes = [function(points + shift) - function(points - shift) for shift in shifts]
    return np.column_stack(changes) / (2 * step)


def latin_normal(rng: np.random.Generator, count: int, columns: int) -> Floats:
    """Each column has evenly spaced quantiles of the standard normal, shuffled."""
    quantiles = scipy.special.ndtri((np.arange(count) + 0.5) / count)
    return rng.permuted(np.tile(quantiles[:, None], columns), axis=0)


def filled(table: Floats) -> Floats:
    """With the nearest value in place of each NaN."""
    nearest = scipy.ndimage.distance_transform_edt(
        np.isnan(table), return_distances=False, return_indices=True
    )
    return table[tuple(nearest)]


def or_all(covered: Mask) -> Mask:
    """The covered points, or all if none is, so that a mean or a peak always exists."""
    return covered if covered.any() else np.ones_like(covered)
