"""Reading a general model: a Python file that builds it in Pyomo, or MPS, LP or SMPS files."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import InputError, some
from ..core.usercode import split_reference
from ..general.problem import ModelProblem
from ..general.user_model import matching
from ..solvers.master import master_of
from .matrix.lp import read_lp
from .matrix.mps import read_mps
from .matrix.written import Written
from .model_file import run_model_file
from .smps.files import SUFFIXES as SMPS_SUFFIXES
from .smps.files import smps_files
from .smps.scenarios import read_smps
from .source import naming, plain_name, read_text


def read_model(
    path: str | PathLike[str],
    master_vars: Sequence[str] = (),
    data: str | PathLike[str] | None = None,
    core_file: str | PathLike[str] | None = None,
    time_file: str | PathLike[str] | None = None,
) -> ModelProblem:
    """Read ``NAME.py[:function]``, or an MPS, LP or SMPS file, which may be gzipped.

    `master_vars` are patterns, and replace the choice of a Python file.
    """
    file, function = split_reference(str(path))
    own = f"{file.absolute()}:{function}" if function else file.absolute()
    core, time = (None if part is None else Path(part) for part in (core_file, time_file))
    given: tuple[Any, ...] = ()
    if master_vars or data or core or time:
        given = master_vars, data and Path(data).absolute()
        given += (core and core.absolute(), time and time.absolute()) if core or time else ()
    plain, reread = plain_name(file), partial(read_model, own, *given)
    name, suffix = f"{plain.stem}:{function}" if function else plain.stem, plain.suffix.lower()
    if (core or time) and suffix not in SMPS_SUFFIXES:
        raise InputError(
            f"{file}: --core-file and --time-file are for the stoch file of an SMPS problem"
        )
    if file.suffix.lower() == ".py":
        problem = run_model_file(file, function, list(master_vars), data)
        return replace(problem, name=name, reread=reread)
    with naming(file):
        try:
            file.stat()
        except OSError as error:
            raise InputError(error.strerror) from None
        if data is not None:
            raise InputError("--data is for an abstract Pyomo model")
        if suffix in SMPS_SUFFIXES:
            model, warnings = read_smps(smps_files(file, core, time), name)
            chosen, notes = list(master_vars) or None, model.notes
        else:
            written = _read_matrix(file, suffix)
            model, notes, warnings = _as_pyomo(written, name), written.notes, written.warnings
            chosen = [model.x[column] for column in _columns(written, master_vars)] or None
        return ModelProblem(model, chosen, name, notes, reread=reread, warnings=warnings)


def _read_matrix(file: Path, suffix: str) -> Written:
    try:
        return (read_lp if suffix == ".lp" else read_mps)(read_text(file)).checked()
    except InputError as error:
        raise InputError(f"not a readable MPS or LP file: {error}") from None


def _columns(written: Written, patterns: Sequence[str]) -> list[str]:
    """A pattern may name columns as the file does, or as a result does."""
    found, columns = [], written.columns
    for pattern in patterns:
        places = matching(pattern, columns)
        if not places and pattern.startswith("x["):
            places = matching(pattern, (f"x[{column}]" for column in columns))
        if not places:
            raise InputError(f"no column fits {pattern!r}; the columns are: {some(columns)}")
        found += [columns[place] for place in places]
    return found


def _as_pyomo(written: Written, name: str) -> Any:
    """The file's columns become the entries of one variable ``x``, indexed by their names."""
    program, sign = written.program, -1 if written.maximize else 1
    limited = np.flatnonzero(np.isfinite(program.row_lower) | np.isfinite(program.row_upper))
    program = program.part(limited, slice(None))  # Pyomo has no row without a limit
    program = replace(program, cost=sign * program.cost, offset=sign * written.program.offset)
    return master_of(program, name, written.columns, 0, maximizing=written.maximize).model
