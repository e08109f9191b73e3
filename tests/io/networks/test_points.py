"""Snapping points to edges, and what a result on roads shows and saves."""

import json
import shutil

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from shapely import LineString, Point

import benders_pyomo as bp
from benders_pyomo.io.networks import served
from tests.support import ROOT, run_cli

TOWN = ROOT / "instances" / "town"
ON_ROADS = {"sites": TOWN / "clinics.csv", "network": TOWN / "roads.osm", "p": 3}


def split_at_points(graph, points):
    """The graph with a node for each point, joined on by shapely, one at a time."""
    graph, xy = graph.copy(), dict(graph.nodes(data="pos"))
    for name, point in points.items():
        lines = {
            edge: LineString([xy[end] for end in edge])
            for edge in graph.edges
            if set(edge) <= xy.keys()
        }
        (tail, head), line = min(lines.items(), key=lambda pair: pair[1].distance(point))
        part = line.project(point, normalized=True)
        foot = tail if part == 0 else head if part == 1 else ("foot", name)
        if foot not in xy:
            xy[foot] = line.interpolate(part, normalized=True).coords[0]
            for first, last, share in ((tail, head, part), (head, tail, 1 - part)):
                if (first, last) in graph.edges:
                    length = graph.edges[first, last]["length"]
                    graph.remove_edge(first, last)
                    graph.add_edge(first, foot, length=share * length)
                    graph.add_edge(foot, last, length=(1 - share) * length)
        graph.add_edges_from([(name, foot), (foot, name)], length=line.distance(point))
    return graph


@pytest.mark.parametrize("direction", ["to-site", "from-site"])
@pytest.mark.parametrize("seed", range(8))
def test_costs_between_points_agree_with_shapely_and_networkx(seed, direction):
    rng, graph = np.random.default_rng(seed), nx.DiGraph()
    xy = rng.uniform(0, 1000, (9, 2))
    graph.add_nodes_from((node, {"pos": tuple(at)}) for node, at in enumerate(xy))
    for tail, head in [(n, (n + 1) % 9) for n in range(9)] + [(0, 4), (2, 7)]:
        ways = [(tail, head), (head, tail)][: rng.integers(1, 3)]
        graph.add_edges_from(ways, length=np.hypot(*(xy[tail] - xy[head])) * rng.uniform(1, 1.5))
    table = pd.DataFrame(np.vstack([rng.uniform(0, 1000, (24, 2)), xy[:2]]), columns=["x", "y"])
    table.index = [f"P{k}" for k in table.index]
    split = split_at_points(graph, {name: Point(*at) for name, at in table.iterrows()})
    length = dict(nx.all_pairs_dijkstra_path_length(split, weight="length"))
    expected = np.array([[length[a][b] for b in table.index] for a in table.index])
    matrix = bp.read(table, network=graph, direction=direction, p=1).matrix()
    assert matrix == pytest.approx(expected if direction == "to-site" else expected.T, abs=0.03)


def test_far_points_are_named_and_swapped_ones_recognised():
    homes = pd.read_csv(TOWN / "homes.csv")
    assert not bp.read(homes, **ON_ROADS).warnings
    homes.loc[4, "latitude"] += 0.1
    (warning,) = bp.read(homes, **ON_ROADS).warnings
    assert "1 client is over 500 m from any usable road: H005 (" in warning
    swapped = homes.rename(columns={"latitude": "longitude", "longitude": "latitude"})
    assert "seem to be swapped" in bp.read(swapped, **ON_ROADS).warnings[0]


def test_the_network_may_be_the_main_file():
    expected = bp.read(TOWN / "homes.csv", **ON_ROADS).matrix()
    sides = {"sites": TOWN / "clinics.csv", "p": 3}
    assert (
        bp.read(TOWN / "roads.osm", demand=TOWN / "homes.csv", **sides).matrix() == expected
    ).all()
    assert bp.read(TOWN / "roads.osm", **sides).costs.shape == (139, 9)


def test_a_unit_that_the_costs_do_not_have_is_refused():
    assert bp.read(TOWN / "homes.csv", unit="metres", **ON_ROADS).unit == "metres"
    with pytest.raises(bp.InputError, match="the costs are in minutes"):
        bp.read(TOWN / "homes.csv", measure="time", unit="km", **ON_ROADS)


def test_a_saved_result_has_its_roads_for_a_gis_and_for_a_later_report(tmp_path):
    result = bp.solve(bp.read(TOWN / "homes.csv", **ON_ROADS))
    bp.save_result(result, tmp_path)
    roads, homes = (
        gpd.read_file(tmp_path / f"{n}.geojson").to_crs(3857) for n in ("roads", "assignments")
    )
    beside = homes.sjoin_nearest(roads)
    assert (beside["site_left"] == beside["site_right"]).mean() > 0.9
    assert len(pd.read_csv(tmp_path / "snapping.csv")) == 111 + 9
    assert json.loads((tmp_path / "result.json").read_text())["version"] == 5
    loaded = bp.load_result(tmp_path)
    drawn = [served.roads_for_map(own) for own in (result, loaded)]
    assert np.array_equal(drawn[0].segments, drawn[1].segments)
    assert np.array_equal(drawn[0].site, drawn[1].site)
    bp.write_report(loaded, tmp_path / "plan.html")
    assert "OpenStreetMap contributors" in (tmp_path / "plan.html").read_text(encoding="utf-8")


def test_roads_out_of_reach_have_no_site_and_a_map_keeps_few_segments(monkeypatch):
    result = bp.solve(bp.read(TOWN / "homes.csv", objective="coverage", within=600, **ON_ROADS))
    assert set(served.served_roads(result).site) == {-1, 0, 1, 2}
    monkeypatch.setattr(served, "_MOST_SEGMENTS", 60)
    assert 20 < served.roads_for_map(result).site.size <= 60


def test_inspect_exports_the_matrix_and_a_description(tmp_path):
    flags = "--sites", TOWN / "clinics.csv", "--network", TOWN / "roads.osm", "--travel", "foot"
    outputs = "--matrix", "m.csv", "--describe", "d.toml"
    done = run_cli("inspect", TOWN / "homes.csv", *flags, *outputs, cwd=tmp_path)
    assert "OpenStreetMap with" in done.stdout and "snapped to the nearest edge" in done.stdout
    matrix = bp.read(TOWN / "homes.csv", travel="foot", **ON_ROADS).replace(demand=1).matrix()
    for name in ("m.csv", "d.toml"):
        assert (bp.read(tmp_path / name, p=3).replace(demand=1).matrix() == matrix).all()


def test_an_experiment_crosses_ways_to_travel(tmp_path):
    shutil.copytree(TOWN, tmp_path, dirs_exist_ok=True)
    (tmp_path / "spec.toml").write_text(
        '[[instances]]\nfiles = "homes.csv"\nsites = "clinics.csv"\nnetwork = "roads.osm"\n'
        'travel = ["car", "foot"]\np = 3\n'
    )
    runs = bp.experiment(tmp_path / "spec.toml", tmp_path / "runs")
    expected = [
        bp.solve(bp.read(TOWN / "homes.csv", travel=m, **ON_ROADS)).objective
        for m in ("car", "foot")
    ]
    assert runs["objective"].tolist() == expected and expected[0] > expected[1]
