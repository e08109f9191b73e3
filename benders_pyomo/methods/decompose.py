"""The entry point for a user's own Pyomo model."""

from typing import Any, Unpack

from ..formulations.model import ModelProblem
from ..problem.options import ModelKeywords, Options
from ..problem.result import Result
from ..problem.signatures import with_keywords_of
from .solve import solve


@with_keywords_of(Options)
def decompose(model: Any, master_vars: Any = None, **options: Unpack[ModelKeywords]) -> Result:
    """Solve a linear Pyomo model, and load the best solution found into its variables.

    Args:
        model: A constructed Pyomo model, whose subproblem is an LP.
        master_vars: The master's variables, as components, single entries, slices or names.
            By default they are the integer variables.
        **options: The keywords of `solve`, but for its `model`.

    Returns:
        The result, with the values by name in `variables`.
    """
    return solve(ModelProblem(model, master_vars, load=True), **options)
