"""The capacitated assignment subproblem, by successive shortest paths between sites.

Tables have a row per site and a column per client. ``share[i, j]`` is the part of client j that
site i serves, at most ``limit[i]``, and ``rate[i, j]`` is its cost per unit of load. Load moves
from site i to site k through the client for which that is cheapest: ``mover[i, k]``, at
``toll[i, k]`` a unit. An entry whose client can no longer move is still a lower bound, and is
looked up again only when it matters.

The last kernels work on the capacity prices v: the costs that they shift, and the best of them for
given client duals u.
"""

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.jit import kernel

_DUST = 1e-15  # a share below this is rounding error
_PATHS_PER_PAIR = 16


@kernel
def fill_greedily(start: Ints, site: Ints, row: Ints, limit: Floats, share: Floats) -> None:
    """Serve each client from its cheapest sites, whatever their capacity. Closed rows are -1."""
    for client in range(share.shape[1]):
        needed = 1.0
        for entry in range(start[client], start[client + 1]):
            i = row[site[entry]]
            if i >= 0:
                share[i, client] = min(needed, limit[i])
                needed -= share[i, client]
                if needed <= _DUST:
                    break


@kernel
def _record_moves(
    i: int, client: int, rate: Floats, limit: Floats, share: Floats, toll: Floats, mover: Ints
) -> None:
    """Record the moves that take this client away from site i."""
    for k in range(limit.size):
        price = rate[k, client] - rate[i, client]
        if price < toll[i, k] and share[k, client] < limit[k]:
            toll[i, k], mover[i, k] = price, client


@kernel
def first_moves(rate: Floats, limit: Floats, share: Floats, toll: Floats, mover: Ints) -> None:
    """Fill the tables of moves, whose tolls start at infinity."""
    for client in range(share.shape[1]):
        for i in range(limit.size):
            if share[i, client] > 0:
                _record_moves(i, client, rate, limit, share, toll, mover)


@kernel
def _nearest_spare(
    source: int,
    rate: Floats,
    limit: Floats,
    share: Floats,
    toll: Floats,
    mover: Ints,
    excess: Floats,
    price: Floats,
    parent: Ints,
    reached: Bools,
) -> int:
    """Dijkstra's search for a site with room, or -1. Prices rise so that the path becomes free.

    Each pass marks one more site as reached, so it ends, and `parent` has no cycle.
    """
    distance = np.empty(limit.size)
    for k in range(limit.size):
        distance[k], reached[k] = np.inf, False
    i, distance[source] = source, 0.0
    while excess[i] >= 0:
        reached[i], base, closest = True, distance[i] - price[i], -1
        for k in range(limit.size):
            if reached[k]:
                continue
            if base + toll[i, k] + price[k] < distance[k]:
                if share[i, mover[i, k]] == 0 or share[k, mover[i, k]] == limit[k]:
                    toll[i, k] = np.inf
                    for j in range(share.shape[1]):
                        cheaper = rate[k, j] - rate[i, j] < toll[i, k]
                        if cheaper & (share[i, j] > 0) & (share[k, j] < limit[k]):
                            toll[i, k], mover[i, k] = rate[k, j] - rate[i, j], j
                if base + toll[i, k] + price[k] < distance[k]:
                    distance[k], parent[k] = base + toll[i, k] + price[k], i
            if distance[k] < np.inf and (closest < 0 or distance[k] < distance[closest]):
                closest = k
        if closest < 0:
            return -1
        i = closest
    for k in range(limit.size):
        if reached[k]:
            price[k] += max(0.0, distance[i] - distance[k])
    return i


@kernel
def _move(
    i: int,
    k: int,
    client: int,
    part: float,
    rate: Floats,
    limit: Floats,
    share: Floats,
    toll: Floats,
    mover: Ints,
) -> None:
    """Move a part of a client from site i to site k, and record the moves that this opens."""
    left, arrived = share[i, client] - part, share[k, client] + part
    share[i, client] = left if left > _DUST else 0.0
    share[k, client] = arrived if arrived < limit[k] - _DUST else limit[k]
    _record_moves(k, client, rate, limit, share, toll, mover)
    for other in range(limit.size):
        price = rate[i, client] - rate[other, client]
        if share[other, client] > 0 and price < toll[other, i]:
            toll[other, i], mover[other, i] = price, client


@kernel
def unload(
    source: int,
    rate: Floats,
    load: Floats,
    limit: Floats,
    share: Floats,
    toll: Floats,
    mover: Ints,
    excess: Floats,
    price: Floats,
    reached: Bools,
) -> None:
    """Move a site's excess load to sites with room, at least cost, raising prices as needed.

    If some excess stays, `reached` marks sites that are all full and that no load can leave.
    A path may move too little to change a float, so their number is limited. At that limit the
    excess stays with nothing marked.
    """
    parent, through = np.empty(limit.size, np.int64), np.empty(limit.size, np.int64)
    for _ in range(_PATHS_PER_PAIR * share.size):
        if excess[source] <= 0:
            return
        sink = _nearest_spare(
            source, rate, limit, share, toll, mover, excess, price, parent, reached
        )
        if sink < 0:
            return
        amount, k = min(excess[source], -excess[sink]), sink
        while k != source:
            i = parent[k]
            client = through[k] = mover[i, k]
            while i != source and mover[parent[i], i] == client:  # it only passes through i
                i = parent[k] = parent[i]
            amount = min(amount, load[client] * min(share[i, client], limit[k] - share[k, client]))
            k = i
        excess[source] -= amount
        excess[sink] += amount
        k = sink
        while k != source:
            client = through[k]
            _move(parent[k], k, client, amount / load[client], rate, limit, share, toll, mover)
            k = parent[k]
    reached[:] = False


@kernel
def shift_lists(start: Ints, site: Ints, cost: Floats, load: Floats, price: Floats) -> None:
    """Turn each c_ij into c_ij + v_i l_j in place, and keep each client's list sorted."""
    for client in range(load.size):
        for entry in range(start[client], start[client + 1]):
            own, place = site[entry], entry
            shifted = cost[entry] + price[own] * load[client]
            while place > start[client] and cost[place - 1] > shifted:
                site[place], cost[place] = site[place - 1], cost[place - 1]
                place -= 1
            site[place], cost[place] = own, shifted


@kernel
def _critical_ratio(ratio: Floats, weight: Floats, count: int, room: float) -> float:
    """The ratio of the first item that does not fit when the best go first; 0 if all fit.

    Each pass drops at least its pivot, so it ends.
    """
    critical = 0.0
    while count > 0:
        pivot, above, level = ratio[count // 2], 0.0, 0.0
        for item in range(count):
            above += weight[item] * (ratio[item] > pivot)
            level += weight[item] * (ratio[item] == pivot)
        fits, kept = above + level <= room, 0
        if fits:
            room -= above + level
        else:
            critical = pivot
        for item in range(count):
            if ratio[item] < pivot if fits else ratio[item] > pivot:
                ratio[kept], weight[kept] = ratio[item], weight[item]
                kept += 1
        count = kept
    return critical


@kernel
def knapsacks(cost: Floats, load: Floats, capacity: Floats, dual: Floats) -> tuple[Floats, Floats]:
    """Each site's continuous knapsack value max sum_j (u_j - c_ij) x_j, and its capacity price.

    The gain is the least of v s_i + sum_j (u_j - c_ij - v l_j)+ over v >= 0. Sites are rows.
    """
    gain, price = np.empty(capacity.size), np.empty(capacity.size)
    ratio, weight = np.empty(load.size), np.empty(load.size)
    for i in range(capacity.size):
        count = 0
        for j in range(load.size):
            if dual[j] > cost[i, j] and load[j] > 0:
                ratio[count], weight[count] = (dual[j] - cost[i, j]) / load[j], load[j]
                count += 1
        price[i] = _critical_ratio(ratio, weight, count, capacity[i])
        total = price[i] * capacity[i]
        for j in range(load.size):
            total += max(0.0, dual[j] - cost[i, j] - price[i] * load[j])
        gain[i] = total
    return gain, price
