"""Benders decomposition of any linear Pyomo model whose subproblem is an LP."""

from typing import Any

from ...problem.result import Result
from ..solve import solve
from .formulation import Decomposition
from .problem import ModelProblem

__all__ = ["Decomposition", "ModelProblem", "decompose"]


def decompose(model: Any, master_vars: Any = None, **options: Any) -> Result:
    """Solve a linear Pyomo model, and load the best solution found into its variables.

    `master_vars` lists the master's variables, as components, single entries, slices or names.
    By default they are the integer variables. The other keywords are those of `solve`.
    """
    return solve(ModelProblem(model, master_vars, load=True), **options)
