"""Cut rules keep every optimum, under every method and on every kind of problem."""

from itertools import product

import numpy as np
import pytest

import benders_pyomo as bp
from benders_pyomo.rules.registry import CUT_RULES
from tests.capacitated import test_capacitated as split
from tests.capacitated import test_single_source as single
from tests.covering import questions
from tests.general.random_milp import RandomMilp
from tests.numerics import suite
from tests.support import assert_solves_to, brute_force, random_instance

METHODS = ("branch-and-cut", "two-phase", "classical", "record")
SETTINGS = [{"method": method, "dual_rule": rule} for rule, method in product(CUT_RULES, METHODS)]
SEEDS = range(len(SETTINGS))


def setting(seed):
    return SETTINGS[seed % len(SETTINGS)]


def test_general_models():
    without_record = [one for one in SETTINGS if one["method"] != "record"]
    for seed in range(3 * len(SEEDS)):
        milp, options = RandomMilp(seed), without_record[seed % len(without_record)]
        status, optimum = milp.answer()
        result = bp.decompose(*milp.pyomo(), without="fallback", **options)
        assert result.status == status, seed
        assert optimum is None or result.objective == pytest.approx(optimum, abs=1e-6), seed


def test_uncapacitated_location():
    for seed in range(2 * len(SEEDS)):
        instance = random_instance(seed, max_sites=6, max_clients=5)
        assert_solves_to(bp.solve(instance, **setting(seed)), brute_force(instance))


@pytest.mark.parametrize("kind", [split, single])
def test_capacitated_location(kind):
    for seed in SEEDS:
        instance = kind.with_capacities(seed)
        result, optimum = bp.solve(instance, **setting(seed)), kind.enumerated(instance)
        feasible = optimum not in (None, np.inf)
        assert result.status == ("optimal" if feasible else "infeasible"), seed
        sign = -1 if instance.maximize and kind is split else 1
        assert not feasible or result.objective == pytest.approx(sign * optimum), seed


@pytest.mark.parametrize("kind", questions.KINDS)
def test_covering(kind):
    for seed in SEEDS:
        instance = questions.question(seed, kind, max_sites=6, max_clients=6)
        result, optimum = bp.solve(instance, **setting(seed)), questions.optimum(instance)
        assert result.status == ("infeasible" if optimum is None else "optimal"), seed
        assert optimum is None or np.isclose(result.objective, optimum, atol=0), seed


def test_badly_scaled_problems():
    for seed in SEEDS:
        case = suite.wide_case(seed)
        if setting(seed)["method"] in case.methods:
            assert suite.judge(case.solve(**setting(seed)), case) == suite.SOLVED, seed


def test_too_many_pairs_are_refused():
    instance = bp.Instance.from_points(np.random.default_rng(0).random((2500, 2)), p=3)
    with pytest.raises(bp.InputError, match="a cut rule needs an LP with a variable for each"):
        bp.solve(instance, dual_rule="closest")
