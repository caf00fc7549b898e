"""The CF and GIS files, judged by real readers."""

import json
import os
import subprocess
import sys

import netCDF4
import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio
import pytest
import rasterio
import shapely
import xarray
from support import ROOT, cf_tonnes, frame, line, need, output, output_of, program

import gridder
from emissions import InputError
from gridder.writers import gis
from gridder.writers.layers import Layer, write_geopackage_layer
from gridder.writers.naming import identifiers

LAMBERT = '[grid]\ncrs = "+proj=lcc +lat_1=25 +lat_2=40 +lat_0=36.5 +lon_0=115 +R=6370000"\nresolution = 50000\n'
GRIDS = {
    "lonlat": "",
    "lambert": LAMBERT + "bounds = [-100000, -75000, 100000, 75000]\n",
    "utm": '[grid]\ncrs = "EPSG:32650"\nresolution = 30000\n',
    "mercator": '[grid]\ncrs = "+proj=merc +lat_ts=30 +lon_0=115 +R=6370000"\nresolution = 30000\n',
    "polar": '[grid]\ncrs = "+proj=stere +lat_0=90 +lat_ts=60 +lon_0=115 +R=6370000"\nresolution = 30000\n',
}
FILES = {"netcdf": "flux.nc", "geotiff": "a.tif", "geopackage": "a.gpkg", "shapefile": "a.shp", "csv": "a.csv"}
ALL = "".join(output(form, name) for form, name in FILES.items())
MARK = (114.1, 36.9)


@pytest.fixture
def marked(place):
    """All emissions in one cell of the north-west."""
    place.roads(frame([line(MARK, (114.101, 36.901))], grade=["class2"]))
    place.table("totals", "region,NOx,CO\nA,46,7\n")
    return place


def test_the_cf_file(place):
    place.table("totals", "region,year,source,NOx,PM2.5\nA,2008,轿车,100,1\nA,2008,MC,50,1\nA,2010,MC,30,0\n")
    result = place.run(output("netcdf", "a.nc", "by_source = true"), top='title = "河北"\nyears = [2008, 2010]')
    path = place.folder / "a.nc"
    assert cf_tonnes(path, "NOx").sum(axis=(1, 2)) == pytest.approx([150, 30], rel=1e-6)
    assert cf_tonnes(path, "NOx_MC").sum(axis=(1, 2)) == pytest.approx([50, 30], rel=1e-6)
    with netCDF4.Dataset(path) as file:
        assert np.diff(file["time_bnds"][:]).ravel().tolist() == [366 * 24, 365 * 24]
        assert file["PM25"].dimensions == ("time", "lat", "lon")
        assert not np.ma.is_masked(file["PM25"][:])
        assert "NO2" in file["NOx"].long_name
        assert file["NOx_source_2"].emission_source == "轿车"
        band_m2 = 6_371_007.2**2 * np.radians(2) * (np.sin(np.radians(37)) - np.sin(np.radians(36)))
        assert file["cell_area"][:].sum() == pytest.approx(band_m2, rel=1e-12)
        assert (file.title, file.data_model) == ("河北", "NETCDF4_CLASSIC")
        assert {"totals.csv", "zones.gpkg", "roads.gpkg", "project.toml"} <= set(json.loads(file.input_sha256))
    held = result.allocation.to_xarray(by_source=True)
    tonnes = [name for name in held if name.endswith("_tonnes")]
    xarray.testing.assert_equal(held.drop_vars(tonnes), xarray.load_dataset(path))


@pytest.mark.parametrize("grid", GRIDS)
def test_the_ioos_checker_and_cdo(place, grid):
    # A pollutant's names do not depend on the grid, and the checker's time goes with the square of the variables.
    others = ["CO", "VOCs", "NH3", "PM25", "PM10", "BC", "OC", "CO2"] if grid == "lonlat" else ["CO"]
    place.table("totals", "region,pollutant,value\nA,NOx,9\n" + "".join(f"A,{name},1\n" for name in others))
    files = output("netcdf", "a.nc", "by_source = true") + output("netcdf", "b.nc", 'frequency = "month"')
    ledger = place.run(GRIDS[grid] + files, top="year = 2008").ledger
    if grid != "mercator":  # for which version 6.1 takes each letter of an attribute's name for an attribute
        report = output_of(program("compliance-checker"), "-t", "cf:1.8", "-c", "strict", *place.folder.glob("*.nc"))
        assert report.count("All tests passed!") == 2
    path = place.folder / "a.nc"
    kg_per_s = output_of(
        program("cdo"), "-s", "outputf,%.9g", "-fldsum", "-mul", "-selname,NOx", path, "-gridarea", "-selname,NOx", path
    )
    assert float(kg_per_s) * 366 * 86400 / 1000 == pytest.approx(ledger.pollutants["NOx"]["gridded_t"], rel=1e-6)
    assert gridder.check_file(path).problems == []


@pytest.mark.parametrize("grid", GRIDS)
def test_gdal_finds_the_marked_cell(marked, grid):
    area_m2 = (allocation := marked.run(GRIDS[grid] + ALL).allocation).grid.cell_area.ravel()[
        allocation.grid.cell_at(*MARK)
    ]
    folder, locate = marked.folder, [program("gdallocationinfo"), "-wgs84", "-valonly", "-b", "1"]
    xarray.load_dataset(folder / "flux.nc").isel({"lon" if grid == "lonlat" else "x": slice(0, 3)}).to_netcdf(
        folder / "crop.nc"
    )
    for name in ("flux.nc", "crop.nc"):
        flux = float(output_of(*locate, f'NETCDF:"{folder / name}":NOx', *MARK))
        assert flux * area_m2 * 365 * 86400 / 1000 == pytest.approx(46, rel=1e-6)
    assert float(output_of(*locate, folder / "a.tif", *MARK)) == 46
    assert float(output_of(*locate, folder / "a.tif", 115.9, 36.1)) == 0
    spot = [*MARK, MARK[0] + 1e-4, MARK[1] + 1e-4]
    for name in ("a.gpkg", "a.shp"):
        cells = output_of(
            program("ogr2ogr"),
            "-f",
            "CSV",
            "/vsistdout/",
            "-spat",
            *spot,
            "-spat_srs",
            "OGC:CRS84",
            folder / name,
            "emissions_2010" if "gpkg" in name else "a",
        )
        assert float(dict(zip(*(row.split(",") for row in cells.splitlines()), strict=True))["NOx_t"]) == 46


@pytest.mark.parametrize("grid", ["lonlat", "lambert"])
def test_qgis_finds_the_marked_cell_and_applies_the_styles(marked, grid):
    python = "/usr/bin/python3"  # where Debian puts QGIS's bindings
    found = os.access(python, os.X_OK) and subprocess.run(
        [python, "-c", "import qgis"], capture_output=True, check=False
    )
    need(found and found.returncode == 0, "QGIS's Python bindings are not installed")
    marked.run(GRIDS[grid] + ALL)
    environment = {"QT_QPA_PLATFORM": "offscreen", "HOME": str(marked.folder), "PATH": "/usr/bin"}
    seen = json.loads(output_of(python, ROOT / "tests" / "qgis_probe.py", marked.folder, *MARK, env=environment))
    assert seen["flux.nc"]["value"] > 0
    for name in ("a.tif", "a.gpkg", "a.shp"):
        assert seen[name]["value"] == 46
        assert seen[name]["renderer"] in ("singlebandpseudocolor", "graduatedSymbol")
        assert seen[name]["colour"] == "#000004"


def test_gis_files_carry_tonnes_and_density(place):
    place.table("totals", "region,NOx,一氧化碳,benzene\nA,100,1,2\nB,300,1,2\n")
    place.run(ALL, top="years = [2009, 2010]")
    folder = place.folder
    tables = [pd.read_csv(folder / "a.csv").query("year == 2010"), pyogrio.read_dataframe(folder / "a_2010.shp")]
    for table in [*tables, pyogrio.read_dataframe(folder / "a.gpkg", layer="emissions_2010")]:
        assert table["NOx_t"].tolist() == pytest.approx([25] * 4 + [75] * 4)
        assert table["NOx_t_km2"].iloc[0] == pytest.approx(25 / 620.2, rel=1e-3)  # 27.80 km × 22.31 km
    with rasterio.open(folder / "a.tif") as raster:
        assert raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert raster.read(raster.descriptions.index("NOx_t_2010") + 1).sum() == 400
        assert raster.read(raster.descriptions.index("NOx_t_km2_2010") + 1).max() == pytest.approx(75 / 620.2, rel=1e-3)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and ".gridder-" not in str(path)}


def test_a_failed_run_leaves_earlier_results_whole(place, monkeypatch):
    place.run(ALL)
    place.table("totals", "region,NOx\nA,1\n")
    before = contents(place.folder)

    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(gis, "write_table", full_disk)
    with pytest.raises(InputError, match="No space left"):
        place.run(ALL)
    assert contents(place.folder) == before
    assert not list(place.folder.glob(".gridder-*"))


def test_a_killed_run_leaves_earlier_results_whole(place):
    place.run(ALL)
    place.table("totals", "region,NOx\nA,1\n")
    before = contents(place.folder)
    script = "import os, sys, gridder, gridder.writers.gis as gis\n"
    script += "gis.write_cells = lambda *_: os._exit(9)\ngridder.run(sys.argv[1])"
    assert subprocess.run([sys.executable, "-c", script, place.path], check=False).returncode == 9
    assert contents(place.folder) == before


@pytest.mark.parametrize(("form", "path"), [("csv", "totals.csv"), ("geopackage", "sub/../roads.gpkg")])
def test_no_output_overwrites_an_input(place, form, path):
    place.project(output(form, path))
    before = contents(place.folder)
    with pytest.raises(InputError, match="is an input"):
        gridder.run(place.path)
    assert contents(place.folder) == before


def test_two_outputs_cannot_share_a_path(place):
    with pytest.raises(InputError, match="two outputs"):
        place.run(output("csv", "a.csv") + output("totals", "a.csv"))


def test_a_source_keeps_its_name_and_takes_no_others(place):
    place.table("totals", "region,source,NOx\nA,_tram,1\nA,ferry,2\n")
    place.run(output("netcdf", "a.nc", "by_source = true"))
    assert cf_tonnes(place.folder / "a.nc", "NOx__tram").sum() == pytest.approx(1)
    words = identifiers(["_bus", "bus", "city bus", "city_bus"], "source_", as_ending=True)
    assert list(words.values()) == ["_bus", "bus", "source_3", "city_bus"]
    assert identifiers(["_x"], "P") == {"_x": "P1"}  # CF wants a letter first


def test_a_rotated_pole_in_gis_files(place):
    grid = '[grid]\ncrs = "+proj=ob_tran +o_proj=longlat +o_lat_p=54 +lon_0=115 +R=6370000"\n'
    files = place.run(grid + output("geotiff", "a.tif")).files
    assert sorted(file.name for file in files) == ["a.qml", "a.tif", "a.tif.aux.xml"]
    with rasterio.open(place.folder / "a.tif") as raster:
        assert "ob_tran" in raster.crs.to_wkt(version="WKT2_2019")
    with pytest.raises(InputError, match="Write netcdf or geotiff"):
        place.run(grid + output("geopackage", "a.gpkg"))


def test_layers_of_many_batches_hold_each_cell_as_its_rectangle(place, monkeypatch):
    monkeypatch.setattr(gis, "_BATCH_ROWS", 3)
    place.run(output("geopackage", "a.gpkg") + output("shapefile", "a.shp"))
    for name, layer in (("a.gpkg", "emissions_2010"), ("a.shp", "a")):
        cells = pyogrio.read_dataframe(place.folder / name, layer=layer)
        assert cells["NOx_t"].tolist() == pytest.approx([25] * 4 + [75] * 4)
        west, south = 114 + 0.25 * np.arange(8), cells["lat"].to_numpy() - 0.125
        assert shapely.equals(cells.geometry.array, shapely.box(west, south, west + 0.25, south + 0.25)).all()


def test_a_csv_of_many_batches_has_one_header_and_exact_numbers(place, monkeypatch):
    monkeypatch.setattr(gis, "_BATCH_ROWS", 3)
    place.table("totals", "region,甲苯蒸气\nA,1e-7\nB,0.1\n")
    allocation = place.run(output("csv", "a.csv"), top="years = [2009, 2010]").allocation
    assert (place.folder / "a.csv").read_bytes().startswith(b"\xef\xbb\xbfcell,row,col,")
    table = pd.read_csv(place.folder / "a.csv", converters={"甲苯蒸气_t": float})
    assert table["year"].tolist() == [2009] * 8 + [2010] * 8
    assert table["甲苯蒸气_t"].tolist() == allocation.tonnes("甲苯蒸气", 2009).ravel()[table["cell"]].tolist()


def test_a_year_with_no_emissions_has_an_empty_layer(place):
    place.table("totals", "region,year,NOx\nA,2009,0\nA,2010,8\n")
    place.run(ALL, top="years = [2009, 2010]")
    for name, layer in (("a.gpkg", "emissions_2009"), ("a_2009.shp", "a_2009")):
        cells = pyogrio.read_dataframe(place.folder / name, layer=layer)
        assert (len(cells), "NOx_t" in cells) == (0, True)


@pytest.mark.parametrize("stop", [KeyboardInterrupt, MemoryError])
def test_a_stop_between_batches_is_not_taken_for_a_full_disk(tmp_path, stop):
    batch = pa.record_batch({"number": [1]})

    def batches():
        yield batch
        raise stop

    with pytest.raises(stop):
        write_geopackage_layer(Layer(batch.schema, batches(), 2), tmp_path / "a.gpkg", "numbers")
