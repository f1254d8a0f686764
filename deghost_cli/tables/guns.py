"""The table of --guns."""

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.tables.columns import Column, read_table
from deghost_cli.tables.units import require_metres

_GUNS = Column("x", "x inline"), Column("y", "y crossline"), Column("depth", "depth z")


def read_guns(path: str) -> Array:
    """Gun positions in metres from the array's centre: towards the tail, to its left, and depth."""
    table = read_table(path, _GUNS)
    require_metres(table)
    for (x, y, depth), line in zip(table.values, table.lines, strict=True):
        if not 0 < depth < 500 or max(abs(x), abs(y)) > 500:
            raise DeghostError(
                f"{path}: line {line}: a gun needs a depth that is positive down, "
                "and x and y from the array's centre, all under 500 m"
            )
    return table.values
