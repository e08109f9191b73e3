"""PySAL's spopt, which builds each direct model in PuLP, on HiGHS."""

from time import perf_counter
from typing import Any

import numpy as np
import pulp
from spopt.locate import LSCP, MCLP, PCenter, PMedian

import benders_pyomo as bp
from benders_pyomo.study.experiment.warm_up import toy_instance, warmed_on


@warmed_on(toy_instance)
def solve(instance: bp.Instance, options: bp.Options) -> dict[str, Any]:
    started = perf_counter()
    model = _model(instance)
    built = perf_counter() - started
    left = max(0.0, (options.time_limit or 1e9) - built)
    model.problem.solve(pulp.HiGHS(msg=False, gapRel=0, threads=options.threads, timeLimit=left))
    answer: dict[str, Any] = {"status": "time_limit", "build_seconds": built}
    if model.problem.sol_status in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible):
        answer["open_sites"] = instance.labels(np.array([z.value() > 0.5 for z in model.fac_vars]))
        if instance.single_source:  # the open sites do not tell who goes where
            chosen = np.array([[x.value() > 0.5 for x in row] for row in model.cli_assgn_vars])
            answer["objective"] = instance.matrix()[chosen].sum()
    if model.problem.sol_status == pulp.LpSolutionOptimal:
        answer["status"] = "optimal"
    return answer


def _model(instance: bp.Instance) -> Any:
    if instance.single_source:  # spopt's weights are both the loads and the factors of the costs
        loads = instance.demand if instance.loads is None else instance.loads
        limits = {"facility_capacities": instance.capacities}
        return PMedian.from_cost_matrix(
            instance.matrix() / loads[:, None], loads, instance.p, **limits
        )
    if instance.objective == "cost":
        return PMedian.from_cost_matrix(instance.matrix(), np.ones(instance.n_clients), instance.p)
    costs = instance.costs.block(np.arange(instance.n_clients), np.arange(instance.n_sites))
    if instance.objective == "coverage":
        return MCLP.from_cost_matrix(costs, instance.demand, instance.within, instance.p)
    if instance.objective == "center":
        return PCenter.from_cost_matrix(costs, instance.p)
    return LSCP.from_cost_matrix(costs, instance.within)
