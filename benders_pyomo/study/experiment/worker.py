"""A worker process, which runs each job in a child process and enforces its limits.

Forking takes milliseconds. The child inherits the imports and the compiled kernels, but no state
from an earlier run.
"""

import gc
import math
import multiprocessing
import signal
from dataclasses import replace
from multiprocessing.connection import Connection
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

import highspy
import psutil

from ...core.kernel_cache import on_compiling
from ...solvers.processes import Parent, kill_tree, resident_bytes
from .job import COMPILE_NOTICE, CUT_OFF, Job, Outcome
from .machine import environment
from .measure import MEGABYTE, Compiling, Finished, Started, measure
from .warm_up import Loaded, warm_up

_POLL_SECONDS = 0.1
_UNTIMED_SECONDS = 1800  # for reading an instance, or for compiling one kernel
_TOLERATED_LOADING = 0.01  # of a run's time; with more, the run is done again, now warm
_MOST_ATTEMPTS = 8


def answer_jobs(parent: Parent) -> None:
    """The first message says how to start a child, by fork or spawn. The others are jobs."""
    worker = Worker(parent.receive(), parent)
    while True:
        parent.send(worker.run(*parent.receive()))


class Worker:
    """Serves one method, so that no run's memory holds another method's libraries."""

    def __init__(self, start_method: str, parent: Parent) -> None:
        self.context: Any = multiprocessing.get_context(start_method)
        pipes = (parent.incoming.fileno(), parent.outgoing.fileno())
        self.parent, self.files = parent, pipes if start_method == "fork" else ()
        self.warm = Loaded()

    def run(self, job: Job, concurrent_runs: int) -> Outcome:
        """`concurrent_runs` is how many runs share this machine's memory."""
        machine = environment()
        if not self.warm:
            with on_compiling(lambda: self.parent.send(COMPILE_NOTICE)):
                warm_up(job.method)
            highspy.Highs.resetGlobalScheduler(True)  # HiGHS's threads would not survive a fork
            self.warm = Loaded.now()
        share = 0.9 * psutil.virtual_memory().total / MEGABYTE / concurrent_runs
        job = replace(job, memory_limit_mb=job.memory_limit_mb or share)
        for _ in range(_MOST_ATTEMPTS):
            watch = self._attempt(job)
            self.warm.absorb(watch.loaded)
            finished = watch.finished
            if finished is None or not finished.loaded.beyond(self.warm):
                break
            lost = self.warm.absorb(finished.loaded) + finished.compile_seconds
            if lost <= _TOLERATED_LOADING * watch.columns["seconds"]:
                break
        trace = None if finished is None else finished.outcome.trace
        return Outcome(watch.columns, trace, environment=machine)

    def _attempt(self, job: Job) -> "Watch":
        gc.freeze()  # or else the child's collector would copy every page
        reader, writer = self.context.Pipe(duplex=False)
        with reader, TemporaryDirectory(prefix="benders-") as scratch:
            arguments = (job, self.warm, Path(scratch), writer, self.files)
            child = self.context.Process(target=measure, args=arguments)
            child.start()
            writer.close()
            watch = Watch(job, child, self.parent)
            try:
                watch.follow(reader)
            finally:
                if child.is_alive():  # or else its pid may be another process's by now
                    kill_tree(child.pid)
                child.join()
        return watch


class Watch:
    """Follows one run, until it finishes or breaks a limit."""

    def __init__(self, job: Job, child: Any, parent: Parent) -> None:
        self.job, self.child, self.parent = job, child, parent
        self.columns: dict[str, Any] = {}
        self.loaded = Loaded()
        self.finished: Finished | None = None
        self.peak_mb = 0.0
        self.clock_zero: float | None = None
        self.paused_since: float | None = perf_counter()

    @property
    def seconds(self) -> float | None:
        """The time on the run's clock, once that has started."""
        now = self.paused_since or perf_counter()
        return None if self.clock_zero is None else now - self.clock_zero

    def follow(self, pipe: Connection) -> None:
        while "status" not in self.columns:
            if not self.parent.alive:
                raise EOFError
            try:
                if pipe.poll(_POLL_SECONDS):
                    self._receive(pipe.recv())
                elif self.child.is_alive() or pipe.poll():
                    self.peak_mb = max(self.peak_mb, resident_bytes(self.child.pid) / MEGABYTE)
                else:
                    raise EOFError
            except (EOFError, OSError):
                self.child.join(5)
                self._end("crashed", describe_exit(self.child.exitcode))
            self._enforce_limits()
        self.columns["peak_memory_mb"] = round(self.peak_mb, 1) or None
        self.columns.setdefault("seconds", self.seconds)

    def _receive(self, message: Started | Compiling | Finished | str) -> None:
        now = perf_counter()
        if isinstance(message, str):  # `COMPILE_NOTICE`
            self.parent.send(message)
        elif isinstance(message, Started):
            self.columns, self.loaded = message.columns, message.loaded
            self.clock_zero, self.paused_since = now, None
        elif isinstance(message, Compiling):
            self.clock_zero = now - (self.seconds or 0)
            self.paused_since = now if message.busy else None
        else:
            self.finished = message
            self.columns |= message.outcome.columns
            self.peak_mb = max(self.peak_mb, self.columns["peak_memory_mb"])

    def _enforce_limits(self) -> None:
        job, seconds = self.job, self.seconds or 0
        limit = job.options.get("time_limit", math.inf)
        if self.peak_mb > (job.memory_limit_mb or math.inf):
            self._end("out_of_memory", f"it passed the limit of {job.memory_limit_mb:,.0f} MB")
        elif "status" in self.columns:
            return
        elif job.cut_off_at is not None and seconds > job.cut_off_at:
            self._end(CUT_OFF, f"another run in the race took {job.cut_off_at:.3g} s")
        elif seconds > limit + job.grace:
            self._end("hung", f"killed {job.grace:g} s after its time limit of {limit:g} s")
        elif self.paused_since and perf_counter() - self.paused_since > _UNTIMED_SECONDS:
            self._end("hung", f"killed after {_UNTIMED_SECONDS} s of reading or compiling")

    def _end(self, status: str, message: str) -> None:
        self.columns |= {"status": status, "message": message}


def describe_exit(code: int | None) -> str:
    if code is not None and -code in signal.valid_signals():
        return f"its process was ended by signal {-code} ({signal.strsignal(-code)})"
    return f"its process exited with status {code}"
