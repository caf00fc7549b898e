"""China's road CO2 for 1990-2008. The project file states each assumption."""

from pathlib import Path

import numpy as np
import pandas as pd

from emissions.tables.write import write_table
from gridder.examples.china import FIGURES, YEAR, national_series, provincial
from gridder.examples.packaged import write_china_layers
from gridder.progress import progress

_YEARS = range(1990, YEAR + 1)
# Each group's large type, the size classes that make it, and the type that takes the rest.
_GROUPS = {
    "stock_passenger": ("bus", ("large", "medium"), "PLDV"),
    "stock_truck": ("truck", ("heavy", "medium"), "CLDV"),
}
_PROXIES = {
    "PLDV": "gdp",
    "bus": "gdp",
    "CLDV": "gdp",
    "truck": "highway_freight_turnover",
    "MC": "highway_passenger_turnover",
}
_NO_STATISTICS = {"710000": "台湾省", "810000": "香港特别行政区", "820000": "澳门特别行政区"}


def _stock() -> pd.DataFrame:
    """The five types in the years that have a published figure. The model fills the gaps."""
    published = pd.read_csv(FIGURES).groupby("variable")["year"].unique()
    series = {"MC": national_series("motorcycles", _YEARS)[published["motorcycles"]]}
    for group, (large, sizes, small) in _GROUPS.items():
        whole, classed = national_series(group, _YEARS), published[f"{group}_{sizes[0]}"]
        share = sum(national_series(f"{group}_{size}", _YEARS) for size in sizes) / whole
        part = whole * np.interp(_YEARS, classed, share[classed])
        series |= {large: part[published[group]], small: (whole - part)[published[group]]}
    return pd.concat(series, names=["vehicle", "year"]).round().rename("value").reset_index().assign(region="全国")


def write_inputs(folder: Path) -> None:
    """Write the tables and layers that co2.toml names."""
    progress("Unpacking the counties and highways")
    write_china_layers(folder / "shapefiles")
    write_table(_stock()[["region", "year", "vehicle", "value"]], folder / "tables" / "co2_stock.csv")
    none = pd.DataFrame({"region": list(_NO_STATISTICS), "name": list(_NO_STATISTICS.values()), "value": 0})
    shares = [pd.concat([provincial(name), none]).assign(source=source) for source, name in _PROXIES.items()]
    write_table(pd.concat(shares), folder / "tables" / "co2_provinces.csv")
