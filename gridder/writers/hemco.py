"""Files for HEMCO (GEOS-Chem): fluxes, the mask of our region, and the lines that read them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from emissions.errors import InputError, listing, notice
from gridder.allocation import Allocation
from gridder.geodata.crs import LONLAT
from gridder.grid.regular import AUTHALIC_RADIUS_M, Grid
from gridder.netcdf import write_netcdf
from gridder.overlay.areas import zone_areas
from gridder.speciation import Mechanism
from gridder.temporal import HOUR, Clock, Period, read_clock, year_periods
from gridder.timeline import Timeline
from gridder.writers.cf import add_field, add_fluxes, add_grid, add_time
from gridder.writers.naming import one_line

_FLUXES, _MASK, _CONFIG = "road_emissions.nc", "road_mask.nc", "HEMCO_Config.rc"
_FOLDER = "$ROOT/ROAD_GRIDDER"
_MASK_ID = 1990
_WORLD = Grid(LONLAT, -180, -90, 0.1, 0.1, 3600, 1800)  # beyond a regional mask, HEMCO would read 0


def check_grid(grid: Grid) -> None:
    """Refuse a grid that HEMCO cannot read."""
    if not grid.lonlat or min(grid.shape) < 2:
        raise InputError(
            f"HEMCO reads only lon/lat grids with at least two cells each way, and this one is {grid.describe()}. "
            "Set [grid] `resolution` and `bounds`."
        )


def write_hemco(
    allocation: Allocation,
    folder: Path,
    said: Mapping[str, Any],
    periods: Sequence[Period],
    clock: Clock,
    mechanism: Mechanism,
) -> dict[str, Any]:
    """Write the three files. Returns the ledger of time and species."""
    check_grid(allocation.grid)
    grid, timeline = replace(allocation.grid, radius_m=AUTHALIC_RADIUS_M), Timeline(allocation, clock, mechanism)
    if not timeline.emitted:
        raise InputError(f"{mechanism.name} makes no species of the inventory's pollutants. Set another `mechanism`.")
    described = {
        name: (name, {"long_name": f"{name} emissions from road traffic, in kg of {name}"}) for name in timeline.emitted
    }
    said = {**said, "Conventions": "COARDS CF-1.8"}
    with write_netcdf(folder / _FLUXES) as dataset:
        dataset.setncatts(said | {"mechanism": mechanism.name})
        add_grid(dataset, grid)
        add_time(dataset, periods)
        add_fluxes(dataset, grid, timeline, periods, described)
    _write_mask(allocation, folder / _MASK, said)
    (folder / _CONFIG).write_text(_config(timeline.emitted, periods, clock, said["title"]), "ascii", newline="\n")
    notice(
        f"HEMCO adds these emissions to its stock transport inventory. To avoid double counting, apply the "
        f"mask as {_CONFIG} says."
    )
    if periods[0][1] - periods[0][0] != HOUR and not clock.flat and _has_own_days(clock):
        notice(
            "Monthly HEMCO files cannot hold the hours, weekdays and dates of your `profile`, so GEOS-Chem's own "
            "factors (2411 and 711) apply. To keep yours, set `start` and `hours` for hourly files."
        )
    _notice_mask_gaps(allocation, periods)
    return timeline.ledger()


def _has_own_days(clock: Clock) -> bool:
    """Whether the course within a month differs from that of the default profile."""
    own, default = (
        {key: factors.tolist() for key, factors in one.factors.items() if key[1] != "month"}
        for one in (clock, read_clock(["road"], ()))
    )
    return bool(clock.dates) or own != default


def _notice_mask_gaps(allocation: Allocation, periods: Sequence[Period]) -> None:
    """One mask serves all years, so it also removes the stock inventory where a year has no totals."""
    regional, names = allocation.regional, np.array(allocation.zones.regions.zones)
    for year in sorted({period[0].year for period in periods}):
        held = min(allocation.years, key=lambda known: abs(known - year))
        gaps = allocation.covered & ~replace(allocation, regional=regional[regional["year"] == held]).covered
        if gaps.any():
            notice(
                f"The mask covers {listing(names[gaps])}, with no totals for {held}, so HEMCO has no transport "
                f"emissions there in {year}. Add those totals, or run each year on its own."
            )


def _write_mask(allocation: Allocation, path: Path, said: Mapping[str, Any]) -> None:
    west, south, east, north = allocation.grid.bounds
    window = shapely.union_all([shapely.box(west + turn, south, east + turn, north) for turn in (-360, 0, 360)])
    parts = [
        shapely.get_parts(shape) for shape in shapely.intersection(shapely.make_valid(allocation.zones.lonlat), window)
    ]
    shapes = [shapely.MultiPolygon([part for part in own if part.geom_type == "Polygon"]) for own in parts]
    zones = replace(allocation.zones, shapes=np.array(shapes, dtype=object), crs=LONLAT)
    areas, _ = zone_areas(zones, _WORLD, np.flatnonzero(allocation.covered))
    with write_netcdf(path) as dataset:
        dataset.setncatts(said)
        add_grid(dataset, _WORLD)
        add_time(dataset, year_periods([2000]))
        meaning = {"long_name": "share of the cell outside the road inventory: 0 inside it, 1 elsewhere", "units": "1"}
        add_field(dataset, _WORLD, "MASK", meaning)[0] = (
            (1 - areas.sum(axis=0).reshape(_WORLD.shape) / _WORLD.cell_area).clip(0, 1).round(6)
        )


def _config(species: Sequence[str], periods: Sequence[Period], clock: Clock, title: str) -> str:
    first, last = periods[0][0], periods[-1][0]
    years = str(first.year) if first.year == last.year else f"{first.year}-{last.year}"
    if periods[0][1] - first == HOUR:
        timing, scaling = f"{years}/1-12/1-31/0-23 EF", "-"
    else:  # 2411 and 711 are GEOS-Chem's own hour and weekday factors for road traffic
        timing, scaling = f"{years}/1-12/1/0 C", "-" if clock.flat else "2411/711"
    entries = [
        # GEOS-Chem has no species for other fine dust or for coarse particles.
        f"{'# ' * name.startswith('PM_')}0 ROAD_{name} {_FOLDER}/{_FLUXES} {name} {timing} xy kg/m2/s {name} "
        f"{scaling} 1 5"
        for name in species
    ]
    lines = [
        f"# Title: {one_line(title)}",
        f"# Copy {_FLUXES} and {_MASK} to {_FOLDER}, and paste these lines into your HEMCO_Config.rc.",
        "#",
        "# 1. Into BASE EMISSIONS. Keep category 1 and hierarchy 5: a higher one would erase all other sectors.",
        *entries,
        "#",
        "# 2. Into MASKS.",
        f"{_MASK_ID} ROAD_MASK {_FOLDER}/{_MASK} MASK 2000/1/1/0 C xy 1 1 -180/-90/180/90",
        "#",
        "# 3. WARNING, double counting: the lines above add to the stock transport inventory.",
        f"#    Append /{_MASK_ID} to the scale factors of each CEDS_*_TRA line (or write {_MASK_ID} in place of -).",
        "#    That also removes its rail and off-road transport here, and species that this inventory lacks.",
        "#    Set 'Mask fractions: true' in SETTINGS, or border cells are masked wholly or not at all.",
    ]
    return "\n".join(lines) + "\n"
