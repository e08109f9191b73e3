"""What a reader found, and how the user's keywords turn it into an `Instance`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.checks import Labels
from ..core.costs import Costs, DenseCosts, SparseCosts
from ..core.declaration import flag
from ..core.errors import InputError
from ..core.instance import Instance
from ..core.objectives import BACKUP, COST, FEWEST
from ..core.question import CHANGES, Question, Size
from .settings import Settings

_PER_LABEL = {
    "client": ("demand", "loads", "groups", "client_points"),
    "site": ("fixed_costs", "capacities", "site_points"),
}


@dataclass(kw_only=True)
class Draft:
    """The parts of an instance as the files give them: profits are not yet negated.

    Attributes:
        facts: The clauses of the line that says how the files were understood.
        warnings: Doubts about the main file.
        side_warnings: Doubts about the tables beside it, each with its file's name.
        uses: For each table, what became of each column.
        system: The coordinates' reference system, if a GIS file names one.
        outlines: Each table's polygons and lines, with their system. They become `boundaries`.
        is_table: Whether the costs are a user's table, which may have gaps and placeholders.
        two_kinds: Whether the headings call one side clients and the other sites, so that a
            number on both sides need not be one place.
        is_described: Whether a description says where the parts are, so that nothing is guessed.
        parts, keywords: Where the parts are, and the keywords that a description needs besides.
        unlabelled: `client`, `site` or both, if the costs do not name them.
        merged: While the sites are the clients' own points, the row that each is from.
        of_nodes: Whether the places are a network's nodes, of which a table may list only some.
    """

    costs: Costs
    clients: Labels
    sites: Labels
    facts: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    side_warnings: list[str] = field(default_factory=list)
    uses: dict[str, list[tuple[str, str]]] = field(default_factory=dict)
    p: int | None = None
    demand: Floats | None = None
    fixed_costs: Floats | None = None
    capacities: Floats | None = None
    loads: Floats | None = None
    keep_open: Labels = ()
    today: Labels = ()
    sizes: tuple[Size, ...] = ()
    groups: Any = None
    client_points: Floats | None = None
    site_points: Floats | None = None
    outlines: list[tuple[Any, str | None]] = field(default_factory=list)
    boundaries: Floats | None = None
    geographic: bool = False
    system: str | None = None
    is_table: bool = False
    two_kinds: bool = False
    is_described: bool = False
    parts: list[Any] = field(default_factory=list)
    keywords: dict[str, Any] = field(default_factory=dict)
    unlabelled: set[str] = field(default_factory=set)
    merged: Ints | None = None
    of_nodes: bool = False
    unit: str = ""

    def keep(self, kind: str, kept: Ints) -> None:
        """Keep only the clients, or the sites, at these ascending positions."""
        labels = tuple(getattr(self, f"{kind}s")[at] for at in kept)
        setattr(self, f"{kind}s", labels)
        for name in _PER_LABEL[kind]:
            if (values := getattr(self, name)) is not None:
                setattr(self, name, values[kept])
        left = set(self.sites)
        self.keep_open, self.today = (
            tuple(filter(left.__contains__, own)) for own in (self.keep_open, self.today)
        )
        clients, sites = (np.arange(size) for size in self.costs.shape)
        self.costs = self.costs.part(*((kept, sites) if kind == "client" else (clients, kept)))


def numbered(count: int) -> Labels:
    """The labels of things that a file does not name."""
    return tuple(range(1, count + 1))


def rounding_fact(rounding: str) -> str:
    return "not rounded" if rounding == "none" else f"rounding {rounding}"


def finish(draft: Draft, settings: Settings, name: str) -> Instance:
    """Build the instance. Each keyword overrides what the files say."""
    costs = draft.costs
    if settings.maximize:
        costs = changed(costs, lambda profit: np.where(np.isinf(profit), np.inf, 0.0 - profit))
        draft.facts.append("entries are profits")
    p = _final_p(draft, settings)
    fixed_costs = _final_fixed_costs(draft, settings)
    capacities = _final_capacities(draft, settings)
    closed = {str(label).strip() for label in settings.closed}
    asked = _question(draft, settings)
    return (Question if asked else Instance)(
        **asked,
        costs=costs,
        clients=draft.clients,
        sites=draft.sites,
        demand=draft.demand,  # type: ignore[arg-type]
        fixed_costs=fixed_costs,  # type: ignore[arg-type]
        p=p,
        maximize=settings.maximize,
        min_sites=settings.min_sites,
        max_sites=settings.max_sites,
        budget=settings.budget,
        keep_open=(*(site for site in draft.keep_open if str(site) not in closed), *settings.open),
        keep_closed=settings.closed,
        max_cost=settings.max_cost,
        capacities=capacities,
        loads=None if capacities is None and settings.min_load is None else draft.loads,
        single_source=settings.single_source,
        objective=settings.objective or COST,
        within=settings.within,
        share=settings.share,
        unit=settings.unit or draft.unit,
        client_points=draft.client_points,
        site_points=draft.site_points,
        boundaries=draft.boundaries,
        geographic=draft.geographic,
        name=name,
        notes=("; ".join(draft.facts),),
        warnings=(*draft.warnings, *draft.side_warnings),
    )


def _question(draft: Draft, settings: Settings) -> dict[str, Any]:
    """The attributes of a `Question` that are asked for."""
    groups = () if draft.groups is None else tuple(draft.groups)
    found = {"today_column": draft.today, "size_column": draft.sizes, "group_column": groups}
    for name, values in found.items():
        if (column := getattr(settings, name)) is not None and not values:
            table = "clients" if name == "group_column" else "sites"
            cause = f"is not a column of the {table}" + ", or marks none" * (name == "today_column")
            raise InputError(f"{flag(name)} {column!r} {cause}")
    asked = {name: getattr(settings, name) for name in (*CHANGES, "rate", "min_load", "times")}
    asked |= {"today": settings.today or draft.today, "sizes": draft.sizes, "groups": groups}
    return {name: value for name, value in asked.items() if value not in (None, ())}


def _final_p(draft: Draft, settings: Settings) -> int | None:
    if settings.p is not None or draft.p is None:
        return settings.p
    if settings.objective in (FEWEST, BACKUP) or any(
        getattr(settings, k) is not None for k in CHANGES
    ):
        draft.facts.append(f"the file's p = {draft.p} is not used")
        return None
    if settings.min_sites is not None or settings.max_sites is not None:
        draft.facts.append(f"the file's p = {draft.p} gives way to the limits on sites")
        return None
    draft.facts.append(f"p = {draft.p} from the file")
    return draft.p


def _final_fixed_costs(draft: Draft, settings: Settings) -> Floats | None:
    if settings.fixed_cost is not None:
        if draft.fixed_costs is not None and draft.fixed_costs.any():
            draft.facts.append("the file's fixed costs are replaced")
        return np.full(len(draft.sites), float(settings.fixed_cost))
    if settings.budget is not None and draft.fixed_costs is None:
        raise InputError("--budget limits the sum of fixed costs: give --fixed-cost or --sites")
    return draft.fixed_costs


def _final_capacities(draft: Draft, settings: Settings) -> Floats | None:
    if settings.capacity is not None:
        draft.facts.append(f"capacity {settings.capacity:,.15g} at every site")
        return np.full(len(draft.sites), float(settings.capacity))
    if not settings.capacitated:
        if draft.capacities is not None:
            draft.facts.append("capacities are ignored without --capacitated")
        return None
    if draft.capacities is None and settings.single_source and settings.min_load is not None:
        loads = draft.demand if draft.loads is None else draft.loads
        return np.full(len(draft.sites), len(draft.clients) if loads is None else loads.sum())
    if draft.capacities is None or np.isnan(draft.capacities).any():
        raise InputError("the data give no capacities as numbers; set them with --capacity N")
    draft.facts.append("capacities are used")
    return draft.capacities


def changed(costs: Costs, change: Callable[[Floats], Floats]) -> Costs:
    if isinstance(costs, DenseCosts):
        return DenseCosts(change(costs.matrix))
    assert isinstance(costs, SparseCosts)
    return SparseCosts(costs.lists.client, costs.lists.site, change(costs.lists.cost), costs.shape)


def listed_costs(costs: Costs) -> Floats:
    """The entries of a matrix or of a list of pairs. Some may be infinite."""
    assert isinstance(costs, DenseCosts | SparseCosts)
    return costs.matrix if isinstance(costs, DenseCosts) else costs.lists.cost
