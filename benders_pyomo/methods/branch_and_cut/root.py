"""The root of the tuned path: a first plan, Lagrangian ascent, and the reductions that follow."""

import numpy as np

from ...highs.program import Program
from ...kernels.box import dual_box
from ...kernels.lists import CLOSED, FREE, OPEN
from ...problem.arrays import Bools, Floats, Ints
from ...problem.neighbours import Neighbours
from ..location import Location
from ..step import benders_step
from .ascent import Ascent
from .core import Core
from .plans import Plans

_POLISH_FAILURES = 10
_BLUR = 0
_NOISE = 1.0
_SMALL_MATRIX = 50_000
_LONG_LISTS = 3_000_000
_ROUND_WORK = 300_000_000


class Root:
    """Holds the lists drawn so far and the sites decided so far, and builds cores from them."""

    ascent: Ascent

    def __init__(self, location: Location, fixed: Floats, constant: float) -> None:
        self.location, self.instance, self.run = location, location.instance, location.run
        self.fixed, self.constant = fixed, constant
        self.plans = Plans(location)
        self.state = np.full(fixed.size, FREE, np.int8)
        self.state[self.instance.plan(self.instance.keep_open)] = OPEN
        self.state[self.instance.plan(self.instance.keep_closed)] = CLOSED

    @property
    def done(self) -> bool:
        return self.run.proven

    def begin(self) -> None:
        """Find a first plan, and start the ascent from the dual rule's choice at that plan."""
        instance, run = self.instance, self.run
        clients, sites = instance.costs.shape
        per_site = sites / instance.most_sites if instance.most_sites < sites else 16
        length = sites if clients * sites <= _SMALL_MATRIX else int(4 * per_site) + 12
        lengths = np.full(clients, min(length, sites))
        score = run.rng.random(sites) / 2
        if run.options.start is not None:
            score += instance.plan(run.options.start)
        if lengths.sum() > _LONG_LISTS:
            thinning = lengths.sum() / _LONG_LISTS * 3
            sample = (run.rng.random(sites) * thinning < 1) | (score > 1) | (self.state == OPEN)
            if (sample & (self.state != CLOSED)).sum() > 2 * instance.fewest_sites:
                plan = self._first_plan(np.ceil(lengths / thinning).astype(int) + 8, score, sample)
                score += plan
                low = dual_box(*self.lists, plan.astype(float))[0]
                lengths = np.minimum(
                    lengths, 1.3 * thinning * (self._ranks(low) + 0.1 * length / thinning + 5)
                ).astype(int) + int(per_site)
        plan = self._first_plan(lengths, score, self.state != CLOSED)
        run.log("heuristic")

        low, high, _ = dual_box(*self.lists, plan.astype(float))
        spread = (
            np.minimum(high, low + 2 * np.median(high - self.lists.cheapest)) - self.lists.cheapest
        )
        self.weight = spread + 0.05 * spread.mean() if spread.any() else np.ones(clients)
        self.weight /= self.weight.mean()
        step = benders_step(
            Program.of_binaries(self.fixed, self.constant),
            self.location.assignment(self.lists),
            sites,
            plan.astype(float),
            run,
            offer=False,
        )
        run.cuts += 1
        run.log("ascent", **step.columns)
        self.ascent = self._ascent_on(
            self.core, (step.cuts.constant + np.minimum(high, self.lists.cheapest + spread)) / 2
        )

    def _first_plan(self, lengths: Ints, score: Floats, among: Bools) -> Bools:
        while True:
            core = self._draw(lengths, among)
            plan = core.top(score[core.sites])
            self.plans.improve(core, plan)
            self.run.check()
            full = core.full_plan(plan, score.size)
            short = self._short(dual_box(*self.lists, full.astype(float))[0])
            if not short.any():
                return full
            score, lengths = full + score / 4, self._longer(short)

    def climb(self) -> None:
        """Ascend in rounds of growing care, until the bound proves the plan or stops rising."""
        run, stalled, rounds = self.run, 0, 0
        while not self.done and stalled < 2 and self.ascent.core.sites.size:
            ascent, before = self.ascent, self.ascent.bound
            memory, patience = (0.3, 4) if rounds < 2 else (0.1, 8) if rounds < 6 else (0.05, 15)
            self._climb(50, memory, patience)
            rounds += 1
            if self.done:
                return
            short = self._short(self.full_dual())
            if short.any():
                self.lengthen(short)
            else:
                gain = ascent.bound - before
                stalled = (
                    stalled + 1
                    if gain
                    <= 0.01 * abs(self.plans.target - ascent.bound) + 1e-9 * abs(ascent.bound)
                    and rounds > 3
                    else 0
                )
                self.plans.round(ascent.core, ascent.mean_plan, 0.3)
                self.reduce()
            run.log("ascent", sites=self.ascent.core.sites.size)

    def polish(self) -> None:
        """Round the mean plan again and again, with more noise, while that finds better plans."""
        failures = 0
        while failures < _POLISH_FAILURES and not self.done:
            before = self.plans.target
            self.plans.round(self.ascent.core, self.ascent.mean_plan + _BLUR, _NOISE)
            failures = 0 if self.plans.target < before else failures + 1
            self.run.check()
        self.reduce()
        self.run.log("heuristic")

    def _climb(self, iterations: int, memory: float, patience: int) -> None:
        ascent, run = self.ascent, self.run
        batch = max(5, _ROUND_WORK // (1 + ascent.core.lists.site.size))
        for done in range(0, iterations, batch):
            target = self.plans.target if run.best is None or self.location.plain else run.upper
            ascent.climb(target, run.cutoff, min(batch, iterations - done), memory, patience)
            run.raise_bound(ascent.bound)
            run.check()

    def reduce(self) -> None:
        """Decide the sites, and drop the pairs, that the bound allows."""
        ascent, run = self.ascent, self.run
        if self.done or "fixing" in run.options.without or run.best is None:
            return
        state, opening = ascent.decisions(run.cutoff)
        self.state[ascent.core.sites] = state
        self.ascent = ascent.restricted(state, opening, run.upper)

    def full_dual(self) -> Floats:
        dual = self.ascent.core.paid.copy()
        dual[self.ascent.core.clients] = self.ascent.dual
        return dual

    def lengthen(self, short: Bools) -> None:
        """Draw longer lists for these clients, and carry the ascent over."""
        old, dual = self.ascent, self.full_dual()
        self.ascent = self._ascent_on(
            self._draw(self._longer(short, dual), self.state != CLOSED), dual
        )
        self.ascent.step = old.step

    def _ascent_on(self, core: Core, dual: Floats) -> Ascent:
        return Ascent.start(core, dual[core.clients], self.weight[core.clients])

    def _draw(self, lengths: Ints, among: Bools) -> Core:
        lists = self.instance.neighbours(lengths, among, self.run.check)
        self.truncated = np.isfinite(lists.horizon) & (self.instance.demand > 0)
        self.lists = lists._replace(horizon=np.minimum(lists.horizon, _ceilings(lists, self.fixed)))
        whole = Core.whole(
            self.lists, self.fixed, self.instance.fewest_sites, self.instance.most_sites
        )
        whole.constant = self.constant
        self.plans.use(whole)
        state = np.where(among, self.state, CLOSED).astype(np.int8)
        self.core = whole.restrict(state, self.lists.horizon, np.zeros(state.size), np.inf)[0]
        return self.core

    def _short(self, dual: Floats) -> Bools:
        return self.truncated & (dual >= self.lists.horizon)

    def _ranks(self, dual: Floats) -> Ints:
        cheaper = self.lists.cost < np.repeat(dual, self.lists.lengths)
        return self.lists.select(cheaper & (self.state[self.lists.site] != CLOSED)).lengths

    def _longer(self, short: Bools, dual: Floats | None = None) -> Ints:
        lengths = self._ranks(self.lists.horizon + 1)
        if dual is not None:
            lengths = np.maximum(lengths, self._ranks(dual) * 3 // 2)
        return np.where(short, 2 * lengths + 8, lengths + 1)


def _ceilings(lists: Neighbours, fixed: Floats) -> Floats:
    """For each client, a cost so high that any plan that serves everyone is cheaper than paying it."""
    last = np.append(lists.cost, 0.0)[np.maximum(lists.start[1:] - 1, 0)]
    last = np.where(
        np.isfinite(lists.horizon), lists.horizon, np.where(lists.lengths > 0, last, 0.0)
    )
    spread = (last - np.minimum(lists.cheapest, last)).sum() + np.abs(fixed).sum()
    return last + (2 * spread or np.abs(last).max() or 1.0)
