"""The user's own subproblem: a function from a plan to each block's cost and cut.

The function is checked as it is used: none of its cuts may contradict the value that it gave any
plan.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..core.arrays import Floats
from ..core.errors import BendersError, InputError, RuleError, some
from ..core.usercode import describe_failure
from ..cuts.protocol import FEASIBILITY, Context, Cuts, Separation
from ..cuts.reshaping import lifted, strengthen_coefficients
from ..solvers.program import Program

_TOLERANCE = 1e-10  # relative to a cut's terms
_MOST_TERMS = 8


def tolerance(cuts: Cuts, plan: Floats) -> Floats:
    """How far each cut may be off by rounding at a plan."""
    return _TOLERANCE * (np.abs(cuts.constant) + abs(cuts.matrix) @ np.abs(plan))


class KnownPlans:
    """Every feasible plan and every cut so far, minimised and in the master's units.

    Attributes:
        made_at: The point at which each answer's cuts were made. In `cuts`, the blocks' lower
            bounds come before those.
        slack: How far each cut may be off by rounding, at the point where it was made.
    """

    def __init__(self, lower_bounds: Floats, units: Floats, names: list[str], sign: int) -> None:
        self.units, self.names, self.sign, self.blocks = units, names, sign, lower_bounds.size
        self.plans, self.values = np.zeros((units.size, 0)), np.zeros((lower_bounds.size, 0))
        self.cuts = Cuts.of_lower_bounds(lower_bounds, units.size)
        self.made_at: list[Floats] = []
        self.slack = _TOLERANCE * np.abs(lower_bounds)

    def check(self, point: Floats, values: Floats, cuts: Cuts, *, is_plan: bool) -> None:
        """Store an answer. Raises `RuleError` if it contradicts an earlier one."""
        first = len(self.cuts)
        self.cuts = Cuts.join(self.cuts, cuts)
        self.made_at.append(point.copy())
        self.slack = np.append(self.slack, tolerance(cuts, point))
        self._compare(cuts, first, self.plans, self.values)
        if is_plan and np.isfinite(values).all():
            self._compare(self.cuts, 0, point[:, None], values[:, None])
            self.plans = np.column_stack([self.plans, point])
            self.values = np.column_stack([self.values, values])

    def describe(self, point: Floats) -> str:
        values = point * self.units
        terms = [f"{self.names[k]} = {values[k]:.10g}" for k in np.flatnonzero(values)]
        return f"({some(terms, 20) or 'all 0'})"

    def _compare(self, cuts: Cuts, first: int, plans: Floats, values: Floats) -> None:
        heights = cuts.constant[:, None] + cuts.matrix @ plans
        allowed = np.vstack([values, np.zeros(plans.shape[1])])[cuts.block]
        slack = self.slack[first:, None] + _TOLERANCE * (abs(cuts.matrix) @ np.abs(plans))
        wrong = np.argwhere(heights - allowed > slack)
        if wrong.size == 0:
            return
        row, plan = wrong[0]
        answer, block = divmod(first + row, self.blocks)
        if cuts.block[row] == FEASIBILITY:
            found = "which the oracle found feasible"
        else:
            claimed, true = self.sign * heights[row, plan], self.sign * allowed[row, plan]
            found = f"where it claims {claimed:.12g}, but the oracle's value is {true:.12g}"
        culprit = f"the oracle's bound for block {block}"
        if answer:
            made = self.describe(self.made_at[answer - 1])
            culprit = f"the oracle's cut {self._text(cuts, row)}, made at {made} for block {block},"
        raise RuleError(f"{culprit} removes the plan {self.describe(plans[:, plan])}, {found}")

    def _text(self, cuts: Cuts, row: int) -> str:
        sign = 1 if cuts.block[row] == FEASIBILITY else self.sign
        slopes = sign * cuts.matrix[[row]].toarray()[0] / self.units
        used = np.flatnonzero(slopes)
        terms = [
            f"{'-' if slopes[k] < 0 else '+'} {abs(slopes[k]):.6g} {self.names[k]}"
            for k in used[:_MOST_TERMS]
        ]
        left = "0" if cuts.block[row] == FEASIBILITY else "value"
        more = ["+ ..."] if used.size > _MOST_TERMS else []
        constant = f"{sign * cuts.constant[row] + 0.0:.6g}"
        return " ".join([left, ">=" if sign > 0 else "<=", constant, *terms, *more])


@dataclass(frozen=True)
class Recourse:
    """One block's cost at a plan, with the cut ``cost >= constant + slopes @ z``.

    If the model maximises, `value` is a profit, and the cut is ``profit <= ...``. For a block that
    has no solution, the cut is ``0 >= constant + slopes @ z`` in either sense.

    Attributes:
        value: The cost; None if the block has no solution at this plan.
        slopes: One number for each master variable. If all are binary, it may be left out, and
            the cut then applies to this plan alone.
        constant: By default, the cut equals `value` at the plan. If the block has no solution, the
            plan violates the cut by 1.
    """

    value: float | None
    slopes: ArrayLike | None = None
    constant: float | None = None


class Oracle(Protocol):
    """Any callable with `bounds`. If it has a true `fractional`, it gets fractional plans too."""

    @property
    def bounds(self) -> ArrayLike:
        """For each block, a lower bound on its cost, or an upper bound on its profit."""

    def __call__(self, plan: Floats, /) -> Recourse | Sequence[Recourse]:
        """One answer for each block, at these values of the master variables."""


def check_oracle(oracle: Any) -> Floats:
    """Check that an oracle is callable and has `bounds`, and return those."""
    if not callable(oracle):
        raise InputError(f"an oracle is a function of a plan, not {type(oracle).__name__}")
    bounds = _numbers(getattr(oracle, "bounds", None))
    if bounds is None or bounds.size == 0:
        raise InputError(
            "the oracle needs an attribute `bounds`: for each block, a finite value that no plan "
            "beats. For one block that never costs less than 0, set oracle.bounds = [0]."
        )
    return bounds


class OracleSubproblem:
    """Turns an oracle's answers into minimised cuts in the master's units, and checks them.

    `master` has the linking columns alone, and `units` their sizes in the user's units.
    """

    def __init__(
        self, oracle: Oracle, master: Program, units: Floats, names: list[str], sign: int
    ) -> None:
        self.oracle, self.master, self.units, self.sign = oracle, master, units, sign
        self.lower_bounds, self.fractional = sign * check_oracle(oracle), is_fractional(oracle)
        self.binary = bool(master.binary.all())
        self.known = KnownPlans(self.lower_bounds, units, names, sign)
        self.answers: dict[bytes, Separation] = {}

    def separate(self, point: Floats, context: Context, exact: bool = False) -> Separation:
        if (key := (point + 0.0).tobytes()) in self.answers:
            return self.answers[key]
        if not (exact or self.fractional):
            cuts = Cuts.of_lower_bounds(self.lower_bounds, point.size)
            return Separation(self.lower_bounds, cuts, feasible=False, idle=True)
        values, cuts = self._ask(point)
        self.known.check(point, values, cuts, is_plan=exact)
        if exact:
            cuts = self._removing(point, values, cuts)
        separation = Separation(
            values, strengthen_coefficients(cuts, self.lower_bounds, self.master)
        )
        if exact:
            self.answers[key] = separation
        return separation

    def _ask(self, point: Floats) -> tuple[Floats, Cuts]:
        try:
            given = self.oracle(point * self.units + 0.0)
        except BendersError:
            raise
        except Exception as error:
            raise self._error(point, f"failed with {describe_failure(error)}") from error
        answers = [given] if isinstance(given, Recourse) else given
        count = self.lower_bounds.size
        if not (
            isinstance(answers, Sequence)
            and len(answers) == count
            and all(isinstance(answer, Recourse) for answer in answers)
        ):
            wanted = f"one bp.Recourse for each of its {count} bounds"
            raise self._error(point, f"returned {given!r:.60}, and must return {wanted}")
        rows = [self._row(point, block, answer) for block, answer in enumerate(answers)]
        values, constants, slopes = (np.array(column) for column in zip(*rows, strict=True))
        block = np.where(values == np.inf, FEASIBILITY, np.arange(count))
        return values, Cuts(block, constants, sparse.csr_array(slopes))

    def _row(self, point: Floats, block: int, answer: Recourse) -> tuple[float, float, Floats]:
        """A block's minimised value, and the constant and the slopes of its cut."""
        none = answer.value is None or answer.value == self.sign * np.inf
        for name, number in (("value", 0 if none else answer.value), ("constant", answer.constant)):
            if number is not None and not (isinstance(number, Real) and np.isfinite(number)):
                raise self._error(point, f"gave block {block} the {name} {number!r}")
        sign, value = (1, np.inf) if none else (self.sign, self.sign * float(answer.value or 0))
        if answer.slopes is None:
            if answer.constant is None:
                return value, 0.0 if none else self.lower_bounds[block], np.zeros(point.size)
            return value, sign * answer.constant, np.zeros(point.size)
        if (slopes := _numbers(answer.slopes)) is None or slopes.size != point.size:
            wanted = f"{point.size} finite numbers, one for each master variable"
            raise self._error(point, f"gave block {block} slopes that are not {wanted}")
        slopes = sign * slopes * self.units
        if answer.constant is None:
            return value, (1.0 if none else value) - float(slopes @ point), slopes
        return value, sign * answer.constant, slopes

    def _removing(self, plan: Floats, values: Floats, cuts: Cuts) -> Cuts:
        """Lift any cut that is not tight at the plan, or does not remove an infeasible plan."""
        heights, none = cuts.at(plan), values == np.inf
        short = np.where(none, heights <= 0, values - heights > tolerance(cuts, plan))
        if not short.any():
            return cuts
        if not self.binary:
            raise self._error(
                plan,
                f"gave block {short.argmax()} a cut that falls short of its value. Unless all the "
                "master variables are binary, a cut must meet the value, or remove the plan",
            )
        linked = sparse.csr_array(np.ones((values.size, plan.size)))
        return lifted(cuts, plan, np.where(short, values, -np.inf), linked)

    def _error(self, point: Floats, fault: str) -> RuleError:
        return RuleError(f"at the plan {self.known.describe(point)}, the oracle {fault}")


def is_fractional(oracle: Oracle) -> bool:
    return bool(getattr(oracle, "fractional", False))


def _numbers(given: Any) -> Floats | None:
    """A vector of finite numbers, from a sequence or from one number; None if it is neither."""
    try:
        values = np.atleast_1d(np.array(given, dtype=float))
    except (TypeError, ValueError):
        return None
    return values if values.ndim == 1 and np.isfinite(values).all() else None
