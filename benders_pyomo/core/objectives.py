"""The location objectives: total cost, coverage, largest cost, fewest sites, and backup."""

import math

import numpy as np

from .arrays import Bools, Floats
from .checks import BACKUP, CENTER, COST, COVERAGE, COVERING, FEWEST
from .instance import Instance
from .rounding import DATA_ERROR

ANY_COST = float(np.finfo(float).max)  # every allowed pair lies within this


def sign_of(problem: object) -> int:
    """-1 if an instance's or a model's objective is maximised, and otherwise 1."""
    covers = getattr(problem, "objective", "") in (COVERAGE, BACKUP)
    return -1 if covers or getattr(problem, "maximize", False) else 1


def times_of(instance: Instance) -> int:
    """How many open sites make a client count as covered. Under `backup`, that is one more."""
    return (getattr(instance, "times", None) or 1) + (instance.objective == BACKUP)


def radius_of(instance: Instance) -> float:
    """The cost up to which a client is covered. No pair above `max_cost` covers one."""
    assert instance.within is not None
    return min(instance.within, np.inf if instance.max_cost is None else instance.max_cost)


def site_prices(instance: Instance) -> Floats:
    """What opening each site adds to the objective."""
    if instance.objective in (COVERAGE, CENTER, BACKUP):
        return np.zeros(instance.n_sites)
    counted = instance.objective == FEWEST and not instance.has_fixed_costs
    return np.ones(instance.n_sites) if counted else instance.fixed_costs


def has_one_price(instance: Instance) -> bool:
    """Whether all sites have the same price above 0, so that the cheapest sites are the fewest."""
    prices = site_prices(instance)
    return bool(prices.min() == prices.max() > 0)


def must_serve_all(instance: Instance) -> bool:
    """Whether every client needs an allowed site. In covering, only `max_cost` requires it."""
    return instance.objective not in COVERING or instance.max_cost is not None


def must_be_covered(instance: Instance) -> Bools:
    """The clients that `fewest` has to cover, whatever it does for the others."""
    if instance.share is None:
        return np.ones(instance.n_clients, bool)
    return (instance.demand > 0) & (instance.share == 1)


class Reach:
    """The clients that must have a site, the cost limit on that site, and the limit's name."""

    def __init__(self, instance: Instance) -> None:
        self.name, self.limit = "max_cost", instance.max_cost
        self.clients = np.full(instance.n_clients, must_serve_all(instance))
        covering = instance.objective in (FEWEST, BACKUP) and must_be_covered(instance).any()
        if covering and (self.limit is None or instance.share is None):
            assert instance.within is not None
            self.clients = must_be_covered(instance)
            if self.limit is None or instance.within <= self.limit:
                self.name, self.limit = "radius", instance.within

    @property
    def most(self) -> float:
        """The largest cost that is allowed."""
        return min(ANY_COST, np.inf if self.limit is None else self.limit)

    def misses(self, least: Floats) -> Bools:
        """Mark the clients that need a site and have none, given each client's least cost."""
        return self.clients & (least > self.most)

    def __str__(self) -> str:
        return "" if self.limit is None else f" within a cost of {self.limit:.12g}"


def needed_demand(instance: Instance) -> float:
    """The demand that makes up the instance's share, less the rounding error of that product."""
    assert instance.share is not None
    return instance.share * math.fsum(instance.demand.tolist()) * (1 - 2 * DATA_ERROR)


def service_value(instance: Instance, plan: Bools) -> float:
    """The objective without the sites' prices, as minimised; infinite if service falls short."""
    cost = instance.allowed_costs.nearest(np.flatnonzero(plan))[1]
    if must_serve_all(instance) and np.isinf(cost).any():
        return np.inf
    if instance.objective == COST:
        return math.fsum((instance.demand * cost).tolist())
    if instance.objective == CENTER:
        return float(cost.max())
    covered = cost <= radius_of(instance)
    demand = math.fsum(instance.demand[covered].tolist())
    if instance.objective == COVERAGE:
        return -demand
    if instance.share in (None, 1):
        return 0.0 if covered[must_be_covered(instance)].all() else np.inf
    return 0.0 if demand >= needed_demand(instance) else np.inf


def plan_value(instance: Instance, plan: Bools) -> float:
    """The objective without capacities, as minimised; infinite if service falls short."""
    if instance.objective == COST:
        return instance.cost(plan)
    return math.fsum(site_prices(instance)[plan].tolist()) + service_value(instance, plan)


def meaning_of(instance: Instance) -> str:
    """What the objective's value is, in a few words."""
    if instance.objective == COST:
        return "total profit" if instance.maximize else "total cost"
    if instance.objective == FEWEST:
        return "fixed cost" if instance.has_fixed_costs else "number of sites"
    if instance.objective == CENTER:
        return "largest cost"
    times = times_of(instance)
    return "demand covered" + {1: "", 2: " twice"}.get(times, f" {times} times")
