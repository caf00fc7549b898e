"""Columns onto the emission grid, each pixel weighted by the area that it shares with a cell."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from gridder.arrays import Array, Floats
from gridder.geodata.crs import LONLAT, mover
from gridder.grid.regular import Grid
from gridder.overlay.areas import cover_window
from gridder.overlay.compile import inline, kernel
from gridder.satellite.columns import Columns

_CHUNK = 500_000  # pixels
# Which ground of a cell was seen is kept as one bit for each of these points. They form a lattice in which no two share
# a row or a column, so that a strip along either axis is measured to one point in 256.
_POINTS, _LATTICE_STEP = 256, 99
_WHOLE = 1 - 1e-9  # of a cell


class Average:
    """The mean of many records. Those on one grid are first averaged pixel by pixel, over their valid values."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._pixels: dict[str, tuple[Grid, Floats, Floats]] = {}
        self._sums = np.zeros((2, *grid.shape))  # of value × share of the cell, and of the shares
        self._most = np.zeros(grid.shape)  # the greatest share that one swath or one grid covers
        self._seen = np.zeros((*grid.shape, _POINTS // 8), np.uint8)

    def add(self, columns: Columns) -> None:
        """Take in one record."""
        valid = np.isfinite(columns.values)
        if columns.grid:
            empty = (columns.grid, np.zeros(valid.shape), np.zeros(valid.shape))
            _, total, count = self._pixels.setdefault(columns.grid.signature, empty)
            total[valid] += columns.values[valid]
            count += valid
        elif columns.corners is not None:
            self._add_layer([(columns.corners[valid], columns.values[valid])])

    def result(self, coverage: float) -> Floats:
        """The mean in each cell, and NaN unless valid pixels together cover this share of it."""
        while self._pixels:
            source, total, count = self._pixels.popitem()[1]
            values = total / np.where(count > 0, count, np.nan)
            if source.crs == LONLAT:  # most of a global map lies north or south of the grid
                _, south, _, north = self._grid.lonlat_bounds
                values[(source.y_edges[1:] < south) | (source.y_edges[:-1] > north)] = np.nan
            self._add_layer(_pixels_of(source, values))
        total, shares = self._sums
        return np.where(self.covered() > max(coverage - 1e-6, 1e-6), total / np.maximum(shares, 1e-6), np.nan)

    def covered(self) -> Floats:
        """The share of each cell in the union of the pixels that were poured in."""
        bits_in_byte = np.array([byte.bit_count() for byte in range(256)], np.uint8)
        by_points = np.array([bits_in_byte[row].sum(axis=-1) for row in self._seen]) / _POINTS
        # The union lies between the largest part and the sum of the parts, which makes it exact for one swath.
        return np.asarray(np.clip(by_points, self._most, np.maximum(self._most, self._sums[1])))

    def _add_layer(self, parts: Iterable[tuple[Floats, Floats]]) -> None:
        """Take in pixels that lie side by side."""
        before = self._sums[1].copy()
        for corners, values in parts:
            self._pour(corners, values)
        self._most = np.maximum(self._most, self._sums[1] - before)

    def _pour(self, corners: Floats, values: Floats) -> None:
        grid, (west, south, east, north) = self._grid, self._grid.lonlat_bounds
        in_band = (corners[..., 1] > south).any(axis=1) & (corners[..., 1] < north).any(axis=1)
        lon, lat, values = corners[in_band, :, 0], corners[in_band, :, 1], values[in_band]
        lon = lon[:, :1] + (lon - lon[:, :1] + 180) % 360 - 180  # each pixel on one side of the antimeridian
        least_lon, most_lon = lon.min(axis=1), lon.max(axis=1)
        for turn in (-360, 0, 360):
            near = (most_lon + turn > west) & (least_lon + turn < east)
            if not grid.lonlat:  # a projection does not tell the turns apart, so each pixel goes once
                near &= (lon[:, 0] + turn >= (west + east) / 2 - 180) & (lon[:, 0] + turn < (west + east) / 2 + 180)
            xy = mover(LONLAT, grid.crs)(np.stack([lon[near] + turn, lat[near]], axis=-1).reshape(-1, 2))
            uv = ((xy - (grid.west, grid.south)) / (grid.dx, grid.dy)).reshape(-1, 4, 2)
            sound = np.isfinite(uv).all(axis=(1, 2))
            if sound.any():
                width, height = np.minimum(np.ptp(uv[sound], axis=1).max(axis=0) + 2, (grid.nx, grid.ny)).astype(int)
                scratch = np.empty((height, width)), np.empty((height + 1, width))
                rings, owner = np.ascontiguousarray(uv[sound][:, [0, 1, 2, 3, 0]]), np.array([0, 0, 0, 0, -1], np.int32)
                _add_pixels(rings, values[near][sound], owner, grid.radians, *scratch, self._sums, self._seen)


def _pixels_of(grid: Grid, values: Floats) -> Iterator[tuple[Floats, Floats]]:
    rows = max(_CHUNK // grid.nx, 1)
    for first in range(0, grid.ny, rows):
        nodes = np.stack(grid.to_lonlat(grid.x_edges, grid.y_edges[first : first + rows + 1]), axis=-1)
        nodes[..., 1] = nodes[..., 1].clip(-90, 90)
        valid = np.isfinite(part := values[first : first + rows])
        yield (
            np.stack(
                [nodes[:-1, :-1][valid], nodes[:-1, 1:][valid], nodes[1:, 1:][valid], nodes[1:, :-1][valid]], axis=1
            ),
            part[valid],
        )


@kernel
def _add_pixels(
    rings: Floats,
    values: Floats,
    owner: Array,
    radians: tuple[float, float],
    cover: Floats,
    below: Floats,
    sums: Floats,
    seen: Array,
) -> None:
    for pixel in range(len(values)):
        ring = rings[pixel]
        left = max(math.floor(min(ring[0, 0], ring[1, 0], ring[2, 0], ring[3, 0])), 0)
        bottom = max(math.floor(min(ring[0, 1], ring[1, 1], ring[2, 1], ring[3, 1])), 0)
        cover[:], below[:] = 0.0, 0.0
        cover_window(ring, owner, float(left), bottom, radians, cover, below)
        for row in range(min(cover.shape[0], sums.shape[1] - bottom)):
            for column in range(min(cover.shape[1], sums.shape[2] - left)):
                share = abs(cover[row, column])  # a swath's corners may run either way round
                sums[0, bottom + row, left + column] += share * values[pixel]
                sums[1, bottom + row, left + column] += share
                if share > _WHOLE:
                    seen[bottom + row, left + column, :] = 255
                elif share > 1 - _WHOLE:
                    _mark_points(ring, left + column, bottom + row, seen)


@inline
def _mark_points(ring: Floats, column: int, row: int, seen: Array) -> None:
    """Set the bits of those points of a cell that lie in a pixel."""
    west = min(ring[0, 0], ring[1, 0], ring[2, 0], ring[3, 0]) - column
    east = max(ring[0, 0], ring[1, 0], ring[2, 0], ring[3, 0]) - column
    south = min(ring[0, 1], ring[1, 1], ring[2, 1], ring[3, 1])
    north = max(ring[0, 1], ring[1, 1], ring[2, 1], ring[3, 1])
    for point in range(max(int(west * _POINTS), 0), min(int(east * _POINTS) + 1, _POINTS)):
        u = column + (point + 0.5) / _POINTS
        v = row + (point * _LATTICE_STEP % _POINTS + 0.5) / _POINTS
        if not south <= v <= north:
            continue
        inside = False
        for i in range(4):  # a point is inside if an odd number of edges lie to its east
            (u0, v0), (u1, v1) = (ring[i, 0], ring[i, 1]), (ring[i + 1, 0], ring[i + 1, 1])
            if (v0 > v) != (v1 > v) and u < u0 + (v - v0) * (u1 - u0) / (v1 - v0):
                inside = not inside
        if inside:
            seen[row, column, point // 8] |= 1 << point % 8
