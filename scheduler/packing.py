"""Fit as many rows as the rules allow, whatever they are worth."""

from collections.abc import Sequence

import numpy as np

from scheduler.arrays import Indices
from scheduler.constraints import GroupLimit, Handover, Ledger, Quota, Rule, Slew, Spacing

# An integer programme with a constraint for each clashing pair takes seconds at these sizes.
_MOST_EXACT_ROWS = 300
_MOST_NODES = 200
# Rows asked about at once in the search for the next free one.
_LOOK_AHEAD = 1024


def _earliest_first(total: int, rules: Sequence[Rule], pinned: list[int], wanted: int) -> list[int]:
    times_s = next((rule.time_s for rule in rules if isinstance(rule, Spacing)), np.arange(total))
    order = np.argsort(times_s, kind="stable")
    ledger, chosen = Ledger(total, rules, pinned), list(pinned)
    while len(chosen) < wanted and len(order):
        free = np.flatnonzero(ledger.free(order[:_LOOK_AHEAD]))
        if len(free):
            chosen.append(int(order[free[0]]))
            ledger.take(chosen[-1])
            order = order[free[0] + 1 :]
        else:
            order = order[_LOOK_AHEAD:]
    return chosen


def _exact(total: int, rules: Sequence[Rule], pinned: list[int]) -> tuple[list[int], bool]:
    """Maximise the sum of x in {0, 1}, where each set of rows holds at most its limit."""
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import lil_array

    sets: list[tuple[Indices, int]] = [(np.arange(total), total)]
    for rule in rules:
        if isinstance(rule, Quota):
            sets += [(np.flatnonzero(rule.group == g), n) for g, n in enumerate(rule.limits)]
        elif isinstance(rule, Spacing):
            sets += [
                (np.array([i, j]), 1) for i in range(total) for j in rule.conflicts(i) if j > i
            ]
    matrix = lil_array((len(sets), total))
    for index, (rows, _) in enumerate(sets):
        matrix[index, rows] = 1
    result = milp(
        -np.ones(total),
        integrality=np.ones(total, dtype=int),
        bounds=Bounds(np.where(np.isin(np.arange(total), pinned), 1.0, 0.0), 1),
        constraints=LinearConstraint(matrix.tocsr(), ub=[limit for _, limit in sets]),
        options={"node_limit": _MOST_NODES},
    )
    found = [] if result.x is None else np.flatnonzero(result.x > 0.5).tolist()
    return pinned + [row for row in found if row not in pinned], result.status == 0


def _in_largest_groups(limit: GroupLimit, pinned: list[int]) -> Quota:
    sizes = np.bincount(limit.group)
    sizes[limit.group[pinned]] = len(limit.group)
    sizes[np.argsort(-sizes, kind="stable")[limit.most :]] = 0
    return Quota(limit.name, limit.group, sizes)


def pack(
    total: int, rules: Sequence[Rule], pinned: list[int], wanted: int
) -> tuple[list[int], bool]:
    """Up to `wanted` rows that obey the rules, and whether a shortfall is proven."""
    chosen = _earliest_first(total, rules, pinned, wanted)
    if limits := [rule for rule in rules if isinstance(rule, GroupLimit)]:
        # The earliest groups may be short, so the largest are tried too. That proves nothing.
        only = [_in_largest_groups(limit, pinned) for limit in limits]
        largest = _earliest_first(total, [*rules, *only], pinned, wanted)
        return max(chosen, largest, key=len), False
    quotas = [rule for rule in rules if isinstance(rule, Quota)]
    ceiling = min([total, *(int(np.maximum(rule.limits, 0).sum()) for rule in quotas)])
    # Taking the earliest is optimal when spacing is the only rule.
    slews = any(isinstance(rule, Slew | Handover) for rule in rules)
    spacing_alone = not quotas and not pinned and not slews
    if len(chosen) >= min(wanted, ceiling) or spacing_alone:
        return chosen, True
    if total > _MOST_EXACT_ROWS:
        return chosen, False
    exact, proven = _exact(total, rules, pinned)
    return max(chosen, exact, key=len)[:wanted], proven
