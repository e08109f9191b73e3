"""Time capacitated location and general models, beside the direct MILP and other libraries.

    python benchmarks/decomposition.py --data DIR [PART ...]

By default all the parts run. They resume where they stopped.
"""

import sys
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer
from typer import Option

if not __package__:  # run as a script: measure this checkout, whether it is installed or not
    sys.path[0] = str(Path(__file__).resolve().parents[1])

from benchmarks.data import DATA_HELP, optima_path, published_rows, require_files
from benchmarks.suites import HERE, OURS, example
from benchmarks.timing import EVERYTHING, REPEATS, Timer, describe_timing, medians
from benchmarks.verdict import run_and_exit
from benders_pyomo.io.spreadsheet import write_csv
from benders_pyomo.problem.atomic import write_text
from benders_pyomo.problem.errors import unknown
from benders_pyomo.report.experiment.markup import as_markdown
from benders_pyomo.report.wording import number, percent
from benders_pyomo.study.experiment.agreement import disagreements
from benders_pyomo.study.experiment.job import FAILURES
from benders_pyomo.study.experiment.statistics import geometric_mean

PARTS = ("cflp", "large", "stochastic", "fallback", "two-stage", "sslp", "scenarios", "threads")
LARGE = {"capa": 8000, "capb": 5000, "capc": 5000}  # the tightest published capacity of each
MODELS = HERE / "published_models.csv"
SSLP = [f"sslp_{size}" for size in ("5_25_50", "15_45_5", "15_45_15", "10_50_50", "10_50_100")]
MANY_SCENARIOS = [f"sslp_10_50_{count}" for count in (500, 1000, 2000)]
DEFAULT, TWO_THREADS = "default", "two threads"
METHODS: dict[str, dict[str, Any]] = {
    OURS: {"method": OURS},
    TWO_THREADS: {"method": OURS, "threads": 2},
    DEFAULT: {"method": f"{HERE}/peers/default.py:solve"},
    "direct": {"method": "direct"},
    "BendersLib": {"method": f"{HERE}/peers/lshaped.py:solve"},
    "SCIP Benders": {"method": f"{HERE}/peers/scip.py:benders"},
    "mpi-sppy": {"method": f"{HERE}/peers/sppy.py:solve"},
}


def main(
    data: Annotated[Path, Option(metavar="DIR", help=DATA_HELP)],
    parts: Annotated[list[str] | None, typer.Argument(help=", ".join(PARTS))] = None,
    out: Annotated[Path, Option(metavar="DIR", help="Where the results go.")] = HERE / "results",
    time_limit: Annotated[float | None, Option(help="Seconds; by default, the part's.")] = None,
    rerun: Annotated[
        list[str] | None, Option(help=f"Do stored runs again: `failed` or `{EVERYTHING}`.")
    ] = None,
    repeats: Annotated[int, Option(min=1, help="Runs for the median of a short run.")] = REPEATS,
) -> None:
    """Write PART.md and PART.csv for each part. The exit status is 1 if an answer is wrong."""
    timer = Timer(out / "decomposition", repeats)

    def run_parts() -> list[str]:
        specs = {part: _specs(part, data) for part in parts or PARTS}
        entries = [e for part in specs.values() for spec in part for e in spec["instances"]]
        require_files(data, (entry["files"] for entry in entries if "files" in entry))
        limit, faults = {"time_limit": time_limit} if time_limit else {}, []
        for part in specs:
            tables = [timer.time(spec | limit, rerun or ()) for spec in specs[part]]
            faults += _report(part, pd.concat(tables, ignore_index=True), out)
        return faults

    run_and_exit(run_parts)


def _report(part: str, rows: pd.DataFrame, out: Path) -> list[str]:
    """Write the part's files, and return what went wrong in any of its runs."""
    runs = medians(rows)
    page = f"## {part}\n\n{_table(runs)}\n\n{_ratios(runs)}{describe_timing(runs)}\n"
    write_csv(runs, out / f"{part}.csv")
    write_text(out / f"{part}.md", page)
    print(page)
    failed = rows[rows["status"].isin(FAILURES) & (rows["status"] != "hung")]
    failures = [f"{r.instance}: {r.configuration}: {r.message}" for r in failed.itertuples()]
    return disagreements(rows) + failures


def _specs(part: str, data: Path) -> list[dict[str, Any]]:
    def spec(instances: list[Any], methods: list[str], limit: float) -> dict[str, Any]:
        solvers = [{"name": name} | METHODS[name] for name in methods]
        known = {"optima": optima_path(data) if part in ("cflp", "large") else MODELS}
        return {"name": part, "instances": instances, "solve": solvers, "time_limit": limit} | known

    if part == "cflp":
        names = [row["file"] for row in published_rows(data) if row["problem"] == "cflp"]
        paths = [data / name for name in names if name.startswith("orlib-cap/")]
        paths.sort(key=lambda path: (len(path.name), path.name))
        files = [{"files": path, "capacitated": True, "name": path.name} for path in paths]
        return [spec(files, [OURS], 30)]
    if part == "large":
        files = [
            {"files": data / f"orlib-uncap/{name}.txt", "capacity": size, "name": f"{name} {size}"}
            for name, size in LARGE.items()
        ]
        return [spec(files, [OURS, "direct"], 30)]
    if part == "stochastic":
        return [
            spec([_scenarios(10)], [OURS, "direct", "BendersLib", "mpi-sppy"], 30),
            spec([_scenarios(100), _scenarios(500)], [OURS, "direct"], 100),
        ]
    models: dict[str, Any] = {
        path.stem: {"files": path, "name": path.stem} for path in _model_files(data)
    }
    if part == "fallback":
        lots = {"build": f"{HERE}/builders.py:lot_sizing", "name": "lot sizing"}
        milps = [entry for entry in models.values() if entry["files"].suffix == ".mps"]
        return [spec([*milps, lots], [DEFAULT, "direct"], 60)]
    if part == "two-stage":
        stages = [entry for entry in models.values() if entry["files"].suffix != ".mps"]
        return [spec([entry for entry in stages if "sslp" not in entry["name"]], [DEFAULT], 120)]
    if part == "sslp":
        ours = [models[name] for name in SSLP]
        return [spec(ours, [OURS, "direct", "SCIP Benders"], 120), spec(ours[:2], ["mpi-sppy"], 60)]
    if part == "scenarios":
        return [spec([models[name] for name in MANY_SCENARIOS[1:]], [OURS], 600)]
    if part == "threads":
        return [spec([models[MANY_SCENARIOS[0]], _scenarios(500)], [OURS, TWO_THREADS], 600)]
    raise unknown("part", part, PARTS)


def _model_files(data: Path) -> list[Path]:
    return [data / name for name in pd.read_csv(MODELS)["file"]]


def _scenarios(count: int) -> dict[str, Any]:
    sizes = {"sites": 15, "clients": 30, "scenarios": count}
    return example("stochastic_location", **sizes) | {"name": f"{count} scenarios"}


def _table(runs: pd.DataFrame) -> str:
    """A row per instance: the optimum, and each solver's seconds, or its gap at the limit."""
    rows: dict[str, dict[str, str]] = {}
    for run in runs.to_dict("records"):
        row = rows.setdefault(run["instance"], {"instance": run["instance"], "optimum": ""})
        if run["status"] == "optimal":
            row["optimum"] = row["optimum"] or f"{run['objective']:.3f}"
            memory = (
                f", {run['peak_memory_mb']:,.0f} MB" if run["instance"] in MANY_SCENARIOS else ""
            )
            row[run["configuration"]] = f"{number(run['seconds'], 3)} s{memory}"
        elif run["status"] == "iteration_limit":
            row[run["configuration"]] = f"bound {run['lower_bound']:.3f} in {run['seconds']:.3g} s"
        else:
            gap = f", gap {percent(run['gap'])}" if pd.notna(run["gap"]) else ""
            row[run["configuration"]] = f"{run['status'].replace('_', ' ')}{gap}"
    table = pd.DataFrame(rows.values()).fillna("not run")
    return as_markdown(table, right=table.columns[1:])


def _ratios(runs: pd.DataFrame) -> str:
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


if __name__ == "__main__":
    typer.run(main)
