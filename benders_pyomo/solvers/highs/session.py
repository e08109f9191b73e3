"""HiGHS objects: making one, loading a program, and sharing its threads with the user's code."""

import inspect
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...core.errors import Imprecise, InputError, unknown
from ...core.lazy import highspy
from ..program import Program

_INFINITE = 1e20


class Basis(NamedTuple):
    """HiGHS's status of each column and of each row."""

    columns: np.ndarray
    rows: np.ndarray

    @classmethod
    def of(cls, highs: "highspy.Highs") -> "Basis":
        basis = highs.getBasis()
        return cls(np.array(basis.col_status, object), np.array(basis.row_status, object))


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


def load(highs: "highspy.Highs", program: Program, *, relax: bool = False) -> bool:
    """Hand the program to HiGHS; with `relax`, without its integrality.

    Returns False if HiGHS now holds another program, because it dropped the smallest entries or
    took a large number for infinity.
    """
    matrix = program.matrix
    status = highs.passModel(
        matrix.shape[1],
        matrix.shape[0],
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        program.offset,
        program.cost,
        program.lower,
        program.upper,
        program.row_lower,
        program.row_upper,
        matrix.indptr.astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
        (program.integer & (not relax)).astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise Imprecise("HiGHS refused the model: a coefficient is too large, or is not a number")
    numbers = (program.cost, program.lower, program.upper, program.row_lower, program.row_upper)
    too_large = any(((np.abs(part) >= _INFINITE) & np.isfinite(part)).any() for part in numbers)
    return highs.getNumNz() == np.count_nonzero(matrix.data) and not too_large
