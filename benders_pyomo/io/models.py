"""Reading a general model: a Python file that builds it in Pyomo, or an MPS or LP file."""

import inspect
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from ..formulations.model import ModelProblem
from ..master.arrays import master_of
from ..problem.errors import InputError, unknown
from ..problem.usercode import describe_failure, load_module, split_reference
from .matrix.lp import read_lp
from .matrix.mps import read_mps
from .matrix.written import Written
from .source import decode, encoding_of, naming, read_bytes


def read_model(path: str | PathLike[str]) -> ModelProblem:
    """Read ``NAME.py[:function]``, ``NAME.mps`` or ``NAME.lp``; the last two may be gzipped.

    A Python file has a function `build` that returns the model, or else a variable `model`. It may
    have `master_vars` too: what `decompose` takes, or a function from the model to that.
    """
    file, function = split_reference(str(path))
    reread = partial(read_model, f"{file.absolute()}:{function}" if function else file.absolute())
    plain = file.with_suffix("") if file.suffix.lower() == ".gz" else file
    name = f"{plain.stem}:{function}" if function else plain.stem
    if file.suffix.lower() == ".py":
        model, master_vars = _run_python(file, function)
        with naming(file):
            return ModelProblem(model, master_vars, name=name, reread=reread)
    with naming(file):
        written = _read_matrix(file, plain.suffix.lower())
        model, notes, warnings = _as_pyomo(written, name), written.notes, written.warnings
        return ModelProblem(model, name=name, notes=notes, reread=reread, warnings=warnings)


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


def _read_matrix(file: Path, suffix: str) -> Written:
    try:
        file.stat()
    except OSError as error:
        raise InputError(error.strerror) from None
    try:
        content = read_bytes(file)
        text = decode(content, encoding_of(content, "latin-1"))
        return (read_lp if suffix == ".lp" else read_mps)(text).checked()
    except InputError as error:
        raise InputError(f"not a readable MPS or LP file: {error}") from None


def _as_pyomo(written: Written, name: str) -> Any:
    """The file's columns become the entries of one variable ``x``, indexed by their names."""
    program, sign = written.program, -1 if written.maximize else 1
    program = replace(program, cost=sign * program.cost, offset=sign * program.offset)
    return master_of(program, name, written.columns, 0, maximizing=written.maximize).model
