"""`gridder check` passes our files, and catches each of them broken in one known way."""

import json
import shutil
import zipfile
from dataclasses import replace

import netCDF4
import numpy as np
import pytest
import xarray
from model_support import FLAT, START, WRF, prepared
from support import Place, cli, output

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


def masked(variable):
    return lambda file: file[variable].__setitem__(0, np.ma.masked)


def swapped(file):
    file.createVariable("SO2", "f4", ("time", "lon", "lat")).units = "kg m-2 s-1"


def other_edges(file):
    file.createDimension("lat_edge", len(file["lat"]) + 1)
    file.createVariable("lat_edge", "f8", ("lat_edge",))[:] = 40 + np.arange(len(file["lat"]) + 1)


def declared_missing(variable, value):
    def change(file):
        file[variable].missing_value = np.float32(value)
        file[variable][0] = value

    return change


BREAKS = [
    ("cmaq", values("CO", lambda rates: rates + 1e20), "CO has fill values"),
    ("cmaq", values("CO", lambda rates: rates + np.inf), "CO has NaN or infinite"),
    ("cmaq", declared_missing("NO", 9999), "NO has fill values"),
    ("hemco", other_edges, "does not enclose"),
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
    ("hemco", masked("CO"), "fill values"),
    ("wrfchem", masked("E_NO"), "fill values"),
    ("cmaq", masked("NO"), "fill values"),
    ("wrfchem", attribute("", "GRID_ID", np.int32(2)), "named for domain 1"),
    ("cf", attribute("crs", "GeoTransform", "none"), "unreadable"),
    ("hemco", zeros, "Every emission is zero"),
    ("cf", attribute("CO", "grid_mapping", None), "grid_mapping"),
    ("cf", attribute("x", "units", None), "cannot place"),
    ("cf", attribute("crs", "GeoTransform", "0 36000 0 0 0 -36000"), "stale"),
    ("cf", attribute("", "Conventions", "COARDS"), "projected"),
    ("wrfchem", attribute("", "TITLE", " OUTPUT FROM REAL_EM V3.9"), "TITLE"),
    ("wrfchem", attribute("", "MMINLU", None), "MMINLU"),
    ("wrfchem", attribute("", "WEST-EAST_GRID_DIMENSION", np.int32(7)), "too large"),
    ("wrfchem", attribute("", "MAP_PROJ_CHAR", "Mercator"), "MAP_PROJ_CHAR"),
    ("wrfchem", attribute("", "TRUELAT2", np.float32(120)), "no projection"),
    ("wrfchem", attribute("E_NO", "FieldType", 105.0), "FieldType"),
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


def flux_file(folder, time=(0,), bounds=((0, 1),), units="kg m-2 s-1", flux=1e-6, fill=None, **more):
    """Four cells of 100 km² each, so 1e-6 kg m-2 s-1 is 400 kg/s, or 1,440 t an hour."""
    fields = {
        "CO": (("time", "lat", "lon"), np.full((len(time), 2, 2), flux), {"units": units}),
        "cell_area": (("lat", "lon"), np.full((2, 2), 100.0), {"units": "km2"}),
    }
    said = {"units": "hours since 2010-01-01 00:00:00"}
    if bounds:
        fields["edges"], said["bounds"] = (("time", "nv"), np.array(bounds, float)), "edges"
    axes = {
        "time": ("time", np.array(time, float), said),
        "lat": ("lat", [30.05, 30.15], {"units": "degrees_north"}),
        "lon": ("lon", [110.05, 110.15], {"units": "degrees_east"}),
    }
    file = xarray.Dataset(fields | more, axes, {"Conventions": "CF-1.8"})
    file.to_netcdf(folder / "flux.nc", format="NETCDF4_CLASSIC", encoding={"CO": {"_FillValue": fill}})
    return folder / "flux.nc"


def test_hemco_skips_a_declared_fill_value_unless_it_is_nan(tmp_path):
    gap = [[1e-6, 1e-6], [1e-6, np.nan]]
    path = flux_file(tmp_path, flux=gap, fill=np.nan)
    assert "NaN" in gridder.check_file(path).problems[0]
    assert gridder.check_file(path, "cf").ok
    found = gridder.check_file(flux_file(tmp_path, flux=gap, fill=-999.0))
    assert (found.problems, found.tonnes) == ([], {"CO": pytest.approx(1080)})


@pytest.mark.parametrize(("time", "bounds"), [([744], [(0, 744)]), ([1, 2], [(0, 1), (1, 2)]), ([3], [(0, 6)])])
def test_stamps_are_held_against_their_bounds(tmp_path, time, bounds):
    assert "lower bound" in gridder.check_file(flux_file(tmp_path, time, bounds)).problems[0]


@pytest.mark.parametrize("hour", [5, 14 * 24])
def test_a_lone_record_may_be_for_an_hour_or_a_day(tmp_path, hour):
    assert gridder.check_file(flux_file(tmp_path, [hour], None)).problems == []


@pytest.mark.parametrize("units", ["kg m-2 s-1", "kg s-1 m-2", "kg.m-2.s-1", "kg/(m2 s)", "kg/m2/sec"])
def test_cf_spellings_areas_in_km2_and_other_variables(tmp_path, units):
    more = {
        "area": (("lat", "lon"), np.ones((2, 2)), {"units": "m**2"}),
        "corner_lat": (("lat", "lon", "corner"), np.ones((2, 2, 4))),
        "crs": ((), 0, {"GeoTransform": "110, 0.1, 0, 30.2, 0, -0.1"}),
    }
    found = gridder.check_file(flux_file(tmp_path, units=units, **more), "cf")
    assert (found.problems, found.tonnes) == ([], {"CO": pytest.approx(1440)})


@pytest.mark.parametrize("units", ["kg/m2 s", "g m-2 s-1", "kg km-2 s-1", "kg/(m2 h)"])
def test_near_spellings_are_other_units(tmp_path, units):
    assert not gridder.check_file(flux_file(tmp_path, units=units), "cf").ok


def test_a_flux_file_is_held_against_the_given_grid(tmp_path):
    path, grid = flux_file(tmp_path), gridder.regular_grid((110, 30, 110.2, 30.2), 0.1)
    assert gridder.check_file(path, grid=grid).ok
    assert "not the given one" in gridder.check_file(path, grid=replace(grid, west=111)).problems[0]


def changed(path, target, *changes):
    path = shutil.copy(path, target)
    with netCDF4.Dataset(path, "a") as file:
        for change in changes:
            change(file)
    return path


def test_cell_area_needs_no_grid_mapping(made, tmp_path):
    assert gridder.check_file(changed(made / FILES["cf"], tmp_path, attribute("cell_area", "grid_mapping", None))).ok


def test_voc_tonnes_are_marked_as_approximate(made):
    found = gridder.check_file(made / FILES["wrfchem"])
    assert {"E_HC5", "E_CO", "E_NO"} & set(found.approximate) == {"E_HC5"}
    assert "are approximate" in cli("check", made / FILES["wrfchem"]).stdout


def test_a_cmaq_file_may_be_larger_by_whole_cells(made):
    grid = gridder.grid_like(path := made / FILES["cmaq"])
    for cells, ok in ((0, True), (1, True), (0.5, False), (2, False), (-1, False)):
        window = replace(grid, west=grid.west + cells * grid.dx, nx=grid.nx - 1)
        assert gridder.check_file(path, grid=window).ok == ok


def test_a_wrfchemi_file_needs_no_cell_size(made, tmp_path):
    path = changed(made / FILES["wrfchem"], tmp_path, attribute("", "DX", None), attribute("", "DY", None))
    found = gridder.check_file(path)
    assert (found.problems, found.tonnes) == ([], {})
    own, nest = (gridder.check_file(path, grid=gridder.wrf_grid(made / "namelist.wps", n)) for n in (1, 2))
    assert (own.problems, own.tonnes["E_CO"], nest.ok) == ([], pytest.approx(24, rel=1e-5), False)


@pytest.mark.parametrize("stamp", ["2010-07-01_00:00:00", "0000-00-00_00:00:00"])
def test_a_half_day_file_may_have_dummy_stamps(tmp_path, stamp):
    prepared(tmp_path).run(WRF + output("wrfchem", "w", START + "io_style_emissions = 1"))
    dummy = values("Times", lambda _: np.tile(np.array(list(stamp), "S1"), (12, 1)))
    found = gridder.check_file(changed(tmp_path / "w" / "wrfchemi_00z_d01", tmp_path, dummy))
    assert (found.problems, found.tonnes["E_CO"]) == ([], pytest.approx(12, rel=1e-5))
    assert any("Times says otherwise" in text for text in found.warnings)


@pytest.mark.parametrize("kind", ["wrfchem", "cmaq"])
def test_a_file_that_is_cut_short(made, tmp_path, kind):
    (tmp_path / "cut").write_bytes((made / FILES[kind]).read_bytes()[:-100])
    assert "cut short" in gridder.check_file(tmp_path / "cut").problems[0]


def without_centres(file):
    for name in ("XLAT", "XLONG"):
        file.renameVariable(name, f"no_{name}")


@pytest.mark.parametrize("name", ["TRUELAT1", "TRUELAT2", "STAND_LON", "CEN_LAT", "DX"])
def test_an_altered_projection_is_caught_or_said_to_be_unverified(made, tmp_path, name):
    def altered(file):
        file.setncattr(name, np.float32(file.getncattr(name) * 0.8))

    found = gridder.check_file(changed(made / FILES["wrfchem"], tmp_path, altered))
    assert (found.tonnes, "from where its attributes put them" in found.problems[0]) == ({}, True)
    bare = changed(made / FILES["wrfchem"], tmp_path, altered, without_centres)
    assert any("cannot be verified" in text for text in gridder.check_file(bare).warnings)
    held = gridder.check_file(bare, grid=gridder.wrf_grid(made / "namelist.wps"))
    assert (held.ok, any("cannot be verified" in text for text in held.warnings)) == (False, False)


def test_the_corners_that_wps_states_bear_out_a_projection(shared, tmp_path):
    place = Place(tmp_path, -46.7, -23.6, 0.1)
    domain = shared / "models" / "geo_em.d01.saopaulo.nc"
    place.run(f"[grid]\nwrf = '{domain}'\n" + output("wrfchem", "w", START + "hours = 1"))
    (ours,) = (tmp_path / "w").glob("wrfchemi*")
    with netCDF4.Dataset(ours) as file, netCDF4.Dataset(domain) as wps:
        assert np.abs(file["XLAT"][:] - wps["XLAT_M"][0]).max() < 1e-4
        assert np.abs(file["XLONG"][:] - wps["XLONG_M"][0]).max() < 1e-4
    sound = gridder.check_file(changed(ours, tmp_path, without_centres))
    assert (sound.problems, any("cannot be verified" in text for text in sound.warnings)) == ([], False)
    wrong = changed(ours, tmp_path, without_centres, attribute("", "STAND_LON", np.float32(-45)))
    assert "corner_lats" in gridder.check_file(wrong).problems[0]


def test_a_field_type_may_be_any_kind_of_number(made, tmp_path):
    assert gridder.check_file(changed(made / FILES["wrfchem"], tmp_path, attribute("E_NO", "FieldType", 104.0))).ok


def test_files_of_eixport(shared, tmp_path):
    case = shared.parent / "cases" / "fieldtype-false-alarm" / "wrfchemi_d01_2020-01-01_00_00_00"
    found = gridder.check_file(case)
    # 10 mol km-2 h-1 on cells of 9 km², at a map factor of 0.9703 (Snyder's equation 15-4, at 40° with 30° and 60°).
    assert (found.problems, found.moles["E_NO"]) == ([], pytest.approx(90 / 0.9703**2, rel=1e-3))
    with zipfile.ZipFile(shared / "models" / "wrfchemi_d02_2011-08-02.zip") as archive:
        real = archive.extract("wrfchemi_d02_2011-08-02_00_00_00", tmp_path)
    title, units, zero = gridder.check_file(real).problems  # it is an empty template, with ethanol as a particle
    assert ("TITLE" in title, "E_C2H5OH says 'ug" in units, "zero" in zero) == (True, True, True)
    wrong = changed(real, tmp_path / "wrong", attribute("", "TRUELAT2", -60.0))
    assert any("cell centres" in text for text in gridder.check_file(wrong).problems)


# Archimedes: a cell of 1° that has the equator as its edge, at 1e-9 kg m-2 s-1 for an hour.
CELL_T = 6_371_007.2**2 * np.radians(1) * np.sin(np.radians(1)) * 1e-9 * 3.6


def along_the_equator(folder, lon, conventions="CF-1.8", name="lon", **more):
    flux = np.zeros((1, 2, len(lon)))
    flux[0, 1] = 1e-9
    fields = {"CO": (("time", "lat", name), flux, {"units": "kg m-2 s-1"}), "edges": (("time", "nv"), [[0.0, 1.0]])}
    axes = {
        "time": ("time", [0.0], {"units": "hours since 2010-01-01 00:00:00", "bounds": "edges"}),
        "lat": ("lat", [-0.5, 0.5], {"units": "degrees_north"}),
        name: (name, np.array(lon, float), {"units": "degrees_east", "bounds": "lon_bnds"}),
    }
    file = xarray.Dataset(fields | more, axes, {"Conventions": conventions})
    file.to_netcdf(folder / "flux.nc", format="NETCDF4_CLASSIC", encoding={"CO": {"_FillValue": None}})
    return folder / "flux.nc"


OVER_180 = (np.arange(170.5, 190) + 180) % 360 - 180
OVER_0 = np.arange(-9.5, 10) % 360


@pytest.mark.parametrize(
    ("lon", "name", "advice"),
    [
        (OVER_180, "lon", "170.5 to 189.5"),
        (OVER_0, "lon", "-9.5 to 9.5"),
        (OVER_180[::-1], "lon", "189.5 to 170.5"),
        (OVER_180, "x", "170.5 to 189.5"),
        ([179.5, -179.5], "lon", "179.5 to 180.5"),
    ],
)
def test_wrapped_longitudes_are_named_and_totalled(tmp_path, lon, name, advice):
    found = gridder.check_file(along_the_equator(tmp_path, lon, name=name), "cf")
    (problem,) = found.problems
    assert (advice in problem, found.tonnes) == (True, {"CO": pytest.approx(len(lon) * CELL_T)})


def test_one_cell_whose_bounds_wrap(tmp_path):
    path = along_the_equator(tmp_path, [180], lon_bnds=(("lon", "nv"), [[179.5, -179.5]]))
    assert gridder.check_file(path, "cf").tonnes == {"CO": pytest.approx(CELL_T)}


@pytest.mark.parametrize("stored", [False, True])
def test_a_repeated_meridian_counts_once(tmp_path, stored):
    area = {"cell_area": (("lat", "lon"), np.full((2, 361), CELL_T / 3.6e-9), {"units": "m2"})} if stored else {}
    found = gridder.check_file(along_the_equator(tmp_path, np.arange(361), **area))
    assert found.tonnes == {"CO": pytest.approx(360 * CELL_T)}
    assert any("counts it twice" in text for text in found.warnings)


@pytest.mark.parametrize(
    ("lon", "problem"),
    [
        (OVER_0, ""),
        ((np.arange(0.5, 360) + 180) % 360 - 180, ""),
        (np.arange(0.5, 360), ""),
        (OVER_180, "passes 180°"),
        (np.arange(200.5, 220), "as -160 to -140"),
        (np.arange(350.5, 370), "as -10 to 10"),
    ],
)
def test_the_longitudes_that_hemco_can_turn(tmp_path, lon, problem):
    found = gridder.check_file(along_the_equator(tmp_path, lon, "COARDS"))
    assert [problem in text for text in found.problems] == ([True] if problem else [])
    assert found.tonnes == {"CO": pytest.approx(len(lon) * CELL_T)}
