"""Polynomial interpolation of tabulated states, and where a table has gaps."""

import numpy as np

from orbits.arrays import Floats, Mask

# Up to two missing rows are bridged; three make a gap.
_GAP_RATIO = 3.5
# The usual step is the median of this many, on each side.
_NEIGHBOURS = 5


def gaps_after(times_s: Floats) -> Mask:
    """For each step, whether it is far longer than the usual step on both of its sides."""
    steps_s = np.diff(times_s)
    gap = np.zeros(len(steps_s), dtype=bool)
    if len(steps_s) > 1:
        padded_s = np.pad(steps_s, _NEIGHBOURS, "reflect")
        usual_s = np.median(np.lib.stride_tricks.sliding_window_view(padded_s, _NEIGHBOURS), axis=1)
        before_s, after_s = usual_s[: len(steps_s)], usual_s[_NEIGHBOURS + 1 :]
        gap = steps_s > _GAP_RATIO * np.maximum(before_s, after_s)
    return gap


def stretches(gap_after: Mask) -> list[slice]:
    """The stretches of at least two rows between gaps."""
    edges = [0, *(np.flatnonzero(gap_after) + 1), len(gap_after) + 1]
    return [slice(edges[i], edges[i + 1]) for i in np.flatnonzero(np.diff(edges) > 1)]


def interpolate(
    nodes_s: Floats, values: Floats, rates: Floats | None, points: int, times_s: Floats
) -> tuple[Floats, Floats]:
    """Value and derivative of the polynomial through the nearest `points` nodes.

    With `rates` it is Hermite's polynomial, and Lagrange's without, both in Newton's form:
    p(t) = c0 + (t - t0) (c1 + (t - t1) (c2 + ...)), where the c are divided differences. Hermite's
    takes each node twice, with the rate as their first difference.

    `values` and `rates` are (nodes, columns), and both results (times, columns).
    """
    points = min(points, len(nodes_s))
    after = np.searchsorted(nodes_s, times_s, side="right")
    firsts, which = np.unique(
        np.clip(after - points // 2, 0, len(nodes_s) - points), return_inverse=True
    )
    index = firsts + np.repeat(np.arange(points), 1 if rates is None else 2)[:, None]
    knots_s, table = nodes_s[index][..., None], values[index].astype(float)
    for order in range(1, len(index)):
        widths_s = knots_s[order:] - knots_s[:-order]
        table[order:] = (table[order:] - table[order - 1 : -1]) / np.where(widths_s, widths_s, 1)
        if order == 1 and rates is not None:
            table[1::2] = rates[index[1::2]]
    value, slope = table[-1, which], np.zeros((len(times_s), values.shape[1]))
    for order in range(len(index) - 2, -1, -1):
        offset_s = times_s[:, None] - knots_s[order, which]
        slope = value + offset_s * slope
        value = table[order, which] + offset_s * value
    return value, slope
