"""Dual rules for a general LP subproblem. `benders rules` prints each docstring's first line."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..problem.arrays import Floats
from ..problem.errors import unknown
from .linear_face import LinearFace, no_box
from .registry import RULES, NamedRule, find_rule


def solver(face: LinearFace) -> Floats:
    """The duals that HiGHS returns from the subproblem's LP."""
    return face.solver_duals


def pareto(face: LinearFace) -> Floats:
    """The cut that is highest at a core point, by a second LP (Magnanti and Wong).

    The core starts midway between the master variables' bounds, and moves towards each new plan
    (Papadakos), so it need not be a known interior point of the feasible plans.
    """
    core = face.memory.get("pareto core")
    if core is None:
        reach = 1 + np.abs(face.plan)
        lower = np.where(np.isfinite(face.plan_lower), face.plan_lower, face.plan - reach)
        upper = np.where(np.isfinite(face.plan_upper), face.plan_upper, face.plan + reach)
        core = (lower + upper) / 2
    face.memory["pareto core"] = core + (face.plan - core) / (2 + min(face.iteration, 8))
    return face.towards(core)


def interior(face: LinearFace) -> Floats:
    """A point in the relative interior of the optimal face, by two more LPs."""
    return face.interior()


LINEAR_RULES: dict[str, Callable[[LinearFace], Floats]] = {
    "solver": solver,
    "pareto": pareto,
    "interior": interior,
}

DEFAULT_LINEAR_RULES = {"branch-and-cut": "solver", "classical": "pareto", "record": "pareto"}


def find_linear_rule(rule: str | Callable[..., Any]) -> NamedRule:
    """The rule for a name, for ``file.py:function`` or for a callable."""
    if isinstance(rule, str) and ".py" not in rule and rule not in RULES | LINEAR_RULES:
        raise unknown("dual rule", rule, [*LINEAR_RULES, "FILE.py:FUNCTION"])
    named = isinstance(rule, str) and rule in LINEAR_RULES
    label = str(rule) if named else (found := find_rule(rule)).label
    if not named and found.function not in RULES.values():
        return found
    if label not in LINEAR_RULES:
        raise no_box(f"dual rule {label!r}")
    return NamedRule(label, LINEAR_RULES[label])
