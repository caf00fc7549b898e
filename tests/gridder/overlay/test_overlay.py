"""The kernel against the oracle, and against lengths that are known exactly."""

import numpy as np
import oracle
import pandas as pd
import pyogrio
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import CRS
from shapely import box
from shapely.affinity import translate
from support import frame, line

import gridder
from gridder.geodata import features
from gridder.overlay import stream
from gridder.overlay.areas import zone_areas

EQUATOR_KM = 2 * np.pi * 6378.137 / 360  # in a degree
WGS84 = CRS(4326)  # looked up once, and not for each example
LAMBERT = "+proj=lcc +lat_1=25 +lat_2=40 +lat_0=34 +lon_0=110 +R=6370000 +units=m"


def measure(lines, zones, bounds, size=0.25, crs=4326, grid_crs=None, zone_crs=None):
    zones = gridder.read_zones(frame(zones, zone_crs or crs, id=range(len(zones))), "id")
    grid = gridder.regular_grid(bounds, size, grid_crs)
    return gridder.road_lengths(gridder.open_roads(frame(lines, crs), grade="a"), zones, grid)


def test_edges_corners_outside_and_zero_length():
    roads = [line((0, 0), (0.25, 0)), line((0.25, 0), (0.75, 0)), line((0.1, 0.1), (0.1, 0.1))]
    found = oracle.as_dict(measure(roads, [box(-1, -1, 1, 1)], (0, -0.25, 0.5, 0.25)))
    # The equator is the south edge of the upper row, which owns it.
    assert found == pytest.approx({(0, cell, "a"): EQUATOR_KM / 4 for cell in (2, 3, -1)}, rel=1e-9)
    through_corner = oracle.as_dict(
        measure([line((0, -0.25), (0.5, 0.25))], [box(-1, -1, 1, 1)], (0, -0.25, 0.5, 0.25))
    )
    assert set(through_corner) == {(0, 0, "a"), (0, 3, "a")}


def test_a_shared_border_counts_once_and_an_outer_one_in_full():
    zones = [box(0, -1, 1, 0), box(0, 0, 2, 1)]
    km = measure([line((0, 0), (3, 0))], zones, (0, -1, 3, 1)).groupby("zone", dropna=False)["km"].sum()
    assert km.tolist() == pytest.approx([0.5 * EQUATOR_KM, 1.5 * EQUATOR_KM, EQUATOR_KM])


def test_a_cell_owns_its_west_edge_where_the_size_is_no_binary_fraction():
    lengths = measure([line((113.3, 30.01), (113.3, 30.09))], [box(73, 30, 136, 31)], (73, 30, 136, 31), 0.1)
    assert lengths["cell"].tolist() == [403]


EIGHTHS = st.integers(-2, 10).map(lambda i: i / 8)
LATTICE = st.tuples(EIGHTHS, EIGHTHS)
ANYWHERE = st.tuples(*[st.integers(-200, 1200).map(lambda i: i / 997)] * 2)
ROADS = st.lists(st.lists(LATTICE | ANYWHERE, min_size=2, max_size=5), min_size=1, max_size=5)
CONVEX = st.lists(LATTICE, min_size=3, max_size=5).map(lambda points: shapely.MultiPoint(points).convex_hull)
BOX = st.tuples(LATTICE, LATTICE).map(lambda corners: shapely.MultiPoint(corners).envelope)
HOLED = BOX.map(lambda hole: box(-0.125, -0.125, 1.125, 1.125).difference(hole.buffer(0)))
ISLANDS = st.tuples(BOX, BOX).map(lambda boxes: shapely.union_all([part.buffer(0) for part in boxes]))
ZONES = st.lists((CONVEX | BOX | HOLED | ISLANDS).filter(lambda zone: zone.area > 0), min_size=1, max_size=4)


def wrapped(geometry):
    return shapely.transform(geometry, lambda xy: xy - np.outer(xy[:, 0] > 180, [360, 0]))


@settings(max_examples=300)
@given(ROADS, ZONES, st.sampled_from([(0, 0), (116, 39), (-70, -62), (179.5, 65)]))
def test_any_roads_and_zones_agree_with_the_oracle(points, zones, corner):
    # The first road is sure to meet a zone, and no two are alike in grade, so none is a duplicate.
    lines = [shapely.get_parts(zones[0])[0].exterior, *map(shapely.LineString, points)]
    lines = [translate(shapely.LineString(road), *corner) for road in lines]
    zones = [translate(zone, *corner) for zone in zones] + [translate(box(0.9, 0.9, 0.95, 0.95), *corner)]
    grades = [f"g{i}" for i in range(len(lines))]
    # As files hold them: roads jump at the antimeridian, and zones are cut there.
    west, east = box(-180, -90, 180, 90), box(180, -90, 360, 90)
    stored = [shapely.union_all([zone & west, translate(zone & east, -360)]) for zone in zones]
    ours = gridder.road_lengths(
        gridder.open_roads(frame(map(wrapped, lines), WGS84, g=grades), grade_column="g"),
        gridder.read_zones(frame(stored, WGS84, id=range(len(zones))), "id"),
        gridder.regular_grid((*corner, corner[0] + 1, corner[1] + 1)),
    )
    oracle.assert_agrees(ours, oracle.overlay(lines, grades, zones, *corner, 0.25, 4, 4))


@pytest.mark.parametrize("border_points", [30, 3000])
def test_winding_roads_of_many_short_segments_beside_a_winding_border(border_points):
    random = np.random.default_rng(0)
    border = np.column_stack([0.5 + random.normal(0, 0.004, border_points), np.linspace(0, 1, border_points)])
    zones = [shapely.Polygon([(x, 0), *border, (x, 1)]) for x in (0.45, 1)] + [box(0.51, 0.4, 0.6, 0.6)]
    starts = random.uniform((0.44, 0.1), (0.54, 0.9), (25, 1, 2))
    lines = shapely.linestrings(starts + random.normal(0, 0.003, (25, 40, 2)).cumsum(axis=1))
    ours = measure(lines, zones, (0, 0, 1, 1), 0.125)
    oracle.assert_agrees(ours, oracle.overlay(lines, "a" * len(lines), zones, 0, 0, 0.125, 8, 8))


def test_many_batches_on_threads_agree_with_the_oracle(monkeypatch):
    for module in (features, stream):
        monkeypatch.setattr(module, "BATCH", 3)
    monkeypatch.setattr(stream, "_MERGE_AT", 10)
    lines = shapely.linestrings(np.random.default_rng(0).uniform(-0.1, 1.1, (40, 3, 2)))
    zones = [box(0, 0, 0.4, 1), box(0.4, 0, 1, 1)]
    ours = measure(lines, zones, (0, 0, 1, 1))
    oracle.assert_agrees(ours, oracle.overlay(lines, "a" * len(lines), zones, 0, 0, 0.25, 4, 4))


def test_a_world_grid_wraps_around():
    lengths = measure([line((179, 0), (-179, 0))], [box(-180, -90, 180, 90)], (-180, -90, 180, 90), 1)
    assert oracle.as_dict(lengths) == pytest.approx({(0, 90 * 360 + c, "a"): EQUATOR_KM for c in (0, 359)})


def test_a_zone_drawn_across_the_antimeridian_is_not_the_rest_of_the_world():
    zone = shapely.Polygon([(179, -1), (-179, -1), (-179, 1), (179, 1)])
    lengths = measure([line((178, 0), (182, 0))], [zone], (178, -1, -178, 1))
    assert lengths.groupby("zone", dropna=False)["km"].sum().tolist() == pytest.approx([2 * EQUATOR_KM] * 2)


def test_long_segments_stay_straight_in_their_own_system():
    zones = [box(100, 25, 110, 45), box(110, 25, 125, 45)]
    road = line((-600e3, -300e3), (900e3, 700e3))  # one segment of 1,800 km in Lambert metres
    ours = measure([road], zones, (100, 25, 125, 45), 1, LAMBERT, zone_crs=4326)
    oracle.assert_agrees(
        ours, oracle.overlay([oracle.projected(road, LAMBERT, 4326, 1000)], "a", zones, 100, 25, 1, 25, 20), 2e-4
    )


def test_a_projected_grid_is_met_in_its_own_plane():
    zones, roads = (
        [box(109, 33, 110.2, 35), box(110.2, 33, 112, 35)],
        [line((109.1, 33.2), (111.9, 34.1), (109.5, 34.9))],
    )
    ours = measure(roads, zones, (-81e3, -81e3, 135e3, 81e3), 27e3, grid_crs=LAMBERT)
    in_plane = [oracle.projected(shapes, 4326, LAMBERT, 0.002) for shapes in (roads, zones)]

    def ground_km(piece):
        return oracle.geodesic_km(oracle.projected(piece, LAMBERT, 4326, 500))

    oracle.assert_agrees(ours, oracle.overlay(in_plane[0], "a", in_plane[1], -81e3, -81e3, 27e3, 8, 6, ground_km), 1e-5)


def test_borders_and_edges_hold_when_all_layers_share_a_projection():
    zones = [box(0, 0, 3e3, 6e3), box(3e3, 0, 6e3, 6e3)]
    found = oracle.as_dict(measure([line((3e3, 0), (3e3, 3e3))], zones, (0, 0, 6e3, 6e3), 3e3, LAMBERT, LAMBERT))
    assert set(found) == {(0, 1, "a"), (1, 1, "a")}
    assert found[0, 1, "a"] == pytest.approx(found[1, 1, "a"])


def test_a_road_that_overflows_the_kernels_buffers():
    lengths = measure([line((0, 0), (170, 0))], [box(0, -1, 170, 1)], (0, 0, 170, 0.001), 0.001)
    assert len(lengths) == 170_000
    assert [lengths["km"].min(skipna=False), lengths["km"].max()] == pytest.approx([EQUATOR_KM / 1000] * 2, rel=1e-6)


def test_the_graded_shapefiles_agree_with_the_oracle(shared):
    zones = gridder.read_zones(shared / "zones" / "bou2_4p.shp", "NAME")
    files = {"expressway": shared / "roads" / "高速_polyline.shp", "class1": shared / "roads" / "国道_polyline.shp"}
    lines, grades = [], []
    for grade, path in files.items():
        distinct = pyogrio.read_dataframe(path).geometry.normalize().drop_duplicates().tolist()
        lines, grades = lines + distinct, grades + [grade] * len(distinct)
    roads = [gridder.open_roads(path, grade=grade) for grade, path in files.items()]
    grid = gridder.regular_grid((73, 18, 136, 54))
    ours = gridder.road_lengths(roads, zones, grid)
    expected = oracle.overlay(lines, grades, zones.shapes, 73, 18, 0.25, 252, 144)
    oracle.assert_agrees(ours, expected)
    # And through to the grid: Hebei's tonnes lie as its weighted kilometres do.
    hebei, weighted = zones.regions.zones.index("河北省"), np.zeros(grid.size)
    for (zone, cell, grade), km in expected.items():
        weighted[cell] += (zone == hebei) * km * {"expressway": 40000, "class1": 22500}[grade]
    totals = pd.DataFrame({"region": ["Hebei"]}).assign(year=2000, source="road", pollutant="NOx", tonnes=1.0)
    field = gridder.allocate(totals, ours, zones, grid).tonnes("NOx")
    assert field.ravel() == pytest.approx(weighted / weighted.sum(), rel=1e-5, abs=1e-12)


def test_real_counties_and_highways_agree_with_the_oracle(china):
    folder, window = china[0].parent / "shapefiles", (115.5, 39, 118, 40.5)
    counties, highways = (
        pyogrio.read_dataframe(folder / f"{name}.gpkg", bbox=window) for name in ("counties", "highways")
    )
    ours = measure(highways.geometry, counties.geometry, window, 0.125)
    expected = oracle.overlay(highways.geometry, "a" * len(highways), list(counties.geometry), 115.5, 39, 0.125, 20, 12)
    oracle.assert_agrees(ours, expected)


@given(ZONES, st.sampled_from([0, 60]))
def test_areas_agree_with_shapely_and_geod(shapes, lat):
    shapes = [translate(shape, 0, lat) for shape in shapes]
    zones, grid = (
        gridder.read_zones(frame(shapes, id=range(len(shapes))), "id"),
        gridder.regular_grid((0, lat, 0.9, lat + 0.9), 0.3),
    )
    areas, outside = zone_areas(zones, grid, np.arange(len(shapes)))

    def true_m2(shape):
        parts = shapely.get_parts(shapely.orient_polygons(shapely.segmentize(shape, 0.002)))
        return sum(grid.geod.geometry_area_perimeter(part)[0] for part in parts if part.area)

    cells = [box(0.3 * i, lat + 0.3 * j, 0.3 * i + 0.3, lat + 0.3 * j + 0.3) for j in range(3) for i in range(3)]
    expected = [[true_m2(shape & cell) for cell in cells] for shape in shapes]
    assert areas.toarray() == pytest.approx(np.array(expected), rel=1e-6, abs=100)
    assert outside == pytest.approx([true_m2(shape - shapely.union_all(cells)) for shape in shapes], rel=1e-5, abs=2000)


@pytest.mark.parametrize("east", [180, 190])
def test_a_zone_around_the_globe_holds_each_road_once(east):
    zones = gridder.read_zones(frame([box(-180, -10, east, 10)], id=["all"]), "id")
    roads = frame([line((x, 0), (x, 1)) for x in (-180, -179.5, -175.5, -174.5, 0.5, 179.5)])
    grid = gridder.regular_grid((-180, -90, 180, 90), 1)
    lengths = gridder.road_lengths(gridder.open_roads(roads, grade="a"), zones, grid)
    # The first degree of a WGS 84 meridian is 110.574 km.
    assert lengths.loc[lengths["zone"] == "all", "km"].sum() == pytest.approx(6 * 110.574, rel=1e-5)
