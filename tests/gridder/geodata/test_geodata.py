"""Every ordinary form of a layer gives the lengths of the clean one."""

import shutil
import zipfile

import numpy as np
import oracle
import pyarrow as pa
import pyogrio
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely import box
from support import frame, line, write

import gridder
from emissions import DataWarning, InputError, limits
from gridder.geodata.crs import from_gcj02, gcj02_offset
from gridder.overlay.lines import parse_wkb

ZONES = frame([box(116, 39, 116.5, 40), box(116.5, 39, 117, 40)], 名称=["北京市", "浉河区"])
ROADS = frame([line((116.1, 39.1), (116.9, 39.43)), line((116.2, 39.9), (116.3, 39.6))], 等级=["高速", "省道"])
GRID = gridder.regular_grid((116, 39, 117, 40))


def lengths(zones=ZONES, roads=ROADS, zone_keys=None, **keys):
    keys = {"grade_column": "等级", "grade_map": "china"} | keys
    found = gridder.road_lengths(
        gridder.open_roads(roads, **keys), gridder.read_zones(zones, "名称", **zone_keys or {}), GRID
    )
    return {(zone, cell, grade): km for zone, cell, grade, km in found.to_numpy()}


@pytest.fixture(scope="module")
def right():
    km = oracle.overlay(ROADS.geometry, ["expressway", "class2"], list(ZONES.geometry), 116, 39, 0.25, 4, 4)
    return pytest.approx({(ZONES["名称"][zone], cell, grade): x for (zone, cell, grade), x in km.items()}, rel=1e-5)


@pytest.mark.parametrize("ending", ["shp", "gpkg", "geojson", "fgb", "parquet", "gdb", "zip"])
def test_formats_under_a_chinese_path_with_spaces(tmp_path, ending, right):
    (folder := tmp_path / "我的 数据 [1]").mkdir()
    for name, layer in (("区", ZONES), ("路", ROADS)):
        if ending == "parquet":
            layer.to_parquet(folder / f"{name}.parquet")
        elif ending == "zip":
            (tmp_path / name / "内").mkdir(parents=True)
            layer.to_file(tmp_path / name / "内" / f"{name}.shp", encoding="gbk")
            shutil.make_archive(folder / name, "zip", tmp_path / name)
        else:
            layer.to_file(folder / f"{name}.{ending}", driver="OpenFileGDB" if ending == "gdb" else None)
    assert lengths(folder / f"区.{ending}", folder / f"路.{ending}") == right


@pytest.mark.parametrize("encoding", ["gbk", "utf-8"])
@pytest.mark.parametrize("cpg", [None, "UTF-8", "GBK", "936", "ISO-8859-1", "System"])
def test_shapefile_text_whatever_the_cpg_says(tmp_path, encoding, cpg, right):
    for name, layer in (("z", ZONES), ("r", ROADS)):
        layer.to_file(tmp_path / f"{name}.shp", encoding=encoding)
        (tmp_path / f"{name}.cpg").unlink()
        if cpg:
            write(tmp_path / f"{name}.cpg", cpg)
    assert lengths(tmp_path / "z.shp", tmp_path / "r.shp") == right


@pytest.mark.parametrize("encoding", ["gbk", "utf-16", "utf-8-sig"])
def test_geojson_as_windows_saves_it(tmp_path, encoding, right):
    assert lengths(write(tmp_path / "z.geojson", ZONES.to_json(ensure_ascii=False), encoding)) == right


def test_several_files_and_globs(tmp_path, right):
    for i in (0, 1):
        ROADS[i : i + 1].to_file(tmp_path / f"r{i}.shp")
        ZONES[i : i + 1].segmentize(0.001).to_frame("geometry").assign(名称=ZONES["名称"]).to_crs(
            [4326, 3857][i]
        ).to_file(tmp_path / f"z{i}.gpkg")
    assert lengths([tmp_path / "z0.gpkg", tmp_path / "z1.gpkg"], tmp_path / "r*") == right


def test_layers_are_chosen_by_their_geometry_or_by_name(tmp_path, right):
    path = tmp_path / "all.gpkg"
    ZONES.to_file(path, layer="zones")
    ROADS.to_file(path, layer="roads")
    assert lengths(path, path) == right
    ROADS[:1].to_file(path, layer="rail")
    with pytest.raises(InputError, match=r"Set `layer` to one of.*rail"):
        lengths(path, path)
    assert lengths(path, path, layer="roads") == right


def dense(layer, crs):
    return layer.set_geometry(layer.segmentize(0.001)).to_crs(crs)


@pytest.mark.parametrize(("zone_crs", "road_crs"), [(4547, 3857), (32650, 4490), (4326, "ESRI:102012")])
def test_each_layer_has_its_own_crs(zone_crs, road_crs, right):
    assert lengths(dense(ZONES, zone_crs), dense(ROADS, road_crs)) == right


def test_z_m_multipart_null_and_stray_geometries(tmp_path, right):
    shapes = ["LINESTRING ZM (116.1 39.1 5 1, 116.9 39.43 900 2)", None, "LINESTRING EMPTY", "POINT (116 39)"]
    shapes += ["MULTILINESTRING M ((116.2 39.9 0, 116.25 39.75 0), (116.25 39.75 0, 116.3 39.6 0))"]
    wkb = shapely.to_wkb(shapely.from_wkt(shapes), flavor="iso")
    grades = np.array(["高速"] * 4 + ["省道"], dtype=object)
    pyogrio.raw.write(str(tmp_path / "r.gpkg"), wkb, [grades], ["等级"], geometry_type="Unknown", crs="EPSG:4326")
    with pytest.warns(DataWarning, match="2 features have no geometry"), pytest.warns(DataWarning, match="1 point or"):
        assert lengths(ZONES.set_geometry(ZONES.force_3d(7)), tmp_path / "r.gpkg") == right


def test_arcs_are_followed(tmp_path):
    arc = b"\x01" + np.array([8, 3], "<u4").tobytes() + np.array([116.1, 39.5, 116.2, 39.6, 116.3, 39.5]).tobytes()
    pyogrio.raw.write(
        str(tmp_path / "r.gpkg"), np.array([arc], object), [], [], geometry_type="Unknown", crs="EPSG:4326"
    )
    half_circle = shapely.Point(116.2, 39.5).buffer(0.1, quad_segs=200).exterior & box(116, 39.5, 117, 40)
    found = lengths(roads=tmp_path / "r.gpkg", grade_column=None, grade="class1")
    assert sum(found.values()) == pytest.approx(oracle.geodesic_km(half_circle), rel=1e-3)


POINTS = st.lists(st.tuples(*[st.floats(-1e7, 1e7)] * 3), min_size=2, max_size=4)


@given(
    st.lists(st.lists(POINTS, min_size=1, max_size=3), max_size=5),
    st.booleans(),
    st.booleans(),
    st.sampled_from([2, 3]),
)
def test_wkb_of_any_flavour_parses_as_shapely_reads_it(features, little, iso, dimensions):
    shapes = np.array([shapely.MultiLineString(p) if p[1:] else shapely.LineString(p[0]) for p in features], object)
    wkb = shapely.to_wkb(
        shapely.set_srid(shapes, 4326), False, dimensions, int(little), not iso, "iso" if iso else "extended"
    )
    parsed = parse_wkb(pa.array([b"skipped", *wkb], pa.binary())[1:], np.ones(len(wkb), bool))
    assert parsed.xy.tolist() == shapely.get_coordinates(shapes).tolist()
    assert parsed.feature.tolist() == shapely.get_parts(shapes, return_index=True)[1].tolist()


def test_a_zone_in_many_overlapping_rows(right):
    pieces = [box(116, 39, 116.4, 40), box(116.2, 39, 116.5, 40), None, box(116.5, 39, 117, 40)]
    assert lengths(frame(pieces, 名称=["北京市", "北京市", "北京市", "浉河区"])) == right


def test_a_bow_tie_keeps_both_wings():
    tie = shapely.Polygon([(116, 39), (117, 40), (117, 39), (116, 40)])
    with pytest.warns(DataWarning, match="repaired"):
        assert gridder.read_zones(frame([tie], id=[1]), "id").shapes[0].area == pytest.approx(0.5)


TIE = shapely.Polygon([(0, 0), (1, 1), (1, 0), (0, 1)])
COLLAPSED = shapely.Polygon([(8, 8), (9, 9), (8, 8), (8, 8)])


@pytest.mark.parametrize(
    ("parts", "area"),
    [
        ([box(2, 0, 4, 2), box(3, 1, 5, 3), box(7, 0, 8, 1)], 4 + 4 - 1 + 1),  # two overlap, and an island
        ([box(2, 0, 6, 4), box(3, 1, 4, 2)], 16),  # one inside another
        ([box(2, 0, 3, 1), box(3, 0, 4, 1), box(2, 0, 3, 1)], 2),  # a shared edge, and a repeat
        ([TIE, box(7, 0, 8, 1), COLLAPSED], 0.5 + 1),
        ([TIE, box(0.5, 0, 2, 1)], 0.25 + 1.5),  # which covers one wing
        ([box(2, 0, 6, 4) - box(3, 1, 5, 3), box(3.5, 1.5, 4.5, 2.5), TIE], 12 + 1 + 0.5),  # an island in a lake
    ],
)
def test_the_parts_of_an_invalid_shape_count_once(parts, area):
    shape = shapely.MultiPolygon(parts)
    with pytest.warns(DataWarning, match="repaired"):
        (found,) = gridder.read_zones(frame([shape], id=[1]), "id").shapes
    assert (found.is_valid, found.area) == (True, pytest.approx(area))
    assert found.equals(shapely.make_valid(shape, method="structure", keep_collapsed=False))


@pytest.mark.parametrize(
    "rings",
    [
        "((0.7 0.4, 0.7 0.2, 0.9 0.6, 0.7 0.4), (0.1 0.5, 0.9 0.1, 0.3 0.4, 0.1 0.5))",  # its repair leaves a line
        "((5 9, 3 10, 4 8, 5 10, 4 11, 5 7, 5 9)), ((6 8, 8 4, 5 4, 4 8, 5 4, 7 4, 6 8)), "
        "((6 4, 7 2, 6 2, 6 4, 5 3, 6 3, 6 4))",  # a part is still invalid after its own repair
    ],
)
def test_tangled_parts_give_the_area_that_geos_finds(rings):
    shape = shapely.from_wkt(f"MULTIPOLYGON ({rings})")
    (found,) = gridder.read_zones(frame([shape], id=[1]), "id").shapes
    expected = shapely.make_valid(shape, method="structure", keep_collapsed=False).area
    assert (found.is_valid, "Polygon" in found.geom_type, found.area) == (True, True, pytest.approx(expected))


def test_one_name_for_two_zones_is_refused():
    layer = frame(
        [box(i, 0, i + 1, 1) for i in range(3)], name=["朝阳区", "朝阳区", "海淀区"], adcode=[110105, 220104, 110108]
    )
    with pytest.raises(InputError, match=r"110105.*220104"):
        gridder.read_zones(layer, "name")
    assert gridder.read_zones(layer, "adcode").regions.resolve({"海淀区": ""}) == {"海淀区": "110108"}


def test_longitudes_from_0_to_360():
    def total(zone_turn, road_turn):
        zones = gridder.read_zones(frame([box(-75 + zone_turn, 40, -74 + zone_turn, 41)], id=[1]), "id")
        roads = gridder.open_roads(frame([line((-74.9 + road_turn, 40.1), (-74.1 + road_turn, 40.8))]), grade="a")
        return oracle.as_dict(gridder.road_lengths(roads, zones, gridder.regular_grid((-75, 40, -74, 41))))

    assert total(360, 0) == pytest.approx(total(0, 0))
    assert total(0, 360) == pytest.approx(total(0, 0))


def test_gcj02(right):
    # Beijing and Shanghai in the test suite of eviltransform, an independent implementation.
    wgs84 = np.array([[116.377817, 39.911954], [121.5272106, 31.1774276]])
    gcj02 = np.array([[116.38404722455657, 39.91334545536069], [121.531541859215, 31.17530398364597]])
    assert from_gcj02(gcj02) == pytest.approx(wgs84, abs=2e-7)
    offset = ROADS.set_geometry(ROADS.transform(lambda xy: xy + gcj02_offset(xy)))
    assert lengths(roads=offset, crs="GCJ-02") == right


def test_with_no_prj_lonlat_is_assumed_only_where_it_can_be(tmp_path, right):
    for name, layer in (("degrees", ROADS), ("metres", dense(ROADS, 4547))):
        layer.to_file(tmp_path / f"{name}.shp")
        (tmp_path / f"{name}.prj").unlink()
    with pytest.warns(DataWarning, match="lon/lat is assumed"):
        assert lengths(roads=tmp_path / "degrees.shp") == right
    with pytest.raises(InputError, match="Set `crs`"):
        lengths(roads=tmp_path / "metres.shp")
    assert lengths(roads=tmp_path / "metres.shp", crs="EPSG:4547") == right


def test_shapefile_parts_that_cannot_be_read(tmp_path):
    ROADS.to_file(tmp_path / "r.shp")
    with pytest.raises(InputError, match=r"Name r\.shp"):
        lengths(roads=tmp_path / "r.dbf")
    prj = tmp_path / "r.prj"
    write(prj, prj.read_text().replace("GCS_WGS_1984", "北京54").replace("D_WGS_1984", "北京"), "gbk")
    with pytest.raises(InputError, match=r"its \.prj is not UTF-8"):
        lengths(roads=tmp_path / "r.shp")


def test_namesakes_in_two_provinces_are_not_merged():
    layer = frame(
        [box(i, 0, i + 1, 1) for i in range(3)], NAME=["朝阳区", "朝阳区", "南关区"], 省=["北京", "吉林", "吉林"]
    )
    with pytest.raises(InputError, match="names different zones"):
        gridder.read_zones(layer, "NAME")


def test_exact_duplicates_count_once_also_across_files(tmp_path, right):
    ROADS.to_file(tmp_path / "a.gpkg")
    ROADS.set_geometry(ROADS.reverse()).to_file(tmp_path / "b.gpkg")
    with pytest.warns(DataWarning, match=r"b\.gpkg: 2 roads are exact duplicates"):
        assert lengths(roads=tmp_path / "*.gpkg") == right


def test_the_osm_preset_halves_one_way_carriageways_and_drops_paths():
    kinds, one_way = ["motorway", "motorway_link", "primary", "footway"], ["yes", "-1", "B", None]
    roads = frame(
        [line((116.1 + i / 10, 39.1), (116.1 + i / 10, 39.2)) for i in range(4)], fclass=kinds, oneway=one_way
    )
    found, km = lengths(roads=roads, grade_column="fclass", grade_map="osm"), oracle.geodesic_km(roads.geometry[0])
    assert found == pytest.approx({("北京市", 0, "expressway"): km, ("北京市", 1, "class2"): km})


@pytest.mark.parametrize(
    ("roads", "message"),
    [
        (ROADS.set_geometry(ROADS.translate(-50)), r"roads span x 66\.1 to 66\.9.*zones x 116 to 117"),
        (ROADS.set_geometry(ROADS.transform(lambda xy: xy[:, ::-1])), r"x 39\.1 to 39\.9.*x 116 to 117.*swapped"),
        (ZONES.assign(等级="高速"), "only points or polygons"),
        (ROADS.rename(columns={"等级": "等级2"}), "no column '等级'"),
        (ROADS.set_geometry([line((116, 39), (np.inf, 39))] * 2), "feature 1: a coordinate is not a number"),
    ],
)
def test_layers_that_cannot_be_right(roads, message):
    with pytest.raises(InputError, match=message):
        lengths(roads=roads)


def test_zones_with_swapped_axes_or_no_areas():
    with pytest.raises(InputError, match=r"x 39 to 40, y 116 to 117.*swapped"):
        lengths(ZONES.set_geometry(ZONES.transform(lambda xy: xy[:, ::-1])))
    with pytest.raises(InputError, match="no polygon"):
        lengths(ROADS.assign(名称="x"))


def test_damaged_and_oversized_files(tmp_path, monkeypatch):
    ROADS.to_file(tmp_path / "r.shp")
    with zipfile.ZipFile(tmp_path / "r.zip", "w") as archive:
        archive.write(tmp_path / "r.shp", "r.shp")
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 10)
    with pytest.raises(InputError, match="more than the limit"):
        lengths(roads=tmp_path / "r.zip")
    (tmp_path / "r.shp").write_bytes((tmp_path / "r.shp").read_bytes()[:-20])
    with pytest.raises(InputError, match=r"r\.shp"):
        lengths(roads=tmp_path / "r.shp")
    ROADS.to_file(tmp_path / "r.shp")
    (tmp_path / "r.shx").unlink()
    with pytest.raises(InputError, match=r"\.shx"):
        lengths(roads=tmp_path / "r.shp")


def test_the_real_layers_load_as_they_are(shared):
    provinces = gridder.read_zones(shared / "zones" / "bou2_4p.shp", "ADCODE99")
    assert provinces.regions.name("130000") == "河北省"
    grid, rail = gridder.regular_grid(provinces), shared / "roads" / "HighSpeedRail.zip"
    roads = gridder.open_roads(
        shared / "roads" / "高速_polyline.shp", grade_column="CODE", grade_map={221001: "expressway"}
    )
    assert gridder.road_lengths(roads, provinces, grid)["km"].sum() == pytest.approx(17_803, abs=1)
    parts = (
        pyogrio.read_dataframe(f"/vsizip/{rail}/HighSpeedRail")
        .explode()
        .geometry.force_2d()
        .normalize()
        .drop_duplicates()
    )
    found = gridder.road_lengths(gridder.open_roads(rail, grade="a"), provinces, grid)["km"].sum()
    assert found == pytest.approx(sum(map(oracle.geodesic_km, parts)), rel=1e-6)


def test_the_real_osm_extract(shared):
    path, city = shared / "osm" / "Helsinki.osm.pbf", gridder.read_zones(frame([box(24, 60, 26, 61)], id=[1]), "id")
    km = gridder.road_lengths(gridder.open_roads(path), city, gridder.regular_grid(city)).groupby("grade")["km"].sum()
    ways = pyogrio.read_dataframe(path, layer="lines").query("highway in ['secondary', 'secondary_link']")
    halves = np.where(ways["other_tags"].str.contains('"oneway"=>"yes"', na=False), 0.5, 1)
    assert km["class3"] == pytest.approx(halves @ ways.geometry.map(oracle.geodesic_km), rel=1e-6)
    assert set(km.index) == {"class2", "class3", "class4", "local"}
