"""The undecomposed MILP, built in Pyomo and handed whole to the solver."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from pyomo.core import ConstraintList

from ..formulations.formulation import Formulation
from ..highs.mip import MipSolution
from ..highs.objective import SOLVER_TOLERANCE, capped, centred, least_cost, rounded, unit_for
from ..highs.program import Program
from ..master.master import Master, linear_sum, new_block, replace_objective
from ..master.solver import ModelSolver, Request, Solver
from ..problem.arrays import Floats
from ..problem.errors import InputError
from ..run.auxiliary import imprecise, stop_for
from ..run.state import Run
from ..subproblems.protocol import Cuts


def search(formulation: Formulation, run: Run) -> None:
    solve_whole(formulation, formulation.build_whole, run)


def solve_whole(formulation: Formulation, build: Callable[[], Master], run: Run) -> None:
    """Solve a model whose leading columns are the master's.

    One solve is the rule. Another follows if the answer shows that the costs were badly scaled,
    or if it holds only by the solver's tolerances.
    """
    options = run.options
    if options.write_master is not None:
        raise InputError(f"the method {options.method!r} has no master to write; try 'classical'")
    solver = Solver.of(options)
    run.phase = "building"
    with run.building():
        milp = Milp(formulation, build(), solver)
    run.phase = "milp"
    while not milp.attempt():
        run.check()
    run.conclude()
    run.log("milp")


class Milp:
    """A whole model, with its costs in units that suit the solver."""

    def __init__(self, formulation: Formulation, whole: Master, solver: Solver) -> None:
        self.formulation, self.run = formulation, formulation.run
        self.whole, self.solver = whole, solver
        self.program = self.priced = centred(whole.program)
        self.excluded: list[Cuts] = []
        costs = np.abs(self.program.cost[self.program.cost != 0])
        usual = costs.size == 0 or (np.median(costs) >= 1 and costs.max() <= 2**24)
        self.unit = 1.0 if usual else self._unit(64 * np.median(costs), costs.max())

    def attempt(self) -> bool:
        """Solve once, and say whether that settles the problem."""
        run = self.run
        found = self._solve_and_offer()
        if found.x is None:
            if run.best is not None and not self.excluded:
                raise imprecise(run)
            return True
        if run.best is not None and self._rescale(found.x):
            return False
        noise = SOLVER_TOLERANCE * self.unit
        if run.proven or found.bound + 2 * noise >= run.cutoff:
            return True
        if self.formulation.priced_by_lp:
            size = max(float(np.abs(self.priced.cost) @ np.abs(found.x)), abs(found.bound))
            if found.bound + SOLVER_TOLERANCE * size >= run.cutoff:
                return True
        if not self.formulation.master.binary:
            raise imprecise(run)
        plan = rounded(self.program, found.x[: len(self.whole.linking)])
        self.excluded.append(Cuts.no_good(plan))
        return False

    def _solve_and_offer(self) -> MipSolution:
        """Incumbents count at the solver's value while it runs, and are then priced exactly."""
        run, program = self.run, self.whole.program
        upper, best, nodes_before = run.upper, run.best, run.nodes
        latest: list[Floats] = []

        def on_solution(x: Floats) -> None:
            point = self.formulation.exact_point(x, completing=False)
            if point is not None and run.offer(float(program.cost @ x) + program.offset, point):
                latest[:] = [point]
                run.log("milp")

        def note(bound: float, nodes: int) -> bool:
            run.nodes = nodes_before + nodes
            run.raise_bound(bound - SOLVER_TOLERANCE * self.unit)
            return run.stop_reason() is not None

        gap = run.options.gap
        request = Request(relative_gap=gap, start=best, on_solution=on_solution, should_stop=note)
        try:
            found = self._solve(self.priced, request)
            if found.x is not None:
                final = self.formulation.exact_point(found.x, completing=found.status == "optimal")
                latest[:] = latest if final is None else [final]
        finally:
            run.upper, run.best = upper, best
            for point in latest:
                run.offer(self.formulation.answer(point).cost, point)
        if found.status in ("optimal", "stopped", "interrupted"):
            note(found.bound, found.nodes)
        stop_for(found, run)
        return found

    def _rescale(self, x: Floats) -> bool:
        """Choose finer units if the solver's tolerance could hide a better plan."""
        run = self.run
        reach = run.upper - least_cost(self.program)
        if reach <= 0:
            return False
        priced = capped(self.program, reach)
        size, largest = float(np.abs(priced.cost) @ np.abs(x)), np.abs(priced.cost).max(initial=0)
        unit = self._unit(size or min(reach, largest), largest, run.grain)
        visible = 100 * SOLVER_TOLERANCE * self.unit <= run.upper - run.cutoff
        if visible or self.unit <= 4 * unit:
            return False
        self.priced, self.unit = priced, unit
        return True

    def _unit(self, size: float, largest: float, grain: float = 0.0) -> float:
        """Pyomo gives SCIP the objective as a row, where large entries do more harm."""
        return unit_for(size, grain, largest * (1 if self.solver.name == "highs" else 2**12))

    def _solve(self, program: Program, request: Request) -> MipSolution:
        """Solve in the solver's units, with bounds reported in the problem's own."""
        unit, should_stop = self.unit, request.should_stop or (lambda *_: False)
        outside = 0.0 if request.relative_gap else program.offset  # a gap is relative to it all
        scaled = replace(
            program, cost=program.cost / unit, offset=(program.offset - outside) / unit
        )
        request = replace(
            request,
            absolute_gap=SOLVER_TOLERANCE,
            should_stop=lambda bound, nodes: (
                should_stop(outside + unit * bound, nodes) or self.run.stop_reason() is not None
            ),
        )
        solve = self._by_highs if self.solver.name == "highs" else self._through_pyomo
        found = solve(scaled, request)
        return replace(found, bound=outside + unit * found.bound)

    def _by_highs(self, program: Program, request: Request) -> MipSolution:
        for cut in self.excluded:
            program = program.with_rows(-cut.matrix, cut.constant, np.array([np.inf]))
        return self.solver.solve_arrays(program, replace(request, seconds=self.run.seconds_left))

    def _through_pyomo(self, program: Program, request: Request) -> MipSolution:
        model, variables = self.whole.model, self.whole.compiled.variables
        with self.run.building():
            block = new_block(model)
            cost = linear_sum(program.cost, variables, or_zero_times=variables[0])
            replace_objective(model, block, cost + program.offset)
            block.excluded = ConstraintList()
            for cut in self.excluded:
                body = linear_sum(-cut.matrix.toarray()[0], self.whole.linking)
                block.excluded.add(body >= cut.constant[0])
            solver = ModelSolver.of(model, variables, self.solver, self.run.check)
        found = solver.solve(replace(request, seconds=self.run.seconds_left))
        model.del_component(block)
        return found
