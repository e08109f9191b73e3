"""Lagrangian ascent on a reduced problem, with the reductions that its bound allows."""

from dataclasses import dataclass

import numpy as np

from ...kernels.ascent import ascend, penalties
from ...kernels.lists import CLOSED, OPEN
from ...problem.arrays import Floats, Ints
from .reduced import ReducedProblem
from .tuning import ROOT, Pace


@dataclass(eq=False)
class Ascent:
    """The volume algorithm's state. `mean_plan` approximates the LP's solution."""

    problem: ReducedProblem
    dual: Floats
    weight: Floats
    direction: Floats
    mean_plan: Floats
    step: float = ROOT.first_step
    bound: float = -np.inf
    reduced: Floats | None = None
    work: int = 0

    @classmethod
    def start(cls, problem: ReducedProblem, dual: Floats, weight: Floats) -> "Ascent":
        dual = np.clip(dual, problem.lists.cheapest, problem.lists.horizon)
        return cls(problem, dual, weight, np.zeros(dual.size), np.zeros(problem.sites.size))

    def climb(self, target: float, cutoff: float, iterations: int, pace: Pace) -> None:
        problem = self.problem
        value, self.reduced, self.step, work = ascend(
            *problem.arrays, self.weight, self.dual, self.direction, self.mean_plan, pace.memory,
            self.step, target - problem.constant, cutoff - problem.constant, iterations,
            pace.patience,
        )  # fmt: skip
        self.bound, self.work = value + problem.constant, self.work + work

    def decisions(self, cutoff: float) -> tuple[Ints, Floats]:
        """The state that the cutoff forces on each site, and what opening it adds to the bound."""
        assert self.reduced is not None
        opening, closing = penalties(self.reduced, self.problem.fewest, self.problem.most)
        room = cutoff - self.bound
        state = np.zeros(opening.size, np.int8)
        state[opening > room], state[closing > room] = CLOSED, OPEN
        return state, opening

    def restricted(self, state: Ints, opening: Floats, upper: float) -> "Ascent":
        """The same search on the problem that these decisions leave."""
        problem, clients, sites = self.problem.restrict(
            state, self.dual, opening, upper - self.bound
        )
        return Ascent(
            problem,
            np.minimum(self.dual[clients], problem.lists.horizon),
            self.weight[clients],
            self.direction[clients],
            self.mean_plan[sites],
            self.step,
            self.bound,
            None if self.reduced is None else self.reduced[sites],
        )
