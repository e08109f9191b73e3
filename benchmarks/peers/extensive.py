"""Plain HiGHS, with its default settings, on the extensive form of a two-stage linear program."""

from time import perf_counter
from typing import Any

import highspy
import numpy as np

import benders_pyomo as bp
from benders_pyomo.cuts.blocks.block import stacked
from benders_pyomo.solvers.highs.session import Arrays

_STATUSES = {"kOptimal": "optimal", "kTimeLimit": "time_limit"}


def solve(problem: bp.ModelProblem, options: bp.Options) -> dict[str, Any]:
    started, model = perf_counter(), problem.model
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("time_limit", float(options.time_limit or np.inf))
    Arrays.of(stacked(model.first, [one.weighted for one in model.scenarios])).load(highs)
    answer: dict[str, Any] = {"build_seconds": perf_counter() - started}
    highs.run()
    answer["status"] = _STATUSES[highs.getModelStatus().name]
    if answer["status"] == "optimal":
        answer["objective"] = highs.getObjectiveValue() * (-1 if problem.maximize else 1)
    return answer
