"""Tables are judged by their values, and each doubt offers flags that settle it."""

import re
import shlex
from io import StringIO

import numpy as np
import pandas as pd
import pytest

import benders_pyomo as bp
from tests.io.reading.samples import (
    COSTS,
    DEMAND,
    FIXED,
    LAT,
    LON,
    MATRIX,
    ROWS,
    beside,
    csv,
    made_up,
    pairs,
    points,
    town_pairs,
)


def test_a_demand_table_shows_which_end_of_a_pair_is_the_client(read):
    text = pairs("alue,paikka,matka").replace("alue,paikka", "to,from")
    instance = read(text, demand=csv(zone=ROWS, n=DEMAND))
    assert (instance.clients, instance.warnings) == (tuple(ROWS), ())


def test_text_made_of_both_ends_is_not_one_of_them(read):
    frame = pd.read_csv(StringIO(pairs("cliente,paikka,km")))
    frame["rota_facilidade"] = (frame["cliente"] + frame["paikka"]).replace(
        "AlderQuay", "BrookQuay"
    )
    assert read(frame.to_csv(index=False)).matrix().tolist() == COSTS


def test_coordinates_beside_a_series_of_sites_are_for_the_map(read):
    instance = read(beside(cust_lat=LAT, cust_lon=LON).replace("Quay,Ridge", "site_1,site_2"))
    assert (instance.matrix().tolist(), instance.client_points[:, 0].tolist()) == (COSTS, LAT)


def test_a_demand_that_pairs_with_the_sites_is_a_clients_number(read):
    assert read(pairs("demand,facility,dist", True)).matrix().tolist() == COSTS


def test_a_few_numbered_columns_beside_coordinates_are_not_sites(read):
    rng = np.random.default_rng(0)
    marks = {"1": rng.integers(0, 2, 30), "2": rng.integers(0, 2, 30), "3": rng.integers(0, 2, 30)}
    instance = read(csv(zone=range(1, 31), x=rng.random(30), y=rng.random(30), **marks))
    assert instance.n_sites == 30


def test_towns_whose_names_and_regions_repeat_are_not_pairs(read):
    rows = [f"T{at % 19};R{at % 2};{48 + at / 16:.4f};{17 + at**2 / 128:.4f}\n" for at in range(20)]
    with pytest.raises(bp.InputError, match="--x-column 4 --y-column 3"):
        read("".join(rows))


def test_costs_that_grow_with_distance_make_a_matrix_of_a_table_with_coordinates(read):
    rng = np.random.default_rng(0)
    places = rng.uniform(50, 52, (20, 2))
    costs = np.linalg.norm(places[:, None] - places[:5], axis=2).round(3)
    frame = pd.DataFrame(costs, made_up(rng, 20), ROWS).assign(lat=places[:, 0], lon=places[:, 1])
    instance = read(frame.to_csv())
    assert (instance.matrix().tolist(), instance.warnings) == (costs.tolist(), ())


def test_a_place_at_zero_is_a_doubt(read):
    assert "row 7 is at 0, 0" in read(points() + "Fenwick,0,0\n").warnings[0]


def test_a_column_of_addresses_is_not_a_site(read):
    addresses = [f"{number} Dalton Avenue South" for number in range(100, 105)]
    assert read(beside(where=addresses)).matrix().tolist() == COSTS


RNG = np.random.default_rng(0)
EAST, NORTH = RNG.integers(380_000, 420_000, 5), RNG.integers(6_650_000, 6_700_000, 5)


DOUBTFUL = {
    "an unlisted word for demand": (points(väkiluku=DEMAND), {}, "may hold the demand"),
    "two columns of people": (
        points(pop_men=DEMAND, pop_women=DEMAND[::-1]),
        {},
        "may hold the demand",
    ),
    "demand in a matrix": (beside(kysyntä=DEMAND), {}, "'kysyntä' is unlike"),
    "demand in pairs": (pairs("client,site,km", kysyntä=DEMAND), {}, "may hold the demand"),
    "a row of fixed costs": (MATRIX.to_csv() + "vuokra,9000,2500,3000,1500\n", {}, "row 'vuokra'"),
    "unnamed degrees": (points("pituus", "leveys"), {}, "latitude in 'leveys'"),
    "unnamed metres": (
        csv(nimi=ROWS, itä=EAST, pohjoinen=NORTH),
        {},
        "planar coordinates in 'itä'",
    ),
    "x and y in degrees": (points("wspolrzedna_y", "wspolrzedna_x"), {}, "look like degrees"),
    "both in one cell": (
        csv(name=ROWS, where=[str(p) for p in zip(LAT, LON, strict=True)]),
        {},
        "which comes first",
    ),
    "two pairs": (points("home_lon", "home_lat", work_lon=LON, work_lat=LAT), {}, "several pairs"),
    "pairs of numbers": (pairs("alue,paikka,matka", True), {}, "who is served"),
    "pairs from depots": (
        "from,to,km\n" + "".join(f"P{i},{r},{i + len(r)}\n" for i in (1, 2) for r in ROWS),
        {},
        "who is served",
    ),
    "sites as rows": (
        MATRIX.T.set_axis([f"Plant {i}" for i in range(4)]).to_csv(),
        {},
        "rows may be the sites",
    ),
    "more columns than rows": (MATRIX.T.to_csv(), {}, "rows may be the sites"),
    "clients and sites in one list": (
        points(type=["depot", *["customer"] * 4]),
        {},
        "tells clients from sites",
    ),
    "an unused cost": (points(terminal_cost=DEMAND, demand=1), {}, "may hold the fixed costs"),
    "points without a header": (
        "Alder,410,75\nBrook,380,96\nCedar,120,31\n",
        {},
        "--layout points",
    ),
    "a single column": (csv(town=ROWS, vuokra=DEMAND), {}, "only 'vuokra'"),
    "sorted amounts": (
        csv(name=made_up(RNG, 9), x=range(9), y=0, asukkaat=3 ** np.arange(9)),
        {},
        "may hold the demand",
    ),
    "what people pay": (
        points(demand=DEMAND, **{"Rent 2020": DEMAND}),
        {},
        "may hold the fixed costs",
    ),
    "marks of sites": (
        points(demand=DEMAND, status=["existing", *["candidate"] * 4]),
        {},
        "which sites are open",
    ),
    "a gain": (pairs("client,site,Gewinn"), {}, "sounds like a gain"),
    "world cities": (
        csv(name=ROWS[:3], X=[-74.01, 139.65, 2.35], Y=[40.71, 35.68, -8.86]),
        {},
        "look like degrees",
    ),
    "another measure": (beside(elevation=[20, 9, 14, 30, 11]), {}, "'elevation' is unlike"),
    "unnamed marks": (
        MATRIX.to_csv(),
        {"sites": csv(site=MATRIX.columns, rent=FIXED, olemassa=[1, 0, 0, 1])},
        "which sites are open",
    ),
    "a huge number": (MATRIX.replace({29: 10**6, 31: 10**6}).to_csv(), {}, "1000000, in 2 cells"),
    "zeros for no route": (MATRIX.mask(MATRIX > 13, 0).to_csv(), {}, "0, in 12 cells"),
    "roads listed once": (
        town_pairs(np.eye(4, k=1)),
        {"self_cost": 0, "layout": "long"},
        "both ways",
    ),
    "a rank for demand": (
        MATRIX.to_csv(),
        {"demand": csv(zone=ROWS, sija=[2, 5, 1, 3, 4], lat=LAT, lon=LON)},
        "a rank",
    ),
    "some sites": (
        MATRIX.to_csv(),
        {"sites": csv(site=["Quay", "Vale"], rent=[1, 2])},
        "Ridge, Tower",
    ),
    "an unlisted word for rent": (
        MATRIX.to_csv(),
        {"sites": csv(site=MATRIX.columns, lat=LAT[:4], lon=LON[:4], vuokra=FIXED)},
        "fixed costs",
    ),
}


@pytest.mark.parametrize("kind", DOUBTFUL)
def test_a_doubt_is_raised_and_each_reading_on_offer_settles_it(benders, write, kind):
    text, keywords, words = DOUBTFUL[kind]
    line = ["benders", "inspect", write(text)]
    for name, value in keywords.items():
        line += [
            f"--{name.replace('_', '-')}",
            write(value, f"{name}.csv") if "\n" in str(value) else value,
        ]
    line = shlex.join(map(str, line))
    code, out, errors = benders(line)
    (doubt,) = [errors] if code else re.findall(r"(?m)^warning: .*", out)
    assert words in doubt
    offers = re.findall(r"(?m)^  (benders .*)", doubt)
    offers += [
        f"{line} {flags}" for flags in re.findall(r"\((?:confirm with|pass): (.*?)\)\.", doubt)
    ]
    assert offers
    for offer in offers:
        code, out, errors = benders(offer)
        assert code == 0 and doubt not in out, (offer, errors)


@pytest.mark.parametrize("seed", range(40))
def test_a_clean_matrix_reads_in_silence_whatever_its_names(read, seed):
    rng = np.random.default_rng(seed)
    clients, sites = rng.uniform(0, 100, (30, 2)), rng.uniform(0, 100, (rng.integers(4, 12), 2))
    sites[-1] += 500 * (seed % 4 == 1)
    clients[-1] += 500 * (seed % 4 == 2)
    costs = np.linalg.norm(clients[:, None] - sites, axis=2).round(2) * 10.0 ** (seed % 3)
    costs = rng.integers(1, 100, costs.shape) if seed % 4 == 3 else costs
    instance = read(pd.DataFrame(costs, made_up(rng, 30), made_up(rng, len(sites))).to_csv(), p=2)
    assert (instance.matrix().tolist(), instance.warnings) == (costs.tolist(), ())


@pytest.mark.parametrize("seed", range(40))
def test_towns_under_unknown_names_are_never_a_matrix_in_silence(read, seed):
    rng = np.random.default_rng(seed)
    centre = [rng.uniform(-50, 65), rng.uniform(-120, 150)] if seed % 2 else [5e5, 4e6]
    columns = [*(centre + rng.normal(0, 0.5 if seed % 2 else 2e4, (20, 2))).round(4).T]
    columns += [rng.lognormal(7, 1, 20).round() for _ in range(seed % 3)]
    frame = pd.DataFrame(np.transpose(columns), made_up(rng, 20), made_up(rng, len(columns)))
    try:
        doubts = read(frame.to_csv(), p=2).warnings
    except bp.InputError as error:
        doubts = [str(error)]
    assert "--x-column" in doubts[0]


def test_costs_that_grow_with_the_demand_may_include_it(read):
    rng = np.random.default_rng(0)
    demand = rng.integers(5, 90, 20)
    costs = np.c_[demand] * rng.integers(3, 9, (20, 6))
    text = f"demand = {demand.tolist()}\ncost = {costs.tolist()}"
    assert "--whole-costs" in read(text).warnings[0]
    whole = read(text, whole_costs=True, capacity=2000)
    assert (whole.loads == demand).all() and (whole.demand == 1).all() and not whole.warnings


def test_a_second_column_of_costs_is_pointed_out(read):
    text = "client,site,km,cost_per_unit\nA,P,1,7\nA,Q,2,5\nB,P,3,6\nB,Q,4,9\n"
    assert "--cost-column cost_per_unit" in read(text).warnings[0]


def test_a_bare_matrix_without_its_first_cost_is_pointed_out(read):
    rows = "{},8,20,11\n{},52,32,34\n{},28,54,17\n{},9,12,40\n"
    assert "look like costs" in read(",40,58,55\n" + rows.format(52, 35, 45, 7)).warnings[0]
    assert not read(",1,2,3\n" + rows.format(4, 5, 6, 7)).warnings


def test_of_two_proportional_demands_the_order_decides_nothing(read):
    columns = {"weight": DEMAND, "demand_kg": [1000 * n for n in DEMAND]}
    for own in (columns, dict(reversed(columns.items()))):
        instance = read(points(**own))
        assert (instance.demand.tolist(), instance.warnings) == (DEMAND, ())


def test_a_column_that_is_the_demand_and_another_together_is_offered(read):
    text = points(orders=DEMAND, returns=[1, 2, 3, 4, 9], both=np.add(DEMAND, [1, 2, 3, 4, 9]))
    assert "--demand-column both" in read(text).warnings[0]


def test_kilometres_beside_metres_are_pointed_out(read):
    sites = csv(x=[0, 9000, 500], y=[7000, 0, 30])
    assert "other units" in read(csv(x=[1, 8, 4], y=[2, 6, 9]), sites=sites).warnings[0]
