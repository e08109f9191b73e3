"""The state of one solve, which all methods share: clock, bounds, incumbent, counters and trace.

A search reports solutions with `update_incumbent` and bounds with `raise_bound`, and prunes against
`cutoff`. It calls `check` regularly, which raises `Stop` when a limit is reached.
"""

import math
import signal
import threading
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from time import perf_counter, process_time
from typing import Any, TypeVar

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.checkpoint import Stop
from ..core.errors import Imprecise
from ..core.jit import KernelClock
from ..core.options import Options
from ..core.result import Progress, finite, relative_gap
from ..core.threads import side_by_side
from ..core.timer import RULE, SUBPROBLEM, Timer
from ..cuts.pool import CutPool
from ..cuts.protocol import FEASIBILITY, Context, Cuts
from ..solvers.highs.lp import Lp
from ..solvers.program import Program
from .precision import Precision

STALLED = "stalled"

_MOST_CHECKS_AMONG_TIES = 20_000
_OBSERVER_INTERVAL = 0.2
_OVERTIME_SECONDS, _OVERTIME_SHARE = 1.0, 0.04  # overtime is the larger of 1 s and 4% of the limit
_FEW_ENTRIES = 5000
_STEP_WORK, _NODE_WORK = 3000, 500  # what each takes besides its LPs
_FREEING_SECONDS = 0.5  # freeing a model may overrun the time limit by this much

Item = TypeVar("Item")
Done = TypeVar("Done")


class Run:
    """One solve in progress. It always minimises, and `sign` converts values to the user's sense.

    Attributes:
        upper, best: The incumbent's cost, and its point in the master.
        service: The subproblem's variables at that point, if they were kept.
        lower: A proven lower bound on the optimum.
        root_bound: That bound before the first node of a tree.
        precision: The tolerances on objective values.
        unresolved_bound: The least bound of the nodes that could be neither solved nor pruned.
        warnings: Messages for the result, about anything that could change the answer.
        notes: Plain facts for the result.
        pool: The distinct cuts so far.
        describe_cuts: Returns extra trace columns for the cuts made at a plan.
        gives_up: A test made between Benders steps. True stops the search with status `STALLED`.
        solver_seconds: The time inside the MILP solver, if that has had the full model.
        longest_step: The most work that a Benders step has taken.
        enumerates: Whether every plan below the cutoff is wanted, and not just the best.
    """

    enumerates = False

    def __init__(self, options: Options, sign: int = 1) -> None:
        self.options, self.sign, self.time_limit = options, sign, options.time_limit
        self.started, self.kernels = perf_counter(), KernelClock()
        self.context = Context(
            np.random.default_rng(options.seed), timer=Timer(lambda: self.seconds)
        )
        self.cpu_started, self.root_bound = process_time(), -math.inf
        self.upper, self.lower = math.inf, -math.inf
        self.best: Floats | None = None
        self.service: Floats | None = None
        self.precision, self.unresolved_bound, self.build_seconds = Precision(), math.inf, 0.0
        self.iterations = self.cuts = self.feasibility_cuts = self.nodes = 0
        self.solver_seconds: float | None = None
        self.phase = "start"
        self.rows: list[dict[str, Any]] = []
        self.warnings, self.notes = options.without_effect(), list[str]()
        self.pool = CutPool()
        self.describe_cuts: Callable[[Cuts, Floats], dict[str, Any]] = lambda *_: {}
        self._interrupted, self._stoppable, self._checks_among_ties = False, True, 0
        self.gives_up: Callable[[], bool] = lambda: False
        self.longest_step, self._stepping = 0.0, False
        self._overtime, self._freeing = math.inf, 0.0
        self._building: tuple[float, float] | None = None  # its start time, and its `freeing`
        self._observed, self._thread = -math.inf, threading.get_ident()

    @property
    def rng(self) -> np.random.Generator:
        return self.context.rng

    @property
    def seconds(self) -> float:
        """The elapsed time, without the one-off time for compiling and loading kernels."""
        return perf_counter() - self.started - self.kernels.preparing

    @property
    def seconds_left(self) -> float:
        """The time until the limit.

        Compiling does not count, so that a first run still gets its answer. The time that it will
        take to free a large Pyomo model does count.
        """
        if self.time_limit is None:
            return math.inf
        seconds = self.seconds
        since, share = self._building or (seconds, 0.0)
        freeing = self._freeing + share * (seconds - since)
        left = self.time_limit - seconds - max(0.0, freeing - _FREEING_SECONDS)
        loading = self.kernels.preparing - self.kernels.compiling
        return max(0.0, left - loading if self._stoppable else left + self._overtime)

    def new_lp(self, program: Program, options: Mapping[str, Any] | None = None) -> Lp:
        """An LP that stops at the run's limits, and counts towards its work."""
        lp = Lp(program, self._check_limits, options)
        lp.seconds_left, lp.count_work = lambda: self.seconds_left, self.count_work
        return lp

    @property
    def work(self) -> float:
        """A measure of the effort so far that reads no clock, in the units of `Context.work`."""
        return self.context.work + _STEP_WORK * self.iterations + _NODE_WORK * self.nodes

    def count_work(self, work: float) -> None:
        self.context.work += work

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def update_incumbent(self, cost: float, point: Floats, service: Floats | None = None) -> bool:
        """Make a feasible point the incumbent if it is better, and say whether it was."""
        if not cost < self.upper:
            return False
        if self.precision.cancelled and self.upper - cost > self.precision.noise(cost):
            self.precision = replace(self.precision, cancelled=0.0)
        self.upper = self.context.incumbent_value = float(cost)
        self.best, self.service = np.array(point, dtype=float), service
        return True

    def raise_bound(self, bound: float) -> None:
        """Record that every solution better than the incumbent costs at least `bound`."""
        bound = self.precision.rounded_up(min(float(bound), self.unresolved_bound))
        self.lower = max(self.lower, min(bound, self.upper))
        if self.nodes == 0:
            self.root_bound = self.lower

    def count_cuts(self, cuts: Cuts) -> None:
        """Count the cuts that a master has been given, unless it has had them before."""
        cuts = self.pool.add(cuts, self.iterations)
        self.cuts += len(cuts)
        self.feasibility_cuts += int(np.count_nonzero(cuts.block == FEASIBILITY))

    def raise_reduced_bound(self, bound: float) -> None:
        """Record a bound that is valid only for what pruning and fixing have left.

        What they removed is known only to lie past the cutoff, so the bound is capped there.
        """
        self.raise_bound(min(bound, self.cutoff))

    def record_unresolved(self, bound: float) -> None:
        """Record the bound of a node that the search drops without solving or pruning it."""
        if bound < min(self.cutoff, self.upper):
            self.unresolved_bound = min(self.unresolved_bound, bound)

    @property
    def cutoff(self) -> float:
        """The value above which a bound prunes a node, allowing for the precision and the gap."""
        if math.isinf(self.upper):
            return self.upper
        margin, gap = self.precision.margin(self.upper), self.options.gap * abs(self.upper)
        return self.upper - (max(margin, gap) if gap else margin)

    @property
    def proven(self) -> bool:
        """Whether there is an incumbent, and it is optimal within the requested gap."""
        return self.best is not None and self.lower >= min(self.cutoff, self.upper)

    def gap_above(self, bound: float) -> float:
        """The distance from a bound to the incumbent, or the bound's magnitude if there is none."""
        return self.upper - bound if self.upper < math.inf else abs(bound)

    def conclude(self) -> None:
        """Close the gap after a complete search. Raises `Imprecise` if unresolved nodes remain."""
        if not self.proven and self.unresolved_bound < min(self.cutoff, self.upper):
            self.raise_bound(self.unresolved_bound)
            if not self.proven:
                raise Imprecise
        self.raise_bound(self.cutoff)
        self.lower = max(self.lower, min(self.cutoff, self.upper))
        if self.best is not None and self.lower >= self.upper - self.precision.margin(self.upper):
            self.lower = self.upper

    def stop_reason(self) -> str | None:
        """The status with which to stop now, or None. It also reports progress to the observer.

        Any thread may call it. Only the run's own thread calls the observer or tests for a stall.
        """
        own_thread = threading.get_ident() == self._thread
        if own_thread and self.seconds - self._observed > _OBSERVER_INTERVAL:
            self._observe()
        if not self._stoppable:
            return "time_limit" if self._overtime < math.inf and self.seconds_left == 0 else None
        if self._interrupted:
            return "interrupted"
        if own_thread and self._stuck_among_ties():
            return "precision_limit"
        if self.seconds_left == 0:
            return "time_limit"
        return STALLED if own_thread and not self._stepping and self.gives_up() else None

    def check(self) -> None:
        """Raise `Stop` at the time limit or on an interruption. Call it several times a second."""
        if reason := self.stop_reason():
            raise Stop(reason)

    def _check_limits(self) -> None:
        """Like `check` without the test for a stall, for calls that the clock sets off."""
        with self.stepping():
            self.check()

    def check_clock(self) -> None:
        """Like `check`, but it does nothing before the time limit, so it cannot alter a search."""
        if self.seconds_left == 0:
            self.check()

    def log(self, phase: str, **columns: Any) -> None:
        """Add a row to the trace, and tell the observer."""
        self.phase = phase
        objective, bound = self._reported()
        lower, upper = (bound, objective)[:: self.sign]
        self.rows.append(
            {"iteration": self.iterations, "phase": phase, "objective": objective}
            | {"lower_bound": lower, "upper_bound": upper, "gap": relative_gap(objective, bound)}
            | {"cuts": self.cuts, "nodes": self.nodes, "seconds": self.seconds}
            | self.totals()
            | columns
        )
        self._observe()

    def totals(self) -> dict[str, Any]:
        """The work so far, as columns of the trace. The master gets the time that is left over."""
        subproblem, rule = (self.context.timer.seconds[name] for name in (SUBPROBLEM, RULE))
        return {
            "cuts": self.cuts,
            "optimality_cuts": self.cuts - self.feasibility_cuts,
            "feasibility_cuts": self.feasibility_cuts,
            "root_bound": finite(self.sign * min(self.root_bound, self.upper) + 0.0),
            "cpu_seconds": max(0.0, process_time() - self.cpu_started - self.kernels.preparing),
            "master_seconds": max(0.0, self.seconds - self.build_seconds - subproblem - rule),
            "subproblem_seconds": subproblem,
            "rule_seconds": rule,
        } | ({} if self.solver_seconds is None else {"solver_seconds": self.solver_seconds})

    def side_by_side(
        self, work: Callable[[Item], Done], items: list[Item]
    ) -> Generator[Done, None, None]:
        """Apply `work` to each item in a thread pool, and yield the results in order.

        The limits are checked meanwhile. The work may call `check`, but must not change the run.
        """
        return side_by_side(work, items, self.check, self.options.threads)

    @contextmanager
    def stepping(self) -> Iterator[None]:
        """Count the work done inside as one Benders step."""
        before, outer, self._stepping = self.work, self._stepping, True
        try:
            yield
        finally:
            self.longest_step = max(self.longest_step, _STEP_WORK + self.work - before)
            self._stepping = outer

    @contextmanager
    def building(self, freeing: float = 0.15) -> Iterator[None]:
        """Count the time spent inside as model building.

        The fraction `freeing` of that time is reserved for freeing the model afterwards.
        """
        before, already, outer = self.seconds, self.build_seconds, self._building
        self._building = outer or (before, freeing)
        try:
            yield
        finally:
            self._building, spent = outer, self.seconds - before
            self.build_seconds = already + spent
            self._freeing += 0.0 if outer else freeing * spent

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

    def resume(self) -> None:
        """Let the work go on after an interruption, until the next one."""
        self._interrupted = False

    @contextmanager
    def unstoppable(self, overtime: float = math.inf) -> Iterator[None]:
        """Let a short piece of work ignore the limits, so that a solution is not lost.

        It is stopped only when it runs `overtime` seconds past the time limit.
        """
        before = self._stoppable, self._overtime
        self._stoppable, self._overtime = False, overtime
        try:
            yield
        finally:
            self._stoppable, self._overtime = before

    def overtime(self) -> AbstractContextManager[None]:
        """Like `unstoppable` with a short overtime, for work that grows with the input."""
        return self.unstoppable(max(_OVERTIME_SECONDS, _OVERTIME_SHARE * (self.time_limit or 0)))

    @contextmanager
    def alarm(self, entries: int) -> Iterator[Bools]:
        """Yield a flag that a thread sets at the time limit, for kernels that cannot call `check`.

        A kernel ends quickly on a table with few `entries`, so no thread is started for one.
        """
        late, done = np.zeros(1, bool), threading.Event()

        def watch() -> None:
            while not done.wait(_OBSERVER_INTERVAL):
                late[0] = self.seconds_left == 0

        if self.time_limit is not None and entries > _FEW_ENTRIES:
            threading.Thread(target=watch, daemon=True).start()
        try:
            yield late
        finally:
            done.set()

    def _stuck_among_ties(self) -> bool:
        """Whether the search has spent too long among plans whose costs rounding cannot separate.

        Where rounding error hides a cost step, no bound prunes them, and each must be visited.
        """
        gap = self.upper - self.lower
        if self.cutoff >= self.upper and gap < 4 * self.precision.noise(self.upper) < math.inf:
            self._checks_among_ties += 1
        return self._checks_among_ties > _MOST_CHECKS_AMONG_TIES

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
