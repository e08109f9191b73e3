"""The built-in dual rules by name, and the look-up of a rule that a user names."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..core.arrays import Floats
from ..core.errors import InputError, unknown
from ..core.usercode import load_function
from ..cuts.face import DualRule
from ..cuts.linear_face import LinearFace, no_box
from ..cuts.protocol import rule_name
from ..cuts.separation import CutRule
from . import closed_form, deep, foresight, lagrangian, linear, normalised

_POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)

RULES: dict[str, DualRule] = {
    "nearest": closed_form.nearest,
    "second-nearest": closed_form.second_nearest,
    "midpoint": closed_form.midpoint,
    "random": closed_form.random,
    "pareto": closed_form.pareto,
    "centroid": deep.centroid,
    "deepest": deep.deepest,
    "lookahead": deep.lookahead,
    "lagrangian": lagrangian.lagrangian,
    "foresight": foresight.foresight,
    "adaptive": deep.adaptive,
    "solver": closed_form.solver,
}

LINEAR_RULES: dict[str, Callable[[LinearFace], Floats]] = {
    "solver": linear.solver,
    "pareto": linear.pareto,
    "interior": linear.interior,
}

CUT_RULES: dict[str, CutRule] = {
    "papadakos": normalised.papadakos,
    "sherali-lunday": normalised.sherali_lunday,
    "mis": normalised.mis,
    "closest": normalised.closest,
    "distance-l1": normalised.distance_l1,
    "distance-linf": normalised.distance_linf,
    "line-shifting": normalised.line_shifting,
    "survivors": normalised.survivors,
}
_NAMES = {*RULES, *LINEAR_RULES, *CUT_RULES}


@dataclass(frozen=True)
class RuleChoice:
    """A default rule: its name for a box of duals, and its name for a general LP's face."""

    box: str
    linear: str


CHEAPEST = RuleChoice(box="nearest", linear="solver")
FOR_INFEASIBLE = "closest"  # the default for a small general model that needs feasibility cuts


@dataclass(frozen=True)
class NamedRule:
    """A rule with the label under which results and errors mention it."""

    label: str
    function: Callable[..., Any]

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)

    @property
    def chooses_cuts(self) -> bool:
        """Whether it is a cut rule, which needs two arguments where a dual rule needs one."""
        try:
            parameters = inspect.signature(self.function).parameters.values()
        except (TypeError, ValueError):
            return False
        return sum(one.default is one.empty and one.kind in _POSITIONAL for one in parameters) == 2


def find_rule(rule: str | Callable[..., Any]) -> NamedRule:
    """The rule for a name, ``adaptive:RULE+RULE``, ``file.py:function`` or a callable."""
    if callable(rule):
        names = [name for name, function in (RULES | CUT_RULES).items() if function is rule]
        return NamedRule(names[0] if names else rule_name(rule), rule)
    if not isinstance(rule, str):
        raise InputError(f"a dual rule is a name or a function, not {rule!r}")
    if rule in (named := RULES | CUT_RULES):
        return NamedRule(rule, named[rule])
    if rule == "interior":  # the name of the same choice on a general subproblem's face
        return NamedRule(rule, closed_form.midpoint)
    if rule.startswith("adaptive:"):
        rules = [find_rule(name) for name in rule.removeprefix("adaptive:").split("+")]
        if cut_rules := [one.label for one in rules if one.chooses_cuts]:
            raise InputError(f"adaptive chooses among dual rules, and {cut_rules[0]} is a cut rule")
        return NamedRule(rule, deep.Adaptive(rules))
    if ".py" in rule:
        return NamedRule(rule, load_function(rule))
    raise unknown("dual rule", rule, [*RULES, *CUT_RULES, "FILE.py:FUNCTION"])


def find_linear_rule(rule: str | Callable[..., Any]) -> NamedRule:
    """The rule on a `LinearFace` for a name, for ``file.py:function`` or for a callable."""
    if isinstance(rule, str) and ".py" not in rule and rule not in _NAMES:
        raise unknown("dual rule", rule, [*LINEAR_RULES, *CUT_RULES, "FILE.py:FUNCTION"])
    named = isinstance(rule, str) and rule in LINEAR_RULES
    label = str(rule) if named else (found := find_rule(rule)).label
    if not named and found.function not in RULES.values():
        return found
    if label not in LINEAR_RULES:
        raise no_box(f"dual rule {label!r}")
    return NamedRule(label, LINEAR_RULES[label])


def unless_solvers_own(rule: NamedRule) -> NamedRule | None:
    """The rule, or None if it only returns HiGHS's duals, which need no face and no check."""
    return None if rule.function is linear.solver else rule
