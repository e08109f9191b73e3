"""The root of the tuned path: a first plan, Lagrangian ascent, and the reductions that follow."""

import numpy as np

from ...formulations.formulation import NearestService
from ...highs.program import Program
from ...kernels.box import dual_box
from ...kernels.lists import CLOSED, OPEN
from ...problem.arrays import Bools, Floats, Ints
from ...run.precision import RELATIVE_TOLERANCE
from ...subproblems.protocol import FEASIBILITY
from ..step import benders_step
from .ascent import Ascent
from .heuristics import Heuristics
from .lists import GrowingLists, draw, offers
from .reduced import ReducedProblem
from .tuning import HEURISTICS, LISTS, ROOT, SIFTING


class Root:
    """Holds the lists drawn and the sites decided so far, and the ascent on what is left.

    The ascent prices the row that the first plan breaks most, and ignores the other rows, which
    only relaxes the problem. It bounds a user's other objective terms by a constant; if they have
    no such bound, it only seeds the LP.
    """

    growing: GrowingLists
    drawn: ReducedProblem
    ascent: Ascent

    def __init__(self, location: NearestService) -> None:
        self.location, self.instance, self.run = location, location.instance, location.run
        self.fixed, constant = location.site_costs()
        self.bounds = bool(np.isfinite(constant))
        self.constant = constant if self.bounds else 0.0
        self.heuristics = Heuristics(location)
        self.limits, self.state = location.limits, location.limits.state
        self.core: Bools | None = None
        self.prices_a_row = False

    @property
    def dual(self) -> Floats:
        """The multiplier of each of the instance's clients."""
        dual = self.ascent.problem.paid.copy()
        dual[self.ascent.problem.clients] = self.ascent.dual
        return dual

    @property
    def plan(self) -> Floats:
        """The ascent's fractional plan, over the instance's sites."""
        plan, problem = np.zeros(self.instance.n_sites), self.ascent.problem
        plan[problem.opened], plan[problem.sites] = 1.0, self.ascent.plan
        return plan

    @property
    def in_play(self) -> Bools:
        """The sites that are not closed, and those of the best plan."""
        return (self.state != CLOSED) | self.heuristics.best

    @property
    def listed(self) -> Bools:
        """The sites that lists hold: those in play, or only the core of them."""
        return self.in_play if self.core is None else self.in_play & self.core

    @property
    def may_fix(self) -> bool:
        run = self.run
        wanted = self.bounds and "fixing" not in run.options.without
        return wanted and run.best is not None and not run.proven

    def first_plan(self) -> tuple[ReducedProblem, Bools]:
        """Draw the first lists, and find a plan on them by local search. This bounds nothing."""
        run, (clients, sites) = self.run, self.instance.costs.shape
        most = self.limits.most
        per_open = sites / most if most < sites else LISTS.sites_per_open
        length = min(int(LISTS.open_sites_reached * per_open) + LISTS.spare, sites)
        if clients * sites <= LISTS.full_below:
            length = sites
        lengths, score = np.full(clients, length), run.rng.random(sites) / 2
        if run.options.start is not None:
            score += self.instance.plan(run.options.start)
        problem, plan = self._first_plan(lengths, score)
        if (row := self.limits.most_broken(plan.astype(float))) and row[0].any():
            problem, plan = self._price_row(*row, problem, plan)
            self.prices_a_row = True
        return problem, plan

    def begin(self) -> None:
        """Find a first plan, and start the ascent from the dual rule's choice at that plan."""
        run, sites = self.run, self.instance.n_sites
        problem, plan = self.first_plan()
        lists, point = self.growing.drawn, plan.astype(float)
        objective = Program.of_binaries(self.fixed, self.constant)
        assignment = self.location.assignment(lists)
        step = benders_step(objective, assignment, sites, point, run, offer=False)
        run.cuts += 1
        run.log("ascent", **step.columns)

        # The ascent starts halfway from there to each client's second cheapest open site.
        dual, high, _ = dual_box(*lists, point)
        served = step.cuts.block != FEASIBILITY
        dual[step.cuts.block[served]] = step.cuts.constant[served]
        cheapest = np.minimum(lists.cheapest, high)
        high = np.minimum(high, dual + ROOT.widest_reach * np.median(high - cheapest))
        self._ascend_on(problem, (dual + high) / 2, point, 0.0)
        self.ascent.guess_price()

    def climb(self) -> None:
        """Ascend in rounds of growing care, until the bound proves the plan or stops rising."""
        run, heuristics = self.run, self.heuristics
        rounds, stalled = 0, False
        while not run.proven and not stalled:
            ascent, before = self.ascent, self.ascent.bound
            self.ascend(ROOT.sweeps[min(rounds, len(ROOT.sweeps) - 1)])
            rounds += 1
            if run.proven:
                break
            heuristics.round(ascent.problem, ascent.plan, HEURISTICS.rounding_noise)
            reached = self.growing.paid(ROOT.nearly_served * self.plan)
            reached = np.maximum(np.minimum(reached, self.dual), self.growing.paid(heuristics.best))
            if self.growing.short(reached).any():
                self.reduce()
                self.lengthen(reached)
            elif "ascent" in run.options.without or not ascent.problem.sites.size:
                stalled = True
            else:
                gap = abs(heuristics.target - ascent.bound)
                least = ROOT.least_gain * gap + RELATIVE_TOLERANCE * abs(ascent.bound)
                stalled = rounds > ROOT.free_rounds and ascent.bound - before <= least
                self.reduce()
            run.log("ascent", sites=self.ascent.problem.sites.size)

    def ascend(self, sweeps: int) -> None:
        """One round of the ascent. Its bound counts unless the lists hold only a core."""
        ascent, run = self.ascent, self.run
        gap = abs(self.heuristics.target - ascent.bound) / max(ascent.plan.sum(), 1)
        worth = ascent.worth or gap
        hot = np.clip(ROOT.heat * gap, *np.multiply(ROOT.heat_range, worth))
        cold = np.clip(ROOT.cold * gap, *np.multiply(ROOT.cooling_range, hot))
        if "ascent" not in run.options.without:
            ascent.climb(hot, cold, sweeps, run.check)
        if self.bounds and self.core is None:
            run.raise_reduced_bound(ascent.bound)

    def polish(self) -> None:
        """Round the fractional plan with more noise, again and again while that finds better."""
        failures = 0
        if self.run.best is None:
            self.heuristics.repair(self.heuristics.best)
        while failures < HEURISTICS.polish_failures and not self.run.proven:
            self.run.check()
            before = self.heuristics.target
            self.heuristics.round(self.ascent.problem, self.ascent.plan, HEURISTICS.polish_noise)
            failures = 0 if self.heuristics.target < before else failures + 1
        self.reduce()

    def reduce(self) -> None:
        """Decide the sites, and drop the pairs, that the bound allows."""
        ascent, run = self.ascent, self.run
        if self.bounds:
            run.raise_reduced_bound(ascent.bound)
        if self.may_fix:
            state, opening = ascent.decisions(run.cutoff)
            self.state[ascent.problem.sites] = state
            self.ascent = ascent.restricted(state, opening, max(run.upper, run.cutoff))

    def lengthen(self, costs: Floats) -> None:
        """Draw lists that reach past these costs, and carry the ascent over to them."""
        self._ascend_on(
            self._draw(self.growing.longer(costs, self.listed)),
            self.dual,
            self.plan,
            self.ascent.price,
        )

    def redraw(self) -> None:
        """Draw lists over other sites than before, and carry the ascent over to them."""
        self._ascend_on(self.draw_past(self.dual), self.dual, self.plan, self.ascent.price)

    def draw_past(self, costs: Floats | float) -> ReducedProblem:
        """Draw lists with room above these costs, and above those of the best plan."""
        reached = np.maximum(costs, self.growing.paid(self.heuristics.best))
        below = offers(self.instance, reached, self.listed, self.run)[1]
        return self._draw((SIFTING.room * below).astype(int) + LISTS.spare)

    def _first_plan(self, lengths: Ints, score: Floats) -> tuple[ReducedProblem, Bools]:
        """Improve the highest-scoring plan, on lists that grow until they hold its assignment."""
        while True:
            problem = self._draw(self._thinned(lengths, score))
            self.heuristics.improve(problem, problem.top(score[problem.sites]))
            self.run.log("heuristic")
            self.run.check()
            paid = self.growing.paid(self.heuristics.best)
            if not self.growing.short(paid).any():
                return problem, self.heuristics.best
            score = self.heuristics.best + score / 4
            lengths = self.growing.longer(paid, self.listed)

    def _thinned(self, lengths: Ints, score: Floats) -> Ints:
        """If these lists would be too long, pick a random core of the sites, and shorten them."""
        thinning = min(lengths.sum() / SIFTING.core_entries, lengths.mean() / SIFTING.least_length)
        worthwhile = self.core is None and thinning >= SIFTING.least_thinning
        if not worthwhile or not self.instance.allowed_costs.complete:
            return lengths
        core = (
            (self.run.rng.random(score.size) * thinning < 1) | (score >= 1) | (self.state == OPEN)
        )
        if (core & self.in_play).sum() <= 2 * self.limits.fewest:
            return lengths
        self.core = core
        return (lengths / thinning).astype(int) + LISTS.spare

    def _price_row(
        self, spent: Floats, budget: float, problem: ReducedProblem, plan: Bools
    ) -> tuple[ReducedProblem, Bools]:
        """Charge mu (spent @ z - budget) on top, with about the least mu whose plan keeps the row.

        No plan that keeps it costs more for that, so bounds stay valid, and they get closer.
        """
        fixed, constant = self.fixed, self.constant
        service = (self.heuristics.target - self.run.precision.floor) / max(plan.sum(), 1)
        size = (np.abs(fixed).mean() or abs(service)) / np.abs(spent[spent != 0]).mean()
        spent, budget = size * spent, size * (budget + 1e-11 * np.abs(spent).sum())
        price, low, high = 0.0, 0.0, np.inf
        for _ in range(ROOT.price_trials):
            low, high = (price, high) if spent @ plan > budget else (low, price)
            if low >= ROOT.price_accuracy * high:
                break
            factor, rise = ROOT.price_growth
            price = factor * low + rise if high == np.inf else (low + high) / 2
            self.fixed, self.constant = fixed + price * spent, constant - price * budget
            problem, plan = self._first_plan(self.growing.lists.lengths, plan.astype(float))
        return problem, plan

    def _ascend_on(self, problem: ReducedProblem, dual: Floats, plan: Floats, price: float) -> None:
        self.ascent = Ascent(problem, dual[problem.clients], plan[problem.sites], price)

    def _draw(self, lengths: Ints) -> ReducedProblem:
        among = self.listed
        if self.heuristics.best.any() or lengths.sum() > LISTS.unchecked_below:
            drawn = draw(self.instance, lengths, among, self.run)
        else:  # even the shortest time limit gets a plan
            drawn = self.instance.neighbours(lengths, among)
        self.growing = GrowingLists(self.instance, self.fixed, drawn)
        lists, counts = self.growing.lists, (self.limits.fewest, self.limits.most)
        whole = ReducedProblem.whole(lists, self.fixed, *counts, self.constant)
        self.heuristics.use(whole, self.growing)
        state = np.where(among, self.state, CLOSED).astype(np.int8)
        if not state.any() and lists.lengths.all():
            self.drawn = whole
        else:
            self.drawn = whole.restrict(state, lists.horizon, np.zeros(state.size), np.inf)[0]
        return self.drawn
