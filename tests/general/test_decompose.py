"""`decompose` as a user meets it: what it loads, what it leaves alone, and what it refuses."""

import io

import pyomo.environ as pyo
import pytest

import benders_pyomo as bp
from benders_pyomo.general.user_model import names_of
from tests.support import ROOT

METHODS = ("branch-and-cut", "two-phase", "classical", "direct")


def plants(big=10):
    """Two products need 6 and 3 units. The optimum opens b alone: 8 + 2 * 6 + 1 * 3 = 23."""
    model = pyo.ConcreteModel()
    model.open = pyo.Var(["a", "b"], domain=pyo.Binary)
    model.make = pyo.Var(["a", "b"], [1, 2], domain=pyo.NonNegativeReals)
    model.need = pyo.Constraint([1, 2], rule=lambda m, k: sum(m.make[:, k]) >= 9 - 3 * k)
    model.limit = pyo.Constraint(
        ["a", "b"], [1, 2], rule=lambda m, i, k: m.make[i, k] <= big * m.open[i]
    )
    unit = {("a", 1): 1, ("a", 2): 3, ("b", 1): 2, ("b", 2): 1}
    fixed = 12 * model.open["a"] + 8 * model.open["b"]
    model.cost = pyo.Objective(expr=fixed + sum(unit[k] * model.make[k] for k in unit))
    return model


def printed(model):
    model.pprint(text := io.StringIO())
    return text.getvalue()


@pytest.mark.parametrize("method", METHODS)
def test_the_solution_is_loaded_and_nothing_else_changes(method):
    model = plants()
    before = printed(model)
    result = bp.decompose(model, method=method)
    assert (result.status, result.objective) == ("optimal", 23)
    assert result.variables == {v.name: v.value for v in model.component_data_objects(pyo.Var)}
    assert result.variables["make[b,1]"] == 6
    for variable in model.component_data_objects(pyo.Var):
        variable.value = None
    assert printed(model) == before


def test_independent_blocks_are_found():
    model = plants()
    assert "Subproblem variables: 4. Blocks: 2." in bp.decompose(model).notes[-1]
    model.shared = pyo.Constraint(expr=sum(model.make["b", :]) <= 8)
    assert "Subproblem variables: 4. Blocks: 1." in bp.decompose(model).notes[-1]


@pytest.mark.parametrize(
    "choose",
    [
        lambda m: [m.open, m.make["a", :]],
        lambda m: ["open", "make[a,1]", m.make["a", 2], m.open["a"]],
    ],
)
def test_master_vars_take_components_slices_entries_and_names(choose):
    model = plants()
    result = bp.decompose(model, choose(model))
    assert result.objective == pytest.approx(23)
    assert result.notes[-1].startswith("Master variables: 4.")


@pytest.mark.parametrize("method", METHODS[:2])
def test_big_m_stays_out_of_the_cuts(method):
    assert bp.decompose(plants(big=1e11), method=method).objective == 23


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_scale_of_the_costs_does_not_matter(method, scale):
    model = plants()
    model.cost.expr *= scale
    assert bp.decompose(model, method=method).objective == pytest.approx(23 * scale, rel=1e-9)


def test_fixed_variables_and_inactive_rows_are_respected():
    model = plants()
    model.open["b"].fix(0)
    model.need[2].deactivate()
    assert bp.decompose(model).objective == 18
    model.open["a"].fix(0)
    assert bp.decompose(model).status == "infeasible"


@pytest.mark.parametrize("method", METHODS)
def test_a_master_that_only_the_subproblem_bounds(method):
    model = pyo.ConcreteModel()
    model.n, model.waste = pyo.Var(domain=pyo.Integers), pyo.Var(domain=pyo.NonNegativeReals)
    model.over = pyo.Constraint(expr=model.waste >= model.n - 1e6 - 0.25)
    model.profit = pyo.Objective(expr=model.n - 3 * model.waste, sense=pyo.maximize)
    assert bp.decompose(model, method=method).objective == pytest.approx(1e6, abs=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_an_unbounded_relaxation_without_a_whole_solution_is_infeasible(method):
    model = plants()
    model.gift = pyo.Var(domain=pyo.NonNegativeReals)
    model.cost.expr -= model.gift
    assert bp.decompose(model, method=method).status == "unbounded"
    model.half = pyo.Constraint(expr=2 * sum(model.open.values()) == 3)
    assert bp.decompose(model, method=method).status == "infeasible"
    assert model.gift.value is None


def test_a_start_is_the_answer_if_the_search_stops_at_once():
    for start in (["open[a]"], {"open[a]": 1, "make[a,1]": 6}):
        result = bp.decompose(plants(), start=start, method="classical", max_iterations=1)
        assert (result.status, result.objective) == ("iteration_limit", 27)
    with pytest.raises(bp.InputError, match=r"unknown master variable 'open\[c\]'"):
        bp.decompose(plants(), start=["open[c]"])


def test_no_time_gives_no_solution_and_no_error():
    result = bp.decompose(plants(), time_limit=0)
    assert (result.status, result.objective) == ("time_limit", None)


def test_depth_is_measured_on_a_binary_master():
    result = bp.decompose(plants(), method="record", depth=True)
    assert result.objective == 23 and result.trace["depth"].sum() == 4


def add(**components):
    def change(model):
        for name, make in components.items():
            model.add_component(name, make(model))

    return change


@pytest.mark.parametrize(
    ("change", "keywords", "message"),
    [
        (add(bent=lambda m: pyo.Constraint(expr=m.make["a", 1] ** 2 <= 4)), {}, "bent is not lin"),
        (add(other=lambda m: pyo.Objective(expr=m.open["a"])), {}, r"objectives \(cost, other\)"),
        (add(one=lambda m: pyo.SOSConstraint(var=m.make, sos=1)), {}, "one is a SOSConstraint"),
        (add(), {"master_vars": ["make"]}, r"integer variables, such as open\[a\]"),
        (add(), {"master_vars": ["opne"]}, "names 'opne', but the variables are: open, make"),
        (add(), {"master_vars": ["need"]}, "need, which is not a Pyomo variable"),
        (add(), {"master_vars": plants().open}, "belongs to another model"),
        (add(), {"method": "radius"}, "'radius' is for uncapacitated location"),
        (add(), {"subproblem": "closed-form"}, "no closed form"),
        (
            add(
                k=lambda m: pyo.Var(domain=pyo.Set(initialize=[1, 4, 9])),
                row=lambda m: pyo.Constraint(expr=m.k >= 2),
            ),
            {},
            "k must be continuous, integer or binary",
        ),
        (
            add(huge=lambda m: pyo.Constraint(expr=1e18 * m.open["a"] >= 1)),
            {},
            "huge has a coefficient or bound that is too large",
        ),
    ],
)
def test_what_cannot_be_decomposed_is_named(change, keywords, message):
    change(model := plants())
    with pytest.raises(bp.InputError, match=message):
        bp.decompose(model, **keywords)


@pytest.mark.parametrize(
    ("model", "message"), [(pyo.AbstractModel(), "create_instance"), ("m.lp", "not str")]
)
def test_only_a_concrete_model_is_taken(model, message):
    with pytest.raises(bp.InputError, match=message):
        bp.decompose(model)


def test_a_model_function_is_refused():
    with pytest.raises(bp.InputError, match="add to your own model"):
        bp.solve(bp.read(ROOT / "models" / "network_design.py"), model=print)


def test_quick_names_equal_pyomos():
    model = plants()
    model.part = pyo.Block(["x y"])
    model.part["x y"].alone, model.odd = pyo.Var(), pyo.Var(["1", 1, "a,b", 2.5])
    variables = list(model.component_data_objects(pyo.Var))
    assert names_of(variables) == [variable.name for variable in variables]


@pytest.mark.parametrize(
    "name", ["capacitated_location", "network_design", "stochastic_location", "two_level_location"]
)
def test_the_example_models_have_one_optimum_by_every_method(name):
    problem = bp.read(ROOT / "models" / f"{name}.py")
    results = [bp.solve(problem, method=method) for method in METHODS]
    assert {result.status for result in results} == {"optimal"}
    assert [r.objective for r in results] == pytest.approx(
        [results[-1].objective] * len(METHODS), rel=1e-9
    )
