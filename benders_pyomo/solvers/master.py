"""A Pyomo master problem, its compilation to arrays, and the way back from arrays to Pyomo."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from pyomo.common.modeling import unique_component_name
from pyomo.core import (
    Binary,
    Block,
    ConcreteModel,
    Constraint,
    Integers,
    Objective,
    Var,
    maximize,
    minimize,
)
from pyomo.core.base.var import VarData
from pyomo.core.expr import (
    LinearExpression,
    MonomialTermExpression,
    NegationExpression,
    SumExpression,
)
from pyomo.repn import generate_standard_repn
from scipy import sparse

from ..core.arrays import Floats, Ints
from ..core.checkpoint import Check, if_large, no_check
from ..core.errors import InputError
from ..core.result import finite
from .numerics.scaling import Spread, spread
from .program import Program

_SUMS, _NUMBERS = (LinearExpression, SumExpression), (int, float, np.float64)

_SHORT_SUM = 32


class Named(NamedTuple):
    """Stands for a Pyomo component where there is only a name."""

    name: str


class LazySequence(Sequence[Any]):
    """A sequence whose items are looked up when asked for, as there may be millions."""

    def __init__(self, size: int, item: Callable[[int], Any]) -> None:
        self.size, self.item = size, item

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, at: Any) -> Any:
        places = range(self.size)[at]
        return self.item(places) if isinstance(places, int) else list(map(self.item, places))


@dataclass(frozen=True)
class Compiled:
    """A model as a minimised program. Column k is `variables[k]`, and row k is `constraints[k]`.

    Those refer to their `model` only weakly, and would lose their names once it is collected.
    """

    program: Program
    variables: Sequence[Any]
    constraints: Sequence[Any]
    model: Any = None

    def with_rows(self, constraints: Sequence[Any], check: Check = no_check) -> "Compiled":
        """The same with further constraints over its variables. Only those are compiled."""
        rows = _Columns(self.variables).rows(constraints, check)
        program = self.program.with_rows(*rows)
        return replace(self, program=program, constraints=[*self.constraints, *constraints])


@dataclass(frozen=True)
class Master:
    """A Pyomo model without the subproblem's cost.

    Attributes:
        model: None for a full model that has been built as arrays alone.
        linking: The variables that the subproblem depends on. Cuts are written over them.
        compiled: The model as it was before any method added to it. A *point* gives a value to
            each of its columns, and the linking variables come first.
        written: The model as its author wrote it, if `compiled` is a scaled or tightened copy.
        units: The size of each of the copy's columns, in the author's units.
    """

    model: Any
    linking: list[Any]
    compiled: Compiled
    written: Compiled | None = None
    units: Floats | float = 1.0

    @property
    def source(self) -> Compiled:
        """The model in its author's units and names."""
        return self.written or self.compiled

    @property
    def program(self) -> Program:
        return self.compiled.program

    def further_values(self, point: Floats) -> dict[str, float]:
        """The values of the columns after the linking ones, by name and in the author's units."""
        values = zip(self.source.variables, (point * self.units).tolist(), strict=True)
        return {variable.name: value for variable, value in list(values)[len(self.linking) :]}

    @cached_property
    def spread(self) -> Spread:
        return spread(self.program)

    @property
    def binary(self) -> bool:
        """Whether every linking variable is 0 or 1."""
        return bool(self.program.binary[: len(self.linking)].all())


def linear_sum(coefficients: Floats, variables: Sequence[Any], or_zero_times: Any = None) -> Any:
    """The sum of the nonzero terms. Pyomo needs a variable in a row even when there are none."""
    pairs = zip(coefficients.tolist(), variables, strict=True)
    terms = [MonomialTermExpression(pair) for pair in pairs if pair[0]]
    if not terms and or_zero_times is not None:
        terms = [MonomialTermExpression((0.0, or_zero_times))]
    return LinearExpression(terms)


def nested(total: Any) -> Any:
    """A long sum as short sums of short sums. Pyomo hands SCIP a flat one in quadratic time."""
    while total.nargs() > _SHORT_SUM:
        starts = range(0, total.nargs(), _SHORT_SUM)
        total = SumExpression([SumExpression(total.args[k : k + _SHORT_SUM]) for k in starts])
    return total


def new_block(model: Any, name: str = "benders") -> Any:
    """An empty block on the model, under a name that none of the user's components has."""
    block = Block(concrete=True)
    model.add_component(unique_component_name(model, name), block)
    return block


def replace_objective(model: Any, block: Any, expression: Any) -> None:
    """Make the model minimise an expression, which `block` holds, and nothing else."""
    for objective in model.component_data_objects(Objective, active=True):
        objective.deactivate()
    block.objective = Objective(expr=expression)


def compile_model(model: Any, first: Sequence[Any] = (), check: Check = no_check) -> Compiled:
    """Compile a linear model, with `first` as the leading columns whether they are used or not.

    Active objectives are added up, each with its own sense. `check` is called now and then.
    """
    columns = _Columns(first)
    constraints = list(model.component_data_objects(Constraint, active=True))
    matrix, row_lower, row_upper = columns.rows(constraints, check)
    objectives = list(model.component_data_objects(Objective, active=True))
    terms = []
    for each in objectives:
        terms.append((int(each.sense), *columns.linear(each.expr, each)))
        check()
    check()
    variables = columns.variables
    matrix.resize((len(constraints), len(variables)))
    cost, offset = np.zeros(len(variables)), 0.0
    for sense, used, coefficients, constant in terms:
        cost[used] += sense * np.array(coefficients, dtype=float)
        offset += sense * constant
    lower, upper, integer = _domains(variables)
    program = Program(
        cost=cost,
        offset=offset,
        matrix=matrix,
        row_lower=row_lower,
        row_upper=row_upper,
        lower=lower,
        upper=upper,
        integer=integer > 0,
    )
    return Compiled(program, variables, constraints, model)


class _Columns:
    """Numbers the variables in the order in which they are met."""

    def __init__(self, first: Sequence[Any]) -> None:
        self.variables = list(first)
        self._column_of = {id(variable): column for column, variable in enumerate(first)}

    def linear(self, expression: Any, component: Any) -> tuple[list[int], Any, float]:
        """The columns of an expression, their coefficients, and its constant."""
        used: Any = []
        coefficients: Any = []
        constant = 0.0
        if not _is_plain(expression, 1.0, used, coefficients) or len({*map(id, used)}) < len(used):
            try:
                form = generate_standard_repn(expression, quadratic=False)
            except (ValueError, ArithmeticError) as error:
                raise InputError(f"{component.name} cannot be evaluated: {error}") from None
            if not form.is_linear():
                raise InputError(f"{component.name} is not linear: it has {form.nonlinear_expr}")
            used, coefficients, constant = form.linear_vars, form.linear_coefs, form.constant
        if not math.isfinite(sum(coefficients, constant)):
            raise InputError(f"{component.name} has a coefficient that is not a finite number")
        variables, column_of, columns = self.variables, self._column_of, []
        for variable in used:
            columns.append(column := column_of.setdefault(id(variable), len(variables)))
            if column == len(variables):
                variables.append(variable)
        return columns, coefficients, constant

    def rows(
        self, constraints: Sequence[Any], check: Check
    ) -> tuple[sparse.csr_array, Floats, Floats]:
        """The constraints as a matrix, with its lower and its upper limits."""
        columns: list[int] = []
        starts, values, limits, checked = [0], [], [], 0
        for row, constraint in enumerate(constraints):
            if row % 2000 == 0 or len(columns) > checked + 50_000:
                check()
                checked = len(columns)
            try:
                lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
            except ValueError as error:
                raise InputError(f"{constraint.name} has an unusable limit: {error}") from None
            used, coefficients, constant = self.linear(body, constraint)
            columns += used
            values += coefficients
            starts.append(len(columns))
            lower, upper = _interval(lower, upper)
            limits.append((lower - constant, upper - constant))
        entries = np.array(values, dtype=float), np.array(columns, dtype=np.int32), starts
        row_lower, row_upper = np.array(limits, dtype=float).reshape(-1, 2).T.copy()
        shape = (len(constraints), len(self.variables))
        return sparse.csr_array(entries, shape=shape), row_lower, row_upper


def _is_plain(expression: Any, sign: float, used: list[Any], coefficients: list[float]) -> bool:
    """Collect the terms of a sum of numbers times free variables. False if it is anything else.

    Most rows are such sums, and Pyomo's general walk is slower on them.
    """
    for term in expression.args if type(expression) in _SUMS else (expression,):
        kind, factor = type(term), 1
        if kind is MonomialTermExpression:
            factor, term = term.args
            kind = type(term)
        if kind is VarData and type(factor) in _NUMBERS and not term.fixed:
            if factor:
                used.append(term)
                coefficients.append(sign * factor)
        elif kind is NegationExpression or kind in _SUMS:
            inner, flip = (term, 1) if kind in _SUMS else (term.args[0], -1)
            if not _is_plain(inner, flip * sign, used, coefficients):
                return False
        else:
            return False
    return True


def _interval(lower: float | None, upper: float | None) -> tuple[float, float]:
    return (-np.inf if lower is None else lower, np.inf if upper is None else upper)


def _domains(variables: Sequence[Any]) -> Floats:
    """The lower bounds, the upper bounds and the integrality. Most variables share theirs."""
    known: dict[tuple[int, ...], tuple[float, float, bool]] = {}
    found = []
    for variable in variables:
        value = (id(variable.value),) if variable.fixed else ()
        key = id(variable.domain), id(variable._lb), id(variable._ub), *value
        if (own := known.get(key)) is None:
            if not (variable.is_continuous() or variable.is_integer()):
                raise InputError(f"{variable.name} must be continuous, integer or binary")
            ends = (variable.value, variable.value) if value else _interval(*variable.bounds)
            own = known[key] = (*ends, variable.is_integer())
        found.append(own)
    return np.array(found, dtype=float).reshape(-1, 3).T.copy()


def master_of(
    program: Program,
    name: str,
    columns: Sequence[Hashable],
    linking: int,
    *,
    maximizing: bool = False,
    check: Check = no_check,
) -> Master:
    """The model ``x[column]``, ``rows[k]`` and ``objective``; its first columns are linking."""
    model = ConcreteModel(name)
    model.x = Var(columns)
    model.rows = Constraint(range(program.row_lower.size))
    variables, rows = list(model.x.values()), [(model.rows, k) for k in model.rows.index_set()]
    fill_model(model, program, variables, rows, maximizing=maximizing, check=check)
    compiled = Compiled(program, variables, list(model.rows.values()), model)
    return Master(model, variables[:linking], compiled)


def fill_model(
    model: Any,
    program: Program,
    variables: Sequence[Any],
    rows: Sequence[tuple[Any, Hashable]],
    *,
    maximizing: bool,
    check: Check = no_check,
) -> None:
    """Write a program into a model. Each row goes into a `Constraint`, at an index."""
    check = if_large(check, 20 * (program.matrix.nnz + len(variables)))  # Pyomo is that much slower
    bounds = zip(program.lower.tolist(), program.upper.tolist(), program.integer, strict=True)
    for variable, (lower, upper, integer) in zip(variables, bounds, strict=True):
        check()
        if integer:
            variable.domain = Binary if lower >= 0 and upper <= 1 else Integers
        variable.bounds = finite(lower), finite(upper)

    def linear(used: Ints, coefficients: Floats) -> LinearExpression:
        pairs = list(zip(coefficients.tolist(), used.tolist(), strict=True)) or [(0.0, 0)]
        return LinearExpression([MonomialTermExpression((a, variables[k])) for a, k in pairs])

    def row(k: int) -> tuple[object, ...]:
        entries = slice(*program.matrix.indptr[k : k + 2])
        body = linear(program.matrix.indices[entries], program.matrix.data[entries])
        lower, upper = finite(program.row_lower[k]), finite(program.row_upper[k])
        if program.row_lower[k] > program.row_upper[k]:  # Pyomo refuses such limits
            return (1.0, linear(np.zeros(0, int), np.zeros(0)), None)
        if lower is None and upper is None:  # Pyomo needs a limit, and takes an infinite one
            return (None, body, np.inf)
        return (body, lower) if lower is not None and lower == upper else (lower, body, upper)

    for k, (component, index) in enumerate(rows):
        check()
        component[index] = row(k)
    sign, used = -1 if maximizing else 1, np.flatnonzero(program.cost)
    total = linear(used, sign * program.cost[used]) + sign * program.offset
    objective = Objective(expr=total, sense=maximize if maximizing else minimize)
    model.add_component("objective" + "_" * hasattr(model, "objective"), objective)
