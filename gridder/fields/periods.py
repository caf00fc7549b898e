"""Years, months and hours as spans of UTC time."""

import datetime as dt
from collections.abc import Sequence
from itertools import pairwise

HOUR = dt.timedelta(hours=1)
Period = tuple[dt.datetime, dt.datetime]  # UTC, with no zone attached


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
