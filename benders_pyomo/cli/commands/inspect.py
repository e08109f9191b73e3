"""`benders inspect`: how an input is understood, without solving."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from ..flags import AsJson, InputFlags, WithHeadings, with_groups

_DESCRIBE = "Write the reading as a description, which you can correct and then solve."


def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An instance or a table.")],
    inputs: InputFlags,
    describe: Annotated[Path | None, typer.Option(metavar="FILE.toml", help=_DESCRIBE)] = None,
    as_json: AsJson = False,
) -> None:
    """Show how a file is read, without solving it.

    The output has its columns, sizes, first rows and warnings.
    """
    from ...io import inspection

    found = inspection.inspect(file, describe, **inputs.keywords())
    print(json.dumps(found.to_dict()) if as_json else found)
    if describe is not None:
        print(f"Wrote {describe}. Correct it, and give it in place of the file.", file=sys.stderr)


def register(app: typer.Typer) -> None:
    app.command(cls=WithHeadings)(with_groups(inspect))
