"""Answering a question as a series of ordinary solves."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.arrays import Bools
from ..core.errors import InputError
from ..core.instance import Instance
from ..core.objectives import BACKUP, FEWEST
from ..core.options import Options
from ..core.question import Question, reduced
from ..core.result import Result
from .best import with_alternatives
from .changes import changes_between
from .groups import by_group
from .losses import losses_of
from .series import Row, Series, Solve
from .swaps import is_minisum
from .tables import positions
from .today import cost_of_plan


def evaluated(
    instance: Instance, plan: Bools, options: Options, solve: Solve
) -> tuple[Result, list[str]]:
    series = Series(solve, replace(options, time_limit=None))
    given, broken = cost_of_plan(Question.of(instance), plan, series)
    return _as_asked(given, instance), broken


def answer(instance: Instance, options: Options, solve: Solve, certificate: Path | None) -> Result:
    """`solve` takes an instance that `reduced` has given, and ignores `best` and `losses`."""
    question, series = Question.of(instance), Series(solve, options)
    if options.best is not None and (options.gap or certificate):
        other = "--gap" if options.gap else "--certificate"
        raise InputError(f"--best cannot go with {other}, which speaks of the best plan alone")
    problem, rows = reduced(question), []
    if question.move is not None and question.move < len(question.today):
        today, moves = question.plan(question.today), question.move
        rows.append(Row(today.astype(float), today.sum() - moves, f"--move {moves}"))
        if options.start is None and options.method == "branch-and-cut" and is_minisum(problem):
            series.options = replace(series.options, start=question.today)
    result = _best_plan(problem, rows, series, certificate)
    problem = result.instance or problem
    if options.best is not None and result.objective is not None:
        result = with_alternatives(problem, result, rows, series, options.best)
    result = _as_asked(replace(result, seconds=series.seconds), instance)
    if result.status == "interrupted":
        return result
    if question.today:
        now, broken = cost_of_plan(question, question.plan(question.today), series, counted=False)
        now = _as_asked(now, instance)
        result = replace(result, today=now, changes=changes_between(now, result, broken))
    if options.losses and result.objective is not None:
        result = replace(result, losses=losses_of(question, result, series))
    if question.groups and result.objective is not None:
        result = replace(result, groups=by_group(question, result))
    return replace(result, warnings=list(dict.fromkeys([*result.warnings, *series.doubts])))


def _best_plan(
    problem: Instance, rows: list[Row], series: Series, certificate: Path | None
) -> Result:
    """Without a limit on the sites, `backup` gets the fewest that cover everyone."""
    if (
        problem.objective == BACKUP
        and (problem.p, problem.max_sites, problem.budget) == (None,) * 3
    ):
        if series.options.model is not None:
            raise InputError("with --model, the objective backup needs -p, --max-sites or --budget")
        first = series.timed(
            problem.replace(objective=FEWEST, fixed_costs=np.zeros(problem.n_sites)), plain=True
        )
        if first.objective is None:
            return replace(first, instance=problem, maximize=True, bound=None)
        problem = problem.replace(p=len(first.open_sites))
        result = series.timed(problem)
        if first.status != "optimal":
            series.doubts.append(f"{problem.p} sites cover everyone, but fewer may do so too.")
            return replace(result, status=first.status)
        return replace(
            result, notes=(*result.notes, f"It takes {problem.p} sites to cover everyone.")
        )
    return series.timed(problem, rows, certificate=certificate)


def _as_asked(result: Result, instance: Instance) -> Result:
    """With the user's own instance, and the demand without its rate."""
    rows = result.assignment
    if getattr(instance, "rate", None) is not None and len(rows):
        rows = rows.assign(demand=instance.demand[positions(rows["client"], instance.clients)])
    return replace(result, instance=instance, assignment=rows)
