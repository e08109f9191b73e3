"""Benders decomposition of any linear Pyomo model whose subproblem is an LP."""

from .formulation import Decomposition
from .problem import ModelProblem

__all__ = ["Decomposition", "ModelProblem"]
