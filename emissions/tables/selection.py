"""The rows of data that the keys `where` and `without` choose."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import pandas as pd

from emissions.errors import InputError, listing, nearest, notice
from emissions.names import TOTAL, canonical, clean, fold, known_name
from emissions.regions import Regions, province_of
from emissions.tables.body import Body, split_body
from emissions.tables.cells import Sheet
from emissions.tables.layout import Layout
from emissions.tables.spec import Column, Schema, Table, as_list


@dataclass
class Selection:
    """A sheet on its way to a long table. The cells are indexed by their row's number and their column's place."""

    sheet: Sheet
    layout: Layout
    body: Body
    schema: Schema
    table: Table
    all_cells: pd.DataFrame
    cells: pd.DataFrame  # the chosen rows
    left_out: dict[str, int] = field(default_factory=dict)  # counts, by reason

    def distinct(self, column: int) -> list[str]:
        """The texts of a column in the chosen rows."""
        return [text for text in dict.fromkeys(map(clean, self.cells[column].unique())) if text]

    def place(self, column: int) -> str:
        """A column in a message."""
        return f"{self.sheet.name}, column {self.layout.header.describe(column)}"

    def leave_out(self, reason: str, count: int) -> None:
        """Count rows or values for the record of the reading."""
        if count:
            self.left_out[reason] = self.left_out.get(reason, 0) + int(count)


def for_each(cells: pd.Series, convert: Callable[[Any], Any]) -> pd.Series:
    """Convert each distinct cell once."""
    codes, distinct = pd.factorize(np.asarray(cells, dtype=object), use_na_sentinel=False)
    return pd.Series(np.array([convert(cell) for cell in distinct], dtype=object)[codes], index=cells.index)


def first_of_each(keys: pd.Series, values: pd.Series) -> dict[Any, Any]:
    """For each distinct key, in their order, the value in its first row."""
    first: dict[Any, Any] = {}
    for key, value in zip(keys.tolist(), values.tolist(), strict=True):
        first.setdefault(key, value)
    return first


def select(sheet: Sheet, layout: Layout, schema: Schema, table: Table) -> Selection:
    """Apply the keys that name the file's own columns."""
    body = split_body(sheet, layout, schema)
    if not body.rows:
        raise InputError(f"{sheet.name}: the {schema.name} table has no rows. Fill it in.")
    width = len(layout.header.texts)
    padded = [[*sheet.rows[number - 1], *[""] * width][:width] for number in body.rows]
    cells = pd.DataFrame(padded, index=list(body.rows), dtype=object).fillna("")
    chosen = Selection(sheet, layout, body, schema, table, cells, cells)
    for column in table.ignore_columns:
        _find(chosen, column, "ignore_columns")
    for column in table.fill_down:
        index = _find(chosen, column, "fill_down")
        cells[index] = cells[index].mask(for_each(cells[index], clean) == "").ffill().fillna("")
    for key, conditions in (("where", table.where), ("without", table.without)):
        for column, wanted in conditions.items():
            if _is_our_key(chosen, column):
                continue
            index = _find(chosen, column, key)
            # A name to leave out may be in rows that `where` has dropped already.
            among = chosen.cells if key == "where" else cells
            fits = _fits(among[index], as_list(wanted), column, key, sheet.name)[chosen.cells.index]
            if key == "where":
                _notice_cut_blocks(chosen, index, fits)
            chosen.leave_out(f"by `{key}`", (fits != (key == "where")).sum())
            chosen.cells = chosen.cells[fits == (key == "where")]
    if chosen.cells.empty:
        raise InputError(f"{sheet.name}: `without` leaves no row. Narrow it.")
    if layout.ignored:  # a row of another panel
        used = [index for index in cells if index not in layout.ignored]
        chosen.cells = chosen.cells[chosen.cells[used].map(clean).ne("").any(axis=1)]
    return chosen


def select_by_keys(rows: pd.DataFrame, chosen: Selection) -> pd.DataFrame:
    """Apply those conditions that name one of our keys, and not a column of the file."""
    for key, conditions in (("where", chosen.table.where), ("without", chosen.table.without)):
        for column, wanted in conditions.items():
            if _is_our_key(chosen, column):
                names = [canonical(column, one) for one in as_list(wanted)]
                kept = _fits(rows[column], names, column, key, chosen.sheet.name) == (key == "where")
                chosen.leave_out(f"by `{key}`", (~kept).sum())
                rows = rows[kept]
    return rows


def _is_our_key(chosen: Selection, column: str) -> bool:
    return column in chosen.schema.keys and chosen.layout.header.find(column) is None


def _find(chosen: Selection, column: Column, key: str) -> int:
    header = chosen.layout.header
    index = header.find(column)
    if index is None and column in chosen.layout.keys:
        index = chosen.layout.keys[str(column)][0]
    if index is None:
        raise InputError(
            f"{chosen.sheet.name}: `{key}` names the column '{column}', which is not there."
            f"{nearest(str(column), header.texts)} Its columns are: {listing(header.texts, 15)}."
        )
    return index


def _fits(cells: pd.Series, wanted: Sequence[object], column: str, key: str, name: str) -> pd.Series:
    """Which cells are one of the wanted names or patterns. Each of those must fit some cell."""
    folded = for_each(cells, fold)
    fits = pd.Series(False, cells.index)
    for given in wanted:
        one = fold(given)
        own = folded.isin([text for text in folded.unique() if text == one or fnmatchcase(text, one)])
        if not own.any():
            own = _same_region(for_each(cells, clean), clean(given))
        if not own.any():
            raise InputError(
                f"{name}: no row has {column} = '{clean(given)}'. "
                f"Set `{key}` to one of: {listing(map(clean, cells), 20)}."
            )
        fits |= own
    return fits


def _same_region(texts: pd.Series, name: str) -> pd.Series:
    """The cells that spell a region otherwise: 河北省 or 130000 for Hebei. Failing those, its divisions."""
    distinct = [text for text in texts.unique() if text and text != TOTAL]
    if not distinct or not name or (name.isdecimal() and not province_of(name)):
        return pd.Series(False, texts.index)
    regions = Regions(pd.DataFrame({"region": distinct}, dtype=str))
    groups = regions.candidates(name)
    if groups:
        return texts.isin(groups[0] if len(groups[0]) == 1 or province_of(name) else ())
    return texts.isin(regions.within(name))


def _notice_cut_blocks(chosen: Selection, index: int, fits: pd.Series) -> None:
    """Two ways in which `where` takes other rows than were meant."""
    texts = for_each(chosen.cells[index], clean)
    follows_on = fits.shift(fill_value=False) & (texts.index.to_series().diff() == 1)
    dittos = texts.index[(texts == "") & follows_on & ~fits]
    if len(dittos):
        notice(
            f"{chosen.place(index)}: `where` leaves out row {dittos[0]}, which is blank there. If a blank means "
            f"the same as above, set fill_down = [{index + 1}]."
        )
    totals = texts.index[for_each(texts, lambda text: known_name("any", text) == TOTAL).astype(bool) & ~fits]
    kept = texts.index[fits]
    if len(totals) == 1 and kept[0] < totals[0] < kept[-1]:
        notice(
            f"{chosen.place(index)}: `where` takes {listing(texts[kept[kept > totals[0]]], 3)} from below the total in "
            f"row {totals[0]}, and adds them to the rows above it. If they are memo items, narrow `where`."
        )
