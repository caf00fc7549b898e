"""Holding the diagnostics of a HEMCO run against the mass that we wrote for it."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd

from emissions.errors import InputError, counted, listing
from emissions.files import matching_files
from emissions.units import KG_PER_TONNE, SECONDS_PER_HOUR
from gridder.arrays import Bounds, Floats
from gridder.checks.findings import Findings
from gridder.checks.longitudes import steady_grid
from gridder.fields.periods import HOUR
from gridder.formats.hemco import DERIVED, DIAGNOSTIC_PREFIX, FLUX_FILE, HOURS_FILE, hours_name, part_name
from gridder.formats.netcdf import Dataset, open_netcdf
from gridder.grid.regular import Grid

TOLERANCE = 0.005


@dataclass(frozen=True)
class Record:
    """One record of a run's diagnostics: the mean over a period that begins at `start`."""

    start: dt.datetime
    kg_per_s: dict[str, float]
    domain: Bounds


def check_hemco_run(
    diagnostics: str | Path | Sequence[str | Path], ledger: str | Path, hours: float | None = None
) -> Findings:
    """Hold the road emissions in a run's HEMCO diagnostics against what was written for the run.

    Parameters
    ----------
    diagnostics
        The run's HEMCO_diagnostics files, or patterns for them.
    ledger
        The folder of the `hemco` output.
    hours
        The period that each record averages. By default it is the time between the records. A lone record is taken
        to reach to the end of its month, or of hourly fluxes.

    Returns
    -------
    Findings
        Its `tonnes` are the model's, and its `ledger_tonnes` are ours for the same hours and domain.

    Examples
    --------
    These made-up diagnostics are of a model that emitted only half of January's CO.

    >>> import xarray
    >>> import geopandas, shapely
    >>> road = geopandas.GeoDataFrame(geometry=[shapely.LineString([(0, 0.1), (1, 0.1)])], crs=4326)
    >>> keys = {"roads": road, "grade": "class2", "year": 2022, "bounds": [0, 0, 1, 0.5]}
    >>> result = gridder.grid_totals({"CO": 1200}, output="hemco", format="hemco", utc_offset=0, **keys)
    >>> january = xarray.load_dataset("hemco/road_emissions.nc", decode_times=False).isel(time=[0])
    >>> area = gridder.grid_like("hemco/road_emissions.nc").cell_area
    >>> made_up = xarray.Dataset({"InvRoad_CO": january["CO"] / 2, "AREA": (("lat", "lon"), area)})
    >>> made_up.to_netcdf("diagnostics.nc")
    >>> found = gridder.check_hemco_run("diagnostics.nc", "hemco")
    >>> found.ok, round(found.tonnes["CO"] / found.ledger_tonnes["CO"], 2)
    (False, 0.5)
    """
    patterns = [diagnostics] if isinstance(diagnostics, str | Path) else diagnostics
    paths = [path for pattern in patterns for path in matching_files(pattern)]
    records = sorted((record for path in paths for record in _read_records(path)), key=lambda record: record.start)
    if not records:
        raise InputError("No diagnostics were given. Name the HEMCO_diagnostics files in the run's OutputDir.")
    written = _Written(Path(ledger), records[0].domain)
    found, misses = Findings("hemco diagnostics"), defaultdict(list)
    total_hours = 0
    for record, end in zip(records, _ends(records, hours, written.end), strict=True):
        count = round((end - record.start) / HOUR)
        expected_kg = written.kg(record.start, count)
        total_hours += count
        for species, kg_per_s in record.kg_per_s.items():
            model_t = kg_per_s * count * SECONDS_PER_HOUR / KG_PER_TONNE
            ledger_t = expected_kg.get(species, 0.0) / KG_PER_TONNE
            found.tonnes[species] = found.tonnes.get(species, 0.0) + model_t
            found.ledger_tonnes[species] = found.ledger_tonnes.get(species, 0.0) + ledger_t
            if not abs(model_t - ledger_t) <= TOLERANCE * ledger_t:
                misses[record.start, count].append((species, model_t, ledger_t))
    found.hours = float(total_hours)
    if misses:
        (start, count), wrong = next(iter(misses.items()))
        species, model_t, ledger_t = wrong[0]
        found.problems.append(
            f"HEMCO and the ledger differ by more than {TOLERANCE:.1%} in {len(misses)} of "
            f"{counted(len(records), 'record')}, in "
            f"{listing(one[0] for own in misses.values() for one in own)}. In {count} h from {start} UTC, HEMCO has "
            f"{model_t:.5g} t of {species} and the ledger {ledger_t:.5g} t. Check HEMCO_Config.rc with this command, "
            "and give --hours if the records are for another period."
        )
    unseen = [species for species in written.species if species not in found.tonnes and not species.startswith("PM_")]
    found.advise(not unseen, f"The run has no diagnostic of {listing(unseen)}. The model may lack these species.")
    found.advise(
        written.share_in_domain > 1 - 1e-6,
        f"The model's domain holds {written.share_in_domain:.1%} of the roads' mass, and only that part is compared.",
    )
    return found.finish()


def is_diagnostics(dataset: Dataset) -> bool:
    """Whether HEMCO, or GCHP, wrote a file."""
    return any(
        name.startswith(DIAGNOSTIC_PREFIX) or "averaging_method" in variable.ncattrs()
        for name, variable in dataset.variables.items()
    )


def _stamps(dataset: Dataset) -> list[dt.datetime]:
    units = re.sub(r" *(GMT|UTC)$", "", dataset["time"].units.strip())
    stamps = np.asarray(netCDF4.num2date(np.asarray(dataset["time"][:]), units, only_use_cftime_datetimes=False))
    return [pd.Timestamp(str(stamp)).round("min").to_pydatetime() for stamp in stamps]


def _read_records(path: Path) -> list[Record]:
    with open_netcdf(path) as dataset:
        names = [name for name in dataset.variables if name.startswith(DIAGNOSTIC_PREFIX)]
        if not names:
            raise InputError(
                f"{path}: it has no {DIAGNOSTIC_PREFIX} variable. Append HEMCO_Diagn.road.rc to the run's "
                "HEMCO_Diagn.rc, and give the HEMCO_diagnostics files of that run."
            )
        if not {"AREA", "time", "lon", "lat"} <= set(dataset.variables):
            raise InputError(f"{path}: it lacks AREA, lon, lat or time. Regrid GCHP's output to lon/lat, with AREA.")
        area_m2, domain = np.asarray(dataset["AREA"][:], float), steady_grid(dataset, str(path)).bounds
        records = []
        for index, start in enumerate(_stamps(dataset)):
            fluxes = {name: np.ma.filled(dataset[name][index], 0) for name in names}
            kg_per_s = {name.removeprefix(DIAGNOSTIC_PREFIX): float((fluxes[name] * area_m2).sum()) for name in names}
            records.append(Record(start, kg_per_s, domain))
    return records


def _ends(records: Sequence[Record], hours: float | None, end_of_fluxes: dt.datetime | None) -> list[dt.datetime]:
    """When each record's period ends. HEMCO's files do not say."""
    starts = [record.start for record in records]
    if len(set(starts)) < len(starts):
        raise InputError("Two files hold the same time. Give the diagnostics of one run.")
    if hours is not None:
        if hours < 1 or hours != int(hours):
            raise InputError(f"`hours` is {hours:g}. Give a whole number above zero.")
        return [start + hours * HOUR for start in starts]
    step = min(np.diff(np.array(starts)), default=None)
    if step is not None and step < HOUR:
        raise InputError("The diagnostics are less than an hour apart. Set DiagnFreq to Hourly or longer.")
    if step is not None and not all(start.day == 1 and start.hour == 0 for start in starts[1:]):
        return [start + step for start in starts]
    months = max(round(step / dt.timedelta(days=30.4)), 1) if step else 1
    ends = [(pd.Timestamp(start).normalize() + pd.offsets.MonthBegin(months)).to_pydatetime() for start in starts]
    return [min(end, end_of_fluxes or end) for end in ends]


class _Written:
    """The mass in a `hemco` output that lies in a model's domain, hour by hour."""

    def __init__(self, folder: Path, domain: Bounds) -> None:
        self._folder = folder if folder.is_dir() else folder.parent
        if not (self._folder / FLUX_FILE).is_file():
            raise InputError(f"{folder}: no {FLUX_FILE} there. Give the folder of the project's `hemco` output.")
        with open_netcdf(self._folder / FLUX_FILE) as dataset:
            self._rhythms, self._starts = int(getattr(dataset, "hour_factors", 0)), _stamps(dataset)
            self._hourly = float(np.ptp(dataset["time_bnds"][0])) == 1
            closing = int(getattr(dataset, "closing_records", 0))
            grid = steady_grid(dataset, FLUX_FILE)
            area_m2 = grid.cell_area * _share_within(grid, domain)
            fields = {name: field for name, field in dataset.variables.items() if field.dimensions[:1] == ("time",)}
            fields = {name: field for name, field in fields.items() if field.ndim == 3}
            self.species = [name for name, field in fields.items() if "part_of" not in field.ncattrs()]
            self._kg_per_s = {
                name: np.array([(record * area_m2).sum() for record in field]) for name, field in fields.items()
            }
            first = self.species[0]
            whole_kg_per_s = sum(float((record * grid.cell_area).sum()) for record in fields[first])
        self.share_in_domain = float(self._kg_per_s[first].sum() / whole_kg_per_s) if whole_kg_per_s else 1.0
        self.end = self._starts[-1] + (1 - closing) * HOUR if self._hourly else None
        self._factors: dict[tuple[int, int], Floats] = {}

    def kg(self, start: dt.datetime, hours: int) -> dict[str, float]:
        """Each species' mass in some hours, and that of the species which follow from ours."""
        moments = [start + i * HOUR for i in range(hours)]
        records = [self._record_at(moment) for moment in moments]
        kg = dict.fromkeys(self.species, 0.0)
        for number in range(1, max(self._rhythms, 1) + 1):
            factors = np.array([self._factor_at(moment, number) for moment in moments])
            for species in self.species:
                variable = part_name(species, number) if self._rhythms > 1 else species
                kg[species] += float(self._kg_per_s[variable][records] @ factors) * SECONDS_PER_HOUR
        derived = {one.species: one.factor * sum(kg.get(source, 0.0) for source in one.sources) for one in DERIVED}
        return derived | kg

    def _record_at(self, moment: dt.datetime) -> int:
        if not self._hourly:  # outside the inventory's years, HEMCO takes the latest before, or else the first
            years = [start.year for start in self._starts]
            year = max((year for year in years if year <= moment.year), default=years[0])
            return self._starts.index(dt.datetime(year, moment.month, 1))
        record = (moment - self._starts[0]) // HOUR
        if not 0 <= record < len(self._starts):
            raise InputError(
                f"The diagnostics reach {moment} UTC, but {FLUX_FILE} holds {self._starts[0]} to {self.end}. "
                "Give the output that the run read, or --hours."
            )
        return record

    def _factor_at(self, moment: dt.datetime, number: int) -> float:
        if not self._rhythms:
            return 1.0
        if (moment.year, number) not in self._factors:
            with open_netcdf(self._folder / HOURS_FILE.format(year=moment.year)) as dataset:
                self._factors[moment.year, number] = np.asarray(dataset[hours_name(number)][:, 0, 0], float)
        return float(self._factors[moment.year, number][(moment - dt.datetime(moment.year, 1, 1)) // HOUR])


def _share_within(grid: Grid, domain: Bounds) -> Floats:
    """The share of each cell that lies in a box."""
    west, south, east, north = domain
    widths = sum(np.diff(grid.x_edges.clip(west + turn, east + turn)) for turn in (-360, 0, 360))
    heights = np.diff(grid.y_edges.clip(south, north))
    return np.asarray(np.outer(heights / grid.dy, widths / grid.dx))
