"""Finding the header among a sheet's rows, and what each column holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

from emissions.errors import InputError, listing, nearest
from emissions.names import TOTAL, clean, fold, known_name, spellings
from emissions.tables.cells import Row, Sheet
from emissions.tables.numbers import is_missing, is_number, parse_year
from emissions.tables.spec import Schema, Table
from emissions.units import has_units, try_unit

_HEADER_WITHIN = 60  # rows
REMARK = re.compile(
    r"[#*†①]|注\s*[:\d释]|备注|说明|(数据|资料)?来源|(foot)?notes?\b\s*[:\d]|(data )?sources?\s*:|单位\s*:|units?\s*:",
    re.IGNORECASE,
)
_NOT_YEARLY = re.compile(r"[日月]均|daily|monthly|(per.?|/)(day|month)|/d\b", re.IGNORECASE)
_LEVEL_WORDS = ("country|国家", "省|province|state", "市|city|prefecture", "县|county|district")


@dataclass(frozen=True)
class Label:
    """A heading taken apart: 'NOx 2010 (kt)' has a name, a year and a unit."""

    name: str
    year: int | None = None
    unit: str = ""


@dataclass
class Layout:
    """Which columns hold keys and which hold values."""

    headings: list[str]
    first_row: int
    keys: dict[str, list[int]] = field(default_factory=dict)
    values: dict[int, Label] = field(default_factory=dict)  # a label's name is the subject, or empty
    stated: dict[str, str] = field(default_factory=dict)  # keys that the title gives for all rows


def split_label(text: str, quantity: str) -> Label:
    """Take the unit and the year out of a heading or a row label."""
    text, unit = re.sub(r"\s*\(?as NO2\)?", "", clean(text), flags=re.IGNORECASE), ""
    if quantity in ("mass", "distance") and _NOT_YEARLY.search(text):
        return Label(text, None, text)  # refused as a unit
    if match := re.fullmatch(r"(.*?) ?[(\[](?:单位:|units?: ?)?(.+)[)\]]", text, re.IGNORECASE):
        if not parse_year(match[2]):
            text, unit = match[1], match[2]
    elif has_units(quantity):
        for cut in (0, *(mark.end() for mark in re.finditer(r"[ _/,]|(?=[十百千万亿吨])", text))):
            tail = re.sub(r"_per_|_(?=(yr|year)$)", "/", text[cut:])
            if not parse_year(tail) and try_unit(tail, quantity):
                text, unit = text[:cut].rstrip(" ,_/"), tail
                break
    if year := parse_year(text):
        return Label("", year, unit)
    if match := re.search(r"(?:^|[ _(])((?:19|20)\d\d)(?:年|[ _)]|$)", text):
        return Label(text[: match.start()] + text[match.end() :], int(match[1]), unit)
    return Label(text, None, unit)


def find_layout(sheet: Sheet, schema: Schema, table: Table, levels: Sequence[str]) -> Layout:
    """The first row that serves as the header of such a table."""
    best: tuple[int, str] = (-1, f"{sheet.name}: no table found. Expected the columns {_expected(schema)}.")
    for index, row in enumerate(sheet.rows[:_HEADER_WITHIN]):
        if sum(bool(clean(cell)) for cell in row) < 2 and not any(map(parse_year, row[1:])):
            continue
        layout = _read_header(sheet.rows, index, schema, table, levels)
        lacking = [key for key in schema.required if not _supplies(layout, key, schema, table)]
        if not layout.values and schema.quantity != "none":
            lacking.append(schema.value)
        absent = [name for names in _named(table, schema).values() for name in names if _find(layout, name) < 0]
        if not lacking and not absent:
            _refuse_panels(layout, sheet.name)
            return layout
        if (score := len(layout.keys) + len(layout.values)) > best[0]:
            best = (score, _complaint(f"{sheet.name}, row {index + 1}", layout, lacking, absent, schema))
    raise InputError(best[1])


def _refuse_panels(layout: Layout, name: str) -> None:
    """A table printed in two halves side by side has its region heading twice, with values between."""
    if "region_above" in layout.keys:
        first, second = layout.keys["region"][0], layout.keys["region_above"][0]
        if layout.headings[first] == layout.headings[second] and abs(first - second) > 1:
            raise InputError(f"{name}: '{layout.headings[first]}' heads two panels. Put one under the other.")


def _expected(schema: Schema) -> str:
    names = ", ".join([*schema.required, *([schema.value] if schema.quantity != "none" else [])])
    return names + (f" (optional: {', '.join(schema.optional)})" if schema.optional else "")


def _complaint(place: str, layout: Layout, lacking: list[str], absent: list[str], schema: Schema) -> str:
    found = f"Its columns are: {listing(filter(None, layout.headings), 15)}."
    if absent:
        return (
            f"{place}: `columns` names '{absent[0]}', which is not there.{nearest(absent[0], layout.headings)} {found}"
        )
    key = "value" if lacking and lacking[0] == schema.value else next(iter(lacking), "region")
    other = "" if key == "value" else f', or give all rows one with fill = {{ {key} = "..." }}'
    return (
        f"{place}: no column for {listing(lacking)}. A {schema.name} table needs {_expected(schema)}. {found} "
        f'Name the column with columns = {{ {key} = "..." }}{other}.'
    )


def _supplies(layout: Layout, key: str, schema: Schema, table: Table) -> bool:
    labels = layout.values.values()
    return (
        key in {*layout.keys, *layout.stated, *table.fill}
        or (key == "region" and "region_code" in layout.keys)
        or (key == "year" and any(label.year for label in labels))
        or (key == schema.subject and any(label.name for label in labels))
    )


def _roles(schema: Schema) -> list[str]:
    return [*schema.keys, *schema.numbers, *(["region_code"] if "region" in schema.keys else []), "unit"]


def _named(table: Table, schema: Schema) -> dict[str, list[str]]:
    """The key `columns` as role: headings, whichever way round it was written."""
    roles, named = {*_roles(schema), "value", schema.value}, {}
    for left, right in table.columns.items():
        if left not in roles and isinstance(right, str) and right in roles:
            left, right = right, left
        if left not in roles:
            raise InputError(
                f"{table.path}: `columns` has '{left}', which a {schema.name} table does not use. "
                f"Use one of: {listing(sorted(roles), 20)}."
            )
        named["value" if left == schema.value else left] = [right] if isinstance(right, str) else right
    return named


def _find(layout: Layout, heading: str) -> int:
    return next((i for i, text in enumerate(layout.headings) if fold(text) == fold(heading)), -1)


def _headings(rows: list[Row], index: int) -> tuple[list[str], int]:
    """The headings at a row, joined with the next row where that goes on with them (units, sizes)."""
    top = [clean(cell) for cell in rows[index]]
    below = [clean(cell) for cell in rows[index + 1]] if index + 1 < len(rows) else []
    if below and fold(below[0]) in spellings("column", "unit"):
        below[0] = ""
    if not any(below[1:]) or below[0] not in ("", top[0]) or any(map(is_number, below)):
        return top, index + 1
    if all(map(is_missing, below[1:])) or any(re.match(r"\d{4}-\d", cell) for cell in below):
        return top, index + 1
    joined, group = [], ""
    for upper, lower in zip_longest(top, below, fillvalue=""):
        group, lower = upper or (group if lower else ""), lower.removeprefix("#")  # a yearbook's "of which"
        name, bracket, unit = group.partition("(")  # a unit stays at the end
        parts = f"{group} {lower}" if "(" in lower or not lower else f"{name.strip()} {lower}{bracket}{unit}"
        joined.append(group if lower == upper else parts.strip())
    return joined, index + 2


def _read_header(rows: list[Row], index: int, schema: Schema, table: Table, levels: Sequence[str]) -> Layout:
    layout = Layout(*_headings(rows, index))
    named = {role: [_find(layout, name) for name in names] for role, names in _named(table, schema).items()}
    layout.keys = {role: found for role, found in named.items() if role != "value"}
    free = {i: text for i, text in enumerate(layout.headings) if all(i not in v for v in named.values())}
    roles = [role for role in _roles(schema) if role not in named]
    if "region" in named:
        roles = [role for role in roles if role != "region_code"]

    def claim(role: str, forms: Sequence[str]) -> None:
        for form in forms:
            for i, text in free.items():
                text = re.sub(r"\(单位:.*\)", "", text) if role == "region" else text
                # A bilingual heading, 地区 Region, counts by either half.
                halves = (text, re.sub(r"[ -~]", "", text), re.sub(r"[^ -~]|[()]", "", text))
                if role not in layout.keys and form in map(fold, halves[:1] if re.search(r"\d", text) else halves):
                    layout.keys[role] = [i]
            if role in layout.keys:
                free.pop(layout.keys[role][0], None)
                return

    for role in roles:  # a column of the very name comes before any synonym
        claim(role, [fold(role)])
    for role in roles:
        claim(role, [*(map(fold, levels) if role == "region" else []), *spellings("column", role)])
    if schema.subject and schema.subject != "source":  # in a proxy, `variable` names the proxy and not a source
        claim(schema.subject, spellings("column", "subject"))
    body = rows[layout.first_row : layout.first_row + 200]
    if "region" in layout.keys and "region" not in named:
        _take_finest_region(layout, free, body, [*map(fold, levels), *spellings("column", "region")])
    layout.stated = _stated_keys(rows[:index], schema)
    layout.values = _value_columns(layout, free, named.get("value"), body, schema, table)
    unnamed = free.get(0) == "" and layout.values and 0 not in layout.values
    if unnamed and "region" in schema.required and not _supplies(layout, "region", schema, table):
        layout.keys["region"] = [0]
    return layout


def _take_finest_region(layout: Layout, free: dict[int, str], body: list[Row], forms: list[str]) -> None:
    """Of columns such as 省, 市 and 县, the finest is the region, and the next one stands above it."""

    def level(i: int) -> int | None:
        return next((n for n, words in enumerate(_LEVEL_WORDS) if re.search(words, fold(layout.headings[i]))), None)

    def distinct(i: int) -> int:
        return len({clean(row[i]) for row in body if i < len(row) and any(map(is_number, row))})

    def is_finer(a: int, b: int) -> bool:
        levels = [n for n in (level(a), level(b)) if n is not None]
        return levels[0] > levels[1] if len(levels) == 2 else distinct(a) > distinct(b)

    columns = [*layout.keys["region"], *(i for i, text in free.items() if fold(text) in forms)]
    columns = [i for i in columns if any(clean(row[i]) for row in body if i < len(row))] or columns[:1]
    finest, *others = sorted(columns, key=lambda a: sum(is_finer(b, a) for b in columns))
    layout.keys["region"] = [finest]
    if others:
        layout.keys["region_above"] = others[:1]
    for i in columns:
        free.pop(i, None)


def _value_columns(
    layout: Layout, free: dict[int, str], named: list[int] | None, body: list[Row], schema: Schema, table: Table
) -> dict[int, Label]:
    if schema.quantity == "none":
        return {}
    if named:
        labels = {i: split_label(layout.headings[i], schema.quantity) for i in named}
    else:
        skipped = {"", *spellings("column", "index"), *map(fold, table.where)}
        labels = {i: split_label(t, schema.quantity) for i, t in free.items() if fold(t) not in skipped}
    if schema.quantity in ("mass", "count") and not named:  # a share beside the amounts
        labels = {i: label for i, label in labels.items() if label.unit != "%"}
    numeric = {i for i in labels if any(i < len(row) and is_number(row[i]) for row in body)}
    subject = schema.subject if schema.subject not in {*layout.keys, *table.fill} else None
    if subject:
        renamed = {fold(old): new for old, new in table.rename.items()}
        known = {i for i, x in labels.items() if known_name(subject, renamed.get(fold(x.name), x.name))}
        if any(known_name(subject, labels[i].name) != TOTAL for i in known):
            return {i: label for i, label in labels.items() if i in known | numeric and label.name}
    dated = [i for i, label in labels.items() if label.year and "year" not in layout.keys]
    plain = [fold(schema.value), *spellings("column", "value"), ""]
    ranked = sorted((plain.index(fold(x.name)), i) for i, x in labels.items() if fold(x.name) in plain)
    if named or dated:
        chosen = named or dated
    elif ranked:  # two columns of the best name are both taken, and then refused as duplicates
        chosen = [i for rank, i in ranked if rank == ranked[0][0] and not labels[i].year]
    elif subject in schema.required and subject not in layout.stated and layout.keys:
        return {i: labels[i] for i in sorted(numeric)}  # a wide table of the user's own names
    else:
        chosen = list(numeric) if len(numeric) == 1 and layout.keys else []
    return {i: Label("", labels[i].year, labels[i].unit) for i in chosen}


def _stated_keys(titles: list[Row], schema: Schema) -> dict[str, str]:
    """Keys in the lines above a table, as the statistics bureau writes them: 地区：河北省, 时间：2010年."""
    stated: dict[str, str] = {}
    for text in (clean(cell) for row in titles for cell in row):
        name, _, value = (part.strip() for part in text.partition(":"))
        dates = re.findall(r"(?<![\d~—-])((?:19|20)\d\d)年(?!鉴|[至~—-])", text)
        if len(dates) == 1 and schema.name in ("totals", "stock") and not REMARK.match(text):
            stated.setdefault("year", dates[0])
        for key in schema.keys if value else ():
            if (
                (key == "year" and fold(name) in spellings("column", key) and parse_year(value))
                or (key == "region" and fold(name) in spellings("column", key))
                or (key == schema.subject and key in schema.required and fold(name) in (key, "指标", "indicator"))
            ):
                stated[key] = value
    return stated
