"""The CF-1.8 NetCDF file."""

import datetime as dt
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from emissions.errors import notice
from emissions.units import GRAMS_PER_KG, GRAMS_PER_TONNE
from gridder.allocation.by_area import AreaSpread
from gridder.allocation.placed import Allocation
from gridder.arrays import Array, Floats
from gridder.builtin import data_rows
from gridder.fields.by_period import Part, Timeline
from gridder.fields.part_of_year import longest_periods
from gridder.fields.periods import HOUR, Period, seconds
from gridder.fields.time_profiles.clock import Clock
from gridder.formats.netcdf import Dataset, add_variable, write_netcdf
from gridder.grid.cells import Cells
from gridder.grid.regular import BAND_ROWS, Grid
from gridder.progress import counting, tracked
from gridder.version import __version__
from gridder.writers.naming import identifiers

FLUX = "kg m-2 s-1"
FORMAT_VERSION = 1
BASELINE = "NOx_area_share"  # what compare-no2 needs beside the flux


def file_attributes(title: str = "", **more: str) -> dict[str, Any]:
    """The global attributes of a CF file."""
    made = dt.datetime.now(dt.UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    return {
        "Conventions": "CF-1.8",
        "title": title or "Road-traffic emissions",
        "source": f"road-gridder {__version__}",
        "history": f"{made} written by road-gridder {__version__}",
        "references": "Standard road length: Chao et al. (2014), doi:10.5194/acpd-14-4905-2014",
        "road_gridder_version": __version__,
        "road_gridder_format": np.int32(FORMAT_VERSION),
    } | {name: text for name, text in more.items() if text}


def axes_of(grid: Grid) -> tuple[str, str]:
    """The names of a grid's dimensions."""
    return ("lat", "lon") if grid.lonlat else ("y", "x")


def add_grid(dataset: Dataset, grid: Grid) -> None:
    """Write the axes with their bounds, `crs` and `cell_area`."""
    if min(grid.shape) == 1:
        notice("GIS programs cannot place a NetCDF grid of one row or column. Widen `bounds`, or use a GeoTIFF.")
    dataset.createDimension("bnds", 2)
    if grid.lonlat:
        kinds = [("latitude", "degrees_north"), ("longitude", "degrees_east")]
        dataset.cell_area_radius_m = grid.radius_m
    elif grid.crs.is_geographic:
        kinds = [("grid_latitude", "degrees"), ("grid_longitude", "degrees")]
    else:
        metres = grid.crs.axis_info[0].unit_conversion_factor
        kinds = [(f"projection_{axis}_coordinate", "m" if metres == 1 else f"{metres} m") for axis in "yx"]
    for name, axis, centres, edges, (meaning, units) in zip(
        axes_of(grid), "YX", (grid.y, grid.x), (grid.y_edges, grid.x_edges), kinds, strict=True
    ):
        dataset.createDimension(name, len(centres))
        said = {"standard_name": meaning, "long_name": meaning.replace("_", " "), "units": units, "axis": axis}
        _add(dataset, name, (name,), centres, said | {"bounds": f"{name}_bnds"})
        edges = edges.clip(-90, 90) if meaning == "latitude" else edges
        _add(dataset, f"{name}_bnds", (name, "bnds"), np.column_stack([edges[:-1], edges[1:]]), {})
    add_variable(dataset, "crs", "i4", (), _grid_mapping(grid))
    if not grid.lonlat:
        _add_lonlat(dataset, grid)
    said = {"standard_name": "cell_area", "long_name": "area of the cell", "units": "m2"}
    area = _add_chunked(dataset, "cell_area", "f8", axes_of(grid), said | _placing(grid), shuffle=not grid.lonlat)
    for rows in grid.bands:
        area[rows] = grid.cell_area[rows]


def _add_lonlat(dataset: Dataset, grid: Grid) -> None:
    """The centres and corners of a projected grid's cells, in degrees."""
    dataset.createDimension("corners", 4)
    for name, meaning, units in (("lon", "longitude", "degrees_east"), ("lat", "latitude", "degrees_north")):
        said = {"standard_name": meaning, "units": units, "bounds": f"{name}_bnds"}
        _add_chunked(dataset, name, "f8", ("y", "x"), said)
        _add_chunked(dataset, f"{name}_bnds", "f8", ("y", "x", "corners"), {})
    for rows in tracked(grid.bands, "Writing the cells' corners"):
        centres = grid.to_lonlat(grid.x, grid.y[rows])
        corners = grid.to_lonlat(grid.x_edges, grid.y_edges[rows.start : rows.stop + 1])
        for name, centre, corner in zip(("lon", "lat"), centres, corners, strict=True):
            anticlockwise = [corner[:-1, :-1], corner[:-1, 1:], corner[1:, 1:], corner[1:, :-1]]
            dataset[name][rows] = centre
            dataset[f"{name}_bnds"][rows] = np.stack(anticlockwise, axis=-1)


def _grid_mapping(grid: Grid) -> dict[str, Any]:
    said: dict[str, Any] = {name: value for name, value in grid.crs.to_cf().items() if value != "unknown"}
    names = ("reference_ellipsoid_name", "prime_meridian_name", "horizontal_datum_name", "geographic_crs_name")
    if not grid.lonlat:  # CF wants all of these or none, and crs_wkt has them
        said = {name: value for name, value in said.items() if name not in (*names, "projected_crs_name")}
    if said.get("inverse_flattening") == 0:
        said["earth_radius"] = said["semi_major_axis"]
        said = {name: value for name, value in said.items() if not name.startswith(("semi_", "inverse_"))}
    if said.get("grid_mapping_name") == "polar_stereographic":
        said.setdefault("latitude_of_projection_origin", np.copysign(90.0, said.get("standard_parallel", 1)))
    if said.get("grid_mapping_name") == "mercator" and "scale_factor_at_projection_origin" in said:
        said.pop("standard_parallel", None)  # CF allows one of the two
    return said


def _placing(grid: Grid) -> dict[str, str]:
    return {"grid_mapping": "crs"} | ({} if grid.lonlat else {"coordinates": "lat lon"})


def _add(dataset: Dataset, name: str, dimensions: Sequence[str], values: Array, said: Mapping[str, Any]) -> None:
    variable = add_variable(dataset, name, "f8", dimensions, said, zlib=len(dimensions) > 1, complevel=1)
    variable[:] = values


def _add_chunked(
    dataset: Dataset, name: str, kind: str, dimensions: Sequence[str], said: Mapping[str, Any], **options: Any
) -> Any:
    """A compressed variable whose chunks are one record of one band, so that each is packed once."""
    chunk = [1 if axis == "time" else min(len(dataset.dimensions[axis]), BAND_ROWS) for axis in dimensions]
    variable = add_variable(dataset, name, kind, dimensions, said, zlib=True, complevel=1, chunksizes=chunk, **options)
    variable.set_var_chunk_cache(size=1024)  # or each variable would hold megabytes of finished records
    return variable


def add_time(dataset: Dataset, periods: Sequence[Period]) -> None:
    """Write the time axis. Records are stamped at their start, in hours from a midnight, as HEMCO needs."""
    origin = dt.datetime(periods[0][0].year, 1, 1)
    hours = np.array([[(moment - origin) / HOUR for moment in period] for period in periods])
    dataset.createDimension("time", None)
    said = {"standard_name": "time", "long_name": "start of the period (UTC)", "axis": "T", "calendar": "standard"}
    _add(dataset, "time", ("time",), hours[:, 0], said | {"units": f"hours since {origin}", "bounds": "time_bnds"})
    _add(dataset, "time_bnds", ("time", "bnds"), hours, {})


def add_field(
    dataset: Dataset,
    grid: Grid,
    name: str,
    said: Mapping[str, Any],
    timed: bool = True,
    kind: str = "f4",
    fill: Any = False,
    repetitive: bool = False,
) -> Any:
    """A compressed variable on the grid, to be filled record by record.

    A `repetitive` one is mostly runs of one value. Shuffling its bytes would only take time.
    """
    dimensions = ("time", *axes_of(grid)) if timed else axes_of(grid)
    said = {**said, **_placing(grid), "cell_measures": "area: cell_area"}
    return _add_chunked(dataset, name, kind, dimensions, said, fill_value=fill, shuffle=not repetitive)


def write_flux(variable: Any, record: int, cells: Cells, grams: Floats, period: Period) -> None:
    """Write what some cells emit in a period. Empty chunks are written too, or readers would take them as missing."""
    flux = grams * (1 / (GRAMS_PER_KG * seconds(period) * cells.area_m2))
    for rows, band in cells.bands(flux):
        variable[record, rows] = band


def add_fluxes(
    dataset: Dataset,
    grid: Grid,
    timeline: Timeline,
    periods: Sequence[Period],
    described: Mapping[Any, tuple[str, dict[str, str]]],
) -> None:
    """Stream a timeline in grams into flux variables. `described` gives each name its variable and attributes."""
    common = {"units": FLUX, "cell_methods": "time: mean area: mean"}
    variables = {
        key: add_field(dataset, grid, name, said | common, repetitive=timeline.reached.are_few)
        for key, (name, said) in described.items()
    }
    with counting("Writing the fluxes", len(periods) * len(variables)) as advance:
        for record, period in enumerate(periods):
            for key, grams in timeline.fields(period):
                if key in variables:
                    write_flux(variables[key], record, timeline.reached, grams, period)
                    advance(1)
            timeline.book(period)


def describe_pollutant(pollutant: str, has_off_road: bool = False) -> dict[str, str]:
    """The long name, and the standard name where CF has one. It has none for NOx as NO2."""
    basis = ", as mass of NO2" if pollutant == "NOx" else ""
    subject = "road and off-road transport" if has_off_road else "road traffic"
    said = {"long_name": f"{pollutant} emissions from {subject}{basis}"}
    for row in data_rows("standard_names.csv"):
        if row["pollutant"] == pollutant:
            ending = "_from_land_transport" if row["land_transport"] == "yes" else ""
            said["standard_name"] = f"tendency_of_atmosphere_mass_content_of_{row['substance']}_due_to_emission{ending}"
    if not has_off_road:
        said["comment"] = "IPCC 2006 source category 1A3b, road transportation"
    return said | {"pollutant": pollutant}


def write_cf(
    allocation: Allocation,
    path: Path,
    said: Mapping[str, Any],
    by_source: bool = False,
    periods: Sequence[Period] | None = None,
    clock: Clock | None = None,
    with_tonnes: bool = False,
) -> dict[str, Any]:
    """Write the fluxes of each period, by default each year, and if asked its tonnes. Returns their ledger."""
    grid, periods = allocation.grid, periods or longest_periods(allocation)
    keys = ["source"] if by_source else []
    if "process" in allocation.regional and allocation.regional["process"].nunique() > 1:
        keys.append("process")
    timeline = Timeline(allocation, clock or Clock(), parts=keys)
    pollutants = identifiers(allocation.pollutants, "pollutant_")
    parts = [name for name in timeline.names if isinstance(name, Part)]
    endings = identifiers(dict.fromkeys(part.name for part in parts), "source_", as_ending=True)
    described: dict[Any, tuple[str, dict[str, str]]] = {
        p: (word, describe_pollutant(p, allocation.has_off_road)) for p, word in pollutants.items()
    }
    sources = {part.name for part in parts if part.key == "source"}
    names = {}
    for part in parts:
        is_taken = part.key == "process" and part.name in sources
        names[part] = f"{pollutants[part.pollutant]}_{'process_' if is_taken else ''}{endings[part.name]}"
    words = identifiers([*pollutants.values(), BASELINE, *names.values()], "part_", 130)
    for part in parts:
        whole, of_whole = described[part.pollutant]
        meaning = {"long_name": f"{of_whole['long_name']}: {part.name}", "part_of": whole}
        described[part] = (words[names[part]], meaning | {f"emission_{part.key}": part.name})
    with write_netcdf(path) as dataset:
        dataset.setncatts(said)
        add_grid(dataset, grid)
        add_time(dataset, periods)
        add_fluxes(dataset, grid, timeline, periods, described)
        if with_tonnes:
            _add_tonnes(dataset, grid, timeline, periods, described)
        if "NOx" in pollutants and periods[0][1] - periods[0][0] > HOUR:
            _add_baseline(dataset, allocation, periods)
    return timeline.ledger()


def _add_tonnes(
    dataset: Dataset,
    grid: Grid,
    timeline: Timeline,
    periods: Sequence[Period],
    described: Mapping[Any, tuple[str, dict[str, str]]],
) -> None:
    """Beside each flux, such as NOx, the tonnes of each cell and period as NOx_tonnes."""
    variables = {}
    for key, (flux_name, of_flux) in described.items():
        name = f"{flux_name}_tonnes"
        while name in dataset.variables:  # a source may be named so
            name += "_"
        said = {"long_name": of_flux["long_name"], "units": "t", "cell_methods": "time: sum area: sum"}
        variables[key] = add_field(dataset, grid, name, said, kind="f8")
    for record, period in enumerate(periods):
        for key, grams in timeline.fields(period):
            if key in variables:
                variables[key][record] = timeline.reached.dense(grams / GRAMS_PER_TONNE)


def _add_baseline(dataset: Dataset, allocation: Allocation, periods: Sequence[Period]) -> None:
    """Where the zones with emissions lie, and how their NOx would lie if spread by area alone."""
    grid, spread = allocation.grid, AreaSpread(allocation)
    said = {"long_name": "share of NOx in the cell if each zone were spread by area, as a baseline", "units": "1"}
    baseline = add_field(dataset, grid, BASELINE, said, repetitive=True)
    said = {"long_name": "share of the cell that lies in zones of the inventory", "units": "1"}
    fraction = add_field(dataset, grid, "zone_fraction", said, timed=False, repetitive=True)
    said = {"long_name": "region with most of the cell: 0 for none, else its place in region_names", "units": "1"}
    said["region_names"] = json.dumps(spread.region_names, ensure_ascii=False)
    region = add_field(dataset, grid, "region", said, timed=False, kind="i4", repetitive=True)
    per_m2 = {year: spread.share_per_m2("NOx", year) for year in allocation.years}
    for rows in tracked(grid.bands, "Writing the area baseline"):
        band = spread.band(rows)
        for year in allocation.years:
            shares = band.summed(per_m2[year]).astype("f4")
            for record in (i for i, period in enumerate(periods) if period[0].year == year):
                baseline[record, rows] = shares
        fraction[rows] = (band.summed(allocation.covered.astype(float)) / grid.cell_area[rows]).clip(0, 1)
        region[rows] = band.largest(spread.membership)
