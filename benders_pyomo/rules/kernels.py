"""The inner loops of the rule `foresight`, over a list of the plans that come next."""

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.jit import kernel
from ..cuts.kernels import reduced_costs

_STEPS, _MOMENTUM = 8, 0.5  # of one ascent
_FIRST_STEP, _FIRST_WIDTH = 0.35, 0.2  # in units of the mean width of the box


@kernel
def paid_by_clients(
    start: Ints, site: Ints, cost: Floats, cost_bound: Floats, plans: Floats
) -> Floats:
    """The cost of each client's (a column) cheapest open site under each plan (a row)."""
    paid = np.empty((len(plans), cost_bound.size))
    for plan in range(len(plans)):
        for client in range(cost_bound.size):
            entry, end = start[client], start[client + 1]
            while entry < end and not plans[plan, site[entry]]:
                entry += 1
            paid[plan, client] = cost[entry] if entry < end else cost_bound[client]
    return paid


@kernel
def combine(factors: Floats, rows: np.ndarray, first: int) -> Floats:
    """``factors @ rows[:, first:]``, on one thread and with no copy of the rows."""
    total = np.zeros(rows.shape[1] - first)
    for row in range(factors.size):
        factor, values = factors[row], rows[row, first:]
        for column in range(total.size):
            total[column] += factor * values[column]
    return total


@kernel
def removable(
    row: Floats, limit: float, low: Floats, high: Floats, plans: Floats, paid: Floats, places: Ints
) -> Ints:
    """The places whose plans some cut of the box removes. That of `low` is ``row @ z <= limit``.

    At a plan, a cut gains from a client's dual until the dual reaches what the client pays there.
    """
    kept = np.empty(places.size, np.bool_)
    for index, plan in enumerate(places):
        highest = 0.0
        for site in range(row.size):
            highest += row[site] * plans[plan, site]
        for client in range(low.size):
            highest += min(max(paid[plan, client], low[client]), high[client]) - low[client]
        kept[index] = highest > limit
    return places[kept]


@kernel
def climb(
    start: Ints,
    site: Ints,
    cost: Floats,
    fixed: Floats,
    low: Floats,
    high: Floats,
    plans: Floats,
    weight: Floats,
    level: float,
    dual: Floats,
) -> None:
    """Projected gradient ascent, in `dual`, on the smoothed weight of the plans that it cuts off.

    A plan pulls hardest when the cut is near `level` there. The pull fades slowly if the plan
    survives, and fast if it is removed.
    """
    unit, velocity, opened = (high - low).mean(), np.zeros(dual.size), plans.T.copy()
    for step in range(_STEPS if unit > 0 else 0):
        pull = combine(reduced_costs(start, site, cost, fixed, dual), opened, 0)
        constant, width = dual.sum() - level, _FIRST_WIDTH * unit * (1 - 0.8 * step / _STEPS)
        for plan in range(pull.size):
            excess = (pull[plan] + constant) / width
            pull[plan] = weight[plan] / ((1 + excess**2) ** 2 if excess > 0 else 1 - excess)
        mean = combine(pull, plans, 0) / pull.sum()
        for client in range(dual.size):
            velocity[client] = _MOMENTUM * velocity[client] + 1
            for entry in range(start[client], start[client + 1]):
                if cost[entry] > dual[client] or cost[entry] >= high[client]:
                    break
                velocity[client] -= mean[site[entry]]
            moved = dual[client] + _FIRST_STEP * unit * (1 - step / _STEPS) * velocity[client]
            dual[client] = min(max(moved, low[client]), high[client])
