"""The share of a year's emissions in each UTC hour, from profiles in local time."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from emissions.errors import InputError, listing, notice
from emissions.names import clean, fold
from emissions.tables.read import OneTable, read_table
from emissions.tables.spec import Schema
from gridder.arrays import Floats
from gridder.builtin import named_tables

PROFILE = Schema("profile", ("period", "step"), ("source",))
FLAT = "flat"
HOUR = dt.timedelta(hours=1)
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
_SATURDAY = 5  # Monday is 0
_STEPS = {"month": range(1, 13), "weekday": range(1, 8), "hour": range(24), "weekend_hour": range(24)}

Period = tuple[dt.datetime, dt.datetime]  # UTC, with no zone attached


class Rhythm(NamedTuple):
    """What emissions with the same course in time have in common."""

    profile: str  # as `Clock.profile_of` names it
    time_zone: dt.tzinfo
    monthly: bool = False  # the totals give each month's mass, so the month profile does not apply


@dataclass(frozen=True)
class Clock:
    """Profiles, and the time zone of each zone. With no profiles, the rate is constant."""

    zones: tuple[dt.tzinfo, ...] = ()  # one for all, or one for each zone
    factors: dict[tuple[str, str], Floats] = field(default_factory=dict)  # by folded source and period
    dates: dict[str, dict[dt.date, float]] = field(default_factory=dict)  # by folded source

    @property
    def flat(self) -> bool:
        """Whether every hour has the same share."""
        return not self.factors and not self.dates

    def profile_of(self, source: str) -> str:
        """The name under which a source has factors of its own, or empty."""
        return fold(source) if fold(source) in {*(name for name, _ in self.factors), *self.dates} else ""

    def hour_shares(self, year: int, profile: str, zone: dt.tzinfo, monthly: bool = False) -> Floats:
        """The share of each hour of a UTC year. They add up to 1 over the year, or if `monthly`, in each month."""

        def factor(period: str, otherwise: Floats | None = None) -> Floats:
            default = np.ones(len(_STEPS[period])) if otherwise is None else otherwise
            return self.factors.get((profile, period), self.factors.get(("", period), default))

        # Quarter hours, since some zones are 30 or 45 minutes off the hour.
        quarters = pd.date_range(str(year), str(year + 1), freq="15min", tz="UTC", inclusive="left")
        local = quarters.tz_convert(zone).tz_localize(None)
        weekday, hour_of_day = local.day_of_week.to_numpy(), local.hour.to_numpy()
        day = factor("weekday")[weekday]
        for date, value in (self.dates.get("", {}) | self.dates.get(profile, {})).items():
            day[local.normalize() == pd.Timestamp(date)] = value
        own_hours = (profile, "hour") in self.factors and (profile, "weekend_hour") not in self.factors
        weekend = factor("hour") if own_hours else factor("weekend_hour", factor("hour"))
        hour = np.where(weekday >= _SATURDAY, weekend[hour_of_day], factor("hour")[hour_of_day])
        season = 1.0 if monthly else factor("month")[local.month - 1]
        rates: Floats = (season * day * hour).reshape(-1, 4).sum(axis=1)
        if not monthly:
            return rates / float(rates.sum())
        month_of_hour = quarters.month.to_numpy()[::4] - 1
        sums = np.bincount(month_of_hour, rates)
        if not sums.all():
            raise InputError(
                f"The profile is zero in all of month {sums.argmin() + 1} of {year}. Raise a date's value."
            )
        return np.asarray(rates / sums[month_of_hour], float)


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
            period = next((known for known in (*_STEPS, "date") if fold(known) == fold(name)), None)
            if source and sources and fold(source) not in map(fold, sources):
                notice(f"{place}: the profile of '{source}' is not used: the sources are {listing(sources, 12)}.")
            if period == "date":
                dates.setdefault(fold(source), {}).update(
                    {_date(r.step, r.origin): r.value for r in steps.itertuples()}
                )
            elif period:
                factors[fold(source), period] = _factors(steps, period)
            else:
                raise InputError(f"{place}: '{name}' is not a period. Use {listing([*_STEPS, 'date'])}.")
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
    steps = _STEPS[period]
    if sorted(by_step) != list(steps) or len(rows) != len(steps) or not any(by_step.values()):
        raise InputError(
            f"{rows['origin'].iloc[0]}: the {period} profile needs each step from {steps[0]} to {steps[-1]} "
            f"once, and one "
            f"above zero. It has {listing(rows['step'], 25)}. Weekday 1 is Monday, and hour 0 starts at midnight."
        )
    values = np.array([by_step[step] for step in steps], float)
    return np.asarray(values / values.mean(), float)


def year_periods(years: Sequence[int]) -> list[Period]:
    """Whole years."""
    return [(dt.datetime(year, 1, 1), dt.datetime(year + 1, 1, 1)) for year in years]


def month_periods(years: Sequence[int]) -> list[Period]:
    """The months of some years."""
    periods: list[Period] = []
    for year in years:
        firsts = [dt.datetime(year, month, 1) for month in range(1, 13)]
        periods += pairwise([*firsts, dt.datetime(year + 1, 1, 1)])
    return periods


def hour_periods(start: dt.datetime, hours: int) -> list[Period]:
    """Consecutive hours."""
    return [(start + i * HOUR, start + (i + 1) * HOUR) for i in range(hours)]


def seconds(period: Period) -> float:
    """The length of a period."""
    return (period[1] - period[0]).total_seconds()
