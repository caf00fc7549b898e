"""What the cells and headings around each value say of its unit."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import numpy.typing as npt
import pandas as pd

from emissions.names import fold, spellings
from emissions.tables.clues import Clues, multipliers
from emissions.tables.hints import stated_units
from emissions.tables.numbers import is_missing, is_number
from emissions.tables.selection import Selection
from emissions.units import try_unit


class Statements(NamedTuple):
    """Each place that may state a value's unit, the surest first. One that is silent has empty text."""

    unit_column: str
    label: str
    section: str
    heading: str
    other_columns: tuple[str, ...]
    multiplier: float
    title: str = ""

    @property
    def texts(self) -> list[str]:
        """The units that are stated, each once."""
        said = (self.unit_column, self.label, self.section, self.heading, *self.other_columns, self.title)
        return list(dict.fromkeys(filter(None, said)))


def all_texts(stated: Iterable[Statements]) -> list[str]:
    """The units that are stated for any value, each once."""
    return list(dict.fromkeys(text for one in stated for text in one.texts))


def statements_of(rows: pd.DataFrame, chosen: Selection, clues: Clues) -> tuple[list[Statements], npt.NDArray[np.intp]]:
    """The few ways in which a table states units, and for each row the number of its own."""
    row_numbers = rows["row"].tolist()
    columns = [units.to_dict() for units in clues.by_row.values()]
    other_columns = {number: tuple(units[number] for units in columns) for number in set(row_numbers)}
    multiplier = multipliers(chosen).to_dict()
    own = [rows[place].tolist() for place in ("unit", "label_unit", "section_unit", "heading_unit")]
    distinct: dict[Statements, int] = {}
    kind_of_row = []
    for number, unit, label, section, heading in zip(row_numbers, *own, strict=True):
        typed = Statements(unit, label, section, heading, other_columns[number], multiplier[number])
        kind_of_row.append(distinct.setdefault(typed, len(distinct)))
    return _without_idle(list(distinct), chosen, clues), np.array(kind_of_row)


def _without_idle(typed: list[Statements], chosen: Selection, clues: Clues) -> list[Statements]:
    """Some words look like a unit, but say nothing of these values."""
    layout, quantity = chosen.layout, chosen.schema.quantity
    has_other_numbers = len(layout.values) > 1 or any(
        is_number(text) for index in layout.unused for text in chosen.distinct(index)[:20]
    )
    is_stated_for_all = bool(chosen.table.unit) or any(stated_units(remark.text, quantity) for remark in clues.remarks)
    stated = []
    for one in typed:
        if is_missing(one.unit_column):
            one = one._replace(unit_column="")
        # Where there are other numbers, a column of units may be theirs, and does not contradict a value's heading.
        if has_other_numbers and (one.heading or one.section):
            one = one._replace(other_columns=())
        # The label 'commercial vehicles' names a class, and says nothing of scale.
        if quantity == "count" and try_unit(one.label, "count") == 1 and one._replace(label="").texts:
            one = one._replace(label="")
        # 'tonnes' or 'vehicles' as a heading may only name the column, so anything else outranks it.
        if fold(one.heading) in spellings("column", "value") and (is_stated_for_all or one._replace(heading="").texts):
            one = one._replace(heading="")
        stated.append(one)
    return stated
