"""Classical Benders decomposition: solve the Pyomo master as a MILP, cut, and solve it again."""

import numpy as np

from ..formulations.formulation import Formulation
from ..highs.mip import MipSolution
from ..highs.objective import SOLVER_TOLERANCE, rounded
from ..master.cut_master import CutMaster, Scale
from ..master.epigraph import grouped
from ..master.solver import Solver
from ..problem.arrays import Floats, Ints
from ..problem.errors import Imprecise
from ..run.auxiliary import complete, stop_for
from ..run.state import Run
from ..subproblems.protocol import Cuts
from .binary import measure_depth_if_asked
from .master_file import check_master_path, write_master
from .proof import prove
from .step import benders_step, leave_plan

_MOST_EXCLUDED = 30  # plans excluded one by one, before checked LPs take over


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
        visited: A bound on the cost at each value of the linking variables so far.
    """

    def __init__(self, formulation: Formulation, run: Run) -> None:
        solver = Solver.of(run.options)
        self.formulation, self.run = formulation, run
        self.master, self.subproblem = formulation.master, formulation.subproblem
        self.group_of = _groups(self.subproblem.floors.size, run.options.cuts)
        self.floors = self._by_group(self.subproblem.floors)
        self.cuts = CutMaster(self.master, self.floors, solver, run.check)
        self.visited: dict[bytes, float] = {}
        self.noise, self.excluded = 0.0, 0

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
        run, found, program = self.run, self._solve_master(), self.master.program
        if run.proven:
            return False
        if found.x is None or found.status != "optimal":
            empty = found.status == "infeasible" and (run.best is None or self.excluded)
            if run.best is None and run.options.solver != "highs":  # ask for a second opinion
                empty = False
            return self._end(proven=bool(empty))
        if found.bound - self.noise >= run.cutoff:
            return self._end(proven=True)
        x = rounded(program, found.x[: program.cost.size])
        plan = x[: len(self.master.linking)]
        point: Floats | None = x if self.formulation.admits(x) else None
        if point is not None and self.master.binary:
            point = complete(program, plan, run)
        if point is not None and _key(plan) not in self.visited:
            self._cut_at(point)
        elif self.master.binary and self.excluded < _MOST_EXCLUDED:
            # The solver's tolerances cannot tell that this plan is done with.
            if point is not None:
                leave_plan(self.formulation, point, self.visited[_key(plan)])
            self.excluded += 1
            self._add(Cuts.no_good(plan), plan)
        else:
            self.formulation.settle(x)
            return self._end(proven=found.bound - self.noise >= run.cutoff)
        return True

    def _end(self, *, proven: bool) -> bool:
        """Unless the solver has proven the end, and its word counts, search its master again."""
        if not (proven and self.cuts.believable):
            if not self.cuts.history or self.run.unsettled < np.inf:
                raise Imprecise
            prove(self.formulation, self.cuts.relaxation())
        return False

    def _solve_master(self) -> MipSolution:
        run, nodes_before = self.run, self.run.nodes
        margin = np.inf
        if run.best is not None:
            margin = run.precision.step(run.upper) or run.precision.noise(run.upper)
        with run.building():
            epigraph = self.cuts.epigraph(margin)
        self.noise = SOLVER_TOLERANCE * epigraph.units.unit + self.cuts.bound_error

        def note(bound: float, nodes: int) -> bool:
            run.nodes = nodes_before + nodes
            if run.best is not None and bound < np.inf and self.cuts.believable:
                run.raise_bound(bound - self.noise)
            return run.proven or run.stop_reason() is not None

        gap = 0.0 if run.best is None else max(0.0, run.upper - run.cutoff) / 4
        found = epigraph.solve(run.seconds_left, gap, note)
        self.cuts.trusted &= found.faithful
        if found.status in ("optimal", "stopped", "interrupted"):
            note(found.bound, found.nodes)
        if not run.proven:
            stop_for(found, run)
        return found

    def _cut_at(self, point: Floats) -> None:
        run, program, plan = self.run, self.master.program, point[: len(self.master.linking)]
        offer = program.admits(point)
        step = benders_step(program, self.subproblem, plan.size, point, run, offer=offer)
        self.visited[_key(plan)] = step.bound
        if step.cost < np.inf and (step.cost <= run.upper or not self.cuts.history):
            floor = run.precision.floor - run.precision.offset
            service = abs(step.values.sum() - floor) if floor else np.abs(step.values).sum()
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

    def _by_group(self, values: Floats) -> Floats:
        return np.bincount(self.group_of, values).astype(float)


def _key(plan: Floats) -> bytes:
    """Linking values that differ by less than a solver can see count as the same."""
    return (np.round(plan, 8) + 0.0).tobytes()
