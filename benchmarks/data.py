"""The data folder: its instance files, and the table of published values that goes with them."""

import csv
from collections.abc import Iterable
from pathlib import Path

from benders_pyomo.core.errors import InputError, counted
from benders_pyomo.study.experiment.agreement import Optima

PUBLISHED = Path(__file__).parent / "published.csv"
DATA_HELP = "The instances, a folder for each set. An optima.csv there replaces published.csv."


def optima_path(data: Path) -> Path:
    """The folder's own optima.csv if it has one, and otherwise the table that we ship."""
    return data / "optima.csv" if (data / "optima.csv").is_file() else PUBLISHED


def published_rows(data: Path) -> list[dict[str, str]]:
    path = optima_path(data)
    Optima.read(path)  # names the line of a value that is not a number
    with path.open(newline="", encoding="utf-8-sig") as file:
        table = csv.DictReader(file, restval="")
        for column in ("file", "problem", "p", "published_seconds"):
            if column not in (table.fieldnames or ()):
                raise InputError(f"{path} has no column {column!r}")
        return list(table)


def require_files(data: Path, paths: Iterable[Path]) -> None:
    """Name every file that is missing, before anything is timed."""
    missing = [path.relative_to(data).as_posix() for path in paths if not path.is_file()]
    if names := list(dict.fromkeys(missing)):
        raise InputError(
            f"{data} lacks {counted(len(names), 'instance file')}: {', '.join(names)}. "
            "docs/benchmarks.md says where each set is published."
        )
