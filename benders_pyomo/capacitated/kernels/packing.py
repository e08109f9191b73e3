"""The Lagrangian bound of single sourcing, in which each site packs a 0/1 knapsack.

For multipliers u, every solution costs at least L(u) = sum_j u_j + min_z sum_i (f_i - K_i(u)) z_i,
where K_i is the largest sum_j (u_j - c_ij) over the sets of clients that fit in site i (Holmberg,
Ronnqvist and Yuan). With fractional knapsacks, this would be the bound of split service.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.jit import kernel, optimised_alone
from ...core.kernels import CLOSED, FREE, OPEN, ROUNDING, choose, mixed, next_step, penalties

_CELLS_PER_STEP = 100  # a depth-first step takes as long as so many cells of dynamic programming

_STEPS, _FIXING_STEPS = 4000, 60  # of a knapsack's search: for a bound, and to forbid one pair


@kernel
def inserted(
    new: int, gain: float, load: float, count: int, item: Ints, profit: Floats, weight: Floats
) -> int:
    """Insert an item if it has a profit, keeping the items sorted. Returns their new number."""
    if not gain > 0:
        return count
    place = count
    while place and profit[place - 1] * load < gain * weight[place - 1]:
        item[place], profit[place] = item[place - 1], profit[place - 1]
        weight[place], place = weight[place - 1], place - 1
    item[place], profit[place], weight[place] = new, gain, load
    return count + 1


@kernel
def _tabulated(
    profit: Floats, weight: Floats, count: int, room: int, least: float, best: Ints
) -> tuple[float, int]:
    """Like `knapsack`, for integer weights, by dynamic programming over the capacity (Bellman)."""
    table = np.empty((count + 1, room + 1))
    table[0] = 0.0
    for item in range(count):
        before, after, size = table[item], table[item + 1], min(int(weight[item]), room + 1)
        for used in range(np.uint64(size)):
            after[used] = before[used]
        for rest in range(np.uint64(room + 1 - size)):  # unsigned: no wrap-around test
            place = rest + np.uint64(size)
            after[place] = max(before[place], before[rest] + profit[item])
    value, chosen = table[count, room], 0
    for item in range(count - 1, -1, -1):
        if table[item + 1, room] > table[item, room]:
            best[chosen], chosen, room = item, chosen + 1, room - int(weight[item])
    return max(value, least), chosen


@kernel
def knapsack(
    profit: Floats, weight: Floats, count: int, room: float,
    least: float, most_steps: int, path: Ints, best: Ints,
) -> tuple[float, int]:  # fmt: skip
    """An upper bound on the profit of a 0/1 knapsack, at least `least`, and the count in `best`.

    The items are sorted by profit per unit of weight. It runs the depth-first search of Horowitz
    and Sahni, and with integer weights switches to dynamic programming once that would have been
    faster. After `most_steps` it returns the LP bound.
    """
    value, depth, item, chosen, relaxed, steps = 0.0, 0, 0, 0, -np.inf, 0
    cells, integer_room = count * (room + 1), int(min(room, 1e15))
    for load in weight[:count]:
        cells = cells if load == np.floor(load) else np.inf
    while steps < most_steps:
        if steps * _CELLS_PER_STEP > cells:
            return _tabulated(profit, weight, count, integer_room, least, best)
        end, more, left = item, 0.0, room
        while end < count and weight[end] <= left:
            more, left, end = more + profit[end], left - weight[end], end + 1
        bound = value + more + (profit[end] * left / weight[end] if end < count else 0.0)
        relaxed, steps = max(relaxed, bound), steps + 1
        if bound > least:
            for taken in range(item, end):
                path[depth], depth = taken, depth + 1
            value, room, item = value + more, left, end + 1
            while item < count and weight[item] > room:
                item += 1
            if item < count:
                continue
            if value > least:
                least, chosen = value, depth
                for k in range(depth):
                    best[k] = path[k]
        if depth == 0:
            return least, chosen
        depth -= 1
        item = path[depth] + 1
        value, room = value - profit[item - 1], room + weight[item - 1]
    return max(relaxed, least), chosen


class Pace(NamedTuple):
    """The volume algorithm's first step, a new subgradient's largest weight, and its limits."""

    step: float
    memory: float
    patience: int
    iterations: int


class Packing(NamedTuple):
    """The problem that remains at a node.

    Site i may take ``client[first[i]:first[i + 1]]``, at `cost`.

    Attributes:
        room: Each site's remaining capacity.
        free: The sites that are undecided, of which `fewest` to `most` may open.
        constant: What the open sites and the clients that have only one site cost.
        waiting: The clients that still have a choice of sites.
        spare: If finite, the most capacity of free sites that may be closed. It replaces the
            counts.
        late: A flag that another thread sets at the time limit. Work then ends soon, with bounds
            that are weaker but still valid.
    """

    first: Ints
    client: Ints
    cost: Floats
    load: Floats
    room: Floats
    fixed: Floats
    state: Ints
    free: Ints
    fewest: int
    most: int
    constant: float
    waiting: Ints
    spare: float
    late: Bools


@optimised_alone
@kernel
def _sorted_items(
    node: Packing, site: int, dual: Floats, entry: Ints, profit: Floats, weight: Floats
) -> int:
    """Fill the arrays with the entries of a site that have a profit, and return their number."""
    count, clients, costs, load = 0, node.client, node.cost, node.load
    for own in range(node.first[site], node.first[site + 1]):
        gain = dual[clients[own]] - costs[own]
        if gain > 0:
            count = inserted(own, gain, load[clients[own]], count, entry, profit, weight)
    return count


@kernel
def _cheapest_plan(node: Packing, reduced: Floats, spare: float, plan: Bools) -> float:
    """A bound on the least sum of the free sites' `reduced` costs. It marks them in the plan.

    With `spare` room, the sites to close are a knapsack too.
    """
    order, value = np.arange(reduced.size), 0.0
    for i in range(plan.size):
        plan[i] = node.state[i] == OPEN or (node.state[i] == FREE and spare < np.inf)
    if spare == np.inf:
        for k in order[: choose(reduced, node.fewest, node.most, order)]:
            plan[node.free[k]], value = True, value + reduced[k]
        return value
    item, path, best = np.empty((3, reduced.size), np.int64)
    (profit, weight), count = np.empty((2, reduced.size)), 0
    for k, i in enumerate(node.free):
        value += reduced[k] - 4 * ROUNDING * abs(reduced[k])
        count = inserted(i, reduced[k], node.room[i], count, item, profit, weight)
    saved, closed = knapsack(profit, weight, count, spare, 0.0, _STEPS, path, best)
    for k in best[:closed]:
        plan[item[k]] = False
    return value - saved


@kernel
def _evaluate(
    node: Packing, dual: Floats, every: bool, gain: Floats, plan: Bools, packed: Ints, sizes: Ints
) -> float:
    """L(u). It fills in each site's K, the plan, and from `first[i]` on the entries that i packs.

    Unless `every` site is asked for, one that stays closed may get only a bound on its K.
    """
    entry, path, best = np.empty((3, dual.size), np.int64)
    profit, weight = np.empty((2, dual.size))
    for i in range(gain.size):
        total = 0.0
        for own in range(np.uint64(node.first[i]), np.uint64(node.first[i + 1])):
            total += max(dual[np.uint32(node.client[own])] - node.cost[own], 0.0)
        gain[i], sizes[i] = total, -1
    reduced, refined = np.empty(node.free.size), True
    while refined:
        for k, i in enumerate(node.free):
            reduced[k] = node.fixed[i] - gain[i]
        value, refined = node.constant + _cheapest_plan(node, reduced, node.spare, plan), False
        for i in range(plan.size):
            if (plan[i] or every) and sizes[i] < 0 and not node.late[0]:
                count, refined = _sorted_items(node, i, dual, entry, profit, weight), True
                gain[i], sizes[i] = knapsack(
                    profit, weight, count, node.room[i], 0.0, _STEPS, path, best
                )
                for k in range(sizes[i]):
                    packed[node.first[i] + k] = entry[best[k]]
    for j in node.waiting:
        value += dual[j] - ROUNDING * abs(dual[j])
    for i in range(plan.size):
        value -= gain[i] * ((node.state[i] == OPEN) + 4 * ROUNDING * plan[i])
    return value


@kernel
def ascend(
    node: Packing, dual: Floats, scale: Floats, share: Floats, opening: Floats,
    target: float, cutoff: float, pace: Pace,
) -> float:  # fmt: skip
    """Improve `dual` in place by the volume algorithm, and return its L.

    `share` and `opening` become running means of each entry's x and of each site's z. Steps go
    towards `target`, and are scaled for each client by `scale`.
    """
    trial, slope, direction = dual.copy(), np.zeros(dual.size), np.zeros(dual.size)
    gain, plan = np.empty(opening.size), np.zeros(opening.size, np.bool_)
    packed, sizes = np.empty(share.size, np.int64), np.empty(opening.size, np.int64)
    best, failures, (step, memory, patience, iterations) = -np.inf, 0, pace
    for iteration in range(iterations + 1):
        value = _evaluate(node, trial, False, gain, plan, packed, sizes)
        for j in node.waiting:
            slope[j] = 1.0
        for i in range(plan.size):
            for k in range(node.first[i], node.first[i] + sizes[i] * plan[i]):
                slope[node.client[packed[k]]] -= 1.0
        part, cross, norm = mixed(direction, slope, scale, memory)
        for own in range(share.size):
            share[own] *= 1 - part
        for i in range(plan.size):
            opening[i] += part * (plan[i] - opening[i])
            for k in range(node.first[i], node.first[i] + sizes[i] * plan[i]):
                share[packed[k]] += part
        failures = 0 if value > best else failures + 1
        step = next_step(step, failures, patience, iteration > 0 and cross >= 0)
        if value > best:
            best = value
            for j in node.waiting:
                dual[j] = trial[j]
        if best > cutoff or norm == 0 or node.late[0]:
            break
        for j in node.waiting:
            trial[j] = dual[j] + step * (target - best) / norm * scale[j] * direction[j]
    return best


@kernel
def _penalties(node: Packing, reduced: Floats, plan: Bools) -> tuple[Floats, Floats]:
    """By how much L(u) rises when each free site is forced open, and when it is forced closed."""
    if node.spare == np.inf:
        return penalties(reduced, node.fewest, node.most)
    least = _cheapest_plan(node, reduced, node.spare, plan)
    opening, closing = np.zeros(reduced.size), np.full(reduced.size, np.inf)
    for k, i in enumerate(node.free):
        own, reduced[k] = reduced[k], 0.0
        opening[k] = own + _cheapest_plan(node, reduced, node.spare, plan) - least
        if node.room[i] <= node.spare:
            closing[k] = _cheapest_plan(node, reduced, node.spare - node.room[i], plan) - least
        reduced[k] = own
    return opening, closing


@kernel
def fix(node: Packing, dual: Floats, cutoff: float, allowed: Bools, state: Ints) -> None:
    """Decide the sites, and forbid the pairs, whose other choice would lift L(u) past the cutoff.

    Sending j to i makes K_i at most u_j - c_ij, plus the knapsack in the room that j leaves.
    """
    gain, plan = np.empty(state.size), np.zeros(state.size, np.bool_)
    packed, sizes = np.empty(node.cost.size, np.int64), np.empty(state.size, np.int64)
    gap = cutoff - _evaluate(node, dual, True, gain, plan, packed, sizes)
    reduced, spent = np.empty(node.free.size), np.zeros(state.size)
    for k, i in enumerate(node.free):
        reduced[k] = node.fixed[i] - gain[i]
    opening, closing = _penalties(node, reduced, plan)
    for k, i in enumerate(node.free):
        state[i] = OPEN if closing[k] > gap else CLOSED if opening[k] > gap else FREE
        spent[i] = opening[k]
    entry, path, best = np.empty((3, dual.size), np.int64)
    profit, weight = np.empty((2, dual.size))
    for i in range(state.size):
        if node.late[0]:
            return
        count = _sorted_items(node, i, dual, entry, profit, weight)
        for own in range(node.first[i], node.first[i + 1] if state[i] != CLOSED else 0):
            j = node.client[own]
            lack = gain[i] * (1 - 8 * ROUNDING) - (gap - spent[i]) - (dual[j] - node.cost[own])
            if lack > 0:
                room, least = node.room[i] - node.load[j], lack * (1 - 1e-12)
                hopeless = lack > gain[i] * (1 + 8 * ROUNDING)
                allowed[i, j] = not hopeless and (
                    knapsack(profit, weight, count, room, least, _FIXING_STEPS, path, best)[0]
                    > least
                )
