"""A Pyomo master with epigraph variables and cuts, in a solver's units, and its LP relaxation."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyomo.core import Block, ConstraintList, Var

from ...core.arrays import Floats, Ints
from ...core.checkpoint import Check
from ...core.errors import Imprecise
from ...core.rounding import DATA_ERROR
from ...cuts.protocol import FEASIBILITY, Cuts
from ...solvers.highs.lp import Lp
from ...solvers.highs.mip import MipSolution
from ...solvers.master import Master, compile_model, linear_sum, new_block, replace_objective
from ...solvers.milp.solver import ModelSolver, Request, Solver
from ...solvers.numerics.duality import dual_bound, lowest_terms
from ...solvers.numerics.scaling import WIDEST_ROW
from ...solvers.program import Program

_FEASIBILITY_SIZE = 2.0**10
_TINY = 1e-8


@dataclass(frozen=True)
class Relaxed:
    """`value` is the solver's. `bound` is computed from its duals, and holds even if they err."""

    value: float
    bound: float
    x: Floats
    reduced_cost: Floats


class WarmRelaxation:
    """Solutions give the values of `variables`, the last of which are epigraph variables."""

    def __init__(self, model: Any, variables: Sequence[Any], check: Check) -> None:
        self.compiled, self.check = compile_model(model, variables, check), check
        self.lp: Lp | None = None
        self.held = 0  # how many of the rows HiGHS has

    def add(self, rows: Sequence[Any]) -> None:
        """Pass on constraints that the model has gained."""
        self.compiled = self.compiled.with_rows(rows, self.check)

    def solve(self, room: Floats, left: Callable[[], float], *, warm: bool) -> Relaxed | None:
        """Solve the LP, or return None if HiGHS finds no optimum.

        The bound holds for solutions whose last variables are within `room` of their lower bounds.
        `left` gives the seconds until `check` is due.
        """
        program = self.compiled.program
        with suppress(Imprecise):
            if self.lp is None or not warm:
                self.lp = Lp(program, self.check)
            elif (held := self.held) < program.row_lower.size:
                self.lp.add_rows(
                    program.matrix[held:], program.row_lower[held:], program.row_upper[held:]
                )
            self.held, self.lp.seconds_left = program.row_lower.size, left
            if self.lp.solve() == "optimal":
                found, upper = self.lp.solution(), program.upper.copy()
                upper[upper.size - room.size :] = program.lower[upper.size - room.size :] + 2 * room
                proof = dual_bound(program.bounded(program.lower, upper), found.row_dual, found.x)
                x = np.clip(found.x, program.lower, program.upper)
                return Relaxed(found.value, program.offset + proof.total, x, proof.reduced_cost)
        return None


@dataclass(frozen=True, kw_only=True)
class Units:
    """A group's cost is ``origin + unit * theta``, and `objective` prices the master's columns.

    `box` has the bounds within which the columns of an optimal solution lie.
    """

    unit: float
    origin: Floats
    objective: Program
    box: tuple[Floats, Floats]


class Epigraph:
    """Minimise the master's cost plus one theta per group of blocks, subject to the cuts.

    Attributes:
        trusted: Whether the range of each cut's coefficients is narrow enough for the solver.
    """

    def __init__(
        self, master: Master, lower_bounds: Floats, units: Units, solver: Solver, check: Check
    ) -> None:
        self.master, self.units, self.solver, self.check = master, units, solver, check
        self.block: Block = new_block(master.model)
        lowest = ((lower_bounds - units.origin) / units.unit).tolist()
        self.block.theta = Var(
            range(lower_bounds.size), bounds=lambda _, group: (lowest[group], None)
        )
        self.block.cuts = ConstraintList()
        self.theta = list(self.block.theta.values())
        self.offset = units.objective.offset + units.origin.sum()
        self.known: set[tuple[Any, ...]] = set()
        self.variables = [*master.compiled.variables, *self.theta]
        self.unused = (units.objective.lower == 0) & (units.objective.upper == 0)
        cost = np.append(units.objective.cost / units.unit, np.ones(lower_bounds.size))
        replace_objective(master.model, self.block, linear_sum(cost, self.variables))
        self.trusted = True
        self._milp: ModelSolver | None = None
        self._lp: WarmRelaxation | None = None

    def discard(self) -> None:
        self.master.model.del_component(self.block)

    def add(self, cuts: Cuts) -> int:
        """Add the cuts that the master does not hold yet, and count them."""
        rows, matrix = [], cuts.matrix
        for row, group in enumerate(cuts.block.tolist()):
            entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
            if row % 200 == 0 or entries.stop - entries.start > 500:
                self.check()
            columns, values = matrix.indices[entries], matrix.data[entries]
            used = ~self.unused[columns]
            columns, values = columns[used], values[used]
            key = (group, cuts.constant[row], columns.tobytes(), values.tobytes())
            if key not in self.known:
                self.known.add(key)
                rows.append(self._row(group, float(cuts.constant[row]), columns, values))
        if loaded := self._milp or self._lp:
            for batch in [rows] if self.solver.batched else [[row] for row in rows]:
                loaded.add(batch)
        return len(rows)

    def load(self) -> ModelSolver:
        """Hand the model to the MILP solver, which from then on is told of each new cut."""
        if self._milp is None:
            self._milp = ModelSolver.of(self.master.model, self.variables, self.solver, self.check)
            self._lp = None
        return self._milp

    def start(self, point: Floats, costs: Floats) -> Floats:
        """The values of all the variables at a point, with these costs of the groups."""
        return np.append(point, (costs - self.units.origin) / self.units.unit)

    def costs(self, x: Floats) -> Floats:
        """What the thetas among a solver's values say that each group costs."""
        return self.units.origin + self.units.unit * x[x.size - len(self.theta) :]

    def solve(self, request: Request) -> MipSolution:
        """The request's gap and all bounds are in the problem's own units."""
        unit, stop = self.units.unit, request.should_stop
        scaled = replace(
            request,
            absolute_gap=request.absolute_gap / unit,
            should_stop=stop and (lambda bound, nodes: stop(self.offset + unit * bound, nodes)),
        )
        found = self.load().solve(scaled)
        return replace(found, bound=self.offset + unit * found.bound)

    def relax(
        self, reach: float, seconds_left: Callable[[], float], *, warm: bool
    ) -> Relaxed | None:
        """The LP's solution, in the problem's own units; None if HiGHS finds none.

        The bound holds for solutions in which no group exceeds its lower bound by over `reach`.
        """
        if self._lp is None:
            self._lp = WarmRelaxation(self.master.model, self.variables, self.check)
        unit, origin = self.units.unit, self.units.origin
        found = self._lp.solve(np.full(origin.size, reach / unit), seconds_left, warm=warm)
        if found is None:
            return None
        error = 2 * DATA_ERROR * (np.abs(origin).sum() + abs(self.offset))
        value, bound = self.offset + unit * found.value, self.offset + unit * found.bound - error
        return Relaxed(value, bound, found.x, unit * found.reduced_cost)

    def _row(self, group: int, constant: float, columns: Ints, values: Floats) -> Any:
        unit, (lower, upper) = self.units.unit, self.units.box
        if group == FEASIBILITY:
            unit = (np.abs(values).max(initial=0) or abs(constant) or 1) / _FEASIBILITY_SIZE
            unit = 2.0 ** np.floor(np.log2(unit))
        if (tiny := np.abs(values) < _TINY * unit).any():  # which a solver would drop
            least = lowest_terms(values, lower[columns], upper[columns])
            tiny &= np.isfinite(least)
            constant, columns, values = constant + least[tiny].sum(), columns[~tiny], values[~tiny]
        variables = [self.master.linking[column] for column in columns.tolist()]
        if group == FEASIBILITY:
            sizes = np.abs(values[values != 0])
            self.trusted &= bool(sizes.max(initial=0) <= WIDEST_ROW * sizes.min(initial=np.inf))
            body = linear_sum(-values / unit, variables, or_zero_times=self.theta[0])
            return self.block.cuts.add(body >= float(constant / unit))
        body = linear_sum(np.append(-values / unit, 1.0), [*variables, self.theta[group]])
        return self.block.cuts.add(body >= float((constant - self.units.origin[group]) / unit))
