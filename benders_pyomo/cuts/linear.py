"""Any LP as a subproblem: one cut for each of its blocks, from HiGHS's duals or rays."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..core.arrays import Bools, Floats
from ..core.timer import RULE
from ..solvers.program import Program
from .blocks.checked import CheckedAnswer
from .blocks.merged import MergedBlocks
from .blocks.optimal_duals import ShardedDuals
from .blocks.shards import Shards
from .linear_face import LinearFace, choose_linear
from .protocol import Context, Cuts, Separation
from .reshaping import strengthen_coefficients

_ENTRY_WORK = 1.0


@dataclass(frozen=True, kw_only=True)
class LinearSubproblem:
    """Block k costs its LP's value minus ``tilt[k] @ z``, a term that is in the master's costs.

    Attributes:
        rule: The dual rule, or None for HiGHS's own duals.
        row_units, plan_units: The factors that turn prices, and values of z, into the user's units.
        merged: The same blocks as fewer LPs, if they allow that and there is no rule.
    """

    shards: Shards
    rule: Callable[[LinearFace], Any] | None
    master: Program
    lower_bounds: Floats
    tilt: sparse.csr_array
    row_units: Floats | float = 1.0
    plan_units: Floats | float = 1.0
    merged: MergedBlocks | None = None

    @cached_property
    def work(self) -> float:
        """The work of solving every block once. It goes by size, wherever they are solved.

        Merged blocks count in full, since the direct solve would have to take them all.
        """
        parts = self.shards.parts
        return _ENTRY_WORK * sum(part.program.matrix.nnz + part.links.nnz for part in parts)

    def separate(self, point: Floats, context: Context, exact: bool = False) -> Separation:
        context.work += self.work
        answer = self.merged.solve(point, exact=exact) if self.merged else None
        if answer is None:
            answer = self.shards.solve(point, exact=exact, solutions=exact or self.rule is not None)
        return self.separation(point, answer, context)

    def separation(self, point: Floats, answer: CheckedAnswer, context: Context) -> Separation:
        """Turn the blocks' answer at a point into their values and the rule's cuts."""
        solved, cuts = answer.solved, self._cuts(point, answer, context)
        tilted = self.tilt @ point
        bound = proven_bound(answer.cuts.at(point), solved.infeasible, tilted)
        if self.tilt.nnz:
            feasible = sparse.diags_array(1.0 - solved.infeasible)
            cuts = Cuts(cuts.block, cuts.constant, cuts.matrix - feasible @ self.tilt)
        cuts = strengthen_coefficients(cuts, self.lower_bounds, self.master)
        return Separation(answer.values - tilted, cuts, bound, bool(answer.optimal.all()), solved.x)

    def _cuts(self, point: Floats, answer: CheckedAnswer, context: Context) -> Cuts:
        if self.rule is None or answer.solved.infeasible.all():
            return answer.cuts
        face = LinearFace(
            plan=point * self.plan_units,
            plan_lower=self.master.lower * self.plan_units,
            plan_upper=self.master.upper * self.plan_units,
            record=context.incumbent_value,
            iteration=context.iteration,
            rng=context.rng,
            memory=context.memory,
            _duals=ShardedDuals(self.shards, point, answer.solved),
            _row_units=self.row_units,
            _plan_units=self.plan_units,
        )
        with context.timer(RULE):
            return choose_linear(self.rule, face)


def proven_bound(heights: Floats, infeasible: Bools, less: Floats | float = 0.0) -> float:
    """What one cut for each block proves about their cost at a point, given the cuts' heights."""
    if infeasible.any():
        return np.inf if (heights[infeasible] > 0).any() else -np.inf
    return math.fsum(heights - less)
