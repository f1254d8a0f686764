"""The table of --bathymetry."""

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.multiples.soundings import Soundings
from deghost_cli.tables.columns import Column, Table, read_table
from deghost_cli.tables.units import DEEPEST, NO_DEPTH, UPWARD, WATER_DEPTH, require_metres

ON_MAP = Column("x", "x easting east"), Column("y", "y northing north"), WATER_DEPTH
BY_SHOT = Column("shot", "shot ffid sp shotpoint record"), WATER_DEPTH


def read_soundings(path: str) -> Soundings:
    """Depths may be given as elevations. Holes, and land on a map, are left out."""
    found = read_table(path, ON_MAP, BY_SHOT)
    require_metres(found, *(name for name in found.columns if name != "shot"))
    table, lines = found.values, found.lines
    values = np.nan_to_num(table[:, -1])
    values[np.isin(abs(values), NO_DEPTH) | (abs(values) > 1e30)] = 0
    depths = values * _downward(found, values)
    aground = (depths < 0) & ("shot" in found.columns)
    if (wrong := aground | (depths > DEEPEST)).any() or not (depths > 0).any():
        row = int(np.argmax(wrong))
        raise DeghostError(
            f"{path}: line {lines[row]}: {table[row, -1]:g} is no water depth in metres; "
            "write 0 where there is none"
        )
    order = [row for row in np.argsort(table[:, 0], kind="stable") if depths[row] > 0]
    return Soundings(path, table[order, :-1], depths[order])


def _downward(table: Table, values: Array) -> int:
    """The sign that the sea has. On a grid such as GEBCO's, land is positive."""
    below, above = np.sum(values < 0), np.sum(values > 0)
    words = table.words("depth")
    if not below:
        return 1
    downward = bool(words & {"depth", "wd"})
    if not above or words & set(UPWARD.split()):
        return -1
    if "shot" in table.columns or downward == (above >= below):
        return 1 if above >= below else -1
    raise DeghostError(
        f"{table.path}: line {table.lines[np.argmax(values < 0)]}: has values of both signs, and "
        "either could be land; head the column 'elevation' if the sea is negative, or delete "
        "the land"
    )
