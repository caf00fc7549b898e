"""What many tests need. All places and amounts here are made up."""

import functools
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import geopandas
import netCDF4
import numpy as np
import pytest
import shapely
from typer.testing import CliRunner

import gridder
import gridder.cli.analyses
import gridder.cli.inspect  # these two add their commands
from gridder.cli.commands import app

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared" / "data"


def need(present, reason):
    """Skip where something outside the project is absent. CI installs everything, so there it fails."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def program(name):
    found = shutil.which(name, path=os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]))
    need(found, f"{name} is not installed")
    return found


def output_of(*command, **options):
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def cli(*words):
    return CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)


def frame(shapes, crs=4326, **columns):
    return geopandas.GeoDataFrame(geometry=list(shapes), crs=crs).assign(**columns)


def line(*points):
    return shapely.LineString(points)


def write(path, text, encoding="utf-8"):
    path.write_bytes(text.encode(encoding))
    return path


def cf_tonnes(path, name):
    """Tonnes by record and cell, by the file's own rule, with plain netCDF4."""
    with netCDF4.Dataset(path) as file:
        seconds = np.diff(file["time_bnds"][:], axis=1)[:, :, None] * 3600
        assert file["time"].units.startswith("hours since")
        assert file[name].units == "kg m-2 s-1"
        return np.asarray(file[name][:].astype(float) * file["cell_area"][:] * seconds / 1000)


@functools.cache
def _usual_layers(lon, lat, size):
    """The files that a `Place` starts with. Hundreds of tests need them, so GDAL writes them once."""
    boxes = [shapely.box(lon + i * size, lat, lon + (i + 1) * size, lat + size) for i in (0, 1)]
    middle = lat + 0.6 * size
    roads = [line((lon + i * size, middle), (lon + (i + 1) * size, middle)) for i in (0, 1)]
    with tempfile.TemporaryDirectory() as folder:
        frame(boxes, zone=["A", "B"], province=["P", "P"]).to_file(Path(folder, "zones.gpkg"))
        frame(roads, grade=["class2", "class2"]).to_file(Path(folder, "roads.gpkg"))
        return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


class Place:
    """A project folder with two zones of one province, each a degree square with a road along its middle."""

    def __init__(self, folder, lon=114.0, lat=36.0, size=1.0):
        self.folder, self.path = folder, folder / "project.toml"
        for name, content in _usual_layers(lon, lat, size).items():
            (folder / name).write_bytes(content)
        self.table("totals", "region,pollutant,value\nA,NOx,100\nB,NOx,300\n")

    def zones(self, layer):
        (self.folder / "zones.gpkg").unlink(missing_ok=True)
        layer.to_file(self.folder / "zones.gpkg")

    def roads(self, layer):
        (self.folder / "roads.gpkg").unlink(missing_ok=True)
        layer.to_file(self.folder / "roads.gpkg")

    def table(self, name, text):
        return write(self.folder / f"{name}.csv", text)

    def project(self, more="", top="year = 2010", model='[totals]\npath = "totals.csv"', zones=""):
        layers = f'[zones]\npath = "zones.gpkg"\nid = "zone"\nparents = ["province"]\n{zones}\n'
        layers += '[[roads]]\npath = "roads.gpkg"\ngrade_column = "grade"'
        return write(self.path, f"{top}\n{layers}\n{model}\n{more}\n")

    def run(self, more="", **options):
        return gridder.run(self.project(more, **options))


def output(form, path, keys=""):
    return f'[[output]]\nformat = "{form}"\npath = "{path}"\n{keys}\n'
