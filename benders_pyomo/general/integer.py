"""Blocks with integer columns: the integer L-shaped method (Laporte and Louveaux).

A plan first gets the cuts of the blocks' LPs. Only if those do not remove it does a method ask for
the blocks to be solved as MILPs (Angulo, Ahmed and Dey). A block with an integer LP solution is
skipped, and the MILPs stop once the plan cannot beat the incumbent.

Each block's cut is then lifted to its cost by ``rise * (1 - d)``, where d counts the block's own
master variables that differ from the plan. That is valid because those variables are binary.
"""

import math
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..core.arrays import Floats, Ints
from ..cuts.blocks.block import Solved
from ..cuts.blocks.checked import CheckedAnswer, solve_blocks
from ..cuts.blocks.solver import BlockSolver
from ..cuts.linear import LinearSubproblem
from ..cuts.protocol import Context, Separation
from ..cuts.reshaping import lifted, strengthen_coefficients
from ..solvers.highs.checked import CheckedMip, solve_checked_mip
from ..solvers.program import Program
from ..solvers.small import solve_small_mip

CloseGap = Callable[[Program, CheckedMip, float], CheckedMip]

_MILP_WORK, _LPS_PER_MILP = 5000, 10  # a MILP counts as this much work, plus so many of its LPs


class _Priced(NamedTuple):
    """A block's best known cost, a proven bound, and the entries of its x that are not 0."""

    value: float
    bound: float
    columns: Ints
    x: Floats

    @classmethod
    def of(cls, found: CheckedMip, links: int) -> "_Priced":
        x = np.zeros(0) if found.x is None else found.x[links:]
        return cls(found.value, found.bound - found.error, np.flatnonzero(x), x[x != 0])

    def is_within(self, accuracy: float) -> bool:
        """Whether the block is proven infeasible, or has a solution this near to its bound."""
        return self.bound == np.inf or self.value - self.bound <= min(accuracy, 1e300)


@dataclass(frozen=True)
class _Relaxed:
    """A plan, with what the blocks' LPs say about it."""

    plan: Floats
    answer: CheckedAnswer
    separation: Separation


class IntegerSubproblem:
    """A subproblem in which some blocks are MILPs.

    Attributes:
        close_gap: Solves a block to a given accuracy by branching on checked LPs. It is used
            where HiGHS's own bound is not accurate enough.
        linked: For each block, a 1 at each master variable that it depends on.
        known: The cache of block answers, by block and the values of those variables.
    """

    def __init__(self, linear: LinearSubproblem, close_gap: CloseGap) -> None:
        self.linear, self.shards, self.close_gap = linear, linear.shards, close_gap
        parts, master = self.shards.parts, linear.master
        linked = sparse.vstack([part.linked_by for part in parts], format="csr")
        self.linked = linked @ sparse.diags_array((master.lower < master.upper).astype(float))
        self.has_integers = np.concatenate([part.has_integers for part in parts])
        self.known: dict[tuple[int, bytes], _Priced] = {}
        self._last: _Relaxed | None = None

    @property
    def lower_bounds(self) -> Floats:
        return self.linear.lower_bounds

    def separate(self, point: Floats, context: Context, exact: bool = False) -> Separation:
        if not exact:
            plain = self.linear.rule is not None or (point == np.rint(point)).all()
            return (self.linear.separate if plain else self._with_links)(point, context)
        relaxed = self._relax(point, context)
        if relaxed.separation.feasible or relaxed.answer.solved.infeasible.any():
            return relaxed.separation
        return replace(relaxed.separation, finish=partial(self._finish, relaxed, context))

    def price(self, plan: Floats, context: Context, most: float, accuracy: float) -> Separation:
        """Solve the blocks so that their costs and their bounds differ by at most `accuracy`."""
        relaxed = self._relax(plan, context)
        if relaxed.answer.solved.infeasible.any():
            return relaxed.separation
        return self._finish(relaxed, context, most, accuracy / self.shards.count)

    def _with_links(self, point: Floats, context: Context) -> Separation:
        context.work += self.linear.work
        each = self.shards.each(_solve_fractional, [point] * len(self.shards.parts))
        answer = self.shards.joined([answer for answer, _ in each])
        found = self.linear.separation(point, answer, context)
        return replace(found, links=any(links for _, links in each))

    def _relax(self, plan: Floats, context: Context) -> _Relaxed:
        if self._last is None or not np.array_equal(self._last.plan, plan):
            context.work += self.linear.work
            answer = self.shards.solve(plan, exact=True, solutions=True)
            self._last = _Relaxed(plan + 0.0, answer, self.linear.separation(plan, answer, context))
        return self._last

    def _finish(
        self, relaxed: _Relaxed, context: Context, most: float, accuracy: float = np.inf
    ) -> Separation:
        plan, answer, tilted = relaxed.plan, relaxed.answer, self.linear.tilt @ relaxed.plan
        bounds, values, x = answer.cuts.at(plan), answer.values.copy(), answer.solved.x.copy()
        waiting = np.flatnonzero(~answer.optimal | (values - bounds > accuracy)).tolist()
        left, total = len(waiting), math.fsum(bounds - tilted)
        with closing(self._priced(plan, waiting, accuracy)) as each:
            while left and total <= most and total < np.inf:
                block, priced = next(each)
                context.work += _MILP_WORK + _LPS_PER_MILP * self.linear.work / self.shards.count
                left, total = left - 1, total + max(priced.bound - bounds[block], 0.0)
                values[block], bounds[block] = priced.value, max(bounds[block], priced.bound)
                own = x[self.shards.columns(block)]
                own[:] = 0.0
                own[priced.columns] = priced.x
        heights = np.where(self.has_integers, bounds - tilted, -np.inf)
        cuts = lifted(relaxed.separation.cuts, plan, heights, self.linked)
        cuts = strengthen_coefficients(cuts, self.lower_bounds, self.linear.master)
        bound = math.fsum(bounds - tilted)
        if total == np.inf:
            return Separation(bounds - tilted, cuts, bound, feasible=False)
        if left:
            finish = partial(self._finish, relaxed, context)
            return Separation(bounds - tilted, cuts, bound, feasible=False, finish=finish)
        exact = (bounds >= values).all()
        return Separation(values - tilted, cuts, None if exact else bound, service=x)

    def _priced(
        self, plan: Floats, blocks: list[int], accuracy: float
    ) -> Generator[tuple[int, _Priced], None, None]:
        """Yield each block's answer, cached ones first, since they may make the rest needless."""
        linked, known, shards = self.linked, self.known, self.shards
        keys = {
            block: (block, plan[linked.indices[slice(*linked.indptr[block : block + 2])]].tobytes())
            for block in blocks
        }
        new = []
        for block, key in keys.items():
            if key in known and known[key].is_within(accuracy):
                yield block, known[key]
            else:
                new.append(block)
        settings = plan, shards.host.seconds_left, accuracy < np.inf
        with closing(shards.map(_solve, [(*shards.place(k), *settings) for k in new])) as answers:
            for block, priced in zip(new, answers, strict=True):
                if not priced.is_within(accuracy):
                    priced = self._on_checked_lps(block, plan, priced, accuracy)
                known[keys[block]] = priced
                yield block, priced

    def _on_checked_lps(self, block: int, plan: Floats, start: _Priced, accuracy: float) -> _Priced:
        shard, own = self.shards.place(block)
        program, links = self.shards.parts[shard].alone(own, plan)
        x = np.append(program.lower[:links], np.zeros(program.cost.size - links))
        x[links + start.columns] = start.x
        found = CheckedMip(x, start.value) if start.value < np.inf else CheckedMip()
        return _Priced.of(self.close_gap(program, found, accuracy), links)


def _solve_fractional(solver: BlockSolver, point: Floats) -> tuple[CheckedAnswer, bool]:
    """The cuts and values with neither x nor duals, and whether the implied links gave them."""
    none, nothing = np.zeros(solver.blocks.count, bool), np.zeros(0)
    if (cuts := solver.cuts_with_links(point)) is not None:
        return CheckedAnswer(Solved(nothing, nothing, none), cuts, cuts.at(point), none), True
    found = solve_blocks(solver.blocks, solver, point, exact=False)
    cuts = solver.strengthened(found.cuts, found.solved)
    solved = Solved(nothing, nothing, found.solved.infeasible)
    return replace(found, solved=solved, cuts=cuts), False


def _solve(solver: BlockSolver, block: int, plan: Floats, seconds: float, fine: bool) -> _Priced:
    program, links = solver.blocks.alone(block, plan)
    found = solver.small and solve_small_mip(program)
    return _Priced.of(found or solve_checked_mip(program, solver.check, seconds, fine=fine), links)
