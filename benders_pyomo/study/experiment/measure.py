"""Doing and measuring one run, inside its own process."""

import faulthandler
import gc
import os
import sys
import traceback
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import pandas as pd
import psutil

from ...api import solve
from ...core.errors import BendersError, InputError, RuleError
from ...core.instance import Instance
from ...core.kernel_cache import on_compiling
from ...core.objectives import BACKUP, CENTER, COST, COVERAGE, FEWEST
from ...core.options import BENDERS_METHODS, FALLBACK, absent_component
from ...core.question import reduced
from ...core.result import TOTALS, Result
from ...core.usercode import describe_failure
from .job import COMPILE_NOTICE, Job, Outcome
from .outside import solve_outside
from .parcels import unpack, without_scratch
from .warm_up import CompilerWatch, Loaded, warm_up, warm_up_outside

MEGABYTE = 2**20

_MEASURES = (
    *("status", "objective", "lower_bound", "upper_bound", "gap", "seconds", "build_seconds"),
    *("iterations", "cuts", "nodes", "maximize", "message"),
)


@dataclass(frozen=True)
class Started:
    """The instance is in memory, and the clock starts. `loaded` is what was loaded before."""

    columns: dict[str, Any]
    loaded: Loaded


@dataclass(frozen=True)
class Compiling:
    """Numba has begun or finished compiling. The clock is paused meanwhile."""

    busy: bool


@dataclass(frozen=True)
class Finished:
    """The run has ended. `loaded` is what was loaded while the clock ran."""

    outcome: Outcome
    loaded: Loaded
    compile_seconds: float


def measure(job: Job, warm: Loaded, scratch: Path, pipe: Connection, close: Iterable[int]) -> None:
    """Do the job, and report through the pipe. `close` lists the files of the parent process."""
    for descriptor in close:
        os.close(descriptor)
    faulthandler.enable()
    Loaded.now().absorb(warm)
    warm_up(job.method)
    watch, before = CompilerWatch(lambda busy: pipe.send(Compiling(busy))), warm
    try:
        problem = job.source.load(scratch, as_built=not isinstance(job.method, str))
        options = unpack(job.options, scratch)
        warm_up_outside(options)
        before = Loaded.now()
        gc.collect()
        pipe.send(Started(_describe(problem), before.beyond(warm)))
        with watch.installed(), on_compiling(lambda: pipe.send(COMPILE_NOTICE)):
            result = _solve(problem, options)
        loaded = Loaded.now().beyond(before)
        columns, trace = _columns(result, watch.seconds), result.trace
    except BaseException as error:
        columns, trace, loaded = _failure(error), None, Loaded()
        columns["message"] = without_scratch(columns["message"], scratch)
    sys.stdout.flush()
    columns["peak_memory_mb"] = _peak_memory() / MEGABYTE
    pipe.send(Finished(Outcome(columns, trace), loaded, watch.seconds))


def _solve(problem: Any, options: dict[str, Any]) -> Result:
    if not isinstance(options["method"], str):
        return solve_outside(options.pop("method"), problem, options)
    without = options.get("without") or ()
    if options["method"] not in BENDERS_METHODS or FALLBACK in without:
        return solve(problem, **options)
    # With the fallback, a row could credit a decomposition with the direct solve's work.
    options["without"] = (*without, FALLBACK)
    result = solve(problem, **options)
    unasked = absent_component(FALLBACK)
    result.warnings[:] = [text for text in result.warnings if not text.startswith(unasked)]
    return result


def _describe(problem: Any) -> dict[str, Any]:
    if not isinstance(problem, Instance):
        return {"problem": "model"}
    problem = reduced(problem)
    return {
        "problem": _kind_of(problem),
        "clients": problem.n_clients,
        "sites": problem.n_sites,
        "p": problem.p,
    }


def _kind_of(instance: Instance) -> str:
    """The problem's name in the literature."""
    if instance.objective != COST:
        return {COVERAGE: "mclp", CENTER: "p-center", FEWEST: "lscp", BACKUP: "lscpb"}[
            instance.objective
        ]
    if instance.single_source:
        return "sscflp" if instance.p is None else "cpmp"
    if instance.capacities is not None:
        return "cflp"
    return "uflp" if instance.p is None else "p-median"


def _columns(result: Result, compile_seconds: float) -> dict[str, Any]:
    columns = {name: getattr(result, name) for name in _MEASURES}
    totals = result.trace.filter(TOTALS).tail(1).dropna(axis=1)
    columns |= {str(name): values.item() for name, values in totals.items()}
    for kind in ("depth", "standalone_depth"):
        columns |= _depths(result.trace, kind)
    columns["seconds"] = max(0.0, result.seconds - compile_seconds)
    if result.warnings:
        columns["warnings"] = " | ".join(result.warnings)
    return columns | {"dual_rule": result.dual_rule}


def _depths(trace: pd.DataFrame, kind: str) -> dict[str, float]:
    if kind not in trace or (depths := trace[kind].dropna()).empty:
        return {}
    depths = depths.map(lambda count: float(min(count, sys.float_info.max / len(trace))))
    return {
        f"{kind}_first": depths.iloc[0],
        f"{kind}_median": depths.median(),
        f"{kind}_mean": depths.mean(),
        f"{kind}_max": depths.max(),
        f"{kind}_one_share": (depths == 1).mean(),
    }


def _failure(error: BaseException) -> dict[str, Any]:
    """The row for an exception. Its traceback goes to the run's output."""
    if isinstance(error, InputError) and not isinstance(error, RuleError):
        return {"status": "refused", "message": str(error)}
    traceback.print_exception(error)
    out_of_memory = any(isinstance(link, MemoryError) for link in (error, error.__cause__))
    message = str(error) if isinstance(error, BendersError) else describe_failure(error)
    return {"status": "out_of_memory" if out_of_memory else "error", "message": message}


def _peak_memory() -> int:
    """The most bytes that this process has had resident."""
    with suppress(OSError):  # getrusage would count the process that this one replaced
        status = Path("/proc/self/status").read_text()
        if "VmHWM:" in status:
            return 1024 * int(status.split("VmHWM:")[1].split()[0])
    if sys.platform == "darwin":
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    memory = psutil.Process().memory_info()
    return int(getattr(memory, "peak_wset", memory.rss))
