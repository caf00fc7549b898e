"""The one table reader: any file that a user has, to a long table with checked keys and values."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from emissions.errors import InputError, collect_notices, listing, notice
from emissions.files.inputs import checksum, input_file
from emissions.files.readings import note_reading
from emissions.frames import python_strings, with_usual_strings
from emissions.regions import Regions
from emissions.tables.aggregates import drop_aggregates
from emissions.tables.cells import Sheet, frame_sheet, read_sheets
from emissions.tables.coverage import notice_partial_regions
from emissions.tables.layout import Layout, find_layout
from emissions.tables.longform import long_form
from emissions.tables.numbers import parse_year
from emissions.tables.record import reading_of
from emissions.tables.rows import add_up, has_duplicates, match_regions, refuse_duplicates
from emissions.tables.selection import Selection, select
from emissions.tables.spec import ANY_YEAR, BUILTIN, Schema, Table, TableError
from emissions.tables.subtotals import drop_blank_totals, drop_subtotals

OneTable: TypeAlias = str | Path | Table | pd.DataFrame
TableLike: TypeAlias = OneTable | Sequence[OneTable]
_parsed_builtins: dict[tuple[str, Schema, str], list[pd.DataFrame]] = {}


def read_table(
    source: TableLike,
    schema: Schema,
    *,
    regions: Regions | None = None,
    years: Collection[int] | None = None,
    strangers: str = "error",
    level: str | None = None,
) -> pd.DataFrame:
    """Read one table or several into the schema's keys and `value`.

    Each row also has its `file`, whether that is `builtin`, and its `origin`: the file and row for a message.
    A key that is not given is empty text, or ANY_YEAR. Rows of years outside `years` are left out.
    `strangers` says what becomes of a row that matches none of `regions`: "error", "notice" or "drop".
    """
    parts = []
    with python_strings():
        for one in source if isinstance(source, list | tuple) else [source]:
            if _spec(one, schema).builtin and regions is None and years is None:
                parts += _read_builtin(_spec(one, schema), schema)
            else:
                parts += _read_one(one, schema, regions, years, strangers, level)
        rows = parts[0]
        if len(parts) > 1:
            rows = pd.concat(parts, ignore_index=True)
            refuse_duplicates(rows, schema)
            rows = drop_subtotals(rows, schema, regions)
    columns = [*schema.keys, "value", *schema.numbers, "origin", "file", "builtin"]
    return with_usual_strings(rows[columns].reset_index(drop=True))


def _read_one(
    one: OneTable,
    schema: Schema,
    regions: Regions | None = None,
    years: Collection[int] | None = None,
    strangers: str = "error",
    level: str | None = None,
) -> list[pd.DataFrame]:
    """The rows of each sheet that is wanted."""
    table, parts = _spec(one, schema), []
    sheets = [frame_sheet(one, str(table.path))] if isinstance(one, pd.DataFrame) else read_sheets(table)
    for sheet, layout in _choose_sheets(sheets, schema, table, regions, years):
        chosen = select(sheet, layout, schema, table)
        rows = long_form(chosen, years).assign(file=sheet.name, builtin=table.builtin)
        rows = _without_skipped(rows, chosen)
        rows = _each_amount_once(rows, chosen, regions, table.level or level, strangers)
        _refuse_missing(rows, schema)
        if not table.builtin and not isinstance(one, pd.DataFrame):
            note_reading(reading_of(chosen, rows))
        parts.append(rows)
    return parts


def _read_builtin(table: Table, schema: Schema) -> list[pd.DataFrame]:
    """A run asks for our own tables many times, so each is parsed once for as long as its content stays."""
    key = (table.model_dump_json(), schema, checksum(input_file(table.path)))
    if key not in _parsed_builtins:
        with collect_notices() as notices:
            parts = _read_one(table, schema)
        if notices:  # every run must hear them
            return parts
        _parsed_builtins[key] = parts
    return [rows.copy() for rows in _parsed_builtins[key]]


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


def _choose_sheets(
    sheets: list[Sheet], schema: Schema, table: Table, regions: Regions | None, years: Collection[int] | None
) -> list[tuple[Sheet, Layout]]:
    """The one sheet that holds such a table, or of a workbook with a sheet for each year, those that are wanted."""
    fitting, errors = [], []
    of_years = [sheet for sheet in sheets if years and parse_year(sheet.title) in years]
    if of_years and "year" in schema.keys and all(parse_year(sheet.title) for sheet in sheets):
        sheets = of_years
    for sheet in sorted(sheets, key=lambda sheet: -len(sheet.rows)):
        try:
            fitting.append((sheet, find_layout(sheet, schema, table, regions)))
        except InputError as error:
            errors.append(error)
    if not fitting:
        raise errors[0]
    if len(fitting) == 1 and sheets is not of_years:
        return fitting
    if "year" not in schema.keys or not all(parse_year(sheet.title) for sheet, _ in fitting):
        raise TableError(
            f"{table.path}: several sheets hold such a table: {listing((sheet.title for sheet, _ in fitting), 20)}. "
            "Choose one with the key `sheet`.",
            sheet=fitting[0][0].title,
        )
    for sheet, layout in fitting:
        layout.stated.setdefault("year", sheet.title)
    wanted = [(sheet, layout) for sheet, layout in fitting if years is None or parse_year(sheet.title) in years]
    return wanted or fitting[:1]


def _without_skipped(rows: pd.DataFrame, chosen: Selection) -> pd.DataFrame:
    missing = rows["value"].isna()
    if chosen.table.missing != "skip" or not missing.any():
        return rows
    name, header = chosen.sheet.name, chosen.layout.header
    cells = [
        f"row {cell.row} of {header.describe(cell.column)}" + (f" ({cell.mark})" if cell.mark else "")
        for cell in rows[missing].itertuples()
    ]
    notice(f"{name}: missing values are left out: {listing(cells)}.")
    if missing.all():
        raise InputError(f"{chosen.table.path}: every value is missing. Fill the table in.")
    chosen.leave_out("missing values", missing.sum())
    return rows[~missing]


def _each_amount_once(
    rows: pd.DataFrame, chosen: Selection, regions: Regions | None, level: str | None, strangers: str
) -> pd.DataFrame:
    """The rows with the keys of their regions, and with no duplicate and no total beside its parts."""
    schema, table = chosen.schema, chosen.table
    if schema.listed:
        return rows
    has_regions = regions is not None and "region" in schema.keys
    if "region" in schema.keys and (regions is None or regions.from_names):
        rows = _with_codes_if_names_repeat(rows)
    if table.add_up:
        rows = add_up(rows, chosen)
    if not has_regions or (regions and regions.from_names):
        refuse_duplicates(rows, schema, chosen)
    count = len(rows)
    if not has_duplicates(rows, schema):
        rows = drop_aggregates(rows, schema, regions, table.find_totals)
    chosen.leave_out("totals beside their parts", count - len(rows))
    if regions and has_regions:
        count = len(rows)
        was_searched = not has_duplicates(rows, schema)
        rows = match_regions(rows, schema, regions, level, strangers)
        chosen.leave_out("of other regions, or merged", max(count - len(rows), 0))
        refuse_duplicates(rows, schema, chosen)
        if not was_searched:  # names that repeat are told apart only now
            rows = drop_aggregates(rows, schema, regions, table.find_totals)
    refuse_duplicates(rows, schema, chosen)
    count = len(rows)
    rows = drop_blank_totals(drop_subtotals(rows, schema, regions), schema)
    chosen.leave_out("totals beside their parts", count - len(rows))
    if regions and has_regions and schema.name in ("totals", "stock"):
        notice_partial_regions(rows, regions)
    return rows


def _with_codes_if_names_repeat(rows: pd.DataFrame) -> pd.DataFrame:
    """Only codes tell two regions of one name apart."""
    codes = rows["region_code"]
    is_coded = codes != ""
    if is_coded.any() and codes[is_coded].nunique() > rows["region"][is_coded].nunique():
        return rows.assign(region=codes.where(is_coded, rows["region"]))
    return rows


def _refuse_missing(rows: pd.DataFrame, schema: Schema) -> None:
    if rows["value"].hasnans and not schema.gaps:
        missing = rows[rows["value"].isna()]
        first = missing.iloc[0]
        marked = f", and marked {first['mark']}" if first["mark"] else ""
        raise TableError(
            f"{first['origin']}: the {schema.value} is missing{marked}, which is not zero ({len(missing)} in all). "
            'Fill it in, or set missing = "skip" for this table to go on without.',
            missing="skip",
        )
