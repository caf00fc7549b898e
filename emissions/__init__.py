"""Emission totals from vehicle statistics: tables in, tables out, and no geometry."""

from emissions.cohorts import count_vehicles
from emissions.downscale import downscale
from emissions.errors import CheckError, DataWarning, GridderError, InputError
from emissions.fleet import Fleet, read_fleet
from emissions.inventory import fleet_totals
from emissions.regions import Regions
from emissions.stock import motorcycles_from_households
from emissions.tables.spec import Table
from emissions.totals import read_totals

__all__ = [
    "CheckError",
    "DataWarning",
    "Fleet",
    "GridderError",
    "InputError",
    "Regions",
    "Table",
    "count_vehicles",
    "downscale",
    "fleet_totals",
    "motorcycles_from_households",
    "read_fleet",
    "read_totals",
]
