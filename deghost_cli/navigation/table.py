"""Navigation as a table with a row for each shot, which an OBSIP shot file is too."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.geometry import FOOT
from deghost_cli.navigation.clock import seconds_of_day
from deghost_cli.navigation.fixes import Fixes
from deghost_cli.navigation.utm import projected
from deghost_cli.report import Report
from deghost_cli.segy.headers import factor
from deghost_cli.tables.columns import Column, Table, read_table
from deghost_cli.tables.units import UPWARD, WATER_DEPTH, not_metres, unit_of

RECORD_WORDS = "ffid fldr record file"
_SHOT = Column(
    "shot",
    "ffid fldr record shot shotpoint shotno shotnumber shotnum sp spn point file station fix event",
    "x y easting northing depth time date lat lon latitude longitude interval name",
)
_SCALARS = "scalar scaler scale"
_SOURCE = "source src sou gun guns airgun array cos shot"
_SHIP = "ship vessel boat gps antenna"
_FURTHER = (
    replace(WATER_DEPTH, optional=True),
    Column("scalar", f"scalco sac {_SCALARS}", f"{UPWARD} z depth time", True, True, named=True),
    Column("depth scalar", f"scalel saed {_SCALARS}", "time point", True, True, named=True),
    Column("unit", "counit units unit", "depth elevation time", optional=True, label=True),
    Column("time", "time utc gmt datetime timestamp", optional=True, label=True),
    Column("line", "line linename sailline", "offset distance heading azimuth", True, label=True),
    Column(
        "gun", "gun array source", "depth x y z lat lon volume pressure delay", True, label=True
    ),
)


def _axis(name: str, words: str, unlike: str = "", negative: str = "") -> Column:
    others = "receiver rec group cdp cmp tail tailbuoy offset error depth vel velocity speed"
    unlike = f"{others} {_SCALARS} {unlike}"
    return Column(name, words, unlike, gaps=True, rather=_SOURCE, negative=negative)


ON_MAP = (
    _SHOT,
    _axis("x", "sx srcx x easting eastings east e utmx utme", "lon long longitude w west"),
    _axis("y", "sy srcy y northing northings north n utmy utmn", "lat latitude"),
    *_FURTHER,
)
IN_DEGREES = (
    _SHOT,
    _axis("longitude", "longitude lon long lng", negative="WE"),
    _axis("latitude", "latitude lat", negative="SN"),
    *_FURTHER,
)
LENGTHS = {"metres": 1.0, "feet": FOOT}
CLOSEST = 0.06  # metres from one shot number to the next; less is in degrees or kilometres


def read(path: str, units: str | None, feet: bool, report: Report) -> Fixes:
    """`units` is the user's word for the file's, and `feet` says that the shots are in feet."""
    table = read_table(path, ON_MAP, IN_DEGREES)
    if _of_ship(table):
        with suppress(DeghostError):
            other = read_table(path, IN_DEGREES)
            table = other if other.words("latitude") & set(_SOURCE.split()) else table
    if _of_ship(table):
        report.warn(
            f"{path}: has the ship's positions and not the source's, so the line is displaced by "
            "the source's layback"
        )
    columns, count = table.columns, len(table.lines)
    blank = np.full(count, "")
    if not units:
        _check_unit_column(table)
    places, unit = _places(table, units, feet, report)
    depths = np.full(count, np.nan)
    if "depth" in columns:
        depths = _scaled(table, "depth", "depth scalar") * (_metres(table, "depth", units) or unit)
    lines = columns.get("line", blank)
    return Fixes(
        path,
        bool(table.words("shot") & set(RECORD_WORDS.split())),
        np.array(table.lines),
        columns["shot"],
        places,
        depths,
        seconds_of_day(columns.get("time", blank)),
        # A spreadsheet may name a line on its first row alone.
        lines[np.maximum.accumulate(np.where(lines != "", np.arange(count), 0))],
        columns.get("gun", blank),
    )


def _of_ship(table: Table) -> bool:
    words = table.words(list(table.columns)[1])
    return bool(words & set(_SHIP.split())) and not words & set(_SOURCE.split())


def _scaled(table: Table, name: str, scalar: str) -> Array:
    """A column that was listed from trace headers, with SEG-Y's scalar beside it."""
    scalars = np.nan_to_num(table.columns.get(scalar, np.ones(1)))
    return np.asarray(table.columns[name] * np.where(scalars % 1, abs(scalars), factor(scalars)))


def _check_unit_column(table: Table) -> None:
    for line, cell in zip(table.lines, table.columns.get("unit", ()), strict=False):
        if not re.fullmatch(r"|[01]|m|met(re|er)s?|deg\w*", cell, re.IGNORECASE):
            raise DeghostError(
                f"{table.path}: line {line}: gives its unit as '{cell}'; convert the positions to "
                "metres or degrees, or give --navigation-units"
            )


def _signed(table: Table, names: list[str], degrees: Array) -> Array:
    """West and south as negative, where a heading gives the hemisphere."""
    words = [table.words(name) for name in names]
    for axis, (minus, plus) in enumerate((("west", "east"), ("south", "north"))):
        angles, own = degrees[:, axis], words[axis]
        # A letter in both headings is no hemisphere, as in "S_LAT" and "S_LON".
        said = own & {minus, minus[0], f"deg{minus[0]}"} - words[1 - axis]
        if said and not own & {plus, plus[0], "negative", "neg", "minus"} and (angles > 0).any():
            angles *= -1
    return degrees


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
    places = np.stack([_scaled(table, name, "scalar") for name in names], axis=1)
    stated = [unit_of(table, name) for name in names]
    if units == "degrees" or any(unit and unit.name == "degrees" for unit in stated):
        for row in np.flatnonzero((abs(places) > [360, 90]).any(axis=1))[:1]:
            raise DeghostError(
                f"{path}: line {table.lines[row]}: {places[row, 0]:g}, {places[row, 1]:g} is no "
                "longitude and latitude in decimal degrees; head the columns, or convert them"
            )
        if np.nan_to_num(places).all(axis=1).any():
            places, zone = projected(_signed(table, names, places))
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
