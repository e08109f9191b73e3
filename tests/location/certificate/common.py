"""Instances to certify, enumeration in fractions, and certificates as lists of lines."""

import gzip
import io
import json
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np

import benders_pyomo as bp
from benders_pyomo import checker
from benders_pyomo.core.verdict import statement
from tests.numerics.locations import random_location
from tests.support import all_plans, random_instance

# Written for `triangles(2)`, with all four kinds of step.
STORED = Path(__file__).with_name("certificate-version-1.gz")


def exact(number):
    written = Decimal(repr(float(number))).normalize()
    return Fraction(written) if len(written.as_tuple().digits) <= 15 else Fraction(float(number))


def exact_costs(instance):
    """Each feasible plan's cost as it is minimised, by its open sites."""
    table = instance.allowed_costs.block(np.arange(instance.n_clients), np.arange(instance.n_sites))
    weights, fixed = ([*map(exact, x)] for x in (instance.demand, instance.fixed_costs))
    numbers, costs = {x: exact(x) for x in np.unique(table[table < np.inf])}, {}
    for plan in all_plans(instance):
        sites, paid = tuple(np.flatnonzero(plan).tolist()), table[:, plan].min(axis=1)
        if (paid < np.inf).all():
            service = sum(w * numbers[c] for w, c in zip(weights, paid, strict=True))
            costs[sites] = service + sum(fixed[i] for i in sites)
    return costs


def assert_true(proven, costs):
    """What the checker has accepted agrees with enumeration."""
    assert (
        not costs if proven.bound is None else proven.bound <= min(costs.values(), default=np.inf)
    )
    assert proven.plan is None or costs[tuple(np.flatnonzero(proven.plan))] == proven.cost


def restricted(seed):
    """A small instance of any odd kind, often with counts, decided sites or a limit on costs."""
    instance, rng = random_instance(seed), np.random.default_rng([seed, 1])
    order, changes = rng.permutation(instance.n_sites).tolist(), {}
    if rng.random() < 0.3:
        changes["keep_open"], changes["keep_closed"] = order[:1], order[1 : rng.integers(1, 4)]
    if rng.random() < 0.3:
        counts = sorted(rng.integers(1, instance.n_sites + 1, 2).tolist())
        changes |= {"p": None, "min_sites": counts[0], "max_sites": counts[1]}
    if rng.random() < 0.15 and not instance.maximize:
        finite = instance.costs.matrix[instance.costs.matrix < np.inf]
        changes["max_cost"] = np.quantile(np.append(np.abs(finite), 0), 0.7)
    return instance.replace(**changes)


def wide(seed):
    """Penalties and offsets up to 1e14, and units down to 1e-12."""
    location = random_location(seed)
    costs = [[np.inf if c is None else float(c) for c in row] for row in location.costs]
    demand, fixed = ([*map(float, x)] for x in (location.demand, location.fixed))
    return bp.Instance.from_matrix(costs, demand=demand, fixed_costs=fixed, p=location.p)


def gapped(seed, sites=9):
    """Each client has two or three cheap sites, so that the LP has a gap, and proofs branch."""
    rng = np.random.default_rng(seed)
    cheap = rng.random((3 * sites, sites)).argsort(axis=1) < 2 + seed % 2
    costs = np.where(cheap, rng.integers(0, 4, cheap.shape), rng.choice([30, 30, np.inf]))
    fields = {"p": sites // 2} if seed % 3 else {"fixed_costs": rng.integers(15, 25, sites)}
    return bp.Instance.from_matrix(costs / rng.choice([1, 1, 100]), **fields)


def triangles(seed):
    """Three groups of three sites, each with a gap of its own, and a few clients between them."""
    rng = np.random.default_rng(seed)
    costs = np.full((12, 9), 90)
    for client in range(9):
        costs[client, [client, client - client % 3 + (client + 1) % 3]] = rng.integers(0, 3, 2)
    for client in range(9, 12):
        costs[client] = rng.integers(0, 6, 9)
    fields = {"p": 4 + seed // 2 % 2} if seed % 2 else {"fixed_costs": rng.integers(20, 24, 9)}
    return bp.Instance.from_matrix(costs, **fields)


def lines_of(path):
    return [json.loads(line) for line in gzip.decompress(path.read_bytes()).splitlines()]


def packed(lines):
    """A well-formed file of these lines, so that only their content is left to object to."""
    lines = [lines[0] | {"lines": len(lines) - 1}, *lines[1:]]
    text = "".join(json.dumps(line, separators=(",", ":")) + "\n" for line in lines)
    return gzip.compress(text.encode(), 1)


def checked(instance, lines):
    """The checker alone, which does not ask whom the certificate names."""
    return checker.check(statement(instance), io.BytesIO(packed(lines)))


def certified(instance, path, **options):
    """The result, and the verdict on its certificate, which agree."""
    result = bp.solve(instance, certificate=path, **options)
    verdict = bp.verify(instance, path)
    assert verdict.open_sites == result.open_sites
    assert (verdict.status == "infeasible") == (result.status == "infeasible")
    assert result.notes[-1].endswith(verdict.statement) or "In floating" in result.notes[-1]
    return result, verdict


def assert_certifies(instance, path, **options):
    """The verdict is true, and it is as close as docs/certificates.md says."""
    result, verdict = certified(instance, path, **options)
    costs, sign = exact_costs(instance), -1 if instance.maximize else 1
    assert result.status == ("optimal" if costs else "infeasible")
    if costs:
        plan = tuple(np.flatnonzero(instance.plan(verdict.open_sites)).tolist())
        assert sign * verdict.bound <= min(costs.values())
        assert sign * verdict.objective == costs[plan]
        matrix = instance.matrix()[:, list(plan)]
        terms = np.abs(matrix.min(axis=1)).sum() + np.abs(instance.fixed_costs).sum()
        terms += np.abs(instance.matrix().min(axis=1)).sum()
        assert abs(verdict.objective - verdict.bound) <= 1e-9 * terms
    return verdict
