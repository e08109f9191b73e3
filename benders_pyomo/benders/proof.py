"""The last resort of every method: a proof on checked LPs, or a warning about why it failed."""

from collections.abc import Callable

import numpy as np

from ..core.arrays import Floats
from ..solvers.master import Compiled
from ..solvers.numerics.scaling import nearly_tied_row, spread
from ..solvers.program import Program
from .checked_tree import CheckedTree
from .run import Run


def prove(run: Run, relaxation: Program, fix_and_solve: Callable[[Floats], float]) -> None:
    """Search a relaxation whose leading columns are the master's. Raises `Imprecise` if it fails.

    The tree starts afresh, so it does not matter what an earlier search has left open.
    """
    run.unresolved_bound, run.phase = np.inf, "checking"
    tree = CheckedTree(relaxation, run, lambda: run.cutoff, fix_and_solve)
    run.record_unresolved(tree.search(run.raise_reduced_bound))
    run.conclude()
    run.log("checking")


def hardest_numbers(model: Compiled, run: Run) -> str:
    """A warning that names the row or the coefficient which is most likely to blame."""
    program, found = model.program, spread(model.program)
    costs, matrix = np.abs(program.cost), program.matrix

    def name(column: int) -> str:
        return getattr(model.variables[column], "name", "a variable")

    if found.excess > 1 and found.row is not None:
        sizes = np.abs(matrix[[found.row]].data)
        limits = np.abs([program.row_lower[found.row], program.row_upper[found.row]])
        sizes = np.append(sizes, limits[np.isfinite(limits)])
        place = f"the row {model.constraints[found.row].name} has numbers {_span(sizes)}"
        place += (
            ""
            if found.column is None
            else f", and its largest coefficient is on {name(found.column)}"
        )
    elif found.excess > 1 and found.column is not None:
        bounds = program.lower[found.column], program.upper[found.column]
        place = f"{name(found.column)} has the bounds {bounds[0]:.3g} and {bounds[1]:.3g}"
    elif (row := nearly_tied_row(program, mixed_only=run.options.solver == "highs")) is not None:
        place = f"the row {model.constraints[row].name} has numbers that agree in five digits"
    else:
        place = f"the objective has coefficients {_span(costs)}"
        place += f", the largest on {name(int(costs.argmax()))}"
    lost = "that there is no solution" if run.best is None else "that this solution is optimal"
    return (
        f"the numbers are too wide for the solver to prove {lost}: {place}. "
        "Use smaller big-M values or penalties, take out large offsets, or allow a gap."
    )


def _span(sizes: np.ndarray) -> str:
    sizes = sizes[sizes > 0]
    return f"from {sizes.min():.3g} to {sizes.max():.3g}" if sizes.size else "of 0"
