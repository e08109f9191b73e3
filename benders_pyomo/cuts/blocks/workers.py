"""Where a subproblem's shards are solved: on threads, or in child processes.

Each shard has a solver that keeps its bases, and stays with one worker. So the number of workers
does not change any answer.
"""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from threading import Thread
from typing import Any, Protocol, TypeVar

from ...core.errors import BendersError
from ...solvers.processes import Child, Parent, end_with_parent

Done = TypeVar("Done")
Call = tuple[Any, ...]  # a shard's number, and further arguments

POLL_SECONDS = 0.2


class Host(Protocol):
    """What the workers need from the run: its time limit and its threads."""

    @property
    def seconds_left(self) -> float: ...

    def check(self) -> None: ...

    def side_by_side(
        self, work: Callable[[Call], Done], items: list[Call]
    ) -> Generator[Done, None, None]: ...


class Workers:
    """The run's threads, which suit work that releases the interpreter's lock."""

    def __init__(self, solvers: Sequence[Any], host: Host) -> None:
        self.solvers, self.host = solvers, host

    def map(self, work: Callable[..., Done], calls: list[Call]) -> Generator[Done, None, None]:
        """The value of ``work(solver, *arguments)`` for each call, in order.

        The work changes only what speeds up its solver, so it may be done twice, or anywhere.
        """
        return self.host.side_by_side(lambda call: work(self.solvers[call[0]], *call[1:]), calls)

    def close(self) -> None:
        """Release the workers."""


class Processes(Workers):
    """This process and its children. They suit LPs, between which highspy holds that lock.

    Once a child has died or been stopped, the threads take over.
    """

    def __init__(self, solvers: Sequence[Any], host: Host, count: int) -> None:
        super().__init__(solvers, host)
        self.count = min(count, len(solvers))
        self.children = [Child(serve_calls) for _ in range(self.count - 1)]
        self.pool, self.sent = ThreadPoolExecutor(self.count), set[int]()

    def map(self, work: Callable[..., Done], calls: list[Call]) -> Generator[Done, None, None]:
        if self.children:
            try:
                answers = self._shared_out(work, calls)
            except EOFError:
                self.close()
            except BaseException:
                self.close()
                raise
            else:
                yield from (next(answers[call[0] % self.count]) for call in calls)
                return
        yield from super().map(work, calls)

    def close(self) -> None:
        for child in self.children:
            child.kill()
        self.pool.shutdown()
        while self.children:
            self.children.pop().close()

    def _shared_out(self, work: Callable[..., Any], calls: list[Call]) -> list[Any]:
        own, *others = ([c for c in calls if c[0] % self.count == k] for k in range(self.count))
        futures = [
            self.pool.submit(self._exchange, child, work, share)
            for child, share in zip(self.children, others, strict=True)
        ]
        answers = [[work(self.solvers[shard], *arguments) for shard, *arguments in own]]
        while wait(futures, POLL_SECONDS).not_done:
            self.host.check()
        return [iter(share) for share in (*answers, *(future.result() for future in futures))]

    def _exchange(self, child: Child, work: Callable[..., Any], calls: list[Call]) -> list[Any]:
        new = {call[0]: self.solvers[call[0]] for call in calls if call[0] not in self.sent}
        self.sent.update(new)
        child.send((new, work, calls))
        if isinstance(answer := child.receive(), BendersError):
            raise answer
        return answer


def serve_calls(parent: Parent) -> None:
    """A child's side."""
    Thread(target=end_with_parent, args=(parent,), daemon=True).start()
    solvers: dict[int, Any] = {}
    while True:
        new, work, calls = parent.receive()
        solvers |= new
        try:
            parent.send([work(solvers[shard], *arguments) for shard, *arguments in calls])
        except BendersError as error:
            parent.send(error)
