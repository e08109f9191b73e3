"""The cutting-plane loop on a master's LP relaxation, with in-out stabilisation."""

from abc import ABC, abstractmethod
from typing import Generic, Protocol, TypeVar

import numpy as np

from ..core.arrays import Floats
from .run import Run


class _Solution(Protocol):
    @property
    def value(self) -> float:
        """The LP's objective, by which progress is measured."""

    @property
    def state(self) -> Floats:
        """The values of all the LP's columns, the thetas included."""


Solution = TypeVar("Solution", bound=_Solution)


class CutLoop(ABC, Generic[Solution]):
    """Solve the LP, separate, and repeat. A subclass supplies the LP and the cuts."""

    run: Run

    @abstractmethod
    def solve(self) -> Solution | None:
        """The LP's solution with the cuts so far; None ends the loop."""

    @abstractmethod
    def is_final(self, solution: Solution, stalled: int) -> bool:
        """Whether to stop at this solution, after `stalled` rounds in a row without progress."""

    @abstractmethod
    def point(self, solution: Solution) -> Floats:
        """The solution's values of the master's columns."""

    @abstractmethod
    def cut_at(self, point: Floats, solution: Solution) -> bool:
        """Separate at a point, add the cuts that the solution violates, and say if any were."""

    def cut_off(self, solution: Solution) -> bool:
        """Like `cut_at`, but separate at the solution itself."""
        return self.cut_at(self.point(solution), solution)

    def loop(self, centre: Floats | None, least_gain: float, patience: int) -> Solution | None:
        """Cut until nothing is violated or the solution is final, and return that solution.

        With a `centre`, separation is halfway between it and the solution, and the centre moves
        there (in-out stabilisation, Ben-Ameur and Neto). A round has stalled if it closes less
        than `least_gain` of the gap, and `patience` such rounds in a row end the stabilisation.
        """
        best, stalled, last = -np.inf, 0, np.zeros(0)
        while (solution := self.solve()) is not None:
            gain = solution.value - best if best > -np.inf else np.inf
            enough = least_gain * abs(self.run.gap_above(solution.value))
            best, stalled = max(best, solution.value), 0 if gain > enough else stalled + 1
            if stalled >= patience and centre is not None:
                centre, stalled = None, 0
            # The same solution again means that the last cuts were within the LP's tolerance.
            state = solution.state
            repeated, last = np.array_equal(state, last), state
            if self.is_final(solution, stalled) or (repeated and centre is None):
                break
            centre = None if centre is None or repeated else (centre + self.point(solution)) / 2
            if centre is not None and self.cut_at(centre, solution):
                continue
            if not self.cut_off(solution):
                break
        return solution
