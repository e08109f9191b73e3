"""Partition crossover (Whitley, Hains and Howe): the best mixture of two plans.

The sites in which two plans differ fall into groups that share no client. Each group can take
either plan's side on its own, so two plans that go wrong in different places give a better one.
"""

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.jit import int64, kernel
from ...core.kernels.bound import indices
from .knapsack import cheapest_choice
from .regions import root_of


@kernel
def differences(
    start: Ints,
    site: Ints,
    cost: Floats,
    cost_bound: Floats,
    fixed: Floats,
    ours: Bools,
    theirs: Bools,
) -> tuple[Ints, Floats, Ints]:
    """Each site's group, and by group the change in cost and in count from taking their side."""
    parent, change = indices(fixed.size), np.zeros(fixed.size)
    for client in range(cost_bound.size):
        leader, saving = -1, 0.0
        for entry in range(start[client], start[client + 1]):
            i = int64(site[entry])
            if leader < 0 and ours[i] and theirs[i]:
                break
            if leader < 0 and (ours[i] or theirs[i]):
                leader, saving = i, cost_bound[client] - cost[entry]
            elif leader >= 0 and (theirs[i] if ours[leader] else ours[i]):
                saving -= cost_bound[client] - cost[entry]
                if ours[i] != theirs[i]:
                    parent[root_of(parent, i)] = root_of(parent, leader)
                break
        if leader >= 0:
            change[leader] += saving if ours[leader] else -saving
    cost_change, count_change = np.zeros(fixed.size), np.zeros(fixed.size, np.int64)
    for i in range(fixed.size):
        parent[i] = root_of(parent, i)
        sign = int64(theirs[i]) - int64(ours[i])
        cost_change[parent[i]] += change[i] + sign * fixed[i]
        count_change[parent[i]] += sign
    return parent, cost_change, count_change


def best_groups(cost_change: Floats, count_change: Ints, least: int, most: int) -> Bools:
    """The groups to take for the lowest cost, with a total change of count from least to most.

    If there is no such choice, the count stays.
    """
    taken = (cost_change < 0) & (count_change == 0)
    groups = np.flatnonzero(count_change)
    more, cost = count_change[groups] > 0, cost_change[groups]
    counts = np.sort([0 * groups, count_change[groups]], axis=0).T.ravel()
    costs = np.column_stack([np.where(more, 0.0, cost), np.where(more, cost, 0.0)]).ravel()
    chosen = cheapest_choice(2 * np.arange(groups.size + 1), counts, costs, least, most)
    taken[groups[: chosen.size]] = counts[chosen] != 0
    return taken


def crossover(
    lists: tuple[Ints, Ints, Floats, Floats], fixed: Floats, fewest: int, most: int,
    ours: Bools, theirs: Bools,
) -> Bools:  # fmt: skip
    """The best mixture of two plans, of which at least one has from `fewest` to `most` sites."""
    group, cost, counts = differences(*lists, fixed, ours, theirs)
    count = int(ours.sum())
    return np.where(best_groups(cost, counts, fewest - count, most - count)[group], theirs, ours)
