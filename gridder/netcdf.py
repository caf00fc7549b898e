"""Opening NetCDF files under any name. The library cannot take Chinese paths on Windows."""

import contextlib
import mmap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import netCDF4

from emissions.errors import InputError
from emissions.files import input_file

Dataset = Any  # a netCDF4.Dataset, whose attributes are as dynamic as the file


@contextlib.contextmanager
def open_netcdf(path: Path) -> Iterator[Dataset]:
    """Read a NetCDF or HDF5 file."""
    input_file(path)
    try:
        if str(path).isascii():
            dataset = netCDF4.Dataset(path)
        else:
            with path.open("rb") as file:
                mapped: Any = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            dataset = netCDF4.Dataset("mapped", memory=mapped)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: not a NetCDF file, or a damaged one. Check the path, or fetch it again.") from error
    with dataset:
        yield dataset


@contextlib.contextmanager
def write_netcdf(path: Path, form: Any = "NETCDF4_CLASSIC") -> Iterator[Dataset]:
    """Make a file in a staging folder, or change it if it is there.

    The classic model has only character attributes, which Fortran readers need.
    """
    plain = path.with_name("writing.nc")
    if path.exists():
        path.replace(plain)
    with contextlib.nullcontext() if str(plain).isascii() else contextlib.chdir(path.parent):
        name = str(plain) if str(plain).isascii() else plain.name
        dataset = netCDF4.Dataset(name, "a" if Path(name).exists() else "w", format=form)
    try:
        with dataset:
            yield dataset
    except RuntimeError as error:  # how the library reports a full disk
        raise OSError(0, str(error), path.name) from error
    plain.replace(path)


def attributes(item: Any) -> dict[str, Any]:
    """The attributes of a file or a variable."""
    return {name: item.getncattr(name) for name in item.ncattrs()}
