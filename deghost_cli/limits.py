"""What each setting may be, for the command line and for Python alike. It needs no numpy."""

from dataclasses import fields
from functools import cache
from math import inf
from numbers import Real
from typing import Any, Literal, NamedTuple, get_args, get_origin, get_type_hints

from deghost_cli.errors import DeghostError


class Limits(NamedTuple):
    low: float
    high: float
    unit: str = ""

    def __str__(self) -> str:
        return f"a number from {self.low:g} to {self.high:g} {self.unit}".strip()


LENGTH = Limits(0.01, 20_000, "metres")
LIMITS = {
    "receiver_depth": LENGTH,
    "source_depth": LENGTH,
    "output_depth": LENGTH._replace(low=0),
    "velocity": Limits(100, 10_000, "m/s"),
    "density": Limits(100, 10_000, "kg/m3"),
    "surface_reflectivity": Limits(-1, 0),
    "sigma": Limits(1, inf, "Hz"),
    "wave_height": Limits(0, 30, "metres"),
    "drift": Limits(0, 30, "metres"),
    "low_cut": Limits(0, 10_000, "Hz"),
    "neighbours": Limits(0, 200, "shots"),
    "search": Limits(0.01, 0.9),
    "length": Limits(0.001, 100, "seconds"),
    "water_depth": Limits(1, 12_000, "metres"),
    "reflectivity": Limits(0, 0.95),
    "orders": Limits(1, 9),
    "band": Limits(0, inf, "Hz"),
    "dz": LENGTH._replace(high=65.535),
    "max_depth": LENGTH._replace(low=1),
    "smoothing": LENGTH._replace(low=0),
    "aperture": LENGTH._replace(low=0),
    "prewhitening": Limits(1e-6, 10),
    "max_angle": Limits(5, 90, "degrees"),
    "min_frequency": Limits(0.01, 1e5, "Hz"),
    "max_frequency": Limits(0.01, 1e5, "Hz"),
    "dt": Limits(1e-6, 0.065535, "seconds"),
    "group_interval": LENGTH,
    "near_offset": LENGTH._replace(low=-20_000),
    "shot_interval": LENGTH,
}
SEVERAL = {"water_depth", "reflectivity", "orders", "band"}  # settings that are tuples of numbers


def check(name: str, value: Any, words: tuple[Any, ...] = (), whole: bool = False) -> None:
    """Refuse a value that is neither one of the `words` nor within the setting's limits."""
    limits = LIMITS.get(name)
    if (value is None or isinstance(value, str) or not limits) and value in words:
        return
    numbers = value if isinstance(value, tuple) and name in SEVERAL else (value,)
    if limits and all(
        isinstance(n, Real)
        and n is not True
        and limits.low <= float(n) <= limits.high
        and not (whole and n % 1)
        for n in numbers
    ):
        return
    wanted = [str(limits).replace("a ", "a whole " if whole else "a ", 1)] * bool(limits)
    raise DeghostError(f"{name}={value!r} is not {' or '.join([*wanted, *map(repr, words)])}")


def check_fields(record: Any) -> None:
    """Hold each field of a dataclass to its limits, and to the words in its annotation."""
    kind: Any = type(record)
    for name, words, whole in _rules(kind):
        check(name, getattr(record, name), words, whole)


@cache
def _rules(kind: Any) -> list[tuple[str, tuple[Any, ...], bool]]:
    rules, hints = [], get_type_hints(kind)
    for field in fields(kind):
        hint = hints[field.name]
        parts = (hint,) if get_origin(hint) in (Literal, None) else get_args(hint)
        words = [word for part in parts if get_origin(part) is Literal for word in get_args(part)]
        words += [False, True] * (bool in parts)
        if words or field.name in LIMITS:
            rules.append((field.name, (*words, *[None] * (type(None) in parts)), int in parts))
    return rules
