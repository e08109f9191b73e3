"""HiGHS objects: making one, loading a program, and sharing its threads with the user's code."""

import inspect
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.errors import Imprecise, InputError, unknown
from ...core.lazy import highspy

if TYPE_CHECKING:
    from ..program import Program

_INFINITE = 1e20


class Basis(NamedTuple):
    """HiGHS's status of each column and of each row, as small integers."""

    columns: np.ndarray
    rows: np.ndarray

    @classmethod
    def of(cls, highs: "highspy.Highs") -> "Basis":
        basis = highs.getBasis()
        both = basis.col_status, basis.row_status
        return cls(*(np.fromiter(map(int, statuses), np.int8) for statuses in both))


def option_names() -> list[str]:
    return [name for name in dir(highspy.HighsOptions) if not name.startswith("_")]


def new_highs(options: Mapping[str, Any] | None = None, threads: int = 1) -> "highspy.Highs":
    """A silent HiGHS object. An option that it does not accept is an error."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    for name, value in {"threads": threads, **(options or {})}.items():
        if highs.getOptionType(name)[0] != highspy.HighsStatus.kOk:
            raise unknown("HiGHS option", name, option_names())
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise InputError(f"HiGHS does not accept {value!r} for its option {name!r}")
    return highs


def run_on_own_threads(highs: "highspy.Highs") -> None:
    """Run with the object's own thread count, and leave the next solve free to choose its own.

    HiGHS's scheduler keeps the count of its first solve, and refuses any other until it is reset.
    A solve that is still running needs its scheduler, so a solve inside its callback shares that.
    """
    if _inside_callback():
        highs.setOptionValue("threads", 0)
        highs.run()
        return
    try:
        if highs.run() == highspy.HighsStatus.kError and highs.getModelStatus().name == "kNotset":
            highspy.Highs.resetGlobalScheduler(True)
            highs.run()
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def _inside_callback() -> bool:
    """Whether HiGHS has called us, from a solve of ours or of the user's."""
    frame = inspect.currentframe()
    while frame is not None and not frame.f_globals.get("__name__", "").startswith("highspy."):
        frame = frame.f_back
    return frame is not None


class Arrays(NamedTuple):
    """A program as the arrays that HiGHS takes, in the order in which it takes them."""

    offset: float
    cost: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    starts: np.ndarray
    columns: np.ndarray
    values: Floats
    integer: np.ndarray

    @classmethod
    def of(cls, program: "Program", *, relax: bool = False) -> "Arrays":
        """With `relax`, no column is integer."""
        matrix, limits = program.matrix, (program.row_lower, program.row_upper)
        rows = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data
        integer = (program.integer & (not relax)).astype(np.int32)
        bounds = program.lower, program.upper
        return cls(program.offset, program.cost, *bounds, *limits, *rows, integer)

    def load(self, highs: "highspy.Highs") -> bool:
        """Hand it to HiGHS.

        Returns False if HiGHS now holds another program, because it dropped the smallest entries or
        took a large number for infinity.
        """
        sizes = self.cost.size, self.row_lower.size, self.values.size
        form = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize)
        arguments: list[Any] = [*sizes, *form, *self]
        if highs.passModel(*arguments) == highspy.HighsStatus.kError:
            raise Imprecise(
                "HiGHS refused the model: a coefficient is too large, or is not a number"
            )
        numbers = (self.cost, self.lower, self.upper, self.row_lower, self.row_upper)
        too_large = any(((np.abs(part) >= _INFINITE) & np.isfinite(part)).any() for part in numbers)
        return highs.getNumNz() == np.count_nonzero(self.values) and not too_large
