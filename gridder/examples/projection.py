"""The world to 2050. The project gets its own copy of each table of assumptions, to edit."""

import shutil
from pathlib import Path

from emissions.names import DATA


def write_inputs(folder: Path) -> None:
    """Write the tables that projection.toml names."""
    (folder / "tables").mkdir()
    for name in ("assumptions", "income_growth", "rail_stages"):
        shutil.copyfile(DATA / "projection" / f"{name}.csv", folder / "tables" / f"{name}.csv")
