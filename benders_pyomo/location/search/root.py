"""The root of the location search: dual ascent, and the reductions that follow.

Where few sites open among many, the root uses sifting: lists hold only a core of the sites. The
ascent runs on the core. All sites are then priced straight from the costs, which gives a true
bound, closes most of them permanently, and shows which should join the core.
"""

import numpy as np

from ...benders.precision import RELATIVE_TOLERANCE
from ...benders.step import benders_step
from ...core.arrays import Bools, Floats
from ...core.kernels import CLOSED, OPEN, decisions, least_sum
from ...cuts.kernels import dual_box
from ...cuts.protocol import FEASIBILITY
from ...solvers.program import Program
from ..kernels.rows import charged
from ..problem import MinisumProblem
from .listing import Listing
from .lists import site_savings
from .reduced import Ascent, ReducedProblem
from .tuning import HEURISTICS, ROOT, SIFTING


class Root(Listing):
    """The ascent on what is left of the problem. Without `bounds`, it only seeds the LP."""

    ascent: Ascent

    def __init__(self, location: MinisumProblem) -> None:
        super().__init__(location)
        self._least_initial = ROOT.least_initial[0]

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
    def may_fix(self) -> bool:
        run = self.run
        wanted = self.bounds and "fixing" not in run.options.without
        return wanted and run.best is not None and not run.proven

    def begin(self) -> None:
        """Find a first plan, and start the ascent from the dual rule's choice at that plan."""
        run, sites = self.run, self.instance.n_sites
        problem, plan = self.first_plan()
        lists, point = self.growing.drawn, plan.astype(float)
        objective = Program.of_binaries(self.fixed, self.constant)
        assignment = self.location.assignment(lists)
        step = benders_step(objective, assignment, sites, point, run, is_solution=False)
        run.cuts += 1
        run.log("ascent", **step.columns)

        # The ascent starts halfway from there to each client's second cheapest open site.
        dual, high, _ = dual_box(*lists, point)
        served = step.cuts.block != FEASIBILITY
        dual[step.cuts.block[served]] = step.cuts.constant[served]
        cheapest = np.minimum(lists.cheapest, high)
        high = np.minimum(high, dual + ROOT.widest_reach * np.median(high - cheapest))
        self.ascent = Ascent(problem, (dual + high)[problem.clients] / 2, point[problem.sites], 0.0)
        self.ascent.estimate_price()

    def dual_ascent(self) -> None:
        """Ascend in ever longer rounds, until the bound proves the plan or stops rising."""
        run, heuristics = self.run, self.heuristics
        rounds, stalled = 0, False
        while not run.proven and not stalled:
            ascent, before = self.ascent, self.ascent.bound
            self.ascend(ROOT.sweeps[min(rounds, len(ROOT.sweeps) - 1)])
            rounds += 1
            if run.proven:
                break
            self.round(HEURISTICS.rounding_noise)
            reached = self.growing.paid(ROOT.nearly_served * self.plan)
            reached = np.maximum(np.minimum(reached, self.dual), self.growing.paid(heuristics.best))
            if self.growing.short(reached).any():
                self.reduce()
                self.lengthen(reached)
            elif "ascent" in run.options.without or not ascent.problem.sites.size:
                stalled = True
            else:
                gap = abs((run.upper if run.enumerates else heuristics.target) - ascent.bound)
                least = ROOT.least_gain * gap + RELATIVE_TOLERANCE * abs(ascent.bound)
                stalled = rounds > ROOT.free_rounds and ascent.bound - before <= least
                self.reduce()
            run.log("ascent", sites=self.ascent.problem.sites.size)

    def ascend(self, sweeps: int) -> None:
        """One round of the ascent. Its bound counts unless the lists hold only a core."""
        ascent, run = self.ascent, self.run
        initial, final = ascent.proximal_range(self.heuristics.target, self._least_initial)
        self._least_initial = max(
            ROOT.least_initial_decay * self._least_initial, ROOT.least_initial[1]
        )
        if "ascent" not in run.options.without:
            ascent.ascend(initial, final, sweeps, run.check)
        if self.bounds and self.core is None:
            run.raise_reduced_bound(ascent.bound)

    def round(self, noise: float) -> None:
        """Look for a plan near the fractional one."""
        self.heuristics.round(self.ascent.problem, self.ascent.plan, noise, self.ascent.row_dual)

    def polish(self, *, briefly: bool = False) -> None:
        """Round the fractional plan a few times with more noise. The trees search on from there."""
        if self.run.best is None:
            self.heuristics.repair(self.heuristics.best)
        ascent, least = self.ascent, self.run.precision.unavoidable
        all_covered = ascent.bound - least < HEURISTICS.full_cover * (self.run.upper - least)
        if self.flat and all_covered and not self.run.proven and not self.fixed.any():
            self.heuristics.cover(ascent.problem)
        for _ in range(0 if briefly else HEURISTICS.polish_rounds):
            if not self.run.proven:
                self.run.check()
                self.round(HEURISTICS.polish_noise)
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
        self.ascent = self.carried_over(self._draw(self.growing.longer(costs, self.listed)))

    def lengthen_for(self, plan: Bools | Floats) -> None:
        """Draw lists again for a plan that looked better on them than it is.

        Starting over is costly, so every list grows, and those that were too short grow most.
        """
        nearly = np.nextafter(self.growing.lists.cost_bound, -np.inf)
        self.lengthen(np.maximum(nearly, self.growing.paid(plan)))

    def redraw(self) -> None:
        """Draw lists over other sites than before, and carry the ascent over to them."""
        self.ascent = self.carried_over(self.draw_past(self.dual))

    def carried_over(self, problem: ReducedProblem) -> Ascent:
        """The ascent's multipliers, plan and prices on another problem."""
        prices = self.ascent.price, self.ascent.row_dual
        return Ascent(problem, self.dual[problem.clients], self.plan[problem.sites], *prices)


def sift(root: Root) -> None:
    """Go on until the core is as good as all sites, then list all that are still in play."""
    run, heuristics = root.run, root.heuristics
    assert root.core is not None
    batch = int(SIFTING.batch * root.core.sum()) + 1
    for _ in range(0 if "ascent" in run.options.without else SIFTING.rounds):
        root.ascend(SIFTING.sweeps)
        ascent = root.ascent
        root.round(HEURISTICS.rounding_noise)
        bound, reduced = _price_all(root)
        run.log("ascent", sites=int(root.in_play.sum()))
        outside = np.flatnonzero(root.in_play & ~root.core)
        missed = ascent.bound - bound
        if run.proven:
            return
        few = outside.size <= SIFTING.few_outside * np.count_nonzero(root.listed)
        if few or missed < SIFTING.accuracy * (heuristics.target - bound):
            break
        best = outside[np.argsort(reduced[outside], kind="stable")[: SIFTING.choice * batch]]
        root.core[run.rng.permutation(best)[:batch]] = True
        root.redraw()
    root.core = None
    root.redraw()


def _price_all(root: Root) -> tuple[float, Floats]:
    """L(u) over all sites, and their reduced costs. Sites that it rules out are closed."""
    run, limits = root.run, root.limits
    dual = np.where(root.instance.demand > 0, root.dual, 0.0)
    free, opened = np.flatnonzero(root.state == 0), root.state == OPEN
    fixed, constant = root.fixed, root.constant
    if (rows := limits.priced_rows) is not None:
        fixed, offset = charged(rows._replace(dual=np.asarray(root.ascent.row_dual)), fixed)
        constant += offset
    reduced = fixed - site_savings(root.instance, dual, root.state != CLOSED, run)
    counts = (
        max(limits.fewest - int(opened.sum()), 0),
        min(limits.most - int(opened.sum()), free.size),
    )
    bound = constant + reduced[opened].sum() + least_sum(dual, reduced[free], *counts)[0]
    if root.bounds:
        run.raise_reduced_bound(bound)
    if root.may_fix:
        state = decisions(reduced[free], *counts, run.cutoff - bound)[0]
        root.state[free[state == CLOSED]] = CLOSED
    return bound, reduced
