"""Scenarios that differ in their variables or constraints, and so are each held whole."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..core.arrays import Floats
from ..cuts.blocks.block import stacked
from ..solvers.program import Program
from .scenarios import Scenario, draw


class ScenarioList(list[Scenario]):
    """It answers the same questions as `Scenarios`, whose methods describe them."""

    @property
    def number(self) -> int:
        return len(self)

    @property
    def total_size(self) -> int:
        return sum(one.size for one in self)

    def chances(self) -> Floats:
        return np.array([one.probability for one in self])

    def lines(self, lines: str) -> tuple[Sequence[str], list[Sequence[str]]]:
        return [one.name for one in self], [getattr(one, lines) for one in self]

    def extra_first_costs(self, first: Program, x: Floats) -> Floats:
        usual = first.value(x)
        return np.array(
            [0.0 if s.first_cost is None else s.offset + s.first_cost @ x - usual for s in self]
        )

    def sample(self, size: int, rng: np.random.Generator) -> "ScenarioList":
        chances = self.chances()
        times = np.bincount(draw(chances, size, rng), minlength=len(self)) * chances.sum() / size
        pairs = zip(self, times.tolist(), strict=True)
        return ScenarioList(replace(one, probability=p) for one, p in pairs if p)

    def mean(self) -> None:
        return None

    def with_first_stage(
        self, first: Program, columns: Sequence[str], rows: Sequence[str]
    ) -> "ScenarioList":
        def alone(one: Scenario) -> Scenario:
            own = first if one.first_cost is None else replace(first, cost=one.first_cost)
            program = replace(stacked(own, [(one.program, one.links)]), offset=0.0)
            return Scenario(
                name=one.name,
                probability=one.probability,
                program=program,
                links=sparse.csr_array((program.row_lower.size, 1)),
                columns=[*columns, *one.columns],
                rows=[*rows, *one.rows],
            )

        return ScenarioList(map(alone, self))
