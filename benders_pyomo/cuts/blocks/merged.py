"""Blocks that differ only in their costs, and have one solution that is optimal for them all.

Write each row as ``a @ x >= b``. If none has more than one positive entry, the entrywise minimum of
two solutions is a solution, so the least one is optimal for all costs >= 0 (Cottle and Veinott).
Longest paths, project schedules and Markov decision processes have such rows.

Equal blocks of that kind are merged into one LP with the sum of their costs. Its dual is a flow
from the columns with a cost through the rows, which is divided among the blocks in proportion to
what each puts in. Each block so keeps a cut of its own, which is proven from its own numbers.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Ints
from ...core.checkpoint import Check
from ...solvers.program import Program
from ..protocol import Cuts
from .block import Blocks, Solved, joined
from .checked import CheckedAnswer, solve_blocks
from .solver import BlockSolver

_FEWEST_MEMBERS = 3  # on average; with fewer, dividing the duals costs what merging saves
_GAP = 1e-11  # how much of the merged cut's height the blocks' cuts may lose together


def merged(parts: Sequence[Blocks], check: Check) -> "MergedBlocks | None":
    """None unless every block has a least solution, and many are equal but for their costs."""
    if not all(map(_has_least_solution, parts)):
        return None
    known: dict[tuple[bytes, ...], int] = {}
    distinct: list[Blocks] = []
    owners, most = [], sum(part.count for part in parts) / _FEWEST_MEMBERS
    for part in parts:
        check()
        for block in range(part.count):
            owners.append(known.setdefault(_constraints(part, block), len(known)))
            if len(known) > most:
                return None
            if len(known) > len(distinct):
                distinct.append(part.part(block, block + 1))
    cost = np.concatenate([part.program.cost for part in parts])
    return MergedBlocks(joined(distinct), np.array(owners), cost, check)


def _has_least_solution(blocks: Blocks) -> bool:
    program = blocks.program
    if program.integer.any() or (program.cost < 0).any():
        return False
    sides = (1, program.row_lower), (-1, program.row_upper)
    return not any(
        (np.isfinite(limit) & (program.entries.row_sums(sign * program.matrix.data > 0) > 1)).any()
        for sign, limit in sides
    )


def _constraints(blocks: Blocks, block: int) -> tuple[bytes, ...]:
    """All of a block's numbers but its costs."""
    program, (top, end) = blocks.program, blocks.row_start[block : block + 2]
    left, right = blocks.column_start[block : block + 2]
    arrays = [program.row_lower[top:end], program.row_upper[top:end]]
    arrays += [program.lower[left:right], program.upper[left:right]]
    for matrix, first in ((program.matrix, left), (blocks.links, 0)):
        starts = matrix.indptr[top : end + 1].astype(np.int64)
        entries = slice(starts[0], starts[-1])
        arrays += [np.diff(starts), matrix.indices[entries] - np.int64(first), matrix.data[entries]]
    return tuple(array.tobytes() for array in arrays)


class MergedBlocks:
    """Solves the merged blocks, and answers for the original ones.

    Attributes:
        owner: For each original block, the merged one that stands for it.
        rank: Its number among those with that owner.
        column: For each original column, the merged one.
        costs: A row of costs for each original block, over the merged columns.
    """

    def __init__(self, distinct: Blocks, owner: Ints, cost: Floats, check: Check) -> None:
        self.owner, first = owner, distinct.column_start[owner]
        widths = distinct.column_start[owner + 1] - first
        starts, order = np.append(0, widths.cumsum()), np.argsort(owner, kind="stable")
        self.column = np.arange(cost.size) + np.repeat(first - starts[:-1], widths)
        self.costs = sparse.csr_array((cost, self.column, starts), copy=True)
        self.costs.eliminate_zeros()
        self.rank = np.argsort(order) - np.searchsorted(owner[order], owner)
        total = replace(distinct.program, cost=self.costs.sum(axis=0))
        self.solver = BlockSolver(replace(distinct, program=total), None, check)

    def solve(
        self, point: Floats, *, exact: bool, blocks: Blocks | None = None
    ) -> CheckedAnswer | None:
        """The answer without duals, and with x only if `exact`. None if dividing loses accuracy.

        Args:
            blocks: The merged blocks with other limits, to solve in their place.
        """
        blocks = blocks or self.solver.blocks
        found = solve_blocks(blocks, self.solver, point, exact)
        solved, owner = found.solved, self.owner
        try:
            cuts = self._cuts(blocks, solved, point)
        except RuntimeError:  # the flow has a cycle that nothing feeds
            return None
        height = found.cuts.at(point)
        lost = height - np.bincount(owner, cuts.at(point))
        size = blocks.sum_columns(np.abs(blocks.program.cost * solved.x)) + self.solver.least_cost
        if not (solved.infeasible | (lost <= _GAP * size)).all():
            return None
        if (infeasible := solved.infeasible[owner]).any():
            rows = np.where(infeasible, owner.size + owner, np.arange(owner.size))
            cuts = Cuts.join(cuts, found.cuts).select(rows)
        values = np.where(infeasible, np.inf, self.costs @ solved.x)
        x = solved.x[self.column] if exact else np.zeros(0)
        return CheckedAnswer(Solved(x, np.zeros(0), infeasible), cuts, values, found.optimal[owner])

    def _cuts(self, blocks: Blocks, solved: Solved, point: Floats) -> Cuts:
        """Each original block's cut, from a relaxation that has only the rows which it prices."""
        program, count, width = blocks.program, self.owner.size, blocks.column_block.size
        member, row, dual = self._divided(blocks, solved)
        matrix, costs = program.matrix[row], self.costs.tocoo()
        keys = [
            np.repeat(member, np.diff(matrix.indptr)) * width + matrix.indices,
            costs.row.astype(np.int64) * width + costs.col,
            np.arange(count) * width + blocks.column_start[self.owner],  # every block needs one
        ]
        pairs, place = np.unique(np.concatenate(keys), return_inverse=True)
        column_block, column = np.divmod(pairs, width)
        entries = matrix.data, place[: matrix.nnz], matrix.indptr
        priced = Program(
            cost=np.bincount(place[matrix.nnz : -count], costs.data, pairs.size).astype(float),
            matrix=sparse.csr_array(entries, (row.size, pairs.size)),
            row_lower=program.row_lower[row],
            row_upper=program.row_upper[row],
            lower=program.lower[column],
            upper=program.upper[column],
            integer=program.integer[column],
        )
        links = blocks.links[row]
        own = Blocks(program=priced, links=links, row_block=member, column_block=column_block)
        return own.cuts(Solved(solved.x[column], dual, np.zeros(count, bool)), point)

    def _divided(self, blocks: Blocks, solved: Solved) -> tuple[Ints, Ints, Floats]:
        """The original block, the merged row and the value of each price that is not 0.

        A row supplies the column in which its priced entry is positive, and draws on its others.
        A block has the same share of all that supplies a column as it has of the demand there.
        """
        from scipy.sparse.linalg import splu

        dual = np.where(solved.infeasible[blocks.row_block], 0.0, solved.dual)
        rows = np.flatnonzero(dual)
        flow = sparse.csr_array(sparse.diags_array(dual[rows]) @ blocks.program.matrix[rows])
        supplying, supplied = (flow > 0).nonzero()
        rows, flow = rows[supplying], flow[supplying]
        heads, head = np.unique(supplied, return_inverse=True)
        if heads.size == 0:
            return rows, rows, np.zeros(0)
        by_head = sparse.csr_array((np.ones(rows.size), (np.arange(rows.size), head)))
        at_bound = np.maximum(blocks.reduced_costs(dual, solved.infeasible)[heads], 0.0)
        balance = flow[:, heads].T @ by_head + sparse.diags_array(at_bound)
        costs, demand = self.costs[:, heads].tocoo(), np.zeros((heads.size, self.rank.max() + 1))
        demand[costs.col, self.rank[costs.row]] = costs.data
        # With pivots on the diagonal nothing cancels, so a share of 0 comes out as exactly 0.
        share = splu(sparse.csc_array(balance), diag_pivot_thresh=0.0).solve(demand)[head]
        used, rank = np.nonzero(share)
        members = np.zeros((blocks.count, demand.shape[1]), np.int64)
        members[self.owner, self.rank] = np.arange(self.owner.size)
        member = members[blocks.row_block[rows[used]], rank]
        order = np.argsort(member, kind="stable")
        return member[order], rows[used][order], (dual[rows[used]] * share[used, rank])[order]
