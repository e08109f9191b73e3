"""PySAL's spopt, which builds the direct p-median model in PuLP, on HiGHS."""

from time import perf_counter
from typing import Any

import numpy as np
import pulp
from spopt.locate import PMedian

import benders_pyomo as bp
from benders_pyomo.study.experiment.warm_up import toy_instance, warmed_on


@warmed_on(toy_instance)
def solve(instance: bp.Instance, options: bp.Options) -> dict[str, Any]:
    started = perf_counter()
    model = PMedian.from_cost_matrix(instance.matrix(), np.ones(instance.n_clients), instance.p)
    built = perf_counter() - started
    left = max(0.0, (options.time_limit or 1e9) - built)
    model.problem.solve(pulp.HiGHS(msg=False, gapRel=0, threads=options.threads, timeLimit=left))
    answer: dict[str, Any] = {"status": "time_limit", "build_seconds": built}
    if model.problem.sol_status in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible):
        answer["open_sites"] = instance.labels(np.array([z.value() > 0.5 for z in model.fac_vars]))
    if model.problem.sol_status == pulp.LpSolutionOptimal:
        answer["status"] = "optimal"
    return answer
