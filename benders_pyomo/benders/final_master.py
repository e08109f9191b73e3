"""A run's master with its cuts in the user's terms: as arrays, as a Pyomo model, and as a table."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import sparse

from ..core.arrays import Floats
from ..core.lazy import pd
from ..cuts.protocol import FEASIBILITY, Cuts
from ..cuts.reshaping import Groups, with_cuts
from ..solvers.program import Program
from .run import Run

if TYPE_CHECKING:
    from ..solvers.master import Compiled


_TOLERANCE = 1e-9


class UsersMaster(NamedTuple):
    """A master in the user's units and names.

    Attributes:
        units: The size of each column of the search's master, in those units.
        labels: The user's name for each linking variable, and perhaps for further columns.
        tilt: The search leaves ``tilt[k] @ z`` out of block k's cost, and adds it to the master's.
    """

    model: "Compiled"
    units: Floats | float
    labels: Sequence[Hashable]
    tilt: sparse.csr_array | None = None


class FinalMaster:
    """It holds arrays and names alone, so a result keeps no solver and no model alive.

    Attributes:
        point: The best solution, once the run has set it.
    """

    def __init__(self, run: Run, master: UsersMaster, lower_bounds: Floats) -> None:
        """The cuts are those that the run's pool keeps. `lower_bounds` are the thetas'."""
        from ..solvers.named_model import places_of  # which imports Pyomo

        written, units, self.labels, self.tilt = master
        self.master, self.lower_bounds, self.maximize = written.program, lower_bounds, run.sign < 0
        self.columns, self.rows = places_of(written.variables), places_of(written.constraints)
        self.units = np.broadcast_to(units, self.master.cost.size)
        self.trace = run.rows
        self.batches = [] if run.pool.kept is None else run.pool.kept
        self.point: Floats | None = None

    def cuts(self) -> tuple[Cuts, Cuts]:
        """The lower bound of each theta as a cut, and the run's cuts."""
        size, count = self.master.cost.size, self.lower_bounds.size
        bounds = Cuts.of_lower_bounds(self.lower_bounds, size)
        cuts = Cuts.join(*(cuts for _, cuts in self.batches)) if self.batches else Cuts.none(size)
        cuts.matrix.resize((len(cuts), size))
        if self.tilt is not None and self.tilt.nnz:
            blocks = np.arange(self.tilt.shape[0])
            tilt = Groups(blocks.size, count).cuts(Cuts(blocks, 0.0 * blocks, self.tilt)).matrix
            bounds = replace(bounds, matrix=tilt)
            padded = sparse.vstack([tilt, sparse.csr_array((1, size))], format="csr")
            cuts = replace(cuts, matrix=cuts.matrix + padded[cuts.block])
        per_unit = sparse.diags_array(1 / self.units)
        bounds, cuts = (replace(part, matrix=part.matrix @ per_unit) for part in (bounds, cuts))
        return bounds, cuts

    def program(self) -> tuple[Program, list[int]]:
        """The master with its thetas and cuts, and the thetas whose lower bounds are rows.

        Those rows are between the master's own and the cuts.
        """
        bounds, cuts = self.cuts()
        sloped = (np.diff(bounds.matrix.indptr) > 0) & np.isfinite(bounds.constant)
        lower = np.where(sloped, -np.inf, bounds.constant)
        rows = Cuts.join(bounds.select(sloped), cuts)
        return with_cuts(self.master, rows, lower), np.flatnonzero(sloped).tolist()

    def model(self) -> Any:
        """Each theta has the least value that the cuts allow at the best solution.

        A feasibility cut that removes that solution holds only for better ones, and is inactive.
        """
        from ..solvers.named_model import free_name, named_model

        program, sloped = self.program()
        theta, bound, cut = (
            free_name(name, self.columns + self.rows) for name in ("theta", "theta_bound", "cut")
        )
        count = program.row_lower.size - len(self.rows) - len(sloped)
        columns = self.columns + [((theta, k),) for k in range(self.lower_bounds.size)]
        rows = self.rows + [((bound, k),) for k in sloped] + [((cut, k),) for k in range(count)]
        model, variables = named_model(program, columns, rows, maximizing=self.maximize)
        if self.point is not None:
            point, (bounds, cuts) = self.point * self.units + 0.0, self.cuts()
            costs = np.append(bounds.at(point), 0.0)  # the last is for the feasibility cuts
            np.maximum.at(costs, cuts.block, cuts.at(point))
            for variable, value in zip(variables, [*point, *costs[:-1]], strict=True):
                variable.set_value(float(value), skip_validation=True)
            error = _TOLERANCE * (abs(cuts.matrix) @ np.abs(point) + np.abs(cuts.constant))
            for row in np.flatnonzero(cuts.excess(point, costs[:-1]) > error).tolist():
                model.component(cut)[row].deactivate()
        return model

    def table(self) -> "pd.DataFrame":
        cuts = self.cuts()[1]
        matrix, feasibility = cuts.matrix.sorted_indices(), cuts.block == FEASIBILITY
        names = [self.labels[column] for column in matrix.indices.tolist()]
        terms = list(zip(names, matrix.data.tolist(), strict=True))
        iterations = [iteration for iteration, batch in self.batches for _ in range(len(batch))]
        measured = [row for row in self.trace if "standalone_depth" in row]
        depths = {row["iteration"]: row["standalone_depth"] for row in measured}
        return pd.DataFrame(
            {
                "iteration": pd.Series(iterations, dtype=int),
                "block": pd.Series(cuts.block, dtype="Int64").mask(feasibility),
                "kind": np.where(feasibility, "feasibility", "optimality"),
                "coefficients": [dict(terms[a:b]) for a, b in pairwise(matrix.indptr)],
                "constant": cuts.constant,
                "depth": pd.Series(map(depths.get, iterations), dtype=object),
            }
        )
