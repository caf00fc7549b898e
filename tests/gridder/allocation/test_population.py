"""Roads weighted by the people near them. All places are made up, unless a test names its source.

`Place` has the zones A (114° to 115° E) and B (115° to 116° E), from 36° to 37° N, and a road along 36.6° N.
"""

import netCDF4
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from pyproj import Transformer
from support import Place, cli, frame, line, output, write

import gridder
from emissions import DataWarning, InputError

KM = 111.195  # in a degree, on a sphere


def raster(path, values, west=113.5, north=37.5, size=0.5, crs=4326, nodata=None):
    values, place = np.asarray(values, "f4"), rasterio.Affine(size, 0, west, 0, -size, north)
    shape = {"height": len(values), "width": values.shape[1], "count": 1}
    with rasterio.open(path, "w", "GTiff", **shape, dtype="float32", crs=crs, transform=place, nodata=nodata) as file:
        file.write(values, 1)
    return path


def zones_of(place):
    return gridder.read_zones(place.folder / "zones.gpkg", "zone", ["province"])


def weight_by_cell(place, population, resolution=0.25):
    zones, roads = zones_of(place), gridder.open_roads(place.folder / "roads.gpkg", grade_column="grade")
    lengths = gridder.road_lengths(roads, zones, gridder.regular_grid(zones, resolution), population=population)
    sums = lengths.groupby("cell")[["population_km", "km"]].sum()
    return (sums["population_km"] / sums["km"]).to_numpy()


def test_a_road_weighs_by_a_gaussian_around_a_point(place):
    people = gridder.open_population(pd.DataFrame({"lon": [114.505], "lat": [36.605], "value": [1e6]}))
    lon = 114 + 0.01 * (np.arange(200) + 0.5)
    km2 = ((lon - 114.505) * KM * np.cos(np.radians(36.6))) ** 2 + (0.005 * KM) ** 2
    per_km2 = 1e6 / (2 * np.pi * 5**2) * np.exp(-km2 / (2 * 5**2))
    assert weight_by_cell(place, people, 0.01) == pytest.approx((10 + per_km2) ** 0.4, rel=0.02)


@pytest.mark.parametrize("kind", ["density", "counts", "mollweide", "netcdf"])
def test_any_raster_of_90_people_a_km2(place, kind):
    path, keys = place.folder / "r.tif", {}
    if kind == "density":
        raster(path, np.full((4, 6), 90))
        keys = {"unit": "people/km2"}
    elif kind == "counts":
        bands = -np.diff(np.sin(np.radians(37.5 - 0.005 * np.arange(401))))
        raster(path, np.tile(90 * np.degrees(bands) * 0.005 * KM**2, (600, 1)).T, size=0.005)
    elif kind == "mollweide":  # of equal area, as GHS-POP is; PROJ takes it on a sphere of 6,378.137 km
        x, y = Transformer.from_crs(4326, "ESRI:54009", always_xy=True).transform(115, 36.5)
        raster(path, np.full((400, 700), 90 * (6371 / 6378.137) ** 2), x - 350e3, y + 200e3, 1000, "ESRI:54009")
    else:
        path = place.folder / "r.nc"
        with netCDF4.Dataset(path, "w") as file:
            for name, centres in (("lon", np.arange(113, 117, 0.1)), ("lat", np.arange(35, 38, 0.1))):
                file.createDimension(name, len(centres))
                file.createVariable(name, "f8", (name,))[:] = centres
            file.createVariable("p", "f4", ("lon", "lat")).units = "Persons per square kilometer"
            file["p"][:] = 90
    assert weight_by_cell(place, gridder.open_population(path, **keys)) == pytest.approx(100**0.4, rel=1e-3)


def test_residents_top_a_region_up_evenly(place):
    zone_km2 = KM**2 * np.degrees(np.sin(np.radians(37)) - np.sin(np.radians(36)))
    points = pd.DataFrame({"lon": [114.5], "lat": [36.1], "value": [5e5]})  # too far from the road to weigh
    census = pd.DataFrame({"region": ["A", "B"], "value": [5e5 + 90 * zone_km2, 990 * zone_km2]})
    weights = weight_by_cell(place, gridder.open_population(points, zones_of(place), residents=census))
    assert weights[[1, 2, 5, 6]] == pytest.approx([100**0.4] * 2 + [1000**0.4] * 2, rel=1e-3)


def test_towns_alone_are_questioned_in_china_and_credited(place, tmp_path):
    with pytest.warns(DataWarning, match="too few to trust"):
        place.run('[allocation]\npopulation = "towns"\n' + output("netcdf", "a.nc"))
    assert "GeoNames" in netCDF4.Dataset(tmp_path / "a.nc").attribution
    (tmp_path / "de").mkdir()
    assert not any(
        "too few" in text for text in Place(tmp_path / "de", 9, 49).run('[allocation]\npopulation = "towns"').notices
    )


@pytest.mark.parametrize("crs", [None, "+proj=lcc +lat_1=30 +lat_2=60 +lon_0=110 +lat_0=36"])
def test_a_fine_grid_adds_up_to_a_coarse_one_and_a_cut_zone_keeps_its_share(place, crs):
    place.roads(frame([line((114.03, 36.02), (114.98, 36.97)), line((114.1, 36.8), (114.9, 36.7))], grade="class2"))
    west, south, size = (350e3, 0, 25e3) if crs else (114, 36, 0.25)

    def tonnes(step, cells):
        bounds = [west, south, west + cells * size, south + 6 * size]
        grid = f"[grid]\nresolution = {step}\nbounds = {bounds}\n" + (f'crs = "{crs}"\n' if crs else "")
        return place.run(grid + '[allocation]\npopulation = "towns"\npopulation_share = 0.2').allocation.tonnes("NOx")

    coarse = tonnes(size, 8)
    assert tonnes(size / 5, 8).reshape(6, 5, 8, 5).sum(axis=(1, 3)) == pytest.approx(coarse, rel=1e-6, abs=1e-9)
    assert tonnes(size, 3) == pytest.approx(coarse[:, :3], rel=1e-6, abs=1e-9)


def by_people_alone(folder, zone, bounds, size):
    """100 t of one zone in which people live evenly, on a grid."""
    zones = gridder.read_zones(frame([zone], id=["A"]), "id")
    west, south, east, north = zone.bounds
    even = np.full((round(north - south) + 4, round(east - west) + 4), 50)
    path = raster(folder / "even.tif", even, round(west) - 2, round(north) + 2, 1)
    people, grid = gridder.open_population(path, unit="people/km2"), gridder.regular_grid(bounds, size)
    roads = gridder.open_roads(frame([shapely.LineString(zone.exterior.coords[:2])]), grade="local")
    lengths = gridder.road_lengths(roads, zones, grid, population=people)
    totals = pd.DataFrame({"region": ["A"], "NOx": 100})
    allocation = gridder.allocate(totals, lengths, zones, grid, year=2010, population=people, population_share=1)
    return allocation.tonnes("NOx").ravel()


def test_a_northern_cell_has_less_land_and_so_fewer_people(tmp_path):
    bands = np.diff(np.sin(np.radians([60, 61, 62])))
    tonnes = by_people_alone(tmp_path, shapely.box(10, 60, 11, 62), (10, 60, 11, 62), 1)
    assert tonnes == pytest.approx(100 * bands / bands.sum(), rel=1e-4)


def test_a_grid_that_just_holds_a_zone_holds_all_its_people(tmp_path):
    bounds = (10.003, 0.003, 11.003, 1.003)  # off the lattice of the people
    assert by_people_alone(tmp_path, shapely.box(*bounds), bounds, 0.5).sum() == pytest.approx(100, rel=1e-9)


def test_people_in_the_west_on_a_grid_that_counts_from_greenwich(tmp_path):
    assert by_people_alone(tmp_path, shapely.box(-171, 0, -169, 1), (179, 0, 191, 1), 1)[-2:] == pytest.approx([50, 50])


def test_a_zone_with_no_road_and_a_share_go_by_people(place):
    place.roads(frame([line((114, 36.6), (115, 36.6))], grade="class2"))
    raster(place.folder / "people.tif", [[0, 0, 0, 0], [40, 0, 10, 20]], 114, 37)  # all in the southern half
    keys = '[grid]\nresolution = 0.5\n[allocation]\npopulation = "people.tif"\npopulation_exponent = 0\n'
    with pytest.warns(DataWarning, match="Spread by population"):
        result = place.run(keys + "population_share = 0.25\n" + output("smoke", "smoke"))
    assert result.allocation.tonnes("NOx") == pytest.approx(np.array([[25, 0, 100, 200], [37.5, 37.5, 0, 0]]))
    expected = {"input_t": 400, "gridded_t": 400, "outside_grid_t": 0, "fallback_t": 225, "population_t": 100}
    assert result.ledger.pollutants["NOx"] == pytest.approx(expected)
    assert set(gridder.explain(place.path, 115.7, 36.2)["grade"]) == {"(by population)"}
    assert gridder.check_file(place.folder / "smoke").tonnes["NOX"] == pytest.approx(400)


def test_a_parent_with_no_road_goes_to_its_zones_by_people(place):
    place.table("totals", "region,NOx\nP,70\n")
    raster(place.folder / "people.tif", [[40, 30]], 114, 37, 1)
    keys = '[grid]\nresolution = 1\n[allocation]\npopulation = "people.tif"\nweights = { class2 = 0, local = 1 }'
    assert place.run(keys).allocation.tonnes("NOx")[0] == pytest.approx([40, 30])


def test_people_on_both_sides_of_the_antimeridian():
    zones = gridder.read_zones(
        frame([shapely.box(179, -17, 180, -16), shapely.box(-180, -17, -179, -16)], id=["w", "e"]), "id"
    )
    roads = gridder.open_roads(frame([line((179, -16.5), (180, -16.5)), line((-180, -16.5), (-179, -16.5))]), grade="a")
    people = gridder.open_population(pd.DataFrame({"lon": [179.995, -179.995], "lat": -16.505, "value": 1e6}))
    lengths = gridder.road_lengths(roads, zones, gridder.regular_grid(zones, 1), population=people)
    assert lengths["population_km"][0] == pytest.approx(lengths["population_km"][1], rel=1e-5)
    assert lengths["population_km"][0] > 2 * 10**0.4 * lengths["km"][0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('population = "far.tif"', "no people in the zones"),
        ('population = "swapped.csv"', "lat 114.5"),
        ('population = "town"', "Did you mean 'towns'"),
        ('population = { path = "far.tif", unit = "cats" }', "people/km2"),
        ("population_share = 0.2", "needs a `population`"),
    ],
)
def test_what_cannot_be_used_is_refused(place, keys, message):
    raster(place.folder / "far.tif", [[5]], 10, 50)
    place.table("swapped", "lon,lat,value\n36.5,114.5,100\n")
    with pytest.raises(InputError, match=message):
        place.run(f"[allocation]\n{keys}")


def test_the_cache_tells_populations_apart(place):
    def first_cell(lon, more=""):
        place.table("people", f"lon,lat,value\n{lon},36.6,1e6\n")
        return place.run(f'[allocation]\npopulation = "people.csv"\n{more}').allocation.tonnes("NOx")[2, 0]

    assert first_cell(114.1) == first_cell(114.1) > 25 > first_cell(114.9)
    assert first_cell(114.1, "population_exponent = 0") == pytest.approx(25)


def test_the_flags(place):
    write(place.folder / "people.csv", "lon,lat,value\n114.1,36.1,1\n115.9,36.1,1\n")
    files = ["--totals", place.folder / "totals.csv", "--zones", place.folder / "zones.gpkg"]
    files += ["--roads", place.folder / "roads.gpkg", "--population", place.folder / "people.csv"]
    words = ["--zone-id", "zone", "--grade-column", "grade", "--year", 2010, "--population-share", 1]
    assert cli("grid", *files, *words, "-o", place.folder / "a.csv").exit_code == 0
    assert pd.read_csv(place.folder / "a.csv").set_index("cell")["NOx_t"].to_dict() == pytest.approx({0: 100, 7: 300})


@pytest.mark.parametrize(
    ("name", "box", "people", "tolerance"),
    [
        ("hkg_ppp_2020_UNadj_constrained.tif", (113.8, 22.1, 114.5, 22.6), 7_496_988, 1e-6),
        ("pop_density_china.nc", (72, 17, 136, 55), 1342e6, 2e-3),
    ],
)
def test_worldpop(shared, tmp_path, name, box, people, tolerance):
    place = Place(tmp_path, 114, 22.3, 0.1)
    place.zones(frame([shapely.box(*box)], zone="A", province="P"))
    place.table("totals", "region,NOx\nA,1\n")
    readings = place.run(f"[allocation]\npopulation = '{shared / 'population' / name}'").readings
    assert next(one["people"] for one in readings if "people" in one) == pytest.approx(people, rel=tolerance)
