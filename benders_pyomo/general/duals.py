"""Filling a model's `dual` and `rc` suffixes with prices that are optimal for the full model.

The blocks' own duals at the best point will not do, since that point is on a kink of their cost.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from pyomo.core import Suffix

from ..benders.auxiliary import presolved_basis
from ..benders.formulation import Formulation
from ..benders.run import Stop
from ..core.arrays import Floats
from ..solvers.highs.checked import CheckedLp
from ..solvers.program import Program
from .split import IDLE, Split

_REACH = 1e-6  # how far a master variable may move in the first LP, relative to its value


def load_duals(
    formulation: Formulation, model: Any, split: Callable[[], Split], status: str
) -> None:
    """Replace whatever an earlier solve has imported into the model's suffixes.

    `split` is called only if there is a solution, since a limit can stop a run before it exists.
    """
    run, found = formulation.run, model.component_map(Suffix, active=True)
    wanted = {name: found[name] for name in ("dual", "rc") if name in found}
    wanted = {name: suffix for name, suffix in wanted.items() if suffix.import_enabled()}
    if "slack" in found and found["slack"].import_enabled():
        found["slack"].clear()
        run.warn("the suffix slack is left empty; a constraint's own slack() gives its slack")
    if not wanted:
        return
    for suffix in wanted.values():
        suffix.clear()
    dual, reason = None, _obstacle(formulation, split, status)
    if reason is None:
        reason = "the LP that gives them could not be solved to optimality"
        with suppress(Stop, KeyboardInterrupt), run.overtime():
            dual = _optimal_dual(formulation, split().full_model)
    if dual is None:
        names = " and ".join(f"model.{name}" for name in wanted)
        run.warn(f"no duals were loaded into {names}, since {reason}")
        return
    with run.building(freeing=0.0):
        _fill(split(), run.sign, dual, wanted)
    if split().outline.integer.any():
        formulation.notes += (
            "The duals are those of the LP with the integer variables fixed at their values.",
        )


def _obstacle(formulation: Formulation, split: Callable[[], Split], status: str) -> str | None:
    if not formulation.traits.has_full_model:
        return "an oracle gives none for the model's own constraints"
    if formulation.run.best is None or status in ("infeasible", "unbounded"):
        return "there is no solution"
    if status == "interrupted":
        return "the run was interrupted"
    if status != "optimal" and not split().outline.integer.any():
        return "the solution is not proven optimal"
    return None


def _optimal_dual(formulation: Formulation, program: Program) -> Floats | None:
    """Solve the LP with the integers fixed. If that improves the solution, the run takes it.

    With the master held near its values the LP is about as easy as the blocks are. Its basis is
    then optimal without those bounds too, or nearly so.
    """
    run = formulation.run
    assert run.best is not None and run.service is not None
    x, size = np.append(run.best, run.service), run.best.size
    fixed, lp = program.fixing(program.integer, x), CheckedLp(program, run.new_lp)
    if lp.is_large:
        reach = np.where(np.arange(x.size) < size, _REACH * (1 + np.abs(x)), np.inf)
        near = fixed.bounded(np.maximum(fixed.lower, x - reach), np.minimum(fixed.upper, x + reach))
        known = None if program.integer.any() else formulation.basis
        lp.start_from(known or presolved_basis(near, run))
    found = lp.solve(fixed.lower, fixed.upper)
    if found.x is not None and run.upper - found.value > run.precision.noise(run.upper):
        run.update_incumbent(found.value, found.x[:size], found.x[size:])
        run.log("duals")
    proven = not found.infeasible and run.upper - found.bound <= 2 * run.precision.noise(run.upper)
    return found.dual if proven else None


def _fill(split: Split, sign: int, dual: Floats, suffixes: dict[str, Any]) -> None:
    """As in Pyomo, a price is the objective's rate of change with a limit, in either sense."""
    if "dual" in suffixes:
        prices = np.zeros(len(split.pieces.constraints))  # a row without limits is not in the split
        prices[split.rows] = sign * split.scaling.row * dual + 0.0
        suffixes["dual"].update(zip(split.pieces.constraints, prices.tolist(), strict=True))
    if "rc" in suffixes:
        program, real = split.full_model, split.columns != IDLE
        reduced = sign * (program.cost - dual @ program.matrix) / split.scaling.column + 0.0
        variables = [split.pieces.variables[place] for place in split.columns[real].tolist()]
        suffixes["rc"].update(zip(variables, reduced[real].tolist(), strict=True))
