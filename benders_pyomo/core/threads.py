"""Running batches of compiled work on the threads that a solve was given."""

from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from .checkpoint import Check

Item = TypeVar("Item")
Done = TypeVar("Done")

_CHECK_INTERVAL = 0.2  # seconds
_threads = ContextVar("threads", default=1)


@contextmanager
def using_threads(count: int) -> Iterator[None]:
    """Give `side_by_side` this many threads. Work that is already on one of them gets no more."""
    token = _threads.set(count)
    try:
        yield
    finally:
        _threads.reset(token)


def thread_count() -> int:
    return _threads.get()


def side_by_side(
    work: Callable[[Item], Done], items: list[Item], check: Check, threads: int | None = None
) -> Generator[Done, None, None]:
    """Apply `work` to each item, and yield the results in order. `check` is called meanwhile."""
    threads = min(threads or thread_count(), len(items))
    if threads <= 1:
        for item in items:
            yield work(item)
            check()
        return
    pool = ThreadPoolExecutor(threads)
    try:
        futures = [pool.submit(work, item) for item in items][::-1]
        while futures:  # a result is let go once it is used
            while not wait(futures[-1:], _CHECK_INTERVAL).done:
                check()
            yield futures.pop().result()
            check()
    finally:
        pool.shutdown(cancel_futures=True)
