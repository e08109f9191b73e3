"""The clients and sites on a network: its own nodes, or points that are snapped to it."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.errors import InputError, some
from ...core.network.costs import NetworkCosts
from ...core.points import Metric, PointCosts
from ...core.units import same_unit
from ..draft import Draft
from ..labels import label_key
from ..settings import Settings
from ..source import naming
from ..tables import coordinates, evidence
from ..tables.assemble import assemble
from ..tables.formats.load import load_side_table, source_name
from ..tables.formats.shapes import add_points, add_text_shapes
from ..tables.systems import DEGREES
from ..tables.table import Table
from .edges import Edges
from .points import snap_points
from .roads import Roads, main_part
from .sources import load_edges

_OF_MAIN_FILE = ("cost_column", "client_column", "site_column")
_OF_PAIRS = ("maximize", "unreachable", "self_cost", "rounding", "transpose", "labels")


def network_alone(edges: Edges, settings: Settings) -> Draft:
    """The main file is the network. `demand` and `sites` may choose nodes, or give points."""
    settings.refuse(["network"], "a file that is a network itself")
    settings.refuse(["layout"] * (settings.layout != "edges"), "a network")
    roads, used = main_part(edges, settings), filter(edges.table.flagged, _OF_MAIN_FILE)
    scale = [pair for pair in settings.scale if not edges.table.named(pair[0])]
    rest = _beside(roads, settings.without("layout", *used, scale=scale))
    if (clients := _table(rest, "demand")) is None:
        return _finished(_on_nodes(roads, rest), roads, settings)
    with naming(clients.source):
        draft = _with_clients(clients, roads, replace(rest, demand=None))
    return _finished(draft, roads, settings)


def points_on_network(clients: Table, settings: Settings) -> Draft:
    """The main file has the clients. Without a table of sites, they are the candidates too."""
    settings.refuse(["layout"] * (settings.layout in ("wide", "long")), "places on a network")
    name, roads = _given_roads(settings)
    draft = _with_clients(clients, roads, _beside(roads, replace(settings, layout=None), clients))
    if draft.of_nodes and settings.sites is None:
        listed = set(draft.clients)
        draft.keep("site", np.flatnonzero([site in listed for site in draft.sites]))
    return _finished(draft, roads, settings, name)


def described_on_network(draft: Draft, settings: Settings) -> Draft:
    name, roads = _given_roads(settings)
    snap_points(draft, roads)
    return _finished(draft, roads, settings, name)


def _given_roads(settings: Settings) -> tuple[str, Roads]:
    own = settings.without(*_OF_MAIN_FILE, "scale")
    with naming(name := source_name(settings.network, "network")):
        return Path(name).name, main_part(load_edges(settings.network, own), own)


def _beside(roads: Roads, settings: Settings, clients: Table | None = None) -> Settings:
    """Without the ignored columns that only the network has."""
    own = {name for name, _ in roads.uses}
    ignored = [
        x for x in settings.ignore_column if repr(x) not in own or (clients and clients.named(x))
    ]
    return replace(settings, ignore_column=ignored)


def _table(settings: Settings, purpose: str) -> Table | None:
    if (source := getattr(settings, purpose)) is None:
        return None
    with naming(name := source_name(source, purpose)):
        add_text_shapes(table := load_side_table(source, settings, purpose))
    table.source = table.source or name
    return table


def _with_clients(clients: Table, roads: Roads, settings: Settings) -> Draft:
    add_text_shapes(clients)
    if (for_points := _as_points(clients, roads, settings)) is None:
        settings.refuse(["demand"], "a table of nodes, which can hold its demand itself")
        clients.source = clients.source or "the table of clients"
        return _on_nodes(roads, replace(settings, demand=clients))
    sites = _table(for_points, "sites")
    if sites is not None and not coordinates.named_axes(sites):
        _place_nodes(sites, clients, roads)
    clients.settings = replace(for_points, layout="points", sites=sites)
    snap_points(draft := assemble(clients, clients.settings), roads)
    return draft


def _place_nodes(sites: Table, clients: Table, roads: Roads) -> None:
    """Give coordinates to a table that names nodes, and not some of the clients."""
    nodes = {label_key(label): at for at, label in enumerate(roads.labels)}
    own = {
        label_key(cell)
        for c in clients.columns
        if not c.measures or c.role == "id"
        for cell in c.cells
    }
    for column in (c for c in sites.columns if c.holds_labels or c.name.casefold() == "osmid"):
        keys = list(map(label_key, column.cells))
        if (
            roads.points is not None
            and nodes.keys() >= set(keys)
            and (not own >= set(keys) or "node" in column.name.casefold())
        ):
            system = roads.frame.system or (DEGREES if roads.frame.geographic else None)
            add_points(sites, roads.points[[nodes[key] for key in keys]], system)
            return


def _as_points(table: Table, roads: Roads, settings: Settings) -> Settings | None:
    """The settings for a table whose places can be snapped. Its x and y are like the network's."""
    if roads.points is None or (axes := coordinates.named_axes(table)) is None:
        return None
    if not (axes.degrees or table.system or settings.coordinates or roads.frame.system):
        x, y = axes.x.sample, axes.y.sample
        degrees = roads.frame.geographic and evidence.fit_degrees(x, y)
        settings = replace(settings, coordinates="degrees" if degrees else "planar")
    return replace(settings, network=roads)


def _on_nodes(roads: Roads, settings: Settings) -> Draft:
    """Every node is a client and a site, unless tables list some, or give the sites as points."""
    nodes, labels, frame = np.arange(roads.network.size), roads.labels, roads.frame
    draft = Draft(costs=NetworkCosts(roads.network, nodes, nodes), clients=labels, sites=labels)
    sites, draft.of_nodes = _table(settings, "sites"), True
    for_points = sites and _as_points(sites, roads, settings)
    if (xy := roads.points) is not None:
        if sites and for_points:
            sites.settings = settings = for_points
            xy = xy[:, ::-1] if frame.geographic else xy
            draft.costs, draft.merged, draft.is_table = PointCosts(xy, xy, Metric()), nodes, True
            draft.geographic, draft.system = frame[:2]
        else:
            xy, draft.geographic = frame.for_map(xy), frame.in_metres
        draft.client_points = draft.site_points = xy
    try:
        draft = assemble(draft, replace(settings, sites=sites))
    except InputError as error:
        if "label" in error.args[0]:
            error.advice = _on_labels(roads, [own for own in (sites, settings.demand) if own])
        raise
    if for_points:
        snap_points(draft, roads)
    return draft


def _on_labels(roads: Roads, tables: list[Table]) -> str:
    """What the network has to say about labels that do not match."""
    nodes, listed = set(map(label_key, (*roads.labels, *roads.lost))), set[str]()
    for table in tables:
        listed |= max((nodes & set(map(label_key, c.factors[1])) for c in table.columns), key=len)
    if lost := [label for label in roads.lost if label_key(label) in listed]:
        return f"These nodes lie outside the network's main part: {some(lost)}."
    known = some(roads.labels, 3)
    if roads.points is None:
        return f"The network has no coordinates, so a table must name its nodes: {known}."
    return f"A table needs coordinates, or must name the network's nodes: {known}."


def _finished(draft: Draft, roads: Roads, settings: Settings, name: str = "") -> Draft:
    """`name` is the network's, if that is not the main file."""
    settings.refuse(_OF_PAIRS, "costs on a network")
    draft.unit, summary = roads.measure.unit, ", ".join(roads.facts)
    if settings.unit and draft.unit and not same_unit(settings.unit, draft.unit):
        raise InputError(
            f"--unit is {settings.unit!r}, but the costs are in {draft.unit}. "
            "A unit only names the costs, and converts nothing."
        )
    if name:
        draft.facts.append(f"{name}: {summary}")
        draft.side_warnings += [f"{name}: {text}" for text in roads.warnings]
    else:
        draft.facts.insert(0, summary)
        draft.warnings += roads.warnings
    sides = {"client": draft.clients, "site": draft.sites}
    if every := [kind for kind, labels in sides.items() if labels == roads.labels]:
        draft.facts.append(f"every node is a {' and a '.join(every)}")
    draft.uses[name or "the network"] = roads.uses
    return draft
