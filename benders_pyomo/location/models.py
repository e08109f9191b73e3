"""A location problem's Pyomo master."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pyomo.core import (
    Binary,
    ConcreteModel,
    Constraint,
    ConstraintList,
    Objective,
    Set,
    Var,
    maximize,
    minimize,
    quicksum,
)

from ..benders.master.extension import Extension, apply_extension
from ..core.arrays import Floats
from ..core.checkpoint import Check
from ..core.instance import Instance
from ..core.objectives import sign_of, site_prices
from ..solvers.master import Master, compile_model, linear_sum

_BUDGET_ROW_SIZE = 256


def location_master(
    instance: Instance, served: Instance | None, extend: Extension | None, check: Check
) -> Master:
    """`model.z[label]` opens a site, and `model.objective` holds the sites' prices.

    Each client of `served`, if that is given, needs a site that it may use.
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
    for sites in () if served is None else _covers(served, check):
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
