"""LPs and auxiliary MILPs whose answers are checked against their own numbers.

An LP's answer is repaired if it fails. A MILP's bound counts only if its numbers suit HiGHS.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...core.arrays import Floats
from ...core.checkpoint import Check
from ...core.cost_step import common_step
from ...core.errors import Imprecise
from ...core.rounding import DATA_ERROR, SOLUTION_ERROR
from ..numerics.digits import in_digits
from ..numerics.duality import dual_bound, proves_infeasible
from ..numerics.objective import SOLVER_TOLERANCE, rounded, without_roundoff
from ..numerics.scaling import cost_unit, narrowed, nearly_tied_row, spread
from ..program import Program
from .lp import Lp
from .mip import solve_mip
from .refinement import NewLp, Refinement
from .session import Basis

_ACCURACY = 8 * DATA_ERROR  # a smaller gap, relative to the cost's terms, cannot be closed
_ROUGH_TOLERANCE = 1e-9
FEW_NONZEROS = 2000

_LEAST_COST, _FINE_LEAST_COST = 2.0**8, 2.0**12  # what the smallest cost is in HiGHS's units
_ROUNDING, _PAID_ERROR = 1e-14, 1e-12  # relative to the largest cost, and to the cost's terms
# On a small program, this heuristic takes as long as the rest of the solve.
_OPTIONS: dict[str, Any] = {"mip_heuristic_run_feasibility_jump": False}
_FINE = {"mip_feasibility_tolerance": 1e-9}


@dataclass
class Checked:
    """All that is proven about an LP. Its optimum lies from `bound` to `value`.

    Attributes:
        x: A feasible solution, at the cost `value`; None if none was found.
        bound: Infinite if the LP is infeasible.
        dual: The prices that prove the bound. If the LP is infeasible, they are a ray.
        guide: The solver's last x, which may violate the rows.
        unbounded: Whether the cost falls without limit along some ray.
    """

    program: Program
    x: Floats | None = None
    value: float = np.inf
    bound: float = -np.inf
    dual: Floats | None = None
    guide: Floats | None = None
    unbounded: bool = False

    @property
    def infeasible(self) -> bool:
        return self.bound == np.inf

    def is_conclusive(self, cutoff: float, accuracy: float) -> bool:
        """Whether the bound passes the cutoff, or the relative gap is within `accuracy`."""
        if self.infeasible or self.unbounded or self.bound > cutoff:
            return True
        size = 0.0 if self.x is None else np.abs(self.program.cost) @ np.abs(self.x)
        return bool(self.value - self.bound <= accuracy * size)

    def consider(self, x: Floats, dual: Floats, tolerance: float = SOLUTION_ERROR) -> None:
        """Keep what a solver's answer proves, if that is more than is known."""
        program = self.program
        self.guide = x = np.clip(x, program.lower, program.upper)
        for candidate in (without_roundoff(program, x), x):
            if program.is_feasible(candidate, tolerance):
                if (value := program.value(candidate)) < self.value:
                    self.x, self.value = candidate, value
                break
        proof = dual_bound(program, dual, x)
        if (bound := program.offset + proof.total) > self.bound:
            self.bound, self.dual = bound, proof.dual

    def consider_ray(self, ray: Floats | None) -> None:
        if self.x is None and proves_infeasible(self.program, ray):
            self.bound, self.dual = np.inf, ray


class CheckedLp:
    """Solves a program's relaxation under changing bounds, each time from the last basis."""

    def __init__(self, program: Program, new_lp: NewLp) -> None:
        self.program, self.new_lp = program, new_lp
        self.unit = cost_unit(program.cost)

    def solve(
        self, lower: Floats, upper: Floats, cutoff: float = np.inf, *, rough: bool = False
    ) -> Checked:
        """A `rough` x only guides a search, and may violate the rows by 1e-9 of their terms."""
        found = Checked(self.program.bounded(lower, upper))
        accuracy = _ROUGH_TOLERANCE if rough else _ACCURACY
        with suppress(Imprecise):
            self._lp.set_bounds(np.arange(lower.size), lower, upper)
            if (status := self._lp.solve()) == "optimal":
                solution, tolerance = self._lp.solution(), max(accuracy, SOLUTION_ERROR)
                found.consider(solution.x, dual := self.unit * solution.row_dual, tolerance)
                if self.is_large and not found.is_conclusive(cutoff, accuracy):
                    assert found.guide is not None
                    start = found.guide, dual, self._lp.basis()
                    _refine(found, self.new_lp, cutoff, accuracy, start)
            elif status == "infeasible":
                found.consider_ray(self._lp.dual_ray())
        return repair(found, self.new_lp, cutoff, accuracy)

    @property
    def is_large(self) -> bool:
        """Whether a solve from no basis takes long enough to be worth avoiding."""
        return self.program.matrix.nnz > FEW_NONZEROS

    def start_from(self, basis: Basis | None) -> None:
        """Begin the next solve at this basis, if it is one of a program of the same shape."""
        if basis is not None and (basis.rows.size, basis.columns.size) == self.program.matrix.shape:
            with suppress(Imprecise):
                self._lp.set_basis(*basis)

    @cached_property
    def _lp(self) -> Lp:
        return self.new_lp(replace(self.program, cost=self.program.cost / self.unit, offset=0.0))


def solve_checked(program: Program, new_lp: NewLp, cutoff: float = np.inf) -> Checked:
    """Solve one LP as exactly as floats allow."""
    return repair(Checked(program), new_lp, cutoff, _ACCURACY)


def repair(found: Checked, new_lp: NewLp, cutoff: float, accuracy: float) -> Checked:
    """Add to what is known about an LP, until that is conclusive or nothing more helps."""
    program = found.program
    if program.crossed:
        found.bound, found.dual = np.inf, np.zeros(program.row_lower.size)
    if (program.lower == program.upper).all():
        return _with_all_columns_fixed(found)
    if not found.is_conclusive(cutoff, accuracy):
        _refine(found, new_lp, cutoff, accuracy)
    if found.x is None and not found.is_conclusive(cutoff, accuracy):
        _least_violation(found, new_lp)
    return found


def has_improving_ray(program: Program, new_lp: NewLp) -> bool:
    """Whether the LP has an unbounded feasible direction that lowers the cost."""

    def cone(limits: Floats, beyond: float) -> Floats:
        return np.where(np.isfinite(limits), 0.0, beyond)

    rays = replace(
        program,
        offset=0.0,
        row_lower=cone(program.row_lower, -np.inf),
        row_upper=cone(program.row_upper, np.inf),
        lower=cone(program.lower, -1.0),
        upper=cone(program.upper, 1.0),
        integer=np.zeros(program.cost.size, bool),
    )
    best = Checked(rays)
    _refine(best, new_lp, np.inf, _ACCURACY)
    return best.x is not None and best.value < -1e-12 * (np.abs(rays.cost) @ np.abs(best.x))


def _refine(
    found: Checked,
    new_lp: NewLp,
    cutoff: float,
    accuracy: float,
    start: tuple[Floats, Floats, Basis] | None = None,
) -> None:
    program = found.program
    may_fall = found.bound == -np.inf and np.isinf(program.upper - program.lower).any()
    with suppress(Imprecise):  # HiGHS refuses the numbers even after scaling
        refinement = Refinement(program, new_lp)
        if start is not None:
            refinement.start_from(*start)
        for attempt in refinement.attempts():
            if attempt.status == "optimal" and attempt.dual is not None:
                found.consider(attempt.x, attempt.dual)
            elif attempt.status == "infeasible":
                found.consider_ray(attempt.dual)
            elif attempt.status == "unbounded" and may_fall:
                found.unbounded, may_fall = has_improving_ray(program, new_lp), False
            if found.is_conclusive(cutoff, accuracy):
                return


def _with_all_columns_fixed(found: Checked) -> Checked:
    program = found.program
    room, found.guide = program.room(program.lower), program.lower
    if found.infeasible or room.broken.any():
        found.bound, found.dual = np.inf, np.where(room.below > 0, 1.0, -1.0) * room.broken
    else:
        found.x, found.dual = program.lower, np.zeros(room.error.size)
        found.bound = found.value = program.value(program.lower)
    return found


def _least_violation(found: Checked, new_lp: NewLp) -> None:
    """Look for a ray in the duals of the LP that minimises the rows' total violation."""
    program, rows = found.program, found.program.row_lower.size
    slack, zeros = sparse.eye_array(rows, format="csr"), np.zeros(2 * rows)
    elastic = replace(
        program,
        cost=np.append(np.zeros(program.cost.size), zeros + 1),
        offset=0.0,
        matrix=sparse.hstack([program.matrix, slack, -slack], format="csr"),
        lower=np.append(program.lower, zeros),
        upper=np.append(program.upper, zeros + np.inf),
        integer=np.append(program.integer, zeros > 0),
    )
    least = Checked(elastic)
    _refine(least, new_lp, np.inf, _ACCURACY)
    found.consider_ray(least.dual)
    if least.guide is not None and not found.infeasible:
        found.consider(least.guide[: program.cost.size], np.zeros(rows))


class CheckedMip(NamedTuple):
    """What is known about a MILP.

    Attributes:
        x: A feasible solution, at the cost `value`; None if none was found.
        bound: Infinite if there is no solution, and minus infinity if nothing is proven.
        error: How far the solver's tolerances may have made the bound too high.
    """

    x: Floats | None = None
    value: float = np.inf
    bound: float = -np.inf
    error: float = 0.0


def solve_checked_mip(
    program: Program, check: Check, seconds: float, *, fine: bool = False
) -> CheckedMip:
    """Solve a bounded program. With `fine` tolerances, it takes longer and leaves less error."""
    free = program.lower < program.upper
    if not (free & program.integer).any():
        found = solve_checked(program, partial(Lp, check=check))
        return CheckedMip(found.x, found.value, found.bound)
    rest = program.without_fixed_columns()
    given = rest
    if spread(rest).excess > 1 and spread(given := narrowed(rest) or in_digits(rest)).excess > 1:
        return CheckedMip()
    unit = _cost_step(given.cost) / (_FINE_LEAST_COST if fine else _LEAST_COST)

    def never(*_: object) -> bool:
        check()
        return False

    try:
        answer = solve_mip(
            replace(given, cost=given.cost / unit, offset=0.0),
            seconds=seconds,
            options=_OPTIONS | (_FINE if fine else {}),
            should_stop=never,
        )
    except Imprecise:
        return CheckedMip()
    check()
    trusted = answer.faithful and nearly_tied_row(given) is None
    if answer.x is None:
        empty = trusted and answer.status == "infeasible"
        return CheckedMip(bound=np.inf if empty else -np.inf)
    x = program.lower.copy()
    x[free] = answer.x[: rest.cost.size]
    x = without_roundoff(program, rounded(program, x))
    bound = given.offset + unit * answer.bound if trusted else -np.inf
    error = SOLVER_TOLERANCE * unit + _ROUNDING * np.abs(given.cost).max()
    error = (error + _PAID_ERROR * np.abs(program.cost) @ np.abs(x)) * given.cost.any()
    if program.is_feasible(x) and (value := program.value(x)) <= bound + error:
        return CheckedMip(x, value, min(bound, value), error)
    found = solve_checked(program.fixing(program.integer, x), partial(Lp, check=check))
    believed = found.value >= bound - error  # a cheaper solution would prove the solver wrong
    return CheckedMip(found.x, found.value, min(bound, found.value) if believed else -np.inf, error)


def _cost_step(cost: Floats) -> float:
    """About the smallest cost. HiGHS prunes by the objective's step, if it can detect one."""
    unit, cost_step = cost_unit(cost), float(common_step(cost) or 0)
    return cost_step if unit / 16 <= cost_step <= 2 * unit else unit
