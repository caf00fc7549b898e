"""What must agree before our emissions are added to a user's model files."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path

from emissions.errors import InputError, notice
from gridder.fields.mechanism import Mechanism
from gridder.fields.periods import HOUR, Period
from gridder.formats.families import family_of
from gridder.geodata.crs import extent_text
from gridder.grid.regular import Grid


def check_same_grid(ours: Grid, theirs: Grid, path: Path) -> None:
    """Refuse a file on other cells."""
    if not ours.same_cells(theirs):
        raise InputError(
            f"{path}: its grid ({theirs.describe()}, {extent_text(theirs.lonlat_bounds)}) is not the project's "
            f"({ours.describe()}, {extent_text(ours.lonlat_bounds)}). Set [grid] to the grid of that file."
        )


def notice_no_georeference(grid: Grid, matched: Iterable[str]) -> None:
    """Say that files which do not state their projection are taken to be on our grid."""
    notice(
        f"The files of `add_to` state no projection. They match the project's grid ({grid.describe()}) in "
        f"{', '.join(matched)}, and are taken to be on it. Make sure that they were made for this domain."
    )


def check_same_mechanism(ours: Mechanism, their_species: Iterable[str], model: str, path: Path) -> None:
    """Refuse a file whose VOCs are lumped for another mechanism: the model would ignore or misread ours."""
    own, theirs = family_of(ours.species), family_of(their_species)
    if own is None or theirs is None or own == theirs:
        return
    table = theirs.cmaq_table if model == "cmaq" else theirs.wrfchem_table
    fix = f'Set mechanism = "{table}".' if table else "No built-in table fits: give `mechanism` a table of your own."
    raise InputError(
        f"{path}: its species are those of {theirs.name}, but the roads are split for {own.name} ({ours.name}). {fix}"
    )


def hourly_records(stamps: Sequence[dt.datetime] | None, periods: Sequence[Period], path: Path) -> list[Period]:
    """The hour of each record of a file, which must be hourly and must meet the run."""
    if not stamps or stamps[0].minute or any(later - earlier != HOUR for earlier, later in pairwise(stamps)):
        raise InputError(f"{path}: its records are not stamped on consecutive whole hours. Give hourly files.")
    if stamps[0] >= periods[-1][1] or stamps[-1] < periods[0][0]:
        raise InputError(
            f"{path}: it holds {stamps[0]} to {stamps[-1]}, outside the run ({periods[0][0]} to {periods[-1][1]}). "
            "Change `start` and `hours`, or `add_to`."
        )
    return [(stamp, stamp + HOUR) for stamp in stamps]


def check_names(paths: Sequence[Path]) -> None:
    """Refuse files whose copies would overwrite each other."""
    for one, other in pairwise(sorted(paths, key=lambda path: path.name.casefold())):
        if one.name.casefold() == other.name.casefold():
            raise InputError(
                f"`add_to` gives {one} and {other}, whose copies would have the same name. Rename or leave out one."
            )


def check_no_overlap(held: Mapping[Path, Sequence[Period]]) -> None:
    """Refuse an hour that two files hold, unless it closes one and opens the other."""
    owners: dict[Period, Path] = {}
    for path, records in sorted(held.items(), key=lambda item: item[1][0]):
        for record in records:
            other = owners.get(record)
            if other and not (len(held[other]) > 1 and held[other][-1] == record == records[0]):
                raise InputError(
                    f"{other} and {path} both hold {record[0]} UTC, so the roads would be added twice. "
                    "Give `add_to` one file for each hour, such as those of one sector."
                )
            owners[record] = path


def check_covered(records: Sequence[Period], periods: Sequence[Period]) -> None:
    """Refuse files that leave out an hour of the run."""
    if absent := sorted(set(periods) - set(records)):
        raise InputError(f"No file of `add_to` holds {absent[0][0]} UTC. Add that file, or change `start` and `hours`.")
