"""Reading profiles and time zones as users write them."""

import datetime as dt
import re
from collections.abc import Sequence
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from emissions.errors import InputError, listing, notice
from emissions.names import clean, fold
from emissions.tables.read import OneTable, read_table
from emissions.tables.spec import Schema
from gridder.arrays import Floats
from gridder.builtin import named_tables
from gridder.fields.periods import HOUR
from gridder.fields.time_profiles.clock import STEPS, Clock

PROFILE = Schema("profile", ("period", "step"), ("source",))
FLAT = "flat"
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


def time_zone(given: str | float) -> dt.tzinfo | None:
    """A zone from hours east of UTC, 'UTC+8', '+05:30' or a name such as 'Asia/Shanghai'; else None."""
    text = clean(given)
    if match := re.fullmatch(r"(?:UTC|GMT)?([+-]?)(\d{1,2}(?:\.\d+)?)(?::(\d\d))?", text, re.IGNORECASE):
        hours = (float(match[2]) + int(match[3] or 0) / 60) * (-1 if match[1] == "-" else 1)
        return dt.timezone(hours * HOUR) if -12 <= hours <= 14 else None
    try:
        return ZoneInfo(text)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None


def read_clock(profiles: Sequence[OneTable], zones: Sequence[dt.tzinfo], sources: Sequence[str] = ()) -> Clock:
    """A clock from built-in profiles (by name) and tables. A later one replaces whole periods of an earlier."""
    factors: dict[tuple[str, str], Floats] = {}
    dates: dict[str, dict[dt.date, float]] = {}
    for one in profiles:
        if isinstance(one, str) and one == FLAT:
            continue
        rows = read_table(named_tables("profiles").get(one, one) if isinstance(one, str) else one, PROFILE)
        for (source, name), steps in rows.groupby(["source", "period"], sort=False):
            place = steps["origin"].iloc[0]
            period = next((known for known in (*STEPS, "date") if fold(known) == fold(name)), None)
            if source and sources and fold(source) not in map(fold, sources):
                notice(f"{place}: the profile of '{source}' is not used: the sources are {listing(sources, 12)}.")
            if period == "date":
                dates.setdefault(fold(source), {}).update(
                    {_date(r.step, r.origin): r.value for r in steps.itertuples()}
                )
            elif period:
                factors[fold(source), period] = _factors(steps, period)
            else:
                raise InputError(f"{place}: '{name}' is not a period. Use {listing([*STEPS, 'date'])}.")
    return Clock(tuple(zones), factors, dates)


def _date(text: str, place: str) -> dt.date:
    match = re.fullmatch(r"(\d{4})[-/.年](\d{1,2})[-/.月](\d{1,2})日?(?:[ T]00:00(?::00)?)?", text)
    try:
        return dt.date(*map(int, match.groups() if match else (0, 0, 0)))
    except ValueError as error:
        raise InputError(f"{place}: '{text}' is not a date with the year first. Write it as 2010-02-14.") from error


def _factors(rows: pd.DataFrame, period: str) -> Floats:
    """One period's factors, scaled to a mean of 1."""
    names = {"month": _MONTHS, "weekday": _DAYS}.get(period, [])
    by_step: dict[int, float] = {}
    for text, value in zip(rows["step"], rows["value"], strict=True):
        if number := re.fullmatch(r"(\d+)(?:月|时|:00(?::00)?)?", text):
            by_step[int(number[1])] = value
        elif text[:3].lower() in names:
            by_step[names.index(text[:3].lower()) + 1] = value
    steps = STEPS[period]
    if sorted(by_step) != list(steps) or len(rows) != len(steps) or not any(by_step.values()):
        raise InputError(
            f"{rows['origin'].iloc[0]}: the {period} profile needs each step from {steps[0]} to {steps[-1]} "
            f"once, and one "
            f"above zero. It has {listing(rows['step'], 25)}. Weekday 1 is Monday, and hour 0 starts at midnight."
        )
    values = np.array([by_step[step] for step in steps], float)
    return np.asarray(values / values.mean(), float)
