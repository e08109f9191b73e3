"""Dual rules by name."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..problem.errors import InputError, unknown
from ..problem.usercode import load_function
from . import deep_rules, rules
from .face import DualRule, Face, rule_name

RULES: dict[str, DualRule] = {
    "nearest": rules.nearest,
    "second-nearest": rules.second_nearest,
    "midpoint": rules.midpoint,
    "random": rules.random,
    "pareto": rules.pareto,
    "centroid": deep_rules.centroid,
    "deepest": deep_rules.deepest,
    "lookahead": deep_rules.lookahead,
    "adaptive": deep_rules.adaptive,
    "solver": rules.solver,
}

DEFAULT_RULES = {"branch-and-cut": "nearest", "classical": "centroid", "record": "lookahead"}


@dataclass(frozen=True)
class NamedRule:
    """A rule with the label under which results and errors mention it."""

    label: str
    function: Callable[..., Any]

    def __call__(self, face: Face) -> Any:
        return self.function(face)


def find_rule(rule: str | Callable[..., Any]) -> NamedRule:
    """The rule for a name, ``adaptive:RULE+RULE``, ``file.py:function`` or a callable."""
    if callable(rule):
        names = [name for name, function in RULES.items() if function is rule]
        return NamedRule(names[0] if names else rule_name(rule), rule)
    if not isinstance(rule, str):
        raise InputError(f"a dual rule is a name or a function, not {rule!r}")
    if rule in RULES:
        return NamedRule(rule, RULES[rule])
    if rule == "interior":  # the name of the same choice on a general subproblem's face
        return NamedRule(rule, rules.midpoint)
    if rule.startswith("adaptive:"):
        names = rule.removeprefix("adaptive:").split("+")
        return NamedRule(rule, deep_rules.Adaptive([find_rule(name) for name in names]))
    if ".py" in rule:
        return NamedRule(rule, load_function(rule))
    raise unknown("dual rule", rule, [*RULES, "FILE.py:FUNCTION"])
