"""A two-stage stochastic program as arrays, and the programs that derive from it."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.errors import InputError, TooLarge, counted
from ..cuts.blocks.block import stacked
from ..solvers.master import LazySequence, Named, master_of
from ..solvers.program import Program
from .pieces import Piece, Pieces
from .scenario_list import ScenarioList
from .scenarios import Scenarios
from .split import shard_size

_PROBABILITY_TOLERANCE = 2e-4  # three times 0.3333 passes, and three times 0.333 does not
# What a file's scenarios may come to if all are built: their number, their rows and columns, their
# entries, and the numbers that they cannot share. Beyond that, a few lines could fill the memory.
_MOST_BUILT = 100_000, 30_000_000, 200_000_000, 30_000_000


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TwoStage:
    """`first` is the minimised first stage, with the expected costs and constant of all scenarios.

    A second stage's variable or row is named ``SCENARIO.NAME``.

    Attributes:
        file: The file that describes the scenarios, if there is one.
    """

    name: str
    first: Program
    columns: Sequence[str]
    rows: Sequence[str]
    scenarios: Scenarios | ScenarioList
    maximize: bool = False
    notes: tuple[str, ...] = ()
    file: str = ""

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle from an earlier release has its scenarios in a plain list."""
        vars(self).update(state)
        if type(self.scenarios) is list:
            vars(self)["scenarios"] = ScenarioList(self.scenarios)

    def __repr__(self) -> str:
        return f"<two-stage program {self.name} with {self.counted}>"

    @property
    def count(self) -> int:
        return self.scenarios.number

    @property
    def counted(self) -> str:
        if self.count < 10**15:
            return counted(self.count, "scenario")
        return f"about 10^{math.log10(self.count):.0f} scenarios"

    @cached_property
    def most_built(self) -> float:
        """How many scenarios like these may be built at once."""
        own = self.scenarios
        if not self.file or not isinstance(own, Scenarios):
            return math.inf
        lines = len(own.rows) + len(own.columns)
        copied = own.size if own.random[(own.row >= 0) & (own.column >= own.linking)].any() else 1
        sizes = zip(_MOST_BUILT, (1, lines, own.size - len(own.columns), copied), strict=True)
        return max(1, min(most // max(1, size) for most, size in sizes))

    def check_count(self, most: float, what: str) -> None:
        if self.count > most:
            raise TooLarge(
                f"{self.file or self.name} describes {self.counted}, and at most {most:,} of this "
                f"size can be {what}. Estimate the optimum from samples, as with --samples 1000."
            )

    def extensive_form(self) -> Any:
        """All the scenarios as one Pyomo model, whose variables are ``x[NAME]``."""
        self.check_count(self.most_built, "held as one model")
        full_model = stacked(self.first, [scenario.weighted for scenario in self.scenarios])
        names = [variable.name for variable in self._named("columns")]
        return master_of(full_model, self.name, names, 0, maximizing=self.maximize).model

    def has_variable(self, name: str) -> bool:
        names, columns = self.scenarios.lines("columns")
        return name in self.columns or any(
            name.startswith(f"{owner}.") and name[len(owner) + 1 :] in own
            for owner, own in zip(names, columns, strict=True)
        )

    @property
    def first_stage(self) -> tuple[list[Named], list[Named]]:
        """Its variables and its constraints."""
        return list(map(Named, self.columns)), list(map(Named, self.rows))

    def described(self, x: Floats, later: Floats) -> dict[str, Any]:
        """A result's `first_stage` and `spread`, from the first stage and each scenario's cost."""
        costs = later + self.first.value(x) + self.scenarios.extra_first_costs(self.first, x)
        spread = _spread(-costs if self.maximize else costs, self.scenarios.chances())
        return {"first_stage": dict(zip(self.columns, x.tolist(), strict=True)), "spread": spread}

    def owners(self, columns: Ints) -> Ints:
        """The scenario of each of these columns of the extensive form; -1 is the first stage."""
        starts = np.cumsum([len(self.columns), *map(len, self.scenarios.lines("columns")[1])])
        return np.searchsorted(starts, columns, side="right") - 1

    def fixed(self, values: Floats) -> "TwoStage":
        """With the first stage held at these values."""
        return replace(self, first=self.first.bounded(values, values))

    def sample(self, size: int, rng: np.random.Generator) -> "TwoStage":
        return replace(self, scenarios=self.scenarios.sample(size, rng))

    def expected_value(self) -> "TwoStage | None":
        """With the mean as its only scenario; None if the scenarios differ in shape."""
        mean = self.scenarios.mean()
        return None if mean is None else replace(self, scenarios=ScenarioList([mean]))

    def wait_and_see(self) -> "TwoStage":
        """With the first stage decided in each scenario. Only the objective's constant stays."""
        unused = Program.of_binaries(np.zeros(0), self.first.offset).with_fixed_column(0.0)
        own = self.scenarios.with_first_stage(self.first, self.columns, self.rows)
        return replace(self, first=unused, columns=[""], rows=[], scenarios=own)

    def pieces(self) -> Pieces:
        self.check_count(self.most_built, "solved with these variables and options")
        size = self.scenarios.total_size
        return Pieces(self._pieces(size), size, self._named("columns"), self._named("rows"))

    def _pieces(self, size: int) -> Iterator[Piece]:
        """Yield the scenarios in groups of about one shard each."""
        count, first = len(self.scenarios), self.first
        step = math.ceil(shard_size(size) * count / max(1, size))
        for start in range(0, count, step):
            program = stacked(first, [s.weighted for s in self.scenarios[start : start + step]])
            yield Piece(program, np.arange(program.cost.size) < first.cost.size)
            first = self.first.part(slice(0), slice(None))

    def _named(self, lines: str) -> LazySequence:
        owners, later = self.scenarios.lines(lines)
        groups = [getattr(self, lines), *later]
        starts = [0, *accumulate(map(len, groups))]

        def item(place: int) -> Named:
            group = bisect_right(starts, place) - 1
            name = groups[group][place - starts[group]]
            return Named(f"{owners[group - 1]}.{name}" if group else name)

        return LazySequence(starts[-1], item)


def _spread(values: Floats, chances: Floats) -> dict[str, Any]:
    values, chances = values[chances > 0], chances[chances > 0]
    mean = float(np.average(values, weights=chances))
    percentiles = np.percentile(values, np.arange(101), weights=chances, method="inverted_cdf")
    deviation = math.sqrt(np.average((values - mean) ** 2, weights=chances))
    return {"mean": mean, "deviation": deviation, "percentiles": (percentiles + 0.0).tolist()}


def with_expected_costs(first: Program, scenarios: Scenarios) -> Program:
    """The first stage with the expected values of its costs and of the objective's constant."""
    values, total = scenarios.core.values[: scenarios.linking + 1].copy(), scenarios.totals.prod()
    each = np.split(scenarios.probabilities, scenarios.sources[1:-1])
    for chances, (places, table) in zip(each, scenarios.first_costs(), strict=True):
        values[places] = expected(table, chances * (total / math.fsum(chances)))
    return replace(first, cost=values[1:], offset=float(values[0]) + 0.0)


def check_probabilities(probabilities: Iterable[float], owner: str) -> list[str]:
    """Refuse them unless they add up to 1. If they only nearly do, there is a note."""
    total = math.fsum(probabilities)
    if not abs(total - 1) <= _PROBABILITY_TOLERANCE:
        raise InputError(f"the probabilities of {owner} add up to {total:.9g}, not to 1")
    nearly = f"The probabilities of {owner} add up to {total:.12g}, and are used as written."
    return [nearly] if abs(total - 1) > 1e-9 else []


def expected(values: Any, probabilities: Any) -> Any:
    """The weighted sum of numbers or of vectors. What all scenarios agree on stays as it is."""
    table = np.array(values, dtype=float)
    return np.where((table == table[0]).all(axis=0), table[0], np.dot(probabilities, table))
