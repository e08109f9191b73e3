"""A result shows the master with its cuts, each of them once, in the user's own terms."""

import gc
import pickle
import weakref

import numpy as np
import pyomo.environ as pyo
import pytest

import benders_pyomo as bp
from benders_pyomo.report.depth_plot import plot_depth
from tests.general.energy import power_system
from tests.general.random_milp import RandomMilp

METHODS = ("classical", "two-phase")


def optimum_of(master):
    return bp.solve(bp.ModelProblem(master), method="direct").objective


def check_master(result):
    """The table and the model hold the same distinct cuts, which prove the result's optimum."""
    gc.collect()
    master, table = result.master, result.cut_table
    assert len(table) == result.cuts == len(getattr(master, "cut", ()))
    rows = {
        (row.block, f"{row.constant:.11g}", *(f"{k} {a:.11g}" for k, a in row.coefficients.items()))
        for row in table.itertuples()
    }
    assert len(rows) == len(table)
    assert pyo.value(master.objective) == pytest.approx(result.objective, rel=1e-7, abs=1e-7)
    for row in master.component_data_objects(pyo.Constraint, active=True):
        assert row.slack() >= -1e-7 * (1 + abs(row.lb or 0))
    for k, row in enumerate(table.itertuples()):
        find = master.find_component if result.instance is None else master.z.__getitem__
        level = row.constant + sum(a * find(name).value for name, a in row.coefficients.items())
        theta = 0 if row.kind == "feasibility" else master.theta[row.block].value
        assert master.cut[k].active or row.kind == "feasibility"
        assert theta - level == pytest.approx(master.cut[k].slack(), abs=1e-7 * (1 + abs(level)))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("cuts", [None, "single", 3])
@pytest.mark.parametrize("more", [{}, {"budget": 1e9}, {"capacities": 6, "p": 4}])
def test_a_location_master_has_the_sites_and_the_cuts(method, cuts, more):
    costs = bp.generate("euclidean", 14, p=3, seed=2).matrix()
    sites = [f"site {k}" for k in range(14)]
    instance = bp.Instance.from_matrix(costs, sites=sites, fixed_costs=5, **{"p": 3} | more)
    result = bp.solve(instance, method=method, cuts=cuts)
    check_master(result)
    assert [site for site in sites if result.master.z[site].value] == result.open_sites
    if method == "classical":
        assert optimum_of(result.master) == pytest.approx(result.objective)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "problem",
    [
        {"objective": "center", "p": 3},
        {"objective": "coverage", "p": 2, "within": 250},
        {"objective": "fewest", "within": 300, "share": 0.8},
        {"capacities": 5, "p": 3, "single_source": True},
    ],
    ids=str,
)
def test_every_location_problem_has_its_master(method, problem):
    points = np.random.default_rng(4).uniform(0, 1000, (12, 2))
    check_master(bp.solve(bp.Instance.from_points(points, **problem), method=method))


def test_names_outlive_a_collection_during_the_run():
    instance = bp.generate("euclidean", 8, p=2).replace(fixed_costs=np.arange(8) * 1e9, budget=3e9)

    def collecting(_):
        gc.collect()

    result = bp.solve(instance, method="two-phase", observer=collecting)
    assert list(result.master.z) == list(instance.sites) and result.master.site_budget.active


def test_cuts_that_come_again_are_neither_counted_nor_saved_again(tmp_path):
    instance, path = bp.generate("euclidean", 40, p=5, seed=1), tmp_path / "master.lp"
    result = bp.solve(instance, method="classical", write_master=path)
    check_master(result)
    assert result.cuts == path.read_text().count(" cut(") < 40 * result.iterations


def test_the_users_own_components_keep_their_names():
    def extend(model):
        model.zone = pyo.Block(["north", "south"])
        model.zone["north"].theta = pyo.Var([(1, "a")], bounds=(0, 5))
        model.theta, model.cut = pyo.Var(bounds=(2, 2)), pyo.ConstraintList()
        model.cut.add(
            model.zone["north"].theta[1, "a"] == 1e7 * model.z[model.sites.first()] + model.theta
        )

    result = bp.solve(bp.generate("euclidean", 8, p=2), method="classical", model=extend)
    gc.collect()
    master = result.master
    assert master.zone["north"].theta[1, "a"].value == master.theta.value == 2
    assert (len(master.cut), len(master.cut_), len(master.theta_)) == (1, result.cuts, 8)


@pytest.mark.parametrize("method", [*METHODS, "branch-and-cut"])
def test_a_general_master_has_the_users_variables_units_and_sense(method):
    checked = 0
    for seed in range(20):
        model, chosen = RandomMilp(seed).pyomo()
        result = bp.decompose(model, chosen, method=method, without=["fallback"])
        if result.status == "optimal" and result.master is not None:
            check_master(result)
            assert result.master.objective.sense == model.objective.sense
            for variable in getattr(result.master, "x", {}).values():
                assert variable.value == model.find_component(variable.name).value
            checked += 1
    assert checked > 5


@pytest.mark.parametrize("method", [*METHODS, "branch-and-cut"])
def test_feasibility_cuts_have_no_block_and_the_model_is_not_kept_alive(method):
    model, chosen = power_system(shedding=False)
    result = bp.decompose(model, chosen, method=method, without=["fallback"])
    alive = weakref.ref(model)
    del model, chosen
    check_master(result)
    table = result.cut_table
    assert alive() is None and optimum_of(result.master) == pytest.approx(result.objective)
    assert (table["kind"] == "feasibility").sum() == result.trace["feasibility_cuts"].iloc[-1] > 0
    assert (table["block"].isna() == (table["kind"] == "feasibility")).all()
    assert table["iteration"].is_monotonic_increasing and table["depth"].isna().all()


@pytest.mark.parametrize(
    "variant", [{}, {"staged": True}, {"shedding": False}, {"fixed_cost": 3e7}], ids=str
)
@pytest.mark.parametrize("seed", range(3))
def test_classical_reports_its_masters_bound_with_unbounded_variables(variant, seed):
    for iterations in (2, 5, 8):
        model, chosen = power_system(12, 12, seed, **variant)
        result = bp.decompose(model, chosen, method="classical", max_iterations=iterations)
        assert result.bound == pytest.approx(optimum_of(result.master), rel=1e-6)


def test_other_searches_and_saved_results_have_no_master(tmp_path):
    instance = bp.generate("euclidean", 8, p=2)
    results = [bp.solve(instance, method=m) for m in ("direct", "record", "branch-and-cut")]
    classical = bp.solve(instance, method="classical")
    assert classical.master is classical.master
    bp.save_result(classical, tmp_path / "saved")
    results += [pickle.loads(pickle.dumps(classical)), bp.load_result(tmp_path / "saved")]
    assert all(result.master is None and result.cut_table is None for result in results)


def test_measured_depths_are_in_the_table_and_in_the_plot():
    instance = bp.generate("euclidean", 12, p=4, seed=3)
    methods = (*METHODS, "branch-and-cut", "record")
    results = [bp.solve(instance, method=method, depth=True) for method in methods]
    measured = results[0].trace.dropna(subset="standalone_depth")
    depths = results[0].cut_table.groupby("iteration")["depth"].first()
    assert list(depths) == list(measured["standalone_depth"])[: len(depths)] and depths.max() > 1
    lines = plot_depth(*results).axes[0].lines
    assert len(lines) == len(results)
    left = np.array([max(count, 0.1) for count in measured["standalone_left"]])
    assert 10 ** np.array(lines[0].get_ydata()) == pytest.approx(left)
    with pytest.raises(bp.InputError, match="depth=True"):
        plot_depth(bp.solve(instance, method="classical"))
