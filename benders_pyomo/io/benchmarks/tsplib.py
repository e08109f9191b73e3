"""G. Reinelt's TSPLIB. Every point is a client and a site."""

import re

import numpy as np

from ...core.arrays import Floats
from ...core.checks import Labels, as_labels
from ...core.costs import Costs, DenseCosts
from ...core.errors import InputError, counted, unknown
from ...core.points import Metric, PointCosts, rounded
from ..draft import Draft, numbered, rounding_fact
from ..source import check_entries
from .order import TRIANGLES, symmetric
from .tokens import Tokens

# Each type's metric, the rounding that TSPLIB defines for it, and its number of coordinates.
_TYPES = {
    "EUC_2D": ("euclidean", "nearest", 2),
    "EUC_3D": ("euclidean", "nearest", 3),
    "CEIL_2D": ("euclidean", "ceil", 2),
    "ATT": ("att", "ceil", 2),
    "GEO": ("geo", "ceil", 2),
    "MAN_2D": ("cityblock", "nearest", 2),
    "MAN_3D": ("cityblock", "nearest", 3),
    "MAX_2D": ("chebyshev", "nearest", 2),
    "MAX_3D": ("chebyshev", "nearest", 3),
}
# Each half of a symmetric matrix lists by columns what the other lists by rows.
_TRIANGLES = {name.upper(): name for name in TRIANGLES} | {
    f"{own}{diagonal}_COL".upper(): f"{other}{diagonal}_row"
    for own, other in (("upper", "lower"), ("lower", "upper"))
    for diagonal in ("", "_diag")
}
_SECTION = re.compile(r"^[ \t]*([A-Z_]+_SECTION|EOF)\b[ \t]*:?", re.MULTILINE | re.IGNORECASE)
_ENTRY = re.compile(r"^[ \t]*(\w+)[ \t]*:[ \t]*(\S+)", re.MULTILINE)


class _File:
    """The ``KEY : value`` entries and the sections of numbers."""

    def __init__(self, text: str) -> None:
        marks = list(_SECTION.finditer(text))
        starts = [mark.start() for mark in marks] + [len(text)]
        self.text = text
        self.entries = {k.upper(): v.upper() for k, v in _ENTRY.findall(text, 0, starts[0])}
        self.sections = {m[1].upper(): (m.end(), starts[i + 1]) for i, m in enumerate(marks)}
        dimension = self.entry("DIMENSION")
        if not re.fullmatch(r"0*[1-9][0-9]{0,30}", dimension):
            raise InputError(f"DIMENSION is {dimension[:40]!r}; it must be the number of points")
        self.size = int(dimension)

    def entry(self, key: str) -> str:
        if key not in self.entries:
            raise InputError(f"the TSPLIB header has no {key}")
        return self.entries[key]

    def section(self, name: str, total: int) -> Tokens:
        if name not in self.sections:
            raise InputError(f"the file is cut short: it has no {name}")
        tokens = Tokens(self.text, *self.sections[name])
        tokens.expect(total, f"the {self.size:,} points in {name}")
        return tokens

    def points(self, name: str, axes: int) -> tuple[Labels, Floats]:
        table = self.section(name, self.size * (1 + axes)).table(0, self.size, 1 + axes)
        numbers = table.columns(0, 1).integers("a point's number", 0, 10**9)[:, 0].tolist()
        return as_labels(numbers, self.size, "point"), table.columns(1).finite("a coordinate")


def read_tsplib(text: str, rounding: str | None) -> Draft:
    """Read a TSPLIB file. Distances follow its own convention unless a rounding is given."""
    file = _File(text)
    kind = file.entry("EDGE_WEIGHT_TYPE")
    if kind != "EXPLICIT" and kind not in _TYPES:
        raise unknown("EDGE_WEIGHT_TYPE", kind, [*_TYPES, "EXPLICIT"])
    draft = _explicit(file) if kind == "EXPLICIT" else _computed(file, kind, rounding)
    draft.facts.insert(0, f"TSPLIB {kind}, {counted(file.size, 'point')}")
    draft.site_points = draft.client_points
    if "DEMAND_SECTION" in file.sections or "CAPACITY" in file.entries:
        draft.facts.append("vehicle capacity and demands are ignored")
    return draft


def _computed(file: _File, kind: str, rounding: str | None) -> Draft:
    metric, own_rounding, axes = _TYPES[kind]
    labels, points = file.points("NODE_COORD_SECTION", axes)
    facts = [rounding_fact(rounding) if rounding else f"rounding {own_rounding} (TSPLIB's own)"]
    costs: Costs
    if metric in ("cityblock", "chebyshev"):
        from scipy.spatial.distance import cdist

        check_entries(file.size**2, f"the {kind} distances between {file.size:,} points")
        distances = cdist(points, points, metric)
        costs = DenseCosts(distances if rounding else rounded(distances, own_rounding))
        facts = [] if rounding else facts  # a matrix is rounded along with all others
    else:
        costs = PointCosts(points, points, Metric(metric, rounding or own_rounding))
    if kind == "GEO" and rounding is None and len(np.unique(points, axis=0)) < file.size:
        # TSPLIB adds 1 and truncates, which differs from rounding up for two nodes at one place.
        # They are 1 apart, which only a matrix can hold.
        check_entries(file.size**2, f"the GEO distances between {file.size:,} points")
        nodes = np.arange(file.size)
        costs = DenseCosts(np.maximum(costs.block(nodes, nodes), 1 - np.eye(file.size)))
    if kind == "GEO":  # degrees.minutes
        points = np.trunc(points) + (points - np.trunc(points)) * 5 / 3
    return Draft(
        costs=costs,
        clients=labels,
        sites=labels,
        client_points=points,
        geographic=kind == "GEO",
        facts=facts,
    )


def _explicit(file: _File) -> Draft:
    size, shape = file.size, file.entry("EDGE_WEIGHT_FORMAT")
    if shape == "FULL_MATRIX":
        matrix = file.section("EDGE_WEIGHT_SECTION", size * size).table(0, size, size).costs()
    elif shape in _TRIANGLES:
        total = size * (size + 1 if "DIAG" in shape else size - 1) // 2
        values = file.section("EDGE_WEIGHT_SECTION", total).table(0, 1, total).costs()[0]
        matrix = symmetric(values, _TRIANGLES[shape])
    else:
        raise unknown("EDGE_WEIGHT_FORMAT", shape, ["FULL_MATRIX", *_TRIANGLES])
    facts = ["distances as listed"]
    if matrix.diagonal().any():  # a tour never uses the diagonal, so files fill it with anything
        np.fill_diagonal(matrix, 0)
        facts.append("a point serves itself at no cost")
    labels, points = numbered(size), None
    if "DISPLAY_DATA_SECTION" in file.sections:
        numbers, points = file.points("DISPLAY_DATA_SECTION", 2)
        points = points[np.argsort(np.array(numbers))]
    costs = DenseCosts(matrix)
    return Draft(costs=costs, clients=labels, sites=labels, client_points=points, facts=facts)
