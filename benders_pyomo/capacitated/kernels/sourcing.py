"""Kernels for single sourcing: propagation at a node, and local search for an assignment.

Tables have a row for each site. `allowed` marks the pairs that are not yet ruled out.
"""

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.jit import kernel
from ...core.kernels import CLOSED, FREE, OPEN
from .packing import Packing

_HEAVIER, _LIGHTER = 1.15, 0.8  # factors on the overload prices: if overfull, and if all fit


@kernel
def propagate(
    load: Floats, capacity: Floats, allowed: Bools, state: Ints, server: Ints, room: Floats
) -> bool:
    """Assign clients that have one site left, and forbid pairs that no longer fit.

    It fills in `server`, with -1 for a client that has a choice, and each site's `room`. Returns
    False if the node is infeasible.
    """
    server[:], room[:], changed = -1, capacity, True
    choices, last = np.zeros(load.size, np.int64), np.zeros(load.size, np.int64)
    while changed:
        changed, choices[:] = False, 0
        for i in range(state.size):
            for j in range(load.size):
                allowed[i, j] &= state[i] != CLOSED and (server[j] == i or load[j] <= room[i])
                choices[j] += allowed[i, j]
                last[j] = i if allowed[i, j] else last[j]
        for j in range(load.size):
            if server[j] < 0 and choices[j] <= 1:
                if choices[j] == 0 or load[j] > room[last[j]]:
                    return False
                server[j], state[last[j]], changed = last[j], OPEN, True
                room[last[j]] -= load[j]
    return True


@kernel
def packing_of(
    cost: Floats, load: Floats, fixed: Floats, fewest: int, most: int,
    allowed: Bools, state: Ints, server: Ints, room: Floats, late: Bools,
) -> Packing:  # fmt: skip
    """The rest of the problem, after `propagate`."""
    first, constant, size = np.zeros(state.size + 1, np.int64), 0.0, np.count_nonzero(allowed)
    client, costs = np.empty(size, np.int32), np.empty(size)
    for i in range(state.size):
        end = first[i]
        for j in range(load.size):
            if server[j] == i:
                constant += cost[i, j]
            elif allowed[i, j]:
                client[end], costs[end], end = j, cost[i, j], end + 1
        first[i + 1] = end
        if state[i] == OPEN:
            constant, fewest, most = constant + fixed[i], fewest - 1, most - 1
    free, waiting = np.nonzero(state == FREE)[0], np.nonzero(server < 0)[0]
    return Packing(
        first, client[: first[-1]], costs[: first[-1]], load, room, fixed, state.copy(), free,
        max(fewest, 0), min(most, free.size), constant, waiting, np.inf, late,
    )  # fmt: skip


@kernel
def _extra(price: float, room: float, load: float) -> float:
    """What this much more load adds to a site's charge for overload."""
    return price * (max(load - room, 0.0) - max(-room, 0.0))


@kernel
def _descend(
    cost: Floats, load: Floats, start: Ints, site: Ints, price: Floats, server: Ints, room: Floats,
    late: Bools,
) -> None:  # fmt: skip
    """Shift clients, and swap pairs of them, while the cost with the charges for overload falls."""
    head, after = np.empty(room.size, np.int64), np.empty(load.size, np.int64)
    for _ in range(load.size):
        head[:], moved = -1, False
        for j in range(load.size):
            after[j], head[server[j]] = head[server[j]], j
        for j in range(load.size):
            here = server[j]
            relief = _extra(price[here], room[here], -load[j]) - cost[here, j]
            best, target, partner = -1e-12 * abs(relief), -1, -1
            for there in site[start[j] : start[j + 1]]:
                if there == here or cost[there, j] + relief >= 0:  # swaps start at the gainer
                    continue
                change = cost[there, j] + relief + _extra(price[there], room[there], load[j])
                if change < best:
                    best, target, partner = change, there, -1
                k = head[there]
                while k >= 0:
                    change = cost[there, j] - cost[here, j] + cost[here, k] - cost[there, k]
                    change += _extra(price[there], room[there], load[j] - load[k])
                    change += _extra(price[here], room[here], load[k] - load[j])
                    if change < best and server[k] == there:
                        best, target, partner = change, there, k
                    k = after[k]
            if target >= 0:
                carried = load[j] - (load[partner] if partner >= 0 else 0.0)
                room[here], room[target] = room[here] + carried, room[target] - carried
                server[j], moved = target, True
                if partner >= 0:
                    server[partner] = here
        if not moved or late[0]:
            return


@kernel
def seek_assignment(
    cost: Floats, load: Floats, capacity: Floats, server: Ints, price: float, rounds: int,
    late: Bools,
) -> float:  # fmt: skip
    """Leave the best assignment found in `server`, and return its cost: infinite if none fits.

    Overload is allowed at a price for each site, which rises while that site is overfull
    (Yagiura, Ibaraki and Glover). An infinite cost forbids a pair. It ends once `late[0]` is set.
    """
    start, site = np.zeros(load.size + 1, np.int64), np.empty(cost.size, np.int64)
    for j in range(load.size):
        start[j + 1] = start[j]
        for i in range(capacity.size):
            site[start[j + 1]] = i
            start[j + 1] += cost[i, j] < np.inf
    trial, room, prices = server.copy(), capacity.copy(), np.full(capacity.size, price)
    for j in range(load.size):
        room[trial[j]] -= load[j]
    best = np.inf
    for _ in range(rounds):
        _descend(cost, load, start, site, prices, trial, room, late)
        total, fits = 0.0, room.min() >= 0
        for j in range(load.size):
            total += cost[trial[j], j]
        if fits and total < best:
            best, server[:] = total, trial
        if late[0]:
            break
        for i in range(capacity.size):
            prices[i] *= _LIGHTER if fits else _HEAVIER if room[i] < 0 else 1.0
    return best
