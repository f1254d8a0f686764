"""Trace headers, carried as raw big-endian bytes so that no field is ever dropped."""

from dataclasses import dataclass

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.segy import samples

SIZE = 240
Field = tuple[int, str]  # the first byte, counted from 1, and the type

FIELDS: dict[str, Field] = {
    "sequence": (1, "i4"),
    "shot": (9, "i4"),
    "channel": (13, "i4"),
    "source-point": (17, "i4"),
    "cdp": (21, "i4"),
    "code": (29, "i2"),
    "offset": (37, "i4"),
    "receiver-depth": (41, "i4"),
    "source-elevation": (45, "i4"),
    "source-depth": (49, "i4"),
    "source-water-depth": (61, "i4"),
    "receiver-water-depth": (65, "i4"),
    "depth-scalar": (69, "i2"),
    "coordinate-scalar": (71, "i2"),
    "source-x": (73, "i4"),
    "source-y": (77, "i4"),
    "receiver-x": (81, "i4"),
    "receiver-y": (85, "i4"),
    "units": (89, "i2"),
    "delay": (109, "i2"),
    "samples": (115, "u2"),
    "interval": (117, "u2"),
    "day": (159, "i2"),
    "hour": (161, "i2"),
    "minute": (163, "i2"),
    "second": (165, "i2"),
    "weight": (169, "i2"),
    "cdp-x": (181, "i4"),
    "cdp-y": (185, "i4"),
    "inline": (189, "i4"),
    "crossline": (193, "i4"),
    "transduction-mantissa": (205, "i4"),
    "transduction-exponent": (209, "i2"),
    "time-scalar": (215, "i2"),
}

TIME_SCALARS = 10, 100, 1000, 10000  # any other value in those bytes is junk

# Runs of (word size, count), for changing byte order. SU has its own fields from byte 181.
_COMMON_WORDS = [(4, 7), (2, 4), (4, 8), (2, 2), (4, 4), (2, 46)]
_SEGY_WORDS = [(4, 5), (2, 2), (4, 1), (2, 5), (4, 1), (2, 1), (4, 1), (2, 2), (1, 8)]
_SU_WORDS = [(4, 7), (2, 16)]


def width(kind: str) -> int:
    return 4 if kind == "ibm" else int(kind[1])


def is_float(kind: str) -> bool:
    return kind == "ibm" or kind[0] == "f"


def reversal(words: list[tuple[int, int]], own: tuple[Field, ...] = ()) -> Array:
    """The permutation of bytes that reverses each word, or the `own` fields that overlap it."""
    ends = np.cumsum([size for size, count in words for _ in range(count)]).tolist()
    spans = [range(byte - 1, byte - 1 + width(kind)) for byte, kind in own]
    taken = {byte for span in spans for byte in span}
    spans += [span for span in map(range, [0, *ends], ends) if taken.isdisjoint(span)]
    order = np.arange(ends[-1])
    for span in spans:
        order[span] = span[::-1]
    return order


def swapped(headers: Array, su: bool, moved: tuple[Field, ...] = ()) -> Array:
    """Headers in the other byte order."""
    return headers[:, reversal(_COMMON_WORDS + (_SU_WORDS if su else _SEGY_WORDS), moved)]


def column(headers: Array, field: str | Field, order: str = ">") -> Array:
    byte, kind = FIELDS[field] if isinstance(field, str) else field
    raw = np.ascontiguousarray(headers[:, byte - 1 : byte - 1 + width(kind)])
    if kind == "ibm":
        return samples.decode(raw, samples.IBM, order)[:, 0].astype(float)
    with np.errstate(invalid="ignore"):
        return raw.view(order + kind)[:, 0].astype(float if kind[0] == "f" else np.int64)


def put(headers: Array, field: str | Field, values: Array | float) -> None:
    byte, kind = FIELDS[field] if isinstance(field, str) else field
    numbers = np.broadcast_to(values, len(headers))
    if kind == "ibm":
        numbers, kind = samples.to_ibm(numbers), "u4"
    elif kind[0] != "f":
        numbers = np.rint(numbers)
        limits = np.iinfo(np.dtype(kind))
        if len(numbers) and not limits.min <= numbers.min() <= numbers.max() <= limits.max:
            raise DeghostError(f"{abs(numbers).max():g} does not fit trace header byte {byte}")
    raw = numbers.astype(">" + kind).view(np.uint8)
    headers[:, byte - 1 : byte - 1 + int(kind[1])] = raw.reshape(len(headers), int(kind[1]))


def factor(scalars: Array) -> Array:
    """What a SEG-Y scalar multiplies by: a negative one divides, and zero means one."""
    size = np.maximum(abs(scalars), 1).astype(float)
    return np.where(scalars < 0, 1 / size, size)


def time_factor(headers: Array) -> Array:
    scalars = column(headers, "time-scalar")
    return factor(np.where(np.isin(abs(scalars), TIME_SCALARS), scalars, 1))


def fired_at(headers: Array) -> Array:
    """Seconds from the start of the year, or NaN where the bytes hold no time."""
    day, hour, minute, second = (column(headers, n) for n in ("day", "hour", "minute", "second"))
    parts = np.c_[day, hour, minute, second]
    sound = parts.any(axis=1) & ((parts >= 0) & (parts <= [366, 23, 59, 60])).all(axis=1)
    return np.where(sound, ((day * 24 + hour) * 60 + minute) * 60 + second, np.nan)


def override(
    head: Array, given: dict[int, Array], scalar: str, finest: Array | int, unit: Array | int = 1
) -> None:
    """Set the fields that share a scalar, by their first bytes, and make it as fine as will fit.

    A NaN keeps the old value.
    """
    rows = ~np.isnan(list(given.values())).all(axis=0)
    was = factor(column(head, scalar))
    old = [was * column(head, (byte, "i4")) for byte in given]
    values = unit * np.where(np.isnan(list(given.values())), old, list(given.values()))
    room = 10 ** np.floor(np.log10((2**31 - 1) / abs(values).max(axis=0).clip(1)))
    scale, changed = np.minimum(finest, room)[rows], head[rows]
    for byte, numbers in zip(given, values, strict=True):
        put(changed, (byte, "i4"), numbers[rows] * scale)
    put(changed, scalar, np.where(scale > 1, -scale, 1 / scale))
    head[rows] = changed


def blank(count: int, **fields: Array | float) -> Array:
    """New headers. Field names take underscores for hyphens."""
    headers = np.zeros((count, SIZE), np.uint8)
    usual: dict[str, Array | float] = {"sequence": np.arange(count) + 1, "code": 1}
    for name, values in (usual | fields).items():
        put(headers, name.replace("_", "-"), values)
    return headers


@dataclass(frozen=True, eq=False)
class Traces:
    headers: Array  # (n, 240) bytes
    data: Array  # (n, samples) float32

    def __len__(self) -> int:
        return len(self.headers)

    def __getitem__(self, rows: Array | slice) -> "Traces":
        return Traces(self.headers[rows], self.data[rows])

    @staticmethod
    def join(parts: list["Traces"]) -> "Traces":
        if len(parts) == 1:
            return parts[0]
        return Traces(
            np.concatenate([part.headers for part in parts]),
            np.concatenate([part.data for part in parts]),
        )
