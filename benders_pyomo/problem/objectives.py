"""What a planner can ask of a plan: its total cost, its coverage, its worst trip, or its size."""

import math
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np

from .arrays import Bools, Floats
from .errors import InputError, unknown
from .rounding import DATA_ERROR

if TYPE_CHECKING:
    from .instance import Instance

COST, COVERAGE, CENTER, FEWEST = OBJECTIVES = ("cost", "coverage", "center", "fewest")
COVERING = (COVERAGE, FEWEST)


def check_objective(instance: "Instance") -> None:
    """Refuse an objective that lacks what it needs, or that the instance cannot have."""
    name, share = instance.objective, instance.share
    if name not in OBJECTIVES:
        raise unknown("objective", name, OBJECTIVES)
    if instance.within is not None and not math.isfinite(instance.within):
        raise InputError(f"within is {instance.within}; it must be a finite number")
    if instance.within is None and name in COVERING:
        raise InputError(
            f"the objective {name!r} needs the cost within which a client counts as covered "
            "(--within, within=)"
        )
    if share is not None and name != FEWEST:
        raise InputError(f"share belongs to the objective 'fewest', and this one is {name!r}")
    if share is not None and (isinstance(share, bool) or not isinstance(share, Real)):
        raise InputError(f"share is {share!r}; it must be a number")
    if share is not None and not 0 < share <= 1:
        raise InputError(f"share is {share}; it must be above 0 and at most 1, as 0.95 is for 95%")
    if instance.maximize and (name != COST or instance.within is not None):
        asked = "within" if name == COST else f"the objective {name!r}"
        raise InputError(f"{asked} speaks of costs, but this instance maximises profits")
    if name != COST and instance.capacities is not None:
        raise InputError(
            f"the objective {name!r} sends each client to its nearest open site, so it cannot "
            "keep to capacities"
        )


def sign_of(problem: object) -> int:
    """-1 if an instance's or a model's objective is maximised, and otherwise 1."""
    maximised = getattr(problem, "maximize", False) or getattr(problem, "objective", "") == COVERAGE
    return -1 if maximised else 1


def site_prices(instance: "Instance") -> Floats:
    """What opening each site adds to the objective."""
    if instance.objective in (COVERAGE, CENTER):
        return np.zeros(instance.n_sites)
    counted = instance.objective == FEWEST and not instance.fixed_costs.any()
    return np.ones(instance.n_sites) if counted else instance.fixed_costs


def must_serve_all(instance: "Instance") -> bool:
    """Covering may leave a client without any site that it can reach, unless `max_cost` is set."""
    return instance.objective not in COVERING or instance.max_cost is not None


def must_be_covered(instance: "Instance") -> Bools:
    """The clients that `fewest` has to cover, whatever it does for the others."""
    if instance.share is None:
        return np.ones(instance.n_clients, bool)
    return (instance.demand > 0) & (instance.share == 1)


def needed_demand(instance: "Instance") -> float:
    """The demand that makes up the instance's share, less the rounding error of that product."""
    assert instance.share is not None
    return instance.share * math.fsum(instance.demand.tolist()) * (1 - 2 * DATA_ERROR)


def service_value(instance: "Instance", plan: Bools) -> float:
    """The objective without the sites' prices, as minimised; infinite if some need is not met."""
    cost = instance.allowed_costs.nearest(np.flatnonzero(plan))[1]
    if must_serve_all(instance) and np.isinf(cost).any():
        return np.inf
    if instance.objective == COST:
        return math.fsum((instance.demand * cost).tolist())
    if instance.objective == CENTER:
        return float(cost.max())
    covered = cost <= instance.within
    demand = math.fsum(instance.demand[covered].tolist())
    if instance.objective == COVERAGE:
        return -demand
    if instance.share in (None, 1):
        return 0.0 if covered[must_be_covered(instance)].all() else np.inf
    return 0.0 if demand >= needed_demand(instance) else np.inf


def plan_value(instance: "Instance", plan: Bools) -> float:
    """The objective without capacities, as minimised; infinite if some need is not met."""
    if instance.objective == COST:
        return instance.cost(plan)
    return math.fsum(site_prices(instance)[plan].tolist()) + service_value(instance, plan)


def meaning_of(instance: "Instance") -> str:
    """What the objective's value is, in a few words."""
    if instance.objective == COST:
        return "total profit" if instance.maximize else "total cost"
    if instance.objective == FEWEST:
        return "fixed cost" if instance.fixed_costs.any() else "number of sites"
    return "demand covered" if instance.objective == COVERAGE else "largest cost"
