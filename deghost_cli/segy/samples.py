"""Sample formats."""

import numpy as np

from deghost_cli.gather import Array

IBM, INT32, IEEE = 1, 2, 5
FORMATS = {  # code: (name, type)
    1: ("IBM float", "u4"),
    2: ("32-bit integer", "i4"),
    3: ("16-bit integer", "i2"),
    5: ("IEEE float", "f4"),
    6: ("IEEE double", "f8"),
    7: ("24-bit integer", "i3"),
    8: ("8-bit integer", "i1"),
    9: ("64-bit integer", "i8"),
    10: ("32-bit unsigned", "u4"),
    11: ("16-bit unsigned", "u2"),
    12: ("64-bit unsigned", "u8"),
    15: ("24-bit unsigned", "u3"),
    16: ("8-bit unsigned", "u1"),
}
NAMED = {"ibm": 1, "ieee": 5, "double": 6, "int32": 2, "int24": 7, "int16": 3, "int8": 8}
BY_WIDTH = 5, 3, 6, 7, 8  # the likeliest format of each width
TEXT_RUN = 32  # bytes: so many of a recording's are never all printable


def width(code: int) -> int:
    return int(FORMATS[code][1][1])


def decode(raw: Array, code: int, order: str) -> Array:
    """Rows of bytes to rows of float32. What is too large becomes infinite."""
    kind = FORMATS[code][1]
    raw = np.ascontiguousarray(raw)
    if kind[1] == "3":
        words = np.zeros((len(raw), raw.shape[1] // 3, 4), np.uint8)
        words[..., :3] = raw.reshape(len(raw), -1, 3)[..., :: 1 if order == ">" else -1]
        return (words.view(f">{kind[0]}4")[..., 0] >> 8).astype(np.float32)
    values = raw.view(order + kind)
    with np.errstate(over="ignore", invalid="ignore"):
        return from_ibm(values.astype(np.uint32)) if code == IBM else values.astype(np.float32)


def from_ibm(words: Array) -> Array:
    """Sign, a power of 16 and a 24-bit fraction, which need not be normalised."""
    exponent = ((words >> 24) & 0x7F).astype(np.int32) * 4 - 280
    size = np.ldexp((words & 0xFFFFFF).astype(np.float32), exponent)
    return np.where(words >> 31, -size, size)


def to_ibm(values: Array) -> Array:
    fraction, exponent = np.frexp(abs(values).astype(float))
    digits = -(-exponent // 4)
    mantissa = np.rint(np.ldexp(fraction, 24 + exponent - 4 * digits)).astype(np.uint32)
    words = (values < 0).astype(np.uint32) << 31 | (digits + 64).astype(np.uint32) << 24 | mantissa
    return np.where(mantissa == 0, 0, words).astype(np.uint32)


def hold_text(raw: Array) -> Array:
    """Which rows of bytes start with ASCII text, as a recorder's navigation traces do."""
    start = raw[:, :TEXT_RUN]
    printable = ((start >= 32) & (start < 127)) | (start == 10) | (start == 13)
    # A constant float can be printable too, so the words must differ.
    varied = (start[:, 4:] != start[:, :-4]).sum(axis=1) > TEXT_RUN * 0.6
    return np.asarray(printable.all(axis=1) & varied)
