"""`benders rules`: list the dual rules and the cut rules."""

import inspect
import shutil
import textwrap
from collections.abc import Callable, Mapping
from typing import Any

import typer

_INDENT = 18


def rules() -> None:
    """List the rules that choose the cuts."""
    from ...benders.methods import DEFAULT_RULES
    from ...rules.registry import CUT_RULES, FOR_INFEASIBLE, LINEAR_RULES, RULES

    _print(
        "For location instances, the optimal duals are a box, low <= u <= high.",
        RULES,
        {method: rules.box for method, rules in DEFAULT_RULES.items()},
    )
    _print(
        "For your own models, and for capacities with --subproblem highs:",
        LINEAR_RULES,
        {method: rules.linear for method, rules in DEFAULT_RULES.items()},
    )
    _print(
        "For any problem, among all its optimality and feasibility cuts:",
        CUT_RULES,
        {"your own small models that need feasibility cuts": FOR_INFEASIBLE},
    )
    print("Use one with --dual-rule NAME, or your own with --dual-rule FILE.py:FUNCTION.")


def _print(
    title: str, named: Mapping[str, Callable[..., Any]], defaults: Mapping[str, str]
) -> None:
    print(title)
    width = max(40, min(100, shutil.get_terminal_size().columns))
    for name, rule in named.items():
        text = (inspect.getdoc(rule) or "").partition("\n")[0]
        if methods := [method for method, default in defaults.items() if default == name]:
            text += f" Default for {', '.join(methods)}."
        label = f"  {name}".ljust(_INDENT)
        print(textwrap.fill(text, width, initial_indent=label, subsequent_indent=" " * _INDENT))
    print()


def register(app: typer.Typer) -> None:
    app.command()(rules)
