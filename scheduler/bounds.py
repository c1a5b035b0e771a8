"""A proven ceiling on what any design could reach, from the continuous relaxation.

Let each row have a weight from 0 to 1, summing to the count. det(A)^(1/K) and 1/trace(B A^-1)
are concave in the weights, so the tangent plane at any weights lies above every design. Its
highest point puts weight 1 on the steepest rows. Better weights only tighten the ceiling.
"""

import numpy as np

from scheduler.criteria import Array, Problem, Scores

_ACTIVE_ROWS = 1500
_ROUNDS = 3
_EFFORT = 4e9


def _capped(weights: Array, count: int) -> Array:
    """Scale the weights to sum to `count`, with none above 1."""
    ordered = np.sort(weights)[::-1]
    scales = (count - np.arange(count)) / np.cumsum(ordered[::-1])[::-1][:count]
    return np.minimum(weights * scales[np.argmax(scales * ordered[:count] <= 1 + 1e-12)], 1.0)


def _slopes(problem: Problem, rows: Array, root: Array) -> Array:
    """The gradient of the criterion's value in each row's weight."""
    scores = Scores(rows, root, problem.moment)
    if problem.moment is None:
        return scores.leverage / len(root)
    return np.maximum(scores.pull, 0) * np.exp(problem.value_of(root))


def _root(problem: Problem, rows: Array, weights: Array, near: Array) -> Array:
    """Whitened by a root that is `near`, the information is well conditioned for Cholesky."""
    white = np.vstack([rows * np.sqrt(weights)[:, None], problem.prior_root]) @ np.linalg.inv(near)
    return np.linalg.cholesky(white.T @ white).T @ near


def ceiling(problem: Problem, chosen: list[int]) -> float:
    """No `len(chosen)` rows have a higher `Problem.value` than this."""
    count, total = len(chosen), len(problem.rows)
    if not count:
        return problem.value([])
    sample = np.random.default_rng(0).choice(total, min(_ACTIVE_ROWS, total), replace=False)
    active = np.union1d(sample, chosen)
    weights = _capped(np.isin(active, chosen) + count / len(active), count)
    lowest, root = np.inf, problem.root(active)
    for _ in range(_ROUNDS if problem.rows.size * len(root) < _EFFORT / 8 else 2):
        rows = problem.rows[active]
        for _ in range(int(np.clip(_EFFORT / (4 * rows.size * rows.shape[1]), 4, 80))):
            root = _root(problem, rows, weights, root)
            slopes = _slopes(problem, rows, root)
            power = 1.0 if problem.moment is None else 0.5
            weights = _capped(np.maximum(weights * slopes**power, 1e-30), count)
        root = _root(problem, rows, weights, root)
        slopes = _slopes(problem, problem.rows, root)
        steepest = np.argsort(-slopes)
        rise = max(slopes[steepest[:count]].sum() - weights @ slopes[active], 0.0)
        lowest = min(lowest, problem.value_of(root) + np.log1p(rise))
        newcomers = np.setdiff1d(steepest[: _ACTIVE_ROWS // 3], active)
        weights = _capped(np.append(weights, np.full(len(newcomers), weights.mean() / 4)), count)
        active = np.append(active, newcomers)
    return float(lowest)
