"""The cost of losing each open site, with and without a replacement."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from ..core.arrays import Bools
from ..core.question import Question, reduced
from ..core.result import Result, finite
from .series import Series
from .swaps import Swaps, is_minisum
from .today import only

Loss = tuple[float | None, Hashable, float | None]


def losses_of(question: Question, result: Result, series: Series) -> list[dict[str, Any]]:
    """By how much the objective gets worse if the other sites stay. None if nothing is feasible.

    The limits on the number of sites and on changes do not apply, and all the others do.
    """
    plan, rows = question.plan(result.open_sites), None
    free = reduced(only(question, plan, keep_open=(), keep_closed=question.keep_closed))
    plain = is_minisum(free) and series.options.model is None and question.budget is None
    if plain and (swaps := Swaps(free, plan)).exact:
        sites, changes = (values[:, 0].tolist() for values in swaps.best(1))
        labels = [
            question.sites[i] if x < np.inf else None for i, x in zip(sites, changes, strict=True)
        ]
        rows = list(zip(swaps.loss.tolist(), labels, map(finite, changes), strict=True))
    rows = rows or [
        _by_solving(question, result, plan, site, series) for site in np.flatnonzero(plan).tolist()
    ]
    names = ("site", "loss", "replacement", "loss_with_replacement")
    return [
        dict(zip(names, (site, *row), strict=True))
        for site, row in zip(result.open_sites, rows, strict=True)
    ]


def _by_solving(question: Question, result: Result, plan: Bools, site: int, series: Series) -> Loss:
    rest, label = plan & (np.arange(plan.size) != site), question.sites[site]
    built = dict(zip(result.open_sites, result.sizes, strict=False))
    sizes = [size for size in question.sizes if built.get(size.site, size.name) == size.name]

    def worse(problem: Question) -> tuple[float | None, Result]:
        found = series.aside(reduced(problem), f"losing {label}")
        if found.objective is None or result.objective is None:
            return None, found
        return (-1 if result.maximize else 1) * (found.objective - result.objective) + 0.0, found

    kept = {"keep_open": question.labels(rest), "keep_closed": (*question.keep_closed, label)}
    replaced, found = worse(only(question, plan, sizes=sizes, **kept))
    new = next((own for own in found.open_sites if own not in result.open_sites), None)
    return worse(only(question, rest, sizes=sizes))[0] if rest.any() else None, new, replaced
