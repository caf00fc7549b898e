"""Daily I/O API emission files for CMAQ, with their GRIDDESC."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from emissions.errors import InputError, listing, notice
from emissions.units import SECONDS_PER_HOUR
from gridder.fields.by_period import Timeline
from gridder.fields.clock import Period, hour_periods
from gridder.formats.ioapi import GAS_UNITS, HEADER_TYPES, PARTICLE_UNITS, TEXT_WIDTHS, flag_of, read_flags, unit_kind
from gridder.formats.netcdf import FEW_VALUES, Dataset, RecordWriter, attributes, open_netcdf, records_of, write_netcdf
from gridder.grid.ioapi import GRID_KEYS, PROJECTION_KEYS, grid_of_header, griddesc_text, header_of, plain_name
from gridder.progress import counting, tracked
from gridder.version import __version__
from gridder.writers.job import ModelJob
from gridder.writers.merging import (
    check_covered,
    check_names,
    check_no_overlap,
    check_same_grid,
    check_same_mechanism,
    hourly_records,
    notice_no_georeference,
)
from gridder.writers.naming import one_line

_FORM = "NETCDF3_64BIT_OFFSET"
_STEPS = 25  # CMAQ interpolates, so a day needs the next midnight too
_OTHER_NAME = {"XYL": "XYLMN", "XYLMN": "XYL"}  # a version of CMAQ reads one of the two


def write_cmaq(job: ModelJob, add_to: Sequence[Path] = ()) -> dict[str, Any]:
    """Write a file for each UTC day that the periods touch, or copies of `add_to` with our emissions added."""
    grid, timeline = job.allocation.grid, Timeline(job.allocation, job.clock, job.mechanism, "moles")
    particles = job.mechanism.particles
    units = {name: PARTICLE_UNITS if name in particles else GAS_UNITS for name in timeline.names}
    if add_to:
        ours = {name: units[name] for name in timeline.emitted}
        check_names(add_to)
        held = {path: _add_to(path, job, timeline, ours) for path in add_to}
        check_no_overlap(held)
        check_covered([hour for hours in held.values() for hour in hours[:-1]], job.periods)  # the last only closes
        return timeline.ledger()
    notice("The roads are a stream of their own. CMAQ counts them twice if your other streams hold road traffic too.")
    (job.folder / "GRIDDESC").write_text(griddesc_text(grid), "ascii", newline="\n")
    days = sorted({period[0].replace(hour=0) for period in job.periods})
    variables = {name: _described(name, unit) for name, unit in units.items()}
    with counting("Writing the hours", len(days) * _STEPS) as advance:
        for day in days:
            hours = hour_periods(day, _STEPS)
            with write_netcdf(job.folder / f"road_{day:%Y%m%d}.nc", _FORM) as dataset:
                _define(dataset, _header(job, day), variables, hours)
                records = RecordWriter(dataset)
                for period in hours:
                    for name, amount in timeline.fields(period):
                        records.append(name, timeline.reached.dense(amount / SECONDS_PER_HOUR, "f4")[np.newaxis])
                    advance(1)
                records.finish()
            for period in hours[:-1]:
                timeline.book(period)
    return timeline.ledger()


def _described(name: str, units: str, meaning: str = "") -> dict[str, str]:
    """Padded with blanks: CMAQ aborts on the NUL bytes that follow shorter text."""
    return {
        "long_name": name.ljust(16),
        "units": units.ljust(16),
        "var_desc": (meaning or f"Model species {name}").ljust(80),
    }


def _header(job: ModelJob, day: dt.datetime) -> dict[str, Any]:
    grid, said, mechanism = job.allocation.grid, job.attributes, job.mechanism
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


def _add_to(path: Path, job: ModelJob, timeline: Timeline, units: dict[str, str]) -> list[Period]:
    """Copy a user's file with our emissions in its lowest layer. Returns the hours of its records."""
    with open_netcdf(path) as theirs:
        hours = hourly_records(read_flags(theirs), job.periods, path)
        header = _checked_header(theirs, path, job, hours[0][0])
        variables = {name: _padded(name, variable) for name, variable in theirs.variables.items() if name != "TFLAG"}
        check_same_mechanism(job.mechanism, variables, "cmaq", path)
        ours = {
            name: unit for name, unit in units.items() if name in variables or _OTHER_NAME.get(name) not in variables
        }
        for name in ours.keys() & variables.keys():
            if unit_kind(stated := variables[name]["units"]) != ours[name]:
                raise InputError(
                    f"{path}: {name} is in '{stated.strip()}', but ours is in '{ours[name]}'. Convert the file."
                )
        if added := {name: _described(name, unit) for name, unit in ours.items() if name not in variables}:
            notice(f"The files of `add_to` had no {listing(added, 20)}, so these are added.")
        with write_netcdf(job.folder / path.name, _FORM) as dataset:
            _define(dataset, header, variables | added, hours)
            records = RecordWriter(dataset)
            stored = {name: records_of(theirs[name], FEW_VALUES) for name in variables}
            shape = (header["NLAYS"], header["NROWS"], header["NCOLS"])
            for period in tracked(hours, f"Adding to {path.name}"):
                amounts = dict(timeline.fields(period))
                for name in variables | added:
                    values = np.zeros(shape, "f4")
                    if name in variables:
                        values[:] = np.ma.filled(next(stored[name]), 0)  # a sum with a masked value would lose ours
                    if name in ours:
                        values[0, timeline.reached.rows, timeline.reached.columns] += amounts[name] / SECONDS_PER_HOUR
                    records.append(name, values)
            records.finish()
    for period in hours[:-1] or hours:
        timeline.book(period)
    return hours


def _padded(name: str, variable: Any) -> dict[str, Any]:
    """A user's variable's attributes, with the three that the I/O API needs at their full widths."""
    said = _described(name, "") | attributes(variable)
    return said | {key: str(said[key]).ljust(width) for key, width in TEXT_WIDTHS.items()}


def _checked_header(theirs: Dataset, path: Path, job: ModelJob, start: dt.datetime) -> dict[str, Any]:
    """The header of a user's file, which must be on our grid. One with no projection gets ours, and is made whole."""
    grid, header = job.allocation.grid, attributes(theirs)
    kind = header.get("GDTYP")
    if isinstance(kind, np.number) and kind > 0:
        check_same_grid(grid, grid_of_header(header, str(path)), path)
        return header
    sizes = {name: len(dimension) for name, dimension in theirs.dimensions.items()}
    shape = {"NCOLS": sizes.get("COL", 0), "NROWS": sizes.get("ROW", 0), "NLAYS": sizes.get("LAY", 0)}
    if 0 in shape.values():
        raise InputError(f"{path}: it lacks the dimensions COL, ROW and LAY. Give emission files for CMAQ.")
    placing = [key for key in (*PROJECTION_KEYS, *GRID_KEYS) if key not in ("GDTYP", *shape)]
    stated = {key: header[key] for key in placing if isinstance(header.get(key), np.number)}
    check_same_grid(grid, grid_of_header(header_of(grid) | stated | shape, str(path)), path)
    notice_no_georeference(grid, ["size", *stated])
    whole = _header(job, start) | {"VGLVLS": np.zeros(shape["NLAYS"] + 1, "f4")}
    kept = {key: value for key, value in header.items() if key not in ("GDTYP", "GDNAM", *placing)}
    whole |= kept | shape | {"SDATE": flag_of(start)[0], "STIME": flag_of(start)[1]}
    for number_type in ("int32", "float32"):
        whole |= {key: np.asarray(whole[key], number_type)[()] for key in HEADER_TYPES[number_type].split()}
    widths = {"EXEC_ID": 80, "UPNAM": 16, "FILEDESC": 60 * 80, "HISTORY": 60 * 80}
    return whole | {key: str(whole[key]).ljust(width) for key, width in widths.items()}
