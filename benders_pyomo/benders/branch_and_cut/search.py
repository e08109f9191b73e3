"""Branch-and-cut for any formulation: a stabilised root, then the LP tree."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.errors import Imprecise
from ...cuts.mixing import Mixing
from ...cuts.protocol import FEASIBILITY, Cuts
from ...cuts.reshaping import moderated, rounded_up
from ...solvers.highs.checked import CheckedLp
from ...solvers.numerics.objective import least_cost
from ...solvers.program import Program
from ..binary import measure_depth_if_asked
from ..formulation import Formulation, Search, choose_search
from ..master_file import saving_master
from ..run import Run
from ..separator import groups_and_separator
from ..step import Step, benders_step
from .cutting import INTEGRALITY, Cutting
from .relaxation import Relaxation, Relaxed
from .tree import LP_COMPONENTS, search_lp
from .tuning import LP_TREE

_LARGEST_COEFFICIENT = 1e5  # the largest cost or slope, in the LP's units
_HEADROOM = 16  # cuts may rise to this many times what a better solution can cost
_RESCALE = 1e3  # rescale once the largest entry is this many times that height


class _Rescale(Exception):
    """The incumbent is so cheap that the LP's units, chosen for a penalty, are too coarse."""


def search(formulation: Formulation, run: Run) -> None:
    """The problem's own search if it has one, and otherwise the LP tree."""
    measure_depth_if_asked(formulation)
    with saving_master(formulation):
        choose_search(formulation, lp_tree_search(formulation)).run()


def lp_tree_search(formulation: Formulation) -> Search:
    run = formulation.run
    components = (*LP_COMPONENTS, "rounding", *["stabilisation"] * formulation.traits.stabilise)
    return Search("LP branch-and-cut", lambda: _search_lp_tree(formulation, run), components)


def _search_lp_tree(formulation: Formulation, run: Run) -> None:
    if formulation.relaxation is not None and run.proven:
        formulation.keep_master(np.full(len(formulation.relaxation[0]), -np.inf))
        run.count_cuts(formulation.relaxation[0])
        run.log("lp")
        return
    while (centre := inner_point(formulation.master.program, run)) is not None:
        try:
            stabilise = formulation.traits.stabilise and "stabilisation" not in run.options.without
            kind = IntegerCutting if formulation.integer_blocks else LinearCutting
            stabilise &= formulation.relaxation is None
            search_lp(kind(formulation, centre), centre if stabilise else None)
            return
        except _Rescale:  # each time, the incumbent is a thousand times closer to `least`
            run.log("restart")


class GeneralCutting(Cutting):
    """Starts from the cuts at an inner point, and keeps penalties and big-M out of the LP.

    Attributes:
        groups: Groups of blocks that share a theta; None if each has its own.
        rounding: Whether each feasibility cut brings its mixed-integer rounding with it.
        mixing: The pool for mixing inequalities; None if they do not apply, or have not paid.
        unmixed: The rounds of cuts since the last one with a mixing inequality.
        at_lp_bound: Whether the first cuts give the LP bound, since they are the full LP's.
        least: A bound on the cost that needs no cuts.
        largest: The largest entry that the LP's units are made for.
    """

    def __init__(self, formulation: Formulation, centre: Floats) -> None:
        master, subproblem, run = formulation.master, formulation.subproblem, formulation.run
        program, linking, blocks = master.program, len(master.linking), subproblem.lower_bounds.size
        most = self.tuning.groups if run.options.write_master is None else blocks
        groups, self.separator = groups_and_separator(formulation, most)
        self.groups = groups if groups.sizes.size < blocks else None
        self.lower_bounds = lower_bounds = groups.sums(subproblem.lower_bounds)
        self.run, self.subproblem, self.binary = run, subproblem, master.binary
        self.least = least_cost(program) + lower_bounds.sum()
        self.rounding = self.binary and "rounding" not in run.options.without
        self.at_lp_bound = formulation.relaxation is not None
        cuts = self._moderated(*self._first_cuts(formulation, centre))
        entries = np.append(program.cost, cuts.matrix[cuts.block != FEASIBILITY].data)
        self.largest = min(np.abs(entries).max(initial=0), self.limit)
        base = Cuts.of_lower_bounds(lower_bounds, linking)
        unit = self.largest / _LARGEST_COEFFICIENT or 1.0
        relaxation = Relaxation(program, base, unit, run, self.limit / _HEADROOM)
        formulation.keep_master(lower_bounds)
        relaxation.add(cuts)
        mixes = self.rounding and self.separator is None
        self.mixing, self.unmixed = Mixing(lower_bounds, linking) if mixes else None, 0
        if self.mixing is not None:
            self.mixing.add(cuts)
        super().__init__(relaxation, subproblem, formulation)

    def _first_cuts(self, formulation: Formulation, centre: Floats) -> tuple[Cuts, Floats]:
        """The cuts that the LP starts with, and the linking values at which they were made."""
        run, master = self.run, formulation.master
        program, linking = master.program, len(master.linking)
        step_at = partial(benders_step, program, self.subproblem, linking, run=run)
        if formulation.relaxation is None:
            by_rule: dict[str, Any] = {"separator": self.separator, "theta": self.lower_bounds}
            first = step_at(centre, is_solution=False, groups=self.groups, **by_rule)
            run.log("lp", **first.columns)
            return first.cuts, centre[:linking]
        cuts, point = formulation.relaxation
        plan = np.where(program.integer, np.ceil(point - INTEGRALITY), point)
        if program.is_feasible(plan):
            step_at(plan, is_solution=True)
        return cuts, point

    @property
    def limit(self) -> float:
        """The height to which cuts are capped, since a higher one would prune nothing more."""
        reach = self.run.upper - self.least
        return _HEADROOM * reach if reach > 0 else np.inf

    def step(
        self, point: Floats, solution: Relaxed | None, *, integer: bool, solve_milps: bool = False
    ) -> Step:
        step = super().step(point, solution, integer=integer, solve_milps=solve_milps)
        if _RESCALE * self.limit < self.largest:
            raise _Rescale
        return replace(step, cuts=self._moderated(step.cuts, point[: self.relaxation.linking]))

    def cut(self, step: Step, solution: Relaxed) -> bool:
        """A violated mixing inequality takes the place of its theta's cut."""
        if self.mixing is not None:
            self.mixing.add(step.cuts)
            mixed = self.mixing.separate(self.point(solution)[: self.relaxation.linking])
            mixed = mixed.select(self.relaxation.violated(mixed, solution))
            others = step.cuts.select(~np.isin(step.cuts.block, mixed.block))
            step = replace(step, cuts=Cuts.join(others, mixed))
            self.unmixed = 0 if len(mixed) > LP_TREE.mixed_share * len(others) else self.unmixed + 1
            if self.unmixed > LP_TREE.mixing_patience:
                self.mixing = None
        return super().cut(step, solution)

    def _moderated(self, cuts: Cuts, point: Floats) -> Cuts:
        return moderated(cuts, point, self.lower_bounds, self.limit, binary=self.binary)


class LinearCutting(GeneralCutting):
    """Cutting for LP blocks. The cost at a point bounds what further cuts can gain.

    Attributes:
        ceiling: The least such cost in the present loop.
        enough: The fraction of the bound to which that loop must come near the ceiling.
    """

    ceiling = enough = np.inf

    def solve_root(self, centre: Floats | None) -> Relaxed | None:
        self.tuning, self.enough = LP_TREE.root, LP_TREE.root_gap
        if self.at_lp_bound:
            self.tuning = LP_TREE.by_rule
        solution = super().solve_root(centre)
        self.tuning = LP_TREE.general if self.separator is None else LP_TREE.by_rule
        self.enough = np.inf
        return solution

    def loop(self, centre: Floats | None, least_gain: float, patience: int) -> Relaxed | None:
        self.ceiling = np.inf
        return super().loop(centre, least_gain, patience)

    def step(
        self, point: Floats, solution: Relaxed | None, *, integer: bool, solve_milps: bool = False
    ) -> Step:
        step = super().step(point, solution, integer=integer)
        self.ceiling = min(self.ceiling, step.cost)
        if self.rounding and (step.cuts.block == FEASIBILITY).any():
            return replace(step, cuts=Cuts.join(step.cuts, rounded_up(step.cuts)))
        return step

    def is_final(self, solution: Relaxed, stalled: int) -> bool:
        if super().is_final(solution, stalled):
            return True
        if self.mixing is not None and self.unmixed == 0 and self.enough < np.inf:
            return False  # mixing takes the root past the ceiling
        bound = solution.bound
        near = min(self.enough * (abs(bound) or 1), LP_TREE.node_gap * self.run.gap_above(bound))
        return self.ceiling - bound <= near and not self.is_integer(solution)


class IntegerCutting(GeneralCutting):
    """Cutting for a subproblem with integer blocks.

    Evaluating a solution takes one MILP per block, so the rounding heuristic runs only if many
    nodes have given no incumbent.
    """

    tuning = LP_TREE.integer

    def cut(self, step: Step, solution: Relaxed) -> bool:
        if step.links:
            self.tuning = LP_TREE.integer_with_links
        return super().cut(step, solution)

    def primal_heuristic(self, solution: Relaxed) -> None:
        if self.run.best is None and self.run.nodes > LP_TREE.nodes_without_plan:
            super().primal_heuristic(solution)


def inner_point(program: Program, run: Run) -> Floats | None:
    """A point of the master's relaxation with every bounded column high, or None if it is empty.

    Opening or building more usually leaves the subproblem feasible, which makes this a safe centre.
    """
    span = np.maximum(program.upper - program.lower, 1.0)
    highest = replace(program, cost=-1 / span, offset=0.0)
    found = CheckedLp(highest, run.new_lp).solve(program.lower, program.upper, rough=True)
    if found.infeasible:
        return None
    if found.guide is None:
        raise Imprecise
    return found.guide if run.best is None else (found.guide + run.best) / 2
