"""`solve` and `decompose`, and the table that chooses a formulation for each problem."""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from contextlib import closing
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, SupportsFloat, Unpack

from .benders.formulation import Formulation
from .benders.master_file import check_outputs
from .benders.methods import METHODS
from .benders.run import Run
from .benders.solving import result_of, run_method
from .core.arrays import Bools
from .core.declaration import check_objects, check_type, with_keywords_of
from .core.errors import InputError
from .core.instance import Instance
from .core.objectives import BACKUP, CENTER, COST, COVERAGE, FEWEST, sign_of, times_of
from .core.options import ModelKeywords, Options, SolveKeywords
from .core.question import Question, reduced
from .core.result import Result
from .core.threads import using_threads
from .core.verdict import obstacle

if TYPE_CHECKING:
    from .general.oracle import Oracle
    from .general.problem import Data, ModelProblem, Scenarios

_SOLVE_SHARE = 1 / 3  # of the time limit, when the search for a certificate needs the rest

_UNDECOMPOSED: dict[str, Callable[[Instance], bool]] = {
    "covering.backup.MultipleCover": lambda given: times_of(given) > 1,
    "capacitated.loads.Loads": lambda given: (
        isinstance(given, Question) or (given.capacities is not None and given.objective != COST)
    ),
}
# An instance gets the first formulation whose test it passes. Only that one is imported.
_LOCATION_PROBLEMS: dict[str, Callable[[Instance], bool]] = {
    **_UNDECOMPOSED,
    "capacitated.single_source.formulation.SingleSource": lambda given: given.single_source,
    "capacitated.formulation.Capacitated": lambda given: given.capacities is not None,
    "location.formulation.Location": lambda given: given.objective == COST,
    "covering.coverage.Coverage": lambda given: given.objective == COVERAGE,
    "covering.center.Center": lambda given: given.objective == CENTER,
    "covering.fewest.Fewest": lambda given: (
        given.objective == FEWEST
        and (given.share is None or (given.share == 1 and given.max_cost is None))
    ),
    "covering.share.Share": lambda given: given.objective == FEWEST,
}


@with_keywords_of(Options, describe=True)
def solve(
    instance: "Instance | ModelProblem",
    *,
    certificate: str | PathLike[str] | None = None,
    **options: Unpack[SolveKeywords],
) -> Result:
    """Solve a problem, by default to proven optimality.

    Args:
        instance: A location problem, or the general model that `read` gives for a model file.
        certificate: A file in which to write a proof for `verify`. It is for the total cost,
            without capacities, a budget or `model`. The result then has the bound that it proves.

    Returns:
        The best plan, its proven bound, and why the search stopped. An option that the method
            does not use gives an entry in `warnings`.

    Raises:
        InputError: The problem or an option is unusable.
        RuleError: The dual rule failed, or gave a dual that is not optimal.
        SolverError: A solver failed.
    """
    settings = Options.from_keywords(options)
    check_objects(settings)
    _check_start(settings.start, instance)
    if (settings.samples or settings.vss or settings.evpi) and certificate is None:
        return _solve_series(instance, settings)
    asks_more = settings.best is not None or settings.losses
    if not isinstance(instance, Instance):
        if asks_more:
            raise InputError("best and losses are for location problems, and not general models")
    elif asks_more or isinstance(instance, Question) or instance.objective == BACKUP:
        from .planning.solving import answer

        if certificate is not None:
            _check_certificate(certificate, instance, settings)
        return answer(
            instance, settings, _solve, None if certificate is None else Path(certificate)
        )
    return _solve(instance, settings, certificate)


def is_decomposed(instance: Instance) -> bool:
    """Whether its formulation has cuts, and takes a plan to start from."""
    problem = reduced(instance)
    return not any(takes(problem) for takes in _UNDECOMPOSED.values())


def cost_of_plan(instance: Instance, plan: Bools, options: Options) -> tuple[Result, list[str]]:
    """The best service from exactly these sites, and the requirements that they break."""
    from .planning.solving import evaluated

    return evaluated(instance, plan, options, _solve)


def _solve_series(problem: Any, options: Options) -> Result:
    from .general.sampling import estimate
    from .general.series import with_vss_and_evpi
    from .general.two_stage import TwoStage

    if not isinstance(model := getattr(problem, "model", None), TwoStage):
        name = "samples" if options.samples else "vss" if options.vss else "evpi"
        raise InputError(f"{name} is for two-stage problems: SMPS files, or models with scenarios")
    result = estimate(problem, options, _solve) if options.samples else _solve(problem, options)
    asked = options.vss or options.evpi
    return with_vss_and_evpi(result, model, options, _solve) if asked else result


def _solve(
    instance: "Instance | ModelProblem",
    settings: Options,
    certificate: str | PathLike[str] | None = None,
) -> Result:
    search = METHODS[settings.method].load()
    kind = _formulation_for(instance, settings)
    run = Run(settings, sign=sign_of(instance))
    if certificate is not None:
        _check_certificate(certificate, instance, settings)
        run.time_limit = settings.time_limit and _SOLVE_SHARE * settings.time_limit
    elif settings.write_master is not None:
        check_outputs(instance, settings)
    with (
        run.kernels.running(),
        using_threads(settings.threads),
        closing(kind(instance, run)) as formulation,
    ):
        status = run_method(formulation, search)
        if certificate is not None:
            from .location.certificate import certify

            run.time_limit = settings.time_limit
            status = certify(formulation, status, Path(certificate))
        return result_of(formulation, status)


@with_keywords_of(Options)
def decompose(
    model: Any,
    master_vars: Any = None,
    *,
    scenarios: "Scenarios | None" = None,
    data: "Data | None" = None,
    oracle: "Oracle | None" = None,
    **options: Unpack[ModelKeywords],
) -> Result:
    """Solve a linear Pyomo model, and load the best solution found into its variables.

    Args:
        model: A Pyomo model; or, with `scenarios`, a function from a scenario's name to one.
        master_vars: The master's variables, as components, single entries, slices, names or
            patterns. By default they are the integer variables. With `scenarios` they are the
            first stage, and with an `oracle` the variables that it is given.
        scenarios: Probabilities by name, or the names of equally likely scenarios.
        data: For an abstract model, its ``.dat`` file or a dictionary of data.
        oracle: Your own subproblem, whose value is added to the model's objective.
        **options: The keywords of `solve`, except `model`.

    Returns:
        The result, with the values by name in `variables`. Scenarios and abstract models have
            no variables to load them into.
    """
    from .general.problem import ModelProblem

    problem = ModelProblem(
        model, master_vars, load=True, oracle=oracle, scenarios=scenarios, data=data
    )
    return solve(problem, **options)


def _formulation_for(problem: object, options: Options) -> Callable[[Any, Run], Formulation]:
    if isinstance(problem, Instance):
        path = next(path for path, takes in _LOCATION_PROBLEMS.items() if takes(problem))
        module, _, name = path.rpartition(".")
        return getattr(import_module(f"{__package__}.{module}"), name)
    from .general.formulation import Decomposition  # these import Pyomo
    from .general.many_scenarios import ManyScenarios, has_many_scenarios
    from .general.problem import ModelProblem
    from .general.with_oracle import OracleDecomposition

    if isinstance(problem, ModelProblem):
        if has_many_scenarios(problem, options):
            return ManyScenarios
        return Decomposition if problem.oracle is None else OracleDecomposition
    raise InputError(f"solve takes an Instance, not {type(problem).__name__}; try bp.read(path)")


def _check_start(start: object, problem: object) -> None:
    if isinstance(start, Mapping):
        for name, value in start.items():
            check_type(f"start[{name!r}]", value, SupportsFloat)
    elif isinstance(start, Collection):
        for label in start:
            check_type("an entry of start", label, Hashable)
    elif start is not None and not isinstance(problem, Instance):  # only a site's label is an int
        check_type("start", start, Iterable)


def _check_certificate(path: object, problem: object, options: Options) -> None:
    if not isinstance(path, str | PathLike):
        raise InputError(f"certificate is {path!r}; it must be the path of a file to write")
    if reason := obstacle(problem) or (options.model is not None and "a model function"):
        raise InputError(
            f"a certificate cannot be written for a problem with {reason}. It is for the p-median "
            "and uncapacitated location, with weights, forbidden pairs, counts, and sites kept "
            "open or closed."
        )
    check_outputs(problem, options, Path(path))
