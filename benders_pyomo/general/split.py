"""Splitting a model into a master and the independent blocks of a subproblem."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..core.arrays import Bools, Floats, Ints
from ..core.checkpoint import Check
from ..cuts.blocks.block import Blocks, runs, stacked
from ..solvers.master import LazySequence
from ..solvers.numerics.presolve import implied_bounds
from ..solvers.numerics.scaling import Scaling
from ..solvers.program import Program
from .pieces import NO_BOUND, Piece, Pieces

IDLE = -1

# A model is cut into about this many shards, with a number of nonzeros and columns in this range.
# Small shards spend their time in Python, and large ones leave a cluster's workers idle.
_SHARDS, _SHARD_SIZES = 16, (40_000, 200_000)


@dataclass(frozen=True, kw_only=True)
class Split:
    """The master's rows and columns come first, and then those of each shard in turn.

    Attributes:
        columns, rows: The place of each among the pieces' variables or constraints. A side that
            would be empty has one column that is fixed at 0, whose place is `IDLE`.
        scaling: What was applied to the user's numbers. The master and the shards are scaled.
    """

    master: Program
    shards: list[Blocks]
    pieces: Pieces
    columns: Ints
    rows: Ints
    scaling: Scaling

    @cached_property
    def full_model(self) -> Program:
        return stacked(self.master, [(shard.program, shard.links) for shard in self.shards])

    @cached_property
    def outline(self) -> Program:
        """The full model without its rows."""
        parts = [self.master, *(shard.program for shard in self.shards)]
        names = ("cost", "lower", "upper", "integer")
        columns: dict[str, Any] = {
            name: np.concatenate([getattr(p, name) for p in parts]) for name in names
        }
        return replace(Program.of_binaries(columns["cost"], self.master.offset), **columns)

    @property
    def variables(self) -> Sequence[Any]:
        """The user's variable behind each column; None for an idle one."""
        own, places = self.pieces.variables, self.columns
        return LazySequence(places.size, lambda k: None if places[k] == IDLE else own[places[k]])

    @property
    def constraints(self) -> Sequence[Any]:
        own, places = self.pieces.constraints, self.rows
        return LazySequence(places.size, lambda k: own[places[k]])


class _Part(NamedTuple):
    """A piece's rows of the master, and the place and scale of each of its rows and columns.

    The master's rows and columns come first.
    """

    master: Program
    columns: Ints
    rows: Ints
    scaling: Scaling


def shard_size(size: int) -> int:
    """The number of nonzeros and columns in one shard, for a model with `size` of them."""
    return int(np.clip(size / _SHARDS, *_SHARD_SIZES))


def split(pieces: Pieces, check: Check) -> Split:
    parts: list[_Part] = []
    shards: list[Blocks] = []
    columns = rows = 0
    for piece in pieces.each:
        check()
        linking = parts[0].master.cost.size if parts else 0
        units = parts[0].scaling.column[:linking] if parts else None
        part, blocks = _split_piece(piece, units, columns - linking, rows)
        for shard in _shards_of(blocks, shard_size(pieces.size)):
            shards.append(shard.sharing(shards[-1]) if shards else shard)
        parts.append(part)
        columns += piece.in_master.size - linking
        rows += piece.program.row_lower.size
    master = parts[0].master.with_rows_of([part.master for part in parts[1:]])
    left = master.cost.size

    def by_row(values: list[np.ndarray]) -> np.ndarray:
        ends = [np.split(v, [p.master.row_lower.size]) for v, p in zip(values, parts, strict=True)]
        return np.concatenate([*(top for top, _ in ends), *(rest for _, rest in ends)])

    def by_column(values: list[np.ndarray]) -> np.ndarray:
        return np.concatenate([values[0][:left], *(own[left:] for own in values)])

    scalings = [part.scaling for part in parts]
    return Split(
        master=master,
        shards=shards,
        pieces=pieces,
        columns=by_column([part.columns for part in parts]),
        rows=by_row([part.rows for part in parts]),
        scaling=Scaling(by_row([s.row for s in scalings]), by_column([s.column for s in scalings])),
    )


def _split_piece(
    piece: Piece, units: Floats | None, first_column: int, first_row: int
) -> tuple[_Part, Blocks]:
    """`units` are those of the master's columns, if an earlier piece has chosen them."""
    program, in_master = _tidy(piece.program), piece.in_master
    places = first_column + np.arange(in_master.size)
    for side in (True, False):
        if side not in in_master:
            program, in_master = program.with_fixed_column(0.0), np.append(in_master, side)
            places = np.append(places, IDLE)
    row_block, column_block = _find_blocks(program.matrix, in_master)
    rows, columns = np.argsort(row_block, kind="stable"), np.argsort(column_block, kind="stable")
    rows = rows[np.isfinite(program.row_lower[rows]) | np.isfinite(program.row_upper[rows])]
    left, top = int(in_master.sum()), int((row_block[rows] < 0).sum())
    written = program.part(rows, columns)
    scaling = Scaling.of(written) if units is None else scaling_beside(written, units)
    scaled = _with_implied_bounds(scaling.apply(written), left)
    blocks = Blocks(
        program=replace(scaled.part(slice(top, None), slice(left, None)), offset=0.0),
        links=scaled.matrix[top:, :left],
        row_block=row_block[rows[top:]],
        column_block=column_block[columns[left:]],
    )
    master = scaled.part(np.arange(top), np.arange(left))
    return _Part(master, places[columns], first_row + rows, scaling), blocks


def _with_implied_bounds(program: Program, left: int) -> Program:
    """Narrow the blocks' integer columns. Each one that is fixed makes the LPs' cuts stronger."""
    inner = program.integer & (np.arange(program.cost.size) >= left)
    if not inner.any():
        return program
    lower, upper = implied_bounds(program)
    inner &= (lower <= upper).all()
    return program.bounded(
        np.where(inner, lower, program.lower), np.where(inner, upper, program.upper)
    )


def scaling_beside(program: Program, units: Floats) -> Scaling:
    """A scaling that measures the leading columns in these units."""
    column = np.append(units, np.ones(program.cost.size - units.size))
    given = Scaling(np.ones(program.row_lower.size), column).apply(program)
    kept = program.integer | (np.arange(column.size) < units.size)
    found = Scaling.of(replace(given, integer=kept))
    return Scaling(found.row, column * found.column)


def _shards_of(blocks: Blocks, size: int) -> list[Blocks]:
    start = blocks.row_start
    entries = blocks.program.matrix.indptr[start] + blocks.links.indptr[start] + blocks.column_start
    even = entries[-1] / max(1, round(entries[-1] / size))
    return [blocks.part(first, end) for first, end in runs(entries, even)]


def _tidy(program: Program) -> Program:
    """Without explicit zeros, bounds that stand for infinity, or fractional bounds on integers."""
    names = ("row_lower", "row_upper", "lower", "upper")
    bounds = {name: getattr(program, name).copy() for name in names}
    for values in bounds.values():
        values[np.abs(values) >= NO_BOUND] *= np.inf
    integer, matrix = program.integer, program.matrix.copy()
    bounds["lower"][integer] = np.ceil(bounds["lower"][integer] - 1e-9) + 0.0
    bounds["upper"][integer] = np.floor(bounds["upper"][integer] + 1e-9)
    matrix.eliminate_zeros()
    return replace(program, matrix=matrix, **bounds)


def _find_blocks(matrix: sparse.csr_array, in_master: Bools) -> tuple[Ints, Ints]:
    """The block of each row and of each column; -1 is the master.

    Blocks are the connected parts of the graph that joins each row to its subproblem variables.
    """
    own = matrix[:, np.flatnonzero(~in_master)]
    rows, columns = own.shape
    edges = (own.data, own.indices, np.append(np.zeros(columns, own.indptr.dtype), own.indptr))
    graph = sparse.csr_array(edges, shape=(columns + rows, columns + rows))
    label = connected_components(graph, directed=False)[1]
    labels, block = np.unique(label[:columns], return_inverse=True)
    column_block = np.full(in_master.size, -1)
    column_block[~in_master] = block
    row_block = np.where(np.diff(own.indptr) > 0, np.searchsorted(labels, label[columns:]), -1)
    return row_block, column_block
