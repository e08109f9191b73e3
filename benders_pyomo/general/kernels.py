"""The LPs of some scenarios at one point, solved and added up into cuts by compiled code."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..core.arrays import Bools, Floats, Ints
from ..core.jit import kernel_in_place
from ..core.rounding import SOLUTION_ERROR
from ..solvers.kernels.simplex import (
    PIVOT_WORK,
    Matrix,
    Simplex,
    at_slack_basis,
    column_bound,
    restore_inverse,
    save_inverse,
    solve,
)
from .scenarios import COST, Scenarios

VALUE, CONSTANT, TERMS, SLOPES = range(4)  # the columns of `Totals.sums`
MOST_ROWS = 1000  # beyond that, a dense inverse is slower than HiGHS, and every scenario fails

_COSTS, _BOUNDS, _LINKS, _ENTRIES = 1, 2, 4, 8  # what a change of scenario can affect
_GAP = 1e-11  # how far a cut may lie below its scenario's cost, relative to that cost's terms
_FEW_PIVOTS = 10  # a scenario that takes more keeps its basis for the next point
_COPIED_ROWS = 200  # a larger inverse is sooner updated than copied
_FADING = 0.8  # steps shrink, so own bases are tried again after some passes
_MOST_BASES, _MOST_INVERSES = 2**28, 2**29  # in bytes, over all the scenarios
_CHUNK = 500_000  # entries of the scenarios between two checks of the limits


class Totals(NamedTuple):
    """What the scenarios have given so far.

    Attributes:
        sums: For each group, the weighted sums of the costs, of the cuts' constants, of the sizes
            of the constants' terms, and of the slopes. `errors` has their rounding errors.
        costs: Each scenario's cost.
        signatures: A number for each scenario, which is equal where the duals are.
    """

    sums: Floats
    errors: Floats
    costs: Floats
    signatures: Floats

    @classmethod
    def empty(cls, groups: int, scenarios: int, linking: int) -> "Totals":
        sums, errors = np.zeros((2, groups, SLOPES + linking))
        return cls(sums, errors, np.zeros(scenarios), np.zeros(scenarios))


class _Table(NamedTuple):
    """The arrays of `Scenarios`, with the outcomes that the LP has now, and the links' terms."""

    core: Floats
    starts: Ints
    places: Ints
    values: Floats
    affects: Ints
    column: Ints
    row_start: Ints
    loaded: Ints
    point: Floats
    point_errors: Floats
    used: Floats
    mixing: Floats
    own: Floats
    random_entries: bool
    own_bases: bool
    kept: Bools
    bases: Ints
    inverses: Floats


class ScenarioLps:
    """One LP, which takes the numbers of each scenario in turn and keeps its basis.

    Attributes:
        kept, bases: Which scenarios have a basis of their own from the last point, and those.
        inverses: The inverses of those bases, as far as they fit.
        work: That of the latest pass from the neighbours' bases, and from their own ones. The next
            pass takes the cheaper way.
    """

    def __init__(self, scenarios: Scenarios, count: int) -> None:
        self.scenarios = scenarios
        self.shape = len(scenarios.rows), scenarios.integer.size
        self.linking, self.row, self.column = scenarios.linking, scenarios.row, scenarios.column
        self.core, self.step = scenarios.core.values, max(1, _CHUNK // scenarios.size)
        self.work = [0.0, 0.0]
        count *= scenarios.number * sum(self.shape) <= _MOST_BASES
        self.kept, self.bases = np.zeros(count, bool), np.empty((count, sum(self.shape)), np.int8)
        rows = max(1, self.shape[0])
        share = min(1.0, _MOST_INVERSES / (8 * (rows + 3) * rows * scenarios.number))
        self.inverses = np.empty((int(share * count) * (rows <= _COPIED_ROWS), rows + 3, rows))

    @cached_property
    def _lp(self) -> Simplex:
        ends = ([0, size] for size in self.shape)
        return at_slack_basis(Matrix.of(self.core, self.row, self.column - self.linking, *ends), 0)

    @cached_property
    def _affects(self) -> Ints:
        later, row = self.column >= self.linking, self.row
        kinds = [later & (row == COST), later & (row < 0), later, (row >= 0) & (self.column >= 0)]
        return np.select(kinds, [_COSTS, _BOUNDS, _ENTRIES, _LINKS])

    def solve(
        self,
        scenarios: Scenarios,
        groups: Ints,
        first: int,
        point: Floats,
        integer: Bools,
        totals: Totals,
        *,
        solutions: bool,
    ) -> Iterator[int | sparse.csr_array]:
        """Add the scenarios from `first` on to the totals. `groups` has the group of each.

        It yields the x of each chunk of scenarios, or the number of a scenario that has failed.
        """
        rows, columns = self.shape
        if rows > MOST_ROWS:
            yield from range(groups.size)
            return
        is_full, before = scenarios is self.scenarios, self._lp.age[1]
        own_bases = self.work[1] < self.work[0]
        table = _Table(
            self.core,
            scenarios.starts,
            scenarios.places,
            scenarios.changes.values,
            self._affects,
            self.column,
            np.searchsorted(self.row, np.arange(rows)),
            np.full(scenarios.totals.size, -1),
            point,
            np.where(integer, 0.0, SOLUTION_ERROR) * np.abs(point),
            np.zeros(rows),
            np.sqrt(np.arange(rows) + np.pi),
            np.zeros(totals.sums.shape[1]),
            bool((self._affects[scenarios.random] == _ENTRIES).any()),
            own_bases,
            self.kept[: self.kept.size * is_full],
            self.bases,
            self.inverses,
        )
        self._lp.entries[:] = self.core
        for start in range(0, groups.size, self.step):
            end = min(start + self.step, groups.size)
            outcomes, weights = scenarios.chosen(first + start, first + end)
            at = start
            while at < end:
                room = (end - at) * columns * solutions
                x = np.empty(room), np.empty(room, np.int32), np.zeros(end - at + 1, np.int32)
                each = outcomes[at - start :], weights[at - start :], groups[at:end]
                done = _solve_each(self._lp, table, *each, totals, at, *x)
                size = x[2][done]
                arrays = x[0][:size].copy(), x[1][:size].copy(), x[2][: done + 1]
                yield sparse.csr_array(arrays, (done, columns))
                if at + done < end:
                    yield at + done
                at += done + 1
        if is_full:
            self.work[1] *= _FADING
            self.work[own_bases] = float(self._lp.age[1] - before)
            self.work[1] = min(self.work[1], 4 * self.work[0])


@kernel_in_place
def _solve_each(
    lp: Simplex,
    table: _Table,
    outcomes: Ints,
    weights: Floats,
    groups: Ints,
    totals: Totals,
    first: int,
    x_values: Floats,
    x_columns: Ints,
    x_starts: Ints,
) -> int:
    """Returns how many were solved, before the end or a failure."""
    own, count = table.own, 0
    for s in range(groups.size):
        changed = _load(lp, table, outcomes, s) | (_COSTS | _BOUNDS | _LINKS) * (s == 0)
        new_entries = changed & _ENTRIES > 0 or (s == 0 and table.random_entries)
        at, work = first + s, lp.age[1]
        kept = at < table.kept.size and table.kept[at]
        restored = kept and table.own_bases
        if restored:
            for j in range(lp.state.size):
                lp.state[j] = table.bases[at, j]
            if at < len(table.inverses):
                restore_inverse(lp, table.inverses, at)
                new_entries, work = False, lp.age[1]
        ordered = _set_limits(lp, table, changed)
        if not (solve(lp, changed & _COSTS > 0, new_entries, restored) and ordered):
            return s
        work = lp.age[1] - work
        if at < table.kept.size and (work > _FEW_PIVOTS * PIVOT_WORK or (kept and work > 0)):
            table.kept[at] = True
            for j in range(lp.state.size):
                table.bases[at, j] = lp.state[j]
            if at < len(table.inverses):
                save_inverse(lp, table.inverses, at)
        if not _make_cut(lp, table, totals.signatures, at):
            return s
        totals.costs[at] = own[VALUE]
        for k in range(own.size):  # Knuth's sum of two numbers, with its exact error
            old, term = totals.sums[groups[s], k], weights[s] * own[k]
            totals.sums[groups[s], k] = new = old + term
            totals.errors[groups[s], k] += (old - (new - (new - old))) + (term - (new - old))
        for j in range(lp.cost.size if x_values.size else 0):
            x_values[count], x_columns[count] = lp.x[j], j
            count += lp.x[j] != 0
        x_starts[s + 1] = count
    return groups.size


@kernel_in_place
def _load(lp: Simplex, table: _Table, outcomes: Ints, s: int) -> int:
    """Put a scenario's numbers in place of the last one's, and say what that affects."""
    changed = 0
    for source in range(table.loaded.size):
        old, new = table.loaded[source], outcomes[s, source]
        if old == new:
            continue
        for k in range(table.starts[max(old, 0)], table.starts[old + 1]):
            lp.entries[table.places[k]] = table.core[table.places[k]]
            changed |= table.affects[table.places[k]]
        for k in range(table.starts[new], table.starts[new + 1]):
            lp.entries[table.places[k]] = table.values[k]
            changed |= table.affects[table.places[k]]
        table.loaded[source] = new
    return changed


@kernel_in_place
def _set_limits(lp: Simplex, table: _Table, changed: int) -> bool:
    """Give the LP its costs, and its limits less the links' terms. False if two limits cross."""
    numbers, columns, ordered = lp.entries, lp.cost.size, True
    width = 1 + table.point.size + columns  # of the costs' row, which also has the constant
    for j in range(columns if changed & (_COSTS | _BOUNDS) else 0):
        at = width - columns + j
        lp.cost[j] = numbers[at]
        lp.lower[j], lp.upper[j] = numbers[at + width - 1], numbers[at + 2 * (width - 1)]
        ordered &= lp.lower[j] <= lp.upper[j]
    for i in range(lp.basic.size):
        at = table.row_start[i]
        if changed & _LINKS:
            table.used[i] = lp.allowed[i] = 0.0
            for k in range(at + 3, np.int64(lp.row_start[i])):
                table.used[i] += numbers[k] * table.point[table.column[k]]
                lp.allowed[i] += abs(numbers[k]) * table.point_errors[table.column[k]]
        lp.lower[columns + i] = _limit(numbers[at + 1], numbers[at]) - table.used[i]
        lp.upper[columns + i] = _limit(numbers[at + 2], numbers[at]) - table.used[i]
        ordered &= lp.lower[columns + i] <= lp.upper[columns + i]
    return ordered


@kernel_in_place
def _make_cut(lp: Simplex, table: _Table, signatures: Floats, s: int) -> bool:
    """Put the cost and the Lagrangian bound of the duals in `own`. False if they differ."""
    own, numbers, columns = table.own, lp.entries, lp.cost.size
    for k in range(own.size):
        own[k] = 0.0
    constant, terms = column_bound(lp)
    value = linked = signature = 0.0
    for j in range(columns):
        value += lp.cost[j] * lp.x[j]
    for i in range(lp.basic.size):
        dual = lp.reduced[columns + i]
        if dual != 0:
            at = table.row_start[i]
            term = dual * _limit(numbers[at + 1 if dual > 0 else at + 2], numbers[at])
            constant, linked = constant + term, linked + dual * table.used[i]
            terms += abs(term) + abs(dual * table.used[i])
            signature += dual * table.mixing[i]
            for k in range(at + 3, np.int64(lp.row_start[i])):
                own[SLOPES + table.column[k]] -= dual * numbers[k]
    own[VALUE], own[CONSTANT], own[TERMS], signatures[s] = value, constant, terms, signature
    return constant > -np.inf and value - (constant - linked) <= _GAP * (terms + 1.0)


@kernel_in_place
def _limit(own: float, side: float) -> float:
    return own if abs(own) == np.inf else own + side
