"""Splitting a stock of vehicles by emission standard: Eq. 2 of Chao et al. (2014)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from emissions.names import standard_name, standard_rank

Floats = NDArray[np.float64]
UNREGULATED = standard_name(0)
_TREND_YEARS = 5  # assumption: growth before the first stock is that of the five years after it


def in_order(starts: Mapping[str, float]) -> dict[str, float]:
    """Start dates from the oldest standard to the newest. One that a newer overtakes gets no time."""
    ranked = all(standard_rank(name) is not None for name in starts)
    names = sorted(set(starts) - {UNREGULATED}, key=lambda name: (standard_rank(name) or 0) if ranked else starts[name])
    dates = np.minimum.accumulate([starts[name] for name in names][::-1])[::-1] if names else []
    return dict(zip(names, map(float, dates), strict=True))


def by_standard(cohorts: pd.Series, starts: Mapping[str, float]) -> dict[str, float]:
    """Vehicles under each standard, from vehicles by year of registration.

    A standard that starts in July takes half of that year's vehicles.
    """
    years, counts = cohorts.index.to_numpy(float), cohorts.to_numpy(float)
    dates = [*starts.values(), np.inf]
    return {
        name: float(counts @ np.clip(np.minimum(years + 1, end) - np.maximum(years, start), 0, 1))
        for name, start, end in zip(starts, dates, dates[1:], strict=False)
    }


def split_stock(stock: float, registrations: pd.Series, starts: Mapping[str, float]) -> dict[str, float]:
    """Eq. 2. Euro 0 is what the registrations leave; an excess comes off the oldest standards first."""
    counts = by_standard(registrations, starts)
    left = stock
    for name in reversed(counts):
        counts[name] = min(counts[name], left)
        left -= counts[name]
    # A remainder of rounding size must not call for a Euro 0 factor.
    return {UNREGULATED: left if left > 1e-12 * stock else 0.0, **counts}


def stock_history(stock: pd.Series, years: NDArray[np.int64]) -> Floats:
    """The stock in each year: straight lines across gaps, and steady growth before the first value."""
    known, values = stock.index.to_numpy(), stock.to_numpy(float)
    span = min(_TREND_YEARS, known[-1] - known[0])
    later = np.interp(known[0] + span, known, values)
    growth = max((later / values[0]) ** (1 / span), 1.0) if span and values[0] > 0 else 1.0
    history: Floats = np.interp(years, known, values) * growth ** np.minimum(years - known[0], 0.0)
    return history


def stock_growth(stock: pd.Series, first: int, last: int) -> pd.Series:
    """The rise of the stock in each year, never below zero: the least that can have been registered."""
    years = np.arange(first - 1, last + 1)
    return pd.Series(np.maximum(np.diff(stock_history(stock, years)), 0), index=years[1:])
