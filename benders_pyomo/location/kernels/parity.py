"""Finding the sums of rows that give violated {0, 1/2}-cuts, by Gaussian elimination modulo 2.

The rows and the sums that they stand for are sets of bits. The method is that of Koster, Zymolka
and Kutschka.
"""

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.jit import int64, kernel, lowest_bit

_SLACK_WEIGHT = 4.0  # in the choice of a pivot, since later steps cancel columns but seldom slack
_MOST_SLACK, _MOST_WEIGHT = 0.6, 2.5  # a sum with more is given up
_MEMBERS_PER_ROW = 20  # limits the size of the result


@kernel
def _weight_of(bits: Ints, weight: Floats) -> float:
    total = 0.0
    for word in range(bits.size):
        left = bits[word]
        while left:
            total, left = total + weight[64 * word + lowest_bit(left)], left & (left - 1)
    return total


@kernel
def odd_sums(
    start: Ints,
    column: Ints,
    row_slack: Floats,
    row_odd: Bools,
    weight: Floats,
    order: Ints,
    most: float,
) -> tuple[Ints, Ints, Floats]:
    """Sums of rows with an odd limit, whose slacks and odd columns weigh less than `most`.

    A row lists its odd columns, which are eliminated in this `order`. Returns where each sum
    starts, its rows, and its weight.
    """
    count, odd, slack = row_slack.size, row_odd.copy(), row_slack.copy()
    bits = np.zeros((count, weight.size // 64 + 1), np.int64)
    holders = np.zeros((weight.size, count // 64 + 1), np.int64)  # the same bits, by column
    summed = np.zeros((count, count // 64 + 1), np.int64)
    rest, alive = np.zeros(count), np.ones(count, np.bool_)
    for row in range(count):
        summed[row, row >> 6] = 1 << (row & 63)
        for entry in range(start[row], start[row + 1]):
            own = int64(column[entry])
            bits[row, own >> 6] |= 1 << (own & 63)
            holders[own, row >> 6] |= 1 << (row & 63)
            rest[row] += weight[own]
    first, members, found = [0], [0 for _ in range(0)], np.empty(count, np.int64)
    totals = [0.0 for _ in range(0)]
    for own in order:
        holding, pivot, least = 0, -1, np.inf
        for word in range(holders.shape[1]):
            left = holders[own, word]
            while left:
                row, left = 64 * word + lowest_bit(left), left & (left - 1)
                if alive[row]:
                    found[holding], holding = row, holding + 1
                    score = _SLACK_WEIGHT * slack[row] + rest[row]
                    pivot, least = (row, score) if score < least else (pivot, least)
        for row in found[:holding]:
            if row == pivot:
                continue
            for word in range(summed.shape[1]):
                summed[row, word] ^= summed[pivot, word]
            if slack[pivot]:
                slack[row] = _weight_of(summed[row], row_slack)
            odd[row], alive[row] = odd[row] ^ odd[pivot], slack[row] < _MOST_SLACK
            if not alive[row]:
                continue
            for word in range(bits.shape[1]):
                left = bits[pivot, word]
                bits[row, word] ^= left
                while left:
                    holders[64 * word + lowest_bit(left), row >> 6] ^= 1 << (row & 63)
                    left &= left - 1
            rest[row] = _weight_of(bits[row], weight)
            alive[row], room = rest[row] < _MOST_WEIGHT, len(members) < _MEMBERS_PER_ROW * count
            if odd[row] and slack[row] + rest[row] < most and room:
                for word in range(summed.shape[1]):
                    left = summed[row, word]
                    while left:
                        members.append(64 * word + lowest_bit(left))
                        left &= left - 1
                first.append(len(members))
                totals.append(slack[row] + rest[row])
        if holding:
            alive[pivot] = False
    return np.array(first), np.array(members), np.array(totals)
