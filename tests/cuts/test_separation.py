"""The cut-generating LP: each rule's optimum, a user's own rule, the core point and the trace."""

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

import benders_pyomo as bp
from benders_pyomo.core.result import TOTALS
from benders_pyomo.core.usercode import load_function
from benders_pyomo.rules import normalised
from benders_pyomo.rules.registry import CUT_RULES
from tests.support import ROOT, run_cli

METHODS = ("branch-and-cut", "two-phase", "classical", "record")
network = load_function(f"{ROOT}/models/network_design.py:build")


class Covering:
    """min f z + c y with H z + A y >= b, y >= 0. Some rows have no z, and some need it."""

    def __init__(self, seed, sites=4, columns=5, rows=6):
        rng = np.random.default_rng(seed)
        self.f, self.c = rng.integers(3, 20, sites), rng.integers(1, 9, columns)
        self.A, self.H = rng.integers(-2, 4, (rows, columns)), rng.integers(1, 7, (rows, sites))
        self.A[:2], self.H[-1] = -rng.integers(1, 3, (2, columns)), 0
        self.A[-1] = 1
        self.b = self.H.sum(axis=1) + self.A.sum(axis=1) - rng.integers(1, 3, rows)

    def pyomo(self):
        model = pyo.ConcreteModel()
        model.z = pyo.Var(range(self.f.size), domain=pyo.Binary)
        model.y = pyo.Var(range(self.c.size), domain=pyo.NonNegativeReals)
        z, y = (np.array(list(own.values())) for own in (model.z, model.y))
        model.cost = pyo.Objective(expr=self.f @ z + self.c @ y)
        model.rows = pyo.Constraint(
            range(self.b.size), rule=lambda _, i: self.H[i] @ z + self.A[i] @ y >= self.b[i]
        )
        return model

    def violation(self, point):
        """As a row over (u, u0)."""
        return np.append(self.b - self.H @ point[:-1], -point[-1])

    def best(self, objective, row):
        cone = np.column_stack([self.A.T, -self.c])
        return -linprog(-objective, cone, 0 * self.c, [row], [1]).fun

    def distance(self, point, norm):
        """From the point to the epigraph, by an LP over (z, t, y, sizes of the steps)."""
        n, m = point.size, self.c.size
        sizes = np.eye(n) if norm == 1 else np.ones((n, 1))
        steps, none = np.eye(n, n + m), np.zeros((self.b.size + 1, sizes.shape[1]))
        own = np.block([[-self.H, 0 * self.b[:, None], -self.A], [np.zeros(n - 1), -1, self.c]])
        rows = np.block([[own, none], [steps, -sizes], [-steps, -sizes]])
        limits = np.concatenate([-self.b, [0], point, -point])
        cost = np.append(np.zeros(n + m), np.ones(sizes.shape[1]))
        bounds = [(None, None)] * n + [(0, None)] * (cost.size - n)
        return linprog(cost, rows, limits, bounds=bounds).fun


@pytest.mark.parametrize("seed", range(2))
def test_each_rule_solves_its_published_lp(seed):
    model, kinds = Covering(seed), set()

    def compare(lp, point):
        def violation(rule, at=point):
            return lp.violation(at) @ rule(lp, point)

        out, core = model.violation(point), model.violation(lp.core)
        if (depth := model.best(out, out - core)) < 1e-6:
            return None
        assert violation(normalised.closest) == pytest.approx(depth)
        weight = np.append(model.H.any(axis=1), 1)
        assert violation(normalised.mis) == pytest.approx(model.best(out, weight))
        assert violation(normalised.distance_l1) == pytest.approx(model.distance(point, 1))
        assert violation(normalised.distance_linf) == pytest.approx(model.distance(point, np.inf))
        u0, first = np.eye(out.size)[-1], normalised.papadakos not in lp.memory
        highest, classical = normalised.papadakos(lp, point)
        assert classical is None
        assert not first or lp.violation(lp.core) @ highest == pytest.approx(model.best(core, u0))
        if (tight := normalised.sherali_lunday(lp, point)) is not None:
            assert lp.violation(point) @ tight == pytest.approx(model.best(out, u0), abs=1e-3)
        if normalised.line_shifting(lp, point) is not None:
            level = np.append(point[:-1], lp.incumbent @ [*model.f, 1] - model.f @ point[:-1])
            raised, inside = model.violation(level), model.violation(lp.incumbent)
            expected = model.best(raised, raised - inside)
            assert violation(normalised.line_shifting, level) == pytest.approx(expected, abs=1e-7)
            kinds.add("line")
        kinds.add("feasibility" if tight is None else "optimality")
        return normalised.closest(lp, point)

    start = [f"z[{site}]" for site in range(4)]
    result = bp.decompose(model.pyomo(), method="classical", dual_rule=compare, start=start)
    assert result.objective == pytest.approx(bp.decompose(model.pyomo(), method="direct").objective)
    assert kinds == {"feasibility", "optimality", "line"}


@pytest.fixture(scope="module")
def optimum():
    return bp.decompose(network(5, 3), method="direct").objective


@pytest.mark.parametrize("method", METHODS)
def test_every_cut_goes_through_the_rule(method, optimum):
    kinds = []

    def counted(lp, point):
        cut = normalised.closest(lp, point)
        kinds.append(lp.u0 @ cut > 1e-12)
        return cut

    result = bp.decompose(network(5, 3), method=method, dual_rule=counted, without="fallback")
    totals = result.trace.iloc[-1]
    assert result.objective == pytest.approx(optimum) and result.dual_rule == "counted"
    assert len(kinds) >= result.cuts and set(kinds) == {True, False}
    assert totals["optimality_cuts"] + totals["feasibility_cuts"] == result.cuts
    assert totals["feasibility_cuts"] > 0 and totals["root_bound"] <= optimum + 1e-6
    assert 0 < totals["rule_seconds"] < result.seconds and set(TOTALS) - {"solver_seconds"} <= set(
        result.trace
    )


def raised(lp, point):
    return normalised.closest(lp, point) + 5 * np.eye(point.size + 2)[0]


def made_up(lp, point):
    return lp.rng.normal(size=point.size + 2) + 1e6 * np.eye(point.size + 2)[0]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rule", [raised, made_up])
def test_an_invalid_cut_is_replaced_with_a_warning(method, rule, optimum):
    result = bp.decompose(network(4, 2), method=method, dual_rule=rule, without="fallback")
    assert result.objective == pytest.approx(bp.decompose(network(4, 2)).objective)
    assert [text for text in result.warnings if "not valid" in text and rule.__name__ in text]


@pytest.mark.parametrize(
    "rule",
    [
        lambda lp, point: None,
        lambda lp, point: [],
        lambda lp, point: np.zeros(point.size + 2),
        lambda lp, point: (normalised.closest(lp, point) + normalised.mis(lp, point)).tolist(),
    ],
)
def test_no_cut_or_a_sum_of_cuts_is_accepted(rule, optimum):
    result = bp.decompose(network(5, 3), method="classical", dual_rule=rule)
    assert result.objective == pytest.approx(optimum) and result.warnings == []


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda lp, point: point, "must be 16 finite numbers, one per entry of a cut"),
        (lambda lp, point: 1 / 0, "cut rule '<lambda>' failed: ZeroDivisionError"),
        (lambda lp, point: lp.violation(point[:-1]), "the master variables and then t"),
        (lambda lp, point: lp.maximize(point, lp.u0), "equally wide"),
    ],
)
def test_a_faulty_rule_is_named(rule, message):
    with pytest.raises(bp.RuleError, match=message):
        bp.decompose(network(5, 3), method="classical", dual_rule=rule)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", ["cut", "dual"])
def test_a_limit_inside_a_rule_is_a_time_limit(method, kind):
    def cut_rule(lp, point):
        lp._search.run.time_limit = 1e-9
        lp._lp.check()

    def dual_rule(face):
        face._duals.shards.host.time_limit = 1e-9
        return face.interior()

    rule = cut_rule if kind == "cut" else dual_rule
    result = bp.decompose(network(5, 3), method=method, dual_rule=rule, time_limit=60)
    assert result.status == "time_limit"


def cores_of(problem, **options):
    cores = []

    def rule(lp, point):
        cores.append(lp.core[:-1])
        return normalised.closest(lp, point)

    assert bp.solve(problem, method="classical", dual_rule=rule, **options).status == "optimal"
    return cores[0].tolist()


def test_the_core_point_opens_all_sites_equally_unless_it_is_given():
    instance = bp.generate("euclidean", 4, p=2)
    assert cores_of(instance) == pytest.approx([0.5] * 4)
    assert cores_of(instance, core_point=0.75) == [0.75] * 4
    assert cores_of(instance, core_point={2: 1}) == pytest.approx([0.5, 1, 0.5, 0.5])
    for given, message in ((0.1, "infeasible at core_point"), ({9: 1}, "unknown site")):
        with pytest.raises(bp.InputError, match=message):
            cores_of(instance, core_point=given)
    assert "core_point has no effect" in bp.solve(instance, core_point=1).warnings[0]


def test_a_core_point_takes_the_names_of_a_models_variables():
    model = network(5, 3)
    name = next(iter(model.built.values())).name
    assert cores_of(bp.ModelProblem(model), core_point={name: 0.95})[:2] == [0.95, 1]


@pytest.mark.parametrize("rule", ["closest", "mis", "survivors"])
def test_record_gets_feasibility_cuts_until_it_has_an_incumbent(rule):
    options = {"method": "record", "depth": True, "max_iterations": 2}
    trace = bp.decompose(network(5, 3), dual_rule=rule, **options).trace
    assert trace["feasibility_cuts"].iloc[1] == 2 and (trace["depth"].dropna() > 100).all()
    assert trace["plan"].iloc[1].startswith("built[")


def test_the_core_point_heeds_the_subproblem_where_building_more_is_infeasible():
    model = pyo.ConcreteModel()
    model.z, model.y = pyo.Var(range(2), domain=pyo.Binary), pyo.Var(bounds=(0, None))
    model.row = pyo.Constraint(expr=model.z[0] + model.z[1] + model.y <= 1.5)
    model.cost = pyo.Objective(expr=model.y - 2 * model.z[0] - model.z[1])
    assert cores_of(bp.ModelProblem(model)) == pytest.approx([0.75, 0.75])


def test_the_command_line_lists_the_rules_and_measures_their_depth_on_a_model():
    assert set(CUT_RULES) <= set(run_cli("rules").stdout.split())
    flags = ("--dual-rule", "survivors", "--dual-rule", "mis", "--max-iterations", 3)
    shown = run_cli("depth", ROOT / "models/hub_median.py", *flags)
    assert shown.returncode == 0 and "survivors" in shown.stdout and "mis" in shown.stdout
