"""A nested run, for an auxiliary problem that a search has to solve."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from .run import STALLED, Run, Stop

_OUTER_ONLY: dict[str, Any] = dict.fromkeys(("model", "observer", "start", "write_master")) | {
    "depth": False,
    "gap": 0.0,
}


class InnerRun(Run):
    """It has its own bounds and incumbent, and shares the outer run's clock and limits.

    Attributes:
        wanted: An upper limit on the cutoff, since more expensive solutions are of no use.
    """

    def __init__(self, outer: Run, wanted: float = math.inf, **changes: Any) -> None:
        super().__init__(replace(outer.options, **_OUTER_ONLY | changes))
        self.outer, self.started, self.kernels = outer, outer.started, outer.kernels
        self.iterations, self.cuts, self.nodes = outer.iterations, outer.cuts, outer.nodes
        self.feasibility_cuts, self.context.timer = outer.feasibility_cuts, outer.context.timer
        self.cpu_started = outer.cpu_started
        self.context.rng, self.wanted, self.time_limit = outer.rng, wanted, outer.time_limit

    @property
    def cutoff(self) -> float:
        return min(super().cutoff, self.wanted)

    def stop_reason(self) -> str | None:
        return (self.outer.stop_reason() if self._stoppable else None) or super().stop_reason()

    @contextmanager
    def until(self, enough: Callable[[], bool]) -> Iterator[None]:
        """Search until `enough` is true. It is asked at each check, and once more at the end."""

        def gives_up() -> bool:
            outer = self.outer
            outer.iterations, outer.cuts, outer.nodes = self.iterations, self.cuts, self.nodes
            return enough()

        self.gives_up = gives_up
        try:
            yield
        except Stop as stop:
            if stop.status != STALLED:
                raise
        finally:
            self.outer.build_seconds += self.build_seconds
            with self.outer.unstoppable():
                gives_up()
