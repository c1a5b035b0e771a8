"""The search over groups, and the rule that caps them, on plain rows."""

from itertools import combinations

import numpy as np
import pytest

from scheduler import InfeasibleError, Spacing, select
from scheduler.constraints import GroupLimit, restricted
from scheduler.groups import GroupSearch, Trial

GROUP = np.repeat(np.arange(12), 6)


def search_for(seed, effort, required=frozenset()):
    rng = np.random.default_rng(seed)
    rows = rng.standard_normal((72, 5)) * rng.uniform(0.2, 1, (12, 5))[GROUP]

    def quick(groups):
        mine = np.flatnonzero(np.isin(GROUP, list(groups)))
        found = select(rows[mine], 6, "greedy", criterion="A")
        return Trial(-10 * np.log10(np.e) * found.value, mine[found.indices])

    return GroupSearch(GROUP, np.arange(72.0), required, quick, effort)


@pytest.mark.parametrize("seed", range(4))
def test_swaps_come_near_the_best_of_all_sets(seed):
    search = search_for(seed, effort=120)
    found = search.trial(search.best(3)[0]).cost
    assert found < min(search.trial(frozenset(c)).cost for c in combinations(range(12), 3)) + 0.3


def test_of_the_fewest_groups_those_that_end_first_win():
    search = search_for(0, effort=100, required=frozenset({1}))
    found = search.fewest(frozenset(range(12)), lambda groups: len(groups) >= 3)
    assert found == {0, 1, 2}


@pytest.mark.parametrize("method", ["greedy", "exchange", "random", "uniform"])
def test_a_cap_on_groups_holds_for_the_rows_and_their_backups(method):
    rows = np.random.default_rng(0).standard_normal((72, 4))
    found = select(rows, 8, method, rules=[GroupLimit("cap", GROUP, 2)], pinned=[70])
    assert len(set(GROUP[found.indices])) == 2 and 70 in found.indices
    for slot, backup in enumerate(found.backups(np.arange(72.0))):
        assert len(set(GROUP[[*np.delete(found.indices, slot), backup]])) <= 2
    with pytest.raises(InfeasibleError, match="only 12 of the 13"):
        select(rows, 13, method, rules=[GroupLimit("cap", GROUP, 2)])


def test_a_restricted_rule_counts_the_rows_anew():
    rule = Spacing("gap", np.arange(10.0), np.zeros(10, int), 2.5)
    assert restricted(rule, np.array([0, 4, 5, 9])).conflicts(1).tolist() == [1, 2]
