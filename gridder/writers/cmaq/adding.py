"""Adding the roads to copies of a user's emission files for CMAQ."""

import datetime as dt
from pathlib import Path
from typing import Any

import numpy as np

from emissions.errors import InputError, listing, notice
from emissions.units import SECONDS_PER_HOUR
from gridder.fields.by_period import Timeline
from gridder.fields.periods import Period
from gridder.formats.ioapi import HEADER_TYPES, TEXT_WIDTHS, flag_of, read_flags, unit_kind
from gridder.formats.netcdf import FEW_VALUES, Dataset, RecordWriter, attributes, open_netcdf, records_of, write_netcdf
from gridder.grid.ioapi import GRID_KEYS, PROJECTION_KEYS, grid_of_header, header_of
from gridder.progress import tracked
from gridder.writers.cmaq.header import FORM, define, described, new_header
from gridder.writers.job import ModelJob
from gridder.writers.merging import check_same_grid, check_same_mechanism, hourly_records, notice_no_georeference

_OTHER_NAME = {"XYL": "XYLMN", "XYLMN": "XYL"}  # a version of CMAQ reads one of the two


def add_roads(path: Path, job: ModelJob, timeline: Timeline, units: dict[str, str]) -> list[Period]:
    """Copy a user's file with our emissions in its lowest layer. Returns the hours of its records."""
    with open_netcdf(path) as theirs:
        hours = hourly_records(read_flags(theirs), job.periods, path)
        header = _checked_header(theirs, path, job, hours[0][0])
        shape = (int(header["NLAYS"]), int(header["NROWS"]), int(header["NCOLS"]))
        variables = {name: _padded(name, theirs[name]) for name in _hourly_fields(theirs, len(hours), shape, path)}
        check_same_mechanism(job.mechanism, variables, "cmaq", path)
        ours = {
            name: unit for name, unit in units.items() if name in variables or _OTHER_NAME.get(name) not in variables
        }
        for name in ours.keys() & variables.keys():
            if unit_kind(stated := variables[name]["units"]) != ours[name]:
                raise InputError(
                    f"{path}: {name} is in '{stated.strip()}', but ours is in '{ours[name]}'. Convert the file."
                )
        if added := {name: described(name, unit) for name, unit in ours.items() if name not in variables}:
            notice(f"The files of `add_to` had no {listing(added, 20)}, so these are added.")
        with write_netcdf(job.folder / path.name, FORM) as dataset:
            define(dataset, header, variables | added, hours)
            records = RecordWriter(dataset)
            stored = {name: records_of(theirs[name], FEW_VALUES) for name in variables}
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


def _hourly_fields(theirs: Dataset, hours: int, shape: tuple[int, int, int], path: Path) -> list[str]:
    """The variables that have a value for each hour, layer and cell. The I/O API can hold no others."""
    layers, rows, columns = shape
    fitting = [(hours, *shape), (hours, rows, columns)] if layers == 1 else [(hours, *shape)]
    names = [name for name in theirs.variables if name != "TFLAG"]
    others = [name for name in names if theirs[name].shape not in fitting]
    for name in others:
        if theirs[name].ndim > 2 or unit_kind(attributes(theirs[name]).get("units", "")):
            raise InputError(
                f"{path}: {name} has the shape {theirs[name].shape}, but the header asks for {fitting[0]}. "
                "Give it the dimensions TSTEP, LAY, ROW and COL, and make NLAYS, NROWS and NCOLS agree with them."
            )
    if others:
        notice(f"{path}: its copy leaves out {listing(others)}, since CMAQ reads only fields by hour, layer and cell.")
    return [name for name in names if name not in others]


def _padded(name: str, variable: Any) -> dict[str, Any]:
    """A user's variable's attributes, with the three that the I/O API needs at their full widths."""
    said = described(name, "") | attributes(variable)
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
    whole = new_header(job, start) | {"VGLVLS": np.zeros(shape["NLAYS"] + 1, "f4")}
    kept = {key: value for key, value in header.items() if key not in ("GDTYP", "GDNAM", *placing)}
    whole |= kept | shape | {"SDATE": flag_of(start)[0], "STIME": flag_of(start)[1]}
    for number_type in ("int32", "float32"):
        whole |= {key: np.asarray(whole[key], number_type)[()] for key in HEADER_TYPES[number_type].split()}
    widths = {"EXEC_ID": 80, "UPNAM": 16, "FILEDESC": 60 * 80, "HISTORY": 60 * 80}
    return whole | {key: str(whole[key]).ljust(width) for key, width in widths.items()}
