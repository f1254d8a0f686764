"""Revision 2's trace header extension 1, whose values override the standard header's."""

import numpy as np

from deghost_cli.gather import Array
from deghost_cli.segy import headers
from deghost_cli.segy.landmarks import word

NAMES = b"SEG00001", "SEG00001".encode("cp037")
# The standard header's byte for each of the extension's doubles.
DEPTHS = {33: 41, 49: 45, 57: 49, 65: 53, 73: 57, 81: 61, 89: 65}
COORDINATES = {97: 73, 105: 77, 113: 81, 121: 85, 161: 181, 169: 185}
RECEIVER_DEPTH, OFFSET = 41, 129
COUNTS = {17: "shot", 25: "cdp"}
LENGTHS = np.r_[136:140, 144:152, 156:158]  # the bytes that frame and time a trace
ARC_SECONDS, DEGREES = 2, 3


def is_named(extension: bytes) -> bool:
    return extension[232:240] in NAMES


def is_first(extension: bytes) -> bool:
    """Whether a further header is extension 1, whose name may be left blank."""
    return extension[232:240] in (*NAMES, bytes(8))


def lengths(extension: bytes, order: str) -> tuple[int, int]:
    """The trace's own count of further headers, and of samples; 0 where it gives none."""
    return word(extension, 157, order + "H"), word(extension, 137, order + "I")


def interval(extension: bytes, order: str) -> float:
    return word(extension, 145, order + "d") if is_first(extension) else 0.0


def folded(head: Array, extension: Array, order: str) -> Array:
    """Big-endian headers that hold the extension's values, under scalars that are fine enough."""

    def double(byte: int) -> Array:
        values = headers.column(extension, (byte, "f8"), order)
        return np.where(abs(values) < 2e9, values, 0)

    head = head.copy()
    depths = {place: double(byte) for byte, place in DEPTHS.items()}
    depths[41] = np.where(double(RECEIVER_DEPTH) != 0, -double(RECEIVER_DEPTH), depths[41])
    headers.override(head, _given(depths), "depth-scalar", 1000)
    places = {place: double(byte) for byte, place in COORDINATES.items()}
    # No scalar holds degrees to better than eleven metres.
    units = headers.column(head, "units")
    degrees = (units == DEGREES) & np.any(list(places.values()), axis=0)
    degrees &= abs(np.array(list(places.values()))).max(axis=0) <= 360
    headers.put(head, "units", np.where(degrees, ARC_SECONDS, units))
    finest = np.where(degrees | (units == ARC_SECONDS), 1000, 100)
    headers.override(head, _given(places), "coordinate-scalar", finest, np.where(degrees, 3600, 1))
    counts = {name: headers.column(extension, (at, "i8"), order) for at, name in COUNTS.items()}
    for name, values in (counts | {"offset": double(OFFSET)}).items():
        given = (values != 0) & (abs(values) < 2**31)
        headers.put(head, name, np.where(given, values, headers.column(head, name)))
    return head


def _given(values: dict[int, Array]) -> dict[int, Array]:
    """A zero in the extension leaves the standard header's value."""
    return {byte: np.where(column != 0, column, np.nan) for byte, column in values.items()}
