"""The Lagrangian bound, which is the least value of a single Benders cut, and site fixing by it.

For multipliers u, every plan costs at least L(u) = sum_j u_j + min_z sum_i r_i z_i, where
r_i = f_i - sum_j (u_j - c_ij)+ and z opens from `fewest` to `most` sites.
"""

import numpy as np

from ..arrays import Floats, Ints
from ..jit import kernel
from .lists import CLOSED, FREE, OPEN

ROUNDING = 1e-15  # L(u) is a difference of sums that can be far larger than itself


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
