"""The methods `direct` and `radius`: the full model, handed to a MILP solver."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from pyomo.core import ConstraintList

from ..core.arrays import Floats
from ..core.errors import Imprecise, InputError
from ..cuts.protocol import Cuts
from ..solvers.highs.mip import MipSolution
from ..solvers.master import Master, linear_sum, nested, new_block, replace_objective
from ..solvers.milp.solver import ModelSolver, Request, Solver
from ..solvers.numerics.objective import (
    SOLVER_TOLERANCE,
    capped,
    centred,
    least_cost,
    rounded,
    unit_for,
)
from ..solvers.numerics.presolve import implied_bounds
from ..solvers.numerics.scaling import has_tiny_slack, narrowed
from ..solvers.program import Program
from .auxiliary import any_solution, complete, is_checked_afterwards, stop_for, stop_if_unbounded
from .formulation import Formulation
from .master.conditioning import with_program
from .run import Run

_ROUNDING = 1e-14  # as a part of the largest cost
_PAID_ERROR = 1e-11  # the solver's error as a part of the cost that it finds
_FAINT = 100  # the solver may overlook a cost below this many times its tolerance
_USUAL_RANGE = 2.0**12  # how far a column of a scaled model may move
_GAP_SHARE = 0.999  # the solver's gap is a little smaller than the run's, to leave room for both
_SMALL_LP_COST = 2.0**-8  # an LP keeps its units down to this median cost, as others slow HiGHS
_ENTRY_WORK = 0.5  # the work of a node, for each entry of the matrix
_NODES_PER_ROUND = 20  # a round of cuts, which shows as a new bound alone, counts as so many
_MOST_EXCLUDED = 8  # each costs a solve of its own


def search(formulation: Formulation, run: Run) -> None:
    """`direct` takes the textbook model, and `radius` the sparse one over distinct costs."""
    sparse = run.options.method == "radius"
    solve_full_model(
        formulation, formulation.build_radius if sparse else lambda: formulation.full_model, run
    )


def solve_full_model(
    formulation: Formulation, build: Callable[[], Master], run: Run, solver: Solver | None = None
) -> None:
    """Solve a model whose leading columns are the master's.

    One solve is the rule. Another follows if the answer shows that the costs were badly scaled,
    or if it holds only by the solver's tolerances. Raises `Imprecise` if the solver cannot
    be trusted on these numbers.
    """
    options = run.options
    if options.write_master is not None:
        raise InputError(f"the method {options.method!r} has no master to write; try 'classical'")
    solver = solver or Solver.of(options)
    run.phase = "building"
    with run.building():
        milp = Milp(formulation, build(), solver)
    run.phase = "milp"
    while not milp.attempt():
        run.check()
    run.conclude()
    run.log("milp")


class Milp:
    """A full model, with its costs in units that suit the solver.

    Attributes:
        trusted: Whether the solver is trusted on these numbers. If not, it only finds solutions.
        narrow: A program on which it would be, as soon as a solution's cost allows one.
        ranges: How far each column may move, for the error of a cost that the solver overlooks.
        unchecked_lp: The model, while it may still be an unbounded LP.
    """

    def __init__(self, formulation: Formulation, full_model: Master, solver: Solver) -> None:
        self.formulation, self.run = formulation, formulation.run
        self.full_model, self.solver = full_model, solver
        self.run.check_clock()
        self.trusted = full_model.spread.excess <= 1
        self.run.check_clock()
        self.trusted &= solver.tells_apart(full_model.program)
        self.master = formulation.master  # built now: after a limit, building it would raise Stop
        self.program = self.priced = centred(full_model.program)
        unchecked = is_checked_afterwards(full_model.program, self.run)
        self.unchecked_lp = full_model.program if unchecked else None
        self.excluded: list[Cuts] = []
        self.narrow: Program | None = None
        self.ranges = np.minimum(self.program.upper - self.program.lower, _USUAL_RANGE)
        costs = np.abs(self.program.cost[self.program.cost != 0])
        least = _SMALL_LP_COST if solver.name == "highs" and not self.program.integer.any() else 1
        usual = costs.size == 0 or (np.median(costs) >= least and costs.max() <= 2**24)
        self.unit = 1.0 if usual else self._unit(64 * np.median(costs), costs.max())

    @property
    def error(self) -> float:
        """How far the solver's bound may be too high, in the present units."""
        costs = np.abs(self.priced.cost)
        largest = costs.max(initial=0.0)
        tolerance = max(SOLVER_TOLERANCE * self.unit, self.solver.cost_tolerance * largest)
        faint = (costs > 0) & (costs < _FAINT * tolerance)
        unseen = np.minimum(costs[faint], tolerance) @ self.ranges[faint]
        return 2 * tolerance + _ROUNDING * largest + unseen

    def attempt(self) -> bool:
        """Solve once, and say whether that ends the search."""
        run = self.run
        self._try_narrowing()
        if self.narrow is not None:
            self._adopt(self.narrow)
        found = self._solve_and_check()
        if self._is_proven_from_basis(found):
            return True
        if self._try_narrowing():
            return False
        if not self.trusted or found.status.startswith("unbounded"):
            raise Imprecise
        if found.x is None:
            if run.best is None and self.solver.name != "highs":  # ask for a second opinion
                self.formulation.fix_all_and_solve(any_solution(self.full_model.program, run))
            if run.best is not None and not self.excluded:
                raise Imprecise
            return True
        if run.proven or found.bound - self.error >= run.cutoff:
            return True
        if run.best is not None and self._rescale(found.x):
            return False
        point = rounded(self.program, found.x)
        self.formulation.fix_all_and_solve(point)
        if found.bound - self.error >= run.cutoff:
            return True
        by_plan = self.master.binary and not self.formulation.integer_blocks
        if not by_plan or len(self.excluded) == _MOST_EXCLUDED:
            raise Imprecise
        self._exclude(point[: len(self.full_model.linking)])
        return False

    def _is_proven_from_basis(self, found: MipSolution) -> bool:
        """An LP needs no second solve in finer units: a checked LP goes on from the same basis."""
        run = self.run
        if found.basis is None or found.x is None:
            return False
        if self.trusted and run.proven:
            return True
        return self.formulation.fix_all_and_solve(found.x) >= run.cutoff and run.best is not None

    def _try_narrowing(self) -> bool:
        if self.narrow is None and self.full_model.spread.excess > 1:
            self.narrow = narrowed(self.full_model.program, self.run.upper)
        return self.narrow is not None

    def _adopt(self, program: Program) -> None:
        """The narrow program lacks far limits, so its columns may move further than is usual."""
        lower, upper = implied_bounds(self.full_model.program)
        self.ranges = np.maximum(upper - lower, 0.0)
        self.full_model = with_program(self.full_model, program, pyomo=False)
        self.program = self.priced = centred(program)
        self.trusted, self.narrow = self.solver.tells_apart(program), None

    def _exclude(self, plan: Floats) -> None:
        """Price a binary plan exactly, and keep the solver from it."""
        if (point := complete(self.master.program, plan, self.run)) is not None:
            self.run.record_unresolved(self.formulation.fix_and_solve(point))
        self.excluded.append(Cuts.no_good(plan))

    def _solve_and_check(self) -> MipSolution:
        """A solution counts only once it has passed the formulation's check."""
        run, formulation = self.run, self.formulation
        nodes_before, lower_before, error = run.nodes, run.lower, self.error
        noted = -np.inf, 0

        def check_bound(bound: float) -> None:
            """A solution below the solver's bound ends the trust in it."""
            if bound - run.upper > run.precision.noise(run.upper):
                run.lower, self.trusted = lower_before, False

        def on_solution(x: Floats) -> None:
            before = run.upper
            formulation.try_solution(x)
            if run.upper < before:
                check_bound(run.lower)
                run.log("milp")
                self._try_narrowing()

        def note(bound: float, nodes: int) -> bool:
            nonlocal noted
            new = nodes - noted[1] or _NODES_PER_ROUND * (bound != noted[0])
            run.count_work(_ENTRY_WORK * self.program.matrix.nnz * new)
            run.nodes, noted = nodes_before + nodes, (bound, nodes)
            if self.trusted and bound < np.inf:
                run.raise_bound(bound - error)
            return self.narrow is not None or run.stop_reason() is not None

        gap = run.options.gap * _GAP_SHARE
        request = Request(
            relative_gap=gap, start=self._start(), on_solution=on_solution, should_stop=note
        )
        found = self._solve(self.priced, request)
        self.trusted &= found.faithful
        formulation.basis = found.basis or formulation.basis
        if self.unchecked_lp is not None and found.status != "stopped":
            stop_if_unbounded(self.unchecked_lp, run, found.basis)
            self.unchecked_lp = None
        if found.x is not None and not found.status.startswith("unbounded"):
            checked = formulation.try_solution(found.x)
            in_doubt = found.status != "optimal" or self._may_be_mispriced(found.x)
            if not checked or (in_doubt and formulation.priced_by_lp):
                with run.overtime():
                    formulation.fix_all_and_solve(rounded(self.program, found.x))
            if not checked and not self.trusted:  # a z of 1e-9 may have opened a big-M row
                formulation.fix_all_and_solve(rounded(self.program, np.ceil(found.x)))
            if not self.excluded and run.best is not None:
                check_bound(found.bound - error)
        if found.status in ("optimal", "stopped", "interrupted"):
            note(found.bound, found.nodes)
        if self.narrow is None or found.status == "interrupted":
            stop_for(found, run)
        return found

    def _may_be_mispriced(self, x: Floats) -> bool:
        """Where sums nearly tie, the solver can miss the best values of the continuous columns.

        After a MILP, one more LP costs little and shows that. An LP is only solved again on a sign.
        """
        return bool(self.program.integer.any()) or has_tiny_slack(self.program, x)

    def _start(self) -> Floats | None:
        """The best solution, or as much of it as is known."""
        best, service = self.run.best, self.run.service
        if best is None or service is None or best.size + service.size != self.program.cost.size:
            return best
        return np.append(best, service)

    def _rescale(self, x: Floats) -> bool:
        """Choose finer units if that makes the solver's error much smaller."""
        run = self.run
        reach = run.upper - least_cost(self.program)
        if reach <= 0:
            return False
        priced, before = capped(self.program, reach), (self.priced, self.unit, self.error)
        size, largest = float(np.abs(priced.cost) @ np.abs(x)), np.abs(priced.cost).max(initial=0)
        margin = max(run.upper - run.cutoff, run.precision.noise(run.upper))
        self.priced, self.unit = priced, self._unit(size or min(reach, largest), largest, margin)
        if 4 * self.error > before[2] or before[2] < margin / 2:
            self.priced, self.unit = before[:2]
        return self.priced is priced and self.error < before[2]

    def _unit(self, size: float, largest: float, margin: float = 0.0) -> float:
        """Pyomo gives SCIP the objective as a row, where large entries do more harm."""
        return unit_for(size, margin, largest * (1 if self.solver.takes_arrays else 2**12))

    def _solve(self, program: Program, request: Request) -> MipSolution:
        """Solve in the solver's units, with bounds reported in the problem's own."""
        unit, should_stop = self.unit, request.should_stop or (lambda *_: False)
        outside = 0.0 if request.relative_gap else program.offset  # a gap is relative to it all
        scaled = replace(
            program, cost=program.cost / unit, offset=(program.offset - outside) / unit
        )

        def own(bound: float) -> float:
            error = _PAID_ERROR * abs(bound - scaled.offset) if np.isfinite(bound) else 0.0
            return outside + unit * (bound - error)

        request = replace(
            request,
            absolute_gap=SOLVER_TOLERANCE,
            should_stop=lambda bound, nodes: (
                should_stop(own(bound), nodes) or self.run.stop_reason() is not None
            ),
        )
        solve = self._as_arrays if self.solver.takes_arrays else self._through_pyomo
        found = solve(scaled, request)
        return replace(found, bound=own(found.bound))

    def _as_arrays(self, program: Program, request: Request) -> MipSolution:
        for cut in self.excluded:
            program = program.with_rows(-cut.matrix, cut.constant, np.array([np.inf]))
        return self._timed(partial(self.solver.solve_arrays, program), request)

    def _through_pyomo(self, program: Program, request: Request) -> MipSolution:
        with self.run.building():
            if self.full_model.model is None:
                own = self.full_model.program
                self.full_model = with_program(self.full_model, own, check=self.run.check)
            model, variables = self.full_model.model, self.full_model.compiled.variables
            block = new_block(model)
            cost = nested(linear_sum(program.cost, variables, or_zero_times=variables[0]))
            replace_objective(model, block, cost + program.offset)
            block.excluded = ConstraintList()
            for cut in self.excluded:
                body = linear_sum(-cut.matrix.toarray()[0], self.full_model.linking)
                block.excluded.add(body >= cut.constant[0])
            solver = ModelSolver.of(model, variables, self.solver, self.run.check)
        found = self._timed(solver.solve, request)
        model.del_component(block)
        return found

    def _timed(self, solve: Callable[[Request], MipSolution], request: Request) -> MipSolution:
        """Only HiGHS gives its own time. Another solver's includes the exchange with it."""
        run, began = self.run, self.run.seconds
        found = solve(replace(request, seconds=run.seconds_left))
        spent = run.seconds - began if found.seconds is None else found.seconds
        run.solver_seconds = (run.solver_seconds or 0.0) + spent
        return found
