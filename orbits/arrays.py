"""The array types, and vector algebra on the rows of (n, 3) arrays."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating]
Indices: TypeAlias = NDArray[np.integer]
Mask: TypeAlias = NDArray[np.bool_]
#: Position in km and velocity in km/s, each (n, 3).
States: TypeAlias = tuple[Floats, Floats]


def dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("...i,...i->...", a, b)


def norm(a: Floats) -> Floats:
    return np.sqrt(dot(a, a))


def unit(a: Floats) -> Floats:
    """Unit vectors; NaN where there is no direction."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return a / norm(a)[..., None]


def rotate(matrices: Floats, vectors: Floats) -> Floats:
    """Each (3, 3) matrix times its own vector."""
    return np.einsum("...ij,...j->...i", matrices, vectors)


def angle_between_deg(a: Floats, b: Floats) -> Floats:
    return np.degrees(np.arctan2(norm(np.cross(a, b)), dot(a, b)))


def nearest_on_segment(start: Floats, span: Floats) -> Floats:
    """The least distance from the origin to the segment from `start` to `start + span`."""
    share = np.clip(-dot(start, span) / np.maximum(dot(span, span), 1e-30), 0.0, 1.0)
    return norm(start + share[..., None] * span)


def expand_ranges(first: Indices, count: Indices) -> Indices:
    """The concatenation of arange(first[i], first[i] + count[i])."""
    return np.arange(count.sum()) + np.repeat(first - (np.cumsum(count) - count), count)


def runs(where: Mask) -> Indices:
    """(runs, 2): the first row of each run of true values, and the row after its last."""
    return np.flatnonzero(np.diff(np.r_[False, where, False])).reshape(-1, 2)


def first_true(where: Mask) -> int | None:
    """The row to name in an error, if there is one."""
    return int(where.argmax()) if where.any() else None
