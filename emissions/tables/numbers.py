"""Cells to numbers, years and dates, with the decimal mark settled for the whole table."""

import datetime
import math
import re
from collections.abc import Mapping
from numbers import Real

from emissions.errors import InputError, notice
from emissions.names import clean

_MISSING = re.compile(r"[-‐‑–—―−.…/]*|n\.?/?a\.?|#n/a|nan|null|none|无|缺", re.IGNORECASE)
# The notation keys of UNFCCC and CLRTAP reports, and the marks of Eurostat, the UK's offices and Destatis.
_NOTATION = r"NA|NE|NO|IE|NR|C|X|\[[a-z]{1,3}\]|\([A-Z]{1,2}\)"
_MARK = re.compile(rf"({_NOTATION})([,/ ]+({_NOTATION}))*|: ?[a-z@]{{0,3}}|[xc×]|\*+|n\.d\.|n\.r\.")
# Eurostat's letters for provisional, estimated and so on. An m, k or bn could be a multiplier, and is not one of them.
_FLAGGED = re.compile(r"(.*\d)(?: (?!bn)([bcdefinprsuvz]{1,3})| ?[\[(]([bcdefinprsuvzEPR]|note \d+)[\])])")
_PLAIN = re.compile(r"[0-9]{1,30}(\.[0-9]*)?")
_EXPONENT = r"(?:[eE][+-]?\d+)?"
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:(?:[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}",
        re.ASCII,
    )
    for mark, group in ((".", ","), (",", "."))
}


def is_missing(cell: object) -> bool:
    """Whether a cell is empty or holds only a mark for 'no data'."""
    return _MISSING.fullmatch(clean(cell)) is not None


def is_mark(cell: object) -> bool:
    """Whether a cell holds a notation key, such as NE, in place of a number."""
    return _MARK.fullmatch(clean(cell)) is not None


def status_flag(cell: object) -> str:
    """The p of '50 p', or nothing."""
    flagged = _FLAGGED.fullmatch(clean(cell)) if isinstance(cell, str) else None
    return (flagged[2] or flagged[3]) if flagged else ""


def _text(cell: object) -> str:
    # The suffix keeps `clean` from taking 1.000 for a code.
    return clean(f"{cell} _")[:-2].replace("−", "-")


def parse_number(cell: object, decimal: str = ".") -> float | None:
    """The number in a cell, NaN if it is missing, and None if it is text."""
    if isinstance(cell, Real) and not isinstance(cell, bool):
        return None if math.isinf(cell) else float(cell)
    if isinstance(cell, str) and decimal == "." and _PLAIN.fullmatch(cell):  # as most cells are
        return float(cell)
    if is_missing(cell) or is_mark(cell):
        return math.nan
    text = _text(cell)
    if flagged := _FLAGGED.fullmatch(text):
        text = flagged[1]
    if not _FORMS[decimal].fullmatch(text):
        return None
    number = float(re.sub(r"[ '’]", "", text).replace("," if decimal == "." else ".", "").replace(",", "."))
    return number if math.isfinite(number) else None


def is_number(cell: object) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return any(n is not None and not math.isnan(n) for n in (parse_number(cell, mark) for mark in ".,"))


def decimal_mark(cells: Mapping[str, str], delimiter: str) -> str:
    """The decimal mark that the text cells prove. `cells` gives a place for each."""
    proofs: dict[str, str] = {}
    doubtful: list[str] = []
    for cell in cells:
        if "," not in cell and "，" not in cell and ("." in proofs or cell.isdigit()):
            continue
        point, comma = parse_number(cell, "."), parse_number(cell, ",")
        if (point is None) != (comma is None):
            proofs.setdefault("," if point is None else ".", cell)
        elif point is not None and point != comma and not math.isnan(point):
            doubtful.append(cell)
    if len(proofs) == 2:
        raise InputError(
            f"{cells[proofs[',']]}: '{proofs[',']}' has a decimal comma, but '{proofs['.']}' "
            f"({cells[proofs['.']]}) has a decimal point. Write all numbers one way."
        )
    if proofs:
        return next(iter(proofs))
    for cell in doubtful:
        # Where commas part the cells, they are not the decimal mark. Semicolons hint that they may be.
        if delimiter == "," and "," in _text(cell):
            notice(f"{cells[cell]}: the comma in '{cell}' is read as a thousands separator (key `decimal`).")
            break
        if delimiter == ";" or "," in _text(cell):
            raise InputError(
                f"{cells[cell]}: '{cell}' could be {parse_number(cell, '.'):g} or {parse_number(cell, ','):g}. "
                'Set decimal = "." or decimal = "," for this table.'
            )
    return "."


def parse_year(cell: object) -> int | None:
    """2010 from 2010, 2010.0, 2010年, 2,010 or Y2010."""
    match = re.fullmatch(r"(?:y|x|year ?)?([12]),?(\d{3})(?:,0+)? ?(?:年[度末底]?|년)?", clean(cell), re.IGNORECASE)
    return int(match[1] + match[2]) if match else None


def parse_date(cell: object) -> float | None:
    """A year, or a year and month, as a fraction: 2017-07 is 2017.5."""
    if is_missing(cell):
        return math.nan
    if isinstance(cell, datetime.date):
        return cell.year + (cell.month - 1) / 12
    if match := re.fullmatch(r"(\d{4})[-/年](0?[1-9]|1[0-2])(?:月|[-/月]\d{1,2}日?)?", clean(cell)):
        return int(match[1]) + (int(match[2]) - 1) / 12
    return parse_year(cell)
