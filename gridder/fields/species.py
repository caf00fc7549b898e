"""From inventory pollutants to the species of a chemical mechanism, by a data table."""

import math
from collections import defaultdict

import numpy as np
import pandas as pd

from emissions.errors import InputError, listing, notice
from emissions.fleet.factors import class_fuels
from emissions.fleet.model import EVAPORATION, EXHAUST, WEAR
from emissions.names import fold
from emissions.units import GRAMS_PER_TONNE
from gridder.arrays import Flags, Floats
from gridder.fields.mechanism import CARBON, PARTICLES, Mechanism, Portion

# Assumption, rounded from Chao et al. (2014), section 3.1: gasoline gives about 80% of the gases but NOx.
GASOLINE_SHARE = {"gases": 0.8, "particles": 0.2}
_WEAR = "wear"  # the fuel of a mechanism's rows for particles that are not burnt
_PROFILES = {EVAPORATION: EVAPORATION} | dict.fromkeys([_WEAR, *WEAR, "dust"], _WEAR)


def speciate(tonnes: pd.DataFrame, mechanism: Mechanism, gases: str) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Split tonnes, with a column for each pollutant and `source` and `fuel` in the index.

    Returns the species (particles in grams, gases in `gases`: "moles" or "grams"), the tonnes of each
    pollutant that were split, and the tonnes of it that the species carry.
    """
    fuel, as_vocs = _fuels(tonnes), _hc_as_vocs(tonnes, mechanism)
    tonnes = _without_overlap(tonnes, fuel, mechanism)
    species = {name: np.zeros(len(tonnes)) for name in mechanism.species}
    carried = {pollutant: np.zeros(len(tonnes)) for pollutant in tonnes}
    fuel_of_row = fuel.to_numpy(object)
    for pollutant in tonnes:
        basis = "grams" if pollutant in PARTICLES else gases
        split_as, wanted = pollutant, np.ones(len(tonnes), bool)
        if pollutant == "HC" and as_vocs.any():
            split_as, wanted = "VOCs", as_vocs.to_numpy()
        emitting = wanted & (tonnes[pollutant].to_numpy() > 0)
        for name in dict.fromkeys(fuel_of_row[emitting]):
            profile = _profile(mechanism, split_as, name)
            for portions, amount_t in _claims(tonnes, wanted & (fuel_of_row == name), pollutant, profile):
                kept = [one for one in portions if not one.lost]
                for made, per_gram in _per_gram(kept, basis, mechanism).items():
                    species[made] += amount_t * GRAMS_PER_TONNE * per_gram
                carried[pollutant] += amount_t * sum(one.share for one in kept if not one.tracer)
    return pd.DataFrame(species, tonnes.index), tonnes, pd.DataFrame(carried, tonnes.index, tonnes.columns)


def _per_gram(portions: list[Portion], basis: str, mechanism: Mechanism) -> dict[str, float]:
    """The "grams" or "moles" of each species in a gram of the pollutant."""
    per_gram: dict[str, float] = defaultdict(float)
    for one in portions:
        per_gram[one.species] += one.grams if basis == "grams" else one.moles
    if any(map(math.isnan, per_gram.values())):
        raise InputError(f"{mechanism.name}: this output is in kg, so each gas needs `g_per_mol`. Add it.")
    return per_gram


def _hc_as_vocs(tonnes: pd.DataFrame, mechanism: Mechanism) -> pd.Series:
    """The rows whose HC stands for VOCs: those of the sources that state no VOCs, unless HC has its own species."""
    mapped = set(mechanism.portions)
    if "HC" not in tonnes or "HC" in mapped or "VOCs" not in mapped:
        return pd.Series(False, tonnes.index)
    standing_in = tonnes["HC"] > 0
    if "VOCs" in tonnes:
        series = [key for key in ("year", "zone", "source", "process") if key in tonnes.index.names]
        standing_in &= ~tonnes["VOCs"].notna().groupby(level=series, observed=True).transform("any")
    if standing_in.any():
        notice("HC stands for VOCs in the model's species, mass for mass, though it holds methane and lacks aldehydes.")
    return standing_in


def _claims(
    tonnes: pd.DataFrame, chosen: Flags, pollutant: str, profile: list[Portion]
) -> list[tuple[list[Portion], Floats]]:
    """Parts of a profile, each with the tonnes of the chosen rows to which its shares apply.

    PM2.5 comes without its carbon. The rest of its organic matter has first claim on it, in the profile's ratio to
    organic carbon, and the other species share what is then left.
    """
    left_t, claims = np.where(chosen, tonnes[pollutant], 0.0), []
    organic_matter = [one for one in profile if one.follows]
    matter_share, carbon_share = sum(one.share for one in organic_matter), _carbon_share(profile, "OC")
    taken = [one for one in profile if one.carbon]
    if matter_share and carbon_share and "OC" in tonnes:
        carbon_t = np.where(chosen, tonnes["OC"], 0.0)
        wanted_t = carbon_t * matter_share / carbon_share
        matter_t = np.minimum(wanted_t, left_t)
        if matter_t.sum() < 0.99 * wanted_t.sum():
            places = _places(pd.Series(matter_t < 0.99 * wanted_t, tonnes.index))
            notice(
                f"BC and OC fill so much of the PM2.5 of {places} that the rest of their "
                f"organic matter is {matter_t.sum() / carbon_t.sum():.2f} of OC, not the profile's "
                f"{matter_share / carbon_share:.2f}, and no sulfate or dust is left there. Check the three factors."
            )
        claims.append((organic_matter, matter_t / matter_share))
        left_t, taken = left_t - matter_t, taken + organic_matter
    others_share = max(1 - sum(one.share for one in taken), 1e-12)
    return [*claims, ([one for one in profile if one not in taken], left_t / others_share)]


def _carbon_share(profile: list[Portion], part: str) -> float:
    """The share of PM2.5 that a profile gives to "BC" or "OC"."""
    return sum(one.share for one in profile if one.carbon and one.species == part)


def _fuels(tonnes: pd.DataFrame) -> pd.Series:
    """The profile that each row takes: its fuel's, or its process's if that burns nothing."""
    fuel, source = (tonnes.index.get_level_values(name).astype(str) for name in ("fuel", "source"))
    fuel = fuel.where(fuel != "", source.map(class_fuels()).astype(str).fillna(""))
    if "process" in tonnes.index.names:
        process = tonnes.index.get_level_values("process").astype(str)
        if unknown := sorted(set(process.unique()) - {EXHAUST, *_PROFILES}):
            notice(f"The processes {listing(unknown)} are split as exhaust. Others are: {listing(_PROFILES)}.")
        fuel = fuel.where(~process.isin(list(_PROFILES)), process.map(_PROFILES))
    return pd.Series(fuel, tonnes.index)


def _profile(mechanism: Mechanism, pollutant: str, fuel: str) -> list[Portion]:
    """A pollutant's rows for a fuel: its own, or those for any fuel, or else the default mix."""
    listed = mechanism.portions.get(pollutant, [])
    fuels = {one.fuel for one in listed if one.share != 0 and not one.tracer}
    if not fuels:
        return []
    for name in (fuel, ""):
        own = [one for one in listed if one.fuel in fuels and fold(one.fuel) == fold(name)]
        is_soot = fuel == _WEAR and name != _WEAR and any(one.carbon for one in own)
        if own and not is_soot:
            return own
    if fuel == _WEAR and pollutant in PARTICLES:
        raise InputError(
            f"{mechanism.name}: it splits {pollutant} only as exhaust, which wear is not. Add rows for the fuel 'wear'."
        )
    if not {"gasoline", "diesel"} <= fuels:
        raise InputError(
            f"{mechanism.name}: no split of {pollutant} for the fuel '{fuel}'. Add rows for it, or with no fuel."
        )
    share = mechanism.gasoline_share
    share = GASOLINE_SHARE["particles" if pollutant in (*PARTICLES, "NOx") else "gases"] if share is None else share
    notice(
        f"{pollutant} {f'from {fuel}' if fuel else 'of no stated fuel'} is split as {share:.0%} gasoline and "
        f"{1 - share:.0%} diesel exhaust. Name the `fuel` in the totals, or set `gasoline_share`."
    )
    weights = {"gasoline": share, "diesel": 1 - share}
    return [_weighted(one, weights[one.fuel]) for one in listed if one.fuel in weights]


def _weighted(one: Portion, weight: float) -> Portion:
    return one._replace(share=one.share * weight, grams=one.grams * weight, moles=one.moles * weight)


def _without_overlap(given: pd.DataFrame, fuel: pd.Series, mechanism: Mechanism) -> pd.DataFrame:
    """PM10 holds PM2.5, which holds BC and OC. Leave in each only what no other species carries."""
    mapped, tonnes = set(mechanism.portions), given.fillna(0.0)
    if "PM25" not in mapped:
        return _within_pm10(given, mechanism) if "PM10" in mapped and "PM10" in given else tonnes
    if "PM10" in given:
        stated = given["PM25"] if "PM25" in given else given["PM10"] * np.nan
        unstated = stated.isna() & (given["PM10"] > 0)
        if (unstated & (fuel == _WEAR)).any():
            raise InputError(
                f"The wear of {_places(unstated & (fuel == _WEAR))} has PM10 but no PM25, and much of it is coarse. "
                "Add its PM25."
            )
        if unstated.any():
            notice(
                f"The inventory has PM10 but no PM25 for {_places(unstated)}, so all of it is taken as fine, "
                "as exhaust nearly is."
            )
        tonnes["PM25"] = stated.fillna(tonnes["PM10"])
    if "PM25" not in tonnes:
        return tonnes
    fine = tonnes["PM25"].copy()
    if "PM10" in tonnes:
        tonnes["PM10"] = _less(given["PM10"].fillna(fine), fine, "PM25 is more than PM10")
    rest = fine
    for part in (name for name in CARBON if name in mapped):
        own = given[part] if part in given else fine * np.nan
        unstated = own.isna() & (fine > 0)
        profiles = {name: _profile(mechanism, "PM25", name) for name in fuel[unstated].unique()}
        share = fuel.map({name: _carbon_share(profile, part) for name, profile in profiles.items()})
        if (unstated & (fuel == _WEAR) & (share == 0)).any():
            notice("Wear is not soot: its fine part goes to the model's other fine particles, with no BC or OC.")
        of_exhaust = unstated & ((fuel != _WEAR) | (share > 0))
        if of_exhaust.any():
            notice(f"The inventory has no {part} for {_places(of_exhaust)}, so it is a share of PM25.")
        if unstated.any():
            room = (rest - (given["OC"].fillna(0) if part == "BC" and "OC" in given else 0)).clip(lower=0)
            own = own.mask(unstated, np.minimum(fine * share.astype(float), room))
        tonnes[part] = own.fillna(0.0)
        rest = _less(rest, tonnes[part], "BC and OC are more than PM25", fine)
    return _without_carried_carbon(tonnes.assign(PM25=rest), "PM25", mechanism)


def _within_pm10(given: pd.DataFrame, mechanism: Mechanism) -> pd.DataFrame:
    """With no species for PM2.5, those of PM10 carry all but the carbon that has its own."""
    tonnes = given.fillna(0.0)
    carbon = tonnes.filter(list(set(CARBON) & set(mechanism.portions))).sum(axis=1)
    tonnes["PM10"] = _less(given["PM10"].fillna(carbon), carbon, "BC and OC are more than PM10")
    if "PM25" in tonnes:
        notice(f"{mechanism.name} has no rows for PM25, so the species of PM10 carry the fine particles too.")
        tonnes["PM25"] = (tonnes["PM25"] - carbon).clip(lower=0).where(given["PM10"].isna(), 0.0)
    return _without_carried_carbon(tonnes, "PM10", mechanism)


def _without_carried_carbon(tonnes: pd.DataFrame, whole: str, mechanism: Mechanism) -> pd.DataFrame:
    """Carbon that has no rows stays within `whole`, and is counted there. Only what exceeds that is left out."""
    room = tonnes[whole]
    for part in CARBON:
        if part in tonnes and part not in set(mechanism.portions):
            within = np.minimum(tonnes[part], room)
            beyond = tonnes[part] - within
            tonnes = tonnes.assign(**{part: beyond.where(beyond > 1e-9 * tonnes[part], 0.0)})
            room = room - within
            if within.any():
                notice(f"{mechanism.name} has no rows for {part}, so the species of {whole} carry it.")
    return tonnes


def _places(chosen: pd.Series) -> str:
    """The sources of some rows, and their years, zones or fuels where those are not all."""
    rows, own = chosen.index.to_frame(index=False), chosen.to_numpy()
    same_source = rows[rows["source"].isin(rows.loc[own, "source"])]
    some = [
        f"{key} {listing(value or 'unstated' for value in rows.loc[own, key])}"
        for key in ("year", "zone", "fuel")
        if key in rows and rows.loc[own, key].nunique() < same_source[key].nunique()
    ]
    return listing(rows.loc[own, "source"]) + (f" ({'; '.join(some)})" if some else "")


def _less(whole: pd.Series, part: pd.Series, fault: str, scale: pd.Series | None = None) -> pd.Series:
    rest = whole - part
    if (wrong := rest < -1e-9 * (whole if scale is None else scale)).any():
        where = dict(zip(rest.index.names, rest[wrong].index[0], strict=True))
        raise InputError(
            f"{fault}, by {-rest[wrong].iloc[0]:.4g} t for the source {where['source']} in zone {where['zone']}. "
            "A part cannot exceed its whole: correct the totals, and give all particles by the same sources."
        )
    return rest.clip(lower=0)
