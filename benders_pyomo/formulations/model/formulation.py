"""A user's model as a formulation."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from ...highs.checked_lp import solve_checked
from ...highs.objective import least_cost
from ...highs.presolve import tightened
from ...highs.program import Program
from ...highs.scaling import Scaling
from ...highs.spread import spread
from ...master.arrays import master_of
from ...master.master import Compiled, Master
from ...problem.arrays import Floats
from ...problem.errors import InputError, unknown
from ...problem.grain import grain_of
from ...rules.registry import NamedRule, RuleChoice, find_linear_rule, unless_solvers_own
from ...run.auxiliary import any_solution, stop_if_unbounded
from ...run.precision import Precision, smallest
from ...run.state import Run, Stop
from ...subproblems.block_solver import BlockSolver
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
        run.warnings += problem.warnings
        self.bounding: Bounding | None = None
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
        return BlockSolver(self.split.blocks, self.run.new_lp)

    @cached_property
    def units(self) -> Floats:
        """The size of each of the master's columns, in the user's units."""
        return self.split.scaling.column[: self.split.master.cost.size]

    @cached_property
    def names(self) -> list[str]:
        """The names of the master's columns."""
        variables = self.split.variables[: self.split.master.cost.size]
        return ["" if variable is None else variable.name for variable in variables]

    def build_master(self) -> Master:
        """The subproblem's rows stay as they are, since a dual rule sees their prices."""
        program = self.split.master if self.bounding is None else self.bounding.master
        tight = tightened(program)
        master = self._pyomo(Scaling.of_integer_rows(tight).apply(tight))
        rows = slice(program.row_lower.size)
        own = Scaling(self.split.scaling.row[rows], self.units).inverse.apply(program)
        written = Compiled(own, master.compiled.variables, self.split.constraints[rows])
        return replace(master, written=written, units=self.units)

    def build_whole(self) -> Master:
        split = self.split
        own = split.scaling.inverse.apply(split.whole)
        written = Compiled(own, split.variables, split.constraints)
        program = split.whole
        if spread(program).excess > 1:
            program = tightened(program)
            program = Scaling.of_integer_rows(program).apply(program)
        if self.run.options.solver != "highs":
            return replace(self._pyomo(program), written=written)
        # HiGHS takes the arrays, so a second Pyomo model would only slow the direct method down.
        compiled = Compiled(program, split.variables, [])
        return Master(None, split.variables[: len(self.names)], compiled, written)

    def build_subproblem(self) -> LinearSubproblem:
        assert self.bounding is not None
        return LinearSubproblem(
            solver=self.solver,
            rule=unless_solvers_own(self.rule),
            master=self.master.program,
            floors=self.bounding.floors,
            tilt=self.bounding.tilt,
            row_units=self.split.scaling.row[self.split.master.row_lower.size :],
            plan_units=self.units,
        )

    def prepare(self, *, heuristics: bool, decomposing: bool) -> None:
        run, whole, blocks = self.run, self.split.whole, self.split.blocks
        in_master = sum(name != "" for name in self.names)
        in_blocks = sum(v is not None for v in self.split.variables) - in_master
        count = blocks.count if in_blocks else 0
        self.notes += (
            f"Master variables: {in_master:,}. Subproblem variables: {in_blocks:,}. "
            f"Blocks: {count:,}.",
        )
        if (whole.lower > whole.upper).any() or (whole.row_lower > whole.row_upper).any():
            raise Stop("infeasible")
        self.priced_by_lp = bool(whole.cost[~whole.integer].any())
        step, offset = grain_of(whole.cost / self.split.scaling.column), whole.offset
        run.precision = Precision.of(
            step,
            discrete=not self.priced_by_lp,
            floor=offset,
            offset=offset,
            least=smallest(whole.cost),
        )
        run.raise_bound(least_cost(whole))
        if decomposing:
            self.bounding = bounding(self.split, self.solver, run)
            run.raise_bound(least_cost(self.bounding.master) + self.bounding.floors.sum())
        else:
            stop_if_unbounded(whole, run)
        if run.options.start is not None:
            self._offer_start(self._start(run.options.start))
        if run.best is None and np.isinf(whole.upper - whole.lower)[whole.integer].any():
            self.settle(any_solution(self.whole.program, run))  # or a tree may never end

    def answer(self, point: Floats, service: Floats | None) -> Answer:
        assert service is not None
        split, values = self.split, np.append(point, service)
        real = [variable is not None for variable in split.variables]
        variables = list(compress(split.variables, real))
        solution = (values * split.scaling.column + 0.0)[real].tolist()
        if self.problem.load:
            self.problem.set_values(variables, solution)
        by_name = dict(zip(names_of(variables), solution, strict=True))
        return Answer(cost=split.whole.value(values), variables=by_name)

    def _offer_start(self, point: Floats) -> None:
        master, whole = self.split.master, self.split.whole
        x = np.append(point, np.zeros(whole.cost.size - point.size))
        if (master.lower <= point).all() and (point <= master.upper).all():
            with self.run.unstoppable():
                found = solve_checked(
                    whole.fixing(np.arange(x.size) < point.size, x), self.run.new_lp
                )
                if found.x is None:  # its continuous values may have been rounded
                    self.settle(point)
                else:
                    self.run.offer(found.value, point, found.x[point.size :])
        if self.run.best is None:
            self.notes += ("The starting point is infeasible, and was not used.",)

    def _start(self, start: Any) -> Floats:
        """From values by name, or the names of the variables that are 1. The rest are near 0."""
        master, column = self.split.master, {name: k for k, name in enumerate(self.names)}
        point = np.clip(0.0, master.lower, master.upper)
        if not isinstance(start, Mapping):
            start = dict.fromkeys([start] if isinstance(start, str) else start, 1.0)
        for name, value in start.items():
            if name in column:
                point[column[name]] = value / self.units[column[name]]
            elif self.problem.model.find_component(str(name)) is None:
                raise unknown("master variable", name, self.names)
        return np.where(master.integer, np.rint(point), point)

    def _pyomo(self, program: Program) -> Master:
        columns = [*self.names, *range(len(self.names), program.cost.size)]
        problem = self.problem
        return master_of(
            program, problem.name, columns, len(self.names), maximizing=problem.maximize
        )
