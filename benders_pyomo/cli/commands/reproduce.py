"""`benders reproduce`: check the paper's results against real runs."""

from typing import Annotated

import typer

from ..flags import AsJson
from ..progress import showing

_SEEDS = "How many random instances to try for each size."


def reproduce(
    seeds: Annotated[int, typer.Option(min=1, metavar="N", help=_SEEDS)] = 3,
    as_json: AsJson = False,
) -> None:
    """Check the paper's theorems and lemmas, and one fact of ours. A mismatch exits with 1."""
    from ...report.depth import checks_text
    from ...study import reproduce

    with showing():
        checks = reproduce.reproduce(seeds)
    if as_json:
        print(f'{{"checks": {checks.to_json(orient="records")}}}')
    else:
        print(checks_text(checks))
    raise typer.Exit(0 if checks["holds"].all() else 1)


def register(app: typer.Typer) -> None:
    app.command()(reproduce)
