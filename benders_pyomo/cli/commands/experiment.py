"""`benders experiment`: do the runs of a spec, and store them in a folder."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from ...core.errors import InputError
from ..flags import INTERRUPTED, Quiet
from ..progress import tally_display


def register(app: typer.Typer) -> None:
    app.command()(experiment)


def experiment(
    spec: Annotated[Path, typer.Argument(help="A TOML file of instances and solver settings.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder for the results.")
    ] = None,
    jobs: Annotated[int, typer.Option(metavar="N", help="Do N runs at a time.")] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    rerun: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Repeat the stored runs with this status, method or configuration, "
            "those that `failed`, or those of another version (`outdated`). Repeatable.",
        ),
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="List the runs, and do none.")] = False,
    quiet: Quiet = False,
) -> None:
    """Run each combination of instances, methods, rules and seeds. Run it again to resume."""
    if out is None and not dry_run:
        raise InputError("name a folder for the results with --out DIR")
    from ...report.experiment import text
    from ...study.experiment import experiment as run
    from ...study.experiment.agreement import disagreements

    try:
        with tally_display(quiet or dry_run) as observer:
            table = run(
                spec,
                out,
                jobs=jobs,
                scheduler=scheduler,
                rerun=rerun or (),
                dry_run=dry_run,
                observer=observer,
            )
    except KeyboardInterrupt:
        words = ["benders", "experiment", _argument(spec), "--out", str(out)]
        words += ["--jobs", str(jobs)] if jobs != 1 else []
        words += ["--scheduler", scheduler] if scheduler else []
        resume = f" Finished runs are kept. To resume, run: {shlex.join(words)}"
        print("Interrupted." + resume * (not dry_run), file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None
    print(text.listing(table) if dry_run else text.overview(table))
    for conflict in disagreements(table):
        print(f"warning: results disagree on {conflict}", file=sys.stderr)
    if out is not None and not dry_run:
        command = shlex.join(["benders", "report", _argument(out)])
        print(f"\nWrote {out / 'results.csv'}. For plots, run: {command}")


def _argument(path: Path) -> str:
    """A path that cannot be taken for a flag."""
    return f"./{path}" if str(path).startswith("-") else str(path)
