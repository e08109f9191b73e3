"""The p-median under a budget or a user's rows, beside the direct MILP.

    python benchmarks/side_constraints.py --data DIR [KIND ...]

Each kind of constraint is drawn with a seed, so that the optimum without it breaks it. A time under
a second is the median of three. That of `direct` is HiGHS's own, and ours includes everything.
"""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pyomo.environ as pyo
import typer

if not __package__:  # run as a script: measure this checkout, whether it is installed or not
    sys.path[0] = str(Path(__file__).resolve().parents[1])

import benders_pyomo as bp
from benchmarks.data import DATA_HELP, require_files
from benchmarks.timing import SHORT_SECONDS
from benchmarks.verdict import run_and_exit
from benders_pyomo.core.arrays import Bools, Ints
from benders_pyomo.core.errors import unknown
from benders_pyomo.study.experiment.statistics import geometric_mean

FILES: dict[str, dict[str, Any]] = {
    **{f"orlib-pmed/pmed{number}.txt": {} for number in (1, 5, 6, 9, 12, 16, 19, 27)},
    **{
        f"tsplib/{name}.tsp": {"p": p, "rounding": "floor"}
        for name, p in (("berlin52", 6), ("si175", 15), ("u1060", 100), ("rl1304", 20))
    },
}
Case = tuple[bp.Instance, Callable[[Any], None] | None]


def _best(instance: bp.Instance) -> Bools:
    return instance.plan(bp.solve(instance).open_sites)


def _priced(instance: bp.Instance, rng: np.random.Generator, share: float) -> bp.Instance:
    """Whole fixed costs, which come to about this share of the service cost, and are at least 5."""
    mean = max(share * instance.cost(_best(instance)) / instance.most_sites, 10)
    return instance.replace(fixed_costs=np.rint(mean * rng.uniform(0.5, 1.5, instance.n_sites)))


def _with_rows(instance: bp.Instance, rows: list[tuple[float | None, Ints, float | None]]) -> Case:
    """Each row gives the least and the most sites to open in a set."""

    def extend(model: Any) -> None:
        z, model.rows = list(model.z.values()), pyo.ConstraintList()
        for least, sites, most in rows:
            model.rows.add((least, sum(z[i] for i in sites), most))

    return instance, extend


def _districts(instance: bp.Instance, rng: np.random.Generator, count: int) -> list[Ints]:
    """The sites that are nearest to each of some random ones."""
    nearest = instance.matrix()[:, rng.choice(instance.n_sites, count, replace=False)].argmin(1)
    return [np.flatnonzero(nearest == district) for district in np.unique(nearest)]


def budget(instance: bp.Instance, rng: np.random.Generator) -> Case:
    """Halfway between what the optimum spends, and what the cheapest p sites cost."""
    instance = _priced(instance, rng, 0.1)
    prices = instance.fixed_costs
    spent = prices[_best(instance)].sum() + np.sort(prices)[: instance.p].sum()
    return instance.replace(budget=spent // 2), None


def budget_alone(instance: bp.Instance, rng: np.random.Generator) -> Case:
    """Any number of sites, for 70% of what the optimum spends."""
    instance = _priced(instance, rng, 0.5).replace(p=None)
    spent = instance.fixed_costs[_best(instance)].sum()
    return instance.replace(budget=max(0.7 * spent // 1, instance.fixed_costs.min())), None


def quotas(instance: bp.Instance, rng: np.random.Generator) -> Case:
    """Each of five districts gets at least 80% of an equal share, if it has the sites."""
    best, share = _best(instance), max(int(0.8 * instance.most_sites / 5), 1)
    while True:
        rows = [(min(share, sites.size), sites, None) for sites in _districts(instance, rng, 5)]
        if any(best[sites].sum() < least for least, sites, _ in rows):
            return _with_rows(instance, list(rows))


def spacing(instance: bp.Instance, _: np.random.Generator) -> Case:
    """A row for each pair of sites that are no further apart than a tenth of the optimum's are."""
    best, costs = _best(instance), instance.matrix()
    nearest = np.sort(costs[np.ix_(best, best)], axis=1)[:, 1]
    pairs = np.argwhere(np.triu(costs <= np.quantile(nearest, 0.1), 1))
    return _with_rows(instance, [(None, pair, 1) for pair in pairs])


def either_or(instance: bp.Instance, rng: np.random.Generator) -> Case:
    """Of some pairs of the optimum's sites only one may open. Of some other pairs, one must."""
    best = _best(instance)
    count = max(int(best.sum()) // 5, 1)
    used, unused = (
        rng.choice(np.flatnonzero(side), (count, 2), replace=False) for side in (best, ~best)
    )
    rows = [(None, pair, 1) for pair in used] + [(1, pair, None) for pair in unused[::2]]
    return _with_rows(instance, list(rows))


def disjunction(instance: bp.Instance, rng: np.random.Generator) -> Case:
    """One of two districts gets a fifth more sites than in the optimum. A new variable picks it."""
    best, districts = _best(instance), sorted(_districts(instance, rng, 5), key=len)[-3:-1]
    least = [int(1.2 * best[sites].sum()) + 1 for sites in districts]

    def extend(model: Any) -> None:
        z, model.first = list(model.z.values()), pyo.Var(domain=pyo.Binary)
        model.rows = pyo.ConstraintList()
        for sites, count, chosen in zip(
            districts, least, (model.first, 1 - model.first), strict=True
        ):
            model.rows.add(sum(z[i] for i in sites) >= count * chosen)

    return instance, extend


KINDS = {
    kind.__name__.replace("_", "-"): kind
    for kind in (budget, budget_alone, quotas, spacing, either_or, disjunction)
}


def cases(data: Path, kinds: list[str], seed: int) -> Iterator[tuple[str, Case]]:
    for kind in kinds:
        for file, keywords in FILES.items():
            instance = bp.read(data / file, **keywords)
            yield f"{kind} {Path(file).stem}", KINDS[kind](instance, np.random.default_rng(seed))


def _timed(case: Case, method: str, limit: float) -> tuple[float, bp.Result]:
    def once() -> tuple[float, bp.Result]:
        result = bp.solve(case[0], model=case[1], method=method, time_limit=limit)
        own = result.trace.iloc[-1].get("solver_seconds") if method == "direct" else None
        return min(own or result.seconds, limit), result

    runs = [once()]
    runs += [once() for _ in range(2 * (runs[0][0] < SHORT_SECONDS))]
    return sorted(runs, key=lambda run: run[0])[len(runs) // 2]


def _contradict(one: bp.Result, other: bp.Result) -> bool:
    """Whether the first run's bound passes the second one's plan."""
    least = np.inf if one.status == "infeasible" else one.lower_bound
    return least is not None and other.objective is not None and least > other.objective + 1e-6


def main(
    data: Annotated[Path, typer.Option(metavar="DIR", help=DATA_HELP)],
    kinds: Annotated[list[str] | None, typer.Argument(help="By default, all.")] = None,
    time_limit: Annotated[float, typer.Option(help="Seconds for each run.")] = 20,
    seed: Annotated[int, typer.Option(help="Of the fixed costs, districts and pairs.")] = 0,
) -> None:
    """Print a Markdown table. The exit status is 1 if the two methods contradict each other."""

    def work() -> list[str]:
        for kind in set(kinds or ()) - set(KINDS):
            raise unknown("kind", kind, KINDS)
        require_files(data, [data / file for file in FILES])
        faults, times = [], dict[str, list[tuple[float, float]]]()
        print("| case | best plan | our seconds | `direct` |\n|---|--:|--:|--:|")
        for name, case in cases(data, kinds or list(KINDS), seed):
            runs = [_timed(case, method, time_limit) for method in ("branch-and-cut", "direct")]
            cells = [
                f"{seconds:.3f}" + ", unfinished" * (result.status == "time_limit")
                for seconds, result in runs
            ]
            (ours, result), (theirs, peer) = runs
            print(f"| {name} | {result.objective} | {' | '.join(cells)} |", flush=True)
            faults += [name] * (_contradict(result, peer) or _contradict(peer, result))
            for group in ("all", name.split()[0]):
                times.setdefault(group, []).append((ours, theirs))
        print("\n| kind | `direct` over ours | least | most seconds behind |\n|---|--:|--:|--:|")
        for group, pairs in times.items():
            own, other = np.transpose(pairs)
            mean, behind = geometric_mean(other / own), max((own - other).max(), 0)
            print(f"| {group} | {mean:.1f} | {(other / own).min():.2f} | {behind:.2f} |")
        return faults

    run_and_exit(work)


if __name__ == "__main__":
    typer.run(main)
