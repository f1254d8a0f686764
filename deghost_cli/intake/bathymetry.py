"""The table of --bathymetry."""

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.multiples.soundings import Soundings
from deghost_cli.tables.columns import Column, read_table
from deghost_cli.tables.units import DEEPEST, require_metres

DEPTH = Column("depth", "depth z bathymetry elevation wd")
ON_MAP = Column("x", "x easting east"), Column("y", "y northing north"), DEPTH
BY_SHOT = Column("shot", "shot ffid sp shotpoint record"), DEPTH


def read_soundings(path: str) -> Soundings:
    """Depths may be given as elevations. A depth of zero is a gap, and is bridged."""
    found = read_table(path, ON_MAP, BY_SHOT)
    require_metres(found, *(name for name in found.columns if name != "shot"))
    table, lines = found.values, found.lines
    depths = table[:, -1] * (-1 if np.median(table[:, -1]) < 0 else 1)
    if (wrong := (depths < 0) | (depths > DEEPEST)).any() or not depths.any():
        row = int(np.argmax(wrong))
        raise DeghostError(
            f"{path}: line {lines[row]}: {table[row, -1]:g} is no water depth in metres; "
            "write 0 where there is none"
        )
    order = [row for row in np.argsort(table[:, 0], kind="stable") if depths[row]]
    return Soundings(path, table[order, :-1], depths[order])
