"""What the formats with fixed columns share: their cards, fields, angles and units."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.geometry import FOOT
from deghost_cli.navigation.fixes import Fixes
from deghost_cli.tables.text import codec_of
from deghost_cli.tables.units import SURVEY_FOOT

CARD = 80
Card = tuple[int, str]  # a line's number, and its text


def cards_of(path: str) -> Iterator[Card]:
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


def columns(first: int, last: int) -> slice:
    """Counted from 1 and with both ends, as the standards give them."""
    return slice(first - 1, last)


@dataclass(frozen=True)
class Record:
    """The columns of a format's source record."""

    line: slice
    point: slice
    easting: slice
    northing: slice
    water_depth: slice
    clock: slice  # the day of the year, then hours, minutes and seconds

    def fixes(self, path: str, cards: list[Card]) -> Fixes:
        """In the file's own units."""

        def column(field: slice) -> Array:
            return np.array([number_in(path, card, field) for card in cards])

        return Fixes(
            path,
            False,
            np.array([number for number, _ in cards]),
            column(self.point),
            np.c_[column(self.easting), column(self.northing)],
            column(self.water_depth),
            np.array([_seconds(card[self.clock]) for _, card in cards]),
            np.array([card[self.line].strip() for _, card in cards]),
            np.full(len(cards), ""),
        )


def number_in(path: str, card: Card, field: slice) -> float:
    cell = card[1][field].strip()
    try:
        return float(cell or "nan")
    except ValueError:
        raise DeghostError(
            f"{path}: line {card[0]}: '{cell}' in columns {field.start + 1}-{field.stop} is not "
            "a number; this format keeps each field in its own columns"
        ) from None


def _seconds(clock: str) -> float:
    cells = [cell.strip() for cell in (clock[:3], clock[3:5], clock[5:7], clock[7:])]
    if not all(cell.isdecimal() for cell in cells[1:]):
        return np.nan
    day = int(cells[0]) if cells[0].isdecimal() else 0
    return ((day * 24 + int(cells[1])) * 60 + int(cells[2])) * 60 + int(cells[3])


def degrees_in(cards: list[Card], longitude: slice, latitude: slice) -> Array:
    """Rows of longitude and latitude, from DDDMMSS.ss with or without its point."""

    def angle(cell: str) -> float:
        if not re.fullmatch(r"[ \d]{6,}\.?\d\d[NSEW]", cell):
            return np.nan
        digits = cell[:-1].replace(" ", "0").replace(".", "")
        size = int(digits[:-6]) + int(digits[-6:-4]) / 60 + int(digits[-4:]) / 360_000
        return -size if cell[-1] in "SW" else size

    return np.array([[angle(card[longitude]), angle(card[latitude])] for _, card in cards])


def unit_in(record: str) -> float:
    """Metres in the unit of a header record: by its factor, or else by its name."""
    record = record.upper()
    factors = [float(word) for word in re.findall(r"\d*\.\d{4,}", record) if float(word)]
    if factors and abs(factors[-1] - 1) > 1e-9:
        return factors[-1]
    if re.search(r"FEET|FOOT|FT\b", record):
        return SURVEY_FOOT if re.search(r"SURVEY|U\.?S\b", record) else FOOT
    return 1.0
