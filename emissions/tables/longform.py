"""From the chosen cells to one row for each value, with checked keys and numbers."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import Any

import pandas as pd

from emissions.errors import InputError, listing, notice
from emissions.names import TOTAL, canonical, clean, fold, known_name
from emissions.tables.dating import year_of_undated
from emissions.tables.headings import split_label
from emissions.tables.hints import is_unit
from emissions.tables.numbers import decimal_mark, is_mark, parse_date, parse_number, parse_year, status_flag
from emissions.tables.periods import refuse_part_of_year, with_periods
from emissions.tables.scale import unit_sizes
from emissions.tables.selection import Selection, first_of_each, for_each, select_by_keys
from emissions.tables.spec import ANY_YEAR, Schema, TableError
from emissions.units import has_units


def long_form(chosen: Selection, years: Collection[int] | None) -> pd.DataFrame:
    """The rows of the wanted years, with values in the unit that we compute in."""
    schema = chosen.schema
    rows = _stacked(chosen)
    if "year" in schema.keys and (rows["year"] == "").all():
        rows["year"] = year_of_undated(chosen, years)
    rows = with_periods(rows, chosen)
    rows = select_by_keys(_spell_keys(rows, chosen), chosen)
    _notice_odd_pollutants(chosen)
    decimal = chosen.table.decimal or _decimal_of(rows, schema, chosen.sheet.delimiter)
    if years is not None and "year" in schema.keys:
        wanted = rows["year"].isin([ANY_YEAR, *years])
        chosen.leave_out("of other years", (~wanted).sum())
        rows = rows if wanted.all() else rows[wanted]
    _notice_flags(rows)
    rows["mark"] = for_each(rows["value"], lambda cell: clean(cell) if is_mark(cell) else "")
    for column in ("value", *schema.numbers):
        rows[column] = _numbers(rows, column, schema, decimal)
        if schema.complete and rows[column].isna().any():
            raise InputError(f"{rows.loc[rows[column].isna(), 'origin'].iloc[0]}: the {column} is missing. Fill it in.")
    refuse_part_of_year(rows, chosen)
    units = unit_sizes(rows, chosen, years)
    return rows.assign(value=rows["value"] * units["size"], unit=units["text"], size=units["size"])


def _key_columns(chosen: Selection) -> dict[str, list[Any]]:
    """The keys of each chosen row, as typed. They are plain lists, which are much quicker than many small tables."""
    cells, layout, schema, table = chosen.cells, chosen.layout, chosen.schema, chosen.table
    if unknown := set(table.fill) - set(schema.keys):
        raise InputError(f"{chosen.sheet.name}: `fill` has {listing(unknown)}. Use only: {listing(schema.keys)}.")
    keys: dict[str, list[Any]] = {}
    for key in (*schema.keys, "region_code", "unit"):
        if columns := [for_each(cells[index], clean).tolist() for index in layout.keys.get(key, [])]:
            keys[key] = ["/".join(parts) for parts in zip(*columns, strict=True)]
        else:
            keys[key] = ["" if key in table.fill else layout.stated.get(key, "")] * len(cells)
        if key in table.fill:
            filler = clean(table.fill[key])
            keys[key] = [text or filler for text in keys[key]]
    if "region_above" in layout.keys:
        above = for_each(cells[layout.keys["region_above"][0]], clean).tolist()
        keys["region"] = _with_undivided_regions(keys["region"], above)
    for column in schema.numbers:
        keys[column] = cells[layout.keys[column][0]].tolist() if column in layout.keys else [""] * len(cells)
    return keys


def _with_undivided_regions(regions: list[str], above: list[str]) -> list[str]:
    """天津市, 合计 with no parts listed is Tianjin."""
    pairs = list(zip(regions, above, strict=True))
    divided = {parent for region, parent in pairs if canonical("region", region) not in ("", TOTAL)}
    return [parent if parent and parent not in divided else region for region, parent in pairs]


def _stacked(chosen: Selection) -> pd.DataFrame:
    """One row for each value cell. Its `row` and `column` tell where it stood."""
    layout, sections = chosen.layout, chosen.body.sections
    keys = _key_columns(chosen)
    keys["row"] = row_numbers = chosen.cells.index.tolist()
    keys["origin"] = [f"{chosen.sheet.name}, row {number}" for number in row_numbers]
    own_sections = [sections[chosen.body.rows[number]] for number in row_numbers]
    if any(section.year for section in sections):
        keys["year"] = [section.year for section in own_sections]
    if not layout.values:
        no_values = {"value": 1.0, "column": -1, "heading_unit": "", "section_unit": "", "label_unit": ""}
        return _as_table(keys, chosen.schema.numbers).assign(**no_values)
    stacked: dict[str, list[Any]] = defaultdict(list)
    for index, column in layout.values.items():
        same_for_all = {"column": index, **column.keys, "heading_unit": column.unit, "label_unit": ""}
        part = keys | {name: [said] * len(row_numbers) for name, said in same_for_all.items()}
        part["section_unit"] = [section.units.get(index, "") for section in own_sections]
        if len(layout.values) > 1:
            heading = layout.header.describe(index)
            part["origin"] = [f"{origin}, column {heading}" for origin in part["origin"]]
        part["value"] = chosen.cells[index].tolist()
        for name, cells in part.items():
            stacked[name] += cells
    return _as_table(stacked, ("value", *chosen.schema.numbers))


def _as_table(columns: dict[str, list[Any]], as_typed: Collection[str]) -> pd.DataFrame:
    """The columns `as_typed` may hold text beside numbers, and pandas must not convert them."""
    return pd.DataFrame(columns | {name: pd.Series(columns[name], dtype=object) for name in as_typed})


def _spell_keys(rows: pd.DataFrame, chosen: Selection) -> pd.DataFrame:
    schema = chosen.schema
    renamed = {fold(old): new for old, new in chosen.table.rename.items()}
    if schema.subject:
        rows = _split_units_from_labels(rows, schema.subject, schema.quantity)
    if "region" in schema.keys and "" in rows["region"].unique():
        rows["region"] = rows["region"].mask(rows["region"] == "", rows["region_code"])
    for key in schema.keys:
        spelled = _spellings(rows[key].unique(), key, renamed)
        if key == "standard" and key in schema.optional:
            spelled = {text: "" if name == "all" else name for text, name in spelled.items()}
        if any(name != text for text, name in spelled.items()):
            rows[key] = rows[key].map(spelled).astype(str)
    rows = _without_blank_keys(rows, chosen)
    if "year" in schema.keys:
        years = for_each(rows["year"], lambda text: parse_year(text) if text else ANY_YEAR)
        if years.isna().any():
            bad = rows[years.isna()].iloc[0]
            raise InputError(
                f"{bad['origin']}: '{bad['year']}' is not a year. Write it as 2010, or set "
                f'rename = {{ "{bad["year"]}" = "2010" }} with the year that it stands for.'
            )
        rows["year"] = years.astype(int)
    return rows


def _spellings(texts: Iterable[str], key: str, renamed: dict[str, str]) -> dict[str, str]:
    """For each text of one key, its name after `rename`. Names that differ only in form get the first one's."""
    spelled = {text: renamed.get(fold(text), text) for text in texts}
    if key != "year":
        spelled = {text: canonical(key, name) for text, name in spelled.items()}
    if key in ("year", "region", "old", "new", "level"):
        return spelled
    first_form: dict[str, str] = {}
    return {text: first_form.setdefault(fold(name), name) for text, name in spelled.items()}


def _split_units_from_labels(rows: pd.DataFrame, subject: str, quantity: str) -> pd.DataFrame:
    """A row's label may carry its unit: 民用汽车拥有量(万辆)."""
    labels = {}
    for text in rows[subject].unique():
        label = split_label(text, quantity)
        has_unit = is_unit(label.unit, quantity) or (label.unit and not has_units(quantity))
        if has_unit and label.name and not label.year and (has_units(quantity) or known_name(subject, label.name)):
            labels[text] = label
    if labels:
        rows["label_unit"] = for_each(rows[subject], lambda text: labels[text].unit if text in labels else "")
        rows[subject] = rows[subject].replace({text: label.name for text, label in labels.items()})
    return rows


def _without_blank_keys(rows: pd.DataFrame, chosen: Selection) -> pd.DataFrame:
    """A total line often leaves its other keys blank. Any other row must have those that are required."""
    if not any("" in rows[key].unique() for key in chosen.schema.required):
        return rows
    is_total = (rows[list(chosen.schema.keys)] == TOTAL).any(axis=1)
    for key in chosen.schema.required:
        blank = rows[key] == ""
        if (blank & ~is_total).any():
            first = rows[blank & ~is_total].iloc[0]
            fix = f"Fill it in, or leave the row out with ignore_rows = [{first['row']}]."
            if parse_number(first["value"]) is None:
                fix += " If it is part of the header, list all the header's rows, as in header = [2, 3, 4]."
            elif key in chosen.layout.keys:
                fix += f" If a blank means the same as above, set fill_down = [{chosen.layout.keys[key][0] + 1}]."
            raise InputError(f"{first['origin']}: the {key} is empty. {fix}")
        chosen.leave_out("totals beside their parts", blank.sum())
        rows, is_total = rows[~blank], is_total[~blank]
    return rows


def _notice_odd_pollutants(chosen: Selection) -> None:
    if "value" in chosen.table.columns or chosen.table.builtin or chosen.schema.subject != "pollutant":
        return
    names = [column.keys.get("pollutant", "") for column in chosen.layout.values.values()]
    unknown = [name for name in names if name and name not in chosen.table.rename and not known_name("pollutant", name)]
    # A formula, such as C6H6 or Pb, is surely meant.
    if odd := [name for name in unknown if not re.fullmatch(r"([A-Z][a-z]?[\d.]*)+", name)]:
        notice(
            f"{chosen.sheet.name}: the columns {listing(odd)} are read as pollutants. If they are not, list the "
            "right ones with columns = { value = [...] }."
        )


def _notice_flags(rows: pd.DataFrame) -> None:
    flags = for_each(rows["value"], status_flag)
    if flags.any():
        flagged = flags[flags != ""]
        notice(
            f"{rows.loc[flagged.index[0], 'origin']}: status flags ({listing(flagged)}) follow {len(flagged)} of the "
            "values, which are taken as they stand."
        )


def _decimal_of(rows: pd.DataFrame, schema: Schema, delimiter: str) -> str:
    places: dict[str, str] = {}
    for column in ("value", *schema.numbers):
        first = first_of_each(rows[column], rows["origin"])
        places |= {cell.removesuffix("%"): place for cell, place in first.items() if isinstance(cell, str)}
    return decimal_mark(places, delimiter)


def _numbers(rows: pd.DataFrame, column: str, schema: Schema, decimal: str) -> pd.Series:
    def parse(cell: object) -> float | None:
        if schema.quantity == "date" and column == "value":
            return parse_date(cell)
        if schema.quantity == "share" and clean(cell).endswith("%"):
            percent = parse_number(clean(cell)[:-1], decimal)
            return None if percent is None else percent / 100
        return parse_number(cell, decimal)

    parsed = for_each(rows[column], parse)
    is_text = [number is None for number in parsed]
    if any(is_text):
        first = rows[is_text].iloc[0]
        kind = "a year, or a month such as 2017-07" if schema.quantity == "date" else "a number"
        raise TableError(
            f"{first['origin']}: '{first[column]}' is not {kind}. Correct it, or leave the cell empty if it is "
            f"unknown. If row {first['row']} is not data, list it in `header` or `ignore_rows`."
        )
    numbers = parsed.astype(float)
    if not schema.signed and (numbers < 0).any():
        place, number = rows.loc[numbers < 0, "origin"].iloc[0], numbers[numbers < 0].iloc[0]
        raise InputError(
            f"{place}: {number:g} is negative. Correct it, leave it empty if it means no data, "
            "or leave its row out with `where`."
        )
    return numbers
