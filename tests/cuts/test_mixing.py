"""A mixing inequality holds at every plan, and is higher at its point than any cut it mixes."""

from itertools import product

import numpy as np
import pytest
from scipy import sparse

from benders_pyomo.cuts.mixing import Mixing
from benders_pyomo.cuts.protocol import Cuts

PLANS = np.array(list(product((0.0, 1.0), repeat=6)))


def highest(cuts, lower_bounds, point):
    heights = lower_bounds.copy()
    np.maximum.at(heights, cuts.block, cuts.at(point))
    return heights


@pytest.mark.parametrize("seed", range(40))
def test_it_is_valid_and_higher_than_the_pool(seed):
    rng = np.random.default_rng(seed)
    count, scale = rng.integers(1, 20), rng.choice([1, 0.1, 1e6])
    slopes = scale * rng.integers(-9, 4, (count, 6)) * (rng.random((count, 6)) < 0.4)
    constants, lower_bounds = scale * rng.integers(-2, 12, count), scale * rng.integers(-3, 3, 3)
    cuts = Cuts(rng.integers(0, 3, count), constants, sparse.csr_array(slopes))
    mixing, point = Mixing(lower_bounds, 6), rng.choice([0, 0.2, 0.5, 1], 6)
    mixing.add(cuts)
    mixed = mixing.separate(point)
    for plan in PLANS:
        assert (mixed.excess(plan, highest(cuts, lower_bounds, plan)) <= 0).all()
    assert (mixed.excess(point, highest(cuts, lower_bounds, point)) > 0).all()


def test_two_paths_give_their_step_inequality():
    mixing = Mixing(np.zeros(1), 2)
    mixing.add(Cuts(np.zeros(2, int), np.array([10.0, 8.0]), sparse.csr_array(-np.diag([10.0, 8]))))
    mixed = mixing.separate(np.array([0.5, 0.25]))
    assert [*mixed.constant, *mixed.matrix.toarray()[0]] == pytest.approx([10, -2, -8])
