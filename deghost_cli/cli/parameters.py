"""The kinds of value that options take."""

import math
from collections.abc import Callable
from typing import Any

import click

from deghost_cli.errors import DeghostError
from deghost_cli.limits import Limits


class Number(click.ParamType):
    """A finite number between two limits, or one of a few words."""

    name = "number"

    def __init__(self, low: float, high: float, unit: str = "", words: tuple[str, ...] = ()):
        self.low, self.high, self.unit, self.words = low, high, unit, words

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        if value in self.words:
            return value
        try:
            number = float(value)
        except ValueError:
            number = math.nan
        if not self.low <= number <= self.high:
            wanted = str(Limits(self.low, self.high, self.unit))
            self.fail(f"{value!r} is not {' or '.join((wanted, *self.words))}", param, ctx)
        return number


class Count(Number):
    """A whole number between two limits, or one of a few words."""

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        number = super().convert(value, param, ctx)
        if value not in self.words and number % 1:
            self.fail(f"{value!r} is not a whole number", param, ctx)
        return value if value in self.words else int(number)


class Parsed(click.ParamType):
    """A value that the Python API reads in the same way."""

    def __init__(self, name: str, parse: Callable[[str], Any]):
        self.name, self.parse = name, parse

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        try:
            return self.parse(value)
        except DeghostError as fault:
            self.fail(str(fault), param, ctx)
