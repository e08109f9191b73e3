"""Units in which HiGHS's absolute tolerances suit a problem."""

import numpy as np

from ..problem.arrays import Floats


def unit_of(values: Floats, typical: float = 16.0) -> float:
    """A power of two, by which the median of the nonzero magnitudes divides to about `typical`."""
    sizes = np.abs(values[values != 0])
    return float(2.0 ** np.round(np.log2(np.median(sizes) / typical))) if sizes.size else 1.0
