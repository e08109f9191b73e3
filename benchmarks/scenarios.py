"""Time two-stage programs with linear recourse, beside plain HiGHS on their extensive forms.

    python benchmarks/scenarios.py --data DIR [PART ...]

`classic` solves every file, `highs` has those with at least 1,000 scenarios, and `threads` the
slowest. `interior` is `highs` with the interior point method. HiGHS is charged with its own time
alone. The parts resume where they stopped.
"""

import sys
from pathlib import Path
from typing import Any

import pandas as pd
import typer

if not __package__:  # run as a script: measure this checkout, whether it is installed or not
    sys.path[0] = str(Path(__file__).resolve().parents[1])

from benchmarks.parts import command
from benchmarks.suites import HERE, OURS
from benchmarks.timing import PLAIN_HIGHS

PARTS = ("classic", "highs", "interior", "threads")
PUBLISHED = HERE / "published_scenarios.csv"
LONG = ("stormg2-1000", "4node-32768", "rand2-10000")


def _specs(part: str, data: Path) -> list[dict[str, Any]]:
    rows = pd.read_csv(PUBLISHED)
    solvers: list[dict[str, Any]] = [{"name": OURS, "method": OURS}]
    if part in ("highs", "interior"):
        rows = rows[rows["scenarios"] >= 1000]
        function = "solve" if part == "highs" else "by_interior_point"
        solvers.append({"name": PLAIN_HIGHS, "method": f"{HERE}/peers/extensive.py:{function}"})
    if part == "threads":
        rows = rows[[Path(name).stem in LONG for name in rows["file"]]]
        solvers.insert(0, {"name": "two threads", "method": OURS, "threads": 2})
    files = [
        {"files": (path := data / row["file"]), "name": path.stem, "optimum": row["value"]}
        | {"core_file": path.with_name(row["core"]), "time_file": path.with_name(row["time"])}
        for row in rows.to_dict("records")
    ]
    limit = 600 if part == "highs" else 60
    return [{"name": part, "instances": files, "solve": solvers, "time_limit": limit}]


main = command("scenarios", PARTS, _specs)

if __name__ == "__main__":
    typer.run(main)
