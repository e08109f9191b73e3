"""`benders verify`: check a certificate against its instance."""

import json
from pathlib import Path
from typing import Annotated

import typer

import benders_pyomo as bp

from ..flags import AsJson, InputFlags, Quiet, WithHeadings, with_groups


def verify(
    instance: Annotated[Path, typer.Argument(metavar="INSTANCE", help="An instance or a table.")],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file from solve --certificate.")],
    inputs: InputFlags,
    as_json: AsJson = False,
    quiet: Quiet = False,
) -> None:
    """Check a certificate in exact arithmetic.

    Give the reading flags that the solve had. The exit status is 0 for a valid certificate, and 1
    for any other.
    """
    problem = inputs.read(instance)
    for text in () if quiet else problem.notes:
        typer.echo(text, err=True)
    for text in getattr(problem, "warnings", ()):
        typer.echo(f"warning: {text}", err=True)
    verdict = bp.verify(problem, file)
    print(json.dumps(verdict.to_dict(), default=str) if as_json else verdict)


def register(app: typer.Typer) -> None:
    app.command(cls=WithHeadings)(with_groups(verify))
