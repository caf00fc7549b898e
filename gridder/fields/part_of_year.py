"""An inventory that holds only some months. It must never pass for a year, nor give zeros for the other months."""

import calendar
import datetime as dt
from collections.abc import Iterable, Sequence

from emissions.errors import InputError, listing, notice
from emissions.tables.months import WHOLE_YEAR
from gridder.allocation.placed import Allocation
from gridder.fields.periods import HOUR, Period, month_periods, year_periods

_WEEK = dt.timedelta(weeks=1)


def months_text(months: Iterable[int]) -> str:
    """Some months in words, such as 'January to June, August'."""
    numbers = sorted(set(months))
    if numbers == [WHOLE_YEAR]:
        return "the whole year"
    texts = []
    firsts = [month for month in numbers if month - 1 not in numbers]
    lasts = [month for month in numbers if month + 1 not in numbers]
    for first, last in zip(firsts, lasts, strict=True):
        names = [calendar.month_name[month] or "the whole year" for month in range(first, last + 1)]
        texts += [f"{names[0]} to {names[-1]}"] if len(names) > 2 else names
    return listing(texts, 12)


def period_text(allocation: Allocation, year: int) -> str:
    """What the tonnes of a year stand for: '2020', or 'July 2020'."""
    return f"{months_text(allocation.part_of_year)} {year}" if allocation.part_of_year else str(year)


def held_months(allocation: Allocation) -> list[Period]:
    """The months that an inventory has."""
    months = month_periods(allocation.years)
    return [month for month in months if not allocation.part_of_year or month[0].month in allocation.part_of_year]


def longest_periods(allocation: Allocation) -> list[Period]:
    """Its years, or its months if they make no whole year."""
    return held_months(allocation) if allocation.part_of_year else year_periods(allocation.years)


def not_a_year(name: str, months: Sequence[int], fix: str) -> InputError:
    """The error for an output that would stand for whole years."""
    return InputError(
        f"{name} would stand for a whole year, but the inventory has only {months_text(months)}. Add the files of the "
        f"other months, or {fix}."
    )


def refuse_other_months(hours: Iterable[Period], months: Sequence[int], name: str) -> None:
    """Refuse a run with hours that a part of a year lacks."""
    for start, _ in hours if months else ():
        if start.month not in months:
            raise InputError(
                f"{name}: the run holds {start} UTC, but the inventory has only {months_text(months)}. Add the files "
                f"of {months_text([start.month])}, or change `start` and `hours`."
            )


def within_months(period: Period, months: Sequence[int]) -> Period:
    """The period itself, or for an hour just beside the months, the same hour a week nearer to them.

    A model's file ends with the first hour after its run, and a file of `add_to` may hold a few more.
    """
    start, end = period
    if not months or (start.month in months and (end - HOUR).month == start.month):
        return period
    for shift in (-_WEEK, _WEEK) if end - start == HOUR else ():
        if (start + shift).month in months:
            notice(
                f"The files hold hours of {months_text([start.month])} beside the run, and the inventory lacks that "
                f"month. They repeat the same hours of a week {'earlier' if shift < HOUR else 'later'}."
            )
            return start + shift, end + shift
    raise InputError(f"The inventory has only {months_text(months)}, and so nothing for {start} to {end}.")
