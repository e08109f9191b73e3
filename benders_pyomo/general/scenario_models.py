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
from ..cuts.blocks.block import same_matrix
from ..solvers.program import Program
from .pieces import compiled
from .two_stage import Scenario, TwoStage, check_probabilities, expected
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
    """The scenarios so far. A row over first-stage variables alone is kept once."""

    def __init__(self) -> None:
        self.scenarios: list[Scenario] = []
        self.firsts: list[Program] = []
        self.columns: list[str] = []
        self.rows: list[str] = []
        self.seen: set[tuple[Any, ...]] = set()
        self.maximize = False

    def add(self, name: str, probability: float, model: Any, first_stage: Any) -> None:
        first = _first_stage(model, first_stage)
        if not self.scenarios:
            self.columns, self.maximize = names_of(first), maximizes(model)
        found = compiled(model, self._in_order(first), no_check)
        if maximizes(model) != self.maximize:
            raise InputError(f"its objective has another sense than {self.scenarios[0].name}'s")
        program, size, rows = found.program, len(first), names_of(found.constraints)
        own = np.diff(program.matrix[:, size:].indptr) > 0
        shared = [row for row in np.flatnonzero(~own).tolist() if self._is_new(program, row)]
        self.firsts.append(program.part(np.array(shared, int), np.arange(size)))
        self.rows += [f"{name}.{rows[row]}" for row in shared]
        scenario = Scenario(
            name=name,
            probability=probability,
            program=program.part(np.flatnonzero(own), np.arange(size, program.cost.size)),
            links=program.matrix[own][:, :size],
            columns=names_of(found.variables[size:]),
            rows=[rows[row] for row in np.flatnonzero(own).tolist()],
        )
        self.scenarios.append(
            _sharing(scenario, self.scenarios[-1]) if self.scenarios else scenario
        )

    def finish(self, name: str) -> TwoStage:
        firsts, probabilities = self.firsts, [scenario.probability for scenario in self.scenarios]
        notes = check_probabilities(probabilities, "the scenarios")
        first = replace(
            firsts[0],
            cost=expected([own.cost for own in firsts], probabilities),
            offset=float(expected([own.offset for own in firsts], probabilities)),
            lower=np.max([own.lower for own in firsts], axis=0),
            upper=np.min([own.upper for own in firsts], axis=0),
            integer=np.any([own.integer for own in firsts], axis=0),
        )
        return TwoStage(
            name=name,
            first=first.with_rows_of(firsts[1:]),
            columns=self.columns,
            rows=self.rows,
            scenarios=self.scenarios,
            maximize=self.maximize,
            notes=tuple(notes),
        )

    def _in_order(self, first: list[Any]) -> list[Any]:
        by_name = dict(zip(names_of(first), first, strict=True))
        if odd := sorted(set(by_name) ^ set(self.columns)):
            other = self.scenarios[0].name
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


def _sharing(scenario: Scenario, other: Scenario) -> Scenario:
    """The scenario with the other's matrices and names, where they are equal."""
    program, matrix = scenario.program, other.program.matrix
    return replace(
        scenario,
        program=replace(program, matrix=matrix) if same_matrix(program.matrix, matrix) else program,
        links=other.links if same_matrix(scenario.links, other.links) else scenario.links,
        columns=other.columns if scenario.columns == other.columns else scenario.columns,
        rows=other.rows if scenario.rows == other.rows else scenario.rows,
    )
