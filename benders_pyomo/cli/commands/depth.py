"""`benders depth`: run the record process, and show what each cut removes."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import benders_pyomo as bp

from ..flags import AsJson, InputFlags, Quiet, WithHeadings, check_plot, exit_status, with_groups
from ..output import deliver
from ..progress import showing

_RULE = "A rule from `benders rules`, FILE.py:FUNCTION, or no-good. Repeat it to compare rules."
_ORDER = "The order of the plans: lexicographic, any, random or best-bound."
_PLOT = "Save a plot of the plans that remain, as .png, .svg or .pdf."
_TIGHTEN = "Tighten old cuts when the incumbent improves."
_MODEL = "A function that extends the Pyomo master."


def depth(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An instance, a table or a model.")],
    inputs: InputFlags,
    dual_rule: Annotated[list[str] | None, Option(metavar="RULE", help=_RULE)] = None,
    order: Annotated[str, Option(metavar="NAME", help=_ORDER)] = "lexicographic",
    cuts: Annotated[str | None, Option(metavar="KIND", help="The cuts: single or no-good.")] = None,
    tighten: Annotated[bool, Option("--tighten", help=_TIGHTEN)] = False,
    max_iterations: Annotated[int | None, Option(metavar="N", help="Stop after N cuts.")] = None,
    time_limit: Annotated[float | None, Option(metavar="S", help="Seconds for each rule.")] = None,
    seed: Annotated[int, Option(metavar="N", help="The seed of all random choices.")] = 0,
    model: Annotated[str | None, Option("--model", metavar="FILE.py", help=_MODEL)] = None,
    wide: Annotated[bool, Option("--wide", help="Print long plans and cuts in full.")] = False,
    plot: Annotated[Path | None, Option(metavar="FILE", help=_PLOT)] = None,
    as_json: AsJson = False,
    quiet: Quiet = False,
) -> None:
    """Show how many plans each cut of the record process removes."""
    from ...report import depth as report
    from ...rules.registry import LINEAR_RULES, find_rule

    options: dict[str, Any] = {"method": "record", "depth": True, "order": order, "cuts": cuts}
    options |= {"tighten": tighten, "max_iterations": max_iterations, "time_limit": time_limit}
    options |= {"seed": seed, "model": model}
    bp.Options.from_keywords(options)
    check_plot(plot)
    results: list[bp.Result] = []
    with showing(quiet) as display:
        for rule in set(dual_rule or ()) - {"no-good", *LINEAR_RULES}:
            find_rule(rule)
        problem = inputs.read(file)
        display.say(problem.notes)
        for name in dict.fromkeys(dual_rule or [""]):
            choice: dict[str, Any] = (
                {"cuts": name} if name == "no-good" else {"dual_rule": name or None}
            )
            results.append(bp.solve(problem, observer=display, **options | choice))
            if results[-1].status == "interrupted":
                break

    def text() -> str:
        if as_json:
            return json.dumps(report.depth_object(results), default=str)
        return report.depth_text(results, wide=wide)

    deliver(text, (plot, lambda path: _save_plot(results, path)))
    display.say([f"Wrote {plot}"] if plot else [])
    raise typer.Exit(min(exit_status(result.status, result.objective) for result in results))


def _save_plot(results: "list[bp.Result]", path: Path) -> None:
    from ...report.depth_plot import plot_depth
    from ...report.plots import save_figure

    save_figure(plot_depth(*results), path)


def register(app: typer.Typer) -> None:
    app.command(cls=WithHeadings)(with_groups(depth))
