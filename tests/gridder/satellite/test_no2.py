"""Files built from each format's description, and the real ones."""

import gzip
import json
import tracemalloc

import h5py
import netCDF4
import numpy as np
import pytest
import rasterio
import shapely
import xarray
from no2_support import COLUMN, LAT, LON, cf
from scipy import stats
from support import Place, cf_tonnes, cli, frame, line, output, write

import gridder
from emissions import DataWarning, InputError, limits
from emissions.errors import collect_notices
from gridder.satellite.columns import Columns
from gridder.satellite.compare import smoothed
from gridder.satellite.readers import read_columns
from gridder.satellite.regrid import Average


@pytest.fixture(scope="module")
def grid_file(tmp_path_factory):
    place = Place(tmp_path_factory.mktemp("no2"))
    place.roads(frame([line((114, 36), (116, 37)), line((114, 36.9), (115.5, 36.9))], grade="class1"))
    place.table("totals", "region,pollutant,2006,2010\nA,NOx,100,150\nB,NOx,300,200\n")
    place.run(output("netcdf", "two.nc"), top="years = [2006, 2010]")
    place.run('[grid]\ncrs = "EPSG:32650"\nresolution = 20000\n' + output("netcdf", "utm.nc"))
    place.run(output("netcdf", "one.nc"))
    return place.folder / "one.nc"


def world():
    values = np.full((720, 1440), np.nan)
    values[504:508, 1176:1184] = COLUMN
    return values


def temis_asc(path):
    head = "Made-up columns\nYear 2010 Month  7, units: 1e13 molecules/cm2, undef=-999\n"
    head += "Longitudes:  1440 bins centered on 179.875 W to 179.875 E  (0.25 degree steps)\nLatitudes :   720 bins\n"
    for lat, row in zip(LAT, np.nan_to_num(world()[504:508] / 1e13, nan=-999).round().astype(int), strict=True):
        head += f"lat= {lat:9.4f}\n" + "".join("".join(f"{x:4d}" for x in part) + "\n" for part in row.reshape(-1, 20))
    path.write_bytes(gzip.compress(head.encode()))


def temis_grd(path):
    head = "ncols 8\nnrows 4\nxllcorner 114\nyllcorner 36\ncellsize 0.25\nnodata_value -999\nversion 2.0\n"
    write(path, head + "\n".join(" ".join(map(str, row)) for row in np.nan_to_num(COLUMN[::-1] / 1e13, nan=-999)))


def omno2d(path):
    with h5py.File(path, "w") as file:
        name = "HDFEOS/GRIDS/ColumnAmountNO2/Data Fields/ColumnAmountNO2TropCloudScreened"
        file.create_dataset(name, data=np.nan_to_num(world(), nan=-1.2676506e30).astype("f4"))


def tropomi(path, bounds=True):
    """A swath that runs north to south. Its one poor pixel holds a wild value."""
    lon, lat = np.meshgrid(LON, LAT[::-1])
    with netCDF4.Dataset(path, "w") as file:
        product, shape = file.createGroup("PRODUCT"), ("time", "scanline", "ground_pixel")
        for name, size in zip((*shape, "corner"), (1, 4, 8, 4), strict=True):
            product.createDimension(name, size)
        fields = {
            "longitude": lon,
            "latitude": lat,
            "nitrogendioxide_tropospheric_column": np.nan_to_num(COLUMN[::-1], nan=9e16) / 6.02214e19,
        }
        for name, values in fields.items():
            product.createVariable(name, "f4", shape)[:] = values
        product["nitrogendioxide_tropospheric_column"].units = "mol m-2"
        product.createVariable("qa_value", "u1", shape).scale_factor = np.float32(0.01)
        product["qa_value"][:] = np.where(np.isnan(COLUMN[::-1]), 0.75, 0.76)
        for name, centres, signs in (("longitude", lon, [-1, -1, 1, 1]), ("latitude", lat, [-1, 1, 1, -1]))[
            : 2 * bounds
        ]:
            place = f"SUPPORT_DATA/GEOLOCATIONS/{name}_bounds"
            product.createVariable(place, "f4", (*shape, "corner"))[:] = centres[..., None] + 0.125 * np.array(signs)


def geotiff(path):
    shape = {"width": 8, "height": 4, "count": 1, "dtype": "float32", "crs": "EPSG:4326", "nodata": -9999}
    with rasterio.open(path, "w", "GTiff", **shape, transform=rasterio.Affine(0.25, 0, 114, 0, -0.25, 37)) as raster:
        raster.write(np.nan_to_num(COLUMN[::-1] / 6.02214e19, nan=-9999), 1)


def flipped_cf(path):
    cf(path, COLUMN[::-1] / 1e15, "1e15 molecules cm^-2", lat=LAT[::-1])


def bare_swath(path):
    tropomi(path, bounds=False)


@pytest.mark.parametrize("make", [cf, flipped_cf, temis_asc, temis_grd, omno2d, tropomi, bare_swath, geotiff])
def test_every_format_gives_the_same_columns(grid_file, tmp_path, make):
    make(path := tmp_path / "columns")
    assert gridder.compare_no2(grid_file, path).latest.column == pytest.approx(COLUMN, rel=1e-5, nan_ok=True)


def test_the_statistics_and_the_area_baseline(grid_file, tmp_path):
    done = cli("compare-no2", grid_file, cf(tmp_path / "a.nc"), "--json", "-o", tmp_path / "out")
    found, valid, dataset = json.loads(done.stdout), np.isfinite(COLUMN), xarray.load_dataset(grid_file)
    flux, column = dataset["NOx"][0].to_numpy()[valid].astype(float), COLUMN[valid]
    assert found["cells"] == 31
    assert found["pearson_r"] == pytest.approx(np.corrcoef(flux, column)[0, 1])
    assert found["spearman_r"] == pytest.approx(np.corrcoef(stats.rankdata(flux), stats.rankdata(column))[0, 1])
    assert found["slope"] == pytest.approx(np.cov(flux, column)[0, 1] / flux.var(ddof=1))
    by_area = np.tile([150] * 4 + [200] * 4, (4, 1))[valid]
    assert found["area_only"]["pearson_r"] == pytest.approx(np.corrcoef(by_area, column)[0, 1], abs=1e-5)
    assert [(row["region"], row["cells"]) for row in found["regions"]] == [("P", 31)]
    written = xarray.load_dataset(tmp_path / "out" / "no2_comparison.nc")
    assert np.isnan(written["NO2_column"][0, 0, 0])
    assert float(written["residual"].mean()) == pytest.approx(0, abs=1e9)
    assert len(list((tmp_path / "out").glob("*.png"))) == 3
    assert "cannot" in cli("compare-no2", grid_file, tmp_path / "a.nc", "--smooth-km", 30).stdout


def test_files_average_over_their_valid_pixels(grid_file, tmp_path):
    files = [cf(tmp_path / "a.nc"), cf(tmp_path / "b.nc", np.full((4, 8), 5e15))]
    expected = np.where(np.isnan(COLUMN), 5e15, (COLUMN + 5e15) / 2)
    assert gridder.compare_no2(grid_file, files).latest.column == pytest.approx(expected)


def test_pixels_are_weighted_by_area_and_must_cover_the_cell(grid_file, tmp_path):
    values = np.array([[1e15, 3e15, np.nan, 2e15, 2e15]] * 2)  # 0.4° wide, from 114°
    path = cf(tmp_path / "a.nc", values, lon=114.2 + 0.4 * np.arange(5), lat=[36.25, 36.75])
    expected = [1e15, 0.6e15 + 0.4 * 3e15, 3e15, np.nan, np.nan, 2e15, 2e15, 2e15]
    assert gridder.compare_no2(grid_file, path).latest.column[2] == pytest.approx(expected, nan_ok=True)
    assert gridder.compare_no2(grid_file, path, coverage=0.1).latest.column[2, 3:5] == pytest.approx([3e15, 2e15])


def test_rows_of_pixels_that_straddle_the_grids_edges_count_in_part():
    pixels = gridder.regular_grid((0, -1, 1, 1), 0.5)
    average = Average(gridder.regular_grid((0, -0.25, 0.5, 0.25), 0.5))
    average.add(Columns(np.array([[9e15], [1e15], [3e15], [9e15]]).repeat(2, axis=1), grid=pixels))
    assert average.result(0.99)[0, 0] == pytest.approx(2e15)


def test_passes_over_one_strip_do_not_add_up_to_coverage():
    average = Average(gridder.regular_grid((114, 36, 115, 37), 1))
    for _ in range(3):
        average.add(strip(114, 114.2, 5e15))
    assert np.isnan(average.result(0.5)).all()
    average.add(strip(114, 114.6, 1e15))
    assert average.result(0.5)[0, 0] == pytest.approx(3e15)  # (3 × 0.2 × 5 + 0.6 × 1) / 1.2


@pytest.mark.parametrize(
    ("units", "size", "fill"), [("mol/m2", 6.02214e19, -9999), ("mol/m2", 6.02214e19, -1), ("molec/cm2", 1, -9999)]
)
def test_an_undeclared_fill_value_is_missing(grid_file, tmp_path, units, size, fill):
    values, expected = COLUMN / size, COLUMN.copy()
    values[3], expected[3] = fill, np.nan
    with pytest.warns(DataWarning, match="impossible negative"):
        found = gridder.compare_no2(grid_file, cf(tmp_path / "a.nc", values, units))
    assert found.latest.column == pytest.approx(expected, nan_ok=True)


def test_a_projected_grid(grid_file, tmp_path):
    lon, lat = np.arange(113, 117, 0.02), np.arange(35, 38, 0.02)
    found = gridder.compare_no2(
        grid_file.with_name("utm.nc"), cf(tmp_path / "a.nc", 1e15 * (lon - 110) * np.ones((150, 1)), lon=lon, lat=lat)
    )
    assert found.latest.column == pytest.approx(
        1e15 * (found.grid.to_lonlat(found.grid.x, found.grid.y)[0] - 110), rel=1e-3
    )


def test_smoothing_has_the_stated_width_on_the_ground():
    grid, point = gridder.regular_grid((0, 55, 20, 65), 0.1), np.zeros((100, 200))
    point[50, 100] = 1
    blurred = smoothed(point, grid, 50)
    east_km, north_km = (grid.x - grid.x[100]) * 111.195 * np.cos(np.radians(60.05)), (grid.y - 60.05) * 111.195
    assert np.sqrt([blurred.sum(axis=0) @ east_km**2, blurred.sum(axis=1) @ north_km**2]) == pytest.approx(
        [50, 50], rel=0.01
    )


def test_two_years_compare_their_change(grid_file, tmp_path):
    two = grid_file.with_name("two.nc")
    change = np.diff(cf_tonnes(two, "NOx"), axis=0)[0] / xarray.load_dataset(two)["cell_area"].to_numpy()
    files = [
        cf(
            tmp_path / f"{year}.nc",
            COLUMN + 1e22 * change * (year == 2010),
            start_time=f"{year}-01-01",
            end_time=f"{year}-12-31",
        )
        for year in (2006, 2010)
    ]
    done = cli("compare-no2", two, *files, "--json", "-o", tmp_path)
    assert (json.loads(done.stdout)["change"]["pearson_r"], done.stderr.count("Warning")) == (pytest.approx(1), 0)
    assert (tmp_path / "no2_change.png").exists()
    with pytest.warns(DataWarning, match="periods differ"):
        gridder.compare_no2(grid_file, files[0])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"units": "mol/m2"}, "contradict"),
        ({"values": COLUMN / 1e15}, "contradict"),
        ({"units": "ppb"}, "not a unit"),
        ({"lon": LON - 100}, "Only 0 cells"),
    ],
)
def test_columns_that_cannot_be_right(grid_file, tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        gridder.compare_no2(grid_file, cf(tmp_path / "a.nc", **keys))


def test_the_real_files(shared, china):
    grid_file, folder = china[0].parent / "grids" / "china.nc", shared / "no2"
    omi = gridder.compare_no2(grid_file, folder / "omi_omno2d_mean_2010-2017.nc")
    stored = next(iter(xarray.load_dataset(folder / "omi_omno2d_mean_2010-2017.nc").values()))
    assert omi.latest.column == pytest.approx(
        stored.sel(lon=slice(73, 136), lat=slice(18, 54)).to_numpy(), rel=1e-3, abs=1e11, nan_ok=True
    )
    temis = gridder.compare_no2(grid_file, folder / "temis_tropomi_201808.asc").latest.column
    assert np.isnan(temis[:76]).all()  # the file is cut off south of 37°N
    assert temis[87, 173] > 5 * temis[110, 110]  # Beijing, against the Gobi
    with pytest.raises(InputError, match="holds no data"):
        gridder.compare_no2(grid_file, folder / "s5p_l2_metadata_only.nc")


def strip(west, east, value=1e15):
    corners = np.array([[[west, 36], [east, 36], [east, 37], [west, 37]]])
    return Columns(np.array([value]), corners=corners)


def test_coverage_is_the_union_of_the_swaths():
    average = Average(gridder.regular_grid((114, 36, 115, 37), 1))
    average.add(strip(114, 114.3, 1e15))
    average.add(strip(114.1, 114.4, 2e15))
    assert average.covered()[0, 0] == pytest.approx(0.4, abs=1 / 256)  # neither the sum, 0.6, nor the most, 0.3
    assert np.isnan(average.result(0.5)).all()
    average.add(strip(114.7, 115, 6e15))
    assert average.covered()[0, 0] == pytest.approx(0.7, abs=2 / 256)
    assert average.result(0.5)[0, 0] == pytest.approx(3e15)


def test_the_union_of_slanted_pixels_against_shapely():
    random, grid = np.random.default_rng(0), gridder.regular_grid((0, 0, 2, 2), 0.25)
    average, shapes = Average(grid), []
    for _ in range(60):
        pixel = shapely.affinity.rotate(shapely.box(0, 0, *random.uniform(0.05, 0.5, 2)), random.uniform(0, 180))
        shapes.append(shapely.affinity.translate(pixel, *random.uniform(0, 2, 2)))
        average.add(Columns(np.array([1e15]), corners=shapely.get_coordinates(shapes[-1])[None, :4]))
    west, south = np.meshgrid(grid.x_edges[:-1], grid.y_edges[:-1])
    cells = shapely.box(west, south, west + 0.25, south + 0.25)
    expected = shapely.area(cells & shapely.union_all(shapes)) / 0.25**2
    assert average.covered() == pytest.approx(expected, abs=0.03)


def masked_swath(path, hidden, bounds=False):
    tropomi(path, bounds)
    with netCDF4.Dataset(path, "a") as file:
        for name in ("longitude", "latitude", "nitrogendioxide_tropospheric_column"):
            file["PRODUCT"][name][0] = np.ma.masked_array(file["PRODUCT"][name][0], hidden[::-1])
    return path


@pytest.mark.parametrize(
    "rows",
    [
        ["x......x", "........", "........", "x......x"],
        ["xxx.xxxx", "xx...xxx", "xxx.xxxx", "xxxxxxx."],
        ["..x.x.x.", ".x.x.x.x", "x.x.x.x.", ".x.x.x.x"],
    ],
)
def test_no_valid_pixel_is_lost_beside_masked_positions(grid_file, tmp_path, rows):
    hidden = np.array([list(row) for row in rows]) == "x"
    found = gridder.compare_no2(grid_file, masked_swath(tmp_path / "a.nc", hidden), coverage=0.99)
    assert found.latest.column == pytest.approx(np.where(hidden, np.nan, COLUMN), rel=1e-5, nan_ok=True)


def test_empty_and_one_column_granules_are_skipped_aloud(grid_file, tmp_path):
    with netCDF4.Dataset(tmp_path / "empty.nc", "w") as file:
        file.errors = "No data."
    one_column = masked_swath(tmp_path / "column.nc", np.tile(np.arange(8) != 3, (4, 1)))
    with collect_notices() as notices:
        found = gridder.compare_no2(grid_file, [tmp_path / "empty.nc", one_column, cf(tmp_path / "a.nc")])
    assert found.latest.column == pytest.approx(COLUMN, nan_ok=True)
    assert any("column.nc: 4 valid pixels are skipped" in text for text in notices)
    assert any("2 of 3 NO2 files (empty.nc, column.nc)" in text for text in notices)
    with pytest.raises(InputError, match="No NO2 file has a valid pixel"):
        gridder.compare_no2(grid_file, tmp_path / "empty.nc")


@pytest.fixture(scope="module")
def delhi(tmp_path_factory):
    place = Place(tmp_path_factory.mktemp("delhi"), lon=76.8, lat=28.5, size=0.4)
    place.run("[grid]\nresolution = 0.01\n" + output("netcdf", "grid.nc"), top="year = 2019")
    return place.folder / "grid.nc"


def test_the_real_tropomi_subsets(shared, delhi):
    paths = sorted((shared / "no2" / "tropomi-l2").iterdir())
    counts = []
    for path in paths[:-1]:
        with netCDF4.Dataset(path) as file:
            product = file["PRODUCT"]
            good = np.ma.filled(product["qa_value"][:] > 0.755, False)
            lon, lat, column = (
                product[name][:][good] for name in ("longitude", "latitude", "nitrogendioxide_tropospheric_column")
            )
        counts.append(good.sum())
        if good.any():  # the cell at each pixel's centre lies wholly in that pixel
            found = gridder.compare_no2(delhi, path)
            cells = [found.grid.cell_at(x, y) for x, y in zip(lon, lat, strict=True)]
            assert found.latest.column.ravel()[cells] == pytest.approx(np.asarray(column, float) * 6.02214e19, rel=1e-6)
    assert counts == [0, 9, 9, 0]
    with pytest.warns(DataWarning, match="3 of 5 NO2 files"):
        gridder.compare_no2(delhi, paths)


def harp(path, centres=False, falling=False):
    """As `harpconvert` writes a grid from `bin_spatial`."""
    order = slice(None, None, -1 if falling else 1)
    days, half = {"units": "days since 2000-01-01"}, np.array([-0.125, 0.125])
    plane = ("time", "latitude", "longitude")
    fields = {
        "datetime_start": ("time", [3653.0], days),
        "datetime_stop": ("time", [4018.0], days),  # the midnight that ends 2010
        "latitude_bounds": (("latitude", "independent_2"), (LAT[:, None] + half)[order, order]),
        "longitude_bounds": (("longitude", "independent_2"), LON[:, None] + half),
        "tropospheric_NO2_column_number_density": (plane, COLUMN[None, order] / 1e15, {"units": "Pmolec/cm2"}),
        "tropospheric_NO2_column_number_density_validity": (plane, np.ones((1, 4, 8))),
        "NO2_column_number_density": (plane, COLUMN[None] / 1e15 + 3, {"units": "Pmolec/cm2"}),
        "weight": (plane, np.ones((1, 4, 8))),
    }
    axes = {"latitude": LAT[order], "longitude": LON} if centres else {}
    xarray.Dataset(fields, axes, {"Conventions": "HARP-1.0"}).to_netcdf(path, format="NETCDF3_CLASSIC")
    return path


@pytest.mark.parametrize("keys", [{}, {"centres": True}, {"falling": True}])
def test_harp_level_3_with_its_period(grid_file, tmp_path, keys):
    with collect_notices() as notices:
        found = gridder.compare_no2(grid_file.with_name("two.nc"), harp(tmp_path / "a.nc", **keys))
    assert (list(found.years), notices) == ([2010], [])
    assert found.latest.column == pytest.approx(COLUMN, nan_ok=True)


def test_harp_pixels_that_are_not_binned(grid_file, tmp_path):
    lon, lat = (axis.reshape(-1, 1) for axis in np.meshgrid(LON, LAT))
    name, corners = "tropospheric_NO2_column_number_density", ("time", "independent_4")
    fields = {
        "longitude_bounds": (corners, lon + 0.125 * np.array([-1, 1, 1, -1])),
        "latitude_bounds": (corners, lat + 0.125 * np.array([-1, -1, 1, 1])),
        name: ("time", np.nan_to_num(COLUMN.ravel(), nan=9e16), {"units": "molec/cm^2"}),
        f"{name}_validity": ("time", np.where(np.isnan(COLUMN.ravel()), 75, 76)),
    }
    xarray.Dataset(fields, attrs={"Conventions": "HARP-1.0"}).to_netcdf(tmp_path / "a.nc")
    assert gridder.compare_no2(grid_file, tmp_path / "a.nc").latest.column == pytest.approx(COLUMN, nan_ok=True)


def named_field(path, name, **said):
    if path.suffix == ".tif":
        geotiff(path)
        with rasterio.open(path, "r+") as raster:
            raster.set_band_description(1, name)
    elif path.suffix == ".gz":
        temis_asc(path)
        path.write_bytes(gzip.compress(gzip.decompress(path.read_bytes()).replace(b"Made-up columns", name.encode())))
    else:
        field = (("lat", "lon"), COLUMN, {"units": "molec/cm2", **said})
        xarray.Dataset({name: field}, {"lat": LAT, "lon": LON}).to_netcdf(path)
    return path


@pytest.mark.parametrize("file", ["a.tif", "a.nc", "a.asc.gz"])
@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("tropospheric_NO2_column_number_density", None),
        ("ColumnAmountNO2TropCloudScreened", None),
        ("NO2_column_number_density", "total column"),
        ("ColumnAmountNO2CloudScreened", "total column"),
        ("TROPOMI total NO2", "total column"),
        ("b1", "nothing says"),
    ],
)
def test_a_column_that_may_not_be_tropospheric_is_named(grid_file, tmp_path, file, name, warning):
    with collect_notices() as notices:
        gridder.compare_no2(grid_file, named_field(tmp_path / file, name))
    about_it = [text for text in notices if f"'{name}'" in text]
    assert [warning in text for text in about_it] == ([True] if warning else [])


@pytest.mark.parametrize("file", ["trop_no2.tif", "trop_no2.nc", "trop_no2.asc.gz"])
@pytest.mark.parametrize(
    "name",
    [
        "tropospheric_HCHO_column_number_density",
        "SO2_column_number_density",
        "stratospheric_NO2_column_number_density",
        "NO2_slant_column_number_density",
        "tropospheric_NO2_column_precision",
    ],
)
def test_another_quantity_is_refused_unless_it_is_named(grid_file, tmp_path, file, name):
    path = named_field(tmp_path / file, name)
    with pytest.raises(InputError, match=f"'{name}' is not a tropospheric NO2 column"):
        gridder.compare_no2(grid_file, path)
    with pytest.warns(DataWarning, match="because --variable names it"):
        assert gridder.compare_no2(grid_file, path, variable=name).as_dict()["cells"] == 31


def test_a_long_name_tells_the_gas(grid_file, tmp_path):
    with pytest.raises(InputError, match="not a tropospheric NO2"):
        gridder.compare_no2(grid_file, named_field(tmp_path / "a.nc", "vcd", long_name="Formaldehyde column"))


def test_the_real_earth_engine_exports(shared, delhi):
    with pytest.raises(InputError, match="tropospheric_HCHO_column_number_density"):
        gridder.compare_no2(delhi, shared / "no2" / "Delhi_2023_HCHO.tif")
    with pytest.warns(DataWarning, match="total column"):
        gridder.compare_no2(delhi, shared / "no2" / "delhi_no2_2019.tif")
    path = shared / "no2" / "NO2_TLLF_Jan2023.tif"
    with collect_notices() as notices:
        found = gridder.compare_no2(delhi, path)
    assert not any("column'" in text or "density'" in text for text in notices)
    with rasterio.open(path) as raster:
        row, column = raster.index(77.2, 28.6)
        expected = raster.read(1)[row, column] * 6.02214e19
        assert found.latest.column.flat[found.grid.cell_at(*raster.xy(row, column))] == pytest.approx(expected)


@pytest.mark.parametrize("make", [cf, harp, temis_asc, temis_grd, omno2d, tropomi, geotiff])
def test_a_file_cut_short_is_refused(grid_file, tmp_path, make):
    make(path := tmp_path / "columns")
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match=r"cut short|damaged|not a whole"):
        gridder.compare_no2(grid_file, path)


def test_a_text_grid_with_rows_missing_says_so(grid_file, tmp_path):
    temis_asc(tmp_path / "a.asc.gz")
    with pytest.warns(DataWarning, match="4 of the 720 rows"):
        gridder.compare_no2(grid_file, tmp_path / "a.asc.gz")


def test_an_oversized_text_is_refused_before_it_is_held(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_TABLE_BYTES", 40_000_000)
    (tmp_path / "a.asc.gz").write_bytes(gzip.compress(b"ncols 8\n" + b" " * 41_000_000, 1))
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="more than the limit"):
            list(read_columns(tmp_path / "a.asc.gz"))
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()
