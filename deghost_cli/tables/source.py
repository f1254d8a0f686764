"""The tables that describe a source: its guns, and its signature."""

import re

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.physics.wavelets import Wavelets
from deghost_cli.report import Report
from deghost_cli.tables.columns import Column, read_table
from deghost_cli.tables.text import lines_of
from deghost_cli.tables.units import require_metres

_GUNS = Column("x", "x inline"), Column("y", "y crossline"), Column("depth", "depth z")
_SIGNATURE = (
    Column("time", "time t times ms msec seconds milliseconds"),
    Column("amplitude", "amplitude amp ampl pressure p signature value bar barm"),
)
_TIME_UNITS = {  # a pattern for each, and its length in seconds
    "microseconds": ("us|μs|usecs?|microseconds?", 1e-6),
    "milliseconds": ("ms|msecs?|milliseconds?", 1e-3),
    "seconds": ("s|secs?|seconds?", 1.0),
}
COARSEST = 0.016  # seconds between samples; a larger step must be in milliseconds
LONGEST = 100  # seconds from the shot to a signature's last sample


def read_guns(path: str) -> Array:
    """Gun positions in metres from the array's centre: towards the tail, to its left, and depth."""
    table = read_table(path, _GUNS)
    require_metres(table)
    for (x, y, depth), line in zip(table.values, table.lines, strict=True):
        if not 0 < depth < 500 or max(abs(x), abs(y)) > 500:
            raise DeghostError(
                f"{path}: line {line}: a gun needs a depth that is positive down, "
                "and x and y from the array's centre, all under 500 m"
            )
    return table.values


def read_signature(path: str, report: Report) -> Wavelets:
    """A signature from evenly spaced times and their amplitudes, whose scale is kept."""
    table = read_table(path, _SIGNATURE, preamble=True)
    (times, samples), lines = table.values.T, table.lines
    if len(times) < 2 or not samples.any():
        raise DeghostError(f"{path}: the wavelet is zero, or has only one row")
    steps, step = np.diff(times), (times[-1] - times[0]) / (len(times) - 1)
    # Times are often rounded, but not by half a step.
    uneven = abs(steps - np.median(steps)) >= np.median(steps) / 2
    if uneven.any() or abs(times - times[0] - step * np.arange(len(times))).max() > step / 2:
        raise DeghostError(
            f"{path}: line {lines[np.argmax(uneven) + 1]}: the times must rise in even steps; "
            "give time and then amplitude, or name the columns"
        )
    unit = _time_unit(path, lines[0])
    if unit is None:
        unit = "milliseconds" if step > COARSEST else "seconds"
        report.note(f"{path}: its times have no unit, and are read as {unit}")
    scale = _TIME_UNITS[unit][1]
    if step * scale > COARSEST:
        raise DeghostError(
            f"{path}: a step of {step:g} {unit} is too long for a signature; "
            "head the times with their unit, as in 'time (ms)'"
        )
    if max(abs(times[[0, -1]])) * scale > LONGEST:
        raise DeghostError(f"{path}: its times must be within {LONGEST} s of the shot")
    return Wavelets(path, samples[None], np.zeros(1), step * scale, times[0] * scale)


def _time_unit(path: str, first_row: int) -> str | None:
    """The unit in the columns' headings. A line with numbers is about something else."""
    above = [line.lower() for number, line in lines_of(path) if number < first_row]
    for line in reversed([line for line in above if re.search("[a-z]", line)][-2:]):
        for unit, (pattern, _) in _TIME_UNITS.items():
            if re.search(rf"(?<![^\W_]|['’.])({pattern})(?![^\W_])", line) and not re.search(
                r"\d", line
            ):
                return unit
    return None
