"""The record process: evaluate any plan that satisfies the cuts, and cut off non-improving plans.

"Record" is the paper's word for the incumbent value.
"""

from typing import Any

import numpy as np

from ...core.arrays import Bools
from ...core.errors import InputError
from ...core.result import finite
from ...cuts.protocol import FEASIBILITY
from ...depth.cut import Cut
from ...depth.exact import PlanSet
from ...depth.space import Rows
from ...rules.registry import CHEAPEST
from ..binary import BinaryMaster, SummedCut, standalone_columns
from ..formulation import Formulation
from ..run import Run
from ..separator import groups_and_separator
from ..step import benders_step, close_plan, improving_level
from .orders import Lexicographic, Order, Scattered, Uniform


def search(formulation: Formulation, run: Run) -> None:
    options = run.options
    if options.cuts not in (None, "single", "no-good"):
        raise InputError("the method 'record' makes one cut a plan: its cuts are single or no-good")
    if options.write_master is not None:
        raise InputError("the method 'record' has no epigraph master to write; use 'classical'")
    if options.cuts == "no-good":  # the duals go unused, so they should cost nothing
        formulation.rule, formulation.rule_name = formulation.find_rule(None, CHEAPEST), None
        formulation.cut_rule = None
    run.context.survivors.follow_incumbent = options.tighten
    Process(BinaryMaster(formulation), run).search()


class Process:
    """The state of the method.

    Attributes:
        summed: With `tighten`, the cuts whose right-hand sides follow the incumbent value.
    """

    def __init__(self, master: BinaryMaster, run: Run) -> None:
        self.master, self.space, self.run = master, master.space, run
        self.order = new_order(master, run)
        self.summed: list[SummedCut] = []
        self.cutoff = np.inf
        by_rule = master.formulation.cut_rule is not None
        self.separator = groups_and_separator(master.formulation, 1)[1] if by_rule else None

    def search(self) -> None:
        run = self.run
        if run.best is not None:  # the start
            run.check()
            self._cut_off(run.best[: self.master.sites] > 0.5)
        while True:
            run.check()
            chosen = self.order.next()
            if chosen is None:
                break
            self._cut_off(self.space.plan(chosen))
        run.conclude()
        if run.rows:  # the last cut is what closed the gap
            last = run.rows.pop()
            run.log("record")
            run.rows[-1] = last | run.rows[-1]

    def _cut_off(self, plan: Bools) -> None:
        run, master = self.run, self.master
        point = master.point(plan)
        feasible = point is not None
        if point is None:
            point = np.append(plan, np.zeros(master.program.cost.size - plan.size))
        subproblem = master.formulation.subproblem
        step = benders_step(
            master.program,
            subproblem,
            plan.size,
            point,
            run,
            is_solution=feasible,
            solve_milps=True,
            separator=self.separator,
        )
        benders, summed = Rows.none(plan.size), list[SummedCut]()
        if run.options.cuts != "no-good":  # a cut rule's cuts are sums already
            each = np.eye(len(step.cuts), dtype=bool)
            for part in [step.cuts.select(one) for one in each] if self.separator else [step.cuts]:
                rows, bounds = master.cut(part, point[: plan.size])
                benders, summed = benders.join(rows), summed + bounds
        cuts, level = benders, improving_level(run) if np.isfinite(step.values).all() else None
        tightened = self._tighten(summed)
        if benders.keep(plan):  # there is no such cut, or the plan's cost is not all in it
            if feasible:
                close_plan(master.formulation, point, step.bound)
            same_count = self.space.fewest == self.space.most
            cuts = benders.join(Cut.no_good(plan, same_count=same_count).rows)
        self.order.add(self.space.restrict(cuts.join(tightened)))
        if benders.size and level is not None:
            self.order.bound(self.space.restrict(benders), level)
        run.cuts += cuts.size
        run.feasibility_cuts += cuts.size * bool((step.cuts.block == FEASIBILITY).any())
        columns = self._measure(plan, cuts, tightened) if run.options.depth else {}
        cost = finite(run.sign * step.cost + 0.0) if feasible and not step.relaxed else None
        run.log("record", cost=cost, **columns)

    def _tighten(self, new: list[SummedCut]) -> Rows:
        """With `tighten`, the earlier cuts restated for the incumbent value, if it has improved."""
        old_cutoff, self.cutoff = self.cutoff, self.run.cutoff
        tightened = self.master.against_incumbent(self.summed if self.cutoff < old_cutoff else [])
        if self.run.options.tighten:
            self.summed += new
        return tightened

    def _measure(self, plan: Bools, cuts: Rows, tightened: Rows) -> dict[str, Any]:
        """An iteration's depth includes what its tightened cuts remove."""
        meter, labels, restrict = self.master.meter, self.master.labels, self.space.restrict
        depth = meter.add(restrict(cuts.join(tightened)))
        texts = [
            Cut(row, limit, strict=False).text(labels) for row, limit in zip(*cuts, strict=True)
        ]
        return (
            {"plan": " ".join(str(labels[site]) for site in np.flatnonzero(plan))}
            | {"cut": " and ".join(texts)}
            | depth.removed.columns("depth")
            | depth.left.columns("plans_left")
            | standalone_columns(meter.standalone(restrict(cuts)))
        )


_MOST_LISTED_PLANS = 2**24  # with more, a uniform draw costs too much time for each cut


def new_order(master: BinaryMaster, run: Run) -> Order:
    space, name, survivors = master.space, run.options.order, run.context.survivors
    if name == "lexicographic":
        order = Lexicographic(space, run)
        survivors.upcoming, survivors.following = order.upcoming, order.following
        return order
    if name == "random":
        if space.size > _MOST_LISTED_PLANS or not PlanSet.fits(space):
            return Scattered(space, run)
        shuffled = Uniform(space, run)
        survivors.following = shuffled.following
        return shuffled
    from .milp_orders import AnyPlan, BestBound  # which import Pyomo

    return AnyPlan(master, run) if name == "any" else BestBound(master, run)
