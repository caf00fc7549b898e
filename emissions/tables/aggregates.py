"""Aggregates under names of their own. Where names and sums both show one, it is left out; if not, we say so."""

import math
import re
from collections.abc import Mapping, Sequence

import pandas as pd

from emissions.errors import listing, notice
from emissions.names import TOTAL, known_name
from emissions.regions import Regions, division_code
from emissions.tables.groups import (
    CITY_PROVINCES,
    children_by_code,
    group_named,
    is_province_above,
    members_among,
    says_total,
)
from emissions.tables.selection import first_of_each
from emissions.tables.spec import Schema, TableError, toml_text
from emissions.tables.subtotals import class_parts
from emissions.tables.sums import Amounts, Sum

_OF_WHICH = re.compile(
    r"#|[-–\s]*(其中|of which|thereof|davon|darunter|dont|varav|waarvan|うち)(?![a-z])", re.IGNORECASE
)
# Assumptions: a sum less likely than the first is no accident, and one likelier than the second is not worth a word.
_SURE, _WORTH_A_WORD = 1e-4, 0.1
_FEW_NAMES = 12  # in so small a table, any sum is worth a word


def drop_aggregates(rows: pd.DataFrame, schema: Schema, regions: Regions | None, by_size: bool) -> pd.DataFrame:
    """The rows without aggregates that stand beside their parts. Zones, where there are any, know their own."""
    has_zones = regions is not None and not regions.from_names
    for key in ("region", "source", "vehicle", "fuel", "standard", "process") if schema.summed else ():
        if key not in schema.keys or rows[key].nunique() < 2:
            continue
        search = _Search(_without_of_which(rows, key), key, schema)
        if key == "region":
            search.drop_known_groups(regions if has_zones else None)
        if by_size and not (key == "region" and has_zones):
            search.drop_parents_by_code()
            search.drop_sums()
        rows = search.rows
    return rows


def _without_of_which(rows: pd.DataFrame, key: str) -> pd.DataFrame:
    """A row headed 'of which' is part of the one above, unless that is a total or a class that we split."""
    parts, above = [], ""
    for name in rows[key].unique():
        if not _OF_WHICH.match(name):
            above = name
        elif above not in ("", TOTAL, *class_parts()):
            parts.append(name)
    if not parts:
        return rows
    first = rows[rows[key] == parts[0]].iloc[0]
    notice(f"{first['origin']}: {listing(parts, 3)} is part of the row above it, and is not counted again.")
    return rows[~rows[key].isin(parts)]


class _Search:
    """The search among the names of one key."""

    def __init__(self, rows: pd.DataFrame, key: str, schema: Schema) -> None:
        self.rows, self._key, self._schema = rows, key, schema
        self._others = [other for other in schema.keys if other != key]
        self._amounts = Amounts(rows, key, self._others)
        self._places: Mapping[str, str] = first_of_each(rows[key], rows["origin"])
        self._codes: Mapping[str, str] = first_of_each(rows[key], rows["region_code"]) if key == "region" else {}
        present = set(self._amounts.names)
        known_totals = {"", TOTAL, *(name for name, parts in class_parts().items() if parts & present)}
        self._names = [name for name in self._amounts.names if name not in known_totals and name.lower() != "all"]

    def _drop(self, names: Sequence[str], parts: Sequence[str]) -> None:
        """Only in the series that have a part: elsewhere an aggregate is all that there is."""
        series = pd.MultiIndex.from_frame(self.rows[self._others])
        beside = series.isin(series[self.rows[self._key].isin(parts) & self.rows["value"].notna()])
        self.rows = self.rows[~(self.rows[self._key].isin(names) & (beside | self.rows["value"].isna()))]
        self._names = [name for name in self._names if name not in names]

    def _doubt(self, names: Sequence[str], text: str, or_else: str) -> TableError:
        without = {self._key: list(names)}
        return TableError(
            f"{self._places[names[0]]}: {text}. To leave out what would count twice, set without = "
            f"{toml_text(without)}. {or_else}",
            without=without,
        )

    def drop_known_groups(self, zones: Regions | None) -> None:
        """World, EU28 or 华北 beside their members. A name that is one of the zones is no aggregate."""
        free = [name for name in self._names if not (zones and (zones.candidates(name) or zones.successors(name)))]
        groups = {name: group for name in free if (group := group_named(name))}
        worlds = [name for name in free if known_name("world", name) == "world"]
        plain = [name for name in self._names if name not in groups and name not in worlds]
        for name, group in groups.items():
            members = members_among(group, plain, self._codes)
            nearly_all = len(set(members.values())) >= 0.9 * len(group.members)
            if members and (nearly_all or self._amounts.agree([name], list(members), roughly=True)):
                notice(f"{self._places[name]}: '{name}' holds {listing(members, 3)}, and is not counted again.")
                self._drop([name], list(members))
            elif members:
                text = f"'{name}' holds {listing(members, 3)}, but the table lacks its other members"
                raise self._doubt([name], text, "Or leave out those members.")
        if worlds and len(self._names) > len(worlds):
            self.rows = self.rows.assign(region=self.rows["region"].replace(dict.fromkeys(worlds, TOTAL)))
            self._names = [name for name in self._names if name not in worlds]

    def drop_parents_by_code(self) -> None:
        """A code beside longer ones that begin with it."""
        children = children_by_code(self._names, self._codes, self._key)
        dropped = []
        for name, parts in children.items():
            are_divisions = self._key == "region" and all(self._is_division(one) for one in (name, *parts))
            if self._amounts.agree([name], parts, roughly=are_divisions):
                dropped.append(name)
            elif self._amounts.agree([name], parts, roughly=True) or (
                are_divisions and self._amounts.exceeds(name, parts)
            ):
                text = f"by its code, '{name}' holds {listing(parts, 3)}, but it is not their sum"
                raise self._doubt([name], text, "If all are to be added, set find_totals = false.")
            elif self._amounts.exceeds(name, parts):
                self._notice_added([name], f"by its code, '{name}' may hold {listing(parts, 3)}")
        if dropped:
            self._notice_dropped(dropped)
            self._drop(dropped, [part for name in dropped for part in children[name]])

    def _is_division(self, name: str) -> bool:
        code = self._codes.get(name) or known_name("province", name) or name
        return len(code) >= 6 and division_code(code) is not None

    def drop_sums(self) -> None:
        """A row that equals those next to it, or all the others."""
        kind = "province" if self._key == "region" else self._key
        of_one_rank = all(known_name(kind, name) and name not in class_parts() for name in self._names)
        sums = [] if of_one_rank else self._amounts.find_sums(self._names)
        named = [one for one in sums if self._is_shown_by_name(one)]
        unnamed = [one for one in sums if one not in named]
        if math.prod(one.chance for one in unnamed) < _SURE:
            wholes = [name for one in unnamed for name in one.wholes]
            text = f"{listing(map(repr, wholes), 4)} is as large as the other rows next to it together"
            raise self._doubt(wholes, text, "If that is chance, set find_totals = false.")
        worth_a_word = 1.0 if len(self._names) <= _FEW_NAMES else _WORTH_A_WORD
        for one in unnamed:
            if one.chance <= worth_a_word or len(one.parts) == len(self._names) - 1:
                self._notice_added(one.wholes, f"{listing(map(repr, one.wholes), 4)} is as large as the other rows")
        if named:
            wholes = [name for one in named for name in one.wholes]
            self._notice_dropped(wholes)
            self._drop(wholes, [part for one in named for part in one.parts])
        self._notice_suspect_names({name for one in sums for name in one.wholes})

    def _is_shown_by_name(self, found: Sum) -> bool:
        def suggests_total(name: str) -> bool:
            is_place = self._key == "region" and (group_named(name) or is_province_above(name, found.parts))
            return bool(is_place) or says_total(name)

        return all(map(suggests_total, found.wholes)) and not all(map(suggests_total, found.parts))

    def _notice_suspect_names(self, reported: set[str]) -> None:
        """Names that sound like aggregates, among others that do not, though no sum bears it out."""
        suspects = [name for name in self._names if says_total(name) and "other" not in name.lower()]
        if self._key == "region":
            suspects += [name for name in self._names if group_named(name)]
            provinces = [name for name in self._names if known_name("province", name) and not name.isdecimal()]
            lesser = [name for name in self._names if re.search("[市县州盟旗区]$", name) and name not in provinces]
            suspects += [name for name in provinces if lesser and known_name("province", name) not in CITY_PROVINCES]
        suspects = [name for name in dict.fromkeys(suspects) if name not in reported]
        if 0 < len(suspects) < len(self._names):
            self._notice_added(suspects, f"{listing(map(repr, suspects), 4)} may hold some of the other rows")

    def _notice_added(self, names: Sequence[str], text: str) -> None:
        notice(
            f"{self._places[names[0]]}: {text}, and is added to them. If it is their total, set without = "
            f"{toml_text({self._key: list(names)})}."
        )

    def _notice_dropped(self, names: Sequence[str]) -> None:
        notice(
            f"{self._places[names[0]]}: {listing(map(repr, names), 4)} is as large as the other rows that belong to "
            "it, and is not counted again."
        )
