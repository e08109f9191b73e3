"""The state that all methods share: clock, bounds, best point, counters and trace."""

import math
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import Any

import numpy as np

from ..kernels.jit import KernelClock
from ..problem.arrays import Floats
from ..problem.options import Options
from ..problem.result import Progress, finite, relative_gap
from ..subproblems.protocol import Context, Cuts

RELATIVE_TOLERANCE = 1e-9
_ROUNDING_NOISE = 1e-14
_OBSERVER_INTERVAL = 0.2


class Stop(Exception):
    """Ends a search early. Whatever the run holds at that moment is its answer."""

    def __init__(self, status: str) -> None:
        super().__init__(status)
        self.status = status


class Run:
    """One solve in progress. All values are minimised; `sign` turns them into the user's.

    Attributes:
        upper, best: The best point's cost, and the point.
        lower: A proven bound on the optimum.
        grain: All costs are multiples of this; 0 if there is no such step.
        floor: A part of the cost that every plan pays. Tolerances are relative to the rest.
        warnings: Doubts that could change the answer, for the result.
        describe_cuts: Gives further columns of the trace, for the cuts made at a plan.
    """

    def __init__(self, options: Options, sign: int = 1) -> None:
        self.options, self.sign = options, sign
        self.started, self.kernels = perf_counter(), KernelClock()
        self.context = Context(np.random.default_rng(options.seed))
        self.upper, self.lower = math.inf, -math.inf
        self.best: Floats | None = None
        self.grain = self.floor = self.build_seconds = 0.0
        self.iterations = self.cuts = self.nodes = 0
        self.phase = "start"
        self.rows: list[dict[str, Any]] = []
        self.warnings = options.without_effect()
        self.describe_cuts: Callable[[Cuts, Floats], dict[str, Any]] = lambda *_: {}
        self._interrupted = False
        self._observed = -math.inf

    @property
    def rng(self) -> np.random.Generator:
        return self.context.rng

    @property
    def seconds(self) -> float:
        """The time so far, without what a process spends once on getting its kernels ready."""
        return perf_counter() - self.started - self.kernels.preparing

    @property
    def seconds_left(self) -> float:
        """Compiling does not count against the limit, so that a first run gets its answer."""
        limit, spent = (
            self.options.time_limit,
            perf_counter() - self.started - self.kernels.compiling,
        )
        return math.inf if limit is None else max(0.0, limit - spent)

    def offer(self, cost: float, point: Floats) -> bool:
        """Keep a feasible point if it is the best so far, and say whether it was."""
        if not cost < self.upper:
            return False
        self.upper = self.context.record = float(cost)
        self.best = np.array(point, dtype=float)
        return True

    def raise_bound(self, bound: float) -> None:
        """Record that no point that is better than the best one costs less than `bound`."""
        if math.isfinite(bound) and self.grain > (noise := self._noise(bound)):
            bound = max(bound, math.ceil((bound - noise) / self.grain) * self.grain)
        self.lower = max(self.lower, min(float(bound), self.upper))

    def raise_reduced_bound(self, bound: float) -> None:
        """Record a bound on what pruning has left. The rest only lies past the cutoff."""
        self.raise_bound(min(bound, self.cutoff))

    @property
    def cutoff(self) -> float:
        """A part of the search whose bound exceeds this holds nothing worth finding."""
        if math.isinf(self.upper):
            return self.upper
        return self.upper - max(self._margin, self.options.gap * abs(self.upper))

    @property
    def proven(self) -> bool:
        return self.best is not None and self.lower >= self.cutoff

    def gap_above(self, bound: float) -> float:
        """What is left to close above a bound. Without a point, the bound's own size stands in."""
        return self.upper - bound if self.upper < math.inf else abs(bound)

    def conclude(self) -> None:
        """Record that the search is complete: nothing is left at or below the cutoff."""
        self.raise_bound(self.cutoff)
        if self.best is not None and self.lower >= self.upper - self._margin:
            self.lower = self.upper

    def stop_reason(self) -> str | None:
        """The status with which to stop now, if any. This keeps the observer informed, too."""
        if self.seconds - self._observed > _OBSERVER_INTERVAL:
            self._observe()
        if self._interrupted:
            return "interrupted"
        return "time_limit" if self.seconds_left == 0 else None

    def check(self) -> None:
        """Raise `Stop` at the time limit or on an interruption. Call it several times a second."""
        if reason := self.stop_reason():
            raise Stop(reason)

    def log(self, phase: str, **columns: Any) -> None:
        """Add a row to the trace, and tell the observer."""
        self.phase = phase
        objective, bound = self._reported()
        lower, upper = (bound, objective)[:: self.sign]
        self.rows.append(
            {"iteration": self.iterations, "phase": phase, "objective": objective}
            | {"lower_bound": lower, "upper_bound": upper, "gap": relative_gap(objective, bound)}
            | {"cuts": self.cuts, "nodes": self.nodes, "seconds": self.seconds}
            | columns
        )
        self._observe()

    @contextmanager
    def building(self) -> Iterator[None]:
        """Count the time spent inside as model building."""
        before, already = self.seconds, self.build_seconds
        try:
            yield
        finally:
            self.build_seconds = already + self.seconds - before

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """Make Ctrl-C stop the search at its next check. A second one stops it at once."""
        in_main_thread = threading.current_thread() is threading.main_thread()
        if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return

        def interrupt(*_: object) -> None:
            if self._interrupted:
                raise KeyboardInterrupt
            self._interrupted = True

        signal.signal(signal.SIGINT, interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    @property
    def _margin(self) -> float:
        """How much cheaper than the best point another must be to count as better."""
        noise = self._noise(self.upper)
        return max(noise, self.grain - max(2 * noise, 1e-4 * self.grain))

    def _noise(self, value: float) -> float:
        """The error to allow for in a computed bound: small enough to tell grains apart."""
        rounding = _ROUNDING_NOISE * max(abs(value), abs(self.floor))
        relative = RELATIVE_TOLERANCE * abs(value - self.floor)
        if self.grain > 100 * rounding:
            relative = min(relative, self.grain / 4)
        return max(rounding, relative)

    def _reported(self) -> tuple[float | None, float | None]:
        lower = min(self.lower, self.upper)
        return finite(self.sign * self.upper + 0.0), finite(self.sign * lower + 0.0)

    def _observe(self) -> None:
        self._observed = self.seconds
        if self.options.observer is None:
            return
        objective, bound = self._reported()
        progress = Progress(
            phase=self.phase,
            objective=objective,
            bound=bound,
            iterations=self.iterations,
            cuts=self.cuts,
            nodes=self.nodes,
            seconds=self.seconds,
        )
        if self.options.observer(progress):
            self._interrupted = True
