"""Time the center, covering and single sourcing, beside the direct MILP and spopt.

    python benchmarks/objectives.py --data DIR [PART ...]

The parts are named in `PARTS`, and by default all run. They resume where they stopped.
"""

import csv
import re
import sys
from pathlib import Path
from typing import Any

import typer

if not __package__:  # run as a script: measure this checkout, whether it is installed or not
    sys.path[0] = str(Path(__file__).resolve().parents[1])

from benchmarks.parts import command
from benchmarks.suites import HERE, OURS

PUBLISHED = HERE / "published_objectives.csv"
METHODS: dict[str, dict[str, Any]] = {
    OURS: {"method": OURS},
    "direct": {"method": "direct", "without": "tie-break"},  # which would only add to its time
    "spopt": {"method": f"{HERE}/peers/pysal.py:solve"},
}
# For each part, its groups: a pattern of the instances' names, the peers, and the limit in seconds.
PARTS: dict[str, list[tuple[str, list[str], float]]] = {
    "center": [(r"pmed\d+", [], 10)],
    "center-tsplib": [(r"u1060.*|u1817.*", [], 120)],
    "sjc": [(r"SJC.*", ["direct"], 120)],
    "center-large": [],
    "maximo": [(r"(NewYork|Bronx|Kings).*", [], 300)],
    "million": [],
    "holmberg": [(r"holmberg.*", ["direct"], 60)],
    "pmedcap": [(r"pmedcap1-(0\d|10)", ["direct"], 60)],
    "yang": [(r"yang.*|pmedcap1-(1[1-9]|20)", ["direct"], 20)],
    "spopt-coverage": [(r"San Francisco mclp.*|SJC.*|NewYork p=50", ["spopt"], 30)],
    "spopt-center": [(r"San Francisco p-center.*|pmed[1-6]", ["spopt"], 20)],
    "spopt-fewest": [(r"San Francisco lscp.*", ["spopt"], 20)],
    "spopt-single": [(r"pmedcap1-0[1-7]", ["spopt"], 20)],
}
TSPLIB = (
    *("burma14", "ulysses22", "gr24", "bayg29", "bays29", "att48", "berlin52", "si175", "dsj1000"),
    *("u1060", "rl1304", "fl1400", "u1432", "u1817", "d2103", "pcb3038", "rl5934", "usa13509"),
    *("sw24978", "ch71009", "pla85900"),
)
CROWDS: dict[str, dict[str, Any]] = {
    "coverage": {"objective": "coverage", "within": 5, "p": 10},
    "center": {"objective": "center", "p": 10},
    "fewest": {"objective": "fewest", "within": 6},
    "fewest for 90%": {"objective": "fewest", "within": 4, "share": 0.9},
}


def _specs(part: str, data: Path) -> list[dict[str, Any]]:
    def spec(instances: list[Any], peers: list[str], limit: float) -> dict[str, Any]:
        solvers = [{"name": name} | METHODS[name] for name in (OURS, *peers)]
        limits = {"time_limit": limit, "optima": PUBLISHED}
        return {"name": part, "instances": instances, "solve": solvers} | limits

    if part == "million":
        crowd = {"build": f"{HERE}/builders.py:crowd", "clients": 1_000_000, "sites": 100}
        return [spec([crowd | asked | {"name": name} for name, asked in CROWDS.items()], [], 120)]
    if part == "center-large":  # with TSPLIB's own rounding, for which the table has no values
        entries = [
            {
                "files": data / f"tsplib/{name}.tsp",
                "objective": "center",
                "p": p,
                "name": f"{name} p={p}",
            }
            for name in TSPLIB
            for p in (2, 3, 5, 10)
        ]
        return [spec(entries, [], 60) | {"optima": None}]
    with PUBLISHED.open(newline="") as file:
        rows = list(csv.DictReader(file))
    return [
        spec(
            [_entry(row, data) for row in rows if re.fullmatch(names, row["instance"])],
            peers,
            limit,
        )
        for names, peers, limit in PARTS[part]
    ]


def _entry(row: dict[str, str], data: Path) -> dict[str, Any]:
    path, name, problem = data / row["file"], {"name": row["instance"]}, row["problem"]
    if problem in ("sscflp", "cpmp"):
        return {"files": path, "single_source": True} | name
    asked: dict[str, Any] = {"p": int(row["p"])} if row["p"] else {}
    if path.suffix == ".tsp":
        return {"build": f"{HERE}/builders.py:center_to_two_decimals", "path": path} | asked | name
    if path.parent.name.endswith("-cover"):
        asked["radius"] = float(row["radius"])
        return {"build": f"{HERE}/builders.py:maximal_covering", "path": path} | asked | name
    asked["objective"] = {"p-center": "center", "mclp": "coverage", "lscp": "fewest"}[problem]
    return (
        {"files": path} | asked | ({"within": float(row["radius"])} if row["radius"] else {}) | name
    )


main = command("objectives", list(PARTS), _specs)

if __name__ == "__main__":
    typer.run(main)
