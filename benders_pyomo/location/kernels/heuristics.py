"""Local search for a better plan, and the best mixture of two plans.

The local search opens, closes and swaps sites (Whitaker; Resende and Werneck). It keeps each
client's two cheapest open sites and each open site's loss on closing, and no table of site pairs. A
client with no open site in its list pays its cost bound.

The mixture is a partition crossover (Whitley, Hains and Howe). The sites in which two plans differ
fall into groups that share no client. Each group can take either plan's side on its own, so two
plans that go wrong in different places give a better one.
"""

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.jit import int64, kernel
from ...core.kernels import indices
from .regions import cheapest_choice, root_of
from .rows import Columns, shifted, violation_change

NONE, STALE = -1, -2
_BLOCK = 256  # sites per cached minimum: larger blocks are fewer to scan, and slower to refresh
_MANY_OPEN = 100  # from so many sites, those far from all moves are skipped (don't-look bits)


@kernel
def _reassign(
    client: int, start: Ints, site: Ints, cost: Floats, cost_bound: Floats,
    plan: Bools, server: Ints, first: Floats, second: Floats, loss: Floats, block_best: Ints,
    known: Floats,
) -> None:  # fmt: skip
    """Find a client's two cheapest open sites afresh, and move its part of the losses."""
    loss[server[client]] -= second[client] - first[client]
    block_best[server[client] // _BLOCK] = STALE
    server[client], first[client], second[client] = NONE, cost_bound[client], cost_bound[client]
    for entry in range(start[client], start[client + 1]):
        known[site[entry]] = -np.inf
        if plan[site[entry]]:
            if server[client] != NONE:
                second[client] = cost[entry]
                break
            server[client], first[client] = site[entry], cost[entry]
    loss[server[client]] += second[client] - first[client]
    block_best[server[client] // _BLOCK] = STALE


@kernel
def _cheapest_to_close(plan: Bools, loss: Floats, block_best: Ints) -> int:
    """The open site with the least loss. `block_best` remembers it for each block of sites."""
    best = NONE
    for block in range(block_best.size):
        if block_best[block] == STALE:
            block_best[block] = NONE
            for i in range(block * _BLOCK, min((block + 1) * _BLOCK, plan.size)):
                if plan[i] and (block_best[block] == NONE or loss[i] < loss[block_best[block]]):
                    block_best[block] = i
        if block_best[block] != NONE and (best == NONE or loss[block_best[block]] < loss[best]):
            best = block_best[block]
    return best


@kernel
def local_search(
    start: Ints, site: Ints, cost: Floats, cost_bound: Floats,
    group: Ints, client_of: Ints, cost_of: Floats,
    fixed: Floats, fewest: int, most: int, plan: Bools, order: Ints, epsilon: float, effort: int,
    columns: Columns | None = None, penalty: float = 0.0,
) -> bool:  # fmt: skip
    """Improve a plan of `fewest` to `most` sites in place, and say whether it is done.

    Sites are tried in `order`, cyclically, until none gains more than `epsilon` or `effort`
    pairs have been looked at. Each move uses up effort, so it ends even if rounding makes moves
    go in a circle. Opening i and closing r changes the cost by
    f_i - sum_j (first_j - c_ij)+ + loss_r - sum_{j served by r} (second_j - max(c_ij, first_j))+.

    Under side constraints, each unit by which a plan breaks them costs the `penalty`.
    """
    clients, slots = cost_bound.size, plan.size + 1  # the last slot is NONE's
    server, first, second = np.empty(clients, np.int64), np.empty(clients), np.empty(clients)
    loss, recovered, touched = np.empty(slots), np.empty(slots), np.empty(clients + 1, np.int64)
    block_best = np.empty(plan.size // _BLOCK + 1, np.int64)
    known = np.empty(plan.size)  # what opening a site cost, unless its clients have moved since
    tables, count = (server, first, second, loss, block_best, known), 0
    loss[NONE], recovered[NONE], block_best[-1] = 0.0, 0.0, STALE
    for i in range(plan.size):
        loss[i], recovered[i], block_best[i // _BLOCK] = -fixed[i], 0.0, STALE
        count, known[i] = count + plan[i], -np.inf
    for client in range(clients):
        server[client], first[client], second[client] = NONE, 0.0, 0.0
        _reassign(client, start, site, cost, cost_bound, plan, *tables)
    spare = _cheapest_to_close(plan, loss, block_best)
    turn = idle = 0
    skipping = columns is None and count >= _MANY_OPEN
    if columns is not None:
        excess, opened = -columns.limit, [i for i in range(plan.size) if plan[i]]
        broken = np.maximum(excess, 0.0).sum()
        for i in opened:
            broken += shifted(columns, excess, i, 1.0)
    while idle < order.size and effort > 0:
        i, turn, idle = order[turn], (turn + 1) % order.size, idle + 1
        entering = leaving = NONE
        if plan[i]:
            closing = loss[i]
            if columns is not None:
                closing += penalty * violation_change(columns, excess, i, -1.0)
            if count > fewest and closing < -epsilon:
                leaving = i
        elif not skipping or known[i] + min(loss[spare], 0.0 if count < most else np.inf) < 0:
            opening, n_touched = fixed[i], 0
            for entry in range(group[i], group[i + 1]):
                client, price = client_of[entry], cost_of[entry]
                if price < second[client]:
                    opening -= max(first[client] - price, 0.0)
                    touched[n_touched] = server[client]
                    n_touched += recovered[server[client]] == 0
                    recovered[server[client]] += second[client] - max(price, first[client])
            effort, known[i] = effort - (group[i + 1] - group[i]), opening
            closing, partner = (np.inf if spare == NONE else loss[spare]), spare
            for k in range(n_touched):
                if touched[k] != NONE and loss[touched[k]] - recovered[touched[k]] < closing:
                    closing, partner = loss[touched[k]] - recovered[touched[k]], touched[k]
            if count < most and closing > 0:
                closing, partner = 0.0, NONE
            if columns is not None:  # noqa: SIM102, since Numba prunes only a test on its own
                if opening + closing - penalty * broken < -epsilon:  # then any partner may do
                    opening += penalty * shifted(columns, excess, i, 1.0)
                    closing, partner = 0.0 if count < most else np.inf, NONE
                    for other in opened:
                        value = penalty * violation_change(columns, excess, other, -1.0)
                        if value + loss[other] - recovered[other] < closing:
                            closing, partner = value + loss[other] - recovered[other], other
                    shifted(columns, excess, i, -1.0)
                    effort -= 4 * count
            for k in range(n_touched):
                recovered[touched[k]] = 0
            if opening + closing < -epsilon:
                entering, leaving = i, partner
        if entering == leaving:
            continue
        idle = 0
        for moved in (entering, leaving):
            if moved == NONE:
                continue
            plan[moved], block_best[moved // _BLOCK] = moved == entering, STALE
            count += 1 if plan[moved] else -1
            if columns is not None:
                broken += shifted(columns, excess, moved, 1.0 if plan[moved] else -1.0)
                if plan[moved]:
                    opened.append(moved)
                else:
                    opened.remove(moved)
            for entry in range(group[moved], group[moved + 1]):
                client = int64(client_of[entry])
                if cost_of[entry] <= second[client]:
                    _reassign(client, start, site, cost, cost_bound, plan, *tables)
        spare = _cheapest_to_close(plan, loss, block_best)
        effort -= 4 * _BLOCK
    return idle == order.size


@kernel
def differences(
    start: Ints,
    site: Ints,
    cost: Floats,
    cost_bound: Floats,
    fixed: Floats,
    ours: Bools,
    theirs: Bools,
) -> tuple[Ints, Floats, Ints]:
    """Each site's group, and by group the change in cost and in count from taking their side."""
    parent, change = indices(fixed.size), np.zeros(fixed.size)
    for client in range(cost_bound.size):
        leader, saving = -1, 0.0
        for entry in range(start[client], start[client + 1]):
            i = int64(site[entry])
            if leader < 0 and ours[i] and theirs[i]:
                break
            if leader < 0 and (ours[i] or theirs[i]):
                leader, saving = i, cost_bound[client] - cost[entry]
            elif leader >= 0 and (theirs[i] if ours[leader] else ours[i]):
                saving -= cost_bound[client] - cost[entry]
                if ours[i] != theirs[i]:
                    parent[root_of(parent, i)] = root_of(parent, leader)
                break
        if leader >= 0:
            change[leader] += saving if ours[leader] else -saving
    cost_change, count_change = np.zeros(fixed.size), np.zeros(fixed.size, np.int64)
    for i in range(fixed.size):
        parent[i] = root_of(parent, i)
        sign = int64(theirs[i]) - int64(ours[i])
        cost_change[parent[i]] += change[i] + sign * fixed[i]
        count_change[parent[i]] += sign
    return parent, cost_change, count_change


def best_groups(cost_change: Floats, count_change: Ints, least: int, most: int) -> Bools:
    """The groups to take for the lowest cost, with a total change of count from least to most.

    If there is no such choice, the count stays.
    """
    taken = (cost_change < 0) & (count_change == 0)
    groups = np.flatnonzero(count_change)
    more, cost = count_change[groups] > 0, cost_change[groups]
    counts = np.sort([0 * groups, count_change[groups]], axis=0).T.ravel()
    costs = np.column_stack([np.where(more, 0.0, cost), np.where(more, cost, 0.0)]).ravel()
    chosen = cheapest_choice(2 * np.arange(groups.size + 1), counts, costs, least, most)
    taken[groups[: chosen.size]] = counts[chosen] != 0
    return taken


def crossover(
    lists: tuple[Ints, Ints, Floats, Floats], fixed: Floats, fewest: int, most: int,
    ours: Bools, theirs: Bools,
) -> Bools:  # fmt: skip
    """The best mixture of two plans, of which at least one has from `fewest` to `most` sites."""
    group, cost, counts = differences(*lists, fixed, ours, theirs)
    count = int(ours.sum())
    return np.where(best_groups(cost, counts, fewest - count, most - count)[group], theirs, ours)
