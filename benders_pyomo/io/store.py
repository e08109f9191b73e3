"""Saving a result as a folder of files, and loading it back.

A file that is a symbolic link is written through. A hard link keeps the old content.
"""

import errno
import logging
import os
import shutil
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from ..core.atomic import (
    check_writable,
    copy_permissions,
    guarding,
    is_output,
    real_path,
    replacing,
    write_bytes,
)
from ..core.errors import InputError, some
from ..core.result import Result
from ..planning.changes import change_table
from ..planning.tables import in_users_sense, positions, site_table, variable_table
from . import geojson_out
from .folders import KEPT, REPORT, digest, locked, read_stamp, spare_name
from .result_json import read_document, read_result, to_json
from .spreadsheet import csv_bytes

RESULT = "result.json"
_NAMES = (
    *(RESULT, "open_sites.csv", "assignments.csv", "variables.csv", "trace.csv", "snapping.csv"),
    *("changes.csv", "alternatives.csv", "losses.csv", "groups.csv"),
    *(geojson_out.SITES, geojson_out.CLIENTS, geojson_out.LINES, geojson_out.ROADS),
)
_SCRATCH = ".saving-"
_OUR_PAGE = b"Made with benders-pyomo"

_log = logging.getLogger(__name__)


def save_result(result: Result, directory: str | os.PathLike[str]) -> list[Path]:
    """Write a result's files into a folder, all of them or none, and return their paths.

    An earlier result there is fully replaced, and its report.html is removed. A file in the way
    that is not that result's own, or was edited since, is kept under a name like
    ``assignments.kept-1.csv``, with a warning. A second save into the folder waits for the first.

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
    files[RESULT] = to_json(result, {name: digest(content) for name, content in files.items()})
    with guarding(result.instance):
        check_folder(folder)
        try:
            with locked(folder, wait=True):
                _recover(folder)
                with TemporaryDirectory(prefix=_SCRATCH, dir=folder) as scratch:
                    _swap_in(files, _old_report(folder, result), folder, Path(scratch))
        except OSError as error:
            name = Path(error.filename or "").name
            place = folder / name if name in (*_NAMES, REPORT) else folder
            raise InputError(f"cannot write {place}: {error.strerror or error}") from None
    return [folder / name for name in files]


def check_folder(folder: Path | None) -> None:
    """Refuse, before any solving, a folder in which a result could not or must not be saved."""
    if folder is not None:
        check_writable(folder, folder=True)
        for name in _NAMES:
            if not os.path.isdir(folder / name):  # which a save keeps under another name
                check_writable(folder / name, f"the result's {name}")


def subject_of(result: Result) -> str:
    """The digest that identifies a result in its report's stamp."""
    return digest(to_json(result, {}))[:16]


def load_result(path: str | os.PathLike[str]) -> Result:
    """Load a saved result.

    Its `instance` has everything but the table of costs: enough for a report, not for a solve.

    Args:
        path: Its folder, or its result.json alone.
    """
    source = Path(path)
    if source.is_dir() and any(source.glob(f"{_SCRATCH}*")):
        with suppress(InputError, OSError), locked(source):  # result.json is always complete
            _recover(source)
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
        "snapping.csv": _snapping(result),
        "changes.csv": change_table(result),
        "alternatives.csv": pd.DataFrame(
            plan | {"open_sites": ", ".join(map(str, plan["open_sites"]))}
            for plan in result.alternatives
        ),
        "losses.csv": pd.DataFrame(result.losses, dtype=object),
        "groups.csv": in_users_sense(pd.DataFrame(result.groups), result),
    }


def _snapping(result: Result) -> pd.DataFrame:
    """How far each point lies from the network."""
    instance = result.instance
    if instance is None or (distance := getattr(instance.costs, "snapping", None)) is None:
        return pd.DataFrame()
    kinds = ["client"] * instance.n_clients + ["site"] * instance.n_sites
    labels = pd.Series([*instance.clients, *instance.sites], dtype=object)
    return pd.DataFrame({"kind": kinds, "label": labels, "distance": distance.round(6)})


def _swap_in(files: dict[str, bytes], report: bool | None, folder: Path, scratch: Path) -> None:
    """Move the old files out and the new ones in. If any move fails, undo them all.

    result.json is replaced in one step, after the old files have left and before the new ones
    arrive. So it is always there, and never beside another result's files.
    """
    earlier = _earlier_files(folder)
    if report is not None:
        earlier[REPORT] = report
        if is_output(folder / REPORT):  # an empty file keeps the mode for the new page
            files = files | {REPORT: b""}
    names = [name for name in (*_NAMES, REPORT) if name in files or name in earlier]
    places = {n: folder / n if (folder / n).is_dir() else real_path(folder / n) for n in names}
    devices = [n for n, at in places.items() if (folder / n).exists() and not _is_movable(at)]
    arriving = sorted(files.keys() - devices, key=lambda name: (name != RESULT, name))
    for name in arriving:
        (scratch / name).touch(0o600 if places[name].is_file() else 0o666)
        (scratch / name).write_bytes(files[name])
        copy_permissions(places[name], scratch / name)
    leaving = {
        name: scratch / f"old-{name}" if earlier.get(name) else spare_name(folder / name)
        for name in names
        if name not in devices and places[name].exists()
    }
    with ExitStack() as undo:
        for name, target in leaving.items():
            if name == RESULT and earlier.get(name):
                shutil.copy(places[name], target)
            else:
                _move(places[name], target)
            undo.callback(_move, target, places[name])
        for name in arriving:
            _move(scratch / name, places[name])
            if name != RESULT or not earlier.get(name):
                undo.callback(places[name].unlink)
        for name in files.keys() & devices:
            write_bytes(folder / name, files[name])
        undo.pop_all()
    for name, target in leaving.items():
        if target.parent != scratch:
            _log.warning(KEPT, folder / name, target)


def _is_movable(path: Path) -> bool:
    """Whether the path is a file or a folder. A pipe or a device is written in place."""
    return path.is_file() or path.is_dir()


def _move(source: Path, target: Path) -> None:
    """Move a file, even across file systems or into a missing folder, as a link may require."""
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        source.replace(target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        with replacing(target) as scratch:
            shutil.copy(source, scratch)
        source.unlink()


def _recover(folder: Path) -> None:
    """Restore the result's files from the scratch folder of a killed save, and delete it."""
    own = {start + name for start in ("", "old-") for name in (*_NAMES, REPORT)}
    for scratch in folder.glob(f"{_SCRATCH}*/"):
        if scratch.is_symlink() or not own.issuperset(os.listdir(scratch)):
            continue
        if not (folder / RESULT).exists() and (scratch / f"old-{RESULT}").exists():
            _move(scratch / f"old-{RESULT}", real_path(folder / RESULT))
        wanted = _digests(folder) or {}
        for file in scratch.iterdir():
            place = folder / file.name.removeprefix("old-")
            if not place.exists() and wanted.get(place.name) == digest(file.read_bytes()):
                _move(file, real_path(place))
        shutil.rmtree(scratch)


def _old_report(folder: Path, result: Result) -> bool | None:
    """Whether the report.html of another result is unchanged; None if there is no such report.

    A report of another plan that the user saved under another name stays, with a warning.
    """
    pages = [page for page in sorted(folder.glob("*.htm*")) if ".kept-" not in page.name]
    subject, intact, others = subject_of(result) if pages else "", None, []
    for page in pages:
        content = page.read_bytes() if page.is_file() and os.access(page, os.R_OK) else b""
        about, as_written = read_stamp(content)
        if page.name == REPORT and about != subject and (about or _OUR_PAGE in content):
            intact = as_written
        elif about not in (None, subject) and not is_output(page):
            others.append(page)
    if others:
        _log.warning("an earlier plan is still shown in %s", some(others))
    return intact


def _digests(folder: Path) -> dict[str, str] | None:
    """The digests of the files that belong with result.json; None if it is not a saved result."""
    with suppress(InputError):
        if (folder / RESULT).is_file():
            digests = read_document(folder / RESULT).get("files")
            return digests if isinstance(digests, dict) else None
    return None


def _earlier_files(folder: Path) -> dict[str, bool]:
    """The files of the result that a folder holds, and whether each is as it was written."""
    if (digests := _digests(folder)) is None:
        return {}
    paths = [folder / name for name in _NAMES if name in digests and (folder / name).is_file()]
    return {RESULT: True} | {p.name: digest(p.read_bytes()) == digests[p.name] for p in paths}
