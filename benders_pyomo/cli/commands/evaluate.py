"""`benders evaluate`: the cost of a given plan beside the optimum."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

import benders_pyomo as bp

from ...core.errors import InputError
from ..flags import (
    AsJson,
    InputFlags,
    Quiet,
    Report,
    SolveFlags,
    WithHeadings,
    check_page,
    exit_status,
    refuse_single_plan_flags,
    with_groups,
)
from ..output import deliver
from ..progress import showing

_PLAN = "The plan's open sites, separated by commas. Repeatable."


def evaluate(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An instance or a table.")],
    plan: Annotated[list[str], typer.Option(metavar="SITES", help=_PLAN)],
    inputs: InputFlags,
    solving: SolveFlags,
    report: Report = None,
    as_json: AsJson = False,
    quiet: Quiet = False,
) -> None:
    """Compare a given plan, such as today's, with the optimum.

    Without -p or fixed costs, the optimum has as many sites as the plan.
    """
    options = solving.checked()
    check_page(report)
    refuse_single_plan_flags("evaluate", inputs, solving)
    with showing(quiet) as display:
        try:
            instance = inputs.read(file)
        except InputError as error:
            if "p is missing" not in str(error):
                raise
            instance = inputs.read(file, p=1)
            instance = instance.replace(p=int(instance.plan(_labels(plan, instance)).sum()) or 1)
        display.say(instance.notes)
        found = bp.evaluate(instance, _labels(plan, instance), observer=display, **options)
    deliver(
        lambda: json.dumps(found.to_dict(), default=str) if as_json else found,
        (report, lambda path: bp.write_report(found, path)),
    )
    display.say([f"Wrote {report}"] if report else [])
    raise typer.Exit(exit_status(found.given.status, found.given.objective))


def _labels(given: list[str], instance: Any) -> list[str]:
    """Split at commas, unless the text is itself a label."""
    known = {str(site) for site in getattr(instance, "sites", ())}
    parts = [part for text in given for part in ([text] if text in known else text.split(","))]
    return [part for part in parts if part.strip()]


def register(app: typer.Typer) -> None:
    app.command(cls=WithHeadings)(with_groups(evaluate))
