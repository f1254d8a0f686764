"""IOGP P1/11: records of fields between commas, of which S1 is a source that fired."""

import re

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.geometry import FOOT
from deghost_cli.navigation.cards import cards_of
from deghost_cli.navigation.clock import seconds_of_day
from deghost_cli.navigation.fixes import Fixes
from deghost_cli.navigation.grid import borne_out
from deghost_cli.navigation.utm import projected
from deghost_cli.report import Report
from deghost_cli.tables.text import number_in

LINE, POINT, TIME, GUN = 3, 5, 8, 10  # fields, counted from 1
GRID, DEGREES = (13, 14), (17, 16)  # the file has latitude first


def recognised(start: list[str]) -> bool:
    return any(re.match(r"OGP, *OGP P1|S1,\d+,([^,]*,){11}", card) for card in start)


def read(path: str, unit: float | None, report: Report) -> Fixes:
    records = []
    for number, card in cards_of(path):
        if card.startswith("S1,"):
            records.append((number, [cell.strip() for cell in card.split(",")] + [""] * DEGREES[0]))
        elif card.startswith("R1,"):
            report.warn(f"{path}: its R1 records are not read, so the cable follows the track")
    if not records:
        raise DeghostError(f"{path}: is P1/11 with no S1 records, which position the source")

    def text(field: int) -> Array:
        return np.array([cells[field - 1] for _, cells in records])

    def numbers(field: int) -> Array:
        cells = zip(text(field), records, strict=True)
        return np.array(
            [number_in(c, f"{path}: line {n}", False, ".") if c else np.nan for c, (n, _) in cells]
        )

    places, degrees = (np.c_[numbers(x), numbers(y)] for x, y in (GRID, DEGREES))
    if not (abs(places) > 360).any() and np.isfinite(places).any():  # the first system is no grid
        places, degrees = np.zeros_like(places), places[:, ::-1]
    places = _easting_first(path, places * (unit or 1), degrees, report)
    return Fixes(
        path,
        False,
        np.array([number for number, _ in records]),
        numbers(POINT),
        borne_out(path, places, degrees, report, (FOOT,))[0],
        np.full(len(records), np.nan),
        seconds_of_day(text(TIME)),
        text(LINE),
        text(GUN),
    )


def _easting_first(path: str, places: Array, degrees: Array, report: Report) -> Array:
    """Some grids put the northing first. The line's course in degrees shows it."""
    both = np.flatnonzero(np.nan_to_num(places * degrees).all(axis=1))
    if len(both) < 2:
        return places
    ends = both[[0, -1]]
    course, ours, swapped = (
        np.diff(each @ [1, 1j])[0]
        for each in (projected(degrees[ends])[0], places[ends], places[ends, ::-1])
    )
    errors = [abs(np.angle(one * np.conj(course), deg=True)) for one in (ours, swapped)]
    # A grid's north is within some degrees of another's.
    if errors[1] < 10 < errors[0] / 2:
        report.note(f"{path}: its degrees show that its grid has the northing first")
        return places[:, ::-1]
    return places
