"""Rows that would be counted twice, or for the wrong region."""

import csv
from functools import cache

import numpy as np
import pandas as pd

from emissions.errors import InputError, listing, notice
from emissions.names import DATA, TOTAL
from emissions.regions import Regions
from emissions.tables.spec import Schema

# Printed parts are rounded, so a total may differ from their sum by this share and still be their sum.
ROUNDING = 0.02


def refuse_duplicates(rows: pd.DataFrame, schema: Schema) -> None:
    """Two rows with the same keys are an error that names both."""
    keys = list(schema.keys)
    again = rows[rows.duplicated(keys)]
    if len(again):
        second = again.iloc[0]
        first = rows[(rows[keys] == second[keys]).all(axis=1)].iloc[0]
        what = ", ".join(f"{key} {second[key]}" for key in keys if second[key])
        raise InputError(
            f"{second['origin']}: duplicate of {first['origin']} ({what}). "
            "Remove one, or pick rows with `where` if the file holds several series."
        )


def match_regions(
    rows: pd.DataFrame, schema: Schema, regions: Regions, level: str | None, strangers: str
) -> pd.DataFrame:
    """Give each row the key of its region, through the crosswalk where that lists it."""
    coded = rows["region_code"] != ""
    # Codes are safer than names, unless the zones know none of them.
    if any(regions.candidates(code) or regions.successors(code) for code in rows.loc[coded, "region_code"].unique()):
        rows = rows.assign(region=rows["region_code"].where(coded & (rows["region"] != TOTAL), rows["region"]))
    places = rows[rows["region"] != ""].groupby("region", sort=False)["origin"].first().to_dict()
    moved = {text: found for text in places if (found := regions.successors(text))}
    keys = regions.resolve({text: place for text, place in places.items() if text not in moved}, level)
    if unknown := [text for text in places if text not in keys and text not in moved]:
        if strangers == "error" or (strangers == "notice" and not (keys or moved)):
            raise regions.stranger_error(unknown, places[unknown[0]], level)
        if strangers == "notice":
            notice(
                f"{places[unknown[0]]}: {len(unknown)} regions of the {schema.name} table match no zone and "
                f"are not used: {listing(unknown, 5)}. Renamed ones need a `crosswalk`."
            )
    stay = rows[rows["region"].isin(["", *keys])]
    stay = stay.assign(region=stay["region"].map(keys | {"": ""}).astype(str))
    if not moved:
        return stay
    went = rows[rows["region"].isin(list(moved))]
    refuse_duplicates(stay, schema)
    refuse_duplicates(went, schema)
    links = [(old, new, share) for old, found in moved.items() for new, share in found.items()]
    went = went.merge(pd.DataFrame(links, columns=["region", "new", "part"]))
    went = went.assign(region=went["new"], value=went["value"] * (went["part"] if schema.additive else 1))
    rows = pd.concat([stay, went[stay.columns]], ignore_index=True)
    if schema.additive:  # a merged region with one part missing is missing
        rows["value"] = rows.groupby(list(schema.keys))["value"].transform("sum", skipna=False)
        rows = rows.drop_duplicates(list(schema.keys))
    return rows


@cache
def _class_parts() -> dict[str, set[str]]:
    parts: dict[str, set[str]] = {}
    with (DATA / "subtotals.csv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            direct = row["parts"].split("|")
            parts[row["subtotal"]] = set(direct).union(*(parts.get(part, set()) for part in direct))
    return parts


def _nesting(key: str, names: list[str], regions: Regions | None) -> list[dict[str, set[str]]]:
    """The subtotals among `names` with their parts, in rounds from the smallest to the grand total."""
    rounds: list[dict[str, set[str]]] = []
    if key in ("vehicle", "source"):
        rounds = [{name: parts} for name, parts in _class_parts().items() if name in names]
    elif key == "region" and regions:
        by_depth: dict[int, dict[str, set[str]]] = {}
        present = set(names) - {TOTAL, ""}
        for name in present:
            for above in present.intersection(regions.ancestors(name)):
                by_depth.setdefault(len(regions.ancestors(above)), {}).setdefault(above, set()).add(name)
        rounds = [by_depth[depth] for depth in sorted(by_depth, reverse=True)]
    return rounds + ([{TOTAL: set(names) - {TOTAL}}] if TOTAL in names else [])


def drop_subtotals(rows: pd.DataFrame, schema: Schema, regions: Regions | None) -> pd.DataFrame:
    """Leave out each total that stands beside its parts, and say where the two disagree."""
    for key in schema.keys if schema.additive else ():
        others = [other for other in schema.keys if other != key]
        for subtotals in _nesting(key, list(rows[key].unique()), regions) if key != "year" else []:
            owner = {part: name for name, parts in subtotals.items() for part in parts}
            parts = rows[rows[key].isin(list(owner))]
            parts = parts.assign(**{key: parts[key].map(owner).astype(str)})
            sums = parts.groupby([key, *others])["value"].sum().rename("parts")
            totals = rows[rows[key].isin(list(subtotals))].join(sums, on=[key, *others])
            # A total with a blank key, such as no source, covers rows of every source.
            blank = (totals[others].isin(["", 0]) & ~parts[others].isin(["", 0]).any()).any(axis=1)
            beside = totals[totals["parts"].notna() | (blank & (totals[key] == TOTAL) & (len(parts) > 0))]
            if len(beside):
                _report_subtotals(beside, key, schema)
                rows = rows.drop(beside.index)
    return rows


def _report_subtotals(totals: pd.DataFrame, key: str, schema: Schema) -> None:
    off = totals[np.abs(totals["parts"] - totals["value"]) > ROUNDING * totals["value"]]
    first = (off if len(off) else totals).iloc[0]
    if not len(off):
        name = first["origin"].partition(", row")[0]
        notice(f"{name}: totals that stand beside their parts are not counted again.")
        return
    text = f"{first['origin']}: '{first[key]}' is {first['value']:g}, but its parts add up to {first['parts']:g}"
    if key == "region" and first[key] != TOTAL and not schema.gaps:
        raise InputError(f"{text}. It could be their total or an amount on top. Keep either the region or its parts.")
    notice(f"{text}. The parts are used, and the total is not ({len(off)} such rows).")
