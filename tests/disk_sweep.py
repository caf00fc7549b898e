"""Writes every format with less and less room, and prints what came of it as JSON. test_full_disk.py runs this.

    python tests/disk_sweep.py WORK_FOLDER [--steps N] [--disk FOLDER] [CASE ...]

The room is a limit on the size of a file, which holds for the whole process and so needs one of its own. With
`--disk`, an empty folder on a small file system of its own, that disk is really filled.
"""

import argparse
import contextlib
import functools
import json
import os
import resource
import shutil
import sqlite3
import warnings
from dataclasses import replace
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import rasterio
from model_support import FLAT, START, WRF, prepared
from support import frame, line, output

import gridder
import gridder.analyses
import gridder.figures.maps
import gridder.pipeline
import gridder.project.report_sections
import gridder.satellite.results
import gridder.writers.hemco.fields
from emissions import InputError
from gridder.project.load import open_study
from gridder.project.outputs.write import check_outputs, write_outputs

HOURS = START + "hours = 2\n"
LONLAT = "[grid]\nresolution = 0.04\n" + FLAT
# The grid, the format, its path and its keys. The models' own files are added to with more species than they hold.
OUTPUTS = {
    "roads": (LONLAT, "roads", "a.gpkg", ""),
    "roads parquet": (LONLAT, "roads", "a.parquet", ""),
    "netcdf": (LONLAT, "netcdf", "a.nc", ""),
    "geotiff": (LONLAT, "geotiff", "a.tif", ""),
    "geopackage": (LONLAT, "geopackage", "a.gpkg", ""),
    "shapefile": (LONLAT, "shapefile", "a.shp", ""),
    "csv": (LONLAT, "csv", "a.csv", ""),
    "xlsx": (LONLAT, "csv", "a.xlsx", ""),
    "png": (LONLAT, "png", "a.png", ""),
    "pdf": (LONLAT, "pdf", "a.pdf", ""),
    "svg": (LONLAT, "svg", "a.svg", ""),
    "report": (LONLAT, "report", "a.html", ""),
    "totals": (LONLAT, "totals", "a.csv", ""),
    "intensity": (LONLAT, "intensity", "a.csv", ""),
    "road_lengths": (LONLAT, "road_lengths", "a.csv", ""),
    "diagnostics": (LONLAT, "diagnostics", ".", ""),
    "hemco": ("[grid]\nresolution = 0.5\n" + FLAT, "hemco", ".", HOURS),
    "smoke": (WRF, "smoke", ".", ""),
    "wrfchem": (WRF, "wrfchem", ".", HOURS),
    "cmaq": (WRF, "cmaq", ".", HOURS),
    "wrfchem add_to": (WRF, "wrfchem", ".", HOURS + 'add_to = "theirs/wrfchemi*"'),
    "cmaq add_to": (WRF, "cmaq", ".", HOURS + 'add_to = "theirs/road_*"'),
}
COMMANDS = ["totals -o", "uncertainty", "scenarios", "compare-no2", "example", "init"]
CASES = [*OUTPUTS, *COMMANDS]
FLEET = '[fleet]\nstock = "stock.csv"\npollutants = "NOx"'
EARLIER = b"an earlier result"


def spare_time():
    """Figures take long and are made before any write, so the first of each kind and form is used again."""
    fields = gridder.writers.hemco.fields  # and HEMCO's mask of the world needs no 0.1° here
    fields._WORLD = replace(fields._WORLD, dx=1.0, dy=1.0, nx=360, ny=180)
    for module, name in (
        (gridder.figures.maps, "emission_map"),
        (gridder.project.report_sections, "report_of"),
        (gridder.analyses, "_change_map"),
        (gridder.satellite.results, "figures"),
    ):
        setattr(module, name, first_result_of(getattr(module, name)))


def first_result_of(function):
    results = {}

    def remembered(*given, **named):
        form = named.get("form")
        if form not in results:
            results[form] = function(*given, **named)
        return results[form]

    return remembered


@contextlib.contextmanager
def writer_of(case, work, out):
    """A function that writes one case into `out`."""
    work.mkdir(parents=True)
    place = prepared(work)
    place.roads(frame([line((114, 36.1), (116, 36.9)), line((114, 36.8), (116, 36.2))], grade="class2"))
    place.table("totals", "region,source,NOx,CO\nA,RV,100,200\nB,RV,300,400\n")
    place.table("stock", "region,vehicle,value\nA,RV,1000\n")
    if case in COMMANDS:
        yield command_of(case, place, out)
        return
    grid, form, name, keys = OUTPUTS[case]
    if "add_to" in case:
        place.table("few", "pollutant,species,share,g_per_mol\nNOx,NO,1,30\n")
        place.run(grid + output(form, "theirs", HOURS + 'mechanism = "few.csv"'))
    model = {"model": FLEET} if case == "diagnostics" else {}
    with open_study(place.project(grid + output(form, (out / name).as_posix(), keys), **model)) as study:
        case_of = functools.cache(functools.partial(gridder.pipeline.grid_case, study))  # only the writing is repeated

        def write():
            check_outputs(study)
            write_outputs(study, case_of)

        yield write


def command_of(case, place, out):
    if case == "compare-no2":
        place.run(LONLAT + output("netcdf", "grid.nc"))
        column = shutil.copy(place.folder / "grid.nc", place.folder / "no2.nc")
        with netCDF4.Dataset(column, "a") as file:
            made_up = file.createVariable("no2", "f4", ("lat", "lon"))
            made_up.units, made_up[:] = "molecules/cm2", 1e15 * np.random.default_rng(0).uniform(1, 9, made_up.shape)
        return lambda: gridder.compare_no2(place.folder / "grid.nc", column, out, variable="no2", year=2010)
    project = place.project('[[scenario]]\nname = "half"\nscale = { RV = 0.5 }')
    return {
        "totals -o": lambda: gridder.project_totals(project, out / "a.xlsx"),
        "uncertainty": lambda: gridder.run_uncertainty(project, out, draws=40),
        "scenarios": lambda: gridder.run_scenarios(project, out, grid=["half"]),
        "example": lambda: gridder.write_example("tutorial", out),
        "init": lambda: gridder.init_project(out),
    }[case]


def files_in(folder):
    return {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.is_file()}


def meaning(path):
    """All that a file holds, less the time of its making."""
    content = path.read_bytes()
    if content.startswith((b"CDF", b"\x89HDF")):
        with netCDF4.Dataset(path) as file:
            fields = {name: (v.ncattrs(), np.asarray(v[:]).tobytes()) for name, v in file.variables.items()}
            return file.ncattrs(), fields
    if path.suffix == ".gpkg":
        with contextlib.closing(sqlite3.connect(path)) as database:
            schema = database.execute("SELECT type, name FROM sqlite_master").fetchall()
            rows = [database.execute(f'SELECT * FROM "{name}"').fetchall() for kind, name in schema if kind == "table"]
        return schema, [[[cell for cell in row if not is_dated(cell)] for row in table] for table in rows]
    if path.suffix == ".parquet":
        table = pd.read_parquet(path)
        return table.to_dict(), list(table.attrs)
    if path.suffix == ".xlsx":
        return pd.read_excel(path, engine="openpyxl").to_dict()
    if path.suffix == ".tif":
        with rasterio.open(path) as raster:
            return raster.read().tobytes(), raster.descriptions, raster.transform, raster.crs, list(raster.tags())
    return content[:1] + content[4:] if path.suffix == ".dbf" else content


def is_dated(cell):
    return isinstance(cell, str) and (cell.endswith("Z") or "written by" in cell)


@contextlib.contextmanager
def size_limit(room):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@contextlib.contextmanager
def filled(disk, room):
    filler = disk / "filler"
    filler.write_bytes(bytes(max(shutil.disk_usage(disk).free - room, 0)))
    try:
        yield
    finally:
        filler.unlink()


def rooms(sizes, steps, disk, zipped):
    """Even steps up to what is needed, and just short of the end of each file, where a last block goes missing."""
    if disk:
        block = os.statvfs(disk).f_bsize
        blocks = sum(-(-size // block) for size in sizes)
        even = np.linspace(0, 1.5 * blocks + 8, steps).astype(int).tolist()
        return [block * count for count in sorted({*even, *range(max(blocks - 4, 0), blocks + 2), 3 * blocks + 8})]
    even = np.linspace(0, max(sizes), steps, endpoint=False).astype(int).tolist()
    short = 8 if zipped else 1  # the time of making changes a zipped file's size by a byte or two
    return sorted({*even, *(size - short for size in sorted(sizes)[-2:] if size), max(sizes) + 4096})


def sweep(write, out, steps, disk, keeps_earlier):
    """For each room, "whole", the error, or what is wrong."""
    write()
    right = {name: meaning(path) for name, path in files_in(out).items()}
    sizes, outcomes = [path.stat().st_size for path in files_in(out).values()], []
    earlier = dict.fromkeys(right if keeps_earlier else (), EARLIER)
    for room in rooms(sizes, steps, disk, zipped=any(name.endswith(".xlsx") for name in right)):
        shutil.rmtree(out)
        out.mkdir()
        for name, content in earlier.items():
            (out / name).parent.mkdir(exist_ok=True)
            (out / name).write_bytes(content)
        try:
            with filled(disk, room) if disk else size_limit(room):
                write()
        except InputError as error:
            untouched = {name: path.read_bytes() for name, path in files_in(out).items()} == earlier
            outcome = str(error) if untouched else "WRONG: the earlier result was changed"
        else:
            whole = {name: meaning(path) for name, path in files_in(out).items()} == right
            outcome = "whole" if whole else "WRONG: a damaged result"
        outcomes.append([room, "WRONG: a hidden folder is left" if any(out.rglob(".gridder-*")) else outcome])
    shutil.rmtree(out)
    return outcomes


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("work", type=Path)
    parser.add_argument("cases", nargs="*")
    parser.add_argument("--steps", type=int, default=3)
    parser.add_argument("--disk", type=Path)
    asked = parser.parse_intermixed_args()
    warnings.simplefilter("ignore", UserWarning)
    spare_time()
    found = {}
    for case in asked.cases or CASES:
        out = (asked.disk or asked.work).resolve() / "out"
        with writer_of(case, asked.work / case, out) as write:
            found[case] = sweep(write, out, asked.steps, asked.disk, keeps_earlier=case not in ("example", "init"))
    print(json.dumps(found))


if __name__ == "__main__":
    main()
