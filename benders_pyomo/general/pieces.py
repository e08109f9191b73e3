"""A model as programs that share the master's columns: the form in which it is split."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from pyomo.common.gc_manager import PauseGC

from ..core.arrays import Bools
from ..core.checkpoint import Check
from ..core.errors import BendersError, InputError
from ..solvers.master import Compiled, compile_model
from ..solvers.program import Program

_LARGEST_COEFFICIENT = 1e15  # HiGHS refuses more
NO_BOUND = 1e20  # and reads this as infinity


class Piece(NamedTuple):
    """Part of a model. The first piece defines the master's columns, which lead in the others."""

    program: Program
    in_master: Bools


@dataclass(frozen=True)
class Pieces:
    """Variables and constraints are in the pieces' order, with the master's only in the first.

    Attributes:
        size: The number of nonzeros and columns in all the pieces.
    """

    each: Iterable[Piece]
    size: int
    variables: Sequence[Any]
    constraints: Sequence[Any]


def compiled(model: Any, first: Sequence[Any], check: Check) -> Compiled:
    """A Pyomo model as arrays that HiGHS can take, with some variables in the leading columns."""
    try:
        with PauseGC():
            found = compile_model(model, first, check)
    except BendersError:
        raise
    except (ValueError, TypeError, ArithmeticError) as error:
        raise InputError(f"the model cannot be evaluated: {error}") from error
    program = found.program
    bad_rows = np.isnan(program.row_lower) | np.isnan(program.row_upper)
    bad_rows[program.entries.row[~(np.abs(program.matrix.data) < _LARGEST_COEFFICIENT)]] = True
    bad_columns = np.isnan(program.lower) | np.isnan(program.upper)
    bad_columns |= ~(np.abs(program.cost) < NO_BOUND)
    for bad, owners in ((bad_rows, found.constraints), (bad_columns, found.variables)):
        if bad.any():
            name = owners[int(bad.argmax())].name
            raise InputError(f"{name} has a coefficient or bound that is too large, or is NaN")
    if not np.isfinite(program.offset):
        raise InputError(f"the objective's constant is {program.offset}")
    return found


def one_piece(model: Compiled, in_master: Bools) -> Pieces:
    program = model.program
    size = program.matrix.nnz + program.cost.size
    return Pieces([Piece(program, in_master)], size, model.variables, model.constraints)
