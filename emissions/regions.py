"""Zones and the regions above them, and which of them a name or a code means."""

import copy
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, lru_cache

import pandas as pd

from emissions.display import Summarised, Summary
from emissions.errors import InputError, listing, nearest, notice
from emissions.names import TOTAL, canonical, clean, fold, known_name

_SUFFIX = re.compile(
    r"(?<=..)(特别行政区|自治[区州县旗]|地区|林区|新区|[省市县区盟旗州]"
    r"|province|autonomousregion|municipality|prefecture|city|county|district)$"
)

# China's recognised peoples, whose names stand between an autonomous area's own name and its rank.
_PEOPLES = (
    "蒙古|回|藏|维吾尔|苗|彝|壮|布依|朝鲜|满|侗|瑶|白|土家|哈尼|哈萨克|傣|黎|傈僳|佤|畲|拉祜|水|东乡|纳西|景颇|柯尔克孜|土|"
    "达斡尔|仫佬|羌|布朗|撒拉|毛南|仡佬|锡伯|普米|塔吉克|怒|鄂温克|保安|裕固|独龙|鄂伦春|各"
)
_AUTONOMOUS = re.compile(rf"(.{{2,}}?)(?:(?:{_PEOPLES})族|蒙古|哈萨克|柯尔克孜|锡伯|塔吉克)+自治([州县旗])")


def province_code(text: str) -> str | None:
    """The six-digit code of the Chinese province that a name stands for, if any."""
    code = known_name("province", text) or known_name("province", _SUFFIX.sub("", fold(text)))
    return None if code == TOTAL else code


@lru_cache(maxsize=1 << 16)
def division_code(text: str) -> str | None:
    """The six-digit GB/T 2260 code that 13, 1301, 156130100 or 130100000000 stands for."""
    match = re.fullmatch(r"(\d{2}|\d{4})|(?:156)?(\d{6})|(\d{6})(?:000){1,2}", text)
    code = next(filter(None, match.groups())).ljust(6, "0") if match else ""
    return code if code and known_name("province", code[:2] + "0000") else None


def province_of(text: str) -> str | None:
    """The first two digits of the Chinese province that a division code lies in, or that a name is."""
    code = _forms(text, divisions=len(text) > 2)[2]
    return code[:2] if code.isdecimal() else None


def _forms(text: str, divisions: bool) -> list[str]:
    """What a name or code may be matched by, from the strictest to the loosest."""
    if text.isdecimal():
        return [text, f"#{int(text)}", (divisions and division_code(text)) or "", ""]
    # 河北区 is a district of Tianjin, and 吉林市 a city: only a province's own names lead to its code.
    province = known_name("province", text) or (province_code(text) if text.isascii() else None)
    return [text, fold(text), province or "", _SUFFIX.sub("", fold(text))]


class Regions(Summarised):
    """A tree of regions. A region's key is its id, or `level:id` where two levels use one id differently.

    Parameters
    ----------
    table
        One row a zone, with a column for the zone's id and then one for each parent, fine to coarse.
    labels
        Other columns for the same rows, by level: names or codes that tables may use.

    Examples
    --------
    >>> import pandas as pd
    >>> regions = emissions.Regions(pd.DataFrame({"city": ["130100", "130200"], "province": "河北省"}))
    >>> regions.ancestors("130100")
    ['河北省', 'total']
    >>> regions.candidates("Hebei")
    [{'河北省'}]
    """

    def __init__(self, table: pd.DataFrame, labels: Mapping[str, Sequence[pd.Series]] | None = None) -> None:
        if not isinstance(table, pd.DataFrame) or not len(table.columns):
            raise InputError("Regions: `table` must be a DataFrame, with the zones' ids and then those of each parent.")
        ids = table.map(clean).reset_index(drop=True)
        self.levels: list[str] = list(ids.columns)
        self.table = _unique_keys(ids)
        self.zones: list[str] = self.table.iloc[:, 0].tolist()
        self.names: dict[str, str] = {TOTAL: "all zones"}
        self._levels_of: dict[str, list[str]] = defaultdict(list)
        self._above: dict[str, list[str]] = {TOTAL: []}
        self._labels: list[list[tuple[str, str]]] = []  # for each column of ids or names, its keys with their texts
        self._crosswalk: dict[str, dict[str, float]] = {}
        self.from_names = False  # whether they are known only from a table, so that one may hold another unseen
        self._focus: frozenset[str] | None = None  # the regions that share ground with a project's `region`
        self._provinces: set[str | None] = set()  # those of the focus, if it lies in China
        self._wider: Regions | None = None  # the tree that this one was cut from
        for chain in self.table.to_numpy().tolist():
            chain = list(dict.fromkeys(chain))
            for at, key in enumerate(chain):
                above = [*chain[at + 1 :], TOTAL]
                if self._above.setdefault(key, above) != above:
                    raise InputError(
                        f"'{key}' lies both in {self._above[key][0]} and in {above[0]}. List `parents` from fine "
                        "to coarse, and use columns of codes where names repeat."
                    )
        for level in self.levels:
            for key in self.table[level].unique().tolist():
                self._levels_of[key].append(level)
            for column in (ids[level], *(labels or {}).get(level, [])):
                pairs = zip(self.table[level].tolist(), map(clean, column.tolist()), strict=True)
                self._labels.append([(key, text) for key, text in dict.fromkeys(pairs) if text])
                self.names |= {key: text for key, text in self._labels[-1] if not text.isdecimal()}

    @classmethod
    def flat(cls, names: Iterable[str]) -> "Regions":
        """Regions known only from a table, with no zones. Each keeps its first spelling."""
        distinct: dict[str, str] = {}
        for name in names:
            if name and name != TOTAL:
                forms = _forms(name, divisions=len(name) > 2)
                distinct.setdefault(forms[2] or forms[1], name)
        regions = cls(pd.DataFrame({"region": pd.Series(list(distinct.values()), dtype=str)}))
        regions.from_names = True
        return regions

    @cached_property
    def _index(self) -> list[dict[str, set[str]]]:
        """For each of the four `_forms`, the keys that a text in that form may mean."""
        indexes: list[dict[str, set[str]]] = [defaultdict(set) for _ in range(4)]
        for labels in self._labels:
            # Ids 1 to 31 are a numbering, in which 13 is not Hebei.
            divisions = all(division_code(text) for _, text in labels if text.isdecimal() and int(text))
            for key, text in labels:
                for index, form in zip(indexes, _forms(text, divisions), strict=True):
                    if form:
                        index[form].add(key)
                if autonomous := _AUTONOMOUS.fullmatch(text):  # 延边朝鲜族自治州 is also 延边州, and 延边
                    indexes[1][autonomous[1] + autonomous[2]].add(key)
                    indexes[3][autonomous[1]].add(key)
        return indexes

    def _summary(self) -> Summary:
        keys = {level: self.table[level].unique() for level in self.levels}
        facts = {f"{level} ({len(own):,})": listing(map(self.describe, own), 5) for level, own in keys.items()}
        return Summary("Regions", facts)

    def name(self, key: str) -> str:
        """A region's name, or its id if it has none."""
        return self.names.get(key, key)

    def describe(self, key: str) -> str:
        """A region for a message: its id, and its name if that differs."""
        return key if self.name(key) == key else f"{key} {self.name(key)}"

    def ancestors(self, key: str) -> list[str]:
        """The regions that hold this one, fine to coarse, ending in the total."""
        return self._above[key]

    @cached_property
    def members(self) -> pd.DataFrame:
        """Each region with each of its zones: columns `region` and `zone`."""
        pairs = [(key, zone) for zone in self.zones for key in (zone, *self._above[zone])]
        return pd.DataFrame(pairs, columns=["region", "zone"])

    def level_named(self, level: str) -> str:
        """The level of this name, in any letter case."""
        for known in self.levels:
            if fold(known) == fold(level):
                return known
        raise InputError(f"'{level}' is neither the zones' `id` nor in `parents`. Use one of: {listing(self.levels)}.")

    def candidates(self, text: str) -> list[set[str]]:
        """The regions that `text` may mean, in groups from the best fit to the loosest."""
        if text == TOTAL or (":" in text and text in self._above):
            return [{text}]
        forms = _forms(text, divisions=True)
        groups = [index.get(form, set()) for index, form in zip(self._index, forms, strict=True)]
        if forms[3] != forms[1]:  # both sides may not drop different endings: 长沙县 is not 长沙市
            groups[3] = groups[3] & self._index[1].get(forms[3], set())
        elif forms[2] and not text.isascii():  # 吉林 may be 吉林市, but 河北 is not 河北区
            groups[3] = {key for key in groups[3] if self.name(key).endswith("市")}
        if not any(groups) and "/" in text:  # 北京市/朝阳区
            outer, _, inner = text.rpartition("/")
            holders = set().union(*self.candidates(outer))
            groups = [{k for k in group if holders & {k, *self._above[k]}} for group in self.candidates(inner)]
        return [group for group in groups if group]

    def resolve(self, places: Mapping[str, str], level: str | None = None) -> dict[str, str]:
        """The key of each name that fits one region. `places` tells where each name stands."""
        options = {text: self.candidates(text) for text in places}
        if level:
            options = {text: self._at(groups, {self.level_named(level)}) for text, groups in options.items()}
        # The rows that fit only one region show which level the table is about.
        sure = [next(iter(groups[0])) for groups in options.values() if len(set().union(*groups)) == 1]
        votes = Counter(level for key in sure for level in self._levels_of.get(key, []))
        usual = {level for level, count in votes.items() if count == len(sure) - sure.count(TOTAL)}
        # 吉林 is the city, and not the province, only among other names that are shortened too.
        shortened = any(
            len(set().union(*groups)) == 1 and not text.isdecimal() and fold(text) not in self._index[1]
            for text, groups in options.items()
        )
        keys = {}
        for text, groups in options.items():
            if groups:
                exact = len(groups[0]) == 1 and text in self._index[0]
                best = groups[0] if exact else (self._at(groups if shortened else groups[:1], usual) or groups)[0]
                if len(best) == 1 and not best & groups[0]:
                    notice(
                        f"{places[text]}: '{text}' is taken for {self.describe(min(best))}, as the other rows suggest."
                    )
                if len(best) > 1:
                    shown = [f"{self.describe(k)} (in {self.name(self._above[k][0])})" for k in sorted(best)]
                    raise InputError(
                        f"{places[text]}: '{text}' fits {len(best)} regions: {listing(shown)}. Write the one "
                        "that is meant by its code or as parent/name, or set `level` for this table."
                    )
                keys[text] = next(iter(best))
        if list(keys.values()) == [TOTAL] and len(self.zones) > 1:
            is_cut = not all(map(self.concerns, self.zones))
            covered = "all the zones, of which `region` gets its share" if is_cut else "exactly these zones"
            notice(f"{places[TOTAL]}: the only region is a total, so it is taken to cover {covered}.")
        return keys

    def keys_of(self, names: pd.Series, place: str, level: str | None = None) -> pd.Series:
        """The key of each name. One that fits no region is an error."""
        texts = {name: canonical("region", name) for name in names.unique()}
        unsure = [text for text in texts.values() if text not in self._above]
        keys = self.resolve(dict.fromkeys(texts.values(), place), level) if unsure else {}
        if unknown := [text for text in unsure if text not in keys]:
            raise self.stranger_error(unknown, place, level)
        return names.map({name: keys.get(text, text) for name, text in texts.items()}).astype(str)

    def _at(self, groups: list[set[str]], levels: set[str]) -> list[set[str]]:
        fits = [{k for k in group if k == TOTAL or levels & set(self._levels_of[k])} for group in groups]
        return [group for group in fits if group]

    def within(self, text: str) -> set[str]:
        """The regions that `text` names, and all below them. Division codes show their own province."""
        groups = self.candidates(text)
        named = groups[0] if groups else set()
        prefix = (province_code(text) or "")[:2]
        return {
            key
            for key, above in self._above.items()
            if named & {key, *above} or (prefix and len(key) > 2 and (division_code(key) or "")[:2] == prefix)
        }

    def focused(self, names: Sequence[str], place: str) -> "Regions":
        """The same tree, of which only the named regions matter to the user. With no names, all do."""
        zones: set[str] = set()
        for name in names:
            text = canonical("region", name)
            keys = set(self.resolve({text: f"{place}: region"}).values()) or set(self.successors(text))
            # Division codes show their province, even where no column names it.
            keys = keys or self.within(text)
            if not keys:
                known = [self.describe(key) for key in self.table.iloc[:, -1].unique()]
                raise InputError(
                    f"{place}: the `region` '{name}' is no zone or parent.{nearest(text, self.names.values())} Give a "
                    f"name or a code that the zones have, such as {listing(known, 4)}, or add its column to [zones] "
                    "`parents` or `names`."
                )
            zones.update(self.members.loc[self.members["region"].isin(keys), "zone"])
        tree = copy.copy(self)
        tree._focus = frozenset(key for zone in zones for key in (zone, *self._above[zone])) or None
        tree._provinces = {province_of(text) for key in tree._focus or () for text in (key, self.name(key))} - {None}
        return tree

    @property
    def has_focus(self) -> bool:
        """Whether a project's `region` has chosen some of these regions."""
        return self._focus is not None or self._wider is not None

    def concerns(self, key: str) -> bool:
        """Whether a region may share ground with the focus. One that this tree lacks may."""
        return self._focus is None or key in self._focus or key not in self._above

    def lies_elsewhere(self, text: str) -> bool:
        """Whether a name that fits none of these regions is known to lie outside the focus."""
        if self._wider is not None:
            return bool(self._wider.candidates(text)) or self._wider.lies_elsewhere(text)
        province = province_of(text)
        return bool(province and self._provinces and province not in self._provinces)

    def lies_in_focus(self, text: str) -> bool:
        """Whether a division code that fits none of these regions is of a city that the focus lies in."""
        code = division_code(text) if len(text) > 2 else None
        return bool(code) and any((division_code(key) or "")[:4] == str(code)[:4] for key in self._focus or ())

    def covers_focus(self, keys: Iterable[str]) -> bool:
        """Whether some regions together hold every zone of the focus."""
        held = set(self.members.loc[self.members["region"].isin(list(keys)), "zone"])
        return self._focus is not None and all(zone in held for zone in self.zones if zone in self._focus)

    def cut(self) -> "Regions":
        """The tree of the focus alone, with the same keys. A parent that reaches beyond it gives way to its part."""
        is_inside = self.table.iloc[:, 0].map(self.concerns).astype(bool)
        beyond = set(self.table[~is_inside].to_numpy().ravel().tolist())
        table = self.table[is_inside].reset_index(drop=True)
        tree = Regions(table.mask(table.isin(beyond), ""))
        tree.names = {key: self.name(key) for key in tree._above}
        tree._labels = [[pair for pair in labels if pair[0] in tree._above] for labels in self._labels]
        tree._crosswalk = {old: new for old, new in self._crosswalk.items() if all(key in tree._above for key in new)}
        tree._wider = self
        return tree

    def stranger_error(self, texts: list[str], place: str, level: str | None = None) -> InputError:
        """The error for regions that match no zone."""
        known = (
            self.table[self.level_named(level)].unique()
            if level
            else self.table.iloc[0, ::-1].tolist()
            if self.zones
            else []
        )
        hint = "" if texts[0].isdecimal() else nearest(texts[0], self.names.values())
        return InputError(
            f"{place}: {listing(texts)} matches no zone or parent.{hint} Known regions look like "
            f"{listing(map(self.describe, [*known, *self.zones[:3]]), 4)}. Correct the name, add its column to "
            "[zones] `parents` or `names`, list it in a `crosswalk`, or leave it out with `where`."
            + self.region_hint(texts)
        )

    def region_hint(self, strangers: Sequence[str]) -> str:
        """A sentence that leads to the key `region`, where a table seems to cover more than the zones do."""
        if self.has_focus or self.from_names or not self.zones or len(strangers) < 3:
            return ""
        tops = self.table.iloc[:, -1].unique().tolist()
        provinces = {province_of(key) or province_of(self.name(key)) for key in tops}
        if len(tops) > 1 and (len(provinces) > 1 or None in provinces):
            return ""
        name = self.name(tops[0]) if len(tops) == 1 else f"{provinces.pop()}0000"
        return f' If the table covers more than your zones, write region = "{name}" at the top of the project file.'

    def add_crosswalk(self, rows: pd.DataFrame) -> None:
        """Learn which present regions take over each old one. `rows` has old, new, share and origin."""
        rows = rows.assign(new=self.keys_of(rows["new"], rows["file"].iloc[0]))
        for old, links in rows.groupby("old", sort=False):
            shares = links["share"].fillna(1.0)
            if abs(shares.sum() - 1) > 1e-3:
                raise InputError(
                    f"{links['origin'].iloc[0]}: the shares of '{old}' add up to {shares.sum():g}. "
                    "A region that was split needs a `share` column that adds up to 1."
                )
            parts = (shares / shares.sum()).groupby(links["new"]).sum()
            self._crosswalk[_forms(old, divisions=False)[1]] = parts.to_dict()

    def successors(self, text: str) -> dict[str, float]:
        """The present regions of an old one with their shares, or nothing."""
        return self._crosswalk.get(_forms(text, divisions=False)[1], {}) if self._crosswalk else {}


def _unique_keys(ids: pd.DataFrame) -> pd.DataFrame:
    """Keys for all levels. A blank parent is the region below it, and one id keeps one meaning."""
    keys: dict[str, list[str]] = {}
    meanings: dict[str, frozenset[int]] = {TOTAL: frozenset()}
    below: list[str] | None = None
    for level in ids.columns:
        names = ids[level].tolist()
        rows_of, renamed = defaultdict(list), {}
        for row, name in enumerate(names):
            rows_of[name].append(row)
        for name, rows in rows_of.items():
            zones = frozenset(rows)
            renamed[name] = name if meanings.setdefault(name, zones) == zones else f"{level}:{name}"
        keys[level] = [renamed[name] if name or below is None else below[row] for row, name in enumerate(names)]
        below = keys[level]
    return pd.DataFrame(keys, dtype=str)
