"""The people of each zone in each cell, for what is spread by population and not by road."""

import math

import numpy as np
import shapely
from scipy import sparse

from emissions.units import M2_PER_KM2
from gridder.arrays import Floats, Ints
from gridder.geodata.crs import LONLAT, moved_boxes, mover
from gridder.geodata.rasters import Patches
from gridder.grid.regular import Grid
from gridder.overlay.boxes import deposit
from gridder.overlay.density import Density, cover_of, lattice_around
from gridder.progress import tracked

_LEAST_ACROSS = 32  # patches across a zone, so that few of its people spill over its border
_MOST_PATCHES = 1_000_000  # around one zone


def zone_people(density: Density, grid: Grid, chosen: Ints) -> tuple[sparse.csr_array, Floats]:
    """The people of the chosen zones: a matrix of all zones by cells, and each zone's people off the grid.

    The patches that they live in do not depend on the grid, so a fine grid adds up to a coarse one.
    """
    shapes = density.zones.lonlat
    zone_parts, cell_parts, people_parts = [np.empty(0, int)], [np.empty(0, int)], [np.empty(0)]
    outside = np.zeros(len(shapes))
    for zone in tracked(chosen[shapely.area(shapes[chosen]) > 0], "Placing the people of each zone"):
        patches = _patches_of(shapes[zone], density)
        cells, people = _on_grid(patches, shapes[zone], grid)
        zone_parts.append(np.full(len(cells), zone))
        cell_parts.append(cells)
        people_parts.append(people)
        left = patches.people.sum() - people.sum()
        outside[zone] = left if left > 1e-9 * patches.people.sum() else 0.0
    places = (np.concatenate(zone_parts), np.concatenate(cell_parts))
    return sparse.csr_array((np.concatenate(people_parts), places), (len(shapes), grid.size)), outside


def _patches_of(shape: shapely.Geometry, density: Density) -> Patches:
    """A zone's people in the cells of the lattice, which are halved until they are small beside the zone."""
    lattice, (west, south, east, north) = density.lattice, shape.bounds
    step = lattice.dx
    while (
        step > math.sqrt(shape.area) / _LEAST_ACROSS and (east - west) * (north - south) / step**2 < _MOST_PATCHES / 4
    ):
        step /= 2
    fine = lattice_around(shape.bounds, step)
    cover = cover_of(shape, fine)
    lon = fine.west + np.arange(cover.columns.start, cover.columns.stop) * step
    lat = fine.south + np.arange(cover.rows.start, cover.rows.stop) * step
    home_column = ((lon + step / 2 - lattice.west) % 360 / lattice.dx).astype(int).clip(0, lattice.nx - 1)
    home_row = ((lat + step / 2 - lattice.south) / lattice.dy).astype(int).clip(0, lattice.ny - 1)
    land_km2 = cover.shares * fine.cell_area[cover.rows, :1] / M2_PER_KM2
    people = land_km2 * density.homes_per_km2[np.ix_(home_row, home_column)]
    row, column = np.nonzero(people > 0)
    lon, lat = lon[column], lat[row]
    return Patches(np.column_stack([lon, lat, lon + step, lat + step]), people[row, column])


def _on_grid(patches: Patches, shape: shapely.Geometry, grid: Grid) -> tuple[Ints, Floats]:
    """The cells that hold some of a zone's patches, and their people."""
    west, south, east, north = _edges_on(grid, patches, shape)
    left, right = (np.round((x - grid.west) / grid.dx, 9) for x in (west, east))
    bottom, top = (np.round((y - grid.south) / grid.dy, 9) for y in (south, north))
    reachable = np.isfinite(left + right + bottom + top)
    if not reachable.any():
        return np.empty(0, int), np.empty(0)
    left, right, bottom, top = left[reachable], right[reachable], bottom[reachable], top[reachable]
    columns, rows = _span(left, right, grid.nx), _span(bottom, top, grid.ny)
    window = np.zeros((len(rows), len(columns)))
    boxes = [left - columns.start, bottom - rows.start, right - columns.start, top - rows.start]
    deposit(np.column_stack(boxes), patches.people[reachable], window)
    row, column = np.nonzero(window)
    return (row + rows.start) * grid.nx + column + columns.start, window[row, column]


def _edges_on(grid: Grid, patches: Patches, shape: shapely.Geometry) -> list[Floats]:
    """West, south, east and north of each patch in a grid's coordinates.

    They are cut to the zone's own extent, so that a grid that just holds the zone holds all its people.
    """
    if grid.lonlat:
        boxes, extent = patches.boxes, shape.bounds
    else:
        boxes = moved_boxes(patches.boxes, LONLAT, grid.crs)
        outline = mover(LONLAT, grid.crs)(shapely.get_coordinates(shapely.segmentize(shape, 0.05)))
        extent = (*outline.min(axis=0), *outline.max(axis=0))
    west, south, east, north = boxes.T
    if np.isfinite(extent).all():
        west, east = (x.clip(extent[0], extent[2]) for x in (west, east))
        south, north = (y.clip(extent[1], extent[3]) for y in (south, north))
    if grid.lonlat:
        turns = 360 * np.round((grid.west + grid.nx * grid.dx / 2 - west) / 360)
        west, east = west + turns, east + turns
    return [west, south, east, north]


def _span(starts: Floats, ends: Floats, count: int) -> range:
    """The rows or columns, out of `count`, that some patches reach."""
    first = min(max(math.floor(starts.min()), 0), count)
    return range(first, min(max(math.ceil(ends.max()), first), count))
