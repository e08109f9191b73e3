"""A node of the Lagrangian tree: a location problem of its own, with its bound.

Where costs are integers, the bound can also be computed without rounding error.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.jit import kernel
from ...core.kernels import OPEN, choose, evaluate, indices, shrink
from .multipliers import LEAST_PROXIMAL, proximal_ascent
from .rows import Rows, charged, copied, propagated, remaining, violation

_EXACT_FLOATS = 2.0**53  # floats hold every integer up to here
_SAFE_SUMS = 2.0**59  # half of what the checker adds up
_COARSEST = 2.0**50


class Node(NamedTuple):
    """The undecided sites, and their clients' lists. One without sites is a leaf: a single plan.

    Attributes:
        constant: What the decided sites and the clients without a list cost.
        sites, opened: The undecided sites, and those decided open, by their numbers at the root.
        dual, reduced, bound: Multipliers, their reduced costs, and L there, with the constant.
        plan, price, estimate: Estimates of the LP's plan, price of the count, and value.
        areas: How many branches above it asked for a site in some area.
        rows: Side constraints on the undecided sites, at the prices of `reduced` and `bound`.
    """

    start: Ints
    site: Ints
    cost: Floats
    cost_bound: Floats
    fixed: Floats
    fewest: int
    most: int
    constant: float
    sites: Ints
    opened: Ints
    dual: Floats
    reduced: Floats
    plan: Floats
    price: float
    bound: float
    estimate: float
    areas: int
    rows: Rows | None


class Effort(NamedTuple):
    """How much dual ascent a node gets.

    Attributes:
        sweeps, turns: The sweeps of one turn of the ascent, and the most turns.
        initial, final: A turn's first and last proximal parameter, in multiples of a given scale.
        decay: The factor on that scale after each turn.
        hope: A node gets another turn if its estimate, plus this many times the last turn's gain,
            reaches the cutoff.
        skip_within: A client whose sites add up to within this of 1 is skipped for a few sweeps.
    """

    sweeps: int
    turns: int
    initial: float
    final: float
    decay: float
    hope: float
    skip_within: float


@kernel
def _joined(values: Ints, more: Ints) -> Ints:
    joined = np.empty(values.size + more.size, np.int64)
    for k in range(joined.size):
        joined[k] = values[k] if k < values.size else more[k - values.size]
    return joined


@kernel
def restricted(node: Node, state: Ints, opening: Floats, gap: float, area: Ints) -> Node:
    """The child with these sites fixed, not yet bounded.

    Some site of `area` must be open too, unless it is empty.
    """
    state, area, possible = propagated(node.rows, state, area)
    room = np.empty(state.size)
    for i in range(state.size):
        room[i] = gap - opening[i]
    start, site, cost, cost_bound, clients, kept, paid = shrink(
        *node[:4], state, node.dual, room, gap, area
    )
    new_dual, constant = np.zeros(cost_bound.size), node.constant
    for k in range(clients.size):
        new_dual[k], paid[clients[k]] = min(node.dual[clients[k]], cost_bound[k]), 0.0
    for value in paid:
        constant += value
    opened, count = np.empty(state.size, np.int64), 0
    for i in range(state.size):
        if state[i] == OPEN:
            opened[count], count, constant = node.sites[i], count + 1, constant + node.fixed[i]
    fixed, plan, sites = np.empty(kept.size), np.empty(kept.size), np.empty(kept.size, np.int64)
    for k in range(kept.size):
        fixed[k], plan[k], sites[k] = node.fixed[kept[k]], node.plan[kept[k]], node.sites[kept[k]]
    return Node(
        start, site, cost, cost_bound, fixed, max(node.fewest - count, 0),
        min(node.most - count, kept.size) if possible else -1, constant, sites,
        _joined(node.opened, opened[:count]), new_dual, np.empty(kept.size), plan, node.price,
        node.bound, node.estimate, node.areas + (area.size > 0), remaining(node.rows, state, False),
    )  # fmt: skip


@kernel
def bounded(node: Node, cutoff: float, scale: float, effort: Effort) -> tuple[Node, int]:
    """Ascend in turns while that may prune the node. Returns the bounded node and the work.

    It keeps the best multipliers of any turn, and the last plan. The estimate is the Lagrangian's
    value at that plan, whose error is of second order where the bound's is of first.
    """
    start, site, cost, cost_bound, fixed, fewest, most, constant = node[:8]
    trial, trial_reduced, plan = node.dual.copy(), np.empty(fixed.size), node.plan.copy()
    dual, reduced, reach = node.dual, trial_reduced, start.copy()
    bound, estimate, price, work = np.inf, np.inf, node.price, site.size
    kept, rows, trial_rows = price, node.rows, copied(node.rows)
    for turn in range(effort.turns + 1 if fewest <= most else 0):
        paid, offset = charged(trial_rows, fixed)
        value, exact = evaluate(start, site, cost, paid, fewest, most, trial, reach, trial_reduced)
        estimate = value = value + (constant + offset)
        for i in range(fixed.size):
            estimate += plan[i] * (trial_reduced[i] + exact) - min(trial_reduced[i] + exact, 0.0)
        gain = value - bound if turn else np.inf
        if gain >= 0:
            bound, dual, reduced, kept = value, trial.copy(), trial_reduced.copy(), price
            rows = copied(trial_rows)
        if (
            bound > cutoff
            or turn == effort.turns
            or not (fixed.size and LEAST_PROXIMAL < scale < np.inf)
        ):
            break
        if turn and gain >= 0 and estimate + effort.hope * gain < cutoff:
            break
        price, spent = proximal_ascent(
            start, site, cost, cost_bound, fewest, most, trial_rows, trial, reach, trial_reduced,
            price, plan, effort.initial * scale, effort.final * scale, effort.sweeps,
            effort.skip_within,
        )  # fmt: skip
        scale, work = scale * effort.decay, work + spent
    return Node(
        start, site, cost, cost_bound, fixed, fewest, most, constant, node.sites, node.opened,
        dual, reduced, plan, kept, bound, estimate, node.areas, rows,
    ), work  # fmt: skip


@kernel
def rounded(node: Node) -> Bools:
    """The plan of the sites that are most open in the node's fractional one."""
    key, order = np.empty(node.plan.size), indices(node.plan.size)
    for i in range(key.size):
        key[i] = 0.5 - node.plan[i]
    plan = np.zeros(key.size, np.bool_)
    for k in range(choose(key, node.fewest, node.most, order)):
        plan[order[k]] = True
    return plan


@kernel
def leaf(node: Node, plan: Bools) -> Node:
    """A plan of a node's sites, as a leaf whose bound is its cost: infinite if it breaks a row."""
    start, site, cost, cost_bound = node[:4]
    total, opened, count = node.constant, np.empty(plan.size, np.int64), 0
    for i in range(plan.size):
        if plan[i]:
            opened[count], count, total = node.sites[i], count + 1, total + node.fixed[i]
    for client in range(cost_bound.size):
        entry = start[client]
        while entry < start[client + 1] and not plan[site[entry]]:
            entry += 1
        total += cost[entry] if entry < start[client + 1] else cost_bound[client]
    none, total = np.empty(0), np.inf if violation(node.rows, plan) else total
    return Node(
        np.zeros(1, np.int64), np.empty(0, np.int32), none, none, none, 0, 0, total,
        np.empty(0, np.int64), _joined(node.opened, opened[:count]),
        none, none, none, 0.0, total, total, 0, node.rows,
    )  # fmt: skip


@kernel
def _at_multiples(node: Node, unit: float) -> Node:
    """The node's exact bound, at multipliers that are multiples of a unit or cost bounds.

    A unit of 0 takes each client's least cost. The bound is -inf if the numbers are too large.
    """
    start, site, cost, cost_bound, fixed, fewest, most, constant = node[:8]
    dual, sums = np.empty(cost_bound.size), np.empty(fixed.size, np.int64)
    value, size = np.int64(min(constant, _SAFE_SUMS)), 0.0
    for i in range(fixed.size):
        sums[i], size = np.int64(fixed[i]), size + abs(fixed[i])
    for client in range(cost_bound.size):
        price = np.rint(node.dual[client] / unit) * unit if unit else cost[start[client]]
        dual[client] = price = min(price, cost_bound[client])
        value, entry = value + np.int64(price), start[client]
        while entry < start[client + 1] and cost[entry] < price:
            sums[site[entry]] -= np.int64(price - cost[entry])
            entry += 1
        size += abs(price) + (entry - start[client]) * (price - cost[start[client]])
    reduced, order, lowest = np.empty(fixed.size), indices(fixed.size), 0.0
    for i in range(fixed.size):
        reduced[i], lowest = sums[i], min(lowest, float(sums[i]))
    for k in range(choose(reduced, fewest, most, order) if fewest <= most else 0):
        value += sums[order[k]]
    bound = min(float(value), _EXACT_FLOATS) if fewest <= most else np.inf
    if size > _SAFE_SUMS or min(lowest, bound) < -_EXACT_FLOATS / 4:
        bound = -np.inf
    return Node(
        start, site, cost, cost_bound, fixed, fewest, most, constant, node.sites, node.opened,
        dual, reduced, node.plan, node.price, bound, node.estimate, node.areas, node.rows,
    )  # fmt: skip


@kernel
def exactly(node: Node, cutoff: float, loss: float) -> Node:
    """A bounded node with integer multipliers, and its exact bound.

    They are multiples of a power of two, and so are short to write. That power is as large as
    keeps the bound above the cutoff, or else loses at most the part `loss` of the gap to it.
    """
    room = abs(node.bound - cutoff)
    least = np.floor(cutoff) + 1 if node.bound > cutoff else node.bound - loss * room
    largest = abs(node.bound - least) / np.sqrt(1.0 + node.dual.size)
    unit = 2.0 ** np.floor(np.log2(min(max(largest, 1.0), _COARSEST)))
    while True:
        exact = _at_multiples(node, unit)
        if exact.bound >= least or unit == 0 or (unit == 1 and exact.bound > -np.inf):
            return exact
        unit = max(unit / 4, 1.0) if unit > 1 else 0.0
