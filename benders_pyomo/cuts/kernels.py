"""The assignment subproblem in closed form, and sampling the plans that survive some cuts.

Client j's sites are ``site[start[j]:start[j + 1]]``, sorted by ``cost``. Past its list, it can
be served at ``cost_bound[j]`` without any site.
"""

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.jit import kernel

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


@kernel
def walk(
    order: Ints,
    count: Ints,
    columns: Floats,
    offsets: Floats,
    fewest: int,
    most: int,
    draws: Floats,
) -> Floats:
    """Move each plan by random swaps and flips. Returns by how much each breaks its worst cut.

    Plan s opens the sites ``order[s, :count[s]]``, and survives if ``offsets + z @ columns <= 0``.
    A survivor takes any move to another survivor, which leaves a uniform sample uniform. Any
    other plan takes the moves that do not make it worse.
    """
    sites, cuts = order.shape[1], offsets.size
    worst, excess = np.empty(count.size), np.empty(cuts)
    for plan in range(count.size):
        own, level = order[plan], -np.inf
        for cut in range(cuts):
            excess[cut] = offsets[cut]
        for place in range(count[plan]):
            for cut in range(cuts):
                excess[cut] += columns[own[place], cut]
        for cut in range(cuts):
            level = max(level, excess[cut])
        for move in range(draws.shape[1]):
            size, draw = count[plan], draws[plan, move]
            if (fewest == most or move % 2 == 0) and 0 < size < sites:
                out, into = int(draw[0] * size), size + int(draw[1] * (sites - size))
                closes, opens = 1, 1
            else:
                place = int(draw[0] * sites)
                closes, opens = (1, 0) if place < size else (0, 1)
                out, into = (place, size - 1) if closes else (size, place)
            if not fewest <= size + opens - closes <= most:
                continue
            lost, gained = columns[own[out]], columns[own[into]]
            allowed, reached = max(level, 0.0), -np.inf
            for cut in range(cuts - 1, -1, -1):
                reached = max(reached, excess[cut] + opens * gained[cut] - closes * lost[cut])
                if reached > allowed:
                    break
            if reached <= allowed:
                for cut in range(cuts):
                    excess[cut] += opens * gained[cut] - closes * lost[cut]
                own[out], own[into] = own[into], own[out]
                count[plan], level = size + opens - closes, reached
        worst[plan] = level
    return worst


@kernel
def deepen(
    start: Ints,
    site: Ints,
    cost: Floats,
    low: Floats,
    high: Floats,
    opened: Floats,
    weight: Floats,
    dual: Floats,
    excess: Floats,
    width: float,
) -> None:
    """One pass of coordinate ascent on sum_s weight_s x_s / (width + |x_s|), in dual and x.

    x = `excess` is how far the cut lies above the incumbent value at each plan, and
    `opened[i, s]` is plan s's z_i. As the width shrinks, the sum counts the plans removed.
    Client j's part of x_s is u - sum_i (u - c_ij)+ z_i, so it is linear between the costs in its
    interval. Each step passes one of those costs, so it ends.
    """
    plans = excess.size
    trial, slope = np.empty(plans), np.empty(plans)
    for client in range(dual.size):
        price, held, entry, end = low[client], dual[client], start[client], start[client + 1]
        if price == high[client]:
            continue
        for plan in range(plans):
            trial[plan], slope[plan] = excess[plan] + price - held, 1.0
        for cheaper in range(entry, end):
            if cost[cheaper] >= held:
                break
            saved, z = held - max(cost[cheaper], price), opened[site[cheaper]]
            for plan in range(plans):
                trial[plan] += saved * z[plan]
        best = -np.inf
        while True:
            score = 0.0
            for plan in range(plans):
                score += weight[plan] * trial[plan] / (width + abs(trial[plan]))
            if score > best:
                best, dual[client] = score, price
                for plan in range(plans):
                    excess[plan] = trial[plan]
            if not price < high[client]:
                break
            while entry < end and cost[entry] <= price:
                z = opened[site[entry]]
                for plan in range(plans):
                    slope[plan] -= z[plan]
                entry += 1
            following = min(cost[entry], high[client]) if entry < end else high[client]
            for plan in range(plans):
                trial[plan] += slope[plan] * (following - price)
            price = following
