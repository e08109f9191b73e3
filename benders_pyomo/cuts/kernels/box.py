"""The assignment subproblem in closed form.

Client j's sites are ``site[start[j]:start[j + 1]]``, sorted by ``cost``. Past its list, it can
be served at ``cost_bound[j]`` without any site.
"""

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.jit import kernel

COVER_TOLERANCE = 1e-7


@kernel
def dual_box(
    start: Ints, site: Ints, cost: Floats, cost_bound: Floats, plan: Floats
) -> tuple[Floats, Floats, Floats]:
    """The optimal duals low <= u <= high, and each client's cost, at a possibly fractional plan.

    Accumulate z along a client's list: low is the cost at which the total reaches 1, and high
    the cost at which it exceeds 1. The client pays low - sum_i (low - c_i)+ z_i, or infinity if
    it cannot be served in full.
    """
    clients = cost_bound.size
    low, high, paid = np.empty(clients), np.empty(clients), np.empty(clients)
    for client in range(clients):
        first, end = start[client], start[client + 1]
        last_cost = cost_bound[client]
        if last_cost == np.inf:
            last_cost = cost[end - 1] if end > first else 0.0
        entry, total, spent = first, 0.0, 0.0
        while entry < end and total + plan[site[entry]] < 1 - COVER_TOLERANCE:
            total += plan[site[entry]]
            spent += plan[site[entry]] * cost[entry]
            entry += 1
        low[client] = cost[entry] if entry < end else last_cost
        served = entry < end or cost_bound[client] < np.inf
        paid[client] = spent + (1 - total) * low[client] if served else np.inf
        while entry < end and total + plan[site[entry]] <= 1 + COVER_TOLERANCE:
            total += plan[site[entry]]
            entry += 1
        high[client] = cost[entry] if entry < end else last_cost
    return low, high, paid


@kernel
def entries_below(start: Ints, site: Ints, cost: Floats, limit: Floats, counted: Bools) -> Ints:
    """How many of the `counted` sites each client has at a cost below its limit."""
    count = np.zeros(limit.size, np.int64)
    for client in range(limit.size):
        for entry in range(start[client], start[client + 1]):
            if cost[entry] >= limit[client]:
                break
            count[client] += counted[site[entry]]
    return count


@kernel
def cut_rows(start: Ints, site: Ints, cost: Floats, dual: Floats) -> tuple[Ints, Ints, Floats]:
    """Each client's coefficients -w_ij = -(u_j - c_ij)+, as the three arrays of a CSR matrix."""
    row_start = np.empty(dual.size + 1, np.int64)
    row_start[0] = 0
    for client in range(dual.size):
        entry = start[client]
        while entry < start[client + 1] and cost[entry] < dual[client]:
            entry += 1
        row_start[client + 1] = row_start[client] + entry - start[client]
    column, value = np.empty(row_start[-1], np.int32), np.empty(row_start[-1])
    for client in range(dual.size):
        shift = start[client] - row_start[client]
        for place in range(row_start[client], row_start[client + 1]):
            column[place] = site[place + shift]
            value[place] = cost[place + shift] - dual[client]
            if value[place] + dual[client] > cost[place + shift]:  # rounded up: too strong
                value[place] = np.nextafter(value[place], -np.inf)
    return row_start, column, value


@kernel
def reduced_costs(start: Ints, site: Ints, cost: Floats, fixed: Floats, dual: Floats) -> Floats:
    """The summed cut's coefficient of each site: f_i - sum_j (u_j - c_ij)+."""
    reduced = fixed.copy()
    for client in range(dual.size):
        price = dual[client]
        for entry in range(start[client], start[client + 1]):
            if cost[entry] >= price:
                break
            reduced[site[entry]] += cost[entry] - price
    return reduced
