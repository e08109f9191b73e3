"""Edge tables, DIMACS, GraphML and layers of lines."""

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from shapely import LineString, MultiLineString, Point

import benders_pyomo as bp
from tests.support import ROOT

RING = "a,b,1\nb,c,2\nc,d,4\nd,a,8\n"


def read(tmp_path, text, name="edges.csv", **keywords):
    (tmp_path / name).write_text(text)
    return bp.read(tmp_path / name, p=1, **keywords)


def with_column(heading, *cells):
    rows = (f"{row},{cell}" for row, cell in zip(RING.split(), cells, strict=True))
    return "\n".join([f"from,to,cost,{heading}", *rows])


@pytest.mark.parametrize(
    ("text", "keywords", "from_b"),
    [
        ("from,to,cost\n" + RING, {}, [1, 0, 2, 6]),
        (
            RING.replace("a", "1").replace("b", "2").replace("c", "3").replace("d", "4"),
            {},
            [1, 0, 2, 6],
        ),
        ("u v length_km\n" + RING.replace(",", " "), {}, [1, 0, 2, 6]),
        ("from,to,cost\n" + RING, {"one_way": "forbid"}, [14, 0, 2, 6]),
        (with_column("oneway", "yes", "", "no", "FALSE"), {}, [14, 0, 2, 6]),
        (with_column("one-way", 0, -1, 0, 0), {}, [1, 0, 13, 9]),
        (with_column("two_way", "no", "yes", "yes", "yes"), {}, [14, 0, 2, 6]),
        (with_column("reverse_cost", -1, 2, 4, 8), {}, [14, 0, 2, 6]),
        (with_column("toll", 5, 0, 0, 1), {"measure": "toll"}, [1, 0, 0, 0]),
        (
            with_column("speed", 60, 30, 60, 60).replace("cost", "km"),
            {"measure": "time"},
            [1, 0, 4, 8],
        ),
    ],
)
def test_an_edge_table(tmp_path, text, keywords, from_b):
    instance = read(tmp_path, text, layout="edges", **keywords)
    assert instance.matrix()[1].tolist() == from_b and not instance.warnings


@pytest.mark.parametrize(
    "heading", ["from,to,cost\n", "u,v,length\n", "a,b,w\n", "origin,destination,minutes\n", ""]
)
@pytest.mark.parametrize("names", ["{}", "N{}"])
def test_an_edge_table_without_its_flag_is_never_solved_in_silence(tmp_path, heading, names):
    for seed, graph in enumerate([nx.cycle_graph(6), nx.balanced_tree(2, 3), nx.petersen_graph()]):
        rng, edges = (
            np.random.default_rng(seed),
            nx.DiGraph(graph).edges if seed == 2 else graph.edges,
        )
        rows = [
            f"{names.format(u + 1)},{names.format(v + 1)},{rng.integers(20, 90)}" for u, v in edges
        ]
        try:
            said = " ".join(read(tmp_path, heading + "\n".join(rows)).warnings)
        except bp.InputError as error:
            said = str(error)
        assert "--layout edges" in said


def test_ways_back_at_other_costs_are_a_doubt(tmp_path):
    (warning,) = read(tmp_path, f"from,to,cost\n{RING}b,a,3\n", layout="edges").warnings
    assert "--one-way forbid" in warning


@pytest.mark.parametrize(
    ("cell", "shown"), [("-2", "-2"), ("", "nothing"), ("far", "far"), ("inf", "inf")]
)
def test_a_bad_length_names_its_edge(tmp_path, cell, shown):
    with pytest.raises(
        bp.InputError, match=rf"edges.csv: the edge from b to c \(row 3\) has {shown} in"
    ):
        read(tmp_path, "from,to,length\n" + RING.replace("2", cell), layout="edges")
    graph = nx.Graph([("a", "b", {"length": 1}), ("b", "c", {"length": cell} if cell else {})])
    with pytest.raises(bp.InputError, match=f"the edge from b to c .* has {shown} in 'length'"):
        bp.read(graph, p=1)


def test_tables_choose_among_the_nodes(tmp_path):
    (network := tmp_path / "net.csv").write_text(f"from,to,cost\n{RING}x,y,1\n")
    homes, sites = (
        pd.DataFrame({"node": ["d", "a"], "demand": [2, 3]}),
        pd.DataFrame({"node": ["c"]}),
    )
    for instance in (
        bp.read(homes, network=network, sites=sites, p=1),
        bp.read(network, layout="edges", demand=homes, sites=sites, p=1),
    ):
        assert bp.solve(instance).objective == 2 * 4 + 3 * 3 and not instance.warnings
    assert bp.read(homes, network=network, p=1).sites == ("a", "d")
    with pytest.raises(bp.InputError, match="outside the network's main part: x"):
        bp.read(homes, network=network, sites=pd.DataFrame({"node": ["c", "x"]}), p=1)


@pytest.mark.parametrize(
    "keywords", [{"travel": "foot"}, {"measure": "time"}, {"direction": "to-site"}]
)
def test_a_networks_flags_need_a_network(tmp_path, keywords):
    with pytest.raises(bp.InputError, match="not on a network"):
        read(tmp_path, "name,x,y\na,1,2\nb,3,4\n", **keywords)


DIMACS = "c a ring\np sp 3 4\na 1 2 5\na 2 3 1\na 3 1 2\na 1 2 4\n"


def test_dimacs_is_directed_and_takes_coordinates_from_beside_it(tmp_path):
    assert read(tmp_path, DIMACS, "ring.gr").matrix().tolist() == [[0, 4, 5], [3, 0, 1], [2, 6, 0]]
    (tmp_path / "ring.co").write_text(
        "v 2 -73530767 41085396\nv 1 -73530538 41086098\nv 3 -73519366 41048796"
    )
    assert read(tmp_path, DIMACS, "ring.gr").site_points[0].tolist() == [41.086098, -73.530538]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("3 1 2", "3 1 -2", r"the edge from 3 to 1 \(line 5\) has -2"),
        ("3 1 2", "3 1", "line 5 is 'a 3 1'"),
        ("3 1 2", "3 4 2", "line 5 names a node that is not from 1 to 3"),
        ("a 1 2 4\n", "", "announces 4 arcs, but has 3"),
    ],
)
def test_damaged_dimacs(tmp_path, old, new, cause):
    with pytest.raises(bp.InputError, match=cause):
        read(tmp_path, DIMACS.replace(old, new), "ring.gr")


def test_graphml_as_osmnx_writes_it(tmp_path):
    """All is text, a street is two arcs, and a point is snapped to the bend and not the chord."""
    graph, bend = nx.MultiDiGraph(crs="epsg:4326"), ["7 43", "7.005 43.01", "7.01 43"]
    graph.add_nodes_from([(1, {"x": "7", "y": "43"}), (2, {"x": "7.01", "y": "43"})])
    tags = {
        "length": "2400",
        "highway": "['residential', 'tertiary']",
        "maxspeed": "['30 mph', '60']",
    }
    graph.add_edge(1, 2, geometry=f"LINESTRING ({', '.join(bend)})", **tags)
    graph.add_edge(2, 1, geometry=f"LINESTRING ({', '.join(bend[::-1])})", **tags)
    nx.write_graphml(graph, path := tmp_path / "town.graphml")
    places = pd.DataFrame({"lat": [43, 43.01, 43], "lon": [7, 7.005, 7.01]})
    matrix = bp.read(places, network=path, p=1).matrix()
    assert matrix == pytest.approx(1200 * np.abs(np.arange(3) - np.arange(3)[:, None]), abs=0.1)
    assert bp.read(path, p=1, measure="time").matrix()[0, 1] == pytest.approx(
        2.4 / 54.14 * 60, 1e-4
    )


@pytest.fixture
def lines():
    """A road with a junction halfway, a one-way loop off it, and a bridge over it."""
    shapes = [
        LineString([(0, 0), (100, 0), (300, 0), (400, 0)]),
        LineString([(100, 0), (100, 50), (300, 50), (300, 0)]),
        MultiLineString([[(200, -50), (200, 20)]]),
    ]
    table = gpd.GeoDataFrame({"oneway": ["no", "yes", "no"], "toll": [8, 1, 1]}, geometry=shapes)
    return table.set_geometry(table.translate(500_000, 5_000_000)).set_crs(32632)


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp", "a.geojson", "a.csv", "frame", "mercator"])
def test_lines_meet_at_shared_vertices(tmp_path, lines, name):
    source = {"frame": lines, "mercator": lines.to_crs(3857)}.get(name, tmp_path / name)
    if name == "a.csv":
        lines.to_crs(4326).to_csv(source, index=False)
    elif name.startswith("a."):
        lines.to_crs(4326 if name == "a.geojson" else 32632).to_file(source)
    instance = bp.read(source, p=1)
    assert instance.matrix()[0] == pytest.approx([0, 100, 300, 400], 0.004)
    assert "1 island of 2 nodes" in instance.notes[0] and instance.geographic
    assert bp.read(source, p=1, measure="toll").matrix()[[0, 3], [3, 0]] == pytest.approx(
        [5, 8], 1e-4
    )
    homes = gpd.GeoDataFrame(
        geometry=[Point(500_150, 5_000_060), Point(500_000, 5_000_000)], crs=32632
    )
    for own in (homes, homes.to_crs(4326)):
        matrix = bp.read(own, network=source, p=1).matrix()
        assert matrix[[0, 1], [1, 0]] == pytest.approx([510, 210], 0.004)


def test_lines_from_each_client_to_each_site_stay_pairs(tmp_path):
    pairs = pd.MultiIndex.from_product(
        [["a", "b", "c"], ["X", "Y"]], names=["origin_id", "destination_id"]
    )
    shapes = [LineString([(k // 2, 0), (k % 2, 1)]) for k in range(6)]
    table = gpd.GeoDataFrame(pairs.to_frame(index=False).assign(cost=range(1, 7)), geometry=shapes)
    assert bp.read(table, p=1).matrix().tolist() == [[1, 2], [3, 4], [5, 6]]


TABLE = "from,to,length,"


@pytest.mark.parametrize(
    ("text", "keywords", "cost"),
    [
        ("from,to,cost,width_m\na,b,7,3", {}, 7),
        ("from_city,to_city,km,minutes\na,b,7,3", {}, 7),
        (TABLE + "minutes,highway\na,b,1000,7,primary", {"measure": "time"}, 7),
        (TABLE + "maxspeed,speed_kph\na,b,1000,,60", {"measure": "time"}, 1),
        ("from;to;length_km;speed\na;b;12,5;62,5", {"measure": "time"}, 12),
        ("from,to,miles,speed_limit_mph,highway\na,b,10,60,primary", {"measure": "time"}, 10),
        (TABLE + "road_class\na,b,1000,2", {"measure": "time", "speeds": {"2": 20}}, 3),
        (TABLE + "direction\na,b,5,E", {}, 5),
        (TABLE + "oneway\na,b,5,odd", {"ignore_column": "oneway"}, 5),
        (TABLE + "two_way\na,b,5,\nb,c,1,yes", {}, 5),
        (TABLE + "oneway\na,b,5,T\nb,c,1,B\nc,a,8,B", {}, 9),
        (TABLE + "cost,reverse_cost\na,b,5,-1,1\nb,c,1,1,1\nc,a,8,1,1", {}, 9),
    ],
)
def test_which_columns_give_the_cost(tmp_path, text, keywords, cost):
    instance = read(tmp_path, text, layout="edges", **keywords)
    assert instance.matrix()[0, 1] == pytest.approx(cost, 1e-4) and not instance.warnings


@pytest.mark.parametrize(
    ("text", "keywords", "said"),
    [
        (TABLE + "speed\na,b,5,-30", {"measure": "time"}, "row 2, column 'speed'"),
        (TABLE + "highway\na,b,5,primary", {"speeds": {"primary": 9}}, "--speeds does not apply"),
        (TABLE + "highway\na,b,5,primary", {"speeds": {"primry": 9}}, "no edge has the class"),
        (TABLE + "highway\na,b,5,primary\nb,c,1,local", {}, "the classes local are closed"),
        ("from,to,time\na,b,5", {"measure": "time", "travel": "foot"}, "does not change the times"),
        ("from,to,minutes\na,b,5", {"measure": "length"}, "--measure minutes"),
    ],
)
def test_no_flag_and_no_column_is_passed_over_in_silence(tmp_path, text, keywords, said):
    try:
        assert said in " ".join(read(tmp_path, text, layout="edges", **keywords).warnings)
    except bp.InputError as error:
        assert said in str(error)


def test_a_grid_whose_two_columns_share_no_node_is_doubted(tmp_path):
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(5, 5))
    rows = [f"{u},{v},3" for u, v in nx.DiGraph(grid).edges if u % 2]
    assert "--layout edges" in read(tmp_path, "\n".join(["from,to,cost", *rows])).warnings[0]


def test_lines_keep_the_ids_of_their_nodes_whichever_way_they_are_drawn(tmp_path):
    text = """from,to,length,oneway,geometry
3,1,100,no,"LINESTRING (100 0, 0 0)"
1,2,900,yes,"LINESTRING (1000 0, 100 0)"
2,3,2000,no,"LINESTRING (1000 0, 500 500, 0 0)"
"""
    instance = read(tmp_path, text, layout="edges")
    assert dict(zip(instance.sites, instance.matrix()[1], strict=True)) == {
        "3": 100,
        "1": 0,
        "2": 900,
    }
    assert instance.site_points[:, 0].tolist() == [0, 100, 1000]


def test_what_is_not_a_length_or_a_junction_in_a_layer(tmp_path, lines):
    both_ways = pd.concat([lines[:2], lines[:2].set_geometry(lines[:2].reverse())])
    for own in (both_ways.assign(width_m=6, DIST=3), lines[["geometry"]]):
        own.to_file(path := tmp_path / "a.gpkg", layer="roads")
        assert bp.read(f"{path}#roads", p=1).matrix()[0].tolist() == [0, 100, 300, 400]


def test_gdals_layer_of_a_map_gives_the_maps_costs():
    town = ROOT / "instances" / "town"
    layer = gpd.read_file(town / "roads.osm", layer="lines")
    given = {"sites": town / "clinics.csv", "measure": "time", "p": 1}
    ours, theirs = (
        bp.read(town / "homes.csv", network=x, **given) for x in (town / "roads.osm", layer)
    )
    assert theirs.matrix() == pytest.approx(ours.matrix(), 1e-4)


def test_points_in_a_web_maps_own_system_and_sites_by_node(lines):
    web = lines.to_crs(3857)
    homes = web.get_coordinates()[:2].reset_index(drop=True)
    sites = pd.DataFrame({"node": [4]})
    assert bp.read(homes, network=web, p=1).matrix()[0, 1] == pytest.approx(100, 0.004)
    homes = lines.get_coordinates()[:2].reset_index(drop=True)
    assert bp.read(homes, network=lines, sites=sites, p=1).matrix()[:, 0].tolist() == [400, 300]
