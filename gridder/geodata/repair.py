"""Making the shapes of zones valid areas."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import shapely

from emissions.errors import counted, listing, notice
from gridder.arrays import Array, Flags
from gridder.cores import threads

_FEW_VERTICES = 10_000  # quicker to check than to start threads for
_POLYGON, _MULTIPOLYGON = shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON


def repaired(shapes: Array, name: str) -> Array:
    """The shapes of the layer `name` as valid polygons. Lines and points are left out."""
    valid = _are_valid(shapes)
    if not valid.all():
        notice(
            f"{name}: {counted(int(np.sum(~valid)), 'invalid shape is', 'invalid shapes are')} repaired "
            f"(features {listing(np.flatnonzero(~valid) + 1, 5)})."
        )
    for i in np.flatnonzero(~valid):
        is_multiple = shapely.get_type_id(shapes[i]) == _MULTIPOLYGON
        shapes[i] = _with_valid_parts(shapes[i]) if is_multiple else _made_valid(shapes[i])
    for i in np.flatnonzero(~_are_areas(shapes)):
        parts = shapely.get_parts(shapely.get_parts(shapes[i]))
        areas = parts[shapely.get_type_id(parts) == _POLYGON]
        shapes[i] = shapely.union_all(areas) if len(areas) else shapely.Polygon()
    return shapes


def _are_areas(shapes: Array) -> Flags:
    return np.isin(shapely.get_type_id(shapes), [_POLYGON, _MULTIPOLYGON])


def _are_valid(shapes: Array) -> Flags:
    if shapely.get_num_coordinates(shapes).sum() < _FEW_VERTICES:
        return np.asarray(shapely.is_valid(shapes))
    # is_valid silences warnings for a moment, and threads that race there would leave them silenced.
    with warnings.catch_warnings(), ThreadPoolExecutor(threads()) as pool:
        return np.concatenate(list(pool.map(shapely.is_valid, [part.copy() for part in np.array_split(shapes, 16)])))


def _made_valid(shape: shapely.Geometry) -> shapely.Geometry:
    return shapely.make_valid(shape, method="structure", keep_collapsed=False)


def _with_valid_parts(shape: shapely.MultiPolygon) -> shapely.Geometry:
    """The area that `_made_valid` gives. That unites all the parts, which takes seconds for a country of islands."""
    parts = np.array([part if part.is_valid else _made_valid(part) for part in shape.geoms])
    if not (_are_areas(parts) & shapely.is_valid(parts)).all():  # so tangled that only the uniting mends them
        return _made_valid(shape)
    parts = parts[np.argsort(-shapely.get_num_coordinates(parts), kind="stable")]
    large, small = shapely.STRtree(parts).query(parts)  # those whose boxes meet
    large, small = large[large < small], small[large < small]
    shapely.prepare(parts)  # which speeds up only the first shape of a test
    meet = shapely.intersects(parts[large], parts[small])
    meets_another = np.isin(np.arange(len(parts)), [large[meet], small[meet]])
    polygons = shapely.get_parts([shapely.union_all(parts[meets_another]), *parts[~meets_another]])
    return shapely.MultiPolygon(list(polygons[~shapely.is_empty(polygons)]))
