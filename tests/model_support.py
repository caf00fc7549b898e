"""A small project for the chemistry models, and plain readers of their files. All values are made up."""

import netCDF4
import numpy as np
from support import Place, write

NAMELIST = """&share\n max_dom = 2,\n/\n&geogrid
 parent_id = 1, 1, 2,\n parent_grid_ratio = 1, 3, 3,\n i_parent_start = 1, 3, 9,\n j_parent_start = 1, 2, 9,
 e_we = 8, 10, 4,\n e_sn = 6, 7, 4,\n dx = {0},\n dy = {0},\n map_proj = '{1}',
 ref_lat = 36.5,\n ref_lon = 115.0,\n truelat1 = 30.0,\n truelat2 = 60.0,\n stand_lon = 110.0,\n{2}/\n"""
TOTALS = (
    "region,source,NOx,PM10,CO,PM2.5,BC,OC,VOCs\nA,LDGV,8760,0,0,0,0,0,876\nB,HDDT,394200,17520,8760,8760,4380,876,0\n"
)
FLAT = '[time]\nprofile = "flat"\n'  # so that an hour has 46 t of NOx, 2 t of PM10 and 1 t of CO
WRF = '[grid]\nwrf = "namelist.wps"\n' + FLAT
START = "start = 2010-07-01T00:00:00Z\n"


def prepared(folder):
    place = Place(folder)
    place.table("totals", TOTALS)
    write(folder / "namelist.wps", NAMELIST.format(36_000, "lambert", ""))
    return place


def sums(path, weights=1.0):
    """Each species summed over the grid, by record."""
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        fields = {name: v for name, v in file.variables.items() if v.ndim > 2 and v.dtype == "f4"}
        return {
            name: (np.asarray(v[:], float) * np.asarray(weights)).reshape(len(v), -1).sum(axis=1)
            for name, v in fields.items()
        }


def hemco_kg(path):
    with netCDF4.Dataset(path) as file:
        lat, step = file["lat"][:], float(file["lon"][1] - file["lon"][0])
        assert (np.diff(lat) > 0).all()
        area = (
            6_371_007.2**2
            * np.radians(step)
            * (np.sin(np.radians(lat + step / 2)) - np.sin(np.radians(lat - step / 2)))
        )
        return sums(path, area[:, None]), netCDF4.num2date(file["time"][:], file["time"].units)


RADM2 = "CO NH3 NO NO2 SO2 ALD CSL ETH HC3 HC5 HC8 HCHO ISO KET OL2 OLI OLT ORA2 TOL XYL"
MODES = "ECI ECJ ORGI ORGJ PM25I PM25J PM_10 SO4I SO4J NO3I NO3J"


def bare_wrfchemi(path, shape, gases, particles, hours, centres=None):
    """A file with no attributes of its domain, and 2 in every field."""
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC") as file:
        sizes = {"Time": None, "emissions_zdim": 2, "south_north": shape[0], "west_east": shape[1]}
        for name, size in (sizes | {"DateStrLen": 19}).items():
            file.createDimension(name, size)
        times = [list(f"2010-07-01_{hour:02d}:00:00") for hour in hours]
        file.createVariable("Times", "S1", ("Time", "DateStrLen"))[:] = np.array(times, "S1")
        for names, units in ((gases, "mol km^-2 hr^-1"), (particles, "ug/m3 m/s")):
            for name in names.split():
                variable = file.createVariable(f"E_{name}", "f4", tuple(sizes))
                variable.setncatts({"units": units, "FieldType": np.int16(104)})
                variable[:] = np.full((len(hours), 2, *shape), 2)
        for name, values in zip(("XLONG", "XLAT"), centres or (), strict=False):
            file.createVariable(name, "f4", ("south_north", "west_east"))[:] = values
