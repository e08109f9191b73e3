"""Capacity prices v: the costs that they shift, and the best of them for given client duals u."""

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.jit import kernel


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
