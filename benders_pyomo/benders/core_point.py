"""A core point for the cut rules: values of the linking variables with a feasible subproblem."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from numbers import Real

import numpy as np
from scipy import sparse

from ..core.arrays import Floats
from ..core.errors import Imprecise, InputError, unknown
from ..cuts.blocks.block import stacked
from ..solvers.program import Program
from .formulation import Formulation
from .run import Run


def core_point(formulation: Formulation) -> tuple[Floats, Floats]:
    """The user's core point or else our own, and each block's cost there."""
    run, subproblem = formulation.run, formulation.subproblem
    for z in _candidates(formulation):
        if np.isfinite(costs := subproblem.separate(z, run.context).values).all():
            break
    else:
        raise Imprecise
    if formulation.relaxation is not None:  # cuts are wanted near the LP's solution
        middle = (z + formulation.relaxation[1]) / 2
        if np.isfinite(values := subproblem.separate(middle, run.context).values).all():
            z, costs = middle, values
    if run.options.core_point is not None:
        z = _given(formulation, run.options.core_point, z)
        if np.isinf(costs := subproblem.separate(z, run.context).values).any():
            raise InputError("the subproblem is infeasible at core_point; choose another one")
    return z, costs


def _candidates(formulation: Formulation) -> Iterator[Floats]:
    """Building more usually keeps the subproblem feasible. If not, its rows must be heeded too."""
    master, size = formulation.master.program, len(formulation.master.linking)
    yield _evenly_high(master, size, formulation.run)
    parts = [(part.program, part.links.copy()) for part in formulation.linear_blocks.parts]
    for _, links in parts:
        links.resize((links.shape[0], master.cost.size))
    yield _evenly_high(stacked(master, parts), size, formulation.run)


def _evenly_high(program: Program, size: int, run: Run) -> Floats:
    """A point of the relaxation that takes its leading columns far up their ranges.

    The column that gets least far counts most. So with ``sum(z) = p``, all z are equal.
    """
    lower, upper = program.lower[:size], program.upper[:size]
    bounded = np.flatnonzero(np.isfinite(upper - lower) & (lower < upper))
    span, cost = (upper - lower)[bounded], np.zeros(program.cost.size + 1)
    cost[bounded], cost[-1] = -1 / span, -1e3 * size
    wider = program.with_fixed_column(0.0)
    wider = replace(wider, cost=cost, upper=np.append(program.upper, 1.0))
    own = sparse.eye_array(cost.size - 1, format="csr")[bounded]
    rows = sparse.hstack([own, sparse.csr_array(-span[:, None])], format="csr")
    lp = run.new_lp(wider.with_rows(rows, lower[bounded], np.full(span.size, np.inf)))
    if lp.solve() != "optimal":
        raise Imprecise
    return np.clip(lp.solution().x[:size], lower, upper)


def _given(formulation: Formulation, given: object, own: Floats) -> Floats:
    """One number for all the variables, or numbers by name. The others keep our own values."""
    instance, units = formulation.instance, formulation.linear_blocks.units
    names = [str(label) for label in formulation.labels]
    values = given if isinstance(given, Mapping) else dict.fromkeys(names, given)
    z, place = own * units, {name: column for column, name in enumerate(names)}
    for name, value in values.items():
        if str(name) not in place:
            raise unknown("site" if instance else "master variable", name, names)
        if not isinstance(value, Real) or not np.isfinite(float(value)):
            raise InputError(f"core_point is {value!r} for {name}; it must be a finite number")
        z[place[str(name)]] = float(value)
    return z / units
