"""Solve TSPLIB cases that the literature left open, and keep each plan that is the best so far.

    python benchmarks/best_plans.py --data DIR rl5934:50 sw24978:500

best_plans.csv has the plans, by TSPLIB's numbers of the points, with distances rounded down.
"""

import csv
import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

if not __package__:  # run as a script: measure this checkout, whether it is installed or not
    sys.path[0] = str(Path(__file__).resolve().parents[1])

import benders_pyomo as bp
from benchmarks.data import DATA_HELP, published_rows, require_files
from benchmarks.verdict import run_and_exit

BEST_PLANS = Path(__file__).parent / "best_plans.csv"
_COLUMNS = ("file", "p", "value", "bound", "sites")

Row = dict[str, str]


def kept_plans(path: Path = BEST_PLANS) -> list[Row]:
    if not path.exists():
        return []
    csv.field_size_limit(max(csv.field_size_limit(), path.stat().st_size))  # a plan is one field
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def main(
    cases: Annotated[list[str], Argument(metavar="NAME:P...", help="Such as rl5934:50.")],
    data: Annotated[Path, Option(metavar="DIR", help=DATA_HELP)],
    time_limit: Annotated[float, Option(help="Seconds for each case.")] = 1200,
    threads: int = 2,
    out: Annotated[Path, Option(metavar="FILE", help="The table of plans.")] = BEST_PLANS,
) -> None:
    """Print each result beside the published value."""

    def solve_all() -> list[str]:
        table = {f"{Path(row['file']).stem}:{row['p']}": row for row in published_rows(data)}
        if unknown := [case for case in cases if case not in table]:
            raise bp.InputError(f"the table of published values has no case {unknown[0]!r}")
        require_files(data, (data / table[case]["file"] for case in cases))
        for case in cases:
            row = table[case]
            instance = bp.read(data / row["file"], p=int(row["p"]), rounding="floor")
            result = bp.solve(instance, time_limit=time_limit, threads=threads)
            print(
                f"{case}: {result.status} in {result.seconds:.1f} s, with {result.nodes} nodes: "
                f"plan {result.objective}, bound {result.bound}, published {row['value']}",
                flush=True,
            )
            if result.objective is not None and result.objective < float(row["value"]):
                _keep(row, result, out)
        return []

    run_and_exit(solve_all)


def _keep(case: Row, result: bp.Result, path: Path) -> None:
    """Put the plan in the table, unless a better one, or a better bound for as good a one, is."""
    numbers = f"{result.objective:.0f}", f"{result.bound:.0f}"
    sites = " ".join(map(str, result.open_sites))
    new = dict(zip(_COLUMNS, (case["file"], case["p"], *numbers, sites), strict=True))
    rows = sorted([*kept_plans(path), new], key=lambda r: (-int(r["value"]), int(r["bound"])))
    best = {(row["file"], int(row["p"])): row for row in rows}
    with path.open("w", newline="") as file:
        table = csv.DictWriter(file, _COLUMNS, lineterminator="\n")
        table.writeheader()
        table.writerows(best[key] for key in sorted(best))


if __name__ == "__main__":
    typer.run(main)
