"""UKOOA P1/90: cards of 80 columns, of which the first says what was positioned."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.geometry import FOOT
from deghost_cli.navigation.fixes import Fixes
from deghost_cli.navigation.utm import projected
from deghost_cli.report import Report
from deghost_cli.tables.text import codec_of
from deghost_cli.tables.units import SURVEY_FOOT

CARD = 80
# In the order in which they stand in for the source.
RECORDS = {"S": "source", "V": "vessel", "A": "antenna", "E": "echo sounder", "C": "midpoint"}
LINE, VESSEL_AND_GUN, POINT = slice(1, 13), slice(16, 18), slice(19, 25)
LATITUDE, LONGITUDE = slice(25, 35), slice(35, 46)
EASTING, NORTHING, DEPTH = slice(46, 55), slice(55, 64), slice(64, 70)
CLOCK = (slice(70, 73), 86400), (slice(73, 75), 3600), (slice(75, 77), 60), (slice(77, 79), 1)
_HEADER = re.compile(r"H\d{4}")
_RECORD = re.compile(  # a point, and then angles or grid positions in their columns
    r"[SVAEC].{18}(?= {0,5}-?\d)[ \d-]{6}([ \d.]{9}[NS][ \d.]{10}[EW]|.{21}([ \d-]{7}\.\d){2})"
)
Card = tuple[int, str]


def is_p190(path: str) -> bool:
    """Receiver records and long headers may come first, so this looks some way in."""
    headed = False
    for _, card in islice(_cards(path), 5000):
        headed = headed or card.startswith("H0100")
        if _RECORD.match(card) or (headed and _is_fix(card)):
            return True
    return False


def _is_fix(card: str) -> bool:
    return card[0] in RECORDS and bool(re.search(r"\d", card[POINT.start :]))


def _cards(path: str) -> Iterator[Card]:
    """Read as a stream, since receiver records can make the file very large."""
    with open(path, "rb") as file:
        start = file.read(4000)
    from_tape = start.count(0x40) > len(start) / 10  # EBCDIC's space
    codec = "cp037" if from_tape else codec_of(start)
    with open(path, encoding=codec, errors="replace") as file:
        unbroken = not re.search("[\r\n]", start.decode(codec, "replace"))
        pieces = iter(lambda: file.read(CARD) if unbroken else file.readline(4096), "")
        for number, card in enumerate(pieces, 1):
            yield number, card.rstrip().ljust(CARD)


def read_p190(path: str, unit: float | None, report: Report) -> Fixes:
    """`unit` is the metres in a unit of length, if the user overrides the header records."""
    head: dict[str, str] = {}
    kinds: dict[str, list[Card]] = defaultdict(list)
    for number, card in _cards(path):
        if _HEADER.match(card):
            head.setdefault(card[:5], card[5:])
        elif _is_fix(card):
            kinds[card[0]].append((number, card))
    kind = next(kind for kind in RECORDS if kinds[kind])
    if kind != "S":
        report.warn(
            f"{path}: has no source records, so the {RECORDS[kind]}'s positions stand in for "
            "them; offsets are right, but the line is displaced by the source's layback"
        )
    cards = kinds[kind]

    def column(field: slice) -> Array:
        return np.array([_number(path, card, field) for card in cards])

    grid, height = (unit or _unit(head.get(code, "")) for code in ("H2000", "H2001"))
    if (grid, height) != (1, 1):
        report.note(f"{path}: its grid unit is {grid:.7g} m and its depth unit {height:.7g} m")
    places = grid * np.c_[column(EASTING), column(NORTHING)]
    degrees = np.array([[_angle(card[f]) for f in (LONGITUDE, LATITUDE)] for _, card in cards])
    if np.nan_to_num(degrees).all(axis=1).any():
        places = _borne_out(path, places, *projected(degrees), report)
    return Fixes(
        path,
        False,
        np.array([number for number, _ in cards]),
        column(POINT),
        places,
        height * column(DEPTH),
        np.array([_seconds(card) for _, card in cards]),
        np.array([card[LINE].strip() for _, card in cards]),
        _guns([card[VESSEL_AND_GUN] for _, card in cards]),
    )


def _guns(names: list[str]) -> Array:
    """The source's number, after the vessel's if there are several vessels."""
    one_vessel = len({name[0] for name in names}) == 1
    return np.array([name[one_vessel:].strip() for name in names])


def _number(path: str, card: Card, field: slice) -> float:
    cell = card[1][field].strip()
    try:
        return float(cell or "nan")
    except ValueError:
        raise DeghostError(
            f"{path}: line {card[0]}: '{cell}' in columns {field.start + 1}-{field.stop} is not "
            "a number; P1/90 keeps each field in its own columns"
        ) from None


def _seconds(card: str) -> float:
    cells = [card[field].strip() for field, _ in CLOCK]
    if not all(cell.isdecimal() for cell in cells[1:]):
        return np.nan
    return sum(int(c) * size for c, (_, size) in zip(cells, CLOCK, strict=True) if c.isdecimal())


def _angle(cell: str) -> float:
    """Degrees from DDDMMSS.ss and a hemisphere."""
    if not re.fullmatch(r"[ \d]+\.\d\d[NSEW]", cell):
        return np.nan
    digits = cell[:-1].replace(" ", "0")
    size = int(digits[:-7]) + int(digits[-7:-5]) / 60 + float(digits[-5:]) / 3600
    return -size if cell[-1] in "SW" else size


def _unit(record: str) -> float:
    """Metres in the unit of a header record: by its factor, or else by its name."""
    record = record.upper()
    factors = [float(word) for word in re.findall(r"\d*\.\d{4,}", record) if float(word)]
    if factors and abs(factors[-1] - 1) > 1e-9:
        return factors[-1]
    if re.search(r"FEET|FOOT|FT\b", record):
        return SURVEY_FOOT if re.search(r"SURVEY|U\.?S\b", record) else FOOT
    return 1.0


def _borne_out(path: str, places: Array, mapped: Array, zone: str, report: Report) -> Array:
    """The grid positions, checked against latitude and longitude, which stand in for none."""
    if not np.nan_to_num(places).any():
        report.note(f"{path}: has no grid positions, so its degrees are projected to {zone}")
        return mapped
    both = np.isfinite(places + mapped).all(axis=1) & places.all(axis=1)
    half = both.sum() // 2
    if half:
        on_grid, on_earth = (
            np.median(np.hypot(*(each[both][:half] - each[both][-half:]).T))
            for each in (places, mapped)
        )
        # Hundredths of a second are 0.3 m, and no projection stretches by a tenth.
        if on_earth > 10 and not 0.9 < on_grid / on_earth < 1.1:
            report.warn(
                f"{path}: its grid distances are {on_grid / on_earth:.3g} times what its latitudes "
                "and longitudes give; the grid is used, so check it, or give --navigation-units"
            )
    return places
