"""The matrices of routing services, and damaged JSON."""

import json
import sys
from math import inf

import pytest

import benders_pyomo as bp


def element(seconds):
    found = {
        "status": "OK",
        "duration": {"value": seconds},
        "distance": {"value": 10 * (seconds or 0)},
    }
    return {"status": "ZERO_RESULTS"} if seconds is None else found


SECONDS = [[0, 7], [None, 4], [9, 2]]
ANSWERS = {
    "osrm": {"code": "Ok", "durations": SECONDS, "distances": [[0, 70], [None, 40], [90, 20]]},
    "google": {
        "origin_addresses": ["Mill Rd", "Mill Rd", ""],
        "destination_addresses": ["A", "B"],
        "rows": [{"elements": list(map(element, row))} for row in SECONDS],
    },
    "routes": [
        {"originIndex": 2, "destinationIndex": 1, "duration": "2s", "distanceMeters": 20},
        {"status": {}, "duration": "0s"},
        {"destinationIndex": 1, "duration": "7s", "distanceMeters": 70},
        {"originIndex": 1, "condition": "ROUTE_NOT_FOUND"},
        {"originIndex": 1, "destinationIndex": 1, "duration": "4s", "distanceMeters": 40},
        {"originIndex": 2, "duration": "9s", "distanceMeters": 90},
    ],
}


@pytest.mark.parametrize("service", ANSWERS)
def test_a_routing_service_gives_durations_or_distances(read, service):
    text = json.dumps(ANSWERS[service])
    assert read(text).matrix().tolist() == [[0, 7], [inf, 4], [9, 2]]
    assert read(text, cost_column="distance").matrix()[2].tolist() == [90, 20]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ({"code": "NoTable", "message": "No route"}, "answered NoTable.*No route"),
        ({"status": "OVER_QUERY_LIMIT", "origin_addresses": [], "rows": []}, "OVER_QUERY_LIMIT"),
        ({"durations": [[1, 2], [3]]}, "rows differ in length"),
        ({"durations": [[1, "far"]]}, "not a whole matrix"),
        ({"durations": [[1]], "sources": [{"location": [10**400, 0]}]}, "above 1e"),
        ({"durations": [[1]], "fallback_speed_cells": [[0, -1]]}, "lies outside"),
        ([{"originIndex": 10**30, "duration": "1s"}], "cannot fill"),
        ([{"error": {"code": 429}}, {"originIndex": 1, "duration": "1s"}], "answered 429"),
        ([{"distanceMeters": 5}, {"originIndex": 1, "duration": "1s"}], "'duration' is missing"),
        ([{"distanceMeters": 5}, {"originIndex": 1}], "client 2 to site 1.*`condition`"),
        (ANSWERS["routes"][:-1], "5 elements cannot fill 3 by 2"),
    ],
)
def test_a_failed_or_partial_answer_is_an_error(read, answer, message):
    with pytest.raises(bp.InputError, match=message):
        read(json.dumps(answer))


@pytest.mark.parametrize("measure", ["duration", "distance"])
@pytest.mark.parametrize(
    "element",
    [{}, {"condition": 2, "distanceMeters": 0}, {"condition": 0, "distanceMeters": 0}],
)
def test_each_mark_of_the_routes_api_for_no_route_forbids_the_pair(read, element, measure):
    answer = [
        e if "condition" not in e else {"originIndex": 1} | element for e in ANSWERS["routes"]
    ]
    instance = read(json.dumps(answer), cost_column=measure)
    assert instance.matrix()[:2, 0].tolist() == [0, inf] and not instance.warnings


@pytest.mark.parametrize(
    ("element", "warning"),
    [
        ({"origin_index": 1, "duration": "2.5s"}, ""),
        ({"originIndex": 1, "duration": {"seconds": "2", "nanos": 5e8}, "fallbackInfo": None}, ""),
        ({"originIndex": 1, "duration": "2.5s", "fallbackInfo": {"reason": 1}}, "fallbackInfo"),
    ],
)
def test_the_routes_api_is_read_as_its_libraries_save_it(read, element, warning):
    instance = read(json.dumps([{"duration": "1s"}, element]))
    assert instance.matrix().tolist() == [[1], [2.5]]
    assert [warning in text for text in instance.warnings] == [True] * bool(warning)


def test_distances_alone_may_leave_out_the_diagonal(read):
    pairs = [{"originIndex": i, "destinationIndex": j} for i in (0, 1) for j in (0, 1)]
    for pair in pairs[1:3]:
        pair["distanceMeters"] = 5
    assert read(json.dumps(pairs)).matrix().tolist() == [[0, 5], [5, 0]]


@pytest.mark.parametrize(
    "text",
    [
        '{"durations": [[1, @]]}',
        '{"code": @, "durations": [[1]]}',
        '[{"originIndex": 0, "duration": @}]',
        '{"type": "Feature", "properties": {"demand": @}, "geometry": null}',
        '{"type": "Feature", "geometry": {"type": "Polygon", "coordinates": @}}',
    ],
)
def test_deep_or_huge_values_in_json_are_one_short_error(read, text):
    limit = sys.getrecursionlimit()
    nested = ["[" * depth + "]" * depth for depth in range(limit - 100, limit + 5)]
    for value in ("9" * 400, "9" * 5000, *nested):
        with pytest.raises(bp.InputError, match=r"(?m)\A.{,400}$"):
            read(text.replace("@", value))


def test_half_a_surrogate_pair_reaches_no_address(read):
    assert read(json.dumps(ANSWERS["google"]).replace('"A"', r'"\ud800"')).sites == ("?", "B")
