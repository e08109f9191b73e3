"""An LP that stays in HiGHS between solves, so that each starts from the last basis."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ...core.arrays import Bools, Floats, Ints
from ...core.checkpoint import Check, no_check
from ...core.errors import Imprecise
from ...core.lazy import highspy
from ..program import Program
from .session import Arrays, Basis, new_highs, run_on_own_threads

_OPTIONS = {"presolve": "off", "solver": "simplex", "small_matrix_value": 1e-12}
_SLICE_SECONDS = 1.0
# A solve's work, with the checks of its answer: once, for each entry, and for each line in a pivot.
_SOLVE_WORK, _ENTRY_WORK, _PIVOT_WORK = 600, 0.1, 0.05
_PIVOTS_PER_LINE = 100  # for each row and column; more means that the simplex method cycles
# What to try, from no basis, after numerical trouble: presolve, primal simplex, interior point.
_REMEDIES: tuple[dict[str, Any], ...] = (
    {"presolve": "on"},
    {"simplex_strategy": 4},
    {"solver": "ipm", "ipm_iteration_limit": 200},
)
_ENDINGS = {
    "kOptimal": "optimal",
    "kModelEmpty": "optimal",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kObjectiveBound": "cutoff",
    "kIterationLimit": "iteration_limit",
}


@dataclass(frozen=True)
class LpSolution:
    """A row's dual is positive at its lower bound, and negative at its upper bound."""

    value: float
    x: Floats
    row_dual: Floats


class Lp:
    """The relaxation of a program. `check` is called during long solves, and may raise.

    Set `seconds_left` to have it called at a deadline, and not up to a second later. Set
    `count_work` to be told the work of each solve.
    Its answers hold only to HiGHS's tolerances, and HiGHS drops entries of 1e-12 and less. So
    a caller computes every bound from the duals, on its own copy of the program.
    """

    def __init__(
        self,
        program: Program,
        check: Check = no_check,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        self.highs: Any = new_highs({**_OPTIONS, **(options or {})})  # simplex uses one thread
        self.check = check
        self.seconds_left: Callable[[], float] = lambda: np.inf
        self.count_work: Callable[[float], None] | None = None
        Arrays.of(program, relax=True).load(self.highs)

    def add_rows(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        starts, columns = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
        status = self.highs.addRows(
            lower.size, lower, upper, matrix.nnz, starts, columns, matrix.data
        )
        if status == highspy.HighsStatus.kError:
            raise Imprecise("HiGHS refused a cut: a coefficient is too large, or is not a number")

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats) -> None:
        """Add columns that are in no row yet."""
        starts, none = np.zeros(cost.size, np.int32), np.zeros(0, np.int32)
        self.highs.addCols(cost.size, cost, lower, upper, 0, starts, none, np.zeros(0))

    def basic_rows(self) -> Bools:
        """The rows whose slack is basic: deleting them leaves the basis valid."""
        basic = np.zeros(self.highs.getNumRow(), bool)
        variables = self.highs.getBasicVariables()[1]
        basic[-1 - variables[variables < 0]] = True
        return basic

    def inverse_rows(self, columns: Ints, most_entries: int) -> sparse.csr_array:
        """The rows of the basis inverse for those of the columns that are basic, if sparse."""
        basic, starts, rows, values = self.highs.getBasicVariables()[1], [0], [], []
        for position in np.flatnonzero(np.isin(basic, columns)):
            _, dense, count, used = self.highs.getBasisInverseRowSparse(position)
            used = used[:count][np.abs(dense[used[:count]]) > 1e-11]
            if used.size <= most_entries:
                starts.append(starts[-1] + used.size)
                rows.append(used)
                values.append(dense[used])
        entries = np.concatenate([[], *values]), np.concatenate([starts[:0], *rows]).astype(int)
        return sparse.csr_array((*entries, starts), (len(starts) - 1, basic.size))

    def basis(self) -> Basis:
        return Basis.of(self.highs)

    def set_basis(self, columns: np.ndarray, rows: np.ndarray) -> None:
        """Start from these statuses, which HiGHS completes if they are not quite a basis."""
        basis = highspy.HighsBasis()
        statuses = np.array([highspy.HighsBasisStatus(k) for k in range(5)], object)
        basis.col_status, basis.row_status = statuses[columns].tolist(), statuses[rows].tolist()
        basis.alien = True
        self.highs.setBasis(basis)

    def delete_rows(self, rows: Ints) -> None:
        self.highs.deleteRows(rows.size, rows.astype(np.int32))

    def replace_from(
        self,
        row: int,
        column: int,
        added: int,
        rows: sparse.csr_array,
        lower: Floats,
        upper: Floats,
    ) -> None:
        """Replace the rows from `row` on, and the columns from `column` on by `added` ones.

        The new columns are at least 0. The next solve starts from the old basis, as far as it fits.
        """
        highs, basis = self.highs, self.highs.getBasis()
        old = highs.getNumRow() - row, highs.getNumCol() - column
        self.delete_rows(row + np.arange(old[0]))
        if old[1] != added:
            highs.deleteCols(old[1], np.arange(column, column + old[1], dtype=np.int32))
            self.add_columns(np.zeros(added), np.zeros(added), np.full(added, np.inf))
        self.add_rows(rows, lower, upper)
        if basis.valid and old == (lower.size, added):
            highs.setBasis(basis)

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self.highs.changeColsBounds(columns.size, columns.astype(np.int32), lower, upper)

    def set_row_bounds(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        self.highs.changeRowsBounds(rows.size, rows.astype(np.int32), lower, upper)

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        self.highs.changeColsCost(columns.size, columns.astype(np.int32), cost)

    def solve(self, cutoff: float = np.inf, max_pivots: int | None = None) -> str:
        """Return `optimal`, `infeasible`, `unbounded`, `cutoff` or `iteration_limit`."""
        self.highs.setOptionValue("objective_bound", cutoff)
        size = self.highs.getNumRow() + self.highs.getNumCol()
        enough = min(_PIVOTS_PER_LINE * (size + 100), highspy.kHighsIInf)
        self.highs.setOptionValue("simplex_iteration_limit", max_pivots or enough)
        status = self._run()
        if self.count_work is not None:
            pivots = max(0, self.highs.getInfoValue("simplex_iteration_count")[1])
            entries = self.highs.getNumNz()
            self.count_work(_SOLVE_WORK + _ENTRY_WORK * entries + _PIVOT_WORK * pivots * size)
        for remedy in _REMEDIES:
            if status not in _ENDINGS:
                status = self._run_afresh(remedy)
        if status not in _ENDINGS:
            raise Imprecise(f"HiGHS could not solve an LP: its status is {status}")
        return _ENDINGS[status]

    @property
    def value(self) -> float:
        return self.highs.getObjectiveValue()

    def solution(self) -> LpSolution:
        found = self.highs.getSolution()
        vectors = (found.col_value, found.row_dual)
        return LpSolution(self.value, *(np.array(vector, dtype=float) for vector in vectors))

    def dual_ray(self) -> Floats | None:
        """After `infeasible`, the row prices that HiGHS gives as its proof."""
        _, exists, ray = self.highs.getDualRay()
        return np.array(ray, dtype=float) if exists else None

    def _run_afresh(self, options: Mapping[str, Any]) -> str:
        usual = {name: self.highs.getOptionValue(name)[1] for name in options}
        self.highs.clearSolver()
        for name, value in options.items():
            self.highs.setOptionValue(name, value)
        status = self._run()
        for name, value in usual.items():
            self.highs.setOptionValue(name, value)
        return status

    def _run(self) -> str:
        """Solve in slices of time. HiGHS counts its limit over all the runs of one object."""
        seconds = _SLICE_SECONDS
        while True:
            self.highs.setOptionValue(
                "time_limit", self.highs.getRunTime() + min(seconds, self.seconds_left() + 0.01)
            )
            run_on_own_threads(self.highs)
            if (status := self.highs.getModelStatus().name) != "kTimeLimit":
                return status
            self.check()
            pivoted = self.highs.getInfo().simplex_iteration_count > 0
            seconds *= 1.03 if pivoted else 1.2  # any other work starts afresh in each slice
