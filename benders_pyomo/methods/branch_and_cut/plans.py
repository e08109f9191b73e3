"""Finding good plans on a core, and handing them to the run."""

import numpy as np

from ...kernels.swap import local_search
from ...problem.arrays import Bools, Floats
from ..location import Location
from .core import Core

_EFFORT = 200_000_000  # pairs per call of the kernel: well under a second


class ShortListsError(Exception):
    """A plan looks better on the core than it is, because some lists end too early."""

    def __init__(self, plan: Bools) -> None:
        self.plan = plan


class Plans:
    """`target` is the best cost seen on any core, whether or not the master admits its plan."""

    def __init__(self, location: Location) -> None:
        self.location, self.run = location, location.run
        self.target = np.inf
        self.best = np.zeros(location.instance.n_sites, bool)
        self._refused: set[bytes] = set()

    def improve(self, core: Core, plan: Bools) -> float:
        """Run local search on a plan in place, offer it, and return its cost on the core."""
        cost = np.inf
        if "local-search" in self.run.options.without or not plan.size:
            cost = core.cost(plan)
        else:
            order = self.run.rng.permutation(plan.size)
            epsilon = 1e-12 * np.abs(core.lists.horizon).sum()
            while True:
                before = cost
                found, finished = local_search(*core.arrays, plan, order, epsilon, _EFFORT)
                cost = core.constant + found
                if finished or cost >= before or self.run.stop_reason():
                    break
        self.offer(core, plan, cost)
        return cost

    def round(self, core: Core, score: Floats) -> float:
        """Improve the plan of the highest-scoring sites, as many as the scores add up to."""
        return self.improve(core, core.top(score, round(score.sum())))

    def offer(self, core: Core, plan: Bools, cost: float) -> None:
        if cost >= self.run.upper:
            return
        full = core.full_plan(plan, self.best.size)
        if (key := np.packbits(full).tobytes()) in self._refused:
            return
        if self.location.offer(full) > self.run.upper:
            self._refused.add(key)
        if cost < self.target:
            self.target, self.best = cost, full

    def settle(self, core: Core, plan: Bools) -> None:
        """Offer a plan that the search is about to leave behind for good."""
        cost = core.cost(plan)
        self.offer(core, plan, cost)
        if cost <= self.run.cutoff:
            full = core.full_plan(plan, self.best.size)
            if self.location.instance.cost(full) > self.run.upper:
                raise ShortListsError(full)
