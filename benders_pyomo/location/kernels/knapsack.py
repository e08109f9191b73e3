"""The multiple-choice knapsack over counts of open sites, by dynamic programming."""

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.jit import kernel


@kernel
def cheapest_choice(first: Ints, count: Ints, cost: Floats, fewest: int, most: int) -> Ints:
    """One option from each range `first[r]:first[r + 1]`, for the least cost at a total count
    from `fewest` to `most`: a multiple-choice knapsack. Counts rise within a range.

    Returns the options, or nothing if no choice has such a count.
    """
    ranges, least, width = first.size - 1, 0, 1
    offset = np.zeros(ranges + 1, np.int64)
    for r in range(ranges):
        least, width = least + count[first[r]], width + count[first[r + 1] - 1] - count[first[r]]
        offset[r + 1] = offset[r] + width * (first[r + 1] - first[r] > 1)
    taken, best, reached = np.empty(offset[-1], np.int32), np.zeros(1), 1
    for r in range(ranges):
        if offset[r + 1] > offset[r]:
            ahead = np.full(offset[r + 1] - offset[r], np.inf)
            for option in range(first[r], first[r + 1]):
                more = count[option] - count[first[r]]
                for total in range(reached):
                    if best[total] + cost[option] < ahead[total + more]:
                        ahead[total + more] = best[total] + cost[option]
                        taken[offset[r] + total + more] = option
            best, reached = ahead, ahead.size
    end, chosen = -1, np.empty(ranges, np.int64)
    for total in range(max(fewest - least, 0), min(most - least + 1, reached)):
        end = total if best[total] < (np.inf if end < 0 else best[end]) else end
    if end < 0:
        return chosen[:0]
    for r in range(ranges - 1, -1, -1):
        chosen[r] = taken[offset[r] + end] if offset[r + 1] > offset[r] else first[r]
        end -= count[chosen[r]] - count[first[r]]
    return chosen
