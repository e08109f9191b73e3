"""The integer L-shaped method, in every Benders method."""

from collections import Counter
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest

import benders_pyomo as bp
from benders_pyomo.benders.run import Run, Stop
from benders_pyomo.core.options import BENDERS_METHODS
from benders_pyomo.cuts.blocks.variable_bounds import VariableBounds
from benders_pyomo.cuts.protocol import FEASIBILITY
from benders_pyomo.general import integer
from benders_pyomo.general.formulation import Decomposition
from tests.general.random_recourse import RandomRecourse

SEEDS = range(250)
SETTINGS = [
    {"method": method, "dual_rule": rule}
    for rule in ("solver", "pareto", "interior")
    for method in BENDERS_METHODS
]
SETTINGS.append({"method": "classical", "cuts": "single"})


@pytest.mark.parametrize("part", range(10))
def test_each_method_agrees_with_enumeration_and_with_the_direct_solve(part):
    for seed in SEEDS[part::10]:
        milp, settings = RandomRecourse(seed), SETTINGS[seed % len(SETTINGS)]
        if "continuous" in milp.kinds and settings["method"] == "record":
            settings = {}
        (status, optimum), (model, master_vars) = milp.answer(), milp.pyomo()
        direct = bp.decompose(model, master_vars, method="direct")
        result = bp.decompose(model, master_vars, without="fallback", **settings)
        assert (result.status, direct.status) == (status, status), seed
        checked = "checking" in set(result.trace["phase"]) and "continuous" not in milp.kinds
        assert not result.fallback and not checked, seed
        if optimum is not None:
            found = [result.objective, direct.objective, pyo.value(model.objective)]
            assert found == pytest.approx([optimum] * 3, rel=1e-7, abs=1e-7), seed
            assert all(row.slack() > -1e-9 for row in model.rows.values()), seed
            whole = [x.value for x in model.x.values() if x.is_integer()]
            assert whole == np.rint(whole).tolist(), seed


def test_no_cut_at_any_plan_removes_another(spy):
    """It covers the lifted cuts, the no-good cuts and the switched rows' knapsacks."""
    gains = spy(
        VariableBounds, "strengthened", lambda new, _, old, __: (new.matrix != old.matrix).nnz
    )
    seen = Counter()
    for milp in map(RandomRecourse, SEEDS[:150]):
        if "continuous" in milp.kinds:
            continue
        run = Run(bp.Options(), sign=milp.sign)
        formulation = Decomposition(bp.ModelProblem(*milp.pyomo()), run)
        formulation.rule = formulation.find_rule("solver", None)
        try:
            formulation.prepare(heuristics=False, decomposing=True)
        except Stop:
            continue
        master, plans = (
            formulation.master.program,
            np.array([*product((0.0, 1.0), repeat=milp.binary)]),
        )
        costs = np.array([milp.cost_of(plan) - master.value(plan) for plan in plans])
        for plan, cost in zip(plans, costs, strict=True):
            if not master.is_feasible(plan):
                continue
            found = formulation.subproblem.separate(plan, run.context, exact=True)
            lifted = found.finish is not None
            found = found.finish(np.inf) if lifted else found
            heights = found.cuts.constant + plans @ found.cuts.matrix.toarray().T
            walls = found.cuts.block == FEASIBILITY
            seen["lifted" if cost < np.inf else "no-good"] += lifted
            assert (heights[costs < np.inf][:, walls] <= 1e-9).all()
            if cost == np.inf:
                assert (found.cuts.at(plan)[walls] > 0).any()
            else:
                assert (heights.sum(axis=1) <= costs + 1e-6).all()
                assert found.cuts.at(plan).sum() == pytest.approx(cost, rel=1e-6, abs=1e-4)
    assert min(seen["lifted"], seen["no-good"], np.count_nonzero(gains)) >= 10


def vans(loads=(6, 6, 6)):
    """Each load goes whole into one van of size 10. Two vans hold the LP's pieces, and no more."""
    model, count = pyo.ConcreteModel(), range(len(loads))
    model.hire = pyo.Var(range(4), domain=pyo.Binary)
    model.put = pyo.Var(count, range(4), domain=pyo.Binary)
    model.once = pyo.Constraint(count, rule=lambda m, j: sum(m.put[j, :]) == 1)
    model.fits = pyo.Constraint(
        range(4), rule=lambda m, i: sum(loads[j] * m.put[j, i] for j in count) <= 10 * m.hire[i]
    )
    model.cost = pyo.Objective(expr=sum((10 + i) * model.hire[i] for i in range(4)))
    return model


@pytest.mark.parametrize("method", BENDERS_METHODS)
def test_a_block_that_only_its_lp_can_solve_gets_a_no_good_cut(method, spy):
    solved = spy(integer, "_solve", lambda _, __, block, plan, *___: tuple(plan))
    result = bp.decompose(vans(), ["hire"], method=method, without="fallback")
    assert (result.status, result.objective, result.warnings) == ("optimal", 33, [])
    assert "Blocks: 1, 1 of them integer." in result.notes[-1]
    assert len(solved) == len(set(solved)), "a block is solved once at each plan"
    assert solved and min(map(sum, solved)) == 2, "the LP's cuts remove the plans with one van"


def test_depth_counts_the_lifted_cuts():
    result = bp.decompose(vans(), ["hire"], method="record", depth=True)
    assert result.objective == 33 and result.trace["depth"].sum() == 16


def test_a_start_is_priced_with_its_integer_blocks():
    for method in ("classical", "direct"):
        start = ["hire[1]", "hire[2]", "hire[3]"]
        first = bp.decompose(vans(), ["hire"], method=method, start=start).trace["objective"]
        assert first.dropna().iloc[0] <= 36
        result = bp.decompose(vans(), ["hire"], method=method, start=start[1:])
        assert "starting point is infeasible" in result.notes[-1]


def test_a_master_that_is_not_binary_is_an_error_where_the_user_chose_it():
    model = vans()
    model.hire[0].domain = pyo.NonNegativeIntegers
    with pytest.raises(bp.InputError, match=r"such as put\[0,0\].* are not: hire\[0\]\. Add"):
        bp.decompose(model, ["hire"])
    assert bp.decompose(model, ["hire"], method="direct").objective == 20
