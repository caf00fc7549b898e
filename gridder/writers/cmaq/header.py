"""The header of an I/O API file for CMAQ: its attributes, its variables and their time flags."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gridder.fields.periods import Period
from gridder.formats.ioapi import flag_of
from gridder.formats.netcdf import Dataset
from gridder.grid.ioapi import header_of, plain_name
from gridder.version import __version__
from gridder.writers.job import ModelJob
from gridder.writers.naming import one_line

FORM = "NETCDF3_64BIT_OFFSET"


def described(name: str, units: str, meaning: str = "") -> dict[str, str]:
    """A variable's attributes, padded with blanks: CMAQ aborts on the NUL bytes that follow shorter text."""
    return {
        "long_name": name.ljust(16),
        "units": units.ljust(16),
        "var_desc": (meaning or f"Model species {name}").ljust(80),
    }


def new_header(job: ModelJob, day: dt.datetime) -> dict[str, Any]:
    """The global attributes of a file that starts on `day`, in the I/O API's order and types."""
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


def define(
    dataset: Dataset, header: dict[str, Any], variables: dict[str, dict[str, Any]], hours: Sequence[Period]
) -> None:
    """Write a header, and define `variables` with their attributes for those hours."""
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
    said = described("TFLAG", "<YYYYDDD,HHMMSS>", "Timestep-valid flags:  (1) YYYYDDD or (2) HHMMSS")
    flags.setncatts({"units": said["units"]} | said)
    for name, said in variables.items():
        dataset.createVariable(name, "f4", ("TSTEP", "LAY", "ROW", "COL")).setncatts(said)
    flags[:] = np.array([[flag_of(start)] * len(variables) for start, _ in hours])
