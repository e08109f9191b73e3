"""The full MILPs of maximal covering, partial covering and the p-center problem."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core import Objective, Var

from ..core.checkpoint import Check
from ..core.instance import Instance
from ..core.objectives import COVERAGE, needed_demand, radius_of
from ..location.models import assign, each_client, recompiled, refuse_if_too_large, service_block
from ..solvers.master import Master, linear_sum
from ..solvers.numerics.scaling import unit_of

_SLACK = 1e-12  # the share's row is loosened by this fraction; the instance checks each plan


def covering_model(
    instance: Instance,
    build_master: Callable[[], Master],
    check: Check,
    profits: Instance | None = None,
) -> Master:
    """0 <= x_j <= 1 is at most the z of the sites that cover j, and d x is maximised or bounded.

    With `profits`, its merged clients replace the instance's, and covering one has a negative cost.
    """
    served, radius = (instance, radius_of(instance)) if profits is None else (profits, -1.0)
    usable, parts, pairs = np.flatnonzero(~instance.plan(instance.keep_closed)), [], 0
    for part in served.allowed_costs.pairs_within(radius, usable):
        check()
        parts.append(part)
        pairs += part[2].size
        refuse_if_too_large("undecomposed", served.n_clients + usable.size, pairs)
    master = build_master()
    block, covered = service_block(master), list[Any]([None] * served.n_clients)
    with PauseGC():
        for clients, lengths, sites in parts:
            for client, own in zip(clients, np.split(sites, lengths.cumsum()[:-1]), strict=True):
                check()
                covered[client] = x = block.x.add()
                x.setub(1)
                terms = [x, *(master.linking[site] for site in own.tolist())]
                block.rows.add(linear_sum(np.append(-1.0, np.ones(own.size)), terms) >= 0)
        if instance.objective == COVERAGE:
            block.cost = Objective(expr=linear_sum(-served.demand, covered))
        elif served.demand.any():
            unit = unit_of(served.demand, 1)
            needed = needed_demand(instance) * (1 - _SLACK) / unit
            block.rows.add(linear_sum(served.demand / unit, covered) >= needed)
        return recompiled(master, check)


_RADIUS_SIZE = 64  # a usual cost in the rows' units


def textbook_center(instance: Instance, build_master: Callable[[], Master], check: Check) -> Master:
    """Minimise r subject to r >= sum_i c_ij x_ij, sum_i x_ij = 1 and 0 <= x_ij <= z_i.

    Costs are measured from the least radius that reaches everyone, and cheaper ones count as that.
    """
    pairs = instance.allowed_costs.pair_count
    refuse_if_too_large("direct", pairs + instance.n_sites, 4 * pairs)
    master, lists = build_master(), instance.neighbours(check=check)
    least = float(lists.cheapest.max())
    above = np.maximum(lists.cost - least, 0.0)
    block, unit = service_block(master), unit_of(above, _RADIUS_SIZE)
    block.radius = Var(bounds=(0, float(above.max() / unit)))
    block.cost = Objective(expr=least + unit * block.radius)
    with PauseGC():
        for z, costs in each_client(master, lists._replace(cost=above / unit), check):
            block.rows.add(assign(block, z, costs) <= block.radius)
        return recompiled(master, check)


def radius_center(instance: Instance, build_master: Callable[[], Master], check: Check) -> Master:
    """x_k is 1 if the radius reaches the k-th distinct cost D_k (Elloumi, Labbe and Pochet).

    Minimise D_0 + sum_k (D_k - D_k-1) x_k subject to x_k <= x_k-1, and for each client and each of
    its own costs, to x_k + (the z of its sites cheaper than D_k) >= 1.
    """
    pairs = instance.allowed_costs.pair_count
    refuse_if_too_large("radius", instance.n_sites, pairs)
    lists = instance.neighbours(check=check)
    lists = lists._replace(cost=np.maximum(lists.cost, lists.cheapest.max()))
    levels, rank = np.unique(lists.cost), np.arange(lists.cost.size) - lists.start[lists.client]
    nonzeros = int(rank[np.diff(lists.cost, prepend=np.inf) > 0].sum())
    refuse_if_too_large("radius", levels.size + instance.n_sites, nonzeros)
    master = build_master()
    block = service_block(master)
    x = [1, *(block.x.add() for _ in levels[1:])]
    block.cost = Objective(expr=linear_sum(np.diff(levels), x[1:]) + float(levels[0]))
    with PauseGC():
        for lower, higher in pairwise(x):
            block.rows.add(higher <= lower)
        for z, costs in each_client(master, lists, check):
            own, cheaper = np.unique(costs, return_index=True)
            for level, count in zip(levels.searchsorted(own), cheaper, strict=True):
                if level:
                    block.rows.add(linear_sum(np.ones(count + 1), [x[level], *z[:count]]) >= 1)
        return recompiled(master, check)
