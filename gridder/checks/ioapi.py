"""The traps of I/O API emission files."""

import datetime as dt
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from emissions.errors import InputError, listing
from emissions.units import GRAMS_PER_TONNE
from gridder.builtin import data_rows
from gridder.checks.findings import Findings
from gridder.geodata.crs import mover
from gridder.grid.ioapi import grid_of_header
from gridder.grid.regular import Grid
from gridder.netcdf import Dataset, attributes

GAS_UNITS, PARTICLE_UNITS = "moles/s", "g/s"
_TYPES = {
    "int32": "FTYPE CDATE CTIME WDATE WTIME SDATE STIME TSTEP NTHIK NCOLS NROWS NLAYS NVARS GDTYP VGTYP",
    "float64": "P_ALP P_BET P_GAM XCENT YCENT XORIG YORIG XCELL YCELL",
    "float32": "VGTOP VGLVLS",
    "text": "IOAPI_VERSION EXEC_ID GDNAM UPNAM VAR-LIST FILEDESC HISTORY",
}
_SIZES = {"COL": "NCOLS", "ROW": "NROWS", "LAY": "NLAYS", "VAR": "NVARS"}
_WIDTHS = {"long_name": 16, "units": 16, "var_desc": 80}


def unit_kind(units: object) -> str | None:
    """Which of the two usual units some text spells, if either."""
    text = str(units).strip().replace(" s-1", "/s").replace(" ", "").lower()
    return GAS_UNITS if text in ("moles/s", "mole/s", "mol/s") else PARTICLE_UNITS if text in ("g/s", "gm/s") else None


def flag_of(moment: dt.datetime) -> tuple[int, int]:
    """A time as YYYYDDD and HHMMSS."""
    return int(moment.strftime("%Y%j")), int(moment.strftime("%H%M%S"))


def read_flags(dataset: Dataset) -> list[dt.datetime] | None:
    """The time of each step, or None unless all variables carry the same sound flags."""
    if "TFLAG" not in dataset.variables:
        return None
    flags = np.asarray(dataset["TFLAG"][:])
    if flags.ndim != 3 or flags.shape[2] != 2 or not flags.size or (flags != flags[:, :1]).any():
        return None
    try:
        return [dt.datetime.strptime(f"{date:07d} {time:06d}", "%Y%j %H%M%S") for date, time in flags[:, 0].tolist()]
    except ValueError:
        return None


def check_ioapi(dataset: Dataset, path: Path, expected: Grid | None) -> Findings:
    """Check an I/O API file. The closing step belongs to the next day, and is not totalled."""
    found, header = Findings("cmaq"), attributes(dataset)
    found.advise(
        dataset.data_model.startswith("NETCDF3"), "It is netCDF-4, which only some builds of the I/O API read."
    )
    for kind, names in _TYPES.items():
        for name in names.split():
            if found.need(
                name in header, f"No global attribute {name}, without which the I/O API cannot read the file."
            ):
                found.need(
                    ("text" if isinstance(header[name], str) else np.asarray(header[name]).dtype.name) == kind,
                    f"The attribute {name} must be {kind}.",
                )
    for dimension in ("TSTEP", "DATE-TIME", *_SIZES):
        found.need(dimension in dataset.dimensions, f"No dimension {dimension}.")
    if found.problems:
        return found
    fields = {name: variable for name, variable in dataset.variables.items() if name != "TFLAG"}
    _check_header(dataset, header, list(fields), found)
    try:
        grid = grid_of_header(header, path.name)
        if expected and found.need(
            _holds(grid, expected),
            f"The file's grid ({grid.describe()}) is not the given one, nor larger by whole cells. "
            "Write it on that grid.",
        ):
            found.advise(
                grid.shape == expected.shape,
                "The file is larger than the given grid. CMAQ cuts it, but these totals are of the whole file.",
            )
    except InputError as error:
        found.need(False, str(error))
    steps, step_s = _check_steps(dataset, header, found)
    stock = data_rows("mechanisms/cb6.csv")
    particles = {row["species"] for row in stock if not row["g_per_mol"]}
    for name, variable in fields.items():
        for attribute, width in _WIDTHS.items():
            # The netCDF4 package drops NUL bytes, so those show here as short text.
            found.need(
                len(str(getattr(variable, attribute, ""))) == width,
                f"`{attribute}` of {name} must be there, padded with blanks to {width}. NUL bytes abort CMAQ.",
            )
        shaped = variable.dimensions == ("TSTEP", "LAY", "ROW", "COL") and variable.dtype == "f4"
        if not found.need(
            shaped and len(name) <= 16,
            f"{name} must be float32 (TSTEP, LAY, ROW, COL), with a name of up to 16 characters.",
        ):
            continue
        units = str(getattr(variable, "units", "")).strip()
        found.need(
            unit_kind(units),
            f"{name} is in '{units}'. Use moles/s for gases and g/s for particles; CMAQ reads Mg as milligrams.",
        )
        found.need(name not in particles or unit_kind(units) != GAS_UNITS, f"{name} is a particle, and must be in g/s.")
        amount = sum([float(found.sound(name, variable[i]).sum()) for i in range(len(variable))][:steps]) * step_s
        if unit_kind(units) == GAS_UNITS:
            found.count_moles(name, amount, ("cb6", "saprc07"))
        elif unit_kind(units):
            found.advise(
                name in particles or name not in {row["species"] for row in stock},
                f"{name} is a gas in g/s, not moles/s.",
            )
            found.tonnes[name] = amount / GRAMS_PER_TONNE
    absent = sorted({row["species"] for row in stock} - {*fields, "BC", "OC"})
    found.advise(
        not absent or "ALK1" in fields,
        f"The stock cb6 mapping also reads {listing(absent, 5)}. CMAQ stops unless another stream has them.",
    )
    return found


def _holds(grid: Grid, domain: Grid) -> bool:
    """Whether the domain is a window of whole cells in the grid."""
    corner = mover(domain.crs, grid.crs)(np.array([[domain.west, domain.south]]))[0]
    column, row = np.rint((corner - (grid.west, grid.south)) / (grid.dx, grid.dy))
    column = column % round(360 / grid.dx) if grid.lonlat else column
    if not (0 <= column <= grid.nx - domain.nx and 0 <= row <= grid.ny - domain.ny):
        return False
    west, south = grid.west + column * grid.dx, grid.south + row * grid.dy
    return domain.same_cells(replace(grid, west=west, south=south, nx=domain.nx, ny=domain.ny))


def _check_header(dataset: Dataset, header: dict[str, Any], names: list[str], found: Findings) -> None:
    found.need(header["FTYPE"] == 1, "FTYPE must be 1, a gridded file.")
    found.need(dataset.dimensions["TSTEP"].isunlimited(), "The dimension TSTEP must be unlimited.")
    for dimension, name in _SIZES.items():
        found.need(
            len(dataset.dimensions[dimension]) == header[name],
            f"{name} is {header[name]}, but the dimension {dimension} is not.",
        )
    found.need(
        header["VAR-LIST"] == "".join(name.ljust(16) for name in names),
        "VAR-LIST must name every variable in order, each padded to 16.",
    )
    found.need(header["NVARS"] == len(names), "NVARS must count the variables, without TFLAG.")
    found.need(np.size(header["VGLVLS"]) == header["NLAYS"] + 1, "VGLVLS must have NLAYS + 1 values.")
    for name in ("GDNAM", "UPNAM"):
        found.need(len(header[name]) == 16, f"{name} must be padded with blanks to 16.")
    for name in ("FILEDESC", "HISTORY"):
        found.need(len(header[name]) <= 60 * 80, f"{name} is longer than 60 lines of 80.")


def _check_steps(dataset: Dataset, header: dict[str, Any], found: Findings) -> tuple[int, float]:
    """How many steps count, and their length in seconds."""
    count, (hours, rest) = len(dataset.dimensions["TSTEP"]), divmod(int(header["TSTEP"]), 10000)
    step_s = hours * 3600.0 + rest // 100 * 60 + rest % 100
    stamps = read_flags(dataset)
    first = next(iter(dataset.variables))
    found.need(first == "TFLAG" and dataset[first].dtype == "i4", "TFLAG must be the first variable, and int32.")
    found.need(step_s > 0, "TSTEP must be above zero, as in 10000 for an hour.")
    sound = stamps and flag_of(stamps[0]) == (header["SDATE"], header["STIME"])
    sound = (
        stamps and sound and all((stamp - stamps[0]).total_seconds() == i * step_s for i, stamp in enumerate(stamps))
    )
    found.need(
        sound,
        "TFLAG must run from SDATE and STIME in steps of TSTEP, for every variable. A step with a wrong "
        "flag cannot be read.",
    )
    found.need(
        count > 1 and (count - 1) * step_s % 86400 == 0,
        f"It has {count} steps. A day needs 25 hourly ones, to the next midnight, since CMAQ interpolates.",
    )
    found.hours = max(count - 1, 1) * step_s / 3600
    return max(count - 1, 1), step_s
