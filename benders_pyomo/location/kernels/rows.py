"""Side constraints on the open sites, such as a budget: their prices, and what they imply.

With a price y >= 0 on each row of A z <= b, no plan that keeps the rows costs more for paying
y (A z - b) on top. So the Lagrangian bound holds with f + y A for the fixed costs, at any prices.

A problem without such rows has None in their place. Numba then compiles its kernels without any of
this code, provided that the test for None is on an argument. A kernel returns that argument, and
not None itself, so that its result has one type.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.jit import kernel
from ...core.kernels import CLOSED, FREE, OPEN, transpose

_STEPS, _ERROR = 6, 0.02  # a row's price is refined until it is off by so few sites
_FLAT = 0.01  # where a row responds less than this, its step is tripled instead


class Rows(NamedTuple):
    """Row r has the entries `start[r]:start[r + 1]`. Its largest weight is near 1 in size.

    Attributes:
        limit: The most that a plan's weights may add up to. It allows for all rounding error.
        dual: The prices.
    """

    start: Ints
    site: Ints
    weight: Floats
    limit: Floats
    dual: Floats


class Columns(NamedTuple):
    """The same entries by site, with the rows' limits."""

    start: Ints
    row: Ints
    weight: Floats
    limit: Floats


def columns_of(rows: Rows | None, n_sites: int) -> Columns | None:
    return None if rows is None else Columns(*transpose(*rows[:3], n_sites), rows.limit)


@kernel
def violation_change(columns: Columns, excess: Floats, site: int, sign: float) -> float:
    """What opening a site adds to the violation, or closing it if the sign is -1."""
    change = 0.0
    for entry in range(columns.start[site], columns.start[site + 1]):
        before = excess[columns.row[entry]]
        change += max(before + sign * columns.weight[entry], 0.0) - max(before, 0.0)
    return change


@kernel
def shifted(columns: Columns, excess: Floats, site: int, sign: float) -> float:
    """The same, and each row's `excess` over its limit follows."""
    change = violation_change(columns, excess, site, sign)
    for entry in range(columns.start[site], columns.start[site + 1]):
        excess[columns.row[entry]] += sign * columns.weight[entry]
    return change


@kernel
def copied(rows: Rows | None) -> Rows | None:
    """The same rows, with prices that can change on their own."""
    if rows is None:
        return rows
    return Rows(rows.start, rows.site, rows.weight, rows.limit, rows.dual.copy())


@kernel
def charged(rows: Rows | None, fixed: Floats) -> tuple[Floats, float]:
    """The fixed costs with the rows' prices, and the constant that goes with them."""
    if rows is None:
        return fixed, 0.0
    start, site, weight, limit, dual = rows
    prices, constant = fixed.copy(), 0.0
    for row in range(limit.size):
        if dual[row] > 0:
            constant -= dual[row] * limit[row]
            for entry in range(start[row], start[row + 1]):
                prices[site[entry]] += dual[row] * weight[entry]
    return prices, constant


@kernel
def violation(rows: Rows | None, plan: Bools) -> float:
    """The sum of the amounts by which a plan passes the limits."""
    total = 0.0
    if rows is not None:
        start, site, weight, limit, _ = rows
        for row in range(limit.size):
            excess = -limit[row]
            for entry in range(start[row], start[row + 1]):
                excess += weight[entry] * plan[site[entry]]
            total += max(excess, 0.0)
    return total


@kernel
def propagated(rows: Rows | None, given: Ints, area: Ints) -> tuple[Ints, Ints, bool]:
    """The sites' states with all that single rows then force, and whether any plan is left.

    Some site of the `area` must open, unless it is empty. What is left of it is returned between.
    """
    if rows is None:
        return given, area, True
    (start, site, weight, limit, _), state, changed = rows, given.copy(), True
    while changed:
        changed = False
        for row in range(limit.size):
            room = limit[row]
            for entry in range(start[row], start[row + 1]):
                own = state[site[entry]]
                room -= weight[entry] * (own == OPEN or (own == FREE and weight[entry] < 0))
            if room < 0:
                return state, area[:0], False
            for entry in range(start[row], start[row + 1]):
                if state[site[entry]] == FREE and abs(weight[entry]) > room:
                    state[site[entry]], changed = CLOSED if weight[entry] > 0 else OPEN, True
    left, count = area.copy(), 0
    for i in area:
        if state[i] == OPEN:
            return state, area[:0], True
        left[count], count = i, count + (state[i] == FREE)
    return state, left[:count], count > 0 or area.size == 0


@kernel
def remaining(rows: Rows | None, state: Ints, keep_empty: bool) -> Rows | None:
    """The rows over the free sites, renumbered. One that no plan can break is dropped or empty."""
    if rows is None:
        return rows
    start, site, weight, limit, dual = rows
    number, n_free = np.empty(state.size, np.int32), 0
    for i in range(state.size):
        number[i], n_free = n_free, n_free + (state[i] == FREE)
    new_start, new_site = np.empty(start.size, np.int64), np.empty(site.size, np.int32)
    new_weight, new_limit, new_dual = np.empty(site.size), limit.copy(), dual.copy()
    new_start[0] = size = kept = 0
    for row in range(limit.size):
        room, most = limit[row], 0.0
        for entry in range(start[row], start[row + 1]):
            room -= weight[entry] * (state[site[entry]] == OPEN)
            if state[site[entry]] == FREE:
                new_site[size], new_weight[size] = number[site[entry]], weight[entry]
                size, most = size + 1, most + max(weight[entry], 0.0)
        new_limit[kept], new_dual[kept] = room, dual[row]
        if most <= room:
            size, new_limit[kept], new_dual[kept] = new_start[kept], 0.0, 0.0
        if most > room or keep_empty:
            new_start[kept + 1], kept = size, kept + 1
    return Rows(
        new_start[: kept + 1], new_site[:size], new_weight[:size], new_limit[:kept], new_dual[:kept]
    )


@kernel
def _raise_price(rows: Rows, row: int, step: float, pull: Floats) -> None:
    rows.dual[row] = max(rows.dual[row] + step, 0.0)
    for entry in range(rows.start[row], rows.start[row + 1]):
        pull[rows.site[entry]] -= step * rows.weight[entry]


@kernel
def price_rows(rows: Rows, pull: Floats, proximal: float, steps: Floats) -> None:
    """Move each price to where the fractional plan keeps its row, and note the steps.

    `pull` and the proximal parameter are those of the method of multipliers.
    """
    start, site, weight, limit, dual = rows
    for row in range(limit.size):
        step, low, high = 0.0, -np.inf, np.inf
        for _ in range(_STEPS):
            excess, slope = -limit[row] * proximal, 0.0
            for entry in range(start[row], start[row + 1]):
                value = pull[site[entry]] - step * weight[entry]
                excess += weight[entry] * min(max(value, 0.0), proximal)
                slope += weight[entry] ** 2 * ((value > 0) & (value < proximal))
            change = excess / slope if slope > _FLAT else excess + np.sign(excess) * 2 * abs(step)
            new = max(step + change, -dual[row])
            low, high = (step, high) if excess > 0 else (low, step)
            if new == step or (abs(excess) <= _ERROR * proximal):
                step = new
                break
            step = new if low < new < high else (low + high) / 2
        steps[row] = step
        if step:
            _raise_price(rows, row, step, pull)


@kernel
def carry_on(rows: Rows, pull: Floats, steps: Floats, rises: Floats, momentum: float) -> None:
    """Add a part of each price's last rise to its step, if both go the same way."""
    for row in range(steps.size):
        more = max(momentum * rises[row] * (steps[row] * rises[row] > 0), -rows.dual[row])
        rises[row] = steps[row] + more
        if more:
            _raise_price(rows, row, more, pull)


@kernel
def clique_cover(start: Ints, other: Ints) -> tuple[Ints, Ints]:
    """Maximal cliques that together hold every edge of a graph: where each starts, and its sites.

    Each grows from an edge that none holds yet, by the site that adds the most such edges.
    """
    size = start.size - 1
    held, first, members = np.zeros(other.size, np.bool_), [0], [0 for _ in range(0)]
    links, new = np.zeros(size, np.int64), np.zeros(size, np.int64)
    for seed in range(size):
        near = other[start[seed] : start[seed + 1]]
        while not held[start[seed] : start[seed + 1]].all():
            joining = seed
            while joining >= 0:
                members.append(joining)
                for edge in range(start[joining], start[joining + 1]):
                    links[other[edge]] += 1
                    new[other[edge]] += not held[edge]
                joining = -1
                for i in near:
                    if links[i] == len(members) - first[-1] and (
                        joining < 0 or new[i] > new[joining]
                    ):
                        joining = i
            clique = members[first[-1] :]
            for i in clique:
                links[i] = -1
            for i in clique:
                for edge in range(start[i], start[i + 1]):
                    held[edge] |= links[other[edge]] < 0
            for i in clique:
                for j in other[start[i] : start[i + 1]]:
                    links[j] = new[j] = 0
            first.append(len(members))
    return np.array(first), np.array(members)
