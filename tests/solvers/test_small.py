"""The kernels for small LPs and MILPs agree with HiGHS, or leave the program to it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import benders_pyomo as bp
from benders_pyomo.cuts.blocks import solver
from benders_pyomo.general import integer
from benders_pyomo.solvers.highs.mip import solve_mip
from benders_pyomo.solvers.program import Program
from benders_pyomo.solvers.small import solve_small_mip
from tests.general.random_recourse import RandomRecourse


def knapsacks(seed):
    """Rows of either sense around a hidden point, some with a slack column that has a price."""
    rng = np.random.default_rng(seed)
    rows, columns, scale = rng.integers(1, 6), rng.integers(2, 11), rng.choice([1, 1, 0.37])
    matrix = rng.integers(-3, 10, (rows, columns)) * (rng.random((rows, columns)) < 0.7)
    lower, upper = -1.0 * (rng.random(columns) < 0.2), rng.integers(0, 4, columns) * 1.0
    level = matrix @ rng.integers(lower, upper + 1) + rng.choice([0, 0, 0.5])
    slack = -np.diag(rng.choice([0, 1, 1, 2], rows, p=[0.4, 0.3, 0.25, 0.05]))
    return Program(
        cost=scale
        * np.append(rng.integers(-9, 5, columns), rng.integers(0, 7, rows)).astype(float),
        offset=1.25,
        matrix=sparse.csr_array(np.hstack([matrix, slack]).astype(float)),
        row_lower=level - rng.choice([0, 3, np.inf], rows),
        row_upper=level + rng.integers(0, 3, rows),
        lower=np.append(lower, np.zeros(rows)),
        upper=np.append(upper, np.full(rows, np.inf)),
        integer=np.append(rng.random(columns) < 0.95, np.zeros(rows, bool)),
    )


def test_a_small_milp_has_the_optimum_of_highs():
    solved = 0
    for seed in range(250):
        if (found := solve_small_mip(program := knapsacks(seed))) is not None:
            solved, known = solved + 1, solve_mip(program)
            assert found.bound <= found.value == pytest.approx(known.bound, abs=1e-4), seed
            assert found.bound == pytest.approx(found.value, abs=1e-7), seed
    assert solved > 180


def test_an_unbounded_integer_is_left_to_highs():
    program = knapsacks(0)
    assert solve_small_mip(replace(program, integer=np.ones(program.cost.size, bool))) is None


def test_integer_blocks_on_the_kernels_agree_with_enumeration(monkeypatch, spy):
    monkeypatch.setattr(solver, "_KERNEL_ENTRIES", 0)
    searched = spy(integer, "solve_small_mip", lambda found, *_: found is not None)
    for seed in range(40):
        model = RandomRecourse(seed)
        result, (status, value) = bp.decompose(*model.pyomo(), without="fallback"), model.answer()
        assert (result.status, result.objective) == (status, pytest.approx(value)), seed
    assert any(searched)
