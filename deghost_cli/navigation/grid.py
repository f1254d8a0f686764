"""Grid positions checked against the latitudes and longitudes that are listed beside them."""

import numpy as np

from deghost_cli.gather import Array
from deghost_cli.navigation.utm import projected
from deghost_cli.report import Report

SHORTEST = 10  # metres that show a scale, since hundredths of a second are 0.3 m
STRETCH = 0.1  # which no projection reaches


def borne_out(
    path: str, places: Array, degrees: Array, report: Report, units: tuple[float, ...] = ()
) -> tuple[Array, float]:
    """Positions in metres, and which of `units` they proved to be in, or else 1.

    Where there are no grid positions, the degrees are projected.
    """
    if not np.nan_to_num(degrees).all(axis=1).any():
        return places, 1.0
    mapped, zone = projected(degrees)
    if not np.nan_to_num(places).any():
        report.note(f"{path}: has no grid positions, so its degrees are projected to {zone}")
        return mapped, 1.0
    both = np.isfinite(places + mapped).all(axis=1) & places.all(axis=1)
    if not (half := both.sum() // 2):
        return places, 1.0
    on_grid, on_earth = (
        np.median(np.hypot(*(each[both][:half] - each[both][-half:]).T))
        for each in (places, mapped)
    )
    if on_earth <= SHORTEST or abs(on_grid / on_earth - 1) < STRETCH:
        return places, 1.0
    for unit in units:
        if abs(unit * on_grid / on_earth - 1) < STRETCH:
            report.note(f"{path}: its degrees show that its grid unit is {unit:.4g} m")
            return places * unit, unit
    report.warn(
        f"{path}: its grid distances are {on_grid / on_earth:.3g} times what its latitudes "
        "and longitudes give; the grid is used, so check it, or give --navigation-units"
    )
    return places, 1.0
