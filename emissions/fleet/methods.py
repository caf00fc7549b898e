"""The methods that a fleet may follow, with the names and the built-in tables of each."""

import io
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import pandas as pd

from emissions.errors import InputError, listing, nearest
from emissions.files.text import read_text
from emissions.names import DATA, canonical, fold, standard_name
from emissions.tables.read import OneTable, TableLike, read_table
from emissions.tables.spec import ANY_YEAR, BUILTIN, Schema, Table

ELECTRICITY, GASOLINE, GAS = "electricity", "gasoline", "natural gas"
ALL_STANDARDS = "all"
_TO_EURO_VI = tuple(standard_name(rank) for rank in range(7))
_FUELS = {"gas": GAS, "燃气": GAS, "battery": ELECTRICITY, "bev": ELECTRICITY, "电动": ELECTRICITY}
_STEPS_OF_VI = ("a", "b", "c", "ac", "dtemp")


@dataclass(frozen=True)
class Method:
    """A set of defaults."""

    name: str
    standards: tuple[str, ...] = ()  # oldest first; none for the method whose classes each burn one fuel
    counted_as_gas: tuple[str, ...] = ()

    @property
    def by_fuel(self) -> bool:
        """Whether one class may have factors for several fuels."""
        return bool(self.standards)

    @cached_property
    def traits(self) -> pd.DataFrame:
        """What we assume of each class, by its name."""
        rows = data_table("class_traits.csv")
        return rows[rows["method"] == self.name].set_index("source")

    def has(self, table: str) -> bool:
        """Whether it ships a table of this name."""
        return (DATA / self.name / f"{table}.csv").exists()

    def table(self, table: str, lists: Sequence[str] = ()) -> pd.DataFrame:
        """One of its tables."""
        return data_table(f"{self.name}/{table}.csv", lists)

    @cached_property
    def _names(self) -> dict[str, dict[str, str]]:
        """Further spellings. They hold for this method alone, so that elsewhere a user's own names stay."""
        if not self.by_fuel:
            return {}
        classes = {
            fold(one): name for name, more in self.traits["spellings"].items() for one in (name, *more.split("|"))
        }
        sixth = [f"{series}{number}" for series in ("", "euro") for number in ("6", "vi")]
        standards = {stem + step: "Euro VI" for stem in sixth for step in _STEPS_OF_VI}
        if "Euro VId" in self.standards:
            standards |= {f"{stem}d": "Euro VId" for stem in sixth}
        fuels = _FUELS | dict.fromkeys(self.counted_as_gas, GAS)
        return {"vehicle": classes, "source": classes, "standard": standards, "fuel": fuels}

    def spell(self, kind: str, text: str) -> str:
        """Its name for a vehicle, a fuel or a standard."""
        name = canonical(kind, text)
        return self._names.get(kind, {}).get(fold(name), name) if name else name

    def spelled(self, rows: pd.DataFrame) -> pd.DataFrame:
        """A user's table in its names."""
        kinds = [kind for kind in self._names if kind in rows]
        return rows.assign(
            **{
                kind: rows[kind].map({text: self.spell(kind, text) for text in rows[kind].unique()}).astype(str)
                for kind in kinds
            }
        )

    def layers(self, source: TableLike | None, schema: Schema, ours: Callable[[], pd.DataFrame]) -> list[pd.DataFrame]:
        """The tables of one key, in which "builtin" or None stands for `ours`. Each row has a `status`."""
        parts = []
        for one in [BUILTIN] if source is None else source if isinstance(source, list | tuple) else [source]:
            if _is_builtin(one):
                rows = ours().assign(builtin=True, origin=f"The built-in {schema.name} of {self.name}")
                blanks = {key: ANY_YEAR if key == "year" else "" for key in schema.keys if key not in rows}
                parts.append(rows.assign(**blanks))
            else:
                rows = self.spelled(read_table(one, schema).dropna(subset="value"))
                parts.append(rows.assign(builtin=False, status="", reference=""))
        return parts


def _is_builtin(one: OneTable) -> bool:
    return not isinstance(one, pd.DataFrame) and str(one.path if isinstance(one, Table) else one) == BUILTIN


CHAO, MEE, EMEP = "chao2014", "mee2014", "emep2019"


def method_named(name: str) -> Method:
    """The method of this name."""
    methods = {
        CHAO: Method(CHAO),
        MEE: Method(MEE, _TO_EURO_VI, ("other", "lpg")),
        EMEP: Method(EMEP, (*_TO_EURO_VI, "Euro VId")),
    }
    if name not in methods:
        raise InputError(f"There is no method '{name}'.{nearest(name, methods)} Use one of: {listing(methods)}.")
    return methods[name]


def data_table(name: str, lists: Iterable[str] = ()) -> pd.DataFrame:
    """A built-in table as text. In the columns `lists`, a cell such as car|taxi stands for a row for each name."""
    return _parsed(read_text(DATA / name), tuple(lists)).astype(str)


@cache
def _parsed(text: str, lists: tuple[str, ...]) -> pd.DataFrame:
    """A run asks for each table many times."""
    rows = pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)
    for column in lists:
        rows = rows.assign(**{column: rows[column].str.split("|")}).explode(column, ignore_index=True)
    return rows.astype(object)


def by_pollutant(rows: pd.DataFrame, pollutants: Sequence[str]) -> pd.DataFrame:
    """A table with a column for each pollutant, as rows of `pollutant` and `value`. A blank cell gives none."""
    long = rows.melt([column for column in rows if column not in pollutants], list(pollutants), "pollutant")
    return long[long["value"] != ""].astype({"value": float})


def overlaid(parts: Sequence[pd.DataFrame], keys: Sequence[str], general: Sequence[str]) -> pd.DataFrame:
    """Tables in one. A later row replaces those of the same keys, and a blank in `general` fits any value."""
    rows = parts[0]
    for later in parts[1:]:
        blanks = later[list(general)].isin(["", ANY_YEAR])
        for _, alike in later.groupby([blanks[key] for key in general]):
            stated = [key for key in keys if key not in general or not blanks.at[alike.index[0], key]]
            rows = rows[~pd.MultiIndex.from_frame(rows[stated]).isin(pd.MultiIndex.from_frame(alike[stated]))]
        rows = pd.concat([rows, later], ignore_index=True)
    return rows.reset_index(drop=True)
