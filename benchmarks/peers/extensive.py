"""Plain HiGHS on the extensive form of a two-stage linear program."""

from dataclasses import replace
from time import perf_counter
from typing import Any

import highspy
import numpy as np
from scipy import sparse

import benders_pyomo as bp
from benders_pyomo.cuts.blocks.block import stacked
from benders_pyomo.general.scenarios import SIDE
from benders_pyomo.solvers.highs.session import Arrays
from benders_pyomo.solvers.program import Program

_STATUSES = {"kOptimal": "optimal", "kTimeLimit": "time_limit"}


def solve(problem: bp.ModelProblem, options: bp.Options, **own: str) -> dict[str, Any]:
    started, model = perf_counter(), problem.model
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    for name, value in own.items():
        highs.setOptionValue(name, value)
    highs.setOptionValue("time_limit", float(options.time_limit or np.inf))
    Arrays.of(extensive_form(model)).load(highs)
    answer: dict[str, Any] = {"build_seconds": perf_counter() - started}
    highs.run()
    answer["status"] = _STATUSES[highs.getModelStatus().name]
    if answer["status"] == "optimal":
        answer["objective"] = highs.getObjectiveValue() * (-1 if problem.maximize else 1)
    return answer


def by_interior_point(problem: bp.ModelProblem, options: bp.Options) -> dict[str, Any]:
    """Without crossover, since the optimum needs no basis."""
    return solve(problem, options, solver="ipm", run_crossover="off")


def extensive_form(model: Any) -> Program:
    """Where only right-hand sides are random, no scenario is built, so that millions can go in."""
    own = model.scenarios
    if own.random[(own.row < 0) | (own.column != SIDE)].any():
        return stacked(model.first, [one.weighted for one in own])
    outcomes, chances = own.chosen(0, own.number)
    core, shift = own.built(own.core.values, "", 1.0), np.zeros((own.number, len(own.rows)))
    for source, (places, table) in enumerate(own.tables(own.random)):
        chosen = outcomes[:, source] - own.sources[source]
        shift[:, own.row[places]] = table[chosen] - own.core.values[places]
    one, count = core.program, own.number
    second = replace(
        one,
        cost=np.kron(chances, one.cost),
        matrix=sparse.kron(sparse.eye_array(count), one.matrix, format="csr"),
        row_lower=(one.row_lower + shift).ravel(),
        row_upper=(one.row_upper + shift).ravel(),
        **{name: np.tile(getattr(one, name), count) for name in ("lower", "upper", "integer")},
    )
    return stacked(model.first, [(second, sparse.kron(np.ones((count, 1)), core.links, "csr"))])
