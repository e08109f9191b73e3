"""The assignment subproblem by HiGHS agrees with the closed form, and all its cuts are valid."""

import numpy as np
import pytest

from benders_pyomo.cuts.protocol import FEASIBILITY, Context
from benders_pyomo.location.assignment import Assignment, AssignmentLp, Columns, closed_form
from benders_pyomo.rules.registry import find_rule
from tests.cases import badly_scaled
from tests.support import all_plans, random_instance


def case(seed):
    """An instance, and a plan that is whole, fractional, or in thirds so that totals tie at 1."""
    rng = np.random.default_rng(seed)
    instance = badly_scaled(seed, max_sites=6) if seed % 4 == 0 else random_instance(seed, 6)
    size = instance.n_sites
    plans = rng.integers(0, 2, size), rng.random(size), rng.integers(0, 4, size) / 3
    return instance, plans[seed % 3].astype(float), rng


def test_highs_finds_the_closed_form_box_and_its_duals_lie_in_it():
    for seed in range(200):
        instance, plan, rng = case(seed)
        short = rng.integers(0, instance.n_sites + 1, instance.n_clients)
        lists = instance.neighbours(short if seed % 2 else None)
        expected, found = closed_form(lists, plan), AssignmentLp()(lists, plan)
        assert (found.low == expected.low).all() and (found.high == expected.high).all(), seed
        size = np.abs(lists.cost).max(initial=0)
        assert found.paid == pytest.approx(expected.paid, rel=1e-12, abs=1e-12 * size), seed
        columns = Columns.at(lists, plan)
        unclipped = columns.cost_at(AssignmentLp().solve(columns).row_dual)
        assert ((expected.low <= unclipped) & (unclipped <= expected.high)).all(), seed


@pytest.mark.parametrize("find_box", [closed_form, AssignmentLp()], ids=["closed-form", "highs"])
def test_each_cut_is_tight_and_removes_no_plan_that_it_must_keep(find_box):
    rules = ["nearest", "second-nearest", "midpoint", "random", "pareto"]
    rules += [] if find_box is closed_form else ["solver", "solver"]
    for seed in range(105):
        instance, point, rng = case(seed)
        matrix, rule = instance.matrix(), find_rule(rules[seed % len(rules)])
        noise = 1e-13 * np.abs(matrix[np.isfinite(matrix)]).max(initial=0)
        found = Assignment(instance, rule, find_box).separate(point, Context(rng))
        cuts, served = found.cuts, found.cuts.block != FEASIBILITY
        assert cuts.at(point)[served] == pytest.approx(found.values[cuts.block[served]], abs=noise)
        assert (cuts.at(point)[~served] > 0).all(), seed
        for plan in all_plans(instance):
            paid = matrix[:, plan].min(axis=1)
            if np.isfinite(paid).all():
                assert (cuts.at(1.0 * plan) <= np.append(paid + noise, 0)[cuts.block]).all(), seed
