"""Planning questions beside the plain solve, and covering beside spopt.

    python benchmarks/questions.py --data DIR

Each time is the least of three, with kernels and libraries loaded beforehand.
"""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Annotated, Any

import numpy as np
import typer

if not __package__:  # run as a script: measure this checkout, whether it is installed or not
    sys.path[0] = str(Path(__file__).resolve().parents[1])

import benders_pyomo as bp
from benchmarks.data import DATA_HELP, require_files
from benchmarks.verdict import run_and_exit

PMED = "orlib-pmed/pmed40.txt"
SAN_FRANCISCO = "real/spopt-sf/SF_network_distance_candidateStore_16_censusTract_205_new.csv"
LIMIT = 60  # seconds


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    times = []
    for _ in range(3):
        started, found = perf_counter(), work()
        times.append(perf_counter() - started)
    return min(times), found


def _beside_plain(name: str, instance: bp.Instance) -> list[str]:
    """Today's plan is a random one, or the optimum for other demand, which is the harder case."""
    rng = np.random.default_rng(1)
    past = instance.replace(demand=rng.exponential(size=instance.n_clients) ** 3)
    todays = (
        [instance.sites[i] for i in rng.permutation(instance.n_sites)[: instance.p]],
        bp.solve(past, gap=0.01).open_sites,
    )
    asked: list[tuple[bp.Instance, Any]] = [(instance, None), (instance, 10)]
    asked += [(bp.Question.of(instance, today=list(own), move=5), None) for own in todays]
    runs = [timed(partial(bp.solve, own, best=best, time_limit=LIMIT)) for own, best in asked]
    print(f"| {name} | {' | '.join(f'{seconds:.2f}' for seconds, _ in runs)} |", flush=True)
    return [f"{name}: a run ended as {own.status}" for _, own in runs if own.status != "optimal"]


def _beside_spopt(data: Path) -> list[str]:
    import pulp
    from spopt.locate import LSCP, LSCPB

    given, faults = bp.read(data / SAN_FRANCISCO, p=1).replace(p=None, max_sites=16), []
    counted, solver = given.replace(demand=1), pulp.HiGHS(msg=False, gapRel=0, threads=1)
    costs, demand = counted.matrix(), given.demand

    def backup(radius: float) -> float:
        """spopt also counts the clients that only one site can cover, which have no backup."""
        model = LSCPB.from_cost_matrix(costs, radius, solver).solve(results=False)
        return float(model.problem.objective.value() - ((costs <= radius).sum(axis=1) < 2).sum())

    def fewest(radius: float, room: float) -> float:
        sizes = {"demand_quantity_arr": demand, "facility_capacity_arr": np.full(16, room)}
        model = LSCP.from_cost_matrix(costs, radius, **sizes).solve(solver, results=False)
        return float(model.problem.objective.value())

    cases: dict[str, tuple[bp.Instance, Callable[[], float]]] = {}
    for radius in (5000, 6500, 8000):
        own = counted.replace(objective="backup", within=radius, max_sites=None)
        cases[f"backup within {radius:,} m"] = own, partial(backup, radius)
    for radius, room in ((5000, 120_000), (6500, 90_000), (8000, 150_000)):
        own = given.replace(objective="fewest", within=radius, capacities=room)
        cases[f"fewest within {radius:,} m, capacity {room:,}"] = own, partial(fewest, radius, room)
    for name, (instance, peer) in cases.items():
        (ours, result), (theirs, value) = timed(partial(bp.solve, instance)), timed(peer)
        print(
            f"| {name} | {result.objective:g} | {value:g} | {ours:.3f} | {theirs:.3f} |", flush=True
        )
        faults += [f"{name}: the optima differ"] * (abs(result.objective - value) > 1e-6)
    return faults


def main(data: Annotated[Path, typer.Option(metavar="DIR", help=DATA_HELP)]) -> None:
    """Print two Markdown tables. The exit status is 1 if an answer is wrong or missing."""

    def work() -> list[str]:
        require_files(data, [data / PMED, data / SAN_FRANCISCO])
        points = np.random.default_rng(0).uniform(0, 10_000, (5000, 2))
        instances = {"pmed40": bp.read(data / PMED)}
        instances |= {
            f"5,000 points, p = {p}": bp.Instance.from_points(points, p=p)
            for p in (10, 50, 200, 500)
        }
        print("| seconds | plain | `--best 10` | `--move 5` from random | from near the best |")
        print("|---|---:|---:|---:|---:|")
        faults = [x for name, instance in instances.items() for x in _beside_plain(name, instance)]
        print(
            "\n| San Francisco | ours | spopt | our seconds | spopt's |\n|---|---:|---:|---:|---:|"
        )
        return faults + _beside_spopt(data)

    run_and_exit(work)


if __name__ == "__main__":
    typer.run(main)
