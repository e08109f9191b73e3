"""A user's Pyomo model as something to solve."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from pyomo import core
from pyomo.core.base.block import BlockData
from pyomo.core.base.component_namer import index_repr
from pyomo.core.base.var import VarData

from ...master.extension import check_component_kinds
from ...problem.errors import InputError, some


@dataclass(frozen=True, eq=False, repr=False)
class ModelProblem:
    """A linear Pyomo model, and the variables that belong in its master.

    `read` returns one for a model file. `solve`, `compare` and experiments take it.

    Attributes:
        model: A constructed Pyomo model with at most one active objective.
        master_vars: Components, single entries, slices or names. None is the integer variables.
        name: Its name in tables. By default, the model's.
        notes: Plain facts for the result.
        load: Whether a solve writes its solution into the model's variables.
        reread: Makes the problem afresh. Pickles hold this in place of the model, if it is given.
        warnings: Doubts about how its file was read, which could change the answer.
        maximize: Whether the model's objective is maximised.
    """

    model: Any
    master_vars: Any = None
    name: str = ""
    notes: tuple[str, ...] = ()
    load: bool = False
    reread: Callable[[], "ModelProblem"] | None = None
    maximize: bool = field(init=False)
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        _check_model(self.model)
        objectives = list(self.model.component_data_objects(core.Objective, active=True))
        if len(objectives) > 1:
            names = some(objective.name for objective in objectives)
            raise InputError(f"the model has several active objectives ({names}); keep one")
        object.__setattr__(self, "maximize", any(o.sense == core.maximize for o in objectives))
        object.__setattr__(self, "name", self.name or self.model.local_name)
        if self.master_vars is not None:
            distinct = {id(v): v for v in self._variables(self.master_vars)}
            object.__setattr__(self, "master_vars", list(distinct.values()))

    def __repr__(self) -> str:
        return f"<ModelProblem {self.name}>"

    def __reduce_ex__(self, protocol: Any) -> Any:
        return super().__reduce_ex__(protocol) if self.reread is None else (self.reread, ())

    def set_values(self, variables: list[Any], values: list[float]) -> None:
        """Load a solution. A variable that counts for nothing and has no value gets one near 0.

        Without it, an expression such as ``0 * x`` could not be evaluated.

        Args:
            variables: Variables of the model.
            values: A value for each of them.
        """
        for variable, value in zip(variables, values, strict=True):
            variable.set_value(value, skip_validation=True)
        for variable in self.model.component_data_objects(core.Var, active=True):
            if variable.value is None and (variable.is_continuous() or variable.is_integer()):
                lower, upper = variable.bounds
                if lower is not None and lower > 0:
                    value = math.ceil(lower) if variable.is_integer() else lower
                else:
                    value = min(0, math.floor(upper or 0) if variable.is_integer() else upper or 0)
                variable.set_value(value, skip_validation=True)

    def _variables(self, given: Any) -> Iterator[Any]:
        if isinstance(given, str):
            try:
                found = self.model.find_component(given)
            except (ValueError, OSError):
                found = None
            if found is None:
                names = some(v.name for v in self.model.component_objects(core.Var))
                raise InputError(f"master_vars names {given!r}, but the variables are: {names}")
            given = found
        if isinstance(given, VarData):
            if given.model() is not self.model.model():
                raise InputError(f"the master variable {given.name} belongs to another model")
            yield given
        elif isinstance(given, core.Component) and given.ctype is core.Var:
            yield from self._variables(list(given.values()))
        elif isinstance(given, Iterable) and not isinstance(given, core.Component):
            for item in given:
                yield from self._variables(item)
        else:
            name = getattr(given, "name", repr(given))
            raise InputError(f"master_vars holds {name}, which is not a Pyomo variable")


def _check_model(model: Any) -> None:
    if not isinstance(model, BlockData):
        raise InputError(f"a Pyomo ConcreteModel is needed, not {type(model).__name__}")
    if not model.parent_component().is_constructed():
        raise InputError("the model is abstract: pass model.create_instance(data)")
    check_component_kinds(model)


def names_of(variables: Iterable[Any]) -> list[str]:
    """Each variable's `name`, several times faster: components and indices are spelt out once."""
    prefixes: dict[int, str] = {}
    suffixes: dict[str, str] = {}
    names = []
    for variable in variables:
        owner, index = variable.parent_component(), variable.index()
        if id(owner) not in prefixes:
            prefixes[id(owner)] = owner.name
        if (key := repr(index)) not in suffixes:
            suffixes[key] = index_repr(index)
        names.append(prefixes[id(owner)] + ("" if owner is variable else suffixes[key]))
    return names
