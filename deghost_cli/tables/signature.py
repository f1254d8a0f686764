"""A source's signature as text: against time, by sample number, or as one column."""

import re
from dataclasses import replace

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.physics.water import Water
from deghost_cli.physics.wavelets import Wavelets
from deghost_cli.report import Report
from deghost_cli.tables.columns import Column, Table, read_column, read_table
from deghost_cli.tables.text import lines_of
from deghost_cli.tables.units import SECONDS, time_unit

_COUNTS = "sample samples samp index n i no number"
_AMPLITUDE = Column("amplitude", "amplitude amp ampl pressure p signature value bar barm")
_TIME = Column("time", f"time t times ms msec seconds milliseconds {_COUNTS}", "interval rate")
COARSEST = 0.016  # seconds between samples; a larger step must be in a smaller unit
LONGEST = 100  # seconds from the shot to a signature's last sample
NOTCH_FLOOR = 0.05  # of the ghost's amplitude: a depth that is a percent out leaves about this much

# What gun modelling programs write above the samples.
_INTERVAL = r"sampl\w* ?(interval|rate|period|step)|time.?step|\bdt\b|\bdelta.?t\b"
_ZERO = r"(index|sample)\w* (of|at) time.?zero|time.?zero (index|sample)|\biz\b"
_COEFFICIENT = r"refl\w*\.? ?coef\w*|surface reflectivity"
_DEPTH = r"(source|gun|array|tow\w*) ?depth|depth of (the )?(source|guns?|array)"
_GHOST = r"(?<![a-z])ghost"
_DENIED = r"\b(no|not|none|without|w/o|off|false|free|removed|exclud\w*)\b|ghost\W+0\b"
_AFFIRMED = r"\b(with|yes|on|true|incl\w*|holds|contains?|ghosted)\b|ghost\W+1\b"

Lines = list[tuple[int, str]]


def read_signature(path: str, report: Report) -> Wavelets:
    """A signature without its ghost. Its scale is kept."""
    table = read_column(path, "amplitude") or read_table(path, (_TIME, _AMPLITUDE), preamble=True)
    samples = table.columns["amplitude"]
    if len(samples) < 2 or not samples.any():
        raise DeghostError(f"{path}: the wavelet is zero, or has only one row")
    above = [(number, line.lower()) for number, line in lines_of(path) if number < table.lines[0]]
    start, step = _clock(table, above, report)
    if step > COARSEST:
        raise DeghostError(
            f"{path}: a step of {step:g} s is too long for a signature; "
            "give the times their unit, as in 'time (ms)'"
        )
    if max(abs(start), abs(start + step * len(samples))) > LONGEST:
        raise DeghostError(f"{path}: its times must be within {LONGEST} s of the shot")
    return _without_ghost(Wavelets(path, samples[None], np.zeros(1), step, start), above, report)


def _stated(above: Lines, name: str) -> tuple[float, str] | None:
    """The number after a name, and the words on either side of it, which may hold its unit."""
    number = r"[+-]?(?:\d+[.,]?\d*|\.\d+)(?:e[+-]?\d+)?"
    for _, line in above:
        if found := re.search(rf"(?:{name})(?P<a>\D*?)(?P<n>{number})(?P<b>\W*\w*)", line):
            return float(found["n"].replace(",", ".")), f"{found['a']} {found['b']}"
    return None


def _clock(table: Table, above: Lines, report: Report) -> tuple[float, float]:
    """The first sample's time and the sample interval, in seconds."""
    interval, count = _interval(table.path, above, report), len(table.lines)
    times = table.columns.get("time", np.arange(count))
    step = _even_step(table, times)
    # A line with numbers is about something else than the columns.
    worded = [line for _, line in above if re.search("[a-z]", line)][-2:]
    units = [time_unit(line) for line in worded[::-1] if not re.search(r"\d", line)]
    unit = next(filter(None, units), None)
    heading = table.words("time") if "time" in table.columns else {"sample"}
    timed = "time" in table.columns and (unit or heading & {"time", "times", "t"})
    if step == 1 and not timed and (interval or heading & set(_COUNTS.split())):
        if not interval:
            raise DeghostError(
                f"{table.path}: has samples with no times; add a line above them such as "
                "'# sample interval: 2 ms'"
            )
        zero = _stated(above, _ZERO)
        return (times[0] - zero[0]) * interval if zero else 0.0, interval
    if interval and unit is None:
        unit = min(SECONDS, key=lambda name: abs(np.log(step * SECONDS[name] / interval)))
    if unit is None:
        unit = "milliseconds" if step > COARSEST else "seconds"
        report.note(f"{table.path}: its times have no unit, and are read as {unit}")
    if interval and not np.isclose(step * SECONDS[unit], interval, rtol=0.05):
        report.warn(
            f"{table.path}: states a sample interval of {interval:g} s, but its times step by "
            f"{step:g} {unit}; the times are used"
        )
    return times[0] * SECONDS[unit], step * SECONDS[unit]


def _interval(path: str, above: Lines, report: Report) -> float | None:
    """The sample interval that the preamble states, in seconds."""
    value, words = _stated(above, rf"{_INTERVAL}|sampl\w* ?frequency") or (0.0, "")
    if value <= 0:
        return None
    if hertz := re.search(r"\b(k?)hz\b", words):
        return 1 / (value * (1000 if hertz[1] else 1))
    if (unit := time_unit(words)) is None:
        unit = next((u for u in reversed(SECONDS) if value * SECONDS[u] <= COARSEST), "seconds")
        report.note(f"{path}: its sample interval has no unit, and is read as {unit}")
    return value * SECONDS[unit]


def _even_step(table: Table, times: Array) -> float:
    steps, step = np.diff(times), (times[-1] - times[0]) / (len(times) - 1)
    # Times are often rounded, but not by half a step.
    uneven = abs(steps - np.median(steps)) >= np.median(steps) / 2
    if uneven.any() or abs(times - times[0] - step * np.arange(len(times))).max() > step / 2:
        raise DeghostError(
            f"{table.path}: line {table.lines[np.argmax(uneven) + 1]}: the times must rise in "
            "even steps; give time and then amplitude, or name the columns"
        )
    return float(step)


def _without_ghost(wavelets: Wavelets, above: Lines, report: Report) -> Wavelets:
    """Divide by the vertical ghost, 1 + r exp(-2 i w z / c), if the preamble says that it is in."""
    clauses = [part for _, line in above for part in re.split(r"[;,]", line)]
    spoken = [clause for clause in clauses if re.search(_GHOST, clause)]
    held = [c for c in spoken if re.search(_AFFIRMED, c) and not re.search(_DENIED, c)]
    if any(re.search("cable|receiver|streamer", clause) for clause in held):
        raise DeghostError(
            f"{wavelets.name}: says that it holds the receiver's ghost; export it without ghosts"
        )
    own = [clause for clause in spoken if not re.search("cable|receiver|streamer", clause)]
    stated = _stated(above, _COEFFICIENT)
    reflectivity = -abs(stated[0]) if stated else -float(bool(held))
    if not reflectivity or (not held and any(re.search(_DENIED, clause) for clause in own)):
        return wavelets
    depth, words = _stated(above, _DEPTH) or (0.0, "")
    if depth <= 0 or re.search(r"\b(ft|feet)\b", words):
        raise DeghostError(
            f"{wavelets.name}: says that it holds the source's ghost; export it with a reflection "
            "coefficient of 0, or add a line such as '# source depth: 6 m' to have it taken off"
        )
    report.warn(
        f"{wavelets.name}: holds the source's ghost, which is taken off for a depth of {depth:g} "
        "m; the notches stay empty, so a signature exported without it is better"
    )
    count = wavelets.data.shape[1]
    size = 8 * count  # the inverse rings for long
    phase = 2j * np.pi * np.fft.rfftfreq(size, wavelets.dt) * 2 * depth / Water().velocity
    ghost = 1 + reflectivity * np.exp(-phase)
    spectrum = np.fft.rfft(wavelets.data, size) * ghost.conj() / (abs(ghost) ** 2 + NOTCH_FLOOR**2)
    return replace(wavelets, data=np.fft.irfft(spectrum, size)[:, :count])
