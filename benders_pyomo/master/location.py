"""The Pyomo model over z that every method of a location problem starts from."""

import inspect
from collections.abc import Callable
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

from ..problem.errors import InputError
from ..problem.instance import Instance
from ..problem.usercode import describe_failure
from .master import Master

Extension = Callable[..., Any]


def location_master(instance: Instance, extend: Extension | None = None) -> Master:
    """`model.z[label]` opens a site, and `model.objective` holds the fixed costs.

    `extend(model)` or `extend(model, instance)` may add variables, rows and objective terms.
    """
    model = ConcreteModel(instance.name or "location")
    model.sites = Set(initialize=instance.sites, dimen=None)
    model.z = Var(model.sites, domain=Binary)
    z = list(model.z.values())
    for label in instance.keep_open:
        model.z[label].setlb(1)
    for label in instance.keep_closed:
        model.z[label].setub(0)

    fixed = quicksum(cost * z[i] for i, cost in enumerate(instance.fixed_costs.tolist()) if cost)
    sense = maximize if instance.maximize else minimize
    model.objective = Objective(expr=-fixed if instance.maximize else fixed, sense=sense)
    model.site_count = Constraint(expr=(instance.fewest_sites, quicksum(z), instance.most_sites))
    if instance.budget is not None and (unit := np.abs(instance.fixed_costs).max()) > 0:
        spent = quicksum(
            cost * z[i] for i, cost in enumerate((instance.fixed_costs / unit).tolist())
        )
        model.site_budget = Constraint(expr=spent <= instance.budget / unit)
    model.client_cover = ConstraintList()
    for sites in _covers(instance):
        model.client_cover.add(quicksum(z[i] for i in sites) >= 1)

    if extend is not None:
        _apply(extend, model, instance)
    return Master.of(model, z)


def _covers(instance: Instance) -> list[tuple[int, ...]]:
    """The distinct sets of sites to which forbidden pairs confine a client."""
    if instance.allowed_costs.pair_count == instance.n_clients * instance.n_sites:
        return []
    lists = instance.neighbours()
    sets = (tuple(sorted(sites.tolist())) for sites in np.split(lists.site, lists.start[1:-1]))
    return [sites for sites in dict.fromkeys(sets) if 0 < len(sites) < instance.n_sites]


def _apply(extend: Extension, model: Any, instance: Instance) -> None:
    try:
        inspect.signature(extend).bind(model, instance)
        arguments = [model, instance]
    except TypeError:
        arguments = [model]
    try:
        extend(*arguments)
    except Exception as error:
        name = getattr(extend, "__name__", "model")
        raise InputError(
            f"the model function {name!r} failed: {describe_failure(error)}"
        ) from error
