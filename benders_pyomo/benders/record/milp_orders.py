"""The orders that ask a MILP solver for a plan of the Pyomo master.

A solver cannot enforce a strict inequality. It gets each row slightly loosened, so that no plan is
lost. If it returns a plan that violates the true row, a no-good cut excludes that plan.
"""

from typing import Any

import numpy as np
from pyomo.core import ConstraintList, Var

from ...core.arrays import Bools, Floats
from ...depth.cut import Cut
from ...depth.exact import Tree
from ...depth.space import Rows
from ...solvers.highs.mip import MipSolution
from ...solvers.master import linear_sum, new_block, replace_objective
from ...solvers.milp.solver import ModelSolver, Request, Solver
from ...solvers.numerics.scaling import WIDEST_ROW
from ..auxiliary import stop_for
from ..binary import BinaryMaster
from ..run import Run
from .orders import Order

_ROW_SIZE = 2.0**10
_STEP = 2.0**-4  # rows are rounded outwards to this, so that no sum ties within a tolerance
_LOOSENESS = 2.0**-12
_WIDEST = 2.0**26


class AnyPlan(Order):
    """Whichever plan the solver finds first: the master has no objective."""

    def __init__(self, master: BinaryMaster, run: Run) -> None:
        self.space, self.run, self.rows = master.space, run, master.space.rows
        pyomo, solver = master.formulation.master, Solver.of(run.options)
        self.trusted = pyomo.spread.excess <= 1 and solver.tells_apart(pyomo.program)
        self.z = [pyomo.linking[site] for site in self.space.free]
        with run.building():
            self.block = new_block(pyomo.model)
            self.block.theta = Var(bounds=(-_WIDEST, None))
            self.block.cuts = ConstraintList()
            replace_objective(pyomo.model, self.block, 1 * self.block.theta)
            self.solver = ModelSolver.of(pyomo.model, pyomo.linking, solver, run.check)

    def add(self, rows: Rows) -> None:
        self.rows, sizes = self.rows.join(rows), np.abs(rows.matrix)
        least = np.where(sizes > 0, sizes, np.inf).min(axis=1, initial=np.inf)
        self.trusted &= bool((sizes.max(axis=1, initial=0) <= WIDEST_ROW * least).all())
        self._pass_on(rows)

    def next(self) -> Bools | None:
        space = self.space
        while (found := self._solve()).x is not None:
            chosen = found.x[space.free] > 0.5
            if self.rows.keep(chosen) and space.fewest <= chosen.sum() <= space.most:
                return chosen
            if not self.trusted:
                break
            self._pass_on(Cut.no_good(chosen).rows)
        return None if self.trusted else self._first_survivor()

    def _first_survivor(self) -> Bools | None:
        """Find a plan by exact search, since the solver may miss one on badly scaled rows."""
        tree = Tree(self.space)
        tree.add(Rows(*(part[self.space.rows.size :] for part in self.rows)))
        return tree.next(self.run.check)

    def _solve(self) -> MipSolution:
        run = self.run
        run.check()
        request = Request(seconds=run.seconds_left, should_stop=lambda *_: bool(run.stop_reason()))
        found = self.solver.solve(request)
        run.nodes += found.nodes
        self.trusted &= found.faithful
        stop_for(found, run)
        return found

    def _pass_on(self, rows: Rows) -> None:
        for coefficients, limit in zip(*rows, strict=True):
            if (largest := np.abs(coefficients).max(initial=0)) == 0 and limit < 0:
                self._require(self.block.theta, -2 * _WIDEST)  # which leaves no plan
            elif np.maximum(coefficients, 0).sum() > limit:
                unit = 2.0 ** np.floor(np.log2(largest / _ROW_SIZE))
                least = np.minimum(coefficients, 0).sum() - largest
                steps = np.floor(np.append(coefficients, max(limit, least)) / unit / _STEP)
                self._require(self._sum(_STEP * steps[:-1]), _STEP * (steps[-1] + 0.5))

    def _sum(self, coefficients: Floats) -> Any:
        return linear_sum(coefficients, self.z)

    def _require(self, body: Any, limit: float) -> None:
        with self.run.building():
            self.solver.add([self.block.cuts.add(body <= float(limit))])


class BestBound(AnyPlan):
    """The plan whose highest cut is lowest, as in classical Benders. That is a lower bound, too.

    A plan's bound is ``origin + unit * theta``, with both set by the first cut.
    """

    origin = unit = largest = 0.0

    def bound(self, row: Rows, level: float) -> None:
        coefficients, limit = row.matrix[0], row.limits[0]
        if limit % 1 == 0.5 and not (coefficients % 1).any():  # the limit was moved to a half
            level = min(level, np.floor(level) + 0.5)
        constant = level - limit
        largest = np.abs(coefficients).max(initial=0)
        if not self.unit and largest:
            self.origin, self.unit = level, 2.0 ** np.floor(np.log2(largest / _ROW_SIZE))
        if max(largest, abs(constant - self.origin)) < _WIDEST * self.unit:
            self.largest = max(self.largest, largest)
            body = self._sum(coefficients / self.unit) - self.block.theta
            self._require(body, (self.origin - constant) / self.unit + _LOOSENESS)

    def _solve(self) -> MipSolution:
        found = super()._solve()
        if self.trusted and found.status == "optimal" and found.bound > -_WIDEST / 2:
            self.run.raise_bound(self.origin + self.unit * found.bound - 1e-6 * self.largest)
        return found
