"""Road layers and their grades."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from emissions.errors import InputError, listing
from emissions.names import IGNORE, clean, fold
from gridder.arrays import Flags, Ints
from gridder.builtin import data_rows
from gridder.geodata.sources import GeoData, Source, open_sources

GradeMap = str | Mapping[str, str] | Sequence[str | Mapping[str, str]]
NO_GRADE = "(empty)"
_ONE_WAY = {"yes", "true", "1", "-1", "f", "t"}  # OSM's values, and the F and T of Geofabrik's shapefiles


def presets() -> dict[str, dict[str, str]]:
    """The built-in grade maps, from folded value to grade."""
    maps: dict[str, dict[str, str]] = {}
    for row in data_rows("grades.csv"):
        maps.setdefault(row["preset"], {}).update(dict.fromkeys(map(fold, row["values"].split("|")), row["grade"]))
    return maps


@dataclass(frozen=True)
class Roads:
    """Road layers that share one way of grading."""

    sources: tuple[Source, ...]
    grade_column: str | None
    grade: str | None
    grade_map: dict[str, str]
    halve_one_way: bool

    def fields(self, source: Source) -> list[str]:
        """The columns to read: the grade's, and then the one that marks one-way roads."""
        fields = [source.field(self.grade_column, "grade_column")] if self.grade_column else []
        one_way = (source.find("oneway") or source.find("other_tags")) if self.halve_one_way else None
        return fields + ([one_way] if one_way else [])

    def grades(self, batch: Any, source: Source) -> tuple[list[str], Ints]:
        """The grades in a batch, and which of them each feature has."""
        if self.grade_column:
            raw, codes = _distinct(batch.column(0))
            raw = source.decode(raw)
        else:
            raw, codes = [self.grade], np.zeros(len(batch), np.int32)
        # -1 and 1 are different codes, though names fold alike with or without a hyphen.
        named = [self.grade_map.get(_key(value), clean(value) or NO_GRADE) for value in raw]
        return [IGNORE if fold(name) == IGNORE else name for name in named], codes

    def one_way(self, batch: Any) -> Flags:
        """Which features are one carriageway of a road that is drawn twice."""
        if batch.num_columns - 1 == bool(self.grade_column):
            return np.zeros(len(batch), bool)
        column = batch.columns[-2]
        if fold(batch.schema.names[-2]) == "othertags":
            marked = pc.match_substring_regex(column, '(^|,)"oneway"=>"(yes|true|1|-1)"').fill_null(False)
            return np.asarray(marked)
        values, codes = _distinct(column)
        return np.array([clean(value).lower() in _ONE_WAY for value in values], bool)[codes]


def _key(value: object) -> str:
    return clean(value) if clean(value).lstrip("-").isdecimal() else fold(value)


def _distinct(column: Any) -> tuple[list[Any], Ints]:
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    encoded = pc.dictionary_encode(column, null_encoding="encode")
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()


def open_roads(
    path: GeoData,
    *,
    grade_column: str | None = None,
    grade: str | None = None,
    grade_map: GradeMap | None = None,
    layer: str | None = None,
    crs: str | int | None = None,
    encoding: str | None = None,
) -> Roads:
    """Open roads in a file, a glob, a list of files or a GeoDataFrame. They are read during the overlay.

    Give either `grade_column` or one `grade` for all. `grade_map` is "osm", "china", a mapping from
    value to grade, or a list of these in which the later hold.
    """
    sources = open_sources(path, "line", layer, crs, encoding)
    if grade is None and all(source.driver == "OSM" for source in sources):
        grade_column, grade_map = grade_column or "highway", grade_map or "osm"
    if (grade_column is None) == (grade is None):
        raise InputError(
            f"{sources[0].name}: set either `grade_column` (one of: "
            f"{listing(sources[0].decode(sources[0].fields), 15)}) "
            'or one grade for the whole file, as in grade = "class2".'
        )
    parts = [grade_map] if isinstance(grade_map, str | Mapping) else list(grade_map or [])
    mapping: dict[str, str] = {}
    for part in parts:
        if isinstance(part, str) and part.lower() not in presets():
            raise InputError(
                f"`grade_map`: there is no preset '{part}'. Use {listing(presets())}, or a table of your own."
            )
        mapping |= presets()[part.lower()] if isinstance(part, str) else {_key(k): v for k, v in part.items()}
    osm = any(isinstance(part, str) and part.lower() == "osm" for part in parts)
    roads = Roads(tuple(sources), grade_column, grade, mapping, osm)
    for source in sources:
        roads.fields(source)  # a wrong column fails now, not after other layers were measured
    return roads
