"""Splitting a model into a master and the independent blocks of an LP subproblem."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...highs.program import Program
from ...highs.scaling import Scaling
from ...master.master import Compiled, compile_model
from ...problem.arrays import Bools, Ints
from ...problem.checkpoint import Check
from ...problem.errors import BendersError, InputError, some
from ...subproblems.blocks import Blocks
from .problem import ModelProblem

_LARGEST_COEFFICIENT = 1e15  # HiGHS refuses more
_NO_BOUND = 1e20  # and reads this as infinity


@dataclass(frozen=True, kw_only=True)
class Split:
    """`whole` has the master's rows and columns first, and then those of each block in turn.

    Attributes:
        variables: The user's variable behind each column of `whole`. A side that would be empty
            has one column that is fixed at 0, and None stands for it.
        constraints: The user's constraint behind each row.
        scaling: What was applied to the user's numbers. All three programs are scaled.
    """

    whole: Program
    master: Program
    blocks: Blocks
    variables: list[Any]
    constraints: list[Any]
    scaling: Scaling


def split(problem: ModelProblem, check: Check) -> Split:
    compiled = _compile(problem, check)
    program, variables = _tidy(compiled.program), list(compiled.variables)
    in_master = program.integer
    if problem.master_vars is not None:
        in_master = np.arange(len(variables)) < len(problem.master_vars)
        if stray := [variables[k].name for k in np.flatnonzero(program.integer & ~in_master)]:
            raise InputError(
                f"the subproblem must be an LP, but it has integer variables: {some(stray)}. "
                "Add them to master_vars, or make them continuous."
            )
    for side in (True, False):
        if side not in in_master:
            program, in_master = _with_idle_column(program), np.append(in_master, side)
            variables.append(None)

    row_block, column_block = _find_blocks(program.matrix, in_master)
    rows, columns = np.argsort(row_block, kind="stable"), np.argsort(column_block, kind="stable")
    left = int(in_master.sum())
    rows = rows[np.isfinite(program.row_lower[rows]) | np.isfinite(program.row_upper[rows])]
    top = int((row_block[rows] < 0).sum())
    written = program.part(rows, columns)
    scaling = Scaling.of(written)
    whole = scaling.apply(written)
    blocks = Blocks(
        program=replace(whole.part(slice(top, None), slice(left, None)), offset=0.0),
        links=whole.matrix[top:, :left],
        row_block=row_block[rows[top:]],
        column_block=column_block[columns[left:]],
        row_names=lambda: [compiled.constraints[k].name for k in rows[top:].tolist()],
    )
    master = whole.part(slice(top), slice(left))
    ordered = [variables[k] for k in columns.tolist()]
    return Split(
        whole=whole,
        master=master,
        blocks=blocks,
        variables=ordered,
        scaling=scaling,
        constraints=[compiled.constraints[k] for k in rows.tolist()],
    )


def _compile(problem: ModelProblem, check: Check) -> Compiled:
    try:
        with PauseGC():
            compiled = compile_model(problem.model, problem.master_vars or (), check)
    except BendersError:
        raise
    except (ValueError, TypeError, ArithmeticError) as error:
        raise InputError(f"the model cannot be evaluated: {error}") from error
    program = compiled.program
    row = np.repeat(np.arange(program.row_lower.size), np.diff(program.matrix.indptr))
    bad_rows = np.isnan(program.row_lower) | np.isnan(program.row_upper)
    bad_rows[row[~(np.abs(program.matrix.data) < _LARGEST_COEFFICIENT)]] = True
    bad_columns = np.isnan(program.lower) | np.isnan(program.upper)
    bad_columns |= ~(np.abs(program.cost) < _NO_BOUND)
    for bad, owners in ((bad_rows, compiled.constraints), (bad_columns, compiled.variables)):
        if bad.any():
            name = owners[int(bad.argmax())].name
            raise InputError(f"{name} has a coefficient or bound that is too large, or is NaN")
    if not np.isfinite(program.offset):
        raise InputError(f"the objective's constant is {program.offset}")
    return compiled


def _tidy(program: Program) -> Program:
    """Without explicit zeros, bounds that stand for infinity, or fractional bounds on integers."""
    names = ("row_lower", "row_upper", "lower", "upper")
    bounds = {name: getattr(program, name).copy() for name in names}
    for values in bounds.values():
        values[np.abs(values) >= _NO_BOUND] *= np.inf
    integer, matrix = program.integer, program.matrix.copy()
    bounds["lower"][integer] = np.ceil(bounds["lower"][integer] - 1e-9) + 0.0
    bounds["upper"][integer] = np.floor(bounds["upper"][integer] + 1e-9)
    matrix.eliminate_zeros()
    return replace(program, matrix=matrix, **bounds)


def _with_idle_column(program: Program) -> Program:
    matrix = program.matrix.copy()
    matrix.resize(matrix.shape[0], matrix.shape[1] + 1)
    longer: dict[str, Any] = {
        name: np.append(getattr(program, name), 0.0) for name in ("cost", "lower", "upper")
    }
    return replace(program, matrix=matrix, integer=np.append(program.integer, False), **longer)


def _find_blocks(matrix: sparse.csr_array, in_master: Bools) -> tuple[Ints, Ints]:
    """The block of each row and of each column; -1 is the master.

    Blocks are the connected parts of the graph that joins each row to its subproblem variables.
    """
    own = matrix[:, np.flatnonzero(~in_master)]
    rows, columns = own.shape
    edges = (own.data, own.indices, np.append(np.zeros(columns, own.indptr.dtype), own.indptr))
    graph = sparse.csr_array(edges, shape=(columns + rows, columns + rows))
    label = connected_components(graph, directed=False)[1]
    labels, block = np.unique(label[:columns], return_inverse=True)
    column_block = np.full(in_master.size, -1)
    column_block[~in_master] = block
    row_block = np.where(np.diff(own.indptr) > 0, np.searchsorted(labels, label[columns:]), -1)
    return row_block, column_block
