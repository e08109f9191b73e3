"""How each group of clients is served, today and under the plan."""

from typing import Any

import numpy as np
import pandas as pd

from ..core.question import Question
from ..core.result import Result, finite
from .tables import covered_shares, has_profits, positions


def by_group(question: Question, result: Result) -> list[dict[str, Any]]:
    """A row for each group, in the order in which the clients first name them."""
    code, names = pd.factorize(np.fromiter(question.groups, object), use_na_sentinel=False)
    demand = np.bincount(code, question.demand)
    weight = np.where(demand[code] > 0, question.demand, 1.0)
    columns: dict[str, Any] = {"group": names, "clients": np.bincount(code), "demand": demand}
    for start, own in {"": result, "today_": result.today}.items():
        if own is None or own.objective is None:
            continue
        rows = own.assignment
        client, cost = positions(rows["client"], question.clients), rows["cost"].to_numpy(float)
        part, worst = weight[client] * rows["share"].to_numpy(float), np.full(names.size, np.nan)
        (np.fmin if has_profits(own) else np.fmax).at(worst, code[client], cost)
        sums = (np.bincount(code[client], values, names.size) for values in (part * cost, part))
        with np.errstate(invalid="ignore"):
            columns |= {f"{start}mean_cost": np.divide(*sums), f"{start}worst_cost": worst}
        if question.within is not None:
            covered = np.bincount(code, weight * covered_shares(own)) / np.bincount(code, weight)
            columns[f"{start}covered_share"] = covered
    plain = {name: values.tolist() for name, values in columns.items()}
    return [
        {
            name: x if name in ("group", "clients") else finite(x)
            for name, x in zip(plain, row, strict=True)
        }
        for row in zip(*plain.values(), strict=True)
    ]
