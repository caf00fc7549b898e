"""The table of a chemical mechanism: the species that each pollutant makes."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from emissions.errors import InputError
from emissions.names import fold
from emissions.tables.read import OneTable, read_table
from emissions.tables.spec import Schema
from emissions.units import GRAMS_PER_KG
from gridder.builtin import named_tables

MECHANISM = Schema(
    "mechanism",
    ("pollutant", "species"),
    ("fuel", "tracer", "follows"),
    quantity="none",
    numbers=("share", "g_per_mol", "mol_per_kg"),
)
# Whole numbers, as in SMOKE and in GEOS-Chem's factor of 30/46.
NOX_G_PER_MOL = {"NO": 30.0, "NO2": 46.0, "HONO": 47.0, "HNO2": 47.0}
PARTICLES = ("PM10", "PM25", "BC", "OC")
CARBON = ("BC", "OC")
_ROUNDING = 0.011
ORGANIC_MATTER = "organic matter"  # the part that is not carbon


class Portion(NamedTuple):
    """One row of a mechanism: what a gram of a pollutant from one fuel gives of one species."""

    species: str
    fuel: str
    share: float
    grams: float
    moles: float
    tracer: bool  # its mass is in other species too
    carbon: bool  # it stands in for BC or OC where the inventory has none
    follows: bool  # it goes in proportion to organic carbon
    lost: bool  # the model has no such species


@dataclass(frozen=True)
class Mechanism:
    """Rows of pollutant, species, fuel, share (of the pollutant's mass), grams and moles (per gram of it)."""

    name: str
    rows: pd.DataFrame
    gasoline_share: float | None = None

    @property
    def species(self) -> list[str]:
        """The species, in the table's order."""
        return list(self.rows.loc[~self.rows["carbon"] & ~self.rows["lost"], "species"].unique())

    @cached_property
    def particles(self) -> set[str]:
        """The species that go by mass."""
        return set(self.rows.loc[self.rows["pollutant"].isin(PARTICLES) & ~self.rows["carbon"], "species"])

    @cached_property
    def portions(self) -> dict[str, list[Portion]]:
        """The rows of each pollutant."""
        portions: dict[str, list[Portion]] = {}
        for row in self.rows.to_dict("records"):
            portions.setdefault(row["pollutant"], []).append(Portion(*(row[name] for name in Portion._fields)))
        return portions

    def limited_to(self, names: Collection[str], stand_ins: Mapping[str, str]) -> "Mechanism":
        """Only the species in `names`. Another goes to its stand-in if that is among them, or is dropped.

        Matter that follows organic carbon takes the stand-in named ORGANIC_MATTER, if there is one.
        """
        rows = self.rows.copy()
        absent = ~rows["species"].isin(list(names)) & ~rows["carbon"]
        rows.loc[absent, "species"] = rows.loc[absent, "species"].map(lambda name: stand_ins.get(name, name))
        if ORGANIC_MATTER in stand_ins:
            rows.loc[absent & rows["follows"], "species"] = stand_ins[ORGANIC_MATTER]
        dropped = absent & ~rows["species"].isin(list(names))
        rows["lost"] |= dropped
        rows.loc[dropped, "species"] = self.rows.loc[dropped, "species"]
        return replace(self, rows=rows)


def read_mechanism(
    source: OneTable, nox: Mapping[str, float] | None = None, gasoline_share: float | None = None
) -> Mechanism:
    """A built-in mechanism by name, or a user's table. `nox` replaces its split of NOx, by moles."""
    builtin = named_tables("mechanisms")
    is_builtin = isinstance(source, str) and source in builtin
    rows = read_table(builtin[str(source)] if is_builtin else source, MECHANISM)
    name = str(source) if is_builtin else rows["file"].iloc[0]
    rows["species"] = rows["species"].str.removeprefix("E_")
    if nox is not None:
        rows = _with_nox_split(rows, nox)
    rows = _with_amounts(_with_marks(rows))
    _refuse_faults(rows)
    return Mechanism(name, rows.assign(lost=False), gasoline_share)


def _with_nox_split(rows: pd.DataFrame, shares: Mapping[str, float]) -> pd.DataFrame:
    """The table's own species of NOx stay, as zeros that the model still finds."""
    hono = "HNO2" if "HNO2" in set(rows["species"]) else "HONO"
    species = [hono if fold(name) in ("hono", "hno2") else name.upper() for name in shares]
    added = pd.DataFrame({"species": species, "share": list(shares.values())})
    added = added.assign(pollutant="NOx", fuel="", tracer="", follows="", origin="`nox`")
    zeroed = rows.assign(share=rows["share"].mask(rows["pollutant"] == "NOx", 0.0))
    return pd.concat([added, zeroed], ignore_index=True)


def _with_marks(rows: pd.DataFrame) -> pd.DataFrame:
    """Turn `tracer` and `follows` into flags, and mark as `carbon` the shares of PM2.5 that stand in for BC and OC."""
    is_fine = rows["pollutant"] == "PM25"
    carbon = is_fine & rows["species"].isin(list(set(CARBON) & set(rows["pollutant"])))
    follows = rows["follows"] != ""
    _refuse(
        rows,
        follows & ((rows["follows"].map(fold) != "oc") | ~is_fine),
        "has a `follows` that is not OC, or is no species of PM2.5. Leave it blank",
    )
    tracer = ~rows["tracer"].map(fold).isin(["", "no", "false", "0"])
    return rows.assign(tracer=tracer, carbon=carbon, follows=follows & ~carbon)


def _sum_of_shares(rows: pd.DataFrame) -> pd.Series:
    return rows["share"].mask(rows["tracer"], 0).groupby([rows["pollutant"], rows["fuel"]]).transform("sum")


def _with_amounts(rows: pd.DataFrame) -> pd.DataFrame:
    """Add the `moles` and `grams` of each species in a gram of its pollutant."""
    is_nitrogen, is_particle = rows["pollutant"] == "NOx", rows["pollutant"].isin(PARTICLES)
    own_g_per_mol = rows["g_per_mol"].mask(is_nitrogen & rows["g_per_mol"].isna(), rows["species"].map(NOX_G_PER_MOL))
    counted_g_per_mol = own_g_per_mol.mask(is_nitrogen, NOX_G_PER_MOL["NO2"])  # NOx is mass as NO2
    mol_per_g = rows["mol_per_kg"] / GRAMS_PER_KG
    rows = rows.assign(g_per_mol=own_g_per_mol, share=rows["share"].fillna(mol_per_g * counted_g_per_mol))
    sums = _sum_of_shares(rows)
    is_rounded = (is_nitrogen | is_particle) & ((sums - 1).abs() <= _ROUNDING)
    share = rows["share"] / sums.where(is_rounded, 1)
    moles = (share / counted_g_per_mol).fillna(mol_per_g)
    return rows.assign(share=share, moles=moles, grams=share.mask(is_nitrogen, moles * own_g_per_mol))


def _refuse_faults(rows: pd.DataFrame) -> None:
    is_particle, sums = rows["pollutant"].isin(PARTICLES), _sum_of_shares(rows)
    has_amount = np.isfinite(rows["moles"].mask(is_particle, rows["share"]))
    loses_nitrogen = (rows["pollutant"] == "NOx") & ~((sums - 1).abs() <= _ROUNDING)
    is_mixed = is_particle.groupby(rows["species"]).transform("nunique") > 1
    _refuse(
        rows, ~rows["species"].map(_is_name), "is not a name that a model takes. Use up to 16 letters, digits and _"
    )
    _refuse(rows, ~has_amount, "needs a `share`, and as a gas also `g_per_mol` (or only `mol_per_kg`)")
    _refuse(rows, loses_nitrogen, "belongs to a split of NOx that does not add up to 1. Nitrogen must close")
    _refuse(
        rows, sums > 1 + _ROUNDING, "belongs to shares that add up to more than 1. Correct them, or mark a `tracer`"
    )
    _refuse(rows, is_mixed, "is made both from a gas and from particles. Give each its own name")


def _refuse(rows: pd.DataFrame, wrong: pd.Series, cause: str) -> None:
    if wrong.any():
        first = rows[wrong].iloc[0]
        raise InputError(f"{first['origin']}: '{first['species']}' {cause}.")


def _is_name(text: str) -> bool:
    return re.fullmatch(r"[A-Za-z]\w{0,15}", text, re.ASCII) is not None
