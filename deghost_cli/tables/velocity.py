"""Velocity functions as text: tables, Seismic Unix's parameters, and AVF files."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.tables import text
from deghost_cli.tables.columns import Column, Table, read_table, words_in
from deghost_cli.tables.units import VERTICAL, require_metres, time_unit, unit_of

_SPEEDS = "vint interval int vp velocity v vel speed velocities vrms vnmo vstack vavg rms"
_VELOCITY = Column("velocity", _SPEEDS, "time twt shear vs", rather="p vp")
_TIMES = "twt twtt owt time t tnmo"
_PLACE = Column("place", "cdp cmp sp shot shotpoint function id", optional=True, label=True)
_TOP = Column("top", "top from upper", f"sea seabed seafloor {_SPEEDS}")
_BASE = Column("base", "base bottom bot lower to", f"top sub sea {_SPEEDS}", gaps=True, named=True)
_DEPTH = Column("depth", f"depth z tvd tvdss mbsf csf top base bottom {_TIMES}", _SPEEDS)
_THICKNESS = Column("thickness", "thickness thick dz h", _SPEEDS, gaps=True, named=True)
_FORMS = (
    (_TOP, _BASE, _VELOCITY, _PLACE),
    (replace(_DEPTH, unlike=f"{_SPEEDS} {_TIMES}"), _THICKNESS, _VELOCITY, _PLACE),
    (replace(_DEPTH, unlike=f"{_SPEEDS} {_TIMES}"), _VELOCITY, _PLACE),
    (_THICKNESS, _VELOCITY, _PLACE),
    (_DEPTH, _VELOCITY, _PLACE),
)
_IN_TIME = Column("depth", _TIMES, _SPEEDS, named=True), _VELOCITY, _PLACE
_RMS_IN_TIME = _IN_TIME[0], Column("velocity", "vrms rms vnmo nmo vstack stacking"), _PLACE
_KINDS = {
    "interval": r"vint|\bint\b|interval",
    "RMS": r"v?rms|v?nmo|stack",
    "average": r"average|avg|vave",
}
_KINDS_IN_TITLES = {
    "interval": r"\bv ?int\b|interval vel|\(interval\)|(type|kind|velocit\w+)\W+interval",
    "RMS": r"\bv?(rms|nmo)\b|stacking",
    "average": r"\bv ?av[ge]\b|average vel",
}
_FROM_SEA_BED = (
    r"mbsf|\b(m?bs[bf]|c?csf|wms?f|wsf|mcd|bml|sed)\b|sub.?bottom"
    r"|(?<!\d )(?<!\d m )(below|from|under|sub) ?(the )?(sea.?(floor|bed|bottom)|mud|bottom)"
)
_FROM_RIG = r"mbrf|\b([dw]rf|(r|md|tvd)?kb)\b|rig.floor|kelly"
_AVF = re.compile(r"function_type\W+([td])v(rms|int|av)", re.IGNORECASE)
_SU = re.compile(r"\b([tv])nmo=(\S+)")


@dataclass(frozen=True, eq=False)
class Function:
    """Velocity against depth or time at one place. Two rows at one level make a step."""

    levels: Array
    velocities: Array
    lines: Array  # of the file


@dataclass(frozen=True, eq=False)
class Velocities:
    """A file's functions, and what it says of them. What it leaves unsaid is None."""

    functions: list[Function]
    kind: str | None  # interval, RMS or average
    in_time: bool
    unit: str | None  # of the levels: metres, or a unit of time
    in_metres_a_second: bool
    one_way: bool = False
    from_sea_bed: bool = False


def read_velocities(path: str) -> Velocities:
    lines = list(text.lines_of(path))
    if any(_SU.search(line) for _, line in lines):
        return _from_su(path, lines)
    if found := _AVF.search("\n".join(line for _, line in lines)):
        return _from_avf(path, lines, found)
    table = read_table(path, *_FORMS)
    with suppress(DeghostError):
        if _kind(table) in ("RMS", "average") and not _is_in_time(table):
            table = read_table(path, _IN_TIME)  # such a table often has times as well
        elif "depth" in table.columns and _is_in_time(table):
            # Interval velocities beside picks do not say which interval is theirs.
            other = read_table(path, _RMS_IN_TIME)
            table = other if _kind(other) == "RMS" else table
    return _from_table(table)


def _from_su(path: str, lines: list[tuple[int, str]]) -> Velocities:
    """Each tnmo= list of seconds goes with a vnmo= list, as sunmo takes them."""
    lists: dict[str, list[tuple[int, Array]]] = {"t": [], "v": []}
    for number, line in lines:
        for name, cells in [] if text.COMMENT.match(line) else _SU.findall(line):
            where = f"{path}: line {number}"
            values = [text.number_in(c, where, False, ".") for c in cells.strip("\\'\"").split(",")]
            lists[name].append((number, np.array(values)))
    counts = [[len(values) for _, values in lists[name]] for name in "tv"]
    if counts[0] != counts[1] or not counts[0]:
        raise DeghostError(f"{path}: each tnmo= needs a vnmo= with as many stacking velocities")
    functions = [
        Function(times, velocities, np.full(len(times), number))
        for (_, times), (number, velocities) in zip(lists["t"], lists["v"], strict=True)
    ]
    return Velocities(functions, "RMS", True, None, False)


def _from_avf(path: str, lines: list[tuple[int, str]], kind: re.Match[str]) -> Velocities:
    """A row ends in a level and a velocity, after the function's number and position if any."""
    rows = []
    for number, line in lines:
        cells = [cell for cell in re.split(r"[\s,;]+", line) if cell]
        if re.search(r"linear_units\W+f|datum\W+[0.]*[1-9]", line, re.IGNORECASE):
            raise DeghostError(
                f"{path}: line {number}: '{line.strip()[:60]}'; convert it to metres from sea level"
            )
        if not text.COMMENT.match(line):
            if len(cells) not in (2, 5):
                raise DeghostError(f"{path}: line {number}: has {len(cells)} values, not 5 or 2")
            where = f"{path}: line {number}"
            rows.append([*(text.number_in(cell, where, False, ".") for cell in cells[-2:]), number])
    if not rows:
        raise DeghostError(f"{path}: holds no velocities")
    levels, velocities, numbers = np.array(rows).T
    functions = _parted(Function(levels, velocities, numbers.astype(int)), np.diff(levels) < 0)
    name = {"rms": "RMS", "int": "interval", "av": "average"}[kind[2].lower()]
    return Velocities(functions, name, kind[1] in "tT", None, False)


def _parted(whole: Function, ends: Array) -> list[Function]:
    return [
        Function(whole.levels[rows], whole.velocities[rows], whole.lines[rows])
        for rows in np.split(np.arange(len(whole.levels)), np.flatnonzero(ends) + 1)
    ]


def _vertical(table: Table) -> list[str]:
    return [name for name in VERTICAL if name in table.columns]


def _is_in_time(table: Table) -> bool:
    unit = unit_of(table, _vertical(table)[0])
    return bool(unit and unit.name == "time" or "tnmo" in table.words(_vertical(table)[0]))


def _kind(table: Table) -> str | None:
    """By the velocities' heading, or else by the first kind that is named above the rows."""
    heading = " ".join(table.words("velocity"))
    if named := [kind for kind, words in _KINDS.items() if re.search(words, heading)]:
        return named[0]
    above = "\n".join(line for _, line in table.above).lower().replace("_", " ")
    found = {kind: re.search(words, above) for kind, words in _KINDS_IN_TITLES.items()}
    starts = {kind: match.start() for kind, match in found.items() if match}
    if len(starts) > 1 and not re.search(r"\bfrom\b", above[min(starts.values()) :]):
        raise DeghostError(
            f"{table.path}: speaks of both {' and '.join(starts)} velocities; "
            "head the column 'Vint' or 'Vrms'"
        )
    return min(starts, key=starts.__getitem__, default=None)


def _from_table(table: Table) -> Velocities:
    names, in_time = _vertical(table), _is_in_time(table)
    require_metres(table, *([] if in_time else names), "velocity")
    cells = " ".join(cell for _, cell in table.headings[names[0]])
    heading = " ".join(words_in(cells))
    above = " ".join([heading, *(title for _, title in table.titles)]).lower().replace("_", " ")
    if datum := re.search(_FROM_RIG, heading):
        raise DeghostError(
            f"{table.path}: its depths are from a rig ('{datum[0]}'); give them from sea level, "
            "or from the sea bed and headed 'mbsf'"
        )
    if table.words("velocity") & {"top", "base", "bottom"}:
        raise DeghostError(
            f"{table.path}: has velocities at its layers' ends; give a row of depth and velocity "
            "for each end"
        )
    places = table.columns.get("place", np.full(len(table.lines), ""))
    named = np.maximum.accumulate(np.where(places != "", np.arange(len(places)), 0))
    starts = np.flatnonzero(places[named][1:] != places[named][:-1]) + 1
    # A label that changes on every row numbers the layers, not the places.
    parts = np.split(np.arange(len(places)), starts if len(starts) < len(places) - 1 else [])
    metres = "metres" if unit_of(table, names[0]) else None
    return Velocities(
        [_function(table, rows) for rows in parts],
        _kind(table),
        in_time,
        time_unit(cells) if in_time else metres,
        unit_of(table, "velocity") is not None,
        bool(re.search(r"owt|one.way", above) and not re.search("twt|two.way", heading)),
        bool(re.search(_FROM_SEA_BED, above) and not re.search("mbsl|tvdss|sea.level", heading)),
    )


def _function(table: Table, rows: Array) -> Function:
    """Layers become two rows each, at their tops and at their bases."""
    columns = {name: values[rows] for name, values in table.columns.items()}
    velocities, lines = columns["velocity"], np.array(table.lines)[rows]
    for name in {"base", "thickness"} & columns.keys():
        for row in np.flatnonzero(np.isnan(columns[name][:-1]))[:1]:
            raise DeghostError(f"{table.path}: line {lines[row]}: its layer has no {name}")
    depths, thickness = columns.get("depth"), columns.get("thickness")
    words = table.words("depth") if depths is not None else set()
    if "top" in columns:
        tops, bases = columns["top"], columns["base"]
    elif depths is None:
        bases = np.cumsum(columns["thickness"])
        tops = np.r_[0, bases[:-1]]
    elif thickness is not None:
        at_tops = np.allclose(np.diff(depths), thickness[:-1], atol=0.5) and "base" not in words
        at_tops &= not np.allclose(np.diff(depths, prepend=0), thickness, atol=0.5)
        tops, bases = (depths, depths + thickness) if at_tops else (depths - thickness, depths)
    elif "top" in words:
        tops, bases = depths, np.r_[depths[1:], depths[-1]]
    elif words & {"base", "bottom"} and not words & {"sub", "sea", "below"}:
        tops, bases = np.r_[0, depths[:-1]], depths
    else:
        return Function(depths, velocities, lines)
    bases = np.where(np.isnan(bases), tops, bases)  # the last layer may be a half-space
    # Rounding may leave layers overlapping a little.
    meet = np.isclose(tops[1:], bases[:-1], rtol=1e-3)
    tops = np.r_[tops[0], np.where(meet, bases[:-1], tops[1:])]
    return Function(np.c_[tops, bases].ravel(), velocities.repeat(2), lines.repeat(2))
