"""Names beside points, each on the side where it covers least."""

from typing import TYPE_CHECKING

import numpy as np

from ...core.arrays import Floats
from .style import INK, MUTED

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_NAMES = 30

_SIDES = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)])
_REACHES = np.array([0, 10, 22, 36])  # how much further out a name may go, at the end of a line
_MARKS_PER_POINT = 0.6  # moving a name one printer's point out is as bad as covering this many
_SPACING, _MOST_AVOIDED = 2.5, 3000
_BACKING = {"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.9, "linewidth": 0}
_LEADER = {"arrowstyle": "-", "color": INK, "lw": 0.7, "shrinkA": 0, "shrinkB": 4}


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
