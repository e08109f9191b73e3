"""Coordinate reference systems, through pyproj."""

import re
from functools import cache
from math import isclose, radians
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError, require

DEGREES = "OGC:CRS84"
MOST_STRETCH = 0.02  # beyond this `stretch`, a projection is unfit for distances

_GEOJSONS_OWN = re.compile(r"(\D|^)(CRS84|4326)$")


@cache
def _crs(system: str) -> Any:
    pyproj = require("pyproj", "geo", "this coordinate reference system")
    try:
        return pyproj.CRS.from_user_input(system)
    except pyproj.exceptions.CRSError:
        raise InputError(f"the coordinate reference system {system[:80]!r} is not known") from None


def is_geographic(system: str) -> bool:
    return bool(_GEOJSONS_OWN.search(system) or _crs(system).is_geographic)


def is_geocentric(system: str) -> bool:
    try:
        return not _GEOJSONS_OWN.search(system) and _crs(system).is_geocentric
    except InputError:
        return False


def in_degrees(xy: Floats, system: str) -> tuple[Floats, str]:
    """Geographic coordinates as degrees from Greenwich, and their system.

    They keep their datum, unless they have another unit, prime meridian or pole.
    """
    if _GEOJSONS_OWN.search(system) or _crs(system).equals(DEGREES, ignore_axis_order=True):
        return xy, DEGREES
    crs = _crs(system)
    flat = crs.sub_crs_list[0] if crs.is_compound else crs.source_crs if crs.is_bound else crs
    in_unit = isclose(crs.axis_info[0].unit_conversion_factor, radians(1), rel_tol=1e-6)
    if in_unit and crs.prime_meridian.longitude == 0 and not flat.is_derived:
        return xy, system
    return transform(xy, system, None), DEGREES


def transform(xy: Floats, source: str | None, target: str | None) -> Floats:
    """Rows of (x, y) in another system. None stands for WGS 84."""
    if (source or DEGREES) == (target or DEGREES):
        return xy
    ends = [_crs(system or DEGREES) for system in (source, target)]
    pyproj = require("pyproj", "geo", "bringing layers to one system")
    try:
        transformer = pyproj.Transformer.from_crs(*ends, always_xy=True)
        moved = np.column_stack(transformer.transform(xy[:, 0].tolist(), xy[:, 1].tolist()))
    except pyproj.exceptions.ProjError:
        raise InputError(f"there is no way from {ends[0].name} to {ends[1].name}") from None
    moved[np.isnan(xy).any(axis=1)] = np.nan
    if (np.isfinite(xy).all(axis=1) & ~np.isfinite(moved).all(axis=1)).any():
        raise InputError(f"some places in {ends[0].name} lie outside {ends[1].name}")
    return moved


def describe(system: str) -> str:
    """A projection's name, and its unit."""
    crs = _crs(system)
    return f"{crs.name}, in {crs.axis_info[0].unit_name}"


def stretch(xy: Floats, system: str) -> float:
    """The most by which a projection lengthens or shortens distances among these points."""
    crs, some = _crs(system), xy[:: max(1, len(xy) // 100)]
    if not crs.is_projected:
        return 0.0
    first, second = some, np.roll(some, 1, axis=0)
    flat = np.hypot(*(first - second).T) * metres_per_unit(system)
    ends = np.hstack([transform(end, system, None) for end in (first, second)])
    true = np.array(crs.get_geod().inv(*ends.T.tolist())[2])
    return float(np.abs(flat[true > 0] / true[true > 0] - 1).max(initial=0))


def metres_per_unit(system: str) -> float:
    return float(_crs(system).axis_info[0].unit_conversion_factor)
