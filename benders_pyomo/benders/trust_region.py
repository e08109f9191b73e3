"""The L-shaped method in a trust region, for a continuous master (Linderoth and Wright).

Plain cutting planes jump between far corners of the master. Here each point lies in a box around
the incumbent, which grows while the cuts predict the cost well and shrinks when they do not. Once
the box holds the optimum, the master's duals prove it.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.sparse.linalg import lsmr

from ..core.arrays import Floats
from ..core.errors import Imprecise
from ..cuts.protocol import FEASIBILITY, Cuts
from ..cuts.reshaping import Groups, with_cuts
from ..solvers.highs.checked import CheckedLp, solve_checked
from ..solvers.numerics.objective import without_roundoff
from ..solvers.numerics.scaling import unit_of
from ..solvers.program import Program
from .branch_and_cut.relaxation import Relaxation, Relaxed
from .formulation import Formulation
from .run import Stop
from .step import Step, benders_step

_FIRST_RADIUS = 0.1  # as a fraction of the start's typical value
_WIDEST = 1e9  # the most that the box may grow or shrink
_GOOD = 0.5  # the box grows after a step that gains this share of what was predicted
_GROWTH, _SHRINKING = 2.0, 0.6
_BAD = 0.5  # it shrinks after a feasible step that loses this share
_CHEAP_GAIN = 0.1  # cheap cuts put off a step if they take away this share of the predicted gain
_CHEAP_ROUNDS = 50
_MAX_AGE = 5  # solves for which a slack cut is kept
_TIGHT = 1e-8  # relative to the terms of a cut
_PATIENCE = 1000  # steps for each halving of the predicted gain
_OPTIONS = {
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "simplex_dual_edge_weight_strategy": 1,  # Devex, as the rows change between all solves
}


class TrustRegion:
    """Raises `Imprecise` if it cannot finish, as it cannot on an unbounded model.

    Attributes:
        cheap_cuts: Gives valid cuts at a point, in far less time than the subproblem takes.
    """

    def __init__(
        self,
        formulation: Formulation,
        groups: Groups | None = None,
        cheap_cuts: Callable[[Floats], Cuts] | None = None,
    ) -> None:
        self.formulation, self.run = formulation, formulation.run
        self.master, self.groups, self.cheap_cuts = formulation.master.program, groups, cheap_cuts
        self.feasibility_cuts = Cuts.none(self.master.cost.size)
        self._next_bound, self._last = 2, np.zeros(0)

    def search(self, guide: Program | None) -> None:
        """Start at the optimum of the guide, whose leading columns are z, or else of the master."""
        run, lower_bounds = self.run, self.formulation.subproblem.lower_bounds
        lower_bounds = self.groups.sums(lower_bounds) if self.groups else lower_bounds
        self.formulation.keep_master(lower_bounds)
        base = self._first_cuts([guide or self.master])
        assert run.best is not None
        size = np.abs(np.append(self.master.cost, base.matrix.data)).max()
        self.relaxation = Relaxation(self.master, base, size / 1e5 or 1.0, run)
        for name, value in _OPTIONS.items():
            self.relaxation.lp.highs.setOptionValue(name, value)
        self.relaxation.add(self.feasibility_cuts)
        run.count_cuts(base)
        self.cuts = [base, self.feasibility_cuts]
        self.limits = self.relaxation.lower, self.relaxation.upper
        self.radius = first = _FIRST_RADIUS * unit_of(run.best, 1.0, 0.75)
        least, since = np.inf, run.iterations
        while not run.proven:
            gain = self._iterate()
            if gain < least / 2:
                least, since = gain, run.iterations
            stalled = run.iterations > since + _PATIENCE
            if stalled or not 1 / _WIDEST < self.radius / first < _WIDEST:
                raise Imprecise
            run.log("trust-region", radius=self.radius)

    def _first_cuts(self, guides: list[Program]) -> Cuts:
        """A cut for each theta, from the first point at which the subproblem is feasible."""
        run, size, last = self.run, self.master.cost.size, None
        guides = [*guides, replace(self.master, cost=np.zeros(size))]
        while True:
            cuts = self.feasibility_cuts
            guide = guides[0].with_rows(-cuts.matrix, cuts.constant, np.full(len(cuts), np.inf))
            found = solve_checked(guide, run.new_lp)
            point = run.best if last is None and run.best is not None else found.x
            if point is None or (last is not None and np.array_equal(point[:size], last)):
                if len(guides) == 1:
                    raise Stop("infeasible") if found.infeasible else Imprecise
                guides.pop(0)
                continue
            step = self._step(last := point[:size])
            run.log("trust-region")
            if step.cost < np.inf and run.best is not None:
                return step.cuts
            new = step.cuts.select(step.cuts.block == FEASIBILITY)
            run.count_cuts(new)
            self.feasibility_cuts = Cuts.join(cuts, new)

    def _iterate(self) -> float:
        """Take one step, and return the gain that the master predicted."""
        run, relaxation, upper = self.run, self.relaxation, self.run.upper
        if run.iterations >= self._next_bound:
            self._next_bound = run.iterations + 5 if run.options.gap else 4 * run.iterations
            self.raise_bound()
        for exact in (False, True):
            solution = self._trial_point(exact=exact)
            if solution.bound >= run.cutoff:
                self._prove(solution)
            if run.proven or upper - solution.bound <= run.precision.margin(upper):
                self.radius *= 1 if run.proven else 4
                return np.inf
            point, gain = relaxation.point(solution.x), upper - solution.bound
            point = point if exact else _cleaned(self.master, point)
            if not exact and not self.master.is_feasible(point):
                continue
            assert run.best is not None
            distance, step = np.abs(point - run.best).max(), self._step(point)
            repeated, self._last = np.array_equal(point, self._last), point
            if (self._add(step.cuts, solution) and not repeated) or run.upper < upper:
                self._resize(distance, (upper - step.cost) / gain)
                relaxation.drop_old_cuts(_MAX_AGE)
                return gain
        raise Imprecise

    def _trial_point(self, *, exact: bool) -> Relaxed:
        run, relaxation, (lower, upper) = self.run, self.relaxation, self.limits
        assert run.best is not None
        centre = run.best[relaxation.columns]
        relaxation.set_bounds(
            np.maximum(lower, centre - self.radius), np.minimum(upper, centre + self.radius)
        )
        for rounds in range(_CHEAP_ROUNDS, -1, -1):
            run.check()
            if (solution := relaxation.solve(exact=exact)) is None:
                raise Imprecise
            if self.cheap_cuts is None or rounds == 0 or solution.bound >= run.cutoff:
                break
            point = relaxation.point(solution.x)
            cuts = self.cheap_cuts(point)
            rise = cuts.excess(point, relaxation.theta(solution)).clip(0).sum()
            if rise < _CHEAP_GAIN * (run.upper - solution.bound) or not self._add(cuts, solution):
                break
        assert solution is not None
        return solution

    def _resize(self, distance: float, ratio: float) -> None:
        """`ratio` is the gain over the predicted gain."""
        if ratio >= _GOOD and distance >= 0.99 * self.radius:
            self.radius *= _GROWTH
        elif -np.inf < ratio < -_BAD:
            self.radius *= _SHRINKING

    def raise_bound(self) -> None:
        """Solve the master without the box, once it has its first cuts."""
        if "limits" not in vars(self):
            return
        self.relaxation.set_bounds(*self.limits)
        with suppress(Imprecise):  # the master may still be unbounded
            if (solution := self.relaxation.solve()) is not None:
                self.run.raise_bound(solution.bound)

    def _prove(self, solution: Relaxed) -> None:
        """The cuts that are tight in the box give the same bound without it, unless it binds."""
        point, theta = self.relaxation.point(solution.x), self.relaxation.theta(solution)
        cuts = Cuts.join(*self.cuts)
        terms = np.abs(cuts.constant) + abs(cuts.matrix) @ np.abs(point)
        tight = cuts.select(cuts.excess(point, theta) >= -_TIGHT * terms)
        program = with_cuts(self.master, tight, np.full(theta.size, -np.inf))
        lp, cutoff = CheckedLp(program, self.run.new_lp), self.run.cutoff
        with suppress(Imprecise):  # checking can take long, and is of no use where the box binds
            plain = self.run.new_lp(replace(program, cost=program.cost / lp.unit, offset=0.0))
            if plain.solve() != "optimal":
                return
            if program.offset + lp.unit * plain.value < cutoff - _TIGHT * terms.sum():
                return
            lp.start_from(plain.basis())
        found = lp.solve(program.lower, program.upper, cutoff)
        if not found.infeasible:
            self.run.raise_bound(found.bound)

    def _step(self, point: Floats) -> Step:
        given = self.master, self.formulation.subproblem, point.size, point, self.run
        return benders_step(*given, is_solution=self.master.is_feasible(point), groups=self.groups)

    def _add(self, cuts: Cuts, solution: Relaxed) -> bool:
        if (violated := self.relaxation.violated(cuts, solution)).any():
            self.cuts.append(cuts.select(violated))
            self.relaxation.add(self.cuts[-1])
        return bool(violated.any())


def _cleaned(master: Program, point: Floats) -> Floats:
    """A solver's point without its errors: the least change makes the nearly tight rows hold."""
    point = without_roundoff(master, point)
    if (room := master.room(point)).broken.any():
        near = np.minimum(-room.below, room.above) <= 1e5 * room.error
        inside = (master.lower < point) & (point < master.upper)
        wanted = np.clip(0.0, room.below, room.above)[near]
        point[inside] += lsmr(master.matrix[near][:, inside], wanted)[0]
    return point
