"""Finding the unit of each value in a table."""

import re
from typing import Any

import pandas as pd

from emissions.errors import InputError, listing, notice
from emissions.names import spellings
from emissions.tables.numbers import is_missing, parse_year
from emissions.tables.spec import Schema, Table
from emissions.units import has_units, try_unit, unit_size

# Neither after a number, as in a note that a province had 50 万辆, nor per day or month.
_CHINESE_UNIT = r"(?<![\d万千百十])(?<!\d )(?:[十百千]?万|[亿千])(?:[吨辆台户]|公里)(?:/[日天月])?"
_UNIT_SIGNS = {
    "mass": r"k[gt]|[GT]g|[MG]t|kilo[gt]\w+|10\^?[3-9] ?[t吨]|thousands?|millions?",
    "factor": r"[mk]?g ?/ ?\w+",
}


def _loose_unit(remarks: list[str], quantity: str) -> str:
    """A unit within a title's words. Where it is not plain, the whole title, which is then refused as a unit."""
    signs = _UNIT_SIGNS.get(quantity, "thousands?|millions?")
    for text in remarks if has_units(quantity) else ():
        for unit in re.findall(_CHINESE_UNIT, text):
            if try_unit(unit.partition("/")[0], quantity):
                return str(unit) if "单位" in text or text.rstrip(")]。.").endswith(unit) else text
        if sign := re.search(rf"(?<![A-Za-z\d])(?<!\d )({signs})(?![A-Za-z])", text):
            return sign[1] if quantity == "factor" else text
    return ""


def _title_unit(remarks: list[str], schema: Schema, table: Table, name: str) -> str:
    """The unit in a title or footnote. One that says 'Unit:' must be understood."""
    found: dict[float | None, str] = {}
    for text in remarks:
        if stated := re.search(r"(?:单位|\bunits?)\s*[:=]\s*([^;。()]+)", text, re.IGNORECASE):
            texts = [stated[1].strip(" ,.")]
            texts += [re.split(r"[ ,]", texts[0])[0]] if try_unit(texts[0], schema.quantity) is None else []
            found.setdefault(try_unit(texts[-1], schema.quantity), texts[-1])
            continue
        for unit in re.findall(r"[(\[]([^)\]]+)[)\]]", text) + re.findall(r"(?:,|\bin) ([^,()]+?)\.?$", text):
            size = None if parse_year(unit) or (unit.isdecimal() and len(unit) < 4) else try_unit(unit, schema.quantity)
            if size and (has_units(schema.quantity) or size != 1):
                found.setdefault(size, unit)
            elif has_units(schema.quantity) and try_unit(re.split("/| per ", unit)[0], schema.quantity):
                found.setdefault(None, unit)  # t/day, say: refused below
    if len(found) > 1 and not table.unit:
        raise InputError(f"{name}: its titles state several units ({listing(found.values())}). Set `unit`.")
    return next(iter(found.values()), "") or _loose_unit(remarks, schema.quantity)


def unit_sizes(rows: pd.DataFrame, schema: Schema, table: Table, remarks: list[str], name: str) -> Any:
    """The size of each row's unit: from its own cell, its heading, the title or the key `unit`."""
    if schema.quantity in ("date", "none"):
        return 1.0
    stated = rows["unit"].replace({unit: "" for unit in rows["unit"].unique() if is_missing(unit)})
    if (stated == "").any():
        # 'tonnes' or 'vehicles' as a heading may only name the column, so a title outranks it.
        title = _title_unit(remarks, schema, table, name)
        heading = rows["heading_unit"].astype(str)
        weak = heading.str.lower().isin(["", *(spellings("column", "value") if title else [])])
        stated = stated.mask(stated == "", heading.mask(weak, title))
    if (stated == "").any() and (stated != "").any() and not table.unit:
        sizes = {try_unit(unit, schema.quantity) for unit in stated.unique() if unit}
        blank = rows[(stated == "") & rows["value"].notna()]
        if sizes != {1.0} and len(blank):
            raise InputError(
                f"{blank['origin'].iloc[0]}: no unit, where other values are in {listing(stated[stated != ''])}. "
                "State it there too, or set `unit`."
            )
    given = unit_size(table.unit, schema.quantity, name) if table.unit else None
    sizes_of = {"": given or 1.0}
    for unit, place in rows["origin"].groupby(stated).first().drop("", errors="ignore").items():
        size = try_unit(unit, schema.quantity) if given else unit_size(unit, schema.quantity, place)
        if given and size and size != given and unit.lower() not in spellings("column", "value"):
            raise InputError(
                f"{place}: the file says '{unit}', but the key `unit` says '{table.unit}'. "
                "Remove the key, or correct the file."
            )
        sizes_of[unit] = given or size or 1.0
    values = rows["value"].dropna()
    unstated = not given and (stated == "").all()
    if unstated and schema.quantity == "count" and (values % 1 != 0).any() and values.max() < 1e4:
        notice(f'{name}: small fractional counts with no unit are read as they stand. Is unit = "1e4" meant?')
    return stated.map(sizes_of).astype(float)
