"""Finishing the costs once they are read: placeholders for "no route", gaps, and rounding."""

from functools import partial

import numpy as np

from ..core.arrays import Floats
from ..core.errors import counted
from ..core.network.costs import NetworkCosts
from ..core.points import PointCosts, rounded
from .doubts import Reading, doubt
from .draft import Draft, changed, listed_costs, rounding_fact
from .places import complete_places
from .settings import NETWORK_KEYWORDS, Settings

_HUGE = 20  # times the next largest cost
_MANY_ZEROS = 0.25


def finish_costs(draft: Draft, settings: Settings) -> None:
    """Forbid the unreachable pairs, fill gaps between places, warn of placeholders, and round."""
    if settings.whole_costs:
        draft.loads, draft.demand = draft.demand if draft.loads is None else draft.loads, None
        draft.facts.append("a cost covers a client's whole demand")
    if isinstance(draft.costs, NetworkCosts):
        return
    settings.refuse(
        NETWORK_KEYWORDS, "costs that are not on a network; see --network and --layout edges"
    )
    if isinstance(draft.costs, PointCosts):
        keywords = ["maximize", "unreachable", "self_cost", "one_way"]
        settings.refuse(keywords, "distances between points")
        return
    mark = settings.unreachable
    if isinstance(mark, str):  # the table's reader has dealt with these cells
        draft.facts.append(f"{mark} cells are forbidden pairs")
    elif mark is not None:
        before = draft.costs.pair_count
        draft.costs = changed(draft.costs, lambda cost: np.where(cost == mark, np.inf, cost))
        pairs = counted(before - draft.costs.pair_count, "pair")
        draft.facts.append(f"{pairs} at {mark:.15g} forbidden")
    complete_places(draft, settings)
    if draft.is_table and not isinstance(mark, float):
        _point_out_placeholder(draft, maximize=settings.maximize)
    if settings.rounding is not None:
        draft.costs = changed(draft.costs, partial(rounded, rounding=settings.rounding))
        draft.facts.append(rounding_fact(settings.rounding))


def grow_with(costs: Floats, demand: Floats) -> bool:
    """Whether the rows of costs are, beyond chance, about proportional to the demand."""
    means = costs.mean(axis=1)
    varied = demand.size >= 15 and np.isfinite(means).all() and np.ptp(demand) * np.ptp(means) > 0
    return bool(varied and np.corrcoef(demand, means)[0, 1] > 0.7)


def _point_out_placeholder(draft: Draft, *, maximize: bool) -> None:
    values = listed_costs(draft.costs)
    suspects = [_huge(values)]
    if not maximize:
        suspects += [_lone_negative(values), _many_zeros(values, draft.costs.shape)]
    for value in (suspect for suspect in suspects if suspect is not None):
        shown, count = f"{value:.15g}", np.count_nonzero(values == value)
        draft.facts.append(f"{shown} is taken as a real cost (see --unreachable)")
        draft.warnings.append(
            doubt(
                f"{shown}, in {counted(int(count), 'cell')}, looks like a mark for no route",
                Reading("a real cost", {"unreachable": "inf"}),
                Reading("a forbidden pair", {"unreachable": shown}),
            )
        )


def _huge(values: Floats) -> float | None:
    """The largest cost, if it looks like 9999 or lies far above the other costs."""
    top = float(values.max(where=np.isfinite(values), initial=0))
    below = values < top
    second = values.max(where=below, initial=0)
    if top >= 99 and set(f"{top:.15g}") <= set("9.") and top > (1.1 if top >= 999 else 2) * second:
        return top
    varied = values.min(where=below & (values > 0), initial=second) < second
    repeated = np.count_nonzero(values == top) > 1 or top > _HUGE**3 * second
    return top if varied and repeated and top >= _HUGE * second else None


def _lone_negative(values: Floats) -> float | None:
    least = float(values.min(initial=0))
    return least if least < 0 and not ((values < 0) & (values > least)).any() else None


def _many_zeros(values: Floats, shape: tuple[int, int]) -> float | None:
    """Zero, if it is far more common than a place's cost to itself, and costs are not just 0/1."""
    spare = np.count_nonzero(values == 0) - max(shape)
    if spare < max(3, _MANY_ZEROS * values.size):
        return None
    positive = values[(values > 0) & np.isfinite(values)]
    return 0.0 if positive.size and positive.min() < positive.max() else None
