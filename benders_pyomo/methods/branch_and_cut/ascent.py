"""Lagrangian ascent on a core, with the reductions that its bound allows."""

from dataclasses import dataclass

import numpy as np

from ...kernels.ascent import ascend, penalties
from ...kernels.lists import CLOSED, OPEN
from ...problem.arrays import Floats, Ints
from .core import Core


@dataclass(eq=False)
class Ascent:
    """The volume algorithm's state. `mean_plan` approximates the LP's solution."""

    core: Core
    dual: Floats
    weight: Floats
    direction: Floats
    mean_plan: Floats
    step: float = 0.1
    bound: float = -np.inf
    reduced: Floats | None = None
    work: int = 0

    @classmethod
    def start(cls, core: Core, dual: Floats, weight: Floats) -> "Ascent":
        dual = np.clip(dual, core.lists.cheapest, core.lists.horizon)
        return cls(core, dual, weight, np.zeros(dual.size), np.zeros(core.sites.size))

    def climb(
        self, target: float, cutoff: float, iterations: int, memory: float, patience: int
    ) -> None:
        core = self.core
        value, self.reduced, self.step, work = ascend(
            *core.arrays, self.weight, self.dual, self.direction, self.mean_plan, memory,
            self.step, target - core.constant, cutoff - core.constant, iterations, patience,
        )  # fmt: skip
        self.bound, self.work = value + core.constant, self.work + work

    def decisions(self, cutoff: float) -> tuple[Ints, Floats]:
        """The state that the cutoff forces on each site, and what opening it adds to the bound."""
        assert self.reduced is not None
        opening, closing = penalties(self.reduced, self.core.fewest, self.core.most)
        room = cutoff - self.bound
        state = np.zeros(opening.size, np.int8)
        state[opening > room], state[closing > room] = CLOSED, OPEN
        return state, opening

    def restricted(self, state: Ints, opening: Floats, upper: float) -> "Ascent":
        """The same search on the core that these decisions leave."""
        core, clients, sites = self.core.restrict(state, self.dual, opening, upper - self.bound)
        return Ascent(
            core,
            np.minimum(self.dual[clients], core.lists.horizon),
            self.weight[clients],
            self.direction[clients],
            self.mean_plan[sites],
            self.step,
            self.bound,
            None if self.reduced is None else self.reduced[sites],
        )
