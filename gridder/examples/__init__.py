"""Complete projects that users run, read, and edit into their own."""

import shutil
import tempfile
from importlib import import_module
from pathlib import Path

from emissions.errors import InputError, listing, nearest
from emissions.files import checksum, staged

TEMPLATES = Path(__file__).parent / "templates"
EXAMPLES = ("china", "tutorial", "co2", "projection")


def write_example(name: str, folder: str | Path = ".") -> Path:
    """Write an example's project into a folder, and return its project file. No file of yours is replaced."""
    if name not in EXAMPLES:
        raise InputError(
            f"There is no example '{name}'.{nearest(name, EXAMPLES)} The examples are: {listing(EXAMPLES)}."
        )
    with tempfile.TemporaryDirectory() as scratch:
        made = Path(shutil.copytree(TEMPLATES / name, Path(scratch) / name, copy_function=shutil.copyfile))
        for path in (made, *made.rglob("*/")):  # the package may be installed read-only
            path.chmod(0o700)
        if name != "tutorial":
            import_module(f"gridder.examples.{name}").write_inputs(made)
        _place(made, Path(folder))
    return Path(folder) / f"{name}.toml"


def init_project(folder: str | Path = ".") -> Path:
    """Write a commented project file and empty tables, and return the project file."""
    _place(TEMPLATES / "init", Path(folder))
    for name in ("shapefiles", "grids"):
        (Path(folder) / name).mkdir(exist_ok=True)
    return Path(folder) / "project.toml"


def _place(made: Path, folder: Path) -> None:
    moves = {file: folder / file.relative_to(made) for file in sorted(made.rglob("*")) if file.is_file()}
    if changed := [target for file, target in moves.items() if target.exists() and checksum(target) != checksum(file)]:
        raise InputError(
            f"{listing(changed, 3)}: already there with other content, which would be lost. Choose an empty folder, or "
            "use `gridder run` on the project that is there."
        )
    with staged() as stage:
        for file, target in moves.items():
            if not target.exists():
                shutil.copyfile(file, stage.file(target))
