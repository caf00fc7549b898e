"""The NetCDF files that HEMCO reads: fluxes, hour factors and the mask."""

import datetime as dt
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from emissions.errors import InputError, notice
from gridder.arrays import Floats, Ints
from gridder.fields.by_period import Timeline
from gridder.fields.periods import HOUR, Period, hour_periods, month_periods, year_periods
from gridder.fields.time_profiles.clock import Rhythm
from gridder.formats.hemco import FLUX_FILE, HOURS_FILE, MARGIN_LAT, MARGIN_LON, MASK_FILE, hours_name, part_name
from gridder.formats.netcdf import add_variable, write_netcdf
from gridder.geodata.crs import LONLAT
from gridder.grid.cells import Cells
from gridder.grid.regular import Grid
from gridder.overlay.areas import zone_areas
from gridder.progress import tracked
from gridder.writers.cf import FLUX, add_field, add_grid, add_time, write_flux
from gridder.writers.job import ModelJob

_WORLD = Grid(LONLAT, -180, -90, 0.1, 0.1, 3600, 1800)  # beyond a regional mask, HEMCO would read no factor
_COARSE_WORLD = Grid(LONLAT, -180, -90, 60, 45, 6, 4)  # for factors that are the same everywhere
_MOST_CELLS = 10_000_000  # more than a global 0.1° field, the finest that GEOS-Chem's own inventories have
_RUN_YEARS = (1980, 2040)  # from the start of MERRA-2


@dataclass(frozen=True)
class PaddedGrid:
    """The project's grid inside a margin of zeros. A very fine one is summed in blocks of `block` by `block` cells."""

    grid: Grid
    block: int
    first_row: int  # of the project's grid, in the padded one before any summing
    first_column: int

    def holders(self, cells: Cells) -> tuple[Cells, Ints]:
        """The cells of this grid that hold some of the project's, and for each of those its holder's place."""
        rows = (self.first_row + cells.rows) // self.block
        columns = (self.first_column + cells.columns) // self.block % self.grid.nx
        numbers, places = np.unique(rows * self.grid.nx + columns, return_inverse=True)
        return Cells(self.grid, numbers), places


def padded_grid(grid: Grid) -> PaddedGrid:
    """Widen a grid by HEMCO's margin, as far as the poles allow.

    HEMCO stops on a regional file that passes 180°, so such a one goes around the globe.
    """
    west, south, east, north = grid.bounds
    around_globe = west - MARGIN_LON < -180 or east + MARGIN_LON > 180
    width = 360 if around_globe else east - west + 2 * MARGIN_LON
    height = min(north - south + 2 * MARGIN_LAT, 180)
    block = math.ceil(math.sqrt(width * height / (grid.dx * grid.dy) / _MOST_CELLS))
    if around_globe:
        columns = round(360 / grid.dx)
        if abs(columns * grid.dx - 360) > 1e-6:
            raise InputError(f"Near 180°, HEMCO needs cells that divide 360°, not {grid.dx:g}. Change `resolution`.")
        block = next(size for size in range(block, columns + 1) if columns % size == 0)
    dx, dy = grid.dx * block, grid.dy * block
    if around_globe:
        left, nx = round((west + 180) / dx), round(360 / dx)
    else:
        left = math.ceil(MARGIN_LON / dx - 1e-9)
        nx = math.ceil(grid.nx / block) + 2 * left
    rows, margin = math.ceil(grid.ny / block), math.ceil(MARGIN_LAT / dy - 1e-9)
    below = int(np.clip((south + 90) / dy + 1e-9, 0, margin))
    above = int(np.clip((90 - south) / dy - rows + 1e-9, 0, margin))
    padded = Grid(LONLAT, round(west - left * dx, 12), round(south - below * dy, 12), dx, dy, nx, below + rows + above)
    return PaddedGrid(padded, block, below * block, left * block)


def rhythms_of(job: ModelJob, timeline: Timeline) -> list[Rhythm]:
    """The courses in time that need a factor each. Hourly fluxes and constant ones need none."""
    return [] if job.hourly or job.clock.flat else timeline.rhythms


def record_periods(job: ModelJob) -> list[Period]:
    """The periods of the flux file. HEMCO also reads at the moment when its run ends, so hours get one more."""
    return [*job.periods, *hour_periods(job.periods[-1][1], 1)] if job.hourly else list(job.periods)


def factor_years(job: ModelJob) -> range:
    """The years in which a run finds hour factors."""
    first, last = job.periods[0][0].year, job.periods[-1][1].year
    return range(min(first, _RUN_YEARS[0]), max(last, _RUN_YEARS[1]) + 1)


def _attributes(job: ModelJob) -> dict[str, Any]:
    return {**job.attributes, "Conventions": "COARDS CF-1.8"}


def write_fluxes(job: ModelJob, timeline: Timeline) -> None:
    """Each species, and with several rhythms its part in each."""
    padded, periods = padded_grid(job.allocation.grid), record_periods(job)
    if padded.block > 1:
        notice(
            f"With the margin that HEMCO needs, the grid is too large, so its file has cells of {padded.grid.dx:g}°."
        )
    rhythms = rhythms_of(job, timeline)
    parts: dict[Rhythm | None, int] = {None: 0}
    if len(rhythms) > 1:
        parts |= {rhythm: number for number, rhythm in enumerate(rhythms, 1)}
    with write_netcdf(job.folder / FLUX_FILE) as dataset:
        said = {"mechanism": job.mechanism.name, "hour_factors": np.int32(len(rhythms))}
        dataset.setncatts(_attributes(job) | said | {"closing_records": np.int32(len(periods) - len(job.periods))})
        add_grid(dataset, padded.grid)
        add_time(dataset, periods)
        variables = {
            (species, rhythm): _add_flux(dataset, padded.grid, species, number)
            for rhythm, number in parts.items()
            for species in timeline.emitted
        }
        holders, places = padded.holders(timeline.reached)
        for record, period in enumerate(tracked(periods, "Writing the fluxes")):
            for rhythm in parts:
                for species, grams in timeline.fields(period, rhythm):
                    if species in timeline.emitted:
                        held = np.bincount(places, grams).astype(float)
                        write_flux(variables[species, rhythm], record, holders, held, period)
    for period in job.periods:
        timeline.book(period)


def _add_flux(dataset: Any, grid: Grid, species: str, part: int) -> Any:
    said = {
        "long_name": f"{species} emissions from road traffic, in kg of {species}",
        "units": FLUX,
        "cell_methods": "time: mean area: mean",
    }
    name, whole = (part_name(species, part), {"part_of": species}) if part else (species, {})
    return add_field(dataset, grid, name, said | whole, repetitive=True)  # its margin alone is mostly zeros


def write_hour_factors(job: ModelJob, timeline: Timeline) -> None:
    """For each UTC hour, its rate over the mean rate of its month.

    A list of 24 factors in the configuration would go by the model's time zones, know no holiday, and change each
    month's mass by up to 1%. Each year has a file, so that a run in any year gets that year's weekdays.
    """
    rhythms = rhythms_of(job, timeline)
    for year in factor_years(job) if rhythms else ():
        path = job.folder / HOURS_FILE.format(year=year)
        path.parent.mkdir(exist_ok=True)
        with write_netcdf(path) as dataset:
            dataset.setncatts({"Conventions": "COARDS", "title": "Hour factors of road traffic"})
            _add_bare_axes(dataset, year)
            for number, rhythm in enumerate(rhythms, 1):
                factors = _hour_factors(job.clock.hour_shares(year, *rhythm), year)
                meaning = f"rate over the month's mean: {rhythm.profile or 'any source'}, {rhythm.time_zone}"
                if rhythm.monthly:
                    meaning += ", totals by month"
                said, chunks = {"long_name": meaning, "units": "1"}, (744, *_COARSE_WORLD.shape)
                variable = add_variable(
                    dataset, hours_name(number), "f4", ("time", "lat", "lon"), said, zlib=True, chunksizes=chunks
                )
                variable[:] = np.broadcast_to(factors[:, None, None], (len(factors), *_COARSE_WORLD.shape))


def _add_bare_axes(dataset: Any, year: int) -> None:
    start, end = year_periods([year])[0]
    axes = {
        "time": (np.arange((end - start) // HOUR), {"units": f"hours since {start}", "calendar": "standard"}),
        "lat": (_COARSE_WORLD.y, {"units": "degrees_north"}),
        "lon": (_COARSE_WORLD.x, {"units": "degrees_east"}),
    }
    for name, (values, said) in axes.items():
        dataset.createDimension(name, len(values))
        variable = add_variable(dataset, name, "f8", (name,), said | {"long_name": name}, zlib=True)
        variable[:] = values


def _hour_factors(shares: Floats, year: int) -> Floats:
    factors = np.ones(len(shares))
    for month in month_periods([year]):
        hours = slice(*((moment - dt.datetime(year, 1, 1)) // HOUR for moment in month))
        if mean := shares[hours].mean():
            factors[hours] = shares[hours] / mean
    return factors


def write_mask(job: ModelJob) -> None:
    """The share of each cell of the world that lies outside the zones of the inventory, or outside its grid."""
    allocation = job.allocation
    west, south, east, north = allocation.grid.bounds
    window = shapely.union_all([shapely.box(west + turn, south, east + turn, north) for turn in (-360, 0, 360)])
    cut = shapely.intersection(shapely.make_valid(allocation.zones.lonlat), window)
    shapes = [
        shapely.MultiPolygon([part for part in shapely.get_parts(shape) if part.geom_type == "Polygon"])
        for shape in cut
    ]
    zones = replace(allocation.zones, shapes=np.array(shapes, dtype=object), crs=LONLAT)
    areas, _ = zone_areas(zones, _WORLD, np.flatnonzero(allocation.covered))
    cells, places = np.unique(areas.indices, return_inverse=True)  # few of the world's, so only they are worked on
    touched = Cells(_WORLD, cells)
    inside = np.bincount(places, areas.data) / touched.area_m2
    outside = np.ones(_WORLD.shape, "f4")
    outside[touched.rows, touched.columns] = (1 - inside).clip(0, 1).round(6)
    with write_netcdf(job.folder / MASK_FILE) as dataset:
        dataset.setncatts(_attributes(job))
        add_grid(dataset, _WORLD)
        add_time(dataset, year_periods([2000]))
        meaning = {"long_name": "share of the cell outside the road inventory: 0 inside it, 1 elsewhere", "units": "1"}
        add_field(dataset, _WORLD, "MASK", meaning, repetitive=True)[0] = outside
