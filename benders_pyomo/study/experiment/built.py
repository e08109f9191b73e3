"""A Pyomo model that an entry builds or holds, as a problem that `solve` takes."""

import inspect
import sys
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ...core.instance import Instance

MODEL_KEYS = ("master_vars", "data")


def is_model(value: Any) -> bool:
    """Whether it is a Pyomo model. None can exist before Pyomo is imported, so this does not."""
    blocks = sys.modules.get("pyomo.core.base.block")
    return blocks is not None and isinstance(value, blocks.BlockData)


def arguments_of(function: Callable[..., Any], keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords that go to the function. It gets those of `MODEL_KEYS` only if it takes them."""
    parameters = inspect.signature(function).parameters
    takes_all = any(one.kind is one.VAR_KEYWORD for one in parameters.values())
    return {
        name: value
        for name, value in keywords.items()
        if takes_all or name in parameters or name not in MODEL_KEYS
    }


def as_problem(made: Any, keywords: Mapping[str, Any], names: Mapping[str, Any]) -> Any:
    """What was built, under the entry's `master_vars` and `data`.

    `names` are the globals of the file that built it, which count as they do in a model file.
    """
    given = {key: keywords[key] for key in MODEL_KEYS if key in keywords}
    if isinstance(made, Instance) and not given:
        return made
    from ...general.problem import ModelProblem  # these import Pyomo
    from ...general.user_model import concrete

    if isinstance(made, ModelProblem):
        return replace(made, reread=None, **given) if given else made
    if not is_model(made):
        wanted = f"a Pyomo model, as the entry has {' and '.join(given)}"
        wanted = wanted if given else "an Instance, a Pyomo model or a ModelProblem"
        raise InputError(f"the entry gives {type(made).__name__}; it must give {wanted}")
    model = concrete(made, given.get("data") or _default_data(made, names))
    master_vars = given.get("master_vars", names.get("master_vars"))
    if inspect.isfunction(master_vars):
        master_vars = master_vars(model)
    oracle = names.get("oracle")
    return ModelProblem(model, master_vars, oracle=oracle if callable(oracle) else None)


def _default_data(model: Any, names: Mapping[str, Any]) -> Path | None:
    """For an abstract model, the .dat file beside the file that built it."""
    if model.parent_component().is_constructed():
        return None
    if "__file__" in names and (data := Path(names["__file__"]).with_suffix(".dat")).is_file():
        return data
    raise InputError(
        'the model is abstract: add data = "FILE.dat" to its entry, '
        "or return model.create_instance(data)"
    )
