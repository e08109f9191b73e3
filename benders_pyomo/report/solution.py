"""The report of a result: a page that a planner can forward."""

import os
from pathlib import Path
from typing import Any

from ..core.atomic import check_writable, guarding
from ..core.errors import InputError, require
from ..core.result import Result
from ..io.plan_tables import variable_table
from ..io.store import subject_of
from ..io.unsaved import metric_of
from ..study.evaluate import Evaluation
from ..study.sweep import Sweep
from . import facts
from .evaluation import evaluation_page
from .page import write_page
from .plots import plot_costs, plot_loads, plot_map
from .plots.map import has_map
from .sweep import sweep_page
from .verdict import title_of, verdict_of
from .wording import Terms


def write_report(result: Result | Evaluation | Sweep, path: str | os.PathLike[str]) -> None:
    """Write one self-contained HTML page: the answer, its map, costs and loads, and the proof.

    Args:
        result: What `solve`, `load_result`, `evaluate` or `sweep` returned.
        path: The file, whose name ends in .html.
    """
    if not isinstance(result, Result | Evaluation | Sweep):
        raise InputError(
            "write_report takes a Result first, or an Evaluation or a Sweep, "
            f"not {type(result).__name__}"
        )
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


def _solution_page(result: Result) -> dict[str, Any]:
    terms, variables = Terms.of(result), variable_table(result).rename(columns=str.capitalize)
    return facts.frame(result, [result]) | {
        "title": title_of(result),
        "verdict": verdict_of(result),
        "headline": facts.headline(result, terms),
        "breakdown": facts.breakdown(result, terms),
        "straight_line": bool(metric_of(result)),
        "stranded": facts.stranded(result, terms),
        "uncovered": facts.not_covered(result, terms),
        "map": plot_map(result) if has_map(result) else None,
        "plan": None if result.assignment.empty else _plan(result, terms),
        "variables": variables[variables["Value"].abs() > 1e-9],
    }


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
