"""The optimal duals of a general LP subproblem, as a dual rule sees them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..highs.program import Program
from ..problem.arrays import Bools, Floats, Ints
from ..problem.errors import RuleError
from .asking import ask, rule_name
from .block_solver import FEASIBILITY_TOLERANCE, BlockSolver, Solved
from .blocks import lowest_terms

_ACTIVE = 1e-8
_NOISE = 1e-9
_WRONG = 1e-6
_BOX_NAMES = ("low", "high", "neighbours", "instance")


def no_box(rule: str) -> RuleError:
    return RuleError(
        f"{rule} needs the box of optimal duals (face.low, face.high), which a general LP "
        "subproblem lacks. Use solver, pareto, interior, or a function that "
        "calls face.maximize(direction) or face.towards(core)."
    )


@dataclass(frozen=True, kw_only=True)
class LinearFace:
    """The optimal duals of an LP subproblem. A dual has one price for each of `rows`.

    Costs are minimised, so a price is positive at a row's lower bound and negative at its upper.
    A block that is infeasible at `plan` has no optimal dual, and its prices are ignored.

    Attributes:
        plan: The values of the master variables. They may be fractional.
        plan_lower: Their lower bounds.
        plan_upper: Their upper bounds.
        record: The best cost so far.
        iteration: How many cuts' duals were chosen before this one.
        rng: The run's seeded generator.
        memory: A dictionary that lasts for the run. It starts empty, and only rules write to it.
    """

    plan: Floats
    plan_lower: Floats
    plan_upper: Floats
    record: float
    iteration: int
    rng: np.random.Generator
    memory: dict[Any, Any]
    _solver: BlockSolver = field(repr=False)
    _program: Program = field(repr=False)
    _solved: Solved = field(repr=False)

    @property
    def solver_duals(self) -> Floats:
        """The dual that HiGHS returned."""
        return self._solved.dual.copy()

    @property
    def rows(self) -> list[str]:
        """The names of the subproblem's constraints."""
        return self._solver.blocks.row_names()

    @property
    def block(self) -> Ints:
        """The block of each row."""
        return self._solver.blocks.row_block.copy()

    def maximize(self, direction: ArrayLike) -> Floats:
        """The optimal dual with the largest ``direction @ dual``.

        A block in which that has no limit keeps the solver's dual. The LP that finds it is the
        subproblem with only its active bounds, and with `direction` for their values.

        Args:
            direction: One number for each of `rows`.
        """
        rows = self._solved.dual.size
        direction = _vector(direction, rows, "the direction", "row in face.rows")
        ends = np.zeros(rows + self._solved.x.size)
        ends[:rows] = direction / (np.abs(direction).max(initial=0.0) or 1.0)
        at_lower, at_upper = self._active
        lower, upper = np.where(at_lower, ends, -np.inf), np.where(at_upper, ends, np.inf)
        cone = replace(self._program, row_lower=lower[:rows], row_upper=upper[:rows])
        found = self._solver.solve(replace(cone, lower=lower[rows:], upper=upper[rows:]))
        return self._keeping(found.dual, found.infeasible)

    def towards(self, core: ArrayLike) -> Floats:
        """The optimal dual whose cut is highest at a core point (Magnanti and Wong).

        Args:
            core: One value for each master variable.
        """
        core = _vector(core, self.plan.size, "the core point", "master variable")
        return self.maximize(self._solver.blocks.links @ (self.plan - core))

    def interior(self) -> Floats:
        """A dual in the relative interior of the face, as far from its nearest side as can be.

        With the costs scaled by a free factor, one LP finds the prices and reduced costs that can
        be nonzero (Freund, Roundy and Todd). A second makes that factor least.
        """
        blocks, unit = self._solver.blocks, np.abs(self._program.cost).max() or 1.0
        program = self._interior_program(unit)
        rows, lp = blocks.row_block.size, self._solver.new_lp(program)
        factors = np.arange(rows, rows + blocks.count)
        margins = np.arange(rows + blocks.count, program.cost.size)
        if lp.solve() == "optimal":
            reached = np.rint(lp.solution().x[margins])
            lp.set_bounds(margins, reached, reached)
            lp.set_costs(factors, np.ones(factors.size))
        if lp.solve() != "optimal":
            return self.solver_duals
        found = lp.solution().x
        dual = unit * found[:rows] / found[factors][blocks.row_block]
        return self._keeping(dual, self._solved.infeasible)

    def coefficients(self, dual: ArrayLike) -> Floats:
        """The a of the summed cut ``subproblem cost >= constant + a @ z``.

        Args:
            dual: One price for each of `rows`.
        """
        dual = _vector(dual, self._solved.dual.size, "the dual", "row in face.rows")
        return -dual @ self._solver.blocks.links

    if not TYPE_CHECKING:  # or a type checker would accept any attribute

        def __getattr__(self, name: str) -> NoReturn:
            if name in _BOX_NAMES:
                raise no_box(f"a dual rule that reads face.{name}")
            raise AttributeError(f"the face has no attribute {name!r}")

    @cached_property
    def _active(self) -> list[Bools]:
        """Which rows, and then columns, are at their lower bound, and which at their upper.

        An optimal dual prices only these, whichever optimal x they come from.
        """
        program, solved, blocks = self._program, self._solved, self._solver.blocks
        level = np.append(program.matrix @ solved.x, solved.x)
        price = np.append(solved.dual, blocks.reduced_costs(solved.dual, solved.infeasible))
        idle = solved.infeasible[np.append(blocks.row_block, blocks.column_block)]
        slack = _ACTIVE * np.maximum(1, np.abs(level))
        lower, upper = _stacked_bounds(program)
        near = 10 * FEASIBILITY_TOLERANCE * np.maximum(1, np.abs(level))
        return [
            idle | (level <= lower + np.where(price > 0, near, slack)),
            idle | (level >= upper - np.where(price < 0, near, slack)),
        ]

    def _interior_program(self, unit: float) -> Program:
        """Over a dual, each block's factor, and a margin of up to 1 for each one-sided price."""
        blocks, (at_lower, at_upper) = self._solver.blocks, self._active
        rows, columns = self._program.matrix.shape
        costs = sparse.csr_array(
            (self._program.cost / unit, (np.arange(columns), blocks.column_block))
        )
        prices = sparse.block_array(
            [[sparse.eye_array(rows), None], [-self._program.matrix.T, costs]]
        )
        sided = np.flatnonzero(at_lower != at_upper)
        margins = sparse.csr_array(
            (np.where(at_lower[sided], -1.0, 1.0), (sided, np.arange(sided.size))),
            shape=(rows + columns, sided.size),
        )
        sizes = [rows, blocks.count, sided.size]
        return Program(
            cost=np.repeat([0.0, 0.0, -1.0], sizes),
            matrix=sparse.hstack([prices, margins], format="csr"),
            row_lower=np.where(at_upper, -np.inf, 0.0),
            row_upper=np.where(at_lower, np.inf, 0.0),
            lower=np.repeat([-np.inf, 1.0, 0.0], sizes),
            upper=np.repeat([np.inf, np.inf, 1.0], sizes),
            integer=np.zeros(sum(sizes), bool),
        )

    def _keeping(self, dual: Floats, blocks: Bools) -> Floats:
        """The dual with the solver's prices in the marked blocks, and in the infeasible ones."""
        kept = (blocks | self._solved.infeasible)[self._solver.blocks.row_block]
        return np.where(kept, self._solved.dual, dual)


def choose_linear(rule: Callable[..., Any], face: LinearFace) -> Floats:
    """The rule's dual, checked block by block for feasibility and for its objective value.

    A block that misses by little more than rounding error keeps the solver's dual.
    """
    program, solved, blocks = face._program, face._solved, face._solver.blocks
    name, rows = f"dual rule {rule_name(rule)!r}", solved.dual.size
    dual = _vector(ask(rule, face), rows, f"the answer of {name}", "row in face.rows")
    dual = face._keeping(dual, solved.infeasible)
    price = np.append(dual, blocks.reduced_costs(dual, solved.infeasible))
    block = np.append(blocks.row_block, blocks.column_block)
    terms = lowest_terms(price, *_stacked_bounds(program))
    unit = face._solver.unit + np.abs(np.append(solved.dual, program.cost))
    breach = np.where(np.isinf(terms) & ~solved.infeasible[block], np.abs(price) / unit, 0.0)
    terms[np.isinf(terms)] = 0.0
    spent = program.cost * solved.x
    own = np.append(solved.dual, blocks.reduced_costs(solved.dual, solved.infeasible))
    best = np.nan_to_num(lowest_terms(own, *_stacked_bounds(program)), neginf=0.0)
    reached, value = np.bincount(block, terms), np.bincount(block, best)
    size = blocks.sum_columns(np.abs(spent)) + face._solver.unit
    missed = np.where(solved.infeasible, 0.0, (value - reached) / size)
    if breach.max() > _WRONG:
        at = int(breach.argmax())
        place = (
            f"the price of {face.rows[at]}" if at < rows else f"a reduced cost in block {block[at]}"
        )
        raise RuleError(
            f"{name} gave an infeasible dual: {place} is {price[at]:.6g}, of the wrong sign. "
            "Try face.maximize(direction), or an average of its answers."
        )
    if missed.max() > _WRONG:
        at = int(missed.argmax())
        raise RuleError(
            f"{name} gave a dual that is not optimal: it bounds block {at} by {reached[at]:.12g}, "
            f"but the block costs {value[at]:.12g}. Try face.maximize(direction)."
        )
    dual[:] = np.where(breach[:rows] > 0, 0.0, dual)
    return face._keeping(dual, (missed > _NOISE / 10) | (np.bincount(block, breach) > _NOISE))


def _stacked_bounds(program: Program) -> list[Floats]:
    """The lower bounds of the rows and then the columns, and their upper bounds."""
    return [
        np.append(program.row_lower, program.lower),
        np.append(program.row_upper, program.upper),
    ]


def _vector(values: Any, size: int, name: str, entry: str) -> Floats:
    try:
        vector = np.array(values, dtype=float)
    except (TypeError, ValueError):
        vector = np.array(np.nan)
    if vector.shape != (size,) or not np.isfinite(vector).all():
        got = f"shape {vector.shape}" if vector.ndim else repr(values)[:40]
        raise RuleError(f"{name} must be {size} finite numbers, one per {entry}; got {got}")
    return vector
