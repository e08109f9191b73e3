"""Classical Benders decomposition: solve the Pyomo master as a MILP, cut, and solve it again."""

import numpy as np

from ..formulations.formulation import Formulation
from ..highs.mip import MipSolution
from ..highs.objective import SOLVER_TOLERANCE, rounded
from ..master.cut_master import CutMaster, Scale
from ..master.epigraph import grouped
from ..master.solver import Solver
from ..problem.arrays import Floats, Ints
from ..run.auxiliary import imprecise, stop_for
from ..run.state import Run
from ..subproblems.protocol import Cuts
from .binary import measure_depth_if_asked
from .master_file import check_master_path, write_master
from .step import benders_step


def search(formulation: Formulation, run: Run) -> None:
    check_master_path(path := run.options.write_master)
    measure_depth_if_asked(formulation)
    loop = Loop(formulation, run)
    try:
        loop.search()
    finally:
        if path is not None:
            batches = [cuts for cuts, _ in loop.cuts.history]
            write_master(formulation, Cuts.join(*batches) if batches else None, path, loop.floors)


def _groups(blocks: int, kind: str | int | None) -> Ints:
    """The group of each block. Neighbouring blocks share one."""
    count = 1 if kind == "single" else blocks if kind in (None, "multi") else int(kind or 1)
    return np.arange(blocks) * min(count, blocks) // max(blocks, 1)


class Loop:
    """Each round either cuts at new linking values or excludes a binary plan, so it ends.

    Attributes:
        floors: A lower bound on the cost of each group of blocks.
        visited: The subproblem's cost at each value of the linking variables so far.
    """

    def __init__(self, formulation: Formulation, run: Run) -> None:
        solver = Solver.of(run.options)
        self.formulation, self.run = formulation, run
        self.master, self.subproblem = formulation.master, formulation.subproblem
        self.group_of = _groups(self.subproblem.floors.size, run.options.cuts)
        self.floors = self._by_group(self.subproblem.floors)
        self.cuts = CutMaster(self.master, self.floors, solver, run.check)
        self.visited: dict[bytes, float] = {}
        self.noise = 0.0
        self.excluded = False

    def search(self) -> None:
        run = self.run
        run.raise_bound(self.cuts.base)
        if run.best is not None:
            self._cut_at(run.best)
        while not run.proven and self._round():
            run.check()
        run.conclude()
        run.log("master")

    def _round(self) -> bool:
        """Solve the master and remove its solution from it. False if nothing is left to gain."""
        run, found = self.run, self._solve_master()
        if run.proven:
            return False
        if found.x is None or found.status != "optimal":
            if run.best is not None and not self.excluded:
                raise imprecise(run)
            return False
        if not self.cuts.bound_error and found.bound >= run.upper - self.noise:
            return False
        plan = rounded(self.master.program, found.x[: len(self.master.linking)])
        point = None if plan.tobytes() in self.visited else self.formulation.exact_point(found.x)
        if point is not None:
            self._cut_at(point)
        elif self.master.binary:  # the solver's tolerances cannot tell that this plan is done with
            self.excluded = True
            self._add(Cuts.no_good(plan), plan)
        else:
            self._settle(rounded(self.master.program, found.x), found.bound)
            return False
        return True

    def _solve_master(self) -> MipSolution:
        run, nodes_before = self.run, self.run.nodes
        with run.building():
            epigraph = self.cuts.epigraph(run.grain)
        self.noise = SOLVER_TOLERANCE * epigraph.units.unit + self.cuts.bound_error

        def note(bound: float, nodes: int) -> bool:
            run.nodes = nodes_before + nodes
            run.raise_bound(bound - self.noise)
            return run.proven or run.stop_reason() is not None

        gap = 0.0 if run.best is None else (run.upper - run.cutoff) / 4
        found = epigraph.solve(run.seconds_left, gap, note)
        if found.status in ("optimal", "stopped", "interrupted"):
            note(found.bound, found.nodes)
        if not run.proven:
            stop_for(found, run)
        return found

    def _cut_at(self, point: Floats) -> None:
        run, plan = self.run, point[: len(self.master.linking)]
        step = benders_step(self.master.program, self.subproblem, plan.size, point, run, offer=True)
        self.visited[plan.tobytes()] = step.values.sum() if step.cost < np.inf else np.inf
        if step.cost < np.inf and (step.cost <= run.upper or not self.cuts.history):
            service = abs(step.values.sum() - run.floor) if run.floor else np.abs(step.values).sum()
            self.cuts.scale = Scale(
                size=float(np.abs(self.cuts.objective.cost) @ np.abs(point) + service),
                reach=run.upper - self.cuts.base,
                origin=self._by_group(step.values),
            )
        self._add(grouped(step.cuts, self.group_of), plan)
        run.log("master", **step.columns)

    def _add(self, cuts: Cuts, plan: Floats) -> None:
        self.cuts.add(cuts, plan)
        self.run.cuts += len(cuts)

    def _settle(self, point: Floats, bound: float) -> None:
        """The master has come back to known linking values: it is as tight as it can get."""
        run, program = self.run, self.master.program
        service = self.visited[point[: len(self.master.linking)].tobytes()]
        run.offer(float(program.cost @ point) + program.offset + service, point)
        if run.best is None or run.cutoff - bound > SOLVER_TOLERANCE * self.cuts.scale.size:
            raise imprecise(run)

    def _by_group(self, values: Floats) -> Floats:
        return np.bincount(self.group_of, values).astype(float)
