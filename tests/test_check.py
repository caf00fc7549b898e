"""`gridder check` passes our files, and catches each of them broken in one known way."""

import json
import shutil

import netCDF4
import numpy as np
import pytest
import xarray
from support import cli, output
from test_models import FLAT, START, WRF, prepared

import gridder

FILES = {
    "hemco": "h/road_emissions.nc",
    "hourly": "hh/road_emissions.nc",
    "cf": "a.nc",
    "wrfchem": "w/wrfchemi_d01_2010-07-01_00_00_00",
    "cmaq": "c/road_20100701.nc",
}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    place = prepared(tmp_path_factory.mktemp("made"))
    square = "[grid]\nbounds = [114, 36, 116, 38]\n"
    place.run(square + FLAT + output("hemco", "h") + output("hemco", "hh", START))
    place.run(
        WRF + output("wrfchem", "w", START + "nocolons = true") + output("cmaq", "c", START) + output("netcdf", "a.nc")
    )
    return place.folder


@pytest.mark.parametrize(
    ("kind", "name", "tonnes"),
    [
        ("hemco", "CO", 8760),
        ("hourly", "CO", 24),
        ("cf", "CO", 8760),
        ("wrfchem", "NOx as NO2", 46 * 24),
        ("wrfchem", "E_PM_10", 24),
        ("cmaq", "NOx as NO2", 46 * 24),
        ("cmaq", "PEC", 12),
    ],
)
def test_sound_files_pass_with_their_totals(made, kind, name, tonnes):
    done = cli("check", made / FILES[kind], "--json")
    assert (done.exit_code, json.loads(done.stdout)["tonnes"][name]) == (0, pytest.approx(tonnes, rel=1e-5))


def attribute(variable, name, value):
    def change(file):
        item = file[variable] if variable else file
        item.delncattr(name) if value is None else item.setncattr(name, value)

    return change


def values(variable, change):
    return lambda file: file[variable].__setitem__(slice(None), change(np.array(file[variable][:])))


def zeros(file):
    for variable in file.variables.values():
        if variable.dtype == "f4":
            variable[:] = 0


def swapped(file):
    file.createVariable("SO2", "f4", ("time", "lon", "lat")).units = "kg m-2 s-1"


BREAKS = [
    ("hemco", values("lat", lambda lat: lat[::-1]), "descends"),
    ("hemco", values("lon", lambda lon: lon + (lon > 115) / 10), "evenly"),
    ("hemco", swapped, "last two"),
    ("hemco", attribute("lon", "units", "degrees"), "degrees_east"),
    ("hemco", lambda file: file.renameVariable("lat", "y"), "named lat"),
    ("hemco", values("time", lambda time: time + 360), "start of their month"),
    ("hourly", values("time", lambda time: time + 0.5), "start of their hour"),
    ("hourly", attribute("time", "units", "hours since 2009-12-31T16:00:00"), "time of day"),
    ("hourly", attribute("time", "units", "days since 2009-12-31 16:00:00"), "time of day"),
    ("hourly", attribute("time", "units", "hours since 2010-01-01 00:00:00 +08:00"), "offset"),
    ("hourly", attribute("time", "units", "hours since 1900-01-01 00:00:00"), "1600 to 1900"),
    ("hemco", attribute("time", "units", "months since 2010-01-01"), "months and years"),
    ("hemco", attribute("time", "calendar", "noleap"), "Gregorian"),
    ("hemco", attribute("CO", "units", "Mg m-2 s-1"), "Mg as grams"),
    ("hemco", attribute("NO", "units", "kg NO2 m-2 s-1"), "species itself"),
    ("hemco", attribute("CO", "units", "t yr-1"), "t yr-1"),
    ("hemco", attribute("CO", "units", None), "no `units`"),
    ("hemco", values("CO", lambda flux: np.where(flux, flux, np.nan)), "NaN"),
    ("hemco", values("CO", lambda flux: -flux), "negative"),
    ("hemco", zeros, "Every emission is zero"),
    ("cf", attribute("CO", "grid_mapping", None), "grid_mapping"),
    ("cf", attribute("x", "units", None), "cannot place"),
    ("cf", attribute("crs", "GeoTransform", "0 36000 0 0 0 -36000"), "stale"),
    ("cf", attribute("", "Conventions", "COARDS"), "projected"),
    ("wrfchem", attribute("", "TITLE", " OUTPUT FROM REAL_EM V3.9"), "TITLE"),
    ("wrfchem", attribute("", "MMINLU", None), "MMINLU"),
    ("wrfchem", attribute("", "WEST-EAST_GRID_DIMENSION", np.int32(7)), "too large"),
    ("wrfchem", attribute("E_NO", "FieldType", None), "FieldType"),
    ("wrfchem", attribute("E_NO", "FieldType", "104"), "FieldType"),
    ("wrfchem", attribute("E_ECI", "units", "mol km^-2 hr^-1"), "reads it as 'ug"),
    ("wrfchem", values("Times", lambda times: np.where(times == b"_", b"T", times)), "19 wide"),
    ("wrfchem", values("Times", lambda times: times[::-1]), "first record"),
    ("wrfchem", values("Times", lambda times: times[[0, *range(2, 24), 23]]), "evenly"),
    ("wrfchem", lambda file: file.renameVariable("E_ISO", "ISO"), "also reads ISO"),
    ("wrfchem", lambda file: file.createVariable("E_X", "f4", ("Time", "south_north", "west_east")), "must be shaped"),
    ("wrfchem", zeros, "Every emission is zero"),
    ("cmaq", attribute("NO", "units", "moles/s"), "padded"),
    ("cmaq", attribute("NO", "units", "moles/s".ljust(16, "\0")), "padded"),
    ("cmaq", attribute("NO", "var_desc", None), "var_desc"),
    ("cmaq", attribute("PEC", "units", "Mg/s".ljust(16)), "milligrams"),
    ("cmaq", attribute("PEC", "units", "moles/s".ljust(16)), "is a particle"),
    ("cmaq", attribute("", "VAR-LIST", "NO NO2"), "VAR-LIST"),
    ("cmaq", attribute("", "NVARS", np.int32(59)), "NVARS"),
    ("cmaq", attribute("", "XORIG", np.float32(0)), "must be float64"),
    ("cmaq", attribute("", "VGLVLS", np.zeros(3, "f4")), "NLAYS + 1"),
    ("cmaq", attribute("", "SDATE", np.int32(2010183)), "TFLAG"),
    ("cmaq", values("TFLAG", lambda flags: flags + (np.arange(58) == 3)[:, None]), "TFLAG"),
    *(
        ("cmaq", attribute("", name, None), name)
        for name in ("GDNAM", "CDATE", "WTIME", "UPNAM", "FILEDESC", "HISTORY")
    ),
]


@pytest.mark.parametrize(("kind", "change", "message"), BREAKS, ids=[f"{kind} {text}" for kind, _, text in BREAKS])
def test_each_break_is_caught(made, tmp_path, kind, change, message):
    path = shutil.copy(made / FILES[kind], tmp_path)
    with netCDF4.Dataset(path, "a") as file:
        change(file)
    done = cli("check", path)
    assert done.exit_code == 1
    assert any(message in text for text in done.stdout.splitlines() if text.startswith("Problem"))


def test_breaks_that_need_a_new_file(made, tmp_path):
    def problems(kind, change, name="x.nc", **options):
        change(xarray.load_dataset(made / FILES[kind], decode_cf=False)).to_netcdf(tmp_path / name, **options)
        return " ".join(gridder.check_file(tmp_path / name).problems)

    assert "24 steps" in problems("cmaq", lambda file: file.isel(TSTEP=slice(24)))
    assert "one cell" in problems("hemco", lambda file: file.isel(lat=[2]))
    assert problems("hemco", lambda file: file, format="NETCDF4") == ""
    with netCDF4.Dataset(tmp_path / "x.nc", "a") as file:
        file["CO"].setncattr_string("units", "kg m-2 s-1")
    assert "netCDF-4 string" in gridder.check_file(tmp_path / "x.nc").problems[0]
    half = shutil.copy(made / FILES["wrfchem"], tmp_path / "wrfchemi_12z_d01")
    assert "12 hours" in gridder.check_file(half).problems[0]


def test_another_domain_and_what_is_no_emission_file(made):
    nest = gridder.wrf_grid(made / "namelist.wps", 2)
    assert not any(gridder.check_file(made / FILES[kind], grid=nest).ok for kind in ("wrfchem", "cmaq"))
    assert cli("check", made / "totals.csv").exit_code == 2
    assert cli("check", made / "h" / "road_mask.nc").exit_code == 0
