"""Saving a master with its cuts as an LP or MPS file."""

import re
from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path

import highspy
import numpy as np
from scipy import sparse

from ..formulations.formulation import Formulation
from ..highs.program import Program, load, new_highs
from ..problem.arrays import Floats
from ..problem.atomic import replacing
from ..problem.errors import InputError
from ..subproblems.protocol import FEASIBILITY, Cuts


def check_master_path(path: str | PathLike[str] | None) -> None:
    if path is not None and Path(path).suffix not in (".lp", ".mps"):
        raise InputError(f"cannot write the master to {path}: the name must end in .lp or .mps")


def write_master(
    formulation: Formulation,
    cuts: Cuts | None,
    path: str | PathLike[str],
    floors: Floats | None = None,
) -> None:
    """Write the master in the problem's own units and sense, with a `theta` for each block.

    `floors` bound the thetas; give them when the cuts' blocks are not the subproblem's.
    """
    check_master_path(path)
    compiled, sign = formulation.master.compiled, formulation.run.sign
    floors = formulation.subproblem.floors if floors is None else floors
    if cuts is None:
        cuts = Cuts(np.zeros(0, int), np.zeros(0), sparse.csr_array((0, 0)))
    program = _with_cuts(compiled.program, cuts, floors)
    highs = new_highs({"large_matrix_value": np.inf, "small_matrix_value": 1e-12})
    load(highs, replace(program, cost=sign * program.cost, offset=sign * program.offset))
    highs.changeObjectiveSense(highspy.ObjSense(sign))
    columns = [v.name for v in compiled.variables] + [f"theta[{k}]" for k in range(floors.size)]
    rows = [row.name for row in compiled.constraints] + [f"cut[{k}]" for k in range(len(cuts))]
    for column, name in enumerate(_file_names(columns)):
        highs.passColName(column, name)
    for row, name in enumerate(_file_names(rows)):
        highs.passRowName(row, name)
    with replacing(path) as scratch:
        scratch.touch()
        if highs.writeModel(str(scratch)) == highspy.HighsStatus.kError:
            raise InputError(f"cannot write the master to {path}")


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


def _file_names(names: Iterable[str]) -> list[str]:
    """Distinct names that both formats allow, such as ``z(New_York)`` for ``z['New York']``."""
    taken: dict[str, None] = {}
    for name in names:
        plain = name.replace("'", "").replace("[", "(").replace("]", ")")
        plain = re.sub(r"[^A-Za-z0-9_(),.]", "_", plain)[:200]
        if re.match(r"(?i)[^a-z]|inf|nan|(free|st|end|bounds?|bin|gen|min|max)$", plain):
            plain = f"_{plain}"
        while plain in taken:
            plain += f"_{len(taken)}"
        taken[plain] = None
    return list(taken)
