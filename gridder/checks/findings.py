"""What a check of a file finds."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pandas as pd

from emissions.display import Summarised, Summary
from emissions.errors import counted, listing
from gridder.arrays import Array
from gridder.builtin import data_rows
from gridder.fields.mechanism import NOX_G_PER_MOL

ALL_ZERO = "Every emission is zero. The grid may miss the regions."
_FILL = 1e19  # no emission reaches this in any model's units; 1e20 and 9.97e36 are usual fill values


@dataclass
class Findings(Summarised):
    """`problems` would stop the model or give a wrong result. `warnings` are worth a look."""

    kind: str
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    hours: float | None = None
    tonnes: dict[str, float] = field(default_factory=dict)
    moles: dict[str, float] = field(default_factory=dict)  # of gases, also those of unknown molar mass
    approximate: list[str] = field(default_factory=list)  # the `tonnes` that rest on a typical molar mass
    ledger_tonnes: dict[str, float] = field(default_factory=dict)  # what a model's run should have had

    @property
    def ok(self) -> bool:
        """Whether the file has no problem."""
        return not self.problems

    def _summary(self) -> Summary:
        facts = {"problems": listing(self.problems, 2), "warnings": listing(self.warnings, 2)}
        verdict = "ok" if self.ok else counted(len(self.problems), "problem")
        return Summary(f"Findings: {self.kind}, {verdict}", facts, pd.DataFrame({"tonnes": self.tonnes}))

    def need(self, holds: object, otherwise: str) -> bool:
        """Note a problem unless something holds."""
        if not holds and otherwise not in self.problems:
            self.problems.append(otherwise)
        return bool(holds)

    def advise(self, holds: object, otherwise: str) -> None:
        """Note a warning unless something holds."""
        if not holds and otherwise not in self.warnings:
            self.warnings.append(otherwise)

    def sound(self, name: str, values: Array, fills: Sequence[float] | None = ()) -> Array:
        """One record as plain numbers, with what is wrong in it noted.

        `fills` are the values that the model skips: none for WRF and CMAQ. With None, it skips whatever is masked.
        """
        fix = "Write 0 where nothing is emitted."
        raw, masked = np.ma.getdata(values), np.ma.getmaskarray(values)
        skipped = masked if fills is None else np.isin(raw, fills)  # like HEMCO's test, this never matches NaN
        if not (skipped.any() or masked.any()) and raw.min(initial=0) >= 0 and raw.max(initial=0) <= _FILL:
            return raw.astype(float)  # as nearly all records are. A NaN fails both comparisons.
        self.advise(not skipped.any(), f"{name} has missing values. {fix}")
        numbers = np.where(skipped, 0, raw).astype(float)
        finite = np.isfinite(numbers)
        self.need(finite.all(), f"{name} has NaN or infinite values. {fix}")
        filled = finite & ((masked & (numbers != 0)) | (np.abs(numbers) > _FILL))
        self.need(not filled.any(), f"{name} has fill values, which would be read as emissions. {fix}")
        numbers[filled | ~finite] = 0
        self.need(not (numbers < 0).any(), f"{name} has negative values.")
        return numbers

    def count_moles(self, name: str, moles: float, mechanisms: tuple[str, ...]) -> None:
        """Total a gas. VOC species have only a typical molar mass."""
        self.moles[name] = moles
        if row := _gases(mechanisms).get(name.removeprefix("E_")):
            self.tonnes[name] = moles * float(row["g_per_mol"]) / 1e6
            if moles and row["pollutant"] == "VOCs":
                self.approximate.append(name)
        if name.removeprefix("E_") in NOX_G_PER_MOL:
            self.tonnes["NOx as NO2"] = self.tonnes.get("NOx as NO2", 0) + moles * NOX_G_PER_MOL["NO2"] / 1e6

    def finish(self) -> "Findings":
        """The last check, for every kind of file."""
        amounts = [*self.tonnes.values(), *self.moles.values()]
        self.need(not amounts or any(amounts), ALL_ZERO)
        self.advise(
            not self.approximate,
            f"The tonnes of VOC species ({listing(self.approximate, 5)}) are approximate: they use the molar masses "
            "of gasoline exhaust, and a lumped species' mass depends on the fuel. Compare their moles instead.",
        )
        return self


@cache
def _gases(mechanisms: tuple[str, ...]) -> dict[str, dict[str, str]]:
    rows = [row for name in mechanisms for row in data_rows(f"mechanisms/{name}.csv")]
    return {row["species"]: row for row in reversed(rows) if row["g_per_mol"]}
