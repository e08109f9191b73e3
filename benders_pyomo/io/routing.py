"""Reading the JSON matrices that routing services return. Origins are the clients."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.checks import LARGEST_NUMBER, Labels
from ..core.costs import DenseCosts
from ..core.errors import InputError, counted, some, unknown
from .doubts import Reading, doubt
from .draft import Draft, numbered
from .labels import folded, label_key, tidy, told_apart
from .settings import Settings
from .source import check_entries, parse_json

_START = re.compile(r"\s*[\[{]")
_INDEX = re.compile(r'"(origin|destination)(Index|_index)"\s*:')
_KEYS = re.compile(
    rf'"(durations|distances|sources_to_targets|origin_addresses|originAddresses|code)"\s*:|{_INDEX.pattern}'
)
_UNITS = {
    "duration": "seconds",
    "distance": "metres",
    "duration_in_traffic": "seconds",
    "static_duration": "seconds",
}
_FIELDS = {
    "duration": "duration",
    "distance": "distanceMeters",
    "static_duration": "staticDuration",
}
# Google's client libraries may write a field's name in this way, and a condition as its number.
_CAMEL_CASE = {
    "origin_index": "originIndex",
    "destination_index": "destinationIndex",
    "distance_meters": "distanceMeters",
    "static_duration": "staticDuration",
    "fallback_info": "fallbackInfo",
}
_FOUND, _NOT_FOUND = ("ROUTE_EXISTS", 1), ("ROUTE_NOT_FOUND", 2)
_NO_ROUTE = ("ZERO_RESULTS", "NOT_FOUND", "MAX_ROUTE_LENGTH_EXCEEDED")


def read_routing(text: str, settings: Settings) -> Draft | None:
    """A matrix from OSRM, Google or Valhalla; None if the text is something else."""
    if not _START.match(text) or not _KEYS.search(text) or '"features"' in text:
        return None
    document = parse_json(text, "JSON")
    if not (settings.format or _is_answer(document)):
        return None
    try:
        if "sources_to_targets" in document:
            return _valhalla_matrix(document, settings)
        if isinstance(document, list):
            return _route_matrix(document, settings) if _INDEX.search(text) else None
        return (_distance_matrix if "rows" in document else _osrm_table)(document, settings)
    except InputError:
        raise
    except OverflowError:
        raise InputError(f"a number in the matrix is above {LARGEST_NUMBER:g}") from None
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(
            f"this is not a whole matrix from OSRM, Google or Valhalla: {cause!s:.200}"
        ) from None


def _is_answer(document: Any) -> bool:
    """Whether a service wrote it, or it has nothing but what one writes."""
    if not isinstance(document, dict):
        return True
    own = {"sources_to_targets", "origin_addresses", "originAddresses", "sources", "metadata"}
    bare = document.keys() <= {"durations", "distances", "fallback_speed_cells"}
    bare = bare and all(
        isinstance(own, list) and all(isinstance(x, list) for x in own) for own in document.values()
    )
    return bare or "code" in document or not own.isdisjoint(document)


def _valhalla_matrix(document: dict[str, Any], settings: Settings) -> Draft:
    """Its long form has an object for each pair, and its short form is like OSRM's."""
    found = document["sources_to_targets"]
    if isinstance(found, list):
        keys = {"durations": "time", "distances": "distance"}
        found = {name: [[pair[key] for pair in row] for row in found] for name, key in keys.items()}
    measure = _measure([name for name in _UNITS if found.get(f"{name}s")], settings)
    metres = 1609.344 if str(document.get("units")).startswith("mi") else 1000
    factor = metres if measure == "distance" else 1
    rows = [[cost and factor * float(cost) for cost in row] for row in found[f"{measure}s"]]
    return _draft("Valhalla matrix", measure, rows)


def _osrm_table(document: dict[str, Any], settings: Settings) -> Draft:
    if label_key(document.get("code", "Ok")) != "ok":
        raise _failure(document["code"], document.get("message"))
    measure = _measure([name for name in _UNITS if document.get(f"{name}s")], settings)
    rows, estimated = document[f"{measure}s"], document.get("fallback_speed_cells") or []
    for row, column in estimated:
        if not (0 <= row < len(rows) and 0 <= column < len(rows[row])):
            raise ValueError("one of its fallback_speed_cells lies outside it")
        if settings.unreachable == "estimated":
            rows[row][column] = None
    draft = _draft("OSRM table", measure, rows)
    if estimated and settings.unreachable not in ("estimated", np.inf):
        draft.warnings.append(
            doubt(
                f"OSRM found no route for {_pairs(estimated)}, and gave straight-line estimates",
                Reading("the estimates are costs", {"unreachable": "inf"}),
                Reading("those pairs are forbidden", {"unreachable": "estimated"}),
            )
        )
    draft.client_points = _locations(document.get("sources"), len(draft.clients))
    draft.site_points = _locations(document.get("destinations"), len(draft.sites))
    draft.geographic = draft.client_points is not None or draft.site_points is not None
    return draft


def _locations(waypoints: list[Any] | None, count: int) -> Floats | None:
    if not waypoints or len(waypoints) != count:
        return None
    pairs = [(waypoint or {}).get("location", [None, None])[:2] for waypoint in waypoints]
    return np.array(pairs, float)[:, ::-1]


def _distance_matrix(document: dict[str, Any], settings: Settings) -> Draft:
    """Google's Distance Matrix API, and its JavaScript service."""
    if document.get("status", "OK") != "OK":
        raise _failure(document["status"], document.get("error_message"))
    rows = [row["elements"] for row in document["rows"]]
    elements = [element for row in rows for element in row]
    for element in elements:
        if element.get("status", "OK") not in ("OK", *_NO_ROUTE):
            raise _failure(element["status"], None)
    measure = _measure([name for name in _UNITS if any(name in e for e in elements)], settings)
    costs = [
        [None if e.get("status") in _NO_ROUTE else e[measure]["value"] for e in row] for row in rows
    ]
    draft = _draft("Google distance matrix", measure, costs)
    origins, destinations = (
        document.get(f"{end}_addresses") or document.get(f"{end}Addresses")
        for end in ("origin", "destination")
    )
    draft.unlabelled = set()
    draft.clients = _addresses(origins, draft.clients)
    draft.sites = _addresses(destinations, draft.sites)
    return draft


def _addresses(given: list[Any] | None, numbers: Labels) -> Labels:
    if not given:
        return numbers
    if len(given) != len(numbers):
        raise ValueError(f"{counted(len(given), 'name')} stand for {len(numbers):,} places")
    names = [tidy(name).encode(errors="replace").decode() for name in given]
    return told_apart([name or str(at) for at, name in enumerate(names, 1)])


def _route_matrix(elements: list[dict[str, Any]], settings: Settings) -> Draft:
    """Read an answer of Google's Routes API, which omits a 0 but writes a duration of "0s".

    An element with no `condition` and no duration has no route. If the answer has only distances,
    such an element may also be a distance of 0, so it is an error except on the diagonal.
    """
    if not _CAMEL_CASE.keys().isdisjoint(set().union(*elements)):
        elements = [{_CAMEL_CASE.get(key, key): e[key] for key in e} for e in elements]
    listed = {}
    for element in elements:
        if (status := element.get("status") or element.get("error") or {}).get("code"):
            raise _failure(status["code"], status.get("message"))
        listed[element.get("originIndex", 0), element.get("destinationIndex", 0)] = element
    given = set().union(*elements)
    measure = _measure([name for name, key in _FIELDS.items() if key in given], settings)
    rows, columns = (max(ends) + 1 for ends in zip(*listed, strict=True))
    if not len(listed) == len(elements) == rows * columns:
        raise ValueError(f"{len(elements):,} elements cannot fill {rows:,} by {columns:,} once")
    costs = [[_cost(listed[i, j], measure) for j in range(columns)] for i in range(rows)]
    bare = [(i, j) for (i, j), e in listed.items() if costs[i][j] == 0 and _is_bare(e)]
    if given.isdisjoint(("duration", "staticDuration")):  # so 0 metres look like no route
        diagonal = {(at, at) for at in range(rows)}
        if rows == columns and diagonal <= set(bare):
            bare = [pair for pair in bare if pair not in diagonal]
        if bare:
            raise InputError(
                f"{_pairs(bare)} may have no route, or a distance of 0; "
                "ask for `condition` in the request's field mask"
            )
    for row, column in bare:
        costs[row][column] = None
    draft = _draft("Google route matrix", measure, costs)
    if bare and "status" not in given:
        draft.warnings.append(
            f"the answer has nothing for {_pairs(bare)}, which is taken as no route, but may be "
            "an error. Ask for `status` and `condition` in the request's field mask."
        )
    if others := [pair for pair, e in listed.items() if e.get("fallbackInfo") is not None]:
        draft.warnings.append(
            f"Google routed {_pairs(others)} otherwise than it was asked to; see `fallbackInfo`."
        )
    return draft


def _cost(element: dict[str, Any], measure: str) -> float | None:
    if element.get("condition") in _NOT_FOUND:
        return None
    value = element.get(_FIELDS[measure])
    if value is None and measure != "distance" and element.get("distanceMeters"):
        raise KeyError(_FIELDS[measure])
    if isinstance(value, dict):  # a duration, from the library for Node.js
        return float(value.get("seconds", 0)) + value.get("nanos", 0) / 1e9
    return float(str(value or 0).removesuffix("s"))


def _is_bare(element: dict[str, Any]) -> bool:
    """Whether nothing in an element shows that it has a route."""
    timed = any(element.get(key) is not None for key in ("duration", "staticDuration"))
    # A writer of unset fields gives a condition of 0, and its 0 metres say nothing.
    measured = "distanceMeters" in element and "condition" not in element
    return not (timed or measured or element.get("condition") in _FOUND)


def _pairs(pairs: list[Any]) -> str:
    named = some((f"client {row + 1} to site {column + 1}" for row, column in pairs), 3)
    return f"{counted(len(pairs), 'pair')} ({named})"


def _measure(present: list[str], settings: Settings) -> str:
    if not present:
        raise ValueError("it has neither durations nor distances")
    wanted = folded(settings.cost_column or present[0]).removesuffix("s")
    if wanted not in present:
        raise unknown("--cost-column", settings.cost_column, present)
    return wanted


def _draft(source: str, measure: str, rows: Iterable[list[Any]]) -> Draft:
    """Build the draft from rows of costs, in which a null is a pair with no route."""
    rows = list(rows)
    check_entries(sum(map(len, rows)), "the matrix")
    if len(set(map(len, rows))) != 1 or not rows[0]:
        raise ValueError("its rows differ in length")
    matrix = np.array(rows, float).reshape(len(rows), len(rows[0]))
    if (np.abs(matrix) > LARGEST_NUMBER).any():
        raise ValueError(f"a {measure} is above {LARGEST_NUMBER:g}")
    clients, sites = matrix.shape
    size = f"{counted(clients, 'client')} (origins) by {counted(sites, 'site')}"
    facts = [f"{source} of {size}, costs are {measure}s in {_UNITS[measure]}"]
    if missing := np.count_nonzero(np.isnan(matrix)):
        facts.append(f"{counted(int(missing), 'pair')} without a route forbidden")
    costs = DenseCosts(np.where(np.isnan(matrix), np.inf, matrix))
    return Draft(
        costs=costs,
        clients=numbered(clients),
        sites=numbered(sites),
        facts=facts,
        is_table=True,
        keywords={"format": "routing", "cost_column": measure},
        unlabelled={"client", "site"},
    )


def _failure(status: object, message: object) -> InputError:
    detail = f": {message!s:.200}" if message else ""
    return InputError(f"the routing service answered {status!s:.40}, and not with costs{detail}")
