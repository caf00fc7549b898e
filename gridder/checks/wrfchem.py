"""The traps of wrfchemi files."""

import datetime as dt
import itertools
import re
from pathlib import Path
from typing import Any

import numpy as np

from emissions.errors import InputError, listing
from emissions.units import GRAMS_PER_TONNE, M2_PER_KM2, MICROGRAMS_PER_GRAM, SECONDS_PER_HOUR
from gridder.builtin import data_rows
from gridder.checks.findings import ALL_ZERO, Findings
from gridder.grid.regular import Grid
from gridder.grid.wrf import grid_of_wrf_file
from gridder.netcdf import Dataset

GAS_UNITS, PARTICLE_UNITS = "mol km^-2 hr^-1", "ug/m3 m/s"
STAMP = "%Y-%m-%d_%H:%M:%S"
_ADOPTED = (
    "CEN_LAT CEN_LON TRUELAT1 TRUELAT2 MOAD_CEN_LAT STAND_LON POLE_LAT POLE_LON MAP_PROJ "
    "GMT JULYR JULDAY MMINLU ISWATER"
)


def unit_kind(units: object) -> str | None:
    """Which of WRF-Chem's two units some text spells, if either."""
    text = re.sub(r"[\s^*]", "", str(units).lower()).replace("µ", "u").replace("μ", "u")
    if re.fullmatch(r"mol(es?)?(km-2|/km2)((hr?|hour)-1|/(hr?|hour))", text):
        return GAS_UNITS
    return PARTICLE_UNITS if re.fullmatch(r"ug(/m3m/s|m-2s-1|/m2/s|m-3ms-1)", text) else None


def title_is_accepted(title: object) -> bool:
    """Whether WRF 4 opens a file with this TITLE."""
    return " V4." in str(title) or "EMISSIONS" in str(title)


def _times(dataset: Dataset) -> Any:
    """The variable Times, or None unless it has the type and width that WRF reads."""
    times = dataset.variables.get("Times")
    return times if times is not None and times.dtype == "S1" and times.shape[1:] == (19,) else None


def read_stamps(dataset: Dataset) -> list[dt.datetime] | None:
    """The times of the records, or None if WRF could not read them."""
    if (times := _times(dataset)) is None:
        return None
    times.set_auto_chartostring(False)
    try:
        return [dt.datetime.strptime(np.asarray(row).tobytes().decode(), STAMP) for row in times[:]]
    except ValueError:
        return None


def check_wrfchem(dataset: Dataset, path: Path, domain: Grid | None) -> Findings:
    """Check a wrfchemi file. Each record counts for the time until the next."""
    found = Findings("wrfchem")
    fields = {name: variable for name, variable in dataset.variables.items() if name.startswith("E_")}
    if not found.need(fields, "No E_ variable, so it is not an emission file."):
        return found
    found.need(
        title_is_accepted(getattr(dataset, "TITLE", "")),
        "WRF 4 refuses the file: its TITLE must hold ' V4.' or 'EMISSIONS'.",
    )
    absent = [name for name in _ADOPTED.split() if name not in dataset.ncattrs()]
    found.need(
        not absent,
        f"No global {listing(absent, 14)}. WRF takes these as its own settings: copy them from the domain file.",
    )
    step_h = _check_times(dataset, path, found)
    grid = _check_grid(dataset, path, domain, found)
    options = data_rows("wrfchem.csv")
    particles, gases = ({name for row in options for name in row[kind].split()} for kind in ("particles", "gases"))
    _check_species({name[2:] for name in fields}, options, str(getattr(dataset, "emiss_opt", "")), found)
    emits = False
    for name, variable in fields.items():
        found.need(
            np.asarray(getattr(variable, "FieldType", "")).dtype.kind == "i" and variable.FieldType == 104,
            f"{name} lacks the integer attribute FieldType = 104, so WRF cannot read it.",
        )
        found.need(variable.dtype == "f4", f"{name} is not float32.")
        shaped = (
            variable.ndim == 4
            and variable.dimensions[0] == "Time"
            and variable.dimensions[2:] == ("south_north", "west_east")
        )
        if not found.need(shaped, f"{name} must be shaped (Time, emissions_zdim, south_north, west_east)."):
            continue
        units = getattr(variable, "units", "")
        read_as = PARTICLE_UNITS if name[2:] in particles else GAS_UNITS if name[2:] in gases else unit_kind(units)
        found.need(
            not str(units).strip() or (read_as and unit_kind(units) == read_as),
            f"{name} says '{units}', but WRF reads it as '{read_as or GAS_UNITS}' whatever it says.",
        )
        area = grid.cell_area if grid else 1.0
        amount = sum(float((found.sound(name, variable[i]) * area).sum()) for i in range(len(variable))) * step_h
        emits |= amount != 0
        if grid and read_as == PARTICLE_UNITS:
            found.tonnes[name] = amount * SECONDS_PER_HOUR / MICROGRAMS_PER_GRAM / GRAMS_PER_TONNE
        elif grid:
            found.count_moles(name, amount / M2_PER_KM2, ("radm2", "mozart"))
    found.need(emits, ALL_ZERO)
    found.advise(
        len(dataset.dimensions.get("emissions_zdim", range(9))) >= 9,
        "Set kemit to no more than the file's levels: it defaults to 9.",
    )
    found.need(
        "E_BIGALK" not in fields or not found.moles.get("E_SULF"), "MOZART converts E_SULF as a particle flux. Write 0."
    )
    found.advise(
        "E_ECC" not in fields or not found.moles.get("E_NO2"), "CBMZ ignores E_NO2 unless emiss_inpt_opt = 101."
    )
    return found


def _check_times(dataset: Dataset, path: Path, found: Findings) -> float:
    found.need(
        "Time" in dataset.dimensions and dataset.dimensions["Time"].isunlimited(),
        "The dimension Time must be unlimited.",
    )
    stamps = read_stamps(dataset)
    if (half := re.search(r"_(00|12)z_", path.name)) and (times := _times(dataset)) is not None:
        hours = list(range(int(half[1]), int(half[1]) + 12))
        span = f"the 12 hours {hours[0]} to {hours[-1]} UTC"
        found.need(len(times) == 12, f"A {half[1]}z file must hold {span}: position decides.")
        found.advise(
            [stamp.hour for stamp in stamps or []] == hours,
            f"WRF takes the records as {span}, though Times says otherwise. Make sure that they are in that order.",
        )
        found.hours = float(len(times))
        return 1.0
    if not stamps:
        found.need(False, "Times must be characters, 19 wide, as in 2010-07-01_00:00:00.")
        return 1.0
    steps = [(later - earlier).total_seconds() / SECONDS_PER_HOUR for earlier, later in itertools.pairwise(stamps)]
    if named := re.search(r"\d{4}-\d\d-\d\d_\d\d[:_]\d\d[:_]\d\d", path.name):
        found.need(
            named[0].replace(":", "_") == f"{stamps[0]:%Y-%m-%d_%H_%M_%S}",
            f"The file's name is not that of its first record, {stamps[0]:{STAMP}}.",
        )
    else:
        found.advise(False, "WRF looks for wrfchemi_00z_d01 or wrfchemi_d01_DATE, and this name is neither.")
    found.need(
        len(set(steps)) <= 1 and all(step > 0 for step in steps),
        "The records are not evenly spaced, so WRF stops at a missing one.",
    )
    found.need(
        all(stamp.minute == stamp.second == 0 for stamp in stamps[:1]),
        "The first record is not on a whole hour, so it will not equal the model's time.",
    )
    step_h = steps[0] if steps and steps[0] > 0 else 1.0
    found.advise(step_h == 1, f"The records are {step_h:g} hours apart: set auxinput5_interval_m to match.")
    found.hours = step_h * len(stamps)
    return step_h


def _check_grid(dataset: Dataset, path: Path, domain: Grid | None, found: Findings) -> Grid | None:
    for name, dimension in (("WEST-EAST_GRID_DIMENSION", "west_east"), ("SOUTH-NORTH_GRID_DIMENSION", "south_north")):
        if name in dataset.ncattrs() and dimension in dataset.dimensions:
            size, stated = len(dataset.dimensions[dimension]), dataset.getncattr(name) - 1
            found.need(
                size == stated,
                f"{dimension} is {size}, but the domain has {stated}. WRF does not refuse a file that is too large.",
            )
    named, number = re.search(r"_d(\d\d)(?!\d)", path.name), getattr(dataset, "GRID_ID", None)
    if named and isinstance(number, np.number):
        found.need(
            int(named[1]) == number,
            f"It is named for domain {int(named[1])}, but its GRID_ID is {number}. "
            "Rename it, or write it for that domain.",
        )
    if not {"DX", "DY"} <= set(dataset.ncattrs()):
        return _borrowed_grid(dataset, domain, found)
    try:
        grid = grid_of_wrf_file(dataset, path.name)
    except InputError as error:
        found.need(False, str(error))
        return None
    found.need(
        domain is None or domain.same_cells(grid),
        f"The file's grid ({grid.describe()}) is not that of the given domain.",
    )
    return grid


def _borrowed_grid(dataset: Dataset, domain: Grid | None, found: Findings) -> Grid | None:
    """WRF does not read DX and DY from this file, so only the totals need them."""
    if domain is None:
        found.advise(False, "No DX or DY, so there are no totals. Give the domain with --like.")
        return None
    found.advise(False, "No DX or DY, so the cells are taken to be those of the given domain.")
    shape = tuple(len(dataset.dimensions.get(name, ())) for name in ("south_north", "west_east"))
    placed = all(
        isinstance(value := getattr(dataset, key, None), np.number) and abs(float(value) - domain.wrf[key]) < 1e-3
        for key in ("MAP_PROJ", "CEN_LAT", "CEN_LON", "TRUELAT1", "TRUELAT2", "STAND_LON")
        if key in domain.wrf
    )
    same = found.need(
        shape == domain.shape and placed,
        "The file's size, centre or projection is not that of the given domain. Write it for that domain.",
    )
    return domain if same else None


def _check_species(names: set[str], options: list[dict[str, str]], stated: str, found: Findings) -> None:
    lacking = {row["emiss_opt"]: sorted({*row["gases"].split(), *row["particles"].split()} - names) for row in options}
    if stated in lacking:
        found.need(
            not lacking[stated], f"emiss_opt {stated} also reads {listing(lacking[stated], 20)}. Write them as zeros."
        )
    else:
        found.advise(
            not all(lacking.values()),
            "The variables are not the whole set of a usual emiss_opt. Write the absent ones as zeros.",
        )
