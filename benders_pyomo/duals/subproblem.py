"""The protocol between a Benders method and its subproblem."""

from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from ..problem.arrays import Bools, Floats, Ints

FEASIBILITY = -1


@dataclass(frozen=True)
class Cuts:
    """Rows ``theta[block] >= constant + matrix @ z`` over the linking variables z.

    A row whose block is `FEASIBILITY` has 0 in the place of theta.
    """

    block: Ints
    constant: Floats
    matrix: sparse.csr_array

    def __len__(self) -> int:
        return self.block.size

    def at(self, point: Floats) -> Floats:
        """The right-hand sides at a point."""
        return self.constant + self.matrix @ point

    def select(self, rows: Bools | Ints) -> "Cuts":
        return Cuts(self.block[rows], self.constant[rows], self.matrix[rows])

    @staticmethod
    def join(*parts: "Cuts") -> "Cuts":
        return Cuts(
            np.concatenate([part.block for part in parts]),
            np.concatenate([part.constant for part in parts]),
            sparse.vstack([part.matrix for part in parts], format="csr"),
        )


@dataclass(frozen=True)
class Separation:
    """Each block's cost at a point, and one cut per block that is tight there.

    An infeasible block costs infinity, and its cut is a feasibility cut that the point breaks.
    An unbounded block costs minus infinity, and has no cut.
    """

    values: Floats
    cuts: Cuts


@dataclass
class Context:
    """What a dual rule may know about the search that calls it."""

    rng: np.random.Generator
    record: float = np.inf
    iteration: int = 0
    memory: dict[Any, Any] = field(default_factory=dict)


class Subproblem(Protocol):
    """The cost that remains once the linking variables are set, as a sum of convex blocks."""

    @property
    def floors(self) -> Floats:
        """A lower bound on each block's cost; minus infinity where none is known."""

    def separate(self, point: Floats, context: Context) -> Separation:
        """Solve the blocks at a point, which may be fractional, and cut with the rule's duals."""
