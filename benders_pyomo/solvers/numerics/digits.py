"""Rewriting rows over integer columns so that a MILP solver's tolerances cannot affect them.

With loads of 99,999,997 and 100,000,000, two sums can differ by less than a solver sees. It may
then take a solution as feasible in one place and not in another, and lose the optimum. So such a
row is written as in long addition. For a base B, ``(B h + l) @ x <= B p + q`` holds just when some
integer carry k has ``h @ x + k <= p`` and ``l @ x - B k <= q``. The relaxation stays the same, and
every sum is a small multiple of one step.
"""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Ints
from ...core.cost_step import common_step
from ..program import Program
from .duality import lowest_terms
from .presolve import steps_within
from .scaling import WIDEST_ROW

_BASE = 2.0**14
_UNIT = 2.0**-10  # of the new rows. With 1, the dual tolerance times a large slack spoils bounds.
_LEAST_STEP = 2.0**-13  # sums that differ by this much are a hundred tolerances apart
_MOST_STEPS = 2.0**44  # three digits. A row with longer numbers is rounded outwards.


def in_digits(program: Program) -> Program:
    """A program with all this one's solutions, in which the carries follow its columns.

    Any further solution violates a row by about 1e-13 of its largest coefficient for each term.
    """
    matrix, size = program.matrix, program.cost.size
    limits = {-1: program.row_lower.copy(), 1: program.row_upper.copy()}
    rows: list[tuple[Ints, Floats, float]] = []
    carries: list[Floats] = []
    for row in _doubtful_rows(program):
        own = slice(*matrix.indptr[row : row + 2])
        columns, values = matrix.indices[own], matrix.data[own]
        ends, step = np.array([program.lower[columns], program.upper[columns]]), common_step(values)
        for sign, side in limits.items():
            if found := _in_steps(sign * values, sign * side[row], step, ends):
                side[row] = sign * np.inf
                rows += _long_addition(columns, *found, ends, size, carries)
    if not rows:
        return program
    columns, values, upper = zip(*rows, strict=True)
    starts, width = np.cumsum([0, *map(len, columns)]), size + len(carries)
    digits = sparse.csr_array(
        (_UNIT * np.concatenate(values), np.concatenate(columns), starts), (len(rows), width)
    )
    digits.eliminate_zeros()
    least, most = np.reshape(carries, (-1, 2)).T
    wider = Program(
        cost=np.append(program.cost, np.zeros(len(carries))),
        offset=program.offset,
        matrix=sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), (side.size, width)),
        row_lower=limits[-1],
        row_upper=limits[1],
        lower=np.append(program.lower, least),
        upper=np.append(program.upper, most),
        integer=np.append(program.integer, np.ones(len(carries), bool)),
    )
    kept = wider.part(np.flatnonzero(np.isfinite([*limits.values()]).any(axis=0)), slice(None))
    return kept.with_rows(digits, np.full(len(rows), -np.inf), _UNIT * np.array(upper))


def _doubtful_rows(program: Program) -> Ints:
    """The rows over integer columns, except those that are small integers times a power of two."""
    matrix, entries = program.matrix, program.entries
    largest = np.zeros(matrix.shape[0])
    np.maximum.at(largest, entries.row, np.abs(matrix.data))
    step = np.maximum(np.ldexp(1.0, np.frexp(largest / WIDEST_ROW)[1]), _LEAST_STEP)
    values = matrix.data / step[entries.row]
    limits = np.array([program.row_lower, program.row_upper]) / step
    uneven = (entries.row_sums(values != np.rint(values)) > 0) | (limits != np.rint(limits)).any(0)
    mixed = entries.row_sums(~program.integer[matrix.indices]) > 0
    return np.flatnonzero(uneven & ~mixed & (largest > 0))


def _in_steps(
    values: Floats, limit: float, step: Fraction | None, ends: Floats
) -> tuple[Floats, int] | None:
    """The row ``values @ x <= limit`` scaled to integers; None if it is best left as it is."""
    largest = np.abs(values).max()
    if not abs(limit) < _MOST_STEPS * largest:
        return None
    if step and step >= (least := max(_LEAST_STEP, largest / WIDEST_ROW)):
        most = steps_within(limit, values, step)
        return None if (most + 1) * step - limit >= least else (np.rint(values / float(step)), most)
    unit = math.ldexp(1.0, math.frexp(largest / _MOST_STEPS)[1])
    scaled = np.where(np.isfinite(ends[0]), np.floor(values / unit), np.ceil(values / unit))
    if (limit := limit - lowest_terms(values - unit * scaled, *ends).sum()) == np.inf:
        return None
    common = int(np.gcd.reduce(scaled.astype(np.int64)))
    return scaled / common, steps_within(limit, values, Fraction(unit) * common)


def _long_addition(
    columns: Ints, values: Floats, limit: int, ends: Floats, size: int, carries: list[Floats]
) -> Iterator[tuple[Ints, Floats, float]]:
    """A row for each digit, the lowest first. The bounds of each new carry join `carries`."""
    carry, carry_ends = np.zeros(0, int), np.zeros(2)
    while np.abs(values).max() > WIDEST_ROW:
        high, (limit, low_limit) = np.rint(values / _BASE), divmod(limit, int(_BASE))
        low, values = values - _BASE * high, high
        reach = [lowest_terms(low, *ends).sum(), -lowest_terms(-low, *ends).sum()]
        carry_ends = np.ceil((reach + carry_ends - low_limit) / _BASE)
        both = np.append(carry, size + len(carries))
        yield np.append(columns, both), np.append(low, [1.0, -_BASE][-both.size :]), low_limit
        carry = both[-1:]
        carries.append(carry_ends)
    yield np.append(columns, carry), np.append(values, np.ones(carry.size)), float(limit)
