"""Savings and sorted lists from a dense block of costs, with clients as rows."""

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.jit import kernel


@kernel
def savings(block: Floats, limit: Floats, weight: Floats) -> Floats:
    """Each column's sum of w_j (limit_j - c_ji)+."""
    total = np.zeros(block.shape[1])
    for row in range(block.shape[0]):
        most, share = limit[row], weight[row]
        for column in range(block.shape[1]):
            total[column] += share * max(most - block[row, column], 0.0)
    return total


@kernel
def lists_below(block: Floats, limit: Floats, sites: Ints) -> tuple[Ints, Ints, Floats]:
    """How many costs each row has below its limit, and their sites and costs, cheapest first."""
    lengths = np.zeros(block.shape[0], np.int64)
    for row in range(block.shape[0]):
        for value in block[row]:
            lengths[row] += value < limit[row]
    site, cost, done = np.empty(lengths.sum(), np.int32), np.empty(lengths.sum()), 0
    columns, values = np.empty(sites.size + 1, np.int64), np.empty(sites.size + 1)
    for row in range(block.shape[0]):
        count = 0
        for column in range(block.shape[1]):
            columns[count], values[count] = column, block[row, column]
            count += block[row, column] < limit[row]
        for k in np.argsort(values[:count]):
            site[done], cost[done], done = sites[columns[k]], values[k], done + 1
    return lengths, site, cost
