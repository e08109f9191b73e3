"""Compare the cut rules by cuts, time and true depth, on four families of small problems.

    python benchmarks/cut_study.py [--instances N] [--first-seed S] [--out DIR]

It writes the page cut-study.md, with the picture cut-study.png. Each instance has few enough
plans to list them, so every depth is an exact count.
"""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
import typer
from typer import Option

if not __package__:  # run as a script: measure this checkout, whether it is installed or not
    sys.path[0] = str(Path(__file__).resolve().parents[1])

import benders_pyomo as bp
from benchmarks.builders import example_model
from benchmarks.suites import HERE
from benchmarks.verdict import run_and_exit
from benders_pyomo.core.arrays import Bools, Floats
from benders_pyomo.core.atomic import write_text
from benders_pyomo.cuts.protocol import FEASIBILITY
from benders_pyomo.report.experiment.markup import as_markdown
from benders_pyomo.report.plots.style import COLOURS, INK, MUTED, new_figure, save_figure
from benders_pyomo.rules.registry import CUT_RULES
from benders_pyomo.study.experiment.statistics import geometric_mean

CLASSICAL = "solver"
LOOP: dict[str, Any] = {"method": "classical", "cuts": "single"}
_SECONDS, _TIE = 10, 1e-7


def capacitated(seed: int, sites: int = 18, clients: int = 36) -> bp.Instance:
    """Random points, with three times the capacity that the demand needs."""
    rng = np.random.default_rng(seed)
    demand = rng.integers(5, 36, clients)
    capacities = (rng.uniform(2, 4, sites) * demand.sum() / sites).round()
    fixed_costs = (rng.uniform(100, 200, sites) * np.sqrt(capacities)).round()
    points = (rng.uniform(0, 100, (count, 2)) for count in (clients, sites))
    return bp.Instance.from_points(
        *points, demand=demand, capacities=capacities, fixed_costs=fixed_costs, rounding="floor"
    )


FAMILIES: dict[str, Callable[[int], Any]] = {
    "network design": lambda seed: example_model("network_design", nodes=7, seed=seed),
    "hub location": lambda seed: example_model("hub_median", nodes=12, p=5, seed=seed),
    "capacitated location": capacitated,
    "UFLP": lambda seed: bp.generate("euclidean", 18, seed=seed),
}


class Probe:
    """A cut rule that asks all the rules at each point, and passes on one answer at random.

    A plan is left while the cuts so far allow it to cost less than the optimum.
    """

    def __init__(self, optimum: float) -> None:
        self.optimum, self.rows = optimum, list[dict[str, Any]]()
        self.left: Floats | None = None

    def __call__(self, lp: bp.CutGeneratingLp, point: Floats) -> Any:
        formulation = lp._search.formulation  # type: ignore[attr-defined]
        left = self._all_plans(lp, formulation) if self.left is None else self.left
        classical = self._classical(formulation, point)
        answers = {CLASSICAL: [None]} | {name: rule(lp, point) for name, rule in CUT_RULES.items()}
        removed, at = {}, lp.violation(point)
        for name, answer in answers.items():
            own = answer if isinstance(answer, list) else [answer]
            cuts = np.array([classical if cut is None else cut for cut in own])
            if not self._removes(at[None], cuts).any():
                cuts, answers[name] = classical[None], None
            removed[name] = self._removes(left, cuts)
            distance = (cuts @ at / np.linalg.norm(cuts[:, 1:-1], axis=1).clip(1e-300)).max()
            self.rows.append(
                {"point": len(self.rows) // len(answers), "rule": name, "left": len(left)}
                | {"depth": int(removed[name].sum()), "distance": distance}
            )
        chosen = lp.rng.choice(list(answers))
        self.left = left[~removed[chosen]]
        return answers[chosen]

    def _all_plans(self, lp: bp.CutGeneratingLp, formulation: Any) -> Floats:
        """The rows that give a cut's violation at each plan, at the optimum's cost."""
        master, space, _ = formulation.binary_plans()
        chosen = (np.arange(2**space.sites)[:, None] >> np.arange(space.sites)) % 2 > 0
        count = chosen.sum(axis=1)
        chosen = chosen[(space.fewest <= count) & (count <= space.most)]
        plans = space.plan(chosen[(chosen @ space.rows.matrix.T <= space.rows.limits).all(axis=1)])
        levels = self.optimum * (1 - 10 * _TIE) - master.offset - plans @ master.cost
        possible = levels >= formulation.subproblem.lower_bounds.sum()
        return lp.violation(np.column_stack([plans, levels])[possible])

    @staticmethod
    def _classical(formulation: Any, point: Floats) -> Floats:
        cuts = formulation.subproblem.separate(point[:-1], formulation.run.context).cuts
        if infeasible := (cuts.block == FEASIBILITY).any():
            cuts = cuts.select(cuts.block == FEASIBILITY)
        return np.concatenate([[cuts.constant.sum()], cuts.summed_slopes(), [not infeasible, 0]])

    @staticmethod
    def _removes(points: Floats, cuts: Floats) -> Bools:
        return np.count_nonzero(points @ cuts.T > _TIE * np.abs(cuts[:, 0]), axis=1) > 0


def measure(seeds: range, faults: list[str]) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """For each instance, a row for each rule's run, and a row for each rule at each point."""
    for family, build in FAMILIES.items():
        for seed in seeds:
            print(f"{family}, seed {seed}", file=sys.stderr)
            problem, runs = build(seed), []
            optimum = bp.solve(problem, method="direct").objective
            assert optimum is not None
            probe = Probe(optimum)
            rules: list[Any] = [probe, CLASSICAL, "pareto", *CUT_RULES]
            for rule in rules:
                limit: dict[str, Any] = {"time_limit": None if rule is probe else _SECONDS}
                result = bp.solve(problem, dual_rule=rule, seed=seed, **LOOP | limit)
                ended = result.status != "time_limit"
                if ended and not np.isclose(result.objective or np.nan, optimum, rtol=1e-8):
                    faults.append(f"{family}, seed {seed}: {result.dual_rule} misses the optimum")
                work = {"cuts": result.cuts, "seconds": result.seconds, "ended": ended}
                runs.append({"rule": rule} | work)
            labels: dict[str, Any] = {"family": family, "seed": seed}
            yield pd.DataFrame(runs[1:]).assign(**labels), pd.DataFrame(probe.rows).assign(**labels)


def comparable(depths: pd.DataFrame) -> pd.DataFrame:
    """The points at which some cut removes a plan, with each measure as a share of the best."""
    depths = depths.assign(at=depths.groupby(["family", "seed", "point"]).ngroup())
    best = depths.groupby("at")[["depth", "distance"]].transform("max")
    shares = {"of deepest": depths["depth"] / best["depth"]}
    shares["of farthest"] = depths["distance"] / best["distance"]
    return depths.assign(**shares)[(best > 0).all(axis=1)]


def rule_table(runs: pd.DataFrame, depths: pd.DataFrame) -> str:
    means = runs.groupby(["rule", "family"], sort=False)[["cuts", "seconds"]].agg(geometric_mean)
    shares = (depths["depth"] / depths["left"]).groupby([depths["rule"], depths["family"]]).mean()
    ended, rows = runs.groupby(["rule", "family"])["ended"].all(), dict[str, dict[str, str]]()
    for (rule, family), cuts, seconds in means.itertuples():
        share = f", {shares[rule, family]:.0%}" if (rule, family) in shares else ""
        row = rows.setdefault(rule, {"rule": rule})
        row[family] = (
            f"{'' if ended[rule, family] else 'over '}{cuts:.1f} cuts, {seconds:.2f} s{share}"
        )
    return as_markdown(pd.DataFrame(rows.values()), right=FAMILIES)


def distance_table(depths: pd.DataFrame) -> str:
    rows = []
    for family, own in depths.groupby("family", sort=False):
        ranks = own[["of deepest", "of farthest"]].round(6).groupby(own["at"]).rank()
        varying = ranks[(ranks.groupby(own["at"]).transform("nunique") > 1).all(axis=1)]
        correlations = [one.corr().to_numpy()[0, 1] for _, one in varying.groupby(own["at"])]
        farthest = own[own["of farthest"] > 1 - 1e-6].groupby("at")["of deepest"].mean()
        rows.append(
            {"family": family, "points": own["at"].nunique()}
            | {"rank correlation": f"{np.mean(correlations):.2f}"}
            | {"depth of the farthest cut": f"{farthest.mean():.0%}"}
            | {"depth of an average cut": f"{own['of deepest'].mean():.0%}"}
        )
    table = pd.DataFrame(rows)
    return as_markdown(table, right=table.columns[1:])


def draw(depths: pd.DataFrame, path: Path) -> None:
    figure = new_figure(2, 2, size=(8.5, 7.5))
    for axes, (family, own) in zip(figure.axes, depths.groupby("family", sort=False), strict=True):
        axes.scatter(own["of farthest"], own["of deepest"], s=5, c=MUTED, alpha=0.2, linewidths=0)
        means = own.groupby("rule", sort=False)[["of farthest", "of deepest"]].mean()
        for (rule, x, y), colour, shape in zip(
            means.itertuples(), (INK, *COLOURS), "Xv^soD<>*", strict=True
        ):
            size = 220 if shape == "*" else 70
            axes.scatter(x, y, s=size, c=colour, marker=shape, edgecolors="white", label=rule)
        axes.set(title=str(family), xlim=(-0.04, 1.04), ylim=(-0.04, 1.04))
    figure.supxlabel("distance from the master's point, as a share of the farthest cut's", size=10)
    figure.supylabel("plans removed, as a share of the deepest cut's", size=10)
    entries = figure.axes[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside upper center", ncols=5, frameon=False)
    save_figure(figure, path)


def main(
    instances: Annotated[int, Option(min=1, help="Instances of each family.")] = 8,
    first_seed: Annotated[int, Option(help="The seed of the first one.")] = 7000,
    out: Annotated[Path, Option(metavar="DIR", help="Where the page goes.")] = HERE / "results",
) -> None:
    """Write cut-study.md and cut-study.png. The exit status is 1 if an answer is wrong."""

    def study() -> list[str]:
        faults: list[str] = []
        parts = zip(*measure(range(first_seed, first_seed + instances), faults), strict=True)
        runs, depths = (pd.concat(tables, ignore_index=True) for tables in parts)
        depths = comparable(depths)
        page = (
            f"# The cut rules on {instances} instances of each family\n\n"
            "A cell has the cuts and the time of `classical`, as geometric means, and the mean "
            f"share of the remaining plans that a cut removes. A run stops after {_SECONDS} s.\n\n"
            f"{rule_table(runs, depths)}\n\n"
            "![Depth against distance](cut-study.png)\n\n"
            f"Depths are shares of the deepest cut at the same point.\n\n{distance_table(depths)}\n"
        )
        write_text(out / "cut-study.md", page)
        draw(depths, out / "cut-study.png")
        print(page)
        return faults

    run_and_exit(study)


if __name__ == "__main__":
    typer.run(main)
