"""Small two-stage programs in which anything may be random, and their optima by SciPy."""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy import optimize, sparse

import benders_pyomo as bp
from benders_pyomo.general.scenarios import Numbers, Scenarios
from benders_pyomo.general.two_stage import TwoStage, with_expected_costs
from benders_pyomo.solvers.program import Program

INF = np.inf
BOUNDS = [(0, INF), (0, INF), (0, INF), (0, 4), (-2, 3), (-INF, INF), (-INF, 2), (1, 1)]


class RandomScenarios:
    """It keeps each scenario as dense arrays, so that the optimum owes nothing to `Scenarios`."""

    def __init__(self, seed, *, integer=False, maximize=False):
        rng = np.random.default_rng(seed)
        self.linking = first = int(rng.integers(1, 5))
        rows, later = rng.integers(1, 7), rng.integers(1, 8)
        self.maximize, self.integer = maximize, (rng.random(first) < 0.7) & integer
        matrix = rng.integers(-4, 5, (rows, first + later)) / rng.choice([1, 1, 10, 7])
        matrix *= rng.random(matrix.shape) < 0.6
        lower, upper = np.array(BOUNDS, float)[rng.integers(len(BOUNDS), size=first + later)].T
        if integer:
            lower[:first], upper[:first] = 0, rng.integers(1, 5, first)
        cost = rng.integers(-1, 9, first + later) * rng.choice([1, 0.1, 1000])
        cost = np.where(lower == -INF, -cost * (upper < INF), cost)
        level = matrix @ np.clip(rng.integers(0, 4, cost.size), lower, upper)
        if rng.random() < 0.6:  # violations at a price
            matrix = np.hstack([matrix, np.eye(rows), -np.eye(rows)])
            cost = np.append(cost, np.full(2 * rows, rng.choice([3, 30]) * np.abs(cost).max()))
            lower, upper = np.append(lower, [0] * 2 * rows), np.append(upper, [INF] * 2 * rows)
        room = np.array([(0, 0), (-INF, 2), (-2, INF), (-3, 3)])[rng.integers(4, size=rows)].T
        self.core = {"matrix": matrix, "cost": cost, "lower": lower, "upper": upper}
        self.core |= {"limits": level + room, "offset": np.array([rng.choice([0.0, 7.5])])}
        self.sources = self._sources(rng)
        self.first_row = rng.integers(0, 3, (1, first)).astype(float)

    def _sources(self, rng):
        rows, columns = self.core["matrix"].shape
        places = [("limits", (slice(None), i)) for i in range(rows)]
        places += [("matrix", (rng.integers(rows), rng.integers(self.linking)))]
        if rng.random() < 0.5:
            j = rng.integers(self.linking, columns)
            places += [("matrix", (0, j)), ("cost", j), ("upper", j), ("cost", 0), ("offset", 0)]
        sources = []
        for own in np.array_split(rng.permutation(len(places)), rng.integers(1, 4)):
            chances = rng.dirichlet(np.ones(rng.integers(1, 6)))
            if chances.size > 1 and rng.random() < 0.1:
                chances[:2] = 0, chances[:2].sum()
            changes = [[(*places[k], rng.integers(0, 4) / 2) for k in own] for _ in chances]
            sources.append(list(zip(chances, changes, strict=True)))
        return sources

    def _changed(self, changes):
        own = {name: values.astype(float) for name, values in self.core.items()}
        for name, at, rise in changes:
            own[name][at] += rise
        return Program(
            **{name: own[name] for name in ("cost", "lower", "upper")},
            matrix=sparse.csr_array(own["matrix"]),
            row_lower=own["limits"][0],
            row_upper=own["limits"][1],
            integer=np.zeros(own["cost"].size, bool),
            offset=float(own["offset"][0]),
        )

    def each(self):
        """Each scenario's probability, and its program over both stages."""
        for outcomes in product(*self.sources):
            chances, changes = zip(*outcomes, strict=True)
            yield np.prod(chances), self._changed([one for own in changes for one in own])

    def problem(self):
        program, size = self._changed([]), self.linking
        core, (rows, columns) = Numbers.of(program), program.matrix.shape
        scenarios = Scenarios.of(
            core,
            [
                [(p, Numbers.of(self._changed(changes)).differences(core)) for p, changes in own]
                for own in self.sources
            ],
            linking=size,
            integer=program.integer[size:],
            columns=[f"y{j}" for j in range(columns - size)],
            rows=[f"r{i}" for i in range(rows)],
        )
        first = replace(program.part(slice(0), slice(size)), integer=self.integer)
        first = first.with_rows(sparse.csr_array(self.first_row), np.array([-INF]), np.array([9.5]))
        model = TwoStage(
            name="random",
            first=with_expected_costs(first, scenarios),
            columns=[f"x{j}" for j in range(size)],
            rows=["most"],
            scenarios=scenarios,
            maximize=self.maximize,
        )
        return bp.ModelProblem(model)

    def optimum(self, each=None, fixed=None):
        """The minimised optimum over some weighted scenarios, which may be infinite."""
        each, size = list(each or self.each()), self.linking
        blocks = [[self.first_row] + [None] * len(each)]
        for k, (_, own) in enumerate(each):
            blocks.append([own.matrix[:, :size]] + [None] * len(each))
            blocks[-1][k + 1] = own.matrix[:, size:]

        def joined(name, first, start):
            return np.concatenate([first, *(getattr(own, name)[start:] for _, own in each)])

        cost = [sum(p * own.cost[:size] for p, own in each), *(p * o.cost[size:] for p, o in each)]
        cost, ends = np.concatenate(cost), ("lower", "upper")
        firsts = [self.core[name][:size] if fixed is None else fixed for name in ends]
        given = {
            "bounds": [joined(name, first, size) for name, first in zip(ends, firsts, strict=True)],
            "constraints": (
                sparse.block_array(blocks),
                joined("row_lower", [-INF], 0),
                joined("row_upper", [9.5], 0),
            ),
            "integrality": np.append(self.integer, np.zeros(cost.size - size)),
            "options": {"mip_rel_gap": 0, "presolve": False},
        }
        if (found := optimize.milp(cost, **given)).success:
            return found.fun + sum(p * own.offset for p, own in each)
        return -INF if optimize.milp(0 * cost, **given).success else INF
