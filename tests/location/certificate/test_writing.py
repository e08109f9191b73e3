"""A solve writes a certificate that the checker accepts, and says no more than that proves."""

import errno
from fractions import Fraction

import numpy as np
import pytest

import benders_pyomo as bp
from benders_pyomo import checker
from benders_pyomo.benders.run import Run
from benders_pyomo.location.certificate.trees import Spool
from benders_pyomo.location.search import tuning
from benders_pyomo.location.search.root import Root
from tests.location.certificate.common import (
    assert_certifies,
    certified,
    gapped,
    lines_of,
    restricted,
    triangles,
    wide,
)
from tests.location.search.places import scattered
from tests.support import DATA, ROOT, needs_data, published

BLIND = ("local-search", "crossover")
OPTIONS = [{}, {"without": BLIND}, {"threads": 2}, {"without": "regions"}]


def kinds(path):
    return {line["step"] for line in lines_of(path)[2:]}


def hard(size=90):
    """Uniform costs, whose LP gap takes thousands of nodes to close."""
    rng = np.random.default_rng(0)
    costs = rng.integers(1000, 2000, (size, size))
    return bp.Instance.from_matrix(costs, fixed_costs=rng.integers(400, 500, size))


@pytest.mark.parametrize(("make", "seeds"), [(restricted, 150), (wide, 100)])
def test_odd_instances_agree_with_enumeration_in_fractions(make, seeds, path):
    verdicts = [assert_certifies(make(seed), path, **OPTIONS[seed % 4]) for seed in range(seeds)]
    assert {verdict.status for verdict in verdicts} == {"optimal", "bounded", "infeasible"}


def test_trees_and_regions_are_exactly_optimal(path, small_regions):
    seen = set()
    for seed in range(16):
        for make in (gapped, triangles):
            assert assert_certifies(make(seed), path, **OPTIONS[seed % 4]).status != "bounded"
            seen |= kinds(path)
    assert seen == {"bound", "branch", "counts", "regions"}


def test_a_price_far_beyond_the_costs_does_not_spoil_the_sums(path, small_regions):
    assert assert_certifies(wide(2021), path, without=BLIND).objective == pytest.approx(1400)


def test_clusters_and_grids_are_certified_on_regions(path):
    regions = 0
    for seed in range(24):
        result, verdict = certified(scattered(seed), path, **OPTIONS[seed % 3])
        assert result.status == "optimal"
        assert verdict.bound == pytest.approx(result.objective, rel=1e-9)
        regions += "regions" in kinds(path)
    assert regions >= 4


def test_identical_regions_are_proven_once(path):
    ring = np.rint(100 * np.c_[np.cos(np.arange(7) / 1.114), np.sin(np.arange(7) / 1.114)])
    points = np.vstack([ring + 5000 * place for place in range(30)])
    instance = bp.Instance.from_points(points, rounding="floor", fixed_costs=200)
    assert certified(instance, path)[1].status == "optimal"
    [split] = (line for line in lines_of(path)[2:] if line["step"] == "regions")
    assert split["repeats"] == [False] + [True] * 29


def test_lists_that_prove_too_short_grow(path, monkeypatch, spy):
    for name, value in {"full_below": 0, "open_sites_reached": 0, "spare": 2}.items():
        monkeypatch.setitem(vars(tuning.LISTS), name, value)
    grown = spy(Root, "lengthen_for", lambda _, root, plan: "fixing" in root.run.options.without)
    for seed in range(30):
        rng = np.random.default_rng(seed)
        instance = bp.Instance.from_matrix(rng.integers(0, 100, (40, 30)), p=4)
        assert certified(instance, path)[1].status == "optimal"
    assert any(grown)


@pytest.mark.parametrize("method", ["two-phase", "classical", "record", "direct", "radius"])
def test_any_method_can_be_certified(method, path):
    assert assert_certifies(triangles(1), path, method=method).status == "optimal"


def test_decimals_are_taken_as_written(path):
    """As floats, the first plan's 0.1 + 0.2 is more than the second's 0.3."""
    instance = bp.Instance.from_matrix([[0.1, 0.3], [0.2, 0.0]], p=1, keep_open=[0])
    verdict = certified(instance, path)[1]
    assert (verdict.status, verdict.objective) == ("optimal", Fraction(3, 10))
    huge = bp.Instance.from_matrix([[1e10 + 0.01, 1e10 + 0.02], [0.05, 0.03]], p=1)
    assert certified(huge, path)[1].bound == 10**10 + Fraction(5, 100)


def test_other_floats_are_the_numbers_that_they_are(path):
    instance = bp.Instance.from_matrix([[1 / 3, 1.0], [2**0.5, 1.5]], p=1)
    result, verdict = certified(instance, path)
    assert result.status == "optimal" and verdict.status == "bounded"
    assert verdict.objective == Fraction(1 / 3) + Fraction(2**0.5) > verdict.bound
    assert "no plan is better by more than" in repr(verdict)


@pytest.mark.parametrize(("seed", "p", "gap"), [(69, 61, 1e-9), (267, 95, 1e-6), (798, 102, 1e-8)])
def test_a_lattice_of_unrounded_distances_comes_to_an_end(seed, p, gap, path):
    """Its ties leave a gap of a few tolerances, which no branching would close."""
    rng = np.random.default_rng(seed)
    points = rng.integers(0, 30, (rng.integers(150, 400), 2))
    result, verdict = certified(bp.Instance.from_points(points, p=p), path, time_limit=60)
    assert result.status == "optimal" and verdict.bound > (1 - gap) * verdict.objective


def test_costs_with_the_noise_of_a_product_keep_their_step(path):
    integer = gapped(2)
    noisy = bp.Instance.from_matrix(integer.costs.matrix * 0.7, p=integer.p)
    verdict = assert_certifies(noisy, path)
    assert lines_of(path)[1]["half"] == 1
    assert verdict.objective - verdict.bound < 1e-11 * verdict.objective


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({"time_limit": 0}, "time_limit"),
        ({"time_limit": 0.3}, "time_limit"),
        ({"gap": 0.004}, "optimal"),
        ({"method": "record", "dual_rule": "nearest", "max_iterations": 2}, "iteration_limit"),
        ({"method": "direct", "time_limit": 0}, "time_limit"),
        ({"observer": lambda progress: progress.nodes > 0}, "interrupted"),
    ],
)
def test_at_a_limit_the_result_has_the_certified_bound(options, status, path):
    result, verdict = certified(hard(250), path, **options)
    assert (result.status, verdict.status) == (status, "bounded")
    assert result.bound == verdict.bound and result.objective == verdict.objective
    assert "gap" not in options or result.gap <= options["gap"]


@pytest.mark.parametrize("make", [hard, lambda: scattered(1), lambda: scattered(11)])
def test_a_search_that_stops_at_any_check_leaves_a_valid_proof(make, path, monkeypatch):
    instance, calls, bounds, stop = make(), [], set(), None

    def stop_reason(run):
        calls.append(run.phase)
        late = stop is not None and calls.count("certificate") > stop
        return "time_limit" if late and run._stoppable else None

    monkeypatch.setattr(Run, "stop_reason", stop_reason)
    optimum = certified(instance, path)[1].objective
    for stop in np.unique(np.linspace(0, calls.count("certificate"), 12, dtype=int)):  # noqa: B007
        calls.clear()
        result, verdict = certified(instance, path)
        assert verdict.bound <= optimum
        assert result.status == "optimal" or "In floating point the status" in result.notes[-1]
        bounds.add(verdict.bound)
    assert len(bounds) >= 3


def test_a_gap_does_not_loosen_a_proof_of_infeasibility(path):
    costs = np.where(np.eye(4) + np.roll(np.eye(4), 1, 0), 5.0, np.inf)
    assert certified(bp.Instance.from_matrix(costs, p=1), path, gap=0.9)[1].status == "infeasible"


def test_a_tree_too_deep_for_the_checker_stops_short(path, monkeypatch):
    monkeypatch.setattr(checker, "MOST_DEPTH", 7)
    result, verdict = certified(hard(), path)
    assert result.status == "precision_limit" and result.bound == verdict.bound < result.objective
    assert result.warnings == ["The certificate stops short, since the tree is too large to check."]


@pytest.mark.parametrize(
    ("changes", "options", "reason"),
    [
        ({"capacities": 50}, {}, "capacities"),
        ({"budget": 50}, {}, "a budget"),
        ({"objective": "center"}, {}, "the objective 'center'"),
        ({}, {"model": lambda model: None}, "a model function"),
        (None, {}, "a general model"),
    ],
)
def test_a_problem_out_of_reach_is_refused_before_the_solve(changes, options, reason, path):
    model = ROOT / "models" / "network_design.py"
    problem, seen = bp.read(model) if changes is None else gapped(1).replace(**changes), []
    with pytest.raises(bp.InputError, match=f"cannot be written for a problem with {reason}"):
        bp.solve(problem, certificate=path, observer=seen.append, **options)
    assert not seen and not path.exists()


def test_a_path_that_cannot_be_written_is_refused(tmp_path):
    with pytest.raises(bp.InputError, match="it is a folder"):
        bp.solve(gapped(1), certificate=tmp_path)
    with pytest.raises(bp.InputError, match="it must be the path of a file"):
        bp.solve(gapped(1), certificate=True)


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space"), KeyboardInterrupt()])
def test_a_failed_write_keeps_the_result_and_the_older_file(failure, path, monkeypatch):
    def write(spool, out, *_):
        out.write(b"half")
        raise failure

    path.write_bytes(b"older")
    monkeypatch.setattr(Spool, "write", write)
    result = bp.solve(triangles(0), certificate=path)
    assert result.status == "optimal"
    assert result.warnings[0].startswith("The certificate is not saved: ")
    assert list(path.parent.iterdir()) == [path] and path.read_bytes() == b"older"


def test_the_same_seed_gives_the_same_file(path):
    files = set()
    for _ in range(2):
        bp.solve(hard(), certificate=path, threads=2)
        files.add(path.read_bytes())
    assert len(files) == 1


@needs_data
@pytest.mark.parametrize(
    ("file", "p"),
    [
        ("orlib-pmed/pmed16.txt", None),
        ("orlib-uncap/capc.txt", None),
        ("kratica-m/MO1", None),
        ("tsplib/rl1304.tsp", 100),
        ("tsplib/fl1400.tsp", 400),
    ],
)
def test_published_optima_are_verified(file, p, path):
    rows = [row for row in published(file) if row["problem"] != "cflp"]
    [row] = (row for row in rows if p is None or row["p"] == str(p))
    instance = bp.read(DATA / file, **({"p": p, "rounding": "floor"} if p else {}))
    verdict = certified(instance, path)[1]
    assert verdict.status == "optimal"
    assert float(verdict.bound) == pytest.approx(float(row["value"]), abs=0.002)
