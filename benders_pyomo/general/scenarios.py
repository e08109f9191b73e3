"""Scenarios of one shape, as a core and the differences from it. None is built until it is used.

A scenario's numbers form a table. Above its matrix are rows for the costs and the bounds, and to
the left are columns for the rows' limits and for a right-hand side that is added to both. A *key*
is a place in that table. The first-stage columns come first.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..core.arrays import Bools, Floats, Ints
from ..solvers.master import LazySequence
from ..solvers.numerics.scaling import Scaling
from ..solvers.program import Entries, Program
from .pieces import NO_BOUND

COST, LOWER, UPPER, SIDE = -3, -2, -1, -3  # the objective's constant is at (COST, SIDE)
_MARGIN, _WIDTH = 3, 2**32
_CHUNK = 50_000


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A second stage. Its costs are minimised, and not yet weighted by its probability.

    Attributes:
        first_cost, offset: Its own costs of the first stage, and its objective's constant.
            Without those costs, it has the expected ones.
    """

    name: str
    probability: float
    program: Program
    links: sparse.csr_array
    columns: Sequence[str]
    rows: Sequence[str]
    first_cost: Floats | None = None
    offset: float = 0.0

    @property
    def size(self) -> int:
        return self.program.matrix.nnz + self.links.nnz + self.program.cost.size

    @property
    def weighted(self) -> tuple[Program, sparse.csr_array]:
        return replace(self.program, cost=self.probability * self.program.cost), self.links


class Numbers(NamedTuple):
    """Values at some places of the table."""

    keys: Ints
    values: Floats

    @classmethod
    def of(cls, program: Program, sides: Floats | float = 0.0) -> "Numbers":
        """All of a program's numbers, in the order of their keys."""
        rows, columns = (np.arange(size) for size in program.matrix.shape)
        parts: list[tuple[Any, Any]] = [
            (key(COST, np.array([SIDE])), program.offset),
            (key(COST, columns), program.cost),
            (key(LOWER, columns), program.lower),
            (key(UPPER, columns), program.upper),
            (key(rows, SIDE), sides),
            (key(rows, LOWER), program.row_lower),
            (key(rows, UPPER), program.row_upper),
            (key(program.entries.row, program.matrix.indices), program.matrix.data),
        ]
        keys = np.concatenate([keys for keys, _ in parts])
        values = np.concatenate([np.broadcast_to(own, keys.shape) for keys, own in parts])
        values[np.abs(values) >= NO_BOUND] *= np.inf
        order = np.argsort(keys, kind="stable")
        return cls(keys[order], values[order])

    def including(self, keys: Ints) -> "Numbers":
        """With a 0 at each of these keys that is missing."""
        keys = np.union1d(self.keys, keys)
        values = np.zeros(keys.size)
        values[np.searchsorted(keys, self.keys)] = self.values
        return Numbers(keys, values)

    def differences(self, core: "Numbers") -> "Numbers":
        own = self
        if not np.array_equal(self.keys, core.keys):
            own, core = self.including(core.keys), core.including(self.keys)
        differ = own.values != core.values
        return Numbers(own.keys[differ], own.values[differ])


def key(row: Any, column: Any) -> Any:
    return (np.int64(_MARGIN) + row) * _WIDTH + (np.int64(_MARGIN) + column)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Scenarios(Sequence[Scenario]):
    """A scenario is a choice of one outcome from each of some independent sources.

    Attributes:
        linking: The number of first-stage columns.
        integer, columns, rows: Those of the second stage.
        sources: Where each source's outcomes start, and where the last one's end.
        probabilities: Those of the outcomes.
        starts: Where each outcome's `changes` start. No two sources change the same number.
        names: The scenarios' names, if they have any.
        drawn: A row of outcomes for each scenario of a sample. None stands for all combinations.
    """

    core: Numbers
    linking: int
    integer: Bools
    columns: Sequence[str]
    rows: Sequence[str]
    sources: Ints
    probabilities: Floats
    starts: Ints
    changes: Numbers
    names: Sequence[str] = ()
    drawn: Ints | None = None

    @classmethod
    def of(
        cls, core: Numbers, sources: Sequence[Sequence[tuple[float, Numbers]]], **shape: Any
    ) -> "Scenarios":
        """From each source's outcomes, which are a probability and some changes."""
        sources = sources or [[(1.0, Numbers(np.zeros(0, np.int64), np.zeros(0)))]]
        probabilities, each = zip(*(outcome for own in sources for outcome in own), strict=True)
        changes = Numbers(*map(np.concatenate, zip(*each, strict=True)))
        return cls(
            core=core.including(changes.keys),
            sources=np.cumsum([0, *map(len, sources)]),
            probabilities=np.array(probabilities, float),
            starts=np.cumsum([0, *(own.keys.size for own in each)]),
            changes=changes,
            **shape,
        )

    @cached_property
    def number(self) -> int:
        """How many there are, which may be too many for `len`."""
        return math.prod(np.diff(self.sources).tolist()) if self.drawn is None else len(self.drawn)

    def __len__(self) -> int:
        return self.number

    def __getitem__(self, at: Any) -> Any:
        if isinstance(found := range(self.number)[at], range):
            return [self[k] for k in found]
        (outcomes,), (probability,) = self.chosen(found, found + 1)
        values = self.core.values.copy()
        for own in map(slice, self.starts[outcomes], self.starts[outcomes + 1]):
            values[self.places[own]] = self.changes.values[own]
        return self.built(values, self.name(found), float(probability))

    def name(self, at: int) -> str:
        return self.names[at] if self.names else f"scenario{at + 1}"

    def chosen(self, first: int, end: int) -> tuple[Ints, Floats]:
        """A row of outcomes for each of some scenarios, and their probabilities."""
        if self.drawn is not None:
            return self.drawn[first:end], np.full(end - first, self.totals.prod() / self.number)
        outcomes, rest = np.empty((end - first, self.totals.size), np.int64), np.arange(first, end)
        for source in reversed(range(self.totals.size)):
            start, stop = self.sources[source : source + 2].tolist()
            rest, outcomes[:, source] = rest // (stop - start), start + rest % (stop - start)
        return outcomes, self.probabilities[outcomes].prod(axis=1)

    def in_chunks(self) -> Iterator[tuple[Ints, Floats]]:
        """`chosen` for all of them, in pieces that take little memory."""
        for first in range(0, self.number, _CHUNK):
            yield self.chosen(first, min(first + _CHUNK, self.number))

    def chances(self) -> Floats:
        """Each scenario's probability."""
        return np.concatenate([chances for _, chances in self.in_chunks()])

    def lines(self, lines: str) -> tuple[Sequence[str], list[Sequence[str]]]:
        """The scenarios' names, and those of each one's `rows` or `columns`."""
        return LazySequence(self.number, self.name), [getattr(self, lines)] * self.number

    def sample(self, size: int, rng: np.random.Generator) -> "Scenarios":
        """A Latin hypercube sample: each source's draws come from equally likely intervals."""
        each = np.split(self.probabilities, self.sources[1:-1])
        drawn = np.column_stack([draw(chances, size, rng) for chances in each])
        return replace(self, drawn=self.sources[:-1] + drawn[np.lexsort(drawn.T[::-1])], names=())

    @cached_property
    def totals(self) -> Floats:
        """Each source's sum of probabilities, which is about 1."""
        return np.array(list(map(math.fsum, np.split(self.probabilities, self.sources[1:-1]))))

    @cached_property
    def places(self) -> Ints:
        """Where each of the changes goes among the core's numbers."""
        return np.searchsorted(self.core.keys, self.changes.keys)

    @cached_property
    def row(self) -> Ints:
        """The row of each of the core's numbers."""
        return self.core.keys // _WIDTH - _MARGIN

    @cached_property
    def column(self) -> Ints:
        return self.core.keys % _WIDTH - _MARGIN

    @cached_property
    def random(self) -> Bools:
        """Which of the core's numbers some scenario changes."""
        return np.bincount(self.places, minlength=self.row.size) > 0

    @cached_property
    def size(self) -> int:
        """The number of nonzeros and columns of one scenario."""
        return int(np.count_nonzero((self.row >= 0) & (self.column >= 0))) + self.integer.size

    @property
    def total_size(self) -> int:
        return self.number * self.size

    def built(self, values: Floats, name: str, probability: float) -> Scenario:
        """The scenario with these numbers. It shares the core's arrays that are not random."""
        sides, *limits = values[self._margins[0]]
        lower, upper = (own + np.where(np.isinf(own), 0.0, sides) for own in limits)
        vectors: dict[str, Any] = {
            name: core if places is None else values[places]
            for name, (core, places) in zip(("cost", "lower", "upper"), self._vectors, strict=True)
        }
        links, matrix = (
            core if places is None else Entries(core).with_values(values[places])
            for core, places in self._matrices
        )
        program = Program(
            **vectors, matrix=matrix, row_lower=lower, row_upper=upper, integer=self.integer
        )
        return Scenario(
            name=name,
            probability=probability,
            program=program,
            links=links,
            columns=self.columns,
            rows=self.rows,
            first_cost=values[1 : self.linking + 1].copy(),
            offset=float(values[0]),
        )

    @cached_property
    def _margins(self) -> tuple[Ints, Ints]:
        """The places of the three columns beside the matrix, and of the three rows above it."""
        beside = np.flatnonzero((self.row >= 0) & (self.column < 0)).reshape(-1, _MARGIN).T
        return beside, np.flatnonzero((self.row < 0) & (self.column >= 0)).reshape(_MARGIN, -1)

    @cached_property
    def _vectors(self) -> list[tuple[Floats, Ints | None]]:
        """The core's costs and bounds, each with its places if some of them are random."""
        each = self._margins[1][:, self.linking :]
        return [(self.core.values[own], own if self.random[own].any() else None) for own in each]

    @cached_property
    def _matrices(self) -> list[tuple[sparse.csr_array, Ints | None]]:
        """The same for its links and its matrix."""
        found, rows = [], len(self.rows)
        for first, width in ((0, self.linking), (self.linking, self.integer.size)):
            column = self.column - first
            own = np.flatnonzero((self.row >= 0) & (column >= 0) & (column < width))
            starts = np.searchsorted(self.row[own], np.arange(rows + 1))
            matrix = sparse.csr_array((self.core.values[own], column[own], starts), (rows, width))
            found.append((matrix, own if self.random[own].any() else None))
        return found

    def mean(self) -> Scenario:
        """The scenario in which each number has its expected value, or its mean in a sample."""
        share = self.probabilities / np.repeat(self.totals, np.diff(self.sources))
        if self.drawn is not None:
            share = np.bincount(self.drawn.ravel(), minlength=share.size) / self.number
        share, size = np.repeat(share, np.diff(self.starts)), self.row.size
        rest = 1 - np.bincount(self.places, share, size)
        changed = np.bincount(self.places, share * np.where(share, self.changes.values, 0.0), size)
        values: Any = changed + rest * np.where(rest > 1e-9, self.core.values, 0.0)
        return self.built(values, "mean", float(self.totals.prod()))

    def tables(self, wanted: Bools) -> Iterator[tuple[Ints, Floats]]:
        """For each source, the wanted places that it changes, and each outcome's values there."""
        outcome = np.repeat(np.arange(self.probabilities.size), np.diff(self.starts))
        for first, end in zip(self.sources, self.sources[1:], strict=False):
            own = np.arange(self.starts[first], self.starts[end])
            own = own[wanted[self.places[own]]]
            places, column = np.unique(self.places[own], return_inverse=True)
            table = np.tile(self.core.values[places], (end - first, 1))
            table[outcome[own] - first, column] = self.changes.values[own]
            yield places, table

    def first_costs(self) -> Iterator[tuple[Ints, Floats]]:
        """`tables` for the objective's constant, at place 0, and the first stage's costs."""
        return self.tables(np.arange(self.row.size) <= self.linking)

    def extra_first_costs(self, first: Program, x: Floats) -> Floats | float:
        """How much more than expected the first stage x costs in each scenario."""
        terms, usual = np.append(1.0, x), np.append(first.offset, first.cost)
        if not self.random[: terms.size].any():
            return 0.0
        rise = np.hstack([(table - usual[at]) @ terms[at] for at, table in self.first_costs()])
        return np.hstack([rise[chosen].sum(axis=1) for chosen, _ in self.in_chunks()])

    def scaled(self, scaling: Scaling, cost_unit: float) -> "Scenarios":
        row = np.append(scaling.row, [1 / cost_unit, 1.0, 1.0])[self.row]
        column = np.append(scaling.column, np.ones(_MARGIN))[self.column]
        factor = np.where(np.isin(self.row, (LOWER, UPPER)), 1 / column, row * column)
        return replace(
            self,
            core=self.core._replace(values=self.core.values * factor),
            changes=self.changes._replace(values=self.changes.values * factor[self.places]),
        )

    def with_first_stage(
        self, first: Program, columns: Sequence[str], rows: Sequence[str], *, costs: bool = True
    ) -> "Scenarios":
        """Each with its own copy of the first stage, beside one unused linking column."""
        extra = Numbers.of(first)
        below = extra.keys >= key(0, SIDE)
        keys = np.append(self.core.keys, extra.keys[below] + len(self.rows) * _WIDTH)
        values = np.append(self.core.values, extra.values[below])
        values[self._margins[1][1:, : self.linking]] = first.lower, first.upper
        values[: self.linking + 1] *= costs
        changed = np.where(costs | (self.places > self.linking), self.changes.values, 0.0)

        def shifted(keys: Ints) -> Ints:
            return keys + (keys % _WIDTH >= _MARGIN)

        return replace(
            self,
            core=Numbers(shifted(keys), values).including(key(np.array([COST, LOWER, UPPER]), 0)),
            changes=Numbers(shifted(self.changes.keys), changed),
            linking=1,
            integer=np.append(first.integer, self.integer),
            columns=[*columns, *self.columns],
            rows=[*self.rows, *rows],
        )


def draw(chances: Floats, size: int, rng: np.random.Generator) -> Ints:
    """Outcomes with these chances, one from each of `size` equally likely intervals."""
    ends = np.cumsum(chances)
    levels = (rng.permutation(size) + rng.random(size)) / size * ends[-1]
    return np.minimum(np.searchsorted(ends, levels, side="right"), np.flatnonzero(chances)[-1])
