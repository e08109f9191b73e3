"""Time `direct` beside plain highspy, on LPs, general MILPs and location files.

    python benchmarks/baseline.py --data DIR [CLASS ...]

Plain HiGHS gets a Pyomo model as the file that Pyomo writes, and a location problem as arrays that
are built here. Only its `run` is timed. Both sides use one thread and a gap of 0.
"""

import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from time import perf_counter
from typing import Annotated, Any

import highspy
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import typer
from scipy import sparse
from typer import Option

if not __package__:  # run as a script: measure this checkout, whether it is installed or not
    sys.path[0] = str(Path(__file__).resolve().parents[1])

import benders_pyomo as bp
from benchmarks.builders import example_model, lot_sizing
from benchmarks.data import DATA_HELP, require_files
from benchmarks.verdict import run_and_exit
from benders_pyomo.core.errors import unknown
from benders_pyomo.io.models import read_model
from benders_pyomo.report.experiment.markup import as_markdown
from benders_pyomo.study.experiment.statistics import geometric_mean

Cases = Iterator[tuple[str, Any]]  # a name, and an instance or a Pyomo model

TIMES = ("solver", "solver and checks", "with building")
STOCHASTIC = {"stormg2-27": "stormg2", "stormg2-125": "stormg2", "4node-128": "4node"}
MIPLIB = ("bell5", "dcmulti", "enigma", "flugpl", "misc03", "p0548")
LOCATION = (
    *(f"orlib-pmed/pmed{number}.txt" for number in (1, 2, 3, 4, 5, 7, 8, 9, 10, 13, 14, 15)),
    *("orlib-uncap/cap131.txt", "bilde-krarup/E1.1", "kratica-m/MO2"),
)


def _lps(data: Path, scratch: Path) -> Cases:
    for seed in range(4):
        for variant in ("cost", "emission cap", "profit"):
            yield f"expansion {seed}, {variant}", _expansion(seed, variant)
    for name, stem in STOCHASTIC.items():
        files = [data / f"smps-classic/{file}" for file in (f"{stem}.cor", f"{stem}.tim")]
        require_files(data, files := [*files, data / f"smps-classic/{name}.sto"])
        copies = [shutil.copy(file, scratch / f"{name}{file.suffix}") for file in files]
        yield name, read_model(copies[0]).model.extensive_form()


def _expansion(seed: int, variant: str) -> Any:
    """The cap joins all the days. For profit, power is sold, so no bound limits the objective."""
    model = example_model("capacity_expansion", days=52, seed=seed).model
    if variant == "emission cap":
        burnt = 0.9 * sum(model.output["coal", :, :]) + 0.4 * sum(model.output["gas", :, :])
        model.emissions = pyo.Constraint(expr=model.weight * burnt <= 1.5e6)
    elif variant == "profit":
        sold = sum(model.output.values()) + sum(model.discharge.values())
        revenue = 0.1 * model.weight * (sold - sum(model.charge.values()))
        model.cost.set_value(revenue - model.cost.expr)
        model.cost.sense = pyo.maximize
    return model


def _milps(data: Path, _: Path) -> Cases:
    require_files(data, paths := [data / f"miplib3/{name}.mps" for name in MIPLIB])
    yield from ((path.stem, read_model(path).model) for path in paths)
    yield "lot sizing", lot_sizing().model
    sizes: dict[str, Any]
    for seed in range(3):
        sizes = {"units": 10, "hours": 12, "scenarios": 10, "seed": seed}
        yield f"unit commitment {seed}", example_model("unit_commitment", **sizes).model
        sizes = {"sites": 15, "clients": 30, "scenarios": 5, "seed": seed}
        yield f"stochastic location {seed}", example_model("stochastic_location", **sizes).model
        sizes = {"sites": 30, "clients": 80, "seed": seed}
        yield f"capacitated location {seed}", example_model("capacitated_location", **sizes).model


def _location(data: Path, _: Path) -> Cases:
    require_files(data, paths := [data / name for name in LOCATION])
    yield from ((path.name, bp.read(path)) for path in paths)


CLASSES: dict[str, Callable[[Path, Path], Cases]] = {
    "lp": _lps,
    "milp": _milps,
    "location": _location,
}


def plain_highs(problem: Any, scratch: Path) -> tuple[float, float]:
    """The optimum, and the seconds that HiGHS takes."""
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0}.items():
        highs.setOptionValue(name, value)
    if isinstance(problem, bp.Instance):
        _pass_textbook_model(highs, problem)
    else:
        problem.write(str(scratch / "model.lp"))
        highs.readModel(str(scratch / "model.lp"))
    began = perf_counter()
    highs.run()
    return highs.getObjectiveValue(), perf_counter() - began


def _pass_textbook_model(highs: highspy.Highs, instance: bp.Instance) -> None:
    clients, sites = instance.n_clients, instance.n_sites
    pairs, counts = clients * sites, (instance.p or 1, instance.p or sites)
    rows = [
        [np.ones((1, sites)), None],
        [None, sparse.kron(sparse.eye_array(clients), np.ones((1, sites)))],
        [-sparse.vstack([sparse.eye_array(sites)] * clients), sparse.eye_array(pairs)],
    ]
    matrix = sparse.block_array(rows, format="csr")
    lower = np.concatenate([counts[:1], np.ones(clients), np.full(pairs, -np.inf)])
    upper = np.concatenate([counts[1:], np.ones(clients), np.zeros(pairs)])
    size, z = sites + pairs, np.arange(sites, dtype=np.int32)
    highs.addVars(size, np.zeros(size), np.append(np.ones(sites), np.full(pairs, np.inf)))
    cost = np.append(instance.fixed_costs, instance.matrix())
    highs.changeColsCost(size, np.arange(size, dtype=np.int32), cost)
    highs.changeColsIntegrality(sites, z, np.ones(sites, np.uint8))
    highs.addRows(lower.size, lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)


def measure(problem: Any, scratch: Path, repeats: int) -> dict[str, Any]:
    """The median of each time, over runs in turns. Ours are multiples of plain HiGHS's."""
    solve: Any = bp.solve if isinstance(problem, bp.Instance) else bp.decompose
    times, agree = [], True
    for _ in range(repeats):
        optimum, seconds = plain_highs(problem, scratch)
        ours = solve(problem, method="direct")
        times.append(
            (seconds, ours.solver_seconds, ours.seconds - ours.build_seconds, ours.seconds)
        )
        agree &= ours.status == "optimal" and bool(np.isclose(ours.objective, optimum, rtol=1e-6))
    plain, *own = np.median(times, axis=0)
    return {"agree": agree, "plain HiGHS, s": plain} | dict(zip(TIMES, own / plain, strict=True))


def main(
    data: Annotated[Path, Option(metavar="DIR", help=DATA_HELP)],
    classes: Annotated[list[str] | None, typer.Argument(help="lp, milp or location.")] = None,
    repeats: Annotated[int, Option(min=1, help="Runs for each median.")] = 3,
) -> None:
    """Print a table for each class. The exit status is 1 if the two optima differ."""

    def run_classes() -> list[str]:
        for name in set(classes or ()) - set(CLASSES):
            raise unknown("class", name, CLASSES)
        faults = []
        bp.decompose(lot_sizing(4).model, method="direct")  # which imports all that is needed
        for kind in classes or CLASSES:
            with tempfile.TemporaryDirectory() as folder:
                rows = [
                    {kind: name} | measure(problem, Path(folder), repeats)
                    for name, problem in CLASSES[kind](data, Path(folder))
                ]
            faults += [f"{row[kind]}: the optima differ" for row in rows if not row.pop("agree")]
            means = {name: geometric_mean([row[name] for row in rows]) for name in [*rows[0]][1:]}
            table = pd.DataFrame([*rows, {kind: "geometric mean"} | means]).round(2)
            print(as_markdown(table, right=table.columns[1:]), end="\n\n", flush=True)
        return faults

    run_and_exit(run_classes)


if __name__ == "__main__":
    typer.run(main)
