"""Exhaust factors in g/km, by class, fuel, standard and pollutant: built in, borrowed, or the user's."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import pandas as pd

from emissions.errors import InputError, listing, notice
from emissions.files import collect_inputs, input_file
from emissions.fleet.driving import Driving
from emissions.fleet.methods import (
    ALL_STANDARDS,
    EMEP,
    GAS,
    GASOLINE,
    MEE,
    Method,
    by_pollutant,
    data_table,
    method_named,
    overlaid,
)
from emissions.frames import with_usual_strings
from emissions.names import DATA, canonical, respell
from emissions.tables import schemas
from emissions.tables.read import TableLike, read_or_builtin, read_table

KEYS = ["vehicle", "fuel", "standard", "pollutant"]
STAND_IN = "European stand-in"
_CO2_G_PER_MJ = {GASOLINE: 69.3, "diesel": 74.1, GAS: 56.1}  # IPCC 2006 Guidelines, volume 2
_MATTER_PER_CARBON = 1.2  # assumption: organic matter over organic carbon in fresh exhaust


def read_factors(
    source: TableLike | None, pollutants: Sequence[str] | None, method: Method, driving: Driving
) -> pd.DataFrame:
    """The factors of the wanted pollutants. The standard 'all' serves where a row has no factor of its own."""
    rows = _factors_by_fuel(source, method, driving) if method.by_fuel else _factors_of_one_fuel(source)
    if pollutants is not None:
        wanted = respell(pd.Series([canonical("pollutant", name) for name in pollutants]), rows["pollutant"].unique())
        if unknown := set(wanted) - set(rows["pollutant"]):
            raise InputError(
                f"`pollutants` lists {listing(unknown)}, but the factors have {listing(rows['pollutant'], 20)}."
            )
        rows = rows[rows["pollutant"].isin(wanted)]
    if method.by_fuel:
        _notice_limits(rows[rows["builtin"]], method)
        return rows
    return rows.assign(fuel=rows["vehicle"].map(class_fuels(rows)), status="", reference="")


def class_fuels(factors: pd.DataFrame | None = None) -> dict[str, str]:
    """The fuel of each class that has one: as its factors say, or else as the built-in class of that name burns."""
    builtin = read_table(DATA / "factors.csv", schemas.FACTORS).set_index("vehicle")["fuel"].to_dict()
    if factors is None:
        return dict(builtin)
    fuels = {}
    for vehicle, rows in factors.groupby("vehicle", sort=False):
        named = sorted(set(rows["fuel"]) - {""})
        if len(named) > 1:
            raise InputError(
                f"{rows['origin'].iloc[0]}: the class {vehicle} has factors for {listing(named)}. A class burns one "
                'fuel: give each its own name, as with columns = { vehicle = ["vehicle", "fuel"] }. Or set '
                f'method = "{MEE}" or "{EMEP}", whose classes burn several.'
            )
        fuels[vehicle] = named[0] if named else builtin.get(vehicle, "")
    return fuels


def _factors_of_one_fuel(source: TableLike | None) -> pd.DataFrame:
    rows = read_or_builtin(source, DATA / "factors.csv", schemas.FACTORS, over="standard").dropna(subset="value")
    rows["standard"] = rows["standard"].replace("", ALL_STANDARDS)
    rows["vehicle"] = respell(rows["vehicle"], rows["vehicle"].unique())
    one_fuel = (rows[rows["fuel"] != ""].groupby("vehicle")["fuel"].nunique() <= 1).all()
    return rows.drop_duplicates(["vehicle", "standard", "pollutant"], keep="last") if one_fuel else rows


def _factors_by_fuel(source: TableLike | None, method: Method, driving: Driving) -> pd.DataFrame:
    parts = method.layers(source, schemas.FACTORS, lambda: _builtin_factors(method, driving))
    every = pd.concat(parts)
    for at, part in enumerate(parts):
        parts[at] = _with_fuels(part.assign(vehicle=respell(part["vehicle"], every["vehicle"].unique())), every)
    rows = overlaid(parts, KEYS, ["standard"])
    if rows["builtin"].any():
        rows = pd.concat([rows, _carbon(rows, method)], ignore_index=True)
    return rows.assign(standard=rows["standard"].replace("", ALL_STANDARDS))


def _builtin_factors(method: Method, driving: Driving) -> pd.DataFrame:
    rows, tables = _derived_factors(method, driving)
    for path in tables:  # every run records them
        input_file(path)
    return with_usual_strings(rows).copy()


@lru_cache(maxsize=8)
def _derived_factors(method: Method, driving: Driving) -> tuple[pd.DataFrame, list[Path]]:
    """The factors, and the tables that they come from. Deriving them is a third of the time of reading a fleet."""
    with collect_inputs() as tables:
        rows = _guide_factors(method, driving) if method.name == MEE else _guidebook_factors(method, driving)
    return rows, list(tables)


def _with_fuels(rows: pd.DataFrame, every: pd.DataFrame) -> pd.DataFrame:
    """A row may leave out the fuel of a class that has only one."""
    fuels = every[every["fuel"] != ""].groupby("vehicle")["fuel"].unique()
    blank = rows[(rows["fuel"] == "") & rows["vehicle"].isin(fuels.index)]
    for row in blank.itertuples():
        if len(fuels[row.vehicle]) > 1:
            raise InputError(f"{row.origin}: {row.vehicle} burns {listing(fuels[row.vehicle])}. Name the `fuel`.")
    rows.loc[blank.index, "fuel"] = [fuels[vehicle][0] for vehicle in blank["vehicle"]]
    return rows


def _for_every_standard(rows: pd.DataFrame, series: list[str], standards: Sequence[str]) -> pd.DataFrame:
    """A standard later than a series' last row takes that row, and an earlier one takes its first."""
    wanted = rows[series].drop_duplicates().merge(pd.DataFrame({"standard": standards}), how="cross")
    full = wanted.merge(rows, how="left")
    others = [column for column in full if column not in wanted]
    full[others] = full.groupby(series)[others].ffill()
    full[others] = full.groupby(series)[others].bfill()
    return full


def _guide_factors(method: Method, driving: Driving) -> pd.DataFrame:
    """China's guide of 2014, with stage VI derived from stage V, and with European NH3."""
    rows = by_pollutant(method.table("factors"), ["CO", "HC", "NOx", "PM25", "PM10"])
    rows = _for_every_standard(rows, ["vehicle", "fuel", "pollutant"], method.standards)
    duty = rows["vehicle"].map(method.traits["duty"])
    sixth = (rows["standard"] == "Euro VI") & duty.isin(["light", "heavy"])
    rows.loc[sixth, ["status", "reference"]] = ["assumption", "the factor of stage V"]
    for step in method.table("stage_vi", ["duty", "pollutant"]).itertuples():
        own = sixth & (duty == step.duty) & (rows["fuel"] == step.fuel) & (rows["pollutant"] == step.pollutant)
        rows.loc[own, "value"] *= float(step.stage_vi) / float(step.stage_v)
        rows.loc[own, "reference"] = step.reference
    return pd.concat([rows, _ammonia(rows, method, driving)], ignore_index=True)


def _hot_factors(classes: pd.DataFrame, driving: Driving) -> pd.DataFrame:
    """The guidebook's factors, weighted by road. `classes` has a vehicle and fuel, and the guidebook's like of both."""
    europe = method_named(EMEP)
    rows = europe.table("factors").rename(columns={"vehicle": "like", "fuel": "like_fuel"})
    rows = classes.merge(_for_every_standard(rows, ["like", "like_fuel", "road"], europe.standards))
    weight = [driving.of(vehicle).get(road, 0.0) for vehicle, road in zip(rows["vehicle"], rows["road"], strict=True)]
    amounts = rows[["CO", "NOx", "VOC", "CH4", "NH3", "PM", "mj_per_km"]].astype(float).mul(weight, axis=0)
    keys = [rows[key] for key in ("vehicle", "fuel", "standard", "status", "reference")]
    return amounts.groupby(keys, sort=False).sum().reset_index()


def _guidebook_factors(method: Method, driving: Driving) -> pd.DataFrame:
    """The European guidebook's hot factors. Its VOC holds methane, and all its exhaust particles are fine."""
    classes = method.table("factors")[["vehicle", "fuel"]].drop_duplicates()
    hot = _hot_factors(classes.assign(like=classes["vehicle"], like_fuel=classes["fuel"]), driving)
    hot = hot.assign(
        VOCs=(hot["VOC"] - hot["CH4"]).clip(lower=0),
        PM25=hot["PM"],
        PM10=hot["PM"],
        CO2=hot["mj_per_km"] * hot["fuel"].map(_CO2_G_PER_MJ),
    )
    pollutants = ["CO", "NOx", "VOCs", "CH4", "NH3", "PM25", "PM10", "CO2"]
    return by_pollutant(hot.drop(columns=["VOC", "PM", "mj_per_km"]), pollutants)


def _ammonia(factors: pd.DataFrame, method: Method, driving: Driving) -> pd.DataFrame:
    """NH3 of the like European vehicle. Where there is none on that fuel, a petrol vehicle or a gas bus stands in."""
    known = set(method_named(EMEP).table("factors")[["vehicle", "fuel"]].itertuples(index=False, name=None))
    classes = []
    for vehicle, fuel in factors[["vehicle", "fuel"]].drop_duplicates().to_numpy():
        like = method.traits.at[vehicle, "europe"]
        likes = [(like, fuel), (like, GASOLINE), ("van", GASOLINE)]
        classes.append((vehicle, fuel, *next(one for one in likes if one in known)))
    hot = _hot_factors(pd.DataFrame(classes, columns=["vehicle", "fuel", "like", "like_fuel"]), driving)
    hot = hot[hot["standard"].isin(method.standards)].assign(pollutant="NH3", value=hot["NH3"], status=STAND_IN)
    return hot[[*KEYS, "value", "status", "reference"]]


def _carbon(factors: pd.DataFrame, method: Method) -> pd.DataFrame:
    """BC and OC as the guidebook's shares of PM2.5, for the built-in classes that the user gave none."""
    shares = _for_every_standard(data_table("carbon_shares.csv"), ["duty", "fuel"], method.standards)
    shares = shares.assign(OC=shares["organic_matter"].astype(float) / _MATTER_PER_CARBON).drop(
        columns="organic_matter"
    )
    shares = by_pollutant(shares, ["BC", "OC"]).rename(columns={"fuel": "like_fuel", "value": "share"})
    fine = factors.loc[factors["pollutant"] == "PM25", ["vehicle", "fuel", "standard", "value", "origin"]]
    general = fine[fine["standard"] == ""].drop(columns="standard")
    general = general.merge(pd.DataFrame({"standard": method.standards}), how="cross")
    fine = pd.concat([fine, general]).drop_duplicates(["vehicle", "fuel", "standard"])
    duty = fine["vehicle"].map(method.traits["duty"]).replace("low_speed", "heavy")
    is_diesel = fine["fuel"] == "diesel"
    # The guidebook has no shares for heavy vehicles with spark ignition.
    fine = fine.assign(duty=duty.mask(~is_diesel & (duty == "heavy"), "light"))
    rows = fine.assign(like_fuel=fine["fuel"].where(is_diesel, GASOLINE)).merge(shares)
    rows = rows.assign(value=rows["value"] * rows["share"], builtin=True)
    if method.name == MEE:
        rows["status"] = STAND_IN
    rows = overlaid([rows, factors], KEYS, ["standard"])
    return rows.loc[rows["builtin"] & rows["pollutant"].isin(["BC", "OC"])].reindex(columns=factors.columns)


def _notice_limits(ours: pd.DataFrame, method: Method) -> None:
    borrowed = set(ours.loc[ours["status"] == STAND_IN, "pollutant"])
    if "NH3" in borrowed:
        notice("China's guide has no NH3, so the European guidebook's factors for like vehicles stand in.")
    if carbon := sorted(borrowed - {"NH3"}):
        notice(f"China's guide has no {' or '.join(carbon)}, so the European shares of exhaust PM2.5 stand in.")
    if method.name == EMEP and len(ours):
        notice(
            f"{EMEP} has hot exhaust only. With no cold start, ageing or evaporation, its CO and VOCs are far too low "
            "for a whole inventory, above all those of gasoline vehicles."
        )


def fuels_by_class(factors: pd.DataFrame) -> dict[str, list[str]]:
    """The fuels for which each class has factors."""
    return {str(name): list(own) for name, own in factors.groupby("vehicle", sort=False)["fuel"].unique().items()}
