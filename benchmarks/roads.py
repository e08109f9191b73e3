"""Whole commands on road networks: Andorra, a generated million nodes, and Monaco beside a peer.

    python benchmarks/roads.py --data DIR [andorra] [million] [monaco]

Times run from the start of the process to its end, with the kernels compiled beforehand.
"""

import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from time import perf_counter
from typing import Annotated, Any, NamedTuple

import numpy as np
import osmium
import pandas as pd
import typer

if not __package__:  # run as a script: measure this checkout, whether it is installed or not
    sys.path[0] = str(Path(__file__).resolve().parents[1])

import benders_pyomo as bp
from benchmarks.data import DATA_HELP, require_files
from benchmarks.verdict import run_and_exit

ROOT = Path(__file__).resolve().parents[1]
PARTS = ("andorra", "million", "monaco")
# From the full matrix, with no access tags read and each segment rounded to metres.
ANDORRA = {10: 54_409_481, 100: 9_482_460, 1000: 1_240_848}
MONACO = ((300, 50, 5), (1000, 200, 10), (2500, 400, 20))  # clients, sites and p


class Job(NamedTuple):
    seconds: float
    megabytes: float
    result: dict[str, Any]

    def __str__(self) -> str:
        status, objective = self.result["status"], self.result["objective"] or float("nan")
        return f"{status} | {objective:,.1f} | {self.seconds:.1f} | {self.megabytes:,.0f}"


def timed(module: str, *arguments: object) -> Job:
    command, started = [sys.executable, "-m", module, *map(str, arguments)], perf_counter()
    with TemporaryFile() as output:
        process = subprocess.Popen(command, stdout=output, cwd=ROOT)
        usage, seconds = os.wait4(process.pid, 0)[2], perf_counter() - started
        output.seek(0)
        return Job(seconds, usage.ru_maxrss / 1024, json.load(output))


def solved(*arguments: object) -> Job:
    return timed("benders_pyomo", "solve", *arguments, "--json", "--quiet")


def write_grid(folder: Path, side: int, clients: int, sites: int) -> None:
    """Streets 100 m apart, a third of them missing and a tenth one-way, with faster main roads.

    The clients and sites lie around 40 centres of unequal size, and off the roads.
    """
    rng, number = np.random.default_rng(0), 1 + np.arange(side * side).reshape(side, side)
    grid = np.argwhere(number) + rng.uniform(-0.3, 0.3, (number.size, 2))
    with osmium.SimpleWriter(str(folder / "grid.osm.pbf")) as writer:
        for node, (y, x) in enumerate((0.0009 * grid).tolist(), 1):
            writer.add_node(osmium.osm.mutable.Node(id=node, location=(x, y)))
        for at, line in enumerate([*number, *number.T]):
            kind = "primary" if at % 100 == 50 else "tertiary" if at % 10 == 0 else "residential"
            breaks = np.flatnonzero(rng.random(side) < (kind == "residential") * 0.37)
            for nodes in (own.tolist() for own in np.split(line, breaks) if own.size > 1):
                tags = {"highway": kind}
                if kind == "residential" and rng.random() < 0.1:
                    tags["oneway"] = ("yes", "-1")[rng.integers(2)]
                way = 2 * nodes[0] + at // side
                writer.add_way(osmium.osm.mutable.Way(id=way, nodes=nodes, tags=tags))
    centres, spreads = rng.uniform(0, side, (40, 2)), rng.uniform(0.02, 0.15, (40, 1)) * side
    for name, count in (("homes", clients), ("sites", sites)):
        centre = rng.integers(40, size=count)
        places = np.abs(centres[centre] + spreads[centre] * rng.normal(size=(count, 2)))
        table = pd.DataFrame(0.0009 * (side - np.abs(side - places)), columns=["lat", "lon"])
        table = table.assign(demand=rng.integers(1, 10, count)) if name == "homes" else table
        table.round(7).to_csv(folder / f"{name}.csv", index=False)


def _andorra(data: Path, _: Path, threads: int) -> list[str]:
    faults = []
    for p, value in ANDORRA.items():
        job = solved(data / "roads/andorra.osm.pbf", "-p", p, "--threads", threads)
        change = job.result["objective"] / value - 1
        print(f"| Andorra, p = {p:,} | {job} | {change:+.2%} from the matrix's value |", flush=True)
        faults += [f"Andorra with p = {p} is off by {change:.1%}"] * (abs(change) > 0.02)
    return faults


def _million(_: Path, scratch: Path, threads: int) -> list[str]:
    write_grid(scratch, 1000, 100_000, 1000)
    files = scratch / "homes.csv", "--sites", scratch / "sites.csv"
    for measure in ("length", "time"):
        flags = "--network", scratch / "grid.osm.pbf", "--measure", measure, "-p", 50
        job = solved(*files, *flags, "--threads", threads, "--time-limit", 270)
        print(f"| a million nodes, {measure} | {job} | gap {job.result['gap']:.3%} |", flush=True)
    return []


def _monaco(data: Path, scratch: Path, threads: int) -> list[str]:
    """The places are nodes, since OSMnx snaps to nodes alone."""
    roads, faults, rng = data / "roads/monaco.osm.gz", [], np.random.default_rng(0)
    nodes = pd.DataFrame(bp.read(roads, p=1).client_points, columns=["lat", "lon"])
    homes, sites = scratch / "homes.csv", scratch / "sites.csv"
    for clients, candidates, p in MONACO:
        demand = rng.integers(1, 10, clients)
        nodes.sample(clients, random_state=rng).assign(demand=demand).to_csv(homes, index=False)
        nodes.sample(candidates, random_state=rng).to_csv(sites, index=False)
        ours = solved(homes, "--sites", sites, "--network", roads, "-p", p, "--threads", threads)
        peer = timed("benchmarks.peers.streets", roads, homes, sites, p, threads)
        name = f"Monaco, {clients:,} by {candidates}, p = {p}"
        print(f"| {name} | {ours} | {peer.seconds / ours.seconds:.1f} times as fast |")
        print(f"| the same by OSMnx and spopt | {peer} | |", flush=True)
        apart = abs((peer.result["objective"] or 0) / ours.result["objective"] - 1)
        faults += [f"{name}: the optima differ"] * (
            peer.result["status"] == "optimal" and apart > 1e-4
        )
    return faults


def main(
    data: Annotated[Path, typer.Option(metavar="DIR", help=DATA_HELP)],
    parts: Annotated[list[str] | None, typer.Argument(help=f"Of: {', '.join(PARTS)}.")] = None,
    threads: Annotated[int, typer.Option(min=1)] = 1,
) -> None:
    """Print a Markdown table. The exit status is 1 if an answer is wrong."""

    def work() -> list[str]:
        folder, runs = data.absolute(), dict(zip(PARTS, (_andorra, _million, _monaco), strict=True))
        require_files(folder, (folder / "roads" / x for x in ("andorra.osm.pbf", "monaco.osm.gz")))
        for p in (10, 100):
            solved(folder / "roads/andorra.osm.pbf", "-p", p)
        print("| job | status | objective | seconds | MB | |\n|---|---|---:|---:|---:|---|")
        with TemporaryDirectory() as scratch:
            return [
                x for name in parts or PARTS for x in runs[name](folder, Path(scratch), threads)
            ]

    run_and_exit(work)


if __name__ == "__main__":
    typer.run(main)
