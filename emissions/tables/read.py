"""The one table reader: any file that a user has, to a long table with checked keys and values."""

import re
from collections.abc import Callable, Collection, Sequence
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from emissions.errors import InputError, listing, nearest, notice
from emissions.names import TOTAL, canonical, clean, fold, known_name, respell
from emissions.regions import Regions
from emissions.tables.body import split_body
from emissions.tables.cells import Sheet, frame_sheet, read_sheets
from emissions.tables.layout import Layout, find_layout, split_label
from emissions.tables.numbers import decimal_mark, parse_date, parse_number, parse_year
from emissions.tables.rows import match_regions, refuse_duplicates
from emissions.tables.scale import unit_sizes
from emissions.tables.spec import ANY_YEAR, BUILTIN, Schema, Table
from emissions.tables.subtotals import drop_subtotals, drop_unnamed_totals
from emissions.units import has_units, try_unit

OneTable: TypeAlias = str | Path | Table | pd.DataFrame
TableLike: TypeAlias = OneTable | Sequence[OneTable]


def read_table(
    source: TableLike,
    schema: Schema,
    *,
    regions: Regions | None = None,
    years: Collection[int] | None = None,
    strangers: str = "error",
    level: str | None = None,
) -> pd.DataFrame:
    """Read one table or several into the schema's keys, `value` and `origin` (file and row).

    A key that is not given is empty text, or ANY_YEAR. Rows of years outside `years` are left out.
    `strangers` says what becomes of a row that matches none of `regions`: "error", "notice" or "drop".
    """
    parts = []
    for one in source if isinstance(source, list | tuple) else [source]:
        table = _spec(one, schema)
        sheets = [frame_sheet(one, str(table.path))] if isinstance(one, pd.DataFrame) else read_sheets(table)
        rows = _read_rows(sheets, schema, table, regions.levels if regions else [], years)
        if table.missing == "skip" and (missing := rows["value"].isna()).any():
            notice(f"{missing.sum()} missing values are left out: {listing(rows.loc[missing, 'origin'], 3)}.")
            if missing.all():
                raise InputError(f"{table.path}: every value is missing. Fill the table in.")
            rows = rows[~missing]
        if regions and "region" in schema.keys:
            rows = match_regions(rows, schema, regions, table.level or level, strangers)
        elif (
            len(coded := rows[rows["region_code"] != ""]) and coded["region_code"].nunique() > coded["region"].nunique()
        ):
            rows.loc[coded.index, "region"] = coded["region_code"]  # where names repeat, only codes tell regions apart
        refuse_duplicates(rows, schema)
        parts.append(drop_unnamed_totals(drop_subtotals(rows, schema, regions), schema, regions))
        _refuse_missing(parts[-1], schema)
    rows = pd.concat(parts, ignore_index=True)
    if len(parts) > 1:
        refuse_duplicates(rows, schema)
        rows = drop_subtotals(rows, schema, regions)
    return rows[[*schema.keys, "value", *schema.numbers, "origin"]].reset_index(drop=True)


def read_or_builtin(
    source: TableLike | None, builtin: Path, schema: Schema, regions: Regions | None = None, over: str = ""
) -> pd.DataFrame:
    """The user's table, or ours. In a list, "builtin" stands for ours and later rows replace earlier.

    A later row that leaves the key `over` blank replaces the earlier ones whatever they have there.
    """
    sources = [BUILTIN] if source is None else source if isinstance(source, list | tuple) else [source]
    parts = [
        read_table(
            builtin if str(_spec(one, schema).path) == BUILTIN else one, schema, regions=regions, strangers="drop"
        )
        for one in sources
    ]
    keys = [key for key in schema.keys if key not in (over, "fuel")]
    for at, later in enumerate(parts if over else []):
        general = pd.MultiIndex.from_frame(later.loc[later[over].isin(["", ANY_YEAR]) & later["value"].notna(), keys])
        parts[:at] = [part[~pd.MultiIndex.from_frame(part[keys]).isin(general)] for part in parts[:at]]
    return pd.concat(parts).drop_duplicates(list(schema.keys), keep="last").reset_index(drop=True)


def _spec(one: OneTable, schema: Schema) -> Table:
    if isinstance(one, pd.DataFrame):
        return Table(path=Path(f"the {schema.name} DataFrame"))
    return one if isinstance(one, Table) else Table(path=Path(one))


def _choose_sheet(sheets: list[Sheet], schema: Schema, table: Table, levels: list[str]) -> tuple[Sheet, Layout]:
    fitting, errors = [], []
    for sheet in sorted(sheets, key=lambda sheet: -len(sheet.rows)):
        try:
            fitting.append((sheet, find_layout(sheet, schema, table, levels)))
        except InputError as error:
            errors.append(error)
    if len(fitting) > 1:
        raise InputError(
            f"Several sheets hold such a table: {listing(sheet.name for sheet, _ in fitting)}. "
            "Choose one with the key `sheet`."
        )
    if not fitting:
        raise errors[0]
    return fitting[0]


def _each(cells: pd.Series, convert: Callable[[Any], Any]) -> pd.Series:
    """Convert each distinct cell once."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    return pd.Series(np.array([convert(cell) for cell in distinct], dtype=object)[codes], index=cells.index)


def _read_rows(
    sheets: list[Sheet], schema: Schema, table: Table, levels: list[str], years: Collection[int] | None
) -> pd.DataFrame:
    sheet, layout = _choose_sheet(sheets, schema, table, levels)
    kept, remarks = split_body(sheet, layout)
    if not kept:
        raise InputError(f"{sheet.name}: the {schema.name} table has no rows. Fill it in.")
    cells = pd.DataFrame([sheet.rows[i] for i in kept], index=np.add(kept, 1), dtype=object)
    cells = cells.reindex(columns=range(len(layout.headings))).astype(object).fillna("")
    cells, later = _select(cells, layout, table, schema, sheet.name)
    rows = _long_form(cells, layout, schema, table, sheet.name)
    rows = _spell_keys(rows, schema, table)
    if schema.subject == "pollutant" and "value" not in table.columns:
        headed = [label.name for label in layout.values.values() if label.name and label.name not in table.rename]
        if odd := [
            name for name in headed if not known_name("pollutant", name) and not re.fullmatch(r"[\w.]+", name, re.ASCII)
        ]:
            notice(
                f"{sheet.name}: the columns {listing(odd)} are read as pollutants. If they are not, list the "
                "right ones with columns = { value = [...] }."
            )
    for key, wanted in later.items():
        rows = _matching(rows, rows[key], [canonical(key, one) for one in wanted], key, sheet.name)
    decimal = table.decimal or _decimal_of(rows, schema, sheet.delimiter)
    if years is not None and "year" in schema.keys:
        rows = rows[rows["year"].isin([ANY_YEAR, *years])]
    for column in ("value", *schema.numbers):
        rows[column] = _numbers(rows, column, schema, decimal)
        if schema.complete and rows[column].isna().any():
            raise InputError(f"{rows.loc[rows[column].isna(), 'origin'].iloc[0]}: the {column} is missing. Fill it in.")
    rows["value"] *= unit_sizes(rows, schema, table, remarks, sheet.name)
    return rows.reset_index(drop=True)


def _select(
    cells: pd.DataFrame, layout: Layout, table: Table, schema: Schema, name: str
) -> tuple[pd.DataFrame, dict[str, list[str]]]:
    """Apply `where` to the file's own columns; what it says of our keys is returned for later."""
    later = {}
    headings = [fold(heading) for heading in layout.headings]
    for column, given in table.where.items():
        wanted = [clean(one) for one in (given if isinstance(given, list) else [given])]
        if fold(column) in headings:
            cells = _matching(cells, cells[headings.index(fold(column))], wanted, column, name)
        elif column in schema.keys:
            later[column] = wanted
        else:
            raise InputError(
                f"{name}: `where` names the column '{column}', which is not there."
                f"{nearest(column, layout.headings)} Its columns are: {listing(layout.headings, 15)}."
            )
    return cells, later


def _matching(rows: pd.DataFrame, cells: pd.Series, wanted: list[str], column: str, name: str) -> pd.DataFrame:
    folded = _each(cells, fold)
    keep = np.zeros(len(rows), dtype=bool)
    for one in wanted:
        fits = folded.isin([x for x in folded.unique() if x == fold(one) or fnmatchcase(x, fold(one))])
        if not fits.any():
            raise InputError(
                f"{name}: no row has {column} = '{one}'. Set `where` to one of: {listing(map(clean, cells), 20)}."
            )
        keep |= fits.to_numpy()
    return rows[keep]


def _long_form(cells: pd.DataFrame, layout: Layout, schema: Schema, table: Table, name: str) -> pd.DataFrame:
    """One row for each value cell, with keys as typed."""
    if unknown := set(table.fill) - set(schema.keys):
        raise InputError(f"{name}: `fill` has {listing(unknown)}. Use only: {listing(schema.keys)}.")
    base = pd.DataFrame(index=cells.index)
    for key in (*schema.keys, "region_code", "unit"):
        if columns := [_each(cells[i], clean).astype(str) for i in layout.keys.get(key, [])]:
            base[key] = columns[0].str.cat(columns[1:], sep="/") if columns[1:] else columns[0]
        else:
            base[key] = "" if key in table.fill else layout.stated.get(key, "")
        if key in table.fill:
            base[key] = base[key].mask(base[key] == "", clean(table.fill[key]))
    if "region_above" in layout.keys:  # 天津市, 合计 with no parts listed is Tianjin
        above = _each(cells[layout.keys["region_above"][0]], clean).astype(str)
        whole = _each(base["region"], partial(canonical, "region")).isin(["", TOTAL])
        base["region"] = base["region"].mask(whole & (above != "") & ~above.isin(above[~whole]), above)
    for column in schema.numbers:
        base[column] = cells[layout.keys[column][0]] if column in layout.keys else ""
    base["origin"] = f"{name}, row " + cells.index.astype(str)
    parts = []
    for index, label in layout.values.items():
        part = base.assign(value=cells[index], heading_unit=label.unit)
        if len(layout.values) > 1:
            part["origin"] += f", column {layout.headings[index]}"
        if label.year and "year" in schema.keys:
            part["year"] = str(label.year)
        if label.name:
            part[schema.subject] = label.name
        parts.append(part)
    return pd.concat(parts or [base.assign(value=1.0, heading_unit="")], ignore_index=True)


def _spell_keys(rows: pd.DataFrame, schema: Schema, table: Table) -> pd.DataFrame:
    renamed = {fold(old): new for old, new in table.rename.items()}
    if subject := schema.subject:  # a row label may carry its unit: 民用汽车拥有量(万辆)
        labels = {text: split_label(text, schema.quantity) for text in rows[subject].unique()}
        labels = {
            text: label
            for text, label in labels.items()
            if label.unit and try_unit(label.unit, schema.quantity) and label.name and not label.year
            if has_units(schema.quantity) or known_name(subject, label.name)
        }
        units = rows[subject].map({text: label.unit for text, label in labels.items()})
        rows["heading_unit"] = units.fillna(rows["heading_unit"])
        rows[subject] = rows[subject].replace({text: label.name for text, label in labels.items()})
    if "region" in schema.keys:
        rows["region"] = rows["region"].mask(rows["region"] == "", rows["region_code"])
    for key in schema.keys:
        if key != "year":
            spelled = _each(rows[key], lambda text: renamed.get(fold(text), text)).astype(str)
            spelled = _each(spelled, partial(canonical, key)).astype(str)
            rows[key] = spelled if key in ("region", "old", "new") else respell(spelled, spelled.unique())
    if "standard" in schema.optional:
        rows["standard"] = rows["standard"].replace("all", "")
    # A total line often leaves its other keys blank.
    total = pd.concat([rows[key] == TOTAL for key in schema.keys], axis=1).any(axis=1)
    for key in schema.required:
        blank = rows[key] == ""
        if (blank & ~total).any():
            place = rows.loc[blank & ~total, "origin"].iloc[0]
            raise InputError(f"{place}: the {key} is empty. Fill it in, or remove the row.")
        rows, total = rows[~blank], total[~blank]
    if "year" in schema.keys:
        years = _each(rows["year"], lambda text: parse_year(text) if text else ANY_YEAR)
        if years.isna().any():
            bad = rows[years.isna()].iloc[0]
            raise InputError(f"{bad['origin']}: '{bad['year']}' is not a year. Write it as 2010.")
        rows["year"] = years.astype(int)
    return rows


def _decimal_of(rows: pd.DataFrame, schema: Schema, delimiter: str) -> str:
    places: dict[str, str] = {}
    for column in ("value", *schema.numbers):
        first = rows.drop_duplicates(column)
        pairs = zip(first[column].tolist(), first["origin"].tolist(), strict=True)
        places |= {cell.removesuffix("%"): place for cell, place in pairs if isinstance(cell, str)}
    return decimal_mark(places, delimiter)


def _numbers(rows: pd.DataFrame, column: str, schema: Schema, decimal: str) -> pd.Series:
    def parse(cell: object) -> float | None:
        if schema.quantity == "date" and column == "value":
            return parse_date(cell)
        if schema.quantity == "share" and clean(cell).endswith("%"):
            percent = parse_number(clean(cell)[:-1], decimal)
            return None if percent is None else percent / 100
        return parse_number(cell, decimal)

    parsed = _each(rows[column], parse)
    text = rows[[number is None for number in parsed]] if len(rows) else rows
    if len(text):
        kind = "a year, or a month such as 2017-07" if schema.quantity == "date" else "a number"
        raise InputError(
            f"{text['origin'].iloc[0]}: '{text[column].iloc[0]}' is not {kind}. "
            "Correct it, or leave the cell empty if it is unknown."
        )
    numbers = parsed.astype(float)
    if not schema.signed and (numbers < 0).any():
        place, number = rows.loc[numbers < 0, "origin"].iloc[0], numbers[numbers < 0].iloc[0]
        raise InputError(f"{place}: {number:g} is negative. Correct it, or leave it empty if it means no data.")
    return numbers


def _refuse_missing(rows: pd.DataFrame, schema: Schema) -> None:
    if not schema.gaps and (missing := rows["value"].isna()).any():
        raise InputError(
            f"{rows.loc[missing, 'origin'].iloc[0]}: the {schema.value} is missing, which is not zero "
            f'({missing.sum()} in all). Fill it in, or set missing = "skip" for this table to go on without.'
        )
