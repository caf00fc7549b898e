"""The vehicles of each region, class and standard, with gaps in registrations filled and reported."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping

import pandas as pd

from emissions.errors import InputError, listing, notice
from emissions.fleet import ALL_STANDARDS, Fleet, applying
from emissions.standards import in_order, split_stock, stock_growth

FAR_BELOW = 0.5  # assumption: registrations under half the stock's growth are a hole in the statistics

# From a class, its stock by year, its registrations and a year, to its survivors by year of registration.
Survivors = Callable[[str, pd.Series, pd.Series, int], pd.Series]


def start_dates(fleet: Fleet) -> Callable[[str, str], Mapping[str, float]]:
    """A look-up of the start of each standard by region and class. The most specific row holds."""
    scopes = applying(fleet.schedule, fleet.regions)
    rows: dict[tuple[str, str, str], dict[str, float]] = defaultdict(dict)
    for row in fleet.schedule.itertuples():
        rows[row.region, row.vehicle, row.fuel][row.standard] = row.value

    def starts(region: str, source: str) -> Mapping[str, float]:
        dates: dict[str, float] = {}
        for scope in scopes[region]:
            for vehicle in ("", source):
                for fuel in ("", fleet.fuels[source]):
                    dates |= rows.get((scope, vehicle, fuel), {})
        return in_order(dates)

    return starts


def count_vehicles(fleet: Fleet, survivors: Survivors | None = None) -> pd.DataFrame:
    """The fleet as region, year, vehicle, source, fuel, standard and vehicles, by Eq. 2.

    `survivors` puts a model of scrappage in the place of Eq. 2, which has none.
    """
    keys = ["region", "vehicle", "source"]
    starts_of = start_dates(fleet)
    graded = set(fleet.factors.loc[fleet.factors["standard"] != ALL_STANDARDS, "vehicle"])
    registered = {key: rows.set_index("year")["value"] for key, rows in fleet.registrations.groupby(keys)}
    findings: dict[str, list[str]] = defaultdict(list)
    out = []
    for (region, vehicle, source), rows in fleet.stock.groupby(keys, sort=False):
        stock = rows.groupby("year")["value"].sum()
        for year in stock.index.intersection(fleet.years):
            now = rows[rows["year"] == year]
            if (now["standard"] != "").any():
                if (now["standard"] == "").any():
                    raise InputError(f"{now['origin'].iloc[0]}: {vehicle} is given with and without a standard. Keep one.")
                counts = dict(zip(now["standard"], now["value"], strict=True))
            elif source not in graded or stock[year] == 0:
                counts = {ALL_STANDARDS: stock[year]}
            else:
                starts = starts_of(region, source)
                if not starts:
                    raise InputError(
                        f"The schedule has no dates for {source} (fuel '{fleet.fuels[source]}') in {region}. Add rows "
                        "to `schedule`, name its `fuel` in `factors`, or give it factors for the standard 'all'."
                    )
                given = registered.get((region, vehicle, source), pd.Series(dtype=float))
                label = f"{vehicle} in {fleet.regions.describe(region)}"
                if len(stock) == 1 and given.empty and year + 1 > min(starts.values()):
                    raise InputError(
                        f"{now['origin'].iloc[0]}: one year of stock cannot tell the ages of {label}. Add "
                        "`registrations`, the stock of an earlier year, or a `standard` column."
                    )
                if survivors:
                    cohorts = survivors(source, stock, given, year)
                else:
                    cohorts = _registrations(stock, given, math.floor(min(starts.values())), year, label, findings)
                counts = split_stock(stock[year], cohorts, starts)
            fuel = fleet.fuels[source]
            out += [(region, year, vehicle, source, fuel, name, n) for name, n in counts.items() if n > 0 or len(counts) == 1]
    for text, labels in findings.items():
        notice(f"{text}: {listing(labels, 4)}.")
    return pd.DataFrame(out, columns=["region", "year", "vehicle", "source", "fuel", "standard", "vehicles"])


def _registrations(
    stock: pd.Series, given: pd.Series, first: int, last: int, label: str, findings: dict[str, list[str]]
) -> pd.Series:
    """Registrations for each year from `first` to `last`: as given, or else the growth of the stock."""
    growth = stock_growth(stock, first, last)
    known = given.reindex(growth.index)
    if gaps := known.index[known.isna()].tolist():
        span = f"{label} ({gaps[0]}-{gaps[-1]})" if gaps[1:] else f"{label} ({gaps[0]})"
        if len(stock) == 1:
            findings["Missing registrations count as none, as one year of stock shows no growth"].append(span)
        else:
            findings["Missing registrations are estimated from stock growth, which leaves out scrappage"].append(span)
        if len(stock) > 1 and gaps[0] <= stock.index[0]:
            findings["The stock before its first year is extrapolated from its early growth"].append(label)
    measured = growth.index.isin(stock.index) & (growth.index - 1).isin(stock.index)
    # Small classes are noisy: the shortfall must also matter, at 5% of the stock.
    short = measured & (known < FAR_BELOW * growth) & (growth - known > 0.05 * stock[last])
    findings_text = "Registrations fall far below stock growth, and Eq. 2 books the difference as Euro 0"
    for year in growth.index[short]:
        findings[findings_text].append(f"{label} in {year} ({known[year]:,.0f} against {growth[year]:,.0f})")
    return known.fillna(growth)
