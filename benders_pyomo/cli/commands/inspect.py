"""`benders inspect`: how an input is understood, without solving."""

import json
from pathlib import Path
from typing import Annotated

import typer

from ..flags import AsJson, InputFlags, WithHeadings, with_groups


def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An instance or a table.")],
    inputs: InputFlags,
    as_json: AsJson = False,
) -> None:
    """Show how a file is read, without solving it.

    The output has its columns, sizes, first rows and warnings.
    """
    from ...io import inspection

    found = inspection.inspect(file, **inputs.keywords())
    print(json.dumps(found.to_dict()) if as_json else found)


def register(app: typer.Typer) -> None:
    app.command(cls=WithHeadings)(with_groups(inspect))
