"""`benders solve`: solve one instance or model."""

import json
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

import benders_pyomo as bp

from ...core.atomic import UNCERTIFIED, UNSAVED, check_writable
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
    with_groups,
)
from ..output import deliver
from ..progress import showing

_FILE = (
    "An instance, a table, a description, or a model as .py[:FUNCTION], .mps, .lp, .cor or .smps."
)
_OUT = "Save the sites, assignments, trace and result.json in this folder."
_CERTIFICATE = "Write a proof of the result, which `benders verify` checks in exact arithmetic."
_MOST_VARIABLES = 40


def solve(
    file: Annotated[Path, typer.Argument(metavar="FILE", help=_FILE)],
    inputs: InputFlags,
    solving: SolveFlags,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help=_OUT)] = None,
    report: Report = None,
    certificate: Annotated[Path | None, typer.Option(metavar="FILE", help=_CERTIFICATE)] = None,
    as_json: AsJson = False,
    quiet: Quiet = False,
) -> None:
    """Find the best plan, and prove it optimal."""
    options = solving.checked()
    if out is not None:
        from ...io.store import check_folder

        check_folder(out)
    check_writable(certificate, "the certificate")
    check_page(report)
    with showing(quiet) as display:
        problem = inputs.read(file)
        display.say(problem.notes)
        result = bp.solve(problem, certificate=certificate, observer=display, **options)
        display.say(result.notes)

    def save(folder: Path) -> None:
        from ...io.folders import locked

        held.enter_context(locked(folder, wait=True))  # held for the report too
        bp.save_result(result, folder)

    with ExitStack() as held:
        deliver(
            lambda: json.dumps(result.to_dict(), default=str) if as_json else _text(result),
            (out, save),
            (report, lambda path: bp.write_report(result, path)),
        )
    display.say(f"Wrote {path}" for path in (out, report) if path is not None)
    for warning in result.warnings:
        if warning.startswith(tuple(f"{start}: " for start in (UNSAVED, UNCERTIFIED))):
            raise InputError(warning.partition(": ")[2])
    raise typer.Exit(exit_status(result.status, result.objective))


def _text(result: "bp.Result") -> str:
    """The result, and the nonzero variables of a user's model."""
    lines = [repr(result)]
    nonzero = [(name, x) for name, x in result.variables.items() if abs(x) > 1e-9]
    if result.variables:
        lines.append(f"{'variables':<12} {len(nonzero):,} of {len(result.variables):,} are not 0")
    lines += [f"  {name} = {x:.10g}" for name, x in nonzero[:_MOST_VARIABLES]]
    if len(nonzero) > _MOST_VARIABLES:
        lines.append(f"  and {len(nonzero) - _MOST_VARIABLES:,} more; --json gives them all")
    return "\n".join(lines)


def register(app: typer.Typer) -> None:
    app.command(cls=WithHeadings)(with_groups(solve))
