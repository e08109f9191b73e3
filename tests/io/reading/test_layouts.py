"""The three layouts, the joins, and the errors that name a cell or a flag."""

from math import inf

import numpy as np
import pytest

import benders_pyomo as bp
from benders_pyomo.core.costs import SparseCosts

WIDE = "zone,A,B\nZ1,1,2\nZ2,3,4\nZ3,5,6\n"
MATRIX = [[1, 2], [3, 4], [5, 6]]
ZONES, NUMBERS = ("Z1", "Z2", "Z3"), ("1", "2", "3")


@pytest.mark.parametrize(
    ("text", "keywords", "clients", "sites"),
    [
        (WIDE, {}, ZONES, ("A", "B")),
        (WIDE.removeprefix("zone"), {}, ZONES, ("A", "B")),
        (WIDE.replace(",", "   "), {}, ZONES, ("A", "B")),
        (WIDE.replace("zone", "Ort"), {}, ZONES, ("A", "B")),
        ("site,Z1,Z2,Z3\nA,1,3,5\nB,2,4,6\n", {"transpose": True}, ZONES, ("A", "B")),
        ("1,2\n3,4\n5,6\n", {}, (1, 2, 3), (1, 2)),
        ("1\t2\n3\t4\n5\t6\n", {}, (1, 2, 3), (1, 2)),
        ("A,B\n1,2\n3,4\n5,6\n", {}, (1, 2, 3), ("A", "B")),
        ("Z1,1,2\nZ2,3,4\nZ3,5,6\n", {}, ZONES, (1, 2)),
        ("zone,10,20\n1,1,2\n2,3,4\n3,5,6\n", {}, NUMBERS, ("10", "20")),
        ("from/to,10,20\n1,1,2\n2,3,4\n3,5,6\n", {}, NUMBERS, ("10", "20")),
        (",0,1\n1,1,2\n2,3,4\n3,5,6\n", {}, NUMBERS, ("0", "1")),
        ("0,7,8\n1,1,2\n2,3,4\n3,5,6\n", {"labels": "both"}, NUMBERS, ("7", "8")),
        ("plz,A,B\n01,1,2\n02,3,4\n02.0,5,6\n", {}, ("01", "02", "02.0"), ("A", "B")),
        ("plz,A,B\n1,1,2\n2,3,4\n3,5,6\n", {"client_column": "PLZ"}, NUMBERS, ("A", "B")),
        (WIDE.replace("B", "Miles"), {}, ZONES, ("A", "Miles")),
        ("zone,Depot,Store\nZ1,1,2\nZ2,3,4\nZ3,5,6\n", {}, ZONES, ("Depot", "Store")),
        ("zone,A,B\nNA,1,2\nNone,3,4\nZ3,5,6\n", {}, ("NA", "None", "Z3"), ("A", "B")),
        ("id,name,A,B\n1,x,1,2\n2,y,3,4\n3,z,5,6\n", {}, NUMBERS, ("A", "B")),
        ("zone,A,B,Total\nZ1,1,2,3\nZ2,3,4,7\nZ3,5,6,11\n", {}, ZONES, ("A", "B")),
        ("zone,A,C,B\nZ1,1,0,2\nZ2,3,0,4\nZ3,5,0,6", {"ignore_column": "c"}, ZONES, ("A", "B")),
    ],
)
def test_a_matrix_is_read_with_or_without_labels(read, text, keywords, clients, sites):
    instance = read(text, **keywords)
    assert (instance.clients, instance.sites) == (clients, sites)
    assert instance.matrix().tolist() == MATRIX


@pytest.mark.parametrize(
    "top", ["", "London,Paris,Rome\n", "store,a,b,c\n"], ids=["bare", "header", "labels"]
)
def test_a_square_matrix_of_distances_needs_no_flag(read, top):
    rows = ["0,1,2", "1,0,1", "2,1,0"]
    if top.startswith("store"):
        rows = [f"{label},{row}" for label, row in zip("abc", rows, strict=True)]
    assert read(top + "\n".join(rows)).matrix().tolist() == [[0, 1, 2], [1, 0, 1], [2, 1, 0]]


@pytest.mark.parametrize(
    ("text", "transpose"),
    [
        ("zone,A,B,Demand\nZ1,1,2,10\nZ2,3,4,20\nFixed cost,7,8,\n", False),
        ("site,Z1,Z2,Fixed cost\nA,1,3,7\nB,2,4,8\nDemand,10,20,\n", True),
    ],
)
def test_the_margins_of_a_textbook_matrix_are_demand_and_fixed_costs(read, text, transpose):
    instance = read(text, transpose=transpose)
    assert instance.matrix().tolist() == [[10, 20], [60, 80]]
    assert instance.fixed_costs.tolist() == [7, 8]


@pytest.mark.parametrize(
    ("mark", "unreachable"), [("9999", 9999), ("", "blank"), ("NA", "na"), ("inf", None)]
)
def test_a_pair_is_forbidden_by_inf_or_by_the_mark_that_the_user_names(read, mark, unreachable):
    instance = read(WIDE.replace("4", mark), unreachable=unreachable)
    assert instance.matrix()[1].tolist() == [3, inf]


def test_a_cost_of_9999_is_kept_and_pointed_out(read):
    instance = read(WIDE.replace("4", "9999"))
    assert instance.matrix()[1, 1] == 9999
    assert "see --unreachable" in instance.notes[0]


@pytest.mark.parametrize(
    ("header", "keywords"),
    [
        ("client,site,cost", {}),
        ("Origin ID,Destination ID,Travel time (min)", {}),
        ("name,facility,whatever", {}),
        ("to,from,km", {"transpose": True}),
        ("a,b,c", {"client_column": "a", "site_column": "b"}),
        ("a,site,c", {"cost_column": "c"}),
        ("", {"layout": "long"}),
    ],
)
def test_a_long_table_forbids_its_missing_pairs(read, header, keywords):
    instance = read(f"{header}\n01,A,1\n01,B,2\n1,B,4\n01,A,1.0\n", **keywords)
    assert (instance.clients, instance.sites) == (("01", "1"), ("A", "B"))
    assert instance.matrix().tolist() == [[1, 2], [inf, 4]]
    assert "1 missing pair forbidden" in instance.notes[0]


def test_in_a_long_table_the_clients_are_the_labels_that_fix_the_demand(read):
    text = "km,name,DestinationName,demand,fixed_cost\n1,A,Z1,5,7\n2,B,Z1,5,8\n3,A,Z2,6,7\n"
    instance = read(text)
    assert (instance.clients, instance.sites) == (("Z1", "Z2"), ("A", "B"))
    assert (instance.demand.tolist(), instance.fixed_costs.tolist()) == ([5, 6], [7, 8])


def test_a_long_table_stays_sparse_where_a_matrix_would_not_fit(read):
    rows = "".join(f"c{i},s{i},{i}\n" for i in range(20_000))
    costs = read("client,site,cost\n" + rows, maximize=True, unreachable=7).costs
    assert isinstance(costs, SparseCosts) and costs.pair_count == 19_999
    assert costs.lists.cost.min() == -19_999


def test_latitude_and_longitude_are_found_by_name_and_give_kilometres(read):
    instance = read("Lng,city,Lat,Pop\n0,a,0,2\n90,b,0,1\n0,c,-45,1\n")
    assert instance.matrix()[0] == pytest.approx(2 * 6371.0088 * np.pi * np.array([0, 0.5, 0.25]))
    assert instance.geographic and instance.client_points[2].tolist() == [-45, 0]


def test_a_column_that_only_groups_the_points_is_not_their_label(read):
    assert read("district,name,x,y\nN,a,0,0\nN,b,1,1\n").clients == ("a", "b")


def test_a_sites_table_gives_points_their_own_candidates(read):
    points = "id,x,y\na,0,0\nb,3,4\nc,6,8\n"
    instance = read(points, sites="name,y,x,cost\nS,4,0,9\n", rounding="floor")
    assert (instance.sites, instance.fixed_costs.tolist()) == (("S",), [9])
    assert instance.matrix().tolist() == [[4], [3], [7]]
    subset = read(points, sites="site\nc\na\n")
    assert (subset.sites, subset.matrix()[0].tolist()) == (("c", "a"), [10, 0])


@pytest.mark.parametrize(
    "demand",
    [
        "zone,demand\nZ3,30\nZ1,10\nZ2,0\n",
        "Z3,30\nZ1,10\nZ2,0\n",
        "Kunden;Gebiet\n30;z3\n10;z1\n0;z2\n",
        '"","ID","NAME","AREA","POP2000"\n1,7,Z3,.5,30\n2,8,Z1,.5,10\n3,9,Z2,.5,0\n',
        ",0\nZ3,30\nZ1,10\nZ2,0\n",
        "Report\nzone,2021\nZ3,30\nZ1,10\nZ2,0\nTotal,40\n",
    ],
)
def test_demand_is_joined_by_label_whatever_the_order(read, demand):
    assert read(WIDE, demand=demand).demand.tolist() == [10, 0, 30]


SITES = "site,Fixed cost (£),capacity,Existing?,lat,lon\nB,£8,50,Yes,1,2\nA,£7,60,,3,4\n"


def test_a_sites_table_gives_costs_capacities_coordinates_and_open_sites(read):
    instance = read(WIDE, sites=SITES, capacitated=True)
    assert (instance.fixed_costs.tolist(), instance.capacities.tolist()) == ([7, 8], [60, 50])
    assert instance.site_points.tolist() == [[3, 4], [1, 2]] and instance.geographic
    assert instance.keep_open == ("B",) and "'Existing?' stay open" in instance.notes[0]


def test_an_existing_site_is_freed_by_ignoring_the_column_or_closing_it(read):
    assert read(WIDE, sites=SITES, ignore_column="existing?").keep_open == ()
    assert read(WIDE, sites=SITES, closed="B").keep_open == ()


def test_a_column_flag_applies_to_the_table_that_has_the_column(read):
    demand = "zone,men,women\nZ1,1,4\nZ2,2,5\nZ3,3,6\n"
    assert read(WIDE, demand=demand, demand_column="Women").demand.tolist() == [4, 5, 6]


LONG = "client,site,cost\nZ1,A,1\nZ1,B,2\nZ2,A,3\n"
REFUSALS = [
    (WIDE.replace("4", "four"), {}, "row 3, column 'B': found 'four'"),
    (WIDE.replace("4", ""), {}, "row 3, column 'B': the cell is empty.*--unreachable blank"),
    (WIDE.replace("4", "NaN"), {}, "row 3, column 'B': found 'NaN'"),
    (WIDE.replace("4", "-inf"), {}, "row 3, column 'B'"),
    (WIDE.replace("Z1,1,2", "Z1,n/a,n/a"), {}, "row 2, column 'A'"),
    (WIDE.replace("Z3,5,6", "Z3"), {}, "row 4, column 'A': the cell is empty"),
    (WIDE.replace("Z3", "Z1"), {}, "row 4, column 'zone': found 'Z1', but row 2 already"),
    (WIDE.replace("B", "A"), {}, "columns 2 and 3 .* same site label 'A'"),
    (WIDE.replace("B", ""), {}, "column 3 needs a site's label"),
    (WIDE.replace("4", "4,5"), {}, "row 3 has more cells than the header"),
    (WIDE.replace("Z2", '"Z2'), {}, "row 3 has a quote that is never closed"),
    (WIDE + "Average,3,4\n", {}, "row 5.*a summary is not data"),
    ("zone,A,B\nZ1,1 h,2 min\nZ2,3 h,4 min\n", {}, "found '2 min', but other.* in h"),
    ("zone,A,B\nZ1,1,\nZ2,3,\n", {}, "row 2, column 'B': the cell is empty"),
    ("zone,A,B\nZ1,1,closed\nZ2,3,closed\nZ3,5,6\n", {}, "row 2, column 'B'"),
    ("Z1,1,,,\nZ2,1,2,3,4\nZ3,5,6,7,8\n", {}, "row 1 has fewer cells"),
    ("zone,A,B\n", {}, "no rows of data"),
    (WIDE.replace("zone", "facility"), {}, "pass --transpose"),
    ("name,Z1,Z2,fixed cost\nA,1,2,9\nB,3,4,9\n", {}, "see --transpose"),
    ("Oslo,5,3\nRome,4,2\n", {}, "--labels"),
    ("0,1,2\n5,3,1\n4,2,8\n", {}, "--labels"),
    ("kreis,A,B\n1,1,2\n2,3,4\n", {}, "--client-column"),
    (",kreis,A,B\n0,71,1,2\n1,72,3,4\n", {}, "--client-column"),
    ("1,1,5\n1,2,6\n2,1,7\n2,2,8\n", {}, "--layout"),
    ("i,j,c\n1,1,5\n1,2,6\n2,1,7\n2,2,8\n", {}, "--layout"),
    ("zone,S1,S2,S3,area\nZ1,1,2,3,900\n", {}, "'area' is not named like the other sites"),
    ("1.5,2\n3,4\n5,6\n7,8\n9,1\n", {}, "--layout"),
    ("zone,X,Y,Z\nZ1,1,2,3\nZ2,4,5,6\n", {}, "--layout"),
    ("zone,lat,lon,site_1,site_2\nZ1,1,2,3,4\n", {}, "--layout"),
    (LONG + "Z1,A,9\n", {}, "row 5, column 'cost': found '9', but row 2 gives 1 for the same pair"),
    (LONG + "Z2,b,9\n", {}, "row 5, column 'site': found 'b', but row 3 has 'B'"),
    (LONG + "Z2,B.,9\n", {}, "spell one label in one way"),
    (LONG + "Z2,\uff22,9\n", {}, "spell one label in one way"),
    (LONG.replace("client,site", "a,b"), {}, "--client-column and --site-column"),
    (LONG, {"cost_column": "cots"}, "unknown --cost-column 'cots'. Did you mean 'cost'"),
    ("client,site,km,minutes\nZ1,A,1,2\nZ1,B,3,4\n", {}, "'km' or 'minutes'.*--cost-column"),
    ("client,site,km,demand\nZ1,A,1,2\nZ1,B,3,4\n", {}, "row 3.*for the same client"),
    ("name,lat,lon\na,0,0\nb,91,0\n", {}, "row 3, column 'lat': found '91'.*-90 to 90"),
    ("name,lat,lgt\na,0,0\nb,9,0\n", {}, "latitude and longitude"),
    ("name,x,y\na,0,0\n", {"maximize": True}, "--maximize does not apply"),
    ("name,x,y\na,0,0\n", {"sites": "name,lat,lon\nS,0,0\n"}, "use one kind"),
    (WIDE, {"demand": "zone,n\nZ1,1\nZ2,-2\nZ3,3\n"}, r"demand\.csv: row 3, column 'n'.*0 or more"),
    (WIDE, {"demand": "zone,n\nZ1,1\nZ2,2\nZ9,3\n"}, "Not in this table: Z3. Only in this.*Z9"),
    (WIDE, {"demand": "zone,n\nZ1,1\nZ2,2\nZ3,3\nZ1,4\n"}, "row 5.*row 2 already"),
    (WIDE, {"demand": "zone,n\nZ1,1\nZ2,1,200\nZ3,3\n"}, "row 3 has more cells"),
    (WIDE, {"demand": "demand\n1\n2\n"}, "2 rows cannot be taken in order for 3 clients"),
    (WIDE, {"demand": "zone,n\nA,1\nB,2\n"}, "see --transpose"),
    (WIDE, {"demand": "zone,a,b\nZ1,1,1\nZ2,2,2\nZ3,3,3\n"}, "--demand-column"),
    (WIDE, {"demand": "zone,lat,lon,n\nZ1,0,0,a few\nZ2,0,0,?\nZ3,0,0,3\n"}, "'a few'"),
    ("1,2\n3,4\n", {"demand": ",zone,demand\n1,Z1,5\n2,Z2,6\n3,Z3,7\n"}, "do not match"),
    ("id,A\n01,1\n02,2\n", {"demand": "id,n\n1,1\n2,2\n"}, "dropped their zeros"),
    (WIDE, {"sites": "site,open\nA,maybe\nB,no\n"}, "row 2, column 'open'.*yes or no"),
    (WIDE, {"sites": "site,price\nA,1\nB,2\n"}, "none of 'site', 'price' is understood"),
]


@pytest.mark.parametrize(("text", "keywords", "message"), REFUSALS)
def test_what_is_wrong_or_ambiguous_names_the_cell_or_the_flag(read, text, keywords, message):
    with pytest.raises(bp.InputError, match=message):
        read(text, **keywords)


def test_damage_to_a_table_is_an_input_error_or_a_result_but_never_a_crash(read):
    rng, refused = np.random.default_rng(0), 0
    pieces = ["", ",", "\n", '"', ";", " ", "0", "x", "-", ".", "Total", "demand", "\n\n", "\t"]
    for _ in range(400):
        text = str(rng.choice([WIDE, LONG, SITES, "1,2\n3,4\n", "2 1 1\n1 2 9\n"]))
        for at in rng.integers(0, len(text), rng.integers(1, 5)):
            text = text[:at] + str(rng.choice(pieces)) + text[at + rng.choice([0, 1, 3, 30]) :]
        try:
            side = str(rng.choice(["", "", "demand", "sites"]))
            instance = read(WIDE, **{side: text}) if side else read(text)
            assert not np.isnan(instance.matrix()).any()
        except bp.InputError:
            refused += 1
    assert 100 < refused < 400


def test_words_above_numbers_make_a_header_even_beside_years(read):
    demand = "Bairro,Inverno,Outono,Verão,2019\nZ1,1,2,3,4\nZ2,5,6,7,8\nZ3,9,8,7,6\n"
    assert read(WIDE, demand=demand, demand_column="Outono").demand.tolist() == [2, 6, 8]
