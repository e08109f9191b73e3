"""A binary master as a set of 0/1 plans, and its cuts as rows that remove non-improving plans."""

import math
from dataclasses import replace
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats
from ..cuts.protocol import FEASIBILITY, Cuts
from ..depth.count import Depth
from ..depth.space import Rows
from ..solvers.highs.checked import CheckedLp
from ..solvers.numerics.objective import least_cost
from ..solvers.program import Program
from .auxiliary import complete
from .formulation import Formulation
from .step import improving_level

if TYPE_CHECKING:
    from ..depth.measure import Meter

_ROUNDING = 4 * np.finfo(float).eps
_FEASIBILITY_TOLERANCE = 1e-7


class SummedCut(NamedTuple):
    """The bound ``cost >= constant + coefficients @ z``, which holds for every plan.

    `size` is the total magnitude of its terms, and `integer` says whether they are all integers.
    """

    coefficients: Floats
    constant: float
    size: float
    integer: bool


class BinaryMaster:
    """The 0/1 plans of a formulation, for the record process and for measuring depth.

    Attributes:
        program: The master, whose first `sites` columns are the plan.
    """

    def __init__(self, formulation: Formulation) -> None:
        self.formulation, self.run = formulation, formulation.run
        self.program, self.space, self.labels = formulation.binary_plans()
        self.sites = len(self.labels)

    @cached_property
    def meter(self) -> "Meter":
        from ..depth.measure import Meter

        return Meter(self.space, self.run.options.seed)

    def point(self, plan: Bools) -> Floats | None:
        """The plan with the best values of the master's other columns; None if there are none."""
        feasible = self.formulation.is_feasible(plan.astype(float))
        return complete(self.program, plan.astype(float), self.run) if feasible else None

    def cut(self, cuts: Cuts, at: Floats) -> tuple[Rows, list[SummedCut]]:
        """Combine the blocks' cuts at a point into one row.

        Optimality cuts give no row until there is an incumbent. The bound on the cost from which
        the row was derived, if any, is returned too.
        """
        if (cuts.block == FEASIBILITY).any():
            return _most_broken(cuts.select(cuts.block == FEASIBILITY), at), []
        summed = self._summed(cuts.summed_slopes(), cuts.constant, at)
        return self.against_incumbent(summed), summed

    def standalone_columns(self, cuts: Cuts, at: Floats) -> dict[str, Any]:
        """The depth of an iteration's summed cut among all the plans, as columns of the trace."""
        if (cuts.block == FEASIBILITY).any():
            row = self.cut(cuts, at)[0]
        else:
            by_duals = self.formulation.cut_rule is None
            slopes = self.formulation.summed_slopes(cuts) if by_duals else cuts.summed_slopes()
            row = self.against_incumbent(self._summed(slopes, cuts.constant, at))
        return standalone_columns(self.meter.standalone(self.space.restrict(row)))

    def against_incumbent(self, cuts: list[SummedCut]) -> Rows:
        """Rows that keep the plans whose bound is at most the cutoff, allowing for rounding."""
        if not cuts:
            return Rows.none(self.sites)
        matrix, constant, size, integer = map(np.array, zip(*cuts, strict=True))
        upper = self.run.upper
        limits, size = improving_level(self.run) - constant, size + abs(upper)
        halves = np.floor(np.minimum(limits, upper - constant - 1)) + 0.5
        exact = integer & (size < 2**52) & (upper == round(upper))
        return Rows(matrix, np.where(exact, halves, limits + _ROUNDING * size))

    def _summed(self, slopes: Floats, constants: Floats, at: Floats) -> list[SummedCut]:
        slope, others = self._other_columns(at)
        coefficients = self.program.cost[: self.sites] + slopes + slope
        if np.isinf(self.run.upper) or np.isinf(others):
            return []
        constants = np.append(constants, [self.program.offset, others])
        terms = np.append(coefficients, constants)
        size, integer = np.abs(slopes).sum() + np.abs(terms).sum(), (terms == np.rint(terms)).all()
        return [SummedCut(coefficients, math.fsum(constants.tolist()), size, bool(integer))]

    def _other_columns(self, at: Floats) -> tuple[Floats | float, float]:
        """A slope and a constant that bound the cost of the master's other columns from below."""
        if not self.program.cost[self.sites :].any():
            return 0.0, 0.0
        others = self._others
        lower = np.append(at, others.lower[self.sites :])
        upper = np.append(at, others.upper[self.sites :])
        found = self._other_lp.solve(lower, upper)
        if found.dual is None or found.infeasible:
            return 0.0, least_cost(others)
        slope = -(found.dual @ others.matrix)[: self.sites]
        return slope, float(found.bound - slope @ at - _ROUNDING * np.abs(slope).sum())

    @cached_property
    def _others(self) -> Program:
        cost = np.append(np.zeros(self.sites), self.program.cost[self.sites :])
        return replace(self.program, cost=cost, offset=0.0)

    @cached_property
    def _other_lp(self) -> CheckedLp:
        return CheckedLp(self._others, self.run.new_lp)


def measure_depth_if_asked(formulation: Formulation) -> None:
    """With the option `depth`, make each Benders step count what its summed cut removes."""
    if formulation.run.options.depth:
        master = cache(lambda: BinaryMaster(formulation))
        formulation.run.describe_cuts = lambda cuts, at: master().standalone_columns(cuts, at)


def standalone_columns(depth: Depth) -> dict[str, Any]:
    return depth.removed.columns("standalone_depth") | depth.left.columns("standalone_left")


def _most_broken(cuts: Cuts, at: Floats) -> Rows:
    sizes = abs(cuts.matrix).sum(axis=1) + np.abs(cuts.constant)
    row = int((cuts.at(at) / np.where(sizes > 0, sizes, 1)).argmax())
    limit = _FEASIBILITY_TOLERANCE * sizes[row] - cuts.constant[row]
    return Rows.one(cuts.matrix[[row]].toarray()[0], limit)
