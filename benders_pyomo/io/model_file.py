"""A Python file that builds a model. docs/decompose.md lists the names that it may define."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from pyomo.core import AbstractModel

from ..core.errors import InputError, unknown
from ..core.usercode import describe_failure, load_module
from ..general.problem import ModelProblem
from ..general.user_model import concrete
from .source import naming

_CREATOR = "scenario_creator"


def run_model_file(
    file: Path, function: str | None, patterns: list[str], data: Any
) -> ModelProblem:
    """Run the file and return its model. `patterns` override the file's `master_vars`."""
    names = vars(load_module(file))
    if function is not None and not callable(names.get(function)):
        own = [name for name, value in names.items() if inspect.isfunction(value)]
        raise InputError(f"{file}: {unknown('function', function, own)}")
    master_vars = patterns or names.get("master_vars")
    if function is None:
        function = "build" if callable(names.get("build")) or "model" in names else _CREATOR
    if function == _CREATOR and callable(names.get(_CREATOR)):
        with naming(file):
            if "scenarios" not in names:
                raise InputError(f"beside {_CREATOR}, set scenarios to their probabilities by name")
            scenarios = names["scenarios"]
            return ModelProblem(names[_CREATOR], master_vars, scenarios=scenarios, data=data)
    model = _model(file, names, function)
    if isinstance(model, ModelProblem):
        with naming(file):
            return replace(model, master_vars=patterns or model.master_vars, data=data)
    if isinstance(model, AbstractModel) and data is None and file.with_suffix(".dat").is_file():
        data = file.with_suffix(".dat")
    with naming(file):
        model = concrete(model, data)
    if inspect.isfunction(master_vars):
        master_vars = _call(file, master_vars, model)
    with naming(file):
        oracle = names.get("oracle")
        return ModelProblem(model, master_vars, oracle=oracle if callable(oracle) else None)


def _model(file: Path, names: dict[str, Any], function: str) -> Any:
    if callable(names.get(function)):
        return _call(file, names[function])
    if "model" in names:
        return names["model"]
    hint = " A file with extend() goes after --model." if "extend" in names else ""
    raise InputError(
        f"{file}: a model file needs a function build() that returns a Pyomo model, "
        f"a variable named model, or a function {_CREATOR}(name).{hint}"
    )


def _call(file: Path, function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except Exception as error:
        raise InputError(f"{file} does not build its model: {describe_failure(error)}") from error
