"""Rows that are repeated, and the region that each row is for."""

import re

import pandas as pd

from emissions.errors import InputError, counted, listing, notice
from emissions.names import TOTAL, clean, known_name
from emissions.regions import Regions
from emissions.tables.groups import says_total
from emissions.tables.numbers import is_number
from emissions.tables.selection import Selection, first_of_each
from emissions.tables.spec import Schema, TableError, toml_text

_ROADS = re.compile(r"(?<!off)(?<!off-)(?<!non-)(?<!non)(road|highway)|1A3b|_RD$|道路|机动车", re.IGNORECASE)
_RELATIVE = ("proxy", "traffic", "regional")  # tables of which only the ratios count


def has_duplicates(rows: pd.DataFrame, schema: Schema) -> bool:
    """Whether two rows have the same keys. On a small table a set is many times quicker than pandas."""
    return len(set(zip(*(rows[key].tolist() for key in schema.keys), strict=True))) < len(rows)


def refuse_duplicates(rows: pd.DataFrame, schema: Schema, chosen: Selection | None = None) -> None:
    """Two rows with the same keys are an error that names both, and what tells them apart."""
    if not has_duplicates(rows, schema):
        return
    keys = list(schema.keys)
    second = rows[rows.duplicated(keys)].iloc[0]
    first = rows[(rows[keys] == second[keys]).all(axis=1)].iloc[0]
    what = ", ".join(f"{key} {second[key]}" for key in keys if second[key])
    text = f"{second['origin']}: duplicate of {first['origin']} ({what})."
    if chosen and first["row"] == second["row"]:
        raise InputError(
            f"{text} Name one column with columns = {{ value = ... }}, say what the headings hold with `across`, or "
            "set add_up = true."
        )
    telling = _telling_columns(chosen, first["row"], second["row"]) if chosen else []
    if chosen and telling:
        index = telling[0]
        column = str(chosen.layout.header.key_for(index))
        roads_are_chosen = any(_ROADS.search(str(wanted)) for wanted in chosen.table.where.values())
        is_source = roads_are_chosen and "source" in schema.keys and "source" not in chosen.layout.keys
        of_roads = [name for name in chosen.distinct(index) if _ROADS.search(name)]
        where = {column: of_roads[0] if of_roads else clean(chosen.cells.at[first["row"], index])}
        raise TableError(
            f"{text} They differ in the column {column} ({listing(chosen.distinct(index), 12)}). Pick rows, as in "
            f"where = {toml_text(where)}, give that column a role in `columns`, or set add_up = true.",
            **({"columns": {"source": chosen.layout.header.key_for(index)}} if is_source else {"where": where}),
        )
    raise InputError(f"{text} Remove one, or pick rows with `where` if the file holds several series.")


def _telling_columns(chosen: Selection, one: int, other: int) -> list[int]:
    """The unused columns in which two rows differ, those of words first."""
    cells = chosen.cells
    differing = [
        index for index in chosen.layout.unused if clean(cells.at[one, index]) != clean(cells.at[other, index])
    ]
    return sorted(differing, key=lambda index: is_number(cells.at[one, index]))


def add_up(rows: pd.DataFrame, chosen: Selection) -> pd.DataFrame:
    """Sum the rows that have the same keys. A total among what is summed is refused."""
    keys, header = [*chosen.schema.keys, "region_code"], chosen.layout.header
    if not chosen.schema.additive:
        raise InputError(
            f"{chosen.sheet.name}: the values of a {chosen.schema.name} table do not add. Remove `add_up`."
        )
    summed = rows[rows.duplicated(keys, keep=False)]
    cells = chosen.cells.loc[summed["row"].unique()]
    names = [[clean(cell) for cell in cells[index].unique()] for index in chosen.layout.unused]
    if summed.duplicated([*keys, "row"]).any():
        names.append([header.texts[index] for index in summed["column"].unique()])
    for own in names:
        totals = [name for name in own if known_name("any", name) == TOTAL or says_total(name)]
        if 0 < len(totals) < len(own):
            raise InputError(
                f"{chosen.sheet.name}: `add_up` would add '{totals[0]}' to its parts. Leave it out with `without`, "
                "or list the right columns in columns = { value = [...] }."
            )
    return rows.assign(value=rows.groupby(keys)["value"].transform("sum", skipna=False)).drop_duplicates(keys)


def match_regions(
    rows: pd.DataFrame, schema: Schema, regions: Regions, level: str | None, strangers: str
) -> pd.DataFrame:
    """Give each row the key of its region, through the crosswalk where that lists it."""
    coded = rows["region_code"] != ""
    # Codes are safer than names, unless the zones know none of them.
    if any(regions.candidates(code) or regions.successors(code) for code in rows.loc[coded, "region_code"].unique()):
        _report_contradictions(rows[coded], regions)
        rows = rows.assign(region=rows["region_code"].where(coded & (rows["region"] != TOTAL), rows["region"]))
    places = {text: place for text, place in first_of_each(rows["region"], rows["origin"]).items() if text}
    moved = {text: found for text in places if (found := regions.successors(text))}
    keys = regions.resolve({text: place for text, place in places.items() if text not in moved}, level)
    unknown = [text for text in places if text not in keys and text not in moved]
    if keys and schema.name == "proxy":  # the rows of cities among those of their counties
        unknown = [text for text in unknown if not regions.candidates(text)]
    if unknown and regions.has_focus and strangers != "drop":
        if schema.name == "proxy" and strangers == "error":
            raise InputError(
                f"{places[unknown[0]]}: a total for all regions is shared by this proxy, but no zone matches "
                f"{listing(unknown, 5)}. Give zones for all of them, which `region` then cuts, or correct the names."
            )
        is_covered = regions.covers_focus(key for key in keys.values() if key != TOTAL)
        is_covered &= not any(map(regions.lies_in_focus, unknown))
        others = {text for text in unknown if regions.lies_elsewhere(text)}
        if others or (is_covered and strangers == "error"):
            rows = _without_wider_totals(rows, schema, unknown)
        if keys or moved:
            unknown = [text for text in unknown if text not in others]
        if is_covered and strangers == "notice" and not all(map(regions.concerns, regions.zones)):
            unknown = []  # the region has all its rows, and the whole run would not use these either
        strangers = "notice" if is_covered else strangers
    if unknown:
        if strangers == "error" or (strangers == "notice" and not (keys or moved)):
            raise regions.stranger_error(unknown, places[unknown[0]], level)
        if strangers == "notice":
            notice(
                f"{places[unknown[0]]}: {counted(len(unknown), 'region')} of the {schema.name} table with no matching "
                f"zone will not be used: {listing(unknown, 5)}. Renamed ones need a `crosswalk`."
                + regions.region_hint(unknown)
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


def _without_wider_totals(rows: pd.DataFrame, schema: Schema, strangers: list[str]) -> pd.DataFrame:
    """In a table that reaches beyond the zones, a total of all regions is not the zones' own."""
    is_total = rows["region"] == TOTAL
    if not schema.additive or schema.name in _RELATIVE or not is_total.any():
        return rows
    series = rows.groupby([key for key in schema.keys if key != "region"]).ngroup()
    alone = rows[is_total & ~series.isin(series[~is_total]) & rows["value"].notna()]
    if len(alone):
        raise InputError(
            f"{alone['origin'].iloc[0]}: this total is for all the table's regions, but the zones lack "
            f"{listing(strangers, 3)}, so the share of `region` is unknown. Give zones for all of them, or leave the "
            "row out with `without`."
        )
    return rows[~is_total]


def _report_contradictions(rows: pd.DataFrame, regions: Regions) -> None:
    for name, code, place in rows.drop_duplicates(["region", "region_code"])[
        ["region", "region_code", "origin"]
    ].to_numpy():
        named, coded = set().union(*regions.candidates(name)), set().union(*regions.candidates(code))
        if named and coded and not named & {key for one in coded for key in (one, *regions.ancestors(one))}:
            notice(
                f"{place}: the code {code} is {regions.name(min(coded))} in the zones, but the row says {name}. "
                'Codes are used. To match by name, set columns = { region = "..." }.'
            )
            return
