"""The master of the classical method, which keeps its units in step with the best solution."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..duals.subproblem import FEASIBILITY, Cuts
from ..highs.objective import SOLVER_TOLERANCE, capped, centred, least_cost, unit_for
from ..problem.arrays import Floats
from .epigraph import Epigraph, Units, without_big_m
from .master import Master
from .solver import Solver

# The solver's model is rebuilt when its unit is this much too coarse.
_DRIFT = 4
_INTEGRALITY = "mip_feasibility_tolerance"
_FINE_INTEGRALITY = 1e-9


@dataclass(frozen=True, kw_only=True)
class Scale:
    """What the best solution says about the numbers that matter.

    Attributes:
        size: The magnitude of the terms of its cost.
        reach: How far above its floor any part of a better solution's cost can be.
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
        least: A lower bound to impose on the objective, or -inf if there is none to be had.
        blur: How far the solver's bound may be too high, if that could hide a grain; else 0.
            A z that is whole only within tolerance, times a big-M entry, makes this error.
    """

    def __init__(
        self, master: Master, floors: Floats, solver: Solver, check: Callable[[], None]
    ) -> None:
        if solver.name == "highs":
            # Presolve can lose the optimum among cuts with big-M entries. It also turns the thetas
            # into integers of a wide range, which slows the root.
            solver = replace(solver, options={"presolve": "off", **solver.options})
        self.master, self.floors, self.solver, self.check = master, floors, solver, check
        self.objective = centred(master.program)
        self.base = least_cost(self.objective) + floors.sum()
        self.scale = Scale(origin=np.where(np.isfinite(floors), floors, 0.0))
        self.history: list[tuple[Cuts, Floats]] = []
        self.least: float | None = None
        self.blur = 0.0
        self._bounded = np.isfinite(floors)
        self._epigraph: Epigraph | None = None
        self._built_for: tuple[bool, float | None] = (False, None)
        self._built_reach = np.inf
        self._loaded, self._largest = 0, 0.0

    @property
    def priced(self) -> bool:
        """Whether the master has an objective. Until it can be bounded, any point will do."""
        return bool(self._bounded.all()) and self.least != -np.inf

    def add(self, cuts: Cuts, plan: Floats) -> None:
        self.history.append((cuts, plan))
        self._bounded[cuts.block[cuts.block != FEASIBILITY]] = True

    def epigraph(self, grain: float) -> Epigraph:
        """The solver's model with all the cuts, rebuilt if the scale calls for other units."""
        epigraph, scale = self._epigraph, self.scale
        if self._built_for != (self.priced, self.least) or (
            scale.reach * _DRIFT**2 < self._built_reach
        ):
            epigraph, self._loaded, self._largest = None, 0, 0.0
        objective, cuts = capped(self.objective, scale.reach), self._tamed(self._loaded)
        entries = [objective.cost, *(part.matrix[part.block != FEASIBILITY].data for part in cuts)]
        self._largest = max(self._largest, np.abs(np.concatenate(entries)).max(initial=0))
        blurred = self.master.binary and 0 < grain < SOLVER_TOLERANCE * self._largest
        if blurred != (self.blur > 0):
            epigraph = None
        solver = self._finer_solver() if blurred else self.solver
        self.blur = blurred * self._largest * solver.options.get(_INTEGRALITY, SOLVER_TOLERANCE)
        unit = unit_for(scale.size, grain, self._largest)
        if blurred:
            unit = unit_for(max(scale.size, self._largest))
        if epigraph is None or not 1 / _DRIFT**2 < epigraph.units.unit / unit < _DRIFT:
            cuts = self._tamed(0) if self._loaded else cuts
            units = Units(unit=unit, origin=scale.origin, objective=objective)
            epigraph = self._rebuild(units, solver)
        for part in cuts:
            epigraph.add(part)
        self._loaded = len(self.history)
        return epigraph

    def _finer_solver(self) -> Solver:
        if self.solver.name != "highs":
            return self.solver
        return replace(
            self.solver, options={_INTEGRALITY: _FINE_INTEGRALITY, **self.solver.options}
        )

    def _rebuild(self, units: Units, solver: Solver) -> Epigraph:
        if self._epigraph is not None:
            self._epigraph.discard()
        floors = self.floors
        if not self.priced:
            free = replace(units.objective, cost=0 * units.objective.cost)
            units, floors = replace(units, objective=free), units.origin
        self._epigraph = Epigraph(self.master, floors, units, solver, self.check)
        if self.priced and self.least is not None:
            self._epigraph.bound_below(self.least)
        self._built_for, self._built_reach = (self.priced, self.least), self.scale.reach
        return self._epigraph

    def _tamed(self, first: int) -> list[Cuts]:
        """The later batches of cuts, as the solver is to see them."""
        batches, reach = self.history[first:], self.scale.reach
        if not self.priced:
            return [cuts.select(cuts.block == FEASIBILITY) for cuts, _ in batches]
        if self.master.binary and 0 < reach < np.inf:
            return [without_big_m(cuts, plan, self.floors, 4 * reach) for cuts, plan in batches]
        return [cuts for cuts, _ in batches]
