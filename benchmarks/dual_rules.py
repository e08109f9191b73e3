"""Compare the dual rules, and print the tables that docs/benchmarks.md sums up.

python benchmarks/dual_rules.py record [--order random] [--first-seed N]
python benchmarks/dual_rules.py files --data DIR
python benchmarks/dual_rules.py seconds --data DIR
python benchmarks/dual_rules.py classical --data DIR
python benchmarks/dual_rules.py closeness
"""

import sys
from dataclasses import replace
from itertools import product
from math import isclose
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
import typer

if not __package__:  # run as a script: measure this checkout, whether it is installed or not
    sys.path[0] = str(Path(__file__).resolve().parents[1])

import benders_pyomo as bp
from benchmarks.data import optima_path
from benders_pyomo.cli.progress import tally_display
from benders_pyomo.core.arrays import Floats
from benders_pyomo.depth.truly_deepest import truly_deepest
from benders_pyomo.report.experiment.markup import as_markdown
from benders_pyomo.report.experiment.summary import describe_machine
from benders_pyomo.rules.registry import RULES
from benders_pyomo.study.experiment.agreement import disagreements
from benders_pyomo.study.experiment.machine import environment

PAPER = ["nearest", "second-nearest"]
OURS = ["pareto", "centroid", "deepest", "lookahead", "adaptive", "lagrangian", "foresight"]
COMPARED = ",".join([*PAPER, *OURS])
FILES = ["orlib-uncap/cap[0-9]*.txt", "orlib-pmed/pmed[1-5].txt"]
TIMED = ["orlib-uncap/cap131.txt", "kratica-m/MO1", "orlib-pmed/pmed[2-3].txt"]
CLASSES = list(product(("p-median", "UFLP"), ("euclidean", "uniform")))
FIRST_SEED, FIRST_TINY_SEED = 2000, 1000  # the rules were developed on seeds below both

Data = Annotated[Path, typer.Option(metavar="DIR", help="The instances and optima.csv.")]
Rules = Annotated[str, typer.Option(metavar="A,B", help="The rules besides the paper's two.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Keep the runs, to resume them.")]
Jobs = Annotated[int, typer.Option(help="Runs at a time. More than one disturbs the times.")]

app = typer.Typer(add_completion=False, no_args_is_help=True)


@app.command()
def record(
    sizes: str = "12,18,24",
    seeds: int = 20,
    first_seed: int = FIRST_SEED,
    order: str = "lexicographic",
    rules: Rules = COMPARED,
    time_limit: float = 60,
    out: Out = None,
    jobs: Jobs = 1,
) -> None:
    """The record process on four random classes with p = n / 3."""
    instances: list[dict[str, Any]] = [
        {"family": family, "sites": n, "seed": list(range(first_seed, first_seed + seeds))}
        | ({"p": n // 3} if problem == "p-median" else {})
        | {"name": f"{family} {problem}, n = {n};"}
        for problem, family in CLASSES
        for n in map(int, sizes.split(","))
    ]
    spec = {"instances": instances, "time_limit": time_limit}
    runs = _run(spec, {"method": "record", "order": order}, rules, out, jobs)
    runs["case"] = runs["instance"].str.partition(";")[0]
    if order == "lexicographic":
        lower_bounds = {case["name"].removesuffix(";"): _log_floor(case) for case in instances}
        runs["log_floor"] = runs["case"].map(lower_bounds)
    _report(runs, [runs["case"], "all classes, n = " + runs["sites"].astype(str)])


def _log_floor(case: dict[str, Any]) -> float:
    """The mean log of how many plans improve the record. No valid cut removes one of them."""
    counts = []
    for seed in case["seed"]:
        instance = bp.generate(case["family"], case["sites"], p=case.get("p"), seed=seed)
        result = bp.solve(instance, method="record", dual_rule="lookahead")
        counts.append(result.trace["objective"].nunique())
    return float(np.log(counts).mean())


@app.command()
def files(
    data: Data, rule: str = "lagrangian", order: str = "lexicographic", time_limit: float = 60
) -> None:
    """The record process on cap71 to cap134 and pmed1 to pmed5, from two starts."""
    rows = []
    for path in (path for pattern in FILES for path in sorted(data.glob(pattern))):
        instance = bp.read(path)
        best, row = bp.solve(instance), {"file": path.stem}
        for name, start in (("optimum", best.open_sites), ("heuristic", "heuristic")):
            options: dict[str, Any] = {"dual_rule": rule, "order": order, "start": start}
            result = bp.solve(instance, method="record", time_limit=time_limit, **options)
            proven = result.status == "optimal"
            if proven and not isclose(result.objective or 0, best.objective or 0):
                raise SystemExit(f"FAILED: {path.stem}: {result.objective}, not {best.objective}")
            row[f"cuts from {name}"] = f"{result.iterations}{'' if proven else '+'}"
            row[f"seconds from {name}"] = f"{result.seconds:.3g}"
        rows.append(row)
    if not rows:
        raise SystemExit(f"FAILED: {data} holds none of {' and '.join(FILES)}")
    _print(f"{rule} in {order} order; + marks a run stopped at the limit", pd.DataFrame(rows))


@app.command()
def seconds(
    data: Data,
    methods: str = "two-phase,classical",
    rules: Rules = "pareto,centroid,deepest,lagrangian",
    time_limit: float = 5,
    out: Out = None,
) -> None:
    """Wall time by rule on the Pyomo master, with one cut per client and with one cut in all."""
    spec = {"instances": [str(data / pattern) for pattern in TIMED], "time_limit": time_limit}
    spec["optima"] = optima_path(data)
    tables = {}
    for method, cuts in product(methods.split(","), ("multi", "single")):
        folder = out and out / f"{method}-{cuts}"
        runs = _run(spec, {"method": method, "cuts": cuts}, rules, folder, jobs=1)
        runs["file"] = runs["instance"].str.removesuffix(".txt")
        runs["cell"] = runs["seconds"].map("{:.2f}".format).where(runs["status"] == "optimal", "-")
        cells = runs.set_index(["file", "configuration"])["cell"].unstack(sort=False)
        tables[method, cuts] = cells
    table = pd.concat(tables, names=["method", "cuts"]).reset_index()
    _print(f"Seconds; - marks a run that was still open after {time_limit:g} s", table)
    print(". ".join(describe_machine(environment()).values()) + ".")


@app.command()
def classical(
    data: Data,
    rules: Rules = COMPARED,
    time_limit: float = 60,
    out: Out = None,
    jobs: Jobs = 1,
) -> None:
    """Classical Benders on cap71 to cap134 and pmed1 to pmed5."""
    spec = {"instances": [str(data / pattern) for pattern in FILES], "time_limit": time_limit}
    runs = _run(spec | {"optima": optima_path(data)}, {"method": "classical"}, rules, out, jobs)
    names = runs["instance"].str.removesuffix(".txt")
    families = names.replace({r"cap(\d+)\d": r"cap\g<1>1 to cap\g<1>4"}, regex=True)
    _report(runs, [families, pd.Series("all 17 files", runs.index)])


@app.command()
def closeness(seeds: int = 10) -> None:
    """Each rule's depth over the greatest possible, at the plans of a run of `deepest`."""
    rows = []
    for problem, family in CLASSES:
        n, p = (10, 3) if problem == "p-median" else (7, None)
        instances = [
            bp.generate(family, n, p=p, seed=FIRST_TINY_SEED + seed) for seed in range(seeds)
        ]
        depths = pd.DataFrame([cut for instance in instances for cut in _depths(instance)])
        shares = depths.div(depths.pop("greatest"), axis=0).mean().map("{:.0%}".format)
        rows.append({"class": f"{family} {problem}, n = {n}", "cuts": len(depths), **shares})
    _print("Mean depth, as a share of the truly deepest cut's", pd.DataFrame(rows))


def _depths(instance: bp.Instance) -> list[dict[str, int]]:
    """At each cut of a run, how many of the true survivors each rule would remove."""
    plans = np.array(list(product((0.0, 1.0), repeat=instance.n_sites)))
    left, cuts = plans[[instance.admits(plan > 0) for plan in plans]], []

    def comparing(face: bp.Face) -> Floats:
        nonlocal left
        duals = {name: RULES[name](replace(face)) for name in COMPARED.split(",")}
        removed = {name: face.excess(dual, left) > 0 for name, dual in duals.items()}
        depths = {name: int(plans.sum()) for name, plans in removed.items()}
        cuts.append(depths | {"greatest": truly_deepest(face, left).bound})
        left = left[~removed["deepest"]]
        return duals["deepest"]

    bp.solve(instance, method="record", dual_rule=comparing)
    return cuts


def _run(
    spec: dict[str, Any], options: dict[str, Any], rules: str, out: Path | None, jobs: int
) -> pd.DataFrame:
    names = dict.fromkeys([*PAPER, *rules.split(",")])
    solve = [{"name": name, "dual_rule": name, **options} for name in names]
    with tally_display() as observer:
        runs = bp.experiment(spec | {"solve": solve}, out, jobs=jobs, observer=observer)
    failed = runs[~runs["status"].isin(["optimal", "time_limit"])]
    faults = [f"{run.instance}: {run.status}: {run.message}" for run in failed.itertuples()]
    if faults := faults + disagreements(runs):
        raise SystemExit("FAILED: " + "\n".join(faults))
    return runs


def _report(runs: pd.DataFrame, groupings: list[Any]) -> None:
    """Geometric means by group. A wider group's ratio is to the better rule of each first group."""
    logs = np.log(runs[["iterations", "seconds"]].astype(float).clip(lower=1e-6))
    rule, stopped = runs["configuration"], runs["status"] != "optimal"

    def by_group(values: Any) -> pd.DataFrame:
        means = [values.groupby([group, rule], sort=False).mean() for group in groupings]
        return pd.concat([mean.unstack(sort=False) for mean in means])

    paper = by_group(logs["iterations"])[PAPER].min(axis=1)
    marks = by_group(stopped).map(lambda share: "+" if share else "")
    tables = [
        ("Iterations", logs["iterations"], "{:,.1f}"),
        (
            "Over the better of the paper's rules",
            logs["iterations"] - groupings[0].map(paper),
            "{:.2f}",
        ),
        ("Seconds", logs["seconds"], "{:.3g}"),
    ]
    if "log_floor" in runs:
        tables.insert(1, ("Over the floor", logs["iterations"] - runs["log_floor"], "{:.2f}"))
    for title, values, style in tables:
        cells = by_group(values).map(np.exp).map(style.format) + marks
        if title == "Iterations" and "log_floor" in runs:
            cells.insert(
                0, "floor", np.exp(by_group(runs["log_floor"]).iloc[:, 0]).map(style.format)
            )
        _print(f"{title}, geometric mean", cells.rename_axis("instances").reset_index())
    if stopped.any():
        print(
            f"+ marks a mean that includes runs stopped at the time limit ({stopped.sum()} in all)."
        )
    print(". ".join(describe_machine(environment()).values()) + ".")


def _print(title: str, table: pd.DataFrame) -> None:
    print(f"{title}:\n\n{as_markdown(table, table.columns[1:])}\n")


if __name__ == "__main__":
    app()
