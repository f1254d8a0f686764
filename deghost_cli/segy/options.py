"""What the user says about a file, where its headers are silent or wrong."""

import re
from dataclasses import dataclass
from typing import Literal

from deghost_cli.errors import DeghostError
from deghost_cli.limits import check_fields

HEADER_NAMES = (
    "shot",
    "cable",
    "channel",
    "code",
    "offset",
    "receiver-depth",
    "source-depth",
    "source-water-depth",
    "receiver-water-depth",
    "source-x",
    "source-y",
    "receiver-x",
    "receiver-y",
    "delay",
)
HEADER_TYPES = {
    "i2": "i2",
    "u2": "u2",
    "i4": "i4",
    "u4": "u4",
    "f4": "f4",
    "ibm": "ibm",
    "int16": "i2",
    "uint16": "u2",
    "int32": "i4",
    "uint32": "u4",
    "float32": "f4",
}
ShotRange = tuple[int | None, int | None, int]  # first and last number, inclusive, and the step


@dataclass(frozen=True)
class ReadOptions:
    dt: float | None = None
    sample_format: Literal["ibm", "ieee", "double", "int32", "int24", "int16", "int8"] | None = None
    group_interval: float | None = None
    near_offset: float | None = None
    shot_interval: float | None = None
    first_channel: Literal["near", "far"] | None = None
    positions: Literal["coordinates", "offsets", "mended"] | None = None
    units: Literal["metres", "feet", "arc-seconds", "degrees"] | None = None
    gather: Literal["shot", "receiver"] | None = None
    header: tuple[tuple[str, int, str], ...] = ()  # name, first byte, type
    removed: tuple[str, ...] | None = None  # what is gone, in place of what the history says
    velocity: float = 1500.0  # of the water, by which first arrivals check the positions
    for_image: bool = False  # an image is placed by its coordinates, so none is mended unasked

    def __post_init__(self) -> None:
        check_fields(self)


def shot_range(text: str) -> ShotRange:
    match = re.fullmatch(r"(-?\d+)?(?:(:)(-?\d+)?(?::([1-9]\d*))?)?", text)
    if not match or not text:
        raise DeghostError(f"{text!r} is not A:B or A:B:STEP")
    first, last = (None if end is None else int(end) for end in (match[1], match[3]))
    if first is not None and last is not None and last < first:
        raise DeghostError(f"{text!r} ends before it starts")
    return first, last if match[2] else first, int(match[4] or 1)


def header_field(text: str) -> tuple[str, int, str]:
    match = re.fullmatch(r"([\w-]+)=(\d+)(?::(\w+))?", text)
    name = match[1].replace("_", "-") if match else ""
    if not match or name not in HEADER_NAMES:
        raise DeghostError(f"{text!r} is not NAME=BYTE with a name among {', '.join(HEADER_NAMES)}")
    kind = HEADER_TYPES.get(match[3] or ("i2" if name in ("code", "delay") else "i4"))
    if kind is None:
        raise DeghostError(f"the type in {text!r} is not i2, u2, i4, u4, f4 or ibm")
    if not 1 <= int(match[2]) <= 241 - (2 if "2" in kind else 4):
        raise DeghostError(f"{text!r} does not lie within bytes 1 to 240")
    return name, int(match[2]), kind
