"""Fields for any period, one at a time, so that memory holds a single field however long the run."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from emissions.errors import InputError, notice
from emissions.tables.months import WHOLE_YEAR
from emissions.units import GRAMS_PER_TONNE
from gridder.allocation.ledger import check_closure
from gridder.allocation.placed import Allocation
from gridder.arrays import Floats
from gridder.fields.mechanism import PARTICLES, Mechanism
from gridder.fields.part_of_year import within_months
from gridder.fields.periods import HOUR, Period, month_periods
from gridder.fields.species import speciate
from gridder.fields.time_profiles.clock import Clock, Rhythm

_INDEX = ["year", "month", "weighting", "zone", "source", "fuel", "process"]


class Part(NamedTuple):
    """What one source or process emits of a pollutant."""

    pollutant: str
    key: str
    name: str


@dataclass(frozen=True)
class Group:
    """Emissions of a year or a month with one surrogate and one course in time. Each array has a row for each zone."""

    month: int
    weighting: str
    rhythm: Rhythm
    amounts: Floats  # a column for each name of the timeline
    given_t: Floats  # a column for each pollutant
    carried_t: Floats  # how much of `given_t` the species carry


class Timeline:
    """Amounts by cell and period: grams of the pollutants, or with a mechanism, its species.

    Gases of a mechanism are in `gases`, "moles" or "grams". `parts` lists "source" or "process", and each
    pollutant then has a further name, a `Part`, for each of these.
    """

    def __init__(
        self,
        allocation: Allocation,
        clock: Clock,
        mechanism: Mechanism | None = None,
        gases: str = "grams",
        parts: Sequence[str] = (),
    ) -> None:
        self._allocation, self._clock, self._mechanism = allocation, clock, mechanism
        self.reached = allocation.reached
        tonnes = _tonnes_by_pollutant(allocation)
        if mechanism:
            _refuse_particles_out_of_step(tonnes)
            named = tonnes.rename(index=dict(enumerate(allocation.zones.regions.zones)), level="zone")
            amounts, given, carried = speciate(named, mechanism, gases)
        else:
            given = carried = tonnes.fillna(0.0)
            amounts = given * GRAMS_PER_TONNE
        columns: dict[Any, Floats] = {name: amounts[name].to_numpy() for name in amounts}
        for key in parts:
            columns |= _parts_of(amounts, key)
        self.names = list(columns)
        self.emitted = [name for name, column in columns.items() if column.any()]
        self._pollutants = list(given.columns)
        self._groups = self._grouped(
            tonnes.index, np.column_stack(list(columns.values())), given.to_numpy(), carried.to_numpy()
        )
        self.rhythms = list(dict.fromkeys(group.rhythm for groups in self._groups.values() for group in groups))
        self._inside = {name: surrogate.inside for name, surrogate in allocation.surrogates.items()}
        self._hour_shares: dict[tuple[int, Rhythm], Floats] = {}
        self._given_t, self._carried_t = np.zeros(len(self._pollutants)), np.zeros(len(self._pollutants))
        self._hours = 0

    def _grouped(self, index: pd.Index, amounts: Floats, given_t: Floats, carried_t: Floats) -> dict[int, list[Group]]:
        """The groups of each year, from arrays with a row for each entry of `index`."""
        keys = index.to_frame(index=False)
        zone, source = keys["zone"].to_numpy(), keys["source"].astype(str)
        time_zone_codes, time_zones = pd.factorize(np.array(self._clock.zones or [dt.UTC], dtype=object))
        keys["month"] = keys.get("month", WHOLE_YEAR)
        keys["profile"] = source.map({name: self._clock.profile_of(name) for name in source.unique()})
        keys["time_zone"] = time_zone_codes[zone] if len(time_zone_codes) > 1 else 0

        def by_zone(values: Floats, rows: Any) -> Floats:
            sums = np.zeros((len(self._allocation.zones.shapes), values.shape[1]))
            np.add.at(sums, zone[rows], values[rows])
            return sums

        groups: dict[int, list[Group]] = defaultdict(list)
        alike = keys.groupby(["year", "month", "weighting", "profile", "time_zone"], observed=True)
        for (year, month, weighting, profile, time_zone), rows in alike.indices.items():
            rhythm = Rhythm(profile, time_zones[time_zone], bool(month != WHOLE_YEAR))
            sums = (by_zone(values, rows) for values in (amounts, given_t, carried_t))
            groups[year].append(Group(int(month), weighting, rhythm, *sums))
        return groups

    def _shares(self, period: Period) -> Iterator[tuple[Group, float]]:
        """The groups that emit during a period, each with the period's share of its year or month."""
        period = within_months(period, self._allocation.part_of_year)
        year = period[0].year
        held = min(self._groups, key=lambda known: abs(known - year))
        if held != year:
            notice(f"The inventory has no {year}, so its totals of {held} are used for that year.")
        spans = [period, *month_periods([year])]  # by the number of the month
        for group in self._groups[held]:
            shared = max(period[0], spans[group.month][0]), min(period[1], spans[group.month][1])
            first, end = ((moment - dt.datetime(year, 1, 1)) // HOUR for moment in shared)
            if first >= end:
                continue
            if (year, group.rhythm) not in self._hour_shares:
                self._hour_shares[year, group.rhythm] = self._clock.hour_shares(year, *group.rhythm)
            yield group, float(self._hour_shares[year, group.rhythm][first:end].sum())

    def fields(self, period: Period, rhythm: Rhythm | None = None) -> Iterator[tuple[Any, Floats]]:
        """Each name with a period's amount in the `reached` cells; with `rhythm`, only the part that follows it."""
        amounts: dict[str, Floats] = {}
        for group, share in self._shares(period):
            if rhythm in (None, group.rhythm):
                amounts[group.weighting] = amounts.get(group.weighting, 0) + group.amounts * share
        expected = np.zeros(len(self.names))
        for weighting, amount in amounts.items():
            expected += self._inside[weighting] @ amount
        for column, name in enumerate(self.names):
            field = np.zeros(len(self.reached.cells))
            if expected[column]:
                for weighting, amount in amounts.items():
                    field += self._allocation.reached_shares[weighting] @ amount[:, column]
            check_closure(f"{name} at {period[0]}", expected[column], field.sum())
            yield name, field

    def book(self, period: Period) -> None:
        """Enter a period that was written in the ledger. A record that only closes a file is not entered."""
        for group, share in self._shares(period):
            self._given_t += self._inside[group.weighting] @ group.given_t * share
            self._carried_t += self._inside[group.weighting] @ group.carried_t * share
        self._hours += (period[1] - period[0]) // HOUR

    def carried_t(self) -> dict[str, float]:
        """The tonnes of each pollutant that the species carry in the periods booked so far."""
        return dict(zip(self._pollutants, self._carried_t.tolist(), strict=True))

    def ledger(self) -> dict[str, Any]:
        """Tonnes on the grid in the periods booked so far, and how much of them the species carry.

        With a mechanism, PM10 here is the coarse part, and PM25 what is left of it without the BC and OC that have
        species of their own.
        """
        accounts: dict[str, dict[str, float | None]] = {}
        lost = []
        for input_t, (name, written_t) in zip(self._given_t.tolist(), self.carried_t().items(), strict=True):
            if np.isnan(written_t):  # a table in mol/kg does not say what mass it carries
                accounts[name] = {"input_t": input_t, "written_t": None, "dropped_t": None}
                continue
            dropped_t = input_t - written_t if abs(input_t - written_t) > 1e-9 * input_t else 0.0
            accounts[name] = {"input_t": input_t, "written_t": written_t, "dropped_t": dropped_t}
            if dropped_t > 1e-4 * input_t:
                lost.append(f"{dropped_t / input_t:.1%} of {name}")
        if lost and self._mechanism:
            notice(f"The species of {self._mechanism.name} leave out {', '.join(lost)}.")
        return {"hours": self._hours, "pollutants": accounts}


def _parts_of(amounts: pd.DataFrame, key: str) -> dict[Part, Floats]:
    """Every source has a part of every pollutant. A process has one only of what it emits."""
    names, parts = amounts.index.get_level_values(key).astype(str), {}
    for name in names.unique():
        for pollutant in amounts:
            own = np.where(names == name, amounts[pollutant], 0)
            if key == "source" or own.any():
                parts[Part(pollutant, key, name)] = own
    return parts


def _refuse_particles_out_of_step(tonnes: pd.DataFrame) -> None:
    """PM2.5 is taken out of PM10 row by row, so the particles of a source must all have months, or none."""
    if "month" not in tonnes.index.names:
        return
    stated = tonnes.filter(list(PARTICLES)).notna()
    stated = stated[stated.any(axis=1)]
    yearly = stated.index.get_level_values("month") == WHOLE_YEAR
    of_year, of_months = stated[yearly].droplevel("month"), stated[~yearly].droplevel("month")
    of_months = of_months[of_months.index.isin(of_year.index)]
    differing = of_months.index[(of_months.to_numpy() != of_year.reindex(of_months.index).to_numpy()).any(axis=1)]
    if len(differing):
        raise InputError(
            f"Some particles of the source {differing.get_level_values('source')[0]} go by month and others by year, "
            "so they cannot be split into species. Give months for all of PM10, PM25, BC and OC, or for none."
        )


def _tonnes_by_pollutant(allocation: Allocation) -> pd.DataFrame:
    """A column for each pollutant. A gap is one that the inventory does not state, which differs from zero."""
    index = [key for key in _INDEX if key in allocation.totals]
    tonnes = allocation.totals.groupby([*index, "pollutant"], observed=True)["tonnes"].sum().unstack()
    return tonnes.set_axis(tonnes.columns.astype(str), axis=1).reindex(columns=allocation.pollutants)
