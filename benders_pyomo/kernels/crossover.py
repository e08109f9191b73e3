"""Partition crossover (Whitley, Hains and Howe): the best mixture of two plans.

The sites in which two plans differ fall into groups that share no client. Each group can take
either plan's side on its own, so two plans that go wrong in different places give a better one.
"""

import numpy as np

from .jit import Bools, Floats, Ints, kernel

_COUNT_RANGE = 40  # how far the number of open sites may stray while groups are being chosen


@kernel
def _group_of(parent: Ints, i: int) -> int:
    while parent[i] != i:
        parent[i] = parent[parent[i]]
        i = parent[i]
    return i


@kernel
def differences(
    start: Ints,
    site: Ints,
    cost: Floats,
    horizon: Floats,
    fixed: Floats,
    ours: Bools,
    theirs: Bools,
) -> tuple[Ints, Floats, Ints]:
    """Each site's group, and by group the change in cost and in count from taking their side."""
    parent, change = np.arange(fixed.size), np.zeros(fixed.size)
    for client in range(horizon.size):
        leader, saving = -1, 0.0
        for entry in range(start[client], start[client + 1]):
            i = int(site[entry])
            if leader < 0 and ours[i] and theirs[i]:
                break
            if leader < 0 and (ours[i] or theirs[i]):
                leader, saving = i, horizon[client] - cost[entry]
            elif leader >= 0 and (theirs[i] if ours[leader] else ours[i]):
                saving -= horizon[client] - cost[entry]
                if ours[i] != theirs[i]:
                    parent[_group_of(parent, i)] = _group_of(parent, leader)
                break
        if leader >= 0:
            change[leader] += saving if ours[leader] else -saving
    cost_change, count_change = np.zeros(fixed.size), np.zeros(fixed.size, np.int64)
    for i in range(fixed.size):
        parent[i] = _group_of(parent, i)
        sign = np.int64(theirs[i]) - np.int64(ours[i])
        cost_change[parent[i]] += change[i] + sign * fixed[i]
        count_change[parent[i]] += sign
    return parent, cost_change, count_change


def best_groups(cost_change: Floats, count_change: Ints, least: int, most: int) -> Bools:
    """The groups to take for the lowest cost, with a total change of count from least to most."""
    taken = (cost_change < 0) & (count_change == 0)
    groups = np.flatnonzero((count_change != 0) & (np.abs(count_change) <= _COUNT_RANGE))
    net = np.arange(-2 * _COUNT_RANGE, 2 * _COUNT_RANGE + 1)
    best, choices = np.where(net == 0, 0.0, np.inf), []
    for group in groups:
        moved = np.roll(best, count_change[group]) + cost_change[group]
        choices.append((moved < best) & (np.abs(net) <= _COUNT_RANGE))
        best = np.where(choices[-1], moved, best)
    place = np.where((least <= net) & (net <= most), best, np.inf).argmin()
    for group, choice in zip(groups[::-1], choices[::-1], strict=True):
        taken[group] = choice[place]
        place -= taken[group] * count_change[group]
    return taken
