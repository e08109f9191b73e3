"""Mixed-integer rounding of feasibility cuts."""

from itertools import product

import numpy as np
from scipy import sparse

from benders_pyomo.cuts.protocol import FEASIBILITY, Cuts
from benders_pyomo.cuts.reshaping import rounded_up


def test_two_arcs_of_capacity_five_are_needed_for_eight_units():
    cut = rounded_up(Cuts.one(FEASIBILITY, 8.0, np.array([-5.0, -5.0, -5.0, 0.0])))
    assert np.allclose([*cut.constant, *cut.matrix.toarray()[0]], [2, -1, -1, -1, 0])
    assert len(rounded_up(Cuts.one(0, 8.0, np.array([-5.0, -5.0, -5.0])))) == 0


def test_no_plan_that_a_cut_keeps_is_removed():
    rng, plans, changed = np.random.default_rng(0), np.array([*product([0, 1], repeat=7)]), 0
    for _ in range(400):
        slopes = rng.integers(-9, 5, 7) * rng.choice([1, 0.1, 1e6]) * (rng.random(7) < 0.8)
        constant = -slopes @ rng.choice(plans) - rng.choice([0, 0.3]) * np.abs(slopes).max()
        cut = Cuts(np.array([FEASIBILITY]), np.array([constant]), sparse.csr_array(slopes[None]))
        kept = plans[constant + plans @ slopes <= 1e-12 * np.abs(slopes).sum()]
        changed += len(stronger := rounded_up(cut))
        assert (stronger.constant + kept @ stronger.matrix.T <= 0).all()
    assert changed > 100
