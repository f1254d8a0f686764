"""UKOOA P1/90: cards of 80 columns, of which the first says what was positioned."""

import re
import zlib
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from deghost_cli.gather import Array
from deghost_cli.navigation.cards import (
    Card,
    Record,
    cards_of,
    columns,
    degrees_in,
    number_in,
    unit_in,
)
from deghost_cli.navigation.fixes import Fixes
from deghost_cli.navigation.grid import borne_out
from deghost_cli.navigation.streamers import Groups
from deghost_cli.report import Report

# In the order in which they stand in for the source.
KINDS = {"S": "source", "V": "vessel", "A": "antenna", "E": "echo sounder", "C": "midpoint"}
SOURCE = Record(
    line=columns(2, 13),
    point=columns(20, 25),
    easting=columns(47, 55),
    northing=columns(56, 64),
    water_depth=columns(65, 70),
    clock=columns(71, 79),
)
VESSEL_AND_GUN, LATITUDE, LONGITUDE = columns(17, 18), columns(26, 35), columns(36, 46)
# A receiver record has three groups, each a channel, an easting, a northing and a depth.
GROUPS = [
    [columns(at + first, at + last) for first, last in ((0, 3), (4, 12), (13, 21), (22, 25))]
    for at in (2, 28, 54)
]
STREAMER = columns(80, 80)
_HEADER = re.compile(r"H\d{4}")
_RECORD = re.compile(  # a point, and then angles or grid positions in their columns
    r"[SVAEC].{18}(?= {0,5}-?\d)[ \d-]{6}([ \d.]{9}[NS][ \d.]{10}[EW]|.{21}([ \d-]{7}\.\d){2})"
)


def recognised(start: list[str]) -> bool:
    headed = any(card.startswith("H0100") for card in start)
    return any(_RECORD.match(card) or (headed and _is_fix(card)) for card in start)


def _is_fix(card: str) -> bool:
    return card[0] in KINDS and bool(re.search(r"\d", card[SOURCE.point.start :]))


@dataclass(frozen=True)
class _Packed:
    """A shot's receiver records, compressed until it is placed: a line may have millions."""

    path: str
    first: int  # the line of the file that they start on
    text: bytes
    units: tuple[float, float]  # of the grid, and of depths

    def __call__(self) -> Groups:
        cards = enumerate(zlib.decompress(self.text).decode().split("\n"), self.first)
        rows = [
            [ord(card[1][STREAMER]), *(number_in(self.path, card, field) for field in group)]
            for card in cards
            for group in GROUPS
        ]
        streamers, channels, x, y, depths = np.array(rows).T
        known = np.isfinite(channels + x + y) & ((x != 0) | (y != 0))
        depths = np.where(depths == 0, np.nan, abs(depths)) * self.units[1]
        places = (x + 1j * y) * self.units[0]
        return Groups(streamers[known], channels[known], places[known], depths[known])


def read(path: str, unit: float | None, report: Report) -> Fixes:
    head: dict[str, str] = {}
    kinds: dict[str, list[Card]] = defaultdict(list)
    receivers: dict[int, tuple[int, bytes]] = {}  # by the source record that they follow
    for is_receiver, run in groupby(cards_of(path), lambda card: card[1][0] == "R"):
        if is_receiver:
            numbers, texts = zip(*run, strict=True)
            first, earlier = receivers.get(len(kinds["S"]) - 1, (numbers[0], b""))
            whole = [zlib.decompress(earlier).decode(), *texts] if earlier else texts
            receivers[len(kinds["S"]) - 1] = first, zlib.compress("\n".join(whole).encode(), 1)
            continue
        for number, card in run:
            if _HEADER.match(card):
                head.setdefault(card[:5], card[5:])
            elif _is_fix(card):
                kinds[card[0]].append((number, card))
    kind = next(kind for kind in KINDS if kinds[kind])
    if kind != "S":
        report.warn(
            f"{path}: has no source records, so the {KINDS[kind]}'s positions stand in for "
            "them; the line is displaced by the source's layback, and no receiver record is used"
        )
    cards = kinds[kind]
    grid, height = (unit or unit_in(head.get(code, "")) for code in ("H2000", "H2001"))
    if (grid, height) != (1, 1):
        report.note(f"{path}: its grid unit is {grid:.7g} m and its depth unit {height:.7g} m")
    fixes = SOURCE.fixes(path, cards)
    places, _ = borne_out(path, grid * fixes.places, degrees_in(cards, LONGITUDE, LATITUDE), report)
    packed = np.full(len(cards), None)
    for row, (first, text) in receivers.items():
        # Two guns may each have a record for the point.
        for each in range(row, -1, -1):
            if fixes.points[each] != fixes.points[row] or packed[each]:
                break
            packed[each] = _Packed(path, first, text, (grid, height))
    return replace(
        fixes,
        places=places,
        depths=height * fixes.depths,
        guns=_guns([card[VESSEL_AND_GUN] for _, card in cards]),
        receivers=packed if any(packed) else None,
    )


def _guns(names: list[str]) -> Array:
    """The source's number, after the vessel's if there are several vessels."""
    one_vessel = len({name[0] for name in names}) == 1
    return np.array([name[one_vessel:].strip() for name in names])
