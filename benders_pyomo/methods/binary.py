"""A formulation with a binary master, seen as plans and as cuts against the record."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..depth.count import Depth
from ..depth.cut import Cut
from ..depth.measure import Meter
from ..depth.space import PlanSpace, Rows
from ..duals.subproblem import FEASIBILITY, Cuts
from ..highs.lp import Lp
from ..highs.objective import least_cost, unit_for
from ..highs.program import Program
from ..problem.arrays import Bools, Floats
from .completion import complete
from .formulation import Formulation
from .location import Location
from .run import Run

_ROUNDING = 4 * np.finfo(float).eps
_FEASIBILITY_TOLERANCE = 1e-7


class BinaryMaster:
    """The plans of a run's formulation. A plain location problem needs no Pyomo model for them.

    Attributes:
        program: The master, whose first `sites` columns are the plan.
    """

    def __init__(self, formulation: Formulation, run: Run) -> None:
        self.formulation, self.run = formulation, run
        if isinstance(formulation, Location) and formulation.extend is None:
            self.sites = formulation.instance.n_sites
            self.program = Program.of_binaries(formulation.instance.fixed_costs)
            self.space = PlanSpace.of_instance(formulation.instance)
        else:
            self.sites, self.program = len(formulation.master.linking), formulation.master.program
            self.space = PlanSpace.of_program(self.program, self.sites)

    @classmethod
    def of(cls, run: Run) -> "BinaryMaster":
        if cls not in run.context.memory:
            run.context.memory[cls] = cls(run.formulation, run)
        return run.context.memory[cls]

    @cached_property
    def meter(self) -> Meter:
        return Meter(self.space, self.run.options.seed)

    @cached_property
    def labels(self) -> tuple[Any, ...]:
        if self.formulation.instance is not None:
            return self.formulation.instance.sites
        return tuple(variable.name for variable in self.formulation.master.linking)

    def point(self, plan: Bools) -> Floats | None:
        """The plan with the best values of the master's other columns; None if there are none."""
        if self.program.cost.size == self.sites:
            return plan.astype(float)
        return complete(self.program, plan.astype(float), self.run)

    def cut(self, cuts: Cuts, at: Floats) -> Rows:
        """The blocks' cuts at a point as one row, or as no row while there is no record."""
        if (cuts.block == FEASIBILITY).any():
            return _most_broken(cuts.select(cuts.block == FEASIBILITY), at)
        summed = np.bincount(cuts.matrix.indices, cuts.matrix.data, self.sites).astype(float)
        return self._against_record(summed, cuts.constant, at)

    def standalone_columns(self, cuts: Cuts, at: Floats) -> dict[str, Any]:
        """The standalone depth of an iteration's summed cut, as columns of the trace."""
        formulation = self.formulation
        if isinstance(formulation, Location) and (cuts.block != FEASIBILITY).all():
            # The method may have dropped some sites, but depth is counted among all the plans.
            whole = Cut.benders(formulation.instance, cuts.constant, 0.0).coefficients
            row = self._against_record(whole - formulation.instance.fixed_costs, cuts.constant, at)
        else:
            row = self.cut(cuts, at)
        return standalone_columns(self.meter.standalone(self.space.restrict(row)))

    def _against_record(self, summed: Floats, constants: Floats, at: Floats) -> Rows:
        """Keep the plans whose bound is at most the cutoff, or might be but for rounding."""
        run = self.run
        slope, others = self._other_columns(at)
        coefficients = self.program.cost[: self.sites] + summed + slope
        level = min(run.cutoff, np.nextafter(run.upper, -np.inf))
        if np.isinf(run.upper) or np.isinf(others):
            return Rows.none(self.sites)
        size = np.abs(summed).sum() + np.abs(constants).sum() + np.abs(coefficients).sum()
        limit = level - constants.sum() - self.program.offset - others
        terms = np.concatenate([coefficients, constants, [self.program.offset, others, run.upper]])
        if size + abs(run.upper) < 2**52 and (terms == np.rint(terms)).all():
            exact = run.upper - constants.sum() - self.program.offset - others
            return Rows.one(coefficients, np.floor(min(limit, exact - 1)) + 0.5)
        return Rows.one(coefficients, limit + _ROUNDING * size)

    def _other_columns(self, at: Floats) -> tuple[Floats | float, float]:
        """A slope and a constant that bound the cost of the master's other columns from below."""
        if not self.program.cost[self.sites :].any():
            return 0.0, 0.0
        lp, unit = self._other_lp
        lp.set_bounds(np.arange(self.sites), at, at)
        if lp.solve() != "optimal":
            return 0.0, least_cost(self._others)
        slope = unit * lp.solution().reduced_cost[: self.sites]
        return slope, float(unit * lp.value - slope @ at)

    @cached_property
    def _others(self) -> Program:
        cost = np.append(np.zeros(self.sites), self.program.cost[self.sites :])
        return replace(self.program, cost=cost, offset=0.0)

    @cached_property
    def _other_lp(self) -> tuple[Lp, float]:
        others = self._others
        unit = unit_for(0.0, largest=np.abs(others.cost).max())
        scaled = replace(others, cost=others.cost / unit)
        return Lp(scaled, self.run.check, threads=self.run.options.threads), unit


def standalone_columns(depth: Depth) -> dict[str, Any]:
    return depth.removed.columns("standalone_depth") | depth.left.columns("standalone_left")


def _most_broken(cuts: Cuts, at: Floats) -> Rows:
    sizes = abs(cuts.matrix).sum(axis=1) + np.abs(cuts.constant)
    row = int((cuts.at(at) / sizes).argmax())
    limit = _FEASIBILITY_TOLERANCE * sizes[row] - cuts.constant[row]
    return Rows.one(cuts.matrix[[row]].toarray()[0], limit)
