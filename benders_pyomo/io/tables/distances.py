"""Bringing the clients' and the sites' coordinates to one system, and what their distances are."""

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ..doubts import Reading
from ..draft import Draft
from . import systems
from .coordinates import Points, converted
from .systems import DEGREES
from .table import Table

_FAR = 10  # times the extent of the places


def points_of(draft: Draft) -> Points | None:
    """The coordinates that a draft has so far, whose system later ones must follow."""
    values = draft.site_points if draft.client_points is None else draft.client_points
    return None if values is None else Points(values, draft.geographic, draft.system)


def placed(draft: Draft, points: Points, kind: str) -> Floats:
    """Coordinates in the system of the other side's; the first to come set the system."""
    if (draft.site_points if kind == "client" else draft.client_points) is None:
        draft.geographic, draft.system = points.geographic, points.system
        return points.values
    ours = draft.system or (DEGREES if draft.geographic else None)
    theirs = points.system or (DEGREES if points.geographic else None)
    if ours == theirs or (None in (ours, theirs) and not (draft.geographic or points.geographic)):
        return points.values
    if None in (ours, theirs):
        raise InputError(
            "one table has latitude and longitude and the other x and y; use one kind, "
            "say which with --coordinates, or give the `crs` of x and y in a description"
        )
    values = converted(points, ours, geographic=draft.geographic).values
    if not np.array_equal(values, points.values, equal_nan=True):
        draft.facts.append("the layers are brought to one reference system")
    return values


def describe_distances(table: Table, points: Points) -> str:
    """What the distances are. A place at 0, 0 is a doubt, as is a projection that distorts."""
    if points.geographic:
        away = np.abs(points.values).max(axis=1)
        nowhere = away == 0
        if nowhere.any() and away.size > 4 and (nowhere | (away > 5)).all():
            row = table.row_name(int(nowhere.argmax()))
            table.warnings.append(f"{row} is at 0, 0, which often stands for an unknown place.")
        return "great-circle km"
    if points.system is None:
        return "straight-line distances"
    try:
        system, stretch = (
            systems.describe(points.system),
            systems.stretch(points.values, points.system),
        )
    except InputError:  # the library is missing, or does not know the system
        return "straight-line distances"
    if stretch > systems.MOST_STRETCH and table.settings.coordinates is None:
        table.warn(
            f"the layer's projection changes distances by up to {stretch:.0%}",
            Reading("straight lines on the projected map", {"coordinates": "planar"}),
            Reading("great-circle km", {"coordinates": "degrees"}),
        )
    return f"straight-line distances on {system}"


def point_out_far_sites(table: Table, clients: Floats, sites: Floats) -> None:
    """Coordinates in different units or systems, or in the other order, lie far apart."""
    gap = np.maximum(
        sites.min(axis=0) - clients.max(axis=0), clients.min(axis=0) - sites.max(axis=0)
    )
    least, extent = sorted(np.ptp(own, axis=0).max() for own in (clients, sites))
    if gap.max() > _FAR * extent > 0 or (len(sites) > 2 and extent > 30 * _FAR * least > 0):
        site, client = (", ".join(f"{x:.7g}" for x in own[0]) for own in (sites, clients))
        table.warnings.append(
            f"the sites, such as ({site}), do not lie among the clients, such as ({client}). Their "
            "coordinates may be swapped, or in other units, such as metres beside degrees. A "
            "description can give each table's axes and its `crs`: see inspect --describe."
        )
