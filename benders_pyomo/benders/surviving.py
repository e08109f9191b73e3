"""A sample of the plans that a cut rule's cuts have left, in any model with a binary master."""

import os
import numpy as np

from ..core.arrays import Floats
from ..cuts.protocol import FEASIBILITY, Cuts
from ..cuts.survivors import PlanSample
from .formulation import Formulation

E = lambda n, d: float(os.environ.get(n, d))


class SurvivingPlans:
    def __init__(self, formulation: Formulation, lower_bound: float) -> None:
        self.formulation, self.run = formulation, formulation.run
        self.master, space, _ = formulation.binary_plans()
        self.cost = self.master.cost[: space.base.size]
        counts = space.fewest, space.most
        self.sample = PlanSample(space.base, space.free, counts, int(E("SIZE", 50)), self.run.rng)
        self.sample.moves, self.sample.explorers = int(E("MOVES", 2000)), E("EXPL", 0)
        for row, limit in zip(*space.rows, strict=True):
            full = np.zeros(space.base.size)
            full[space.free] = row
            self.sample.require(full, limit)
        self.sample.remember(self.cost, lower_bound, 0.0)
        self.record = np.inf
        self.trim(np.ones(self.cost.size))

    def trim(self, z):
        f = self.formulation
        found = f.subproblem.separate(z, self.run.context, True)
        if found.service is None or np.isinf(found.values).any():
            return
        part = f.linear_blocks.parts[0]
        used = abs(part.links).T @ (np.abs(part.program.matrix @ found.service) > 1e-9) > 0
        self.record = min(self.record, found.cost(self.master.value(z * used)))

    def remember(self, cuts: Cuts) -> None:
        for block, constant, slopes in zip(cuts.block, cuts.constant, cuts.matrix.toarray()):
            if block == FEASIBILITY:
                self.sample.require(slopes, -constant)
            else:
                self.sample.remember(self.cost + slopes, constant, 0.0)

    def draw(self, point: Floats, theta: float) -> tuple[Floats, Floats]:
        z = point[: self.cost.size]
        others = self.master.value(point) - self.cost @ z
        if (z == np.rint(z)).all():
            self.trim(z)
            self.sample.include(z > 0.5)
        low = self.cost @ z + theta
        level = min(self.run.upper, self.record) - others
        level = low + E("ALPHA", 1) * (level - low)
        if os.environ.get("OPT"):
            level = max(low, E("OPT", 0) * E("OVER", 1))
        plans = self.sample.plans(level)
        return plans, level - plans @ self.cost
