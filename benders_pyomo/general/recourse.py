"""Linear recourse as a subproblem, with one cut for each group of neighbouring scenarios.

If costs and the recourse matrix are not random, a scenario's cost is convex in its numbers. So the
mean of some scenarios gives a valid cut for them all, which is tight where they share an optimal
dual. Each pass refines a partition by that test (Song and Luedtke), whose means give cheap cuts.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple, cast

import numpy as np
from scipy import sparse

from ..core.arrays import Bools, Floats, Ints
from ..core.checkpoint import Check, no_check
from ..core.errors import Imprecise
from ..core.rounding import DATA_ERROR
from ..cuts.blocks.block import Blocks, same_matrix
from ..cuts.blocks.checked import solve_blocks
from ..cuts.blocks.solver import BlockSolver
from ..cuts.blocks.workers import Host, Workers
from ..cuts.linear import proven_bound
from ..cuts.protocol import FEASIBILITY, Context, Cuts, Separation
from ..cuts.reshaping import strengthen_coefficients
from ..solvers.program import Program
from .kernels import CONSTANT, SLOPES, TERMS, VALUE, ScenarioLps, Totals
from .scenarios import Numbers, Scenarios

_SHARDS, _LEAST_SHARD = 16, 50  # each shard begins with a solve from no basis
_COARSE = 4  # a partition is used if it has this many times fewer parts than there are scenarios
_MEAN_ERROR = 1e-12  # of a mean of many numbers
_MOST_TABLE = 10_000_000  # outcomes times the numbers that they change


class SecondStage(NamedTuple):
    """Each scenario's cost at a point, and its x as a row of one of some matrices, if kept."""

    costs: Floats
    x: list[sparse.csr_array]


class _Answer(NamedTuple):
    """A shard's groups at a point. After an infeasible scenario, it has only that one's cut."""

    cuts: Cuts
    values: Floats
    feasible: bool = False
    solution: SecondStage = SecondStage(np.zeros(0), [])


class LinearRecourse:
    """The blocks are the groups. A `Separation` holds a `SecondStage` as its `service`.

    Attributes:
        scenarios: They are scaled, and their costs are in multiples of `unit`.
        lower_bounds: Those of the groups, which are minus infinity until they are set.
    """

    def __init__(
        self,
        scenarios: Scenarios,
        unit: float,
        master: Program,
        groups: int,
        workers: Callable[[Sequence[Any], Host], Workers],
        host: Host,
        *,
        solutions: bool,
    ) -> None:
        self.scenarios, self.unit, self.master = scenarios, unit, master
        self.lower_bounds, self.solutions = np.full(groups, -np.inf), solutions
        shards = min(_SHARDS, -(-scenarios.number // _LEAST_SHARD))
        ends = np.unique(np.linspace(0, groups, shards + 1).astype(int)).tolist()
        starts = scenarios.number * np.arange(groups + 1) // groups
        self.shards = [
            _Shard(scenarios, first, starts[first : end + 1], master.integer, host.check)
            for first, end in pairwise(ends)
        ]
        self.workers = workers(self.shards, host)

    def separate(self, point: Floats, context: Context, exact: bool = False) -> Separation:
        answers = self._each(_Shard.solve, point, exact and self.solutions)
        cuts = self._joined([answer.cuts for answer in answers])
        values = self.unit * np.concatenate([answer.values for answer in answers])
        bound = proven_bound(cuts.at(point), cuts.block == FEASIBILITY)
        costs = self.unit * np.concatenate([answer.solution.costs for answer in answers])
        solution = SecondStage(costs, [x for answer in answers for x in answer.solution.x])
        cuts = strengthen_coefficients(cuts, self.lower_bounds, self.master)
        feasible = all(answer.feasible for answer in answers)
        return Separation(values, cuts, bound, feasible, cast(Floats, solution))

    def partition_cuts(self, point: Floats) -> Cuts:
        """The cuts from the means, for those groups whose partition is coarse."""
        return self._joined(self._each(_Shard.partition_cuts, point))

    def _each(self, work: Callable[..., Any], *arguments: Any) -> list[Any]:
        return list(self.workers.map(work, [(k, *arguments) for k in range(len(self.shards))]))

    def _joined(self, parts: list[Cuts]) -> Cuts:
        cuts = Cuts.join(*parts)
        unit = np.where(cuts.block == FEASIBILITY, 1.0, self.unit)
        return Cuts(cuts.block, unit * cuts.constant, sparse.diags_array(unit) @ cuts.matrix)


class _Shard:
    """Some neighbouring groups, from number `group` on, whose scenarios begin at `starts`.

    Attributes:
        parts: Each scenario's part of the partition.
        means: The means of the parts, and the group of each; None while there are too many.
    """

    def __init__(
        self,
        scenarios: Scenarios,
        group: int,
        starts: Ints,
        integer: Bools,
        check: Check = no_check,
    ) -> None:
        self.scenarios, self.group, self.starts = scenarios, group, starts
        self.integer, self.check = integer, check
        self.lps = ScenarioLps(scenarios, starts[-1] - starts[0])
        self.groups = np.repeat(np.arange(starts.size - 1), np.diff(starts))
        self.parts, self._has_valid_means = self.groups, has_valid_means(scenarios)
        self.means: tuple[Scenarios, Ints] | None = None
        self._highs: BlockSolver | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Shard, (self.scenarios, self.group, self.starts, self.integer)

    def solve(self, point: Floats, solutions: bool) -> _Answer:
        count, first, feasible = self.starts.size - 1, int(self.starts[0]), True
        totals, x = Totals.empty(count, self.groups.size, point.size), []
        given = self.scenarios, self.groups, first, point, self.integer, totals
        for found in self.lps.solve(*given, solutions=solutions):
            self.check()
            if isinstance(found, int):
                own = self._by_highs(found, point, totals)
                if own.values[0] == np.inf:
                    return _Answer(own.cuts, np.full(count, np.inf))
                found, feasible = own.solution.x[0], feasible and own.feasible
            x += [found] * solutions
        self._refine(totals.signatures)
        values = totals.sums[:, VALUE] + totals.errors[:, VALUE]
        cuts = self._cuts(totals, DATA_ERROR)
        return _Answer(cuts, values, feasible, SecondStage(totals.costs, x))

    def partition_cuts(self, point: Floats) -> Cuts:
        if self.means is None:
            return Cuts.none(point.size)
        means, groups = self.means
        totals = Totals.empty(self.starts.size - 1, groups.size, point.size)
        for found in self.lps.solve(means, groups, 0, point, self.integer, totals, solutions=False):
            self.check()
            if isinstance(found, int):
                return Cuts.none(point.size)
        return self._cuts(totals, _MEAN_ERROR)

    def _cuts(self, totals: Totals, error: float) -> Cuts:
        sums = totals.sums + totals.errors
        constant = sums[:, CONSTANT] - error * sums[:, TERMS]
        return Cuts(self.group + np.arange(len(sums)), constant, sparse.csr_array(sums[:, SLOPES:]))

    def _by_highs(self, at: int, point: Floats, totals: Totals) -> _Answer:
        """Solve one scenario as any other block, and add it to the totals if it is feasible."""
        scenario = self.scenarios[int(self.starts[0]) + at]
        if scenario.program.crossed:
            return _Answer(Cuts.one(FEASIBILITY, 1.0, 0 * point), np.array([np.inf]))
        matrix = scenario.program.matrix.copy()
        matrix.eliminate_zeros()
        blocks = Blocks.one(replace(scenario.program, matrix=matrix), scenario.links)
        if self._highs is None or not same_matrix(self._highs.blocks.program.matrix, matrix):
            self._highs = BlockSolver(blocks, None, self.check)
        found = solve_blocks(blocks, self._highs, point, exact=True)
        if not np.isfinite(found.cuts.constant[0]):
            raise Imprecise
        if not found.solved.infeasible[0]:
            own: list[Any] = [
                found.values,
                found.cuts.constant,
                [0.0],
                found.cuts.matrix.toarray()[0],
            ]
            totals.sums[self.groups[at]] += scenario.probability * np.concatenate(own)
            totals.costs[at], totals.signatures[at] = found.values[0], at
        solution = SecondStage(found.values, [sparse.csr_array(found.solved.x[None])])
        return _Answer(found.cuts, found.values, bool(found.optimal[0]), solution)

    def _refine(self, signatures: Floats) -> None:
        """Split the parts by their duals. If that makes too many, start again from the groups."""
        self.means, scenarios = None, self.scenarios
        if not self._has_valid_means:
            return
        duals = signatures.astype(np.float32).view(np.uint32)
        for parts in (self.parts, self.groups):
            keys, self.parts = np.unique(parts * 2**32 + duals, return_inverse=True)
            if _COARSE * keys.size <= duals.size:
                groups = np.zeros(keys.size, np.int64)
                groups[self.parts] = self.groups
                self.means = _means(scenarios, int(self.starts[0]), self.parts), groups
                return


def has_valid_means(scenarios: Scenarios) -> bool:
    """Whether the mean of some scenarios costs no more than they do, and is quick to find."""
    random, places = scenarios.random, scenarios.places
    if random[scenarios.column >= scenarios.linking].any():
        return False
    finite = np.isfinite(scenarios.changes.values + scenarios.core.values[places]).all()
    return bool(finite) and scenarios.probabilities.size * int(random.sum()) <= _MOST_TABLE


def _means(scenarios: Scenarios, first: int, parts: Ints) -> Scenarios:
    """The mean of each part of the scenarios from `first` on, as the outcomes of one source."""
    outcomes, weights = scenarios.chosen(first, first + parts.size)
    totals = np.bincount(parts, weights).astype(float)
    shares = np.where(totals[parts] > 0, weights, 1.0)
    shares /= np.bincount(parts, shares)[parts]
    order, places, values = np.argsort(parts, kind="stable"), [], []
    starts = np.append(0, np.bincount(parts).cumsum())
    for source, (own, table) in enumerate(scenarios.tables(scenarios.random)):
        chosen = outcomes[order, source] - scenarios.sources[source]
        mixing = sparse.csr_array((shares[order], chosen, starts), (totals.size, len(table)))
        places.append(own)
        values.append(mixing @ table)
    keys = scenarios.core.keys[np.concatenate(places)]
    return replace(
        scenarios,
        sources=np.array([0, totals.size]),
        probabilities=totals,
        starts=keys.size * np.arange(totals.size + 1),
        changes=Numbers(np.tile(keys, totals.size), np.hstack(values).ravel()),
        drawn=None,
    )
