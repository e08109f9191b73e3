"""The time that a run spends on each kind of work."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import perf_counter

SUBPROBLEM, RULE, SOLVER = "subproblem", "rule", "solver"


class Timer:
    """Adds up `seconds` by name. Time inside two blocks counts for the inner one alone."""

    def __init__(self, clock: Callable[[], float] = perf_counter) -> None:
        self.clock, self.seconds = clock, defaultdict[str, float](float)
        self._name, self._since = "", 0.0

    @contextmanager
    def __call__(self, name: str) -> Iterator[None]:
        outer = self._switch(name)
        try:
            yield
        finally:
            self._switch(outer)

    def _switch(self, name: str) -> str:
        now, before = self.clock(), self._name
        self.seconds[before] += now - self._since
        self._name, self._since = name, now
        return before
