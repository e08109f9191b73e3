"""The bound that any row prices prove, computed here and lowered by its own rounding error.

For prices y, every solution costs at least the least value of ``y @ activity`` between the rows'
limits, plus the least value of ``(cost - y @ matrix) @ x`` between the columns' bounds.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.rounding import DATA_ERROR, inexact
from ..program import Program

# A reduced cost below this part of its own terms is rounding error. It counts against the size
# that its column has in the solution at hand, and not against a far or infinite bound.
REDUCED_COST_ERROR = 1e-12
_HALF = DATA_ERROR / 2
LEAST_REACH = 16.0  # the size of a usual value in a scaled model


class DualBound(NamedTuple):
    """The prices without any that have the wrong sign, and each row's and column's term.

    A column's term is minus infinity if the prices prove nothing.
    """

    dual: Floats
    reduced_cost: Floats
    row_terms: Floats
    column_terms: Floats

    @property
    def total(self) -> float:
        terms = np.append(self.row_terms, self.column_terms)
        return math.fsum(terms[terms != 0].tolist()) if np.isfinite(terms).all() else -np.inf


def dual_bound(
    program: Program, dual: Floats, x: Floats | None = None, cost: Floats | None = None
) -> DualBound:
    """The bound without the offset. With a `cost` of 0, a positive bound is a Farkas proof.

    `x` is any solution near the optimum.
    """
    cost = program.cost if cost is None else cost
    limit = np.where(dual > 0, program.row_lower, program.row_upper)
    dual = np.where(np.isfinite(limit) & np.isfinite(dual), dual, 0.0)
    limit, error = _less_fixed_columns(program, np.where(dual != 0, limit, 0.0))
    rows, fixed = dual * limit, program.lower == program.upper
    matrix, sizes = program.entries.transposed
    reduced, terms = cost - matrix @ dual, np.abs(cost) + sizes @ np.abs(dual)
    columns = lowest_terms(reduced, program.lower, program.upper)
    used = np.abs(np.clip(0.0 if x is None else x, program.lower, program.upper))
    noise = np.abs(reduced) <= REDUCED_COST_ERROR * terms
    nearby = -np.abs(reduced) * np.maximum(used, LEAST_REACH)
    columns = np.where(noise, np.maximum(columns, nearby), columns)
    columns[fixed], terms[fixed] = cost[fixed] * program.lower[fixed], 0.0
    columns -= _HALF * (
        inexact(np.where(np.isfinite(columns), columns, 0.0)) + inexact(terms) * used
    )
    return DualBound(dual, reduced, rows - _HALF * (inexact(rows) + np.abs(dual) * error), columns)


def _less_fixed_columns(program: Program, limit: Floats) -> tuple[Floats, Floats]:
    """The limits without the fixed columns' terms, and the size of those terms that were rounded.

    A big-M entry and its limit then cancel exactly, before a price multiplies them.
    """
    values = np.where(program.lower == program.upper, program.lower, 0.0)
    if not values.any():
        return limit, np.zeros(limit.size)
    entries, values = program.entries, values[program.matrix.indices]
    terms = program.matrix.data * values
    error = entries.row_sums(inexact(terms))
    error *= entries.row_sums(np.where(values == 1, 1, 2) * (values != 0)) > 1
    if not error.any():
        return limit - entries.row_sums(terms), error
    used = entries.accurate_sums(terms)
    return limit - used, error + (error > 0) * np.abs(used) / 4


def proves_infeasible(program: Program, ray: Floats | None) -> bool:
    """Whether the prices show the program infeasible by more than the data's rounding error."""
    if ray is None:
        return False
    found = dual_bound(program, ray, cost=np.zeros(program.cost.size))
    rounding = (
        np.abs(found.dual)
        @ program.room(np.clip(0.0, program.lower, program.upper), DATA_ERROR).error
    )
    terms = np.append(found.row_terms, found.column_terms)
    return bool(found.total > rounding / 2 + DATA_ERROR * inexact(terms[np.isfinite(terms)]).sum())


def lowest_terms(price: Floats, lower: Floats, upper: Floats) -> Floats:
    """The least value of each ``price * x`` between the bounds; it may be minus infinity."""
    return price * np.where(price > 0, lower, np.where(price < 0, upper, 0.0))
