"""The map of sites and assignments. It fetches no background."""

import math
from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.instance import Instance
from ...core.objectives import CENTER
from ...core.result import Result
from ...io.networks.served import roads_for_map
from ...io.unsaved import stranded_clients
from ...planning.tables import positions, site_table, uncovered
from ..wording import Terms
from .ground import MOST_VECTOR_MARKS, PAGE_INCHES, Ground, client_sizes, key_entry, scatter
from .style import COLOURS, INK, MUTED, RED, figure_of, legend_above, plain, site_colours

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


MOST_NAMES = 30

_SIDES = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)])
_REACHES = np.array([0, 10, 22, 36])  # how much further out a name may go, at the end of a line
_MARKS_PER_POINT = 0.6  # moving a name one printer's point out is as bad as covering this many
_SPACING, _MOST_AVOIDED = 2.5, 3000
_BACKING = {"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.9, "linewidth": 0}
_LEADER = {"arrowstyle": "-", "color": INK, "lw": 0.7, "shrinkA": 0, "shrinkB": 4}

_MOST_LINES = 50_000


def along(ax: "Axes", segments: Floats) -> Floats:
    """Points at even steps on the page along the segments, or along a sample of them."""
    segments = segments[np.isfinite(segments).all(axis=(1, 2))]
    segments = segments[:: len(segments) // _MOST_AVOIDED + 1]
    ends = _on_page(ax, segments.reshape(-1, 2)).reshape(-1, 2, 2)
    counts = (np.hypot(*(ends[:, 1] - ends[:, 0]).T) / _SPACING).astype(int) + 1
    line = np.repeat(np.arange(counts.size), counts)
    part = (np.arange(line.size) - (counts.cumsum() - counts)[line]) / counts[line]
    return segments[line, 0] + part[:, None] * (segments[line, 1] - segments[line, 0])


def place_labels(
    ax: "Axes", points: Floats, names: list[str], prominent: int, marks: Floats
) -> None:
    """Name the points in turn, the first `prominent` in large type. Leave out those with no room.

    A name goes where it covers the fewest `marks`. Boxes are (centre x, centre y, half width,
    half height), in printer's points.
    """
    centres, marks = _on_page(ax, points), _on_page(ax, marks[:: len(marks) // 200_000 + 1])
    frame = 72 / ax.figure.dpi * ax.get_window_extent().get_points()
    large = 10 if prominent <= 12 and np.ptp(frame[:, 0]) > 350 else 8.5
    taken, minor = np.split(np.column_stack([centres, np.full(centres.shape, 4.5)]), [prominent])
    for rank, (point, centre, name) in enumerate(zip(points, centres, names, strict=True)):
        size, colour, gap = (large, INK, 8) if rank < prominent else (7.5, MUTED, 6)
        if rank == prominent:  # a large name may cover a lesser point, but a small one may not
            taken = np.vstack([taken, minor])
        reaches = _REACHES if rank < prominent else _REACHES[:2]
        sides, reach = np.tile(_SIDES, (reaches.size, 1)), np.repeat(reaches, len(_SIDES))
        half = size * np.array([0.31 * len(name) + 0.2, 0.62])
        middles = centre + sides * (half + gap - 1 + reach[:, None])
        outside = ((middles - half < frame[0]) | (middles + half > frame[1])).any(axis=1)
        clashes = _overlaps(middles, half, taken) + outside
        near = marks[(np.abs(marks - centre) < 2 * half + gap + reach.max()).all(axis=1)]
        covered = _overlaps(middles, half, np.column_stack([near, np.zeros(near.shape)]))
        covered = covered + _MARKS_PER_POINT * reach + 30 * _overlaps(middles, half, minor)
        best = np.lexsort((covered, clashes))[0]
        if clashes[best] or not np.isfinite(centre).all():
            continue
        taken = np.vstack([taken, [*middles[best], *half]])
        across, up = sides[best]
        ax.annotate(
            name,
            (point[0], point[1]),
            ((gap + reach[best]) * across, (gap + reach[best]) * up),
            textcoords="offset points",
            arrowprops=_LEADER if reach[best] else None,
            ha=("center", "left", "right")[across],
            va=("center", "bottom", "top")[up],
            fontsize=size,
            color=colour,
            bbox=_BACKING,
            zorder=7,
            in_layout=False,
        )


def _on_page(ax: "Axes", points: Floats) -> Floats:
    ax.apply_aspect()
    return 72 / ax.figure.dpi * ax.transData.transform(points)


def _overlaps(middles: Floats, half: Floats, boxes: Floats) -> Floats:
    """How many of the boxes a label of this size would touch, at each of these middles."""
    touching = np.abs(middles[:, None] - boxes[:, :2]) < half + boxes[:, 2:]
    return touching.all(axis=2).sum(axis=1)


def has_map(result: Result) -> bool:
    instance = result.instance
    both = () if instance is None else (instance.client_points, instance.site_points)
    return any(points is not None and np.isfinite(points).all(axis=1).any() for points in both)


def plot_map(result: Result, ax: "Axes | None" = None) -> "Figure":
    """Open and unused sites, and each client in its site's colour, joined to it by a line.

    On a network, the roads have those colours, and there are no such lines.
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
    return _draw(result, result.instance, ax, PAGE_INCHES)


def small_map(result: Result) -> "Figure":
    """The map at half a page's width."""
    assert result.instance is not None
    return _draw(result, result.instance, None, PAGE_INCHES / 2 + 0.3)


def _draw(result: Result, instance: Instance, ax: "Axes | None", inches: float) -> "Figure":
    ground, colours = Ground.of(instance), site_colours(result)
    ax, marks = ground.axes(ax, inches), ground.clients
    scale, roads = (inches / PAGE_INCHES) ** 1.5, roads_for_map(result)
    if roads:
        ground.draw_roads(ax, roads, colours)
    key = _draw_sites(ax, result, ground, colours, scale) if len(ground.sites) else []
    if len(ground.clients) and result.open_sites:
        entries, segments = _draw_assignments(
            ax, result, instance, ground, colours, scale, joined=not roads
        )
        key, marks = key + entries, np.vstack([marks, along(ax, segments)])
    elif len(ground.clients):
        key += _draw_unserved(ax, result, ground)
    _name_places(ax, result, instance, ground, marks, small=scale < 1)
    if scale < 1:
        ax.set(xticks=[], yticks=[])
    legend_above(ax, 6 if scale == 1 else 3, handles=key)
    return figure_of(ax)


def _draw_sites(
    ax: "Axes", result: Result, ground: Ground, colours: list[str], scale: float
) -> list[Any]:
    assert result.instance is not None
    at, key = positions(result.open_sites, result.instance.sites), []
    if at.size:
        size = scale**0.5 * float(np.clip(200 / math.sqrt(at.size), 3, 90))
        style = {"marker": "s", "edgecolor": INK, "lw": min(1.1, size / 30), "zorder": 5}
        scatter(ax, ground.sites[at], s=size, c=_rgb(colours), **style)
        key.append(key_entry("Open site", marker="s", ms=8, mfc=MUTED, mec=INK))
    unused = np.delete(ground.sites, at, axis=0)
    if len(unused) and not np.array_equal(ground.sites, ground.clients):
        size = scale * float(np.clip(4000 / len(unused), 2, 30))
        style = {"marker": "s", "edgecolor": MUTED, "lw": min(0.9, size / 15), "zorder": 4}
        scatter(ax, unused, s=size, facecolor="white", **style)
        label = "Site not opened" if at.size else "Candidate site"
        key.append(key_entry(label, marker="s", ms=5.5, mfc="white", mec=MUTED))
    return key


def _name_places(
    ax: "Axes", result: Result, instance: Instance, ground: Ground, marks: Floats, *, small: bool
) -> None:
    """Name the open sites, busiest first, and on a map with room the other places too."""
    places: dict[tuple[float, float], Hashable] = {}

    def add(points: Floats, labels: Sequence[Hashable], chosen: Iterable[int]) -> None:
        for at in chosen if len(points) else ():
            places.setdefault((points[at, 0], points[at, 1]), labels[at])

    if len(result.open_sites) > MOST_NAMES:
        return
    busiest = np.argsort(-site_table(result)["load"].to_numpy(), kind="stable")
    add(ground.sites, instance.sites, positions(result.open_sites, instance.sites)[busiest])
    prominent = len(places)
    if not small and instance.n_sites <= MOST_NAMES and len(ground.clients) <= MOST_VECTOR_MARKS:
        add(ground.sites, instance.sites, range(instance.n_sites))
    if not small and instance.n_clients <= MOST_NAMES:
        add(ground.clients, instance.clients, range(instance.n_clients))
    if places:
        names = [plain(label, 26) for label in places.values()]
        place_labels(ax, np.array(list(places)), names, prominent, marks)


def _draw_assignments(
    ax: "Axes",
    result: Result,
    instance: Instance,
    ground: Ground,
    colours: list[str],
    scale: float,
    *,
    joined: bool,
) -> tuple[list[Any], Floats]:
    """Returns the entries of the key, and the lines that were drawn."""
    rows = result.assignment.sort_values("share", kind="stable")  # the main site's colour on top
    client, outside = positions(rows["client"], instance.clients), uncovered(result)
    sizes, inside = scale * client_sizes(instance), ~np.isin(client, outside)
    rows, client = rows[inside], client[inside]
    colour = _rgb(colours)[positions(rows["site"], result.open_sites)]
    scatter(ax, ground.clients[client], s=sizes[client], c=colour, lw=0, alpha=0.85, zorder=3)
    key, segments = [key_entry("Client", marker="o", ms=4.5, color=MUTED)], np.empty((0, 2, 2))
    if len(ground.sites) and joined:
        ends = ground.sites[positions(rows["site"], instance.sites)]
        segments = np.stack([ground.clients[client], ends], axis=1)
        _draw_lines(ax, segments, colour, len(colours))
    elif joined:
        named = zip(result.open_sites, colours, strict=True) if len(colours) <= len(COLOURS) else ()
        key = [key_entry(plain(label, 16), marker="o", color=tint) for label, tint in named]
        key = key or [key_entry("Client, coloured by site", marker="o", color=MUTED)]
    rings = {"Split client": client[rows["share"] < 1 - 1e-9]}
    if instance.objective == CENTER and len(rows):
        rings[f"{Terms.of(result).worst} trip"] = client[rows["cost"] == rows["cost"].max()]
    for label, marked in rings.items():
        if marked.size:
            size = 2 * sizes[marked] + 90 * (label != "Split client")
            ring = {"facecolor": "none", "edgecolor": INK, "lw": 0.9, "zorder": 6}
            scatter(ax, ground.clients[marked], s=size, **ring)
            key.append(key_entry(label, marker="o", ms=7, mfc="white", mec=INK))
    if outside.size:
        width = float(np.clip(sizes.mean() / 12, 0.3, 1.1))
        size = np.maximum(sizes[outside], sizes.mean())
        scatter(ax, ground.clients[outside], s=size, c=INK, marker="x", lw=width, zorder=4)
        key.append(key_entry("Not covered", marker="x", ms=5.5, color=INK))
    return key, segments


def _draw_lines(ax: "Axes", segments: Floats, colour: Floats, sites: int) -> None:
    """Draw the assignment lines, or an even sample if there are too many to tell apart."""
    from matplotlib.collections import LineCollection

    step = len(segments) // _MOST_LINES + 1
    segments, colour = segments[::step], colour[::step]
    style: dict[str, Any] = {"colors": colour, "linewidths": 0.7 if len(segments) < 2000 else 0.4}
    style["alpha"] = float(np.clip(60 * sites / max(len(segments), 1), 0.04, 0.4))
    dense = len(segments) > MOST_VECTOR_MARKS
    ax.add_collection(LineCollection(list(segments), rasterized=dense, zorder=2, **style))


def _draw_unserved(ax: "Axes", result: Result, ground: Ground) -> list[Any]:
    assert result.instance is not None
    scatter(ax, ground.clients, s=client_sizes(result.instance), c=MUTED, lw=0, alpha=0.5)
    key = [key_entry("Client", marker="o", ms=4.5, color=MUTED)]
    if stranded := list(stranded_clients(result)):
        size = float(np.clip(5000 / len(stranded), 3, 40))
        scatter(ax, ground.clients[stranded], s=size, c=RED, marker="X", lw=0, zorder=6)
        key.append(key_entry("Reaches no site", marker="X", ms=7, mew=0, color=RED))
    return key


def _rgb(colours: list[str]) -> Floats:
    from matplotlib.colors import to_rgba_array

    return to_rgba_array(colours)
