"""Kernels that list, search and filter the 0/1 plans that satisfy rows ``a @ z <= limit``."""

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.jit import kernel

FOUND, EXHAUSTED, PAUSED = 0, 1, 2

_BLOCK = 64


@kernel
def combination_sums(values: Floats, size: int, sums: Floats) -> None:
    """Fill `sums` with the sum of every `size` of the values, in lexicographic order."""
    chosen, partial = np.arange(size), np.zeros(size + 1)
    changed = 0
    for place in range(sums.size):
        for slot in range(changed, size):
            if slot > changed:
                chosen[slot] = chosen[slot - 1] + 1
            partial[slot + 1] = partial[slot] + values[chosen[slot]]
        sums[place] = partial[size]
        changed = size - 1
        while changed >= 0 and chosen[changed] == values.size - size + changed:
            changed -= 1
        if changed < 0:
            return
        chosen[changed] += 1


@kernel
def combinations_at(ranks: Ints, width: int, size: int) -> Bools:
    """A row for each rank: which of `width` values `combination_sums` takes at that place."""
    chosen, total = np.zeros((ranks.size, width), np.bool_), 1
    for taken in range(size):
        total = total * (width - taken) // (taken + 1)
    for row in range(ranks.size):
        rank, wanted, ways = ranks[row], size, total
        for value in range(width):
            with_value = ways * wanted // (width - value)
            if rank < with_value:
                chosen[row, value], wanted, ways = True, wanted - 1, with_value
            else:
                rank, ways = rank - with_value, ways - with_value
    return chosen


@kernel
def strike(alive: np.ndarray, outer: Floats, inner: Floats, limit: float) -> None:
    """Clear bit j of row i of `alive`, held in 64-bit words, where outer_i + inner_j > limit."""
    for row in range(outer.size):
        room = limit - outer[row]
        for word in range(alive.shape[1]):
            if alive[row, word]:
                sums, kept = inner[64 * word : 64 * word + 64], np.uint64(0)
                for bit in range(sums.size):
                    kept |= np.uint64(sums[bit] <= room) << np.uint64(bit)
                alive[row, word] &= kept


@kernel
def fill_room(values: Floats, limit: float, fewest: int, room: Floats) -> None:
    """room[i, k]: the largest sum of k open sites before site i with which the row can still hold.

    That is the limit minus the least that the later sites can add. A table with one column
    ignores how many sites are open.
    """
    width = room.shape[1]
    step = 1 if width > 1 else 0
    for count in range(width):
        room[values.size, count] = limit if count >= fewest * step else -np.inf
    for site in range(values.size - 1, -1, -1):
        for count in range(width):
            opened = room[site + 1, count + step] if count + step < width else -np.inf
            room[site, count] = max(room[site + 1, count], opened - values[site])


@kernel
def _broken_row(before: Floats, bit: int, column: Floats, sums: Floats, allowed: Floats) -> int:
    """Update the rows' sums, newest rows first. Returns the first violated row found, or -1."""
    for end in range(sums.size, 0, -_BLOCK):
        first, broken = max(0, end - _BLOCK), False
        for row in range(np.uint64(first), np.uint64(end)):  # unsigned: no wrap-around test
            sums[row] = before[row] + bit * column[row]
            broken |= sums[row] > allowed[row]
        if broken:
            for latest in range(end - 1, first - 1, -1):
                if sums[latest] > allowed[latest]:
                    return latest
    return -1


@kernel
def search_plans(
    columns: Floats,
    room: Floats,
    rows: int,
    fewest: int,
    most: int,
    first: Ints,
    cursor: Ints,
    found: Bools,
    nodes: int,
) -> tuple[int, int]:
    """Advance `cursor`, depth first, through the plans ``first ^ cursor`` that satisfy every row.

    `columns[i, r]` is site i's coefficient in row r, and `room[:, :, r]` is that row's table.
    The search stops once it has filled `found` with plans. If `found` has no rows, it only counts.
    Returns its state, and how many plans it met.

    A node is first tested against the two rows that last pruned a node at its level, and at its
    number of open sites. All rows are tested only when a site is opened or a plan is complete.
    """
    sites, most = cursor.size, max(most, -1)
    sums, counts = np.empty((most + 2, rows)), np.zeros(sites + 1, np.int64)
    by_count, by_level = np.zeros(most + 2, np.int64), np.zeros(sites, np.int64)
    sums[0] = 0.0
    level, met, tail = 0, 0, sites
    for _ in range(nodes + sites):
        bit = first[level] ^ cursor[level]
        count = counts[level + 1] = counts[level] + bit
        broken = count > most or count + sites - 1 - level < fewest
        if rows and not broken:
            place = min(count, room.shape[1] - 1)
            for row in (by_count[count - bit], by_level[level]):
                total = sums[count - bit, row] + bit * columns[level, row]
                broken |= total > room[level + 1, place, row]
            if not broken and (bit or level + 1 == sites):
                before, after = sums[count - bit], sums[count - bit + 1]
                row = _broken_row(before, bit, columns[level], after, room[level + 1, place])
                if row >= 0:
                    broken, by_count[count - bit], by_level[level] = True, row, row
        if not broken and level + 1 < sites:
            level += 1
            continue
        if not broken:
            for site in range(sites if len(found) else 0):
                found[met, site] = first[site] != cursor[site]
            met += 1
            if met == len(found):
                return FOUND, met
        cursor[level + 1 : tail] = 0
        tail = 0
        while level >= 0 and cursor[level] == 1:
            cursor[level] = 0
            level -= 1
        if level < 0:
            return EXHAUSTED, met
        cursor[level] = 1
    return PAUSED, met
