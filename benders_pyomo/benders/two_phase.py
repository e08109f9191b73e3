"""Benders decomposition in two phases on the Pyomo master.

First the master's LP relaxation is cut, which is cheap and lets most variables be fixed. Then MILP
masters finish the search, in the loop of `classical`. Every cut comes from the rule.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.options import COMPONENTS_OF, FALLBACK
from ..cuts.protocol import FEASIBILITY, Cuts
from ..solvers.highs.mip import MipSolution
from ..solvers.milp.solver import Request, Solver
from ..solvers.numerics.objective import rounded
from .branch_and_cut.search import inner_point
from .classical import Loop, search_with
from .cut_loop import CutLoop
from .formulation import Formulation, Search, Traits, choose_search
from .master.epigraph import Epigraph
from .run import Run, Stop
from .step import benders_step

_INTEGRALITY = 1e-6


@dataclass(frozen=True)
class Tuning:
    """The limits of the LP phase. None of them changes an optimum.

    Attributes:
        least_gain: A round that closes less than this fraction of the gap is weak.
        patience: The weak rounds in a row that end stabilisation, and then the LP phase.
        few_groups: With fewer thetas a round adds little, so patience grows to make up this many.
        shrinking: The master is rebuilt once that would leave at most this fraction of its entries.
        least_entries: A master with fewer entries is not rebuilt, since that loses the LP's basis.
        multiples: The multiples of the LP's solution that are cut at before the first MILP.
    """

    least_gain: float = 0.02
    patience: int = 2
    few_groups: int = 16
    shrinking: float = 0.5
    least_entries: int = 20_000
    multiples: tuple[float, ...] = (0.3, 0.5, 0.7, 1.5, 2.5)


TUNING = Tuning()


class Solution(NamedTuple):
    """A point of the master, each group's cost by its theta, and what the duals prove."""

    x: Floats
    costs: Floats
    value: float
    bound: float
    reduced_cost: Floats

    @property
    def state(self) -> Floats:
        return np.append(self.x, self.costs)

    def excess(self, cuts: Cuts) -> Floats:
        """By how much this solution violates each cut."""
        return cuts.excess(self.x[: cuts.matrix.shape[1]], self.costs)


class LpPhase(CutLoop[Solution]):
    """The cutting loop on the LP. `heuristic` is called with each solution, to find a plan."""

    def __init__(self, loop: Loop, heuristic: Callable[[Floats], None]) -> None:
        self.master_loop, self.run, self.heuristic = loop, loop.run, heuristic
        self.without, self.linking = loop.run.options.without, len(loop.master.linking)
        self.patience = TUNING.patience * -(-TUNING.few_groups // max(1, loop.lower_bounds.size))

    def search(self, centre: Floats | None) -> Solution | None:
        """Cut until that stops paying. Returns the last solution, unless it has ended the search.

        Whatever the LP cannot close is left to the MILP.
        """
        if centre is not None:
            self.cut_at(centre)
        if (solution := self.loop(centre, TUNING.least_gain, self.patience)) is not None:
            self._shrink(solution, only_if_it_pays=False)
        return solution

    def is_final(self, solution: Solution, stalled: int) -> bool:
        if stalled < self.patience:
            self._shrink(solution, only_if_it_pays=True)
        return stalled >= self.patience

    def point(self, solution: Solution) -> Floats:
        return solution.x

    def cut_at(self, point: Floats, solution: Solution | None = None) -> bool:
        """Add the cuts at a point, or only those that `solution` violates. Say if any were."""
        loop = self.master_loop
        step = benders_step(
            loop.master.program,
            loop.subproblem,
            self.linking,
            point,
            self.run,
            is_solution=False,
            groups=loop.groups,
            separator=loop.separator,
            theta=loop.lower_bounds if solution is None else solution.costs,
        )
        cuts = step.cuts
        if solution is not None:
            cuts = cuts.select(solution.excess(cuts) > loop.noise * (cuts.block != FEASIBILITY))
        if len(cuts):
            loop.add(cuts, point[: self.linking])
        self.run.log("lp", **step.columns)
        return len(cuts) > 0

    def solve(self) -> Solution | None:
        loop, run = self.master_loop, self.run
        if run.proven:
            return None
        run.check()
        epigraph, size = loop.epigraph(), loop.master.program.cost.size
        warm = "warm-start" not in self.without
        found = epigraph.relax(loop.cuts.scale.reach, lambda: run.seconds_left, warm=warm)
        if found is None:
            return None
        loop.raise_bound(found.bound)
        if not run.proven:
            self.heuristic(found.x[:size])
            loop.raise_bound(found.bound)
        costs, reduced = epigraph.costs(found.x), found.reduced_cost[:size]
        solution = Solution(found.x[:size], costs, found.value, found.bound, reduced)
        return None if run.proven else solution

    def _shrink(self, solution: Solution, *, only_if_it_pays: bool) -> None:
        """Fix the variables that the bound decides, and drop the cuts that are far from tight."""
        master, best = self.master_loop.cuts, self.run.best
        lower, upper = self._bounds(solution)
        slack = self.master_loop.noise + abs(self.run.gap_above(solution.value)) / max(
            1, solution.costs.size
        )

        def wanted(cuts: Cuts, plan: Floats) -> Bools:
            at_best = best is not None and np.array_equal(plan, best[: self.linking])
            all_of_them = at_best or "ageing" in self.without
            return all_of_them | (cuts.block == FEASIBILITY) | (solution.excess(cuts) > -slack)

        if only_if_it_pays:
            entries = sum(_entries(cuts, master.objective.upper) for cuts, _ in master.history)
            if entries < TUNING.least_entries:
                return
            left = sum(
                _entries(cuts.select(wanted(cuts, at)), upper) for cuts, at in master.history
            )
            if left > TUNING.shrinking * entries:
                return
        master.narrow(lower, upper)
        master.keep(wanted)
        self.master_loop.forget_all_but_best()

    def _bounds(self, solution: Solution) -> tuple[Floats, Floats]:
        """The columns' bounds after reduced-cost fixing.

        Nothing is fixed against the incumbent, since a MILP solver that starts from it prunes
        against its cost.
        """
        program, best = self.master_loop.cuts.objective, self.run.best
        lower, upper = program.lower, program.upper
        if best is None or "fixing" in self.without:
            return lower, upper
        room, reduced = self.run.cutoff - solution.bound, solution.reduced_cost
        at_lower = program.integer & (reduced > room) & (best == lower)
        at_upper = program.integer & (-reduced > room) & (best == upper)
        return np.where(at_upper, upper, lower), np.where(at_lower, lower, upper)


def _entries(cuts: Cuts, upper: Floats) -> int:
    return int(np.count_nonzero(upper[cuts.matrix.indices]))


def search(formulation: Formulation, run: Run) -> None:
    general = Search(
        "the two-phase loop",
        lambda: search_with(TwoPhase, formulation, run),
        components_for(formulation.traits),
    )
    choose_search(formulation, general).run()


def components_for(traits: Traits) -> tuple[str, ...]:
    """Those of the method's components that a problem with these traits has."""
    lacking = ["stabilisation"] * (not traits.stabilise) + [FALLBACK]
    if not traits.cheap_cuts:
        lacking += ["multiples", "local-search", "crossover"]
    return tuple(name for name in COMPONENTS_OF["two-phase"] if name not in lacking)


class TwoPhase(Loop):
    """The classical loop after an LP phase. Its bounds hold for the plans that fixing has left.

    Attributes:
        reported: The solutions that the solver has reported in its present solve.
    """

    def __init__(self, formulation: Formulation, run: Run) -> None:
        self.without = run.options.without
        self.reported: list[Floats] = []
        if "heuristic" not in self.without:
            formulation.heuristic()
        super().__init__(formulation, run)

    def raise_bound(self, bound: float) -> None:
        self.run.raise_reduced_bound(bound)

    def _solver(self) -> Solver:
        solver = super()._solver()
        lazy = solver.is_scip and "lazy-cuts" not in self.without
        return replace(solver, lazy=lazy, batched="batching" not in self.without)

    def _begin(self) -> None:
        self.cut_at_best()
        if "lp-phase" in self.without or self.run.proven:
            return
        phase = LpPhase(self, self._primal_heuristic)
        solution = phase.search(self._centre())
        if solution and self.formulation.traits.cheap_cuts and "multiples" not in self.without:
            # A MILP tree soon leaves the LP's solution, and cannot ask for cuts on its way. Scaling
            # the solution down or up gives each client the cuts at its next higher or lower costs.
            for multiple in TUNING.multiples:
                phase.cut_at(np.minimum(multiple * solution.x, self.master.program.upper))

    def _centre(self) -> Floats | None:
        """Halfway from the best plan to equally open sites; or else a point of the relaxation."""
        if "stabilisation" in self.without or not self.formulation.traits.stabilise:
            return None
        if not self.formulation.traits.cheap_cuts or self.run.best is None:
            return inner_point(self.master.program, self.run)
        centre, sites = self.run.best.copy(), len(self.master.linking)
        centre[:sites] = (centre[:sites] + centre[:sites].mean()) / 2
        return centre

    def _primal_heuristic(self, x: Floats) -> None:
        """Look for a plan near an LP's solution. Building more usually keeps a model feasible."""
        if "heuristic" in self.without:
            return
        if self.formulation.heuristic(near=x):
            self.cut_at_best()
        else:
            self._cut_if_new(np.where(self.master.program.integer, np.ceil(x - _INTEGRALITY), x))

    def _request(self, epigraph: Epigraph) -> Request:
        run, request = self.run, Request()
        if run.best is not None:
            gap = max(0.0, 0.9 * (run.upper - run.cutoff) - self.noise)
            start = epigraph.start(run.best, self.cuts.scale.origin)
            request = Request(
                absolute_gap=gap, start=None if "warm-start" in self.without else start
            )
        if self.cuts.solver.lazy:
            return replace(request, on_solution=self._cut_in_the_tree)
        if "every-plan" in self.without:
            return request
        return replace(request, on_solution=self.reported.append)

    def _solve_master(self) -> MipSolution:
        self.reported.clear()
        try:
            found = super()._solve_master()
        except Stop as stop:
            if self.reported and stop.status in ("time_limit", "interrupted"):
                with suppress(Stop), self.run.overtime():
                    self._cut_if_new(self.reported[-1])
            raise
        for x in reversed(self.reported):
            if not self.run.proven:
                self._cut_if_new(x)
        return found

    def _cut_in_the_tree(self, x: Floats) -> None:
        if self._cut_if_new(x):
            self.epigraph(rescale=False)

    def _cut_if_new(self, x: Floats) -> bool:
        program = self.master.program
        theta = None
        if self.separator is not None and x.size > program.cost.size:
            theta = self.epigraph(rescale=False).costs(x)
        x = rounded(program, x[: program.cost.size])
        point = self.completed(x) if self.is_new(x) else None
        if point is None or not program.is_feasible(point):
            return False
        self.cut_at(point, theta)
        return True
