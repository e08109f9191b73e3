"""The center: a search over radii, with a covering test at each.

The tests see only a subset of the clients, which grows by those that a passing plan leaves
uncovered (Contardo, Iori and Kramer). Near the optimum, proving a radius infeasible is expensive.
So local search first lowers the radius as far as it can, and only the next lower one needs a proof.

Among very many sites, the local search sees only a core: a random sample, and the sites around the
latest plans. A proof lists all sites, for its one radius.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..benders.auxiliary import solve_exactly
from ..benders.step import improving_level
from ..core.arrays import Bools, Floats, Ints
from ..core.costs import batches
from ..core.errors import Imprecise
from ..core.objectives import ANY_COST
from ..location.problem import LocationProblem
from .set_cover import SPARE, SetCover, padded
from .sets import CoverSets

_Found = Bools | Literal[False] | None  # a cover; False if there is none; None if undecided


@dataclass(frozen=True)
class RadiusTuning:
    """The search over radii."""

    others: float = 0.01
    """Clients added to the tests at random in a round, as a fraction of those already in them."""
    least_others: int = 2
    """The least number of such clients. More takes fewer rounds, on larger sets."""
    sample: int = 300
    """Sites in the core's random sample, for each that may open."""
    least_thinning: int = 2
    """A core is used if that sample is so many times smaller than all sites."""
    around: float = 2.0
    """The sites around an open one that join the core, for each that the sample leaves to one."""
    all_entries: int = 2_000_000
    """The most entries with which a tree is given every client."""
    all_clients: int = 20_000
    """The most clients with which a tree is given every client."""
    brief: int = 300
    """Nodes for the first infeasibility proof. If it fails, smaller radii first give a bound."""
    bound_steps: int = 5
    """Steps of the bisection that finds that bound."""
    far_bound: float = 0.8
    """While the bound is below this fraction of the radius, one step follows each better plan."""
    stride: float = 4.0
    """After a tree has found a plan, the local search tries for this many times its gain."""


TUNING = RadiusTuning()


class RadiusSearch:
    """The search over radii. A lower bound for the tested clients holds for all the clients.

    Attributes:
        tested: The clients that the tests see.
        core: The sites that the local search sees.
        row, site, cost: The pairs of those two with a cost up to the incumbent's radius.
        plan: The latest plan that covered them, from which the next test starts.
    """

    def __init__(self, problem: LocationProblem) -> None:
        self.problem, self.run, self.limits = problem, problem.run, problem.limits
        instance = problem.equivalent
        self.costs, self.kept = instance.allowed_costs, instance.plan(instance.keep_open)
        self.usable = np.flatnonzero(~instance.plan(instance.keep_closed))
        self.tested = np.zeros(instance.n_clients, bool)
        self.row, self.site, self.cost = np.zeros(0, int), np.zeros(0, int), np.zeros(0)
        self.plain = self.limits.plain and self.run.options.model is None
        self.plan, self.sample = self.kept, self.usable
        size = TUNING.sample * self.limits.most
        if self.plain and TUNING.least_thinning * size <= self.usable.size:
            self.sample = self.run.rng.choice(self.usable, size, replace=False)
        self.core = np.union1d(self.sample, np.flatnonzero(self.kept))

    @property
    def thinned(self) -> bool:
        return self.core.size < self.usable.size

    @property
    def rows(self) -> int:
        return int(np.count_nonzero(self.tested))

    def search(self) -> None:
        run = self.run
        self._begin()
        if run.best is None and not self._test(ANY_COST, np.inf):
            return
        hopeless, nodes = run.lower, float(TUNING.brief)
        while not run.proven:
            self._descend(hopeless)
            before = run.upper
            if not run.proven and self._test(improving_level(run), nodes) is None:
                self._raise_bound(TUNING.bound_steps)
                nodes = np.inf
            hopeless = run.upper - TUNING.stride * (before - run.upper)

    def local_search(self) -> None:
        """The primal heuristic for other methods. It needs no duals, but extra rows need MILPs."""
        self._begin()
        if self.run.best is not None or self._test(ANY_COST, None):
            self._descend(self.run.lower, bounding=False)

    def _begin(self) -> None:
        run = self.run
        run.raise_bound(run.precision.unavoidable)
        if run.best is not None:
            self.plan = run.best[: self.kept.size] > 0.5
        self.plan = padded(self.problem, self.plan, self.limits.most)
        self.problem.try_plan(self.plan)
        run.log("covering")
        self._add_uncovered(self.plan, -np.inf)

    def _descend(self, hopeless: float, *, bounding: bool = True) -> None:
        """Bisect with the local search alone, above the radius `hopeless` at which it fails."""
        run = self.run
        while not run.proven and "local-search" not in run.options.without:
            low = max(hopeless, np.nextafter(run.lower, -np.inf))
            radii = np.unique(self.cost[(self.cost > low) & (self.cost <= improving_level(run))])
            if not radii.size:
                return
            if not self._test(radius := radii[(radii.size - 1) // 2], None):
                hopeless = radius
            elif bounding and run.lower < TUNING.far_bound * run.upper:
                self._raise_bound(1)

    def _raise_bound(self, steps: int) -> None:
        """Bisect with root bounds alone, so that a run stopped by a limit has a useful gap."""
        run, high = self.run, improving_level(self.run)
        for _ in range(steps if self.plain else 0):
            radius = (run.lower + high) / 2
            if not run.proven and self._cover(radius, 0) is not False:
                high = radius

    def _test(self, radius: float, nodes: float | None) -> bool | None:
        """True if a plan covers everyone within the radius, False if none can, None if undecided.

        The local search goes first, and then a tree of at most `nodes` nodes, unless that is None.
        """
        run = self.run
        while True:
            run.check()
            if nodes is not None and not self.thinned:
                self._add_all_if_few(radius)
            found = self._cover(radius, None) if self.thinned else None
            if found is None and not (self.thinned and nodes is None):
                found = self._cover(radius, nodes)
                if self.thinned and isinstance(found, np.ndarray):
                    self._widen_core(found)
            if found is None or found is False:
                return found
            before, self.plan = run.upper, found
            self.problem.try_plan(found)
            if run.upper < before:
                run.log("covering", radius=min(radius, run.upper), clients=self.rows)
            if run.upper <= radius:
                self._widen_core(found, afresh=True)
                return True
            self._add_uncovered(found, radius)

    def _cover(self, radius: float, nodes: float | None) -> _Found:
        """Look for a cover of the tested clients. A proof that there is none raises the bound."""
        run, on_core = self.run, self.thinned and nodes is None
        sets, above = self._all_sets(radius) if self.thinned and not on_core else self._sets(radius)
        found: _Found
        if not np.diff(sets.start).all():
            found = False
        elif self.plain:
            found = self._cover_by_count(sets, nodes)
        else:
            found = self._cover_under_rows(sets)
        if found is False and on_core:
            return None
        if found is False:
            run.raise_bound(above)
            run.log("covering", radius=min(radius, run.upper), clients=self.rows)
        return found

    def _sets(self, radius: float) -> tuple[CoverSets, float]:
        """The core's sites within the radius of each tested client, and the next larger cost."""
        inside, shape = self.cost <= radius, (self.rows, self.kept.size)
        sets = CoverSets.of_pairs(self.row[inside], self.site[inside], shape)
        return sets, self.cost[~inside].min(initial=self.run.upper)

    def _all_sets(self, radius: float) -> tuple[CoverSets, float]:
        """The same for all sites, whose costs are too many to keep."""
        above, lengths, sites = self.run.upper, [np.zeros(1, int)], []
        for _, block in self._blocks(np.flatnonzero(self.tested), self.usable):
            inside = block <= radius
            above = block.min(initial=above, where=~inside)
            lengths.append(inside.sum(axis=1))
            sites.append(np.broadcast_to(self.usable.astype(np.int32), inside.shape)[inside])
        return CoverSets(
            np.concatenate(lengths).cumsum(), np.concatenate(sites), self.kept.size
        ), above

    def _widen_core(self, plan: Bools, *, afresh: bool = False) -> None:
        """Add a plan's sites, and the cheapest ones for each site's nearest client."""
        if not self.thinned:
            return
        opened, everyone = np.flatnonzero(plan), np.arange(self.tested.size)
        nearest = np.unique(self.costs.block(everyone, opened).argmin(axis=0))
        count = min(int(TUNING.around * self.usable.size / self.sample.size), self.usable.size - 1)
        around = self.costs.block(nearest, self.usable).argpartition(count, axis=1)[:, :count]
        kept = self.sample if afresh else self.core
        self.core = np.unique(np.concatenate([kept, opened, self.usable[around.ravel()]]))
        clients, self.tested = np.flatnonzero(self.tested), np.zeros_like(self.tested)
        self.row, self.site, self.cost = self.row[:0], self.site[:0], self.cost[:0]
        self._add(clients)

    def _cover_by_count(self, sets: CoverSets, nodes: float | None) -> _Found:
        run, most, last = self.run, self.limits.most, self.run.nodes + (nodes or 0)
        cover = SetCover(sets, np.ones(sets.n_sites), self.kept, run)
        cover.start_at(self.plan)
        found: _Found = None
        if "local-search" not in run.options.without:
            found = cover.local_search(most)

        def enough(plan: Bools | None, bound: float) -> bool:
            nonlocal found
            if plan is not None and plan.sum() <= most:
                found = plan
            elif bound > most + 0.5:
                found = False
            return found is not None or run.nodes > last

        if found is None and nodes is not None:
            cover.search(self.problem.rule, enough, most + SPARE)
        return padded(self.problem, found, most) if isinstance(found, np.ndarray) else found

    def _cover_under_rows(self, sets: CoverSets) -> _Found:
        """With a budget or a user's rows, the test is a MILP on the master."""
        rows, master = (
            sets.without_implied(self.run.check_clock).matrix,
            self.problem.master.program,
        )
        program = master.with_rows(rows, np.ones(rows.shape[0]), np.full(rows.shape[0], np.inf))
        x = solve_exactly(replace(program, cost=np.zeros(program.cost.size)), self.run)
        return False if x is None else x[: sets.n_sites] > 0.5

    def _add_uncovered(self, plan: Bools, radius: float) -> None:
        """Test the furthest clients of each site that lie beyond the radius, and some at random."""
        site, paid = self.costs.nearest(np.flatnonzero(plan))
        missed = np.flatnonzero((paid > radius) & ~self.tested)
        if not missed.size:  # the master accepted a plan that is infeasible for the instance
            raise Imprecise
        furthest = np.full(plan.size, -np.inf)
        np.maximum.at(furthest, site[missed], paid[missed])
        worst = missed[paid[missed] == furthest[site[missed]]]
        worst = worst[np.unique(site[worst], return_index=True)[1]]
        others = min(missed.size, int(TUNING.others * self.rows) + TUNING.least_others)
        self._add(np.union1d(worst, self.run.rng.choice(missed, others, replace=False)))

    def _add_all_if_few(self, radius: float) -> None:
        """A proof is easier with every client, unless they make the sets too large."""
        entries = np.count_nonzero(self.cost <= radius) / self.rows * self.tested.size
        if entries <= TUNING.all_entries and self.tested.size <= TUNING.all_clients:
            self._add(np.flatnonzero(~self.tested))

    def _add(self, clients: Ints) -> None:
        reach = min(self.run.upper, ANY_COST)
        parts = [[values[self.cost <= reach]] for values in (self.row, self.site, self.cost)]
        for batch, block in self._blocks(clients, self.core):
            row, column = np.nonzero(block <= reach)
            new = self.rows + row, self.core[column], block[row, column]
            for part, values in zip(parts, new, strict=True):
                part.append(values)
            self.tested[batch] = True
        self.row, self.site, self.cost = map(np.concatenate, parts)

    def _blocks(self, clients: Ints, sites: Ints) -> Iterator[tuple[Ints, Floats]]:
        """Batches of these clients, with their costs up to the incumbent's radius."""
        for batch in batches(clients, sites.size):
            self.run.check()
            yield batch, self.costs.block_within(batch, sites, min(self.run.upper, ANY_COST))
