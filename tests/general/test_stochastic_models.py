"""Network interdiction and server location: their files, their optima, and a first solution."""

from itertools import product

import numpy as np
import pytest

import benders_pyomo as bp
from benders_pyomo.benders.run import Run
from benders_pyomo.core.usercode import load_function
from benders_pyomo.general.formulation import Decomposition
from benders_pyomo.rules.registry import CHEAPEST
from tests.support import DATA, ROOT, needs_data

interdiction = load_function(f"{ROOT}/models/network_interdiction.py:build")
servers = load_function(f"{ROOT}/models/server_location.py:build")


@pytest.fixture
def border(tmp_path):
    """Origins 1 to 4 reach the sink 99 over any of six crossings."""
    rng, crossings = np.random.default_rng(0), range(10, 16)
    inland, across = rng.uniform(0.3, 1, (4, 6)).round(3), rng.uniform(0.3, 0.6, 6).round(3)
    files = {
        "int_a.txt": [(k, k + 10, r, 0.5) for k, r in zip(crossings, across, strict=True)],
        "nonint_a.txt": [(i + 1, k + 10, r) for (i, k), r in np.ndenumerate(inland)]
        + [(k + 10, 99, 1) for k in crossings],
        "Scenarios.txt": [(origin, 99, 0.25) for origin in range(1, 5)],
        "psi_by_sink.txt": [(*(inland * across).max(axis=1), *across, *[1] * 7)],
    }
    for name, rows in files.items():
        text = "\r\r\n".join("\t\t".join(map(str, row)) for row in rows)
        (tmp_path / name).write_bytes(text.encode())
    return tmp_path / "int_a.txt"


@pytest.fixture
def sites(tmp_path):
    """Five sites whose capacity binds, twelve clients and thirty scenarios."""
    rng = np.random.default_rng(1)
    load, present = rng.integers(1, 26, (12, 5)), rng.integers(0, 2, (12, 30))
    load, present = (f"[{'; '.join(' '.join(map(str, r)) for r in m)}]" for m in (load, present))
    lines = [
        [5, 12, 30],
        [14, 20, 17, 12, 25],
        load,
        [1000.0] * 5,
        load,
        60,
        present,
        [1 / 30] * 30,
    ]
    (tmp_path / "sites.txt").write_text("\n".join(map(str, lines)))
    return tmp_path / "sites.txt"


@pytest.mark.parametrize("budget", [0, 2, 4])
def test_interdiction_agrees_with_the_direct_solve(border, budget):
    problem = interdiction(border, budget)
    result = bp.solve(problem)
    assert result.objective == pytest.approx(bp.solve(problem, method="direct").objective)
    assert (result.status, result.fallback) == ("optimal", False)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("int_a.txt", "10 20 0.5 0.1\n11 21 x 0.1", "int_a.txt, line 2: expected 4 numbers"),
        ("nonint_a.txt", "", "nonint_a.txt is empty"),
        ("Scenarios.txt", "7 99 1", "node 7 is on no arc"),
        ("Scenarios.txt", "1 99 0.5\n1 20 0.5", "has 1 rows, for 2 sinks"),
        ("psi_by_sink.txt", "1 1", "line 1: expected 17 numbers"),
    ],
)
def test_a_bad_interdiction_file_is_named(border, name, text, message):
    border.with_name(name).write_text(text)
    with pytest.raises(bp.InputError, match=message):
        interdiction(border)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\n60\n", "\n", "has 7 lines"),
        ("[5, 12, 30]", "[5, 11, 30]", "revenues needs 11 by 5 numbers"),
        ("[14, ", "[free, ", "site costs needs 5 numbers"),
    ],
)
def test_a_bad_server_file_is_named(sites, old, new, message):
    sites.write_text(sites.read_text().replace(old, new))
    with pytest.raises(bp.InputError, match=message):
        servers(sites)


@pytest.mark.parametrize("build", [interdiction, servers])
def test_a_missing_file_is_named(build, tmp_path):
    with pytest.raises(bp.InputError, match=r"int_b\.txt: No such file"):
        build(tmp_path / "int_b.txt")


@pytest.mark.parametrize("method", ["branch-and-cut", "two-phase"])
def test_there_is_a_solution_before_the_first_cut(method, border, sites):
    for problem in (interdiction(border, 2), servers(sites)):
        result = bp.solve(problem, method=method, max_iterations=1)
        assert result.status == "iteration_limit"
        assert result.trace["objective"].notna().all() and result.variables


@needs_data
def test_a_published_server_location_problem_is_proven_without_the_fallback():
    result = bp.solve(servers(DATA / "sslp-hard/sslp1_50_40_50.txt"))
    assert (result.status, result.fallback) == ("optimal", False)
    assert result.objective == pytest.approx(-286.8)


@pytest.mark.parametrize(("price", "links"), [(1000, True), (0.01, False)])
def test_cuts_from_the_links_hold_whatever_an_overflow_costs(tmp_path, price, links):
    load = "[9 2 7; 3 8 4; 6 5 1; 2 7 9]"
    lines = [[3, 4, 2], [5, 4, 6], load, [price] * 3, load, 40, "[1 0; 1 1; 0 1; 1 1]", [0.5, 0.5]]
    (tmp_path / "few.txt").write_text("\n".join(map(str, lines)))
    formulation = Decomposition(servers(tmp_path / "few.txt"), run := Run(bp.Options()))
    formulation.choose_rule(formulation.find_rule(None, CHEAPEST))
    formulation.prepare(heuristics=False, decomposing=True)
    subproblem, point = formulation.subproblem, np.array([0.5, 0.3, 0.4])
    found, plain = (own.separate(point, run.context) for own in (subproblem, subproblem.linear))
    assert found.links == links
    assert (found.cuts.at(point) >= plain.cuts.at(point) - 1e-9).all()
    for plan in map(np.array, product((0.0, 1.0), repeat=3)):
        costs = subproblem.price(plan, run.context, np.inf, np.inf).values
        assert (found.cuts.at(plan) <= costs + 1e-9).all()
