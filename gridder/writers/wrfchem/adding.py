"""Adding the roads to copies of a user's wrfchemi files."""

import re
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from emissions.errors import InputError, listing, notice
from gridder.fields.by_period import Timeline
from gridder.fields.mechanism import Mechanism
from gridder.fields.periods import HOUR, Period
from gridder.formats.netcdf import Dataset, open_netcdf, write_netcdf
from gridder.formats.wrfchem import (
    CBMZ_OPTION,
    PAR_IN_HC5,
    Option,
    holds_par_in_hc5,
    options,
    read_stamps,
    species_variables,
    title_is_accepted,
    unit_kind,
)
from gridder.grid.regular import Grid
from gridder.grid.wrf import centre_error_m, differing_attributes, grid_of_wrf_file, tolerance_m
from gridder.progress import tracked
from gridder.writers import merging
from gridder.writers.job import ModelJob
from gridder.writers.wrfchem.contents import TITLE, Rates, add_species, domain_attributes, start_attributes
from gridder.writers.wrfchem.settings import Settings, option_for, options_of, with_input_option


def files_by_domain(paths: Sequence[Path], domains: Sequence[int]) -> dict[int, list[Path]]:
    """Share the files among the domains by the _d01 in their names. A single domain takes them all."""
    merging.check_names(paths)
    if len(domains) == 1:
        return {domains[0]: list(paths)}
    found: dict[int, list[Path]] = {domain: [] for domain in domains}
    for path in paths:
        named = re.search(r"_d(\d\d)(?!\d)", path.name)
        if not named or int(named[1]) not in found:
            raise InputError(f"{path}: its name is for none of the domains {listing(domains)}. Narrow `add_to`.")
        found[int(named[1])].append(path)
    if bare := [domain for domain, own in found.items() if not own]:
        raise InputError(f"`add_to` has no file for domain {listing(bare)}. Widen it, as in wrfchemi_d0*.")
    return found


def settings_of_files(by_domain: Mapping[int, Sequence[Path]], settings: Settings) -> Settings:
    """The settings with which WRF reads a user's files."""
    path = next(iter(by_domain.values()))[0]
    with open_netcdf(path) as theirs:
        frames = len(next(iter(species_variables(theirs).values())))
    style = 1 if _is_half_day(path) else 2
    return replace(settings, io_style_emissions=style, frames_per_file=frames, nocolons=":" not in path.name)


def _is_half_day(path: Path) -> bool:
    return "_00z_" in path.name or "_12z_" in path.name


def option_of_files(paths: Sequence[Path], mechanism: Mechanism, settings: Settings) -> Option | None:
    """The option that reads a user's files: WRF ignores what we add under the names of another."""
    option, par_in_hc5 = option_for(mechanism, settings), False
    for path in paths:
        with open_netcdf(path) as theirs:
            held = set(species_variables(theirs))
            par_in_hc5 |= holds_par_in_hc5(theirs)
        merging.check_same_mechanism(mechanism, held, "wrfchem", path)
        ranked = sorted(options(), key=lambda other: _fit(other, held), reverse=True)
        if settings.emiss_opt is None and path == paths[0]:
            # A user's table may be for an option that we do not know, so only an exact match counts.
            own = options_of(mechanism) or [other for other in ranked if set(other.fields) == held]
            option = next((with_input_option(other, settings) for other in ranked if other in own), None)
        if option:
            _check_best_fit(option, ranked[0], held, settings, mechanism, path)
    if option and settings.emiss_opt is None:
        notice(f"The files of `add_to` are taken to be for emiss_opt {option.emiss_opt}. If not, set `emiss_opt`.")
    if option and option.emiss_opt == CBMZ_OPTION and settings.emiss_inpt_opt is None:
        if par_in_hc5:
            raise InputError(
                f"{paths[0]}: all its alkanes are in E_HC5, as PAR is under emiss_inpt_opt {PAR_IN_HC5}. Set "
                "`emiss_inpt_opt` to that of your run: the roads' alkanes are written differently for 101 and 102."
            )
        notice(
            f"The roads are added for emiss_inpt_opt {option.emiss_inpt_opt}. If your run has {PAR_IN_HC5}, set "
            "`emiss_inpt_opt`, or they lose most of their alkanes."
        )
    return option


def _fit(option: Option, held: set[str]) -> tuple[int, bool]:
    """How many of a file's species an option reads, and whether the file has all of the option's."""
    return len(held.intersection(option.fields)), held.issuperset(option.fields)


def _check_best_fit(
    ours: Option, best: Option, held: set[str], settings: Settings, mechanism: Mechanism, path: Path
) -> None:
    (our_count, ours_is_whole), (best_count, best_is_whole) = _fit(ours, held), _fit(best, held)
    if best_count > our_count and (settings.emiss_opt is None or (best_is_whole and not ours_is_whole)):
        raise InputError(
            f"{path}: its variables are those of emiss_opt {best.emiss_opt} ({best.mechanism}), but the roads are "
            f'split for emiss_opt {ours.emiss_opt} ({mechanism.name}). Set mechanism = "{best.mechanism}" and '
            f"emiss_opt = {best.emiss_opt}, or those of your run."
        )


def add_roads(job: ModelJob, paths: Sequence[Path], option: Option | None, settings: Settings) -> dict[str, Any]:
    """Write a copy of each file with the roads in its lowest layer. Returns the ledger of time and species."""
    rates = Rates(job, option)
    hours, held = {}, set(rates.fields)
    for path in paths:
        with open_netcdf(path) as theirs:
            _check_file(theirs, path, job.allocation.grid, rates)
            hours[path] = _hours_of(theirs, path, job.periods)
            held &= set(species_variables(theirs))
    merging.check_no_overlap(hours)
    all_hours = sorted({hour for own in hours.values() for hour in own})  # a closing record counts once
    merging.check_covered(all_hours, job.periods)
    for path in paths:
        _write_copy(path, hours[path], job, rates)
    for hour in all_hours:
        rates.timeline.book(hour)
    ledger = rates.timeline.ledger()
    if settings.emiss_opt is None:
        _mark_unconfirmed(ledger, job, rates, held, all_hours)
    return ledger


def _check_file(theirs: Dataset, path: Path, grid: Grid, rates: Rates) -> None:
    variables = species_variables(theirs)
    if not variables or any(field.ndim != 4 or field.shape[2:] != grid.shape for field in variables.values()):
        shape = " x ".join(map(str, next(iter(variables.values())).shape[:1:-1])) if variables else "no E_ variables"
        raise InputError(
            f"{path}: it has {shape}, but the domain is {grid.describe()}. Give wrfchemi files of this domain."
        )
    if {"MAP_PROJ", "DX", "DY", "CEN_LAT", "CEN_LON"} <= set(theirs.ncattrs()):
        merging.check_same_grid(grid, grid_of_wrf_file(theirs, str(path)), path)
    else:
        _check_bare_file(theirs, path, grid)
    for species in variables.keys() & set(rates.timeline.emitted):
        units = getattr(variables[species], "units", "")
        if unit_kind(units) != rates.units(species):
            raise InputError(
                f"{path}: E_{species} is in '{units}', but WRF reads '{rates.units(species)}'. Correct the file."
            )


def _check_bare_file(theirs: Dataset, path: Path, grid: Grid) -> None:
    """Hold a file that states no projection against the domain, by whatever it does state."""
    fix = "Give files that were made for this domain."
    if differing := differing_attributes(theirs, grid):
        raise InputError(f"{path}: its {listing(differing)} is not that of the project's domain. {fix}")
    error_m = centre_error_m(grid, theirs)
    if error_m is not None and not error_m <= tolerance_m(grid):
        raise InputError(
            f"{path}: its XLAT and XLONG lie up to {error_m / 1000:,.1f} km from the domain's cells. {fix}"
        )
    merging.notice_no_georeference(grid, ["size"] if error_m is None else ["size", "XLAT", "XLONG"])


def _hours_of(theirs: Dataset, path: Path, periods: Sequence[Period]) -> list[Period]:
    if not _is_half_day(path):
        return merging.hourly_records(read_stamps(theirs), periods, path)
    # Position decides in these files, and their dates are not read.
    if len(periods) != 24 or len(next(iter(species_variables(theirs).values()))) != 12:
        raise InputError(f"{path}: a 00z or 12z file must have 12 records, and the run hours = 24. Change one.")
    first = 12 if "_12z_" in path.name else 0
    start_of_hour = {start.hour: start for start, _ in periods}
    return [(start_of_hour[hour], start_of_hour[hour] + HOUR) for hour in range(first, first + 12)]


def _write_copy(path: Path, hours: Sequence[Period], job: ModelJob, rates: Rates) -> None:
    shutil.copyfile(path, job.folder / path.name)
    with write_netcdf(job.folder / path.name) as dataset:
        _complete_attributes(dataset, job)
        variables = species_variables(dataset)
        dimensions = next(iter(variables.values())).dimensions
        if added := [species for species in rates.timeline.emitted if species not in variables]:
            notice(f"The files of `add_to` had no {listing(added, 20)}, so these are added.")
        for species in added:
            variables[species] = add_species(dataset, species, rates.units(species), dimensions)
        reached = rates.timeline.reached
        for record, hour in enumerate(tracked(hours, f"Adding to {path.name}")):
            ours = {species: rate for species, rate in rates.during(hour) if species in rates.timeline.emitted}
            for species, variable in variables.items():
                theirs = np.zeros(variable.shape[1:]) if species in added else variable[record]
                if species in ours or species in added or np.ma.is_masked(theirs):
                    values = np.ma.filled(theirs, 0).astype(float)
                    values[0, reached.rows, reached.columns] += ours.get(species, 0)
                    variable[record] = values


def _complete_attributes(dataset: Dataset, job: ModelJob) -> None:
    """Give a copy the attributes that WRF reads and that the user's file lacks."""
    stated, start = set(dataset.ncattrs()), job.periods[0][0]
    wanted = domain_attributes(job.allocation.grid, start)
    if stated & set(start_attributes(start)):  # theirs belong together, and half of ours would contradict them
        wanted = {name: value for name, value in wanted.items() if name not in start_attributes(start)}
    lacking = {name: value for name, value in wanted.items() if name not in stated}
    if not title_is_accepted(getattr(dataset, "TITLE", "")):
        lacking["TITLE"] = TITLE
    dataset.setncatts(lacking)
    dataset.sync()  # a longer header moves all values, and the library does not say if that failed


def _mark_unconfirmed(
    ledger: dict[str, Any], job: ModelJob, rates: Rates, held: set[str], hours: Sequence[Period]
) -> None:
    """Files with only part of an option's fields may be for another option, which would not read all that we add."""
    possible = [set(option.fields) for option in options() if held.issubset(option.fields)]
    surely_read = set.intersection(*possible) if rates.option and possible else held
    doubtful = [species for species in rates.timeline.emitted if species not in surely_read]
    if not doubtful:
        return
    sure = Timeline(job.allocation, job.clock, rates.mechanism.limited_to(surely_read, {}), "moles")
    for hour in hours:
        sure.book(hour)
    shares = []
    for pollutant, sure_t in sure.carried_t().items():
        account = ledger["pollutants"][pollutant]
        if account["written_t"] is not None and (doubt_t := account["written_t"] - sure_t) > 1e-9 * account["input_t"]:
            account |= {"written_t": sure_t, "unconfirmed_t": doubt_t}
            shares.append(f"{doubt_t / account['input_t']:.1%} of {pollutant}")
    notice(
        f"The files of `add_to` do not show that your emiss_opt reads {listing(doubtful)}, so these are not counted as "
        f"written ({listing(shares) or 'their mass is not known'}). Set `emiss_opt` to settle it."
    )
