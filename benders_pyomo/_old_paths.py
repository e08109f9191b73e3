"""The import paths of release 0.1.0, which its users' programs and pickles still name.

No file lies at these paths. An import finder makes each module when it is asked for, and a name
loads its new home on first use. Type checkers cannot see this, so the manual shows the new paths.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import FunctionType, ModuleType

_PACKAGE = __name__.rpartition(".")[0]


def _in(home: str, names: str) -> dict[str, str]:
    return dict.fromkeys(names.split(), home)


# Old module -> name -> new home, which is "module", or "module:name" if the name changed too.
OLD_PATHS: dict[str, dict[str, str]] = {
    "cli.groups": _in("cli.flags", "with_groups"),
    "cli.tally": _in("cli.progress", "tally_display"),
    "duals.deep_rules": _in("rules.deep", "Adaptive adaptive centroid deepest lookahead"),
    "duals.face": _in("cuts.face", "DualRule Face"),
    "duals.linear_face": _in("cuts.linear_face", "LinearFace"),
    "duals.linear_rules": _in("rules.linear", "interior pareto solver"),
    "duals.registry": {
        **_in("rules.registry", "RULES find_rule"),
        "DEFAULT_RULES": "_old_paths:DEFAULT_BOX_RULES",
    },
    "duals.rules": _in("rules.closed_form", "midpoint nearest pareto random second_nearest solver"),
    "duals.survivors": _in("cuts.survivors", "Sample"),
    "formulations.capacitated": {
        "Capacitated": "capacitated.formulation",
        "SingleSource": "capacitated.single_source.formulation",
    },
    "formulations.covering": {
        "Coverage": "covering.coverage",
        "Fewest": "covering.fewest",
        "Share": "covering.share",
    },
    "formulations.model": {
        **_in("general.problem", "Data ModelProblem Scenarios"),
        "Decomposition": "general.formulation",
        "OracleDecomposition": "general.with_oracle",
    },
    "formulations.model.problem": _in("general.problem", "ModelProblem"),
    "formulations.model.two_stage": {
        **_in("general.scenarios", "Scenario"),
        **_in("general.two_stage", "TwoStage"),
    },
    "highs.objective": _in("solvers.numerics.objective", "least_cost"),
    "highs.program": {
        **_in("solvers.program", "Entries Program"),
        "new_highs": "solvers.highs.session",
    },
    "highs.session": _in("solvers.highs.session", "new_highs"),
    "master.arrays": _in("solvers.master", "master_of"),
    "master.master": _in("solvers.master", "linear_sum"),
    "master.solver": {
        **_in("solvers.milp.solver", "ModelSolver Solver check_solver"),
        "Request": "solvers.milp.request",
    },
    "methods.branch_and_cut.packing": _in("capacitated.single_source.tree", "PackingTree"),
    "methods.branch_and_cut.regions": _in("location.search.regions.search", "search_regions"),
    "methods.capacitated": _in("capacitated.formulation", "Capacitated"),
    "methods.certificate": _in("location.certificate.certify", "certify"),
    "methods.decompose": {
        "Decomposition": "general.formulation",
        "ModelProblem": "general.problem",
        "decompose": "api",
    },
    "methods.decompose.problem": _in("general.problem", "ModelProblem"),
    "methods.decompose.split": _in("general.split", "Split split"),
    "methods.record": _in("benders.record.process", "search"),
    "methods.registry": _in("benders.methods", "DEFAULT_RULES"),
    "methods.solve": _in("api", "solve"),
    "problem.arrays": _in("core.arrays", "Bools Floats Ints"),
    "problem.atomic": _in("core.atomic", "write_text"),
    "problem.costs": _in("core.costs", "Costs DenseCosts SparseCosts"),
    "problem.errors": {
        **_in("core.errors", "BendersError CertificateError InputError RuleError SolverError"),
        **_in("core.errors", "Imprecise TooLarge Unclear counted some unknown"),
    },
    "problem.instance": _in("core.instance", "Instance"),
    "problem.keywords": _in("core.keywords", "MatrixKeywords PointKeywords ReplaceKeywords"),
    "problem.neighbours": _in("core.neighbours", "Neighbours"),
    "problem.options": {
        "INGREDIENTS": "core.options:TREE_COMPONENTS",
        "INGREDIENTS_OF": "core.options:COMPONENTS_OF",
        **_in("core.options", "BENDERS_METHODS METHODS ORDERS Options"),
        **_in("core.options", "CompareKeywords ModelKeywords SolveKeywords"),
    },
    "problem.points": _in("core.points", "EARTH_RADIUS_KM Metric PointCosts"),
    "problem.result": _in("core.result", "Progress Result"),
    "problem.usercode": _in("core.usercode", "load_function"),
    "problem.verdict": _in("core.verdict", "Verdict"),
    "run.state": _in("benders.run", "Run"),
    "study.experiment.optima": _in("study.experiment.agreement", "Optima"),
    "subproblems.blocks": _in("cuts.blocks.block", "Blocks stacked"),
    "subproblems.face": _in("cuts.face", "Face"),
    "subproblems.linear_face": _in("cuts.linear_face", "LinearFace"),
    "subproblems.oracle": _in("general.oracle", "Oracle Recourse"),
    "subproblems.survivors": _in("cuts.survivors", "Sample Survivors"),
}

# `duals.registry` named one rule per method. `benders.methods` names one per kind of face.
DEFAULT_BOX_RULES = {"branch-and-cut": "nearest", "classical": "centroid", "record": "foresight"}

# The old modules, and the packages above them that no longer exist.
OLD_MODULES = {path.rsplit(".", up)[0] for path in OLD_PATHS for up in range(path.count(".") + 1)}
OLD_MODULES -= {"cli", "study", "study.experiment"}

# Where each release, named by its commit, defined what a pickle may name. The newest comes first.
_DEFINED_IN_BOTH = (
    *(old for old in OLD_PATHS if old.startswith("problem.")),
    *("methods.solve", "methods.decompose"),
)
DEFINED_IN = {
    "389078c": (
        *_DEFINED_IN_BOTH,
        *("formulations.model.problem", "formulations.model.two_stage", "highs.program"),
        *("subproblems.face", "subproblems.linear_face", "subproblems.oracle"),
    ),
    "2574df4": (
        *_DEFINED_IN_BOTH,
        *("duals.deep_rules", "duals.face", "duals.linear_face", "duals.linear_rules"),
        *("duals.rules", "methods.decompose.problem"),
    ),
}


class _Finder:
    """Finds and loads the old modules, by the protocol of `sys.meta_path`."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        if package != _PACKAGE or old not in OLD_MODULES:
            return None
        is_package = any(other.startswith(f"{old}.") for other in OLD_MODULES)
        return ModuleSpec(name, self, is_package=is_package)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.partition(".")[2]
        homes = OLD_PATHS.get(old, {})

        def find(name: str) -> object:
            if name in homes:
                home, _, new_name = homes[name].partition(":")
                return getattr(import_module(f"{_PACKAGE}.{home}"), new_name or name)
            if f"{old}.{name}" in OLD_MODULES:
                return import_module(f"{module.__name__}.{name}")
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

        vars(module).update(__all__=sorted(homes), __getattr__=find, __dir__=lambda: list(homes))


def install() -> None:
    """The finder goes first, or a leftover folder of bytecode would import as an empty package."""
    sys.meta_path.insert(0, _Finder())


@contextmanager
def pickling_as(release: str) -> Iterator[None]:
    """Make pickles name classes and functions by their paths in a release, to repeat its bytes.

    Pickle takes the path from `__module__`, and has no hook for it. A pickle that another thread
    makes meanwhile still opens, since the old paths import.
    """
    moved = {}
    for old in DEFINED_IN[release]:
        module = import_module(f"{_PACKAGE}.{old}")
        for name, home in OLD_PATHS[old].items():
            loaded = sys.modules.get(f"{_PACKAGE}.{home}")  # or else nothing can refer to it
            if isinstance(value := getattr(loaded, name, None), type | FunctionType):
                moved[value] = module.__name__  # of two modules, the later one defined it
    homes = {value: value.__module__ for value in moved}
    try:
        for value, old in moved.items():
            value.__module__ = old
        yield
    finally:
        for value, home in homes.items():
            value.__module__ = home
