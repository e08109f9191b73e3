"""A colour for each open site, the same on every plot."""

import numpy as np

from ...io.plan_tables import positions
from ...problem.result import Result
from .style import COLOURS


def site_colours(result: Result) -> list[str]:
    """Distinct colours while they last; beyond that, colours that differ from nearby sites'."""
    instance, count = result.instance, len(result.open_sites)
    if count <= len(COLOURS) or instance is None or instance.site_points is None:
        return [COLOURS[site % len(COLOURS)] for site in range(count)]
    from scipy.spatial import KDTree

    points = np.nan_to_num(instance.site_points[positions(result.open_sites, instance.sites)])
    chosen = [-1] * count
    for site, near in enumerate(KDTree(points).query(points, min(count, 16))[1].tolist()):
        free = [(site + step) % len(COLOURS) for step in range(len(COLOURS))]
        for other in near:
            if chosen[other] in free and len(free) > 1:
                free.remove(chosen[other])
        chosen[site] = free[0]
    return [COLOURS[colour] for colour in chosen]
