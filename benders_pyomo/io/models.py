"""Reading a general model: a Python file that builds it in Pyomo, or an MPS or LP file."""

import inspect
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from ..formulations.model import ModelProblem
from ..highs.program import Program
from ..master.arrays import master_of
from ..problem.errors import InputError, unknown
from ..problem.usercode import describe_failure, load_module, split_reference


def read_model(path: str | PathLike[str]) -> ModelProblem:
    """Read ``NAME.py[:function]``, ``NAME.mps`` or ``NAME.lp``; the last two may be gzipped.

    A Python file has a function `build` that returns the model, or else a variable `model`. It may
    have `master_vars` too: what `decompose` takes, or a function from the model to that.
    """
    file, function = split_reference(str(path))
    reread = partial(read_model, f"{file.absolute()}:{function}" if function else file.absolute())
    name = file.name.removesuffix(".gz").rpartition(".")[0]
    if file.suffix.lower() == ".py":
        model, master_vars = _run_python(file, function)
    else:
        model, master_vars = _read_matrix(file, name), None
    try:
        return ModelProblem(model, master_vars, name=name, reread=reread)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None


def _run_python(file: Path, function: str | None) -> tuple[Any, Any]:
    names = vars(load_module(file))
    if function is not None and not callable(names.get(function)):
        own = [name for name, value in names.items() if inspect.isfunction(value)]
        raise InputError(f"{file}: {unknown('function', function, own)}")
    build, master_vars = names.get(function or "build"), names.get("master_vars")
    if not callable(build) and "model" not in names:
        hint = " A file with extend() goes after --model." if "extend" in names else ""
        raise InputError(
            f"{file}: a model file needs a function build() that returns a Pyomo model, "
            f"or a variable named model.{hint}"
        )
    try:
        model = build() if callable(build) else names["model"]
        return model, master_vars(model) if inspect.isfunction(master_vars) else master_vars
    except Exception as error:
        raise InputError(f"{file} does not build its model: {describe_failure(error)}") from error


def _read_matrix(file: Path, name: str) -> Any:
    """The file's columns become the entries of one variable ``x``, indexed by their names."""
    highs = _parse(file)
    lp, sign = highs.getLp(), int(highs.getObjectiveSense()[1])
    kinds = list(lp.integrality_) or [highspy.HighsVarType.kContinuous] * lp.num_col_
    names: list[Any] = list(lp.col_names_)
    if len(set(names)) != lp.num_col_:
        names = list(range(lp.num_col_))
    if highs.getHessianNumNz():
        column = names[highs.getModel().hessian_.index_[0]]
        raise InputError(f"{file}: the objective is not linear: it is quadratic in {column}")
    for column, kind in zip(names, kinds, strict=True):
        if kind not in (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger):
            raise InputError(f"{file}: {column} is semi-continuous; model it with a binary")
    stored = lp.a_matrix_
    shape = (lp.num_row_, lp.num_col_)
    program = Program(
        cost=sign * np.array(lp.col_cost_),
        offset=sign * lp.offset_,
        matrix=sparse.csc_array((stored.value_, stored.index_, stored.start_), shape).tocsr(),
        row_lower=np.array(lp.row_lower_),
        row_upper=np.array(lp.row_upper_),
        lower=np.array(lp.col_lower_),
        upper=np.array(lp.col_upper_),
        integer=np.array([kind == highspy.HighsVarType.kInteger for kind in kinds]),
    )
    return master_of(program, name, names, 0, maximizing=sign < 0).model


def _parse(file: Path) -> highspy.Highs:
    try:
        file.open("rb").close()
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}") from None
    highs, log = highspy.Highs(), []
    highs.setOptionValue("log_to_console", False)
    highs.cbLogging.subscribe(lambda event: log.append(event.message.strip()))
    if highs.readModel(str(file)) == highspy.HighsStatus.kError or highs.getNumCol() == 0:
        said = [line.partition(":")[2].strip() for line in log if line.startswith(("ERR", "WARN"))]
        cause = said[0] if said else "it has no variables"
        raise InputError(f"{file} is not a readable MPS or LP file: {cause}")
    return highs
