"""A benchmark in named parts, each of which gives one table of solvers' times and their ratios."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer
from typer import Option

from benchmarks.data import DATA_HELP, require_files
from benchmarks.suites import HERE
from benchmarks.timing import EVERYTHING, REPEATS, Timer, describe_timing, medians
from benchmarks.verdict import run_and_exit
from benders_pyomo.core.atomic import write_text
from benders_pyomo.core.errors import unknown
from benders_pyomo.io.spreadsheet import write_csv
from benders_pyomo.report.experiment.markup import as_markdown
from benders_pyomo.report.wording import number, percent
from benders_pyomo.study.experiment.agreement import disagreements
from benders_pyomo.study.experiment.job import FAILURES
from benders_pyomo.study.experiment.statistics import geometric_mean

Specs = Callable[[str, Path], list[dict[str, Any]]]

_MUCH_MEMORY = 250  # in MB; a table gives a run's peak from here on


def command(
    name: str, names: Sequence[str], specs_of: Specs, published: Mapping[str, float] | None = None
) -> Callable[..., None]:
    """The command that runs the specs of some of these parts, on the files in a data folder.

    The `published` seconds of an instance, by its name, are shown beside ours.
    """

    def main(
        data: Annotated[Path, Option(metavar="DIR", help=DATA_HELP)],
        parts: Annotated[list[str] | None, typer.Argument(help="By default, all.")] = None,
        out: Annotated[Path, Option(metavar="DIR", help="Where the results go.")] = HERE
        / "results",
        time_limit: Annotated[float | None, Option(help="Seconds; by default, the part's.")] = None,
        rerun: Annotated[
            list[str] | None, Option(help=f"Do stored runs again: `failed` or `{EVERYTHING}`.")
        ] = None,
        repeats: Annotated[
            int, Option(min=1, help="Runs for the median of a short run.")
        ] = REPEATS,
        jobs: Annotated[int, Option(min=1, help="Runs at once. More than 1 spoils times.")] = 1,
    ) -> None:
        """Write PART.md and PART.csv for each part. The exit status is 1 if an answer is wrong."""
        timer = Timer(out / name, repeats, jobs)

        def run_parts() -> list[str]:
            for part in set(parts or ()) - set(names):
                raise unknown("part", part, names)
            specs = {part: specs_of(part, data) for part in parts or names}
            entries = [e for part in specs.values() for spec in part for e in spec["instances"]]
            paths = (entry.get("files", entry.get("path")) for entry in entries)
            require_files(data, filter(None, paths))
            limit, faults = {"time_limit": time_limit} if time_limit else {}, []
            for part in specs:
                tables = [timer.time(spec | limit, rerun or ()) for spec in specs[part]]
                faults += _report(part, pd.concat(tables, ignore_index=True), out, published or {})
            return faults

        run_and_exit(run_parts)

    return main


def _report(part: str, rows: pd.DataFrame, out: Path, published: Mapping[str, float]) -> list[str]:
    """Write the part's files, and return what went wrong in any of its runs."""
    runs = medians(rows)
    table = _table(runs, published)
    figures = f"{ratios(runs)}{_in_blocks(part, runs)}{_cuts(runs)}"
    page = f"## {part}\n\n{table}\n\n{figures}{describe_timing(runs)}\n"
    write_csv(runs, out / f"{part}.csv")
    write_text(out / f"{part}.md", page)
    print(page)
    failed = rows[rows["status"].isin(FAILURES) & (rows["status"] != "hung")]
    failures = [f"{r.instance}: {r.configuration}: {r.message}" for r in failed.itertuples()]
    return disagreements(rows) + failures


def _table(runs: pd.DataFrame, published: Mapping[str, float]) -> str:
    """A row per instance: the optimum, and each solver's seconds, or its gap at the limit."""
    rows: dict[str, dict[str, str]] = {}
    for run in runs.to_dict("records"):
        row = rows.setdefault(run["instance"], {"instance": run["instance"], "optimum": ""})
        if run["status"] == "optimal":
            row["optimum"] = row["optimum"] or f"{run['objective']:.3f}"
            peak = run["peak_memory_mb"]
            memory = f", {peak:,.0f} MB" if peak >= _MUCH_MEMORY else ""
            row[run["configuration"]] = f"{number(run['seconds'], 3)} s{memory}"
        elif run["status"] == "iteration_limit":
            row[run["configuration"]] = f"bound {run['lower_bound']:.3f} in {run['seconds']:.3g} s"
        else:
            gap = f", gap {percent(run['gap'])}" if pd.notna(run["gap"]) else ""
            row[run["configuration"]] = f"{run['status'].replace('_', ' ')}{gap}"
    for name in rows.keys() & published.keys():
        rows[name]["published"] = f"{number(published[name], 3)} s"
    table = pd.DataFrame(rows.values()).fillna("not run")
    return as_markdown(table, right=table.columns[1:])


def _in_blocks(part: str, runs: pd.DataFrame) -> str:
    """Threads share only the subproblem, so their ratios are given for that alone too."""
    if part != "threads":
        return ""
    return f"In the subproblem: {ratios(runs.assign(seconds=runs['subproblem_seconds']))}"


def _cuts(runs: pd.DataFrame) -> str:
    """Each solver's mean number of cuts. An unfinished run counts with those that it has made."""
    return "".join(
        f"{name} makes {number(geometric_mean(own['cuts'].clip(lower=1)), 3)} cuts, and solves "
        f"{own['status'].eq('optimal').sum()} of {len(own)}.\n"
        for name, own in runs.groupby("configuration", sort=False)
        if own["cuts"].sum() > 0
    )


def ratios(runs: pd.DataFrame) -> str:
    """Each solver's time over the first one's. No run counts for more than its limit."""
    first, *others = dict.fromkeys(runs["configuration"])
    runs = runs.assign(seconds=runs["seconds"].clip(upper=runs["time_limit"]))
    seconds, lines = runs.pivot(index="instance", columns="configuration", values="seconds"), []
    for other in others:
        if not (ratio := (seconds[other] / seconds[first]).dropna()).empty:
            ended = runs["status"][runs["configuration"] == other].eq("optimal").all()
            lines.append(
                f"{other} takes {'' if ended else '>'}{number(geometric_mean(ratio), 3)} times as "
                f"long as {first}, from {number(ratio.min(), 3)} to {number(ratio.max(), 3)}.\n"
            )
    return "".join(lines)
