"""OpenStreetMap: its formats, its tags, and the published optima on roads."""

import bz2
import gzip

import numpy as np
import osmium
import pytest

import benders_pyomo as bp
from benders_pyomo.io.networks import measures, travel
from tests.support import DATA, ROOT, needs_data

TOWN = ROOT / "instances" / "town"
SIDE = 111.195  # metres in a thousandth of a degree


def osm(path, ways, nodes=((1, 0, 0), (2, 0, 1), (3, 1, 1), (4, 1, 0)), nodes_first=True):
    points = [f'<node id="{n}" lat="{y / 1000}" lon="{x / 1000}"/>' for n, y, x in nodes]
    lines = []
    for number, (refs, tags) in enumerate(ways, 1):
        inner = [f'<nd ref="{ref}"/>' for ref in refs]
        inner += [f'<tag k="{k}" v="{v}"/>' for k, v in ({"highway": "residential"} | tags).items()]
        lines.append(f'<way id="{number}">{"".join(inner)}</way>')
    path.write_text(
        f'<osm version="0.6">{"".join(points + lines if nodes_first else lines + points)}</osm>'
    )
    return path


def square(tmp_path, tags, **keywords):
    """The costs from 1 to 2 and back, where the side between them has these tags."""
    path = osm(tmp_path / "map.osm", [((1, 2), tags), ((2, 3, 4, 1), {})])
    matrix = bp.read(path, p=1, **keywords).matrix()
    return np.array([matrix[0, 1], matrix[1, 0]])


@pytest.mark.parametrize(
    ("tags", "car", "bike", "foot"),
    [
        ({}, "11", "11", "11"),
        *(({"oneway": word}, "13", "13", "11") for word in ("yes", "true", "1", "Yes")),
        *(({"oneway": word}, "31", "31", "11") for word in ("-1", "reverse")),
        *(
            ({"oneway": word}, "11", "11", "11")
            for word in ("no", "false", "0", "alternating", "?")
        ),
        ({"oneway": "reversible"}, "33", "33", "11"),
        ({"junction": "roundabout"}, "13", "13", "11"),
        ({"junction": "roundabout", "oneway": "no"}, "11", "11", "11"),
        ({"oneway": "yes", "oneway:bicycle": "no"}, "13", "11", "11"),
        ({"oneway": "yes", "cycleway:left": "opposite_lane"}, "13", "11", "11"),
        ({"oneway:foot": "yes"}, "11", "11", "13"),
        ({"highway": "motorway"}, "13", "33", "33"),
        ({"highway": "trunk_link", "motorroad": "yes"}, "11", "33", "33"),
        ({"highway": "footway"}, "33", "33", "11"),
        ({"highway": "footway", "bicycle": "yes"}, "33", "11", "11"),
        ({"highway": "construction", "foot": "yes"}, "33", "33", "33"),
        ({"access": "private"}, "33", "33", "33"),
        ({"access": "destination"}, "11", "11", "11"),
        ({"access": "no", "motorcar": "yes", "foot": "yes"}, "11", "33", "11"),
        ({"motor_vehicle": "agricultural;forestry"}, "33", "11", "11"),
        ({"vehicle": "no"}, "33", "33", "11"),
    ],
    ids=str,
)
def test_tags_decide_who_may_go_which_way(tmp_path, tags, car, bike, foot):
    for mode, sides in {"car": car, "bike": bike, "foot": foot}.items():
        assert square(tmp_path, tags, travel=mode) / SIDE == pytest.approx([*map(int, sides)], 1e-4)
    turned = square(tmp_path, tags, direction="from-site")[::-1] / SIDE
    assert turned == pytest.approx([*map(int, car)], 1e-4)


@pytest.mark.parametrize(
    ("tags", "keywords", "speeds"),
    [
        ({}, {}, (25, 25)),
        ({"maxspeed": "50"}, {}, (50, 50)),
        ({"maxspeed": "30 mph"}, {}, (48.28, 48.28)),
        ({"maxspeed": "10 knots"}, {}, (18.52, 18.52)),
        ({"maxspeed": "70;40"}, {}, (40, 40)),
        ({"maxspeed": "FR:urban"}, {}, (50, 50)),
        *(({"maxspeed": word}, {}, (25, 25)) for word in ("none", "signals", "0", "-5")),
        ({"maxspeed": "50", "maxspeed:backward": "20"}, {}, (50, 20)),
        ({"maxspeed": "50"}, {"travel": "bike"}, (15, 15)),
        ({"maxspeed": "50"}, {"travel": "foot"}, (5, 5)),
        ({"highway": "track"}, {"speeds": {"track": 18}}, (18, 18)),
        ({"highway": "service"}, {"speeds": {"service": 0}}, (25 / 3, 25 / 3)),
    ],
    ids=str,
)
def test_time_is_length_over_the_limit_or_the_classs_speed(tmp_path, tags, keywords, speeds):
    minutes = square(tmp_path, tags, measure="time", **keywords)
    assert 0.06 * SIDE / minutes == pytest.approx(speeds, 1e-3)


def test_the_manual_has_every_speed():
    page = (ROOT / "docs" / "networks.md").read_text(encoding="utf-8")
    rows = [line.split("|")[1:-1] for line in page.splitlines() if line.startswith("| `")]
    for column, speeds in enumerate(travel.SPEEDS.values(), 1):
        for kind, speed in speeds.items():
            assert [row[column].strip() for row in rows if f"`{kind}`" in row[0]] == [f"{speed:g}"]


def test_every_packing_gives_the_same_costs(tmp_path):
    text = (TOWN / "roads.osm").read_bytes()
    (tmp_path / "a.gz").write_bytes(gzip.compress(text))
    (tmp_path / "b.bz2").write_bytes(bz2.compress(text))
    with osmium.SimpleWriter(str(tmp_path / "c.osm.pbf")) as writer:
        for part in osmium.FileProcessor(str(TOWN / "roads.osm")):
            writer.add(part)
    expected = bp.read(TOWN / "roads.osm", p=1).matrix()
    assert all((bp.read(path, p=1).matrix() == expected).all() for path in tmp_path.iterdir())


def test_islands_traps_and_missing_nodes_are_counted(tmp_path):
    nodes = [(-n, n % 3, n // 3) for n in range(1, 12)]
    ways = [((-1, -2, -3, -4, -5, -6, -7, -8), {}), ((-8, 99, -9), {}), ((-9, -10), {})]
    ways.append(((-1, -11), {"oneway": "yes"}))
    instance = bp.read(osm(tmp_path / "map.osm", ways, nodes, nodes_first=False), p=1)
    assert sorted(instance.sites) == list(range(-8, 0)) and not instance.warnings
    for fact in ("1 way cut at 1 missing node", "1 island of 2 nodes", "1 node in one-way traps"):
        assert fact in instance.notes[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('<osm version="0.6"><node id="1"', "not a readable OpenStreetMap file"),
        ('<osm version="0.6"></osm>', "no way with a `highway` tag"),
        (b"\0\0\0\r\n\tOSMHeader\x18junk", "not a readable OpenStreetMap file"),
    ],
)
def test_a_useless_file_is_named(tmp_path, content, cause):
    (path := tmp_path / "map").write_bytes(
        content if isinstance(content, bytes) else content.encode()
    )
    with pytest.raises(bp.InputError, match=f"map: .*{cause}"):
        bp.read(TOWN / "homes.csv", network=path, p=1)


@needs_data
@pytest.mark.parametrize(
    ("name", "p", "value"),
    [
        ("rome99.gr", 100, 4_006_904),
        ("rome99.gr", 500, 1_152_110),
        ("piedmont.graphml", 5, 182295.461),
    ],
)
def test_published_optima(name, p, value):
    result = bp.solve(bp.read(DATA / "roads" / name, p=p))
    assert result.status == "optimal" and result.objective == pytest.approx(value, rel=1e-14)


@needs_data
def test_andorra_differs_from_its_published_value_by_access_tags_and_rounding(monkeypatch):
    path = DATA / "roads" / "andorra.osm.pbf"
    assert bp.solve(bp.read(path, p=1000)).objective == pytest.approx(1_240_848, rel=0.02)
    monkeypatch.setattr(travel, "_CLOSED", set())
    monkeypatch.setattr(measures, "_DIGITS", 12)
    instance = bp.read(path, p=1000)
    lengths = instance.costs.network.costs
    lengths[:] = np.maximum(np.rint(lengths), 1)
    assert (instance.n_sites, bp.solve(instance).objective) == (16_486, 1_240_848)
