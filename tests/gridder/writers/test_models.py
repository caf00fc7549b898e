"""Model files read back with plain netCDF4, under each model's own unit rules."""

import re
import shutil

import f90nml
import netCDF4
import numpy as np
import pytest
import shapely
from model_support import FLAT, START, TOTALS, WRF, hemco_kg, prepared, sums
from support import Place, frame, output

import gridder
from emissions import InputError


@pytest.fixture
def place(tmp_path):
    return prepared(tmp_path)


def stamps(path):
    with netCDF4.Dataset(path) as file:
        return [row.tobytes().decode() for row in np.asarray(file["Times"][:])]


def test_hemco_monthly(place):
    result = place.run("[time]\nutc_offset = 8\n" + output("hemco", "h"), top='year = 2010\ntitle = "河北\\n0 X"')
    kg_per_s, times = hemco_kg(place.folder / "h" / "road_emissions.nc")
    assert [(t.month, t.day, t.hour) for t in times] == [(month, 1, 0) for month in range(1, 13)]
    kg = {
        name: rates @ (86400 * np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]))
        for name, rates in kg_per_s.items()
    }
    assert kg["NO"] / 30 + kg["NO2"] / 46 + kg["HNO2"] / 47 == pytest.approx(8760e3, rel=1e-5)
    assert (kg["CO"], kg["BCPI"], kg["BCPO"], kg["OCPI"]) == pytest.approx((8760e3, 876e3, 3504e3, 438e3), rel=1e-5)
    lines = (place.folder / "h" / "HEMCO_Config.rc").read_text("ascii").splitlines()
    entries = {words[3]: words for words in map(str.split, lines) if words[0] == "0"}
    assert set(entries) == set(kg) - {"PM_FINE", "PM_COARSE"}
    assert entries["NO"][4:] == ["2010/1-12/1/0", "C", "xy", "kg/m2/s", "NO", "5504", "55", "1"]
    assert any("double counting" in text for text in lines)
    account = next(iter(result.ledger.outputs.values()))["pollutants"]
    assert account["VOCs"]["dropped_t"] == pytest.approx(876 * (0.00317 + 0.00111), rel=0.01)
    assert account["NOx"]["dropped_t"] == 0
    with netCDF4.Dataset(place.folder / "h" / "road_mask.nc") as file:
        assert file.data_model == "NETCDF4_CLASSIC"  # which has only character attributes
        mask = file["MASK"][0]
        rows, columns = np.nonzero(mask < 1)
        assert (len(rows), mask[rows, columns].max()) == (200, 0)
        assert (file["lon"][columns.min()], file["lat"][rows.min()]) == pytest.approx((114.05, 36.05))


def test_two_zones_together_fill_a_cell_of_the_mask(place):
    halves = [shapely.box(114, 36, 115.03, 37), shapely.box(115.03, 36, 115.97, 37)]
    place.zones(frame(halves, zone=["A", "B"], province="P"))
    place.run(FLAT + output("hemco", "h"))
    with netCDF4.Dataset(place.folder / "h" / "road_mask.nc") as file:
        row = file["MASK"][0, 1265]  # at 36.55° N
        assert row[[2950, 2959, 2960]].tolist() == pytest.approx([0, 0.3, 1], abs=1e-6)  # from 115°, 115.9° and 116°


def test_hemco_hourly_with_all_nox_as_no(place):
    place.run(FLAT + output("hemco", "h", START + "hours = 3\nnox = { NO = 1 }"))
    kg_per_s, times = hemco_kg(place.folder / "h" / "road_emissions.nc")
    assert [(t.month, t.hour, t.minute) for t in times] == [(7, 0, 0), (7, 1, 0), (7, 2, 0), (7, 3, 0)]  # one closes
    assert kg_per_s["NO"] * 3600 == pytest.approx([30_000] * 4, rel=1e-5)
    assert re.search(
        r" NO 2010/1-12/1-31/0-23 ECF xy kg/m2/s NO - 55 1", (place.folder / "h" / "HEMCO_Config.rc").read_text()
    )


@pytest.mark.parametrize(
    ("mechanism", "option", "count"),
    [("radm2", 3, 45), ("radm2", 2, 19), ("radm2", 5, 25), ("cbmz", 4, 36), ("mozart", 10, 53), ("mozart", 8, 25)],
)
def test_wrfchem_keeps_nitrogen_and_particles(place, mechanism, option, count):
    keys = f'{START}hours = 2\nmechanism = "{mechanism}"\nemiss_opt = {option}'
    result = place.run(WRF + output("wrfchem", "w", keys))
    path = next((place.folder / "w").glob("wrfchemi*"))
    found = sums(path, result.allocation.grid.cell_area)
    assert len(found) == count
    assert sum(found.get(f"E_{name}", 0) for name in ("NO", "NO2", "HONO")) / 1e6 == pytest.approx([1e6] * 2, rel=1e-5)
    assert mechanism != "cbmz" or not found["E_NO2"].any()
    with netCDF4.Dataset(path) as file:
        micrograms = sum(found[name][0] for name in found if file[name].units == "ug/m3 m/s") * 3600
    assert micrograms == pytest.approx({2: 0, 4: 1e12}.get(option, 2e12), rel=1e-5)
    assert option != 4 or any("100.0% of PM10" in text for text in result.notices)  # it has no coarse field
    assert option != 2 or any("100.0% of BC" in text for text in result.notices)
    assert gridder.check_file(path).problems == []


@pytest.mark.parametrize("mark", [":", "_"])
def test_wrfchem_names_stamps_and_namelist_agree(place, mark):
    keys = f"start = 2010-07-01T06:00:00Z\nhours = 30\nnocolons = {str(mark == '_').lower()}"
    place.run(WRF + output("wrfchem", "w", keys))
    files = sorted((place.folder / "w").glob("wrfchemi*"))
    assert [file.name for file in files] == [f"wrfchemi_d01_2010-07-0{day}_06{mark}00{mark}00" for day in (1, 2)]
    assert [(len(own), own[0], own[-1]) for own in map(stamps, files)] == [
        (24, "2010-07-01_06:00:00", "2010-07-02_05:00:00"),
        (6, "2010-07-02_06:00:00", "2010-07-02_11:00:00"),
    ]
    namelist = f90nml.read(place.folder / "w" / "namelist.input.d01")
    assert [namelist["time_control"][key] for key in ("frames_per_auxinput5", "nocolons")] == [24, mark == "_"]
    assert [namelist["chem"][key] for key in ("io_style_emissions", "emiss_opt", "kemit")] == [2, 3, 1]


def test_wrfchem_style_1_goes_by_the_utc_hour(place):
    place.run(WRF + output("wrfchem", "w", "start = 2010-07-01T06:00:00Z\nio_style_emissions = 1"))
    for first in (0, 12):
        assert [int(s[11:13]) for s in stamps(place.folder / "w" / f"wrfchemi_{first:02d}z_d01")] == list(
            range(first, first + 12)
        )


def test_wrfchem_on_real_domains(shared, tmp_path):
    place = Place(tmp_path, -46.7, -23.6, 0.1)
    place.table("totals", TOTALS)
    for name in ("geo_em.d01.saopaulo.nc", "wrfinput_d01"):
        place.run(f"[grid]\nwrf = '{shared / 'models' / name}'\n" + FLAT + output("wrfchem", name, START + "hours = 1"))
        path = next((tmp_path / name).glob("wrfchemi*"))
        with netCDF4.Dataset(shared / "models" / name) as domain, netCDF4.Dataset(path) as file:
            assert " V4." in file.TITLE
            assert (file.MMINLU, file.CEN_LAT, file.CEN_LAT.dtype) == (
                domain.MMINLU,
                domain.CEN_LAT,
                domain.CEN_LAT.dtype,
            )
            if "MAPFAC_M" in domain.variables:
                km2 = domain.DX * domain.DY / domain["MAPFAC_M"][0] ** 2 / 1e6
                assert sums(path, km2)["E_CO"] * 28.01 == pytest.approx([1e6], rel=1e-5)
        assert gridder.check_file(path).problems == []


def test_a_users_mechanism_with_gases_and_particles_interleaved(place):
    place.table("mine", "pollutant,species,share,g_per_mol,mol_per_kg\nPM2.5,DUST,1,,\nVOCs,LUMP,,,20\nNOx,NO,1,,\n")
    result = place.run(WRF + output("wrfchem", "w", START + 'hours = 1\nmechanism = "mine.csv"'))
    path = next((place.folder / "w").glob("wrfchemi*"))
    found = {name: x[0] for name, x in sums(path, result.allocation.grid.cell_area).items()}
    assert found == pytest.approx({"E_DUST": 1e12 / 3600, "E_LUMP": 2000e6, "E_NO": 1e12}, rel=1e-5)
    with netCDF4.Dataset(path) as file:
        assert [file[name].units[:2] for name in found] == ["ug", "mo", "mo"]


STOCK_CB6 = """NO NO2 HONO CO NH3 SO2 SULF HCL CL2 AACD ACET ALD2 ALDX APIN BENZ CH4 ETH ETHA ETHY ETOH FACD FORM IOLE
ISOP KET MEOH NAPH OLE PAR PRPA SESQ TERP TOL XYLMN SOAALK ALD2_PRIMARY FORM_PRIMARY ACROLEIN BUTADIENE13 PEC POC PNCOM
PSO4 PNO3 PNH4 PCL PNA PFE PAL PSI PTI PCA PMG PK PMN PH2O PMOTHR PMC"""


def test_cmaq_days_of_25_steps(place):
    place.table("totals", TOTALS)
    result = place.run(
        '[grid]\nwrf = "namelist.wps"\n[time]\nutc_offset = 8\n'
        + output("cmaq", "c", "start = 2010-12-30T00:00:00Z\nhours = 48")
    )
    first, second = (sums(place.folder / "c" / f"road_201012{day}.nc") for day in (30, 31))
    assert set(first) == set(STOCK_CB6.split())
    assert first["NO"][24] == second["NO"][0] != first["NO"][23]
    account = next(iter(result.ledger.outputs.values()))
    moles = sum(day[name][:24].sum() for day in (first, second) for name in ("NO", "NO2", "HONO")) * 3600
    assert (account["hours"], moles * 46 / 1e6) == (
        48,
        pytest.approx(account["pollutants"]["NOx"]["input_t"], rel=1e-5),
    )
    with netCDF4.Dataset(place.folder / "c" / "road_20101231.nc") as file:
        assert file["TFLAG"][[0, 23, 24], -1].tolist() == [[2010365, 0], [2010365, 230000], [2011001, 0]]
    raw = (place.folder / "c" / "road_20101231.nc").read_bytes()
    assert b"units\0\0\0\0\0\0\x02\0\0\0\x10moles/s         " in raw
    assert b"\0\0\0\x50" + b"Model species NO".ljust(80) in raw
    assert gridder.griddesc_grid(place.folder / "c" / "GRIDDESC").same_cells(result.allocation.grid)


def test_cmaq_header_is_that_of_a_real_file(shared, place):
    real = shared / "models" / "cmaq_emissions_east_asia_CO.ncf"
    place.run(f"[grid]\nlike = '{real}'\n" + FLAT + output("cmaq", "c", START))
    path = place.folder / "c" / "road_20100701.nc"
    found = sums(path)
    assert found["CO"] * 3600 * 28.01 == pytest.approx([1e6] * 25, rel=1e-5)
    assert sum(found[name][0] for name in STOCK_CB6.split()[39:]) * 3600 == pytest.approx(2e6, rel=1e-5)

    def layout(item):
        values = {name: item.getncattr(name) for name in item.ncattrs() if name not in ("VAR-LIST", "HISTORY")}
        return [(name, len(x) if isinstance(x, str) else (x.dtype, x.size)) for name, x in values.items()]

    with netCDF4.Dataset(path) as ours, netCDF4.Dataset(real) as theirs:
        assert (ours.ncattrs(), list(ours.dimensions)) == (theirs.ncattrs(), list(theirs.dimensions))
        assert layout(ours) == layout(theirs)
        for name in ("TFLAG", "CO"):
            assert [layout(ours[name]), ours[name].dtype, ours[name].dimensions] == [
                layout(theirs[name]),
                theirs[name].dtype,
                theirs[name].dimensions,
            ]
        assert all(
            ours.getncattr(key) == theirs.getncattr(key) for key in ("P_ALP", "XCENT", "XORIG", "NCOLS", "GDNAM")
        )
        tonnes = theirs["CO"][:24].astype(float).sum() * 3600 * 28.01 / 1e6
    checked = gridder.check_file(real)
    assert (checked.problems, checked.tonnes["CO"]) == ([], pytest.approx(tonnes))


def test_smoke_fractions_are_shares_of_the_whole_zone(place):
    place.run(
        "[grid]\nresolution = 0.5\nbounds = [114, 36, 115.5, 37]\n[allocation.source_weights]\nHDDT = { local = 0 }\n"
        + output("smoke", "s")
    )
    head, *rows = (place.folder / "s" / "road_240.txt").read_text().splitlines()
    assert head == "#GRID GRIDDER 114 36 0.5 0.5 3 2 1 LAT-LON degrees 0 0 0 0 0"
    assert rows == ["240 A 1 2 0.5", "240 A 2 2 0.5", "240 B 3 2 0.5"]
    described = (place.folder / "s" / "SRGDESC").read_text().splitlines()
    assert (described[0], described[2]) == (head, 'ROAD,901,"Standard road length for HDDT",road_901.txt')


@pytest.mark.parametrize(("form", "name"), [("wrfchem", "E_NO"), ("cmaq", "NO")])
def test_add_to_adds_to_a_copy(place, form, name):
    place.table("co", "pollutant,species,share,g_per_mol\nCO,CO,1,28.01\nSO2,SO2,1,64\n")
    place.run(WRF + output(form, "theirs", START + 'mechanism = "co.csv"') + output(form, "ours", START))
    file = next(path for path in (place.folder / "theirs").iterdir() if "2010" in path.name)
    before, co = file.read_bytes(), name.replace("NO", "CO")
    adding = f'add_to = "theirs/{file.name[:4]}*"\n'
    place.run(WRF + output(form, "both", START + adding))
    ours, both = (sums(place.folder / folder / file.name) for folder in ("ours", "both"))
    assert (both[co], both[name]) == (pytest.approx(2 * ours[co]), pytest.approx(ours[name]))
    assert file.read_bytes() == before
    assert gridder.check_file(place.folder / "both" / file.name).problems == []
    for more, message in [
        (WRF + output(form, "theirs", START + adding), "is an input"),
        (WRF + output(form, "x", "start = 2010-08-01T00:00:00Z\n" + adding), "outside the run"),
        (WRF + output(form, "x", START + "hours = 30\n" + adding), "No file of `add_to` holds 2010-07-02"),
        (WRF.replace('wps"', 'wps"\ndomain = 2') + output(form, "x", START + adding), "9 x 6"),
    ]:
        with pytest.raises(InputError, match=message):
            place.run(more)
    with netCDF4.Dataset(file, "a") as theirs:
        theirs[co].units = "kg/s"
    with pytest.raises(InputError, match="'kg/s'"):
        place.run(WRF + output(form, "x", START + adding))


def test_add_to_leaves_upper_layers_alone(place):
    place.run(WRF + output("wrfchem", "ours", START + "hours = 1\nnocolons = true"))
    path = next((place.folder / "ours").glob("wrfchemi*"))
    with netCDF4.Dataset(path) as ours, netCDF4.Dataset(place.folder / path.name, "w") as theirs:
        theirs.setncatts(ours.__dict__)
        for name, dimension in ours.dimensions.items():
            theirs.createDimension(name, 3 if "zdim" in name else len(dimension))
        theirs.createVariable("Times", "S1", ours["Times"].dimensions)[:] = ours["Times"][:]
        theirs.createVariable("E_CO", "f4", ours["E_CO"].dimensions)[:] = 5
        theirs["E_CO"].units, expected = "mol km-2 h-1", ours["E_CO"][0, 0] + 5
    place.run(WRF + output("wrfchem", "both", f'{START}hours = 1\nadd_to = "{path.name}"'))
    with netCDF4.Dataset(shutil.copy(place.folder / "both" / path.name, place.folder / "copy.nc")) as both:
        assert np.allclose(both["E_CO"][0, 0], expected)
        assert (both["E_CO"][0, 1:] == 5).all()
        assert not both["E_NO"][0, 1:].any()


@pytest.mark.parametrize("form", ["wrfchem", "cmaq"])
def test_add_to_refuses_overlaps_and_equal_names(place, form):
    place.run(WRF + output(form, "a", START))
    file = next((place.folder / "a").glob("*2010*"))
    shutil.copy(file, place.folder / "a" / "power_2010.nc")
    shutil.copytree(place.folder / "a", place.folder / "b")
    for pattern, message in [("a/*2010*", r"power_2010.nc and .*2010.* both hold"), ("?/power*", "the same name")]:
        with pytest.raises(InputError, match=message):
            place.run(WRF + output(form, "out", f'{START}add_to = "{pattern}"'))


@pytest.mark.parametrize(("form", "hours"), [("wrfchem", 49), ("cmaq", 48)])
def test_add_to_books_a_closing_record_once(place, form, hours):
    keys = "hours = 25\nframes_per_file = 25" if form == "wrfchem" else ""
    place.run(WRF + "".join(output(form, f"d{day}", f"start = 2010-07-0{day}T00:00:00Z\n{keys}") for day in (1, 2)))
    result = place.run(WRF + output(form, "out", START + 'hours = 48\nadd_to = "d?/*2010*"'))
    account = next(iter(result.ledger.outputs.values()))
    assert (account["hours"], account["pollutants"]["NOx"]["input_t"]) == (hours, pytest.approx(46 * hours))


@pytest.mark.parametrize("declared", [False, True])
@pytest.mark.parametrize(("form", "name"), [("wrfchem", "E_CO"), ("cmaq", "CO")])
def test_add_to_takes_masked_values_as_zero(place, form, name, declared):
    place.run(WRF + output(form, "a", START))
    path = next((place.folder / "a").glob("*2010*"))
    with netCDF4.Dataset(path, "a") as file:
        if declared:
            file[name].missing_value = np.float32(0)
        file[name][:] = np.ma.masked
    result = place.run(WRF + output(form, "out", START + 'add_to = "a/*2010*"'))
    to_moles = result.allocation.grid.cell_area / 1e6 if form == "wrfchem" else 3600
    assert sums(place.folder / "out" / path.name, to_moles)[name][:24] * 28.01 == pytest.approx([1e6] * 24, rel=1e-5)


@pytest.fixture
def their_cmaq(place):
    place.run(WRF + output("cmaq", "a", START))
    return place.folder / "a" / "road_20100701.nc"


def test_add_to_copies_only_the_fields_of_a_cmaq_file(place, their_cmaq):
    with netCDF4.Dataset(their_cmaq, "a") as file:
        file.NLAYS = np.float64(1)
        file.createVariable("crs", "i4", ())
        file.createVariable("lat", "f4", ("ROW", "COL")).units = "degrees_north"
    result = place.run(WRF + output("cmaq", "out", START + 'add_to = "a/*2010*"'))
    found = sums(place.folder / "out" / their_cmaq.name)
    assert (set(found), any("leaves out crs, lat" in text for text in result.notices)) == (set(STOCK_CB6.split()), True)
    assert found["CO"] * 3600 * 28.01 == pytest.approx([2e6] * 25, rel=1e-5)


def test_add_to_refuses_emissions_of_another_shape(place, their_cmaq):
    with netCDF4.Dataset(their_cmaq, "a") as file:
        file.NLAYS, file.VGLVLS = np.int32(2), np.zeros(3, "f4")  # its one layer must not be copied into both
    with pytest.raises(InputError, match=r"shape \(25, 1, 5, 7\), but the header asks for \(25, 2, 5, 7\)"):
        place.run(WRF + output("cmaq", "out", START + 'add_to = "a/*2010*"'))


def test_add_to_follows_the_emiss_opt_of_the_files(place):
    hour = START + "hours = 1\n"
    place.run(
        WRF + output("wrfchem", "a", hour + "emiss_opt = 5") + output("wrfchem", "b", hour + 'mechanism = "cbmz"')
    )
    result = place.run(WRF + output("wrfchem", "out", hour + 'add_to = "a/wrfchemi*"'))
    found = sums(next((place.folder / "out").glob("wrfchemi*")), result.allocation.grid.cell_area * 3600 / 1e12)
    assert (len(found), found["E_BC"][0]) == (25, pytest.approx(0.5 + 0.5, rel=1e-5))  # tonnes, theirs and ours
    for keys, option in [('add_to = "a/wrfchemi*"\nemiss_opt = 3', 5), ('add_to = "b/wrfchemi*"', 4)]:
        with pytest.raises(InputError, match=f"those of emiss_opt {option} "):
            place.run(WRF + output("wrfchem", "x", hour + keys))


def test_wrfchem_files_all_state_the_start_of_the_run(place):
    place.run(WRF + output("wrfchem", "w", "start = 2010-07-01T18:00:00Z\nframes_per_file = 12"))
    first, second = (place.folder / "w").glob("wrfchemi*")
    for path in (first, second):
        with netCDF4.Dataset(path) as file:
            assert (file.GMT, file.JULYR, file.JULDAY) == (18, 2010, 182)


def test_cbmz_gets_a_users_no2_as_no(place):
    keys = START + 'hours = 1\nmechanism = "cbmz"\nnox = { NO = 0.8, NO2 = 0.2 }'
    result = place.run(WRF + output("wrfchem", "w", keys))
    found = sums(next((place.folder / "w").glob("wrfchemi*")), result.allocation.grid.cell_area / 1e6)
    assert (found["E_NO"][0], found["E_NO2"][0]) == (pytest.approx(1e6, rel=1e-5), 0)


def test_the_namelist_of_a_nest_reaches_its_column(place):
    place.run(WRF.replace('wps"', 'wps"\ndomain = 2') + output("wrfchem", "w", START + "hours = 1"))
    namelist = f90nml.read(place.folder / "w" / "namelist.input.d02")
    times, chem = namelist["time_control"], namelist["chem"]
    assert (times["auxinput5_interval_m"], times["frames_per_auxinput5"]) == ([60, 60], [24, 24])
    assert (chem["emiss_opt"], chem["emiss_inpt_opt"], chem["kemit"]) == ([3, 3], [1, 1], 1)


def test_hemco_names_masked_zones_that_lack_a_year(place):
    place.table("totals", "region,year,NOx\nA,2006,1\nB,2006,1\nA,2010,1\n")
    result = place.run(FLAT + output("hemco", "h"), top="years = [2006, 2010]")
    (said,) = (text for text in result.notices if "The mask covers" in text)
    assert "covers B, with no totals for 2010" in said


def test_a_stated_zero_of_carbon_reaches_the_file(place):
    place.table("totals", "region,source,pollutant,value\nA,HDDT,PM25,8760\nB,HDDT,PM25,8760\nA,HDDT,BC,0\n")
    place.run(WRF + output("cmaq", "c", START))
    assert sums(place.folder / "c" / "road_20100701.nc")["PEC"][0] * 3600 == pytest.approx(789_730, rel=1e-4)


@pytest.mark.parametrize(
    ("more", "message"), [(WRF + output("hemco", "h"), "only lon/lat"), (output("wrfchem", "w", START), "WRF domain")]
)
def test_a_format_that_cannot_hold_the_grid(place, more, message):
    with pytest.raises(InputError, match=message):
        place.run(more)
