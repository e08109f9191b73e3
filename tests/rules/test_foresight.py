"""The rule `foresight`, and the view of the order that it rests on."""

from collections import Counter

import numpy as np
import pytest

import benders_pyomo as bp
from benders_pyomo.depth import exact
from tests.support import assert_solves_to, brute_force, random_instance


@pytest.mark.parametrize("order", ["lexicographic", "random"])
def test_the_first_plan_that_follows_a_cut_is_the_one_taken_next(order):
    instance, taken, foreseen = bp.generate("uniform", 9).replace(keep_open=[4]), [], []

    def watching(face):
        following = face.following(face.low, 5)
        assert list(following) == sorted(following)
        taken.append(face.plan)
        foreseen.extend(list(following.values())[:1])
        return face.low

    bp.solve(instance, method="record", order=order, dual_rule=watching)
    assert len(taken) > 5
    assert np.array_equal(taken[1:], foreseen)


def test_looking_ahead_leaves_the_random_order_uniform():
    instance, seconds = bp.generate("diagonal-pmedian", 4, p=1), Counter()

    def looking(face):
        face.following(face.high, 2)
        seconds[int(face.plan.argmax())] += face.iteration == 1
        return face.low

    for seed in range(120):
        bp.solve(instance, method="record", order="random", dual_rule=looking, seed=seed)
    assert len(seconds) == 4 and min(seconds.values()) > 15


def test_no_order_is_known_in_classical_benders():
    def asking(face):
        assert not face.knows_order and face.following(face.low, 3) is None
        return face.low

    assert bp.solve(bp.generate("uniform", 5), method="classical", dual_rule=asking).iterations


def test_it_needs_fewer_iterations_than_lookahead():
    instances = [bp.generate("uniform", 18, p=6, seed=seed) for seed in range(4)]
    ours, theirs = (
        sum(bp.solve(one, method="record", dual_rule=rule).iterations for one in instances)
        for rule in ("foresight", "lookahead")
    )
    assert ours < theirs


def test_searches_that_keep_pausing_lose_no_plan(monkeypatch):
    search = exact.Tree._search
    monkeypatch.setattr(exact.Tree, "_search", lambda self, a, b, work=0: search(self, a, b, 300))
    for seed in range(40):
        instance = random_instance(seed, max_sites=10)
        assert_solves_to(bp.solve(instance, method="record"), brute_force(instance))
