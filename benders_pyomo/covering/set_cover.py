"""Set covering: reductions, a weighting local search, and the location search for the proof."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..benders.inner_run import InnerRun
from ..benders.run import Run
from ..core.arrays import Bools, Floats
from ..core.checkpoint import if_large
from ..core.instance import Instance
from ..location.formulation import Location
from ..location.kernels.covering import seek_cover
from ..location.problem import LocationProblem
from ..rules.registry import NamedRule
from .sets import CoverSets

SPARE = 1e-3  # a bound must pass a count by this much to rule it out


@dataclass(frozen=True)
class SetCoverTuning:
    """The search for a set cover. A pass visits all the sets' entries once."""

    shrinking: float = 0.95
    """Reductions go on while a round leaves less than this fraction of the entries."""
    passes: float = 300
    """Passes in one try of the local search. More finds more covers, but takes longer to fail."""
    try_work: float = 5e7
    """The most work of that try."""
    passes_per_node: float = 3
    """Its further work for each node of the tree, in case there is a cover after all."""
    call_work: int = 10_000_000
    """Work per call of its kernel. More has less overhead, and notices a limit later."""


TUNING = SetCoverTuning()


class SetCover:
    """A reduced set covering problem with positive prices.

    Its public methods take and return plans over all the original sites.

    Attributes:
        sets, sites: The clients that no other implies, and the sites that no other dominates.
        plan, weight: The state of the local search.
        heuristic_work: The work that the local search has done so far.
    """

    def __init__(self, sets: CoverSets, prices: Floats, kept: Bools, run: Run) -> None:
        self.kept, self.run, self.paid = kept, run, float(prices[kept].sum())
        self.sites, check = np.arange(sets.n_sites), run.check_clock
        sets = sets.part(~sets.covered(kept)) if kept.any() else sets
        while True:
            before, useful = sets.site.size, ~sets.dominated(prices[self.sites], check)
            self.sites, sets = self.sites[useful], sets.part(sites=useful).without_implied(check)
            run.check()
            if sets.site.size >= TUNING.shrinking * before:
                break
        self.sets, self.prices, self.heuristic_work = sets, prices[self.sites], 0.0
        self.plan, self.weight = np.zeros(self.sites.size, bool), np.ones(sets.n_clients, np.int64)

    def start_at(self, plan: Bools) -> None:
        self.plan = plan[self.sites]

    def local_search(self, count: int, work: float | None = None) -> Bools | None:
        """Look for a cover of at most `count` sites, with the given or the default work."""
        sets, run, most = self.sets, self.run, count - int(self.kept.sum())
        if most < 1 or not sets.n_clients:
            return None if most < 0 or sets.n_clients else self.kept
        left = work or min(TUNING.passes * sets.site.size, TUNING.try_work)
        while left > 0:
            work, seed = min(left, TUNING.call_work), int(run.rng.integers(2**31))
            left, self.heuristic_work = left - work, self.heuristic_work + work
            lists = sets.start, sets.site, *sets.by_site
            if seek_cover(*lists, most, self.plan, self.weight, float(work), seed):
                return self._full(self.plan)
            run.check()
        return None

    def search(
        self, rule: NamedRule, enough: Callable[[Bools | None, float], bool], most: float
    ) -> None:
        """Report each cover and bound to `enough`, until it returns True or the gap is closed.

        Covers that cost more than `most` are ignored.

        A client may pay the price of its cheapest site to go uncovered, which changes no optimum,
        and keeps its multiplier in scale. If all prices are equal, the local search looks for a
        better cover meanwhile.
        """
        without = (*self.run.options.without, "annealing")  # the weighting search does better
        sets, inner = self.sets, InnerRun(self.run, most - self.paid, without=without)
        if not sets.n_clients:
            enough(self.kept, self.paid)
            return
        cheapest = np.minimum.reduceat(self.prices[sets.site], sets.start[:-1])
        costs = sets.as_costs(0.0, 1.0, self.run.check_clock)
        instance = Instance(costs=costs, demand=cheapest, fixed_costs=self.prices)
        formulation = Location(instance, inner)
        first_node, work_before = inner.nodes, self.heuristic_work
        told: Floats | None = None

        def report() -> bool:
            nonlocal told
            due = TUNING.passes_per_node * (inner.nodes - first_node) * sets.site.size
            due -= self.heuristic_work - work_before
            if due > TUNING.call_work and not np.ptp(self.prices) and not inner.proven:
                count = int(inner.cutoff / self.prices[0]) + int(self.kept.sum())
                found = self.local_search(count, due)
                if found is not None:
                    formulation.try_plan(found[self.sites])
            new, told = None if inner.best is told else inner.best, inner.best
            cover = None if new is None else self._full(self._completed(new > 0.5))
            return enough(cover, self.paid + inner.lower)

        formulation.search_inner(rule, self._completed(self.plan), report)

    def _completed(self, plan: Bools) -> Bools:
        """The plan with the cheapest site of each client that is still uncovered."""
        plan, (start, site) = plan.copy(), (self.sets.start, self.sets.site)
        for client in np.flatnonzero(~self.sets.covered(plan)):
            own = site[start[client] : start[client + 1]]
            plan[own[self.prices[own].argmin()]] |= not plan[own].any()
        return plan

    def _full(self, plan: Bools) -> Bools:
        full = self.kept.copy()
        full[self.sites[plan]] = True
        return full


def search_cover(problem: LocationProblem) -> None:
    """Find the cheapest cover. A limit on the count is allowed only if all prices are equal."""
    run, limits, instance = problem.run, problem.limits, problem.equivalent
    prices, kept = instance.fixed_costs, instance.plan(instance.keep_open)
    cover = SetCover(CoverSets.listed_in(instance), prices, kept, run)
    smallest = instance.n_sites + 1

    def enough(plan: Bools | None, bound: float) -> bool:
        nonlocal smallest
        before = run.lower, run.upper
        if plan is not None:
            smallest = min(smallest, int(plan.sum()))
            problem.try_plan(padded(problem, plan, limits.fewest))
        run.raise_bound(bound)
        if run.upper < before[1] or run.lower - before[0] >= prices.min():
            run.log("covering")
        return run.proven or bound > prices.max() * (limits.most + 0.5)

    run.raise_bound(np.sort(prices)[: limits.fewest].sum())
    if run.best is not None:
        cover.start_at(run.best > 0.5)
    while not np.ptp(prices) and "local-search" not in run.options.without:
        found = cover.local_search(smallest - 1)
        if found is None or enough(found, -np.inf):
            break
    if not run.proven:
        cover.search(problem.rule, enough, prices.max() * (limits.most + SPARE))
    run.log("covering")


def padded(problem: LocationProblem, plan: Bools, count: int) -> Bools:
    """Add sites up to `count`, if possible. Each new one is nearest to the worst served client."""
    instance, plan = problem.instance, plan.copy()
    count = min(count, instance.n_sites - len(instance.keep_closed))
    if plan.sum() >= count:
        return plan
    costs, clients = instance.allowed_costs, np.arange(instance.n_clients)
    paid, usable = costs.nearest(np.flatnonzero(plan))[1], ~instance.plan(instance.keep_closed)
    check = if_large(problem.run.check_clock, costs.pair_count)
    while plan.sum() < count:
        check()
        closed, worst = np.flatnonzero(usable & ~plan), np.array([paid.argmax()])
        site = closed[costs.block(worst, closed).argmin(axis=1)]
        plan[site], paid = True, np.minimum(paid, costs.block(clients, site)[:, 0])
        paid[worst] = -np.inf
    return plan
