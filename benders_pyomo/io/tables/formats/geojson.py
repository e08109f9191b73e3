"""GeoJSON. Points need no library; polygons and most reference systems need the extra `geo`."""

import json
import reprlib
from collections.abc import Hashable
from typing import Any

import numpy as np

from ....core.errors import InputError
from ...settings import Settings
from ...source import parse_json
from ..column import as_cell, rough_values
from ..systems import DEGREES
from ..table import Table
from .frames import feature_table
from .grid import check_cells
from .shapes import add_parsed, add_points, number_lines, one_system


def read_geojson(text: str, settings: Settings) -> Table:
    """Each feature's properties, and its place."""
    try:
        return _table(text, settings)
    except RecursionError:  # of a value that could be parsed, but not written out again
        raise InputError("this is not valid GeoJSON: it is nested too deeply") from None


def _table(text: str, settings: Settings) -> Table:
    features, system = _features(text)
    records = [_properties(feature) for feature in features]
    names = dict.fromkeys(name for record in records for name in record)
    check_cells(len(names) * len(records))
    values: dict[Hashable, list[Any]] = {n: [record.get(n) for record in records] for n in names}
    table = feature_table(values, len(features), settings)
    shapes = [feature.get("geometry") for feature in features]
    points = [_point(shape) for shape in shapes]
    if all(point or not shape for point, shape in zip(points, shapes, strict=True)) and any(points):
        cells = np.array([as_cell(x) for point in points for x in point or ("", "")], object)
        add_points(table, rough_values(cells).reshape(-1, 2), system)
    elif any(shapes):
        texts = [json.dumps(shape) if shape else None for shape in shapes]
        add_parsed(table, lambda shapely: shapely.from_geojson(texts, on_invalid="ignore"), system)
    if not table.columns and not number_lines(table):
        raise InputError(table.lacking or "the features have neither places nor properties")
    return table


def _features(text: str) -> tuple[list[dict[str, Any]], str]:
    """The features, and their reference system."""
    document = parse_json(text)
    features = document.get("features") if isinstance(document, dict) else None
    if isinstance(document, dict) and document.get("type") == "Feature":
        features = [document]
    if not (features and isinstance(features, list) and all(isinstance(f, dict) for f in features)):
        raise InputError("this is JSON, but not a GeoJSON FeatureCollection with features in it")
    return features, system_of(document)


def system_of(document: dict[str, Any]) -> str:
    """A `crs` may also stand in each feature or geometry, where PostGIS puts it."""
    features = document.get("features")
    named = []
    for feature in features if isinstance(features, list) else [document]:
        if isinstance(feature, dict):
            shape = feature.get("geometry")
            if crs := (isinstance(shape, dict) and shape.get("crs")) or feature.get("crs"):
                named.append(_name_of(crs))
    return one_system(named) or _name_of(document.get("crs"))


def _name_of(crs: Any) -> str:
    match crs:
        case {"properties": {"name": str(name)}} | str(name):
            return name.strip()
        case {"properties": {"code": code}}:
            return f"EPSG:{code}"
        case other:
            return reprlib.repr(other) if other else DEGREES


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    properties = feature.get("properties")
    properties = properties if isinstance(properties, dict) else {}
    return ({"fid": feature["id"]} if "id" in feature else {}) | properties


def _point(shape: Any) -> list[Any]:
    match shape:
        case {"type": str(kind), "coordinates": [[x, y, *_]] | [x, y, *_]} if (
            kind.strip().lower() in ("point", "multipoint") and not isinstance(x, list)
        ):
            return [x, y]
    return []
