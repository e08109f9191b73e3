"""Simulated annealing with a heat bath, for plans that swaps alone do not reach.

A step closes a site, and opens one at random, with odds of exp(gain / temperature). It may be the
same one. The gains of all sites are kept up to date, so that the step need not price any.
"""

# ruff: noqa: NPY002, since kernels have no other generator

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.jit import int64, kernel

_HOPELESS = 8.0  # a site that is this many temperatures behind is passed over
_FAR_SITES = 40  # the fewest that compete besides the near ones, so that a site can go far
_NONE = -1


@kernel
def _gumbel() -> float:
    """Noise under which the largest of some values wins with odds of exp(value)."""
    return -np.log(-np.log(np.random.random()))


@kernel
def _repay(
    client: int, new: float, start: Ints, site: Ints, cost: Floats, paid: Floats, gain: Floats
) -> int:
    """Change what a client pays, and with it what each site would save. Returns the work."""
    old, entry, end = paid[client], np.uint64(start[client]), np.uint64(start[client + 1])
    low, high, one = min(old, new), max(old, new), np.uint64(1)  # unsigned: no wrap-around test
    while entry < end and cost[entry] <= low:
        gain[np.uint32(site[entry])] += new - old
        entry += one
    while entry < end and cost[entry] < high:
        gain[np.uint32(site[entry])] += (high - cost[entry]) * np.sign(new - old)
        entry += one
    paid[client] = new
    return int64(entry) - start[client]


@kernel
def anneal(
    start: Ints, site: Ints, cost: Floats, cost_bound: Floats,
    group: Ints, client_of: Ints, cost_of: Floats,
    fixed: Floats, fewest: int, most: int, plan: Bools,
    hottest: float, coldest: float, effort: int, seed: int,
) -> None:  # fmt: skip
    """Change a plan in place, while the temperature falls and `effort` entries are visited."""
    np.random.seed(seed)
    paid, gain, work = np.empty(cost_bound.size), -fixed, 0
    servers = np.zeros(cost_bound.size, np.int64)  # how many open sites each list has
    for client in range(paid.size):
        paid[client], least = cost[start[client]], cost_bound[client]
        for entry in range(start[client], start[client + 1]):
            if plan[site[entry]]:
                servers[client], least = servers[client] + 1, min(least, cost[entry])
        _repay(client, least, start, site, cost, paid, gain)
    opened, count, turn = np.empty(plan.size + 1, np.int64), 0, 0
    for i in range(plan.size):
        opened[count], count = i, count + plan[i]
    while work < effort:
        temperature = hottest * (coldest / hottest) ** (work / effort)
        turn = (turn + 1) % (count + (count < most) * (1 + count // 4))
        best, near, score, changed = _NONE, np.random.randint(paid.size), -np.inf, 0
        closed, before = _NONE, work
        if turn < count:
            best, closed, count = opened[turn], opened[turn], count - 1
            plan[best], opened[turn] = False, opened[count]
            for pair in range(group[best], group[best + 1]):
                client = int64(client_of[pair])
                servers[client] -= 1
                if cost_of[pair] == paid[client]:
                    new = cost_bound[client]
                    for entry in range(start[client], start[client + 1] * (servers[client] > 0)):
                        work += 1
                        if plan[site[entry]]:
                            new = cost[entry]
                            break
                    if new > paid[client]:
                        work += _repay(client, new, start, site, cost, paid, gain)
                        changed += 1
                        near = client if np.random.random() * changed < 1 else near
            score = gain[best] + temperature * _gumbel()
        idle = temperature * _gumbel() if count >= fewest else -np.inf
        if idle > score:
            best, score = _NONE, idle
        width = min(work - before + _FAR_SITES, plan.size)  # as many as the step has paid for
        far = np.random.randint(plan.size - width + 1)
        for entry in range(start[near], start[near + 1] if width < plan.size else 0):
            i = int64(site[entry])
            if gain[i] > score - _HOPELESS * temperature and not plan[i] and i != closed:
                value, work = gain[i] + temperature * _gumbel(), work + 20
                best, score = (i, value) if value > score else (best, score)
        for i in range(far, far + width):
            if gain[i] > score - _HOPELESS * temperature and not plan[i] and i != closed:
                value, work = gain[i] + temperature * _gumbel(), work + 20
                best, score = (i, value) if value > score else (best, score)
        work += 200 + width // 2
        if best != _NONE:
            opened[count], count = opened[min(turn, count)], count + 1
            plan[best], opened[min(turn, count - 1)] = True, best
            for pair in range(group[best], group[best + 1]):
                client = int64(client_of[pair])
                servers[client] += 1
                if cost_of[pair] < paid[client]:
                    work += _repay(client, cost_of[pair], start, site, cost, paid, gain)
            work += 4 * (group[best + 1] - group[best])
