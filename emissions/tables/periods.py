"""Rows for a month, a quarter or a day, which must not be taken for a year's."""

import re

import pandas as pd

from emissions.errors import InputError, listing
from emissions.names import TOTAL, clean, fold
from emissions.tables.hints import names_part_of_year
from emissions.tables.months import WHOLE_YEAR, YEARLY_WORDS, parse_month
from emissions.tables.selection import Selection, for_each
from emissions.tables.spec import TableError
from emissions.units import parse_unit

_HEADING = re.compile(
    r"months?|mon|quarters?|qtr|days?|weeks?|hours?|seasons?|月份?|季度?|日|monat|mois|mes", re.IGNORECASE
)
_YEAR_AND_PART = re.compile(r"(\d{4})(?:[- ]?([QMHS]\d\d?)|[-/.年](\d\d?)月?|年(\S+季度))")
_PARTS_IN_YEAR = (2, 4, 12, 52, 53, 365, 366, 8760, 8784)


def with_periods(rows: pd.DataFrame, chosen: Selection) -> pd.DataFrame:
    """Add `part_of_year`: the part of a year that a value is for, from its year, its heading or another column."""
    period = pd.Series("", rows.index)
    if "year" in rows and chosen.schema.dated:
        matches = {text: _YEAR_AND_PART.fullmatch(text) for text in rows["year"].unique()}
        # 2010/11 is a fiscal year, and the user must say which year it stands for.
        dated = {text: match[1] for text, match in matches.items() if match and not _is_fiscal(text)}
        if dated:
            period = rows["year"].where(rows["year"].isin(list(dated)), "")
            rows = rows.assign(year=rows["year"].replace(dated))
    if "month" in rows and any(rows["month"].unique()):
        rows, of_month = _with_months(rows, chosen)
        period += of_month
    if chosen.schema.quantity not in ("mass", "distance") or chosen.table.builtin:
        return rows.assign(part_of_year="")  # a stock at the end of a month is that year's
    for index in chosen.layout.unused:
        if _holds_periods(chosen, index):
            heading = chosen.layout.header.describe(index)
            period += rows["row"].map(f" {heading} " + for_each(chosen.cells[index], clean).astype(str))
    headings = {index: chosen.layout.header.texts[index] for index in chosen.layout.values}
    if len(headings) > 1 and "month" not in chosen.table.across and all(map(_is_period, headings.values())):
        period += " " + rows["column"].map(headings)
    return rows.assign(part_of_year=period.str.strip())


def _with_months(rows: pd.DataFrame, chosen: Selection) -> tuple[pd.DataFrame, pd.Series]:
    """The rows with one spelling of each month. Amounts that are no monthly series have a part of a year instead."""
    spelled = for_each(rows["month"], _month_key).astype(str)
    of_part = ~spelled.isin(["", TOTAL])
    no_part = pd.Series("", rows.index)
    if not of_part.any() or chosen.schema.quantity != "mass":
        return rows.assign(month=spelled), no_part
    others = [key for key in (*chosen.schema.keys, "region_code") if key != "month"]
    if not chosen.table.add_up and rows[of_part].duplicated(others).any():
        return rows.assign(month=spelled), no_part
    return rows.assign(month=spelled.mask(of_part, "")), no_part.mask(of_part, " month " + rows["month"])


def _month_key(text: str) -> str:
    month = parse_month(text)
    if month == WHOLE_YEAR:
        return "" if text in ("", "0") else TOTAL
    return text if month is None else str(month)


def _is_fiscal(text: str) -> bool:
    return re.fullmatch(r"\d{4}[-/]\d\d", text) is not None and ("/" in text or int(text[5:]) > 12)


def _holds_periods(chosen: Selection, index: int) -> bool:
    texts = chosen.distinct(index)
    if _HEADING.fullmatch(chosen.layout.header.texts[index]):
        return bool(texts) and not any(fold(text) in YEARLY_WORDS for text in texts)
    is_imprint = re.search(
        r"updat|publi|version|source|note|来源|备注", chosen.layout.header.texts[index], re.IGNORECASE
    )
    return bool(texts) and not is_imprint and all(map(_is_period, texts))


def _is_period(text: str) -> bool:
    return names_part_of_year(text) or fold(text) in ("may", "day", "month")


def refuse_part_of_year(rows: pd.DataFrame, chosen: Selection) -> None:
    """Such values pass only if they add up to whole years, or if the key `unit` gives their period."""
    is_partial, table = rows["part_of_year"] != "", chosen.table
    key = parse_unit(table.unit, chosen.schema.quantity) if table.unit else None
    if not is_partial.any() or (key and key.period and not table.add_up):
        return
    partial = rows[is_partial]
    if not table.add_up:
        raise TableError(
            f"{partial['origin'].iloc[0]}: '{partial['part_of_year'].iloc[0]}' is less than a year. To sum a "
            'whole year, set add_up = true. To scale one period to the year, set a `unit` such as "t/month".',
            add_up=True,
        )
    if key and key.period:
        raise InputError(f"{chosen.sheet.name}: `add_up` sums the periods of a year, so `unit` takes none. Remove it.")
    in_all = partial["part_of_year"].nunique() // max(partial["year"].nunique() if "year" in partial else 1, 1)
    series = partial.groupby(list(chosen.schema.keys))["part_of_year"]
    counts = series.transform("nunique")
    are_halves = partial["part_of_year"].str.contains("[HS][12]|半年")
    short = partial[~counts.isin(_PARTS_IN_YEAR) | (counts < min(in_all, 365)) | ((counts == 2) & ~are_halves)]
    short = pd.concat(
        [short, partial[(counts == 4) & partial["part_of_year"].str.contains("(?i)mon|月|M\\d|-\\d\\d$")]]
    )
    if len(short):
        raise InputError(
            f"{short['origin'].iloc[0]}: its series has only part of a year ({listing(short['part_of_year'], 12)}). "
            "Add the other periods."
        )
