"""A location problem's Pyomo models: the master, the textbook MILP and the radius formulation."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import psutil
from pyomo.common.gc_manager import PauseGC
from pyomo.core import (
    Binary,
    ConcreteModel,
    Constraint,
    ConstraintList,
    Objective,
    Set,
    Var,
    VarList,
    maximize,
    minimize,
    quicksum,
)

from ..benders.master.extension import Extension, apply_extension
from ..core.arrays import Floats
from ..core.checkpoint import Check
from ..core.costs import batches
from ..core.errors import TooLarge
from ..core.instance import Instance
from ..core.neighbours import Neighbours
from ..core.objectives import sign_of, site_prices
from ..solvers.master import Master, compile_model, linear_sum, new_block

_BUDGET_ROW_SIZE = 256

# What Pyomo and HiGHS need before any branching.
_BYTES_PER_VARIABLE = 2000
_BYTES_PER_NONZERO = 200
AddClient = Callable[[Any, list[Any], Floats], Any]


def location_master(
    instance: Instance, served: Instance, extend: Extension | None, check: Check
) -> Master:
    """`model.z[label]` opens a site, and `model.objective` holds the sites' prices.

    Each client of `served` needs a site that it may use.
    `extend(model)` or `extend(model, instance)` may add variables, rows and objective terms.
    """
    model = ConcreteModel(instance.name or "location")
    model.sites = Set(initialize=instance.sites, dimen=None)
    model.z = Var(model.sites, domain=Binary)
    z = list(model.z.values())
    check()
    for label in instance.keep_open:
        model.z[label].setlb(1)
    for label in instance.keep_closed:
        model.z[label].setub(0)

    paid = quicksum(cost * z[i] for i, cost in enumerate(site_prices(instance).tolist()) if cost)
    maximised = sign_of(instance) < 0
    sense = maximize if maximised else minimize
    model.objective = Objective(expr=-paid if maximised else paid, sense=sense)
    fewest, most = instance.fewest_sites, instance.most_sites
    if fewest > most:  # Pyomo refuses such limits, so ask for another count that no plan has
        fewest = most = len(z) + 1
    model.site_count = Constraint(expr=(fewest, quicksum(z), most))
    if instance.budget is not None and instance.budget < np.inf:
        _add_budget(model, instance.fixed_costs, instance.budget)
    model.client_cover = ConstraintList()
    for sites in _covers(served, check):
        check()
        model.client_cover.add(quicksum(z[i] for i in sites) >= 1)

    if extend is not None:
        apply_extension(extend, model, instance)
    return Master(model, z, compile_model(model, z, check))


def _add_budget(model: Any, costs: Floats, budget: float) -> None:
    """Sites that can never be afforded stay out of the row, whose scale they would spoil."""
    z, spare = list(model.z.values()), budget - np.minimum(costs, 0).sum()
    unaffordable = costs > max(0.0, spare) + 1e-9 * (abs(budget) + abs(spare))
    for site in np.flatnonzero(unaffordable):
        z[site].setub(0)
    costs = np.where(unaffordable, 0.0, costs)
    unit = 2.0 ** np.floor(np.log2((np.abs(costs).max() or abs(budget) or 1) / _BUDGET_ROW_SIZE))
    spent = linear_sum(costs / unit, z, or_zero_times=z[0])
    model.site_budget = Constraint(expr=spent <= float(budget / unit))


def _covers(instance: Instance, check: Check) -> Iterator[list[int]]:
    """The distinct sets of sites to which forbidden pairs confine a client."""
    if not instance.allowed_costs.forbids:
        return
    lists, seen = instance.neighbours(check=check), set()
    for sites in map(np.sort, np.split(lists.site, lists.start[1:-1])):
        if 0 < sites.size < instance.n_sites and sites.tobytes() not in seen:
            seen.add(sites.tobytes())
            yield sites.tolist()


def refuse_if_too_large(name: str, variables: int, nonzeros: int) -> None:
    """Raise `TooLarge` with the model's size if it would not fit in the free memory."""
    needed = variables * _BYTES_PER_VARIABLE + nonzeros * _BYTES_PER_NONZERO
    if needed > (free := psutil.virtual_memory().available):
        raise TooLarge(
            f"the {name} model is too large: at least {variables:,} variables and {nonzeros:,} "
            f"nonzeros need about {needed / 1e9:,.1f} GB, and {free / 1e9:,.1f} GB are free. "
            "The default method, branch-and-cut, builds no such model."
        )


def textbook_model(
    instance: Instance, build_master: Callable[[], Master], check: Check, *, binary: bool = False
) -> Master:
    """Minimise f z + c x subject to sum_i x_ij = 1 and 0 <= x_ij <= z_i. The x may be `binary`."""
    pairs = instance.allowed_costs.pair_count
    refuse_if_too_large("direct", pairs + instance.n_sites, 3 * pairs)
    add = partial(assign, binary=binary)
    return _with_clients(build_master(), instance.neighbours(check=check), add, check)


def radius_model(instance: Instance, build_master: Callable[[], Master], check: Check) -> Master:
    """Elloumi's formulation: x_jk is 1 if client j pays more than its k-th distinct cost D_jk.

    Minimise f z + sum_j (D_j1 + sum_k (D_j,k+1 - D_jk) x_jk) subject to
    x_jk + (the z of the sites at D_jk) >= x_j,k-1, where x_j0 = 1 and the last x is 0.
    """
    pairs = instance.allowed_costs.pair_count
    refuse_if_too_large("radius", instance.n_sites, pairs)
    levels, usable = 0, np.flatnonzero(~instance.plan(instance.keep_closed))
    for clients in batches(np.arange(instance.n_clients), usable.size):
        check()
        costs = np.sort(instance.allowed_costs.block(clients, usable))
        levels += int(((costs[:, 1:] > costs[:, :-1]) & np.isfinite(costs[:, 1:])).sum())
        refuse_if_too_large("radius", levels + instance.n_sites, pairs + 2 * levels)
    return _with_clients(build_master(), instance.neighbours(check=check), _step_outwards, check)


def _with_clients(master: Master, lists: Neighbours, add: AddClient, check: Check) -> Master:
    block = service_block(master)
    block.cost = Objective(range(lists.cost_bound.size))
    with PauseGC():
        for client, (z, costs) in enumerate(each_client(master, lists, check)):
            block.cost[client] = add(block, z, costs)
        return recompiled(master, check)


def service_block(master: Master) -> Any:
    """A new block of the master's model, for the clients' variables `x` and their `rows`."""
    block = new_block(master.model, "service")
    block.x, block.rows = VarList(bounds=(0, None)), ConstraintList()
    return block


def each_client(
    master: Master, lists: Neighbours, check: Check
) -> Iterator[tuple[list[Any], Floats]]:
    """The z of each client's sites, and their costs."""
    for client in range(lists.cost_bound.size):
        check()
        entries = slice(lists.start[client], lists.start[client + 1])
        yield [master.linking[site] for site in lists.site[entries].tolist()], lists.cost[entries]


def recompiled(master: Master, check: Check) -> Master:
    """Compile the master again, with all the variables and rows added to its model."""
    compiled = compile_model(master.model, master.compiled.variables, check)
    return Master(master.model, master.linking, compiled)


def assign(block: Any, z: list[Any], costs: Floats, binary: bool = False) -> Any:
    """Add a client's assignment variables and rows, and return the expression for its cost."""
    x = [block.x.add() for _ in z]
    block.rows.add(linear_sum(np.ones(len(x)), x) == 1)
    for share, is_open in zip(x, z, strict=True):
        block.rows.add(share <= is_open)
        if binary:
            share.domain = Binary
    return linear_sum(costs, x)


def _step_outwards(block: Any, z: list[Any], costs: Floats) -> Any:
    levels, first = np.unique(costs, return_index=True)
    x = [block.x.add() for _ in levels[1:]]
    ends = [*first[1:], len(z)]
    for before, after, start, end in zip([1, *x], [*x, 0], first, ends, strict=True):
        block.rows.add(sum(z[start:end]) + after >= before)
    return linear_sum(np.diff(levels), x) + float(levels[0])
