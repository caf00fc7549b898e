"""Other ways to the same table of zone, cell and km, each tuned as an expert would."""

import geopandas
import numpy as np
import pandas as pd
import shapely
from pyproj import Geod, Transformer

GEOD = Geod(ellps="WGS84")
NUDGE = 1e-8  # of a cell, so that a box owns only its west and south edges


def _moved(shapes, source, target):
    return shapely.transform(shapes, Transformer.from_crs(source, target, always_xy=True).transform, interleaved=False)


def _km(lines, grid):
    parts, owner = shapely.get_parts(lines, return_index=True)
    xy, part = shapely.get_coordinates(parts if grid.lonlat else _moved(parts, grid.crs, 4326), return_index=True)
    joined = part[1:] == part[:-1]
    metres = GEOD.inv(*xy[:-1][joined].T, *xy[1:][joined].T)[2]
    return np.bincount(owner[part[1:][joined]], metres, len(lines)) / 1000


def _in_plane(shapes, grid):
    return shapes if grid.lonlat else _moved(shapely.segmentize(shapes, 0.01), 4326, grid.crs)


def _boxes(grid, column, row):
    west, south = grid.west + (column - NUDGE) * grid.dx, grid.south + (row - NUDGE) * grid.dy
    return shapely.box(west, south, west + grid.dx, south + grid.dy)


def _candidates(lines, grid):
    """Each line with each cell of its bounding box."""
    corners = np.floor((shapely.bounds(lines) - [grid.west, grid.south] * 2) / ([grid.dx, grid.dy] * 2) + NUDGE).astype(
        int
    )
    width, height = (corners[:, 2:] - corners[:, :2] + 1).T
    line = np.repeat(np.arange(len(lines)), width * height)
    place = np.arange(len(line)) - np.repeat(np.cumsum(width * height) - width * height, width * height)
    return (
        line,
        corners[line, 0] + place % width[line],
        corners[line, 1] + place // width[line],
        (width * height > 1)[line],
    )


def _table(zone, column, row, km, grid):
    inside = (column >= 0) & (column < grid.nx) & (row >= 0) & (row < grid.ny)
    table = pd.DataFrame({"zone": zone, "cell": row * grid.nx + column, "km": km})[inside]
    return table.groupby(["zone", "cell"], as_index=False)["km"].sum()


def tuned_shapely(lines, zones, grid):
    """Prepared zones and an STRtree. Only lines that cross a border or a cell edge are cut."""
    shapely.prepare(zones)
    zone, line = shapely.STRtree(lines).query(zones, "intersects")
    pieces = lines[line]
    crossing = ~shapely.contains_properly(zones[zone], pieces)
    pieces[crossing] = shapely.intersection(pieces[crossing], zones[zone[crossing]])
    kept = shapely.length(pieces) > 0
    zone, pieces = zone[kept], _in_plane(pieces[kept], grid)
    piece, column, row, several = _candidates(pieces, grid)
    pieces, boxes = pieces[piece], _boxes(grid, column[several], row[several])
    touching = shapely.intersects(boxes, pieces[several])
    cut = np.full(len(boxes), None)
    cut[touching] = shapely.intersection(pieces[several][touching], boxes[touching])
    pieces[several] = cut
    return _table(zone[piece], column, row, _km(pieces, grid), grid)


def _cells(lines, grid):
    """Only the cells that a line's box meets, since all of a fine grid would be millions of polygons."""
    _, column, row, _ = _candidates(lines, grid)
    cells = pd.DataFrame({"column": column, "row": row}).drop_duplicates(ignore_index=True)
    return geopandas.GeoDataFrame(cells, geometry=_boxes(grid, cells["column"].to_numpy(), cells["row"].to_numpy()))


def geopandas_overlay(lines, zones, grid):
    """geopandas.overlay with the zones, and then with the cells."""
    layer = geopandas.GeoDataFrame({"zone": range(len(zones))}, geometry=zones)
    pieces = geopandas.overlay(geopandas.GeoDataFrame(geometry=lines), layer, keep_geom_type=True, make_valid=False)
    pieces = pieces.set_geometry(_in_plane(pieces.geometry.to_numpy(), grid))
    pieces = geopandas.overlay(pieces, _cells(pieces.geometry.to_numpy(), grid), keep_geom_type=True, make_valid=False)
    return _table(pieces["zone"], pieces["column"], pieces["row"], _km(pieces.geometry.to_numpy(), grid), grid)


def emiproc_weights(lines, zones, grid):
    """emiproc's weights of lines on cells. It knows no zones, and shares a line by its length on the map."""
    from emiproc.regrid import calculate_weights_mapping

    lines = _in_plane(lines, grid)
    cells = _cells(lines, grid)
    weights = calculate_weights_mapping(geopandas.GeoSeries(lines), cells.geometry, loop_over_inv_objects=True)
    at, km = cells.iloc[weights["output_indexes"]], _km(lines, grid)[weights["inv_indexes"]] * weights["weights"]
    return _table(0, at["column"].to_numpy(), at["row"].to_numpy(), km, grid)
