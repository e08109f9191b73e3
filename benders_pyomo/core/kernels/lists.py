"""Rearranging and shrinking the clients' sorted lists of sites."""

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints
from ..jit import kernel

FREE, OPEN, CLOSED = 0, 1, -1


def transpose(start: Ints, site: Ints, cost: Floats, n_sites: int) -> tuple[Ints, Ints, Floats]:
    """The same pairs grouped by site: where each site's group starts, its clients, their costs."""
    if site.size < 2**31:  # or SciPy would copy `site` to 64 bits
        start = start.astype(np.int32)
    by_site = sparse.csr_array((cost, site, start), shape=(start.size - 1, n_sites)).tocsc()
    return (
        by_site.indptr.astype(np.int64),
        by_site.indices.astype(np.int32, copy=False),
        by_site.data,
    )


@kernel
def shrink(
    start: Ints, site: Ints, cost: Floats, cost_bound: Floats,
    state: Ints, dual: Floats, room: Floats, gap: float, area: Ints,
) -> tuple[Ints, Ints, Floats, Floats, Ints, Ints, Floats]:  # fmt: skip
    """The lists over the free sites, renumbered, without the pairs that no better plan uses.

    Serving j from i raises the Lagrangian bound by (c_ij - u_j)+ more than opening i does, and
    `room[i]` is what is left of the `gap` after opening i. No list goes past an open site.
    If `area` has sites, all of them free, there is one more client, with u = 0. It pays nothing
    there and the entire gap elsewhere, so every better plan opens one of them.

    Returns the four list arrays, the clients and sites that remain, and every client's cost bound.
    """
    number, kept_sites = np.empty(state.size, np.int32), np.empty(state.size, np.int64)
    n_free, entries = 0, site.size + area.size
    for i in range(state.size):
        number[i], kept_sites[n_free] = n_free, i
        n_free += state[i] == FREE
    new_start, kept = np.empty(cost_bound.size + 2, np.int64), np.empty(cost_bound.size, np.int64)
    new_site, new_cost = np.empty(entries, np.int32), np.empty(entries)
    new_cost_bound, all_cost_bounds = np.empty(cost_bound.size + 1), np.empty(cost_bound.size)
    new_start[0] = size = n_kept = 0
    for client in range(cost_bound.size):
        price = dual[client]
        limit = min(cost_bound[client], price + gap)
        for entry in range(np.uint64(start[client]), np.uint64(start[client + 1])):
            own = np.uint32(site[entry])  # unsigned: no wrap-around test
            if cost[entry] >= limit or state[own] == OPEN:
                limit = min(limit, cost[entry])
                break
            new_site[np.uint64(size)], new_cost[np.uint64(size)] = number[own], cost[entry]
            size += (state[own] == FREE) & (cost[entry] - price <= room[own])
        while size > new_start[n_kept] and new_cost[size - 1] >= limit:
            size -= 1
        all_cost_bounds[client] = limit
        if size > new_start[n_kept]:
            kept[n_kept], new_cost_bound[n_kept], new_start[n_kept + 1] = client, limit, size
            n_kept += 1
    for i in area:
        new_site[size], new_cost[size], size = number[i], 0.0, size + 1
    new_cost_bound[n_kept], new_start[n_kept + 1], n_lists = gap, size, n_kept + (area.size > 0)
    new_site, new_cost = new_site[:size], new_cost[:size]
    if 2 * size < entries:  # copying takes as long as all the rest, so only to free much memory
        new_site, new_cost = new_site.copy(), new_cost.copy()
    return (
        new_start[: n_lists + 1], new_site, new_cost, new_cost_bound[:n_lists],
        kept[:n_kept], kept_sites[:n_free], all_cost_bounds,
    )  # fmt: skip
