"""Implied links are derived where they hold, and only there."""

import numpy as np
import pyomo.environ as pyo
import pytest

import benders_pyomo as bp


def sites(row=lambda load, z, extra: load <= 10 * z, lowest=0, domain=pyo.Binary, upper=1):
    """Two sites for two clients. With the links, the LP bound is the optimum, 24."""
    model, pairs = pyo.ConcreteModel(), [(i, j) for i in (0, 1) for j in (0, 1)]
    model.z = pyo.Var((0, 1), domain=domain, bounds=(0, 3))
    model.y, model.extra = pyo.Var(pairs, bounds=(lowest, upper)), pyo.Var((0, 1), bounds=(0, 9))
    model.served = pyo.Constraint((0, 1), rule=lambda m, j: m.y[0, j] + m.y[1, j] == 1)
    model.held = pyo.Constraint(
        (0, 1), rule=lambda m, i: row(m.y[i, 0] + 2 * m.y[i, 1], m.z[i], m.extra[i])
    )
    paid = sum((1 + 2 * (i != j)) * model.y[i, j] for i, j in pairs)
    model.cost = pyo.Objective(expr=20 * sum(model.z.values()) + paid + sum(model.extra.values()))
    return model


def link_count(model, **options):
    counts = []

    def rule(lp, point):
        counts.append(np.count_nonzero(np.diff(lp._blocks.links.indptr)) - 2)

    result = bp.decompose(model, dual_rule=rule, without=["fallback", *options])
    assert result.objective == pytest.approx(bp.decompose(model, method="direct").objective)
    return counts[0]


@pytest.mark.parametrize(
    ("model", "links"),
    [
        ({}, 4),
        ({"upper": None}, 4),  # the clients' rows imply the bound
        ({"row": lambda load, z, extra: 10 * z - load >= 0}, 4),
        ({"row": lambda load, z, extra: load + extra == 10 * z}, 6),
        ({"row": lambda load, z, extra: load <= 2 * z}, 2),  # the row implies the others
        ({"row": lambda load, z, extra: load <= 10 * z + 2}, 0),
        ({"row": lambda load, z, extra: load <= 10 * z + extra}, 0),
        ({"row": lambda load, z, extra: load >= 10 * z}, 0),
        ({"lowest": -1}, 0),
        ({"domain": pyo.Integers}, 0),
    ],
)
def test_the_conditions_of_a_link(model, links):
    assert link_count(sites(**model)) == links


def test_the_links_raise_the_root_bound_and_can_be_left_out():
    def root(*without):
        without = ["fallback", "gomory", "rounding", *without]
        return bp.decompose(sites(), without=without).trace["root_bound"].iloc[-1]

    assert root() == pytest.approx(24)
    assert root("implied-links") < 23.5


def test_a_users_dual_rule_sees_the_rows_as_they_are_written():
    seen = set()

    def rule(face):
        seen.update(face.rows)
        return face.solver_duals

    assert bp.decompose(sites(), method="classical", dual_rule=rule).objective == 24
    assert seen == {"served[0]", "served[1]", "held[0]", "held[1]"}


def test_an_experiment_keeps_them_out_of_classical_and_tabulates_the_work(tmp_path):
    solve = [{"method": "classical", "without": [[], ["implied-links"]]}]
    table = bp.experiment(
        {"instances": [{"build": lambda: bp.ModelProblem(sites())}], "solve": solve}, tmp_path
    )
    assert table["objective"].tolist() == [24, 24]
    assert (table["optimality_cuts"] + table["feasibility_cuts"] == table["cuts"]).all()
    assert (table[["root_bound", "cpu_seconds", "master_seconds", "rule_seconds"]] > 0).all(
        axis=None
    )
