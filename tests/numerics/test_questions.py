"""Each option of a planning question, and each pair of them, against enumeration."""

from itertools import combinations

import pytest

import benders_pyomo as bp
from benders_pyomo.core.options import METHODS
from tests.numerics.questions import OPTIONS, REFUSED, check, drawn, exclude_each_other, solved

PAIRS = [pair for pair in combinations(OPTIONS, 2) if not exclude_each_other(pair)]


@pytest.mark.parametrize("name", OPTIONS)
def test_each_option(name):
    assert "optimal" in {check([name], seed).status for seed in range(3)}


@pytest.mark.parametrize("pair", PAIRS, ids="+".join)
def test_each_pair_is_solved_or_refused(pair):
    if frozenset(pair) in REFUSED:
        with pytest.raises(bp.InputError):
            solved(*drawn(pair, 0))
    else:
        assert any(check(pair, seed).status == "optimal" for seed in range(12))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("names", [("move", "best", "rate"), ("add", "best", "coverage")], ids=str)
def test_every_method_takes_a_question(names, method):
    assert check(names, 0, method=method).status == "optimal"
