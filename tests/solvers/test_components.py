"""Pyomo's components that restrict nothing are accepted, and those that do are not lost."""

import pyomo.environ as pyo
import pytest
from pyomo.dae import ContinuousSet, DerivativeVar, Integral
from pyomo.gdp import Disjunction
from pyomo.network import Arc, Port

import benders_pyomo as bp


def port(m):
    m.outlet = Port(initialize={"n": m.n})


def arc(m):
    m.w = pyo.Var(bounds=(2, 9))
    m.outlet, m.inlet = Port(initialize={"n": m.n}), Port(initialize={"n": m.w})
    m.pipe = Arc(source=m.outlet, destination=m.inlet)


def dae(m):
    m.t = ContinuousSet(bounds=(0, 1))
    m.level = pyo.Var(m.t)
    m.rate = DerivativeVar(m.level)
    m.fill = pyo.Constraint(m.t, rule=lambda m, t: m.rate[t] == m.n)


def integral(m):
    dae(m)
    m.total = Integral(m.t, wrt=m.t, rule=lambda m, t: m.rate[t])
    m.enough = pyo.Constraint(expr=m.total >= 1.5)


def either(m):
    m.either = Disjunction(expr=[[m.n == 2], [m.n == 3]])


def piecewise(m):
    m.w = pyo.Var(bounds=(4, 9))
    points = {"pw_pts": [1, 2, 3], "f_rule": [0, 5, 6]}
    m.curve = pyo.Piecewise(m.w, m.n, **points, pw_constr_type="EQ", pw_repn="INC")


def unused(m):
    m.none = pyo.LogicalConstraintList()
    m.no_choices = Disjunction([])


def model(add, transformation=None):
    m = pyo.ConcreteModel()
    m.n = pyo.Var(domain=pyo.Integers, bounds=(1, 3))
    m.cost = pyo.Objective(expr=m.n)
    add(m)
    if transformation:
        pyo.TransformationFactory(transformation).apply_to(m)
    return m


@pytest.mark.parametrize(
    ("add", "transformation", "optimum"),
    [
        (port, None, 1),
        (unused, None, 1),
        (piecewise, None, 2),
        (arc, "network.expand_arcs", 2),
        (dae, "dae.finite_difference", 1),
        (dae, "dae.collocation", 1),
        (integral, "dae.finite_difference", 2),
        (either, "gdp.bigm", 2),
    ],
)
def test_a_model_that_is_linear_already_is_solved(add, transformation, optimum):
    assert bp.decompose(model(add, transformation)).objective == optimum


@pytest.mark.parametrize(
    ("add", "message"),
    [(arc, "pipe .*expand_arcs"), (dae, "t .*not discretised"), (either, "transform the model")],
)
def test_a_model_that_still_needs_a_transformation_is_refused(add, message):
    with pytest.raises(bp.InputError, match=message):
        bp.decompose(model(add))


def test_a_model_function_may_add_a_port():
    def extend(m):
        m.outlet = Port(initialize={"z": m.z})

    instance = bp.generate("uniform", 5, p=2)
    assert bp.solve(instance, model=extend).objective == bp.solve(instance).objective
