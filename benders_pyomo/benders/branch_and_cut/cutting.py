"""The cutting-plane loop at one node of the LP tree."""

from typing import Protocol

import numpy as np

from ...core.arrays import Floats
from ...cuts.protocol import Subproblem
from ...cuts.reshaping import Groups
from ..cut_loop import CutLoop
from ..separator import Separator
from ..step import Step, benders_step
from .relaxation import Relaxation, Relaxed
from .tuning import LP_TREE

INTEGRALITY = 1e-6


class Problem(Protocol):
    """The two methods of a formulation that the LP tree calls."""

    def is_feasible(self, point: Floats) -> bool: ...

    def fix_and_solve(self, point: Floats) -> float: ...


class Cutting(CutLoop[Relaxed]):
    """The cutting-plane loop of the LP tree. Subclasses may have better primal heuristics."""

    tuning = LP_TREE.general
    groups: Groups | None = None
    separator: Separator | None = None

    def __init__(
        self, relaxation: Relaxation, subproblem: Subproblem, formulation: Problem
    ) -> None:
        self.relaxation, self.subproblem, self.run = relaxation, subproblem, relaxation.run
        self.formulation = formulation
        self.columns: dict[str, object] = {}
        self._rounds = self._postpone_above = np.inf

    def solve_root(self, centre: Floats | None) -> Relaxed | None:
        """The first loop, which is stabilised if there is a `centre`."""
        return self.cut_loop(centre=centre)

    def fractional(self, solution: Relaxed) -> Floats:
        """Each integer column's distance from the nearest integer, and 0 for the others."""
        return np.abs(solution.x - np.rint(solution.x)) * self.relaxation.integer

    def cut_loop(
        self, rounds: float = np.inf, centre: Floats | None = None, postpone_above: float = np.inf
    ) -> Relaxed | None:
        """Cut until nothing is violated, or the node is pruned. None means infeasible.

        At a fractional solution the loop ends after `rounds`, or when cuts stop raising the bound.
        Nothing is separated once the bound exceeds `postpone_above`.
        """
        self._rounds, self._postpone_above = rounds + 1, postpone_above
        return self.loop(centre, self.tuning.least_gain, self.tuning.patience)

    def solve(self) -> Relaxed | None:
        self.run.check()
        self._rounds -= 1
        return self.relaxation.solve(self.run.cutoff)

    def is_final(self, solution: Relaxed, stalled: int) -> bool:
        run = self.run
        if solution.bound > min(run.cutoff, self._postpone_above):
            return True
        if self._rounds == np.inf:  # only the root has no limit
            run.raise_reduced_bound(solution.bound)
            run.log("lp", **self.columns)
            self.columns = {}
        if self.is_integer(solution):
            return stalled >= LP_TREE.integer_patience
        return self._rounds <= 0 or stalled >= self.tuning.patience

    def is_integer(self, solution: Relaxed) -> bool:
        return not (self.fractional(solution) > INTEGRALITY).any()

    def point(self, solution: Relaxed) -> Floats:
        return self.relaxation.point(solution.x)

    def cut_at(self, point: Floats, solution: Relaxed) -> bool:
        return self.cut(self.step(point, solution, integer=False), solution)

    def cut_off(self, solution: Relaxed) -> bool:
        """Integer blocks are solved only at a plan that no LP cut removes."""
        exact = self._made_exact(solution) if self.is_integer(solution) else None
        if exact is None:
            return super().cut_off(solution)
        if self.cut(step := self.step(exact, solution, integer=True), solution):
            return True
        if not step.relaxed:
            return False
        return self.cut(self.step(exact, solution, integer=True, solve_milps=True), solution)

    def step(
        self, point: Floats, solution: Relaxed | None, *, integer: bool, solve_milps: bool = False
    ) -> Step:
        """Separate at a point. If it is `integer` and feasible, it may become the incumbent.

        Without a `solution` to cut off, only the cost is wanted, so a cut rule is not asked.
        """
        separator = None if solution is None else self.separator
        master, linking = self.relaxation.program, self.relaxation.linking
        is_solution = integer and master.is_feasible(point) and self.formulation.is_feasible(point)
        return benders_step(
            master,
            self.subproblem,
            linking,
            point,
            self.run,
            is_solution=is_solution,
            solve_milps=solve_milps,
            groups=self.groups,
            separator=separator,
            theta=self.relaxation.theta(solution) if solution and separator else None,
        )

    def cut(self, step: Step, solution: Relaxed) -> bool:
        """Add those of the step's cuts that the solution violates, and say if there were any."""
        self.columns = step.columns
        violated = self.relaxation.violated(step.cuts, solution)
        if violated.any():
            self.relaxation.add(step.cuts.select(violated))
        return bool(violated.any())

    def primal_heuristic(self, solution: Relaxed) -> None:
        """Look for a plan near a fractional solution."""
        program, point = self.relaxation.program, self.relaxation.point(solution.x)
        for threshold in LP_TREE.thresholds:
            rounded = np.where(program.integer, np.ceil(point - threshold), point)
            if (
                program.is_feasible(rounded)
                and self.step(rounded, None, integer=True, solve_milps=True).cost < np.inf
            ):
                return

    def _made_exact(self, solution: Relaxed) -> Floats | None:
        """Round a nearly integer solution, and solve again for the continuous columns."""
        relaxation = self.relaxation
        lower, upper, integer = relaxation.lower, relaxation.upper, relaxation.integer
        x = np.where(integer, np.rint(solution.x), solution.x)
        unmoved, point = np.abs(x - solution.x).max() < 1e-12, relaxation.point(x)
        if integer.all() or (unmoved and relaxation.program.is_feasible(point)):
            return point
        relaxation.set_bounds(np.where(integer, x, lower), np.where(integer, x, upper))
        again = relaxation.solve(exact=unmoved)  # if so, only the LP's tolerance is at fault
        relaxation.set_bounds(lower, upper)
        return None if again is None else relaxation.point(again.x)
