"""Write instances/town: an invented town on a river, as OpenStreetMap XML, homes and sites.

python instances/make_town.py
"""

from itertools import count, product
from pathlib import Path

import numpy as np

FOLDER = Path(__file__).with_name("town")
COLUMNS, ROWS, RIVER = 14, 10, 8  # the river runs to the west of that column
BRIDGES, FOOTBRIDGE = (1, 8), 5
SITES = {
    "Abbey": (1.4, 1.1), "Barracks": (2.1, 7.6), "College": (4.5, 4.1), "Docks": (6.9, 4.6),
    "Exchange": (6.1, 1.4), "Foundry": (8.1, 4.5), "Gardens": (11.5, 7.1), "Hilltop": (11.1, 1.6),
    "Infirmary": (5.5, 8.1),
}  # fmt: skip


def place(x: float, y: float) -> tuple[float, float]:
    """Latitude and longitude, in the open sea. The streets bend, and lie about 300 m apart."""
    east = x + 0.3 * np.sin(0.7 * y) + 0.4 * np.clip(x - RIVER + 1, 0, 1)
    return round(46 + 0.0027 * (y + 0.25 * np.sin(0.6 * x)), 6), round(-20 + 0.0039 * east, 6)


def tags_of(x: int, y: int, eastward: bool) -> dict[str, str] | None:
    if eastward and x + 1 == RIVER and y not in BRIDGES:
        return {"highway": "footway"} if y == FOOTBRIDGE else None
    if eastward and y in BRIDGES:
        return {"highway": "primary", "maxspeed": "50"}
    if not eastward and x in (3, 10):
        return {"highway": "tertiary"}
    if not eastward and x in (5, 6):
        return {"highway": "residential", "oneway": "yes" if x == 5 else "-1"}
    return {"highway": "residential"}


def main() -> None:
    rng, numbers = np.random.default_rng(4), count(1)
    nodes = {at: next(numbers) for at in product(range(COLUMNS), range(ROWS))}
    ways, homes = [], ["home,patients,latitude,longitude"]
    for (x, y), eastward in product(list(nodes), (True, False)):
        end, tags = (x + eastward, y + (not eastward)), tags_of(x, y, eastward)
        if (
            end not in nodes
            or not tags
            or (tags == {"highway": "residential"} and rng.random() < 0.2)
        ):
            continue
        refs = "".join(f'<nd ref="{nodes[at]}"/>' for at in ((x, y), end))
        listed = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
        ways.append(f'<way id="{len(ways) + 1}">{refs}{listed}</way>')
        if tags["highway"] == "residential" and rng.random() < 0.7:
            along, aside = rng.uniform(0.1, 0.9), rng.uniform(-0.15, 0.15)
            lat, lon = place(*((x + along, y + aside) if eastward else (x + aside, y + along)))
            homes.append(f"H{len(homes):03},{rng.integers(5, 60)},{lat},{lon}")
    points = ['<node id="{}" lat="{}" lon="{}"/>'.format(n, *place(*at)) for at, n in nodes.items()]
    sites = ["{},{},{}".format(name, *place(*at)) for name, at in SITES.items()]
    files = {
        "roads.osm": ['<?xml version="1.0"?>', '<osm version="0.6">', *points, *ways, "</osm>"],
        "homes.csv": homes,
        "clinics.csv": ["clinic,latitude,longitude", *sites],
    }
    for name, lines in files.items():
        (FOLDER / name).write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
