"""The optimal duals of a general LP subproblem, as a dual rule sees them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Floats, Ints
from ..core.errors import RuleError
from .protocol import Cuts, as_vector, ask, rule_name

if TYPE_CHECKING:
    from .blocks.optimal_duals import ShardedDuals

_WRONG = 1e-6  # a smaller fault is rounding error, and its block keeps the solver's dual
_BOX_NAMES = ("low", "high", "neighbours", "instance")


def no_box(rule: str) -> RuleError:
    return RuleError(
        f"{rule} needs the box of optimal duals (face.low, face.high), which a general LP "
        "subproblem lacks. Use solver, pareto, interior, a cut rule such as closest, or a "
        "function that calls face.maximize(direction) or face.towards(core)."
    )


@dataclass(frozen=True, kw_only=True)
class LinearFace:
    """The optimal duals of a general LP subproblem. A dual has one price for each of `rows`.

    The face is a polyhedron, not a box, so a rule picks a point with `maximize`, `towards` or
    `interior`. Any average of such points is optimal too.

    Costs are minimised, so a price is positive at a row's lower bound and negative at its upper.
    A block that is infeasible at `plan` has no optimal dual, and its prices are ignored.

    Attributes:
        plan: The values of the master variables that are being cut off. They may be fractional.
        plan_lower: The lower bounds of the master variables.
        plan_upper: Their upper bounds.
        record: The incumbent value: the cost of the best solution so far, or infinity.
        iteration: How many duals were chosen before this one.
        rng: The run's seeded random generator.
        memory: A dictionary in which a rule can keep state between calls. It is empty at the start
            of a run, and only rules write to it.
    """

    plan: Floats
    plan_lower: Floats
    plan_upper: Floats
    record: float
    iteration: int
    rng: np.random.Generator
    memory: dict[Any, Any]
    _duals: "ShardedDuals" = field(repr=False)
    _row_units: Floats | float = field(repr=False)
    _plan_units: Floats | float = field(repr=False)

    @property
    def solver_duals(self) -> Floats:
        """The dual that HiGHS returned."""
        return self._duals.solvers_own * self._row_units

    @property
    def rows(self) -> list[str]:
        """The names of the subproblem's constraints."""
        return self._duals.shards.row_names()

    @property
    def block(self) -> Ints:
        """For each of `rows`, the number of the independent block that it belongs to."""
        return self._duals.shards.row_block

    def maximize(self, direction: ArrayLike) -> Floats:
        """The optimal dual with the largest ``direction @ dual``.

        A block in which the maximum is unbounded keeps the solver's dual.

        Args:
            direction: One number for each of `rows`.
        """
        direction = self._per_row(direction, "the direction") * self._row_units
        return self._duals.maximize(direction) * self._row_units

    def towards(self, core: ArrayLike) -> Floats:
        """The optimal dual whose cut is highest at a core point (Magnanti and Wong).

        Args:
            core: One value for each master variable.
        """
        core = as_vector(core, self.plan.size, "the core point", "master variable")
        step = (self.plan - core) / self._plan_units
        away = np.concatenate([part.links @ step for part in self._duals.shards.parts])
        return self._duals.maximize(away) * self._row_units

    def interior(self) -> Floats:
        """A dual in the relative interior of the face, as far as possible from its boundary."""
        return self._duals.interior() * self._row_units

    def coefficients(self, dual: ArrayLike) -> Floats:
        """The vector a of the summed cut ``subproblem cost >= constant + a @ z``.

        Args:
            dual: One price for each of `rows`.
        """
        dual = self._per_row(dual, "the dual") / self._row_units
        shards = self._duals.shards
        pairs = zip(shards.by_rows(dual), shards.parts, strict=True)
        return -np.sum([prices @ part.links for prices, part in pairs], axis=0) / self._plan_units

    def _per_row(self, values: Any, name: str) -> Floats:
        return as_vector(values, self._duals.size, name, "row in face.rows")

    if not TYPE_CHECKING:  # or a type checker would accept any attribute

        def __getattr__(self, name: str) -> NoReturn:
            if name in _BOX_NAMES:
                raise no_box(f"a dual rule that reads face.{name}")
            raise AttributeError(f"the face has no attribute {name!r}")


def choose_linear(rule: Callable[..., Any], face: LinearFace) -> Cuts:
    """The cuts of the rule's dual, which is checked for feasibility and optimality."""
    shards, name = face._duals.shards, f"dual rule {rule_name(rule)!r}"
    given = face._per_row(ask(rule, face), f"the answer of {name}")
    verdicts = face._duals.verdicts(given / face._row_units)
    for shard, verdict in enumerate(verdicts):
        first, blocks = shards.first_block[shard], shards.parts[shard]
        if verdict.breach > _WRONG:
            if (column := verdict.line - blocks.row_block.size) < 0:
                row = shards.first_row[shard] + verdict.line
                fault = f"the price of {face.rows[row]} is {given[row]:.6g}"
            else:
                block = first + blocks.column_block[column]
                fault = f"a reduced cost in block {block} is {verdict.price:.6g}"
            raise RuleError(
                f"{name} gave an infeasible dual: {fault}, of the wrong sign. "
                "Try face.maximize(direction), or an average of its answers."
            )
        if verdict.missed > _WRONG:
            raise RuleError(
                f"{name} gave a dual that is not optimal: it bounds block {first + verdict.block} "
                f"by {verdict.bound:.12g}, but the block costs {verdict.cost:.12g}. "
                "Try face.maximize(direction)."
            )
    return shards.joined_cuts([verdict.cuts for verdict in verdicts])
