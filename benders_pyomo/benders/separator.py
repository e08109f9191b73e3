"""Cuts from a cut rule, with one cut-generating LP for each group of blocks."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.timer import RULE
from ..cuts.protocol import FEASIBILITY, Cuts
from ..cuts.reshaping import Groups, strengthen_coefficients
from ..cuts.separation import CutGeneratingLp, choose_cuts
from ..rules.normalised import survivors
from .core_point import core_point
from .formulation import Formulation
from .surviving import SurvivingPlans

_HIGH = 1000
_VIOLATION = 1e-6  # the least that counts, relative to the size of a cut's terms


def groups_and_separator(formulation: Formulation, most: int) -> "tuple[Groups, Separator | None]":
    """At `most` so many groups of blocks, and their separator if the rule is a cut rule."""
    rule = formulation.cut_rule
    if rule is not None and rule.function is survivors and most > 1:
        most = 1
        if formulation.run.options.cuts is not None:
            formulation.run.warn("cuts has no effect on the rule survivors, which makes one cut")
    groups = Groups(formulation.subproblem.lower_bounds.size, most)
    return groups, None if rule is None else Separator(formulation, groups)


class Separator:
    """Asks the rule for each group's cuts, and proves each of them from the model's numbers.

    The rule sees the user's units, and costs without the terms that were moved into the master.
    """

    def __init__(self, formulation: Formulation, groups: Groups) -> None:
        assert formulation.cut_rule is not None
        self.formulation, self.rule, self.groups = formulation, formulation.cut_rule, groups
        self.run, self.context = formulation.run, formulation.run.context
        self.lower_bounds = groups.sums(formulation.subproblem.lower_bounds)
        self.linear = formulation.linear_blocks
        self.units = self.linear.units
        blocks = np.arange(groups.of.size)
        self.tilt = groups.cuts(Cuts(blocks, np.zeros(blocks.size), self.linear.tilt)).matrix
        self.box = formulation.master.program.part(slice(0), slice(self.units.size))
        self.surviving: SurvivingPlans | None = None
        self._point, self._theta = np.zeros(0), self.lower_bounds
        self._incumbent: tuple[Floats, Floats] | None = None

    def __call__(
        self, point: Floats, theta: Floats, classical: Callable[[], Cuts], *, with_classical: bool
    ) -> Cuts:
        """The rule's cuts at a point of the master.

        The `classical` cuts, one for each block, stand in where the rule asks for them, and
        wherever none of its own cuts removes the point.
        """
        self._point, self._theta = point, theta
        z, cuts = point[: self.units.size], []
        wanted = np.full(theta.size, with_classical)
        with self.context.timer(RULE):
            for group, at in enumerate(self._seen(z, theta)):
                self.run.check()
                own = choose_cuts(self.rule, self._lps[group], at, self.run.warn)
                cuts += [self._for_master(cut, group) for cut in own if cut is not None]
                wanted[group] |= any(cut is None for cut in own)
        chosen = Cuts.join(Cuts.none(z.size), *cuts)
        chosen = strengthen_coefficients(chosen, self.lower_bounds, self.box)
        removing = self._violated(chosen, z, theta)
        chosen = chosen.select(removing | np.append(wanted, False)[chosen.block])
        wanted |= not removing.any()
        if wanted.any():
            others = self.groups.cuts(classical())
            chosen = Cuts.join(chosen, others.select(np.append(wanted, True)[others.block]))
        if self.surviving is not None:
            self.surviving.remember(chosen)
        return chosen

    def feasibility_cuts(self, point: Floats, classical: Cuts) -> Cuts:
        """The rule's feasibility cuts, for a method that can use no others yet.

        The rule is asked at so high a theta that no optimality cut is likely to be violated.
        """
        with self.context.timer(RULE):
            high = np.abs(self._cores[:, -1]) + np.abs(self.lower_bounds)
        cuts = self(point, _HIGH * high, lambda: classical, with_classical=False)
        cuts = cuts.select(cuts.block == FEASIBILITY)
        return cuts if len(cuts) else self.groups.cuts(classical)

    def _for_master(self, cut: Cuts, group: int) -> Cuts:
        if cut.block[0] == FEASIBILITY:
            return cut
        matrix = cut.matrix - self.tilt[[group]] if self.tilt.nnz else cut.matrix
        return replace(cut, block=np.array([group]), matrix=matrix)

    def _violated(self, cuts: Cuts, z: Floats, theta: Floats) -> Bools:
        level = np.append(theta, 0.0)[cuts.block]
        size = np.abs(cuts.constant) + abs(cuts.matrix) @ np.abs(z) + np.abs(level)
        return cuts.at(z) - level > _VIOLATION * size

    def _seen(self, z: Floats, costs: Floats) -> Floats:
        """Each group's point, as the rule sees it."""
        return np.column_stack([np.tile(z * self.units, (costs.size, 1)), costs + self.tilt @ z])

    @cached_property
    def _lps(self) -> list[CutGeneratingLp]:
        ends, lps = np.append(0, self.groups.sizes.cumsum()), []
        for group in range(self.groups.sizes.size):
            self.run.check()
            blocks = self.linear.merged(*ends[group : group + 2])
            lps.append(CutGeneratingLp(blocks, self.units, self, group, self.run.new_lp))
        return lps

    def core(self, part: int) -> Floats:
        return self._cores[part].copy()

    @cached_property
    def _cores(self) -> Floats:
        z, costs = core_point(self.formulation)
        cores = self._seen(z, self.groups.sums(costs))
        least = np.abs(cores[:, -1]).mean() or 1.0
        cores[:, -1] += np.where(cores[:, -1] == 0, least, np.abs(cores[:, -1])) / 2
        return cores

    def incumbent(self, part: int) -> Floats | None:
        if (best := self.run.best) is None:
            return None
        if self._incumbent is None or self._incumbent[0] is not best:
            z = best[: self.units.size]
            costs = self.formulation.subproblem.separate(z, self.context).values
            self._incumbent = best, self._seen(z, self.groups.sums(costs))
        return self._incumbent[1][part].copy()

    def gap(self) -> float:
        value = self.formulation.master.program.value(self._point) + self._theta.sum()
        return (self.run.upper - value) / self._theta.size

    def survivors(self) -> Floats:
        if self._theta.size > 1 or not self.formulation.master.binary:
            self.run.warn(
                "the rule got no sample of survivors: that needs a binary master and a single cut"
            )
            return np.zeros((0, self.units.size + 1))
        if self.surviving is None:
            core = self._cores[0, :-1] / self.units
            self.surviving = SurvivingPlans(self.formulation, self.lower_bounds[0], core)
        plans, levels = self.surviving.draw(self._point, self._theta[0])
        return np.column_stack([plans, levels + (self.tilt @ plans.T)[0]])
