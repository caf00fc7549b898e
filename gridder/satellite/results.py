"""A comparison as users ask for it, and its files."""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from emissions.files import check_writable, collect_inputs, staged
from emissions.tables.write import write_table
from gridder.arrays import Floats
from gridder.fields.periods import year_periods
from gridder.formats.netcdf import write_netcdf
from gridder.satellite.compare import CAUTION, COVERAGE, Comparison, compare_files, residual, smoothed
from gridder.satellite.pictures import figures as figures
from gridder.satellite.readers import MIN_QUALITY
from gridder.writers.cf import FLUX, add_field, add_grid, add_time, file_attributes


def compare_no2(
    grid_file: str | Path,
    no2_files: str | Path | Sequence[str | Path],
    output: str | Path | None = None,
    *,
    smooth_km: float = 0,
    coverage: float = COVERAGE,
    year: int | None = None,
    variable: str | None = None,
    unit: str | None = None,
    quality: float = MIN_QUALITY,
) -> Comparison:
    """Compare the pattern of a run's NOx with satellite columns of tropospheric NO2.

    A column also holds other sources, so this can support a regional pattern, but cannot confirm road totals.

    Parameters
    ----------
    grid_file
        A yearly or monthly `netcdf` output that has NOx.
    no2_files
        One path, a pattern such as `"no2/*.nc"`, or a list of them. All files of one year are averaged.
    output
        A folder for the figures, a table by region and a NetCDF file. By default nothing is written.
    smooth_km
        The standard deviation of a Gaussian that blurs the emissions, to allow for transport.
    coverage
        The share of a cell that valid pixels must cover, all files together.
    year
        The year of the grid to compare all files with. By default each goes with the year nearest to its date.
    variable
        The field to read, in place of the one that is found by its name.
    unit
        The unit of that field, such as `"mol/m2"`, in place of what the file says.
    quality
        TROPOMI pixels are kept if their `qa_value` is above this.

    Returns
    -------
    Comparison
        The fields on the emission grid. Its `scores()`, `by_region()` and `as_dict()` give the statistics.

    Examples
    --------
    Made-up columns that rise in step with the tutorial's NOx correlate perfectly, in all its 4 by 2 cells.

    >>> import xarray
    >>> result = gridder.run(gridder.write_example("tutorial"))
    >>> flux = xarray.load_dataset("grids/tutorial.nc")["NOx"].isel(time=0, drop=True)
    >>> column = (1e15 + 5e15 * flux / flux.max()).drop_attrs(deep=False).assign_attrs(units="molecules/cm2")
    >>> column.rename("tropospheric_NO2").to_netcdf("no2.nc")
    >>> gridder.compare_no2("grids/tutorial.nc", "no2.nc")
    <Comparison of NOx in 2010 with NO2 columns (period not stated): r = 1.00 in 8 cells>
    """
    files = [no2_files] if isinstance(no2_files, str | Path) else list(no2_files)
    if output is not None:
        check_writable(Path(output), is_folder=True)
    with collect_inputs():
        comparison = compare_files(Path(grid_file), files, smooth_km, coverage, year, variable, unit, quality)
        if output is not None:
            with staged() as stage:
                folder = stage.folder(Path(output))
                for name, content in figures(comparison, _region_edges(comparison)).items():
                    (folder / f"no2_{name}.png").write_bytes(content)
                write_table(comparison.by_region(), folder / "no2_regions.csv")
                _write_fields(comparison, folder / "no2_comparison.nc")
    return comparison


def _region_edges(comparison: Comparison) -> list[Floats]:
    """The cell edges between regions, since a CF file has no outlines."""
    x, y, region = comparison.grid.x_edges, comparison.grid.y_edges, np.pad(comparison.region * comparison.inside, 1)
    upright = [np.array([[x[i], y[j]], [x[i], y[j + 1]]]) for j, i in np.argwhere(np.diff(region[1:-1], axis=1))]
    return upright + [
        np.array([[x[i], y[j]], [x[i + 1], y[j]]]) for j, i in np.argwhere(np.diff(region[:, 1:-1], axis=0))
    ]


def _write_fields(comparison: Comparison, path: Path) -> None:
    grid, years = comparison.grid, comparison.years.values()
    scores = json.dumps({year: comparison.score(own) for year, own in comparison.years.items()})
    layers = {
        "NOx": (
            "road NOx as NO2, as compared",
            FLUX,
            [smoothed(own.flux, grid, comparison.smooth_km) for own in years],
        ),
        "NO2_column": ("tropospheric NO2 column, in molecules", "cm-2", [own.column for own in years]),
        "residual": (
            "the column less its regression on road NOx",
            "cm-2",
            [residual(comparison, own) for own in years],
        ),
    }
    with write_netcdf(path) as dataset:
        dataset.setncatts(file_attributes("Road NOx beside satellite NO2", comment=CAUTION, statistics=scores))
        add_grid(dataset, grid)
        add_time(dataset, year_periods(list(comparison.years)))
        for name, (meaning, units, records) in layers.items():
            add_field(dataset, grid, name, {"long_name": meaning, "units": units}, fill=-1e30)[:] = (
                np.ma.masked_invalid(records)
            )
