"""A subproblem's blocks in shards, the units of work for threads, processes or a cluster.

The division does not depend on the number of workers. A small subproblem is one shard, and gains
nothing from more of them.
"""

from collections.abc import Callable, Generator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ..protocol import FEASIBILITY, Cuts
from .block import Blocks, Solved
from .checked import CheckedAnswer, solve_blocks
from .solver import BlockSolver
from .workers import Call, Done, Host, Workers


class Shards:
    """Blocks, rows and columns are numbered through all the shards, in order.

    Attributes:
        row_names: Lists the names of the rows, on demand because that is slow.
        binary: Which linking variables are binary, if the cuts are to be strengthened with that.
    """

    def __init__(
        self,
        parts: Sequence[Blocks],
        row_names: Callable[[], list[str]],
        host: Host,
        binary: Bools | None = None,
        workers: Callable[[Sequence[BlockSolver], Host], Workers] = Workers,
    ) -> None:
        self.parts, self.row_names, self.host = parts, row_names, host
        self.solvers = [BlockSolver(part, binary, host.check) for part in parts]
        self.workers = workers(self.solvers, host)
        sizes = [(0, 0, 0), *((part.count, *part.program.matrix.shape) for part in parts)]
        self.first_block, self.first_row, self.first_column = np.cumsum(sizes, axis=0).T
        self.count = int(self.first_block[-1])

    def map(self, work: Callable[..., Done], calls: list[Call]) -> Generator[Done, None, None]:
        """The value of ``work(solver, *arguments)`` for each call, in order."""
        return self.workers.map(work, calls)

    def each(self, work: Callable[..., Done], *arguments: Sequence[Any]) -> list[Done]:
        """Do the work on every shard, with that shard's entry of each list of arguments."""
        return list(self.map(work, list(zip(range(len(self.parts)), *arguments, strict=True))))

    def close(self) -> None:
        self.workers.close()

    def solve(self, point: Floats, *, exact: bool, solutions: bool) -> CheckedAnswer:
        """Solve every block at a point. x and the duals are returned only with `solutions`."""
        count = len(self.parts)
        return self.joined(self.each(_solve, [point] * count, [exact] * count, [solutions] * count))

    def joined(self, answers: list[CheckedAnswer]) -> CheckedAnswer:
        if len(answers) == 1:
            return answers[0]
        vectors = zip(*(vars(answer.solved).values() for answer in answers), strict=True)
        return CheckedAnswer(
            Solved(*map(np.concatenate, vectors)),
            self.joined_cuts([answer.cuts for answer in answers]),
            np.concatenate([answer.values for answer in answers]),
            np.concatenate([answer.optimal for answer in answers]),
        )

    def joined_cuts(self, parts: list[Cuts]) -> Cuts:
        """Join the shards' cuts, one for each block, and number the blocks through all shards."""
        if len(parts) == 1:
            return parts[0]
        cuts = Cuts.join(*parts)
        block = np.where(cuts.block == FEASIBILITY, FEASIBILITY, np.arange(self.count))
        return replace(cuts, block=block)

    def by_rows(self, values: Floats) -> list[Floats]:
        """Each shard's part of a vector with one entry for each row."""
        return _divided(values, self.first_row)

    def divided(self, solved: Solved) -> list[Solved]:
        x, dual = _divided(solved.x, self.first_column), self.by_rows(solved.dual)
        return list(map(Solved, x, dual, _divided(solved.infeasible, self.first_block)))

    def place(self, block: int) -> tuple[int, int]:
        """A block's shard, and its number there."""
        shard = int(np.searchsorted(self.first_block, block, side="right")) - 1
        return shard, block - int(self.first_block[shard])

    def columns(self, block: int) -> slice:
        shard, own = self.place(block)
        return slice(*self.first_column[shard] + self.parts[shard].column_start[own : own + 2])

    @property
    def row_block(self) -> Ints:
        pairs = zip(self.parts, self.first_block, strict=False)
        return np.concatenate([part.row_block + first for part, first in pairs])


def _divided(values: np.ndarray, starts: Ints) -> list[np.ndarray]:
    return [values[start:end] for start, end in pairwise(starts)]


def _solve(solver: BlockSolver, point: Floats, exact: bool, solutions: bool) -> CheckedAnswer:
    answer = solve_blocks(solver.blocks, solver, point, exact)
    answer = replace(answer, cuts=solver.strengthened(answer.cuts, answer.solved))
    if solutions:
        return answer
    return replace(answer, solved=Solved(np.zeros(0), np.zeros(0), answer.solved.infeasible))
