"""Shards on a Dask cluster.

Each shard's solver is the result of a task, so it stays on its worker, with its bases, and later
tasks go to it. When a worker is lost, Dask builds its solvers again on another. Whatever the
cluster still cannot do is done in this process.
"""

from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from importlib import import_module
from itertools import cycle
from typing import Any
from uuid import uuid4

from ...core.errors import BendersError
from ...solvers.processes import connect
from .workers import POLL_SECONDS, Call, Done, Host, Workers


class Cluster(Workers):
    """Dask's workers. If the cluster fails, `on_loss` is called once with the reason."""

    def __init__(
        self, solvers: Sequence[Any], host: Host, address: str, on_loss: Callable[[str], None]
    ) -> None:
        super().__init__(solvers, host)
        self.client, self.on_loss = connect(address), on_loss
        self.held: list[Any] | None = None
        self.lost = False

    def map(self, work: Callable[..., Done], calls: list[Call]) -> Generator[Done, None, None]:
        tasks, done = self._submit(work, calls), 0
        try:
            while done < len(tasks) and (result := self._result(tasks[done])) is not None:
                yield result
                done += 1
                self.host.check()
        finally:
            if tasks[done:]:
                with suppress(Exception):  # a lost cluster has nothing left to cancel
                    self.client.cancel(tasks[done:])
        yield from super().map(work, calls[done:])

    def close(self) -> None:
        with suppress(Exception):
            self.client.close()

    def _submit(self, work: Callable[..., Any], calls: list[Call]) -> list[Any]:
        try:
            if self.lost or not self._has_workers():
                return []
            self.held = self.held or self._place()
            tasks = [_Task(work, call[1:]) for call in calls]
            solvers = [self.held[call[0]] for call in calls]
            return self.client.map(_do, tasks, solvers, key=f"benders-{uuid4().hex}", pure=False)
        except Exception as error:
            self._lose(f"the Dask cluster failed ({error!r})")
            return []

    def _place(self) -> list[Any]:
        """Distribute the shards among the workers. Dask moves a shard whose worker is lost."""
        return [
            self.client.submit(
                _hold, solver, _version(), workers=worker, allow_other_workers=True, pure=False
            )
            for solver, worker in zip(self.solvers, cycle(self.client.nthreads()), strict=False)
        ]

    def _result(self, task: Any) -> Any:
        """Wait for a task. None if the cluster cannot do it."""
        while not self.lost:
            try:
                return task.result(POLL_SECONDS)
            except TimeoutError:
                self._has_workers()
            except BendersError:
                raise
            except Exception as error:
                self._lose(f"the Dask cluster failed ({error!r})")
            self.host.check()
        return None

    def _has_workers(self) -> bool:
        with suppress(Exception):
            if self.client.status == "running" and self.client.nthreads():
                return True
        self._lose("the Dask cluster has no workers")
        return False

    def _lose(self, reason: str) -> None:
        if not self.lost:
            self.lost = True
            self.on_loss(reason)


class _Task:
    """Hides the arguments from Dask, which would search them for tasks and keys."""

    def __init__(self, work: Callable[..., Any], arguments: Call) -> None:
        self.work, self.arguments = work, arguments


def _version() -> str:
    return import_module("benders_pyomo").__version__


def _hold(solver: Any, version: str) -> Any:
    if version != _version():
        raise RuntimeError(f"a worker has benders-pyomo {_version()}, not {version}")
    return solver


def _do(task: _Task, solver: Any) -> Any:
    return task.work(solver, *task.arguments)
