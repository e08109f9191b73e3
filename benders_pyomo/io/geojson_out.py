"""A plan as GeoJSON layers (RFC 7946), for a GIS or a web map."""

import json
import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import pandas as pd

from ..core.result import Result
from ..planning.tables import in_users_sense, positions, site_table
from .networks.served import ServedRoads, served_roads

SITES, CLIENTS, LINES = "open_sites.geojson", "assignments.geojson", "assignment_lines.geojson"
ROADS = "roads.geojson"

Position = list[float]
Geometry = dict[str, Any] | None


def geojson_files(result: Result) -> dict[str, bytes]:
    """By file name, the layers for which the result has latitudes and longitudes."""
    instance, files = result.instance, {}
    if instance is None or not instance.geographic or not result.open_sites:
        return {}
    rows = in_users_sense(result.assignment, result)
    if instance.site_points is not None:
        sites = instance.site_points[positions(result.open_sites, instance.sites)].tolist()
        files[SITES] = _layer(in_users_sense(site_table(result), result), map(_point, sites))
    if instance.client_points is not None:
        clients = instance.client_points[positions(rows["client"], instance.clients)].tolist()
        files[CLIENTS] = _layer(rows, map(_point, clients))
    if len(files) == 2:
        ends = [sites[site] for site in positions(rows["site"], result.open_sites)]
        files[LINES] = _layer(rows, map(_line, clients, ends))
    if roads := served_roads(result):
        files[ROADS] = _roads(roads, result)
    return files


def _roads(roads: ServedRoads, result: Result) -> bytes:
    """A feature for each site, with all the roads that it serves."""
    by_site = defaultdict[int, list[Any]](list)
    for site, line in roads.lines():
        by_site[site].append(line[:, ::-1].round(7).tolist())
    labels = [None if site < 0 else result.open_sites[site] for site in by_site]
    table = pd.DataFrame({"site": pd.Series(labels, dtype=object)})
    shapes = ({"type": "MultiLineString", "coordinates": own} for own in by_site.values())
    return _layer(table.assign(source=roads.credit) if roads.credit else table, shapes)


def _layer(table: pd.DataFrame, geometries: Iterable[Geometry]) -> bytes:
    features = (
        {
            "type": "Feature",
            "geometry": geometry,
            "properties": {name: _property(value) for name, value in row.items()},
        }
        for geometry, row in zip(geometries, table.to_dict("records"), strict=True)
    )
    lines = ",\n".join(map(json.JSONEncoder(allow_nan=False).encode, features))
    return f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n'.encode()


def _property(value: object) -> object:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int) else str(value)


def _position(point: Position) -> Position:
    """GeoJSON puts the longitude first, between -180 and 180."""
    latitude, longitude = point
    return [math.remainder(longitude, 360), latitude]


def _point(point: Position) -> Geometry:
    known = all(map(math.isfinite, point))
    return {"type": "Point", "coordinates": _position(point)} if known else None


def _line(client: Position, site: Position) -> Geometry:
    """The short way from a client to its site, cut in two where it crosses the antimeridian."""
    if not all(map(math.isfinite, client + site)):
        return None
    start, end = _position(client), _position(site)
    if abs(end[0] - start[0]) <= 180:
        return {"type": "LineString", "coordinates": [start, end]}
    edge = math.copysign(180, start[0])
    part = (edge - start[0]) / (end[0] + 2 * edge - start[0] or 1)
    latitude = start[1] + part * (end[1] - start[1])
    halves = [[start, [edge, latitude]], [[-edge, latitude], end]]
    return {"type": "MultiLineString", "coordinates": halves}
