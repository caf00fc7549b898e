"""Telling which product a file is, and reading those that are NetCDF, HDF5 or GeoTIFF."""

import datetime as dt
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from emissions.errors import InputError, listing, notice
from gridder.arrays import Floats
from gridder.geodata.crs import LONLAT
from gridder.grid.like import find_axis, grid_of_cf, grid_of_raster, is_tiff, open_tiff
from gridder.grid.regular import Grid
from gridder.netcdf import Dataset, attributes, open_netcdf
from gridder.satellite.columns import Columns, in_molecules, month_period
from gridder.satellite.temis import read_temis

MIN_QUALITY = 0.75  # the qa_value that KNMI advises for most uses of TROPOMI NO2
_OMI = "HDFEOS/GRIDS/ColumnAmountNO2/Data Fields"
_NO_VALUE = 1e29  # every product's fill value is beyond this
Span = tuple[dt.date, dt.date] | None


def read_columns(
    path: Path, variable: str | None = None, unit: str | None = None, quality: float = MIN_QUALITY
) -> Iterator[Columns]:
    """Each record of an NO2 file."""
    if is_tiff(path):
        yield from _geotiff(path, variable, unit)
        return
    with path.open("rb") as file:
        if file.read(3) not in (b"CDF", b"\x89HD"):
            yield read_temis(path, unit)
            return
    with open_netcdf(path) as dataset:
        if "HDFEOS" in dataset.groups:
            yield _omno2d(dataset, path, variable, unit)
        elif "PRODUCT" in dataset.groups:
            yield _tropomi(dataset, path, variable, unit, quality)
        else:
            yield from _cf(dataset, path, variable, unit)


def _numbers(stored: Any) -> Floats:
    values: Floats = np.ma.filled(np.ma.asarray(stored, float), np.nan)
    return np.where(np.abs(values) < _NO_VALUE, values, np.nan)


def _field(dataset: Dataset, name: str, path: Path) -> Any:
    try:
        return dataset[name]
    except (IndexError, KeyError) as error:
        raise InputError(
            f"{path}: it holds no data for {name}. Download the whole NO2 product, or set --variable."
        ) from error


def _stated_period(said: dict[str, Any], path: Path) -> Span:
    """From the usual attributes, or else from a day in the file's name."""
    texts = [
        f"{said.get(a)} {said.get(b)}"
        for a, b in (("time_coverage_start", "time_coverage_end"), ("start_time", "end_time"))
    ]
    for text in (*texts, path.name):
        if days := re.findall(r"(?<!\d)((?:19|20)\d\d)[-m]?(0[1-9]|1[0-2])-?(0[1-9]|[12]\d|3[01])(?!\d)", text):
            try:
                return dt.date(*map(int, days[0])), dt.date(*map(int, days[0 if text == path.name else -1]))
            except ValueError:
                return None
    return None


def _omno2d(dataset: Dataset, path: Path, variable: str | None, unit: str | None) -> Columns:
    field = _field(dataset, f"{_OMI}/{variable or 'ColumnAmountNO2TropCloudScreened'}", path)
    said, (ny, nx) = attributes(field), field.shape
    values = _numbers(field[:]) * float(np.ravel(said.get("ScaleFactor", 1))[0]) + float(
        np.ravel(said.get("Offset", 0))[0]
    )
    values = in_molecules(values, unit or str(said.get("Units", said.get("units", "molecules/cm2"))), str(path))
    return Columns(values, Grid(LONLAT, -180, -90, 360 / nx, 180 / ny, nx, ny), period=_stated_period({}, path))


def _tropomi(dataset: Dataset, path: Path, variable: str | None, unit: str | None, quality: float) -> Columns:
    field = _field(dataset, f"PRODUCT/{variable or 'nitrogendioxide_tropospheric_column'}", path)
    qa, lon, lat = (
        _numbers(_field(dataset, f"PRODUCT/{name}", path)[:]) for name in ("qa_value", "longitude", "latitude")
    )
    values = np.where(qa.round(4) > quality, _numbers(field[:]), np.nan).ravel()
    try:
        bounds = dataset["PRODUCT/SUPPORT_DATA/GEOLOCATIONS"]
        corners = np.stack(
            [_numbers(bounds[f"{name}_bounds"][:]).reshape(-1, 4) for name in ("longitude", "latitude")], axis=-1
        )
    except (IndexError, KeyError):
        corners = _corners_between(lon.reshape(-1, lon.shape[-1]), lat.reshape(-1, lat.shape[-1]), path)
    values = in_molecules(values, unit or str(getattr(field, "units", "")), str(path))
    return Columns(values, corners=corners, period=_stated_period(attributes(dataset), path))


def _corners_between(lon: Floats, lat: Floats, path: Path) -> Floats:
    """Pixel corners halfway between the centres, for a swath whose bounds were cut out."""
    if min(lon.shape) < 2:
        raise InputError(f"{path}: one row of pixels and no bounds cannot tell their size. Give the whole swath.")
    notice("A swath has no pixel bounds, so they are put halfway between the centres.")
    padded = np.pad(np.stack([lon, lat], axis=-1), ((1, 1), (1, 1), (0, 0)), "reflect", reflect_type="odd")
    centre, corners = padded[1:-1, 1:-1], []
    for i, j in ((0, 0), (0, 1), (1, 1), (1, 0)):
        around = [padded[i + a : i + a + len(lon), j + b : j + b + lon.shape[1]] for a in (0, 1) for b in (0, 1)]
        corners.append(centre + np.mean((np.subtract(around, centre) + 180) % 360 - 180, axis=0))
    return np.stack(corners, axis=2).reshape(-1, 4, 2)


def _choose(names: list[str], variable: str | None, path: Path) -> str:
    """The one field that is a tropospheric NO2 column."""
    fits = [name for name in names if name == variable] if variable else names
    for pattern in (
        () if variable else (r"no2|nitrogen", r"trop", r"^(?!.*(precision|uncert|err|std|count|weight|amf))")
    ):
        fits = [name for name in fits if re.search(pattern, name, re.IGNORECASE)] or fits
    if len(fits) != 1:
        raise InputError(
            f"{path}: cannot tell which field is the NO2 column. Set --variable to one of: {listing(names, 20)}."
        )
    return fits[0]


def _cf(dataset: Dataset, path: Path, variable: str | None, unit: str | None) -> Iterator[Columns]:
    grid, x, y = grid_of_cf(dataset, str(path)), find_axis(dataset, "X"), find_axis(dataset, "Y")
    plane = (y.dimensions[0], x.dimensions[0])
    names = [
        name
        for name, v in dataset.variables.items()
        if set(v.dimensions[-2:]) == set(plane) and name not in ("lon", "lat", "cell_area")
    ]
    field = dataset[_choose(names, variable, path)]
    if field.ndim > 3 and np.prod(field.shape[1:-2]) > 1:
        raise InputError(f"{path}: {field.name} has layers {field.dimensions}. Give a column, not a profile.")
    for record, period in enumerate(_record_periods(dataset, field, path)):
        values = _numbers(field[record] if field.ndim > 2 else field[:]).reshape(field.shape[-2:])
        values = values if field.dimensions[-2:] == plane else values.T
        flips = [-1 if axis.size > 1 and (np.diff(axis[:]) < 0).all() else 1 for axis in (y, x)]
        values = in_molecules(values[:: flips[0], :: flips[1]], unit or str(getattr(field, "units", "")), str(path))
        yield Columns(values, grid, period=period)


def _record_periods(dataset: Dataset, field: Any, path: Path) -> list[Span]:
    count, stated = len(field) if field.ndim > 2 else 1, _stated_period(attributes(dataset), path)
    time = dataset.variables.get(field.dimensions[0]) if field.ndim > 2 else None
    if time is None or " since " not in getattr(time, "units", "") or (stated and count == 1):
        return [stated] * count
    bounded = getattr(time, "bounds", None) in dataset.variables
    try:
        moments: Any = netCDF4.num2date(
            dataset[time.bounds][:] if bounded else time[:], time.units, getattr(time, "calendar", "standard")
        )
        days = [dt.date(moment.year, moment.month, moment.day) for moment in np.ravel(moments)]
    except ValueError:
        return [stated] * count
    if bounded:
        return [(first, max(first, end - dt.timedelta(1))) for first, end in zip(days[::2], days[1::2], strict=True)]
    step = (days[1] - days[0]).days if count > 1 else 0
    if step > 360:
        return [(dt.date(day.year, 1, 1), dt.date(day.year, 12, 31)) for day in days]
    return [month_period(day.year, day.month) if step >= 28 else (day, day) for day in days]


def _geotiff(path: Path, variable: str | None, unit: str | None) -> Iterator[Columns]:
    with open_tiff(path) as raster:
        grid, names = (
            grid_of_raster(raster, str(path)),
            [name or str(i) for i, name in enumerate(raster.descriptions, 1)],
        )
        band = names.index(_choose(names, variable, path))
        values = _numbers(raster.read(band + 1, masked=True)) * raster.scales[band] + raster.offsets[band]
        if raster.nodata is None and np.mean(values == 0) > 0.05:
            notice(f"{path} has no nodata value and many exact zeros, which are taken as missing.")
            values[values == 0] = np.nan
        values = in_molecules(values, unit or raster.units[band] or raster.tags(band + 1).get("units", ""), str(path))
        yield Columns(values[::-1] if raster.transform.e < 0 else values, grid, period=_stated_period({}, path))
