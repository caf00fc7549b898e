"""Light gasoline, light diesel and heavy diesel vehicles. HDDV here is all heavy diesel, trucks too."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from emissions.errors import InputError, listing, notice
from emissions.fleet.standards import Floats
from emissions.names import respell
from emissions.projection.cohorts import degraded, emitted, in_force, mileage, run_together, transition
from emissions.projection.drivers import Case
from emissions.projection.series import Series
from emissions.projection.settings import Projection
from emissions.survival import read_curves
from emissions.tables.spec import Schema

TECHNOLOGIES = Schema(
    "technologies", ("source", "standard"), ("superemitter",), quantity="none", numbers=("s_deg", "s_stab")
)
FACTORS = Schema("factors", ("source", "standard", "pollutant"), quantity="none", numbers=("new", "max"))
ADOPTION = Schema("adoption", ("region", "duty", "standard"), (), "standard", "date", "year", gaps=True)
SOURCES = {"LDGV": ("light", "gasoline"), "LDDV": ("light", "diesel"), "HDDV": ("heavy", "diesel")}
UNREGULATED, OPACITY = "None", "OPAC"


def road_fuel(case: Case) -> dict[str, Floats]:
    """Table S2: light diesel is a fixed ratio to gasoline, and heavy diesel the rest."""
    if not {"gasoline", "diesel"} <= set(case.series) or not case.assumed["light_diesel_ratio"] >= 0:
        raise InputError(
            f"{case.region} needs gasoline and diesel in the drivers, and a light_diesel_ratio in `assumptions`."
        )
    gasoline, diesel = case.series["gasoline"], case.series["diesel"]
    light = case.assumed["light_diesel_ratio"] * gasoline
    if (light > diesel * (1 + 1e-9)).any():
        notice(f"In {case.region}, light_diesel_ratio asks for more than all diesel in some years, and is capped.")
    return {"LDGV": gasoline, "LDDV": np.minimum(light, diesel), "HDDV": np.maximum(diesel - light, 0)}


def on_road(cases: list[Case], settings: Projection) -> Iterator[Series]:
    """Tonnes of each pollutant, and as diagnostics the fuel and the superemitters' shares."""
    technologies, factors = settings.table("technologies", TECHNOLOGIES), settings.table("factors", FACTORS)
    adoption = settings.table("adoption", ADOPTION).dropna(subset="value")
    adoption["region"] = respell(adoption["region"], [case.region for case in cases])
    starts_of = {
        key: dict(zip(rows["standard"], rows["value"], strict=True))
        for key, rows in adoption.groupby(["region", "duty"])
    }
    curves, use, failing, ages = (
        read_curves(settings.curves),
        mileage(settings),
        transition(settings),
        np.arange(settings.max_age + 1),
    )
    fuels = [road_fuel(case) for case in cases]
    for source, (duty, fuel) in SOURCES.items():
        own = technologies[technologies["source"] == source]
        names = list(own["standard"])
        tables = {
            p: _factor_table(own, factors[(factors["source"] == source) & (factors["pollutant"] == p)], ages)
            for p in factors["pollutant"].unique()
        }
        survivals = [curves[duty].at(ages, case.series["income"][:, None]) for case in cases]
        fleets = run_together([burned[source] for burned in fuels], survivals, use, failing)
        for case, burned, cohorts in zip(cases, fuels, fleets, strict=True):
            if not (starts := starts_of.get((case.region, duty))):
                raise InputError(
                    f"`adoption` has no {duty} standards for {case.region}. Add them; a year past the run means never."
                )
            if settings.opacity_years and OPACITY in names:
                starts = {OPACITY: min(starts.values()) - settings.opacity_years} | starts
            if unknown := {*starts, UNREGULATED} - set(names):
                raise InputError(
                    f"`technologies` has no {listing(unknown)} for {source}, which {case.region} needs. Add it."
                )
            built, first = in_force(case.years, starts, names, UNREGULATED), case.years.index(settings.first_year)
            for pollutant, (normal, failed) in tables.items():
                if np.isnan(tonnes := emitted(cohorts, built, normal, failed, first)).any():
                    used = sorted(set(built[max(first - settings.max_age, 0) :]))
                    lacking = [names[i] for i in used if np.isnan(normal[i, 0])] or [
                        own["superemitter"].iloc[i] for i in used if np.isnan(failed[i])
                    ]
                    raise InputError(
                        f"No {pollutant} factor for {source} at {listing(lacking)}, which {case.region} has. "
                        f"Add it to `factors`."
                    )
                yield Series(case, source, fuel, pollutant, tonnes)
            by_count, by_fuel = cohorts.superemitter_shares()
            for name, values in (
                ("fuel_kt", burned[source]),
                ("superemitters_by_count", by_count),
                ("superemitters_by_fuel", by_fuel),
            ):
                yield Series(case, source, fuel, name, values[first:], diagnostic=True)


def _factor_table(technologies: pd.DataFrame, factors: pd.DataFrame, ages: ArrayLike) -> tuple[Floats, Floats]:
    """g/kg by technology and age, and that of each technology's superemitters."""
    factors = factors.assign(standard=respell(factors["standard"], technologies["standard"])).set_index("standard")
    odd = factors[~factors.index.isin(technologies["standard"])]
    if len(odd):
        raise InputError(
            f"{odd['origin'].iloc[0]}: '{odd.index[0]}' is not a technology of this source. Use "
            f"{listing(technologies['standard'], 20)}."
        )
    new, worn = (factors[column].reindex(technologies["standard"]).to_numpy() for column in ("new", "max"))
    spans = technologies[["s_deg", "s_stab"]].fillna(0).to_numpy()
    normal = [degraded(ages, a, a, a if np.isnan(b) else b, *span) for a, b, span in zip(new, worn, spans, strict=True)]
    return np.array(normal), factors["new"].reindex(technologies["superemitter"]).to_numpy()
