"""Saving a result as a folder of files, and loading it back."""

import logging
import os
from contextlib import ExitStack
from hashlib import sha256
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from ..problem.errors import InputError
from ..problem.result import Result
from . import geojson_out
from .plan_tables import in_users_sense, positions, site_table, variable_table
from .result_json import read_document, read_result, to_json
from .spreadsheet import csv_bytes

RESULT = "result.json"
_NAMES = (
    *(RESULT, "open_sites.csv", "assignments.csv", "variables.csv", "trace.csv"),
    *(geojson_out.SITES, geojson_out.CLIENTS, geojson_out.LINES),
)

_log = logging.getLogger(__name__)


def save_result(result: Result, directory: str | os.PathLike[str]) -> list[Path]:
    """Write a result's files into a folder, all of them or none, and return their paths.

    An earlier result there is replaced whole. A file in the way that is not that result's own,
    or was edited since, is kept under a name like ``assignments.kept-1.csv``, with a warning.

    Args:
        result: What a solve returned.
        directory: The folder, which is made if it does not exist.
    """
    if not isinstance(result, Result):
        raise InputError(f"save_result takes a Result first, not {type(result).__name__}")
    folder = Path(directory)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"cannot save the result in {folder}: it is a file, not a folder")
    files = {name: csv_bytes(table) for name, table in _tables(result).items() if len(table)}
    files |= geojson_out.geojson_files(result)
    files[RESULT] = to_json(result, {name: _digest(content) for name, content in files.items()})
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".saving-", dir=folder) as scratch:
            _swap_in(files, folder, Path(scratch))
    except OSError as error:
        name = Path(error.filename or "").name
        place = folder / name if name in _NAMES else folder
        raise InputError(f"cannot write {place}: {error.strerror or error}") from None
    return [folder / name for name in files]


def load_result(path: str | os.PathLike[str]) -> Result:
    """Load a saved result.

    Its `instance` has everything but the table of costs: enough for a report, not for a solve.

    Args:
        path: Its folder, or its result.json alone.
    """
    source = Path(path)
    return read_result(source / RESULT if source.is_dir() else source)


def _tables(result: Result) -> dict[str, pd.DataFrame]:
    sites, instance = site_table(result), result.instance
    if instance is not None and instance.site_points is not None:
        points = instance.site_points[positions(result.open_sites, instance.sites)]
        axes = ("latitude", "longitude") if instance.geographic else "xyz"
        sites = sites.assign(**dict(zip(axes, points.T, strict=False)))
    return {
        "open_sites.csv": in_users_sense(sites, result),
        "assignments.csv": in_users_sense(result.assignment, result),
        "variables.csv": variable_table(result),
        "trace.csv": result.trace,
    }


def _swap_in(files: dict[str, bytes], folder: Path, scratch: Path) -> None:
    """Move the old files out and the new ones in, and move them all back if one will not go.

    result.json leaves first and arrives last, so it never stands beside another result's files.
    """
    for name, content in files.items():
        (scratch / name).write_bytes(content)
    earlier = _earlier_files(folder)
    leaving = {
        folder / name: scratch / f"old-{name}" if earlier.get(name) else _spare_name(folder / name)
        for name in _NAMES
        if (name in files or name in earlier) and os.path.lexists(folder / name)
    }
    with ExitStack() as undo:
        for source, target in [*leaving.items(), *((scratch / n, folder / n) for n in files)]:
            source.replace(target)
            undo.callback(target.replace, source)
        undo.pop_all()
    for source, target in leaving.items():
        if target.parent != scratch:
            _log.warning("%s was your own or had been edited, so it is kept as %s", source, target)


def _earlier_files(folder: Path) -> dict[str, bool]:
    """The files of the result that a folder holds, and whether each is as it was written."""
    try:
        digests = read_document(folder / RESULT).get("files")
    except InputError:
        return {}
    if not isinstance(digests, dict):
        return {}
    paths = [folder / name for name in _NAMES if name in digests and (folder / name).is_file()]
    return {RESULT: True} | {p.name: _digest(p.read_bytes()) == digests[p.name] for p in paths}


def _spare_name(path: Path) -> Path:
    names = (path.with_stem(f"{path.stem}.kept-{number}") for number in count(1))
    return next(name for name in names if not os.path.lexists(name))


def _digest(content: bytes) -> str:
    return sha256(content).hexdigest()
