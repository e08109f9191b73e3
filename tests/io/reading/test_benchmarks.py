"""The benchmark formats, and what bad files of any kind are told."""

import gzip
import math
import tracemalloc

import numpy as np
import pytest

import benders_pyomo as bp
from benders_pyomo.cli.flags import InputFlags
from benders_pyomo.core.points import PointCosts
from benders_pyomo.io.settings import Settings
from tests.support import DATA, needs_data, published

PMED = "3 3 1\n1 2 5\n2 3 4\n2 1 7\n"
CAP = "2 3\n10 7.\n20 8.\n4\n1 2\n5 3\n4\n6 5 6\n"
UFLLIB = "FILE: tiny\n2 3 0\n1 7 1 3 5\n2 8 2 4 6\n"
TSP = "DIMENSION : 3\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n3 1 2.4\n"


def test_a_graph_gives_shortest_paths_and_the_last_of_a_repeated_edge_wins(write):
    instance = bp.read(write(PMED, "graph"))
    assert instance.matrix().tolist() == [[0, 7, 11], [7, 0, 4], [11, 4, 0]]
    assert (instance.p, instance.sites, instance.name) == (1, (1, 2, 3), "graph")


def test_an_edge_of_length_zero_still_connects(write):
    assert bp.read(write("3 2 1\n1 2 0\n2 3 4\n", "g")).matrix()[0].tolist() == [0, 0, 4]


@pytest.mark.parametrize("text", [CAP, CAP.replace("\n", " "), CAP.replace(" ", "\r\n"), UFLLIB])
def test_warehouse_and_ufllib_files_are_read_however_they_are_wrapped(write, text):
    instance = bp.read(write(text, "misleading.csv"))
    assert instance.matrix().tolist() == [[1, 2], [3, 4], [5, 6]]
    assert instance.fixed_costs.tolist() == [7, 8]
    assert instance.p is None and instance.capacities is None


def test_capacities_are_said_to_be_ignored_until_they_are_asked_for(write):
    path = write(CAP, "cap")
    assert "capacities are ignored" in bp.read(path).notes[0]
    instance = bp.read(path, capacitated=True)
    assert instance.capacities.tolist() == [10, 20]
    assert instance.loads.tolist() == [4, 5, 6]
    assert instance.demand.tolist() == [1, 1, 1]


def test_the_word_capacity_needs_a_number_from_the_user(write):
    path = write(CAP.replace("10 7", "capacity 7").replace("20 8", "capacity 8"), "capa")
    assert bp.read(path, capacity=9).capacities.tolist() == [9, 9]
    with pytest.raises(bp.InputError, match="--capacity N"):
        bp.read(path, capacitated=True)


def test_keywords_replace_what_the_file_says(write):
    path = write(UFLLIB.replace("2 3 0", "2 3 2").replace(" 5\n", " 5.5\n"), "k")
    assert bp.read(path).p == 2
    assert bp.read(path, p=1).p == 1
    assert bp.read(path, max_sites=1).p is None
    assert bp.read(path, fixed_cost=0).fixed_costs.tolist() == [0, 0]
    assert bp.read(path, rounding="ceil").matrix()[2, 0] == 6
    assert bp.read(path, unreachable="5.5").matrix()[2, 0] == math.inf
    assert bp.read(path, maximize=True).matrix()[0].tolist() == [-1, -2]
    assert bp.read(path, demand={3: 2, 1: 0, 2: 1}).demand.tolist() == [0, 1, 2]
    instance = bp.read(path, p=1, open="2", closed=[1], max_cost=6, budget=8)
    assert (instance.keep_open, instance.keep_closed) == ((2,), (1,))
    assert (instance.max_cost, instance.budget) == (6, 8)


def test_a_tsv_matrix_whose_size_happens_to_fit_a_header_is_still_a_matrix(write):
    instance = bp.read(write("1\t2\n3\t4\n5\t6\n7\t8\n", "m.tsv"), p=1)
    assert instance.costs.shape == (4, 2)


def test_format_overrides_what_the_content_suggests(write):
    path = write("2 1 1\n1 2 9\n", "both")
    assert bp.read(path).matrix().tolist() == [[0, 9], [9, 0]]
    assert bp.read(path, format="csv", p=1).matrix().tolist() == [[2, 1, 1], [1, 2, 9]]


@pytest.mark.parametrize("text", [PMED, CAP, UFLLIB, TSP, "zone,A,B\nZ1,1,2\n"])
def test_gzip_and_utf16_change_nothing(write, text):
    plain = bp.read(write(text, "plain"), p=1).matrix()
    assert (bp.read(write(gzip.compress(text.encode()), "packed"), p=1).matrix() == plain).all()
    for encoding in ("utf-16", "utf-16-le", "utf-16-be"):
        assert (bp.read(write(text.encode(encoding), "wide"), p=1).matrix() == plain).all()


@pytest.mark.parametrize(
    ("kind", "rounding", "distances"),
    [
        ("EUC_2D", None, [0, 5, 3]),
        ("EUC_2D", "floor", [0, 5, 2]),
        ("EUC_2D", "none", [0, 5, 2.6]),
        ("CEIL_2D", None, [0, 5, 3]),
        ("ATT", None, [0, 2, 1]),
        ("MAN_2D", None, [0, 7, 3]),
        ("MAX_2D", "ceil", [0, 4, 3]),
    ],
)
def test_tsplib_distances_follow_the_type_and_the_note_names_the_rounding(
    write, kind, rounding, distances
):
    instance = bp.read(write(TSP.replace("EUC_2D", kind), "t"), p=1, rounding=rounding)
    assert instance.matrix()[0] == pytest.approx(distances)
    assert "round" in instance.notes[0]
    assert instance.site_points[1].tolist() == [3, 4]


@pytest.mark.parametrize(
    ("shape", "numbers"),
    [
        ("FULL_MATRIX", "99 1 2 3 1 99 4 5 2 4 99 6 3 5 6 99"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
    ],
)
def test_every_explicit_shape_gives_the_same_matrix(write, shape, numbers):
    header = f"DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {shape}\n"
    instance = bp.read(write(f"{header}EDGE_WEIGHT_SECTION\n{numbers}\nEOF\n", "t"), p=1)
    assert instance.matrix().tolist() == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


def chain(nodes):
    return f"{nodes} {nodes - 1} 1\n" + "".join(f"{i} {i + 1} 1\n" for i in range(1, nodes))


BAD_FILES = {
    "empty": ("", "the file is empty"),
    "blank": (" \n\n", "the file is empty"),
    "binary": (np.random.default_rng(0).bytes(3000), "binary"),
    "prose": ("Dear all,\nthe costs follow tomorrow.\nRegards\n", "recognised"),
    "short graph": (PMED[:-6], "cut short.* take 12 numbers, not 9"),
    "short warehouse": (CAP[:-3], "cut short"),
    "short ufllib": (UFLLIB[:-3], "cut short"),
    "name only": ("FILE: x\n", "cut short"),
    "short tsplib": (TSP[:-8], "cut short"),
    "no section": (TSP[: TSP.index("NODE")], "no NODE_COORD_SECTION"),
    "long graph": (PMED + "1 3 2\n", "too long"),
    "nan length": (PMED.replace("4", "nan"), "line 3: found 'nan'"),
    "nan cost": (UFLLIB.replace("4", "NaN"), "line 4: found 'NaN' where a cost"),
    "word cost": (CAP.replace("5 3", "5 x"), "line 6: found 'x' where a cost"),
    "nan point": (TSP.replace("2.4", "nan"), "line 6: found 'nan' where a coordinate"),
    "negative length": ("3 2 1\n1 2 5\n2 3 -4\n", "line 3: found '-4'"),
    "unknown node": ("3 2 1\n1 2 5\n2 9 4\n", "a node from 1 to 3"),
    "rows out of step": (UFLLIB.replace("\n2 8", "\n7 8"), "line 4.*site's number"),
    "repeated point": (TSP.replace("3 1 2.4", "2 1 2.4"), "more than once: 2"),
    "p too large": (PMED.replace("3 3 1", "3 3 4"), "p is 4.*from 1 to 3"),
    "p missing": (TSP, "p is missing"),
    "disconnected": ("4 3 1\n1 2 1\n2 1 1\n3 4 1\n", "disconnected.*node 1 to 3, 4"),
    "billions of nodes": ("4000000000 1 5\n1 2 3\n", "disconnected"),
    "billions of edges": ("9 4000000000 5\n1 2 3\n", "cut short"),
    "billions of clients": ("3000000000 3000000000\n1 2\n3\n", "cut short"),
    "billions in ufllib": ("FILE: x\n3000000000 3000000000 0\n1 2\n", "cut short"),
    "billions of points": (TSP.replace(": 3", ": 9000000000"), "cut short"),
    "astronomic header": ("FILE: x\n1e300 1e300 0\n1 2\n", "cut short"),
    "huge graph": (chain(20_000), "400,000,000 costs; the limit is 50,000,000"),
    "unknown type": (TSP.replace("EUC_2D", "XRAY1"), "unknown EDGE_WEIGHT_TYPE"),
    "short gzip": (gzip.compress(PMED.encode())[:-9], "damaged or cut short"),
    "gzip bomb": (gzip.compress(b"0 " * 2**20) * 1000, "unpacks to over"),
    "one long row": ("a,b\n" * 9000 + "," * 9000 + "1", "cells or more; the limit"),
    "broken workbook": (b"PK\x03\x04 and no more", "not a readable .xlsx"),
    "old workbook": (b"\xd0\xcf\x11\xe0\xa1\xb1", "save it as .xlsx"),
    "broken parquet": (b"PAR1\x15\x04", "not a readable Parquet"),
}


@pytest.mark.parametrize("case", BAD_FILES)
def test_a_bad_file_gets_one_message_that_names_it_without_a_large_allocation(write, case):
    content, message = BAD_FILES[case]
    path, read = write(content, "bad.txt"), bp.read
    tracemalloc.start()
    try:
        with pytest.raises(bp.InputError, match=rf"bad\.txt: .*{message}"):
            read(path)
        assert tracemalloc.get_traced_memory()[1] < 60e6
    finally:
        tracemalloc.stop()


def test_a_missing_file_a_folder_and_an_oversized_file_are_input_errors(tmp_path):
    with open(tmp_path / "huge", "wb") as file:
        file.truncate(600_000_000)
    for name, message in [("absent", "No such file"), (".", ""), ("huge", "limit of 500 MB")]:
        with pytest.raises(bp.InputError, match=message or None):
            bp.read(tmp_path / name)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"fixed_costs": 3}, "Did you mean 'fixed_cost'"),
        ({"format": "tsp"}, "Did you mean"),
        ({"encoding": "klingon"}, "unknown encoding"),
        ({"fixed_cost": math.nan}, "finite number"),
        ({"p": 0}, "p is 0"),
        ({"open": [9]}, "unknown site 9"),
        ({"budget": 5}, "--fixed-cost"),
        ({"transpose": True}, "--transpose does not apply"),
        ({"client_column": "a"}, "--client-column does not apply"),
        ({"demand": [1, 2, 3]}, "joined by label"),
    ],
)
def test_a_keyword_that_is_wrong_or_would_do_nothing_is_refused(write, keywords, message):
    with pytest.raises(bp.InputError, match=message):
        bp.read(write(PMED, "graph"), **keywords)


def test_the_flags_are_the_keywords_and_only_those_given_are_passed_on():
    assert set(vars(InputFlags())) == set(vars(Settings()))
    assert all(name in bp.read.__doc__ for name in vars(Settings()))
    assert InputFlags(p=3, fixed_cost=0.0, open=[]).keywords() == {"p": 3, "fixed_cost": 0.0}


@needs_data
def test_a_file_of_each_public_set_is_recognised():
    files = {row["file"].split("/")[0]: row["file"] for row in reversed(published(""))}
    assert len(files) > 15
    for file in files.values():
        assert bp.read(DATA / file, p=2).n_sites >= 16


@needs_data
def test_pmed1_equals_the_matrix_that_ufllib_publishes_for_it():
    graph, matrix = (bp.read(DATA / f / "pmed1.txt") for f in ("orlib-pmed", "ufllib-format-pmed"))
    assert (graph.matrix() == matrix.matrix()).all()
    assert graph.p == matrix.p == 5


@needs_data
def test_geo_distances_equal_the_formula_of_tsplib():
    instance = bp.read(DATA / "tsplib" / "burma14.tsp", p=1)
    lat, lon = instance.client_points.T * 3.141592 / 180
    q1, q2, q3 = np.cos(lon - lon[:, None]), np.cos(lat - lat[:, None]), np.cos(lat + lat[:, None])
    expected = np.floor(6378.388 * np.arccos(((1 + q1) * q2 - (1 - q1) * q3) / 2) + 1)
    assert (instance.matrix() == expected * (1 - np.eye(14))).all()
    assert instance.geographic


@needs_data
def test_a_large_point_set_stays_coordinates():
    instance = bp.read(DATA / "tsplib" / "ch71009.tsp", p=10)
    assert isinstance(instance.costs, PointCosts) and instance.n_clients == 71009


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("text", ["1e308 1e308 0", "9" * 200 + " " + "9" * 200 + "\n1"])
def test_a_huge_count_in_a_header_is_named(write, text):
    with pytest.raises(bp.InputError, match=r"sites is 1e\+\d+"):
        bp.read(write(("FILE: a\n" if "e" in text else "") + text, "a.txt"))


def lines(*rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


COSTS, DEMANDS = [[1, 2], [3, 4], [5, 6], [7, 8]], [2, 3, 4, 5]
BY_SITE, PER_SITE = np.transpose(COSTS), [[20, 7], [30, 8]]
WAREHOUSES = {
    "orlib-cap": lines([2, 4], *PER_SITE, *([d, *c] for d, c in zip(DEMANDS, COSTS, strict=True))),
    "holmberg": lines([2, 4], *PER_SITE, DEMANDS, *BY_SITE),
    "avella-boccia": lines([2, 4], DEMANDS, [20, 30], [7, 8], *(BY_SITE / DEMANDS)),
}


@pytest.mark.parametrize("layout", WAREHOUSES)
@pytest.mark.parametrize("ending", ["", "\0\0\0 39. 336."])
def test_warehouse_layouts_with_equally_many_numbers_are_told_apart(write, layout, ending):
    instance = bp.read(write(WAREHOUSES[layout] + ending, "p1"), capacitated=True)
    assert instance.matrix() == pytest.approx(np.array(COSTS))
    assert len(instance.warnings) == (layout == "avella-boccia")  # whose lines are common
    assert (instance.capacities.tolist(), instance.fixed_costs.tolist()) == ([20, 30], [7, 8])


@needs_data
@pytest.mark.parametrize(
    ("folder", "name"),
    [
        *(("holmberg", "Holmberg"), ("yang", "Holmberg"), ("avella-boccia", "Avella")),
        *(("orlib-cap", "OR-Library w"), ("kratica-m", "OR-Library w")),
        ("orlib-pmedcap", "OR-Library capacitated"),
    ],
)
def test_every_published_file_is_recognised_without_a_doubt(folder, name):
    for path in (DATA / folder).iterdir():
        instance = bp.read(path)
        assert instance.notes[0].startswith(name) and not instance.warnings, path


def test_a_capacitated_p_median_has_unweighted_distances_rounded_down(write):
    problem = lines([3, 1, 120], [1, 0, 0, 5], [2, 3, 4, 6], [3, 1, 1, 7])
    instance = bp.read(write(f"1 713\n{problem}", "one"), capacitated=True)
    assert (instance.p, instance.matrix()[0].tolist()) == (1, [0, 5, 1])
    assert (instance.loads.tolist(), instance.capacities.tolist()) == ([5, 6, 7], [120] * 3)
    several = write(f"2\n1 713\n{problem}2 740\n{problem.replace('3 1 120', '3 2 120')}", "all")
    assert bp.read(several, sheet="2").p == 2
    with pytest.raises(bp.InputError, match="holds 2 problems"):
        bp.read(several)


def test_costs_that_grow_with_the_third_vector_show_it_to_be_the_demand(write):
    rng = np.random.default_rng(0)
    capacity, fixed, demand = rng.integers([[50], [100], [5]], [[200], [900], [35]], (3, 30))
    costs = demand[:, None] * rng.integers(1, 15, (30, 30))
    instance = bp.read(write(lines([30, 30], capacity, fixed, demand, *costs), "a"), capacity=99)
    assert (instance.matrix() == costs).all() and (instance.fixed_costs == fixed).all()
    assert (instance.loads == demand).all() and not instance.warnings


@needs_data
def test_avella_and_boccias_first_instance_has_its_published_value():
    instance = bp.read(DATA / "avella-boccia" / "i300_1.txt", capacitated=True)
    assert bp.solve(instance).objective == pytest.approx(16350.66, abs=0.01)
