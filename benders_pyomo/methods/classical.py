"""Classical Benders decomposition: solve the Pyomo master as a MILP, cut, and solve it again."""

from dataclasses import replace

import numpy as np

from ..duals.subproblem import FEASIBILITY, Cuts
from ..highs.mip import MipSolution
from ..highs.objective import SOLVER_TOLERANCE, capped, centred, least_cost, rounded, unit_for
from ..master.epigraph import Epigraph, Units, grouped, no_good, without_big_m
from ..master.solver import Solver
from ..problem.arrays import Floats
from .completion import exact_point, imprecise, stop_for, watched
from .formulation import Formulation
from .master_file import check_master_path, write_master
from .run import Run, Stop
from .step import benders_step

# The master is rebuilt when the unit that suits it has moved by this factor.
_DRIFT = 4


def search(formulation: Formulation, run: Run) -> None:
    check_master_path(path := run.options.write_master)
    loop = Loop(formulation, run)
    try:
        loop.search()
    finally:
        if path is not None:
            cuts = Cuts.join(*(cuts for cuts, _ in loop.history)) if loop.history else None
            write_master(formulation, cuts, path, loop.floors)


class Loop:
    """The state of the method.

    Attributes:
        history: Each iteration's cuts by group, with the linking values at which they were made.
        floors: A lower bound on each group's cost.
        bounded: Which groups have a floor or a cut. Until all do, the master has no objective.
        relaxation: The whole model's LP bound. It is computed only if the master is unbounded.
    """

    def __init__(self, formulation: Formulation, run: Run) -> None:
        options = run.options
        self.formulation, self.run = formulation, run
        self.solver = Solver(options.solver, options.solver_options, options.threads, options.seed)
        self.master, self.subproblem = formulation.master, formulation.subproblem
        self.objective = centred(self.master.program)
        blocks = self.subproblem.floors.size
        groups = {"single": 1, "multi": blocks, None: blocks}.get(options.cuts, options.cuts)  # type: ignore[arg-type]
        self.group_of = np.arange(blocks) * min(int(groups or 1), blocks) // max(blocks, 1)
        self.floors = self._by_group(self.subproblem.floors)
        self.base = least_cost(self.objective) + self.floors.sum()
        self.bounded = np.isfinite(self.floors)
        self.origin = np.where(self.bounded, self.floors, 0.0)
        self.history: list[tuple[Cuts, Floats]] = []
        self.pending: list[tuple[Cuts, Floats]] = []
        self.visited: dict[bytes, float] = {}
        self.relaxation: float | None = None
        self.epigraph: Epigraph | None = None
        self.size = self.largest = 0.0
        self.built_reach, self.built_priced, self.excluded = np.inf, False, False

    @property
    def priced(self) -> bool:
        """Whether the master has its objective, rather than looking for any feasible point."""
        return bool(self.bounded.all()) and self.relaxation != -np.inf

    @property
    def reach(self) -> float:
        """How far above its floor any part of a better solution's cost can be."""
        return self.run.upper - self.base

    def search(self) -> None:
        run = self.run
        run.raise_bound(self.base)
        if run.best is not None:
            self._cut_at(run.best)
        while not run.proven:
            run.check()
            found = self._solve_master()
            if found.status.startswith("unbounded") and self.priced and self.relaxation is None:
                self._bound_by_relaxation()
            elif found.status == "optimal" and found.x is not None:
                if self._finished(found) or not self._advance(found):
                    break
            elif run.best is None or self.excluded or run.proven:
                break
            else:
                raise imprecise(run)
        run.conclude()
        run.log("master")

    def _solve_master(self) -> MipSolution:
        run, epigraph = self.run, self._current_epigraph()
        nodes_before = run.nodes

        def note(bound: float, nodes: int) -> bool:
            run.nodes = nodes_before + nodes
            if self.priced:
                run.raise_bound(bound - SOLVER_TOLERANCE * epigraph.units.unit)
            return run.proven or run.stop_reason() is not None

        gap = 0.0 if run.best is None else (run.upper - run.cutoff) / 4
        found = epigraph.solve(run.seconds_left, gap, note)
        if found.status in ("optimal", "stopped", "interrupted"):
            note(found.bound, found.nodes)
        if not run.proven:
            stop_for(found, run)
        return found

    def _finished(self, found: MipSolution) -> bool:
        """Whether the bound has met the best cost, as closely as the solver can tell."""
        assert self.epigraph is not None
        close = found.bound >= self.run.upper - SOLVER_TOLERANCE * self.epigraph.units.unit
        return self.run.proven or (self.priced and close)

    def _advance(self, found: MipSolution) -> bool:
        """Remove the master's solution from it. False if nothing is left to gain."""
        assert found.x is not None
        run, linking = self.run, len(self.master.linking)
        plan = rounded(self.master.program, found.x[:linking])
        point = None if plan.tobytes() in self.visited else exact_point(self.formulation, found.x)
        if point is not None:
            self._cut_at(point)
        elif self.master.binary:  # only the solver's tolerances let this plan through
            self.excluded = True
            self._add(no_good(plan), plan)
        else:
            run.offer(*self._revisit(found.x))
            if not run.upper - found.bound <= SOLVER_TOLERANCE * max(self.size, abs(run.upper)):
                raise imprecise(run)
            return False
        return True

    def _revisit(self, x: Floats) -> tuple[float, Floats]:
        """The cost of a point with known linking values, whose other columns may be better now."""
        program = self.master.program
        point = rounded(program, x)
        service = self.visited[point[: len(self.master.linking)].tobytes()]
        return program.cost @ point + program.offset + service, point

    def _cut_at(self, point: Floats) -> None:
        run, program, linking = self.run, self.master.program, len(self.master.linking)
        step = benders_step(program, self.subproblem, linking, point, run, offer=True)
        if self.relaxation == -np.inf and run.best is not None:
            raise Stop("unbounded")
        self.visited[point[:linking].tobytes()] = (
            step.values.sum() if step.cost < np.inf else np.inf
        )
        if step.cost <= run.upper < np.inf or (step.cost < np.inf and not self.history):
            service = abs(step.values.sum() - run.floor) if run.floor else np.abs(step.values).sum()
            self.size = float(np.abs(self.objective.cost) @ np.abs(point) + service)
            self.origin = self._by_group(step.values)
        cuts = grouped(step.cuts, self.group_of) if self.group_of.size else step.cuts
        self.bounded[cuts.block[cuts.block != FEASIBILITY]] = True
        self._add(cuts, point[:linking])
        run.log("master", **step.columns)

    def _add(self, cuts: Cuts, plan: Floats) -> None:
        self.history.append((cuts, plan))
        self.pending.append((cuts, plan))
        self.run.cuts += len(cuts)

    def _bound_by_relaxation(self) -> None:
        """A MILP whose relaxation is unbounded is itself unbounded if it has any solution."""
        with self.run.building():
            whole = self.formulation.build_whole().program
        unit = unit_for(0.0, largest=np.abs(whole.cost).max(initial=0))
        relaxed = replace(whole, cost=whole.cost / unit, offset=0.0, integer=whole.integer & False)
        found = watched(relaxed, self.run)
        if found.status == "infeasible":
            raise Stop("infeasible")
        if found.status == "unbounded" and self.run.best is not None:
            raise Stop("unbounded")
        value = unit * found.bound
        self.relaxation = whole.offset + value - 0.01 * (abs(value) + unit)
        self.built_priced = not self.priced

    def _current_epigraph(self) -> Epigraph:
        """The master with all the cuts, rebuilt if a better solution calls for finer units."""
        with self.run.building():
            objective = capped(self.objective, self.reach)
            shrunk = self.reach * _DRIFT**2 < self.built_reach < np.inf
            fresh = shrunk or np.isinf(self.built_reach) != np.isinf(self.reach)
            cuts = self._tamed(self.history if fresh else self.pending)
            self.largest = max([0.0 if fresh else self.largest, *map(_largest_entry, cuts)])
            largest = max(self.largest, np.abs(objective.cost).max(initial=0))
            unit = unit_for(self.size, self.run.grain, largest)
            epigraph = self.epigraph
            if (
                epigraph is None
                or fresh
                or self.built_priced != self.priced
                or not 1 / _DRIFT**2 < epigraph.units.unit / unit < _DRIFT
            ):
                cuts = cuts if fresh else self._tamed(self.history)
                epigraph = self._rebuild(Units(unit=unit, origin=self.origin, objective=objective))
            for part in cuts:
                epigraph.add(part)
            self.pending = []
            return epigraph

    def _rebuild(self, units: Units) -> Epigraph:
        if self.epigraph is not None:
            self.epigraph.discard()
        floors = self.floors
        if not self.priced:
            free = replace(units.objective, cost=0 * units.objective.cost)
            units, floors = replace(units, objective=free), units.origin
        self.epigraph = Epigraph(self.master, floors, units, self.solver, self.run.check)
        if self.priced and self.relaxation is not None:
            self.epigraph.bound_below(self.relaxation)
        self.built_reach, self.built_priced = self.reach, self.priced
        return self.epigraph

    def _tamed(self, made: list[tuple[Cuts, Floats]]) -> list[Cuts]:
        if not self.priced:
            return [cuts.select(cuts.block == FEASIBILITY) for cuts, _ in made]
        if not self.master.binary or not 0 < self.reach < np.inf or not self.floors.size:
            return [cuts for cuts, _ in made]
        return [without_big_m(cuts, plan, self.floors, 4 * self.reach) for cuts, plan in made]

    def _by_group(self, values: Floats) -> Floats:
        return np.bincount(self.group_of, values).astype(float)


def _largest_entry(cuts: Cuts) -> float:
    return float(np.abs(cuts.matrix[cuts.block != FEASIBILITY].data).max(initial=0))
