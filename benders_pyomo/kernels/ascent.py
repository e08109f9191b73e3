"""Lagrangian ascent: the search for the best single Benders cut.

For multipliers u, every plan costs at least L(u) = sum_j u_j + min_z sum_i r_i z_i, where
r_i = f_i - sum_j (u_j - c_ij)+ and z opens from `fewest` to `most` sites.
"""

import numpy as np

from .jit import Floats, Ints, kernel

_ROUNDING = 1e-15  # L(u) is a difference of sums that can be far larger than itself

# The step's schedule. Faster growth reaches the bound sooner, and overshoots more often.
_STEP_GROWTH, _LARGEST_STEP = 1.1, 2.0
_STEP_SHRINKAGE = 0.66  # a smaller factor settles sooner, on a weaker bound
_LEAST_SHARE = 10  # a new subgradient has at least `memory` over this weight, or the mean stalls
_WORK_PER_ITEM = 8  # what a client or a site costs in an iteration, in list entries


@kernel
def _partition(order: Ints, key: Floats, count: int) -> None:
    """Rearrange `order` so that the `count` smallest keys come first (Hoare's selection).

    It only compares keys, and each pass narrows the range, so it ends.
    """
    left, right = 0, order.size - 1
    while left < right and left < count <= right:
        pivot, i, j = key[order[count]], left, right
        while i <= j:
            while key[order[i]] < pivot:
                i += 1
            while key[order[j]] > pivot:
                j -= 1
            if i <= j:
                order[i], order[j] = order[j], order[i]
                i, j = i + 1, j - 1
        if j < count:
            left = i
        if count < i:
            right = j


@kernel
def choose(reduced: Floats, fewest: int, most: int, order: Ints) -> int:
    """Put the sites that attain L(u) first in `order`, and return their number."""
    count = 0
    for i in range(reduced.size):
        count += reduced[i] < 0
    count = min(max(count, fewest), most)
    _partition(order, reduced, count)
    return count


@kernel
def penalties(reduced: Floats, fewest: int, most: int) -> tuple[Floats, Floats]:
    """By how much L(u) rises when each site is forced open, and when it is forced closed."""
    order = np.arange(reduced.size)
    count = choose(reduced, fewest, most, order)
    last_in = 0.0 if count < most else -np.inf
    first_out = 0.0 if count > fewest else np.inf
    for k in range(order.size):
        if k < count:
            last_in = max(last_in, reduced[order[k]])
        else:
            first_out = min(first_out, reduced[order[k]])
    opening, closing = np.zeros(order.size), np.zeros(order.size)
    for k in range(order.size):
        if k < count:
            closing[order[k]] = first_out - reduced[order[k]]
        else:
            opening[order[k]] = reduced[order[k]] - last_in
    return opening, closing


@kernel
def price_sites(
    start: Ints, site: Ints, cost: Floats, dual: Floats, reach: Ints, reduced: Floats
) -> int:
    """Subtract (u_j - c_ij)+ from `reduced`. `reach[j]` follows the end of j's cheaper entries."""
    work = 0
    for client in range(dual.size):
        price, first, end = dual[client], start[client], reach[client]
        while end < start[client + 1] and cost[end] < price:
            end += 1
        while end > first and cost[end - 1] >= price:
            end -= 1
        reach[client] = end
        work += end - first
        for entry in range(np.uint64(first), np.uint64(end)):  # unsigned: no wrap-around test
            reduced[np.uint32(site[entry])] += cost[entry] - price
    return work


@kernel
def ascend(
    start: Ints, site: Ints, cost: Floats, horizon: Floats,
    group: Ints, client_of: Ints, cost_of: Floats,
    fixed: Floats, fewest: int, most: int, weight: Floats,
    dual: Floats, direction: Floats, mean_plan: Floats, memory: float,
    step: float, target: float, cutoff: float, iterations: int, patience: int,
) -> tuple[float, Floats, float, int]:  # fmt: skip
    """Improve `dual` in place by the volume algorithm (Barahona and Anbil).

    `direction` and `mean_plan` are running means of the subgradients and of the plans that attain
    L. Each new one enters with a weight of at most `memory`. The step towards `target` is scaled
    per client by `weight`, and shrinks after `patience` failures in a row.
    Returns the best L, its reduced costs, the step to go on with, and the work done.
    """
    trial, slope, reach = dual.copy(), np.empty(dual.size), start[:-1].copy()
    reduced, best_reduced, order = fixed.copy(), fixed.copy(), np.arange(fixed.size)
    best, failures, work = -np.inf, 0, 0
    for iteration in range(iterations + 1):
        for i in range(fixed.size):
            reduced[i] = fixed[i]
        work += price_sites(start, site, cost, trial, reach, reduced)
        work += _WORK_PER_ITEM * (dual.size + fixed.size)
        count = choose(reduced, fewest, most, order)
        value = 0.0
        for client in range(dual.size):
            value += trial[client] - _ROUNDING * abs(trial[client])
            slope[client] = 1.0
        for k in range(count):
            value += reduced[order[k]]
            for entry in range(np.uint64(group[order[k]]), np.uint64(group[order[k] + 1])):
                served = np.uint32(client_of[entry])
                slope[served] -= cost_of[entry] < trial[served]

        old = cross = new = 0.0
        for client in range(dual.size):
            if trial[client] >= horizon[client]:
                slope[client] = min(slope[client], 0.0)
            old += weight[client] * direction[client] ** 2
            cross += weight[client] * direction[client] * slope[client]
            new += weight[client] * slope[client] ** 2
        share = (old - cross) / max(old - 2 * cross + new, 1e-300)  # gives the shortest mean
        share = 1.0 if old == 0 or new == 0 else min(max(share, memory / _LEAST_SHARE), memory)
        for i in range(fixed.size):
            mean_plan[i] *= 1 - share
        for k in range(count):
            mean_plan[order[k]] += share

        if value > best or new == 0:
            best, failures = value, 0
            reduced, best_reduced = best_reduced, reduced
            for client in range(dual.size):
                dual[client] = trial[client]
            if iteration and cross >= 0:
                step = min(_STEP_GROWTH * step, _LARGEST_STEP)
        else:
            failures += 1
            if failures == patience:
                step, failures = _STEP_SHRINKAGE * step, 0
        if best > cutoff or new == 0:
            break
        norm = (1 - share) ** 2 * old + 2 * share * (1 - share) * cross + share**2 * new
        length = step * (target - best) / max(norm, 1e-9 * new)
        for client in range(dual.size):
            direction[client] += share * (slope[client] - direction[client])
            moved = dual[client] + length * weight[client] * direction[client]
            trial[client] = min(max(moved, cost[start[client]]), horizon[client])
    return best, best_reduced, step, work
