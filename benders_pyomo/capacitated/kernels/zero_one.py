"""The 0/1 knapsack problem, over items that are sorted by profit per unit of weight."""

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.jit import kernel

_CELLS_PER_STEP = 100  # a depth-first step takes as long as so many cells of dynamic programming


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
    """An upper bound on the profit from sorted items, at least `least`, and the count in `best`.

    It runs the depth-first search of Horowitz and Sahni, and with integer weights switches to
    dynamic programming once that would have been faster. After `most_steps` it returns the LP
    bound.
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
