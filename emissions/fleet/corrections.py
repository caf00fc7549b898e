"""Correction tables: the factor by which a condition, such as the temperature, multiplies exhaust."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from emissions.errors import InputError, listing, nearest, notice
from emissions.fleet.methods import Method, by_pollutant
from emissions.fleet.standards import Floats
from emissions.names import TOTAL, respell
from emissions.tables.read import TableLike
from emissions.tables.spec import Schema

CORRECTIONS = Schema(
    "corrections", ("condition", "pollutant"), ("level", "vehicle", "fuel", "standard"), "pollutant", "share", gaps=True
)
HOT_HUMIDITY = "humidity_hot"  # the rows that take the place of those of humidity on hot days
# The rows that serve a pollutant which has none of its own.
_SERVED_BY = {
    "PM25": ("PM",),
    "PM10": ("PM",),
    "BC": ("PM25", "PM"),
    "OC": ("PM25", "PM"),
    "HC": ("VOCs",),
    "VOCs": ("HC",),
}
_NUMBER = r"(-?\d+(?:[.,]\d+)?) ?(%?)"
_BOUNDS = {"below": "<", "above": ">", "from": ">=", "up to": "<=", "≥": ">=", "≤": "<="}


class Span(NamedTuple):
    """The levels from `low` up to, but without, `high`. A single point has both the same."""

    low: float
    high: float


@dataclass(frozen=True)
class Curve:
    """The factor at each level of one condition: steps, with 1 between them, or points on straight lines."""

    spans: list[Span]
    factors: list[float]

    @property
    def is_stepped(self) -> bool:
        """Whether its rows are ranges."""
        return self.spans[0].low < self.spans[0].high

    def at(self, levels: Floats) -> Floats:
        """The factors. A level that is NaN is the reference, which has 1."""
        if self.spans[0] == Span(-math.inf, math.inf):
            return np.full(levels.shape, self.factors[0])
        if self.is_stepped:
            return np.select([(low <= levels) & (levels < high) for low, high in self.spans], self.factors, 1.0)
        return np.where(np.isnan(levels), 1.0, np.interp(levels, [span.low for span in self.spans], self.factors))

    def is_held(self, levels: Floats) -> bool:
        """Whether a level lies beyond its points, where the nearest is held."""
        return not self.is_stepped and bool(((levels < self.spans[0].low) | (levels > self.spans[-1].low)).any())


class Corrections:
    """The key `corrections`. The last table with rows for a case serves it, by its most specific rows."""

    def __init__(self, source: TableLike | None, method: Method, factors: pd.DataFrame) -> None:
        parts = method.layers(source, CORRECTIONS, lambda: _builtin(method))
        parts = [part if part["builtin"].all() else _checked(part, factors) for part in parts]
        self.rows = pd.concat(parts, ignore_index=True)
        self._tables = [_curves(part) for part in reversed(parts)]
        self.conditions = list(self.rows["condition"].replace(HOT_HUMIDITY, "humidity").unique())
        self.constant = set(self.rows.loc[self.rows["level"] == "", "condition"])

    def curve(self, condition: str, source: str, fuel: str, standard: str, pollutant: str) -> Curve | None:
        """The curve of one case. With none, the condition leaves it as it is."""
        names = (pollutant, *_SERVED_BY.get(pollutant, ()))
        # A table that has only `humidity` means it for hot days too.
        conditions = (condition, "humidity") if condition == HOT_HUMIDITY else (condition,)
        for curves in self._tables:
            for key in product(conditions, (source, ""), (fuel, ""), (standard, ""), names):
                if key in curves:
                    return curves[key]
        return None


def _builtin(method: Method) -> pd.DataFrame:
    if not method.has("corrections"):
        return pd.DataFrame(columns=[*CORRECTIONS.keys, "value", "status", "reference"])
    return by_pollutant(method.table("corrections", ["vehicle", "standard"]), ["CO", "HC", "NOx", "PM"])


def _checked(rows: pd.DataFrame, factors: pd.DataFrame) -> pd.DataFrame:
    """A misspelt name must not pass as a row that fits nothing."""
    rows = rows.assign(vehicle=respell(rows["vehicle"], factors["vehicle"].unique()))
    for key in ("vehicle", "fuel", "standard"):
        _refuse_unknown(rows, key, list(factors[key].unique()))
    sums = rows[rows["condition"] == TOTAL]
    if len(sums):
        raise InputError(f"{sums['origin'].iloc[0]}: a total is no correction. Remove the row.")
    served = {name for one in factors["pollutant"].unique() for name in (one, *_SERVED_BY.get(one, ()))}
    idle = rows[~rows["pollutant"].isin(served)]
    if len(idle):
        notice(
            f"{idle['origin'].iloc[0]}: the run has no {listing(idle['pollutant'])}, so its corrections are not used."
        )
    return rows


def _refuse_unknown(rows: pd.DataFrame, key: str, known: Collection[str]) -> None:
    odd = rows[~rows[key].isin(["", *known])]
    if len(odd):
        name = odd[key].iloc[0]
        raise InputError(
            f"{odd['origin'].iloc[0]}: the factors have no {key} '{name}'.{nearest(name, known)} Use one of: "
            f"{listing(known, 15)}."
        )


def _curves(rows: pd.DataFrame) -> dict[tuple[str, ...], Curve]:
    listed: dict[tuple[str, ...], list[tuple[Span, Any]]] = {}
    for row in rows.itertuples():
        key: tuple[str, ...] = (row.condition, row.vehicle, row.fuel, row.standard, row.pollutant)
        listed.setdefault(key, []).append((_span(row.level, row.condition, row.origin), row))
    curves = {}
    for key, entries in listed.items():
        entries.sort(key=lambda entry: entry[0])
        for (lower, first), (upper, second) in pairwise(entries):
            is_mixed = (lower.low == lower.high) != (upper.low == upper.high)
            if is_mixed or upper.low < lower.high or upper == lower:
                raise InputError(
                    f"{second.origin}: the level '{second.level}' does not go with '{first.level}' in {first.origin}. "
                    "Give either numbers, or ranges that do not overlap."
                )
        curves[key] = Curve([span for span, _ in entries], [row.value for _, row in entries])
    return curves


@lru_cache(maxsize=1024)
def _span(level: str, condition: str, place: str) -> Span:
    """'50', '20 to 30', 'below 10' or '>= 80' as numbers. A blank is every level."""

    def number(digits: str, percent: str) -> float:
        if re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", digits):
            raise InputError(f"{place}: the comma of the level '{level}' is ambiguous. Write it as 1500, or as 1.5.")
        return float(digits.replace(",", ".")) / (100 if percent and condition == "load" else 1)

    text = level.lower().replace("−", "-")
    for word, sign in _BOUNDS.items():
        text = text.replace(word, sign)
    if not text:
        return Span(-math.inf, math.inf)
    if match := re.fullmatch(rf"([<>]=?)? ?{_NUMBER}", text):
        at = number(match[2], match[3])
        past = math.nextafter(at, math.inf)
        spans = {"<": (-math.inf, at), "<=": (-math.inf, past), ">": (past, math.inf), ">=": (at, math.inf)}
        return Span(*spans.get(match[1], (at, at)))
    if match := re.fullmatch(rf"{_NUMBER} ?(?:to|[-–~至]) ?{_NUMBER}", text):
        span = Span(number(match[1], match[2] or match[4]), number(match[3], match[4]))
        if span.low < span.high:
            return span
    raise InputError(f"{place}: '{level}' is not a level. Write it as 50, '20 to 30', 'below 10' or 'above 25'.")
