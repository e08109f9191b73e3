"""Branch-and-cut for any formulation: a stabilised root, then the LP tree."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ...formulations.formulation import Formulation
from ...highs.lp import Lp
from ...highs.program import Program
from ...problem.arrays import Floats
from ...run.state import Run
from ...subproblems.protocol import FEASIBILITY, Cuts
from ..step import benders_step
from .cutting import Cutting
from .lp_search import search_lp
from .relaxation import Relaxation

_LARGEST_COEFFICIENT = 1e5  # the largest cost or slope, in the LP's units


def search_general(formulation: Formulation, run: Run, history: list[Cuts] | None) -> None:
    """Search to the end, and collect the cuts in `history` if it is a list."""
    program, linking = whole_bounds(formulation.master.program), len(formulation.master.linking)
    subproblem = formulation.subproblem
    centre = _inner_point(program, run)
    if centre is None:
        return
    first = benders_step(program, subproblem, linking, centre, run, offer=False)
    run.log("lp", **first.columns)
    priced = first.cuts.matrix[first.cuts.block != FEASIBILITY]
    largest = max(np.abs(program.cost).max(initial=0), np.abs(priced.data).max(initial=0))
    floors = subproblem.floors
    base = Cuts(np.arange(floors.size), floors, sparse.csr_array((floors.size, linking)))
    relaxation = Relaxation(program, base, largest / _LARGEST_COEFFICIENT or 1.0, run)
    relaxation.history = history
    relaxation.add(first.cuts)
    stabilise = formulation.stabilise and "stabilisation" not in run.options.without
    search_lp(Cutting(relaxation, subproblem, formulation.admits), centre if stabilise else None)


def whole_bounds(program: Program) -> Program:
    """The program with its integer columns' bounds rounded inwards."""
    return replace(
        program,
        lower=np.where(program.integer, np.ceil(program.lower - 1e-9), program.lower),
        upper=np.where(program.integer, np.floor(program.upper + 1e-9), program.upper),
    )


def _inner_point(program: Program, run: Run) -> Floats | None:
    """A point of the master's relaxation with every bounded column high, or None if it is empty.

    Opening or building more usually leaves the subproblem feasible, which makes this a safe centre.
    """
    if (program.lower > program.upper).any():
        return None
    span = program.upper - program.lower
    lp = Lp(
        replace(program, cost=-1 / np.maximum(span, 1.0)), run.check, threads=run.options.threads
    )
    if lp.solve() == "infeasible":
        return None
    corner = np.clip(lp.solution().x, program.lower, program.upper)
    return corner if run.best is None else (corner + run.best) / 2
