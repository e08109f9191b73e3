"""A Pyomo model that is solved again and again as rows are added, by any MILP solver."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from pyomo.common.collections import ComponentSet
from pyomo.core import Objective
from pyomo.core.expr import identify_variables

from ...core.checkpoint import Check
from ...core.errors import Imprecise, InputError, require
from ...core.options import Options
from ..highs.mip import MipSolution, solve_mip
from ..highs.session import new_highs
from ..master import compile_model
from ..numerics.digits import in_digits
from ..numerics.scaling import nearly_tied_row
from ..program import Program
from .cbc import Cbc
from .executable import ExecutableSolver
from .glpk import Glpk
from .pyomo_solver import SCIP, PyomoSolver, interface_to
from .request import Request
from .scip_tree import solve_lazily

__all__ = ["ModelSolver", "Request", "Solver", "check_solver"]

_EXECUTABLES: dict[str, type[ExecutableSolver]] = {"glpk": Glpk, "cbc": Cbc, "appsi_cbc": Cbc}


@dataclass(frozen=True)
class Solver:
    """A MILP solver by its Pyomo name, with its settings. Creating one checks them.

    Attributes:
        lazy: Whether rows are added during its one tree, which SCIP alone allows.
        batched: Whether a round's rows reach it together, or one by one.
    """

    name: str = "highs"
    options: Mapping[str, Any] = field(default_factory=dict)
    threads: int = 1
    seed: int = 0
    lazy: bool = False
    batched: bool = True

    def __post_init__(self) -> None:
        check_solver(self.name, self.options)

    @classmethod
    def of(cls, options: Options) -> "Solver":
        return cls(options.solver, options.solver_options, options.threads, options.seed)

    @property
    def takes_arrays(self) -> bool:
        """Whether `solve_arrays` applies. Any other solver needs a Pyomo model."""
        return self.name == "highs" or self.name in _EXECUTABLES or self.lazy

    @property
    def is_scip(self) -> bool:
        return self.name == "scip" or self.name in SCIP

    @property
    def cost_tolerance(self) -> float:
        """The part of the largest cost that it may overlook, besides its absolute tolerance."""
        return _EXECUTABLES.get(self.name, ExecutableSolver).cost_tolerance

    def tells_apart(self, program: Program) -> bool:
        """Whether its tolerances can tell every row's feasible sums from its infeasible ones."""
        gets_digits = self.name == "highs" or self.name in _EXECUTABLES
        return nearly_tied_row(program, mixed_only=gets_digits) is None

    def solve_arrays(self, program: Program, request: Request) -> MipSolution:
        """Solve a compiled model with GLPK, CBC or a lazy SCIP, and otherwise with HiGHS."""
        if self.lazy:
            return solve_lazily(program, request, self.options, self.seed)
        if self.name in _EXECUTABLES:
            solver = _EXECUTABLES[self.name](self.name, self.options)
            found = solver.solve(in_digits(program), request)
            return found if found.x is None else replace(found, x=found.x[: program.cost.size])
        gaps = {"mip_rel_gap": request.relative_gap, "mip_abs_gap": request.absolute_gap}
        return solve_mip(
            program,
            seconds=request.seconds,
            threads=self.threads,
            options={**gaps, "random_seed": self.seed % 2**31, **self.options},
            start=request.start,
            on_solution=request.on_solution,
            should_stop=request.should_stop,
        )


def check_solver(name: str, options: Mapping[str, Any] | None = None) -> None:
    """Raise `InputError` unless the solver is installed and takes the options.

    Those of HiGHS, SCIP, GLPK and CBC are checked. Pyomo would pass over some in silence.
    """
    if not isinstance(options, Mapping | None):
        raise InputError(f"solver_options is {options!r}; it must map names to values")
    if name == "highs":
        new_highs(options)
    elif name in _EXECUTABLES:
        _EXECUTABLES[name](name, options or {}).check_options()
    elif name == "scip" or name in SCIP:
        scip = require("pyscipopt", "scip", "the solver SCIP").Model()
        for option, value in (options or {}).items():
            try:
                scip.setParam(option, value)
            except (LookupError, TypeError, ValueError):
                raise InputError(f"SCIP does not accept the option {option}={value!r}") from None
    else:
        interface_to(name)


class ModelSolver(ABC):
    """A model with one minimised objective, kept ready between solves.

    Solutions give the values of `variables`, with 0 for those that the model does not use.
    `check` is called while rows are loaded, and may raise.
    """

    @staticmethod
    def of(model: Any, variables: Sequence[Any], solver: Solver, check: Check) -> "ModelSolver":
        kind = _AsArrays if solver.takes_arrays else _ThroughPyomo
        return kind(model, variables, solver, check)

    @abstractmethod
    def add(self, rows: Sequence[Any]) -> None:
        """Pass on constraints that the model has gained."""

    @abstractmethod
    def solve(self, request: Request) -> MipSolution:
        """Besides the statuses of `MipSolution`, `interrupted` if the solver caught a Ctrl-C."""


class _AsArrays(ModelSolver):
    """Pyomo's own `solve` takes over Ctrl-C and the process's output, and has no callbacks.

    So the model is compiled here, a batch of rows at a time, and the solver gets the arrays.
    """

    def __init__(self, model: Any, variables: Sequence[Any], solver: Solver, check: Check) -> None:
        self.solver, self.check = solver, check
        priced = identify_variables(next(model.component_data_objects(Objective, True)).expr)
        self.compiled = compile_model(model, list(ComponentSet([*priced, *variables])), check)
        column_of = {id(variable): k for k, variable in enumerate(self.compiled.variables)}
        self.columns = [column_of[id(variable)] for variable in variables]

    def add(self, rows: Sequence[Any]) -> None:
        self.compiled = self.compiled.with_rows(rows, self.check)

    def solve(self, request: Request) -> MipSolution:
        columns, start = self.columns, None
        if request.start is not None:
            start = np.zeros(self.compiled.program.cost.size)
            start[columns] = request.start
        listen = request.on_solution
        on_solution = listen and (lambda x: listen(x[columns]))
        request = replace(request, start=start, on_solution=on_solution, rows=self._program)
        found = self.solver.solve_arrays(self.compiled.program, request)
        return found if found.x is None else replace(found, x=found.x[columns])

    def _program(self) -> Program:
        return self.compiled.program


class _ThroughPyomo(ModelSolver):
    """Any other solver, by its persistent interface if it has one."""

    def __init__(self, model: Any, variables: Sequence[Any], solver: Solver, check: Check) -> None:
        if any(None not in v.bounds and v.lb > v.ub for v in variables):
            raise Imprecise  # SCIP would fail, and print why
        self.solver, self.loaded = solver, PyomoSolver(model, variables, solver.name, check)

    def add(self, rows: Sequence[Any]) -> None:
        self.loaded.add(rows)

    def solve(self, request: Request) -> MipSolution:
        return self.loaded.solve(request, self.solver.options, self.solver.threads)
