"""The costs of a loaded result. The table is not saved, only what a report needs of it."""

from typing import NoReturn

import numpy as np

from ..core.arrays import Ints
from ..core.checkpoint import Check, no_check
from ..core.cost_step import CostStep
from ..core.costs import Costs
from ..core.errors import InputError
from ..core.objectives import Reach
from ..core.points import PointCosts
from ..core.result import Result
from .networks.served import ServedRoads


class UnsavedCosts(Costs):
    """Stands in for the table of costs, and refuses to be solved."""

    roads: ServedRoads | None = None

    def __init__(self, shape: tuple[int, int], metric: str, stranded: dict[int, float]) -> None:
        self.shape, self.metric, self.stranded = shape, metric, stranded

    def block(self, clients: Ints, sites: Ints) -> NoReturn:
        _refuse()

    def within(self, limit: float, check: Check = no_check) -> NoReturn:
        _refuse()

    @property
    def cost_step(self) -> CostStep:
        _refuse()

    @property
    def pair_count(self) -> int:
        _refuse()


def _refuse() -> NoReturn:
    raise InputError("a saved result holds no table of costs; read the original input again")


def metric_of(result: Result) -> str:
    """The metric by which costs were computed from coordinates; empty if they were given."""
    costs = result.instance.costs if result.instance else None
    if isinstance(costs, UnsavedCosts):
        return costs.metric
    return costs.metric.kind if isinstance(costs, PointCosts) else ""


def stranded_clients(result: Result) -> dict[int, float]:
    """The positions of the clients that reach no site, each with its least cost, or infinity."""
    instance = result.instance
    if instance is None or result.status != "infeasible":
        return {}
    if isinstance(instance.costs, UnsavedCosts):
        return instance.costs.stranded
    least = instance.costs.nearest(np.flatnonzero(~instance.plan(instance.keep_closed)))[1]
    return {int(at): float(least[at]) for at in np.flatnonzero(Reach(instance).misses(least))}
