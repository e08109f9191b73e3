"""From a path, a graph or a DataFrame to the edges of a network."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from ...core.errors import InputError, some
from ...core.lazy import is_frame
from ..settings import Settings
from ..source import binary_format, is_graph, network_format, read_bytes, with_sheet
from ..tables.formats.frames import frame_table
from ..tables.formats.layers import Layers
from ..tables.formats.load import parse_table
from ..tables.table import Table
from .edges import Edges
from .graphs import read_dimacs, read_graph, read_graphml
from .lines import has_lines, read_lines
from .osm import read_osm
from .tables import may_be_edges, named_ends, read_edge_table


def load_edges(source: Any, settings: Settings) -> Edges:
    """The network that `network` gives. ``FILE#LAYER`` names a layer or a sheet."""
    if is_graph(source):
        return read_graph(source, settings)
    if is_frame(source):
        return table_edges(frame_table(source, settings))
    if not isinstance(source, str | PathLike):
        kind = type(source).__name__
        raise InputError(f"a network is a path, a networkx graph or a DataFrame, not {kind}")
    path, sheet = with_sheet(Path(source))
    content = read_bytes(path)
    if network_format(content):
        return file_edges(path, content, settings)
    if sheet is None and binary_format(content) in ("geopackage", "shapefile"):
        book = Layers(path, content, settings)
        layers = {title: book.table(title, main=False) for title in book.titles}
        if len(titles := [title for title in layers if has_lines(layers[title])]) > 1:
            raise InputError(f"the layers {some(titles)} all hold lines; give FILE#LAYER")
        if titles:
            return table_edges(layers[titles[0]])
    return table_edges(
        parse_table(path, content, replace(settings, labels=None), "edges", sheet=sheet)
    )


def file_edges(path: Path, content: bytes, settings: Settings) -> Edges:
    """The network in a file whose `network_format` is known."""
    match network_format(content):
        case "dimacs":
            return read_dimacs(path, content, settings)
        case "graphml":
            return read_graphml(content, settings)
        case format:
            settings.refuse(["one_way"] * (settings.one_way == "forbid"), "OpenStreetMap")
            return read_osm(content, str(format), settings)


def table_edges(table: Table) -> Edges:
    if has_lines(table):
        return read_lines(table)
    if table.lacking or table.shapes in ("points", "polygons"):
        raise InputError(table.lacking or f"it holds {table.shapes}, and a network needs lines")
    return read_edge_table(table)


def is_network(table: Table) -> bool:
    """Whether the main table is one. Lines from each client to each site are not."""
    if table.settings.layout is not None or not has_lines(table):
        return table.settings.layout == "edges"
    pairs = named_ends(table) or (table.having("client") and table.having("site"))
    return not pairs or may_be_edges(table)
