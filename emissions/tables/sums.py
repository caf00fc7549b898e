"""Rows that equal the sum of others, and how likely that is to be chance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
import pandas as pd

from emissions.tables.subtotals import ROUNDING

Floats = npt.NDArray[np.float64]
_USUAL_DENOMINATORS = (100, 3, 6, 7, 8, 9, 11, 12)


@dataclass(frozen=True)
class Sum:
    """Some names that together equal some others in every series."""

    wholes: list[str]
    parts: list[str]
    chance: float  # that a table of this size shows such a sum by accident


class Amounts:
    """A table's values, with a row for each name of one key and a column for each series of the other keys."""

    def __init__(self, rows: pd.DataFrame, key: str, others: Sequence[str]) -> None:
        name_of_row, names = pd.factorize(rows[key])
        series: dict[tuple[object, ...], int] = {}  # on a small table, many times quicker than a groupby
        keys_of_row = zip(*(rows[other].tolist() for other in others), strict=True)
        series_of_row = [series.setdefault(keys, len(series)) for keys in keys_of_row]
        self.names: list[str] = list(names)
        self._at = {name: index for index, name in enumerate(self.names)}
        self._values = np.full((len(names), len(series)), np.nan)
        self._values[name_of_row, series_of_row] = rows["value"]
        self._step = _last_digit(rows["value"].dropna().to_numpy(), float(rows["size"].max()))

    def of(self, names: Sequence[str]) -> Floats:
        """The sum of some names in each series, or NaN where none has a value."""
        values = self._values[[self._at[name] for name in names]]
        return np.where(np.isnan(values).all(axis=0), np.nan, np.nansum(values, axis=0))

    def agree(self, wholes: Sequence[str], parts: Sequence[str], roughly: bool = False) -> bool:
        """Whether two sets of names have one sum in every series, to the last printed digit or else within 2%."""
        whole, summed = self.of(wholes), self.of(parts)
        both = ~np.isnan(whole) & ~np.isnan(summed)
        allowed = ROUNDING * whole
        if not roughly:
            allowed = np.minimum(allowed, self._step * (1 + math.sqrt(len(parts))) + 1e-9 * whole)
        return bool((whole[both] > 0).any() and (np.abs(whole - summed) <= allowed)[both].all())

    def exceeds(self, name: str, parts: Sequence[str]) -> bool:
        """Whether a name is large enough to hold some others."""
        return bool(np.nansum(self.of([name])) >= (1 - ROUNDING) * np.nansum(self.of(parts)) > 0)

    def find_sums(self, names: Sequence[str]) -> list[Sum]:
        """Names that equal their neighbours together, or all the rest. Smaller sums go first, so that levels nest."""
        found: list[Sum] = []
        left = [name for name in names if np.nansum(self.of([name])) > 0]
        while len(left) > 2 and (more := self._round(left)):
            found += more
            wholes = {name for one in more for name in one.wholes}
            left = [name for name in left if name not in wholes]
        return found

    def _round(self, names: list[str]) -> list[Sum]:
        sizes = np.array([np.nansum(self.of([name])) for name in names])
        running = np.concatenate([[0], np.cumsum(sizes)])
        found: list[Sum] = []
        for at in np.argsort(sizes, kind="stable"):
            last = int(np.abs(running - (running[at + 1] + sizes[at])).argmin())
            first = int(np.abs(running - (running[at] - sizes[at])).argmin())
            choices = [names[at + 1 : last], names[first:at]]
            if abs(running[-1] - 2 * sizes[at]) <= ROUNDING * sizes[at]:
                choices.append([*names[:at], *names[at + 1 :]])
            for parts in choices:
                is_rest = len(parts) == len(names) - 1
                if len(parts) > 1 and self.agree([names[at]], parts, roughly=is_rest):
                    found.append(Sum([names[at]], parts, self._chance([names[at]], parts, 2 * len(names))))
                    break
        if found:
            return found
        # Several aggregates may stand together, above or below all their parts.
        half = int(np.abs(running - running[-1] / 2).argmin())
        wholes, parts = sorted((names[:half], names[half:]), key=len)
        if 1 < len(wholes) < len(parts) and self.agree(wholes, parts):
            return [Sum(wholes, parts, self._chance(wholes, parts, 1))]
        return []

    def _chance(self, wholes: Sequence[str], parts: Sequence[str], trials: int) -> float:
        """A running sum of parts passes any value once, and misses it by up to the size of a part."""
        whole, summed = self.of(wholes), self.of(parts)
        series = np.flatnonzero((whole > 0) & (summed > 0))
        series = series[np.argsort(-whole[series])][:3]
        shares = np.nan_to_num(self._values[[self._at[name] for name in parts]][:, series]) / whole[series]
        miss = np.maximum(np.abs(whole - summed)[series], max(self._step, 1e-9 * whole[series].max())) / whole[series]
        # Shares such as 50%, 30% and 20% of one amount add up by design.
        is_round = np.any([np.abs(shares * n - np.round(shares * n)) <= 1e-6 for n in _USUAL_DENOMINATORS], axis=0)
        if is_round.all() or (shares.max(axis=0) > 1 - ROUNDING).all():  # or two values are merely alike
            return 1.0
        chances = np.minimum(2 * miss * len(parts), 1)
        independent = np.abs(shares - shares[:, :1]).max(axis=0) > 10 * miss
        return min(float(chances[0] * chances[independent].prod()) * trials, 1.0)


def _last_digit(values: Floats, unit_size: float) -> float:
    """The step of the last digit that was printed, in the unit that we compute in."""
    printed = values / unit_size
    for decimals in range(7):
        scaled = printed * 10**decimals
        if np.allclose(scaled, np.round(scaled), rtol=1e-12, atol=1e-6):
            return unit_size / float(10**decimals)
    return 0.0
