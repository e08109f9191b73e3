"""Time capacitated location and general models, beside the direct MILP and other libraries.

    python benchmarks/decomposition.py --data DIR [PART ...]

The parts are named in `PARTS`, and by default all run. They resume where they stopped.
"""

import sys
from pathlib import Path
from typing import Any

import pandas as pd
import typer

if not __package__:  # run as a script: measure this checkout, whether it is installed or not
    sys.path[0] = str(Path(__file__).resolve().parents[1])

from benchmarks.data import optima_path, published_rows
from benchmarks.parts import command
from benchmarks.suites import HERE, OURS, example

PARTS = (
    *("cflp", "large", "stochastic", "fallback", "two-stage", "sslp", "scenarios", "threads"),
    *("network", "canad", "hub", "network-rules", "network-cuts", "snip", "sslp-hard"),
)
LARGE = {"capa": 8000, "capb": 5000, "capc": 5000}  # the tightest published capacity of each
MODELS = HERE / "published_models.csv"
_TIMED = pd.read_csv(MODELS, index_col="instance").dropna(subset="published_seconds")
SSLP = [f"sslp_{size}" for size in ("5_25_50", "15_45_5", "15_45_15", "10_50_50", "10_50_100")]
MANY_SCENARIOS = [f"sslp_10_50_{count}" for count in (500, 1000, 2000)]
HUBS = (2, 3, 4, 5)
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
RULES = ["closest", "mis", "survivors", "solver"]
METHODS |= {rule: {"method": OURS, "dual_rule": rule} for rule in RULES}
CLASSICAL = {
    rule + suffix: {"method": "classical", "dual_rule": rule, "without": [without]}
    for suffix, without, rules in (
        ("", [], ("closest", "survivors")),
        (", no links", ["implied-links"], ("closest", "mis", "survivors")),
    )
    for rule in rules
}
METHODS |= {f"classical {name}": options for name, options in CLASSICAL.items()}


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
    if part == "hub":
        hubs = [_from_file("hub_median", data / "hub-ap/50.3", f"AP50 p={p}", p=p) for p in HUBS]
        return [spec(hubs, [OURS], 120)]
    if part in ("snip", "sslp-hard"):
        cases = _TIMED["file"][_TIMED["file"].str.startswith(part)].items()
        return [spec([_published(data / file, str(name)) for name, file in cases], [OURS], 300)]
    if part == "canad":
        paths = _model_files(data, "canad")
        files = [_from_file("canad_network_design", path, path.stem) for path in paths]
        return [spec(files, [OURS, "direct"], 30)]
    if part.startswith("network"):
        files = [{"files": path, "name": path.stem} for path in _model_files(data, "seo-network")]
        if part == "network":
            return [spec(files, [OURS, "direct"], 60)]
        if part == "network-rules":
            return [spec(files, RULES, 2)]
        return [spec(files, [f"classical {name}" for name in CLASSICAL], 60)]
    models: dict[str, Any] = {
        path.stem: {"files": path, "name": path.stem}
        for path in _model_files(data, "smps", "miplib3")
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
    return [spec([models[MANY_SCENARIOS[0]], _scenarios(500)], [OURS, TWO_THREADS], 600)]


def _model_files(data: Path, *folders: str) -> list[Path]:
    return [data / name for name in pd.read_csv(MODELS)["file"] if name.startswith(folders)]


def _from_file(model: str, path: Path, name: str, **given: int) -> dict[str, Any]:
    return example(model, **given) | {"path": path, "name": name}


def _published(path: Path, name: str) -> dict[str, Any]:
    """A case of Chen and Luedtke. An interdiction problem's name ends in its budget."""
    if budget := name.partition("budget=")[2]:
        return _from_file("network_interdiction", path, name, budget=int(budget))
    return _from_file("server_location", path, name)


def _scenarios(count: int) -> dict[str, Any]:
    sizes = {"sites": 15, "clients": 30, "scenarios": count}
    return example("stochastic_location", **sizes) | {"name": f"{count} scenarios"}


_SECONDS = {str(name): seconds for name, seconds in _TIMED["published_seconds"].items()}
main = command("decomposition", PARTS, _specs, _SECONDS)

if __name__ == "__main__":
    typer.run(main)
