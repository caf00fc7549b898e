"""The inputs of the turnover model. docs/turnover.md explains each."""

from typing import TYPE_CHECKING, Annotated, Any, Self

import pandas as pd
from pydantic import Field, WrapValidator, model_validator

from emissions.errors import InputError
from emissions.regions import Regions
from emissions.tables.read import read_table
from emissions.tables.spec import Schema, Section, Tables, Year

_BY_REGION = Schema("regional value", (), ("region",), quantity="share")


def _or_number(given: Any, handler: Any) -> Any:
    if isinstance(given, int | float) and not 0 <= given < 1000:
        raise ValueError("must be a number from 0 up, or a table of region and value.")
    return float(given) if isinstance(given, int | float) else handler(given)


if TYPE_CHECKING:
    Regional = Tables | float
else:  # not a union for pydantic, whose errors would then speak of both halves
    Regional = Annotated[Tables, WrapValidator(_or_number)]


class Ageing(Section):
    """What sets the ages of a stock."""

    vehicle_types: Tables | None = None
    curves: Tables | None = None
    survival: Tables | None = None
    relative_income: Regional = 1.0
    max_age: int = Field(default=50, ge=1, le=150)
    growth_before: float | None = Field(default=None, gt=-0.5, lt=2)


class Turnover(Ageing):
    """The [turnover] section. Each table is a path, a `Table`, a DataFrame or a list of them."""

    first_year: Year | None = None
    last_year: Year | None = None
    stock: Tables
    sales: Tables | None = None
    drivers: Tables | None = None
    groups: Tables | None = None
    unobserved: bool = False
    min_r2: float = Field(default=0.5, ge=0, le=1)
    headroom: float = Field(default=1.05, gt=1)
    fuel_shares: Tables
    distance: Tables
    consumption: Tables
    fuel: Tables | None = None
    fuel_mass: Tables | None = None
    factors: Tables | None = None
    activity_uncertainty: Regional = 0.05  # assumption

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.first_year and self.last_year and self.first_year > self.last_year:
            raise ValueError("`first_year` is after `last_year`.")
        return self


def regional_values(given: Any, key: str, names: list[str], regions: Regions) -> dict[str, float]:
    """One number for each named region, from a number or a table. A row with no region is for all others."""
    if isinstance(given, float):
        return dict.fromkeys(names, given)
    rows: pd.DataFrame = read_table(given, _BY_REGION, regions=regions, strangers="drop")
    known = dict(zip(rows["region"], rows["value"], strict=True))
    values = {}
    for name in names:
        if not (found := [known[scope] for scope in (name, *regions.ancestors(name), "") if scope in known]):
            raise InputError(f"`{key}` has no value for {regions.describe(name)}. Add it, or a row with no region.")
        values[name] = found[0]
    return values
