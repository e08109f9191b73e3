"""Rearranging and shrinking the clients' sorted lists of sites."""

import numpy as np

from .jit import Floats, Ints, kernel

FREE, OPEN, CLOSED = 0, 1, -1


@kernel
def transpose(start: Ints, site: Ints, cost: Floats, n_sites: int) -> tuple[Ints, Ints, Floats]:
    """The same pairs grouped by site: where each site's group starts, its clients, their costs."""
    first = np.zeros(n_sites + 2, np.int64)
    for entry in range(site.size):
        first[site[entry] + 2] += 1
    for i in range(n_sites):
        first[i + 2] += first[i + 1]
    client_of, cost_of = np.empty(site.size, np.int32), np.empty(site.size)
    for client in range(start.size - 1):
        for entry in range(start[client], start[client + 1]):
            place = first[site[entry] + 1]
            first[site[entry] + 1] = place + 1
            client_of[place], cost_of[place] = client, cost[entry]
    return first[: n_sites + 1], client_of, cost_of


@kernel
def shrink(
    start: Ints,
    site: Ints,
    cost: Floats,
    horizon: Floats,
    state: Ints,
    dual: Floats,
    room: Floats,
    gap: float,
) -> tuple[Ints, Ints, Floats, Floats, Ints, Ints, Floats]:
    """The lists over the free sites, renumbered, without the pairs that no better plan uses.

    Serving j from i lifts the Lagrangian bound by (c_ij - u_j)+ more than opening i does, and
    `room[i]` is what is left of the `gap` after opening i. No horizon lies past an open site.
    Returns the four list arrays, the clients and sites that remain, and all the new horizons.
    """
    number, kept_sites = np.empty(state.size, np.int32), np.empty(state.size, np.int64)
    n_free = 0
    for i in range(state.size):
        number[i], kept_sites[n_free] = n_free, i
        n_free += state[i] == FREE
    new_start, kept = np.zeros(horizon.size + 1, np.int64), np.empty(horizon.size, np.int64)
    new_site, new_cost = np.empty(site.size, np.int32), np.empty(site.size)
    new_horizon, all_horizons = np.empty(horizon.size), np.empty(horizon.size)
    size = n_kept = 0
    for client in range(horizon.size):
        limit = min(horizon[client], dual[client] + gap)
        for entry in range(start[client], start[client + 1]):
            i = site[entry]
            if cost[entry] >= limit or state[i] == OPEN:
                limit = min(limit, cost[entry])
                break
            new_site[size], new_cost[size] = number[i], cost[entry]
            size += (state[i] == FREE) & (cost[entry] - dual[client] <= room[i])
        while size > new_start[n_kept] and new_cost[size - 1] >= limit:
            size -= 1
        all_horizons[client] = limit
        if size > new_start[n_kept]:
            kept[n_kept], new_horizon[n_kept], new_start[n_kept + 1] = client, limit, size
            n_kept += 1
    return (
        new_start[: n_kept + 1],
        new_site[:size].copy(),
        new_cost[:size].copy(),
        new_horizon[:n_kept],
        kept[:n_kept],
        kept_sites[:n_free],
        all_horizons,
    )
