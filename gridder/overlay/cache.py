"""Road lengths kept by the content of roads, zones and grid. Any entry may be deleted at any time."""

import contextlib
import functools
import hashlib
import json
import os
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import platformdirs
import pyarrow as pa
import pyogrio
import pyproj
import shapely

from emissions.errors import InputError, notice
from emissions.files import checksum, staged
from gridder.geodata.population import Population
from gridder.geodata.rasters import PeopleRaster
from gridder.geodata.roads import Roads
from gridder.geodata.zones import Zones
from gridder.grid.regular import Grid
from gridder.overlay.density import Review
from gridder.progress import progress
from gridder.version import __version__

_MOST_BYTES = 2 * 1024**3
_DIGEST_BYTES = 32


@dataclass(frozen=True)
class Findings:
    """What the overlay found in one source."""

    features: int
    left_out: dict[str, int]
    remarks: list[str]


@dataclass(frozen=True)
class Measurement:
    """All that an overlay gives."""

    lengths: pd.DataFrame
    findings: list[Findings]  # of each source
    review: Review | None  # of the population


def _population_facts(population: Population | None) -> list[object]:
    if population is None:
        return []
    facts: list[object] = [population.name, population.exponent, population.smoothing_km]
    if isinstance(source := population.source, PeopleRaster):
        facts += [checksum(source.path), source.band, source.per_km2, source.pixels.crs.to_wkt()]
    elif source:
        facts.append(hashlib.sha256(np.concatenate([source.lon, source.lat, source.people]).tobytes()).hexdigest())
    if residents := population.residents:
        shapes = hashlib.sha256(b"".join(shapely.to_wkb(residents.zones.shapes))).hexdigest()
        facts += [residents.people, residents.zones.regions.table.to_numpy().tolist(), shapes]
    return facts


def cache_folder() -> Path:
    """GRIDDER_CACHE_DIR, or the user's cache folder."""
    return Path(os.environ.get("GRIDDER_CACHE_DIR") or platformdirs.user_cache_dir("road-gridder", appauthor=False))


@functools.cache
def _code_checksums() -> list[str]:
    """Those of the code that measures roads, so that no change of it leaves a stale result."""
    package = Path(__file__).parents[1]
    return [checksum(file) for file in sorted([*package.glob("overlay/*.py"), *package.glob("geodata/*.py")])]


def _stamps(files: list[Path]) -> list[tuple[int, int]]:
    return [(stat.st_size, stat.st_mtime_ns) for stat in map(Path.stat, files)]


@dataclass(frozen=True)
class Entry:
    """The place of one result. A digest of its content leads the file, so that damage shows."""

    path: Path
    files: list[Path]
    stamps: list[tuple[int, int]]

    @classmethod
    def of(cls, layers: list[Roads], zones: Zones, grid: Grid, population: Population | None = None) -> "Entry | None":
        """The entry for these inputs, or None for roads that are not in files."""
        sources = [(layer, source) for layer in layers for source in layer.sources]
        if not all(source.files for _, source in sources):
            return None
        files = [file for _, source in sources for file in source.files]
        stamps = _stamps(files)
        facts = [
            [__version__, pyogrio.__gdal_version__, pyproj.proj_version_str, *_code_checksums()],
            [grid.signature, zones.crs.to_wkt()],
            [
                [len(layer.sources), layer.grade, layer.grade_column, layer.grade_map, layer.halve_one_way]
                for layer in layers
            ],
            [[layer.count_columns, layer.no_traffic] for layer in layers],
            _population_facts(population),
            [[s.member, s.layer] for _, s in sources],
            [[s.stored_crs.to_wkt(), s.gcj02, s.codec, *map(checksum, s.files)] for _, s in sources],
        ]
        key = hashlib.sha256(json.dumps(facts).encode())
        for wkb in shapely.to_wkb(zones.shapes):
            key.update(wkb)
        return cls(cache_folder() / f"{key.hexdigest()}.lengths", files, stamps)

    def load(self) -> Measurement | None:
        """The stored result, if it is there and whole."""
        try:
            content = memoryview(self.path.read_bytes())
        except OSError:
            return None
        if self._digest(content[_DIGEST_BYTES:]) != content[:_DIGEST_BYTES]:
            return None
        with contextlib.suppress(OSError):
            self.path.touch()
        progress("Road lengths are taken from the cache.", lasting=True)
        table = pa.ipc.open_stream(content[_DIGEST_BYTES:]).read_all()
        said = json.loads(table.schema.metadata[b"findings"])
        review = Review(**said["review"]) if said["review"] else None
        return Measurement(table.to_pandas(), [Findings(**one) for one in said["sources"]], review)

    def save(self, found: Measurement) -> None:
        """Store a result, unless a road file changed while it was being read."""
        review = asdict(found.review) if found.review else None
        as_text = json.dumps({"sources": [asdict(one) for one in found.findings], "review": review})
        table = pa.Table.from_pandas(found.lengths).replace_schema_metadata({"findings": as_text})
        sink = pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, table.schema, options=pa.ipc.IpcWriteOptions(compression="zstd")) as writer:
            writer.write_table(table)
        content = memoryview(sink.getvalue()).cast("B")
        try:
            if _stamps(self.files) == self.stamps:
                with staged() as stage:
                    stage.file(self.path).write_bytes(self._digest(content) + content)
        except (InputError, OSError):
            notice(f"The cache at {self.path.parent} cannot be written. Set GRIDDER_CACHE_DIR, or pass --no-cache.")
        with contextlib.suppress(OSError):  # another run may be clearing up too
            room = _MOST_BYTES
            for path in sorted(self.path.parent.glob("*.lengths"), key=lambda path: -path.stat().st_mtime):
                if (room := room - path.stat().st_size) < 0 and path != self.path:
                    path.unlink()

    def _digest(self, content: memoryview) -> bytes:
        digest = hashlib.sha256(self.path.name.encode())
        digest.update(content)
        return digest.digest()
