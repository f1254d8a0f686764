"""The source records of Shell's SPS format, in revision 2.1 or the first."""

import re
from dataclasses import replace

from deghost_cli.errors import DeghostError
from deghost_cli.navigation.cards import Record, cards_of, columns, unit_in
from deghost_cli.navigation.fixes import Fixes
from deghost_cli.report import Report

REVISION_2 = Record(
    line=columns(2, 11),
    point=columns(12, 21),
    easting=columns(47, 55),
    northing=columns(56, 65),
    water_depth=columns(41, 46),
    clock=columns(72, 80),
)
REVISION_0 = replace(
    REVISION_2, line=columns(2, 17), point=columns(18, 25), water_depth=columns(43, 46)
)
_RECORD = re.compile(r"[SR][^,;\t]{45}[ \d-]{7}\.\d[ \d-]{8}\.\d")
_POINT_ENDS = re.compile(r".{20}\d  ")  # where revision 2's does


def recognised(start: list[str]) -> bool:
    return any(re.match(r"H00 .*SPS", card) or _RECORD.match(card) for card in start)


def read(path: str, unit: float | None, report: Report) -> Fixes:
    cards = [card for card in cards_of(path) if card[1][0] in "HS"]
    sources = [card for card in cards if card[1][0] == "S"]
    if not sources:
        raise DeghostError(f"{path}: is SPS with no source records; give the S file")
    units = [card[32:] for _, card in cards if re.match("H20[ 1]", card)]
    if (grid := unit or unit_in(" ".join(units))) != 1:
        report.note(f"{path}: its grid unit is {grid:.7g} m, and its depths are taken to be too")
    record = REVISION_2 if all(_POINT_ENDS.match(card) for _, card in sources) else REVISION_0
    fixes = record.fixes(path, sources)
    return replace(fixes, places=grid * fixes.places, depths=grid * fixes.depths)
