"""Receivers that lie on the sea bed, and keep the positions that their headers give."""

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.navigation.utm import projected
from deghost_cli.segy import codes, geographic
from deghost_cli.segy.dialect import Dialect
from deghost_cli.segy.headers import Traces

FARTHEST = 500_000  # metres from a shot, beyond which a receiver is on another map


def lies_still(gathers: list[Traces], dialect: Dialect) -> bool:
    """Whether a line's first two gathers show receivers that stay while the source moves."""
    if dialect.options.gather == "receiver":
        return True
    if dialect.options.group_interval or dialect.options.near_offset is not None:
        return False
    heads = [one.headers for one in gathers]
    corners = [
        dialect.corners(head[~np.isin(dialect.column(head, "code"), codes.AUXILIARY)])
        for head in heads
    ]
    placed = [one[one[:, 2:].any(axis=1)] for one in corners]
    if not all(map(len, placed)):
        return False
    sources, receivers = (
        [set(map(tuple, one[:, axes].tolist())) for one in placed] for axes in ([0, 1], [2, 3])
    )
    if len(receivers[0]) == 1 and len(sources[0]) > 1:
        return True
    # With no source positions, a spread that is given from the gun stays the same too, along x.
    moved = sources[0] != sources[-1] or (sources[0] == {(0, 0)} and placed[0][:, 2:].all())
    return len(placed) > 1 and bool(moved) and receivers[0] == receivers[1]


def positions(head: Array, dialect: Dialect, sources: Array) -> Array:
    """The receivers as x + iy in metres, on the map that `sources` are on."""
    places = dialect.corners(head)[:, 2:]
    known = places.any(axis=1)
    if not known.any():
        raise DeghostError("its receiver has no position (bytes 81-88), so it cannot be placed")
    if len(np.unique(places[known], axis=0)) == 1:
        places[~known] = places[known][0]
    code = int(np.median(dialect.column(head, "units")))
    unit = dialect.options.units or geographic.UNIT_CODES.get(code, "metres")
    if unit in geographic.DEGREES_PER_UNIT:
        degrees = geographic.in_degrees(places / dialect.metres, unit)
        if (abs(degrees) <= [360, 90]).all():
            # The shots may have been projected to the next zone, or from across the equator.
            starts = [[degrees[0, 0] + east, north] for east in (0, -6, 6) for north in (1, -1)]
            zones = [projected(np.r_[[start], degrees])[0][1:] for start in starts]
            places = min(zones, key=lambda zone: abs(zone @ [1, 1j] - sources).min())
    receivers = places @ [1, 1j]
    if (apart := abs(receivers - sources).min()) > FARTHEST:
        raise DeghostError(
            f"its receiver lies {apart / 1e3:.0f} km from the navigation's shots, so they are not "
            "on one map; convert one of them, or check the scalar in bytes 71-72 and --units"
        )
    return np.asarray(receivers)
