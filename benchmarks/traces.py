"""A digest of the seeded trace of each problem under each method, to compare two versions by.

    python benchmarks/traces.py > before.txt

A change that only moves or renames code leaves every line equal. Times are left out, and so are
the fallback and the tie-break. The latter reads the clock.
"""

import gzip
import hashlib
import runpy
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
if not __package__:  # run as a script: measure this checkout, whether it is installed or not
    sys.path[0] = str(ROOT)

import benders_pyomo as bp  # noqa: E402

DEFAULT = "branch-and-cut"
METHODS = (DEFAULT, "two-phase", "classical", "record", "direct", "radius")
Case = tuple[str, Any, dict[str, Any]]


def locations(size: int, p: int) -> Iterator[Case]:
    rng = np.random.default_rng(size)
    places, demand = rng.integers(0, 1000, (size, 2)), rng.integers(1, 10, size)
    priced = {"fixed_costs": rng.integers(2000, 6000, size)}
    capacitated = {"p": p, "capacities": np.ceil(1.15 * demand.sum() / p)}
    covering = {"within": 700 / p**0.5}
    problems: dict[str, dict[str, Any]] = {
        "p-median": {"p": p},
        "uncapacitated": priced,
        "budget": priced | {"budget": 2500 * p},
        "forbidden pairs": {"p": p, "max_cost": 1100 / p**0.5},
        "rows": {"p": p},
        "coverage": covering | {"objective": "coverage", "p": p // 2 + 1},
        "fewest": covering | {"objective": "fewest"},
        "share": covering | {"objective": "fewest", "share": 0.9},
        "center": {"objective": "center", "p": p},
    }
    if size <= 60:
        problems["capacitated"] = capacitated
        problems["single source"] = capacitated | {"single_source": True}
    for name, asked in problems.items():
        instance = bp.Instance.from_points(places, demand=demand, rounding="floor", **asked)
        yield f"{name} {size}", instance, {"model": _one_in_three} if name == "rows" else {}


def _one_in_three(model: Any) -> None:
    from pyomo.core import Constraint

    z = list(model.z.values())
    model.spaced = Constraint(range(0, len(z), 3), rule=lambda _, i: sum(z[i : i + 3]) <= 1)


def models() -> Iterator[Case]:
    for name in (
        "capacitated_location",
        "network_design",
        "stochastic_location",
        "machine_scheduling",
    ):
        built = runpy.run_path(str(ROOT / "models" / f"{name}.py"))["build"]()
        yield name, built if isinstance(built, bp.ModelProblem) else bp.ModelProblem(built), {}


def runs() -> Iterator[Case]:
    for name, problem, options in [*locations(14, 3), *models()]:
        for method in METHODS:
            yield f"{name}, {method}", problem, options | {"method": method, "max_iterations": 60}
    for name, problem, options in locations(60, 6):
        for method in METHODS[:2]:
            yield f"{name}, {method}", problem, options | {"method": method, "max_iterations": 300}
        lp_tree = {"without": ["lagrangian-tree", "local-search"]}
        yield f"{name}, LP tree", problem, options | lp_tree
    for name, problem, options in [*locations(400, 20), *models()]:
        yield f"{name}, to the end", problem, options
    lattice = np.indices((22, 22)).reshape(2, -1).T * 10
    scattered = np.random.default_rng(0).integers(0, 10_000, (3000, 2))
    for name, problem in {
        "uniform": bp.generate("uniform", 150, p=10),
        "lattice": bp.Instance.from_points(lattice, p=60, rounding="floor"),
        "few sites": bp.Instance.from_points(scattered, p=5, rounding="floor"),
        "regions": bp.Instance.from_points(scattered, p=300, rounding="floor"),
    }.items():
        yield name, problem, {}
        yield f"{name}, certificate", problem, {"certificate": "proof.gz"}


def digest(problem: Any, options: dict[str, Any]) -> str:
    without = [*options.get("without", ()), "fallback", "tie-break"]
    with TemporaryDirectory() as folder:
        proof = Path(folder, options["certificate"]) if "certificate" in options else None
        options = options | {"without": without, "certificate": proof}
        try:
            result = bp.solve(problem, **options)
        except bp.InputError:
            return "refused"
        content = result.trace.drop(columns="seconds").to_csv().encode()
        content += repr(result.open_sites).encode()
        content += gzip.decompress(proof.read_bytes()).partition(b"\n")[2] if proof else b""
    counts = f"{result.iterations} iterations, {result.nodes} nodes"
    return f"{result.status} {result.objective}, {counts}, {hashlib.sha1(content).hexdigest()[:12]}"


if __name__ == "__main__":
    for label, case, keywords in runs():
        print(f"{label}: {digest(case, keywords)}", flush=True)
