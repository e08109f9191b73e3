"""Exact facility location by Benders decomposition.

Names load on first use, so that importing the package costs nothing until it is needed.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import _old_paths

__version__ = "0.2.0"

_old_paths.install()

_HOMES = {
    "BendersError": "core.errors",
    "CertificateError": "core.errors",
    "InputError": "core.errors",
    "RuleError": "core.errors",
    "SolverError": "core.errors",
    "Instance": "core.instance",
    "Question": "core.question",
    "ModelProblem": "general.problem",
    "Options": "core.options",
    "Progress": "core.result",
    "Result": "core.result",
    "Face": "cuts.face",
    "LinearFace": "cuts.linear_face",
    "CutGeneratingLp": "cuts.separation",
    "Oracle": "general.oracle",
    "Recourse": "general.oracle",
    "solve": "api",
    "verify": "study.verify",
    "Verdict": "core.verdict",
    "read": "io.read",
    "generate": "study.families",
    "sweep": "study.sweep",
    "evaluate": "study.evaluate",
    "compare": "study.compare",
    "Disagreement": "study.compare",
    "experiment": "study.experiment",
    "Tally": "study.experiment.runner",
    "decompose": "api",
    "Sweep": "study.sweep",
    "Evaluation": "study.evaluate",
    "Cut": "depth.cut",
    "Count": "depth.count",
    "Depth": "depth.count",
    "cut_depth": "depth.measure",
    "save_result": "io.store",
    "load_result": "io.store",
    "write_report": "report.solution",
}

if TYPE_CHECKING:
    from .api import decompose as decompose
    from .api import solve as solve
    from .core.errors import BendersError as BendersError
    from .core.errors import CertificateError as CertificateError
    from .core.errors import InputError as InputError
    from .core.errors import RuleError as RuleError
    from .core.errors import SolverError as SolverError
    from .core.instance import Instance as Instance
    from .core.options import Options as Options
    from .core.question import Question as Question
    from .core.result import Progress as Progress
    from .core.result import Result as Result
    from .core.verdict import Verdict as Verdict
    from .cuts.face import Face as Face
    from .cuts.linear_face import LinearFace as LinearFace
    from .cuts.separation import CutGeneratingLp as CutGeneratingLp
    from .depth.count import Count as Count
    from .depth.count import Depth as Depth
    from .depth.cut import Cut as Cut
    from .depth.measure import cut_depth as cut_depth
    from .general.oracle import Oracle as Oracle
    from .general.oracle import Recourse as Recourse
    from .general.problem import ModelProblem as ModelProblem
    from .io.read import read as read
    from .io.store import load_result as load_result
    from .io.store import save_result as save_result
    from .report.solution import write_report as write_report
    from .study.compare import Disagreement as Disagreement
    from .study.compare import compare as compare
    from .study.evaluate import Evaluation as Evaluation
    from .study.evaluate import evaluate as evaluate
    from .study.experiment import experiment as experiment
    from .study.experiment.runner import Tally as Tally
    from .study.families import generate as generate
    from .study.sweep import Sweep as Sweep
    from .study.sweep import sweep as sweep
    from .study.verify import verify as verify
else:  # hidden from type checkers, which would otherwise accept any name
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> Any:
        if name in _old_paths.OLD_MODULES:
            return import_module(f"{__name__}.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
