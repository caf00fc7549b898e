"""One case of a study: a scenario on a grid."""

import copy
import datetime as dt
import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from emissions.errors import InputError
from emissions.files.text import read_text
from gridder.allocation.ledger import Ledger
from gridder.allocation.placed import Allocation
from gridder.fields.time_profiles.clock import Clock
from gridder.fields.time_profiles.read import FLAT, read_clock
from gridder.gridded.compare import Comparison
from gridder.gridded.domain import nearest_zones
from gridder.gridded.sector import Sector
from gridder.project.schema import Project
from gridder.project.study import Study
from gridder.writers.cf import file_attributes


@dataclass
class Case:
    """What the method made of a study. With no zones it has only its totals."""

    study: Study
    scenario: str | None
    totals: pd.DataFrame
    gridded: Allocation | None
    ledger: Ledger
    own: Allocation | None = None  # the project's own inventory for whole years, where it is set into a published one
    comparison: Comparison | None = None  # with a published grid

    @property
    def allocation(self) -> Allocation:
        """The totals on the grid."""
        if self.gridded is None:
            raise InputError(f"{self.study.name}: a grid needs [zones] and [[roads]]. Add them.")
        return self.gridded

    @property
    def name(self) -> str:
        """Its scenario, or that of the project's projection, or nothing."""
        projection = self.study.project.projection
        return self.scenario or (projection.scenario if projection else None) or ""

    @cached_property
    def time_zones(self) -> list[dt.tzinfo]:
        """One for all zones of the allocation, or one for each. A published cell has that of the nearest zone."""
        given, sector = self.study.time_zones, self.gridded
        if len(given) == 1 or not isinstance(sector, Sector):
            return given
        nearest = nearest_zones(sector.sharing.pieces.zones, self.study.zones)
        return [*given[: sector.first_piece], *(given[zone] for zone in nearest)]

    @cached_property
    def clock(self) -> Clock:
        """[time]"""
        profiles = self.study.project.time.profile
        if profiles == [FLAT]:
            return Clock()
        return read_clock(profiles, self.time_zones, list(self.allocation.regional["source"].unique()))

    def __getstate__(self) -> dict[str, Any]:
        """A result may go to another process. The models and the clock cannot, and are made again there if needed."""
        study = copy.copy(self.study)
        vars(study).pop("models", None)
        return {name: value for name, value in vars(self).items() if name != "clock"} | {"study": study}

    def attributes(self) -> dict[str, Any]:
        """What a result file records of its making."""
        project, path = self.study.project, self.study.path
        assumptions = list(project.assumptions)
        if project.projection and project.projection.mapping:
            base_year = project.projection.base_year
            assumptions.append(f"Scaled from {base_year}. What the mapping marks `constant` is as in that year.")
        if isinstance(self.gridded, Sector):
            assumptions.append(self.gridded.describe())
        return file_attributes(
            project.title or ("Transport emissions" if self.gridded and self.gridded.has_off_road else ""),
            attribution=self.study.attribution,
            comment="\n".join(assumptions),
            scenario=self.name,
            project_file=path.name if path else "",
            project=read_text(path) if path else _as_json(project),
            input_sha256=json.dumps(self.study.checksums(), ensure_ascii=False, indent=0),
        )


def _as_json(project: Project) -> str:
    """The keys of a project that has no file. The content of a DataFrame among them is left out."""
    return project.model_dump_json(
        exclude_defaults=True, warnings=False, fallback=lambda one: f"({type(one).__name__})"
    )
