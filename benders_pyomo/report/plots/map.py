"""The map of sites and assignments. It draws the points alone, and fetches no background."""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ...io.plan_tables import positions, site_table
from ...io.unsaved import stranded_clients
from ...problem.arrays import Floats
from ...problem.errors import InputError
from ...problem.instance import Instance
from ...problem.result import Result
from ..wording import number
from .colours import site_colours
from .map_labels import place_labels
from .style import (
    COLOURS,
    FAINT,
    INK,
    MUTED,
    RED,
    axes_for,
    figure_of,
    legend_above,
    number_axis,
    plain,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_NAMES = 30
_MOST_VECTOR_MARKS = 600  # a layer with more marks is a bitmap, whose size does not grow with them
_KM_PER_DEGREE = 111.195
_NOWHERE = np.empty((0, 2))


@dataclass(frozen=True)
class _Ground:
    """Where clients and sites lie on the map. An array is empty if its coordinates are unknown.

    Attributes:
        aspect: How much longer a unit of y is drawn than a unit of x.
        low, high: The corners of the part that is shown.
    """

    clients: Floats
    sites: Floats
    aspect: float
    low: Floats
    high: Floats

    @classmethod
    def of(cls, instance: Instance) -> "_Ground":
        clients = _flat(instance.client_points)
        points, aspect = np.vstack([clients, _flat(instance.site_points)]), 1.0
        if instance.geographic:
            points = np.column_stack([_unwrapped(points[:, 1]), points[:, 0]])
        low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
        if instance.geographic:
            aspect = 1 / max(0.1, math.cos(math.radians((low[1] + high[1]) / 2)))
        drawn = (high - low) * [1, aspect]
        longest = drawn.max() or 0.01 * max(1, np.abs(high).max())
        half = (
            (np.maximum(drawn, longest * np.array([0.7, 0.4])) + 0.14 * longest) / 2 / [1, aspect]
        )
        middle = (low + high) / 2
        return cls(
            points[: len(clients)], points[len(clients) :], aspect, middle - half, middle + half
        )

    @property
    def inches(self) -> tuple[float, float]:
        width, height = (self.high - self.low) * [1, self.aspect]
        scale = min(6.2 / width, 5.4 / height)
        return scale * width + 0.7, scale * height + 0.6


def has_map(result: Result) -> bool:
    instance = result.instance
    both = () if instance is None else (instance.client_points, instance.site_points)
    return any(points is not None and np.isfinite(points).all(axis=1).any() for points in both)


def plot_map(result: Result, ax: "Axes | None" = None) -> "Figure":
    """Open and unused sites, and each client in its site's colour, joined to it by a line.

    Without a plan it shows the candidates, and marks the clients that reach none of them.

    Args:
        result: What a solve returned.
        ax: Axes of your own to draw into. By default, a new figure.
    """
    if not isinstance(result, Result):
        raise InputError(f"plot_map takes a Result, not {type(result).__name__}")
    if result.instance is None or not has_map(result):
        raise InputError(
            "a map needs coordinates: give latitude and longitude (or x and y) columns "
            "in the --sites and --demand files"
        )
    ground, colours = _Ground.of(result.instance), site_colours(result)
    ax = axes_for(ax, ground.inches)
    _frame(ax, ground, result.instance.geographic)
    key = _draw_sites(ax, result, result.instance, ground, colours) if len(ground.sites) else []
    if len(ground.clients) and result.open_sites:
        key += _draw_assignments(ax, result, result.instance, ground, colours)
    elif len(ground.clients):
        key += _draw_unserved(ax, result, ground)
    _name_places(ax, result, result.instance, ground)
    legend_above(ax, 4, handles=key)
    return figure_of(ax)


def _draw_sites(
    ax: "Axes", result: Result, instance: Instance, ground: _Ground, colours: list[str]
) -> list[Any]:
    at, key = positions(result.open_sites, instance.sites), []
    if at.size:
        size = float(np.clip(200 / math.sqrt(at.size), 3, 90))
        style = {"marker": "s", "edgecolor": INK, "lw": min(1.1, size / 30), "zorder": 5}
        _scatter(ax, ground.sites[at], s=size, c=_rgb(colours), **style)
        key.append(_key("Open site", marker="s", ms=8, mfc=MUTED, mec=INK))
    unused = np.delete(ground.sites, at, axis=0)
    if len(unused) and not np.array_equal(ground.sites, ground.clients):
        size = float(np.clip(4000 / len(unused), 2, 30))
        style = {"marker": "s", "edgecolor": MUTED, "lw": min(0.9, size / 15), "zorder": 4}
        _scatter(ax, unused, s=size, facecolor="white", **style)
        label = "Site not opened" if at.size else "Candidate site"
        key.append(_key(label, marker="s", ms=5.5, mfc="white", mec=MUTED))
    return key


def _name_places(ax: "Axes", result: Result, instance: Instance, ground: _Ground) -> None:
    """Name the open sites, busiest first, and on a map with room the other places too."""
    places: dict[tuple[float, float], Hashable] = {}

    def add(points: Floats, labels: Sequence[Hashable], chosen: Iterable[int]) -> None:
        for at in chosen if len(points) else ():
            places.setdefault((points[at, 0], points[at, 1]), labels[at])

    if len(result.open_sites) > _MOST_NAMES:
        return
    busiest = np.argsort(-site_table(result)["load"].to_numpy(), kind="stable")
    add(ground.sites, instance.sites, positions(result.open_sites, instance.sites)[busiest])
    prominent = len(places)
    if instance.n_sites <= _MOST_NAMES and len(ground.clients) <= _MOST_VECTOR_MARKS:
        add(ground.sites, instance.sites, range(instance.n_sites))
    if instance.n_clients <= _MOST_NAMES:
        add(ground.clients, instance.clients, range(instance.n_clients))
    if places:
        names = [plain(label, 26) for label in places.values()]
        place_labels(ax, np.array(list(places)), names, prominent)


def _draw_assignments(
    ax: "Axes", result: Result, instance: Instance, ground: _Ground, colours: list[str]
) -> list[Any]:
    from matplotlib.collections import LineCollection

    rows = result.assignment.sort_values("share", kind="stable")  # the main site's colour on top
    client = positions(rows["client"], instance.clients)
    site = positions(rows["site"], result.open_sites)
    colour, size = _rgb(colours)[site], _client_sizes(instance)[client]
    _scatter(ax, ground.clients[client], s=size, c=colour, lw=0, alpha=0.85, zorder=3)
    if not len(ground.sites):
        named = zip(result.open_sites, colours, strict=True) if len(colours) <= len(COLOURS) else ()
        key = [_key(plain(label, 16), marker="o", color=tint) for label, tint in named]
        return key or [_key("Client, coloured by site", marker="o", color=MUTED)]
    ends = ground.sites[positions(rows["site"], instance.sites)]
    segments, split = np.stack([ground.clients[client], ends], axis=1), rows["share"] < 1 - 1e-9
    crowding = len(rows) / len(colours)
    lines: dict[str, Any] = {
        "colors": colour,
        "linewidths": 0.7 if len(rows) < 2000 else 0.4,
        "zorder": 2,
    }
    lines["alpha"] = float(np.clip(60 / crowding, 0.04, 0.4))
    ax.add_collection(
        LineCollection(list(segments), rasterized=len(rows) > _MOST_VECTOR_MARKS, **lines)
    )
    key = [_key("Client", marker="o", ms=4.5, color=MUTED)]
    if split.any():
        points = ground.clients[client[split]]
        _scatter(ax, points, s=2 * size[split], facecolor="none", edgecolor=INK, lw=0.7, zorder=3)
        key.append(_key("Split client", marker="o", ms=6, mfc="white", mec=INK))
    return key


def _draw_unserved(ax: "Axes", result: Result, ground: _Ground) -> list[Any]:
    assert result.instance is not None
    _scatter(ax, ground.clients, s=_client_sizes(result.instance), c=MUTED, lw=0, alpha=0.5)
    key = [_key("Client", marker="o", ms=4.5, color=MUTED)]
    if stranded := list(stranded_clients(result)):
        size = float(np.clip(5000 / len(stranded), 3, 40))
        _scatter(ax, ground.clients[stranded], s=size, c=RED, marker="X", lw=0, zorder=6)
        key.append(_key("Reaches no site", marker="X", ms=7, mew=0, color=RED))
    return key


def _client_sizes(instance: Instance) -> Floats:
    """Areas that grow with demand, within limits that keep every client visible."""
    relative = instance.demand / (instance.demand.mean() or 1)
    return np.clip(280 / math.sqrt(instance.n_clients), 0.8, 45) * np.clip(relative, 0.25, 6)


def _frame(ax: "Axes", ground: _Ground, geographic: bool) -> None:
    ax.set(xlim=(ground.low[0], ground.high[0]), ylim=(ground.low[1], ground.high[1]))
    ax.set_aspect(ground.aspect)
    ax.grid(False)
    ax.spines[:].set(visible=True, color=FAINT)
    ax.tick_params(labelsize=8, color=FAINT)
    number_axis(ax.xaxis)
    number_axis(ax.yaxis)
    if geographic:
        ax.xaxis.set_major_formatter(lambda x, _: _degrees(math.remainder(x, 360), "WE"))
        ax.yaxis.set_major_formatter(lambda y, _: _degrees(y, "SN") if abs(y) <= 90 else "")
        if ground.high[1] - ground.low[1] < 30:  # further apart, no one scale holds
            _scale_bar(ax, (ground.high[0] - ground.low[0]) * _KM_PER_DEGREE / ground.aspect)


def _scale_bar(ax: "Axes", width_km: float) -> None:
    power = 10.0 ** math.floor(math.log10(width_km / 5))
    length = max(step * power for step in (1, 2, 5) if step == 1 or step * power <= width_km / 5)
    start = 0.98 - length / width_km
    ax.plot([start, 0.98], [0.022, 0.022], color=INK, lw=2, transform=ax.transAxes, zorder=6)
    text: dict[str, Any] = {"fontsize": 8, "color": INK, "ha": "right", "va": "center"}
    ax.text(start - 0.012, 0.022, f"{number(length)} km", transform=ax.transAxes, zorder=6, **text)


def _degrees(value: float, sides: str) -> str:
    value = round(value, 8)
    return f"{number(abs(value), 10)}°{sides[int(value > 0)] if value else ''}"


def _flat(points: Floats | None) -> Floats:
    """Two coordinates per point: the first two, or the only one and zero."""
    return _NOWHERE if points is None else np.column_stack([points, np.zeros(len(points))])[:, :2]


def _unwrapped(longitude: Floats) -> Floats:
    """Longitudes cut at their widest gap, so that a region on the antimeridian stays whole."""
    known = np.sort(longitude[np.isfinite(longitude)] % 360)
    west = known[np.diff(known, prepend=known[-1] - 360).argmax()]
    return math.remainder(west, 360) + (longitude % 360 - west) % 360


def _scatter(ax: "Axes", points: Floats, **style: Any) -> None:
    ax.scatter(points[:, 0], points[:, 1], rasterized=len(points) > _MOST_VECTOR_MARKS, **style)


def _rgb(colours: list[str]) -> Floats:
    from matplotlib.colors import to_rgba_array

    return to_rgba_array(colours)


def _key(label: str, **style: Any) -> Any:
    from matplotlib.lines import Line2D

    return Line2D([], [], ls="", label=label, **style)
