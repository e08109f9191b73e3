"""A two-stage program from a function that builds each scenario's model in Pyomo."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from ..core.checkpoint import no_check
from ..core.errors import BendersError, InputError, some
from ..core.usercode import describe_failure
from ..solvers.program import Program
from .pieces import compiled
from .scenario_list import ScenarioList
from .scenarios import Numbers, Scenario, Scenarios
from .two_stage import TwoStage, check_probabilities, expected, with_expected_costs
from .user_model import concrete, find_variables, maximizes, names_of


def from_scenario_models(build: Any, scenarios: Any, first_stage: Any) -> TwoStage:
    """Each model is compiled and dropped, so that only one is in memory at a time."""
    if not callable(build):
        raise InputError("with scenarios, the model is a function from a scenario's name to one")
    if isinstance(scenarios, str) or not isinstance(scenarios, Iterable):
        raise InputError(f"scenarios is {scenarios!r}; give names, or probabilities by name")
    names = list(scenarios)
    if not names or len(set(map(str, names))) < len(names):
        raise InputError("scenarios needs one or more names, each of them once")
    if isinstance(scenarios, Mapping):  # before any model is built
        check_probabilities(map(_probability, names, scenarios.values()), "the scenarios")
    collected = _Collected()
    for name in names:
        try:
            model = concrete(_call(build, name))
            own = getattr(model, "_mpisppy_probability", "uniform")
            own = 1 / len(names) if isinstance(own, str) else own
            probability = scenarios[name] if isinstance(scenarios, Mapping) else own
            collected.add(str(name), _probability(name, probability), model, first_stage)
        except InputError as error:
            raise InputError(f"scenario {name}: {error}") from error
    return collected.finish(getattr(build, "__name__", "scenarios"))


class _Collected:
    """The scenarios so far. A row over first-stage variables alone is kept once.

    Attributes:
        changes: Each scenario's probability and its differences from the first one.
        others: By their numbers, the scenarios that have another shape than the first.
    """

    first: Program
    base: Scenario
    core: Numbers

    def __init__(self) -> None:
        self.names: list[str] = []
        self.changes: list[tuple[float, Numbers]] = []
        self.others: dict[int, Scenario] = {}
        self.columns: list[str] = []
        self.rows: list[str] = []
        self.seen: set[tuple[Any, ...]] = set()
        self.maximize = False

    def add(self, name: str, probability: float, model: Any, first_stage: Any) -> None:
        first = _first_stage(model, first_stage)
        if not self.names:
            self.columns, self.maximize = names_of(first), maximizes(model)
        found = compiled(model, self._in_order(first), no_check)
        if maximizes(model) != self.maximize:
            raise InputError(f"its objective has another sense than {self.names[0]}'s")
        program, size, rows = found.program, len(first), names_of(found.constraints)
        own = np.diff(program.matrix[:, size:].indptr) > 0
        shared = [row for row in np.flatnonzero(~own).tolist() if self._is_new(program, row)]
        self._restrict(program.part(np.array(shared, int), np.arange(size)))
        self.rows += [f"{name}.{rows[row]}" for row in shared]
        scenario = Scenario(
            name=name,
            probability=probability,
            program=program.part(np.flatnonzero(own), np.arange(size, program.cost.size)),
            links=program.matrix[own][:, :size],
            columns=names_of(found.variables[size:]),
            rows=[rows[row] for row in np.flatnonzero(own).tolist()],
            first_cost=program.cost[:size].copy(),
            offset=program.offset,
        )
        numbers = Numbers.of(program.part(np.flatnonzero(own), slice(None)))
        if not self.names:
            self.base, self.core = scenario, numbers
        if not _has_shape_of(scenario, self.base):
            self.others[len(self.names)], numbers = scenario, self.core
        self.names.append(name)
        self.changes.append((probability, numbers.differences(self.core)))

    def finish(self, name: str) -> TwoStage:
        base, probabilities = self.base, [probability for probability, _ in self.changes]
        notes = check_probabilities(probabilities, "the scenarios")
        alike = Scenarios.of(
            self.core,
            [self.changes],
            linking=len(self.columns),
            integer=base.program.integer,
            columns=base.columns,
            rows=base.rows,
            names=self.names,
        )
        scenarios: Scenarios | ScenarioList = alike
        first = with_expected_costs(self.first, alike)
        if self.others:
            scenarios = ScenarioList(self.others.get(k) or alike[k] for k in range(len(alike)))
            cost = expected([one.first_cost for one in scenarios], probabilities)
            offset = expected([one.offset for one in scenarios], probabilities)
            first = replace(first, cost=cost, offset=float(offset))
        return TwoStage(
            name=name,
            first=first,
            columns=self.columns,
            rows=self.rows,
            scenarios=scenarios,
            maximize=self.maximize,
            notes=tuple(notes),
        )

    def _restrict(self, own: Program) -> None:
        """Add a scenario's bounds and rows to those of the first stage."""
        first = self.first.with_rows_of([own]) if self.names else own
        lower, upper = np.maximum(first.lower, own.lower), np.minimum(first.upper, own.upper)
        self.first = replace(first, lower=lower, upper=upper, integer=first.integer | own.integer)

    def _in_order(self, first: list[Any]) -> list[Any]:
        by_name = dict(zip(names_of(first), first, strict=True))
        if odd := sorted(set(by_name) ^ set(self.columns)):
            other = self.names[0]
            raise InputError(f"its first-stage variables differ from {other}'s in: {some(odd)}")
        return [by_name[name] for name in self.columns]

    def _is_new(self, program: Program, row: int) -> bool:
        matrix, known = program.matrix, len(self.seen)
        entries = slice(*matrix.indptr[row : row + 2])
        terms = matrix.indices[entries].tobytes(), matrix.data[entries].tobytes()
        self.seen.add((*terms, program.row_lower[row], program.row_upper[row]))
        return len(self.seen) > known


def _first_stage(model: Any, given: Any) -> list[Any]:
    """The first-stage variables. A model that is written for mpi-sppy names its own."""
    if given is None and (nodes := getattr(model, "_mpisppy_node_list", None)):
        if len(nodes) > 1:
            raise InputError(f"it has {len(nodes) + 1} stages, and only two can be solved")
        given = nodes[0].nonant_vardata_list
    first = find_variables(model, _call(given, model) if inspect.isfunction(given) else given or [])
    if not first:
        raise InputError("name the first-stage variables in master_vars")
    return first


def _call(function: Callable[[Any], Any], argument: Any) -> Any:
    try:
        return function(argument)
    except BendersError:
        raise
    except Exception as error:
        raise InputError(describe_failure(error)) from error


def _probability(name: object, value: Any) -> float:
    if not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise InputError(f"the probability of {name} is {value!r}; it must be from 0 to 1")
    return float(value)


def _has_shape_of(scenario: Scenario, other: Scenario) -> bool:
    same_names = scenario.columns == other.columns and scenario.rows == other.rows
    return same_names and np.array_equal(scenario.program.integer, other.program.integer)
