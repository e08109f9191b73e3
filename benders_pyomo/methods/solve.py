"""The one entry point: formulate, search, check the answer, report."""

import math
from collections.abc import Callable
from importlib import import_module
from typing import Any

import pandas as pd

from ..problem.errors import InputError, SolverError
from ..problem.instance import Instance
from ..problem.options import Options
from ..problem.result import Result, finite
from .formulation import Answer, Formulation
from .location import Location
from .run import Run, Stop

Search = Callable[[Any, Run], None]


def solve(instance: Any, **options: Any) -> Result:
    """Solve an instance, by default to proven optimality. `Options` lists the keywords."""
    settings = Options.from_keywords(options)
    module = import_module(f"{__package__}.{settings.method.replace('-', '_')}")
    run = Run(settings, sign=-1 if getattr(instance, "maximize", False) else 1)
    with run.kernels.running():
        formulation = run.formulation = _formulate(instance, run)
        status = _search(module.search, formulation, run)
        return _result(status, formulation, run)


def _formulate(problem: Any, run: Run) -> Formulation:
    if isinstance(problem, Instance) and problem.capacities is None:
        return Location(problem, run)
    if isinstance(problem, Instance):
        from .capacitated import Capacitated

        return Capacitated(problem, run)
    from .decompose import Decomposition, ModelProblem

    if isinstance(problem, ModelProblem):
        return Decomposition(problem, run)
    raise InputError(f"solve takes an Instance, not {type(problem).__name__}; try bp.read(path)")


def _search(search: Search, formulation: Formulation, run: Run) -> str:
    """A search that returns has left nothing at or below the run's cutoff unexplored."""
    try:
        with run.catching_interrupts():
            formulation.prepare()
            search(formulation, run)
    except Stop as stop:
        if stop.status in ("infeasible", "unbounded") or not run.proven:
            return stop.status
    except KeyboardInterrupt:
        return "interrupted"
    run.conclude()
    return "infeasible" if run.best is None else "optimal"


def _trace(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """The rows as a table in which counts of plans stay exact, which floats would not keep them."""
    trace = pd.DataFrame(rows)
    for name in trace.filter(like="standalone_").columns:
        if trace[name].isna().any():
            trace[name] = pd.Series([row.get(name) for row in rows], dtype=object)
    return trace


def _result(status: str, formulation: Formulation, run: Run) -> Result:
    answer, bound = Answer(cost=math.inf), min(run.lower, run.upper)
    if status in ("infeasible", "unbounded"):
        bound = -math.inf
    elif run.best is not None:
        answer = formulation.answer(run.best)
        scale = max(abs(run.upper), abs(run.floor), 1.0)
        if not abs(answer.cost - run.upper) <= 1e-6 * scale:
            raise SolverError(
                f"the search valued its plan at {run.sign * run.upper}, but the data give "
                f"{run.sign * answer.cost}. Please report this with the instance."
            )
        bound = answer.cost if bound == run.upper else min(bound, answer.cost)
    if not run.rows:
        run.log(run.phase)
    return Result(
        status=status,
        objective=finite(run.sign * answer.cost + 0.0),
        bound=finite(run.sign * bound + 0.0),
        message=formulation.explain_infeasibility() if status == "infeasible" else "",
        seconds=run.seconds,
        open_sites=answer.open_sites,
        assignment=answer.assignment,
        variables=answer.variables,
        trace=_trace(run.rows),
        iterations=run.iterations,
        cuts=run.cuts,
        nodes=run.nodes,
        build_seconds=run.build_seconds,
        method=run.options.method,
        dual_rule=formulation.rule_name,
        maximize=run.sign < 0,
        notes=formulation.notes,
        instance=formulation.instance,
    )
