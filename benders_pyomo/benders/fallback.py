"""Falling back to the direct solve when decomposing a model is too slow or impossible.

A search that stalls passes on its incumbent and its bound. If the direct solve does not raise that
bound in its turn, decomposition resumes, and the later turns are longer. Turns are measured in
`Run.work` and not in seconds, so that a seeded run repeats.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from ..core.errors import Imprecise, InputError
from ..core.options import COMPONENTS_OF, FALLBACK, USED_BY
from ..core.result import finite, relative_gap
from .formulation import DecompositionCheck, Formulation
from .methods import MethodSearch
from .run import STALLED, Run, Stop


@dataclass(frozen=True)
class Tuning:
    """When to switch between the two methods. None of these constants changes an optimum.

    Attributes:
        work: The least work that a search with one block is given to halve its gap. The direct
            solve is less promising with n blocks, so a search then gets the square root of n times
            as much, and must close only one part in 1 + that root.
        steps: It also gets this many times its longest Benders step, plus one step per block.
        most_steps: The upper limit on that number of steps.
        rise: Without an incumbent, a bound that rises by this fraction counts as progress.
        turn: The direct solve gets this multiple of the work so far to raise the bound.
        growth: Each time that it fails, the search's allowed work grows by this factor.
    """

    work: float = 6e5
    steps: int = 4
    most_steps: int = 100
    rise: float = 0.5
    turn: float = 3.0
    growth: float = 8.0


TUNING = Tuning()


def direct_from_the_start(formulation: Formulation) -> bool:
    """Whether to skip decomposition, because it is impossible or there is no subproblem.

    Raises `InputError` if it is impossible and the options forbid the direct solve.
    """
    check, run = formulation.decomposition_check(), formulation.run
    if check is None:
        return False
    if check.obstacle is not None:
        if not _is_allowed(run):
            raise InputError(f"{check.obstacle}. The method 'direct' takes such a model.")
        formulation.notes += (f"Solved directly, without decomposition: {check.obstacle}.",)
        return True
    if check.blocks == 0 and _may_give_up(run):
        formulation.notes += ("Solved directly, without decomposition: there is no subproblem.",)
        return True
    return False


def hand_over(formulation: Formulation, run: Run) -> None:
    """Solve the full model, starting from the run's incumbent and bound."""
    from ..solvers.milp.solver import Solver
    from .direct import solve_full_model

    options = run.options
    own = options.method in USED_BY["solver"]
    solver = None if own else Solver(threads=options.threads, seed=options.seed)
    run.unresolved_bound = math.inf
    run.log(FALLBACK)
    solve_full_model(formulation, lambda: formulation.full_model, run, solver)


def search_with_fallback(search: MethodSearch, formulation: Formulation, run: Run) -> None:
    check, patience = formulation.decomposition_check(), 1.0
    if check is None or not _may_give_up(run):
        search(formulation, run)
        return
    while not _ends(search, formulation, _Stall(run, check, patience)):
        formulation.notes += (
            f"Decomposition stopped making progress at iteration {run.iterations:,}, so the model "
            "was handed over to the direct solve.",
        )
        if _ends(hand_over, formulation, _Behind(run)):
            return
        formulation.notes += (
            "That did not reach decomposition's bound in its turn, and gave the model back.",
        )
        patience *= TUNING.growth
        formulation.forget_search()


def _is_allowed(run: Run) -> bool:
    """The fallback is off if `without` names it, or an option studies the decomposition."""
    options = run.options
    studied = options.depth or options.max_iterations or options.write_master
    return not studied and FALLBACK not in options.without


def _may_give_up(run: Run) -> bool:
    """The textbook methods exist to be studied, so they never give up."""
    return _is_allowed(run) and FALLBACK in COMPONENTS_OF.get(run.options.method, ())


def _ends(search: MethodSearch, formulation: Formulation, gives_up: Callable[[], bool]) -> bool:
    """Run a search, and return True if it finished or False if it gave up."""
    run = formulation.run
    run.gives_up = gives_up
    try:
        search(formulation, run)
        run.conclude()
    except Stop as stop:
        if stop.status != STALLED or run.proven:
            raise
        return False
    except Imprecise:
        if search is hand_over:
            raise
        return False
    finally:
        run.gives_up = lambda: False
    return True


class _Stall:
    """A stopping test that becomes true, and stays so, once the gap has shrunk too slowly."""

    def __init__(self, run: Run, check: DecompositionCheck, patience: float) -> None:
        self.run, self.patience, self.stalled = run, patience, False
        self.steps = min(TUNING.steps + check.blocks, TUNING.most_steps)
        self.root = math.sqrt(max(1, check.blocks))
        self.since, self.lower, self.upper = run.work, run.lower, run.upper

    def __call__(self) -> bool:
        run = self.run
        if self._has_progressed():
            self.since, self.lower, self.upper = run.work, run.lower, run.upper
        allowed = self.patience * (TUNING.work * self.root + self.steps * run.longest_step)
        self.stalled |= run.work - self.since > allowed
        return self.stalled

    def _has_progressed(self) -> bool:
        """The relative gap is used, as any step down from a very poor solution halves the other."""
        lower, upper, left = self.run.lower, self.run.upper, self.root / (1 + self.root)
        if self.lower == -math.inf:
            return lower > self.lower
        if upper == math.inf:
            return lower - self.lower > TUNING.rise * abs(self.lower)
        if lower <= 0 <= upper:  # the relative gap cannot fall here
            return upper - lower <= left * (self.upper - self.lower)
        before = relative_gap(finite(self.upper), self.lower) or 1.0
        return (relative_gap(upper, lower) or 0.0) <= left * before


class _Behind:
    """A stopping test that is true once the direct solve has used its turn and raised no bound."""

    def __init__(self, run: Run) -> None:
        self.run, self.bound, self.behind = run, run.lower, False
        self.end = run.work + TUNING.turn * max(run.work, TUNING.work)

    def __call__(self) -> bool:
        self.behind |= self.run.work > self.end and self.run.lower <= self.bound
        return self.behind
