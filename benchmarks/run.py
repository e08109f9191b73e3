"""Run a suite of benchmarks, check every answer, and write its table and profile.

    python benchmarks/run.py quick --data DIR

DIR holds the public instances. All suites share one store of runs in the output folder, so a suite
resumes, and a run that two suites have in common is done once.
"""

import sys
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer
from typer import Option

if not __package__:  # run as a script: measure this checkout, whether it is installed or not
    sys.path[0] = str(Path(__file__).resolve().parents[1])

import benders_pyomo as bp
from benchmarks.data import DATA_HELP, optima_path, require_files
from benchmarks.left_out import describe_coverage
from benchmarks.scoreboard import scoreboard
from benchmarks.suites import FULL, HERE, OURS, P_MEDIAN_ONLY, PEERS, SUITES, Case, Suite
from benchmarks.timing import EVERYTHING, REPEATS, Timer, describe_timing, medians
from benchmarks.verdict import run_and_exit
from benders_pyomo.cli.flags import with_groups
from benders_pyomo.core.atomic import write_text
from benders_pyomo.core.errors import unknown
from benders_pyomo.io.spreadsheet import write_csv
from benders_pyomo.report.experiment.plots import performance_profile
from benders_pyomo.report.experiment.summary import describe_machine
from benders_pyomo.report.plots import save_figure
from benders_pyomo.study.experiment.agreement import disagreements
from benders_pyomo.study.experiment.job import CUT_OFF, FAILURES
from benders_pyomo.study.experiment.machine import environment
from benders_pyomo.study.experiment.statistics import Scores

PEER_GRACE_SECONDS = 0.5


@dataclass(frozen=True)
class Flags:
    data: Annotated[Path, Option(metavar="DIR", help=DATA_HELP)]
    out: Annotated[Path, Option(metavar="DIR", help="Where the results go.")] = HERE / "results"
    time_limit: Annotated[float | None, Option(help="Seconds; by default, the suite's.")] = None
    peer_limit: Annotated[float | None, Option(help="Seconds for a peer, if not the same.")] = None
    race: Annotated[bool, Option("--race", help="Cut a peer off once another has been faster.")] = (
        False
    )
    only: Annotated[str, Option(metavar="A,B", help="Instances, such as 'pmed1?,MO1'.")] = "*"
    methods: Annotated[
        str | None, Option(metavar="A,B", help=f"Of {', '.join([OURS, *PEERS])}, and variants.")
    ] = None
    rerun: Annotated[
        list[str] | None,
        Option(help=f"Do stored runs again: a method such as {OURS}, `failed` or `{EVERYTHING}`."),
    ] = None
    jobs: Annotated[int, Option(help="Runs at a time. More than one disturbs the times.")] = 1
    repeats: Annotated[int, Option(min=1, help="Runs for the median of a short run.")] = REPEATS


@with_groups
def main(
    suite: Annotated[str, typer.Argument(help=f"full, {', '.join(SUITES)}.")], flags: Flags
) -> None:
    """Time benders-pyomo beside its peers. The exit status is 1 if an answer is wrong."""
    run_and_exit(lambda: _run_suites(suite, flags))


def _run_suites(suite: str, flags: Flags) -> list[str]:
    if suite not in ("full", *SUITES):
        raise unknown("suite", suite, ["full", *SUITES])
    names = FULL if suite == "full" else [suite]
    chosen = {name: cases for name in names if (cases := _cases(SUITES[name], flags))}
    if not chosen:
        raise bp.InputError(f"no instance of the suite matches {flags.only!r}")
    require_files(flags.data, (f for cases in chosen.values() for c in cases for f in c.files))
    timer = _timer(flags)
    return [fault for name in chosen for fault in run_suite(name, chosen[name], flags, timer)]


def _timer(flags: Flags) -> Timer:
    return Timer(flags.out, flags.repeats, flags.jobs)


def run_suite(name: str, cases: list[Case], flags: Flags, timer: Timer | None = None) -> list[str]:
    """Run it, write NAME.md, NAME.csv and NAME.png, and return what went wrong."""
    suite, timer, tables, machines = SUITES[name], timer or _timer(flags), [], []
    for spec in _specs(suite, cases, flags):
        names = {word for table in spec["solve"] for word in (table["name"], table["method"])}
        rerun = [word for word in flags.rerun or () if word in names or word not in PEERS]
        tables.append(timer.time(spec, rerun))
        machines += timer.machines
    position = {case.name: k for k, case in enumerate(cases)}
    rows = pd.concat(tables).sort_values("instance", key=lambda n: n.map(position), kind="stable")
    faults = list(dict.fromkeys(disagreements(rows.reset_index(drop=True)) + _failures(rows)))
    runs = medians(rows)
    done = [case for case in cases if case.name in set(runs["instance"])]
    blocks = [f"## {name}: {suite.about}", *(f"**FAILED: {fault}**" for fault in faults)]
    blocks.append(scoreboard(runs, done, describe_coverage(suite, done, flags.data)))
    blocks.append(describe_timing(runs))
    blocks += dict.fromkeys(". ".join(describe_machine(m).values()) + "." for m in machines)
    page = "\n\n".join(blocks) + "\n"
    write_text(flags.out / f"{name}.md", page)
    write_csv(runs, flags.out / f"{name}.csv")
    _draw_profile(runs, flags.out / f"{name}.png")
    print(page)
    if any(machine != environment() for machine in machines):
        print(
            f"note: some runs were stored by other code; --rerun {OURS} repeats ours.",
            file=sys.stderr,
        )
    return faults


def _cases(suite: Suite, flags: Flags) -> list[Case]:
    patterns = [pattern.strip() for pattern in flags.only.split(",")]
    return [
        case
        for case in suite.cases(flags.data)
        if any(fnmatchcase(case.name, p) or fnmatchcase(case.name, f"{p} *") for p in patterns)
    ]


def _specs(suite: Suite, cases: list[Case], flags: Flags) -> list[dict[str, Any]]:
    """One spec for each set of cases that have the same solvers and limit."""
    names = [*suite.ours, *suite.peers]
    if flags.methods is not None:
        names = [name.strip() for name in flags.methods.split(",")]
    for name in names:
        if name not in (*suite.ours, *PEERS):
            raise unknown("method", name, [*suite.ours, *PEERS])
    groups: dict[tuple[tuple[str, ...], Any], list[dict[str, Any]]] = {}
    for case in cases:
        if solvers := tuple(n for n in names if case.p_median or n not in P_MEDIAN_ONLY):
            limit = flags.time_limit or suite.limit(case)
            groups.setdefault((solvers, limit), []).append(case.entry | {"name": case.name})
    if not groups:
        raise bp.InputError("none of these methods applies to these instances")
    return [
        {"name": suite.about, "optima": optima_path(flags.data), "time_limit": limit}
        | {"instances": entries, "solve": [_solver(n, suite, limit, flags) for n in solvers]}
        for (solvers, limit), entries in groups.items()
    ]


def _solver(name: str, suite: Suite, limit: float, flags: Flags) -> dict[str, Any]:
    if name in suite.ours:
        return {"name": name, "method": OURS} | suite.ours[name]
    limits = {"time_limit": flags.peer_limit or limit, "grace": PEER_GRACE_SECONDS}
    return {"name": name, "method": PEERS[name], "race": flags.race} | limits


def _failures(runs: pd.DataFrame) -> list[str]:
    """Our runs that gave no answer, and the peers' runs that broke, which would flatter us."""
    ours, status = ~runs["configuration"].isin(list(PEERS)), runs["status"]
    failed = runs[(ours & status.isin(FAILURES)) | status.isin(("error", "crashed"))]
    return [
        f"{r.instance}: {r.configuration}: {r.status}: {r.message}" for r in failed.itertuples()
    ]


def _draw_profile(runs: pd.DataFrame, path: Path) -> None:
    """A profile compares the solvers that ran on every instance.

    A race has none: a peer that was cut off would be drawn as if it could not solve the instance.
    """
    coverage = runs.groupby("configuration")["instance"].transform("nunique")
    everywhere = runs[coverage == runs["instance"].nunique()]
    if everywhere["configuration"].nunique() > 1 and not (runs["status"] == CUT_OFF).any():
        save_figure(performance_profile(Scores.of(everywhere)), path)
    else:
        path.unlink(missing_ok=True)


if __name__ == "__main__":
    typer.run(main)
