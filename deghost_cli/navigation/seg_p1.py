"""SEG-P1: free text, and then a card for each shot point."""

import re
from dataclasses import replace

import numpy as np

from deghost_cli.geometry import FOOT
from deghost_cli.navigation.cards import Record, cards_of, columns, degrees_in
from deghost_cli.navigation.fixes import Fixes
from deghost_cli.navigation.grid import borne_out
from deghost_cli.report import Report

POINT = Record(
    line=columns(2, 17),
    point=columns(18, 25),
    easting=columns(46, 53),
    northing=columns(54, 61),
    water_depth=columns(62, 66),
    clock=columns(69, 77),
)
LATITUDE, LONGITUDE = columns(27, 35), columns(36, 45)
UNITS = 0.1, FOOT, FOOT / 10  # only the free text says which, and often it does not
_WITH_ANGLES = re.compile(r"[^H].{16}[ \d.-]{8}.[ \d]{8}[NS][ \d]{9}[EW]")
_GRID_ALONE = re.compile(r"[^H].{16}[ \d.-]{7}\d. {19}([ \d-]{7}\d){2}")


def recognised(start: list[str]) -> bool:
    headed = any(re.search(r"SEG.?P.?1", card, re.IGNORECASE) for card in start)
    return any(_WITH_ANGLES.match(card) or (headed and _GRID_ALONE.match(card)) for card in start)


def read(path: str, unit: float | None, report: Report) -> Fixes:
    cards = list(cards_of(path))
    starts = [bool(_WITH_ANGLES.match(card) or _GRID_ALONE.match(card)) for _, card in cards]
    clauses = re.split("[,;]", ";".join(card for _, card in cards[: starts.index(True)]).upper())
    of_depths, of_grid = (
        _unit(" ".join(one for one in clauses if bool(re.search("DEPTH|ELEV", one)) == vertical))
        for vertical in (True, False)
    )
    cards = [
        card
        for card in cards[starts.index(True) :]
        if card[1][0] != "H" and re.search(r"\d", card[1][POINT.point])
    ]
    fixes, degrees = POINT.fixes(path, cards), degrees_in(cards, LONGITUDE, LATITUDE)
    if unit is None and np.isnan(degrees).all():
        unit = of_grid or 1.0
        report.note(f"{path}: has no degrees, and its grid unit is taken as {unit} m")
    places, found = borne_out(path, fixes.places * (unit or 1), degrees, report, UNITS)
    found *= unit or 1
    if not of_depths and found not in (1, FOOT) and np.nan_to_num(fixes.depths).any():
        report.note(f"{path}: its water depths may be in tenths too, and are left out")
        return replace(fixes, places=places, depths=fixes.depths * np.nan)
    return replace(fixes, places=places, depths=fixes.depths * (of_depths or found))


def _unit(text: str) -> float | None:
    units = {"DECIMET": 0.1, r"FEET|\bFT\b": FOOT, "FATHOM": 6 * FOOT, r"\bMET(RE|ER)": 1.0}
    return next((metres for words, metres in units.items() if re.search(words, text)), None)
