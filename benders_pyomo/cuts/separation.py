"""The cut-generating LP, whose solutions are a subproblem's optimality and feasibility cuts.

Write the subproblem as ``min c y`` with ``H z + A y >= b``, and let t be its cost in the master.
Any prices ``(u, u0) >= 0`` with ``u A = u0 c`` give the valid cut ``u (b - H z) - u0 t <= 0``. It
is a feasibility cut if u0 = 0. These prices form a cone. A *cut rule* chooses one of them, by an
objective and by rows that fix their scale.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..core.arrays import Floats
from ..core.errors import Imprecise, RuleError
from ..solvers.highs.lp import Lp
from ..solvers.numerics.scaling import unit_of
from ..solvers.program import Program
from .blocks.block import Blocks, Solved
from .protocol import Context, Cuts, as_vector, ask, rule_name

_SIZE = 2.0**10  # the largest limit of a rule's rows in HiGHS, whose tolerances are absolute
_RAY = 1e-9  # a u0 below this part of the largest price is taken for 0
_NOISE = 1e-13  # and a price below this part
_WRONG = 1e-6  # a cut's constant may be too high by this part of its entries, as rounding error
_OPTIONS = {"simplex_strategy": 4}  # primal: the last cut, scaled, usually satisfies the new rows


class Search(Protocol):
    """What the search knows, in the user's units. `part` numbers the cut-generating LPs."""

    context: Context

    def core(self, part: int) -> Floats: ...

    def incumbent(self, part: int) -> Floats | None: ...

    def gap(self) -> float: ...

    def survivors(self) -> Floats: ...


class Prices(NamedTuple):
    """A solution of the LP: the cut as a rule sees it, and the subproblem's row prices."""

    cut: Floats
    rows: Floats


class CutGeneratingLp:
    """All the valid cuts of one part of the subproblem, as a cut rule sees them.

    A *point* is a vector ``(z, t)``: the master variables, and then this part's cost. A *cut* is a
    vector ``(constant, slopes, u0, weight)``, for ``constant + slopes @ z - u0 * t <= 0``. Its
    weight is the sum of the sizes of its prices on the rows that hold a master variable. Costs are
    minimised.

    Attributes:
        memory: A dictionary in which a rule can keep state between its calls for this part.
    """

    def __init__(
        self, blocks: Blocks, units: Floats, search: Search, part: int, new_lp: Callable[..., Lp]
    ) -> None:
        self.memory: dict[Any, Any] = {}
        self._blocks, self._search, self._part = blocks, search, part
        self._unit = unit_of(blocks.program.cost, 1.0)
        self._scale = np.concatenate([[1.0], 1 / units, [1 / self._unit, 1.0]])
        cone, self._signs = _cone(blocks, self._unit)
        self._lp, self._shape = new_lp(cone, _OPTIONS), cone.matrix.shape
        self._found: list[Prices] = []

    @property
    def core(self) -> Floats:
        """A point at which the subproblem is feasible, and costs well below the point's t."""
        return self._search.core(self._part)

    @property
    def incumbent(self) -> Floats | None:
        """The best solution so far, with this part's true cost; None if there is none."""
        return self._search.incumbent(self._part)

    @property
    def gap(self) -> float:
        """How much more than t this part may cost before the point is as dear as the incumbent.

        The parts share that room equally. Without an incumbent it is infinite.
        """
        return self._search.gap()

    @property
    def rng(self) -> np.random.Generator:
        """The run's seeded random generator."""
        return self._search.context.rng

    @property
    def u0(self) -> Floats:
        """The row that gives a cut's u0."""
        return np.eye(1, self._scale.size, self._scale.size - 2)[0]

    @property
    def weight(self) -> Floats:
        """The row that gives a cut's weight."""
        return np.eye(1, self._scale.size, self._scale.size - 1)[0]

    @property
    def normal(self) -> sparse.csr_array:
        """The rows that give a cut's slopes and its u0."""
        return sparse.eye_array(self._scale.size - 2, self._scale.size, k=1, format="csr")

    def violation(self, points: ArrayLike) -> Floats:
        """The row that gives by how much a point violates a cut.

        Args:
            points: A point, or a matrix with a point in each row, for a row each.
        """
        points = np.asarray(points, dtype=float)
        if points.shape[-1:] != (self._scale.size - 2,):
            raise RuleError(
                f"a point is {self._scale.size - 2} numbers, the master variables and then t; "
                f"got shape {points.shape}"
            )
        one = np.ones((*points.shape[:-1], 1))
        return np.concatenate([one, points[..., :-1], -points[..., -1:], 0 * one], axis=-1)

    def survivors(self) -> Floats:
        """A random sample of the plans that the cuts have not removed, as points in rows.

        Each has the highest t at which it would still beat the best plan known. There are none
        unless the master is binary, and this part is the whole subproblem.
        """
        return self._search.survivors()

    def maximize(
        self, objective: ArrayLike, rows: Any, lower: ArrayLike = 1.0, upper: ArrayLike = 1.0
    ) -> Floats | None:
        """The valid cut with the largest ``objective @ cut``; None if there is no largest.

        Args:
            objective: A number for each entry of a cut. Further numbers stand for further
                variables of the rule's own, which are at least 0.
            rows: A row or a matrix, dense or sparse, as wide as the objective.
            lower: The least value of ``rows @ cut``, for all rows or for each.
            upper: Its greatest value.
        """
        gain, size = np.asarray(objective, dtype=float), self._scale.size
        matrix = sparse.csr_array(rows if sparse.issparse(rows) else np.atleast_2d(rows))
        if gain.ndim != 1 or not size <= gain.size == matrix.shape[1]:
            raise RuleError(
                f"the objective and the rows must be equally wide, with {size} numbers or more; "
                f"got shapes {gain.shape} and {matrix.shape}"
            )
        if not (np.isfinite(gain).all() and np.isfinite(matrix.data).all()):
            raise RuleError("the objective and the rows must be finite numbers")
        limits = np.array(
            [np.broadcast_to(side, matrix.shape[0]) for side in (lower, upper)], float
        )
        with suppress(Imprecise):
            if found := self._solve(gain, matrix, limits):
                self._found.append(found)
                return found.cut.copy()
        return None

    def _solve(self, gain: Floats, matrix: sparse.csr_array, limits: Floats) -> Prices | None:
        """The prices form a cone, so all the limits may be multiplied by one factor."""
        (own_rows, own_columns), size = self._shape, self._scale.size
        scale = np.append(self._scale, np.ones(gain.size - size))
        values, lengths = matrix.data * scale[matrix.indices], np.diff(matrix.indptr)
        largest = np.zeros(lengths.size)
        np.maximum.at(largest, np.repeat(np.arange(lengths.size), lengths), np.abs(values))
        largest[largest < 1e-100] = 1.0
        limits = limits / largest
        factor = _SIZE / (np.abs(limits[np.isfinite(limits)]).max(initial=0.0) or 1.0)
        entries = values / np.repeat(largest, lengths), matrix.indices + own_columns - size
        rows = sparse.csr_array((*entries, matrix.indptr))
        cost, columns = -gain * scale, np.arange(gain.size) + own_columns - size
        self._lp.replace_from(own_rows, own_columns, gain.size - size, rows, *(factor * limits))
        self._lp.set_costs(columns, cost / (np.abs(cost).max() or 1.0))
        if self._lp.solve() != "optimal":
            return None
        x = self._lp.solution().x[:own_columns] / factor
        return Prices(x[-size:] * self._scale, self._signs @ x[: self._signs.shape[1]])

    def _prices_of(self, cut: Floats) -> Prices | None:
        """Those of a cut from `maximize`, or else of the highest valid cut with its normal."""
        for own in self._found:
            if np.array_equal(own.cut, cut):
                return own
        highest = self.maximize(np.eye(1, cut.size)[0], self.normal, cut[1:-1], cut[1:-1])
        return None if highest is None else self._found[-1]

    def _proven(self, found: Prices, point: Floats) -> Cuts | None:
        """The cut that the model's own numbers give at these prices, if any, for block 0."""
        u0, largest = found.cut[-2], np.abs(found.rows).max(initial=0.0)
        ray = u0 * self._unit <= _RAY * largest
        prices = np.where(np.abs(found.rows) > _NOISE * largest, found.rows, 0.0)
        prices /= (largest or 1.0) if ray else u0
        x = np.zeros(self._blocks.program.cost.size)
        cuts = self._blocks.cuts(Solved(x, prices, np.array([ray])), point)
        return cuts if np.isfinite(cuts.constant).all() else None


CutRule = Callable[[CutGeneratingLp, Floats], Any]


def choose_cuts(
    rule: CutRule, lp: CutGeneratingLp, point: Floats, warn: Callable[[str], None]
) -> list[Cuts | None]:
    """The rule's cuts, each derived again from its prices. None stands for the classical cut."""
    lp._found.clear()
    answer, name = ask(rule, lp, point), f"cut rule {rule_name(rule)!r}"
    several = isinstance(answer, list | tuple) and not any(map(np.isscalar, answer))
    cuts: list[Cuts | None] = []
    for given in answer if several else [answer]:
        found = None
        if given is not None:
            cut = as_vector(given, point.size + 2, f"the answer of {name}", "entry of a cut")
            found = lp._prices_of(cut)
            if found is None or cut[0] - found.cut[0] > _WRONG * np.abs(cut[:-1]).sum():
                warn(f"{name} gave a cut that is not valid, so a valid one took its place")
        cuts.append(found and lp._proven(found, point[:-1] * lp._scale[1:-2]))
    return cuts


def _cone(blocks: Blocks, unit: float) -> tuple[Program, sparse.csr_array]:
    """The LP without a rule's rows, and the matrix that turns its columns into row prices.

    It has a column for each finite limit of a row, and for each bound other than 0. An equation
    without master variables needs only one, which is free. The cut's entries come last.
    """
    program, links = blocks.program, blocks.links
    (rows, columns), linking = program.matrix.shape, links.shape[1]
    linked = np.append(np.diff(links.indptr) > 0, np.zeros(columns, bool))
    lower = np.append(program.row_lower, np.where(program.lower == 0, -np.inf, program.lower))
    upper = np.append(program.row_upper, np.where(program.upper == 0, np.inf, program.upper))
    free = (lower == upper) & ~linked
    below, above = np.flatnonzero(lower > -np.inf), np.flatnonzero((upper < np.inf) & ~free)
    line, sign = np.append(below, above), np.repeat([1.0, -1.0], [below.size, above.size])
    signs = sparse.csr_array((sign, (line, np.arange(line.size))), (rows + columns, line.size))
    priced = sparse.vstack(
        [
            program.matrix.T @ signs[:rows] + signs[rows:],
            sparse.csr_array(np.append(lower[below], -upper[above])[None]),
            -links.T @ signs[:rows],
            sparse.csr_array(linked[line][None].astype(float)),
        ]
    )
    u0, size = linking + 1, linking + 3
    defined = np.delete(np.arange(size), u0)
    place = np.append(np.arange(columns), columns + np.arange(defined.size))
    entry = np.append(np.full(columns, u0), defined)
    values = np.append(-program.cost / unit, -np.ones(defined.size))
    own = sparse.csr_array((values, (place, entry)), (place.size, size))
    own.eliminate_zeros()
    least = np.append(np.where(free[line], -np.inf, 0.0), np.full(size, -np.inf))
    least[line.size + u0] = 0.0
    cone = Program(
        cost=np.zeros(least.size),
        matrix=sparse.hstack([priced, own], format="csr"),
        row_lower=np.append(np.where(program.lower == 0, -np.inf, 0.0), np.zeros(defined.size)),
        row_upper=np.append(np.where(program.upper == 0, np.inf, 0.0), np.zeros(defined.size)),
        lower=least,
        upper=np.full(least.size, np.inf),
        integer=np.zeros(least.size, bool),
    )
    return cone, signs[:rows]
