"""`benders inspect`: how an input is understood, without solving."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from ...core.atomic import check_writable
from ...core.errors import InputError
from ..flags import AsJson, InputFlags, WithHeadings, with_groups

_DESCRIBE = "Write the reading as a description, which you can correct and then solve."
_MATRIX = "Write the cost from every client to every site, for other tools."


def inspect(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="An instance, a table or a network.")
    ],
    inputs: InputFlags,
    describe: Annotated[Path | None, typer.Option(metavar="FILE.toml", help=_DESCRIBE)] = None,
    matrix: Annotated[Path | None, typer.Option(metavar="FILE.csv", help=_MATRIX)] = None,
    as_json: AsJson = False,
) -> None:
    """Show how a file is read, without solving it.

    The output has its columns, sizes, first rows and warnings.
    """
    from ...io import inspection

    if matrix is not None and matrix.suffix.lower() not in (".csv", ".txt", ""):
        raise InputError(f"--matrix writes CSV, so end its name in .csv, unlike {matrix}")
    check_writable(matrix, "the matrix")
    found = inspection.inspect(file, describe, **inputs.keywords())
    print(json.dumps(found.to_dict()) if as_json else found)
    if matrix is not None:
        found.write_matrix(matrix)
        print(f"Wrote {matrix}", file=sys.stderr)
    if describe is not None:
        print(f"Wrote {describe}. Correct it, and give it in place of the file.", file=sys.stderr)


def register(app: typer.Typer) -> None:
    app.command(cls=WithHeadings)(with_groups(inspect))
