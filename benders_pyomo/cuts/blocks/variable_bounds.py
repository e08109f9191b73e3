"""Implied links: what a row such as ``load <= capacity * z``, with z binary, says of each column.

If z = 0 forces a column x <= v to 0, then ``x <= v z`` holds at every plan. LP blocks get these
links as rows, which cost little as HiGHS takes them as bounds.

Integer blocks would be slower with more rows, so their cuts get the links' strength afterwards.
Fix the other rows' prices. Such a row and its columns are then a continuous knapsack, whose best
price differs for z = 0 and z = 1. Rows without a common column can each take either price, so the
line through a row's two bounds is valid at every plan, and nowhere below the LP's own line.

That holds for any prices. At a fractional z, the best come from an LP with the links as bounds,
even if an overflow column makes those invalid, as long as it is too expensive to use.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ...core.arrays import Bools, Floats, Ints
from ...core.rounding import DATA_ERROR
from ...solvers.numerics.duality import dual_bound, lowest_terms
from ...solvers.numerics.presolve import implied_bounds
from ...solvers.program import Program
from ..protocol import Cuts
from .block import Blocks, Solved

_INSIDE = 1e-12  # how far a price stays from where an unbounded column would pay to grow
_WORTHWHILE = 0.999  # a link must lower a column's bound to this part of what the LP implies


def with_implied_links(blocks: Blocks, binary: Bools) -> Blocks:
    """The blocks with the links that their LPs do not imply already, after each block's rows.

    A row gives links if its one linking variable is binary, and if at z = 0 its terms are all at
    least 0 and must add up to at most 0. So a row with a constant or an overflow column gives none.
    """
    program, links = blocks.program, blocks.links
    row, column = program.entries.row, program.matrix.indices
    fit, shift = _has_one_binary(blocks, binary), links @ np.ones(binary.size)
    sign = -np.sign(shift)  # which writes the row as terms <= capacity * z
    load = sign[row] * program.matrix.data
    fit &= np.where(sign > 0, program.row_upper, program.row_lower) == 0
    fit &= program.entries.row_sums((load <= 0) | (program.lower[column] < 0)) == 0
    if not (own := fit[row]).any():
        return blocks
    row, column = row[own], column[own]
    z, most = links.indices[links.indptr[row]], np.abs(shift[row]) / load[own]
    upper = program.upper
    if np.isinf(upper[column]).any():
        unlinked = program.part(np.flatnonzero(np.diff(links.indptr) == 0), slice(None))
        upper = implied_bounds(unlinked)[1]
    pairs, pair = np.unique(column.astype(np.int64) * binary.size + z, return_inverse=True)
    np.minimum.at(known := np.full(pairs.size, np.inf), pair, most)
    column, z = np.divmod(pairs, binary.size)
    new = (upper[column] > 0) & (upper[column] < _WORTHWHILE * known)
    if not new.any():
        return blocks
    column, z, each = column[new], z[new], np.arange(np.count_nonzero(new) + 1)
    rows = sparse.csr_array((np.ones(z.size), column, each), (z.size, upper.size))
    added = sparse.csr_array((-upper[column], z, each), (z.size, binary.size))
    row_block = np.append(blocks.row_block, blocks.column_block[column])
    order = np.argsort(row_block, kind="stable")
    longer = program.with_rows(rows, np.full(z.size, -np.inf), np.zeros(z.size))
    return replace(
        blocks,
        program=longer.part(order, slice(None)),
        links=sparse.vstack([links, added], format="csr")[order],
        row_block=row_block[order],
    )


class VariableBounds:
    """The knapsacks of some blocks. Each has its row's entries as items, and the row's slack.

    As a knapsack's price rises past an item's cost per unit, the item's term in the row goes from
    its least to its most. The best price is the one at which the terms first add up to 0.
    """

    def __init__(self, blocks: Blocks, binary: Bools) -> None:
        self.blocks, program = blocks, blocks.program
        self.rows = rows = _variable_bound_rows(blocks, binary)
        links = blocks.links[rows]
        self.linking, self.shift = links.indices, links.data
        slack = -sparse.eye_array(rows.size)
        items = sparse.hstack([program.matrix[rows], slack], format="csr")
        free = np.append(program.lower < program.upper, np.ones(rows.size, bool))
        items.data *= free[items.indices]  # the others are held at 0
        items.eliminate_zeros()
        self.start, self.column, self.entry = items.indptr, items.indices, items.data
        self.knapsack = np.repeat(np.arange(rows.size), np.diff(items.indptr))
        self.lower = np.append(program.lower, program.row_lower[rows])[self.column]
        self.upper = np.append(program.upper, program.row_upper[rows])[self.column]
        least, most = np.sort([self.entry * self.lower, self.entry * self.upper], axis=0)
        self.no_least, self.no_most = np.flatnonzero(least < -1e300), np.flatnonzero(most > 1e300)
        self.weight = np.where(np.isfinite(most - least), most - least, 0.0)
        resting = np.where(np.isfinite(least), least, np.where(np.isfinite(most), most, 0.0))
        self.resting = np.bincount(self.knapsack, resting, rows.size)

    def with_links(self, point: Floats) -> Program | None:
        """The LP at a point, with ``x <= v z`` for each bounded load x; None if there are none."""
        program, row, shift = self.blocks.at(point), self.rows, self.shift
        own = self.blocks.program
        capacity = np.where(shift < 0, own.row_upper[row], own.row_lower[row]) == 0
        load = capacity[self.knapsack] & (self.entry * shift[self.knapsack] < 0)
        load &= (self.lower == 0) & (self.upper < np.inf) & (self.column < own.cost.size)
        upper = own.upper.copy()
        upper[self.column[load]] *= np.clip(point[self.linking[self.knapsack[load]]], 0, 1)
        return program.bounded(own.lower, upper) if load.any() else None

    def strengthened(self, cuts: Cuts, solved: Solved) -> Cuts:
        """The cuts of these duals, with what each knapsack gains at z = 0 and at z = 1."""
        blocks, rows, program = self.blocks, self.rows, self.blocks.program
        if rows.size == 0:
            return cuts
        proof = dual_bound(program, solved.dual, solved.x)
        own, sizes = proof.dual[rows], program.entries.transposed[1] @ np.abs(proof.dual)
        cost = np.append(proof.reduced_cost, own)[self.column] + own[self.knapsack] * self.entry
        terms = np.append(np.abs(program.cost) + sizes, np.zeros(rows.size))[self.column]
        old = np.append(proof.column_terms, proof.row_terms[rows])[self.column]
        before, size = self._sums(old), self._sums(np.abs(old)) + np.abs(own * self.shift)
        usable = ~solved.infeasible[blocks.row_block[rows]] & np.isfinite(before)
        gains = []
        for z, price in enumerate(self._best_prices(cost, terms)):
            new = self._least_terms(cost, terms, price)
            with np.errstate(invalid="ignore"):
                gain = self._sums(new) - before - z * (price - own) * self.shift
                error = (
                    4 * DATA_ERROR * (size + self._sums(np.abs(new)) + np.abs(price * self.shift))
                )
                gains.append(np.where(usable & (gain > 2 * error), gain - error, 0.0))
        block, (closed, opened) = blocks.row_block[rows], gains
        slopes = sparse.csr_array((opened - closed, (block, self.linking)), cuts.matrix.shape)
        raised = np.bincount(block, closed, blocks.count)
        constant = (
            cuts.constant + raised - DATA_ERROR * (raised + (raised > 0) * np.abs(cuts.constant))
        )
        return Cuts(cuts.block, constant, cuts.matrix + slopes)

    def _best_prices(self, cost: Floats, terms: Floats) -> list[Floats]:
        """For z = 0 and z = 1. They need not be exact, since any price gives a valid bound."""
        ratio, inside = cost / self.entry, _INSIDE * terms / np.abs(self.entry)
        order = np.argsort(ratio)
        order = order[np.argsort(self.knapsack[order].astype(self._small), kind="stable")]
        filled = np.append(0.0, np.cumsum(self.weight[order]))
        lowest, highest = np.full((2, self.rows.size), [[-np.inf], [np.inf]])
        np.maximum.at(lowest, self.knapsack[self.no_least], (ratio + inside)[self.no_least])
        np.minimum.at(highest, self.knapsack[self.no_most], (ratio - inside)[self.no_most])
        first, last, prices = self.start[:-1], self.start[1:] - 1, []
        for z in (0, 1):
            full = np.searchsorted(filled, filled[first] - self.resting - z * self.shift) - 1
            prices.append(np.clip(ratio[order[np.clip(full, first, last)]], lowest, highest))
        return prices

    @property
    def _small(self) -> type:
        """A type for the knapsacks' numbers. NumPy sorts 16 bits by radix, several times faster."""
        return np.uint16 if self.rows.size < 2**16 else np.int64

    def _least_terms(self, cost: Floats, terms: Floats, price: Floats) -> Floats:
        """Each item's least term at these prices, whichever way its reduced cost was rounded."""
        paid = price[self.knapsack] * self.entry
        reduced, error = cost - paid, 4 * DATA_ERROR * (terms + np.abs(paid))
        ends = (lowest_terms(reduced + off, self.lower, self.upper) for off in (-error, error))
        return np.minimum(*ends)

    def _sums(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.start[:-1])


def _variable_bound_rows(blocks: Blocks, binary: Bools) -> Ints:
    """Rows with one linking variable, which is binary, no constant term, and no common column."""
    program = blocks.program
    entries, columns = program.entries, program.matrix.indices
    fit = _has_one_binary(blocks, binary)
    fit &= entries.row_sums(((program.lower == program.upper) & (program.lower != 0))[columns]) == 0
    owner, own = np.full(program.cost.size, fit.size), fit[entries.row]
    np.minimum.at(owner, columns[own], entries.row[own])
    return np.flatnonzero(fit & (entries.row_sums(owner[columns] != entries.row) == 0))


def _has_one_binary(blocks: Blocks, binary: Bools) -> Bools:
    return (np.diff(blocks.links.indptr) == 1) & (abs(blocks.links) @ ~binary == 0)
