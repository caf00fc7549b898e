"""Emission totals from vehicle statistics: tables in, tables out, and no geometry."""

from emissions.cohorts import count_vehicles
from emissions.downscale import downscale
from emissions.errors import CheckError, DataWarning, GridderError, InputError
from emissions.fleet import Fleet, read_fleet
from emissions.inventory import fleet_totals
from emissions.projection.model import run_projection
from emissions.projection.scaling import scale_inventory
from emissions.projection.settings import Projection
from emissions.regions import Regions
from emissions.scenarios import Scenario, scenario_totals
from emissions.stock import motorcycles_from_households
from emissions.tables.spec import Table
from emissions.totals import read_totals
from emissions.turnover.model import run_turnover
from emissions.turnover.settings import Turnover

__all__ = [
    "CheckError",
    "DataWarning",
    "Fleet",
    "GridderError",
    "InputError",
    "Projection",
    "Regions",
    "Scenario",
    "Table",
    "Turnover",
    "count_vehicles",
    "downscale",
    "fleet_totals",
    "motorcycles_from_households",
    "read_fleet",
    "read_totals",
    "run_projection",
    "run_turnover",
    "scale_inventory",
    "scenario_totals",
]
