"""Opening NetCDF files under any name, and writing them whole. The library cannot take Chinese paths on Windows."""

import contextlib
import math
import mmap
import os
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from emissions.errors import InputError, counted
from emissions.files import cut_short, input_file
from gridder.arrays import Array

Dataset = Any  # a netCDF4.Dataset, whose attributes are as dynamic as the file
_VALUES_AT_ONCE = 1_000_000
FEW_VALUES = 10_000  # so few that every variable of a file may have as many in memory


@contextlib.contextmanager
def open_netcdf(path: Path, even_if_short: bool = False) -> Iterator[Dataset]:
    """Read a NetCDF or HDF5 file. One that is cut short is refused, since the library would read zeros."""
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
        if not even_if_short and (lost := missing_bytes(dataset, path)):
            raise InputError(f"{path}: it is cut short, by {counted(lost, 'byte')} or more. Download or copy it again.")
        yield dataset


@contextlib.contextmanager
def write_netcdf(path: Path, form: Any = "NETCDF4_CLASSIC") -> Iterator[Dataset]:
    """Make a file in a staging folder, or change it if it is there.

    The classic model has only character attributes, which Fortran readers need.
    """
    plain, mode = path.with_name("writing.nc"), "w"
    if path.exists():
        path.replace(plain)
        mode = "a"
    try:
        dataset = _open_plain(plain, mode, form)
    except OSError as error:  # HDF5 calls a full disk "Permission denied"
        raise cut_short(path, "the NetCDF library could not start it") from error
    try:
        try:
            yield dataset
            dataset.sync()  # closing a netCDF-3 file does not report that its last block was lost
            sizes = _sizes(dataset)
        finally:
            dataset._close(False)  # after a close() that fails, the library closes again and crashes
        _check_whole(plain, sizes)
    except (RuntimeError, AttributeError) as error:
        if not _is_from_library(error):
            raise
        with contextlib.suppress(OSError):
            os.truncate(plain, 0)  # HDF5 keeps a failed file open, so removing it would give no room back
        raise cut_short(path, error) from error
    plain.replace(path)


def add_variable(
    dataset: Dataset, name: str, kind: str, dimensions: Sequence[str], said: Mapping[str, Any], **options: Any
) -> Any:
    """Define a variable with its attributes.

    The library hides a definition that it could not write, and may then crash on the values. A sync brings it out.
    """
    dataset.sync()
    variable = dataset.createVariable(name, kind, dimensions, **options)
    dataset.sync()
    variable.setncatts(said)
    dataset.sync()
    return variable


def _open_plain(path: Path, mode: Any, form: Any = "NETCDF4") -> Dataset:
    """Open a file whose own name is ASCII, though its folder's may not be."""
    if str(path).isascii():
        return netCDF4.Dataset(path, mode, format=form)
    with contextlib.chdir(path.parent):
        return netCDF4.Dataset(path.name, mode, format=form)


def _is_from_library(error: Exception) -> bool:
    """A failed write is a RuntimeError, but that of an attribute is an AttributeError."""
    return not isinstance(error, AttributeError) or str(error).startswith("NetCDF:")


def _sizes(dataset: Dataset) -> dict[str, tuple[int, ...]]:
    return {name: variable.shape for name, variable in dataset.variables.items()}


def _check_whole(path: Path, sizes: dict[str, tuple[int, ...]]) -> None:
    """Read the header back, and hold it against what was written and the file's length. No field is read."""
    try:
        dataset = _open_plain(path, "r")
    except OSError as error:
        raise RuntimeError("it cannot be read back") from error
    with dataset:
        if _sizes(dataset) != sizes or missing_bytes(dataset, path):
            raise RuntimeError("it lacks records")


def missing_bytes(dataset: Dataset, path: Path) -> int:
    """How much a netCDF-3 file is shorter than its header says, at least. HDF5 itself refuses a short file."""
    if not dataset.data_model.startswith("NETCDF3"):
        return 0
    return max(_least_bytes(dataset) - path.stat().st_size, 0)


def _least_bytes(dataset: Dataset) -> int:
    """The size that a netCDF-3 header implies. The library reads zeros past the end of a file, with no error."""

    def padded(size: int) -> int:
        return size + -size % 4

    def described(item: Any) -> int:
        return 8 + sum(
            12 + padded(len(name)) + padded(len(value) if isinstance(value, str | bytes) else np.asarray(value).nbytes)
            for name, value in attributes(item).items()
        )

    entry = 20 if dataset.data_model == "NETCDF3_CLASSIC" else 24
    size = 24 + described(dataset) + sum(8 + padded(len(name)) for name in dataset.dimensions)
    for name, variable in dataset.variables.items():
        size += entry + padded(len(name)) + 4 * variable.ndim + described(variable)
        size += int(variable.size) * variable.dtype.itemsize
    return size


def records_of(variable: Any, values_at_once: int = _VALUES_AT_ONCE) -> Iterator[Any]:
    """Each record in turn. Small ones are read together, since each read is slow to start."""
    count = max(values_at_once // max(math.prod(variable.shape[1:]), 1), 1)
    for first in range(0, len(variable), count):
        yield from variable[first : first + count]


class RecordWriter:
    """Fills variables record by record. Small records wait and go together, since each write is slow to start."""

    def __init__(self, dataset: Dataset) -> None:
        self._dataset = dataset
        self._waiting: dict[str, list[Array]] = defaultdict(list)
        self._written: dict[str, int] = defaultdict(int)

    def append(self, name: str, record: Array) -> None:
        """Add the next record of a variable."""
        self._waiting[name].append(record)
        if len(self._waiting[name]) * record.size >= FEW_VALUES:
            self._write(name)

    def finish(self) -> None:
        """Write all that still waits."""
        for name in list(self._waiting):
            self._write(name)

    def _write(self, name: str) -> None:
        records, first = self._waiting.pop(name), self._written[name]
        self._written[name] += len(records)
        self._dataset[name][first : self._written[name]] = np.stack(records)


def attributes(item: Any) -> dict[str, Any]:
    """The attributes of a file or a variable."""
    return {name: item.getncattr(name) for name in item.ncattrs()}
