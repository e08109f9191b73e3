"""The Pyomo master with its cuts, rescaled as the incumbent improves."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ...core.arrays import Bools, Floats
from ...core.checkpoint import LARGE, Check, if_large
from ...core.costs import batches
from ...cuts.protocol import FEASIBILITY, Cuts
from ...cuts.reshaping import moderated, with_cuts
from ...solvers.master import Master
from ...solvers.milp.solver import Solver
from ...solvers.numerics.objective import SOLVER_TOLERANCE, capped, centred, least_cost, unit_for
from ...solvers.numerics.presolve import implied_bounds
from ...solvers.numerics.scaling import LARGEST_CONSTANT
from ...solvers.program import Program
from .epigraph import Epigraph, Units

# The solver's model is rebuilt when its unit is this much too coarse.
_DRIFT = 4
_INTEGRALITY = "mip_feasibility_tolerance"
_FINE_INTEGRALITY = 1e-9


@dataclass(frozen=True, kw_only=True)
class Scale:
    """The magnitudes, taken from the incumbent, by which the master is scaled.

    Attributes:
        size: The magnitude of the terms of its cost.
        reach: How far above its lower bound any part of a better solution's cost can be.
        origin: Each group's cost in it.
    """

    size: float = 0.0
    reach: float = np.inf
    origin: Floats


class CutMaster:
    """The cuts so far in the problem's own units, and the solver's scaled model of them.

    Attributes:
        history: Each batch of cuts, with the linking values at which it was made.
        base: A lower bound that needs no cuts.
        trusted: Whether the range of its own rows' coefficients is narrow enough for the solver.
        bound_error: How far the solver's bound may be too high, if that could matter, and otherwise
            0. The cause is the integrality tolerance on z, times a big-M entry.
    """

    def __init__(
        self, master: Master, lower_bounds: Floats, solver: Solver, check: Check, *, bare: bool
    ) -> None:
        """A `bare` master has no subproblem. Only there has HiGHS's presolve been seen to pay."""
        if solver.name == "highs" and not bare:
            # Presolve can lose the optimum among cuts with big-M entries. It also turns the thetas
            # into integers of a wide range, which slows the root.
            solver = replace(solver, options={"presolve": "off", **solver.options})
        self.master, self.lower_bounds = master, lower_bounds
        self.solver, self.check = solver, check
        self.objective = centred(master.program)
        self.base = least_cost(self.objective) + lower_bounds.sum()
        self.scale = Scale(origin=lower_bounds)
        self.history: list[tuple[Cuts, Floats]] = []
        self.bound_error = 0.0
        self.trusted = master.spread.excess <= 1 and solver.tells_apart(master.program)
        self._epigraph: Epigraph | None = None
        self._built_reach = np.inf
        self._loaded, self._largest, self._stale = 0, 0.0, False

    def add(self, cuts: Cuts, plan: Floats) -> None:
        """A large batch is divided, so that no work on one takes long."""
        if cuts.matrix.nnz <= 2 * LARGE:
            self.history.append((cuts, plan))
        else:
            for rows in batches(np.arange(len(cuts)), cuts.matrix.nnz // len(cuts)):
                self.check()
                self.history.append((cuts.select(rows), plan))

    def epigraph(self, margin: float, *, rescale: bool = True) -> Epigraph:
        """The solver's model with all the cuts, rebuilt if the scale calls for other units.

        `margin` is a difference of cost that has to stay visible. Without `rescale` the units are
        kept, as they must be while a solver is working on the model.
        """
        epigraph, scale = self._epigraph, self.scale
        outgrown = rescale and scale.reach * _DRIFT**2 < self._built_reach
        if epigraph is None or self._stale or outgrown:
            epigraph, self._loaded, self._largest = None, 0, 0.0
        objective, cuts = capped(self.objective, scale.reach), self._cuts_for_solver(self._loaded)
        entries = [objective.cost, *(part.matrix[part.block != FEASIBILITY].data for part in cuts)]
        self._largest = max(self._largest, np.abs(np.concatenate(entries)).max(initial=0))
        coarse = margin < SOLVER_TOLERANCE * self._largest
        if rescale and coarse != (self.bound_error > 0):
            epigraph = None
        solver = self._finer_solver() if coarse else self.solver
        tolerance = solver.options.get(_INTEGRALITY, SOLVER_TOLERANCE)
        self.bound_error = coarse * self._largest * tolerance
        unit = unit_for(scale.size, margin if margin < np.inf else 0.0, self._largest)
        if coarse:
            unit = unit_for(max(scale.size, self._largest))
        if epigraph is None or (
            rescale and not 1 / _DRIFT**2 < epigraph.units.unit / unit < _DRIFT
        ):
            cuts = self._cuts_for_solver(0) if self._loaded else cuts
            units = Units(unit=unit, origin=scale.origin, objective=objective, box=self._box())
            epigraph = self._rebuild(units, solver)
        for part in cuts:
            epigraph.add(part)
        self._loaded = len(self.history)
        return epigraph

    def narrow(self, lower: Floats, upper: Floats) -> None:
        """Give the master's variables these bounds. Those fixed at 0 leave the cuts."""
        changed = (lower != self.objective.lower) | (upper != self.objective.upper)
        variables = self.master.compiled.variables
        for column in np.flatnonzero(changed).tolist():
            variables[column].bounds = float(lower[column]), float(upper[column])
        self.objective, self._stale = self.objective.bounded(lower, upper), True

    def keep(self, wanted: Callable[[Cuts, Floats], Bools]) -> None:
        """Keep only some cuts of each batch, which `wanted` is given with its linking values."""
        batches = [(cuts.select(wanted(cuts, plan)), plan) for cuts, plan in self.history]
        self.history, self._stale = [batch for batch in batches if len(batch[0])], True

    @property
    def reliable(self) -> bool:
        """Whether the solver's results on its present model can be accepted as proof.

        Unless z is binary, a theta can fall to a lower bound that is too far away for a solver.
        """
        if self._epigraph is None:
            return self.trusted
        units = self._epigraph.units
        depth = (units.origin - self.lower_bounds).max(initial=0.0) / units.unit
        near = self.master.binary or bool(depth <= LARGEST_CONSTANT)
        return self.trusted and self._epigraph.trusted and near

    def relaxation(self) -> Program:
        """The master with its cuts, as arrays in the problem's own units."""
        cuts = Cuts.join(*self._cuts_for_solver(0))
        return with_cuts(self.master.program, cuts, self.lower_bounds)

    def _box(self) -> tuple[Floats, Floats]:
        """The columns' bounds. An infinite one gives way to any that the best solutions keep."""
        program = self.objective
        declared = np.array([program.lower, program.upper])
        if np.isinf(declared).any():
            if 0 <= self.scale.reach < np.inf:
                most = least_cost(program) - program.offset + 2 * self.scale.reach
                cost = sparse.csr_array(program.cost[None])
                program = program.with_rows(cost, np.array([-np.inf]), np.array([most]))
            declared = np.where(np.isfinite(declared), declared, implied_bounds(program))
        return declared[0], declared[1]

    def _finer_solver(self) -> Solver:
        if self.solver.name != "highs":
            return self.solver
        return replace(
            self.solver, options={_INTEGRALITY: _FINE_INTEGRALITY, **self.solver.options}
        )

    def _rebuild(self, units: Units, solver: Solver) -> Epigraph:
        if self._epigraph is not None:
            self._epigraph.discard()
        self._epigraph = Epigraph(self.master, self.lower_bounds, units, solver, self.check)
        self._built_reach, self._stale = self.scale.reach, False
        return self._epigraph

    def _cuts_for_solver(self, first: int) -> list[Cuts]:
        """The later batches of cuts, as the solver is to see them."""
        limit, binary = 4 * self.scale.reach, self.master.binary
        parts = []
        for cuts, plan in self.history[first:]:
            if_large(self.check, cuts.matrix.nnz)()
            parts.append(moderated(cuts, plan, self.lower_bounds, limit, binary=binary))
        return parts
