"""Units in which a solver's absolute tolerances suit a problem, and whether any units do.

All units are powers of two. Such a change is exact, so a scaled model has the same solutions.

A solver takes a value as integer within 1e-6, and a row as kept within about as much. Beside a term
that is a million times larger, a term can therefore vanish, and with it the best solution. So a
solver's word is taken only if the scaled numbers lie close enough together.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...core.arrays import Bools, Floats, Ints
from ..program import Program
from .presolve import idle_rows, tightened

_SWEEPS, _ROBUST_SWEEPS = 12, 12
_LARGEST_COST = 2.0**30
_USUAL_VALUE = 4  # continuous values are scaled to about 2 to this power
_TOLERATED = 8  # a part of a model keeps its own units unless one is off by more than 2 to this

WIDEST_ROW = 1e5
_LEAST_CONSTANT, LARGEST_CONSTANT = 1e-4, 1e8
_SAME = 1e-13  # numbers this near are one number, rounded in two ways
_TIED_SHARE, _DENSE_ROW = 1 / 8, 1000  # among more numbers than that, so many tie by chance
_FEW_NUMBERS = 200  # in a program with no more, even one near tie is seldom chance
_TINY_SLACK = 1e-10


def unit_of(values: Floats, typical: float, quantile: float = 0.5) -> float:
    """A power of two, by which a quantile of the nonzero magnitudes divides to about `typical`."""
    sizes = np.sort(np.abs(values[values != 0]))
    if sizes.size == 0:
        return 1.0
    return float(2.0 ** np.round(np.log2(sizes[int(quantile * (sizes.size - 1))] / typical)))


def cost_unit(cost: Floats) -> float:
    """A unit in which the small costs are visible, as far as the largest ones allow.

    A dual tolerance is absolute, so a unit that follows large penalties would hide the real costs.
    """
    return max(unit_of(cost, 1.0, quantile=0.0), unit_of(cost, _LARGEST_COST, quantile=1.0))


@dataclass(frozen=True)
class Scaling:
    """Row i is multiplied by `row[i]`, and column j is measured in units of `column[j]`.

    So the model's own x is ``column * x``, and its own prices are ``row * dual``.
    """

    row: Floats
    column: Floats

    @classmethod
    def of(cls, program: Program) -> "Scaling":
        """Undo mixed units. Integer columns keep theirs.

        First the continuous columns' entries are brought near 1 (Curtis and Reid). That leaves one
        free factor for each connected part, which is set from the constants that the part meets.
        """
        matrix, rows = program.matrix, program.entries.row
        used = matrix.data != 0
        row, column, size = rows[used], matrix.indices[used], np.log2(np.abs(matrix.data[used]))
        free = ~program.integer[column]
        by_row, by_column = _balance(row[free], column[free], size[free], matrix.shape)
        row_part, column_part, parts = _parts(row[free], column[free], matrix.shape)

        limits = _exponents(program.row_lower, program.row_upper, by_row, row_part)
        bounds = _exponents(program.lower, program.upper, -by_column, column_part)
        integers = row_part[row[~free]], (size + by_row[row])[~free]
        # Big-M entries and loose bounds lie above the usual values, so take a low quantile.
        level = np.fmin.reduce([_low_quantile(a, b, parts) for a, b in (limits, bounds, integers)])
        shift = np.nan_to_num(level - _USUAL_VALUE)
        by_row, by_column = by_row - shift[row_part], by_column + shift[column_part]

        pure = np.bincount(row[free], minlength=by_row.size) == 0
        by_row[pure] = -_middle(row, size, by_row.size)[pure]
        by_column[program.integer] = 0.0
        worst = np.zeros(parts)
        np.maximum.at(worst, np.append(row_part, column_part), np.abs(np.append(by_row, by_column)))
        changed = worst > _TOLERATED
        return cls(
            2.0 ** np.rint(by_row * changed[row_part]),
            2.0 ** np.rint(by_column * changed[column_part]),
        )

    @classmethod
    def of_integer_rows(cls, program: Program) -> "Scaling":
        """Scale only the rows over integer columns alone."""
        mixed = program.entries.row_sums(~program.integer[program.matrix.indices]) > 0
        return cls(np.where(mixed, 1.0, cls.of(program).row), np.ones(program.cost.size))

    @property
    def changes(self) -> bool:
        return bool((self.row != 1).any() or (self.column != 1).any())

    @property
    def inverse(self) -> "Scaling":
        return Scaling(1 / self.row, 1 / self.column)

    def apply(self, program: Program) -> Program:
        if not self.changes:
            return program
        matrix, entries = program.matrix, program.entries
        return replace(
            program,
            cost=program.cost * self.column,
            matrix=entries.with_values(
                matrix.data * self.row[entries.row] * self.column[matrix.indices]
            ),
            row_lower=program.row_lower * self.row,
            row_upper=program.row_upper * self.row,
            lower=program.lower / self.column,
            upper=program.upper / self.column,
        )


def _balance(row: Ints, column: Ints, size: Floats, shape: tuple[int, ...]) -> list[Floats]:
    """Exponents that make ``size + by_row + by_column`` small. Later sweeps discount outliers."""
    exponents, weight = [np.zeros(shape[0]), np.zeros(shape[1])], np.ones(size.size)
    for sweep in range(_SWEEPS + _ROBUST_SWEEPS):
        for own, line in zip(exponents, (row, column), strict=True):
            left = size + exponents[0][row] + exponents[1][column]
            if not left.any():
                return exponents
            if sweep >= _SWEEPS:
                weight = 1 / (1 + left**2)
            total = np.bincount(line, weight, own.size)
            own -= np.bincount(line, weight * left, own.size) / np.where(total > 0, total, 1)
    return exponents


def _parts(row: Ints, column: Ints, shape: tuple[int, ...]) -> tuple[Ints, Ints, int]:
    """The connected part of each row and of each column, and how many parts there are."""
    from scipy.sparse.csgraph import connected_components

    lines = shape[0] + shape[1]
    graph = sparse.csr_array((np.ones(row.size), (row, shape[0] + column)), shape=(lines, lines))
    count, part = connected_components(graph, directed=False)
    return part[: shape[0]], part[shape[0] :], count


def _exponents(lower: Floats, upper: Floats, shift: Floats, part: Ints) -> tuple[Ints, Floats]:
    """The part and the scaled exponent of each limit that is finite and not 0."""
    limits = np.abs(np.append(lower, upper))
    given: Bools = (limits > 0) & (limits < np.inf)
    return np.tile(part, 2)[given], np.log2(limits[given]) + np.tile(shift, 2)[given]


def _low_quantile(group: Ints, values: Floats, groups: int) -> Floats:
    """Each group's lower quartile; NaN for a group without values."""
    count = np.bincount(group, minlength=groups)
    ordered = np.append(values[np.lexsort((values, group))], np.nan)
    return np.where(count > 0, ordered[np.cumsum(count) - count + count // 4], np.nan)


def _middle(group: Ints, values: Floats, groups: int) -> Floats:
    """Halfway between each group's least and greatest value; 0 for a group without values."""
    least, most = np.full(groups, np.inf), np.full(groups, -np.inf)
    np.minimum.at(least, group, values)
    np.maximum.at(most, group, values)
    filled = least <= most
    return (np.where(filled, least, 0.0) + np.where(filled, most, 0.0)) / 2


class Spread(NamedTuple):
    """The place where the numbers are hardest. `row` is None for a bound.

    `excess` is the factor by which they pass what a solver can be trusted with.
    """

    excess: float
    row: int | None
    column: int | None


def spread(program: Program) -> Spread:
    """The worst of the rows and bounds."""
    matrix, row = program.matrix, program.entries.row
    sizes = np.where((program.lower < program.upper)[matrix.indices], np.abs(matrix.data), 0.0)
    least, most = np.full(matrix.shape[0], np.inf), np.zeros(matrix.shape[0])
    np.minimum.at(least, row, np.where(sizes > 0, sizes, np.inf))
    np.maximum.at(most, row, np.abs(matrix.data))
    rows = np.maximum(most / least / WIDEST_ROW, _extreme(program.row_lower, program.row_upper))
    rows = np.maximum(rows, 1 / WIDEST_ROW / least)
    columns = _extreme(program.lower, program.upper)
    if rows.max(initial=0.0) <= columns.max(initial=0.0):
        return Spread(
            columns.max(initial=0.0), None, int(columns.argmax()) if columns.size else None
        )
    worst = int(rows.argmax())
    own = slice(matrix.indptr[worst], matrix.indptr[worst + 1])
    largest = matrix.indices[own][np.abs(matrix.data[own]).argmax()] if most[worst] else None
    return Spread(float(rows[worst]), worst, largest)


def nearly_tied_row(program: Program, *, mixed_only: bool = True) -> int | None:
    """A row in which many numbers differ by less than a solver sees; None if there is none.

    Its sums then tie within the solver's tolerance, which can lose the optimum. A few such pairs
    are in any long row by chance, and do not count. A row over integer columns alone is safe once
    it is written in digits, so it counts only without `mixed_only`.
    """
    matrix, entries = program.matrix, program.entries
    looked_at = entries.row_sums(np.abs(matrix.data) != 1) > 1
    if mixed_only:
        looked_at &= entries.row_sums(~program.integer[matrix.indices]) > 0
    rows, own = np.flatnonzero(looked_at), looked_at[entries.row]
    row = np.concatenate([entries.row[own], rows, rows])
    size = np.abs(np.concatenate([matrix.data[own], *_limits(program, rows)]))
    order = np.lexsort((size, row))
    row, size = row[order], size[order]
    rise, row = np.diff(size) * (np.diff(row) == 0), row[1:]
    distinct = rise > _SAME * size[1:]
    count = np.bincount(row, distinct, looked_at.size)
    near = np.bincount(row, distinct & (rise < size[1:] / WIDEST_ROW), looked_at.size)
    least = 1 if count.sum() <= _FEW_NUMBERS else np.maximum(2, _TIED_SHARE * count)
    tied = np.flatnonzero((near >= least) & (count <= _DENSE_ROW))
    return int(tied[0]) if tied.size else None


def has_tiny_slack(program: Program, x: np.ndarray) -> bool:
    """Whether x misses a limit by more than rounding error, yet by less than a solver sees.

    Some sums then nearly tie, and the solver may have taken that slack for none.
    """
    activity = program.matrix @ x
    rows = activity - program.row_lower, program.row_upper - activity
    slack = np.concatenate([*rows, x - program.lower, program.upper - x])
    return bool(((slack > _TINY_SLACK) & (slack < 1 / WIDEST_ROW)).any())


def _limits(program: Program, rows: np.ndarray) -> np.ndarray:
    return np.nan_to_num([program.row_lower[rows], program.row_upper[rows]], posinf=0, neginf=0)


def narrowed(program: Program, most_cost: float = np.inf) -> Program | None:
    """A program whose numbers suit a solver, with every solution up to this cost; None if none."""
    program = tightened(program, most_cost)
    program = _without_far_limits(Scaling.of_integer_rows(program).apply(program))
    program = program.part(np.flatnonzero(~idle_rows(program)), slice(None))
    usable = spread(program).excess <= 1 and (program.lower <= program.upper).all()
    return program if usable else None


def _without_far_limits(program: Program) -> Program:
    """A relaxation without the limits, such as ``x <= 1e9``, that usually stand for none."""

    def near(limits: np.ndarray, sign: int) -> np.ndarray:
        return np.where(sign * limits > LARGEST_CONSTANT, sign * np.inf, limits)

    return replace(
        program,
        lower=near(program.lower, -1),
        upper=near(program.upper, 1),
        row_lower=near(program.row_lower, -1),
        row_upper=near(program.row_upper, 1),
    )


def _extreme(lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """For each pair of limits, the factor by which one is too near to 0, or too far from it."""
    sizes = np.abs([lower, upper])
    given = (sizes > 0) & (sizes < np.inf)
    sizes = np.where(given, sizes, 1.0)
    return (given * np.maximum(_LEAST_CONSTANT / sizes, sizes / LARGEST_CONSTANT)).max(axis=0)
