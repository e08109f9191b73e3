"""An experiment's folder: a manifest of the runs asked for, and a file for each finished one."""

import json
import logging
import math
import os
from contextlib import suppress
from dataclasses import dataclass, field
from io import BytesIO
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from ... import __version__
from ...core.atomic import check_writable, real_path, write_bytes, write_text
from ...core.errors import InputError, some
from ...io.folders import REPORT, clear_report
from ...io.spreadsheet import write_csv
from .agreement import reference_for
from .axes import as_cell, flattened
from .job import MISSING, Job, Outcome
from .limits import keys_under, limit_of, unaffected
from .machine import environment
from .spec import Spec
from .statistics import METRICS

FORMAT, VERSION = "benders-experiment", 1
REPORTS = (
    *(REPORT, "report.md", "tables.tex", "convergence.pdf", "depths.pdf"),
    *(f"profile-{metric}.pdf" for metric in METRICS),
)

COLUMNS = (
    *("instance", "configuration", "method", "dual_rule", "seed", "status", "objective"),
    *("lower_bound", "upper_bound", "gap", "seconds", "build_seconds", "iterations", "cuts"),
    *("nodes", "peak_memory_mb", "time_limit", "reference", "reference_status"),
    *("problem", "clients", "sites", "p", "maximize", "group"),
)
_COUNTS = ("seed", "iterations", "cuts", "nodes", "clients", "sites", "p")
_AMOUNTS = (*COLUMNS[6:12], "peak_memory_mb", "time_limit", "reference")
_NAMES = ("run", "instance", "group", "configuration", "method", "status", "message", "warnings")
_DEPTHS = ("depth", "standalone_depth")
_MACHINE = {"processor": str, "cores": int, "memory_gb": Real, "system": str, "versions": dict}

_log = logging.getLogger(__name__)


@dataclass
class Folder:
    """The manifest, and the records of the finished runs by their keys.

    A run's key covers its time limit. A run that is stored under another limit, and that neither
    limit can have affected, counts as finished, and `save` copies it to its new key.
    """

    path: Path
    manifest: dict[str, Any]
    records: dict[str, dict[str, Any]]
    _damaged: set[str] = field(default_factory=set)
    _reused: dict[str, str] = field(default_factory=dict)  # the old key by the new, until saved

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> "Folder":
        """Open a stored experiment, finished or not."""
        return cls._with_records(Path(path), _read_manifest(Path(path)))

    @classmethod
    def planned(cls, path: Path, spec: Spec) -> "Folder":
        """The folder with this spec's manifest and its stored runs. Nothing is written."""
        if (path / "results.csv").exists() and not (path / "manifest.json").exists():
            raise InputError(f"{path} holds a results.csv of something else; choose another folder")
        limits = [limit if limit < math.inf else None for limit in stored_limits(path)]
        folder = cls._with_records(path, _manifest(spec) | {"earlier_time_limits": limits})
        for job in spec.jobs:
            if job.key not in folder.records and (found := folder._under_other_limits(job)):
                folder._reused[job.key], folder.records[job.key] = found.popitem()
        return folder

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
            _delete(trace)
        else:
            write_csv(outcome.trace, trace)
        record = {name: getattr(outcome, name) for name in ("columns", "output", "environment")}
        text = json.dumps(record, indent=1, default=lambda number: number.item())
        write_text(self._record_path(job.key), text)
        self.records[job.key] = json.loads(text)

    def forget(self, jobs: list[Job], *, on_disk: bool) -> None:
        """Make these runs missing, so that a rerun which is interrupted can resume too."""
        asked = {run["run"] for run in self.manifest["runs"]}
        for job in jobs:
            del self.records[job.key]
            self._reused.pop(job.key, None)
            for key in {job.key} | (self._under_other_limits(job).keys() - asked):
                if on_disk:
                    _delete(self._record_path(key))

    def check(self, jobs: list[Job]) -> None:
        """Before these jobs run, raise if one of the files cannot or must not be written."""
        check_writable(self.path, folder=True)
        files = [self.path / "manifest.json", self.path / "results.csv"]
        keys = [*(job.key for job in jobs), *self._reused]
        files += [of(key) for key in keys for of in (self._record_path, self._trace_path)]
        files += [self.path / name for name in REPORTS if (self.path / name).is_file()]
        for file in files:
            check_writable(file, f"the experiment's {file.name}")

    def changes(self) -> bool:
        """Whether runs will be added or removed, which makes the existing reports stale."""
        with suppress(InputError):
            stored = _read_manifest(self.path)
            asked = json.loads(json.dumps(self.manifest))
            for run, other in zip(stored["runs"], asked["runs"], strict=False):
                run.setdefault("group", other["group"])  # earlier releases did not store it
            if all(stored[key] == asked[key] for key in ("name", "instances", "runs")):
                return any(run["run"] not in self.records for run in asked["runs"])
        return True

    def clear_reports(self) -> None:
        if stale := [name for name in REPORTS if (self.path / name).is_file()]:
            for name in stale:
                clear_report(self.path / name, delete=True)
            _log.warning("removed from %s, since the runs change: %s", self.path, some(stale))

    def save(self) -> None:
        """Bring the manifest and results.csv up to date."""
        while self._reused:
            key, old = self._reused.popitem()
            if self._trace_path(old).is_file():
                write_bytes(self._trace_path(key), self._trace_path(old).read_bytes())
            else:
                _delete(self._trace_path(key))
            write_text(self._record_path(key), json.dumps(self.records[key], indent=1))
        write_text(self.path / "manifest.json", json.dumps(self.manifest, indent=1))
        table = self.table()
        write_csv(table[table["status"] != MISSING], self.path / "results.csv")

    def table(self) -> pd.DataFrame:
        """A row for each run asked for. One that has not finished is `missing`."""
        return as_runs(pd.DataFrame([self.row(run) for run in self.manifest["runs"]]))

    def row(self, run: dict[str, Any]) -> dict[str, Any]:
        measured = self.records.get(run["run"], {}).get("columns", {"status": MISSING})
        references = self.manifest["instances"][run["instance"]]["references"]
        return measured | run | reference_for(references, measured)

    def trace(self, key: str) -> pd.DataFrame:
        """A run's trace. It is empty if there is none, or with a warning if it is damaged."""
        if not (path := self._trace_path(key)).exists():
            return pd.DataFrame()
        with suppress(OSError, ValueError, KeyError, OverflowError):
            if path.is_file() and (content := path.read_bytes()).endswith(b"\n"):
                trace = pd.read_csv(BytesIO(content), dtype=str)
                plotted = ["seconds", *trace.filter(("gap", *_DEPTHS))]
                return trace.astype(dict.fromkeys(plotted, float))
        if key not in self._damaged:
            self._damaged.add(key)
            _log.warning("%s is damaged, so the plots leave it out", path)
        return pd.DataFrame()

    def environments(self) -> list[dict[str, Any]]:
        """The different machines and library versions on which the runs were made."""
        found = [record["environment"] for record in self.records.values()]
        return list({json.dumps(one): one for one in found if one}.values())

    def outdated(self) -> dict[str, str]:
        """The stored runs that another version of the package made: its version, by run key."""
        found = {}
        for key, record in self.records.items():
            versions = (record["environment"] or {}).get("versions", {})
            found[key] = str(versions.get("benders-pyomo", __version__)).partition("+")[0]
        return {key: version for key, version in found.items() if version != __version__}

    def _under_other_limits(self, job: Job) -> dict[str, dict[str, Any]]:
        """The records that hold for this job too, by their keys."""
        found = {}
        for key, limit in keys_under(job, _limits(self.manifest, [])).items():
            record = _read_record(self._record_path(key))
            if record and unaffected(record["columns"], min(limit, limit_of(job.options))):
                found[key] = record
        return found

    def _record_path(self, key: str) -> Path:
        return self.path / "runs" / f"{key}.json"

    def _trace_path(self, key: str) -> Path:
        return self.path / "traces" / f"{key}.csv"


def as_runs(table: pd.DataFrame) -> pd.DataFrame:
    """The table with the usual columns, in order. An instance without a group is its own."""
    last = ["message", "run"]
    others = [name for name in table if name not in (*COLUMNS, *last)]
    table = table.reindex(columns=[*COLUMNS, *others, *last])
    types = dict.fromkeys(_COUNTS, "Int64") | dict.fromkeys(_AMOUNTS, "float64")
    return table.astype(types).assign(
        group=table["group"].astype(object).fillna(table["instance"]).astype(str),
        message=table["message"].astype(object).fillna("").astype(str),
    )


def stored_limits(path: Path) -> list[float]:
    """The time limits of all the specs that have run in a folder."""
    if not (path / "manifest.json").exists():
        return []
    manifest = _read_manifest(path)
    return _limits(manifest, manifest["runs"])


def _limits(manifest: dict[str, Any], runs: list[dict[str, Any]]) -> list[float]:
    earlier = [{"time_limit": limit} for limit in manifest.get("earlier_time_limits", ())]
    return sorted({limit_of(run) for run in (*earlier, *runs)})


def stored_keys(path: Path) -> set[str]:
    """The keys of all the runs in a folder, including those of earlier specs."""
    return {file.stem for file in path.glob("runs/*.json")}


def _delete(path: Path) -> None:
    """For a symbolic link, delete its target, so that the next write goes through the link."""
    if path.is_file():
        real_path(path).unlink()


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
    return names | {"group": job.source.group} | options | memory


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
    if not _is_intact(manifest):
        raise InputError(f"{path} is damaged. Delete it and results.csv, and run the spec again.")
    return manifest


def _is_intact(manifest: dict[str, Any]) -> bool:
    """Whether each run is a row of cells, with a key and an instance that is listed."""
    try:
        limits = manifest.get("earlier_time_limits", ())
        if not all(_is_row({"time_limit": limit}) for limit in limits):
            return False
        return bool("name" in manifest and manifest["runs"]) and all(
            _is_row(run, "run", "instance", "configuration", "method", "seed")
            and run["run"].isalnum()
            and all(
                _is_row(row, "value", "status")
                for row in manifest["instances"][run["instance"]]["references"]
            )
            for run in manifest["runs"]
        )
    except (KeyError, TypeError):
        return False


def _is_row(row: Any, *needed: str) -> bool:
    """Whether it has the cells that are needed, and each cell is of its column's kind."""
    return (
        isinstance(row, dict)
        and all(row.get(name) is not None for name in needed)
        and all(cell is None or _fits(name, cell) for name, cell in row.items())
    )


def _fits(name: str, cell: Any) -> bool:
    if name in _COUNTS:
        return type(cell) in (int, float) and cell % 1 == 0 and abs(cell) < 2**63
    if name in (*_AMOUNTS, "value") or name.startswith(tuple(f"{kind}_" for kind in _DEPTHS)):
        return type(cell) is float or (type(cell) is int and abs(cell) < 1e308)
    return isinstance(cell, str) if name in _NAMES else not isinstance(cell, list | dict)


def _read_record(path: Path) -> dict[str, Any] | None:
    """None if the record is absent or damaged, so that the run is done again."""
    try:
        record = json.loads(path.read_bytes())
        columns, machine = record["columns"], record["environment"]
        known = not machine or all(isinstance(machine[n], kind) for n, kind in _MACHINE.items())
        return record if known and _is_row(columns) and columns["status"] else None
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return None
