"""A Pyomo model that is solved again and again as rows are added, by any MILP solver."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.common.log import LoggingIntercept
from pyomo.core import Constraint, Objective
from pyomo.core.expr import identify_variables

from ..highs.mip import MipSolution, OnSolution, ShouldStop, solve_mip
from ..highs.program import Program, new_highs
from ..problem.arrays import Floats
from ..problem.checkpoint import Check
from ..problem.errors import InputError, SolverError, require
from ..problem.options import Options
from .master import compile_model

_BATCH = 500
_SCIP = ("scip_persistent", "scip_direct")
_ENDINGS = {
    "convergenceCriteriaSatisfied": "optimal",
    "optimal": "optimal",
    "provenInfeasible": "infeasible",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "infeasibleOrUnbounded": "unbounded_or_infeasible",
    "maxTimeLimit": "stopped",
    "iterationLimit": "stopped",
    "maxIterations": "stopped",
    "objectiveLimit": "stopped",
    "interrupted": "interrupted",
    "userInterrupt": "interrupted",
}
# Pyomo's older interfaces have no common names for the relative gap and the time limit.
_OLDER_OPTIONS = {
    "cbc": ("ratioGap", "seconds"),
    "glpk": ("mipgap", "tmlim"),
    "cplex": ("mip_tolerances_mipgap", "timelimit"),
    "gurobi": ("MIPGap", "TimeLimit"),
    "xpress": ("miprelstop", "maxtime"),
}


@dataclass(frozen=True, kw_only=True)
class Request:
    """The limits of one solve. Only HiGHS takes a start, and reports while it runs."""

    seconds: float = np.inf
    relative_gap: float = 0.0
    absolute_gap: float = 0.0
    start: Floats | None = None
    on_solution: OnSolution | None = None
    should_stop: ShouldStop | None = None


@dataclass(frozen=True)
class Solver:
    """A MILP solver by its Pyomo name, with its settings. Creating one checks them."""

    name: str = "highs"
    options: Mapping[str, Any] = field(default_factory=dict)
    threads: int = 1
    seed: int = 0

    def __post_init__(self) -> None:
        check_solver(self.name, self.options)

    @classmethod
    def of(cls, options: Options) -> "Solver":
        return cls(options.solver, options.solver_options, options.threads, options.seed)

    def solve_arrays(self, program: Program, request: Request) -> MipSolution:
        """Solve a compiled model with HiGHS."""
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
    """Raise `InputError` unless the solver is installed and, for HiGHS and SCIP, takes the options.

    Pyomo would pass over an option that HiGHS rejects in silence.
    """
    if not isinstance(options, Mapping | None):
        raise InputError(f"solver_options is {options!r}; it must map names to values")
    if name == "highs":
        new_highs(options)
    elif name == "scip" or name in _SCIP:
        scip = require("pyscipopt", "scip", "the solver SCIP").Model()
        for option, value in (options or {}).items():
            try:
                scip.setParam(option, value)
            except (LookupError, TypeError, ValueError):
                raise InputError(f"SCIP does not accept the option {option}={value!r}") from None
    else:
        _interface(name)


def _interface(name: str) -> Any:
    """Pyomo's interface to a solver: the current kind if there is one, or else the older kind."""
    import pyomo.environ as pyomo
    from pyomo.contrib.solver.common.factory import SolverFactory

    name = _SCIP[0] if name == "scip" else name
    with LoggingIntercept(module="pyomo"):
        if name in SolverFactory and (interface := SolverFactory(name)).available():
            return interface
        if name in pyomo.SolverFactory and (interface := pyomo.SolverFactory(name)).available(
            False
        ):
            return interface
    known = name in SolverFactory or name in pyomo.SolverFactory
    problem = "is not installed" if known else "is not one that Pyomo knows"
    raise InputError(f"the solver {name!r} {problem}. Try highs, or scip with the extra [scip].")


class ModelSolver(ABC):
    """A model with one minimised objective, kept ready between solves.

    Solutions give the values of `variables`, with 0 for those that the model does not use.
    `check` is called while rows are loaded, and may raise.
    """

    def __init__(self, model: Any, variables: Sequence[Any], solver: Solver, check: Check) -> None:
        self.model, self.variables, self.solver, self.check = model, variables, solver, check

    @staticmethod
    def of(model: Any, variables: Sequence[Any], solver: Solver, check: Check) -> "ModelSolver":
        kind = _ByHighs if solver.name == "highs" else _ThroughPyomo
        return kind(model, variables, solver, check)

    @abstractmethod
    def add(self, rows: Sequence[Any]) -> None:
        """Pass on constraints that the model has gained."""

    @abstractmethod
    def solve(self, request: Request) -> MipSolution:
        """Besides the statuses of `MipSolution`, `interrupted` if the solver caught a Ctrl-C."""


class _ByHighs(ModelSolver):
    """Pyomo's own `solve` takes over Ctrl-C and the process's output, and has no callbacks.

    So the model is compiled here, a batch of rows at a time, and HiGHS gets the arrays.
    """

    def __init__(self, model: Any, variables: Sequence[Any], solver: Solver, check: Check) -> None:
        super().__init__(model, variables, solver, check)
        priced = identify_variables(next(model.component_data_objects(Objective, True)).expr)
        self.compiled = compile_model(model, list(ComponentSet([*priced, *variables])), check)
        column_of = {id(variable): k for k, variable in enumerate(self.compiled.variables)}
        self.columns = [column_of[id(variable)] for variable in variables]

    def add(self, rows: Sequence[Any]) -> None:
        self.compiled = self.compiled.with_rows(rows, self.check)

    def solve(self, request: Request) -> MipSolution:
        request = replace(request, start=None, on_solution=None)
        found = self.solver.solve_arrays(self.compiled.program, request)
        return found if found.x is None else replace(found, x=found.x[self.columns])


class _ThroughPyomo(ModelSolver):
    """Any other solver, by its persistent interface if it has one."""

    def __init__(self, model: Any, variables: Sequence[Any], solver: Solver, check: Check) -> None:
        super().__init__(model, variables, solver, check)
        self.interface = _interface(solver.name)
        self.current = type(self.interface).__module__.startswith("pyomo.contrib.solver")
        self.persistent = self.current and self.interface.is_persistent()
        if self.persistent:
            rows = list(model.component_data_objects(Constraint, active=True))
            for row in rows:
                row.deactivate()
            self.interface.set_instance(model)
            self.add(rows)

    def add(self, rows: Sequence[Any]) -> None:
        for first in range(0, len(rows) if self.persistent else 0, _BATCH):
            self.check()
            batch = list(rows[first : first + _BATCH])
            for row in batch:
                row.activate()
            self.interface.add_constraints(batch)

    def solve(self, request: Request) -> MipSolution:
        try:
            return self._solve_current(request) if self.current else self._solve_older(request)
        except (ValueError, RuntimeError, LookupError) as error:
            raise SolverError(f"the solver {self.solver.name} failed: {error}") from error

    def _solve_current(self, request: Request) -> MipSolution:
        gaps = {"rel_gap": request.relative_gap, "abs_gap": request.absolute_gap}
        results = self.interface.solve(
            self.model,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            threads=self.solver.threads,
            time_limit=request.seconds if request.seconds < np.inf else None,
            solver_options=dict(self.solver.options),
            **{name: gap for name, gap in gaps.items() if name in self.interface.config},
        )
        status, x = self._ending(results.termination_condition), None
        if results.solution_status.name in ("optimal", "feasible"):
            x = self._vector(results.solution_loader.get_vars())
        bound = -np.inf if results.objective_bound is None else results.objective_bound
        nodes = getattr(results.extra_info, "NNodes", 0)
        return MipSolution(status, x, bound, int(nodes))

    def _solve_older(self, request: Request) -> MipSolution:
        options, keywords = {}, {}
        seconds = int(np.ceil(min(request.seconds, 1e6)))
        if names := _OLDER_OPTIONS.get(self.solver.name.split("_")[0]):
            options = dict(zip(names, (request.relative_gap, max(1, seconds)), strict=True))
        elif request.seconds < np.inf:
            keywords["timelimit"] = max(1, seconds)
        if self.solver.name.endswith("_persistent"):
            self.interface.set_instance(self.model)
        results = self.interface.solve(
            self.model, load_solutions=False, options=options | {**self.solver.options}, **keywords
        )
        status, x = self._ending(results.solver.termination_condition), None
        if len(results.solution) and status in ("optimal", "stopped", "interrupted"):
            with LoggingIntercept(module="pyomo"):
                self.model.solutions.load_from(results)
            x = self._vector(ComponentMap((v, v.value or 0.0) for v in self.variables))
        bound = results.problem.lower_bound
        return MipSolution(status, x, -np.inf if bound is None else float(bound), 0)

    def _vector(self, values: Mapping[Any, float]) -> Floats:
        return np.array([values.get(variable, 0.0) for variable in self.variables], dtype=float)

    def _ending(self, condition: Any) -> str:
        if condition.name not in _ENDINGS:
            raise SolverError(f"the solver {self.solver.name} ended with: {condition.name}")
        return _ENDINGS[condition.name]
