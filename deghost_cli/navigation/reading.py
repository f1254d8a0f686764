"""A navigation file of either kind, as fixes in metres."""

import os
import shutil
from dataclasses import replace
from tempfile import NamedTemporaryFile

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.geometry import FOOT
from deghost_cli.navigation.fixes import Fixes
from deghost_cli.navigation.p190 import is_p190, read_p190
from deghost_cli.navigation.utm import projected
from deghost_cli.report import Report
from deghost_cli.tables.columns import Column, Table, read_table
from deghost_cli.tables.units import DEEPEST, not_metres, unit_of

RECORD_WORDS = "ffid fldr record file"
_SHOT = Column(
    "shot",
    f"{RECORD_WORDS} shot shotpoint shotno sp spn point station fix event",
    "x y easting northing depth time date lat lon latitude longitude interval",
)
_FURTHER = (
    Column(
        "depth",
        "water wd waterdepth bathymetry bathy seabed depth elevation z",
        "source gun src sou cable streamer receiver rec velocity temperature heading time",
        optional=True,
        gaps=True,
    ),
    Column("line", "line linename sailline", "offset distance", optional=True, label=True),
    Column("gun", "gun array source", "depth x y z volume pressure delay", True, label=True),
)


def _axis(name: str, words: str, unlike: str = "") -> Column:
    others = f"receiver rec group cdp cmp tail tailbuoy offset error depth {unlike}"
    return Column(name, words, others, gaps=True, rather="source src sou gun")


ON_MAP = (
    _SHOT,
    _axis("x", "sx srcx x easting eastings east e utmx utme", "lon longitude"),
    _axis("y", "sy srcy y northing northings north n utmy utmn", "lat latitude"),
    *_FURTHER,
)
IN_DEGREES = (
    _SHOT,
    _axis("longitude", "longitude lon long lng"),
    _axis("latitude", "latitude lat"),
    *_FURTHER,
)
LENGTHS = {"metres": 1.0, "feet": FOOT}
CLOSEST = 0.06  # metres from one shot number to the next; less is in degrees or kilometres


def read_navigation(path: str, units: str | None, feet: bool, report: Report) -> Fixes:
    """`units` is the user's word for the file's, and `feet` says that the shots are in feet."""
    if os.path.isfile(path):
        fixes = _read(path, units, feet, report)
    else:
        fixes = _from_pipe(path, units, feet, report)
    depths = fixes.depths * (-1 if (fixes.depths < 0).sum() > (fixes.depths > 0).sum() else 1)
    # Echo sounders write zero, -999 or 9999.9 when they lose the sea bed.
    lost = ~((depths > 0) & (depths < DEEPEST)) | np.isin(depths, (999.25, 9999, 9999.9))
    fixes = replace(fixes, depths=np.where(lost, np.nan, depths))
    fixes = fixes[np.isfinite(fixes.places).all(axis=1) & np.isfinite(fixes.points)]
    if len(np.unique(fixes.points)) < 2:
        raise DeghostError(f"{path}: needs the positions of two shots or more, to give a heading")
    return fixes


def _from_pipe(path: str, units: str | None, feet: bool, report: Report) -> Fixes:
    """A pipe cannot be looked into twice, so it is copied."""
    with open(0 if path == "-" else path, "rb") as pipe, NamedTemporaryFile() as copy:
        shutil.copyfileobj(pipe, copy)
        copy.flush()
        said = Report()
        try:
            fixes = _read(copy.name, units, feet, said)
        except DeghostError as fault:
            raise DeghostError(str(fault).replace(copy.name, path)) from None
    for remark in said.remarks:
        report.say(remark.level, remark.text.replace(copy.name, path))
    return replace(fixes, path=path)


def _read(path: str, units: str | None, feet: bool, report: Report) -> Fixes:
    if is_p190(path):
        return read_p190(path, LENGTHS.get(units or ""), report)
    table = read_table(path, ON_MAP, IN_DEGREES)
    columns, count = table.columns, len(table.lines)
    places, unit = _places(table, units, feet, report)
    depths = np.full(count, np.nan)
    if "depth" in columns:
        depths = columns["depth"] * (_metres(table, "depth", units) or unit)
    return Fixes(
        path,
        bool(table.words("shot") & set(RECORD_WORDS.split())),
        np.array(table.lines),
        columns["shot"],
        places,
        depths,
        np.full(count, np.nan),
        *(columns.get(name, np.full(count, "")) for name in ("line", "gun")),
    )


def _metres(table: Table, name: str, units: str | None) -> float | None:
    """Metres in a column's unit: by its heading, or else by the user's word."""
    unit = unit_of(table, name)
    if unit is None or (unit.in_title and units):
        return LENGTHS.get(units or "")
    if unit.in_title:
        raise DeghostError(
            f"{table.path}: line {unit.line}: '{unit.said[:60]}' speaks of {unit.name}; head each "
            "column with its unit, as in 'x (ft)' and 'depth (m)', or give --navigation-units"
        )
    if unit.metres is None:
        raise not_metres(table, name, unit)
    return unit.metres


def _places(table: Table, units: str | None, feet: bool, report: Report) -> tuple[Array, float]:
    """Positions in metres, and the metres in the table's unit of length."""
    path, names = table.path, list(table.columns)[1:3]
    places = np.stack([table.columns[name] for name in names], axis=1)
    stated = [unit_of(table, name) for name in names]
    if units == "degrees" or any(unit and unit.name == "degrees" for unit in stated):
        for row in np.flatnonzero((abs(places) > [360, 90]).any(axis=1))[:1]:
            raise DeghostError(
                f"{path}: line {table.lines[row]}: {places[row, 0]:g}, {places[row, 1]:g} is no "
                "longitude and latitude in decimal degrees; head the columns, or convert them"
            )
        if np.nan_to_num(places).all(axis=1).any():
            places, zone = projected(places)
            report.note(f"{path}: its longitudes and latitudes are projected to {zone}")
        return places, LENGTHS.get(units or "", 1.0)
    x, y = (_metres(table, name, units) for name in names)
    unit = x or y or 1.0
    if x or y:
        if unit != 1:
            report.note(f"{path}: its positions are multiplied by {unit:.7g} to give metres")
        return places * [unit, y or unit], unit
    numbers, steps = abs(np.diff(table.columns["shot"])), np.hypot(*np.diff(places, axis=0).T)
    moves = (numbers > 0) & (steps > 0)
    if moves.any() and (step := np.median(steps[moves] / numbers[moves])) < CLOSEST:
        raise DeghostError(
            f"{path}: its shots are {step:.2g} apart, which looks like degrees or kilometres and "
            "not metres; head the columns 'longitude' and 'latitude', or give --navigation-units"
        )
    if feet:
        raise DeghostError(
            f"{path}: names no unit, and the shots are in feet; "
            "give --navigation-units feet or metres"
        )
    return places, unit
