"""wrfchemi files for WRF-Chem, for one domain or all nests, and the namelist lines that read them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from emissions.errors import InputError
from gridder.fields.periods import Period
from gridder.formats.netcdf import Dataset, RecordWriter, write_netcdf
from gridder.formats.wrfchem import STAMP
from gridder.grid.regular import Grid
from gridder.progress import counting
from gridder.writers.job import ModelJob
from gridder.writers.wrfchem.adding import add_roads, files_by_domain, option_of_files, settings_of_files
from gridder.writers.wrfchem.contents import DIMENSIONS, TITLE, Rates, add_centres, add_species, domain_attributes
from gridder.writers.wrfchem.settings import Settings, namelist_text, option_for


def check_grid(grid: Grid) -> None:
    """Refuse a grid that is no WRF domain."""
    if not grid.wrf:
        raise InputError('wrfchem files must be on a WRF domain. Set [grid] wrf = "geo_em.d01.nc".')


def write_wrfchem(jobs: Sequence[ModelJob], settings: Settings, add_to: Sequence[Path] = ()) -> dict[str, Any]:
    """Write new files for each domain's job, or copies of `add_to` with our emissions added.

    Returns the first domain's ledger of time and species. With nests, `domains` holds that of each.
    """
    first = jobs[0]
    by_number = {int(job.allocation.grid.wrf["GRID_ID"]): job for job in jobs}
    if add_to:
        theirs = files_by_domain(add_to, list(by_number))
        option = option_of_files(add_to, first.mechanism, settings)
        ledgers = {number: add_roads(job, theirs[number], option, settings) for number, job in by_number.items()}
        settings = settings_of_files(theirs, settings)
    else:
        option = option_for(first.mechanism, settings)
        ledgers = {number: _write_domain(job, Rates(job, option), settings) for number, job in by_number.items()}
    name = "namelist.input.nests" if len(jobs) > 1 else f"namelist.input.d{max(by_number):02d}"
    text = namelist_text(first.periods, option, settings, max(by_number))
    (first.folder / name).write_text(text, "ascii", newline="\n")
    ledger = next(iter(ledgers.values()))
    if len(jobs) == 1:
        return ledger
    return ledger | {"domains": {f"d{number:02d}": own for number, own in ledgers.items()}}


def _write_domain(job: ModelJob, rates: Rates, settings: Settings) -> dict[str, Any]:
    grid = job.allocation.grid
    ours = {name: value for name, value in job.attributes.items() if name not in ("Conventions", "title")}
    if rates.option:
        ours["emiss_opt"] = np.int32(rates.option.emiss_opt)
        ours["emiss_inpt_opt"] = np.int32(rates.option.emiss_inpt_opt)
    lon, lat = grid.to_lonlat(grid.x, grid.y)
    said = domain_attributes(grid, job.periods[0][0]) | ours | {"TITLE": TITLE}
    with counting(f"Writing the hours of domain {grid.wrf['GRID_ID']}", len(job.periods)) as advance:
        for name, periods in _files(grid, job.periods, settings).items():
            with write_netcdf(job.folder / name, "NETCDF3_64BIT_OFFSET") as dataset:
                names = _define(dataset, grid, said, rates)
                add_centres(dataset, lon, lat)
                records = RecordWriter(dataset)
                for period in periods:
                    _write_hour(records, names, period, rates)
                    advance(1)
                records.finish()
    return rates.timeline.ledger()


def _define(dataset: Dataset, grid: Grid, said: Mapping[str, Any], rates: Rates) -> dict[str, str]:
    """The header of a new file. Returns the name of each species' variable."""
    dataset.set_fill_off()
    dataset.setncatts(said)
    for dimension, size in zip((*DIMENSIONS, "DateStrLen"), (None, 1, grid.ny, grid.nx, 19), strict=True):
        dataset.createDimension(dimension, size)
    dataset.createVariable("Times", "S1", ("Time", "DateStrLen"))
    return {species: add_species(dataset, species, rates.units(species)).name for species in rates.fields}


def _write_hour(records: RecordWriter, names: Mapping[str, str], hour: Period, rates: Rates) -> None:
    reached = rates.timeline.reached
    records.append("Times", np.frombuffer(hour[0].strftime(STAMP).encode(), "S1"))
    for species in set(names) - set(rates.timeline.names):
        records.append(names[species], np.zeros((1, *reached.grid.shape), "f4"))
    for species, rate in rates.during(hour):
        records.append(names[species], reached.dense(rate, "f4")[np.newaxis])
    rates.timeline.book(hour)


def _files(grid: Grid, periods: Sequence[Period], settings: Settings) -> dict[str, Sequence[Period]]:
    """The name of each file, with its hours."""
    domain, size = f"d{grid.wrf['GRID_ID']:02d}", settings.frames_per_file
    if settings.io_style_emissions == 1:
        if len(periods) != 24:
            raise InputError("io_style_emissions = 1 holds one day, which WRF repeats. Set hours = 24, or use style 2.")
        day = sorted(periods, key=lambda period: period[0].hour)
        return {f"wrfchemi_00z_{domain}": day[:12], f"wrfchemi_12z_{domain}": day[12:]}
    form = STAMP.replace(":", "_") if settings.nocolons else STAMP
    return {
        f"wrfchemi_{domain}_{periods[i][0].strftime(form)}": periods[i : i + size] for i in range(0, len(periods), size)
    }
