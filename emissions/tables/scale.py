"""The unit of each value. All that the file says of it must agree, or the key `unit` must decide."""

import calendar
import math
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import numpy.typing as npt
import pandas as pd

from emissions.errors import InputError, listing, notice
from emissions.names import known_name
from emissions.tables.body import Remark
from emissions.tables.clues import Clues, file_name_clue, gather_clues, other_sheets_notes
from emissions.tables.headings import split_label
from emissions.tables.hints import (
    names_equivalents,
    names_part_of_year,
    names_rate,
    names_whole_year,
    stated_units,
    unit_signs,
    without_months_of_years,
)
from emissions.tables.months import WHOLE_YEAR, month_numbers
from emissions.tables.selection import Selection
from emissions.tables.spec import ANY_YEAR, TableError
from emissions.tables.statements import Statements, all_texts, statements_of
from emissions.units import (
    TONNES_PER_LONG_TON,
    TONNES_PER_SHORT_TON,
    Unit,
    has_units,
    not_a_unit,
    parse_unit,
    try_unit,
)

_PER_DAY = {"week": 1 / 7, "day": 1, "hour": 24, "second": 86400}
_TONS = (1.0, TONNES_PER_SHORT_TON, TONNES_PER_LONG_TON)


@dataclass(frozen=True)
class _Setting:
    """What holds for all the values of a sheet."""

    chosen: Selection
    key: Unit | None
    ton: float | None  # in tonnes, where the key or the file says which ton is meant

    @property
    def quantity(self) -> str:
        return self.chosen.schema.quantity

    def unit_of(self, text: str) -> Unit | None:
        unit = parse_unit(text, self.quantity)
        return replace(unit, base=self.ton, any_ton=False) if unit and unit.any_ton and self.ton else unit


def unit_sizes(rows: pd.DataFrame, chosen: Selection, years: Collection[int] | None) -> pd.DataFrame:
    """For each row, the `size` of its unit in the unit that we compute in, and that unit as `text`."""
    if chosen.schema.quantity in ("date", "none") or rows.empty:
        return pd.DataFrame({"size": 1.0, "text": ""}, rows.index)
    clues = gather_clues(chosen)
    stated, kind_of_row = statements_of(rows, chosen, clues)
    setting = _setting(chosen, clues)
    stated = _with_titles(stated, clues, setting)
    _refuse_rows_without_unit(rows, stated, kind_of_row, setting)
    places = rows["origin"].iloc[np.unique(kind_of_row, return_index=True)[1]]
    sizes = [_size(one.texts, one.multiplier, place, setting) for one, place in zip(stated, places, strict=True)]
    if chosen.schema.quantity in ("mass", "distance") and not chosen.table.builtin:
        _question_periods(rows, stated, clues, setting)
    if not setting.key and not chosen.table.builtin:
        _refuse_doubts(rows, stated, sizes, clues, setting)
    size = np.array(sizes, float)[kind_of_row] * _periods_in_year(rows, setting, years)
    texts = [_described(one.texts, one.multiplier, setting) for one in stated]
    return pd.DataFrame({"size": size, "text": [texts[kind] for kind in kind_of_row]}, rows.index)


def _setting(chosen: Selection, clues: Clues) -> _Setting:
    quantity, given = chosen.schema.quantity, chosen.table.unit
    key = parse_unit(given, quantity) if given else None
    if given and (key is None or key.bare or (not key.yearly and quantity not in ("mass", "distance"))):
        raise InputError(f"{chosen.sheet.name}: {not_a_unit(given, quantity)} Correct the key `unit`.")
    if key and key.any_ton:
        notice(
            f"{chosen.sheet.name}: unit = \"{given}\" is taken as metric. Write 'tonnes' or 'short tons' to be sure."
        )
    if key:
        return _Setting(chosen, key, key.base if key.base in _TONS else 1.0)
    words = " ".join([*(remark.text for remark in clues.remarks), *chosen.layout.header.texts])
    metric, short = re.search(r"(?i)metric|tonnes|[吨噸톤]|トン", words), re.search(r"(?i)\b(short|US) tons?", words)
    return _Setting(chosen, None, None if bool(metric) == bool(short) else TONNES_PER_SHORT_TON if short else 1.0)


def _same(one: Unit | None, other: Unit | None) -> bool:
    if one is None or other is None:
        return False
    return math.isclose(one.size, other.size) and (one.yearly == other.yearly)


def _with_titles(stated: list[Statements], clues: Clues, setting: _Setting) -> list[Statements]:
    """Add the unit of the titles and notes to the values that it bears on."""
    all_have_own = all(one.texts for one in stated)
    found: dict[object, str] = {}
    for remark in clues.remarks:
        declared = ":" in remark.text and re.match(r"\W*(单位|units?) ?:", remark.text, re.IGNORECASE)
        if all_have_own and not (remark.is_title or declared):
            continue  # a note's brackets are too weak to contradict a column
        for text in stated_units(remark.text, setting.quantity):
            unit = setting.unit_of(text)
            found.setdefault((round(unit.size, 12), unit.yearly, unit.bare) if unit else None, text)
    if all_have_own:  # a title may sum up the units of the columns, or speak of other amounts than ours
        in_use = [setting.unit_of(text) for text in _all_own_units(stated, setting.chosen)]
        titles = [text for text in found.values() if setting.unit_of(text) and has_units(setting.quantity)]
        others = [text for text in titles if not any(_explains(unit, text, setting) for unit in in_use)]
        return [one._replace(title=others[0]) for one in stated] if len(others) == len(titles) > 0 else stated
    if len(found) > 1 and not setting.key:
        texts = list(found.values())
        raise TableError(
            f"{setting.chosen.sheet.name}: its titles state several units ({listing(texts)}). Set `unit`.",
            unit=texts[0],
        )
    agreeing = [text for text in found.values() if _same(setting.unit_of(text), setting.key)]
    title = (agreeing or ([] if len(found) > 1 else list(found.values())) or [""])[0]
    return [one if one.texts else one._replace(title=title) for one in stated]


def _all_own_units(stated: list[Statements], chosen: Selection) -> set[str]:
    """The units of all rows and columns, also of those that were not chosen."""
    texts = set(all_texts(stated))
    texts |= {split_label(heading, chosen.schema.quantity).unit for heading in chosen.layout.header.texts}
    for index in chosen.layout.keys.get("unit", []):
        texts |= set(map(str, chosen.all_cells[index].unique()))
    return texts - {""}


def _explains(unit: Unit | None, sign: str, setting: _Setting) -> bool:
    """Whether a word such as 'thousands' or 'Gg' says no more than a unit that is in use."""
    said = setting.unit_of(sign)
    if unit is None or said is None:
        return False
    if said.any_ton and not setting.ton:
        return said.scale == 1 and unit.any_ton
    sizes = (unit.size, unit.scale, unit.base) if said.bare or said.scale == 1 or not said.base - 1 else (unit.size,)
    whole_or_part = any(math.isclose(said.size, size) for size in sizes)
    if not said.bare and said.size == 1 and unit.scale == 1:  # 't' does not explain 'kt'
        whole_or_part = unit.size == 1
    return whole_or_part and said.yearly == unit.yearly


def _refuse_rows_without_unit(
    rows: pd.DataFrame, stated: list[Statements], kind_of_row: npt.NDArray[np.intp], setting: _Setting
) -> None:
    silent, texts = [kind for kind, one in enumerate(stated) if not one.texts], all_texts(stated)
    if setting.key or not silent or all(try_unit(text, setting.quantity) == 1 for text in texts):
        return
    blank = rows[np.isin(kind_of_row, silent) & rows["value"].notna()]
    if len(blank):
        raise InputError(
            f"{blank['origin'].iloc[0]}: no unit, where other values are in {listing(texts)}. "
            "State it there too, or set `unit`."
        )


def _size(statements: Sequence[str], multiplier: float, place: str, setting: _Setting) -> float:
    """The size of the one unit that some statements and a multiplier come to."""
    units = {text: setting.unit_of(text) for text in statements}
    if setting.key:
        return _size_by_key({text: unit for text, unit in units.items() if unit}, multiplier, place, setting)
    whole = {text: unit for text, unit in units.items() if unit and not unit.bare}
    for text, unit in units.items():
        if unit and unit.bare and any(_explains(other, text, setting) for other in whole.values()):
            continue
        if unit is None or not unit.yearly or (unit.bare and not whole):
            raise _unfit(text, place, setting)
        if unit.any_ton:
            short = re.sub(r"(?i)tons?|tp[ya]", "short tons", text)
            raise TableError(
                f"{place}: '{text}' is ambiguous: a ton is metric in most of the world, and a short ton (0.907 t) in "
                f'the United States. Set unit = "{short}" or unit = "{short.replace("short tons", "tonnes")}".',
                unit=short,
            )
        if unit.bare or not _same(unit, next(iter(whole.values()))) or (multiplier != 1 and unit.scale != 1):
            said = [*statements, f"a multiplier of {multiplier:g}"] if multiplier != 1 else statements
            raise TableError(
                f"{place}: the file states several units for this value ({listing(said)}). Set `unit` to the right "
                "one, or list what does not apply in `ignore_rows` or `ignore_columns`.",
                unit=next(iter(whole)),
            )
    return multiplier * next((unit.size for unit in whole.values()), 1.0)


def _unfit(text: str, place: str, setting: _Setting) -> TableError:
    fix = "State the right one with the key `unit`."
    if setting.quantity in ("mass", "distance") and names_part_of_year(text):
        fix += ' Amounts of a mean day or month take one such as "t/day" or "t/month", and are scaled to the year.'
    if len(setting.chosen.layout.values) > 1 and ", column " in place:
        fix += " If this column is not wanted, list those that are with columns = { value = [...] }."
        layout, subject = setting.chosen.layout, str(setting.chosen.schema.subject)
        known = [at + 1 for at, column in layout.values.items() if known_name(subject, column.keys.get(subject, ""))]
        if 0 < len(known) < len(layout.values):
            return TableError(f"{place}: {not_a_unit(text, setting.quantity)} {fix}", columns={"value": known})
    return TableError(f"{place}: {not_a_unit(text, setting.quantity)} {fix}", unit="...")


def _size_by_key(units: dict[str, Unit], multiplier: float, place: str, setting: _Setting) -> float:
    """The key decides among what the file says, and fills in what it leaves open. It may not contradict it."""
    key, given = setting.key or Unit(), setting.chosen.table.unit
    for text, unit in units.items():
        if not unit.yearly and unit.period != key.period:
            raise InputError(
                f"{place}: the file says '{text}', but the key `unit` says '{given}'. Add the period to the key, as "
                f'in "{given}/{unit.period}", and the amounts are scaled to the year.'
            )
    sizes = [unit.size for unit in units.values()]
    possible = [*sizes, *(size * multiplier for size in sizes), math.prod(sizes) * multiplier]
    only_says_which_ton = key.scale == 1 and key.base in _TONS and _mentions_tons(setting.chosen)
    if len({round(size, 12) for size in sizes}) == 1 and only_says_which_ton:
        return sizes[0] * multiplier
    if not units:  # a key such as "kt" may hold the multiplier already
        return key.size if multiplier != 1 and math.isclose(key.size, multiplier) else key.size * multiplier
    if multiplier != 1 and all(unit.scale == 1 and math.isclose(unit.size, key.size) for unit in units.values()):
        return key.size * multiplier
    if any(math.isclose(size, key.size) for size in possible):
        return key.size
    if all(unit.bare for unit in units.values()):  # 'thousands', with the key "kg"
        return key.size if math.isclose(key.scale, sizes[0]) else key.size * sizes[0]
    raise InputError(
        f"{place}: the file says '{next(iter(units))}', but the key `unit` says '{given}'. "
        "Remove the key, or correct the file."
    )


def _mentions_tons(chosen: Selection) -> bool:
    texts = [*(remark.text for remark in chosen.body.remarks), *chosen.layout.header.texts]
    texts += [text for section in chosen.body.sections for text in section.units.values()]
    for index in (*chosen.layout.keys.get("unit", []), *chosen.layout.unused):
        texts += chosen.distinct(index)
    return any(re.search(r"(?i)(?<![a-z])(?<!short )(?<!metric )(tons?|tp[dya])(?![a-z])", text) for text in texts)


def _described(statements: Sequence[str], multiplier: float, setting: _Setting) -> str:
    parts = list(statements)
    if multiplier != 1:
        parts.append(f"× {multiplier:g}")
    if setting.key:
        parts.append(f"{setting.chosen.table.unit} (the key `unit`)")
    return ", ".join(parts) or ("t (assumed)" if setting.quantity == "mass" else "none stated")


def _refuse_doubts(
    rows: pd.DataFrame, stated: list[Statements], sizes: list[float], clues: Clues, setting: _Setting
) -> None:
    """Words that could change the values, and that the units in use do not account for."""
    chosen, quantity = setting.chosen, setting.quantity
    texts = all_texts(stated)
    in_use = [*map(setting.unit_of, _all_own_units(stated, chosen) if texts else ()), *map(Unit, sizes)]
    # With no unit of their own, the values may share one that stands over a column of another year.
    headings = _headings(chosen, rows["column"].unique() if texts else chosen.layout.values)
    remarks = [*headings, *(remark for remark in clues.remarks if remark.is_title or not texts)]
    if not texts and has_units(quantity):
        remarks += [*clues.doubts, *other_sheets_notes(chosen)]
    for remark in remarks:
        signs = unit_signs(remark.text, quantity)
        if remark in clues.doubts:
            signs = (*signs, *stated_units(remark.text, quantity))
        if any(not any(_explains(unit, sign, setting) for unit in in_use) for sign in signs):
            raise _unfit(signs[0] if quantity == "factor" else remark.text, remark.place, setting)
    if quantity == "mass" and "pollutant" in rows and (rows["pollutant"] != "CO2").any():
        for remark in (*headings, *clues.remarks):
            if remark.is_title and names_equivalents(remark.text):
                raise _unfit(remark.text, remark.place, setting)
    if not texts and set(sizes) == {1.0}:
        _notice_assumed_unit(rows, setting)


def _headings(chosen: Selection, columns: Iterable[int]) -> list[Remark]:
    return [Remark(chosen.layout.header.texts[index].replace("_", " "), chosen.place(index)) for index in columns]


def _question_periods(rows: pd.DataFrame, stated: list[Statements], clues: Clues, setting: _Setting) -> None:
    """A title or heading that speaks of less than a year, where no unit says that the amounts are yearly."""
    units = [setting.key, *map(setting.unit_of, all_texts(stated))]
    if any(unit and unit.period for unit in units) or (rows["part_of_year"] != "").any():
        return
    if "month" in rows and month_numbers(rows).any():
        _refuse_rates(rows, clues, setting)
        return
    layout = setting.chosen.layout
    has_own_years = "year" in layout.keys or any("year" in column.keys for column in layout.values.values())
    for remark in (*_headings(setting.chosen, rows["column"].unique()), *clues.remarks):
        # Above a table with years of its own, 'June 2015' is the date of a publication.
        text = without_months_of_years(remark.text) if has_own_years and remark.row else remark.text
        is_annual = any(other.row == remark.row and names_whole_year(other.text) for other in clues.remarks)
        if not (names_part_of_year(text) if remark.is_title and not is_annual else names_rate(text)):
            continue
        if not setting.key:
            raise _unfit(remark.text, remark.place, setting)
        notice(
            f"{remark.place}: it says '{remark.text}', but the amounts are taken for a year's. If they are not, "
            'give `unit` their period, as in "t/day".'
        )


def _refuse_rates(rows: pd.DataFrame, clues: Clues, setting: _Setting) -> None:
    """A table of months may call itself monthly, but its amounts must not be those of a day or an hour."""
    for remark in (*_headings(setting.chosen, rows["column"].unique()), *clues.remarks):
        if names_rate(remark.text) or re.search("(?i)daily|hourly|weekly|日排放", remark.text):
            raise _unfit(remark.text, remark.place, setting)


def _notice_assumed_unit(rows: pd.DataFrame, setting: _Setting) -> None:
    name, values = setting.chosen.sheet.name, rows["value"].dropna()
    if setting.quantity == "count" and (values % 1 != 0).any() and values.max() < 1e4:
        notice(f'{name}: small fractional counts with no unit are read as they stand. Is unit = "1e4" meant?')
    elif signs := unit_signs(file_name_clue(setting.chosen).text, setting.quantity):
        notice(f"{name}: its name has '{signs[0]}', but its cells state no unit, so none is applied. Set `unit`.")


def _periods_in_year(rows: pd.DataFrame, setting: _Setting, years: Collection[int] | None) -> pd.Series | float:
    """What turns the amounts of a mean day, or of another period that the key names, into those of a year."""
    if setting.key is None or setting.key.yearly:
        return 1.0
    period = setting.key.period
    months = month_numbers(rows) if "month" in rows else pd.Series(WHOLE_YEAR, rows.index)
    span = "their month" if months.any() else "the year"
    if period != "month" or not months.all():
        notice(f"{setting.chosen.sheet.name}: the amounts are taken for a mean {period}, and scaled to {span}.")
    if period == "month":
        return months.map(lambda month: 12.0 if month == WHOLE_YEAR else 1.0)
    only_year = min(years) if years and len(years) == 1 else 2001  # else a year that is not a leap year
    own_years = rows["year"].replace(ANY_YEAR, only_year) if "year" in rows else pd.Series(only_year, rows.index)
    return pd.Series(map(_days, own_years, months), rows.index) * _PER_DAY[period]


@cache
def _days(year: int, month: int) -> int:
    if month == WHOLE_YEAR:
        return 366 if calendar.isleap(year) else 365
    return calendar.monthrange(year, month)[1]
