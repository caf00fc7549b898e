"""The 95% range of each cell, as a CF file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from emissions.uncertainty import Errors, memory_for
from emissions.units import KG_PER_TONNE
from gridder.allocation.placed import Allocation
from gridder.allocation.ranges import Downscale, cell_ranges
from gridder.fields.periods import seconds, year_periods
from gridder.formats.netcdf import write_netcdf
from gridder.progress import tracked
from gridder.writers.cf import FLUX, add_field, add_grid, add_time, describe_pollutant
from gridder.writers.naming import identifiers


def write_cell_ranges(
    rows: pd.DataFrame,
    errors: Errors,
    allocation: Allocation,
    downscale: Downscale,
    path: Path,
    said: Mapping[str, Any],
    placed_by: str,
) -> None:
    """A CF file with each pollutant's flux, and the two ends of its range as _low and _high."""
    grid, periods = allocation.grid, year_periods(allocation.years)
    with memory_for(errors), write_netcdf(path) as dataset:
        dataset.setncatts({**said, "draws": np.int32(errors.draws)})
        add_grid(dataset, grid)
        add_time(dataset, periods)
        for pollutant, word in tracked(identifiers(allocation.pollutants, "pollutant_").items(), "Drawing the cells"):
            central = describe_pollutant(pollutant) | {"units": FLUX}
            variables = [add_field(dataset, grid, word, central)]
            for end, percentile in (("low", 2.5), ("high", 97.5)):
                meaning = (
                    f"{central['long_name']}: percentile {percentile} of the cell, which does not add up over cells"
                )
                variables.append(add_field(dataset, grid, f"{word}_{end}", {"long_name": meaning, "units": FLUX}))
            for record, (year, period) in enumerate(zip(allocation.years, periods, strict=True)):
                own = rows[(rows["year"] == year) & (rows["pollutant"] == pollutant)]
                ends = (
                    cell_ranges(own, errors, allocation, downscale, placed_by)
                    if len(own)
                    else np.zeros((2, *grid.shape))
                )
                for variable, tonnes in zip(variables, [allocation.tonnes(pollutant, year), *ends], strict=True):
                    variable[record] = tonnes * KG_PER_TONNE / grid.cell_area / seconds(period)
