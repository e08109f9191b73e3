"""The method of multipliers, which solves the LP of a location problem by sweeps over the clients.

A fractional plan z responds to the sites' reduced costs r, the count's price included, as
z_i = clip(z_i' - r_i / T, 0, 1), where z' is the plan of the sweep before and T is the proximal
parameter. Each client in turn moves u_j to where its sites cheaper than u_j add up to 1. A large T
moves u far. A small T leaves little of r on the fractional sites, which is what L(u) loses.

The sweeps keep `pull`, which is T z' - r. Their accuracy matters only to speed, since L(u) is a
bound for any u.
"""

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.jit import int64, kernel, prefetch
from ...core.kernels import AHEAD, CACHED_ENTRIES
from .rows import Rows, carry_on, price_rows

LEAST_PROXIMAL = 1e-250  # below this, dividing by T could overflow

_GOLDEN = (
    0.618  # neighbouring clients move alike, so a sweep strides through the clients by this part
)
_SKIPPED_SWEEPS = 3  # sweeps that skip a client whose sites add up to nearly 1
_MOMENTUM = 0.6  # the count's price has to move all of u along, which single steps do too slowly
_COUNT_STEPS, _COUNT_ERROR = 6, 0.1  # the count's price is refined until it is off by so few sites
_LONG_STEP = 0.1  # from this far off, a step among tied sites could overshoot many times over
_AT_REST = 1e-9  # a client whose sites add up to within this of 1 stays where it is
_WORK_PER_ITEM = 16  # what a client or a site costs in a sweep, in list entries


@kernel
def _stride(count: int) -> int:
    """A step that visits all of `count` places, and never two near ones in a row."""
    for step in range(int64(_GOLDEN * count), 1, -1):
        divisor, remainder = count, step
        while remainder:
            divisor, remainder = remainder, divisor % remainder
        if divisor == 1:
            return step
    return 1


@kernel
def _sweep(
    start: Ints, site: Ints, cost: Floats, cost_bound: Floats,
    dual: Floats, reach: Ints, pull: Floats, proximal: float, skips: Ints, skip_within: float,
) -> int:  # fmt: skip
    """A Newton step for each client, along its list. `reach[j]` ends its entries below u_j.

    A client whose sites add up to within `skip_within` of 1 is left out of the next `skips` sweeps.
    """
    client, stride, work = 0, _stride(dual.size), 0
    soon, later = AHEAD * stride % max(dual.size, 1), 2 * AHEAD * stride % max(dual.size, 1)
    for _ in range(dual.size):
        client += stride
        client -= dual.size if client >= dual.size else 0
        if site.size > CACHED_ENTRIES:
            soon += stride - dual.size * (soon + stride >= dual.size)
            later += stride - dual.size * (later + stride >= dual.size)
            prefetch(start, later)
            prefetch(reach, later)
            prefetch(dual, later)
            prefetch(site, start[soon])
            prefetch(site, reach[soon])
            prefetch(cost, reach[soon] - 1)
            prefetch(cost, reach[soon] + 1)
        if skips[client]:
            skips[client] -= 1
            continue
        first, end, old = start[client], reach[client], dual[client]
        deficit, moving, price = proximal, 0, old
        for entry in range(np.uint64(first), np.uint64(end)):  # unsigned: no wrap-around test
            value = pull[np.uint32(site[entry])]
            deficit -= min(max(value, 0.0), proximal)
            moving += (value > 0) & (value < proximal)
        work += end - first + _WORK_PER_ITEM
        skips[client] = _SKIPPED_SWEEPS * (abs(deficit) < skip_within * proximal)
        if (
            abs(deficit) > _LONG_STEP * proximal
        ):  # try the step, and take the secant if it overshoots
            step, left = deficit / max(moving, 1), proximal
            for entry in range(np.uint64(first), np.uint64(end)):
                left -= min(max(pull[np.uint32(site[entry])] + step, 0.0), proximal)
            moving = max(moving, int64((deficit - left) / step))
        while deficit > _AT_REST * proximal:
            stop = cost[end] if end < start[client + 1] else cost_bound[client]
            if price + deficit / max(moving, 1) <= stop:
                price += deficit / max(moving, 1)
                break
            deficit, price = deficit - max(moving, 1) * (stop - price), stop
            if end == start[client + 1] or pull[site[end]] >= deficit:
                break
            value = pull[site[end]]
            pull[site[end]] += old - stop
            deficit, moving, end = deficit - max(value, 0.0), moving + (value > 0), end + 1
        while deficit < -_AT_REST * proximal and end > first:
            stop, value = cost[end - 1], pull[site[end - 1]]
            if price + deficit / max(moving, 1) >= stop:
                price += deficit / max(moving, 1)
                break
            deficit, price = deficit + max(moving, 1) * (price - stop), stop
            deficit += min(max(value + stop - old, 0.0), proximal)
            if deficit >= 0:
                break
            pull[site[end - 1]] += stop - old
            moving, end = moving - ((value > 0) & (value < proximal)), end - 1
        dual[client], reach[client] = price, end
        if price != old:
            for entry in range(np.uint64(first), np.uint64(end)):
                pull[np.uint32(site[entry])] += price - old
    return work


@kernel
def _count_step(pull: Floats, proximal: float, price: float, fewest: int, most: int) -> float:
    """The change of the count's price at which the plan keeps the count, by Newton's method.

    Sites that are just closed make it overshoot, so it stays between the steps that it has tried.
    """
    step, low, high = 0.0, -np.inf, np.inf
    for _ in range(_COUNT_STEPS):
        total, moving = 0.0, 0
        for value in pull:
            total += min(max(value - step, 0.0), proximal)
            moving += (value > step) & (value < proximal + step)
        above = price + step + (total - most * proximal) / max(moving, 1)
        below = price + step + (total - fewest * proximal) / max(moving, 1)
        new = max(above, 0.0) + min(below, 0.0) - price
        if abs(new - step) * max(moving, 1) <= _COUNT_ERROR * proximal:
            return new
        low, high = (step, high) if new > step else (low, step)
        step = new if low < new < high else (low + high) / 2
    return step


@kernel
def proximal_ascent(
    start: Ints, site: Ints, cost: Floats, cost_bound: Floats, fewest: int, most: int,
    rows: Rows | None, dual: Floats, reach: Ints, reduced: Floats, price: float, plan: Floats,
    initial: float, final: float, sweeps: int, skip_within: float,
) -> tuple[float, int]:  # fmt: skip
    """Sweep while T falls to `final`. `dual`, `plan` and row prices change in place.

    `reach` and `reduced` are as `evaluate` leaves them. Returns the count's price, and the work.
    """
    proximal, decay, work = initial, (final / initial) ** (1 / max(sweeps - 1, 1)), 0
    pull, rise = np.empty(plan.size), 0.0
    for i in range(plan.size):
        pull[i] = proximal * plan[i] - reduced[i] - price
    skips = np.empty(dual.size, np.int8)
    for client in range(dual.size):
        skips[client] = 0
    if rows is not None:
        steps, rises = np.zeros(rows.dual.size), np.zeros(rows.dual.size)
    for _ in range(sweeps):
        work += _sweep(
            start, site, cost, cost_bound, dual, reach, pull, proximal, skips, skip_within
        )
        work += dual.size + 2 * plan.size
        if rows is not None:
            price_rows(rows, pull, proximal, steps)
            work += 2 * rows.site.size
        step = _count_step(pull, proximal, price, fewest, most)
        rise = step + _MOMENTUM * rise * (step * rise > 0)
        for i in range(plan.size):
            value = min(max((pull[i] - step) / proximal, 0.0), 1.0)
            pull[i] += proximal * (decay * value - plan[i]) - rise
            plan[i] = value
        if rows is not None:
            carry_on(rows, pull, steps, rises, _MOMENTUM)
        proximal, price = decay * proximal, price + rise
    return price, work


@kernel
def centre(
    start: Ints, site: Ints, cost: Floats, cost_bound: Floats, dual: Floats, reduced: Floats
) -> None:
    """Move each u_j to the middle of its best values, given the others. L(u) cannot fall.

    Those values lie between the two least of c_ij + (r_i)+, where r leaves j out. Sites that tied
    by chance then get reduced costs of their own. `reduced` includes the count's price.
    """
    for client in range(dual.size):
        old, least, second = dual[client], cost_bound[client], cost_bound[client]
        for entry in range(start[client], start[client + 1]):
            if cost[entry] >= second:
                break
            value = cost[entry] + max(reduced[site[entry]] + max(old - cost[entry], 0.0), 0.0)
            least, second = min(least, value), min(second, max(least, value))
        dual[client] = new = (least + second) / 2
        for entry in range(start[client], start[client + 1]):
            if cost[entry] >= max(old, new):
                break
            reduced[site[entry]] += max(old - cost[entry], 0.0) - max(new - cost[entry], 0.0)
