"""The protocol between a Benders method and its subproblem."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from ..core.arrays import Bools, Floats, Ints
from ..core.checkpoint import Stop
from ..core.errors import BendersError, RuleError
from ..core.timer import Timer
from ..core.usercode import describe_failure
from .survivors import Survivors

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

    def excess(self, point: Floats, theta: Floats) -> Floats:
        """By how much a point, with these costs of the blocks, violates each cut."""
        return self.at(point) - np.append(theta, 0.0)[self.block]

    def summed_slopes(self) -> Floats:
        """The coefficients of the sum of the cuts."""
        matrix = self.matrix
        return np.bincount(matrix.indices, matrix.data, matrix.shape[1]).astype(float)

    def select(self, rows: Bools | Ints) -> "Cuts":
        return Cuts(self.block[rows], self.constant[rows], self.matrix[rows])

    def first_of_each_block(self) -> "Cuts":
        """Cuts that can be added up: one for each theta, and the first feasibility cut."""
        return self.select(np.unique(self.block, return_index=True)[1])

    @staticmethod
    def none(linking: int) -> "Cuts":
        return Cuts.of_lower_bounds(np.zeros(0), linking)

    @staticmethod
    def one(block: int, constant: float, slopes: Floats) -> "Cuts":
        return Cuts(np.array([block]), np.array([constant]), sparse.csr_array(slopes[None]))

    @staticmethod
    def of_lower_bounds(lower_bounds: Floats, linking: int) -> "Cuts":
        """The trivial cuts ``theta[block] >= lower_bounds[block]``."""
        return Cuts(
            np.arange(lower_bounds.size),
            lower_bounds,
            sparse.csr_array((lower_bounds.size, linking)),
        )

    @staticmethod
    def no_good(plan: Floats) -> "Cuts":
        """The feasibility cut that removes this 0/1 plan and no other."""
        return Cuts.one(FEASIBILITY, 1.0 - plan.sum(), 2.0 * plan - 1)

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

    An infeasible block costs infinity, and its cut is a feasibility cut that the point violates.

    Attributes:
        bound: A proven bound on the sum of the values; None if they are exact.
        feasible: Whether the values are those of a solution that is known to satisfy every row.
        service: That solution's values of the subproblem's variables, if they are to be kept.
        finish: Set if the values come from the relaxation of integer blocks. It solves the integer
            blocks, and stops early once they are known to cost more than its argument.
        idle: Whether nothing was solved, so that the cuts are only the blocks' lower bounds.
        links: Whether integer blocks were cut with their implied links, beyond their plain LPs.
    """

    values: Floats
    cuts: Cuts
    bound: float | None = None
    feasible: bool = True
    service: Floats | None = None
    finish: Callable[[float], "Separation"] | None = None
    idle: bool = False
    links: bool = False

    def cost(self, own: float) -> float:
        """The sum of the values, plus the master's own cost."""
        return np.inf if (self.values == np.inf).any() else math.fsum([own, *self.values.tolist()])

    def least(self, own: float) -> float:
        """A proven lower bound on `cost`."""
        return self.cost(own) if self.bound is None else own + self.bound


@dataclass
class Context:
    """What a rule may know about the search that calls it. `memory` is the rule's own.

    `work` is the search's counted work, in units that each take roughly a microsecond.
    """

    rng: np.random.Generator
    incumbent_value: float = np.inf
    iteration: int = 0
    memory: dict[Any, Any] = field(default_factory=dict)
    survivors: Survivors = field(default_factory=Survivors)
    timer: Timer = field(default_factory=Timer)
    work: float = 0.0


class Subproblem(Protocol):
    """The cost that remains once the linking variables are set, as a sum of blocks."""

    @property
    def lower_bounds(self) -> Floats:
        """A finite lower bound on each block's cost."""

    def separate(self, point: Floats, context: Context, exact: bool = False) -> Separation:
        """Solve the blocks at a point, which may be fractional, and cut with the rule's duals.

        Every cut is valid. `exact` is set if the point may become the incumbent.
        """


def rule_name(rule: Callable[..., Any]) -> str:
    """A rule's `label` if it has one, or else the name of the function."""
    return str(getattr(rule, "label", getattr(rule, "__name__", type(rule).__name__)))


def ask(rule: Callable[..., Any], *arguments: object) -> Any:
    """Call a rule, turning whatever it raises into an error that names it."""
    try:
        return rule(*arguments)
    except (BendersError, Stop):
        raise
    except Exception as error:
        kind = "dual rule" if len(arguments) == 1 else "cut rule"
        raise RuleError(f"{kind} {rule_name(rule)!r} failed: {describe_failure(error)}") from error


def as_vector(values: Any, size: int, name: str, entry: str) -> Floats:
    """What a rule gave, as `size` finite numbers."""
    try:
        vector = np.array(values, dtype=float)
    except (TypeError, ValueError):
        vector = np.array(np.nan)
    if vector.shape != (size,) or not np.isfinite(vector).all():
        got = f"shape {vector.shape}" if vector.ndim else repr(values)[:40]
        raise RuleError(f"{name} must be {size} finite numbers, one per {entry}; got {got}")
    return vector
