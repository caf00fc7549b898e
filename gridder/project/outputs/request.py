"""What the writer of a format is handed."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, TypeVar

from emissions import limits
from gridder.allocation.placed import Allocation
from gridder.fields.part_of_year import held_months, refuse_other_months
from gridder.fields.periods import HOUR, Period, hour_periods, year_periods
from gridder.project.case import Case
from gridder.project.output_keys import Output, TimedOutput

Keys = TypeVar("Keys", bound=Output)
_HOURS_IN_LEAP_YEAR = 8784


@dataclass(frozen=True)
class Request(Generic[Keys]):
    """One [[output]] to write."""

    keys: Keys
    path: Path  # in the staging area: the file, or the folder of a format with no endings
    cases: list[Case]  # one, or one for each nest if the format takes them all
    attributes: dict[str, Any] = field(default_factory=dict)  # the case's, for a format that is written aside

    @property
    def case(self) -> Case:
        """The case to write."""
        return self.cases[0]


def periods_of(keys: TimedOutput, frequency: str, allocation: Allocation) -> list[Period]:
    """The periods of an output's records."""
    if keys.start:
        hours = hour_periods(keys.start, keys.hours or 24)
        refuse_other_months(hours, allocation.part_of_year, keys.path.name)
        return hours
    if frequency == "year":
        return year_periods(allocation.years)
    if frequency == "month":
        return held_months(allocation)
    count = _HOURS_IN_LEAP_YEAR * len(allocation.years)
    limits.check_limit(count, limits.TIME_STEPS, "time steps", "Set `start` and `hours`.")
    return [hour for start, end in held_months(allocation) for hour in hour_periods(start, (end - start) // HOUR)]
