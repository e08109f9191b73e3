"""Results of every kind, built without a solver, for the tests of files, plots and reports."""

import dataclasses

import numpy as np
import pandas as pd

import benders_pyomo as bp

HOSTILE = ["<script>alert(1)</script>", "=1+1", "$x^$", '_"a" & {{ b }}', "Zürich 東京", "a\x00\nb"]


def result_of(instance, open_sites, **fields):
    """The result that opens these sites and sends each client to its nearest."""
    plan, sign = instance.plan(open_sites), -1 if instance.maximize else 1
    site, cost = instance.allowed_costs.nearest(np.flatnonzero(plan))
    rows = {"client": list(instance.clients), "site": [instance.sites[i] for i in site]}
    rows |= {"cost": sign * cost, "demand": instance.demand, "share": 1.0}
    value = sign * instance.cost(plan)
    best, bound = value + sign * abs(value) * np.array([[0.5, 0.1, 0], [-0.6, -0.2, 0]])
    trace = {
        "iteration": [1, 2, 3],
        "phase": "master",
        "objective": best,
        "seconds": [0.1, 0.2, 0.4],
    }
    trace |= dict(zip(("lower_bound", "upper_bound"), (bound, best)[::sign], strict=True))
    defaults = {"status": "optimal", "objective": value, "bound": value, "method": "classical"}
    defaults |= {"iterations": 3, "cuts": 3, "seconds": 0.5, "notes": instance.notes}
    return bp.Result(
        open_sites=list(instance.labels(plan)),
        assignment=pd.DataFrame(rows),
        maximize=instance.maximize,
        instance=instance,
        **{"trace": pd.DataFrame(trace), **defaults, **fields},
    )


def towns(**fields):
    """Four clients and three sites, with latitudes and longitudes, and two sites open."""
    costs = pd.DataFrame(
        [[1, 5, 9], [2, 4, 8], [7, 6, 3], [9, 9, 10.5]], index=list("abcd"), columns=["N", "M", "S"]
    )
    defaults = {"p": 2, "demand": [10, 30, 20, 0], "geographic": True, "notes": ("4 by 3",)}
    defaults["client_points"] = np.array([[51, -1], [50.9, -1.2], [50.5, -1.1], [50.6, -0.8]])
    defaults["site_points"] = np.array([[50.95, -1.05], [50.8, -1], [50.55, -1]])
    return bp.Instance.from_matrix(costs, **(defaults | fields))


def labelled(labels):
    points = pd.DataFrame(np.random.default_rng(0).uniform(0, 1, (len(labels), 2)))
    instance = bp.Instance.from_points(
        points, metric="great-circle", clients=labels, p=len(labels) - 1, name=str(labels[0])
    )
    return result_of(instance.replace(notes=(str(labels[0]),), keep_open=labels[:1]), labels[:-1])


def scattered(clients, open_sites):
    points = np.random.default_rng(0).normal(0, 1000, (clients, 2))
    return result_of(bp.Instance.from_points(points, p=open_sites), range(open_sites))


def split():
    """Client b is shared between N and S, because N is full."""
    result = result_of(towns(capacities=[25, 50, 50], fixed_costs=[5, 6, 7]), ["N", "S"])
    rows = [("a", "N", 1, 10, 1), ("b", "N", 2, 30, 0.5), ("b", "S", 8, 30, 0.5)]
    rows += [("c", "S", 3, 20, 1), ("d", "N", 9.0, 0.0, 1)]
    assignment = pd.DataFrame(rows, columns=result.assignment.columns)
    return dataclasses.replace(result, assignment=assignment, objective=232.0, bound=232.0)


def without_plan(status, instance=None, **fields):
    return bp.Result(
        status=status, instance=instance, **{"objective": None, "bound": None} | fields
    )


KINDS = {
    "optimal": lambda: result_of(towns(), ["N", "S"]),
    "time limit": lambda: result_of(towns(), ["N", "S"], status="time_limit", bound=117.0),
    "no bound": lambda: result_of(towns(), ["N", "S"], status="interrupted", bound=None),
    "no plan": lambda: without_plan("iteration_limit", towns(), bound=100.0),
    "infeasible": lambda: without_plan("infeasible", towns(max_cost=4), message="d is too far"),
    "unbounded": lambda: without_plan("unbounded"),
    "profits": lambda: result_of(
        bp.Instance.from_matrix([[9, 1], [2, 7], [4, 3]], fixed_costs=[1, 2], maximize=True), [0, 1]
    ),
    "split": split,
    "general": lambda: bp.Result(
        status="optimal", objective=-2.5, bound=-2.5, variables={"x[<b>]": 1.5, "=y": 0.0}
    ),
    "sites only": lambda: result_of(towns(client_points=None), ["N", "S"]),
    "clients only": lambda: result_of(towns(site_points=None), ["N", "S"]),
    "no demand": lambda: result_of(towns(demand=0), ["N", "S"]),
    "one point": lambda: result_of(bp.Instance.from_points([[3.0]], p=1), [0]),
    "hostile": lambda: labelled(HOSTILE),
}
