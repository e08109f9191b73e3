"""The cuts of a run, each of them once."""

import numpy as np

from ..core.arrays import Floats
from ..solvers.program import Entries
from .protocol import Cuts

_BITS = 44  # cuts that agree in this many bits of their largest number differ by rounding error


class CutPool:
    """Recognises the cuts that it has seen.

    Attributes:
        kept: Each batch of new cuts with its iteration; None while they are not to be kept.
    """

    def __init__(self, *, keep: bool = False) -> None:
        self.kept: list[tuple[int, Cuts]] | None = [] if keep else None
        self._seen: set[int] = set()

    def add(self, cuts: Cuts, iteration: int = 0) -> Cuts:
        """Take in some cuts, and return those that are new."""
        new = []
        for row, key in enumerate(_hashes(cuts).tolist()):
            if key not in self._seen:
                self._seen.add(key)
                new.append(row)
        cuts = cuts if len(new) == len(cuts) else cuts.select(np.array(new, int))
        if self.kept is not None and new:
            self.kept.append((iteration, cuts))
        return cuts


def _hashes(cuts: Cuts) -> np.ndarray:
    """A 64-bit hash of each cut's block, constant and coefficients."""
    matrix, row = cuts.matrix, Entries(cuts.matrix).row
    constant = np.nan_to_num(cuts.constant)
    largest = np.abs(constant)
    np.maximum.at(largest, row, np.abs(matrix.data))
    exponent = np.frexp(largest * 1.1)[1]  # a power of two, less a rounding error, stays with it

    def digits(values: Floats, exponents: np.ndarray) -> np.ndarray:
        return np.rint(np.ldexp(values, _BITS - exponents)).astype(np.int64)

    terms = _mixed(digits(matrix.data, exponent[row])) * _mixed(matrix.indices + 1)
    sums = np.append(np.uint64(0), np.cumsum(terms))[matrix.indptr]
    own = _mixed(_mixed(_mixed(cuts.block) + exponent.astype(np.uint64)))
    return _mixed(own + digits(constant, exponent).astype(np.uint64)) + np.diff(sums)


def _mixed(values: np.ndarray) -> np.ndarray:
    """The last step of the generator SplitMix64, which spreads each bit over all. 0 stays 0."""
    bits = values.astype(np.uint64)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return bits ^ (bits >> np.uint64(31))
