"""Blocks that differ only in their costs are solved as one, and each keeps a valid, tight cut."""

from dataclasses import replace
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest

import benders_pyomo as bp
from benders_pyomo.benders.run import Run
from benders_pyomo.cuts.blocks.merged import MergedBlocks, merged
from benders_pyomo.general.formulation import Decomposition

PLANS = np.array(list(product((0.0, 1.0), repeat=4)))


def paths(seed):
    """Two networks with cycles, in turn. A node's value has a limit that some plans break."""

    def build(scenario):
        rng, model = np.random.default_rng([seed, scenario % 2]), pyo.ConcreteModel()
        model.z = z = pyo.Var(range(4), domain=pyo.Binary)
        model.v = v = pyo.Var(range(6), bounds=(rng.choice([0, -1]), rng.choice([None, 9])))
        model.rows = pyo.ConstraintList()
        model.rows.add(sum(z.values()) <= 2)
        model.rows.add(v[0] == 1)
        model.rows.add(v[5] <= rng.choice([9, 9, 0.6]))
        for arc in range(12):
            tail, r = 1 + arc % 5, rng.choice([0.5, 0.8, 1])
            head = tail - 1 if arc < 5 else (tail + rng.integers(1, 6)) % 6
            model.rows.add(r * v[head] - v[tail] <= rng.choice([0, 0.3, 0.7]) * z[rng.integers(4)])
        weights = np.random.default_rng([seed, scenario, 1]).choice([0, 0, 1, 2.5], 6)
        model.cost = pyo.Objective(expr=sum(w * v[k] for k, w in enumerate(weights)) + z[0] / 9)
        return model

    return bp.ModelProblem(build, "z", scenarios=range(8))


def shards_of(problem):
    formulation = Decomposition(problem, Run(bp.Options(without="implied-links")))
    formulation.choose_rule(formulation.find_rule("solver", None))
    return formulation.shards


@pytest.mark.parametrize("seed", range(10))
def test_each_block_gets_its_own_value_and_a_cut_that_holds_at_every_plan(seed):
    shards = shards_of(paths(seed))
    together = merged(shards.parts, lambda: None)
    assert together.solver.blocks.count == 2
    costs = [shards.solve(plan, exact=False, solutions=False).values for plan in PLANS]
    for point in [*PLANS[::5], np.full(4, 0.4)]:
        found, plain = (
            together.solve(point, exact=True),
            shards.solve(point, exact=True, solutions=True),
        )
        assert found.values == pytest.approx(plain.values, abs=1e-9)
        feasible = np.isfinite(found.values)
        assert found.cuts.at(point)[feasible] == pytest.approx(found.values[feasible], abs=1e-9)
        assert (found.cuts.at(point)[~feasible] > 0).all()
        for plan, cost in zip(PLANS, costs, strict=True):
            limit = np.where(feasible | np.isinf(cost), cost, 0.0)
            assert (found.cuts.at(plan) <= limit + 1e-12).all()


@pytest.mark.parametrize("seed", range(10, 18))
def test_the_optimum_is_that_of_the_direct_solve(seed, spy):
    used, problem = spy(MergedBlocks, "solve"), paths(seed)
    result, known = bp.solve(problem, without="fallback"), bp.solve(problem, method="direct")
    assert (result.status, result.objective) == (known.status, pytest.approx(known.objective))
    assert used


def test_blocks_without_a_common_optimum_stay_apart():
    (part,) = shards_of(paths(0)).parts
    program = part.program
    for change in ({"cost": -program.cost}, {"matrix": -abs(program.matrix)}):
        assert merged([replace(part, program=replace(program, **change))], lambda: None) is None
