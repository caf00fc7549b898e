"""Daily I/O API emission files for CMAQ, with their GRIDDESC."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from emissions.errors import notice
from emissions.units import SECONDS_PER_HOUR
from gridder.fields.by_period import Timeline
from gridder.fields.periods import hour_periods
from gridder.formats.ioapi import GAS_UNITS, PARTICLE_UNITS
from gridder.formats.netcdf import RecordWriter, write_netcdf
from gridder.grid.ioapi import griddesc_text
from gridder.progress import counting
from gridder.writers.cmaq.adding import add_roads
from gridder.writers.cmaq.header import FORM, define, described, new_header
from gridder.writers.job import ModelJob
from gridder.writers.merging import check_covered, check_names, check_no_overlap

_STEPS = 25  # CMAQ interpolates, so a day needs the next midnight too


def write_cmaq(job: ModelJob, add_to: Sequence[Path] = ()) -> dict[str, Any]:
    """Write a file for each UTC day that the periods touch, or copies of `add_to` with our emissions added."""
    grid, timeline = job.allocation.grid, Timeline(job.allocation, job.clock, job.mechanism, "moles")
    particles = job.mechanism.particles
    units = {name: PARTICLE_UNITS if name in particles else GAS_UNITS for name in timeline.names}
    if add_to:
        ours = {name: units[name] for name in timeline.emitted}
        check_names(add_to)
        held = {path: add_roads(path, job, timeline, ours) for path in add_to}
        check_no_overlap(held)
        check_covered([hour for hours in held.values() for hour in hours[:-1]], job.periods)  # the last only closes
        return timeline.ledger()
    notice("The roads are a stream of their own. CMAQ counts them twice if your other streams hold road traffic too.")
    (job.folder / "GRIDDESC").write_text(griddesc_text(grid), "ascii", newline="\n")
    days = sorted({period[0].replace(hour=0) for period in job.periods})
    variables = {name: described(name, unit) for name, unit in units.items()}
    with counting("Writing the hours", len(days) * _STEPS) as advance:
        for day in days:
            hours = hour_periods(day, _STEPS)
            with write_netcdf(job.folder / f"road_{day:%Y%m%d}.nc", FORM) as dataset:
                define(dataset, new_header(job, day), variables, hours)
                records = RecordWriter(dataset)
                for period in hours:
                    for name, amount in timeline.fields(period):
                        records.append(name, timeline.reached.dense(amount / SECONDS_PER_HOUR, "f4")[np.newaxis])
                    advance(1)
                records.finish()
            for period in hours[:-1]:
                timeline.book(period)
    return timeline.ledger()
