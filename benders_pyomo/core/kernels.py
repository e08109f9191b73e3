"""The Lagrangian bound on sorted lists of sites, site fixing by it, and the volume algorithm.

For multipliers u, every plan costs at least L(u) = sum_j u_j + min_z sum_i r_i z_i, where
r_i = f_i - sum_j (u_j - c_ij)+ and z opens from `fewest` to `most` sites.

This bound is the least value of a single Benders cut, so the searches and the rule `lagrangian`
share these kernels. The last two make its savings and its lists from a block of costs.
"""

import numpy as np
from scipy import sparse

from .arrays import Floats, Ints
from .jit import kernel, prefetch

FREE, OPEN, CLOSED = 0, 1, -1

ROUNDING = 1e-15  # L(u) is a difference of sums that can be far larger than itself
CACHED_ENTRIES, AHEAD = 200_000, 4  # longer lists are loaded so many clients ahead of their turn
# The step's schedule. Faster growth reaches the bound sooner, and overshoots more often.
_STEP_GROWTH, _LARGEST_STEP = 1.1, 2.0
_STEP_SHRINKAGE = 0.66  # a smaller factor converges sooner, on a weaker bound
_LEAST_SHARE = 10  # a new subgradient has at least `memory` over this weight, or the mean stalls


def transpose(start: Ints, site: Ints, cost: Floats, n_sites: int) -> tuple[Ints, Ints, Floats]:
    """The same pairs grouped by site: where each site's group starts, its clients, their costs."""
    if site.size < 2**31:  # or SciPy would copy `site` to 64 bits
        start = start.astype(np.int32)
    by_site = sparse.csr_array((cost, site, start), shape=(start.size - 1, n_sites)).tocsc()
    return (
        by_site.indptr.astype(np.int64),
        by_site.indices.astype(np.int32, copy=False),
        by_site.data,
    )


@kernel
def shrink(
    start: Ints, site: Ints, cost: Floats, cost_bound: Floats,
    state: Ints, dual: Floats, room: Floats, gap: float, area: Ints,
) -> tuple[Ints, Ints, Floats, Floats, Ints, Ints, Floats]:  # fmt: skip
    """The lists over the free sites, renumbered, without the pairs that no better plan uses.

    Serving j from i raises the Lagrangian bound by (c_ij - u_j)+ more than opening i does, and
    `room[i]` is what is left of the `gap` after opening i. No list goes past an open site.
    If `area` has sites, all of them free, there is one more client, with u = 0. It pays nothing
    there and the entire gap elsewhere, so every better plan opens one of them.

    Returns the four list arrays, the clients and sites that remain, and every client's cost bound.
    """
    number, kept_sites = np.empty(state.size, np.int32), np.empty(state.size, np.int64)
    n_free, entries = 0, site.size + area.size
    for i in range(state.size):
        number[i], kept_sites[n_free] = n_free, i
        n_free += state[i] == FREE
    new_start, kept = np.empty(cost_bound.size + 2, np.int64), np.empty(cost_bound.size, np.int64)
    new_site, new_cost = np.empty(entries, np.int32), np.empty(entries)
    new_cost_bound, all_cost_bounds = np.empty(cost_bound.size + 1), np.empty(cost_bound.size)
    new_start[0] = size = n_kept = 0
    for client in range(cost_bound.size):
        price = dual[client]
        limit = min(cost_bound[client], price + gap)
        for entry in range(np.uint64(start[client]), np.uint64(start[client + 1])):
            own = np.uint32(site[entry])  # unsigned: no wrap-around test
            if cost[entry] >= limit or state[own] == OPEN:
                limit = min(limit, cost[entry])
                break
            new_site[np.uint64(size)], new_cost[np.uint64(size)] = number[own], cost[entry]
            size += (state[own] == FREE) & (cost[entry] - price <= room[own])
        while size > new_start[n_kept] and new_cost[size - 1] >= limit:
            size -= 1
        all_cost_bounds[client] = limit
        if size > new_start[n_kept]:
            kept[n_kept], new_cost_bound[n_kept], new_start[n_kept + 1] = client, limit, size
            n_kept += 1
    for i in area:
        new_site[size], new_cost[size], size = number[i], 0.0, size + 1
    new_cost_bound[n_kept], new_start[n_kept + 1], n_lists = gap, size, n_kept + (area.size > 0)
    new_site, new_cost = new_site[:size], new_cost[:size]
    if 2 * size < entries:  # copying takes as long as all the rest, so only to free much memory
        new_site, new_cost = new_site.copy(), new_cost.copy()
    return (
        new_start[: n_lists + 1], new_site, new_cost, new_cost_bound[:n_lists],
        kept[:n_kept], kept_sites[:n_free], all_cost_bounds,
    )  # fmt: skip


@kernel
def indices(size: int) -> Ints:
    """The same as `np.arange(size)`, which takes far longer to compile."""
    order = np.empty(size, np.int64)
    for i in range(size):
        order[i] = i
    return order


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
    order = indices(reduced.size)
    count = choose(reduced, fewest, most, order)
    last_in = 0.0 if count < most else -np.inf
    first_out = 0.0 if count > fewest else np.inf
    for k in range(order.size):
        if k < count:
            last_in = max(last_in, reduced[order[k]])
        else:
            first_out = min(first_out, reduced[order[k]])
    opening, closing = np.empty(order.size), np.empty(order.size)
    for k in range(order.size):
        i = order[k]
        opening[i] = 0.0 if k < count else reduced[i] - last_in
        closing[i] = first_out - reduced[i] if k < count else 0.0
    return opening, closing


@kernel
def decisions(reduced: Floats, fewest: int, most: int, room: float) -> tuple[Ints, Floats]:
    """The state of each site if L(u) may rise only by `room`, and what opening it adds."""
    opening, closing = penalties(reduced, fewest, most)
    state = np.empty(opening.size, np.int8)
    for i in range(state.size):
        state[i] = OPEN if closing[i] > room else CLOSED if opening[i] > room else FREE
    return state, opening


@kernel
def price_sites(
    start: Ints, site: Ints, cost: Floats, dual: Floats, reach: Ints, reduced: Floats
) -> None:
    """Subtract (u_j - c_ij)+ from `reduced`. `reach[j]` follows the end of j's cheaper entries."""
    for client in range(dual.size):
        if site.size > CACHED_ENTRIES:
            soon = min(client + AHEAD, dual.size - 1)
            prefetch(site, start[soon])
            prefetch(cost, start[soon])
            prefetch(cost, start[soon] + 8)
            prefetch(cost, reach[soon])
        price, first, end = dual[client], start[client], reach[client]
        while end < start[client + 1] and cost[end] < price:
            end += 1
        while end > first and cost[end - 1] >= price:
            end -= 1
        reach[client] = end
        for entry in range(np.uint64(first), np.uint64(end)):  # unsigned: no wrap-around test
            reduced[np.uint32(site[entry])] += cost[entry] - price


@kernel
def least_sum(dual: Floats, reduced: Floats, fewest: int, most: int) -> tuple[float, float]:
    """L(u) from its reduced costs, and a price of the count at which it is reached."""
    order = indices(reduced.size)
    count = choose(reduced, fewest, most, order)
    value, last_in, first_out = 0.0, -np.inf, np.inf
    for client in range(dual.size):
        value += dual[client] - ROUNDING * abs(dual[client])
    for k in range(count):
        value, last_in = value + reduced[order[k]], max(last_in, reduced[order[k]])
    for k in range(count, order.size):
        first_out = min(first_out, reduced[order[k]])
    low, high = max(-first_out, -np.inf if count == fewest else 0.0), -last_in
    high = min(high, np.inf if count == most else 0.0)
    return value, (low + high) / 2 if high - low < np.inf else min(max(0.0, low), high)


@kernel
def evaluate(
    start: Ints, site: Ints, cost: Floats, fixed: Floats, fewest: int, most: int,
    dual: Floats, reach: Ints, reduced: Floats,
) -> tuple[float, float]:  # fmt: skip
    """L(u) as by `least_sum`. It fills `reduced`, and brings `reach` up to date."""
    for i in range(fixed.size):
        reduced[i] = fixed[i]
    price_sites(start, site, cost, dual, reach, reduced)
    return least_sum(dual, reduced, fewest, most)


@kernel
def mixed(
    direction: Floats, slope: Floats, weight: Floats, memory: float
) -> tuple[float, float, float]:
    """Mix a subgradient into the direction, with the share that gives the shortest mean.

    Returns that share, the product of the two, and the mean's squared length: 0 at an optimum.
    """
    old = cross = new = 0.0
    for client in range(slope.size):
        old += weight[client] * direction[client] ** 2
        cross += weight[client] * direction[client] * slope[client]
        new += weight[client] * slope[client] ** 2
    share = (old - cross) / max(old - 2 * cross + new, 1e-300)
    share = 1.0 if old == 0 or new == 0 else min(max(share, memory / _LEAST_SHARE), memory)
    for client in range(slope.size):
        direction[client] += share * (slope[client] - direction[client])
    norm = (1 - share) ** 2 * old + 2 * share * (1 - share) * cross + share**2 * new
    return share, cross, max(norm, 1e-9 * new)


@kernel
def next_step(step: float, failures: int, patience: int, aligned: bool) -> float:
    """The step grows after a gain along the direction, and shrinks every `patience` failures."""
    if failures == 0:
        return min(_STEP_GROWTH * step, _LARGEST_STEP) if aligned else step
    return _STEP_SHRINKAGE * step if failures % patience == 0 else step


@kernel
def ascend(
    start: Ints, site: Ints, cost: Floats, cost_bound: Floats,
    group: Ints, client_of: Ints, cost_of: Floats,
    fixed: Floats, fewest: int, most: int, weight: Floats,
    dual: Floats, direction: Floats, mean_plan: Floats, memory: float,
    step: float, target: float, cutoff: float, iterations: int, patience: int,
) -> None:  # fmt: skip
    """Improve `dual` in place by the volume algorithm (Barahona and Anbil).

    `direction` and `mean_plan` are running means of the subgradients and of the plans that attain
    L. Each new one enters with a weight of at most `memory`. The step towards `target` is scaled
    per client by `weight`, and shrinks after `patience` failures in a row.
    """
    trial, slope, reach = dual.copy(), np.empty(dual.size), start[:-1].copy()
    reduced, order = fixed.copy(), indices(fixed.size)
    best, failures = -np.inf, 0
    for iteration in range(iterations + 1):
        for i in range(fixed.size):
            reduced[i] = fixed[i]
        price_sites(start, site, cost, trial, reach, reduced)
        count = choose(reduced, fewest, most, order)
        value = 0.0
        for client in range(dual.size):
            value += trial[client] - ROUNDING * abs(trial[client])
            slope[client] = 1.0
        for k in range(count):
            value += reduced[order[k]]
            for entry in range(np.uint64(group[order[k]]), np.uint64(group[order[k] + 1])):
                served = np.uint32(client_of[entry])
                slope[served] -= cost_of[entry] < trial[served]

        for client in range(dual.size):
            if trial[client] >= cost_bound[client]:
                slope[client] = min(slope[client], 0.0)
        share, cross, norm = mixed(direction, slope, weight, memory)
        for i in range(fixed.size):
            mean_plan[i] *= 1 - share
        for k in range(count):
            mean_plan[order[k]] += share

        failures = 0 if value > best or norm == 0 else failures + 1
        step = next_step(step, failures, patience, iteration > 0 and cross >= 0)
        if failures == 0:
            best = value
            for client in range(dual.size):
                dual[client] = trial[client]
        if best > cutoff or norm == 0:
            break
        length = step * (target - best) / norm
        for client in range(dual.size):
            moved = dual[client] + length * weight[client] * direction[client]
            trial[client] = min(max(moved, cost[start[client]]), cost_bound[client])


@kernel
def savings(block: Floats, limit: Floats, weight: Floats) -> Floats:
    """Each column's sum of w_j (limit_j - c_ji)+."""
    total = np.zeros(block.shape[1])
    for row in range(block.shape[0]):
        most, share = limit[row], weight[row]
        for column in range(block.shape[1]):
            total[column] += share * max(most - block[row, column], 0.0)
    return total


@kernel
def lists_below(block: Floats, limit: Floats, sites: Ints) -> tuple[Ints, Ints, Floats]:
    """How many costs each row has below its limit, and their sites and costs, cheapest first."""
    lengths = np.zeros(block.shape[0], np.int64)
    for row in range(block.shape[0]):
        for value in block[row]:
            lengths[row] += value < limit[row]
    site, cost, done = np.empty(lengths.sum(), np.int32), np.empty(lengths.sum()), 0
    columns, values = np.empty(sites.size + 1, np.int64), np.empty(sites.size + 1)
    for row in range(block.shape[0]):
        count = 0
        for column in range(block.shape[1]):
            columns[count], values[count] = column, block[row, column]
            count += block[row, column] < limit[row]
        for k in np.argsort(values[:count]):
            site[done], cost[done], done = sites[columns[k]], values[k], done + 1
    return lengths, site, cost
