"""The report of a result: a page that a planner can forward."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from ..core.atomic import check_writable, guarding
from ..core.errors import InputError, require
from ..core.result import Result
from ..io.networks.served import credit_of
from ..io.store import subject_of
from ..io.unsaved import metric_of
from ..planning.tables import variable_table
from ..study.evaluate import Evaluation
from ..study.sweep import Sweep
from . import facts
from .evaluation import TODAY, comparison, evaluation_page
from .page import write_page
from .planning import planning_parts
from .plots import plot_costs, plot_loads, plot_map
from .plots.charts import plot_spread
from .plots.map import has_map
from .sweep import sweep_page
from .verdict import title_of, verdict_of
from .wording import Terms

_SOLVES = (Result, Evaluation, Sweep)


def write_report(
    result: Result | Evaluation | Sweep | pd.DataFrame | str | os.PathLike[str],
    path: str | os.PathLike[str] | None = None,
    *,
    metrics: str | Iterable[str] | None = None,
    configurations: str | Iterable[str] | None = None,
    baseline: str | None = None,
    shift: float | None = None,
) -> None:
    """Write one self-contained HTML page: the answer, its map, costs and loads, and the proof.

    An experiment gets its tables and figures. The keywords are for experiments alone.

    Args:
        result: What `solve`, `load_result`, `evaluate`, `sweep` or `experiment` returned, or an
            experiment's folder.
        path: The file, whose name ends in .html. For an experiment it may be a folder, by default
            its own, which also gets the tables in Markdown and LaTeX and the figures as PDF.
        metrics: Out of `seconds`, `iterations`, `cuts`, `nodes`, `peak_memory_mb` and `gap`.
            By default the first two, and the gap if a run stopped at a limit.
        configurations: Those to show. By default, all.
        baseline: The configuration that the others are compared with. By default, the first.
        shift: That of the geometric mean of seconds. By default, 1.
    """
    choices: dict[str, Any] = {"metrics": metrics, "configurations": configurations}
    choices |= {"baseline": baseline, "shift": shift}
    choices = {name: value for name, value in choices.items() if value is not None}
    if isinstance(result, pd.DataFrame | str | os.PathLike) and not isinstance(path, _SOLVES):
        _report_experiment(result, path, choices)
        return
    if not isinstance(result, _SOLVES):
        raise InputError(
            "write_report takes a Result first, or an Evaluation, a Sweep or an experiment, "
            f"not {type(result).__name__}"
        )
    if choices:
        raise InputError(f"only the report of an experiment takes {' and '.join(choices)}")
    if path is None:
        raise InputError("write_report needs the path of a file, whose name ends in .html")
    check_report(path)
    results = result.results.values() if isinstance(result, Sweep) else [result]
    for one in results:
        with guarding((one.best if isinstance(one, Evaluation) else one).instance):
            check_writable(Path(path))
    if isinstance(result, Evaluation):
        write_page(path, "evaluation.html", **evaluation_page(result))
    elif isinstance(result, Sweep):
        write_page(path, "sweep.html", **sweep_page(result))
    else:
        write_page(path, "solution.html", subject_of(result), **_solution_page(result))


def _report_experiment(
    experiment: pd.DataFrame | str | os.PathLike[str],
    path: str | os.PathLike[str] | None,
    choices: dict[str, Any],
) -> None:
    from .experiment.summary import summarise
    from .experiment.writing import write_experiment_page, write_experiment_report

    summary = summarise(experiment, **choices)
    if path is None and summary.folder is None:
        raise InputError("these runs have no folder, so give a folder or an .html file to write")
    place = summary.folder.path if path is None and summary.folder else Path(path or "")
    if place.suffix[1:].isalpha() and not place.is_dir():
        check_report(place)
        write_experiment_page(summary, place)
    else:
        check_writable(place, folder=True)
        write_experiment_report(summary, place)


def _solution_page(result: Result) -> dict[str, Any]:
    terms, variables = Terms.of(result), variable_table(result).rename(columns=str.capitalize)
    variables = variables[variables["Value"].abs() > 1e-9]
    first = variables["Variable"].isin(result.first_stage.keys())
    credit = credit_of(result)
    changes: dict[str, Any] = {"found": None}
    if result.today is not None and result.changes is not None:
        sites, broken = list(getattr(result.instance, "today", ())), result.changes["violations"]
        changes = comparison(
            Evaluation(sites=sites, given=result.today, best=result, violations=broken), TODAY
        )
    return (
        facts.frame(result, [result])
        | changes
        | planning_parts(result, terms)
        | {
            "title": title_of(result),
            "verdict": verdict_of(result),
            "headline": facts.headline(result, terms),
            "breakdown": facts.breakdown(result, terms),
            "straight_line": bool(metric_of(result)),
            "on_roads": credit is not None,
            "credit": credit,
            "stranded": facts.stranded(result, terms),
            "uncovered": facts.not_covered(result, terms),
            "map": plot_map(result) if has_map(result) else None,
            "plan": None if result.assignment.empty else _plan(result, terms),
            "first_stage": variables[first],
            "spread_plot": plot_spread(result) if result.spread else None,
            "scenario_values": facts.scenario_values(result),
            "variables": variables[~first],
        }
    )


def check_report(path: str | os.PathLike[str]) -> None:
    """Refuse a wrong name or a missing extra, which is best done before a long solve."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"cannot write a report to {path}: end the name in .html")
    for module in ("matplotlib", "jinja2"):
        require(module, "plot", "A report")


def _plan(result: Result, terms: Terms) -> dict[str, Any]:
    return {
        "cost_plot": plot_costs(result),
        "coverage": facts.coverage(result, terms),
        "assignments": facts.assignments(result, terms),
        "load_plot": plot_loads(result),
        "loads": facts.loads(result),
        "sites": facts.open_sites(result, terms),
    }
