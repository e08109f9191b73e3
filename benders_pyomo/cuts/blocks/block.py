"""Independent blocks of a subproblem, and the cut that any row prices give."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ...core.arrays import Bools, Floats, Ints
from ...core.rounding import DATA_ERROR, inexact
from ...solvers.numerics.duality import dual_bound
from ...solvers.program import Entries, Program
from ..protocol import FEASIBILITY, Cuts

_NOISE = 1e-12
_VECTORS = ("cost", "lower", "upper", "integer", "row_lower", "row_upper")


@dataclass(frozen=True, kw_only=True)
class Blocks:
    """Minimise ``cost @ x`` with ``row_lower <= matrix @ x + links @ z <= row_upper``.

    Rows and columns are sorted by block, and every block has a column. A *dual* has one price per
    row: positive at the row's lower bound, and negative at its upper bound. Duals and cuts
    are those of the LP relaxation.
    """

    program: Program
    links: sparse.csr_array
    row_block: Ints
    column_block: Ints

    @classmethod
    def one(cls, program: Program, links: sparse.csr_array) -> "Blocks":
        """A single block. `links` may cover its leading rows only."""
        (rows, columns), links = program.matrix.shape, links.copy()
        links.resize((rows, links.shape[1]))
        row_block, column_block = np.zeros(rows, np.int64), np.zeros(columns, np.int64)
        return cls(program=program, links=links, row_block=row_block, column_block=column_block)

    @property
    def count(self) -> int:
        return int(self.column_block[-1]) + 1

    @cached_property
    def row_start(self) -> Ints:
        return np.searchsorted(self.row_block, np.arange(self.count + 1))

    @cached_property
    def column_start(self) -> Ints:
        return np.searchsorted(self.column_block, np.arange(self.count + 1))

    def sum_rows(self, values: Floats | Bools) -> Floats:
        """The total of each block's rows."""
        return np.bincount(self.row_block, values, self.count).astype(float)

    def sum_columns(self, values: Floats | Bools) -> Floats:
        """The total of each block's columns."""
        return np.add.reduceat(values, self.column_start[:-1], dtype=float)

    def part(self, first: int, end: int) -> "Blocks":
        """Some neighbouring blocks, numbered from 0."""
        if (first, end) == (0, self.count):
            return self
        rows, columns = (
            slice(*self.row_start[[first, end]]),
            slice(*self.column_start[[first, end]]),
        )
        return Blocks(
            program=self.program.part(rows, columns),
            links=self.links[rows],
            row_block=self.row_block[rows] - first,
            column_block=self.column_block[columns] - first,
        )

    def sharing(self, other: "Blocks") -> "Blocks":
        """These blocks, reusing the other's equal arrays to save memory, if the matrices match."""
        own, theirs = self.program, other.program
        if not same_matrix(own.matrix, theirs.matrix):
            return self
        differing: dict[str, Any] = {
            name: getattr(own, name)
            for name in _VECTORS
            if not np.array_equal(getattr(own, name), getattr(theirs, name))
        }
        twin = replace(other, program=replace(theirs, **differing))
        vars(twin.program)["entries"] = theirs.entries
        if not same_matrix(self.links, other.links):
            return replace(twin, links=self.links)
        vars(twin).update(_link_entries=other._link_entries, _all_entries=other._all_entries)
        return twin

    @cached_property
    def has_integers(self) -> Bools:
        """Which blocks have an integer column that is not fixed."""
        program = self.program
        return self.sum_columns(program.integer & (program.lower < program.upper)) > 0

    @property
    def linked_by(self) -> sparse.csr_array:
        """A row for each block, with a 1 at each linking variable that appears in its rows."""
        rows = np.arange(self.row_block.size)
        of_block = sparse.csr_array(
            (np.ones(rows.size), rows, self.row_start), (self.count, rows.size)
        )
        return (of_block @ self._link_entries.sizes > 0).astype(float)

    def alone(self, block: int, point: Floats) -> tuple[Program, int]:
        """One block's part of `linked`, and the number of linking columns that lead it."""
        rows = slice(*self.row_start[block : block + 2])
        own = np.arange(*self.column_start[block : block + 2])
        entries = slice(*self.links.indptr[[rows.start, rows.stop]])
        links = np.unique(self.links.indices[entries])
        program = self._linked.part(rows, np.append(links, point.size + own))
        program.lower[: links.size] = program.upper[: links.size] = point[links]
        return program, links.size

    def at(self, point: Floats) -> Program:
        """The LP with the linking variables set."""
        program, used = self.program, self.links @ point
        return replace(
            program, row_lower=program.row_lower - used, row_upper=program.row_upper - used
        )

    def reduced_costs(self, dual: Floats, infeasible: Bools) -> Floats:
        """``cost - dual @ matrix``. In an infeasible block the dual is a ray, and costs are 0."""
        cost = self.program.cost
        if infeasible.any():
            cost = np.where(infeasible[self.column_block], 0.0, cost)
        priced = dual @ self.program.matrix
        reduced = cost - priced
        reduced[np.abs(reduced) <= _NOISE * (np.abs(cost) + np.abs(priced))] = 0.0
        return reduced

    def cuts(self, solved: "Solved", point: Floats) -> Cuts:
        """Each block's Lagrangian bound, lowered by its rounding error.

        It is ``dual @ (row bounds - links @ z)`` plus the least of ``reduced costs @ x``. Its
        constant is minus infinity if the block's prices are not a feasible dual or ray.
        """
        cost = np.where(solved.infeasible[self.column_block], 0.0, self.program.cost)
        proof = dual_bound(self.program, solved.dual, solved.x, cost)
        dual, shape = proof.dual, (self.count, solved.dual.size)
        linked = np.abs(dual) * (self._link_entries.sizes @ np.abs(point))
        constant = self.sum_rows(proof.row_terms - DATA_ERROR / 2 * inexact(linked))
        prices = sparse.csr_array((-dual, np.arange(dual.size), self.row_start), shape=shape)
        block = np.where(solved.infeasible, FEASIBILITY, np.arange(self.count))
        return Cuts(block, constant + self.sum_columns(proof.column_terms), prices @ self.links)

    def linked(self, point: Floats) -> Program:
        """The LP with the linking variables as its leading columns, fixed at a point."""
        program = self.program
        return self._linked.bounded(
            np.append(point, program.lower), np.append(point, program.upper)
        )

    @cached_property
    def _linked(self) -> Program:
        program, none = self.program, np.zeros(self.links.shape[1])
        linked = replace(
            program,
            cost=np.append(none, program.cost),
            matrix=self._all_entries.matrix,
            lower=np.append(none, program.lower),
            upper=np.append(none, program.upper),
            integer=np.append(none > 0, program.integer),
        )
        vars(linked)["entries"] = self._all_entries
        return linked

    @cached_property
    def _all_entries(self) -> Entries:
        return Entries(sparse.hstack([self.links, self.program.matrix], format="csr"))

    @cached_property
    def _link_entries(self) -> Entries:
        return Entries(self.links)


@dataclass(frozen=True)
class Solved:
    """An optimal x and dual for each feasible block, and a dual ray for each infeasible one."""

    x: Floats
    dual: Floats
    infeasible: Bools


@dataclass(frozen=True, kw_only=True)
class LinearBlocks:
    """A subproblem's LP relaxation, in parts. Block k costs its LP's value less ``tilt[k] @ z``.

    `units` turns the linking variables into the user's units.
    """

    parts: Sequence[Blocks]
    tilt: sparse.csr_array
    units: Floats

    @classmethod
    def plain(cls, blocks: Blocks) -> "LinearBlocks":
        linking = blocks.links.shape[1]
        tilt = sparse.csr_array((blocks.count, linking))
        return cls(parts=[blocks], tilt=tilt, units=np.ones(linking))

    def merged(self, first: int, end: int) -> Blocks:
        """Some neighbouring blocks as one."""
        starts = np.cumsum([0, *(part.count for part in self.parts)])
        pieces = [
            part.part(max(first - start, 0), min(end - start, part.count))
            for part, start in zip(self.parts, starts, strict=False)
            if start < end and first < start + part.count
        ]
        together = joined(pieces)
        return Blocks.one(together.program, together.links)


def joined(parts: Sequence[Blocks]) -> Blocks:
    """The blocks of all the parts, numbered through."""
    programs = [part.program for part in parts]
    numbered = list(zip(parts, np.cumsum([0, *(part.count for part in parts)]), strict=False))
    return Blocks(
        program=Program(matrix=_diagonal([own.matrix for own in programs]), **_joined(programs)),
        links=sparse.vstack([part.links for part in parts], format="csr"),
        row_block=np.concatenate([part.row_block + first for part, first in numbered]),
        column_block=np.concatenate([part.column_block + first for part, first in numbered]),
    )


def same_matrix(first: sparse.csr_array, second: sparse.csr_array) -> bool:
    """Whether two matrices have the same entries, stored in the same order."""
    return first.shape == second.shape and all(
        np.array_equal(getattr(first, name), getattr(second, name))
        for name in ("indptr", "indices", "data")
    )


def runs(entries: Ints, size: float) -> list[tuple[int, int]]:
    """Split the blocks into ranges (first, end), each ending once it has `size` entries.

    `entries` is the cumulative count, from 0 to the total. Equal blocks give equal ranges.
    """
    found, first, count = [], 0, entries.size - 1
    while first < count:
        end = min(int(np.searchsorted(entries, entries[first] + size)), count)
        found.append((first, end))
        first = end
    return found


def stacked(master: Program, parts: Sequence[tuple[Program, sparse.csr_array]]) -> Program:
    """The full model: a master, and then each part with its links to the master."""
    programs = [master, *(program for program, _ in parts)]
    links = sparse.vstack([links for _, links in parts], format="csr")
    own = _diagonal([program.matrix for program in programs[1:]])
    matrix = sparse.block_array([[master.matrix, None], [links, own]], format="csr")
    return Program(matrix=matrix, offset=master.offset, **_joined(programs))


def _joined(programs: list[Program]) -> dict[str, Any]:
    return {name: np.concatenate([getattr(p, name) for p in programs]) for name in _VECTORS}


def _diagonal(matrices: list[sparse.csr_array]) -> sparse.csr_array:
    """As SciPy's `block_diag`, which takes several times longer for thousands of small ones."""
    rows, columns, entries = np.array([(*one.shape, one.nnz) for one in matrices]).T
    indices = np.concatenate([one.indices for one in matrices])
    ends = np.concatenate([one.indptr[1:] for one in matrices])
    indices = indices + np.repeat(columns.cumsum() - columns, entries)
    starts = np.append(0, ends + np.repeat(entries.cumsum() - entries, rows))
    values = np.concatenate([one.data for one in matrices])
    return sparse.csr_array((values, indices, starts), (rows.sum(), columns.sum()))
