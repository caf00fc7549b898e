"""Spatial surrogates for SMOKE, with their SRGDESC."""

import re
from pathlib import Path

import numpy as np

from emissions.errors import InputError
from gridder.allocation import Allocation
from gridder.grid.ioapi import griddesc_text, header_of, plain_name
from gridder.grid.regular import Grid
from gridder.writers.naming import identifiers

_PROJECTIONS = {1: "LAT-LON", 2: "LAMBERT", 5: "UTM", 6: "POLAR"}
_ROADS, _FIRST_OWN = 240, 901  # 240 is total road length in the US EPA's numbering


def grid_line(grid: Grid) -> str:
    """The header that each file starts with."""
    header = header_of(grid)
    if header["GDTYP"] not in _PROJECTIONS:
        raise InputError("SMOKE's surrogate header cannot state a WRF Mercator grid. Use a Lambert or lon/lat grid.")
    cells = " ".join(f"{header[key]:.13g}" for key in ("XORIG", "YORIG", "XCELL", "YCELL", "NCOLS", "NROWS"))
    angles = " ".join(f"{header[key]:.13g}" for key in ("P_ALP", "P_BET", "P_GAM", "XCENT", "YCENT"))
    kind = _PROJECTIONS[int(header["GDTYP"])]
    return f"#GRID {plain_name(grid.name)} {cells} 1 {kind} {'degrees' if grid.lonlat else 'meters'} {angles}\n"


def write_smoke(allocation: Allocation, folder: Path) -> None:
    """One surrogate for the shared weights, and one for each source with its own."""
    grid, codes = allocation.grid, allocation.zones.regions.zones
    if odd := [code for code in codes if not re.fullmatch(r"[A-Za-z0-9]{1,12}", code)]:
        raise InputError(
            f"SMOKE cannot take '{odd[0]}' as a region code. Set [zones] `id` to codes of up to 12 digits or letters."
        )
    entries, words = [], identifiers(allocation.surrogates, "source_", 30)
    for number, (source, surrogate) in enumerate(allocation.surrogates.items()):
        code = _FIRST_OWN + number - 1 if source else _ROADS
        entries.append(f'ROAD,{code},"Standard road length{f" for {words[source]}" * bool(source)}",road_{code}.txt\n')
        shares = surrogate.cells.tocoo()
        row, column = np.divmod(shares.col, grid.nx)
        order = np.lexsort((column, row, np.argsort(np.argsort([c.zfill(12) for c in codes]))[shares.row]))
        with (folder / f"road_{code}.txt").open("w", encoding="ascii", newline="\n") as file:
            file.write(grid_line(grid))
            file.writelines(
                f"{code} {codes[shares.row[i]]} {column[i] + 1} {row[i] + 1} {shares.data[i]:.10g}\n" for i in order
            )
    (folder / "SRGDESC").write_text(grid_line(grid) + "".join(entries), "ascii", newline="\n")
    (folder / "GRIDDESC").write_text(griddesc_text(grid), "ascii", newline="\n")
