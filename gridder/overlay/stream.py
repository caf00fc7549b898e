"""One pass over part of a road layer: batches are read here and measured on other threads."""

import zlib
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from emissions import limits
from emissions.errors import InputError
from emissions.names import IGNORE
from gridder.arrays import Array, Bounds, Flags, Floats, Ints
from gridder.geodata.counts import LANES, as_lanes, read_counts
from gridder.geodata.features import BATCH, batches, straightened
from gridder.geodata.roads import Roads
from gridder.geodata.sources import Source
from gridder.overlay.columns import BY_PEOPLE, counted_column
from gridder.overlay.cut import Overlay, Pieces
from gridder.overlay.lines import Lines, Picked, Seen, parse_wkb, survey
from gridder.overlay.stretches import Segments
from gridder.overlay.sums import Sums, sum_by_key
from gridder.progress import counting

_MERGE_AT = 2_000_000  # rows that may wait before they are summed
_MOST_EXAMPLES = 3  # in a warning


@dataclass(frozen=True)
class Part:
    """`count` features of a layer from `start`; None is all that follow."""

    roads: Roads
    source: Source
    start: int = 0
    count: int | None = None


@dataclass
class Measured:
    """What a part held. In `lengths`, zone and cell are numbers, and -1 is outside."""

    lengths: pd.DataFrame = None
    features: int = 0
    lines: int = 0
    empty: int = 0
    not_lines: int = 0
    repeats: int = 0
    ignored: int = 0
    zero_counts: int = 0
    mixed: int = 0  # features that list several grades
    complaints: list[str] = field(default_factory=list)  # GDAL's
    unclear_marks: list[str] = field(default_factory=list)  # in the column of one-way roads
    segments: Segments = field(default_factory=Segments)
    box: Floats = field(default_factory=lambda: np.array([np.inf, np.inf, -np.inf, -np.inf]))
    prints: list[Array] | None = None  # kept only where parts are measured apart

    @property
    def bounds(self) -> Bounds:
        """The extent as stored."""
        west, south, east, north = self.box.tolist()
        return west, south, east, north

    def left_out(self, deleted: int) -> dict[str, int]:
        """The features that do not count, by the reason. Duplicates are counted by the line."""
        return {
            "grade is ignored": self.ignored,
            "no geometry": self.empty,
            "not a line": self.not_lines,
            "duplicate": self.repeats,
            "marked as deleted": deleted,
        }


class Kind(NamedTuple):
    """What the kernel keeps apart under one code: a grade, and which of the layer's counts a road has."""

    grade: str
    counted: tuple[bool, ...]


class Batch(NamedTuple):
    """The lines of some features. Their `grade` is a code for their `Kind`."""

    lines: Lines
    feature: Ints  # of each line, from the start of the layer
    counts: Floats  # vehicles a day on each line, with a column for each count of the layer
    stored: Any  # the Arrow batch
    first_feature: int


def measure_part(part: Part, overlay: Overlay, seen: Seen, threads: int, keep_prints: bool = False) -> Measured:
    """Measure a part in bounded memory. Sums are taken in file order, so threads do not change them."""
    tally = Measured(prints=[] if keep_prints else None)
    kinds: dict[Kind, int] = {}
    width = len(amount_columns(part.roads, overlay))

    def measure(batch: Batch) -> Sums:
        cut = pieces_of(batch, part, overlay)
        return sum_by_key([Sums(pieces.keys, amounts_of(pieces, batch, part.roads, overlay)) for pieces in cut], width)

    read = read_batches(part, kinds, seen, tally)
    if 0 <= part.source.count <= BATCH:  # a new thread takes longer to open PROJ's database than to measure these
        sums = [measure(batch) for batch in read]
    else:
        sums = _measured_on_threads(read, measure, threads, width)
    tally.lengths = as_table(sum_by_key(sums, width), list(kinds), part.roads, overlay)
    return tally


def _measured_on_threads(
    read: Iterator[Batch], measure: Callable[[Batch], Sums], threads: int, width: int
) -> list[Sums]:
    """The sums of the batches in their order. Only a few batches wait at a time, and many sums are merged."""
    waiting: deque[Future[Sums]] = deque()
    sums: list[Sums] = []
    with ThreadPoolExecutor(threads) as pool:
        for batch in read:
            waiting.append(pool.submit(measure, batch))
            if len(waiting) > threads:
                sums.append(waiting.popleft().result())
            if sum(len(one.keys) for one in sums[1:]) > max(_MERGE_AT, len(sums[0].keys) // 2 if sums else 0):
                sums = [sum_by_key(sums, width)]
        return sums + [future.result() for future in waiting]


def pieces_of(batch: Batch, part: Part, overlay: Overlay) -> Iterator[Pieces]:
    """A batch's lines, cut by zones and cells."""
    return overlay.pieces(batch.lines._replace(xy=part.source.place(batch.lines.xy)), part.source.crs)


def amount_columns(roads: Roads, overlay: Overlay) -> list[str]:
    """The names of the sums that are taken."""
    by_people = [BY_PEOPLE] if len(overlay.weights.values) else []
    return ["km", *by_people, *map(counted_column, roads.count_columns)]


def amounts_of(pieces: Pieces, batch: Batch, roads: Roads, overlay: Overlay) -> Floats:
    """A column for each of `amount_columns`."""
    columns = [pieces.km, pieces.weighted_km] if len(overlay.weights.values) else [pieces.km]
    for name, counts in zip(roads.count_columns, batch.counts.T, strict=True):
        # A one-way road counts half in `km`. Its count and its lanes are of its own direction, and count whole.
        whole_km = (pieces.weighted_km if name == LANES else pieces.km) / batch.lines.weight[pieces.line]
        columns.append(whole_km * np.nan_to_num(counts[pieces.line]))
    return np.column_stack(columns)


def as_table(sums: Sums, kinds: list[Kind], roads: Roads, overlay: Overlay) -> pd.DataFrame:
    """Sums as a table of road lengths, in which zone and cell are numbers."""
    zone, cell, kind = overlay.unpack(sums.keys)
    grade_of_kind, grades = pd.factorize(pd.Index([one.grade for one in kinds], dtype=str))
    table = {"zone": zone.astype(np.int32), "cell": cell.astype(np.int32)}
    table["grade"] = pd.Categorical.from_codes(grade_of_kind[kind], grades)
    table |= dict(zip(amount_columns(roads, overlay), sums.amounts.T, strict=True))
    for number, source in enumerate(roads.count_columns):
        has_count = np.array([one.counted[number] for one in kinds], bool)[kind]
        table[counted_column(source)] = np.where(has_count, table[counted_column(source)], np.nan)
    return pd.DataFrame(table)


def read_batches(
    part: Part, kinds: dict[Kind, int], seen: Seen, tally: Measured, more: Sequence[str] = ()
) -> Iterator[Batch]:
    """The lines that count. `kinds` gains the codes, `tally` what was met, and `more` are further columns to read."""
    source = part.source
    for batch in _stored_batches(part, more, tally.complaints):
        first = part.start + tally.features
        tally.features += len(batch)
        found, of_feature = part.roads.grades(batch, source)
        names = [grade.name for grade in found]
        wanted = np.array([name != IGNORE for name in names], bool)[of_feature]
        counts = _counts(part, batch, first, wanted)
        codes = _codes(names, of_feature, counts, kinds)
        limits.check_limit(len(kinds), limits.GRADES, f"grades in {source.name}", "Check `grade_column`.")
        parsed = _parse(batch.columns[-1], wanted, source, first)
        marked, unclear = part.roads.one_way(batch, source)
        one_way = marked[parsed.feature]
        of_line = of_feature[parsed.feature]
        prints = np.array([zlib.crc32(name.encode()) for name in names], np.uint64)[of_line]
        for column in counts[parsed.feature].T:  # one line may be listed for each direction, with its own count
            prints = prints * np.uint64(31) + np.nan_to_num(column, nan=-1).view(np.uint64)
        bits, picked = parsed.xy.view(np.uint64), Picked.room_for(len(parsed.xy))
        bad, count = survey(parsed.xy, bits, parsed.starts, one_way, prints, tally.box, tally.segments.bound, picked)
        if bad >= 0:
            raise InputError(
                f"{source.name}, feature {first + parsed.feature[bad] + 1}: a coordinate is not a number. "
                f"Repair or remove it."
            )
        again = seen.repeats(prints)
        if tally.prints is not None:
            tally.prints.append(prints[~again])
        tally.lines += len(prints)
        tally.repeats += int(again.sum())
        tally.not_lines += parsed.others
        tally.empty += parsed.empty
        tally.ignored += int(np.count_nonzero(~wanted))
        tally.mixed += int(np.count_nonzero(np.array([grade.mixed for grade in found], bool)[of_feature]))
        tally.unclear_marks = sorted({*tally.unclear_marks, *unclear})[:_MOST_EXAMPLES]
        del tally.complaints[_MOST_EXAMPLES:]
        tally.zero_counts += int(np.count_nonzero(counts[:, :1] == 0))
        counts_times = np.where(again, 0.0, np.where(one_way, 0.5, 1.0))
        lines = Lines(parsed.xy, parsed.starts, codes[parsed.feature], counts_times)
        tally.segments.add(lines, picked, count)
        yield Batch(lines, first + parsed.feature, counts[parsed.feature], batch, first)


def _stored_batches(part: Part, more: Sequence[str], complaints: list[str]) -> Iterator[Any]:
    """The Arrow batches of a part, with a bar that counts their features."""
    source = part.source
    fields = list(dict.fromkeys([*part.roads.fields(source), *more]))
    total = part.count or (source.count if source.count > 0 else None)
    with counting(f"Measuring {source.name}", total) as advance:
        for batch in batches(source, fields, part.start, part.count, complaints):
            yield batch
            advance(len(batch))


def _counts(part: Part, batch: Any, first: int, wanted: Flags) -> Floats:
    """A row for each feature, and a column for each count of the layer."""
    roads, source = part.roads, part.source
    counts = np.empty((len(batch), len(roads.count_columns)))
    for number, (use, stored) in enumerate(roads.count_fields(source).items()):
        name = source.decode([stored])[0]
        counts[:, number] = read_counts(batch[stored], source, name, first, wanted, roads.no_traffic)
        if use == LANES:
            counts[:, number] = as_lanes(counts[:, number], source, name, first)
    return counts


def _codes(grades: list[str], of_feature: Ints, counts: Floats, kinds: dict[Kind, int]) -> Ints:
    """The code of each feature's kind, or -1 for one that is ignored."""
    bits = 1 << np.arange(counts.shape[1])  # one for each count that a feature has
    pattern_of, distinct = pd.factorize(np.where(np.isnan(counts), 0, bits).sum(axis=1))
    patterns = [tuple((pattern & bits > 0).tolist()) for pattern in distinct]
    codes = [
        [-1 if grade == IGNORE else kinds.setdefault(Kind(grade, pattern), len(kinds)) for pattern in patterns]
        for grade in grades
    ]
    table = np.array(codes, np.int32).reshape(len(grades), len(patterns))
    return np.asarray(table[of_feature, pattern_of], np.int32)


def _parse(column: Any, wanted: Array, source: Source, first: int) -> Any:
    parsed = parse_wkb(column, wanted)
    if parsed.unread:
        parsed = parse_wkb(pa.array(straightened(source, first, len(wanted)), pa.large_binary()), wanted)
    if parsed.unread:
        raise InputError(
            f"{source.name}: {parsed.unread} geometries after feature {first} are damaged. Export it again."
        )
    return parsed
