"""Finding good plans on a core, and handing them to the run."""

from dataclasses import replace

import numpy as np

from ...highs.mip import solve_mip
from ...kernels.crossover import best_groups, differences
from ...kernels.swap import local_search
from ...problem.arrays import Bools, Floats
from ..location import Location
from .core import Core
from .listing import Listing

_EFFORT = 100_000_000  # pairs per call of the kernel: well under a second
_REPAIR_OPTIONS = {"mip_max_nodes": 20, "mip_rel_gap": 0.2}
_MANY_SITES = 15  # open sites, from which two plans tend to differ in several separate places


class StartOver(Exception):
    """The search must go back to the root, because of what a plan has shown.

    Either the plan looks better on the lists than it is, so they have to grow, or it is so much
    cheaper than its forerunners that the LP has to be scaled anew.
    """

    def __init__(self, plan: Bools | Floats) -> None:
        self.plan = plan


class Plans:
    """Keeps the `best` plan and its cost `target` on the lists of `whole`.

    They ignore the rows that a user added, so the run's own best plan may be a worse one.
    """

    whole: Core
    listing: Listing

    def __init__(self, location: Location) -> None:
        self.location, self.run = location, location.run
        self.target = np.inf
        self.best = np.zeros(location.instance.n_sites, bool)

    def use(self, whole: Core, listing: Listing) -> None:
        """Go on with other lists."""
        self.whole, self.listing = whole, listing
        self.target = whole.cost(self.best) if self.best.any() else np.inf

    def improve(self, core: Core, plan: Bools) -> None:
        """Run local search on a plan in place, mix it with the best one, and offer the result."""
        without = self.run.options.without
        if "local-search" not in without and plan.size:
            order = self.run.rng.permutation(plan.size)
            epsilon = 1e-12 * np.abs(core.lists.horizon).sum()
            while not local_search(*core.arrays, plan, order, epsilon, _EFFORT):
                if self.run.stop_reason():
                    break
        full = core.full_plan(plan, self.best.size)
        if not self.location.plain:
            self.offer(full)
        if "crossover" not in without and self.best.sum() >= _MANY_SITES:
            full = self._mixed(full)
        self.offer(full)

    def round(self, core: Core, score: Floats, noise: float = 0.0) -> None:
        """Improve the plan of the highest-scoring sites, as many as the scores add up to."""
        shaken = score * (1 + noise * self.run.rng.uniform(-1, 1, score.size)) if noise else score
        self.improve(core, core.top(shaken, round(score.sum())))

    def repair(self, point: Bools | Floats) -> None:
        """Offer a plan near a point that keeps all the master's rows, from a short MILP search."""
        run, program = self.run, self.location.master.program
        distance = np.zeros(program.cost.size)
        distance[: point.size] = 1 - 2.0 * point
        found = solve_mip(
            replace(program, cost=distance, offset=float(point.sum())),
            seconds=run.seconds_left,
            threads=run.options.threads,
            options=_REPAIR_OPTIONS,
            should_stop=lambda *_: run.stop_reason() is not None,
        )
        if found.x is not None:
            self.offer(found.x[: point.size] > 0.5)

    def offer(self, plan: Bools) -> None:
        cost = self.whole.cost(plan)
        if cost < self.run.upper:
            self.location.offer(plan)
        if cost < self.target:
            self.target, self.best = cost, plan

    def settle(self, core: Core, plan: Bools) -> None:
        """Offer a plan that the search is about to leave behind for good."""
        if core.cost(plan) <= self.run.cutoff:
            full = core.full_plan(plan, self.best.size)
            self.offer(full)
            if self.whole.cost(full) <= self.run.cutoff and self.listing.outruns(full):
                raise StartOver(full)

    def _mixed(self, plan: Bools) -> Bools:
        whole, count = self.whole, int(self.best.sum())
        group, cost, counts = differences(*whole.lists, whole.fixed, self.best, plan)
        taken = best_groups(cost, counts, whole.fewest - count, whole.most - count)
        mixed = np.where(taken[group], plan, self.best)
        return min(mixed, plan, key=whole.cost)
