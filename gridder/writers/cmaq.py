"""Daily I/O API emission files for CMAQ, with their GRIDDESC."""

import datetime as dt
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from emissions.errors import InputError, listing, notice
from emissions.units import SECONDS_PER_HOUR
from gridder.allocation import Allocation
from gridder.checks.ioapi import GAS_UNITS, PARTICLE_UNITS, flag_of, read_flags, unit_kind
from gridder.grid.ioapi import grid_of_header, griddesc_text, header_of, plain_name
from gridder.grid.regular import Grid
from gridder.netcdf import Dataset, attributes, open_netcdf, write_netcdf
from gridder.speciation import Mechanism
from gridder.temporal import Clock, Period, hour_periods
from gridder.timeline import Timeline
from gridder.version import __version__
from gridder.writers.merging import check_covered, check_names, check_no_overlap, check_same_grid, hourly_records
from gridder.writers.naming import one_line

_FORM = "NETCDF3_64BIT_OFFSET"
_STEPS = 25  # CMAQ interpolates, so a day needs the next midnight too


def write_cmaq(
    allocation: Allocation,
    folder: Path,
    said: Mapping[str, Any],
    periods: Sequence[Period],
    clock: Clock,
    mechanism: Mechanism,
    add_to: Sequence[Path] = (),
) -> dict[str, Any]:
    """Write a file for each UTC day that the periods touch, or copies of `add_to` with our emissions added."""
    grid, timeline = allocation.grid, Timeline(allocation, clock, mechanism, "moles")
    units = {name: PARTICLE_UNITS if name in mechanism.particles else GAS_UNITS for name in timeline.names}
    if add_to:
        ours = {name: units[name] for name in timeline.emitted}
        check_names(add_to)
        held = {path: _add_to(path, folder, grid, periods, timeline, ours) for path in add_to}
        check_no_overlap(held)
        check_covered([hour for hours in held.values() for hour in hours[:-1]], periods)  # the last only closes
        return timeline.ledger()
    (folder / "GRIDDESC").write_text(griddesc_text(grid), "ascii", newline="\n")
    for day in sorted({period[0].replace(hour=0) for period in periods}):
        hours = hour_periods(day, _STEPS)
        with write_netcdf(folder / f"road_{day:%Y%m%d}.nc", _FORM) as dataset:
            variables = {name: _described(name, unit) for name, unit in units.items()}
            _define(dataset, _header(grid, day, said, mechanism), variables, hours)
            for step, period in enumerate(hours):
                for name, amount in timeline.fields(period, booked=step < 24):
                    dataset[name][step, 0] = amount / SECONDS_PER_HOUR
    return timeline.ledger()


def _described(name: str, units: str, meaning: str = "") -> dict[str, str]:
    """Padded with blanks: CMAQ aborts on the NUL bytes that follow shorter text."""
    return {
        "long_name": name.ljust(16),
        "units": units.ljust(16),
        "var_desc": (meaning or f"Model species {name}").ljust(80),
    }


def _header(grid: Grid, day: dt.datetime, said: Mapping[str, Any], mechanism: Mechanism) -> dict[str, Any]:
    place, (today, now) = header_of(grid), flag_of(dt.datetime.now(dt.UTC))
    whole = {
        "FTYPE": 1,
        "CDATE": today,
        "CTIME": now,
        "WDATE": today,
        "WTIME": now,
        "SDATE": flag_of(day)[0],
        "STIME": 0,
    }
    whole |= {
        "TSTEP": 10000,
        "NTHIK": 1,
        "NCOLS": grid.nx,
        "NROWS": grid.ny,
        "NLAYS": 1,
        "NVARS": 0,
        "GDTYP": int(place["GDTYP"]),
    }
    lines = [said["title"], f"Road traffic, mechanism {Path(mechanism.name).name}", said.get("attribution", "")]
    return {
        "IOAPI_VERSION": "I/O API 3.2 layout".ljust(80),
        "EXEC_ID": f"road-gridder {__version__}".ljust(80),
        **{name: np.int32(value) for name, value in whole.items()},
        **{name: np.float64(value) for name, value in place.items() if name not in whole},
        "VGTYP": np.int32(-9999),
        "VGTOP": np.float32(0),
        "VGLVLS": np.zeros(2, "f4"),
        "GDNAM": plain_name(grid.name).ljust(16),
        "UPNAM": "ROAD-GRIDDER".ljust(16),
        "VAR-LIST": "",
        "FILEDESC": "".join(one_line(line).ljust(80) for line in lines).ljust(60 * 80),
        "HISTORY": one_line(said["history"]).ljust(60 * 80),
    }


def _define(
    dataset: Dataset, header: dict[str, Any], variables: dict[str, dict[str, Any]], hours: Sequence[Period]
) -> None:
    dataset.set_fill_off()
    sizes = {
        "TSTEP": None,
        "DATE-TIME": 2,
        "LAY": header["NLAYS"],
        "VAR": len(variables),
        "ROW": header["NROWS"],
        "COL": header["NCOLS"],
    }
    for name, size in sizes.items():
        dataset.createDimension(name, size)
    dataset.setncatts(
        header | {"NVARS": np.int32(len(variables)), "VAR-LIST": "".join(name.ljust(16) for name in variables)}
    )
    flags = dataset.createVariable("TFLAG", "i4", ("TSTEP", "VAR", "DATE-TIME"))
    said = _described("TFLAG", "<YYYYDDD,HHMMSS>", "Timestep-valid flags:  (1) YYYYDDD or (2) HHMMSS")
    flags.setncatts({"units": said["units"]} | said)
    for name, said in variables.items():
        dataset.createVariable(name, "f4", ("TSTEP", "LAY", "ROW", "COL")).setncatts(said)
    flags[:] = np.array([[flag_of(start)] * len(variables) for start, _ in hours])


def _add_to(
    path: Path, folder: Path, grid: Grid, periods: Sequence[Period], timeline: Timeline, ours: dict[str, str]
) -> list[Period]:
    """Copy a user's file with our emissions in its lowest layer. Returns the hours of its records."""
    with open_netcdf(path) as theirs:
        header = attributes(theirs)
        check_same_grid(grid, grid_of_header(header, str(path)), path)
        hours = hourly_records(read_flags(theirs), periods, path)
        variables = {name: attributes(variable) for name, variable in theirs.variables.items() if name != "TFLAG"}
        for name in (name for name in ours if name in variables):
            if unit_kind(units := variables[name].get("units", "")) != ours[name]:
                raise InputError(
                    f"{path}: {name} is in '{units.strip()}', but ours is in '{ours[name]}'. Convert the file."
                )
        if added := {name: _described(name, unit) for name, unit in ours.items() if name not in variables}:
            notice(f"The files of `add_to` had no {listing(added, 20)}, so these are added.")
        with write_netcdf(folder / path.name, _FORM) as dataset:
            _define(dataset, header, variables | added, hours)
            dataset.set_auto_mask(False)  # a sum with a masked value would lose ours
            for step, period in enumerate(hours):
                for name in variables | added:
                    dataset[name][step] = np.ma.filled(theirs[name][step], 0) if name in variables else 0
                for name, amount in timeline.fields(period, booked=step < max(len(hours) - 1, 1)):
                    if name in ours:
                        dataset[name][step, 0] += amount / SECONDS_PER_HOUR
    return hours
