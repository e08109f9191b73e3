"""Which edges may be used, which way, and how fast, by the tags in their table."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Bools, Floats
from ...core.errors import InputError, counted, some
from ..doubts import Reading
from ..labels import label_key
from ..settings import Settings
from ..tables.column import Column
from .edges import Edges
from .travel import SPEEDS, TAGS, UNBUILT, Tags, Traveller, one_way, speed_limit

_OTHER_NAMES = {
    "highway": ("fclass", "road_class"),
    "oneway": ("is_oneway", "oneway_flag", "directed"),
    "speed": tuple(
        f"{name}{unit}"
        for name in ("speed", "avg_speed", "speed_limit", "maxspeed")
        for unit in ("", "_kph", "_kmh", "_mph")
        if name + unit != "maxspeed"
    ),
}
_CLASSES = {*UNBUILT, *(name for speeds in SPEEDS.values() for name in speeds)}


class Access:
    """Holds the distinct sets of tags, so that each is judged once."""

    def __init__(self, edges: Edges, settings: Settings) -> None:
        self.edges, self.settings, self.traveller = edges, settings, Traveller.of(settings)
        found = {key: edges.column(key, *_OTHER_NAMES.get(key, ())) for key in (*TAGS, "speed")}
        found["oneway"] = found["oneway"] or _directions_column(edges)
        self.columns = _packed_tags(edges) | {key: own for key, own in found.items() if own}
        self.from_osm = edges.table.words[0] == "way" or bool(edges.column("osm_id"))
        ways = self.columns.get("oneway")
        self.lettered = bool(
            edges.column("fclass") or (ways and "b" in map(label_key, ways.factors[1]))
        )
        self.group = np.zeros(edges.table.rows.size, np.int64)
        for key, column in self.columns.items():
            column.use = {"highway": "road class", "maxspeed": "speed", "speed": "speed"}.get(
                key, "tag"
            )
            self.group = pd.factorize(self.group * column.levels + column.factors[0])[0]
        self.sets = [self._tags(row) for row in np.unique(self.group, return_index=True)[1]]

    def allowed(self) -> Bools:
        """Whether each edge may be used from its first node, and from its second."""
        self._point_out_classes()
        ways = self._directions() & self._usable()[:, None]
        if not self.edges.directed and (single := int((ways[:, 0] != ways[:, 1]).sum())):
            self.edges.table.facts.append(counted(single, "one-way edge"))
        return ways

    def speeds(self) -> Floats:
        """In km/h, each way."""
        if column := self.columns.get("speed"):
            fits = [
                bool(speed_limit(x)) or x in ("", "0")
                for x in (t.get("speed", "") for t in self.sets)
            ]
            self.edges.table.require(np.array(fits)[self.group], [column], "a speed is above 0")
        speed = self.traveller.speed
        speeds = self._each(lambda tags: [speed(tags, "forward"), speed(tags, "backward")])
        if self.traveller.mode == "car" and not self.columns.keys() & {
            "highway",
            "maxspeed",
            "speed",
        }:
            self.edges.table.warnings.append(
                f"no column gives a `highway` class or a speed, so cars go {speeds.max():g} km/h."
            )
        return speeds.clip(1e-9)

    def _tags(self, row: int) -> Tags:
        tags = {key: label_key(column.cells[row]) for key, column in self.columns.items()}
        if self.lettered:  # as in Geofabrik's layers: F is along the line, T against it, B both
            tags["oneway"] = {"f": "ft", "t": "tf"}.get(own := tags.get("oneway", ""), own)
        if "highway" in tags:  # a line of OpenStreetMap without a class is no road
            tags["highway"] = re.sub(r"_grade\d$", "", tags["highway"]) or "none" * self.from_osm
        if tags.get("speed", "0") not in ("", "0"):
            unit = " mph" * ("mph" in self.columns["speed"].name.casefold())
            tags["speed"] = tags["speed"].replace(",", ".") + unit
        return {key: value for key, value in tags.items() if value}

    def _each(self, judge: Callable[[Tags], Any]) -> Any:
        return self.edges.per_edge(np.array([judge(tags) for tags in self.sets])[self.group])

    def _point_out_classes(self) -> None:
        present = dict.fromkeys(tags["highway"] for tags in self.sets if "highway" in tags)
        own, warnings = self.traveller.speeds.keys() - _CLASSES, self.edges.table.warnings
        if idle := sorted(name for name in own - present.keys() if not name.endswith("_link")):
            warnings.append(f"no edge has the class {some(idle)}, which --speeds names.")
        new = [name for name in present if name.removesuffix("_link") not in _CLASSES | own]
        if new and not self.from_osm and self.edges.directed is None:
            warnings.append(f"the classes {some(new, 5)} are closed, unless --speeds adds them.")

    def _usable(self) -> Bools:
        """A graph is taken as it is, unless a flag says who travels: its maker chose its edges."""
        table, traveller, settings = self.edges.table, self.traveller, self.settings
        if self.edges.directed is not None and settings.travel is None and settings.speeds is None:
            if foreign := int((self._each(traveller.class_speed) == 0).sum()):
                table.warn(
                    f"the graph has {counted(foreign, 'edge')} of classes that are not for cars",
                    Reading("every edge is used"),
                    *(Reading(f"travel by {mode}", {"travel": mode}) for mode in SPEEDS),
                )
            return np.ones(len(self.edges.ends), bool)
        usable = self._each(traveller.may_use)
        if not usable.any():
            classes = some(dict.fromkeys(tags.get("highway", "none") for tags in self.sets), 5)
            raise InputError(
                f"no edge is open to --travel {traveller.mode}. The classes are {classes}; "
                "--speeds can add classes"
            )
        if closed := int((~usable).sum()):
            table.facts.append(f"{counted(closed, 'edge')} closed to travel by {traveller.mode}")
        return usable

    def _directions(self) -> Bools:
        edges, table, directions = self.edges, self.edges.table, self.traveller.directions
        if edges.directed is False:
            self.settings.refuse(
                ["one_way"] * (self.settings.one_way == "forbid"), "an undirected graph"
            )
        if self.settings.one_way == "mirror" or edges.directed is False:
            return np.ones(edges.ends.shape, bool)
        if edges.directed:  # an arc points the right way already, whatever its `oneway`
            return self._each(lambda tags: (True, all(directions({**tags, "oneway": "yes"}) or ())))
        if (column := self.columns.get("oneway")) and not self.from_osm:
            known = [one_way(tags.get("oneway", "no")) is not None for tags in self.sets]
            table.require(
                np.array(known)[self.group],
                [column],
                "one-way is yes, no or -1; see --ignore-column",
            )
        ways = self._each(lambda tags: directions(tags) or (True, self.settings.one_way is None))
        if column := edges.column("two_way", "bidirectional", "both_ways"):
            words = [
                one_way(label_key(cell) or "yes") or (False, False) for cell in column.factors[1]
            ]
            known, no = np.array(words)[column.factors[0]].T
            table.require(known, [column], "two-way is yes or no")
            ways[:, 1], column.use = edges.per_edge(~no), "tag"
        return ways


def _directions_column(edges: Edges) -> Column | None:
    """One named `direction`, unless it holds something else, such as points of the compass."""
    column = edges.column("direction", "dir")
    return column if column and all(one_way(label_key(x)) for x in column.factors[1]) else None


def _packed_tags(edges: Edges) -> dict[str, Column]:
    """GDAL puts most of OpenStreetMap's tags into one column, as ``"key"=>"value"``."""
    if (column := edges.column("other_tags")) is None:
        return {}
    codes, texts = column.factors
    column.use, rows = (
        "tag",
        [dict(re.findall(r'"([^"]*)"=>"([^"]*)"', str(text))) for text in texts],
    )
    cells = {key: np.array([tags.get(key, "") for tags in rows], object)[codes] for key in TAGS}
    return {key: Column(key, own, column.position) for key, own in cells.items() if own.any()}
