"""Sources that name their own columns: DataFrames, Parquet and GeoJSON."""

import json
from collections.abc import Hashable, Iterable
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd

from ...problem.errors import InputError, require
from ..settings import Settings
from ..source import MAX_ENTRIES
from .grid import check_cells
from .names import role_of
from .table import Cells, Column, Table, as_cell

_DEGREE_SYSTEMS = ("CRS84", "4326", "4258", "4269")
_COORDINATES = ("latitude", "longitude", "x", "y")


def frame_table(frame: pd.DataFrame, settings: Settings, *, native: bool = True) -> Table:
    """A DataFrame with its index as columns. Rows are counted from 0, as `iloc` counts them."""
    if frame.empty:
        raise InputError("the table is empty")
    if isinstance(frame.columns, pd.MultiIndex):
        raise InputError("the columns have several levels; keep one, with droplevel")
    frame = _without_geometry(frame)
    columns, index = [], frame.index
    if index.names != [None] or not pd.api.types.is_integer_dtype(index):
        for level, name in enumerate(index.names):
            cells = _cells(index.get_level_values(level))
            columns.append(Column("" if name is None else name, cells, level + 1, is_index=True))
    elif native or not isinstance(index, pd.RangeIndex):
        columns.append(Column("", _cells(index), 1))
    for heading, values in frame.items():
        columns.append(Column(heading, _cells(values), len(columns) + 1))
    return Table(columns, np.arange(len(frame)) + (not native), settings, native=native)


def _cells(values: "pd.Series[Any] | pd.Index[Any]") -> Cells:
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "iuf":
        return values.to_numpy()
    return _objects(values.to_numpy(object))


def _objects(values: Iterable[Any]) -> Cells:
    return np.array([as_cell(value) for value in values], object)


def _without_geometry(frame: Any) -> pd.DataFrame:
    """A GeoDataFrame's points as two ordinary columns."""
    shapes = [name for name, dtype in frame.dtypes.items() if dtype.name == "geometry"]
    if not shapes:
        return frame
    points, plain = frame[shapes[0]], pd.DataFrame(frame.drop(columns=shapes))
    if not (points.geom_type == "Point").all():
        return plain
    x, y = ("longitude", "latitude") if points.crs and points.crs.is_geographic else ("x", "y")
    plain = plain[[name for name in plain.columns if role_of(str(name)) not in _COORDINATES]]
    return plain.assign(**{x: points.x, y: points.y})


def read_parquet(content: bytes, settings: Settings) -> Table:
    parquet = require("pyarrow.parquet", "parquet", "reading Parquet files")
    try:
        file = parquet.ParquetFile(BytesIO(content))
        check_cells(file.metadata.num_rows * file.metadata.num_columns, MAX_ENTRIES)
        frame = file.read(use_threads=False).to_pandas(use_threads=False)
    except InputError:
        raise
    except Exception as error:  # Arrow's errors share no base with the standard ones it also raises
        raise InputError(f"this is not a readable Parquet file: {error}") from None
    return frame_table(frame, settings, native=False)


def read_geojson(text: str, settings: Settings) -> Table:
    """Each feature's properties, and its coordinates if the features are points."""
    features, in_degrees = _features(text)
    records = [_properties(feature) for feature in features]
    names = dict.fromkeys(name for record in records for name in record)
    check_cells(len(names) * len(records))
    values: dict[Hashable, list[Any]] = {n: [record.get(n) for record in records] for n in names}
    points = [_point(feature) for feature in features]
    if any(points):
        if not all(points):
            raise InputError(f"feature {points.index([]) + 1} is not a point")
        values = {n: cells for n, cells in values.items() if role_of(str(n)) not in _COORDINATES}
        for axis, name in enumerate(("longitude", "latitude") if in_degrees else ("x", "y")):
            values[name] = [point[axis] for point in points]
    elif not values:
        raise InputError("the features are not points, and have no properties")
    columns = [Column(n, _objects(cells), at + 1) for at, (n, cells) in enumerate(values.items())]
    rows = np.arange(len(features)) + 1
    facts = [] if any(points) else ["the shapes are not points, and are left out"]
    return Table(columns, rows, settings, facts, words=("feature", "property"), separator=",")


def _features(text: str) -> tuple[list[dict[str, Any]], bool]:
    """The features, and whether their coordinates are degrees."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid GeoJSON: {error}") from None
    features = document.get("features") if isinstance(document, dict) else None
    if not (features and isinstance(features, list) and all(isinstance(f, dict) for f in features)):
        raise InputError("this is JSON, but not a GeoJSON FeatureCollection with features in it")
    system = document.get("crs")
    return features, not system or any(code in str(system) for code in _DEGREE_SYSTEMS)


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    properties = feature.get("properties")
    properties = properties if isinstance(properties, dict) else {}
    return ({"fid": feature["id"]} if "id" in feature else {}) | properties


def _point(feature: dict[str, Any]) -> list[Any]:
    match feature.get("geometry"):
        case {"type": str(kind), "coordinates": [[x, y, *_]] | [x, y, *_]} if (
            kind.strip().lower() in ("point", "multipoint") and not isinstance(x, list)
        ):
            return [x, y]
    return []
