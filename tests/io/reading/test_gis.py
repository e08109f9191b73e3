"""GIS files and their reference systems."""

import json
import sqlite3
import struct
import sys
import zipfile
from contextlib import closing

import geopandas
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely

import benders_pyomo as bp
from benders_pyomo.io.tables import systems
from benders_pyomo.io.tables.formats import layers

LAT, LON = [51.1, 51.32, 51.55], [-2.1, -2.45, -1.9]
TOWNS = geopandas.GeoDataFrame(
    {"name": ["Alder", "Brook", "Cédar"], "population": [900, 120, 150]},
    geometry=geopandas.points_from_xy(LON, LAT),
    crs=4326,
)
GRID = TOWNS.to_crs(27700)
KM = bp.Instance.from_points(
    np.c_[LAT, LON], metric="great-circle", p=1, demand=[900, 120, 150]
).matrix()


def saved(frame, path):
    if path.suffix == ".parquet":
        frame.to_parquet(path, write_covering_bbox=True)
    elif path.suffix == ".csv":
        frame.to_csv(path, index=False)
    elif path.suffix == ".zip":
        frame.to_file(path.with_suffix(".shp"))
        with zipfile.ZipFile(path, "w") as archive:
            for suffix in (".shp", ".shx", ".dbf", ".prj", ".cpg"):
                archive.write(path.with_suffix(suffix), f"towns/towns{suffix}")
    else:
        frame.to_file(path)
    return path


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".zip", ".parquet", ".geojson", ".csv"])
@pytest.mark.parametrize("polygons", [False, True])
def test_each_format_gives_its_points_or_a_point_in_each_polygon(tmp_path, suffix, polygons):
    frame = (
        TOWNS.set_geometry(shapely.buffer(TOWNS.geometry.to_numpy(), 0.01), crs=4326)
        if polygons
        else TOWNS
    )
    for source in (saved(frame, tmp_path / f"towns{suffix}"), frame):
        instance = bp.read(source, p=1)
        assert (instance.clients, instance.warnings) == (("Alder", "Brook", "Cédar"), ())
        assert instance.matrix() == pytest.approx(KM, abs=1e-3)


def test_geoparquet_may_hold_plain_points(tmp_path):
    TOWNS.to_parquet(tmp_path / "towns.parquet", geometry_encoding="geoarrow")
    assert bp.read(tmp_path / "towns.parquet", p=1).matrix() == pytest.approx(KM)


def test_the_point_of_a_ring_is_on_the_ring():
    ring = shapely.box(0, 0, 10, 10).difference(shapely.box(1, 1, 9, 9))
    instance = bp.read(geopandas.GeoDataFrame({"name": ["a"]}, geometry=[ring], crs=27700), p=1)
    assert ring.contains(shapely.Point(instance.client_points[0]))


@pytest.mark.parametrize("code", [4617, 4283, 7844, 4674, 6668, 4979, 4807])
def test_the_system_says_whether_it_is_geographic(tmp_path, code):
    frame = TOWNS.set_crs(code, allow_override=True)
    if code == 4807:  # which counts in grads, from Paris
        frame = TOWNS.to_crs(code)
    instance = bp.read(saved(frame, tmp_path / "towns.geojson"), p=1)
    assert instance.geographic and instance.matrix() == pytest.approx(KM, rel=1e-3)


@pytest.mark.parametrize(("clients", "sites", "unit"), [(TOWNS, GRID, 1), (GRID, TOWNS, 1000)])
def test_layers_in_different_systems_are_brought_to_the_clients(tmp_path, clients, sites, unit):
    paths = (
        saved(clients, tmp_path / "a.gpkg"),
        saved(sites[["name", "geometry"]], tmp_path / "b.shp"),
    )
    instance = bp.read(paths[0], sites=paths[1], p=1)
    assert instance.matrix() / unit == pytest.approx(KM, rel=0.005, abs=0.01)


def test_a_projection_that_distorts_distances_is_a_doubt():
    assert "--coordinates degrees" in bp.read(TOWNS.to_crs(3857), p=1).warnings[0]
    assert bp.read(TOWNS.to_crs(3857), p=1, coordinates="degrees").matrix() == pytest.approx(KM)
    assert not bp.read(GRID, p=1).warnings


def test_layers_named_for_clients_and_sites_are_both_used(tmp_path):
    TOWNS.to_file(tmp_path / "plan.gpkg", layer="customers")
    GRID[:2].to_file(tmp_path / "plan.gpkg", layer="depots")
    assert bp.read(tmp_path / "plan.gpkg", p=1).sites == ("Alder", "Brook")
    assert bp.read(tmp_path / "plan.gpkg", p=1, ignore_sheet="depots").n_sites == 3


def test_a_shapefile_without_its_parts_and_a_damaged_package_say_so(tmp_path, write):
    path = saved(TOWNS, tmp_path / "towns.shp")
    path.with_suffix(".dbf").unlink()
    with pytest.raises(bp.InputError, match=r"towns\.dbf is missing"):
        bp.read(path, p=1)
    with pytest.raises(bp.InputError, match="not a readable GIS file"):
        bp.read(write(saved(TOWNS, tmp_path / "a.gpkg").read_bytes()[:5000]), p=1)


def test_an_experiment_sees_a_change_in_a_shapefiles_attributes(tmp_path):
    from benders_pyomo.study.experiment.parcels import fingerprint, pack_file

    keys = set()
    for frame in (TOWNS, TOWNS.assign(population=1)):
        keys.add(fingerprint(pack_file(saved(frame, tmp_path / "towns.shp"), tmp_path)))
    assert len(keys) == 2


def test_without_the_extra_points_still_read_and_the_rest_says_what_to_install(
    tmp_path, monkeypatch
):
    areas = GRID.set_geometry(GRID.buffer(100))
    needing = [
        saved(areas, tmp_path / f"a{suffix}")
        for suffix in (".gpkg", ".geojson", ".csv", ".parquet")
    ]
    grid, other = (
        saved(GRID, tmp_path / "b.geojson"),
        saved(TOWNS.to_crs(4258), tmp_path / "c.geojson"),
    )
    for module in ("pyogrio", "pyproj", "shapely"):
        monkeypatch.setitem(sys.modules, module, None)
    systems._crs.cache_clear()
    for path in needing:
        with pytest.raises(bp.InputError, match=r"pip install .*geo"):
            bp.read(path, p=1)
    assert not bp.read(grid, p=1).geographic
    assert bp.read(other, p=1).geographic and "[geo]" in bp.read(other, p=1).warnings[0]
    costs = pd.DataFrame({"A": [1, 2, 3]}, TOWNS["name"])
    assert bp.read(costs, demand=needing[1], p=1).demand.tolist() == [900, 120, 150]


@pytest.mark.parametrize("code", [4805, 4807, 4230, 4277, "+proj=longlat +ellps=WGS84 +pm=10"])
@pytest.mark.parametrize("turned", [False, True])
def test_another_datum_meridian_or_unit_meets_wgs_84(code, turned):
    plain = pd.DataFrame({"name": TOWNS["name"], "lat": LAT, "lon": LON})
    clients, sites = (plain, TOWNS.to_crs(code))[:: -1 if turned else 1]
    assert bp.read(clients, sites=sites, p=1).matrix().diagonal() == pytest.approx(0, abs=1e-3)


def test_a_rotated_pole_is_turned_back_and_a_lone_datum_is_kept():
    rotated = TOWNS.to_crs("+proj=ob_tran +o_proj=longlat +o_lat_p=40 +lon_0=10 +datum=WGS84")
    assert bp.read(rotated, p=1).client_points == pytest.approx(np.c_[LAT, LON])
    assert (bp.read(TOWNS.set_crs(4277, allow_override=True), p=1).matrix() == KM).all()


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".parquet", ".geojson"])
@pytest.mark.parametrize("code", [4258, 3035])
def test_a_system_whose_first_axis_points_north_is_not_turned(tmp_path, suffix, code):
    sites = saved(TOWNS.to_crs(code), tmp_path / f"a{suffix}")
    assert bp.read(TOWNS, sites=sites, p=1).matrix() == pytest.approx(KM, abs=1)


def test_geocentric_coordinates_are_not_taken_for_a_plane():
    with pytest.raises(bp.InputError, match="geocentric"):
        bp.read(TOWNS.to_crs(4978), p=1, layout="points")


def test_shapes_may_each_name_their_system_but_not_different_ones(read):
    document = json.loads(GRID.to_json())
    crs = document.pop("crs")
    for feature in document["features"]:
        feature["geometry"]["crs"] = crs
    assert read(json.dumps(document), coordinates="degrees").matrix() == pytest.approx(KM)
    feature["geometry"]["crs"] = "EPSG:3857"
    for text in (json.dumps(document), "id,at\na,SRID=4326;POINT(1 2)\nb,SRID=3857;POINT(1 2)"):
        with pytest.raises(bp.InputError, match="several reference systems"):
            read(text)


def test_the_active_geometry_is_used(tmp_path):
    frame = TOWNS.set_geometry(GRID.geometry.values[::-1]).assign(gate=TOWNS.geometry)
    frame = frame.set_geometry("gate")
    for source in (frame, saved(frame, tmp_path / "a.parquet")):
        assert bp.read(source, p=1).matrix() == pytest.approx(KM)
    inactive = pd.DataFrame(frame).rename(columns={"geometry": "office"})
    assert "set_geometry" in bp.read(inactive, p=1).warnings[0]


@pytest.mark.parametrize("kind", ["polygon", "multipolygon", "multipoint"])
def test_geoparquet_may_hold_geoarrow_shapes(tmp_path, kind):
    points = TOWNS.geometry.to_numpy()
    shapes = points if kind == "multipoint" else shapely.buffer(points, 0.01)
    shapes = shapes if kind == "polygon" else getattr(shapely, f"{kind}s")(shapes[:, None])
    TOWNS.set_geometry(shapes, crs=4326).to_parquet(tmp_path / "a", geometry_encoding="geoarrow")
    assert bp.read(tmp_path / "a", p=1).matrix() == pytest.approx(KM, abs=1e-3)


def test_a_deeply_nested_collection_is_no_place(tmp_path):
    shapes = [struct.pack("<BII", 1, 7, 1) * 200_000 + shapely.Point(1, 2).wkb]
    described = {"geo": json.dumps({"primary_column": "g", "columns": {"g": {}}})}
    pq.write_table(pa.table({"A": [1], "g": shapes}, metadata=described), tmp_path / "a")
    assert "neither points nor polygons" in bp.read(tmp_path / "a", p=1).notes[0]


def test_an_index_that_repeats_one_shape_is_refused(tmp_path):
    index = saved(TOWNS, tmp_path / "a.shp").with_suffix(".shx")
    index.write_bytes(index.read_bytes() + struct.pack(">II", 50, 10**6) * 100)
    with pytest.raises(bp.InputError, match="unpacks to over"):
        bp.read(tmp_path / "a.shp", p=1)


def shapefile(folder, encoding, page, language=0):
    path = folder / "a.shp"
    TOWNS.assign(name=["Łódź", "b", "c"]).to_file(path, encoding=encoding)
    path.with_suffix(".cpg").write_text(page)
    dbf = path.with_suffix(".dbf")
    dbf.write_bytes(dbf.read_bytes()[:29] + bytes([language]) + dbf.read_bytes()[30:])
    return path


@pytest.mark.parametrize(
    ("encoding", "page", "language", "chosen"),
    [
        ("utf-8", "65001", 0, None),
        ("utf-8", "", 87, "cp1251"),
        ("cp1250", "ANSI 1250", 0, "cp1251"),
        ("cp852", "OEM 852", 0, None),
        ("iso-8859-2", "28592", 0, None),
        ("cp1250", "", 200, "cp1251"),
        ("cp1250", "", 87, "cp1250"),
        ("cp1250", "System", 0, "cp1250"),
        ("cp1250", "UTF-8", 0, "cp1250"),
    ],
)
def test_a_shapefiles_own_encoding_comes_first(tmp_path, encoding, page, language, chosen):
    instance = bp.read(shapefile(tmp_path, encoding, page, language), p=1, encoding=chosen)
    assert (instance.clients[0], instance.warnings) == ("Łódź", ())


def test_a_shapefile_in_an_unknown_encoding_says_so(tmp_path):
    assert "--encoding cp1250" in bp.read(shapefile(tmp_path, "cp1250", ""), p=1).warnings[0]
    with pytest.raises(bp.InputError, match="--encoding"):
        bp.read(shapefile(tmp_path, "cp1250", "UTF-8"), p=1)


def test_a_deleted_record_of_a_shapefile_is_left_out(tmp_path):
    dbf = saved(TOWNS, tmp_path / "a.shp").with_suffix(".dbf")
    dbf.write_bytes(dbf.read_bytes().replace(b" Brook", b"*Brook"))
    assert bp.read(tmp_path / "a.shp", p=1).clients == ("Alder", "Cédar")


def test_zipped_shapefiles_of_one_name_are_told_apart(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_BZIP2) as archive:
        for count in (2, 3):
            for part in saved(TOWNS[:count], tmp_path / "t.shp").parent.glob("t.*"):
                archive.write(part, f"{count}/{part.name}")
    assert bp.read(tmp_path / "a.zip", p=1, sheet="2/t").n_clients == 2


def package(folder, script="", frame=TOWNS, **options):
    frame.to_file(folder / "a.gpkg", layer="towns", SPATIAL_INDEX="NO", **options)
    with closing(sqlite3.connect(folder / "a.gpkg")) as database:
        database.executescript(script)
    return folder / "a.gpkg"


def view(query):
    return f"""CREATE VIEW v AS {query};
        INSERT INTO gpkg_contents (table_name, data_type, srs_id) VALUES ('v', 'features', 4326);
        INSERT INTO gpkg_geometry_columns VALUES ('v', 'geom', 'POINT', 4326, 0, 0)"""


def test_a_primary_key_labels_the_rows_if_nothing_else_does_or_a_flag_says_so(tmp_path):
    keyed, ids = TOWNS.assign(gid=[11, 25, 37]), ("11", "25", "37")
    path = package(tmp_path, frame=keyed, FID="gid")
    assert bp.read(path, p=1).clients == tuple(TOWNS["name"])
    assert bp.read(path, p=1, client_column="gid").clients == ids
    joined = bp.read(pd.DataFrame({"zone": [37, 25, 11], "A": 1, "B": 2}), demand=path, p=1)
    assert joined.demand.tolist() == [150, 120, 900]
    path = package(tmp_path, frame=keyed.drop(columns="name"), FID="gid")
    assert bp.read(path, p=1).clients == ids


def test_a_key_that_counts_the_rows_is_joined_with_a_warning(tmp_path):
    path = package(tmp_path, frame=TOWNS.drop(columns="name"))
    assert bp.read(path, p=1).clients == (1, 2, 3)
    joined = bp.read(pd.DataFrame({"zone": [3, 2, 1], "A": 1, "B": 2}), demand=path, p=1)
    assert joined.demand.tolist() == [150, 120, 900] and "'fid'" in joined.warnings[-1]


@pytest.mark.parametrize(("mode", "demand"), [("WAL", 7), ("DELETE", 900)])
def test_an_open_package_is_read_as_last_saved_and_left_alone(tmp_path, mode, demand):
    path = package(tmp_path)
    (tmp_path / "link").symlink_to(path)
    with closing(sqlite3.connect(path, isolation_level=None)) as editor:
        editor.executescript(
            f"""PRAGMA journal_mode = {mode}; PRAGMA cache_size = 1; BEGIN;
            UPDATE towns SET population = 7;
            UPDATE gpkg_contents SET description = hex(zeroblob(50000))"""
        )
        if mode == "WAL":
            editor.execute("COMMIT")
        before = {file: file.read_bytes() for file in tmp_path.iterdir()}
        assert [bp.read(p, p=1).demand[0] for p in (path, tmp_path / "link")] == [demand] * 2
        assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_an_experiment_sees_an_edit_in_the_wal_file(tmp_path):
    from benders_pyomo.study.experiment.parcels import fingerprint, pack_file

    path, keys = package(tmp_path, "PRAGMA journal_mode = WAL"), set()
    with closing(sqlite3.connect(path, isolation_level=None)) as editor:
        for population in (1, 2):
            editor.execute(f"UPDATE towns SET population = {population}")
            keys.add(fingerprint(pack_file(path, tmp_path)))
    assert len(keys) == 2


def test_a_stale_count_of_features_loses_none(tmp_path):
    path = package(tmp_path, "UPDATE gpkg_ogr_contents SET feature_count = 2")
    assert bp.read(path, p=1).n_clients == 3


ENDLESS = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT {} FROM n, towns"


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        (ENDLESS.format("i").removesuffix(", towns"), "limit of 1,000 cells"),
        (ENDLESS.format("i, geom") + " WHERE i < 0", "does not end"),
        (ENDLESS.format("i, geom") + " ORDER BY -i", "does not end"),
        (ENDLESS.format("i, geom") + " WHERE ST_MinX(geom) < 0 LIMIT 0", "calls ST_MinX"),
        ("SELECT geom, zeroblob(900000000) AS b FROM towns", "too big"),
    ],
)
def test_an_endless_view_is_refused_and_spoils_no_other_layer(tmp_path, monkeypatch, query, cause):
    path = package(tmp_path, view(query))
    assert bp.read(path, p=1, sheet="towns", ignore_sheet="v").n_clients == 3
    monkeypatch.setattr(layers, "MAX_CELLS", 1000)
    monkeypatch.setattr(layers, "_SECONDS", 0.1)
    with pytest.raises(bp.InputError, match=cause):
        bp.read(path, p=1, sheet="v")


def test_a_view_may_repeat_the_key_of_its_table(tmp_path):
    pairs = "SELECT a.fid AS client, b.name AS site, a.fid + b.fid AS cost FROM towns a, towns b"
    listed = "INSERT INTO gpkg_contents (table_name, data_type) VALUES ('v', 'attributes')"
    instance = bp.read(package(tmp_path, f"CREATE VIEW v AS {pairs}; {listed}"), p=1, sheet="v")
    assert instance.matrix().tolist() == [[2, 3, 4], [3, 4, 5], [4, 5, 6]]


def test_a_view_may_use_gdals_functions(tmp_path):
    path = package(tmp_path, view("SELECT * FROM towns WHERE ST_MinX(geom) < -2"))
    assert bp.read(path, p=1, sheet="v").clients == ("Alder", "Brook")


def test_half_a_surrogate_pair_reaches_no_label(read):
    with pytest.raises(bp.InputError, match="label of plain text"):
        read(TOWNS.to_json().replace("Alder", r"\ud800"))
