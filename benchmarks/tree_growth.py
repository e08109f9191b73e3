"""Estimate how long a proof would take, from the times that it takes to prove wider gaps.

    python benchmarks/tree_growth.py FILE ... [--time-limit SECONDS]

A first run finds a good plan. Each later one starts there, and proves a gap that is narrower by a
twentieth of the root's. The time grows by a nearly steady factor, which the last steps give.
"""

import sys
from pathlib import Path
from typing import Annotated

import typer

if not __package__:  # run as a script: measure this checkout, whether it is installed or not
    sys.path[0] = str(Path(__file__).resolve().parents[1])

import benders_pyomo as bp
from benchmarks.verdict import run_and_exit

STEPS, FITTED = 20, 3


def _estimate(path: Path, limit: float) -> list[str]:
    instance = bp.read(path)
    first = bp.solve(instance, time_limit=limit)
    assert first.objective is not None
    gap = 1 - first.trace["root_bound"].iloc[-1] / first.objective
    print(
        f"\n{path.name}: {first.status} with {first.objective:,.0f} after {first.seconds:.1f} s\n"
    )
    print("| gap | nodes | seconds | factor | estimate for no gap |\n|--:|--:|--:|--:|--:|")
    times: list[float] = []
    for left in range(STEPS - 1, -1, -1):
        wanted = gap * left / STEPS
        result = bp.solve(instance, start=first.open_sites, gap=wanted, time_limit=limit)
        if result.status == "time_limit":
            break
        times.append(result.seconds)
        if len(times) > FITTED:
            factor = (times[-1] / times[-1 - FITTED]) ** (1 / FITTED)
            row = f"{wanted:.3%} | {result.nodes:,} | {times[-1]:.2f} | {factor:.2f}"
            print(f"| {row} | {times[-1] * factor**left:,.0f} s |", flush=True)
            if times[-1] * factor > limit:
                break
    return [] if len(times) > FITTED else [f"{path.name}: the time limit is too short"]


def main(
    files: Annotated[list[Path], typer.Argument(help="Location problems that are minimised.")],
    time_limit: Annotated[float, typer.Option(help="Seconds for each run.")] = 60,
) -> None:
    """Print a Markdown table for each file."""
    run_and_exit(lambda: [fault for path in files for fault in _estimate(path, time_limit)])


if __name__ == "__main__":
    typer.run(main)
