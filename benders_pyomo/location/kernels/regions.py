"""Splitting a location problem into regions, and finding where their plans disagree.

Take any multipliers u. A region sees client j if some site of the region is cheaper than
h_j = max(u_j, j's cheapest site outside), and j may pay h_j there instead of using a site. With
v(R) for what a plan costs in region R, less the u_j of the clients that R sees, every plan costs

    at least  sum_j u_j + sum_R v(R).

The two sides are equal unless some client is served twice below u_j, or truly pays more than h_j.

The open sites are divided among the regions by a multiple-choice knapsack.
"""

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.jit import int64, kernel
from ...core.kernels import indices

TRACE = 0.02  # less z than this is taken for the ascent's noise


@kernel
def root_of(parent: Ints, i: int) -> int:
    """The site that stands for i's group, in a forest of groups."""
    while parent[i] != i:
        parent[i] = parent[parent[i]]
        i = parent[i]
    return i


@kernel
def cells(start: Ints, site: Ints, cost: Floats, dual: Floats, plan: Floats) -> tuple[Ints, Ints]:
    """The smallest groups of sites that a fractional plan suggests, and each client's home site.

    Sites that share a client's service are in one group. An unused site joins the home of the
    client whom it saves most. No list may be empty.
    """
    group, home = indices(plan.size), np.empty(dual.size, np.int64)
    saving, nearest = np.full(plan.size, -np.inf), indices(plan.size)
    for client in range(dual.size):
        served = 0.0
        for entry in range(start[client], start[client + 1]):
            i = int64(site[entry])
            if served > 1 - 2 * TRACE or (served and cost[entry] > dual[client]):
                break
            if plan[i] > TRACE and served:
                group[root_of(group, i)] = root_of(group, home[client])
            if entry == start[client] or (plan[i] > TRACE and not served):
                home[client] = i
            served += plan[i] * (plan[i] > TRACE)
        for entry in range(start[client], start[client + 1]):
            if dual[client] - cost[entry] > saving[site[entry]]:
                saving[site[entry]], nearest[site[entry]] = (
                    dual[client] - cost[entry],
                    home[client],
                )
    for i in range(plan.size):
        if plan[i] <= TRACE:
            group[root_of(group, i)] = root_of(group, nearest[i])
    for i in range(plan.size):
        group[i] = root_of(group, i)
    return group, home


@kernel
def extract(
    start: Ints, site: Ints, cost: Floats, cost_bound: Floats,
    dual: Floats, clients: Ints, number: Ints,
) -> tuple[Ints, Ints, Floats, Floats, Ints]:  # fmt: skip
    """The lists of the region whose sites have a `number` of 0 or more, and the clients it sees."""
    room = 0
    for client in clients:
        room += start[client + 1] - start[client]
    new_start, seen = np.zeros(clients.size + 1, np.int64), np.empty(clients.size, np.int64)
    new_site, new_cost = np.empty(room, np.int32), np.empty(room)
    new_cost_bound, size, count = np.empty(clients.size), 0, 0
    for client in clients:
        limit = max(dual[client], cost_bound[client])
        for entry in range(start[client], start[client + 1]):
            if cost[entry] >= limit:
                break
            if number[site[entry]] < 0:
                limit = max(dual[client], cost[entry])
            else:
                new_site[size], new_cost[size], size = number[site[entry]], cost[entry], size + 1
        while size > new_start[count] and new_cost[size - 1] >= limit:
            size -= 1
        if size > new_start[count]:
            seen[count], new_cost_bound[count], new_start[count + 1] = client, limit, size
            count += 1
    return (
        new_start[: count + 1], new_site[:size].copy(), new_cost[:size].copy(),
        new_cost_bound[:count], seen[:count],
    )  # fmt: skip


@kernel
def flood(group: Ints, seeded: Bools, one: Ints, other: Ints) -> Ints:
    """Each site's region, once its group has been joined along these links, in their order.

    A link between two regions that both have a seed is skipped, and becomes a border.
    """
    region, rooted = group.copy(), np.zeros(group.size, np.bool_)
    for i in range(group.size):
        rooted[root_of(region, i)] |= seeded[i]
    for link in range(one.size):
        a, b = root_of(region, one[link]), root_of(region, other[link])
        if not (rooted[a] and rooted[b]):
            region[b], rooted[a] = a, rooted[a] | rooted[b]
    for i in range(group.size):
        region[i] = root_of(region, i)
    return region


@kernel
def disputes(
    start: Ints, site: Ints, cost: Floats, cost_bound: Floats,
    dual: Floats, home: Ints, region: Ints, plan: Bools,
) -> tuple[Ints, Ints]:  # fmt: skip
    """For each client that the regions undercharge in a plan, two sites across the border."""
    one, other, count = np.empty(dual.size, np.int64), np.empty(dual.size, np.int64), 0
    for client in range(dual.size):
        entry, end, charged = start[client], start[client + 1], np.inf
        one[count] = home[client]
        while entry < end and not plan[site[entry]]:
            if charged == np.inf and region[site[entry]] != region[home[client]]:
                other[count], charged = site[entry], max(dual[client], cost[entry])
            entry += 1
        disputed = charged < (cost[entry] if entry < end else cost_bound[client])
        for later in range(entry + 1, end):
            if disputed or cost[later] >= dual[client]:
                break
            if plan[site[later]] and region[site[later]] != region[site[entry]]:
                one[count], other[count], disputed = site[entry], site[later], True
        count += disputed
    return one[:count], other[:count]


@kernel
def cheapest_choice(first: Ints, count: Ints, cost: Floats, fewest: int, most: int) -> Ints:
    """One option from each range `first[r]:first[r + 1]`, for the least cost at a total count
    from `fewest` to `most`: a multiple-choice knapsack. Counts rise within a range.

    Returns the options, or nothing if no choice has such a count.
    """
    ranges, least, width = first.size - 1, 0, 1
    offset = np.zeros(ranges + 1, np.int64)
    for r in range(ranges):
        least, width = least + count[first[r]], width + count[first[r + 1] - 1] - count[first[r]]
        offset[r + 1] = offset[r] + width * (first[r + 1] - first[r] > 1)
    taken, best, reached = np.empty(offset[-1], np.int32), np.zeros(1), 1
    for r in range(ranges):
        if offset[r + 1] > offset[r]:
            ahead = np.full(offset[r + 1] - offset[r], np.inf)
            for option in range(first[r], first[r + 1]):
                more = count[option] - count[first[r]]
                for total in range(reached):
                    if best[total] + cost[option] < ahead[total + more]:
                        ahead[total + more] = best[total] + cost[option]
                        taken[offset[r] + total + more] = option
            best, reached = ahead, ahead.size
    end, chosen = -1, np.empty(ranges, np.int64)
    for total in range(max(fewest - least, 0), min(most - least + 1, reached)):
        end = total if best[total] < (np.inf if end < 0 else best[end]) else end
    if end < 0:
        return chosen[:0]
    for r in range(ranges - 1, -1, -1):
        chosen[r] = taken[offset[r] + end] if offset[r + 1] > offset[r] else first[r]
        end -= count[chosen[r]] - count[first[r]]
    return chosen
