"""A linear or mixed-integer program as plain arrays, and a HiGHS object that holds it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from ..problem.arrays import Bools, Floats
from ..problem.errors import InputError, SolverError, unknown


@dataclass(frozen=True, kw_only=True)
class Program:
    """Minimise ``cost @ x + offset`` with ``row_lower <= matrix @ x <= row_upper``."""

    cost: Floats
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    offset: float = 0.0

    @classmethod
    def of_binaries(cls, cost: Floats, offset: float = 0.0) -> "Program":
        """A program with an objective over binary columns, and no rows."""
        return cls(
            cost=cost,
            offset=offset,
            matrix=sparse.csr_array((0, cost.size)),
            row_lower=np.zeros(0),
            row_upper=np.zeros(0),
            lower=np.zeros(cost.size),
            upper=np.ones(cost.size),
            integer=np.ones(cost.size, bool),
        )

    def with_rows(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> "Program":
        """The program with further rows, whose matrix may cover the leading columns only."""
        matrix = matrix.copy()
        matrix.resize((lower.size, self.cost.size))
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, matrix], format="csr"),
            row_lower=np.append(self.row_lower, lower),
            row_upper=np.append(self.row_upper, upper),
        )

    def admits(self, x: Floats, tolerance: float = 1e-6) -> bool:
        """Whether x keeps the bounds, and the rows to a tolerance relative to their terms."""
        activity = self.matrix @ x
        slack = tolerance * np.maximum(1, abs(self.matrix) @ np.abs(x) * 1e-3)
        return bool(
            (self.lower - tolerance <= x).all()
            and (x <= self.upper + tolerance).all()
            and (self.row_lower - slack <= activity).all()
            and (activity <= self.row_upper + slack).all()
        )


def option_names() -> list[str]:
    return [name for name in dir(highspy.HighsOptions) if not name.startswith("_")]


def new_highs(options: Mapping[str, Any] | None = None, threads: int = 1) -> highspy.Highs:
    """A silent HiGHS object. An option that it does not accept is an error."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    use_threads(threads)
    for name, value in {"threads": threads, **(options or {})}.items():
        if highs.getOptionType(name)[0] != highspy.HighsStatus.kOk:
            raise unknown("HiGHS option", name, option_names())
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise InputError(f"HiGHS does not accept {value!r} for its option {name!r}")
    return highs


_threads = 0


def use_threads(threads: int) -> None:
    """HiGHS keeps the thread count of a process's first solve until its scheduler is reset."""
    global _threads
    if threads != _threads:
        highspy.Highs.resetGlobalScheduler(True)
        _threads = threads


def load(highs: highspy.Highs, program: Program, *, relax: bool = False) -> None:
    """Hand the program to HiGHS; with `relax`, without its integrality."""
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
        raise SolverError("HiGHS refused the model: a coefficient is too large, or is not a number")
