"""Fields for any period, one at a time, so that memory holds a single field however long the run."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from emissions.errors import notice
from emissions.units import GRAMS_PER_TONNE
from gridder.allocation import Allocation
from gridder.arrays import Floats
from gridder.ledger import check_closure
from gridder.speciation import Mechanism, speciate
from gridder.temporal import HOUR, Clock, Period

_INDEX = ["year", "weighting", "zone", "source", "fuel"]


class Timeline:
    """Amounts by cell and period: grams of the pollutants, or with a mechanism, its species.

    Gases of a mechanism are in `gases`, "moles" or "grams". With `by_source`, a name is (pollutant, source).
    """

    def __init__(
        self,
        allocation: Allocation,
        clock: Clock,
        mechanism: Mechanism | None = None,
        gases: str = "grams",
        by_source: bool = False,
    ) -> None:
        self._allocation, self._clock, self._mechanism = allocation, clock, mechanism
        tonnes = allocation.totals.groupby([*_INDEX, "pollutant"], observed=True)["tonnes"].sum().unstack()
        tonnes = tonnes.set_axis(tonnes.columns.astype(str), axis=1).reindex(columns=allocation.pollutants)
        zone = tonnes.index.get_level_values("zone").to_numpy()
        source = tonnes.index.get_level_values("source").astype(str)
        if mechanism:
            named = tonnes.rename(index=dict(enumerate(allocation.zones.regions.zones)), level="zone")
            amounts, given, carried = speciate(named, mechanism, gases)
        else:
            given = carried = tonnes.fillna(0.0)
            amounts = given * GRAMS_PER_TONNE
        columns: dict[Any, Floats] = {name: amounts[name].to_numpy() for name in amounts}
        for name in source.unique() if by_source else ():
            columns |= {(pollutant, name): columns[pollutant] * (source == name) for pollutant in amounts}
        self.names = list(columns)
        self.emitted = [name for name, column in columns.items() if column.any()]
        self._pollutants = list(given.columns)
        table = np.column_stack([*columns.values(), given, carried])
        time_zones = np.array(clock.zones or [dt.UTC], dtype=object)
        keys = tonnes.index.to_frame(index=False)[["year", "weighting"]]
        keys["profile"] = source.map({name: clock.profile_of(name) for name in source.unique()})
        keys["time_zone"] = pd.factorize(time_zones)[0][zone % len(time_zones)]
        self._time_zones = list(dict.fromkeys(time_zones))
        self._groups: dict[int, list[tuple[str, str, int, Floats]]] = defaultdict(list)
        for (year, weighting, profile, time_zone), rows in keys.groupby(list(keys), observed=True).indices.items():
            by_zone = np.zeros((len(allocation.zones.shapes), table.shape[1]))
            np.add.at(by_zone, zone[rows], table[rows])
            self._groups[year].append((weighting, profile, time_zone, by_zone))
        self._inside = {name: surrogate.inside for name, surrogate in allocation.surrogates.items()}
        self._shares: dict[tuple[int, str, int], Floats] = {}
        self._booked = np.zeros(table.shape[1])
        self._hours = 0

    def fields(self, period: Period, booked: bool = True) -> Iterator[tuple[Any, Floats]]:
        """Each name with its amount in every cell during a period. One not `booked` stays out of the ledger."""
        year = period[0].year
        if year not in self._groups:
            held = min(self._groups, key=lambda known: abs(known - year))
            notice(f"The inventory has no {year}, so its totals of {held} are used for that year.")
        first, end = ((moment - dt.datetime(year, 1, 1)) // HOUR for moment in period)
        amounts: dict[str, Floats] = {}
        for weighting, profile, zone, by_zone in self._groups[min(self._groups, key=lambda known: abs(known - year))]:
            if (year, profile, zone) not in self._shares:
                self._shares[year, profile, zone] = self._clock.hour_shares(year, profile, self._time_zones[zone])
            amounts[weighting] = (
                amounts.get(weighting, 0) + by_zone * self._shares[year, profile, zone][first:end].sum()
            )
        expected = np.sum([self._inside[weighting] @ amount for weighting, amount in amounts.items()], axis=0)
        self._booked += expected * booked
        self._hours += (end - first) * booked
        grid = self._allocation.grid
        for column, name in enumerate(self.names):
            field = np.zeros(grid.size)
            for weighting, amount in amounts.items() if expected[column] else ():
                field += self._allocation.surrogates[weighting].cells.T @ amount[:, column]
            check_closure(f"{name} at {period[0]}", expected[column], field.sum())
            yield name, field.reshape(grid.shape)

    def ledger(self) -> dict[str, Any]:
        """Tonnes on the grid in the periods so far, and how much of them the species carry.

        With a mechanism, PM10 here is the coarse part, and PM25 what is left of it without BC and OC.
        """
        given, carried = self._booked[len(self.names) :].reshape(2, -1)
        accounts: dict[str, dict[str, float | None]] = {}
        lost = []
        for name, input_t, written_t in zip(self._pollutants, given.tolist(), carried.tolist(), strict=True):
            known = not np.isnan(written_t)  # a table in mol/kg does not say what mass it carries
            dropped_t = input_t - written_t if abs(input_t - written_t) > 1e-9 * input_t else 0.0
            accounts[name] = {
                "input_t": input_t,
                "written_t": written_t if known else None,
                "dropped_t": dropped_t if known else None,
            }
            if known and dropped_t > 1e-4 * input_t:
                lost.append(f"{dropped_t / input_t:.1%} of {name}")
        if lost and self._mechanism:
            notice(f"The species of {self._mechanism.name} leave out {', '.join(lost)}.")
        return {"hours": self._hours, "pollutants": accounts}
