"""`benders report`: an experiment's folder as a page and as tables."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ...core.atomic import check_writable, note_input
from ..output import deliver


def register(app: typer.Typer) -> None:
    app.command()(report)


def report(
    folder: Annotated[
        Path,
        typer.Argument(metavar="DIR", help="The folder of an experiment, or of `solve --out`."),
    ],
    metric: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="seconds, iterations, cuts, nodes, peak_memory_mb or gap. Repeatable. "
            "By default the first two, and the gap if a run stopped at a limit.",
        ),
    ] = None,
    baseline: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The configuration to divide by. By default, the first."),
    ] = None,
    shift: Annotated[
        float, typer.Option(metavar="S", help="The shift of the geometric mean of seconds.")
    ] = 1.0,
    configuration: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Show this configuration. Repeatable. By default, all."),
    ] = None,
) -> None:
    """Write a report on an experiment or a saved solve.

    An experiment gets its means, ratios and tests as HTML, Markdown and LaTeX, and figures as PDF.
    """
    if (folder / "result.json").is_file() and not (folder / "manifest.json").exists():
        _report_plan(folder)
        return
    from ...report.experiment import text
    from ...report.experiment.summary import summarise
    from ...report.experiment.writing import write_experiment_report

    summary = summarise(
        folder, metrics=metric, configurations=configuration, baseline=baseline, shift=shift
    )
    for conflict in summary.conflicts:
        print(f"warning: results disagree on {conflict}", file=sys.stderr)
    overview, written = text.overview(summary.runs, shift), list[Path]()
    cautions = [caution for caution in summary.cautions if caution not in overview]
    deliver(
        lambda: "\n".join([overview, "", *cautions, *(f"Wrote {path}" for path in written)]),
        (folder, lambda _: written.extend(write_experiment_report(summary, folder))),
    )


def _report_plan(folder: Path) -> None:
    from ...io.folders import REPORT, clear_report, locked
    from ...io.store import RESULT, load_result
    from ...report.solution import check_report, write_report

    check_report(page := folder / REPORT)
    for file in (folder / RESULT, *folder.glob("*.csv"), *folder.glob("*.geojson")):
        note_input(file)
    check_writable(page)
    with locked(folder, wait=True):
        result = load_result(folder)
        clear_report(page, delete=False)
        write_report(result, page)
    print(f"Wrote {page}")
