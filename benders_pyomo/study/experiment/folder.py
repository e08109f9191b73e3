"""An experiment's folder: a manifest of the runs asked for, and a file for each finished one."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ...io.spreadsheet import write_csv
from ...problem.atomic import write_text
from ...problem.errors import InputError
from .axes import as_cell, flattened
from .job import MISSING, Job, Outcome
from .machine import environment
from .optima import reference_for
from .spec import Spec

FORMAT, VERSION = "benders-experiment", 1

COLUMNS = (
    *("instance", "configuration", "method", "dual_rule", "seed", "status", "objective"),
    *("lower_bound", "upper_bound", "gap", "seconds", "build_seconds", "iterations", "cuts"),
    *("nodes", "peak_memory_mb", "time_limit", "reference", "reference_status"),
    *("problem", "clients", "sites", "p", "maximize"),
)
_COUNTS = ("seed", "iterations", "cuts", "nodes", "clients", "sites", "p")
_AMOUNTS = (*COLUMNS[6:12], "peak_memory_mb", "time_limit", "reference")


@dataclass
class Folder:
    """The manifest, and the records of the finished runs by their keys."""

    path: Path
    manifest: dict[str, Any]
    records: dict[str, dict[str, Any]]

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> "Folder":
        """An experiment as it stands, finished or not."""
        return cls._with_records(Path(path), _read_manifest(Path(path)))

    @classmethod
    def planned(cls, path: Path, spec: Spec) -> "Folder":
        """The folder as this spec sees it. Nothing is written."""
        if (path / "manifest.json").exists():
            _read_manifest(path)
        elif (path / "results.csv").exists():
            raise InputError(f"{path} holds a results.csv of something else; choose another folder")
        return cls._with_records(path, _manifest(spec))

    @classmethod
    def _with_records(cls, path: Path, manifest: dict[str, Any]) -> "Folder":
        folder = cls(path, manifest, {})
        for run in manifest["runs"]:
            if record := _read_record(folder._record_path(run["run"])):
                folder.records[run["run"]] = record
        return folder

    def store(self, job: Job, outcome: Outcome) -> None:
        """The record is written last, so a run that has one is complete."""
        trace = self._trace_path(job.key)
        if outcome.trace is None or outcome.trace.empty:
            trace.unlink(missing_ok=True)
        else:
            write_csv(outcome.trace, trace)
        record = {name: getattr(outcome, name) for name in ("columns", "output", "environment")}
        text = json.dumps(record, indent=1, default=lambda number: number.item())
        write_text(self._record_path(job.key), text)
        self.records[job.key] = json.loads(text)

    def forget(self, jobs: list[Job], *, on_disk: bool) -> None:
        """Make these runs missing, so that a rerun which is interrupted can resume too."""
        for job in jobs:
            del self.records[job.key]
            if on_disk:
                self._record_path(job.key).unlink(missing_ok=True)

    def save(self) -> None:
        """Bring the manifest and results.csv up to date."""
        write_text(self.path / "manifest.json", json.dumps(self.manifest, indent=1))
        table = self.table()
        write_csv(table[table["status"] != MISSING], self.path / "results.csv")

    def table(self) -> pd.DataFrame:
        """A row for each run asked for. One that has not finished is `missing`."""
        table = pd.DataFrame([self.row(run) for run in self.manifest["runs"]])
        last = ["message", "run"]
        others = [name for name in table if name not in (*COLUMNS, *last)]
        table = table.reindex(columns=[*COLUMNS, *others, *last])
        types = dict.fromkeys(_COUNTS, "Int64") | dict.fromkeys(_AMOUNTS, "float64")
        return table.astype(types).assign(
            message=table["message"].astype(object).fillna("").astype(str)
        )

    def row(self, run: dict[str, Any]) -> dict[str, Any]:
        measured = self.records.get(run["run"], {}).get("columns", {"status": MISSING})
        references = self.manifest["instances"][run["instance"]]["references"]
        return measured | run | reference_for(references, measured)

    def trace(self, key: str) -> pd.DataFrame:
        path = self._trace_path(key)
        return pd.read_csv(path) if path.exists() else pd.DataFrame()

    def environments(self) -> list[dict[str, Any]]:
        """The different machines and library versions on which the runs were made."""
        found = [record["environment"] for record in self.records.values()]
        return list({json.dumps(one): one for one in found if one}.values())

    def _record_path(self, key: str) -> Path:
        return self.path / "runs" / f"{key}.json"

    def _trace_path(self, key: str) -> Path:
        return self.path / "traces" / f"{key}.csv"


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep a second experiment out of the folder. The lock never outlives its process."""
    try:
        path.mkdir(parents=True, exist_ok=True)
        file = (path / ".lock").open("w")
    except OSError as error:
        raise InputError(f"cannot write to {path}: {error.strerror}") from None
    with file:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"another experiment is running in {path}") from None
        yield


def _manifest(spec: Spec) -> dict[str, Any]:
    sources = {job.source.name: job.source for job in spec.jobs}
    instances = {
        name: {
            "origin": as_cell(source.origin),
            "sha256": getattr(source.origin, "digest", source.digest),
            "keywords": flattened(source.keywords),
            "references": source.references,
        }
        for name, source in sources.items()
    }
    code = {
        v.label: v.digest for j in spec.jobs for v in j.options.values() if hasattr(v, "digest")
    }
    return {"format": FORMAT, "version": VERSION, "name": spec.name} | {
        "environment": environment(),
        "instances": instances,
        "code_sha256": code,
        "runs": [_settings(job) for job in spec.jobs],
    }


def _settings(job: Job) -> dict[str, Any]:
    """The columns that are known before the run. The column `cuts` is for the count."""
    options = {"cut_kind" if k == "cuts" else k: v for k, v in flattened(job.options).items()}
    names = {"run": job.key, "instance": job.source.name, "configuration": job.configuration}
    memory = {"memory_limit_mb": job.memory_limit_mb} if job.memory_limit_mb else {}
    return names | options | memory


def _read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / "manifest.json"
    try:
        manifest = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(
            f"{folder} is not an experiment's folder: {path}: {error.strerror}"
        ) from None
    except ValueError:
        manifest = None
    except RecursionError:
        raise InputError(
            f"{path} is not the manifest of an experiment: it is nested too deeply"
        ) from None
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
        raise InputError(f"{path} is not the manifest of an experiment")
    if manifest.get("version") != VERSION:
        raise InputError(
            f"{path} has format version {manifest.get('version')}, and this benders-pyomo reads "
            f"version {VERSION}. Upgrade it, or choose another folder."
        )
    if not _is_whole(manifest):
        raise InputError(f"{path} is damaged. Delete it and results.csv, and run the spec again.")
    return manifest


def _is_whole(manifest: dict[str, Any]) -> bool:
    """Whether each run is a row of cells, with a key and an instance that is listed."""
    try:
        return "name" in manifest and all(
            _is_row(run)
            and isinstance(run["run"], str)
            and all(map(_is_row, manifest["instances"][run["instance"]]["references"]))
            for run in manifest["runs"]
        )
    except (KeyError, TypeError):
        return False


def _is_row(row: Any) -> bool:
    return isinstance(row, dict) and not any(isinstance(c, list | dict) for c in row.values())


def _read_record(path: Path) -> dict[str, Any] | None:
    """A record that is absent or damaged is a run still to do."""
    try:
        record = json.loads(path.read_bytes())
        whole = _is_row(record["columns"]) and record["columns"]["status"]
        return record if whole and "environment" in record else None
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return None
