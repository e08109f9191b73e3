"""What all maps share: the projected coordinates, the frame, the user's boundaries, and roads."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.arrays import Floats
from ...core.instance import Instance
from ...io.networks.served import ServedRoads
from ..wording import number
from .style import FAINT, INK, axes_for, number_axis, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_VECTOR_MARKS = 600  # a layer with more marks is a bitmap, whose size does not grow with them
PAGE_INCHES = 8.0

_MOST_VECTOR_POINTS, _MOST_VECTOR_ROADS = 20_000, 4000
_KM_PER_DEGREE = 111.195
_NOWHERE = np.empty((0, 2))
_HEIGHTS = (0.42, 0.8)  # the least and the most, as fractions of the width
_MARGIN = 0.06
_WIDENING = 2.5  # boundaries that are at most this much larger than the places are shown in full
_BOUNDARY = "#c3cad3"


@dataclass(frozen=True)
class Ground:
    """Where things lie on the map. An array is empty if its coordinates are unknown.

    Attributes:
        aspect: How much longer a unit of y is drawn than a unit of x.
        low, high: The corners of the part that is shown.
    """

    clients: Floats
    sites: Floats
    boundaries: Floats
    geographic: bool
    aspect: float
    low: Floats
    high: Floats

    @classmethod
    def of(cls, instance: Instance) -> "Ground":
        clients, lines = _flat(instance.client_points), _flat(instance.boundaries)
        points, aspect = np.vstack([clients, _flat(instance.site_points)]), 1.0
        if instance.geographic:
            points = np.column_stack([_unwrapped(points[:, 1]), points[:, 0]])
            lines = _around(lines[:, ::-1], float(np.nanmean(points[:, 0])))
            aspect = 1 / max(0.1, math.cos(math.radians(_corners(points)[:, 1].mean())))
        corners, wider = _corners(points), _corners(np.vstack([points, lines]))
        drawn, widened = ((high - low) * [1, aspect] for low, high in (corners, wider))
        if widened.max() <= _WIDENING * drawn.max():
            corners, drawn = wider, widened
        drawn += 2 * _MARGIN * (drawn.max() or 0.1 * max(1, np.abs(corners).max()))
        size = np.maximum(drawn, [drawn[1] / _HEIGHTS[1], drawn[0] * _HEIGHTS[0]])
        half, middle = size / 2 / [1, aspect], corners.mean(axis=0)
        places = points[: len(clients)], points[len(clients) :], lines
        return cls(*places, instance.geographic, aspect, middle - half, middle + half)

    def axes(self, ax: "Axes | None", inches: float = PAGE_INCHES) -> "Axes":
        """The caller's axes, or new ones of this width, with the frame and the boundaries."""
        width, height = (self.high - self.low) * [1, self.aspect]
        ax = axes_for(ax, (inches, (inches - 0.7) * height / width + 0.6))
        _frame(ax, self)
        if len(self.boundaries):
            dense = len(self.boundaries) > _MOST_VECTOR_POINTS
            ax.plot(*self.boundaries.T, color=_BOUNDARY, lw=0.6, zorder=1, rasterized=dense)
        return ax

    def draw_roads(self, ax: "Axes", roads: ServedRoads, colours: list[str] | None = None) -> None:
        """Each road in the colour of its site, or else in grey, and the credit for their data."""
        sites = roads.site if colours else np.full(roads.site.size, -1)
        palette, shade = np.unique([*(colours or []), _BOUNDARY], return_inverse=True)
        dense = sites.size > _MOST_VECTOR_ROADS
        style: dict[str, Any] = {
            "lw": float(np.clip(60 / math.sqrt(sites.size + 1), 0.3, 1.4)),
            "alpha": 0.75,
        }
        for at, colour in enumerate(palette):
            own = roads.segments[shade[sites] == at]
            line = np.concatenate([own, np.full((len(own), 1, 2), np.nan)], axis=1).reshape(-1, 2)
            line = (
                _around(line[:, ::-1], (self.low + self.high)[0] / 2) if self.geographic else line
            )
            ax.plot(*line.T, color=colour, zorder=2, rasterized=dense, **style)
        text: dict[str, Any] = {
            "fontsize": 7,
            "color": INK,
            "va": "top",
            "ha": "right",
            "zorder": 8,
        }
        backing = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1.5}
        if roads.credit:
            ax.text(
                0.992, 0.99, plain(roads.credit, 60), transform=ax.transAxes, bbox=backing, **text
            )


def _corners(points: Floats) -> Floats:
    return np.array([np.nanmin(points, axis=0), np.nanmax(points, axis=0)])


def _around(lines: Floats, longitude: float) -> Floats:
    """The lines with longitudes near this one, and broken where they pass the far side."""
    x = longitude + (lines[:, 0] - longitude + 180) % 360 - 180
    jumps = np.flatnonzero(np.abs(np.diff(x)) > 180) + 1
    return np.insert(np.column_stack([x, lines[:, 1]]), jumps, np.nan, axis=0)


def client_sizes(instance: Instance) -> Floats:
    """Areas that grow with demand, within limits that keep every client visible."""
    relative = instance.demand / (instance.demand.mean() or 1)
    return np.clip(280 / math.sqrt(instance.n_clients), 0.8, 45) * np.clip(relative, 0.25, 6)


def _frame(ax: "Axes", ground: Ground) -> None:
    ax.set(xlim=(ground.low[0], ground.high[0]), ylim=(ground.low[1], ground.high[1]))
    ax.set_aspect(ground.aspect)
    ax.grid(False)
    ax.spines[:].set(visible=True, color=FAINT)
    ax.tick_params(labelsize=8, color=FAINT)
    number_axis(ax.xaxis)
    number_axis(ax.yaxis)
    if ground.geographic:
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
    """Longitudes cut at their widest gap, so that a region on the antimeridian is not split."""
    known = np.sort(longitude[np.isfinite(longitude)] % 360)
    west = known[np.diff(known, prepend=known[-1] - 360).argmax()]
    return math.remainder(west, 360) + (longitude % 360 - west) % 360


def scatter(ax: "Axes", points: Floats, **style: Any) -> None:
    ax.scatter(points[:, 0], points[:, 1], rasterized=len(points) > MOST_VECTOR_MARKS, **style)


def key_entry(label: str, **style: Any) -> Any:
    from matplotlib.lines import Line2D

    return Line2D([], [], ls="", label=label, **style)
