"""Coordinate systems: naming them, telling lon/lat from the rest, and moving points between them."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError, ProjError

from emissions.errors import InputError
from gridder.arrays import Bounds, Floats

LONLAT = CRS.from_epsg(4326)
METRES_PER_DEGREE = 111_195.0  # along a great circle; only for sizing steps and tolerances
# Pieces this long bend by about a millimetre between the usual projections.
STEP_M = 250.0
Move = Callable[[Floats], Floats]


def parse_crs(text: str | int | CRS, place: str) -> CRS:
    """A horizontal coordinate system from an EPSG code, PROJ text or WKT."""
    try:
        crs = CRS.from_user_input(text)
        crs = (crs.source_crs if crs.is_bound and not crs.is_projected else None) or crs
        crs = crs.sub_crs_list[0] if crs.is_compound else crs
    except CRSError as error:
        raise InputError(f"{place}: '{text}' is not a coordinate system. Write one like \"EPSG:4326\".") from error
    if not (crs.is_geographic or crs.is_projected):
        raise InputError(f"{place}: '{crs.name}' is not tied to the Earth. Set `crs`, as in \"EPSG:4326\".")
    return crs


def is_lonlat(crs: CRS) -> bool:
    """Whether coordinates are true longitudes and latitudes, and not projected or rotated ones."""
    return bool(crs.is_geographic and not crs.is_derived)


def unit_m(crs: CRS) -> float:
    """About how many metres one unit of the coordinates is."""
    return METRES_PER_DEGREE if crs.is_geographic else float(crs.axis_info[0].unit_conversion_factor)


@lru_cache(maxsize=64)
def mover(source: CRS, target: CRS) -> Move:
    """A function that takes an (n, 2) array from one system to another. Unreachable points become inf."""
    if source.equals(target, ignore_axis_order=True):
        return lambda xy: xy
    try:
        transformer = Transformer.from_crs(source, target, always_xy=True)
    except ProjError as error:
        raise InputError(f"No way from '{source.name}' to '{target.name}' is known. Set `crs`.") from error
    return lambda xy: np.column_stack(transformer.transform(xy[:, 0], xy[:, 1]))


def moved_boxes(corners: Floats, source: CRS, target: CRS) -> Floats:
    """Small rectangles, given by two opposite corners, as upright ones of the same centre and area elsewhere."""
    if is_lonlat(source) and is_lonlat(target):
        one, other = corners[:, :2], corners[:, 2:]
        return np.column_stack([np.minimum(one, other), np.maximum(one, other)])
    move, middle = mover(source, target), (corners[:, :2] + corners[:, 2:]) / 2
    with np.errstate(invalid="ignore", divide="ignore"):  # what a projection cannot reach is not finite
        centre = move(middle)
        along_x = move(np.column_stack([corners[:, 2], middle[:, 1]])) - centre
        along_y = move(np.column_stack([middle[:, 0], corners[:, 3]])) - centre
        for along in (along_x, along_y) if target.is_geographic else ():
            along[:, 0] = (along[:, 0] + 180) % 360 - 180
        half_height = np.hypot(along_x[:, 1], along_y[:, 1])
        half_width = np.abs(along_x[:, 0] * along_y[:, 1] - along_x[:, 1] * along_y[:, 0]) / half_height
        half = np.column_stack([half_width, half_height])
        return np.column_stack([centre - half, centre + half])


def could_be_lonlat(bounds: Bounds) -> bool:
    """Whether an extent lies within -180..360 by -90..90, give or take sloppy edges."""
    west, south, east, north = bounds
    return west >= -360 and east <= 361 and south >= -90.001 and north <= 90.001


def extent_text(bounds: Bounds) -> str:
    """An extent for a message."""
    west, south, east, north = bounds
    return f"x {west:.7g} to {east:.7g}, y {south:.7g} to {north:.7g}"


def crs_text(crs: CRS) -> str:
    """A coordinate system in a few words, such as "WGS 84 (EPSG:4326)"."""
    stated = crs.to_json_dict()
    if "id" in stated:
        return f"{crs.name} ({stated['id']['authority']}:{stated['id']['code']})"
    return str(
        crs.coordinate_operation.method_name if crs.name == "unknown" and crs.coordinate_operation else crs.name
    ).strip()


def from_gcj02(xy: Floats) -> Floats:
    """WGS 84 from the offset coordinates of Chinese web maps, by iterating the offset to a millimetre."""
    lonlat = xy
    for _ in range(4):
        lonlat = xy - gcj02_offset(lonlat)
    return lonlat


def gcj02_offset(lonlat: Floats) -> Floats:
    """The GCJ-02 offset in degrees. The formula is unofficial: see docs/layers.md."""
    lon, lat = lonlat.T
    x, y = lon - 105, lat - 35

    def waves(z: Floats, *terms: tuple[float, float]) -> Floats:
        return np.sum([size * np.sin(np.pi * z / span) for size, span in terms], axis=0) * 2 / 3  # type: ignore[no-any-return]

    both = 0.1 * x * y + waves(x, (20, 1 / 6), (20, 1 / 2))
    east_m = both + 300 + x + 2 * y + 0.1 * (x**2 + np.sqrt(abs(x))) + waves(x, (20, 1), (40, 3), (150, 12), (300, 30))
    north_m = (
        both - 100 + 2 * x + 3 * y + 0.2 * (y**2 + np.sqrt(abs(x))) + waves(y, (20, 1), (40, 3), (160, 12), (320, 30))
    )
    radius_m, eccentricity2 = 6378245.0, 0.006693421622965943  # Krassovsky 1940
    w2 = 1 - eccentricity2 * np.sin(np.radians(lat)) ** 2
    east = east_m * np.sqrt(w2) / (radius_m * np.cos(np.radians(lat)))
    north = north_m * w2**1.5 / (radius_m * (1 - eccentricity2))
    applies = (lon > 72) & (lon < 138) & (lat > 0.8) & (lat < 56)  # web maps offset only this box
    return np.where(applies[:, None], np.degrees(np.column_stack([east, north])), 0.0)
