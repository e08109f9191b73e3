"""Turning what users pass to `Instance` into validated arrays and labels."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from .arrays import Floats
from .errors import InputError, some, unknown
from .lazy import is_series, pd

Labels = tuple[Hashable, ...]

OBJECTIVES = ("cost", "coverage", "center", "fewest", "backup")
COST, COVERAGE, CENTER, FEWEST, BACKUP = OBJECTIVES
COVERING = (COVERAGE, FEWEST, BACKUP)
LARGEST_NUMBER = 1e100  # sums of products of such numbers still fit a float


def as_labels(labels: Iterable[Hashable] | None, count: int, kind: str) -> Labels:
    """Distinct labels as plain Python values; positions from 0 when none are given."""
    if labels is None or (isinstance(labels, tuple) and not labels):
        return tuple(range(count))
    plain = tuple(label.item() if isinstance(label, np.generic) else label for label in labels)
    if len(plain) != count:
        raise InputError(f"{len(plain):,} {kind} labels were given for {count:,} {kind}s")
    if len(set(plain)) < count:
        twice = [label for label, times in Counter(plain).items() if times > 1]
        raise InputError(f"{kind} labels appear more than once: {some(twice)}")
    return plain


def as_floats(values: Any, name: str) -> Floats:
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numbers: {error}") from None


def as_column(values: Any, labels: Labels, name: str, kind: str, *, signed: bool = False) -> Floats:
    """One number per label. A Series or a mapping is joined by label, a sequence by position."""
    if isinstance(values, Mapping):
        values = pd.Series(values)
    if is_series(values):
        given = set(as_labels(values.index, len(values), kind))
        missing, spare = [x for x in labels if x not in given], given.difference(labels)
        if missing or spare:
            raise InputError(
                f"{name} does not match the {kind}s. Missing: {some(missing) or 'none'}. "
                f"Unknown: {some(sorted(spare, key=str)) or 'none'}."
            )
        values = values.reindex(list(labels))
    column = as_floats(values, name)
    if column.ndim == 0:
        column = np.full(len(labels), column)
    if column.shape != (len(labels),):
        raise InputError(f"{name} has shape {column.shape}, but there are {len(labels):,} {kind}s")
    bad = ~(np.abs(column) <= LARGEST_NUMBER)
    if not signed:
        bad |= column < 0
    if bad.any():
        at = int(bad.argmax())
        needed = "a finite number" if signed else "a finite number, zero or more"
        raise InputError(f"{name} of {kind} {labels[at]} is {column[at]}; it must be {needed}")
    column.flags.writeable = False
    return column


def as_count(value: Any, name: str, most: int) -> int | None:
    """A number of sites, from 1 to `most`."""
    if value is None:
        return None
    is_integer = isinstance(value, Integral) or (
        isinstance(value, Real) and float(value).is_integer()
    )
    if isinstance(value, bool) or not is_integer or not 1 <= value <= most:
        raise InputError(f"{name} is {value}; it must be a whole number from 1 to {most}")
    return int(value)


def as_limit(value: Any, name: str) -> float | None:
    if value is not None and (not isinstance(value, Real) or value != value):
        raise InputError(f"{name} is {value!r}; it must be a number")
    return None if value is None else float(value)


def as_points(values: Any, name: str, *, geographic: bool) -> Floats:
    """One row of finite coordinates per point."""
    points = as_floats(values, name)
    if points.ndim != 2 or 0 in points.shape or (geographic and points.shape[1] != 2):
        raise InputError(f"{name} need one row of coordinates each, not the shape {points.shape}")
    bad = ~(np.abs(points) <= ([90, 360] if geographic else LARGEST_NUMBER)).all(axis=1)
    if bad.any():
        needed = "a latitude and a longitude in degrees" if geographic else "finite"
        raise InputError(f"row {bad.argmax()} of the {name} is {points[bad][0]}, not {needed}")
    points.flags.writeable = False
    return points


def as_lines(values: Any) -> Floats:
    lines = as_floats(values, "boundaries")
    if lines.ndim != 2 or lines.shape[1] != 2 or np.isinf(lines).any():
        raise InputError("boundaries need two finite coordinates in each row, or NaN to end a line")
    return lines


def check_matrix(matrix: Floats, clients: Labels, sites: Labels, *, maximize: bool) -> None:
    """Refuse NaN, and infinity of the wrong sign. Profits have already been negated."""
    bad = ~(matrix >= -LARGEST_NUMBER) | ((matrix > LARGEST_NUMBER) & (matrix < np.inf))
    if bad.any():
        row, column = np.argwhere(bad)[0]
        sign = -1 if maximize else 1
        raise InputError(
            f"the cost of client {clients[row]} at site {sites[column]} is "
            f"{sign * matrix[row, column]}; mark a forbidden pair with {sign * np.inf}"
        )


def check_objective(
    name: str, within: float | None, share: Any, *, maximize: bool, capacitated: bool
) -> None:
    """Refuse an objective that lacks what it needs, or that the instance cannot have."""
    if name not in OBJECTIVES:
        raise unknown("objective", name, OBJECTIVES)
    if within is not None and not np.isfinite(within):
        raise InputError(f"within is {within}; it must be a finite number")
    if within is None and name in COVERING:
        raise InputError(
            f"the objective {name!r} needs the cost within which a client counts as covered "
            "(--within, within=)"
        )
    if share is not None and name != FEWEST:
        raise InputError(f"share belongs to the objective 'fewest', and this one is {name!r}")
    if share is not None and (isinstance(share, bool) or not isinstance(share, Real)):
        raise InputError(f"share is {share!r}; it must be a number")
    if share is not None and not 0 < float(share) <= 1:
        raise InputError(f"share is {share}; it must be above 0 and at most 1, as 0.95 is for 95%")
    if maximize and (name != COST or within is not None):
        asked = "within" if name == COST else f"the objective {name!r}"
        raise InputError(f"{asked} speaks of costs, but this instance maximises profits")
    if name in (CENTER, BACKUP) and capacitated:
        raise InputError(
            f"the objective {name!r} sends each client to its nearest open site, so it cannot "
            "keep to capacities"
        )
