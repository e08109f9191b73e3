"""A two-stage stochastic program as arrays, which its scenarios share where they agree."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np
from scipy import sparse

from ..core.errors import InputError
from ..cuts.blocks.block import stacked
from ..solvers.master import LazySequence, Named, master_of
from ..solvers.program import Program
from .pieces import Piece, Pieces
from .split import shard_size

_PROBABILITY_TOLERANCE = 2e-4  # three times 0.3333 passes, and three times 0.333 does not


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A second stage. Its costs are minimised, and not yet weighted by its probability."""

    name: str
    probability: float
    program: Program
    links: sparse.csr_array
    columns: Sequence[str]
    rows: Sequence[str]

    @property
    def size(self) -> int:
        return self.program.matrix.nnz + self.links.nnz + self.program.cost.size

    @property
    def weighted(self) -> tuple[Program, sparse.csr_array]:
        return replace(self.program, cost=self.probability * self.program.cost), self.links


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TwoStage:
    """`first` is the minimised first stage, with the expected costs and constant of all scenarios.

    A second stage's variable or row is named ``SCENARIO.NAME``.
    """

    name: str
    first: Program
    columns: Sequence[str]
    rows: Sequence[str]
    scenarios: Sequence[Scenario]
    maximize: bool = False
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<two-stage program {self.name} with {len(self.scenarios):,} scenarios>"

    def extensive_form(self) -> Any:
        """All the scenarios as one Pyomo model, whose variables are ``x[NAME]``."""
        full_model = stacked(self.first, [scenario.weighted for scenario in self.scenarios])
        names = [variable.name for variable in self._named("columns")]
        return master_of(full_model, self.name, names, 0, maximizing=self.maximize).model

    def has_variable(self, name: str) -> bool:
        return name in self.columns or any(
            name.startswith(f"{s.name}.") and name[len(s.name) + 1 :] in s.columns
            for s in self.scenarios
        )

    def pieces(self) -> Pieces:
        return Pieces(self._pieces(), self._size, self._named("columns"), self._named("rows"))

    @cached_property
    def _size(self) -> int:
        return sum(scenario.size for scenario in self.scenarios)

    def _pieces(self) -> Iterator[Piece]:
        """Yield the scenarios in groups of about one shard each."""
        count, first = len(self.scenarios), self.first
        step = math.ceil(shard_size(self._size) * count / max(1, self._size))
        for start in range(0, count, step):
            program = stacked(first, [s.weighted for s in self.scenarios[start : start + step]])
            yield Piece(program, np.arange(program.cost.size) < first.cost.size)
            first = self.first.part(slice(0), slice(None))

    def _named(self, lines: str) -> LazySequence:
        groups = [getattr(owner, lines) for owner in (self, *self.scenarios)]
        starts = [0, *accumulate(map(len, groups))]

        def item(place: int) -> Named:
            group = bisect_right(starts, place) - 1
            name = groups[group][place - starts[group]]
            return Named(f"{self.scenarios[group - 1].name}.{name}" if group else name)

        return LazySequence(starts[-1], item)


def check_probabilities(probabilities: Iterable[float], owner: str) -> list[str]:
    """Refuse them unless they add up to 1. If they only nearly do, there is a note."""
    total = math.fsum(probabilities)
    if not abs(total - 1) <= _PROBABILITY_TOLERANCE:
        raise InputError(f"the probabilities of {owner} add up to {total:.9g}, not to 1")
    nearly = f"The probabilities of {owner} add up to {total:.12g}, and are used as written."
    return [nearly] if abs(total - 1) > 1e-9 else []


def expected(values: Sequence[Any], probabilities: Sequence[float]) -> Any:
    """The weighted sum of numbers or of vectors. What all scenarios agree on stays as it is."""
    table = np.array(values, dtype=float)
    return np.where((table == table[0]).all(axis=0), table[0], np.dot(probabilities, table))
