"""`ModelProblem`: a user's model with its choice of master variables, ready to solve."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import InitVar, dataclass, field
from os import PathLike
from typing import Any

from pyomo import core

from ..core.errors import InputError
from .oracle import Oracle, check_oracle
from .scenario_models import from_scenario_models
from .two_stage import TwoStage
from .user_model import concrete, find_variables, maximizes

Scenarios = Mapping[Any, float] | Iterable[Hashable]
Data = str | PathLike[str] | Mapping[Any, Any]


@dataclass(frozen=True, eq=False, repr=False)
class ModelProblem:
    """A linear model, and the variables that belong in its master.

    `read` returns one for a model file. `solve`, `compare` and experiments take it.

    Attributes:
        model: A Pyomo model with at most one active objective; or, with `scenarios`, a function
            from a scenario's name to such a model. For scenarios and SMPS files this attribute
            then holds arrays, whose ``extensive_form()`` gives one Pyomo model of them all.
        master_vars: Components, single entries, slices, names, or patterns with ``*`` and ``?``.
            None is the integer variables. With `scenarios` they are the first stage, given by
            name or by a function of a scenario's model.
        name: Its name in tables. By default, the model's.
        notes: Remarks to pass on to the result.
        load: Whether a solve writes its solution into the model's variables.
        reread: Makes the problem afresh. Pickles hold this in place of the model, if it is given.
        warnings: Doubts about how its file was read, which could change the answer.
        oracle: The user's own subproblem. The entire model is then the master.
        scenarios: Probabilities by name, or the names of equally likely scenarios.
        data: For an abstract model, its ``.dat`` file or a dictionary of data.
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
    oracle: Oracle | None = None
    scenarios: InitVar[Scenarios | None] = None
    data: InitVar[Data | None] = None

    def __post_init__(self, scenarios: Scenarios | None, data: Data | None) -> None:
        own = vars(self)  # which lets a frozen instance be completed
        if scenarios is not None:
            if data is not None:
                raise InputError("data is for an abstract model; each scenario brings its own")
            model = from_scenario_models(self.model, scenarios, self.master_vars)
            own.update(model=model, master_vars=None, notes=(*self.notes, *model.notes))
        if isinstance(self.model, TwoStage):
            if self.master_vars is not None or self.oracle is not None:
                given = "master_vars" if self.oracle is None else "an oracle"
                raise InputError(f"a two-stage problem's master is its first stage: drop {given}")
            own.update(maximize=self.model.maximize, name=self.name or self.model.name, load=False)
            return
        model = concrete(self.model, data)
        own.update(model=model, maximize=maximizes(model), name=self.name or model.local_name)
        if self.master_vars is not None:
            own.update(master_vars=find_variables(model, self.master_vars))
        if self.oracle is not None:
            check_oracle(self.oracle)

    def __repr__(self) -> str:
        return f"<ModelProblem {self.name}>"

    def __reduce_ex__(self, protocol: Any) -> Any:
        return super().__reduce_ex__(protocol) if self.reread is None else (self.reread, ())

    def set_values(self, variables: list[Any], values: list[float]) -> None:
        """Load a solution. An unused variable without a value gets the one nearest to 0.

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
