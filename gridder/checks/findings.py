"""What a check of a file finds."""

from dataclasses import dataclass, field
from functools import cache

import numpy as np

from gridder.arrays import Array
from gridder.builtin import data_rows
from gridder.speciation import NOX_G_PER_MOL


@dataclass
class Findings:
    """`problems` would stop the model or give a wrong result. `warnings` are worth a look."""

    kind: str
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    hours: float | None = None
    tonnes: dict[str, float] = field(default_factory=dict)
    moles: dict[str, float] = field(default_factory=dict)  # of gases, also those of unknown molar mass

    @property
    def ok(self) -> bool:
        """Whether the file has no problem."""
        return not self.problems

    def need(self, holds: object, otherwise: str) -> bool:
        """Note a problem unless something holds."""
        if not holds and otherwise not in self.problems:
            self.problems.append(otherwise)
        return bool(holds)

    def advise(self, holds: object, otherwise: str) -> None:
        """Note a warning unless something holds."""
        if not holds and otherwise not in self.warnings:
            self.warnings.append(otherwise)

    def sound(self, name: str, values: Array) -> Array:
        """One record as plain numbers, with what is wrong in it noted."""
        self.advise(not np.ma.is_masked(values), f"{name} has missing values. Write 0 where nothing is emitted.")
        numbers: Array = np.ma.filled(values, 0).astype(float)
        self.need(np.isfinite(numbers).all(), f"{name} has NaN or infinite values. Write 0 where nothing is emitted.")
        self.need(not (numbers < 0).any(), f"{name} has negative values.")
        return np.nan_to_num(numbers, posinf=0, neginf=0)

    def count_moles(self, name: str, moles: float, mechanisms: tuple[str, ...]) -> None:
        """Total a gas. Lumped species have only a typical molar mass."""
        self.moles[name] = moles
        if mass := _molar_masses(mechanisms).get(name.removeprefix("E_")):
            self.tonnes[name] = moles * mass / 1e6
        if name.removeprefix("E_") in NOX_G_PER_MOL:
            self.tonnes["NOx as NO2"] = self.tonnes.get("NOx as NO2", 0) + moles * NOX_G_PER_MOL["NO2"] / 1e6

    def finish(self) -> "Findings":
        """The last check, for every kind of file."""
        amounts = [*self.tonnes.values(), *self.moles.values()]
        self.need(not amounts or any(amounts), "Every emission is zero. The grid may miss the regions.")
        return self


@cache
def _molar_masses(mechanisms: tuple[str, ...]) -> dict[str, float]:
    rows = [row for name in mechanisms for row in data_rows(f"mechanisms/{name}.csv")]
    return {row["species"]: float(row["g_per_mol"]) for row in reversed(rows) if row["g_per_mol"]}
