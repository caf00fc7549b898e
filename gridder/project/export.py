"""One output from an allocation that is held in Python. It is written as a run's is, from a study made to fit."""

import copy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from emissions.errors import InputError, collect_notices, listing
from emissions.files import collect_inputs
from emissions.files.provenance import Provenance
from emissions.files.readings import collect_readings
from emissions.frames import python_strings
from emissions.totals import ModelRun
from gridder.allocation.ledger import draw_ledger
from gridder.allocation.placed import Allocation
from gridder.allocation.weights import PASSENGERS_PER_TONNE
from gridder.fields.time_profiles.read import time_zone
from gridder.geodata.population import EXPONENT, TOWNS
from gridder.overlay.record import making_of
from gridder.project.case import Case
from gridder.project.load import project_of
from gridder.project.outputs.formats import FORMATS, format_of
from gridder.project.outputs.write import check_outputs, write_outputs
from gridder.project.schema import Project
from gridder.project.study import Study

_NAME = "allocation.write"
_TEXT_KEYS = ("title", "attribution", "assumptions")
_TIME_KEYS = ("utc_offset", "timezone", "profile")
_FROM_PYTHON = "The totals were handed over in Python, so what was assumed in making them is not recorded here."
_UNKNOWN_ROADS = "The road lengths were saved or changed after they were measured, so their record may be incomplete."


@dataclass(frozen=True)
class Origin:
    """The files and assumptions behind an allocation, and the run that it came from, if any."""

    provenance: Provenance = field(default_factory=Provenance)
    case: Case | None = None


def write_allocation(
    allocation: Allocation, origin: Origin, path: Path, format: str | None, keys: dict[str, Any]
) -> list[Path]:
    """Write one output. `keys` are those of its [[output]], of [time], and a project's title and credits."""
    sections, provenance = _sections(path, format, keys), origin.provenance
    if origin.case:
        case = _case_of_run(origin.case, provenance, sections)
    else:
        case = _bare_case(allocation, provenance, sections)
    study = case.study
    with python_strings(), collect_inputs() as inputs, collect_notices() as notices, collect_readings() as readings:
        inputs |= provenance.inputs(study.inputs)  # so that no output replaces one of them
        notices += provenance.notices
        readings += provenance.readings
        study.inputs, study.notices, study.readings = inputs, notices, readings
        check_outputs(study)
        files, _ = write_outputs(study, lambda scenario, nest: case)
    return files


def _sections(path: Path, format: str | None, keys: dict[str, Any]) -> dict[str, Any]:
    """The keys, each in its section of a project."""
    format = format or format_of(path)
    if format is None:
        endings = [ending for one in FORMATS.values() for ending in one.endings]
        folders = [name for name, one in FORMATS.items() if not one.endings and one.needs_grid]
        raise InputError(
            f"{path}: its ending names no format. Use one of {listing(endings, 30)}, or for a folder of model files "
            f"set `format` to one of {listing(folders)}."
        )
    for key in ("scenario", "domain"):
        if key in keys:
            raise InputError(
                f"{_NAME}: an allocation is one scenario on one grid, so it takes no `{key}`. Allocate that {key}, or "
                "name it in an [[output]] of a project."
            )
    sections = {key: value for key, value in keys.items() if key in _TEXT_KEYS}
    if time := {key: value for key, value in keys.items() if key in _TIME_KEYS}:
        sections["time"] = time
    own = {key: value for key, value in keys.items() if key not in (*_TEXT_KEYS, *_TIME_KEYS)}
    return sections | {"output": own | {"format": format, "path": path.expanduser()}}


def _project(allocation: Allocation, sections: dict[str, Any]) -> Project:
    return project_of({"years": allocation.years, "totals": allocation.regional} | sections, Path(), _NAME)


def _case_of_run(case: Case, provenance: Provenance, sections: dict[str, Any]) -> Case:
    """The run's own case, with the keys that were given in place of its project's."""
    allocation = case.allocation
    study, asked = copy.copy(case.study), _project(allocation, sections)
    changes = {name: getattr(asked, name) for name in sections}
    changes["assumptions"] = [*study.project.assumptions, *asked.assumptions]
    if "time" in sections:
        time = {key: getattr(asked.time, key) for key in sections["time"]}
        if time.keys() & {"utc_offset", "timezone"}:
            time = {"utc_offset": None, "timezone": None} | time
            vars(study).pop("time_zones", None)
        changes["time"] = study.project.time.model_copy(update=time)
        given = listing(f"{key} = {_named(value)}" for key, value in sections["time"].items())
        changes["assumptions"].append(f"Written with {given}, in place of what the project's [time] says.")
    study.project, study.grids = study.project.model_copy(update=changes), [allocation.grid]
    if study.path and not provenance.is_unchanged(study.path.resolve()):
        study.path = None  # a result records the project that was run, and not what its file holds now
    _set_time_zone(study, asked)
    return replace(case, study=study)


def _named(value: Any) -> str:
    return "a DataFrame" if isinstance(value, pd.DataFrame) else str(value)


def _bare_case(allocation: Allocation, provenance: Provenance, sections: dict[str, Any]) -> Case:
    """A case for the result of `allocate`. Its study holds every input already, and so reads none again."""
    making = making_of(allocation.lengths)
    layers, as_measured = making.layers, making.describes(allocation.lengths)
    if sections["output"]["format"] == "roads" and not as_measured:
        raise InputError(
            f"{_NAME}: these lengths do not know their roads, as they were saved or changed. Give `allocate` the table "
            "as road_lengths returns it."
        )
    inputs = {
        "zones": allocation.zones.keys or {"path": "the zones", "id": str(allocation.zones.regions.levels[0])},
        "roads": [layer.keys for layer in layers],
        "allocation": _allocation_keys(allocation),
    }
    project = _project(allocation, inputs | sections)
    unrecorded = [_FROM_PYTHON] if not _read_totals(provenance) else []
    unrecorded += [] if as_measured else [_UNKNOWN_ROADS]
    study = Study(project.model_copy(update={"assumptions": [*project.assumptions, *unrecorded]}), cache=False)
    study.zones, study.grids, study.roads = allocation.zones, [allocation.grid], layers
    study.population = allocation.weighting.population
    study._lengths[0] = allocation.lengths
    study.models.inventory = ModelRun(allocation.regional, {})
    _set_time_zone(study, project)
    return Case(study, None, allocation.regional, allocation, draw_ledger(allocation))


def _read_totals(provenance: Provenance) -> bool:
    return any(reading["kind"] == "totals" for reading in provenance.readings)


def _allocation_keys(allocation: Allocation) -> dict[str, Any]:
    """[allocation], as it would be written for this weighting."""
    weighting, people = allocation.weighting, allocation.weighting.population
    keys: dict[str, Any] = {
        "weights": weighting.weights,
        "source_weights": weighting.source_weights,
        "traffic": weighting.traffic,
        "standard_density": weighting.standard_density,
        "population_share": weighting.population_share or None,
    }
    if weighting.passengers_per_tonne != PASSENGERS_PER_TONNE:
        keys["passengers_per_tonne"] = weighting.passengers_per_tonne
    if people:
        keys["population"] = TOWNS if people.is_towns else people.name
        keys["population_exponent"] = None if people.exponent == EXPONENT else people.exponent
    if people and people.residents:
        keys["residents"] = pd.DataFrame(people.residents.people.items(), columns=["region", "value"])
    return {key: value for key, value in keys.items() if value is not None}


def _set_time_zone(study: Study, asked: Project) -> None:
    """A time zone that is asked for holds, even if the zones were read with a column of their own."""
    given = asked.time.timezone or asked.time.utc_offset
    if not given:
        return
    if zone := time_zone(given):
        study.time_zones = [zone]
    elif given != study.zones.kept.get("timezone"):
        raise InputError(
            f"{_NAME}: '{given}' is not a time zone. Write 8, or \"Asia/Shanghai\". For a column of the zones, read "
            f'them with keep={{"timezone": "{given}"}}.'
        )
