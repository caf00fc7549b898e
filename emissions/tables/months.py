"""The key `month`: how it is typed, and the rule that a series has all twelve."""

import re
from collections.abc import Sequence

import pandas as pd

from emissions.errors import InputError, listing
from emissions.names import TOTAL, fold, known_name

WHOLE_YEAR = 0  # the month of a row that states none
MONTHS = range(1, 13)
YEARLY_WORDS = ("", "annual", "year", "yearly", "a", "all", "total", "全年", "合计")
_ENGLISH = "january february march april may june july august september october november december"
_CHINESE = "一 二 三 四 五 六 七 八 九 十 十一 十二"


def parse_month(text: str) -> int | None:
    """7 for '7', '07', 'M07', '7月', '七月' or 'Jul'; WHOLE_YEAR for a blank, 0 or 'annual'; else None."""
    name = fold(text).removesuffix(".")
    if text.startswith("-"):
        return None
    if name in YEARLY_WORDS or known_name("any", text) == TOTAL:
        return WHOLE_YEAR
    if number := re.fullmatch(r"m?(\d\d?)(?:月份?)?", name):
        return int(number[1]) if int(number[1]) <= 12 else None
    for month, english, chinese in zip(MONTHS, _ENGLISH.split(), _CHINESE.split(), strict=True):
        if name in (f"{chinese}月", f"{chinese}月份") or (len(name) >= 3 and english.startswith(name)):
            return month
    return None


def month_numbers(rows: pd.DataFrame) -> pd.Series:
    """The `month` of some rows of a table as numbers."""
    numbers = {text: parse_month(text) for text in rows["month"].unique()}
    for text, number in numbers.items():
        if number is None:
            place = rows.loc[rows["month"] == text, "origin"].iloc[0]
            raise InputError(f"{place}: '{text}' is not a month. Write 1 to 12, or leave it empty for the whole year.")
    return rows["month"].map(numbers).astype(int)


def refuse_missing_months(rows: pd.DataFrame, series: Sequence[str]) -> None:
    """Rows that share the keys `series`, and name months by number, must name all twelve."""
    is_monthly = rows["month"] != WHOLE_YEAR
    if not is_monthly.any():
        return
    monthly = rows[is_monthly]
    number = monthly.groupby(list(series), sort=False).ngroup()
    short = number[monthly["month"].groupby(number).transform("nunique") < len(MONTHS)]
    if len(short):
        first = monthly[number == short.iloc[0]]
        absent = sorted(set(MONTHS) - set(first["month"]))
        raise InputError(
            f"{first['origin'].iloc[0]}: its series has only part of a year, and lacks the months "
            f"{listing(absent, 12)}. Add them."
        )
