"""Sharing totals among zones and cells by standard road length: Eqs. 5 to 10 of Chao et al. (2014)."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from emissions.arguments import need_columns
from emissions.errors import InputError, counted, listing, notice
from emissions.names import canonical, fold
from emissions.tables.months import MONTHS, WHOLE_YEAR
from emissions.totals import summed
from gridder.allocation.placed import BY_POPULATION, SHARED, Allocation
from gridder.allocation.surrogate import Surrogate, people_surrogate, road_surrogate
from gridder.allocation.traffic import traffic_of
from gridder.allocation.weights import (
    DEFAULT_WEIGHTS,
    Weighting,
    named_weights,
    relative_density,
    with_own,
)
from gridder.arrays import Flags, Floats
from gridder.geodata.zones import Zones
from gridder.grid.regular import Grid
from gridder.overlay.areas import ground_area_m2
from gridder.overlay.columns import BY_PEOPLE, counted_sources
from gridder.overlay.density import density_of
from gridder.overlay.lengths import grid_misses

KEYS = ["region", "year", "month", "source", "fuel", "process", "pollutant"]
_NEGLIGIBLE_T = 1e-200  # what a zone with no shape gets of its parent's total
_NO_AREA_M2 = 1e-300  # so that a parent whose zones all lack a shape is still reported


def allocate(totals: pd.DataFrame, lengths: pd.DataFrame, zones: Zones, grid: Grid, weighting: Weighting) -> Allocation:
    """Share each region's total among its zones, and each zone's among the cells, by standard road length."""
    check_lengths(lengths, zones, grid)
    regional = _checked(totals, zones)
    years = sorted(regional["year"].unique().tolist())
    surrogates = _surrogates(lengths, zones, grid, weighting, regional["source"].unique())
    density = relative_density(weighting, zones.regions, years)
    parts = []
    for (year, name), rows in by_weighting(regional, surrogates, weighting.population_share).groupby(
        ["year", "weighting"]
    ):
        shared = rows.merge(zone_shares(rows["region"].unique(), surrogates[name], density[year], zones, grid))
        parts.append(shared.assign(tonnes=shared["tonnes"] * shared["share"]).drop(columns=["region", "share"]))
    as_categories = dict.fromkeys(regional.filter(["source", "fuel", "process", "pollutant", "weighting"]), "category")
    by_zone = pd.concat(parts, ignore_index=True).astype(as_categories)
    allocation = Allocation(grid, zones, lengths, regional, by_zone, surrogates, density, weighting)
    review(allocation)
    return allocation


def by_weighting(totals: pd.DataFrame, surrogates: Iterable[str], population_share: float) -> pd.DataFrame:
    """The totals with the name of the surrogate of each row. The part that goes by population gets rows of its own."""
    rows = totals.assign(weighting=totals["source"].where(totals["source"].isin(list(surrogates)), SHARED))
    if not population_share:
        return rows
    by_people = rows.assign(weighting=BY_POPULATION, tonnes=rows["tonnes"] * population_share)
    by_road = rows.assign(tonnes=rows["tonnes"] * (1 - population_share))
    return by_people if population_share == 1 else pd.concat([by_road, by_people], ignore_index=True)


def _surrogates(
    lengths: pd.DataFrame, zones: Zones, grid: Grid, weighting: Weighting, sources: Iterable[str]
) -> dict[str, Surrogate]:
    """One that the sources share, one for each with its own weights or counts, and one for `population_share`."""
    _check_population(lengths, weighting)
    density = density_of(weighting.population, zones) if weighting.population else None
    weight_sets, by_fold = _weight_sets(weighting, sources), {fold(source): source for source in sources}
    for name in filter(None, counted_sources(lengths)):
        if source := by_fold.get(fold(name)):
            weight_sets.setdefault(source, weight_sets[SHARED])
        else:
            notice(f"`source_traffic.{name}` is not used: the sources are {listing(by_fold.values(), 12)}.")
    surrogates = {}
    for name, weights in weight_sets.items():
        traffic = traffic_of(name, weight_sets[SHARED], weights, lengths, zones.regions)
        surrogates[name] = road_surrogate(lengths, traffic, zones, grid, density)
    if density and weighting.population_share:
        surrogates[BY_POPULATION] = people_surrogate(lengths, zones, grid, density)
    return surrogates


def _check_population(lengths: pd.DataFrame, weighting: Weighting) -> None:
    if not 0 <= weighting.population_share <= 1 or (weighting.population_share and not weighting.population):
        raise InputError("`population_share` must lie between 0 and 1, and needs a `population`.")
    if (BY_PEOPLE in lengths) != (weighting.population is not None):
        raise InputError("Give the same `population` to road_lengths and to allocate, or give it to neither.")
    if weighting.traffic is not None and (weighting.population or counted_sources(lengths)):
        notice("`traffic` multiplies weights that hold people or counts already, so busy regions may count twice.")


def check_lengths(lengths: pd.DataFrame, zones: Zones, grid: Grid) -> None:
    """Refuse a table that `road_lengths` did not make of these zones and this grid."""
    fix = "Give the table that gridder.road_lengths returns."
    need_columns(lengths, ["zone", "cell", "grade", "km"], "lengths", fix)
    if not all(isinstance(lengths[column].dtype, pd.CategoricalDtype) for column in ("zone", "grade")):
        raise InputError(f"`lengths` has lost the order of its zones or grades, as a CSV file does. {fix}")
    same_zones = list(lengths["zone"].cat.categories) == zones.regions.zones
    same_grid = lengths.attrs.get("grid", grid.signature) == grid.signature
    if not (same_zones and same_grid):
        raise InputError("The road lengths were measured on other zones or another grid. Measure them again.")


def _weight_sets(weighting: Weighting, sources: Iterable[str]) -> dict[str, Mapping[str, float]]:
    """The weights of the grades: the shared ones, and those of each source that has its own."""
    shared = DEFAULT_WEIGHTS if weighting.weights is None else weighting.weights
    sets, by_fold = {SHARED: shared}, {fold(source): source for source in sources}
    for name, own in (weighting.source_weights or {}).items():
        changed = with_own(shared, named_weights(own), name)
        if source := by_fold.get(fold(canonical("source", name))):
            sets[source] = changed
        else:
            notice(f"`source_weights.{name}` is not used: the sources are {listing(by_fold.values(), 12)}.")
    return sets


def _checked(totals: pd.DataFrame, zones: Zones) -> pd.DataFrame:
    if absent := {"region", "year", "source", "pollutant", "tonnes"} - set(totals):
        raise InputError(
            f"The totals lack the columns {listing(sorted(absent))}. Read them with emissions.read_totals."
        )
    if totals.empty or not (np.isfinite(totals["tonnes"]) & (totals["tonnes"] >= 0)).all():
        raise InputError("The totals are empty, or have missing or negative tonnes. Correct them.")
    if "scenario" in totals and totals["scenario"].nunique() > 1:
        raise InputError(
            f"The totals hold several scenarios ({listing(totals['scenario'])}), which must not add up. Pick one."
        )
    if "month" in totals:
        months = totals["month"].fillna(WHOLE_YEAR)
        if not months.isin([WHOLE_YEAR, *MONTHS]).all():
            raise InputError("The totals have a `month` that is not 1 to 12. Correct it, or write 0 for a whole year.")
        totals = totals.assign(month=months.astype("int8"))
    if "process" in totals:
        names = totals["process"].fillna("")
        totals = totals.assign(
            process=names.map({name: canonical("process", name) or "exhaust" for name in names.unique()})
        )
    rows = summed(totals.assign(fuel=totals["fuel"].fillna("") if "fuel" in totals else ""), KEYS)
    rows["region"] = zones.regions.keys_of(rows["region"], "The totals")
    rows["pollutant"] = rows["pollutant"].map(
        {name: canonical("pollutant", name) for name in rows["pollutant"].unique()}
    )
    return rows


def zone_shares(keys: Iterable[str], surrogate: Surrogate, density: Floats, zones: Zones, grid: Grid) -> pd.DataFrame:
    """Each region's zones (by position) with their share of it: by standard length, or else people, or else area."""
    regions = zones.regions
    links = regions.members[regions.members["region"].isin(list(keys))]
    region, names = pd.factorize(links["region"])
    zone = pd.Index(regions.zones).get_indexer(links["zone"])

    def sum_in_region(values: Floats) -> Floats:
        return np.asarray(np.bincount(region, values)[region], float)

    has_siblings = sum_in_region(np.ones(len(zone))) > 1
    if surrogate.traffic is None:
        density = np.ones(len(density))
    uncovered = np.flatnonzero(has_siblings & np.isnan(density[zone]))
    if len(uncovered):
        raise InputError(
            f"`traffic` does not cover the zone {regions.zones[zone[uncovered[0]]]}, which shares the total of "
            f"{names[region[uncovered[0]]]}. Add a row for it, or for a region that holds it."
        )
    standard_km = surrogate.weighted_km * density  # Eq. 5
    weight = np.where(has_siblings, standard_km[zone], 1.0)
    roadless = sum_in_region(weight) == 0
    weight[roadless] = surrogate.spread.people[zone[roadless]]
    unpeopled = sum_in_region(weight) == 0
    weight[unpeopled] = [ground_area_m2(shape, grid.geod) or _NO_AREA_M2 for shape in zones.lonlat[zone[unpeopled]]]
    return links.assign(zone=zone, share=weight / sum_in_region(weight))[weight > 0]


def _named(zones: Zones, chosen: Flags) -> str:
    return listing(zones.regions.describe(zones.regions.zones[index]) for index in np.flatnonzero(chosen))


def review(allocation: Allocation) -> None:
    """Name the zones that are spread by area, and refuse emissions with nowhere to go."""
    on_grid_t = outside_t = 0.0
    for weighting, rows in allocation.totals.groupby("weighting", observed=True):
        surrogate, tonnes = allocation.surrogates[weighting], allocation.by_zone(rows)
        shapeless = (tonnes > _NEGLIGIBLE_T) & (surrogate.inside + surrogate.outside == 0)
        if shapeless.any():
            raise InputError(
                f"The zone {_named(allocation.zones, shapeless)} has emissions but no shape. "
                "Repair its geometry, or move its emissions with a `crosswalk`."
            )
        lack = "people" if weighting == BY_POPULATION else f"a usable road for {weighting}".removesuffix(" for ")
        for way, zones in (("area", surrogate.by_area), ("population", surrogate.by_people)):
            spread = zones & (tonnes > 0)
            if spread.any() and (way, weighting) != ("population", BY_POPULATION):
                notice(
                    f"Spread by {way}, for want of {lack}: {counted(spread.sum(), 'zone')} "
                    f"({_named(allocation.zones, spread)})."
                )
        on_grid_t += float(tonnes @ surrogate.inside)
        outside_t += float(tonnes @ surrogate.outside)
    if outside_t and not on_grid_t:
        raise grid_misses(allocation.grid, allocation.zones)
    if outside_t:
        where = f"the grid of domain {allocation.grid.wrf['GRID_ID']}" if allocation.grid.wrf else "the grid"
        notice(f"{100 * outside_t / (outside_t + on_grid_t):.3g}% of the mass lies outside {where}: see the ledger.")
    if not allocation.regional["tonnes"].any():
        notice("Every total is zero, and so is the grid.")
