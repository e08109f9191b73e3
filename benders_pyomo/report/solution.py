"""The report of one result: a page that a planner can forward."""

import os
from pathlib import Path
from typing import Any

from ..io.plan_tables import variable_table
from ..problem.errors import InputError, require
from ..problem.result import Result
from . import solution_facts as facts
from .page import write_page
from .plots import plot_convergence, plot_costs, plot_loads, plot_map
from .plots.charts import has_progress
from .plots.map import has_map
from .terms import Terms
from .verdict import title_of, verdict_of


def write_report(result: Result, path: str | os.PathLike[str]) -> None:
    """Write one self-contained HTML page: the answer, its map, costs and loads, and the proof.

    Args:
        result: What a solve returned, or `load_result`.
        path: The file, whose name ends in .html.
    """
    if not isinstance(result, Result):
        raise InputError(f"write_report takes a Result first, not {type(result).__name__}")
    check_report(path)
    instance, terms = result.instance, Terms.of(result)
    variables = variable_table(result).rename(columns=str.capitalize)
    notes = (*(instance.notes if instance else ()), *result.notes)
    write_page(
        path,
        "solution.html",
        title=title_of(result),
        result=result,
        instance=instance,
        terms=terms,
        verdict=verdict_of(result),
        headline=facts.headline(result, terms),
        breakdown=facts.breakdown(result, terms),
        stranded=facts.stranded(result, terms),
        map=plot_map(result) if has_map(result) else None,
        plan=None if result.assignment.empty else _plan(result, terms),
        variables=variables[variables["Value"].abs() > 1e-9],
        convergence=plot_convergence(result) if has_progress(result) else None,
        search=facts.search(result),
        notes=[part for note in dict.fromkeys(notes) for part in note.split("; ")],
        requirements=facts.requirements(instance, terms) if instance else {},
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
