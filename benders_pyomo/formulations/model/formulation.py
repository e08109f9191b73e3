"""A user's model as a formulation."""

from collections.abc import Mapping
from functools import cached_property, partial
from itertools import compress
from typing import Any

import numpy as np

from ...highs.lp import Lp
from ...highs.program import Program
from ...master.arrays import master_of
from ...master.master import Compiled, Master
from ...problem.arrays import Floats
from ...problem.checkpoint import Check, no_check
from ...problem.errors import InputError, SolverError, unknown
from ...rules.registry import NamedRule, RuleChoice, find_linear_rule, unless_solvers_own
from ...run.auxiliary import any_solution
from ...run.state import Run
from ...subproblems.block_solver import BlockSolver
from ...subproblems.blocks import lowest_terms
from ...subproblems.linear import LinearSubproblem
from ..formulation import Answer, Formulation, GivenRule
from .bounding import Bounding, bounding
from .problem import ModelProblem, names_of
from .split import Split, split


class Decomposition(Formulation):
    """A copy of the model's master part, and the rest as an LP. All master variables link."""

    def __init__(self, problem: ModelProblem, run: Run) -> None:
        super().__init__(run)
        options = run.options
        self.problem, self.notes = problem, problem.notes
        if options.subproblem == "closed-form":
            raise InputError("a general model has no closed form; HiGHS solves its subproblem")
        if options.model is not None:
            raise InputError("model= extends a location master; add to your own model instead")

    def find_rule(self, given: GivenRule, default: RuleChoice) -> NamedRule:
        return find_linear_rule(given or default.linear)

    @cached_property
    def split(self) -> Split:
        with self.run.building():
            return split(self.problem, self.run.check)

    @cached_property
    def solver(self) -> BlockSolver:
        return self._new_solver(self.run.check)

    @cached_property
    def bounding(self) -> Bounding:
        return bounding(self.split, self.solver, self.run)

    @cached_property
    def names(self) -> list[str]:
        """The names of the master's columns."""
        variables = self.split.variables[: self.split.master.cost.size]
        return ["" if variable is None else variable.name for variable in variables]

    def build_master(self) -> Master:
        return self._pyomo(self.bounding.master)

    def build_whole(self) -> Master:
        whole, variables = self.split.whole, self.split.variables
        if self.run.options.solver != "highs":
            return self._pyomo(whole)
        # HiGHS takes the arrays, so a second Pyomo model would only slow the direct method down.
        return Master(None, variables[: len(self.names)], Compiled(whole, variables, []))

    def build_subproblem(self) -> LinearSubproblem:
        found, rule = self.bounding, unless_solvers_own(self.rule)
        return LinearSubproblem(self.solver, rule, found.master, found.floors, found.tilt)

    def prepare(self, *, heuristics: bool) -> None:
        run, whole, blocks = self.run, self.split.whole, self.split.blocks
        in_master = sum(name != "" for name in self.names)
        in_blocks = sum(v is not None for v in self.split.variables) - in_master
        count = blocks.count if in_blocks else 0
        self.notes += (
            f"Master variables: {in_master:,}. Subproblem variables: {in_blocks:,}. "
            f"Blocks: {count:,}.",
        )
        master, floors = self.bounding.master, self.bounding.floors
        least = lowest_terms(master.cost, master.lower, master.upper).sum()
        run.raise_bound(master.offset + least + floors.sum())
        run.floor = master.offset
        if run.options.start is not None:
            self._offer(self._start(run.options.start))
        if run.best is None and np.isinf(master.upper - master.lower)[master.integer].any():
            self._offer(any_solution(whole, run)[: master.cost.size])  # or a tree may never end

    def answer(self, point: Floats) -> Answer:
        whole = self.split.whole
        values = self._complete(point[: self.split.master.cost.size])
        if values is None or not whole.admits(values, 1e-5):
            raise SolverError("the solution found breaks the model's constraints; try rescaling it")
        real = [variable is not None for variable in self.split.variables]
        variables, solution = list(compress(self.split.variables, real)), values[real] + 0.0
        if self.problem.load:
            self.problem.set_values(variables, solution.tolist())
        by_name = dict(zip(names_of(variables), solution.tolist(), strict=True))
        return Answer(cost=float(whole.cost @ values + whole.offset), variables=by_name)

    def _new_solver(self, check: Check) -> BlockSolver:
        new_lp = partial(Lp, check=check, threads=self.run.options.threads)
        return BlockSolver(self.split.blocks, new_lp)

    def _complete(self, point: Floats) -> Floats | None:
        """A point of the master with the subproblem's best answer to it, however late it is."""
        solved = self._new_solver(no_check).solve(self.split.blocks.at(point))
        return None if solved.infeasible.any() else np.append(point, solved.x)

    def _offer(self, point: Floats) -> None:
        whole = self.split.whole
        if (values := self._complete(point)) is not None and whole.admits(values):
            self.run.offer(float(whole.cost @ values) + whole.offset, point)
        elif self.run.options.start is not None:
            self.notes += ("The starting point is infeasible, and was not used.",)

    def _start(self, start: Any) -> Floats:
        """From values by name, or the names of the variables that are 1. The rest are near 0."""
        master, column = self.split.master, {name: k for k, name in enumerate(self.names)}
        point = np.clip(0.0, master.lower, master.upper)
        if not isinstance(start, Mapping):
            start = dict.fromkeys([start] if isinstance(start, str) else start, 1.0)
        for name, value in start.items():
            if name in column:
                point[column[name]] = value
            elif self.problem.model.find_component(str(name)) is None:
                raise unknown("master variable", name, self.names)
        return np.where(master.integer, np.rint(point), point)

    def _pyomo(self, program: Program) -> Master:
        columns = [*self.names, *range(len(self.names), program.cost.size)]
        problem = self.problem
        return master_of(
            program, problem.name, columns, len(self.names), maximizing=problem.maximize
        )
