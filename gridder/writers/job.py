"""What every chemistry model's writer is given."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gridder.allocation.placed import Allocation
from gridder.fields.mechanism import Mechanism
from gridder.fields.periods import HOUR, Period
from gridder.fields.time_profiles.clock import Clock


@dataclass(frozen=True)
class ModelJob:
    """Emissions, the periods and species to write them in, and the folder to write to."""

    allocation: Allocation
    folder: Path
    attributes: Mapping[str, Any]  # what a file records of its making
    periods: Sequence[Period]
    clock: Clock
    mechanism: Mechanism

    @property
    def hourly(self) -> bool:
        """Whether the periods are hours, and not months."""
        start, end = self.periods[0]
        return end - start == HOUR
