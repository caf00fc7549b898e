"""Grids from model files, against the centres that the models' own tools computed."""

import netCDF4
import numpy as np
import pytest
import rasterio
from pyproj import Geod
from support import cf_tonnes, frame, line, output, write

import gridder
from emissions import DataWarning, InputError
from gridder.grid.ioapi import griddesc_text, header_of
from gridder.netcdf import attributes

SPHERE = Geod(a=6_370_000, b=6_370_000)
NAMELIST = """&share\n max_dom = 2,\n/\n&geogrid
 parent_id = 1, 1, 2,\n parent_grid_ratio = 1, 3, 3,\n i_parent_start = 1, 3, 9,\n j_parent_start = 1, 2, 9,
 e_we = 8, 10, 4,\n e_sn = 6, 7, 4,\n dx = {0},\n dy = {0},\n map_proj = '{1}',
 ref_lat = 36.5,\n ref_lon = 115.0,\n truelat1 = 30.0,\n truelat2 = 60.0,\n stand_lon = 110.0,\n{2}/\n"""


def farthest_m(grid, lon, lat):
    return SPHERE.inv(*grid.to_lonlat(grid.x, grid.y), np.asarray(lon, float), np.asarray(lat, float))[2].max()


@pytest.mark.parametrize(("name", "ending"), [("geo_em.d01.saopaulo.nc", "_M"), ("wrfinput_d01", "")])
def test_real_wrf_domains(shared, name, ending):
    grid = gridder.wrf_grid(shared / "models" / name)
    with netCDF4.Dataset(shared / "models" / name) as file:
        lon, lat = (np.squeeze(file[axis + ending][:]) for axis in ("XLONG", "XLAT"))
        assert farthest_m(grid, lon, lat) < 10
        if ending:
            assert grid.cell_area == pytest.approx(np.asarray(file.DX * file.DY / file["MAPFAC_M"][0] ** 2), rel=2e-6)


def test_a_cropped_wrf_file_is_refused(shared):
    with pytest.raises(InputError, match="stale"):
        gridder.wrf_grid(shared / "models" / "wrfinput_cropped_stale_attrs.nc")


def test_real_ioapi_grids(shared):
    folder = shared / "models"
    with netCDF4.Dataset(folder / "GRIDCRO2D_04OTC2_160930.nc") as file:
        assert farthest_m(gridder.grid_like(file.filepath()), file["LON"][0, 0], file["LAT"][0, 0]) < 10
    china = gridder.griddesc_grid(folder / "GRIDDESC.CN27km")
    assert (china.shape, china.west, china.dx) == ((156, 186), -2_511_000, 27_000)
    assert np.ravel(china.to_lonlat(np.zeros(1), np.zeros(1))) == pytest.approx([102, 34])
    city = gridder.griddesc_grid(folder / "GRIDDESC.saopaulo", "2023_1km")  # Mercator, though named Lambert
    assert city.cell_at(-46.63, -23.55) is not None
    assert gridder.griddesc_grid(folder / "GRIDDESC.ioapi_tests", "NC15_LAM_19x17").bounds == (
        752e3,
        -532e3,
        887e3,
        -427e3,
    )
    assert gridder.griddesc_grid(folder / "GRIDDESC.ioapi_tests", "NC5_UTM_90x60").cell_at(-78.64, 35.78) is not None
    with pytest.raises(InputError, match="LL_US"):
        gridder.griddesc_grid(folder / "GRIDDESC.ioapi_tests", "LL_Terrain")
    assert gridder.wrf_grid(folder / "namelist.wps", 2).shape == (213, 219)


@pytest.mark.parametrize(
    ("projection", "true_lat"), [("lambert", 30), ("mercator", 30), ("polar", 30), ("lat-lon", None)]
)
def test_namelist_domains_and_nests(tmp_path, projection, true_lat):
    size = 36_000 if true_lat else 0.3
    path = write(tmp_path / "namelist.wps", NAMELIST.format(size, projection, ""))
    parent, nest = gridder.wrf_grid(path), gridder.wrf_grid(path, 2)
    assert (parent.shape, nest.shape) == ((5, 7), (6, 9))
    assert [axis[2, 3] for axis in parent.to_lonlat(parent.x, parent.y)] == pytest.approx([115, 36.5])
    assert (nest.x[1], nest.y[1]) == pytest.approx((parent.x[2], parent.y[1]))
    # Map factors of Snyder (1987), eqs. 7-8, 15-4 and 21-7, scaled to be true at 30°.
    lat, first, second = np.radians([36.5, 30, 60])
    cone = np.log(np.cos(first) / np.cos(second)) / np.log(
        np.tan(np.pi / 4 + second / 2) / np.tan(np.pi / 4 + first / 2)
    )
    factor = {
        "mercator": np.cos(first) / np.cos(lat),
        "polar": (1 + np.sin(first)) / (1 + np.sin(lat)),
        "lambert": np.cos(first) / np.cos(lat) * (np.tan(np.pi / 4 + first / 2) / np.tan(np.pi / 4 + lat / 2)) ** cone,
    }
    area = size**2 / factor[projection] ** 2 if true_lat else (6_370_000 * np.radians(0.3)) ** 2 * np.cos(lat)
    assert parent.cell_area[2, 3] == pytest.approx(area, rel=2e-6)
    assert gridder.griddesc_grid(write(tmp_path / "GRIDDESC", griddesc_text(nest))).same_cells(nest)
    with pytest.raises(InputError, match="no domain 3"):
        gridder.wrf_grid(path, 3)


def test_ref_x_and_ref_y_name_a_mass_point(tmp_path):
    grid = gridder.wrf_grid(write(tmp_path / "n.wps", NAMELIST.format(9000, "lambert", " ref_x = 1,\n ref_y = 2,\n")))
    assert [axis[1, 0] for axis in grid.to_lonlat(grid.x, grid.y)] == pytest.approx([115, 36.5])


def test_an_ellipsoid_is_not_passed_off_as_the_models_sphere():
    with pytest.raises(InputError, match="sphere"):
        header_of(
            gridder.regular_grid(
                (-2e6, -2e6, 2e6, 2e6), 25e3, "+proj=lcc +lat_1=25 +lat_2=40 +lat_0=34 +lon_0=110 +ellps=WGS84"
            )
        )


def test_a_north_up_geotiff_gives_ascending_rows_and_the_cell_stays_put(place):
    shape = {"width": 4, "height": 2, "count": 1, "dtype": "uint8", "crs": "EPSG:4326"}
    with rasterio.open(place.folder / "like.tif", "w", **shape, transform=rasterio.Affine(0.5, 0, 114, 0, -0.5, 37)):
        pass
    place.roads(frame([line((114.1, 36.9), (114.2, 36.9))], grade=["local"]))
    place.table("totals", "region,NOx\nA,1\n")
    place.run('[grid]\nlike = "like.tif"\n' + output("netcdf", "a.nc"))
    assert cf_tonnes(place.folder / "a.nc", "NOx")[0].round(5).tolist() == [[0] * 4, [1, 0, 0, 0]]
    with netCDF4.Dataset(place.folder / "a.nc") as file:
        assert file["lat"][:].tolist() == [36.25, 36.75]
        assert "GeoTransform" not in attributes(file["crs"])


def test_like_a_netcdf_file(place, tmp_path):
    grid = place.run('[grid]\ncrs = "EPSG:4547"\nresolution = 20000\n' + output("netcdf", "a.nc")).allocation.grid
    assert gridder.grid_like(place.folder / "a.nc").same_cells(grid)
    with netCDF4.Dataset(tmp_path / "b.nc", "w") as file:
        for name, centres in (("latitude", 89.95 - 0.1 * np.arange(1800)), ("longitude", 0.05 + 0.1 * np.arange(3600))):
            file.createDimension(name, len(centres))
            file.createVariable(name, "f4", name)[:] = centres
    world = gridder.grid_like(tmp_path / "b.nc")
    assert (world.west, world.south, world.dx, world.dy) == (0, -90, 0.1, 0.1)


def test_bounds_that_are_no_whole_cells_are_widened_aloud():
    with pytest.warns(DataWarning, match="widened"):
        assert gridder.regular_grid((0, 0, 1, 0.6), 0.3).shape == (2, 4)


def test_china_at_25_metres_is_refused():
    with pytest.raises(InputError, match="limit"):
        gridder.regular_grid((73, 18, 136, 54), 0.00025)
