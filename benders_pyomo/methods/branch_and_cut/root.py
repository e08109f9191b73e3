"""The root of the tuned path: a first plan, Lagrangian ascent, and the reductions that follow."""

import numpy as np

from ...duals.subproblem import FEASIBILITY
from ...highs.program import Program
from ...kernels.box import dual_box
from ...kernels.lists import CLOSED, FREE, OPEN
from ...problem.arrays import Bools, Floats, Ints
from ...problem.costs import no_check
from ..location import Location
from ..step import benders_step
from .ascent import Ascent
from .core import Core
from .listing import Listing
from .plans import Plans

_SMALL_MATRIX = 50_000  # entries up to which lists are drawn in full
_LONG_LISTS = 3_000_000  # entries from which a sample of the sites comes first
_BATCH_WORK = 200_000_000  # entries per call of the ascent kernel: well under a second
_ROUND = 50  # iterations of ascent between two looks for plans and reductions
_LEAST_GAIN = 0.01
_POLISH_FAILURES = 10
_PRICE_TRIALS = 10


class Root:
    """Holds the lists drawn and the sites decided so far, and the ascent on what is left.

    The ascent prices the budget and ignores a user's rows, which only relaxes the problem. It
    bounds the user's other objective terms by a constant; if they have none, it only seeds the LP.
    """

    listing: Listing
    ascent: Ascent
    weight: Floats

    def __init__(self, location: Location) -> None:
        self.location, self.instance, self.run = location, location.instance, location.run
        self.fixed, constant = _objective(location)
        self.bounds = bool(np.isfinite(constant))
        self.constant = constant if self.bounds else 0.0
        self.plans = Plans(location)
        self.state = np.full(self.fixed.size, FREE, np.int8)
        self.state[self.instance.plan(self.instance.keep_open)] = OPEN
        self.state[self.instance.plan(self.instance.keep_closed)] = CLOSED

    @property
    def dual(self) -> Floats:
        """The multiplier of each of the instance's clients."""
        dual = self.ascent.core.paid.copy()
        dual[self.ascent.core.clients] = self.ascent.dual
        return dual

    @property
    def in_play(self) -> Bools:
        """The sites that lists must hold: those not closed, and those of the best plan."""
        return (self.state != CLOSED) | self.plans.best

    def begin(self) -> None:
        """Find a first plan, and start the ascent from the dual rule's choice at that plan."""
        run, (clients, sites) = self.run, self.instance.costs.shape
        per_site = sites / self.instance.most_sites if self.instance.most_sites < sites else 16
        length = sites if clients * sites <= _SMALL_MATRIX else min(int(4 * per_site) + 12, sites)
        lengths, score = np.full(clients, length), run.rng.random(sites) / 2
        if run.options.start is not None:
            score += self.instance.plan(run.options.start)
        if lengths.sum() > _LONG_LISTS:
            lengths, score = self._rehearse(lengths, score)
        core, plan = self._first_plan(lengths, score, self.in_play)
        if self.instance.budget is not None:
            core, plan = self._price_budget(self.instance.budget, core, plan)

        lists, point = self.listing.drawn, plan.astype(float)
        objective = Program.of_binaries(self.fixed, self.constant)
        assignment = self.location.assignment(lists)
        step = benders_step(objective, assignment, sites, point, run, offer=False)
        run.cuts += 1
        run.log("ascent", **step.columns)

        # Each client's steps are scaled by how far its second cheapest open site is.
        dual, high, _ = dual_box(*lists, point)
        served = step.cuts.block != FEASIBILITY
        dual[step.cuts.block[served]] = step.cuts.constant[served]
        cheapest = np.minimum(lists.cheapest, high)
        reach = np.minimum(high, dual + 2 * np.median(high - cheapest)) - cheapest
        self.weight = reach / reach.mean() + 0.05 if reach.any() else np.ones(clients)
        self._ascend_on(core, (dual + cheapest + reach) / 2)

    def climb(self) -> None:
        """Ascend in rounds of growing care, until the bound proves the plan or stops rising."""
        run, plans = self.run, self.plans
        rounds = stalled = 0
        while not run.proven and stalled < 2:
            ascent, before = self.ascent, self.ascent.bound
            self._climb(*((0.3, 4) if rounds < 2 else (0.1, 8) if rounds < 6 else (0.05, 15)))
            rounds += 1
            if run.proven:
                break
            plans.round(ascent.core, ascent.mean_plan, noise=0.3)
            reached = np.maximum(self.dual, self.listing.paid(plans.best))
            if self.listing.short(reached).any():
                self.lengthen(reached)
            elif "ascent" in run.options.without or not ascent.core.sites.size:
                stalled = 2
            else:
                least = _LEAST_GAIN * abs(plans.target - ascent.bound) + 1e-9 * abs(ascent.bound)
                stalled = stalled + 1 if rounds > 3 and ascent.bound - before <= least else 0
                self._reduce()
            run.log("ascent", sites=self.ascent.core.sites.size)

    def polish(self) -> None:
        """Round the mean plan again and again, with more noise, while that finds better plans."""
        failures = 0
        if self.run.best is None:
            self.plans.repair(self.plans.best)
        while failures < _POLISH_FAILURES and not self.run.proven:
            self.run.check()
            before = self.plans.target
            self.plans.round(self.ascent.core, self.ascent.mean_plan, noise=1.0)
            failures = 0 if self.plans.target < before else failures + 1
        if self.ascent.reduced is not None:
            self._reduce()

    def lengthen(self, costs: Floats) -> None:
        """Draw lists that reach past these costs, and carry the ascent over to them."""
        dual, step = self.dual, self.ascent.step
        lengths = self.listing.longer(costs, self.in_play)
        self._ascend_on(self._draw(lengths, self.in_play), dual)
        self.ascent.step = max(step, 1e-3)

    def _rehearse(self, lengths: Ints, score: Floats) -> tuple[Ints, Floats]:
        """Find a plan on a sample of the sites, which shows how long each full list must be."""
        thinning = 3 * lengths.sum() / _LONG_LISTS
        drawn = self.run.rng.random(score.size) * thinning < 1
        sample = (drawn | (score >= 1) | (self.state == OPEN)) & (self.state != CLOSED)
        if sample.sum() < 2 * self.instance.fewest_sites:
            return lengths, score
        _, plan = self._first_plan((lengths / thinning).astype(int) + 8, score, sample)
        ranks = self.listing.ranks(self.listing.paid(plan), sample)
        needed = (thinning * (ranks + 4) + 0.3 * lengths).astype(int)
        return np.minimum(lengths, needed), score + plan

    def _first_plan(self, lengths: Ints, score: Floats, among: Bools) -> tuple[Core, Bools]:
        """Improve the highest-scoring plan, on lists that grow until they hold its assignment."""
        while True:
            core = self._draw(lengths, among)
            self.plans.improve(core, core.top(score[core.sites]))
            self.run.log("heuristic")
            self.run.check()
            paid = self.listing.paid(self.plans.best)
            if not self.listing.short(paid).any():
                return core, self.plans.best
            score, lengths = self.plans.best + score / 4, self.listing.longer(paid, among)

    def _price_budget(self, budget: float, core: Core, plan: Bools) -> tuple[Core, Bools]:
        """Charge mu (f.z - budget) on top, with about the least mu whose plan keeps the budget.

        No plan within the budget costs more for it, so bounds stay valid, and they get closer.
        """
        spent, fixed, constant = self.instance.fixed_costs, self.fixed, self.constant
        budget += 1e-11 * np.abs(spent).sum()
        price, low, high = 0.0, 0.0, np.inf
        for _ in range(_PRICE_TRIALS):
            low, high = (price, high) if spent @ plan > budget else (low, price)
            if low >= 0.9 * high:
                break
            price = 3 * low + 0.25 if high == np.inf else (low + high) / 2
            self.fixed, self.constant = fixed + price * spent, constant - price * budget
            core, plan = self._first_plan(
                self.listing.lists.lengths, plan.astype(float), self.in_play
            )
        return core, plan

    def _climb(self, memory: float, patience: int) -> None:
        ascent, run = self.ascent, self.run
        iterations = 0 if "ascent" in run.options.without else _ROUND
        batch = max(5, _BATCH_WORK // (1 + ascent.core.lists.site.size))
        for done in range(0, iterations or 1, batch):
            cutoff = run.cutoff if self.bounds else np.inf
            ascent.climb(self.plans.target, cutoff, min(batch, iterations - done), memory, patience)
            if self.bounds:
                run.raise_reduced_bound(ascent.bound)
            run.check()

    def _reduce(self) -> None:
        """Decide the sites, and drop the pairs, that the bound allows."""
        ascent, run = self.ascent, self.run
        if (
            self.bounds
            and run.best is not None
            and "fixing" not in run.options.without
            and not run.proven
        ):
            state, opening = ascent.decisions(run.cutoff)
            self.state[ascent.core.sites] = state
            self.ascent = ascent.restricted(state, opening, run.upper)

    def _ascend_on(self, core: Core, dual: Floats) -> None:
        self.ascent = Ascent.start(core, dual[core.clients], self.weight[core.clients])

    def _draw(self, lengths: Ints, among: Bools) -> Core:
        instance = self.instance
        first = not self.plans.best.any() and lengths.sum() <= _LONG_LISTS
        check = no_check if first else self.run.check  # even the shortest time limit gets a plan
        self.listing = Listing(instance, self.fixed, lengths, among, check)
        lists, counts = self.listing.lists, (instance.fewest_sites, instance.most_sites)
        whole = Core.whole(lists, self.fixed, *counts, self.constant)
        self.plans.use(whole, self.listing)
        state = np.where(among, self.state, CLOSED).astype(np.int8)
        if not state.any() and lists.lengths.all():
            return whole
        return whole.restrict(state, lists.horizon, np.zeros(state.size), np.inf)[0]


def _objective(location: Location) -> tuple[Floats, float]:
    """The master's cost of each site, and a lower bound on the rest of its objective."""
    if location.extend is None:
        return location.instance.fixed_costs.copy(), 0.0
    program, sites = location.master.program, location.instance.n_sites
    priced = sites + np.flatnonzero(program.cost[sites:])
    corner = np.where(program.cost > 0, program.lower, program.upper)[priced]
    return program.cost[:sites].copy(), float(program.offset + program.cost[priced] @ corner)
