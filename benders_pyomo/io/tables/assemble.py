"""From a table of costs or points, and the tables beside it, to one draft."""

from pathlib import Path

import numpy as np

from ...problem.costs import DenseCosts, SparseCosts
from ...problem.errors import unknown
from ..draft import Draft
from ..settings import Settings, flag
from ..source import naming
from . import attributes, points
from .joins import join_demand, join_sites
from .layout import layout_of
from .load import load_side_table, source_name, trimmed
from .long import read_long
from .table import Table
from .wide import read_wide


def assemble(main: Table | Draft, settings: Settings) -> Draft:
    """`main` is a table, or a benchmark instance to which tables may still be joined."""
    sources = {"demand": settings.demand, "sites": settings.sites}
    names = {key: source_name(given, key) for key, given in sources.items() if given is not None}
    sides = {}
    for purpose, name in names.items():
        with naming(name):
            sides[purpose] = load_side_table(sources[purpose], settings, purpose)
    own = [main] if isinstance(main, Table) else []
    _check_flags(settings, own, [*own, *sides.values()])
    layout = None
    if isinstance(main, Table):
        table = trimmed(main)
        layout = layout_of(table)
        main = _read(table, layout)
    for purpose, name in names.items():
        with naming(name):
            table = trimmed(sides[purpose])
            site_reader = points.choose_sites if layout == "points" else join_sites
            (join_demand if purpose == "demand" else site_reader)(main, table)
        main.facts.append(f"{Path(name).name}: {attributes.summary(table)}")
    if layout is not None:
        main.facts += ["every client has demand 1"] * (main.demand is None)
        main.facts += _stand_ins(main) if settings.unreachable is None else []
    return main


def _read(table: Table, layout: str) -> Draft:
    if layout != "long":
        table.settings.refuse(["cost_column"], f"the {layout} layout")
    if layout == "points":
        return points.read_clients(table, are_sites=table.settings.sites is None)
    return read_long(table) if layout == "long" else read_wide(table)


def _check_flags(settings: Settings, main: list[Table], every: list[Table]) -> None:
    """Each column that the user names is in one of the tables at least."""
    keywords = ("client_column", "site_column", "cost_column", "demand_column")
    named = [(keyword, getattr(settings, keyword)) for keyword in keywords]
    for keyword, name in named + [("ignore_column", name) for name in settings.ignore_column]:
        tables = main if keyword == "cost_column" else every
        if not tables:
            settings.refuse([keyword], "a benchmark format")
        if name is not None and not any(table.named(name) for table in tables):
            known = [column.name for table in tables for column in table.columns if column.name]
            raise unknown(flag(keyword), name, known)


def _stand_ins(draft: Draft) -> list[str]:
    """A warning about a largest cost such as 9999, which rarely is one."""
    costs = draft.costs
    if not isinstance(costs, DenseCosts | SparseCosts):
        return []
    values = costs.matrix if isinstance(costs, DenseCosts) else costs.lists.cost
    top = values.max(where=np.isfinite(values), initial=0)
    if top < 999 or set(f"{top:.15g}") != {"9"}:
        return []
    return [f"{top:.15g} is taken as a real cost (see --unreachable)"]
