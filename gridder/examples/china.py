"""China in 2008, from published national figures. The project file states each assumption."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd

from emissions.downscale import downscale
from emissions.names import DATA, TOTAL
from emissions.regions import Regions
from emissions.tables.write import write_table
from emissions.units import unit_size
from gridder.examples.packaged import write_china_layers
from gridder.progress import progress

YEAR = 2008
FIGURES = Path(__file__).parent / "data" / "china_figures.csv"
# Each vehicle's own figure for 2008, the series that gives its history, and its proxy.
_VEHICLES = {
    **{
        f"passenger_{size}": (f"stock_passenger_{size}", "stock_passenger", "gdp")
        for size in ("large", "medium", "small", "mini")
    },
    **{f"truck_{size}": (f"stock_truck_{size}", "stock_truck", "gdp") for size in ("medium", "light", "mini")},
    "truck_heavy": ("stock_truck_heavy", "stock_truck", "highway_freight_turnover"),
    "MC": ("motorcycles", "motorcycles", "highway_passenger_turnover"),
    "RV": ("low_speed_vehicles", None, "highway_freight_turnover"),
}


def national_series(name: str, years: range) -> pd.Series:
    """A national count in each year, on straight lines between the published ones."""
    rows = pd.read_csv(FIGURES).query("variable == @name").sort_values("year")
    counts = rows["value"] * [unit_size(unit, "count", FIGURES.name) for unit in rows["unit"]]
    return pd.Series(np.interp(years, rows["year"], counts), years)


def national_stock(first: int) -> pd.DataFrame:
    """Each vehicle from `first` to 2008. A size class keeps its 2008 share of its group."""
    years, parts = range(first, YEAR + 1), []
    for vehicle, (own, history, _) in _VEHICLES.items():
        trend = national_series(history, years) if history else pd.Series({YEAR: 1.0})
        counts = national_series(own, years)[YEAR] * trend / trend[YEAR]
        parts.append(pd.DataFrame({"region": TOTAL, "year": counts.index, "vehicle": vehicle, "value": counts}))
    return pd.concat(parts, ignore_index=True)


def provincial(name: str) -> pd.DataFrame:
    """A published figure of each province, as region, name and value."""
    return pd.read_csv(FIGURES, dtype={"region": str}).query("variable == @name")[["region", "name", "value"]]


def write_inputs(folder: Path) -> None:
    """Write the tables and layers that china.toml names."""
    progress("Unpacking the counties and highways")
    write_china_layers(folder / "shapefiles")
    proxy = pd.concat([provincial(name).assign(source=vehicle) for vehicle, (_, _, name) in _VEHICLES.items()])
    provinces = provincial("gdp")
    regions = Regions(provinces[["region"]], {"region": [provinces["name"]]})
    stock = downscale(national_stock(1998), proxy, regions, "region", value="value", source="vehicle")
    stock.insert(1, "name", stock["region"].map(regions.name))
    (folder / "tables").mkdir(exist_ok=True)
    write_table(stock.round({"value": 2}).sort_values(["region", "vehicle", "year"]), folder / "tables" / "stock.csv")
    write_table(provincial("highway_freight_traffic"), folder / "tables" / "freight.csv")
    for table in (FIGURES, *(DATA / f"{name}.csv" for name in ("classes", "mileage", "factors", "schedule"))):
        shutil.copyfile(table, folder / "tables" / table.name)
