"""Telling a table's rows of data from the remarks among and around them."""

import re

from emissions.errors import InputError
from emissions.names import clean, known_name
from emissions.tables.cells import Row, Sheet
from emissions.tables.layout import REMARK, Layout
from emissions.tables.numbers import is_number

_PLACE = re.compile(r"\d{4,}|.{1,12}[省市县区旗盟州]|.* (region|prefecture|county|city)", re.IGNORECASE)


def split_body(sheet: Sheet, layout: Layout) -> tuple[list[int], list[str]]:
    """The indices of the data rows, and the text of the titles and remarks around them."""
    remarks = [" ".join(map(clean, row)).strip() for row in sheet.rows[: layout.first_row - 1]]
    header, width = sheet.rows[layout.first_row - 1], len(layout.headings)
    others = [text for i, text in enumerate(layout.headings) if i not in layout.values]
    remarks += [text for text in others if re.search(r"(单位|units?) ?:", text, re.IGNORECASE)]
    last = next((i for i in reversed(range(len(sheet.rows))) if _has_value(sheet.rows[i], layout)), 0)
    kept, apart = [], False
    for index in range(layout.first_row, len(sheet.rows)):
        row = sheet.rows[index]
        if row == header:  # repeated on each page
            continue
        if len(row) <= width and any(i < len(row) and str(row[i])[:1].isdigit() for i in layout.values):
            kept.append(index)
            apart = False
            continue
        filled = [text for text in map(clean, row) if text]
        prose = len(filled) == 1 and _is_prose(filled[0], below_table=apart and index > last)
        if not filled or prose or (REMARK.match(filled[0]) and not _has_value(row, layout)):
            remarks.append(" ".join(filled))
            apart = True
            continue
        if any(map(clean, row[width:])):
            raise InputError(
                f"{sheet.name}, row {index + 1}: {len(row)} cells under {width} headings. Put quotation marks "
                "around a number or name that holds the delimiter, or start a remark with #."
            )
        kept.append(index)
    return kept, [text for text in remarks if text]


def _is_prose(text: str, below_table: bool) -> bool:
    """Whether a cell that stands alone is a remark, and not a row whose value is missing."""
    if re.search(r":|。|\.$", text):
        return True
    if known_name("province", text) or _PLACE.fullmatch(text):
        return False
    return below_table or re.search(r"\S+ \S+ \S+ \S+|\S{20}", text) is not None


def _has_value(row: Row, layout: Layout) -> bool:
    return any(i < len(row) and is_number(row[i]) for i in layout.values)
