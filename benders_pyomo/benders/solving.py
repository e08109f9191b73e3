"""One solve of a formulation: prepare, search, check the answer, and report."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ..core.errors import Imprecise, InputError, TooLarge
from ..core.instance import apply_max_cost
from ..core.options import Options
from ..core.result import Result, Table, finite, relative_gap
from .fallback import direct_from_the_start, hand_over, search_with_fallback
from .formulation import Answer, Formulation
from .methods import METHODS, Method, MethodSearch
from .run import Stop

_HEURISTIC = "heuristic"
_LIMITS = ("time_limit", "iteration_limit", "interrupted")
_WIDE_GAP = 0.1  # a greedy plan and a quick bound seldom come closer than this


def run_method(formulation: Formulation, search: MethodSearch) -> str:
    """Solve with the method that the options name, and return the status."""
    run = formulation.run
    method = METHODS[run.options.method]
    _fit(formulation, method, run.options)
    status = _search(search, formulation, method)
    if status == "optimal":
        formulation.break_ties()
    if status == "precision_limit":
        from .proof import hardest_numbers

        run.warnings.append(hardest_numbers(formulation.as_written(), run))
    formulation.finish(status)
    return status


def _fit(formulation: Formulation, method: Method, options: Options) -> None:
    """Check that the method can take the formulation, and give that its rule."""
    warnings = formulation.run.warnings
    if method.rules is None and not formulation.traits.has_full_model:
        raise InputError(
            f"the method {options.method!r} needs the undecomposed model, and an oracle gives none"
        )
    if method.needs_radius and not formulation.traits.has_radius:
        raise InputError(
            f"the method {options.method!r} is for uncapacitated location: it cannot express "
            "capacities or a general model. Try 'direct'."
        )
    if method.rules is None:
        return
    formulation.rule = formulation.find_rule(options.dual_rule, method.rules)
    if formulation.traits.has_duals:
        formulation.choose_rule(formulation.rule)
    elif options.dual_rule is not None:
        warnings.append("dual_rule has no effect on an oracle, which makes its own cuts")
    if options.scheduler is not None and (formulation.instance or not formulation.traits.has_duals):
        warnings.append("scheduler has no effect here; it applies to the blocks of a general model")


def _search(search: MethodSearch, formulation: Formulation, method: Method) -> str:
    """Search until done or stopped, and return the status."""
    run = formulation.run
    try:
        with run.catching_interrupts():
            try:
                _prepare_and_search(search, formulation, method)
                _price_again(formulation)
                run.conclude()
            except Imprecise:
                _finish_on_checked_lps(formulation)
    except Stop as stop:
        if stop.status in _LIMITS and not run.proven:
            _after_limit(stop.status, formulation, method)
            return stop.status
        if stop.status in ("infeasible", "unbounded") or not run.proven:
            return stop.status
        run.conclude()
    except KeyboardInterrupt:
        return "interrupted"
    return "infeasible" if run.best is None else "optimal"


def _after_limit(status: str, formulation: Formulation, method: Method) -> None:
    """Look briefly for a plan and a bound, if the run lacks one or its time left a wide gap.

    A baseline whose solver has a plan keeps its own figures. With no time at all, a start stays
    as it is, and a baseline gets no help.
    """
    run = formulation.run
    if run.time_limit == 0 and (run.best is not None or method.rules is None):
        return
    upper, lower = run.upper, run.lower
    improves = status == "time_limit" and not (method.rules is None and run.phase == "milp")

    def wanted() -> bool:
        gap = relative_gap(finite(run.upper), finite(run.lower))
        return run.best is None or (improves and (gap is None or gap > _WIDE_GAP))

    with suppress(Stop, KeyboardInterrupt), run.overtime():
        _list_allowed_pairs(formulation)
        if run.best is None or (wanted() and not method.heuristics):
            with suppress(Stop, Imprecise):
                formulation.find_quick_plan()
        if upper == math.inf or lower == -math.inf or wanted():
            with suppress(Imprecise):
                formulation.raise_quick_bound()
        if upper < math.inf and wanted() and method.heuristics:  # its own plan is likely the better
            with suppress(Imprecise):
                formulation.find_quick_plan()
    found = ["plan"] * (run.upper < upper) + ["bound"] * (run.lower > lower)
    if found:
        formulation.notes += (
            f"A quick search after the limit gave the {' and the '.join(found)}, not the method.",
        )
        run.log("limit")


def _list_allowed_pairs(formulation: Formulation) -> None:
    """No plan can be priced without them, so this may go into overtime."""
    if formulation.instance is not None:
        with formulation.run.overtime():
            apply_max_cost(formulation.instance, formulation.run.check)


def _prepare_and_search(search: MethodSearch, formulation: Formulation, method: Method) -> None:
    run, own_start = formulation.run, _takes_own_start(formulation)
    _list_allowed_pairs(formulation)
    if method.rules is not None and direct_from_the_start(formulation):
        formulation.rule_name = None
        formulation.prepare(heuristics=False, decomposing=False)
        hand_over(formulation, run)
        return
    left_out = run.options.method == "two-phase" and "heuristic" in run.options.without
    heuristics = method.heuristics and not left_out
    formulation.prepare(heuristics=heuristics or own_start, decomposing=bool(method.rules))
    if own_start and not heuristics and not formulation.heuristic(thorough=True):
        run.warn('start="heuristic" has no effect, since this problem has no such heuristic')
    if method.rules and run.options.core_point is not None and formulation.cut_rule is None:
        run.warn("core_point has no effect without a cut rule, such as closest")
    if method.rules is None:
        search(formulation, run)
    else:
        search_with_fallback(search, formulation, run)


def _takes_own_start(formulation: Formulation) -> bool:
    """Whether `start` is "heuristic", and no site's label. If so, the run's options lose it."""
    run, instance = formulation.run, formulation.instance
    start = run.options.start
    asked = isinstance(start, str | list | tuple) and start in (
        _HEURISTIC,
        [_HEURISTIC],
        (_HEURISTIC,),
    )
    if not asked or instance is None or _HEURISTIC in instance.sites:
        return False
    run.options = replace(run.options, start=None)
    return True


def _price_again(formulation: Formulation) -> None:
    """Raises `Imprecise` if the search pruned against a cost that the user's data do not give."""
    run = formulation.run
    if run.best is not None:
        cost, searched = formulation.best_answer().cost, run.upper
        run.upper, run.lower = cost, min(run.lower, cost)
        if not cost - searched <= run.precision.noise(searched):
            raise Imprecise


def _finish_on_checked_lps(formulation: Formulation) -> None:
    from .proof import prove

    if not formulation.traits.has_full_model:
        raise Stop("precision_limit")
    formulation.notes += (
        "The numbers are too wide for the method's own proof, so the search went on with checked "
        "LPs of the undecomposed model.",
    )
    try:
        prove(formulation.run, formulation.full_model.program, formulation.fix_all_and_solve)
    except (Imprecise, TooLarge):
        raise Stop("precision_limit") from None


def result_of(formulation: Formulation, status: str) -> Result:
    run = formulation.run
    answer, bound = Answer(cost=math.inf), min(run.lower, run.upper)
    if status in ("infeasible", "unbounded"):
        bound = -math.inf
    elif run.best is not None:
        answer = formulation.best_answer()
        bound = answer.cost if bound == run.upper else min(bound, answer.cost)
        if formulation.final_master is not None:
            formulation.final_master.point = run.best
    if not run.rows:
        run.log(run.phase)
    run.rows[-1] |= run.totals()
    tables: dict[str, Any] = {"assignment": answer.assignment, "trace": Table(run.rows)}
    return Result(
        status=status,
        objective=finite(run.sign * answer.cost + 0.0),
        bound=finite(run.sign * bound + 0.0),
        message=formulation.explain_infeasibility() if status == "infeasible" else "",
        seconds=run.seconds,
        open_sites=answer.open_sites,
        variables=answer.variables,
        **tables,
        **answer.further,
        iterations=run.iterations,
        cuts=run.cuts,
        nodes=run.nodes,
        build_seconds=run.build_seconds,
        method=run.options.method,
        dual_rule=formulation.rule_name,
        maximize=run.sign < 0,
        notes=(*formulation.notes, *run.notes, *answer.notes),
        warnings=run.warnings,
        instance=formulation.instance,
        _final_master=formulation.final_master,
    )
