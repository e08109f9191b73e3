"""The public names with their parameters, a line each. Run as a module, it prints them."""

import inspect
import re
from dataclasses import fields, is_dataclass
from importlib import import_module

import benders_pyomo as bp
from benders_pyomo.rules.registry import CUT_RULES

ELSEWHERE = {
    "duals.deep_rules": ["Adaptive", "adaptive", "centroid", "deepest", "lookahead"],
    "duals.rules": ["midpoint", "nearest", "pareto", "random", "second_nearest", "solver"],
    "rules.closed_form": ["midpoint", "nearest", "pareto", "random", "second_nearest", "solver"],
    "rules.deep": ["Adaptive", "adaptive", "centroid", "deepest", "lookahead"],
    "rules.linear": ["interior", "pareto", "solver"],
    "rules.normalised": [rule.__name__ for rule in CUT_RULES.values()],
    "depth.truly_deepest": ["Deepest", "truly_deepest"],
    "report.depth_plot": ["plot_depth"],
    "report.plots": import_module("benders_pyomo.report.plots").__all__,
}
# Helpers that users have no call for.
INTERNAL = {"Count.of", "Count.from_columns", "Count.without", "Count.columns"}
INTERNAL |= {"CutGeneratingLp"}  # its constructor
INTERNAL |= {"Options.without_effect", "ModelProblem.set_values"}
INTERNAL |= {"ModelProblem.scenarios", "ModelProblem.data"}  # arguments that are not kept


def public_objects():
    found = {name: getattr(bp, name) for name in bp.__all__}
    for module, names in ELSEWHERE.items():
        home = import_module(f"benders_pyomo.{module}")
        found |= {f"{module}.{name}": getattr(home, name) for name in names}
    for owner, kind in list(found.items()):
        members = vars(kind) if inspect.isclass(kind) else ()
        stored = {field.name for field in fields(kind)} if is_dataclass(kind) else set()
        found |= {
            f"{owner}.{n}": getattr(kind, n) for n in members if n[0] != "_" and n not in stored
        }
    return {name: value for name, value in found.items() if name not in INTERNAL}


def parameters(value):
    """Those that users may pass; None for what is not called."""
    if getattr(value, "_is_protocol", False):
        return None
    try:
        listed = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):
        return None
    return [one for one in listed if one.name != "self" and one.name[0] != "_"]


def lines():
    for name, value in sorted(public_objects().items()):
        if (listed := parameters(value)) is None:
            yield name
        else:
            bare = [one.replace(annotation=one.empty) for one in listed]
            yield re.sub(" at 0x\\w+", "", f"{name}{inspect.Signature(bare)}")


if __name__ == "__main__":
    print("\n".join(lines()))
