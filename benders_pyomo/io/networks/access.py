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
from .edges import Edges
from .travel import SPEEDS, TAGS, Tags, Traveller, one_way

_OTHER_NAMES = {
    "highway": ("fclass", "road_class"),
    "oneway": ("is_oneway", "directed", "direction"),
    "maxspeed": ("speed_kph", "speed_kmh", "speed", "speed_limit", "speed_mph"),
}


class Access:
    """Holds the distinct sets of tags, so that each is judged once."""

    def __init__(self, edges: Edges, settings: Settings) -> None:
        self.edges, self.settings, self.traveller = edges, settings, Traveller.of(settings)
        found = {key: edges.column(key, *_OTHER_NAMES.get(key, ())) for key in TAGS}
        self.columns = {key: column for key, column in found.items() if column is not None}
        self.group = np.zeros(edges.table.rows.size, np.int64)
        for key, column in self.columns.items():
            column.use = {"highway": "road class", "maxspeed": "speed"}.get(key, "tag")
            self.group = pd.factorize(self.group * column.levels + column.factors[0])[0]
        self.sets = [self._tags(row) for row in np.unique(self.group, return_index=True)[1]]

    def allowed(self) -> Bools:
        """Whether each edge may be used from its first node, and from its second."""
        ways = self._directions() & self._usable()[:, None]
        if not self.edges.directed and (single := int((ways[:, 0] != ways[:, 1]).sum())):
            self.edges.table.facts.append(counted(single, "one-way edge"))
        return ways

    def speeds(self) -> Floats:
        """In km/h, each way."""
        speed = self.traveller.speed
        speeds = self._each(lambda tags: [speed(tags, "forward"), speed(tags, "backward")])
        if self.traveller.mode == "car" and not self.columns.keys() & {"highway", "maxspeed"}:
            self.edges.table.warnings.append(
                f"no column gives a `highway` class or a speed, so cars go {speeds.max():g} km/h."
            )
        return speeds.clip(1e-9)

    def _tags(self, row: int) -> Tags:
        tags = {key: label_key(column.cells[row]) for key, column in self.columns.items()}
        if self.edges.column("fclass"):  # Geofabrik's layers, in which F is forward and T is not
            tags["oneway"] = {"f": "ft", "t": "tf"}.get(own := tags.get("oneway", ""), own)
            tags["highway"] = re.sub(r"_grade\d$", "", tags["highway"])
        if tags.get("maxspeed") and "mph" in self.columns["maxspeed"].name.casefold():
            tags["maxspeed"] += " mph"
        return {key: value for key, value in tags.items() if value}

    def _each(self, judge: Callable[[Tags], Any]) -> Any:
        return self.edges.per_edge(np.array([judge(tags) for tags in self.sets])[self.group])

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
        if self.settings.one_way == "mirror" or edges.directed is False:
            return np.ones(edges.ends.shape, bool)
        if edges.directed:  # an arc points the right way already, whatever its `oneway`
            return self._each(lambda tags: (True, all(directions({**tags, "oneway": "yes"}) or ())))
        if (column := self.columns.get("oneway")) and table.words[0] != "way":
            known = [one_way(tags.get("oneway", "no")) is not None for tags in self.sets]
            table.require(np.array(known)[self.group], [column], "one-way is yes, no or -1")
        ways = self._each(lambda tags: directions(tags) or (True, self.settings.one_way is None))
        if column := edges.column("two_way", "bidirectional", "both_ways"):
            words = [one_way(label_key(cell)) or (False, False) for cell in column.factors[1]]
            known, no = np.array(words)[column.factors[0]].T
            table.require(known, [column], "two-way is yes or no")
            ways[:, 1], column.use = edges.per_edge(~no), "tag"
        return ways
