"""Named arrays, JSON, stacked tables, and plain numbers in a stated order."""

import json
from contextlib import suppress

import numpy as np
import pytest

import benders_pyomo as bp
from benders_pyomo.core.errors import Unclear
from tests.io.reading.samples import COSTS, DEMAND, FIXED, LAT, LON, MATRIX, ROWS, csv, points

SITES, BY_SITE = list(MATRIX.columns), np.transpose(COSTS).tolist()
WEIGHTED = (np.array(COSTS) * np.c_[DEMAND]).tolist()


def lines(*rows, end="\n"):
    return "".join(" ".join(map(str, row)) + end for row in rows)


def keyed(keys, rows):
    return lines(*([key, *np.atleast_1d(row)] for key, row in zip(keys, rows, strict=True)))


def entries(form):
    return "".join(form.format(a, b, MATRIX.loc[a, b]) for a in ROWS for b in SITES)


VECTORS = f"param demand :=\n{keyed(ROWS, DEMAND)};\nparam fixed := {keyed(SITES, FIXED)};\nend;"
NAMED = {
    "table": f"param d: {lines(SITES, end='')} :=\n{keyed(ROWS, COSTS)};\n{VECTORS}",
    "turned": f"data; # by site\nparam d: {lines(ROWS)} :=\n{keyed(SITES, BY_SITE)};\n{VECTORS}",
    "tr": f"param d (tr): {lines(ROWS)} :=\n{keyed(SITES, BY_SITE)};\n{VECTORS}",
    "list": "param cost :=\n" + entries("{} {} {}\n") + f";\n{VECTORS}",
    "indexed": "param cost := " + entries("[{},{}] {} ") + f";\n{VECTORS}",
    "opl": f"/* n = [1]; */ Demand = {DEMAND};\nFixed = {FIXED};\nCost = {BY_SITE};",
    "julia": f"demand = {DEMAND}\nfixed_cost = {FIXED}\nc = [{lines(*COSTS, end='; ')}]",
    "matlab": f"% all\ndemand = {DEMAND}';\nfixed = [{lines(FIXED)}];\nD = [\n{lines(*COSTS)}];",
    "python": f"demand = np.array({DEMAND})\nfixed = {tuple(FIXED)}\ndist = np.array({COSTS})",
    "minizinc": f"demand={DEMAND};\nfixed={FIXED};\ncost=[|{lines(*COSTS, end='|')}];",
    "array2d": f"demand={DEMAND}; fixed={FIXED};\ncost = array2d(C, S, [\n"
    + "".join(f"{str(row)[1:-1]},\n" for row in COSTS)
    + "]);",
    "json": json.dumps({"distances": COSTS, "demand": DEMAND, "fixed_costs": FIXED}),
    "keyed json": json.dumps(
        {
            "cost": MATRIX.to_dict(),
            "demand": dict(zip(ROWS[::-1], DEMAND[::-1], strict=True)),
            "fixed": dict(zip(SITES, FIXED, strict=True)),
        }
    ),
    "json records": json.dumps(
        {
            "customers": [{"demand": n, "costs": c} for n, c in zip(DEMAND, COSTS, strict=True)],
            "depots": [{"name": s, "fixed_cost": f} for s, f in zip(SITES, FIXED, strict=True)],
        }
    ),
    "stacked": f"Distances\n{MATRIX.to_csv()}\n{csv(zone=ROWS, demand=DEMAND)}\n"
    + csv(site=SITES, rent=FIXED),
}


@pytest.mark.parametrize("form", NAMED)
def test_named_parts_are_found_and_can_be_described(benders, write, tmp_path, form):
    benders(f"benders inspect {write(NAMED[form], 'a.dat')} --describe {tmp_path}/a.toml")
    for instance in (bp.read(tmp_path / "a.dat"), bp.read(tmp_path / "a.toml")):
        assert (instance.matrix().tolist(), instance.fixed_costs.tolist()) == (WEIGHTED, FIXED)
        assert not instance.warnings


@pytest.mark.parametrize(
    "text",
    [
        f"lat = {LAT};\nlon = {LON};\ndemand = {DEMAND};\np = 2;",
        f"param p := 2;\nparam: C: lat lon demand :=\n{keyed(ROWS, np.c_[LAT, LON, DEMAND])};",
        json.dumps({"p": 2, "lon_lat": np.c_[LON, LAT].tolist(), "demand": DEMAND}),
        json.dumps(
            {
                "p": 2,
                "towns": {
                    name: {"demand": n, "location": {"lat": y, "lng": x}}
                    for name, n, y, x in zip(ROWS, DEMAND, LAT, LON, strict=True)
                },
            }
        ),
    ],
)
def test_points_in_arrays(read, write, text):
    instance = bp.read(write(text, "a.dat"))
    assert instance.matrix().tolist() == read(points(demand=DEMAND)).matrix().tolist()
    assert (instance.p, instance.warnings) == (2, ())


def test_clients_and_sites_of_one_count_keep_their_own_coordinates(read):
    text = "cust_x = [0, 3]\ncust_y = [0, 4]\nsite_x = [6, 0]\nsite_y = [8, 0]\ndemand = [1, 2]"
    assert read(text).matrix().tolist() == [[10, 0], [10, 10]]


def test_one_fixed_cost_and_capacity_stand_for_all_the_sites(read):
    instance = read(f"Fixed = 30; Capacity = 9;\nSupplyCost = {COSTS};", capacitated=True)
    assert (instance.fixed_costs.tolist(), instance.capacities.tolist()) == ([30] * 4, [9] * 4)


def test_an_array_that_is_not_understood_is_named(read):
    assert "--demand-column h" in read(f"h = {DEMAND}\nc = {COSTS}").warnings[0]
    assert "--fixed-cost 30" in read(f"WarehouseCost = 30\nc = {COSTS}").warnings[0]
    assert "'z'" in read(f"z = [1, 2, 3]\nc = {COSTS}").warnings[0]
    assert "--transpose" in read("c = [[1, 2], [3, 4]]").warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("c = [[1, 2], [3]];", "'c' is left out: its rows have 1, 2 entries"),
        ("c = [[1, 2],\n [3, 4);", r"line 2: found '\)' where '\]' should be"),
        ("c = [[1, 2], [3, 4]", "cut short: c lacks"),
        ("c = [[1, 2], [3, x], [5, 6]];", "'c', row 2, column 2: found 'x'"),
        ("set A := a;\nparam c: A B :=\nx 1 2\ny 3;", "line 2: a row of this table"),
        ('{"name": "none"}', "no array of numbers"),
        ("c = " + "[" * 5000, "line 1"),
    ],
)
def test_damaged_arrays_are_refused(read, text, message):
    with pytest.raises(bp.InputError, match=message):
        read(text)


def test_damage_to_arrays_is_an_input_error_or_an_instance(read):
    rng, done = np.random.default_rng(0), 0
    for text in [*NAMED.values()] * 25:
        at, mark = rng.integers(len(text)), rng.choice([*"[]{}();:,=|*. \n", ""])
        try:
            done += read(text[:at] + mark + text[at + rng.integers(9) :]).n_sites > 0
        except bp.InputError as error:
            assert "input.csv" in str(error)
    assert done > 20


@pytest.mark.parametrize(
    ("text", "order"),
    [
        (lines([4, 5], FIXED, DEMAND, *BY_SITE), "n m; fixed[n]; demand[m]; cost[n,m]"),
        (f"Sites: 4\nRent: {FIXED}\n{keyed(DEMAND, COSTS)}", "n fixed[n] (demand cost[n])[*]"),
        (keyed(SITES, FIXED) + keyed(DEMAND, COSTS), "(site fixed)[4]; (demand cost[4])[5]"),
        (lines([0, 0], *np.c_[FIXED, BY_SITE], DEMAND), "_[2] (fixed cost[5])[4] demand[5]"),
    ],
)
def test_the_order_of_plain_numbers_can_be_given(read, text, order):
    instance = read(text, numbers=order)
    assert (instance.matrix().tolist(), instance.fixed_costs.tolist()) == (WEIGHTED, FIXED)
    assert not instance.warnings


def test_a_load_counts_against_capacities_and_weighs_nothing(read):
    order = "capacity[4]; load[5]; cost[5,4]"
    instance = read(lines(FIXED, DEMAND, *COSTS), numbers=order, capacitated=True)
    assert (instance.matrix().tolist(), instance.loads.tolist()) == (COSTS, DEMAND)


@pytest.mark.parametrize(
    ("order", "message"),
    [
        ("n; cost[n,n]", "is too long: the parts of 'n; cost\\[n,n\\]' take 5 numbers, not 7"),
        ("cost[n,2]", "uses the size 'n' before"),
        ("n; cost[3,2", "cannot be read from"),
        ("n; x[3]; x[3]", "has 'x' twice"),
        ("n; cost[99999999999,99999999999]", "cut short"),
    ],
)
def test_an_order_that_does_not_fit_is_refused(read, order, message):
    with pytest.raises(bp.InputError, match=message):
        read("2\n1 2 3\n4 5 6\n", numbers=order)


@pytest.mark.parametrize("text", ["4\n1 2 3\n4 5\n6\n", "0\n1 0\n2 4 0\n3 5 6 0\n"])
def test_the_lines_of_a_triangle_show_which_it_is(write, text):
    matrix = bp.read(write(text, "a.txt"), p=1).matrix()
    assert matrix.tolist() == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


@pytest.mark.parametrize("name", ["a.txt", "a.csv"])
def test_a_list_of_points_is_not_a_damaged_benchmark(write, name):
    text = lines(*np.c_[[40, 12, 77, 5, 61, 33], [31, 80, 9, 55, 62, 4]])
    instance = bp.read(write(text, name), p=1, layout="points")
    assert instance.client_points[1].tolist() == [12, 80]


def test_a_count_that_is_not_understood_is_pointed_out(write):
    text = lines([5, 3, 70], *np.c_[LAT, LON])
    assert "--numbers 'n p _; (x y)[n]'" in bp.read(write(text, "a.txt")).warnings[0]


def test_a_count_in_the_second_row_is_chance(write):
    text = lines([1, 37], [2, 3], [3, 52], [4, 20], [5, 40])
    assert bp.read(write(text, "a.txt"), p=1, layout="points").n_clients == 5


def test_a_vector_in_a_file_of_its_own_is_taken_in_order(read):
    bare = MATRIX.to_csv(header=False, index=False)
    for demand in (lines(DEMAND), lines(*np.c_[DEMAND]), csv(name=ROWS, n=DEMAND)):
        instance = read(bare, demand=demand)
        assert (instance.matrix().tolist(), instance.warnings) == (WEIGHTED, ())
    assert instance.clients == tuple(ROWS)
    assert "in the order of the clients" in read(MATRIX.to_csv(), demand=lines(DEMAND)).warnings[0]


@pytest.mark.parametrize("cell", ['"$1,200"', "1200 EUR", "USD 1200", '"1,200.00 €"', "1.200 €"])
@pytest.mark.parametrize("heading", ["Fixed cost EUR/yr", "rent per month", "fixed_cost_usd"])
def test_units_in_cells_and_headings(read, cell, heading):
    instance = read("zone,A\nZ,12 km\n", sites=f"site,{heading}\nA,{cell}\n")
    assert (instance.fixed_costs.tolist(), instance.matrix().tolist()) == ([1200], [[12]])


def test_both_forms_of_valhallas_matrix(read):
    short = {"durations": [[0, 60], [None, 0]], "distances": [[0, 1.5], [None, 0]]}
    long = [
        [{"time": t, "distance": d} for t, d in zip(*rows, strict=True)]
        for rows in zip(*short.values(), strict=True)
    ]
    for form in (short, long):
        text = json.dumps({"sources_to_targets": form, "units": "kilometers"})
        assert read(text).matrix().tolist() == [[0, 60], [np.inf, 0]]
        assert read(text, cost_column="distance").matrix()[0].tolist() == [0, 1500]


def test_lists_of_records_under_their_own_keys(read):
    clients = {"A": {"x": 0, "y": 0, "demand": 2}, "B": {"x": 6, "y": 8, "demand": 1}}
    sites = {"A": {"x": 3, "y": 4, "cost": 7}}
    instance = read(json.dumps({"facility_data": sites, "demand_data": clients}))
    assert (instance.matrix().tolist(), instance.fixed_costs.tolist()) == ([[10], [5]], [7])


def test_numbered_sites_are_not_taken_for_the_first_numbered_clients(read):
    text = (
        "param c: 1 2 :=\n1 1 2\n2 3 4\n3 5 6;\nparam fixed := 1 8 2 9;\nparam dem := 1 1 2 1 3 2;"
    )
    assert read(text).matrix().tolist() == [[1, 2], [3, 4], [10, 12]]


@pytest.mark.parametrize(
    "line",
    [
        "fixed = 9*[1 2 3 4];",
        "fixed = [1 2 3 4]*9",
        "fixed = fill(9, 4)",
        "fixed = [1 2 3 4]; fixed(2) = 9",
    ],
)
def test_an_array_that_is_computed_is_left_out_and_named(read, line):
    instance = read(f"{line}\ncost = {COSTS}")
    assert not instance.fixed_costs.any() and "'fixed' is left out" in instance.warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        f"demand = {DEMAND}\ncost = np.array({BY_SITE}).T",
        f"demand = [900 120 ...\n150 80 700];\nc = [{lines(*BY_SITE, end=';')}]';",
        f"Demand = #[a: 900, b: 120, c: 150, d: 80, e: 700]#;\nc = {COSTS};",
    ],
)
def test_transposed_continued_and_keyed_arrays(read, text):
    instance = read(text)
    assert (instance.matrix().tolist(), instance.warnings) == (WEIGHTED, ())


def test_textbook_letters_are_taken_with_a_warning_and_a_default_fills_its_set(read):
    text = "set I := P Q;\nparam f default 7 := Q 9;\nparam c: P Q :=\nA 1 2\nB 3 4\nC 5 6;"
    instance = read(text)
    assert instance.fixed_costs.tolist() == [7, 9] and "'f'" in instance.warnings[0]


def test_json_lines_are_records(read):
    assert read('{"x": 0, "y": 0}\n{"x": 3, "y": 4}\n').matrix()[0].tolist() == [0, 5]


def test_a_bare_matrix_is_a_matrix_whatever_its_first_numbers(write):
    rng = np.random.default_rng(0)
    for _ in range(150):
        matrix = rng.integers(1, 12, (rng.integers(4, 10), rng.integers(4, 7)))
        with suppress(Unclear):  # a few columns may be taken for points
            assert bp.read(write(lines(*matrix), "a.txt"), p=1).n_clients == len(matrix)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (lines([5, 2, 120], *np.c_[range(1, 6), LAT, DEMAND, DEMAND]), "may also be points"),
        (lines([2], [1], [9], [7], [9], [8], [1], [3], [4]), "only the count"),
        (f"{lines(FIXED)}\n{lines(*COSTS)}", "the empty row before row 3"),
    ],
)
def test_plain_numbers_that_may_be_something_else_are_pointed_out(write, text, words):
    assert words in " ".join(bp.read(write(text, "a.txt"), p=1).warnings)


def test_a_header_that_is_repeated_starts_no_new_table(read):
    with pytest.raises(bp.InputError, match="row 8 repeats the header"):
        read(f"{points()}\n{points()}")
    assert not read(f"Setting,Value\nSpeed,50\nYear,2024\n\n{MATRIX.to_csv()}").warnings


@pytest.mark.parametrize("head", ["0", "5"])
def test_a_vector_may_follow_a_count_or_the_header_of_pandas(read, head):
    bare = MATRIX.to_csv(header=False, index=False)
    assert read(bare, demand=lines([head], *np.c_[DEMAND])).demand.tolist() == DEMAND


def test_a_number_like_a_year_heads_a_table_only_where_its_row_is_one_too_many(read):
    for text in (keyed(ROWS, [2020, 1, 2, 3, 4]), keyed(["Area", *ROWS], [2023, 2020, 1, 2, 3, 4])):
        instance = read(MATRIX.to_csv(), demand=text.replace(" ", ","))
        assert (instance.demand.tolist(), instance.warnings) == ([2020, 1, 2, 3, 4], ())
