"""wrfchemi files for WRF-Chem, and the namelist lines that read them."""

import datetime as dt
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from emissions.errors import InputError, listing, notice
from emissions.units import M2_PER_KM2, MICROGRAMS_PER_GRAM, SECONDS_PER_HOUR
from gridder.allocation import Allocation
from gridder.arrays import Floats
from gridder.builtin import data_rows
from gridder.checks.wrfchem import GAS_UNITS, PARTICLE_UNITS, STAMP, read_stamps, title_is_accepted, unit_kind
from gridder.grid.regular import Grid
from gridder.grid.wrf import grid_of_wrf_file
from gridder.netcdf import Dataset, open_netcdf, write_netcdf
from gridder.speciation import Mechanism
from gridder.temporal import HOUR, Clock, Period
from gridder.timeline import Timeline
from gridder.writers.merging import check_covered, check_names, check_no_overlap, check_same_grid, hourly_records

TITLE = " OUTPUT FROM ROAD-GRIDDER FOR WRF V4.0: EMISSIONS"  # WRF 4 looks for " V4." or "EMISSIONS"
_DIMENSIONS = ("Time", "emissions_zdim", "south_north", "west_east")
# Where an emiss_opt has no field for a species. Aromatics as TOLUENE is the usual practice for MOZART-4.
_STAND_INS = {
    **{"HONO": "NO", "NO2": "NO", "BENZENE": "TOLUENE", "XYLENE": "TOLUENE"},
    **{"ECI": "BC", "ECJ": "BC", "ORGI": "OC", "ORGJ": "OC"},
    **dict.fromkeys(["PM25I", "PM25J", "SO4I", "SO4J", "NO3I", "NO3J"], "PM_25"),
}


@dataclass(frozen=True)
class WrfOptions:
    """How the files are cut and named."""

    emiss_opt: int | None = None
    io_style_emissions: int = 2
    frames_per_file: int = 24
    nocolons: bool = False


def check_grid(grid: Grid) -> None:
    """Refuse a grid that is no WRF domain."""
    if not grid.wrf:
        raise InputError('wrfchem files must be on a WRF domain. Set [grid] wrf = "geo_em.d01.nc".')


def _option(mechanism: Mechanism, emiss_opt: int | None) -> dict[str, str] | None:
    """The row of an emiss_opt. A built-in mechanism defaults to its first."""
    options = data_rows("wrfchem.csv")
    own = [row for row in options if row["mechanism"] == mechanism.name]
    if not own and mechanism.name in ("cb6", "saprc07", "geoschem"):
        raise InputError(f"WRF-Chem does not take {mechanism.name}. Use radm2, cbmz, mozart or a table of your own.")
    if emiss_opt is None:
        return own[0] if own else None
    if not (fits := [row for row in own or options if row["emiss_opt"] == str(emiss_opt)]):
        raise InputError(
            f"emiss_opt {emiss_opt} does not go with {mechanism.name}. Use "
            f"{listing((row['emiss_opt'] for row in own or options), 12)}."
        )
    return fits[0]


def _fields(option: Mapping[str, str]) -> list[str]:
    return [*option["gases"].split(), *option["particles"].split()]


def _option_of_files(paths: Sequence[Path], mechanism: Mechanism, emiss_opt: int | None) -> dict[str, str] | None:
    """The emiss_opt that reads a user's files: WRF ignores what we add under the names of another."""
    options, option, settled = data_rows("wrfchem.csv"), _option(mechanism, emiss_opt), emiss_opt is not None
    own = [row for row in options if row["mechanism"] == mechanism.name]
    for path in paths:
        with open_netcdf(path) as theirs:
            held = {name[2:] for name in theirs.variables if name.startswith("E_")}
        shared = {row["emiss_opt"]: len(held.intersection(_fields(row))) for row in options}
        whole = {row["emiss_opt"]: held.issuperset(_fields(row)) for row in options}
        ranked = sorted(options, key=lambda row: (-shared[row["emiss_opt"]], not whole[row["emiss_opt"]]))
        if not settled:
            # A user's table may be for an option that we do not know, so only an exact match counts.
            fits = [row for row in ranked if (row in own if own else set(_fields(row)) == held)]
            option, settled = fits[0] if fits else None, True
        if not option:
            continue
        ours, best = option["emiss_opt"], ranked[0]["emiss_opt"]
        if shared[best] > shared[ours] and (emiss_opt is None or (whole[best] and not whole[ours])):
            raise InputError(
                f"{path}: its variables are those of emiss_opt {best} ({ranked[0]['mechanism']}), but the roads are "
                f"split for emiss_opt {ours} ({mechanism.name}). Set `mechanism` and `emiss_opt` to those of your run."
            )
    if option and emiss_opt is None:
        notice(f"The files of `add_to` are taken to be for emiss_opt {option['emiss_opt']}. If not, set `emiss_opt`.")
    return option


def write_wrfchem(
    allocation: Allocation,
    folder: Path,
    said: Mapping[str, Any],
    periods: Sequence[Period],
    clock: Clock,
    mechanism: Mechanism,
    options: WrfOptions,
    add_to: Sequence[Path] = (),
) -> dict[str, Any]:
    """Write new files, or copies of `add_to` with our emissions added. Returns the ledger of time and species."""
    grid, option = allocation.grid, _option(mechanism, options.emiss_opt)
    check_grid(grid)
    if add_to:
        check_names(add_to)
        option = _option_of_files(add_to, mechanism, options.emiss_opt)
    names, particles = mechanism.species, mechanism.particles
    if option:
        particles = set(option["particles"].split())
        names = _fields(option)
        if wrong := [
            name for name in mechanism.species if name in names and (name in particles) != (name in mechanism.particles)
        ]:
            raise InputError(
                f"{mechanism.name}: WRF-Chem and the table disagree on whether {listing(wrong)} is a gas. "
                f"Correct the table."
            )
        ignored = {"NO2"} if option["mechanism"] == "cbmz" else set()  # CBMZ has the field, and never uses it
        mechanism = mechanism.limited_to(set(names) - ignored, _STAND_INS)
    timeline = Timeline(allocation, clock, mechanism, "moles")
    booked: set[Period] = set()  # a closing record repeats the first hour of the next file

    def rates(period: Period) -> Iterator[tuple[str, Floats]]:
        new = period not in booked
        booked.add(period)
        for name, amount in timeline.fields(period, booked=new):
            scale = MICROGRAMS_PER_GRAM / SECONDS_PER_HOUR if name in particles else M2_PER_KM2
            yield name, amount / grid.cell_area * scale

    if add_to:
        held = {path: _add_to(path, folder, grid, periods, timeline.emitted, particles, rates) for path in add_to}
        check_no_overlap(held)
        check_covered([record for records in held.values() for record in records], periods)
        return timeline.ledger()
    for name, own in _files(grid, periods, options).items():
        with write_netcdf(folder / name, "NETCDF3_64BIT_OFFSET") as dataset:
            _define(
                dataset,
                grid,
                periods[0][0],
                dict(said) | ({"emiss_opt": np.int32(option["emiss_opt"])} if option else {}),
            )
            variables = {
                species: _add_species(dataset, species, species in particles, _DIMENSIONS) for species in names
            }
            for record, period in enumerate(own):
                dataset["Times"][record] = np.frombuffer(period[0].strftime(STAMP).encode(), "S1")
                for species in set(names) - set(timeline.names):
                    variables[species][record, 0] = np.zeros(grid.shape, "f4")
                for species, rate in rates(period):
                    variables[species][record, 0] = rate
    (folder / f"namelist.input.d{grid.wrf['GRID_ID']:02d}").write_text(
        _namelist(periods, option, options, int(grid.wrf["GRID_ID"])), "ascii", newline="\n"
    )
    return timeline.ledger()


def _files(grid: Grid, periods: Sequence[Period], options: WrfOptions) -> dict[str, Sequence[Period]]:
    domain, size = f"d{grid.wrf['GRID_ID']:02d}", options.frames_per_file
    if options.io_style_emissions == 1:
        if len(periods) != 24:
            raise InputError("io_style_emissions = 1 holds one day, which WRF repeats. Set hours = 24, or use style 2.")
        day = sorted(periods, key=lambda period: period[0].hour)
        return {f"wrfchemi_00z_{domain}": day[:12], f"wrfchemi_12z_{domain}": day[12:]}
    form = STAMP.replace(":", "_") if options.nocolons else STAMP
    return {
        f"wrfchemi_{domain}_{periods[i][0].strftime(form)}": periods[i : i + size] for i in range(0, len(periods), size)
    }


def _define(dataset: Dataset, grid: Grid, start: dt.datetime, said: Mapping[str, Any]) -> None:
    """WRF takes some of these attributes for its own settings, so the domain's are kept with their types.

    `start` is the run's in every file, since GMT and JULDAY are among them.
    """
    defaults = {
        "MMINLU": "MODIFIED_IGBP_MODIS_NOAH",
        "ISWATER": np.int32(17),
        "POLE_LAT": np.float32(90),
        "POLE_LON": np.float32(0),
    }
    if "MMINLU" not in grid.wrf:
        notice(
            "The domain does not name its land use, so the files state WPS's default (MODIS). Give geo_em "
            "to copy yours."
        )
    dates = {
        "GMT": np.float32(start.hour),
        "JULYR": np.int32(start.year),
        "JULDAY": np.int32(start.timetuple().tm_yday),
    }
    ours = {name: value for name, value in said.items() if name not in ("Conventions", "title")}
    sizes = {"WEST-EAST_GRID_DIMENSION": np.int32(grid.nx + 1), "SOUTH-NORTH_GRID_DIMENSION": np.int32(grid.ny + 1)}
    dataset.set_fill_off()
    dataset.setncatts(
        defaults | grid.wrf | sizes | dates | ours | {"TITLE": TITLE, "START_DATE": start.strftime(STAMP)}
    )
    for name, size in zip((*_DIMENSIONS, "DateStrLen"), (None, 1, grid.ny, grid.nx, 19), strict=True):
        dataset.createDimension(name, size)
    dataset.createVariable("Times", "S1", ("Time", "DateStrLen"))


def _add_species(dataset: Dataset, name: str, particle: bool, dimensions: Sequence[str]) -> "netCDF4.Variable[Any]":
    variable: netCDF4.Variable[Any] = dataset.createVariable(f"E_{name}", "f4", dimensions)
    said = {"FieldType": np.int32(104), "MemoryOrder": "XYZ", "description": f"{name} emissions"}
    variable.setncatts(said | {"units": PARTICLE_UNITS if particle else GAS_UNITS, "stagger": "Z"})
    return variable


def _namelist(periods: Sequence[Period], option: dict[str, str] | None, options: WrfOptions, domain: int) -> str:
    def each(value: object) -> str:
        """A single value would set domain 1 only."""
        return f" {value}," * domain

    dated = options.io_style_emissions == 2
    lines = [
        f"! Merge into namelist.input. The files hold {len(periods)} hours from {periods[0][0].strftime(STAMP)} UTC.",
        "&time_control",
        " io_form_auxinput5 = 2,",
        f" auxinput5_interval_m ={each(60)}",
        f" frames_per_auxinput5 ={each(options.frames_per_file if dated else 12)}",
        *(
            [" auxinput5_inname = 'wrfchemi_d<domain>_<date>',", f" nocolons = .{str(options.nocolons).lower()}.,"]
            if dated
            else []
        ),
        "/",
        "&chem",
        f" io_style_emissions = {options.io_style_emissions},",
        f" emiss_opt ={each(option['emiss_opt'])}"
        if option
        else " ! Set the emiss_opt that reads your mechanism's species.",
        f" emiss_inpt_opt ={each(option['emiss_inpt_opt'] if option else 1)}",
        " kemit = 1,",
        "/",
    ]
    return "\n".join(lines) + "\n"


def _add_to(
    path: Path,
    folder: Path,
    grid: Grid,
    periods: Sequence[Period],
    emitted: list[str],
    particles: set[str],
    rates: Callable[[Period], Iterator[tuple[str, Floats]]],
) -> list[Period]:
    """Copy a user's file, and add our emissions to its lowest layer. Returns the hours that it holds."""
    with open_netcdf(path) as theirs:
        fields = [variable for name, variable in theirs.variables.items() if name.startswith("E_")]
        if not fields or any(variable.shape[2:] != grid.shape or variable.ndim != 4 for variable in fields):
            shape = " x ".join(map(str, fields[0].shape[:1:-1])) if fields else "no E_ variables"
            raise InputError(
                f"{path}: it has {shape}, but the domain is {grid.describe()}. Give wrfchemi files of this domain."
            )
        check_same_grid(grid, grid_of_wrf_file(theirs, str(path)), path)
        for name in (name for name in emitted if f"E_{name}" in theirs.variables):
            units, wanted = (
                getattr(theirs[f"E_{name}"], "units", ""),
                PARTICLE_UNITS if name in particles else GAS_UNITS,
            )
            if unit_kind(units) != wanted:
                raise InputError(f"{path}: E_{name} is in '{units}', but WRF reads '{wanted}'. Correct the file.")
        dimensions, stamps = fields[0].dimensions, read_stamps(theirs)
        if half := "_00z_" in path.name or "_12z_" in path.name:
            # Position decides in these files, and their dates are not read.
            first, day = 12 * ("_12z_" in path.name), {period[0].hour: period[0] for period in periods}
            if len(periods) != 24 or len(fields[0]) != 12:
                raise InputError(f"{path}: a 00z or 12z file must have 12 records, and the run hours = 24. Change one.")
            stamps = [day[first + i] for i in range(12)]
    records = [(stamp, stamp + HOUR) for stamp in stamps or []] if half else hourly_records(stamps, periods, path)
    shutil.copyfile(path, folder / path.name)
    with write_netcdf(folder / path.name) as dataset:
        if not title_is_accepted(getattr(dataset, "TITLE", "")):
            dataset.TITLE = TITLE
        if added := [name for name in emitted if f"E_{name}" not in dataset.variables]:
            notice(
                f"The files of `add_to` had no {listing(added, 20)}. They are added, and count only if your "
                f"emiss_opt reads them."
            )
        for name in added:
            _add_species(dataset, name, name in particles, dimensions)
        for record, period in enumerate(records):
            for name in added:
                dataset[f"E_{name}"][record] = 0
            for name in (name for name in dataset.variables if name.startswith("E_")):
                if np.ma.is_masked(values := dataset[name][record]):
                    dataset[name][record] = values.filled(0)
            for name, rate in rates(period):
                if name in emitted:  # filled again, since a file may declare 0 as its missing value
                    dataset[f"E_{name}"][record, 0] = np.ma.filled(dataset[f"E_{name}"][record, 0], 0) + rate
    return records
