"""A sample of the plans that survive some cuts, and the ascent that cuts off most of it."""

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.jit import kernel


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
