"""Saving a master with its cuts as an LP or MPS file."""

from os import PathLike
from pathlib import Path

import numpy as np
from scipy import sparse

from ..formulations.formulation import Formulation
from ..highs.program import Program
from ..master.program_text import ProgramText
from ..problem.arrays import Floats
from ..problem.atomic import check_writable, write_text
from ..problem.errors import InputError
from ..subproblems.protocol import FEASIBILITY, Cuts

UNSAVED = "The master is not saved"  # how the warning about a failed save starts

_NO_SENSE = (
    "The master is a maximisation, which GLPK and CBC cannot tell from an MPS file. "
    "For them, save it as .lp."
)


def check_master_path(path: str | PathLike[str] | None) -> None:
    if path is not None:
        if Path(path).suffix not in (".lp", ".mps"):
            raise InputError(f"cannot write the master to {path}: the name must end in .lp or .mps")
        check_writable(Path(path))


def write_master(
    formulation: Formulation,
    cuts: Cuts | None,
    path: str | PathLike[str],
    floors: Floats | None = None,
) -> None:
    """Write the master in the problem's own units and sense, with a `theta` for each block.

    `floors` bound the thetas; give them when the cuts' blocks are not the subproblem's. A file
    that cannot be written gives a warning, so that the run's result is not lost with it.
    """
    compiled, run = formulation.master.compiled, formulation.run
    floors = formulation.subproblem.floors if floors is None else floors
    if cuts is None:
        cuts = Cuts(np.zeros(0, int), np.zeros(0), sparse.csr_array((0, 0)))
    program = _with_cuts(compiled.program, cuts, floors)
    columns = [v.name for v in compiled.variables] + [f"theta[{k}]" for k in range(floors.size)]
    rows = [row.name for row in compiled.constraints] + [f"cut[{k}]" for k in range(len(cuts))]
    text = ProgramText(program, columns, rows, maximize=run.sign < 0)
    as_lp = Path(path).suffix == ".lp"
    if text.maximize and not as_lp:
        formulation.notes += (_NO_SENSE,)
    try:
        write_text(path, text.lp() if as_lp else text.mps())
    except InputError as error:
        run.warnings.append(f"{UNSAVED}: {error}")


def _with_cuts(master: Program, cuts: Cuts, floors: Floats) -> Program:
    slopes = -cuts.matrix
    slopes.resize((len(cuts), master.cost.size))
    rows = np.flatnonzero(cuts.block != FEASIBILITY)
    theta = sparse.csr_array(
        (np.ones(rows.size), (rows, cuts.block[rows])), (len(cuts), floors.size)
    )
    return Program(
        cost=np.append(master.cost, np.ones(floors.size)),
        offset=master.offset,
        matrix=sparse.block_array([[master.matrix, None], [slopes, theta]], format="csr"),
        row_lower=np.append(master.row_lower, cuts.constant),
        row_upper=np.append(master.row_upper, np.full(len(cuts), np.inf)),
        lower=np.append(master.lower, floors),
        upper=np.append(master.upper, np.full(floors.size, np.inf)),
        integer=np.append(master.integer, np.zeros(floors.size, bool)),
    )
