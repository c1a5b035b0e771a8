"""The array type, and decibels."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

NEPERS_PER_DB = np.log(10) / 10
Z_95 = 1.959964


def to_db(power: Array | float) -> Array:
    """NaN where the power is not positive."""
    power = np.asarray(power, dtype=float)
    return 10 * np.log10(np.where(power > 0, power, np.nan))


def in_blocks(function: Callable[[Array], Array], rows: Array, size: int = 1024) -> Array:
    """Apply a row-wise function without holding its temporaries for all rows at once."""
    return np.concatenate([function(rows[i : i + size]) for i in range(0, max(len(rows), 1), size)])


def qr_root(*blocks: Array) -> Array:
    """R such that R'R is the Gram matrix of the stacked blocks."""
    return np.asarray(np.linalg.qr(np.vstack(blocks), mode="r"))


def slopes(function: Callable[[Array], Array], points: Array, step: float) -> Array:
    """Central differences, a column per coordinate."""
    shifts = step * np.eye(points.shape[1])
    return np.column_stack([function(points + s) - function(points - s) for s in shifts]) / (
        2 * step
    )
