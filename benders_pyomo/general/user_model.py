"""A user's Pyomo model: constructing and checking it, and finding its variables by name."""

import logging
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from io import StringIO
from pathlib import Path
from typing import Any

from pyomo import core
from pyomo.common.log import LoggingIntercept
from pyomo.core.base.block import BlockData
from pyomo.core.base.component_namer import index_repr, name_repr
from pyomo.core.base.var import VarData

from ..benders.master.extension import check_component_kinds
from ..core.atomic import note_input
from ..core.errors import InputError, some
from ..core.usercode import describe_failure


def concrete(model: Any, data: Any = None) -> Any:
    if not isinstance(model, BlockData):
        hint = "; a function of a scenario's name needs scenarios=" if callable(model) else ""
        raise InputError(f"a Pyomo ConcreteModel is needed, not {type(model).__name__}{hint}")
    if not model.parent_component().is_constructed():
        model = _instance(model, data)
    elif data is not None:
        raise InputError("data is for an abstract model, and this one is concrete")
    check_component_kinds(model)
    return model


def maximizes(model: Any) -> bool:
    objectives = list(model.component_data_objects(core.Objective, active=True))
    if len(objectives) > 1:
        names = some(objective.name for objective in objectives)
        raise InputError(f"the model has several active objectives ({names}); keep one")
    return any(objective.sense == core.maximize for objective in objectives)


def _instance(model: Any, data: Any) -> Any:
    if data is None:
        raise InputError(
            "the model is abstract: give its .dat file with --data (data=), "
            "or pass model.create_instance(data)"
        )
    import pyomo.environ  # noqa: F401  (which registers the readers of data)

    if isinstance(data, Mapping):
        place, data = "the data", data if None in data else {None: data}
    elif not isinstance(data, str | os.PathLike):
        raise InputError(f"data is a .dat file or a dictionary, not {type(data).__name__}")
    elif not Path(place := os.fspath(data)).is_file():
        raise InputError(f"there is no data file {place}")
    else:
        note_input(data := place)
    try:
        with LoggingIntercept(StringIO(), "pyomo", logging.ERROR):  # it logs what it then raises
            return model.create_instance(data)
    except Exception as error:
        cause = " ".join(describe_failure(error).split())
        raise InputError(f"the abstract model does not take {place}: {cause}") from error


def find_variables(model: Any, given: Any) -> list[Any]:
    """The distinct variables, from components, entries, slices, names or patterns."""
    return list({id(variable): variable for variable in _variables(model, given)}.values())


def matching(pattern: str, names: Iterable[str]) -> list[int]:
    """The places of the names that fit. Only ``*`` and ``?`` are special, and not brackets."""
    fits = re.compile(re.escape(pattern).replace(r"\*", ".*").replace(r"\?", ".")).fullmatch
    return [place for place, name in enumerate(names) if fits(name)]


def _variables(model: Any, given: Any) -> Iterator[Any]:
    if isinstance(given, str):
        given = _named(model, given)
    if isinstance(given, VarData):
        if given.model() is not model.model():
            raise InputError(f"the master variable {given.name} belongs to another model")
        yield given
    elif isinstance(given, core.Component) and given.ctype is core.Var:
        yield from _variables(model, list(given.values()))
    elif isinstance(given, Iterable) and not isinstance(given, core.Component):
        for item in given:
            yield from _variables(model, item)
    else:
        name = getattr(given, "name", repr(given))
        raise InputError(f"master_vars holds {name}, which is not a Pyomo variable")


def _named(model: Any, name: str) -> Any:
    try:
        if (found := model.find_component(name)) is not None:
            return found
    except (ValueError, OSError):
        pass
    components = list(model.component_objects(core.Var))
    for candidates in (components, list(model.component_data_objects(core.Var))):
        if places := matching(name, (candidate.name for candidate in candidates)):
            return [candidates[place] for place in places]
    names = some(component.name for component in components)
    raise InputError(f"master_vars names {name!r}, but the variables are: {names}")


_PLAIN = {int, str}  # two such parts of an index are equal only if they are spelt alike


def names_of(variables: Iterable[Any]) -> list[str]:
    """Each variable's `name`, several times faster: components and indices are spelt out once."""
    prefixes: dict[int, str] = {}
    words: dict[Any, str] = {}
    names = []
    for variable in variables:
        owner, index = variable.parent_component(), variable.index()
        if id(owner) not in prefixes:
            prefixes[id(owner)] = owner.name
        if owner is variable:
            suffix = ""
        elif type(index) is tuple and len(index) > 1 and {*map(type, index)} <= _PLAIN:
            for part in index:
                if part not in words:
                    words[part] = name_repr(part)
            suffix = f"[{','.join(map(words.__getitem__, index))}]"
        else:
            suffix = index_repr(index)
        names.append(prefixes[id(owner)] + suffix)
    return names
