import json

import pytest

import benders_pyomo as bp
from benders_pyomo.io.geojson_out import CLIENTS, LINES, SITES, geojson_files
from tests.plans import KINDS, result_of


def features(result, name):
    return json.loads(geojson_files(result)[name], parse_constant=pytest.fail)["features"]


def test_longitude_comes_first_and_lines_run_from_client_to_site():
    result = KINDS["split"]()
    north = features(result, SITES)[0]
    assert north["geometry"] == {"type": "Point", "coordinates": [-1.05, 50.95]}
    assert (north["properties"]["site"], north["properties"]["load"]) == ("N", 25)
    line = features(result, LINES)[2]
    assert line["geometry"]["coordinates"] == [[-1.2, 50.9], [-1, 50.55]]
    assert line["properties"] == {"client": "b", "site": "S", "cost": 8, "demand": 30, "share": 0.5}


@pytest.mark.parametrize(
    ("kind", "layers"),
    [
        ("optimal", {SITES, CLIENTS, LINES}),
        ("sites only", {SITES}),
        ("clients only", {CLIENTS}),
        ("one point", set()),
        ("infeasible", set()),
    ],
)
def test_a_layer_needs_a_plan_and_geographic_coordinates(kind, layers):
    assert set(geojson_files(KINDS[kind]())) == layers


def test_an_undefined_average_is_null():
    assert features(KINDS["no demand"](), SITES)[0]["properties"]["mean_cost"] is None


def test_a_line_is_cut_at_the_antimeridian():
    instance = bp.Instance.from_points([[-16, 179], [-20, 183]], metric="great-circle", p=1)
    halves = features(result_of(instance, [1]), LINES)[0]["geometry"]["coordinates"]
    assert halves == [[[179, -16], [180, -17]], [[-180, -17], [-177, -20]]]
