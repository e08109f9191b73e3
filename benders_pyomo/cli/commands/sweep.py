"""`benders sweep`: the cost curve over a range of p."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Annotated, Any

import typer

import benders_pyomo as bp

from ...core.atomic import check_writable
from ...core.declaration import PLANNING, flag
from ...core.errors import InputError
from ..flags import (
    AsJson,
    InputFlags,
    Quiet,
    Report,
    SolveFlags,
    WithHeadings,
    check_page,
    check_plot,
    exit_status,
    refuse_single_plan_flags,
    with_groups,
)
from ..output import deliver
from ..progress import showing

_RANGE = "The numbers of sites: 1..20, 5..50:5 for steps of 5, or a list such as 2,4,8."
_CSV = "Save the table, with each plan's sites."
_PLOT = "Save the curve as .png, .svg or .pdf."


def _changes(help: str) -> Any:
    return typer.Option(metavar="RANGE", help=help, parser=str, rich_help_panel=PLANNING)


@dataclass(frozen=True)
class SweepInputs(InputFlags):
    """The input flags, with a range in the place of one p, or of one number of changes."""

    p: Annotated[Any, typer.Option("-p", "--p", metavar="RANGE", help=_RANGE, parser=str)] = None
    add: Annotated[Any, _changes("Keep today's sites, and open so many more.")] = None
    close: Annotated[Any, _changes("Close so many of today's sites.")] = None
    move: Annotated[Any, _changes("Replace at most so many of today's sites.")] = None


def sweep(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An instance or a table.")],
    inputs: SweepInputs,
    solving: SolveFlags,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help=_CSV)] = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help=_PLOT)] = None,
    report: Report = None,
    as_json: AsJson = False,
    quiet: Quiet = False,
) -> None:
    """Solve for each number of sites, or of changes, in a range. Limits apply to each solve."""
    given = [name for name in ("p", "add", "close", "move") if getattr(inputs, name) is not None]
    if len(given) != 1:
        cause = (
            "give only one of" if given else "give the numbers to try, as in -p 1..20, with one of"
        )
        raise InputError(f"{cause} -p, --add, --close and --move")
    (over,), options = given, solving.checked()
    ranges = list(_ranges(over, getattr(inputs, over)))
    check_writable(csv, "the table")
    check_plot(plot)
    check_page(report)
    refuse_single_plan_flags("sweep", inputs, solving)
    with showing(quiet) as display:
        instance = inputs.read(file, **{over: ranges[0][0]})
        display.say(instance.notes)
        options[over] = chain(*ranges)
        curve = bp.sweep(instance, observer=display, **options)
        reasons = [result.message for result in curve.results.values() if result.message]
        display.say(f"infeasible: {reason}" for reason in reasons[-1:])
    deliver(
        lambda: json.dumps(curve.to_dict(), default=str) if as_json else curve,
        (csv, lambda path: _save_table(curve, path)),
        (plot, lambda path: _save_plot(curve, path)),
        (report, lambda path: bp.write_report(curve, path)),
    )
    display.say(f"Wrote {path}" for path in (csv, plot, report) if path is not None)
    raise typer.Exit(min(exit_status(r.status, r.objective) for r in curve.results.values()))


def _save_table(curve: Any, path: Path) -> None:
    from ...io.spreadsheet import write_csv

    sites = [", ".join(map(str, result.open_sites)) for result in curve.results.values()]
    write_csv(curve.table.assign(open_sites=sites), path)


def _save_plot(curve: Any, path: Path) -> None:
    from ...report.plots import plot_sweep, save_figure

    save_figure(plot_sweep(curve), path)


def _ranges(name: str, text: str) -> Iterator[range]:
    for part in text.split(","):
        match = re.fullmatch(r"(\d+)(?:\.\.(\d+)(?::([1-9]\d*))?)?", part.strip())
        if match is None or int(match[2] or match[1]) < int(match[1]):
            raise InputError(f"{flag(name)} {text} is not a range such as 1..20, 5..50:5 or 2,4,8")
        yield range(int(match[1]), int(match[2] or match[1]) + 1, int(match[3] or 1))


def register(app: typer.Typer) -> None:
    app.command(cls=WithHeadings)(with_groups(sweep))
