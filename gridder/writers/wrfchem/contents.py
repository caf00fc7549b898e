"""What a wrfchemi file holds: the domain's attributes, and rates in the fields of one option."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from emissions.errors import InputError, listing, notice
from emissions.units import M2_PER_KM2, MICROGRAMS_PER_GRAM, SECONDS_PER_HOUR
from gridder.arrays import Floats
from gridder.fields.by_period import Timeline
from gridder.fields.mechanism import ORGANIC_MATTER, Mechanism
from gridder.fields.periods import Period
from gridder.formats.netcdf import Dataset, add_variable
from gridder.formats.wrfchem import CBMZ_OPTION, GAS_UNITS, PAR_IN_HC5, PARTICLE_UNITS, STAMP, Option, variable_name
from gridder.grid.regular import Grid
from gridder.grid.wrf import MODIS_LAND_USE
from gridder.writers.job import ModelJob

TITLE = " OUTPUT FROM ROAD-GRIDDER FOR WRF V4.0: EMISSIONS"  # WRF 4 looks for " V4." or "EMISSIONS"
DIMENSIONS = ("Time", "emissions_zdim", "south_north", "west_east")
# Where an emiss_opt has no field for a species. Aromatics as TOLUENE is the usual practice for MOZART-4.
_STAND_INS = {
    **{"HONO": "NO", "NO2": "NO", "BENZENE": "TOLUENE", "XYLENE": "TOLUENE"},
    **{"ECI": "BC", "ECJ": "BC", "ORGI": "OC", "ORGJ": "OC", ORGANIC_MATTER: "PM_25"},  # GOCART's OC is carbon alone
    **dict.fromkeys(["PM25I", "PM25J", "SO4I", "SO4J", "NO3I", "NO3J", "NH4I", "NH4J"], "PM_25"),
}
# Moles of PAR in a mole of each RADM2 species, from WRF's chem/module_cbmz_addemiss.F.
_PAR_OF_ALKANES = {"HC3": 2.9, "HC5": 4.8, "HC8": 7.9}
_PAR_OF_OTHERS = {"ALD": 0.4, "KET": 0.9, "OLI": 2.8, "OLT": 1.8, "ORA2": 1.0}
# Under emiss_inpt_opt 101, MOSAIC reads only the J fields (chem/module_mosaic_addemiss.F).
_ONE_MODE = {"PM25I": "PM25J", "ECI": "ECJ", "ORGI": "ORGJ", "SO4I": "SO4J", "NO3I": "NO3J"}


class Rates:
    """A job's emissions in WRF's units, in the fields that an option reads. With no option, the table's own."""

    def __init__(self, job: ModelJob, option: Option | None) -> None:
        self.option = option
        self.mechanism = _fitted(job.mechanism, option) if option else job.mechanism
        self.fields = option.fields if option else tuple(job.mechanism.species)
        self.timeline = Timeline(job.allocation, job.clock, self.mechanism, "moles")
        self._particles = set(option.particles) if option else job.mechanism.particles

    def units(self, species: str) -> str:
        """The units in which WRF reads a species."""
        return PARTICLE_UNITS if species in self._particles else GAS_UNITS

    def during(self, hour: Period) -> Iterator[tuple[str, Floats]]:
        """Each species with its rate in each of the timeline's `reached` cells."""
        for species, amount in self.timeline.fields(hour):
            scale = MICROGRAMS_PER_GRAM / SECONDS_PER_HOUR if species in self._particles else M2_PER_KM2
            yield species, amount / self.timeline.reached.area_m2 * scale


def _fitted(mechanism: Mechanism, option: Option) -> Mechanism:
    """The mechanism with its species in the fields that the option really reads."""
    shared = [name for name in mechanism.species if name in option.fields]
    if wrong := [name for name in shared if (name in option.particles) != (name in mechanism.particles)]:
        raise InputError(
            f"{mechanism.name}: it and WRF-Chem disagree on whether {listing(wrong)} is a gas. Correct the table."
        )
    if option.emiss_opt != CBMZ_OPTION:
        return mechanism.limited_to(option.fields, _STAND_INS)
    if option.emiss_inpt_opt == PAR_IN_HC5:
        return _with_par(mechanism.limited_to(option.fields, _STAND_INS))
    return mechanism.limited_to(set(option.fields) - {"NO2"}, _STAND_INS)  # it has the field, and never uses it


def _with_par(mechanism: Mechanism) -> Mechanism:
    """CBMZ's other convention: we form PAR, as WRF otherwise would, and write it as HC5."""
    rows = mechanism.rows.assign(species=mechanism.rows["species"].replace(_ONE_MODE))
    if not rows["species"].isin(["HC3", "HC8"]).any():  # a user's table that is in this convention already
        return replace(mechanism, rows=rows)
    par_per_mole = rows["species"].map(_PAR_OF_ALKANES | _PAR_OF_OTHERS)
    alkane = rows["species"].isin(list(_PAR_OF_ALKANES))
    par = rows.assign(species="HC5", moles=rows["moles"] * par_per_mole, tracer=~alkane)[par_per_mole.notna()]
    return replace(mechanism, rows=pd.concat([rows[~alkane], par], ignore_index=True))


def domain_attributes(grid: Grid, start: dt.datetime) -> dict[str, Any]:
    """WRF takes some of a file's attributes for its own settings, so the domain's are kept with their types.

    `start` is the run's in every file, since WRF sets its clock and its sun by these dates.
    """
    defaults: dict[str, Any] = {"ISWATER": np.int32(17), "POLE_LAT": np.float32(90), "POLE_LON": np.float32(0)}
    if "MMINLU" not in grid.wrf:
        defaults |= MODIS_LAND_USE
        notice(
            "The domain does not name its land use, so the files state WPS's default (MODIS). Give geo_em "
            "to copy yours."
        )
    sizes = {"WEST-EAST_GRID_DIMENSION": np.int32(grid.nx + 1), "SOUTH-NORTH_GRID_DIMENSION": np.int32(grid.ny + 1)}
    return defaults | grid.wrf | sizes | start_attributes(start)


def start_attributes(start: dt.datetime) -> dict[str, Any]:
    """The attributes that state when the model's run begins."""
    return {
        "GMT": np.float32(start.hour),
        "JULYR": np.int32(start.year),
        "JULDAY": np.int32(start.timetuple().tm_yday),
        "START_DATE": start.strftime(STAMP),
        "SIMULATION_START_DATE": start.strftime(STAMP),
    }


def add_centres(dataset: Dataset, lon: Floats, lat: Floats) -> None:
    """Write XLONG and XLAT. WRF does not read them here, but they show whether the attributes are still right."""
    for name, degrees, meaning, units in (
        ("XLONG", lon, "LONGITUDE, WEST IS NEGATIVE", "degree_east"),
        ("XLAT", lat, "LATITUDE, SOUTH IS NEGATIVE", "degree_north"),
    ):
        said = {"FieldType": np.int32(104), "MemoryOrder": "XY ", "description": meaning}
        add_variable(dataset, name, "f4", DIMENSIONS[2:], said | {"units": units, "stagger": ""})[:] = degrees


def add_species(dataset: Dataset, species: str, units: str, dimensions: Sequence[str] = DIMENSIONS) -> Any:
    """Define the variable of a species."""
    said = {"FieldType": np.int32(104), "MemoryOrder": "XYZ", "description": f"{species} emissions"}
    return add_variable(dataset, variable_name(species), "f4", dimensions, said | {"units": units, "stagger": "Z"})
