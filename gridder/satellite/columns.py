"""Tropospheric NO2 columns in molecules/cm², whichever file they came from."""

import datetime as dt
import re
from dataclasses import dataclass

import numpy as np

from emissions.errors import InputError, notice
from gridder.arrays import Floats
from gridder.grid.regular import Grid

PER_MOL_M2 = 6.02214e19  # Avogadro's number, over the 1e4 cm² of a square metre
_PER_DOBSON = 2.687e16
# Assumption: nine pixels in ten lie below a level in this range, from remote ocean to a city's centre.
_PLAUSIBLE = (2e13, 3e17)
_LOWEST = -1e17  # assumption: retrieval noise is never this far below zero
_FILLS = (-999, -9999, -99999)  # in the file's own unit, in which they may pass for noise
_UNITS = {
    r"(molec(ules?|\.)?|1|#)?(/cm2|cm-2)": 1.0,
    r"(molec(ules?|\.)?)(/m2|m-2)": 1e-4,
    r"mol(/m2|m-2)": PER_MOL_M2,
    r"mmol(/m2|m-2)": 1e-3 * PER_MOL_M2,
    r"[uµμ]mol(/m2|m-2)": 1e-6 * PER_MOL_M2,
    r"pmolec(/cm2|cm-2)": 1e15,
    r"du|dobsonunits?": _PER_DOBSON,
}


@dataclass(frozen=True)
class Columns:
    """Pixels on a regular `grid`, or a swath with `corners` shaped (pixels, 4, lon and lat). NaN is missing."""

    values: Floats
    grid: Grid | None = None
    corners: Floats | None = None
    period: tuple[dt.date, dt.date] | None = None  # the first day and the last


def month_period(year: int, month: int) -> tuple[dt.date, dt.date]:
    """The first and the last day of a month."""
    return dt.date(year, month, 1), dt.date(year + month // 12, month % 12 + 1, 1) - dt.timedelta(1)


def _size(unit: str) -> float | None:
    text = re.sub(r"\s|\*\*(?=-?2$)|\^(?=-?2$)", "", unit.lower().replace("²", "2"))
    power = re.match(r"[x×]?(?:1(?:\.0)?e\+?|10\^|10\*\*)(\d+)[x×*]?", text)
    base = text[power.end() :] if power else text
    size = next((size for form, size in _UNITS.items() if re.fullmatch(form, base)), None)
    return size and size * 10.0 ** int(power[1] if power else 0)


def in_molecules(values: Floats, unit: str, name: str) -> Floats:
    """Values in molecules/cm². A unit that the values contradict is an error; with none, they must show it."""
    valid = values[np.isfinite(values) & (values > 0)]  # fill values must not decide the unit
    level = float(np.quantile(valid, 0.9)) if len(valid) else None
    fix = 'State the true one with --unit, as in "1e15 molecules/cm2" or "mol/m2".'
    if not unit.strip():
        unit = "mol/m2" if level is not None and level < 1 else "molecules/cm2"
        notice(f"{name} states no unit, so {unit} is assumed.")
    if (size := _size(unit)) is None:
        raise InputError(f"{name}: '{unit}' is not a unit of a column. {fix}")
    if level is not None and not _PLAUSIBLE[0] < level * size < _PLAUSIBLE[1]:
        raise InputError(
            f"{name}: its values contradict the unit '{unit}'. They would reach {level * size:.1e} molecules/cm2, "
            f"where NO2 columns are about 1e14 to 1e17. {fix}"
        )
    impossible = (values * size < _LOWEST) | np.isin(values, _FILLS)
    if impossible.any():
        notice(
            f"{name} has impossible negative columns, such as {values[impossible].min():g}, which are taken as "
            "missing. Declare the file's fill value."
        )
    return np.where(impossible, np.nan, values * size)
