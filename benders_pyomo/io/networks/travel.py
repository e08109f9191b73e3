"""What OpenStreetMap's tags mean for a car, a bike and a walker. docs/networks.md has the table."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import fmean

from ...core.errors import InputError
from ..labels import label_key
from ..settings import Settings
from ..source import naming
from ..tables.formats.load import load_side_table, source_name
from ..tables.names import NO, YES

Tags = Mapping[str, str]  # in lower case, and without the empty ones

OTHER = "other"  # the class of a road that has none, or that only its tags allow

_STREETS = (
    *("trunk", "primary", "secondary", "tertiary", "unclassified", "residential"),
    *("living_street", "service", "road", "track", "path", OTHER),
)
# km/h by class. A class that is not listed is closed, and a link is as its class unless listed.
SPEEDS: dict[str, dict[str, float]] = {
    "car": {
        "motorway": 100, "motorway_link": 50, "trunk": 80, "trunk_link": 45,
        "primary": 60, "primary_link": 40, "secondary": 50, "secondary_link": 35,
        "tertiary": 40, "tertiary_link": 30, "unclassified": 30, "residential": 25,
        "living_street": 10, "service": 15, OTHER: 30,
    },
    "bike": dict.fromkeys((*_STREETS, "cycleway"), 15) | {"track": 12, "path": 12},
    "foot": dict.fromkeys(
        (*_STREETS, "footway", "pedestrian", "cycleway", "bridleway", "corridor", "platform"), 5
    ) | {"steps": 2.5},
}  # fmt: skip
_VEHICLES = {  # the most specific first
    "car": ("motorcar", "motor_vehicle", "vehicle"),
    "bike": ("bicycle", "vehicle"),
    "foot": ("foot",),
}
_ALL = sorted({name for names in _VEHICLES.values() for name in names})
TAGS = (
    *("highway", "access", "junction", "motorroad", "oneway", *_ALL),
    *(f"oneway:{name}" for name in _ALL),
    *("cycleway", "cycleway:left", "cycleway:right"),
    *("maxspeed", "maxspeed:forward", "maxspeed:backward"),
)

_CLOSED = {"no", "private", "permit", "agricultural", "forestry", "emergency", "military"}
_CLOSED |= {"psv", "bus", "use_sidepath"}
_OPEN = {"yes", "designated", "permissive", "official", "destination"}
UNBUILT = {"construction", "proposed", "planned", "abandoned", "razed", "disused"}
_ONE_WAY = {  # whether one may go along the edge, and against it
    **dict.fromkeys((*YES, "ft", "forward", "oneway"), (True, False)),
    **dict.fromkeys(("-1", "-1.0", "reverse", "tf", "backward"), (False, True)),
    **dict.fromkeys((*NO, "b", "both", "twoway", "alternating"), (True, True)),
    "reversible": (False, False),  # at times that no tag gives
}
_KM_PER = {"mph": 1.609344, "knots": 1.852}
_ZONES = {"urban": 50, "rural": 80, "living_street": 10, "walk": 6}  # as in DE:urban


@dataclass(frozen=True)
class Traveller:
    mode: str
    speeds: Mapping[str, float]

    @classmethod
    def of(cls, settings: Settings) -> "Traveller":
        mode = settings.travel or "car"
        return cls(mode, SPEEDS[mode] | _own_speeds(settings))

    def class_speed(self, tags: Tags) -> float:
        """0 if the class is closed. A merged edge has several classes, and takes the slowest."""
        kinds = _words(tags.get("highway", OTHER)) or [OTHER]
        return min(self.speeds.get(k, self.speeds.get(k.removesuffix("_link"), 0)) for k in kinds)

    def may_use(self, tags: Tags) -> bool:
        own = next((tags[name] for name in _VEHICLES[self.mode] if name in tags), "")
        if (access := set(_words(own or tags.get("access", "")))) and access <= _CLOSED:
            return False
        if self.mode == "car":
            return self.class_speed(tags) > 0
        kind = tags.get("highway", "")
        invited = tags.get(_VEHICLES[self.mode][0]) in _OPEN and kind not in UNBUILT
        allowed = self.class_speed(tags) > 0 and tags.get("motorroad") != "yes"
        return allowed or (invited and self.speeds.get(kind) != 0)

    def directions(self, tags: Tags) -> tuple[bool, bool] | None:
        """Whether one may go along the edge, and against it; None if no tag says so."""
        for name in _VEHICLES[self.mode]:
            if found := one_way(tags.get(f"oneway:{name}")):
                return found
        contraflow = any("opposite" in tags[key] for key in tags if key.startswith("cycleway"))
        if self.mode == "foot" or (self.mode == "bike" and contraflow):
            return True, True
        implied = tags.get("junction") in ("roundabout", "circular")
        implied |= tags.get("highway") == "motorway"
        return one_way(tags.get("oneway")) or ((True, False) if implied else None)

    def speed(self, tags: Tags, direction: str) -> float:
        """In km/h. A car drives at the limit, which only slows the others down."""
        usual = self.class_speed(tags) or self.speeds[OTHER]
        texts = (tags.get(key, "") for key in ("speed", f"maxspeed:{direction}", "maxspeed"))
        limit = next(filter(None, map(speed_limit, texts)), None)
        return usual if limit is None else limit if self.mode == "car" else min(limit, usual)


def one_way(word: str | None) -> tuple[bool, bool] | None:
    return None if word is None else _ONE_WAY.get(re.sub(r"(?<=[a-z])[-_ ]", "", word))


def speed_limit(text: str) -> float | None:
    """The limit in a `maxspeed`, in km/h. There is none in `none`, `signals` or 0.

    Of several it is the lowest, or the mean if they are those of a merged edge's parts.
    """
    found = re.findall(r"(?<![-\d.])(\d+(?:\.\d+)?) *(mph|knots)?", text)
    limits = [float(number) * _KM_PER.get(unit, 1) for number, unit in found]
    limits += [_ZONES[word] for word in _words(text) if word in _ZONES]
    limits = list(filter(None, limits))
    return (fmean if text.startswith("[") else min)(limits) if limits else None


def _words(text: str) -> list[str]:
    return re.findall(r"\w[\w -]*", text)


def _own_speeds(settings: Settings) -> dict[str, float]:
    if (source := settings.speeds) is None:
        return {}
    with naming(source_name(source, "speeds")):
        table = load_side_table(source, Settings(encoding=settings.encoding), "speeds")
        columns = [c for c in table.columns if c.role != "row number" or not table.columns[2:]]
        kinds = [column for column in columns if not column.numeric] or columns[:1]
        amounts = [column for column in columns if column.numeric and column not in kinds]
        amounts = [c for c in amounts if label_key(c.name) == (settings.travel or "car")] or amounts
        if not kinds or len(amounts) != 1:
            raise InputError("the speeds are a column of road classes, and one of km/h")
        per = _KM_PER["mph"] if "mph" in amounts[0].name.casefold() else 1
        speeds = per * table.values(amounts[0], "a speed", least=0)
        return dict(zip(map(label_key, table.labels(kinds[0], "class")), speeds, strict=True))
