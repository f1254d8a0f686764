"""A source's signature as text: against time, by sample number, or as one column."""

import re
from dataclasses import replace
from itertools import pairwise, product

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
_AMPLITUDE = Column(
    "amplitude", "amplitude amp ampl pressure p signature value bar barm", rather="no without"
)
_TIME = Column("time", f"time t times ms msec seconds milliseconds {_COUNTS}", "interval rate")
COARSEST = 0.016  # seconds between samples; a larger step must be in a smaller unit
LONGEST = 100  # seconds from the shot to a signature's last sample
NOTCH_FLOOR = 0.05  # of the ghost's amplitude: a depth that is a percent out leaves about this much

# What gun modelling programs write above the samples.
_INTERVAL = r"sampl\w* ?(interval|rate|period|step|frequency|at\b)|time.?step|\bdt\b|\bdelta.?t\b"
_START = r"start(ing)?.?time|time of (the )?first sample|\bt0\b"
_ZERO = r"(index|sample)\w* (of|at) time.?zero|time.?zero (is )?(at )?(index|sample)|\biz\b"
_COEFFICIENT = r"(?<!bed )(?<!floor )(?<!bottom )refl\w*\.? ?coef\w*|surface reflectivity"
_DEPTH = r"(source|gun|array) ?(tow )?depth|depth of (the )?(source|guns?|array)|^\W*tow depth"
_RECEIVER = r"cable|receiver|streamer"
# Each is looked for in the words just before "ghost", and in those just after it.
_DENIED = (
    r"\b(no|not|without|w/o|exclud\w*)\b|\b(de|un)-?$",
    r"^[\s:=-]*((is|included|strength)[\s:=]+)?(no?|none|not|off|false|free|removed|0\.?0*)(?![\w.])",
)
_AFFIRMED = (
    r"\b(with|incl\w*|holds|contains?)\b",
    r"^(ed\b|\W*((is|strength)\W+)?(y|yes|on|true|included|0?\.?[1-9])(?![a-z]))",
)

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
    # Of several columns, only the heading of the one that is used says anything of its ghost.
    own = [(number, cell.lower()) for number, cell in table.headings["amplitude"]]
    above = [line for line in above if line[0] not in dict(own)] + own
    return _without_ghost(Wavelets(path, samples[None], np.zeros(1), step, start), above, report)


def _stated(above: Lines, name: str) -> tuple[float, str] | None:
    """The number after a name or else before it, and the words around it, for its unit."""
    number = r"(?P<n>[+-]?(?:\d+(?:[.,]\d+)?|\.\d+)(?:e[+-]?\d+)?)(?:/(?P<over>[1-9]\d*))?"
    after = rf"(?:{name})(?P<a>[^\d,;]*?){number}(?P<b>\W*\w*)"
    before = rf"(?P<a>){number}(?P<b> ?\w* )(?:{name})"
    for pattern, (_, line) in product((after, before), above):
        if found := re.search(pattern, line):
            value = float(found["n"].replace(",", ".")) / int(found["over"] or 1)
            return value, f"{found['a']} {found['b']}"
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
        return _start(table.path, above, times[0], interval, report), interval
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


def _start(path: str, above: Lines, first: float, interval: float, report: Report) -> float:
    """The time of the sample that is numbered `first`, as the preamble gives it, or else zero."""
    if zero := _stated(above, _ZERO):
        report.note(f"{path}: time zero is at sample {zero[0]:g}, counting from {first:g}")
        return (first - zero[0]) * interval
    value, words = _stated(above, _START) or (0.0, "")
    if value and not time_unit(words):
        raise DeghostError(f"{path}: its start time of {value:g} has no unit; add 'ms' or 's'")
    return value * SECONDS[time_unit(words) or "seconds"]


def _interval(path: str, above: Lines, report: Report) -> float | None:
    """The sample interval that the preamble states, in seconds."""
    value, words = _stated(above, _INTERVAL) or (0.0, "")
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


def _ghosts(above: Lines) -> dict[str, bool]:
    """Whether the source's ghost is said to be in the signature, and the receiver's."""
    said = {"source": False} if any("notional" in line for _, line in above) else {}
    for _, line in above:
        parts = line.split("ghost")
        for before, after in pairwise(parts):
            clause = re.split(r"[,;(]|\s\s|\bbut\b|:\s*\w+\s", before)[-1]
            before = " ".join(clause.split(" ")[-5:])
            ends = ["receiver"] * bool(re.search(_RECEIVER, before))
            ends += ["source"] * bool("source" in before or not ends)
            for words, held in ((_DENIED, False), (_AFFIRMED, True)):
                if re.search(words[0], before) or re.search(words[1], after):
                    said |= dict.fromkeys(ends, held)
                    break
    return said


def _without_ghost(wavelets: Wavelets, above: Lines, report: Report) -> Wavelets:
    """Divide by the vertical ghost, 1 + r exp(-2 i w z / c), if the preamble says that it is in."""
    said = _ghosts(above)
    if said.get("receiver"):
        raise DeghostError(
            f"{wavelets.name}: says that it holds the receiver's ghost; export it without ghosts"
        )
    stated = _stated(above, _COEFFICIENT)
    reflectivity = -abs(stated[0]) if stated else -float(said.get("source", False))
    if not (reflectivity and said.get("source", True)):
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
