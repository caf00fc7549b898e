"""The inputs of the projection. docs/projection.md explains each."""

from typing import Annotated, Literal, Self

import pandas as pd
from pydantic import BeforeValidator, Field, model_validator

from emissions.names import DATA
from emissions.tables.read import read_or_builtin
from emissions.tables.spec import Names, Positive, Schema, Section, Tables, Year, as_list

Mode = Literal["on-road", "non-road", "shipping", "aviation", "rail"]


class Projection(Section):
    """The [projection] section. Each table is a path, a `Table`, a DataFrame or a list; None is the built-in one."""

    first_year: Year = 2010
    last_year: Year = 2050
    scenarios: Names | None = None
    regions: Names | None = None
    modes: Annotated[list[Mode], BeforeValidator(as_list)] | None = None
    drivers: Tables | None = None
    assumptions: Tables | None = None
    income_growth: Tables | None = None
    world_income: Positive | None = None
    # On-road. The numbers are from Table 1 of the paper, unless they say otherwise.
    technologies: Tables | None = None
    factors: Tables | None = None
    adoption: Tables | None = None
    curves: Tables | None = None
    opacity_years: int = Field(default=10, ge=0)  # assumption
    mileage_half_age: Positive = 15  # assumption, from the authors' reply to referees
    mileage_slope: float = Field(default=0.211, ge=0)  # the same; 0 keeps mileage constant
    superemitters: bool = True
    superemitter_gain: float = Field(default=0.032, ge=0, le=1)
    superemitter_alpha: Positive = 5.5
    superemitter_age: Positive = 5
    max_age: int = Field(default=60, ge=1, le=150)  # assumption
    spin_up: int = Field(default=100, ge=0, le=500)  # assumption
    # Non-road.
    engines: Tables | None = None
    engine_factors: Tables | None = None
    engine_adoption: Tables | None = None
    engine_alpha: Positive = 6.9  # derived: a least-squares fit to the scrappage curve of NONROAD2008a
    nonroad_intensities: Tables | None = None
    # Shipping, aviation and rail.
    growth: Tables | None = None
    mode_factors: Tables | None = None
    rail_factors: Tables | None = None
    rail_stages: Tables | None = None
    coal_share: float = Field(default=0.65, ge=0, le=1)  # X0, Xf, t0 and w of Table S5
    coal_share_final: float = Field(default=0, ge=0, le=1)
    coal_year: Year = 2010
    coal_width: Positive = 12
    # Gridding.
    scenario: str | None = None
    base_year: Year | None = None
    mapping: Tables | None = None

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if self.first_year > self.last_year:
            raise ValueError("`first_year` is after `last_year`.")
        for keys in (("engines", "engine_factors", "engine_adoption"), ("base_year", "mapping")):
            if len({getattr(self, key) is None for key in keys}) > 1:
                raise ValueError(f"give all of {', '.join(keys)}, or none.")
        return self

    def table(self, key: str, schema: Schema) -> pd.DataFrame:
        """The table of a key."""
        return read_or_builtin(getattr(self, key), DATA / "projection" / f"{key}.csv", schema)
