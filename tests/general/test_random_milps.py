"""Decomposition gives the status and the optimum of the undecomposed solve."""

from collections import Counter

import pyomo.environ as pyo
import pytest

import benders_pyomo as bp
from tests.general.random_milp import MASTER_KINDS, RandomMilp

SEEDS = range(300)
SETTINGS = [
    {"method": method, "dual_rule": rule}
    for method in ("branch-and-cut", "two-phase", "classical")
    for rule in ("solver", "pareto", "interior")
]
SETTINGS.append({"method": "classical", "cuts": "single"})


@pytest.mark.parametrize("part", range(10))
def test_status_and_objective_equal_those_of_the_direct_solve(part):
    for seed in SEEDS[part::10]:
        milp = RandomMilp(seed)
        (status, optimum), (model, master_vars) = milp.answer(), milp.pyomo()
        result = bp.decompose(
            model, master_vars, without="fallback", **SETTINGS[seed % len(SETTINGS)]
        )
        assert result.status == status, seed
        if optimum is None:
            assert result.objective is None and result.variables == {}, seed
            continue
        assert result.objective == pytest.approx(optimum, rel=1e-6, abs=1e-6), seed
        assert pyo.value(model.objective) == pytest.approx(result.objective, abs=1e-7), seed
        assert all(row.slack() > -1e-6 for row in model.rows.values()), seed


def test_the_direct_method_agrees_too():
    for milp in map(RandomMilp, SEEDS[:40]):
        result = bp.decompose(*milp.pyomo(), method="direct")
        status, optimum = milp.answer()
        assert result.status == status
        assert optimum is None or result.objective == pytest.approx(optimum, rel=1e-6, abs=1e-6)


def test_the_seeds_cover_every_case():
    seen = Counter()
    for milp in map(RandomMilp, SEEDS[:120]):
        seen.update({*milp.kinds, *milp.senses, int(milp.sign), milp.answer()[0]})
    cases = [*MASTER_KINDS, "<=", ">=", "==", "range", 1, -1, "optimal", "infeasible", "unbounded"]
    assert min(seen[case] for case in cases) >= 5
