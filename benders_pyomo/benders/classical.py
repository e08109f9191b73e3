"""Classical Benders decomposition: solve the Pyomo master as a MILP, cut, and solve it again.

`two-phase` builds on this loop.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from ..core.arrays import Floats
from ..core.errors import Imprecise
from ..cuts.protocol import Cuts
from ..solvers.highs.checked import CheckedLp
from ..solvers.highs.mip import MipSolution
from ..solvers.milp.solver import Request, Solver
from ..solvers.numerics.objective import SOLVER_TOLERANCE, rounded
from .auxiliary import complete, stop_for
from .binary import measure_depth_if_asked
from .formulation import Formulation
from .master.cut_master import CutMaster, Scale
from .master.epigraph import Epigraph
from .master_file import saving_master
from .proof import prove
from .run import Run
from .separator import groups_and_separator
from .step import benders_step, close_plan

# HiGHS's heuristics, strong branching and own cuts are paid for again in every round, and take most
# of the time. They have been seen to pay only on a master without a subproblem, which keeps them.
HIGHS_FOR_A_PROOF = {
    "mip_heuristic_effort": 0.0,
    **{
        f"mip_heuristic_run_{name}": False
        for name in ("rins", "rens", "feasibility_jump", "root_reduced_cost")
    },
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pool_soft_limit": 1,
    "mip_detect_symmetry": False,
}
_MILP_WORK, _CUT_WORK = 10_000, 500  # the work of a master besides its nodes: once, and per cut
_MOST_EXCLUDED = 30  # plans excluded by no-good cuts before checked LPs take over
_MOST_RULE_CUTS = 8  # a cut rule's rounds at one plan, after which it gets the classical cuts


def search(formulation: Formulation, run: Run) -> None:
    search_with(Loop, formulation, run)


def search_with(kind: "type[Loop]", formulation: Formulation, run: Run) -> None:
    """Run a loop to the end, measuring depth and saving the master if that is asked for."""
    measure_depth_if_asked(formulation)
    loop = kind(formulation, run)
    with saving_master(formulation):
        loop.search()


def _group_count(blocks: int, kind: str | int | None) -> int:
    return 1 if kind == "single" else blocks if kind in (None, "multi") else int(kind or 1)


class Loop:
    """The textbook method. It ends, as each round cuts at new linking values or excludes a plan.

    Attributes:
        bare: Whether there is no subproblem, so that the solver keeps its default settings.
        noise: How far the solver's bound may be too high.
        lower_bounds: A lower bound on the cost of each group of blocks.
        visited: A lower bound on the cost at each value of the linking variables seen so far.
        rounds: How often each has been cut at. A cut rule's cuts need not be tight there.
        relaxed: Those values at which the integer blocks have only been solved as LPs.
    """

    def __init__(self, formulation: Formulation, run: Run) -> None:
        self.formulation, self.run = formulation, run
        self.master, self.subproblem = formulation.master, formulation.subproblem
        count = _group_count(self.subproblem.lower_bounds.size, run.options.cuts)
        self.groups, self.separator = groups_and_separator(formulation, count)
        self.lower_bounds = self.groups.sums(self.subproblem.lower_bounds)
        formulation.keep_master(self.lower_bounds)
        check = formulation.decomposition_check()
        self.bare = check is not None and check.blocks == 0
        self.cuts = CutMaster(
            self.master, self.lower_bounds, self._solver(), run.check, bare=self.bare
        )
        self.visited: dict[bytes, float] = {}
        self.rounds: Counter[bytes] = Counter()
        self.relaxed: set[bytes] = set()
        self.noise, self.excluded = 0.0, 0

    def search(self) -> None:
        run = self.run
        run.raise_bound(self.cuts.base)
        self._begin()
        while not run.proven and self._round():
            run.check()
        run.conclude()
        run.log("master")

    @property
    def may_become_infeasible(self) -> bool:
        """Whether cuts may have removed the incumbent, so that the master can become infeasible."""
        return self.excluded > 0

    def _solver(self) -> Solver:
        solver = Solver.of(self.run.options)
        if solver.name == "highs" and not self.bare:
            solver = replace(solver, options={**HIGHS_FOR_A_PROOF, **solver.options})
        return solver

    def _begin(self) -> None:
        self.cut_at_best()

    def _request(self, epigraph: Epigraph) -> Request:
        """The gap and other settings for one solve of the master, in the problem's own units."""
        run = self.run
        return Request(absolute_gap=0.0 if run.best is None else max(0, run.upper - run.cutoff) / 4)

    def _round(self) -> bool:
        """Solve the master and cut off its solution. Returns False when the search is over."""
        run, known = self.run, len(self.visited)
        found, program = self._solve_master(), self.master.program
        if run.proven:
            return False
        if len(self.visited) > known and found.status != "infeasible":  # it found new plans
            return True
        if found.x is None or found.status != "optimal":
            empty = found.status == "infeasible" and (
                run.best is None or self.may_become_infeasible
            )
            if run.best is None and run.options.solver != "highs":  # confirm it on checked LPs
                empty = False
            return self._end(proven=bool(empty))
        if found.bound - self.noise >= run.cutoff:
            return self._end(proven=True)
        x = rounded(program, found.x[: program.cost.size])
        plan = x[: len(self.master.linking)]
        point = self.completed(x)
        theta = self.epigraph(rescale=False).costs(found.x) if self.separator else None
        if point is not None and (self.is_new(point) or self._may_cut_again(plan)):
            self.cut_at(point, theta)
        elif point is not None and _key(plan) in self.relaxed:  # its LP cuts were not enough
            self.cut_at(point, theta, solve_milps=True)
        elif self.master.binary and self.excluded < _MOST_EXCLUDED:
            # The cuts fail to remove this plan within the solver's tolerances.
            if point is not None:
                close_plan(self.formulation, point, self.visited[_key(plan)])
            self.excluded += 1
            self.add(Cuts.no_good(plan), plan)
        else:
            self.formulation.fix_and_solve(x)
            return self._end(proven=found.bound - self.noise >= run.cutoff)
        return True

    def _end(self, *, proven: bool) -> bool:
        """End the search. Unless the solver's proof is reliable, prove it again on checked LPs."""
        if not (proven and self.cuts.reliable):
            if not self.cuts.history or self.run.unresolved_bound < np.inf:
                raise Imprecise
            prove(self.run, self.cuts.relaxation(), self.formulation.fix_and_solve)
        return False

    def _solve_master(self) -> MipSolution:
        run, nodes_before = self.run, self.run.nodes
        epigraph = self.epigraph()
        with run.building():
            epigraph.load()

        def note(bound: float, nodes: int) -> bool:
            run.nodes = nodes_before + nodes
            if run.best is not None and bound < np.inf and self.cuts.reliable:
                self.raise_bound(bound - self.noise)
            return run.proven or run.stop_reason() is not None

        request = replace(self._request(epigraph), seconds=run.seconds_left, should_stop=note)
        found = epigraph.solve(request)
        run.count_work(_MILP_WORK + _CUT_WORK * run.cuts)
        epigraph.trusted &= found.faithful
        if found.status in ("optimal", "stopped", "interrupted"):
            note(found.bound, found.nodes)
        if not run.proven:
            stop_for(found, run)
            if self.cuts.history and (run.best is None or not self.cuts.reliable):
                self._raise_lp_bound()
        return found

    def _raise_lp_bound(self) -> None:
        """Where the solver's bound is not trusted, the master's checked LP still gives one."""
        program = self.cuts.relaxation()
        found = CheckedLp(program, self.run.new_lp).solve(program.lower, program.upper, rough=True)
        if not found.infeasible:
            self.raise_bound(found.bound)

    def raise_bound(self, bound: float) -> None:
        self.run.raise_bound(bound)

    def epigraph(self, *, rescale: bool = True) -> Epigraph:
        """The master with all its cuts, scaled so that the least improvement is still visible."""
        run, margin = self.run, np.inf
        if run.best is not None:
            margin = run.precision.step(run.upper) or run.precision.noise(run.upper)
        with run.building():
            epigraph = self.cuts.epigraph(margin, rescale=rescale)
        self.noise = SOLVER_TOLERANCE * epigraph.units.unit + self.cuts.bound_error
        return epigraph

    def completed(self, x: Floats) -> Floats | None:
        """A solver's integer point with exact values of the other columns; None if infeasible."""
        if not self.formulation.is_feasible(x):
            return None
        plan = x[: len(self.master.linking)]
        return complete(self.master.program, plan, self.run) if self.master.binary else x

    def is_new(self, point: Floats) -> bool:
        return _key(point[: len(self.master.linking)]) not in self.visited

    def _may_cut_again(self, plan: Floats) -> bool:
        return self.separator is not None and self.rounds[_key(plan)] <= _MOST_RULE_CUTS

    def forget_all_but_best(self) -> None:
        """Allow new cuts at every plan but the incumbent, since the old ones may be dropped."""
        best = self.run.best
        key = None if best is None else _key(best[: len(self.master.linking)])
        self.visited = {known: bound for known, bound in self.visited.items() if known == key}

    def cut_at_best(self) -> None:
        if self.run.best is not None and self.is_new(self.run.best):
            self.cut_at(self.run.best, solve_milps=True)

    def cut_at(
        self, point: Floats, theta: Floats | None = None, *, solve_milps: bool = False
    ) -> None:
        """Cut at an integer point, where the master's thetas are `theta` if that is known."""
        run, program, plan = self.run, self.master.program, point[: len(self.master.linking)]
        is_solution, solve_milps = program.is_feasible(point), solve_milps or run.best is None
        separator = self.separator if self.rounds[_key(plan)] < _MOST_RULE_CUTS else None
        step = benders_step(
            program,
            self.subproblem,
            plan.size,
            point,
            run,
            is_solution=is_solution,
            solve_milps=solve_milps,
            groups=self.groups,
            separator=separator,
            theta=self.lower_bounds if theta is None else theta,
        )
        self.rounds[_key(plan)] += 1
        self.visited[_key(plan)] = step.bound
        (self.relaxed.add if step.relaxed and not solve_milps else self.relaxed.discard)(_key(plan))
        is_best = step.cost <= run.upper and not step.relaxed
        if step.cost < np.inf and (is_best or not self.cuts.history):
            constant = run.precision.unavoidable - run.precision.offset
            service = abs(step.values.sum() - constant) if constant else np.abs(step.values).sum()
            self.cuts.scale = Scale(
                size=float(np.abs(self.cuts.objective.cost) @ np.abs(point) + service),
                reach=run.upper - self.cuts.base,
                origin=self.groups.sums(step.values),
            )
        cuts = step.cuts
        if separator is not None and theta is not None:
            excess = cuts.excess(plan, theta + self.noise)
            if not (excess > 0).any():  # the master's estimate was right, or nearly so
                cuts, self.rounds[_key(plan)] = Cuts.none(plan.size), _MOST_RULE_CUTS
        self.add(cuts, plan)
        run.log("master", **step.columns)

    def add(self, cuts: Cuts, plan: Floats) -> None:
        self.cuts.add(cuts, plan)
        self.run.count_cuts(cuts)


def _key(plan: Floats) -> bytes:
    """A hash key. Linking values that differ by less than a solver's tolerance share one."""
    return (np.round(plan, 8) + 0.0).tobytes()
