"""Generated instances meet their family's conditions, and read back from their files."""

import numpy as np
import pytest

import benders_pyomo as bp
from benders_pyomo.study.families import FAMILIES, write_ufllib
from tests.support import ROOT


def test_easy_uflp_meets_theorem_1():
    for sites, big_m in ((1, 3), (7, 10), (30, 1000.5)):
        instance = bp.generate("easy-uflp", sites, big_m=big_m, seed=sites)
        assert instance.fixed_costs.min() >= np.ptp(instance.matrix()) * sites


def test_hard_pmedian_meets_theorem_2():
    for n, p, big_m in ((2, 1, 3), (6, 6, 9), (8, 3, 100), (40, 2, 10), (12, 5, 1e6)):
        costs = bp.generate("hard-pmedian", n, p=p, big_m=big_m).matrix()
        others = costs[~np.eye(n, dtype=bool)]
        assert (np.diag(costs) == 1).all()
        assert (n - p + 1) * others.min() - (n - p) * others.max() > 1


@pytest.mark.parametrize("family", FAMILIES)
def test_a_written_instance_reads_back_the_same(family, tmp_path):
    p = None if FAMILIES[family].takes_p is False else 2
    instance = bp.generate(family, 5, p=p, big_m=7.25, seed=4)
    write_ufllib(instance, tmp_path / "instance")
    again = bp.read(tmp_path / "instance")
    assert (again.p, again.sites) == (p, instance.sites)
    assert (again.matrix() == instance.matrix()).all()
    assert (again.fixed_costs == instance.fixed_costs).all()


@pytest.mark.parametrize("family", FAMILIES)
def test_each_family_has_a_sample_that_needs_no_flags(family):
    instance = bp.read(ROOT / "instances" / f"{family}.txt")
    assert bp.solve(instance, method="record").status == "optimal"


@pytest.mark.parametrize(
    ("family", "keywords", "message"),
    [
        ("euclidian", {}, "Did you mean 'euclidean'"),
        ("hard-pmedian", {}, "needs the number of sites to open"),
        ("easy-uflp", {"p": 2}, "takes no p"),
        ("uniform", {"p": 6}, "from 1 to 5"),
        ("diagonal-uflp", {"big_m": 2}, "2 < M"),
        ("uniform", {"seed": -1}, "seed is -1"),
    ],
)
def test_a_broken_condition_is_named(family, keywords, message):
    with pytest.raises(bp.InputError, match=message):
        bp.generate(family, 5, **keywords)
