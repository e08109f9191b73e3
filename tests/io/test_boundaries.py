"""Boundaries reach the map from the input or from a basemap, in the places' own coordinates."""

import json

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import benders_pyomo as bp
from benders_pyomo.report import plots

TOWNS = pd.DataFrame({"name": ["a", "b"], "lat": [51.0, 51.4], "lon": [-1.0, -0.5]})
RING = [[-1.1, 50.9], [-0.4, 50.9], [-0.4, 51.5], [-1.1, 51.5], [-1.1, 50.9]]
DRAWN = [*(point[::-1] for point in RING), [np.nan, np.nan]]
COUNTY = {"type": "Polygon", "coordinates": [RING]}


def with_basemap(path, content=None, table=TOWNS):
    if content is not None:
        path.write_text(content if isinstance(content, str) else json.dumps(content))
    return bp.read(table, p=1, basemap=path)


@pytest.mark.parametrize(
    "document",
    [
        COUNTY,
        {"type": "Feature", "geometry": {"type": "MultiLineString", "coordinates": [RING]}},
        {
            "type": "FeatureCollection",
            "features": [
                {"geometry": {"type": "GeometryCollection", "geometries": [COUNTY]}},
                {"geometry": {"type": "MultiPoint", "coordinates": RING}},
                {"geometry": None},
            ],
        },
    ],
)
def test_any_kind_of_geojson_is_a_basemap(document, tmp_path):
    np.testing.assert_allclose(with_basemap(tmp_path / "m.json", document).boundaries, DRAWN)


@pytest.mark.parametrize("name", ["m.gpkg", "m.shp", "m.parquet", "m.geojson"])
def test_a_projected_basemap_is_brought_to_the_places(name, tmp_path):
    layer = geopandas.GeoDataFrame({"n": ["x"]}, geometry=[shapely.LineString(RING)], crs=4326)
    layer, path = layer.to_crs(3857), tmp_path / name
    layer.to_parquet(path) if "parquet" in name else layer.to_file(path)
    np.testing.assert_allclose(with_basemap(path).boundaries, DRAWN)


def test_the_inputs_own_polygons_are_drawn_saved_and_loaded(tmp_path):
    squares = [shapely.box(0, 0, 1000, 1000), shapely.box(1000, 0, 2000, 1000)]
    zones = geopandas.GeoDataFrame({"zone": ["a", "b"]}, geometry=squares, crs=27700)
    bp.save_result(bp.solve(bp.read(zones, p=1)), tmp_path)
    ax = plots.plot_map(bp.load_result(tmp_path)).axes[0]
    assert np.isnan(ax.lines[0].get_xdata()).sum() == 2
    assert ax.get_xlim()[0] < 0 and ax.get_xlim()[1] > 2000


def test_detail_and_far_shapes_are_left_out(tmp_path):
    turn = np.linspace(0, 2 * np.pi, 200_000)
    coast = np.column_stack([np.cos(turn) / 3 - 0.75, np.sin(turn) / 3 + 51.2]).tolist()
    lines = {"type": "MultiLineString", "coordinates": [coast, [[100, 0], [101, 0]]]}
    drawn = with_basemap(tmp_path / "m.json", lines).boundaries
    assert 1000 < len(drawn) < 20_000 and np.nanmax(drawn[:, 1]) < 0
    assert drawn[0].tolist() == coast[0][::-1] and drawn[-2].tolist() == coast[-1][::-1]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("{", "not valid GeoJSON"),
        ({"type": "Point", "coordinates": [0, 51]}, "no polygons and no lines"),
        ({"type": "LineString", "coordinates": [[0, 51], [1]]}, "not a list of positions"),
        ({"type": "LineString", "coordinates": [[100, 0], [101, 0]]}, "far from the places"),
        ("a,b\n1,2\n", "no polygons and no lines"),
        (None, ""),
    ],
)
def test_a_bad_basemap_is_named_with_its_cause(content, cause, tmp_path):
    with pytest.raises(bp.InputError, match=rf"m\.json.*{cause}"):
        with_basemap(tmp_path / "m.json", content)


def test_a_basemap_needs_places(tmp_path):
    costs = pd.DataFrame([[1, 2], [3, 4]], ["a", "b"], ["north", "south"])
    with pytest.raises(bp.InputError, match="needs coordinates"):
        with_basemap(tmp_path / "m.json", COUNTY, costs)
