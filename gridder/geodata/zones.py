"""Zones: one valid shape for each id, and the regions above them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from emissions.display import Summarised, Summary
from emissions.errors import InputError, counted, listing, notice
from emissions.files.provenance import Provenance, recorded
from emissions.files.readings import note_reading
from emissions.names import clean, fold, spellings
from emissions.regions import Regions
from emissions.tables import schemas
from emissions.tables.read import TableLike, read_table
from emissions.tables.spec import as_list
from gridder.arrays import Array, Bounds, Floats
from gridder.geodata.crs import LONLAT, STEP_M, could_be_lonlat, crs_text, extent_text, is_lonlat, mover, unit_m
from gridder.geodata.features import batches, deleted_features, straightened
from gridder.geodata.frames import as_frame
from gridder.geodata.identity import CODE_COLUMN, NAME_COLUMN, check_ids, label_columns
from gridder.geodata.repair import repaired
from gridder.geodata.sources import GeoData, Source, open_sources

_ID_COLUMNS = ("zone", "region", "id")


@dataclass(frozen=True)
class Zones(Summarised):
    """Shapes in their own coordinate system, in the order of `regions.zones`."""

    regions: Regions
    shapes: Array
    crs: CRS
    columns: pd.DataFrame = None  # the further columns that were asked for
    kept: Mapping[str, str] = field(default_factory=dict, compare=False)  # their headings in the layer
    keys: Mapping[str, Any] = field(default_factory=dict, compare=False)  # how they were read, as in [zones]
    provenance: Provenance = field(default_factory=Provenance, compare=False)

    def shapes_in(self, crs: CRS) -> Array:
        """The shapes in another system."""
        return reproject(self.shapes, self.crs, crs)

    @cached_property
    def lonlat(self) -> Array:
        """The shapes in lon/lat."""
        return self.shapes_in(LONLAT)

    @cached_property
    def bounds(self) -> Bounds:
        """The lon/lat extent. Zones on both sides of the antimeridian get an east beyond 180."""
        west, south, east, north = shapely.total_bounds(self.lonlat).tolist()
        if east - west > 180:
            boxes = shapely.bounds(shapely.get_parts(self.lonlat))
            turned = boxes[:, [0, 2]] + 360 * (boxes[:, :1] < 0) - 360 * (boxes[:, :1] >= 180) * (west >= 0)
            if np.ptp(turned) < min(east - west, 300) - 1e-6:
                west, east = float(turned.min()), float(turned.max())
        return west, south, east, north

    def _summary(self) -> Summary:
        regions = self.regions
        levels = [f"{level} ({regions.table[level].nunique():,})" for level in regions.levels]
        facts = {
            "zones": listing(map(regions.describe, regions.zones), 5),
            "levels": ", ".join(levels),
            "lon/lat": extent_text(self.bounds),
            "system": crs_text(self.crs),
        }
        return Summary(f"Zones: {len(regions.zones):,}", facts)


def reproject(shapes: Array, source: CRS, target: CRS) -> Array:
    """Polygons in another system, with their straight edges densified so that they keep their course."""
    if source.equals(target, ignore_axis_order=True):
        return shapes
    moved = shapely.transform(shapely.segmentize(shapes, 4 * STEP_M / unit_m(source)), mover(source, target))
    return _unwrapped(moved) if is_lonlat(target) else moved


def _unwrapped(shapes: Array) -> Array:
    """Polygons that jump from 179 to -179 are meant to cross the antimeridian, not to span the globe."""

    def unwrap(polygon: shapely.Polygon) -> shapely.Polygon:
        steps = np.diff(shapely.get_coordinates(polygon.exterior)[:, 0])
        jumps = steps[np.abs(steps) > 300]
        if not len(jumps) or np.sign(jumps).sum() != 0 or (np.abs(jumps) >= 359.9999).all():
            return polygon
        return shapely.transform(polygon, lambda xy: xy + np.outer(xy[:, 0] < 0, [360, 0]))

    shapes, boxes = shapes.copy(), shapely.bounds(shapes)
    for i in np.flatnonzero((boxes[:, 2] - boxes[:, 0] > 300) & (boxes[:, 0] < 0)):
        parts = shapely.get_parts(shapes[i])
        shapes[i] = shapely.multipolygons([unwrap(part) for part in parts if part.geom_type == "Polygon"])
    return shapes


@recorded
def read_zones(
    path: GeoData,
    id: str,
    parents: str | Sequence[str] = (),
    *,
    names: Mapping[str, str] | None = None,
    crosswalk: TableLike | None = None,
    keep: Mapping[str, str] | None = None,
    layer: str | None = None,
    crs: str | int | CRS | None = None,
    encoding: str | None = None,
) -> Zones:
    """Read the zones, which are the polygons that totals belong to.

    Features that share an id are merged into one zone, and invalid shapes are repaired.

    Parameters
    ----------
    path
        A file of polygons, a pattern with `*`, a GeoDataFrame, or a list of them.
    id
        The column that tells the zones apart. An index of a GeoDataFrame counts as a column if it has a name.
    parents
        The column, or the columns from fine to coarse, of the larger regions that the zones lie in.
    names
        For `id` or a parent, the column that holds its names, as in `{"code": "county"}`. Columns with headings such as
        `name` or `adcode` are found without it.
    crosswalk
        A table that leads regions of your statistics to the zones, where borders or codes have changed.
    keep
        Further columns to hold in `zones.columns`, each under a name of your own, as in `{"timezone": "tz"}`.
    layer
        The layer, in a file that has several.
    crs
        The coordinate system, where the layer states none or a wrong one.
    encoding
        The encoding of its text, such as "gbk". The default is to find it out.

    Returns
    -------
    Zones
        Their `regions` go to the functions of `emissions`, so that tables may name any zone or parent.

    Examples
    --------
    >>> project = gridder.write_example("tutorial")
    >>> zones = gridder.read_zones("shapefiles/tutorial_zones.geojson", "county", parents="province")
    >>> zones.regions.zones
    ['West', 'East', 'Heath']
    """
    levels, names = [id, *as_list(parents)], dict(names or {})
    if len(set(levels)) < len(levels) or not set(names) <= set(levels):
        raise InputError(f"`parents` must differ from `id`, and `names` may list only {listing(levels)}.")
    sources = open_sources(path, "polygon", layer, crs, encoding)
    rows = pd.concat(
        [_features(source, levels, names, keep or {}, sources[0].crs) for source in sources], ignore_index=True
    )
    title = listing((source.name for source in sources), 2)
    nameless = rows[rows[id] == ""]
    if len(nameless):
        count = counted(len(nameless), "feature has", "features have")
        notice(f"{title}: {count} no {id}, and so no zone: {listing(nameless['#'], 3)}.")
    rows = rows[rows[id] != ""]
    if shapely.is_empty(rows["#shape"].to_numpy()).all():
        raise InputError(
            f"{title}: it has no polygon with a '{id}'. Zones must be areas: check `path`, `layer` and `id`."
        )
    shapeless = rows[shapely.is_empty(rows["#shape"].to_numpy())]
    if len(shapeless):
        count = counted(len(shapeless), "feature has", "features have")
        notice(f"{title}: {count} no polygon: {listing(shapeless[id], 5)}.")
    check_ids(rows, levels, names, title)
    first = rows.drop_duplicates(id)
    for level, column in names.items():  # an island may come first, and have no name
        named = rows[rows[column] != ""].drop_duplicates(level)
        name_of = dict(zip(named[level], named[column], strict=True))
        first = first.assign(**{column: [name_of.get(key, "") for key in first[level]]})
    shapes = _merged(rows[id].tolist(), rows["#shape"].to_numpy())
    labels = label_columns(rows, levels, names)
    regions = Regions(first[levels], {level: [first[column] for column in labels[level]] for level in levels})
    if crosswalk is not None:
        regions.add_crosswalk(read_table(crosswalk, schemas.CROSSWALK))
    kept = pd.DataFrame({key: first[f"#{key}"].to_numpy() for key in keep or {}})
    keys: dict[str, Any] = {
        "path": [source.name for source in sources],
        "id": id,
        "parents": levels[1:],
        "names": names,
    }
    keys |= {"crosswalk": crosswalk, "layer": layer, "crs": str(crs) if crs else None, "encoding": encoding}
    return Zones(regions, np.array(shapes, dtype=object), sources[0].crs, kept, dict(keep or {}), keys)


def as_zones(given: Zones | pd.DataFrame) -> Zones:
    """Zones, or those of a GeoDataFrame in which it is plain which column names them."""
    if isinstance(given, Zones):
        return given
    frame = as_frame(given, "polygon")
    columns = [str(name) for name in frame.columns if name != frame.geometry.name]
    ids = columns if len(columns) == 1 else [name for name in columns if fold(name) in _ID_COLUMNS]
    if len(ids) != 1:
        raise InputError(
            "It is not plain which column of the GeoDataFrame names the zones. Give gridder.read_zones(frame, id=...) "
            f"in its place, with one of: {listing(columns, 15) or '(it has none)'}."
        )
    return read_zones(frame, ids[0])


def _merged(ids: list[str], pieces: Array) -> list[shapely.Geometry]:
    """One shape for each id, in order of first appearance."""
    groups: dict[str, list[shapely.Geometry]] = {}
    for key, piece in zip(ids, pieces, strict=True):
        groups.setdefault(key, []).append(piece)
    return [group[0] if len(group) == 1 else shapely.union_all(group) for group in groups.values()]


def _features(
    source: Source, levels: list[str], names: dict[str, str], keep: Mapping[str, str], crs: CRS
) -> pd.DataFrame:
    """The ids, labels and repaired shape of each feature. Our own columns start with #."""
    if source.driver == "OSM":
        raise InputError(
            f"{source.name}: an OSM extract cannot give zones, since its areas are buildings, parks and boundaries of "
            "all levels, one upon another. Give a boundary file, or take out one level, as in: ogr2ogr zones.gpkg "
            f"{source.files[0].name} multipolygons -where \"boundary='administrative' AND admin_level='6'\""
        )
    wanted = {level: source.field(level, "parents" if i else "id") for i, level in enumerate(levels)}
    wanted |= {column: source.field(column, "names") for column in names.values()}
    wanted |= {f"#{key}": source.field(column, key) for key, column in keep.items()}
    for name, stored in zip(source.decode(source.fields), source.fields, strict=True):
        telling = NAME_COLUMN.search(fold(name)) or CODE_COLUMN.search(fold(name))
        if stored not in wanted.values() and (telling or fold(name) in spellings("column", "region")):
            wanted[name] = stored
    fields = list(dict.fromkeys(wanted.values()))
    complaints: list[str] = []
    read = list(batches(source, fields, complaints=complaints))
    deleted = deleted_features(source, sum(map(len, read)))
    if deleted:
        notice(f"{source.name}: {counted(deleted, 'feature is', 'features are')} marked as deleted, and left out.")
    if complaints:
        notice(f"{source.name}: part of it may be lost, as GDAL warns: {complaints[0]}")
    table = {
        name: [clean(x) for x in source.decode([x for batch in read for x in batch[stored].to_pylist()])]
        for name, stored in wanted.items()
    }
    wkb = np.array([x for batch in read for x in batch.columns[-1].to_pylist()], dtype=object)
    if source.driver not in ("Arrow", "Parquet") and any(x and _is_curved(x) for x in wkb):
        wkb = straightened(source, 0, len(wkb))
    shapes = shapely.from_wkb(wkb, on_invalid="fix")
    not_flat = shapely.get_coordinate_dimension(shapes) > 2
    shapes[not_flat] = shapely.force_2d(shapes[not_flat])
    shapes[shapely.is_missing(shapes)] = shapely.Polygon()
    if is_lonlat(source.crs) and not shapely.is_empty(shapes).all():
        west, south, east, north = shapely.total_bounds(shapes)
        if not could_be_lonlat((west, south, east, north)):
            raise InputError(
                f"{source.name}: its extent ({extent_text((west, south, east, north))}) is not lon/lat. If the axes "
                f"are swapped, so that it should be {extent_text((south, west, north, east))}, swap them back. "
                "If it is projected, set `crs`."
            )
        shapes = _unwrapped(shapes if source.is_in_place else shapely.transform(shapes, source.place))
    shapes = reproject(repaired(shapes, source.name), source.crs, crs)
    has_id = np.array([key != "" for key in table[levels[0]]], bool)
    left_out = {
        "no id": int(np.sum(~has_id)),
        "no polygon": int(np.sum(has_id & shapely.is_empty(shapes))),
        "marked as deleted": deleted,
    }
    used = {"id": levels[0], "parents": levels[1:], "names": names}
    note_reading(source.record("zones", len(shapes) + deleted, left_out) | {"used_columns": used})
    places = [f"feature {i + 1}" for i in range(len(shapes))]
    return pd.DataFrame(table | {"#": places, "#shape": pd.Series(shapes, dtype=object)})


def _is_curved(wkb: bytes) -> bool:
    return (int.from_bytes(wkb[1:5], "little" if wkb[0] else "big") & 0xFFFF) % 1000 > 7


def ring_coordinates(shapes: Array) -> tuple[Floats, Array]:
    """All ring vertices, and the shape that owns the edge from each to the next (-1 at a ring's end)."""
    present = np.flatnonzero(~shapely.is_empty(shapes))
    if not len(present):
        return np.empty((0, 2)), np.empty(0, np.int32)
    parts, shape_of = shapely.get_parts(shapes[present], return_index=True)
    rings, part_of = shapely.get_rings(parts, return_index=True)
    sizes = shapely.get_num_coordinates(rings)
    owner = np.repeat(present[shape_of[part_of]].astype(np.int32), sizes)
    owner[np.cumsum(sizes) - 1] = -1
    return shapely.get_coordinates(rings), owner
