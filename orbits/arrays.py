"""The array type, and vector algebra on the rows of (n, 3) arrays."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]


def dot(a: Array, b: Array) -> Array:
    return np.einsum("...i,...i->...", a, b)


def norm(a: Array) -> Array:
    return np.sqrt(dot(a, a))


def unit(a: Array) -> Array:
    """Unit vectors; NaN where there is no direction."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return a / norm(a)[..., None]


def rotate(matrices: Array, vectors: Array) -> Array:
    return np.einsum("...ij,...j->...i", matrices, vectors)


def angle_between_deg(a: Array, b: Array) -> Array:
    return np.degrees(np.arctan2(norm(np.cross(a, b)), dot(a, b)))


def nearest_on_segment(start: Array, span: Array) -> Array:
    """The least distance from the origin to the segment from `start` to `start + span`."""
    share = np.clip(-dot(start, span) / np.maximum(dot(span, span), 1e-30), 0.0, 1.0)
    return norm(start + share[..., None] * span)


def expand_ranges(first: Array, count: Array) -> Array:
    """The concatenation of arange(first[i], first[i] + count[i])."""
    return np.arange(count.sum()) + np.repeat(first - (np.cumsum(count) - count), count)
