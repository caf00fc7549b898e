"""The inputs that the sections of a project name. Each is read when it is first needed, and once."""

import datetime as dt
import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from emissions.downscale import downscale
from emissions.errors import InputError, notice, withholding
from emissions.files import checksum, matching_files
from emissions.files.readings import Reading
from emissions.regions import Regions
from gridder.allocation.allocate import allocate, review
from gridder.allocation.placed import Allocation
from gridder.allocation.weights import Weighting
from gridder.fields.periods import HOUR
from gridder.fields.time_profiles.read import time_zone
from gridder.geodata.crs import LONLAT, extent_text
from gridder.geodata.population import TOWNS_CREDIT, Population, open_population
from gridder.geodata.roads import Roads, open_roads
from gridder.geodata.sources import open_sources
from gridder.geodata.zones import Zones, read_zones
from gridder.grid.choosing import is_laid_around, ordered_bounds, regular_grid
from gridder.grid.ioapi import griddesc_grid
from gridder.grid.like import grid_like
from gridder.grid.regular import Grid
from gridder.grid.wrf import wrf_grids
from gridder.gridded.domain import box_zone, published_extent
from gridder.overlay.lengths import road_lengths
from gridder.progress import progress
from gridder.project.models import Models
from gridder.project.region import Cut, touching
from gridder.project.region_models import RegionModels
from gridder.project.road_area import area_zone, extent_of_roads
from gridder.project.schema import Project, RoadArea, RoadsSection

OSM_CREDIT = "Roads © OpenStreetMap contributors (ODbL)"


@dataclass
class Study:
    """A project at work, with the files it has read and the notices it has given so far."""

    project: Project
    path: Path | None = None
    cache: bool = True
    scheduler: str | None = None
    inputs: dict[Path, str] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)
    readings: list[Reading] = field(default_factory=list)
    _lengths: dict[int, pd.DataFrame] = field(default_factory=dict)  # by nest
    _uncut: list[tuple[Allocation, Allocation]] = field(default_factory=list)  # each cut allocation, and its whole

    @property
    def name(self) -> str:
        """The project in a message."""
        return str(self.path or "The project")

    @cached_property
    def zones(self) -> Zones:
        """[zones], cut to `region`."""
        return self.cut.zones if self.cut else self._read_zones()

    @cached_property
    def cut(self) -> Cut | None:
        """`region`, if the project has one and has zones."""
        return Cut(self._read_zones()) if self.project.region and self.project.zones else None

    @property
    def all_zones(self) -> Zones:
        """[zones], also those outside `region`."""
        return self.cut.whole if self.cut else self.zones

    def _read_zones(self) -> Zones:
        keys = self.project.grid
        has_extent = keys.bounds or keys.wrf or keys.griddesc or keys.like
        if self.project.zones is None and self.project.gridded:  # the domain stands in for them
            return (
                box_zone(self.grids[0].lonlat_bounds, LONLAT) if has_extent else published_extent(self.project.gridded)
            )
        if isinstance(self.project.zones, RoadArea):
            return self._area_of_grid() if has_extent else area_zone(extent_of_roads(self.roads))
        if self.project.zones is None:
            raise InputError(f"{self.name}: a grid needs [zones] and [[roads]]. Add them, or use `gridder totals`.")
        progress("Reading the zones")
        given = self.project.time.timezone or self.project.time.utc_offset or ""
        names_a_column = given and not time_zone(given) and not re.search(r"/|^[-+\d]", given)
        keep = {"timezone": given} if names_a_column else {}
        zones = read_zones(**dict(self.project.zones), keep=keep)
        if self.project.region:
            return replace(zones, regions=zones.regions.focused(self.project.region, self.name))
        return zones

    def _area_of_grid(self) -> Zones:
        """The area that a `total` is for, where [grid] states one: its `bounds`, or else all of it."""
        grid, bounds = self.grids[0], self.project.grid.bounds
        if bounds is None:
            box, crs = grid.bounds, grid.crs
        elif grid.lonlat or not self.project.grid.crs or is_laid_around(grid, bounds):
            box, crs = ordered_bounds(bounds, lonlat=True), LONLAT
        else:
            box, crs = ordered_bounds(bounds, lonlat=False), grid.crs
        notice(f"With no zones, the whole total is shared among the roads within {extent_text(box)}.")
        return area_zone(box, crs)

    @property
    def regions(self) -> Regions | None:
        """The regions that tables may name, if the project has zones. They include those outside `region`."""
        return self.all_zones.regions if self.project.zones else None

    @cached_property
    def grids(self) -> list[Grid]:
        """[grid]: one, or the nests of a WRF run."""
        keys = self.project.grid
        if keys.griddesc:
            return [griddesc_grid(keys.griddesc, keys.name)]
        if keys.wrf:
            grids = wrf_grids([file for pattern in keys.wrf for file in matching_files(pattern)], keys.domain)
        elif keys.like:
            grids = [grid_like(keys.like)]
        else:
            grids = [regular_grid(keys.bounds or self.zones, keys.resolution, keys.crs)]
        return [replace(grid, name=keys.name or grid.name) for grid in grids]

    @cached_property
    def models(self) -> Models:
        """The sections that make totals."""
        whole = Models(self.project, self.regions, self.name)
        if not self.project.region:
            return whole
        return RegionModels(
            self.project,
            self.regions,
            self.name,
            whole=whole,
            cut=self.cut,
            downscaled=self.downscaled,
            allocate=lambda totals: self._allocate_quietly(totals, self.road_lengths(), self.grids[0]),
        )

    def uncut_totals(self, scenario: str | None, totals: pd.DataFrame) -> pd.DataFrame:
        """The rows to allocate for a case's totals. With `region`, they are the whole rows that it has a share in."""
        return self.models.to_allocate(scenario) if isinstance(self.models, RegionModels) else totals

    def uncut_draws(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The same for the rows of a Monte Carlo."""
        return self.models.rows_for_cells() if isinstance(self.models, RegionModels) else rows

    def allocate(self, totals: pd.DataFrame, lengths: pd.DataFrame, grid: Grid) -> Allocation:
        """Totals on a grid by the keys of [allocation], and then cut to `region`."""
        if self.cut is None:
            return allocate(totals, lengths, self.zones, grid, self.weighting)
        whole = self._allocate_quietly(totals, lengths, grid)
        allocation = self.cut.allocation(whole)
        review(allocation)
        self._uncut.append((allocation, whole))
        return allocation

    def _allocate_quietly(self, totals: pd.DataFrame, lengths: pd.DataFrame, grid: Grid) -> Allocation:
        """On all the zones, with no warning of those that are not the region's."""
        with withholding("Spread by ", "of the mass lies outside"):
            return allocate(totals, lengths, self.all_zones, grid, self.weighting)

    def uncut(self, allocation: Allocation) -> Allocation:
        """An allocation with the zones outside `region` put back, empty, for work that shares out anew."""
        whole = next((whole for cut, whole in self._uncut if cut.surrogates is allocation.surrogates), None)
        return self.cut.masked(whole) if self.cut and whole else allocation

    def nest_of(self, domain: int | None) -> int:
        """The place in `grids` of a WRF domain. With none named, the first."""
        if domain is None:
            return 0
        numbers = [int(grid.wrf["GRID_ID"]) for grid in self.grids if grid.wrf]
        if domain not in numbers:
            raise InputError(f"{self.name}: an [[output]] has domain = {domain}, which [grid] lacks. Add it there.")
        return numbers.index(domain)

    def downscaled(self, totals: pd.DataFrame) -> pd.DataFrame:
        """Totals after the [[downscale]] steps."""
        for step in self.project.downscale:
            regions = self.all_zones.regions
            totals = downscale(totals, step.proxy, regions, step.to)
            if self.cut:
                totals = touching(totals, regions)
        return totals

    def road_lengths(self, nest: int = 0) -> pd.DataFrame:
        """[[roads]], measured in all the zones on one of `grids`. All scenarios share them."""
        if nest not in self._lengths:
            self._lengths[nest] = self.measure_roads(self.all_zones, self.grids[nest])
        return self._lengths[nest]

    def measure_roads(self, zones: Zones, grid: Grid) -> pd.DataFrame:
        """[[roads]], measured in any zones."""
        roads, population = self.roads, self.population
        return road_lengths(roads, zones, grid, cache=self.cache, scheduler=self.scheduler, population=population)

    @cached_property
    def roads(self) -> list[Roads]:
        """[[roads]]"""
        if not self.project.roads:
            raise InputError(f"{self.name}: a grid needs [[roads]]. Add a road layer, or use `gridder totals`.")
        return [open_roads(**(dict(section) | _grades_of_osm_export(section))) for section in self.project.roads]

    @cached_property
    def population(self) -> Population | None:
        """The people of [allocation]."""
        keys = self.project.allocation
        if keys.population is None:
            return None
        is_file = not isinstance(keys.population, str | pd.DataFrame)
        of_file = {key: getattr(keys.population, key) for key in ("unit", "variable", "crs") if is_file}
        return open_population(
            keys.population,
            self.all_zones if keys.residents else None,
            residents=keys.residents,
            year=max(self.project.inventory_years, default=None),
            exponent=keys.population_exponent,
            **of_file,
        )

    @property
    def weighting(self) -> Weighting:
        """[allocation]"""
        keys = {
            name: value for name, value in self.project.allocation if name not in ("residents", "population_exponent")
        }
        keys["population"] = self.population
        return Weighting(**keys)

    @cached_property
    def time_zones(self) -> list[dt.tzinfo]:
        """[time]: one for all zones, or one for each."""
        keys = self.project.time
        if not (given := keys.timezone or keys.utc_offset):
            west, _, east, _ = self.zones.bounds
            offset = round(((west + east) / 2 + 180) % 360 / 15) - 12
            notice(f"[time] has no `utc_offset` or `timezone`, so UTC{offset:+d} is assumed from the zones' longitude.")
            return [dt.timezone(offset * HOUR)]
        columns = self.zones.columns if self.project.zones else None
        texts = [given] if columns is None else columns.get("timezone", [given])
        known = {}
        for text in dict.fromkeys(texts):
            if (zone := time_zone(text)) is None:
                raise InputError(f"{self.name}: time: '{text}' is not a time zone. Write 8, or \"Asia/Shanghai\".")
            known[text] = zone
        return [known[text] for text in texts]

    @property
    def attribution(self) -> str:
        """The project's own credit, and those which OpenStreetMap and the built-in towns ask for."""
        project, own = self.project, self.project.attribution.strip()
        layers = self.roads if project.roads and (project.zones or project.gridded) else []
        uses_osm = any(one.halve_one_way or any(source.driver == "OSM" for source in one.sources) for one in layers)
        added = [OSM_CREDIT] if uses_osm and "OpenStreetMap" not in own else []
        if isinstance(project.allocation.population, str) and "GeoNames" not in own:
            added.append(TOWNS_CREDIT)
        return ". ".join(filter(None, [own.rstrip("."), *added])) if added else own

    def checksums(self) -> dict[str, str]:
        """The SHA-256 of each input, by its path from the project's folder."""
        folder, package = (self.path or Path("x")).resolve().parent, Path(__file__).resolve().parents[2]
        names = {}
        for path in self.inputs:
            if path.is_relative_to(package / "emissions") or path.is_relative_to(package / "gridder"):
                names[path] = f"built-in {path.relative_to(package).as_posix()}"
            else:
                names[path] = (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()
        return {name: checksum(path) for path, name in names.items()}


def _grades_of_osm_export(section: RoadsSection) -> dict[str, Any]:
    """The keys for a layer that was exported from OpenStreetMap, where the project says nothing of its grades."""
    if section.grade or section.grade_column or section.grade_map or section.traffic_column:
        return {}
    source = open_sources(section.path, "line", section.layer, section.crs, section.encoding)[0]
    column = next(filter(source.find, ("highway", "fclass")), None)
    if source.driver == "OSM" or not column or not any(map(source.find, ("osm_id", "osmid"))):
        return {}
    notice(f'{source.name}: it has OpenStreetMap\'s columns, so `{column}` is read with grade_map = "osm".')
    return {"grade_column": column, "grade_map": "osm"}
