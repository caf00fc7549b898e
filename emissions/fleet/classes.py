"""Sharing the vehicles of the statistics among the classes and fuels that have factors."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from emissions.errors import InputError, listing, nearest, notice
from emissions.fleet.methods import ELECTRICITY, Method
from emissions.fleet.scopes import applying
from emissions.names import DATA, IGNORE, respell
from emissions.regions import Regions
from emissions.tables import schemas
from emissions.tables.read import TableLike, read_or_builtin

_SHARE_ROUNDING = 0.011  # shares printed as whole percents
_BY_FUEL = replace(schemas.CLASSES, optional=("region", "fuel"))


class Kind(NamedTuple):
    """A class of the factors on one fuel."""

    source: str
    fuel: str


class Classes:
    """The key `classes`, with the fuels that each class of the factors burns."""

    def __init__(self, source: TableLike | None, method: Method, fuels: dict[str, list[str]], regions: Regions) -> None:
        self._method, self._fuels = method, fuels
        self.rows = _read_classes(source, method, list(fuels))
        self._scopes = applying(self.rows, regions)
        self._own = set(self.rows.loc[~self.rows["builtin"], "vehicle"])
        self._splits = _splits(self.rows)
        self._usual_fuels = _splits(_builtin(method).assign(region=""))

    def split(self, counts: pd.DataFrame, years: Sequence[int] = ()) -> pd.DataFrame:
        """A table of counts by source and fuel. The assumptions that bear on `years` are reported."""
        counts = counts.assign(vehicle=respell(counts["vehicle"], [*self._fuels, *self.rows["vehicle"]]))
        links = [
            (row.region, row.vehicle, row.fuel, *kind, part)
            for row in counts.drop_duplicates(["region", "vehicle", "fuel"]).itertuples()
            for kind, part in self.shares(row.region, row.vehicle, row.fuel, row.origin).items()
        ]
        columns = ["region", "vehicle", "fuel", "source", "burns", "part"]
        out = counts.merge(pd.DataFrame(links, columns=columns).astype({"part": float}))
        out["value"] *= out["part"]
        left = out[(out["source"] == IGNORE) & out["year"].isin(years) & (out["value"] > 0)]
        if len(left):
            notice(
                f"`classes` leaves out {left['value'].sum() / len(years):,.0f} vehicles of {listing(left['vehicle'])}."
            )
        assumed = set(self.rows.loc[self.rows["builtin"] & (self.rows["value"] < 1), "vehicle"])
        if years and (split := assumed & set(out.loc[out["part"] < 1, "vehicle"])):
            notice(
                f"The built-in fuel shares of {listing(sorted(split))} are assumptions. Set `classes` to use your own."
            )
        out = out[out["source"] != IGNORE].assign(fuel=out["burns"], fuel_stated=out["fuel"] != "")
        keys = [key for key in ("region", "year", "vehicle", "source", "fuel", "standard") if key in out]
        kept = {"value": "sum", "origin": "first", "fuel_stated": "all"}
        return out.groupby(keys, as_index=False, sort=False).agg(kept)

    def shares(self, region: str, vehicle: str, fuel: str, origin: str) -> dict[Kind, float]:
        """What a vehicle of the statistics is made of. `fuel` is empty unless they state it."""
        given = [self._splits[vehicle, scope] for scope in self._scopes[region] if (vehicle, scope) in self._splits]
        shares = given[-1] if given else {Kind(vehicle, ""): 1.0}
        unknown = [kind.source for kind in shares if kind.source not in self._fuels and kind.source != IGNORE]
        # The user has factors for the class itself.
        if vehicle in self._fuels and (vehicle not in self._own or unknown):
            shares = {Kind(vehicle, ""): 1.0}
        elif unknown:
            raise InputError(
                f"{origin}: no emission factor for the vehicle '{unknown[0]}'.{nearest(unknown[0], self._fuels)} The "
                f"factors have {listing(self._fuels, 12)}. Add it to `factors`, or split it among these in `classes`."
            )
        burning: dict[Kind, float] = {}
        for kind, share in shares.items():
            for own, part in self._fuel_shares(kind, fuel, origin).items():
                burning[own] = burning.get(own, 0.0) + share * part
        if fuel:
            burning = self._on_fuel(burning, fuel)
            if not burning:
                known = listing(one for kind in shares for one in (*self._fuels.get(kind.source, []), ELECTRICITY))
                raise InputError(
                    f"{origin}: no class of the factors is a {vehicle} on {fuel}, only on {known}. Add one to "
                    "`classes` or `factors`, or count it as one of those with `rename`."
                )
        return {kind: share / sum(burning.values()) for kind, share in burning.items()}

    def _fuel_shares(self, kind: Kind, stated: str, origin: str) -> dict[Kind, float]:
        """A class that is named with no fuel burns its only one, the one of the statistics, or the usual mix."""
        fuels = self._fuels.get(kind.source, [""])
        if kind.fuel or len(fuels) == 1:
            return {Kind(kind.source, kind.fuel or fuels[0]): 1.0}
        if stated:
            return {Kind(kind.source, stated if stated in fuels else fuels[0]): 1.0}
        usual = self._usual_fuels.get((kind.source, ""), {})
        if not usual or any(one.fuel not in fuels for one in usual):
            raise InputError(
                f"{origin}: {kind.source} may burn {listing(fuels)}. Add a `fuel` column, or give the shares in "
                "`classes`, with the columns vehicle, source, fuel and share."
            )
        return usual

    def _on_fuel(self, shares: dict[Kind, float], fuel: str) -> dict[Kind, float]:
        """The classes that can burn a fuel which the statistics state. Any class can be electric."""
        shares = {kind: share for kind, share in shares.items() if share > 0}
        if fitting := {kind: share for kind, share in shares.items() if kind.fuel in (fuel, "")}:
            return fitting
        for kind, share in shares.items():
            if fuel in (ELECTRICITY, *self._fuels[kind.source]):
                fitting[Kind(kind.source, fuel)] = fitting.get(Kind(kind.source, fuel), 0.0) + share
        return fitting


def _splits(rows: pd.DataFrame) -> dict[tuple[str, str], dict[Kind, float]]:
    """The shares of each vehicle in each region that has rows for it."""
    splits: dict[tuple[str, str], dict[Kind, float]] = {}
    for row in rows.itertuples():
        splits.setdefault((row.vehicle, row.region), {})[Kind(row.source, row.fuel)] = row.value
    return splits


def _builtin(method: Method) -> pd.DataFrame:
    if not method.has("classes"):
        return pd.DataFrame(columns=["vehicle", "source", "fuel", "value", "status", "reference"])
    rows = method.table("classes", ["vehicle"])
    return rows.assign(value=rows["share"].astype(float))


def _read_classes(source: TableLike | None, method: Method, sources: list[str]) -> pd.DataFrame:
    if method.by_fuel:
        parts = method.layers(source, _BY_FUEL, lambda: _builtin(method))
    else:
        tables = [source] if source is None or not isinstance(source, list | tuple) else source
        parts = [read_or_builtin(one, DATA / "classes.csv", schemas.CLASSES) for one in tables]
        parts = [part.assign(fuel="", status="", reference="") for part in parts]
    rows = pd.concat([part.assign(table=number) for number, part in enumerate(parts)], ignore_index=True)
    rows = rows.astype({"value": float, "builtin": bool})
    # A later table replaces the whole split of a vehicle.
    rows = rows[rows["table"] == rows.groupby(["vehicle", "region"])["table"].transform("max")]
    sums = rows.groupby(["vehicle", "region"])["value"].transform("sum")
    off = rows[(sums - 1).abs() > _SHARE_ROUNDING]
    if len(off):
        raise InputError(
            f"{off['origin'].iloc[0]}: the shares of {off['vehicle'].iloc[0]} add up to {sums[off.index[0]]:g}, "
            f"not 1. Correct them; the source '{IGNORE}' takes a part that you mean to leave out."
        )
    rounded = rows[(sums - 1).abs() > 1e-9]
    if len(rounded):
        notice(f"{rounded['origin'].iloc[0]}: the shares of {listing(rounded['vehicle'])} are scaled to add up to 1.")
    return rows.assign(value=rows["value"] / sums, source=respell(rows["source"], [*sources, IGNORE]))
