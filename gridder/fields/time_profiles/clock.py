"""The share of a year's emissions in each UTC hour, from profiles in local time."""

import datetime as dt
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from emissions.errors import InputError
from emissions.names import fold
from gridder.arrays import Floats

_SATURDAY = 5  # Monday is 0
STEPS = {"month": range(1, 13), "weekday": range(1, 8), "hour": range(24), "weekend_hour": range(24)}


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
            default = np.ones(len(STEPS[period])) if otherwise is None else otherwise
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
