"""Tightening and scaling a master, which may contain a user's own rows."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ...core.checkpoint import Check, no_check
from ...solvers.master import Master, master_of
from ...solvers.numerics.presolve import counts_of, tightened
from ...solvers.numerics.scaling import Scaling
from ...solvers.program import Program


def conditioned(master: Master, check: Check = no_check) -> Master:
    """A tightened and scaled copy of a master with binary linking variables, if that differs."""
    program = _with_count(tightened(master.program), len(master.linking))
    scaling = Scaling.of(program)
    if program is master.program and not scaling.changes:
        return master
    copy = with_program(master, scaling.apply(program), check=check)
    return replace(copy, written=master.compiled, units=scaling.column)


def with_program(
    master: Master, program: Program, *, pyomo: bool = True, check: Check = no_check
) -> Master:
    """A master for another program over the same columns. HiGHS needs no `pyomo` model of it."""
    if not pyomo:
        return replace(master, model=None, compiled=replace(master.compiled, program=program))
    return master_of(program, "master", range(program.cost.size), len(master.linking), check=check)


def _with_count(program: Program, linking: int) -> Program:
    """With a row for the number of open sites, if the other rows rule some numbers out."""
    own = np.flatnonzero(program.entries.row_sums(program.matrix.indices >= linking) == 0)
    if (program.lower > program.upper).any():
        return program
    part = program.part(own, slice(linking))
    plain = part.entries.row_sums(part.matrix.data == 1) == linking
    known, implied = counts_of(part.part(np.flatnonzero(plain), slice(None))), counts_of(part)
    if implied[:2] == known[:2]:
        return program
    ends = implied[:2] if implied.fewest <= implied.most else (linking + 1, np.inf)
    limits = np.array(ends, float)[:, None]
    return program.with_rows(sparse.csr_array(np.ones((1, linking))), *limits)
