"""Planners' untouched files give the optima that complete enumeration established."""

from itertools import combinations

import numpy as np
import pytest

import benders_pyomo as bp
from tests.support import DATA, ROOT, needs_data

SF = DATA / "real" / "spopt-sf"
HAMPSHIRE = DATA / "real" / "hampshire-clinics"
BRIGHTON = DATA / "real" / "lokigi-brighton"
DEVON = DATA / "real" / "lokigi-devon"

STORES = SF / "SF_network_distance_candidateStore_16_censusTract_205_new.csv"
STORE_TABLES = {
    "demand": SF / "SF_demand_205_centroid_uniform_weight.csv",
    "sites": SF / "SF_store_site_16_longlat.csv",
}
CLINICS = HAMPSHIRE / "clinic_car_travel_time.csv"
PATIENTS = {"demand": HAMPSHIRE / "sh_demand.csv"}
DRIVING = BRIGHTON / "brighton_travel_matrix_driving.csv"
BRIGHTON_TABLES = {
    "demand": BRIGHTON / "brighton_demand.csv",
    "sites": BRIGHTON / "brighton_sites.geojson",
}


def clinics(*numbers):
    return {f"clinic_{number}" for number in numbers}


FOUR_STORES = {"Store_2", "Store_11", "Store_12", "Store_15"}
CASES = [
    (STORES, {"p": 4}, 2848268129.7145, FOUR_STORES),
    (STORES, {"p": 4, **STORE_TABLES}, 2848268129.7145, FOUR_STORES),
    (CLINICS, {"p": 4, **PATIENTS}, 1812155.44, clinics(1, 9, 11, 12)),
    (CLINICS, {"p": 4, "open": "clinic_20", **PATIENTS}, 1970966.30, clinics(1, 8, 12, 20)),
    (CLINICS, {"p": 4, "max_cost": 35, **PATIENTS}, 1877087.58, clinics(5, 9, 10, 12)),
    (CLINICS, {"p": 4, "max_cost": 30, **PATIENTS}, None, None),
    (CLINICS, {"p": 28, "max_cost": 20, **PATIENTS}, None, None),
    (DRIVING, {"p": 3, **BRIGHTON_TABLES}, 106219187.05, {"Site 3", "Site 4", "Site 5"}),
    (DEVON / "devon_miu_travel_matrix.csv", {"p": 4}, 14301, None),
]
each_case = pytest.mark.parametrize(("path", "keywords", "optimum", "open_sites"), CASES)


@needs_data
@each_case
def test_enumeration_of_what_was_read_gives_the_optimum(path, keywords, optimum, open_sites):
    instance = bp.read(path, **keywords)
    matrix, kept = (
        instance.matrix().T.copy(),
        set(np.flatnonzero(instance.plan(instance.keep_open))),
    )
    plans = [list(c) for c in combinations(range(instance.n_sites), instance.p) if kept <= set(c)]
    cost, plan = min((matrix[plan].min(axis=0).sum(), plan) for plan in plans)
    assert cost == pytest.approx(optimum or np.inf, abs=0.01)
    assert open_sites in (None, {instance.sites[site] for site in plan})


@needs_data
@each_case
def test_solving_gives_the_optimum(path, keywords, optimum, open_sites):
    result = bp.solve(bp.read(path, **keywords))
    assert result.status == ("optimal" if optimum else "infeasible")
    assert result.objective == pytest.approx(optimum, abs=0.01)
    assert open_sites in (None, set(result.open_sites))


@needs_data
def test_ids_stay_text_and_coordinates_follow_their_labels():
    instance = bp.read(STORES, p=4, **STORE_TABLES)
    tract, store = instance.clients.index("060816029.00"), instance.sites.index("Store_2")
    assert instance.client_points[tract] == pytest.approx([37.650807231, -122.488653101])
    assert instance.site_points[store] == pytest.approx([37.753763636, -122.488872727])


@needs_data
def test_devons_sites_are_the_same_from_csv_and_geojson():
    matrix = DEVON / "devon_miu_travel_matrix.csv"
    a, b = (bp.read(matrix, p=4, sites=DEVON / f) for f in ("devon_miu.csv", "devon_mius.geojson"))
    assert (a.site_points == b.site_points).all()


@needs_data
def test_brightons_existing_sites_stay_open():
    instance = bp.read(DRIVING, p=3, sites=BRIGHTON / "brighton_sites_existing.geojson")
    assert instance.keep_open == ("Site 1", "Site 2")


def test_the_cities_need_no_flag_but_p():
    instance = bp.read(ROOT / "instances" / "cities.csv", p=8)
    berlin, madrid = instance.clients.index("Berlin"), instance.sites.index("Madrid")
    assert instance.matrix()[berlin, madrid] / instance.demand[berlin] == pytest.approx(1870, abs=5)
    assert instance.demand[berlin] > 3e6
