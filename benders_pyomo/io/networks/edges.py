"""A network as its source gives it: nodes, edges, their courses, and a table of their tags."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.checks import Labels
from ...core.errors import InputError
from ...core.network.graph import Segments
from ...core.points import EARTH_RADIUS_KM, Metric
from ..tables import evidence, systems
from ..tables.column import Column
from ..tables.table import Table

OSM_CREDIT = "© OpenStreetMap contributors"

_EARTH = 1000 * EARTH_RADIUS_KM["great-circle"]


class Frame(NamedTuple):
    """How to understand rows of (x, y). If they are `geographic`, x is the longitude.

    `drawn_in` is the source's own projection, where that has given way to degrees.
    """

    geographic: bool = False
    system: str | None = None
    drawn_in: str | None = None

    @property
    def in_metres(self) -> bool:
        """Whether `distances` are known to be metres."""
        return self.geographic or self.system is not None

    def for_map(self, xy: Floats) -> Floats:
        """As an instance has its points: (latitude, longitude), if the system is known."""
        if self.system is not None:
            xy = systems.transform(xy.reshape(-1, 2), self.system, None).reshape(xy.shape)
        return xy[..., ::-1] if self.in_metres else xy

    def embedded(self, xy: Floats) -> Floats:
        """The points in a space where the nearer of two is the nearer in a straight line."""
        return Metric("great-circle").embed(xy[:, ::-1]) if self.geographic else xy

    def distances(self, first: Floats, second: Floats) -> Floats:
        """Between embedded points. A point inside the globe stands for the one above it."""
        if not self.geographic:
            unit = 1.0 if self.system is None else systems.metres_per_unit(self.system)
            return unit * np.linalg.norm(first - second, axis=1)
        ends = [own / np.linalg.norm(own, axis=1, keepdims=True) for own in (first, second)]
        return 2 * _EARTH * np.arcsin(np.minimum(np.linalg.norm(ends[0] - ends[1], axis=1) / 2, 1))


def framed(xy: Floats, system: str | None, chosen: str | None) -> tuple[Floats, Frame]:
    """The points and their frame. A projection that distorts distances gives way to degrees."""
    if system is None:
        x, y = xy[:: max(1, len(xy) // 200)].T
        degrees = evidence.like_degrees(x, y) if chosen is None else chosen == "degrees"
        frame = Frame(degrees and evidence.fit_degrees(*xy.T))
    elif systems.is_geographic(system):
        xy, frame = systems.transform(*systems.in_degrees(xy, system), None), Frame(True)
    elif systems.stretch(xy, system) > systems.MOST_STRETCH:
        xy, frame = systems.transform(xy, system, None), Frame(True, drawn_in=system)
    else:
        frame = Frame(False, system)
    if frame.geographic and not evidence.fit_degrees((xy[:, 0] + 180) % 360 - 180, xy[:, 1]):
        raise InputError("the coordinates are not the degrees that the reference system says")
    return xy, frame


class Courses(NamedTuple):
    """The vertices of all edges in turn, each edge's from its first node to its second."""

    xy: Floats
    edge: Ints


@dataclass(eq=False, kw_only=True)
class Edges:
    """What a reader found.

    Attributes:
        kind: What the source is, in words.
        ends: Each edge's two nodes, as positions in `labels` and `points`.
        table: The tags and amounts. With `row`, a row may stand for several edges, which then
            share its amounts by their lengths.
        courses: By default, edges run straight between `points`.
        directed: Whether every edge is one-way, or none; None if the table says so.
    """

    kind: str
    labels: Labels
    ends: Ints
    table: Table
    row: Ints | None = None
    points: Floats | None = None
    courses: Courses | None = None
    frame: Frame = field(default_factory=Frame)
    directed: bool | None = None
    credit: str = ""

    @cached_property
    def columns(self) -> list[Column]:
        """Those that the user does not ignore."""
        ignored = self.table.ignored()
        return [column for column in self.table.columns if column not in ignored]

    def column(self, *names: str) -> Column | None:
        """The first of these that the table has, whatever its case and punctuation."""
        known = {plain_name(column.name): column for column in self.columns[::-1]}
        return next((known[key] for key in map(plain_name, names) if key in known), None)

    def per_edge(self, values: Any) -> Any:
        return values if self.row is None else values[self.row]

    def name(self, edge: int) -> str:
        first, second = (self.labels[node] for node in self.ends[edge])
        row = self.table.row_name(edge if self.row is None else self.row[edge])
        return f"the edge from {first} to {second} ({row})"

    @cached_property
    def shape(self) -> tuple[Segments, Floats] | None:
        """The edges' straight pieces in (x, y), and each edge's length along them."""
        if self.points is None:
            return None
        count = len(self.ends)
        xy, edge = self.courses or (self.points[self.ends.ravel()], np.arange(count).repeat(2))
        first = np.flatnonzero(edge[1:] == edge[:-1])
        placed, edge = self.frame.embedded(xy), edge[first]
        pieces = self.frame.distances(placed[first], placed[first + 1])
        lengths = np.bincount(edge, pieces, count).astype(float)
        part = np.divide(pieces, lengths[edge], out=np.zeros(edge.size), where=pieces > 0)
        begin = np.append(0, part.cumsum()[:-1])
        begin -= begin[np.searchsorted(edge, edge)]
        along = np.column_stack([begin, begin + part]).clip(0, 1)
        along[np.diff(edge, append=-1) != 0, 1] = 1
        return Segments(edge, np.stack([xy[first], xy[first + 1]], axis=1), along), lengths


def plain_name(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


def line_of(text: str) -> list[Floats]:
    """The lines in a well-known text, or none if it is not a LINESTRING or a MULTILINESTRING."""
    if not re.match(r"(?i)(SRID=\d+;)?\s*(MULTI)?LINESTRING", text):
        return []
    try:
        lines = re.findall(r"\(([^()]+)\)", text)
        return [np.array([at.split()[:2] for at in line.split(",")], float) for line in lines]
    except ValueError:
        raise InputError(f"a line is not a list of positions: {text[:60]!r}") from None
