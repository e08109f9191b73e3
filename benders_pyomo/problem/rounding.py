"""How much of a number may be rounding error. Every check of an answer rests on these."""

import math

import numpy as np

from .arrays import Floats

# A few units in the last place: the error of a number that was typed or computed once or twice.
DATA_ERROR = 1e-15
# The error of a value that came out of a system of equations, as a part of its row's terms.
SOLUTION_ERROR = 3e-14


def inexact(values: Floats) -> Floats:
    """The magnitudes of the values that may have been rounded, and 0 for the others.

    A value counts as exact if it is a whole number that floats can hold, or if its last ten bits
    are zero, as they are for such a number in another power of two.
    """
    sizes = np.abs(np.asarray(values, dtype=float))
    exact = (sizes.view(np.uint64) % 1024 == 0) | ((sizes == np.rint(sizes)) & (sizes < 2.0**53))
    return np.where(exact, 0.0, sizes)


def within_budget(spent: Floats, budget: float | None) -> bool:
    """Whether these amounts add up to at most the budget, but for their own rounding errors."""
    if budget is None:
        return True
    return bool(math.fsum(spent) <= budget + DATA_ERROR * inexact(np.append(spent, budget)).sum())
