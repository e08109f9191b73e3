"""`benders compare`: several methods on the same instances."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...core.atomic import check_writable
from ...core.errors import InputError
from ..flags import (
    NO_PLAN,
    AsJson,
    InputFlags,
    Quiet,
    SolveFlags,
    WithHeadings,
    exit_status,
    with_groups,
)
from ..output import deliver
from ..progress import tally_display

if TYPE_CHECKING:
    import pandas as pd


def register(app: typer.Typer) -> None:
    app.command(cls=WithHeadings)(compare)


@with_groups
def compare(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Instances or models.")],
    inputs: InputFlags,
    solving: SolveFlags,
    methods: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B",
            help="Methods, or another solver as FILE.py:FUNCTION. By default, those of "
            "branch-and-cut, classical, direct and radius that apply.",
        ),
    ] = None,
    jobs: Annotated[int, typer.Option(metavar="N", help="Do N runs at a time.")] = 1,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the table.")] = None,
    as_json: AsJson = False,
    quiet: Quiet = False,
) -> None:
    """Time several methods, and check that their optima agree.

    Each run has 60 seconds, unless --time-limit says otherwise.
    """
    from ...core.instance import Instance
    from ...study.compare import Disagreement
    from ...study.compare import compare as run
    from ..progress import showing

    check_writable(csv, "the table")
    options = solving.keywords()
    lists = [*(methods or ()), options.pop("method", "")]
    names = [name.strip() for text in lists for name in text.split(",") if name.strip()]
    with showing(quiet) as display:
        problems = [inputs.read(file) for file in files]
        display.say(f"note: {note}" for problem in problems for note in problem.notes)
        if not all(isinstance(problem, Instance) for problem in problems):
            display.say(["note: the Benders methods run without their fallback to `direct`."])
    try:
        with tally_display(quiet) as observer:
            table = run(problems, names or None, jobs=jobs, observer=observer, **options)
    except Disagreement as disagreement:
        _write(disagreement.table, csv, as_json)
        raise
    _write(table, csv, as_json)
    raise typer.Exit(_exit_status(table))


def _write(table: "pd.DataFrame", csv: Path | None, as_json: bool) -> None:
    from ...io.spreadsheet import write_csv
    from ...report.experiment.text import comparison

    runs = table.astype(object).where(table.notna(), None).to_dict("records")
    deliver(
        lambda: json.dumps({"runs": runs}) if as_json else comparison(table),
        (csv, lambda path: write_csv(table, path)),
    )


def _exit_status(table: "pd.DataFrame") -> int:
    """Only an error or a crash fails the command. A refused method or a limit is a result."""
    if (table["status"] == "refused").all():
        raise InputError(table["message"].iloc[0])
    if table["status"].isin(("error", "crashed")).any():
        return NO_PLAN
    planned = table["objective"].notna().any()
    return 0 if planned else max(exit_status(status, None) for status in table["status"])
