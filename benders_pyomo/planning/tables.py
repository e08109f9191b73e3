"""The tables that describe a result's plan, for files and reports alike."""

from collections.abc import Hashable, Iterable, Sequence

import numpy as np
import pandas as pd

from ..core.arrays import Floats, Ints
from ..core.objectives import COST
from ..core.result import Result, covering_shares


def positions(labels: Iterable[Hashable], among: Sequence[Hashable]) -> Ints:
    """Where each label stands in a sequence. Unlike a pandas index, this takes any label as is."""
    position = {label: at for at, label in enumerate(among)}
    return np.array([position[label] for label in labels], np.int64)


def has_profits(result: Result) -> bool:
    """Whether the entries were profits. Coverage is maximised too, but its entries are costs."""
    return result.maximize and (result.instance is None or result.instance.objective == COST)


def trips(result: Result) -> tuple[Ints, Floats]:
    """Each client's main site, by its place among the open ones, and its mean cost.

    They are -1 and NaN for a client that has no site.
    """
    assert result.instance is not None
    rows, clients = result.assignment.sort_values("share", kind="stable"), result.instance.clients
    client, site = positions(rows["client"], clients), np.full(len(clients), -1)
    site[client] = positions(rows["site"], result.open_sites)
    cost = np.bincount(client, (rows["cost"] * rows["share"]).to_numpy(float), site.size)
    share = np.bincount(client, rows["share"].to_numpy(float), site.size)
    return site, cost / np.where(site < 0, np.nan, np.where(share < 1 - 1e-9, share, 1.0))


def covered_shares(result: Result) -> Floats:
    """The share of each client that is covered."""
    instance, rows = result.instance, result.assignment
    assert instance is not None
    client = positions(rows["client"], instance.clients)
    return np.bincount(client, covering_shares(rows, instance), instance.n_clients).clip(0.0, 1.0)


def uncovered(result: Result) -> Ints:
    """The clients that a plan does not cover in full, if the instance has a `within`."""
    if result.instance is None or result.instance.within is None or result.objective is None:
        return np.zeros(0, np.int64)
    return np.flatnonzero(covered_shares(result) < 1 - 1e-9)


def served(result: Result) -> Floats:
    """The demand that each row of the assignment carries."""
    return (result.assignment["demand"] * result.assignment["share"]).to_numpy(float)


def cost_weights(result: Result) -> Floats:
    """Each assignment's weight in an average: its demand, or its share if nobody has any."""
    demand = served(result)
    return demand if demand.any() else result.assignment["share"].to_numpy(float)


def site_table(result: Result) -> pd.DataFrame:
    """One row per open site: whom it serves, at what cost, and what the instance says of it."""
    instance, rows, count = result.instance, result.assignment, len(result.open_sites)
    site = positions(rows["site"], result.open_sites)
    cost, demand = rows["cost"].to_numpy(float), served(result)

    def total(values: Floats) -> Floats:
        return np.bincount(site, values, minlength=count).astype(float)

    worst = np.full(count, np.nan)
    (np.fmin if has_profits(result) else np.fmax).at(worst, site, cost)
    table = pd.DataFrame({"site": pd.Series(result.open_sites, dtype=object)})
    table["clients"] = np.bincount(site, minlength=count)
    table["load"] = total(demand)
    table["total_cost"] = total(demand * cost)
    table["mean_cost"] = table["total_cost"] / table["load"].where(table["load"] > 0)
    table["worst_cost"] = worst
    if instance is None:
        return table
    at = positions(result.open_sites, instance.sites)
    fixed, room = (
        instance.fixed_costs[at],
        None if instance.capacities is None else instance.capacities[at],
    )
    if result.sizes and room is not None:
        table.insert(1, "size", pd.Series(result.sizes, dtype=object))
        sizes = {size[:2]: size for size in getattr(instance, "sizes", ())}
        for k, size in enumerate(map(sizes.get, zip(result.open_sites, result.sizes, strict=True))):
            fixed[k], room[k] = (size.fixed_cost, size.capacity) if size else (fixed[k], room[k])
    if instance.has_fixed_costs:
        table["fixed_cost"] = fixed
    if instance.loads is not None:
        loads = instance.loads[positions(rows["client"], instance.clients)]
        table["demand"], table["load"] = table["load"], total(loads * rows["share"].to_numpy(float))
    if room is not None:
        table["capacity"] = room
        table["utilisation"] = table["load"] / table["capacity"].where(table["capacity"] > 0)
    if instance.keep_open:
        table["kept_open"] = instance.plan(instance.keep_open)[at]
    return table


def variable_table(result: Result) -> pd.DataFrame:
    return pd.DataFrame(list(result.variables.items()), columns=["variable", "value"])


def in_users_sense(table: pd.DataFrame, result: Result) -> pd.DataFrame:
    """The table with its service costs headed as profits, if that is what they are."""
    names = ("cost", "total_cost", "mean_cost", "worst_cost") if has_profits(result) else ()
    return table.rename(columns={name: name.replace("cost", "profit") for name in names})
