"""Network design and hub location on the public files: optima, root bounds and counts of cuts."""

import csv

import pyomo.environ as pyo
import pytest

import benders_pyomo as bp
from benders_pyomo.core.usercode import load_function
from tests.support import DATA, ROOT, needs_data

pytestmark = needs_data
canad = load_function(f"{ROOT}/models/canad_network_design.py:build")
hub = load_function(f"{ROOT}/models/hub_median.py:build")


def optimum(file, parameter=None):
    with open(DATA / "optima-general.csv", newline="") as table:
        rows = [row for row in csv.DictReader(table) if row["file"] == file]
    value = next(row["value"] for row in rows if parameter in (None, row["parameter"]))
    return pytest.approx(float(value), rel=1e-7)


@pytest.mark.parametrize(
    ("file", "given", "parameter"),
    [
        ("hub-ap/10.3", {"p": 2}, "p=2"),
        ("hub-ap/20.3", {"p": 4}, "p=4"),
        ("hub-cab/CAB25.txt", {"p": 3, "transfer": 0.2}, "p=3;transfer=0.2"),
    ],
)
def test_hub_optima(file, given, parameter):
    result = bp.decompose(hub(DATA / file, **given), without="fallback")
    assert result.status == "optimal" and result.objective == optimum(file, parameter)


@pytest.mark.parametrize("name", ["r07.3"])
@pytest.mark.parametrize("rule", [None, "closest"])
def test_the_root_reaches_the_lp_bound_with_links(name, rule):
    model = canad(DATA / f"canad/{name}.dow")
    result = bp.decompose(model, dual_rule=rule, without=["fallback", "gomory", "rounding"])
    assert result.status == "optimal" and result.objective == optimum(f"canad/{name}.dow")
    model.built.domain = pyo.UnitInterval
    model.links = pyo.Constraint(
        model.flow.index_set(), rule=lambda m, a, k: m.flow[a, k] <= m.flow[a, k].ub * m.built[a]
    )
    bound = bp.decompose(model, method="direct").objective
    assert result.trace["root_bound"].iloc[-1] == pytest.approx(bound, rel=1e-4)


def test_links_and_survivors_each_save_cuts():
    file, cuts = "seo-network/10_50_5_2_0.1_5.lp", []
    for rule, without in (("closest", "implied-links"), ("closest", ()), ("survivors", ())):
        result = bp.solve(bp.read(DATA / file), method="classical", dual_rule=rule, without=without)
        assert result.objective == optimum(file)
        cuts.append(result.cuts)
    assert cuts[0] > cuts[1] > cuts[2]
