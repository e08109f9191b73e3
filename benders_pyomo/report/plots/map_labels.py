"""Names beside points, each on the side where it covers least."""

from typing import TYPE_CHECKING

import numpy as np

from ...problem.arrays import Floats
from .style import INK, MUTED

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SIDES = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)])
_BACKING = {"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.72, "linewidth": 0}


def place_labels(ax: "Axes", points: Floats, names: list[str], prominent: int) -> None:
    """Name the points in turn, the first `prominent` in large type. Leave out those with no room.

    Boxes are (centre x, centre y, half width, half height), in printer's points.
    """
    ax.apply_aspect()
    scale, large = 72 / ax.figure.dpi, 10 if prominent <= 12 else 8.5
    frame = scale * ax.get_window_extent().get_points()
    centres = scale * ax.transData.transform(points)
    taken, minor = np.split(np.column_stack([centres, np.full(centres.shape, 4)]), [prominent])
    for rank, (point, centre, name) in enumerate(zip(points, centres, names, strict=True)):
        size, colour, gap = (large, INK, 8) if rank < prominent else (7.5, MUTED, 6)
        if rank == prominent:  # a large name may cover a lesser point, but a small one may not
            taken = np.vstack([taken, minor])
        half = size * np.array([0.31 * len(name) + 0.2, 0.62])
        middles = centre + _SIDES * (half + gap - 1)
        outside = ((middles - half < frame[0]) | (middles + half > frame[1])).any(axis=1)
        clashes = _overlaps(middles, half, taken) + outside
        best = np.lexsort((_overlaps(middles, half, minor), clashes))[0]
        if clashes[best] or not np.isfinite(centre).all():
            continue
        taken = np.vstack([taken, [*middles[best], *half]])
        across, up = _SIDES[best]
        ax.annotate(
            name,
            (point[0], point[1]),
            (gap * across, gap * up),
            textcoords="offset points",
            ha=("center", "left", "right")[across],
            va=("center", "bottom", "top")[up],
            fontsize=size,
            color=colour,
            bbox=_BACKING,
            zorder=7,
            in_layout=False,
        )


def _overlaps(middles: Floats, half: Floats, boxes: Floats) -> Floats:
    """How many of the boxes a label of this size would touch, at each of these middles."""
    touching = np.abs(middles[:, None] - boxes[:, :2]) < half + boxes[:, 2:]
    return touching.all(axis=2).sum(axis=1)
