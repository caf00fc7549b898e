"""The part of a project's own inventory that falls in the months that the published files have."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from emissions.tables.months import WHOLE_YEAR
from gridder.allocation.placed import Allocation
from gridder.fields.periods import HOUR, month_periods
from gridder.fields.time_profiles.clock import Clock


def in_months(own: Allocation, months: Sequence[int], clock: Clock) -> Allocation:
    """Yearly totals give each month the share that their profile would, and monthly ones keep theirs."""
    rows = own.totals if "month" in own.totals else own.totals.assign(month=np.int8(WHOLE_YEAR))
    parts, yearly = [rows[rows["month"].isin(months)]], rows[rows["month"] == WHOLE_YEAR]
    codes, time_zones = pd.factorize(np.array(clock.zones or [dt.UTC], dtype=object))
    time_zone = codes[yearly["zone"]] if len(codes) > 1 else np.zeros(len(yearly), int)
    for (year, source, code), alike in yearly.groupby(["year", "source", time_zone], observed=True):
        shares = clock.hour_shares(year, clock.profile_of(source), time_zones[code])
        for start, end in month_periods([year]):
            if start.month in months:
                first, last = ((moment - dt.datetime(year, 1, 1)) // HOUR for moment in (start, end))
                parts.append(
                    alike.assign(month=np.int8(start.month), tonnes=alike["tonnes"] * shares[first:last].sum())
                )
    return replace(own, totals=pd.concat(parts, ignore_index=True))
