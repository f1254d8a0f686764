"""The units that a table's headings and titles give to its lengths and times."""

import re
from dataclasses import dataclass

from deghost_cli.errors import DeghostError
from deghost_cli.geometry import FOOT
from deghost_cli.tables.columns import Column, Table, words_in

SURVEY_FOOT = 1200 / 3937
DEEPEST = 12_000  # metres of water
# Of either sign, these are written where no depth was measured.
NO_DEPTH = 999, 999.25, 999.9, 999.99, 9999, 9999.9, 9999.99, 32767, 32768, 99999, 999999
UPWARD = "elevation elev height altitude topo topography"
WATER_DEPTH = Column(  # "od" is what is left of ProMAX's SOU_H2OD
    "depth",
    f"wd swdep od depth bathymetry bathy water seabed seafloor z {UPWARD}",
    "velocity speed temperature temp heading time uncertainty error std scalar scaler scale",
    gaps=True,
    rather="water seabed seafloor bottom floor bed sounder od",
    unless="source src sou shot gun airgun array tow sensor cable streamer receiver rec antenna",
)
VERTICAL = "depth", "top", "base", "thickness"  # columns that may be in time
SECONDS = {"microseconds": 1e-6, "milliseconds": 1e-3, "seconds": 1.0}
_TIME_UNITS = {
    "microseconds": "us|μs|usecs?|microsec(ond)?s?",
    "milliseconds": "ms|msecs?|millisec(ond)?s?",
    "seconds": "s|secs?|seconds?",
}
# Each unit's length in metres, and a pattern for a heading's words. The first to match counts.
_UNITS: dict[str, tuple[float | None, str]] = {
    "US survey feet": (SURVEY_FOOT, r"(us|survey) ?(ft|feet|foot)|(ft|feet|foot) ?us"),
    "feet": (FOOT, r"(depth|tvd|tvdss|vel|v|[xyz])?(ft|feet)|foot|fps|fts|ftps|(?<=. )f( s)?$"),
    "kilofeet": (1000 * FOOT, "kft"),
    "fathoms": (6 * FOOT, "fathoms?|fms?|ftm"),
    "yards": (3 * FOOT, "yards?|yds?"),
    "kilometres": (1000.0, "kms?|kilomet(re|er)s?"),
    "centimetres": (0.01, "cm|cmbsf|centimet(re|er)s?"),
    "decimetres": (0.1, "dm|decimet(re|er)s?"),
    "millimetres": (0.001, "mm|millimet(re|er)s?"),
    "inches": (FOOT / 12, "inch(es)?"),
    "degrees": (None, "deg|degs|degrees?|lat|latitude|lon|long|longitude"),
    "metres": (1.0, "m|met(re|er)s?|mps|mbs[fl]"),
    "time": (None, "twtt?|owt|tt|times?|traveltime|t|ms|msecs?|s|secs?|(milli)?seconds?"),
}
# A title is prose, so only these count there, and not after a number as in "a 20 ft boat".
_IN_TITLES = {
    "feet": r"ft|feet|fps",
    "fathoms": r"fathoms",
    "kilometres": r"in km|km/s|\(km\)",
    "time": r"twtt?|two.way|in ms|\(ms\)|msec|time.velocity",
}


@dataclass(frozen=True)
class Unit:
    name: str
    metres: float | None  # None if it is no length
    line: int
    said: str
    in_title: bool = False  # and so perhaps meant for another column


def unit_of(table: Table, name: str) -> Unit | None:
    """What the table says that a column of lengths, or of velocities, is in."""
    # In "S_X" and "Vel (ms-1)" the letters are no time, and a depth below LAT is no latitude.
    barred = "degrees" if name in VERTICAL else "time"
    for unit, (metres, pattern) in _UNITS.items():
        for line, cell in table.headings[name]:
            words = " ".join(words_in(cell))
            if unit != barred and re.search(rf"\b({pattern})\b", words):
                return Unit(unit, metres, line, cell)
    for unit, pattern in _IN_TITLES.items():
        if unit == "time" and (name not in VERTICAL or "depth" in table.words(name)):
            continue
        for line, title in table.titles:
            if re.search(rf"(?<![a-z\d])(?<!\d[ _])({pattern})(?![a-z])", title.lower()):
                return Unit(unit, _UNITS[unit][0], line, title.strip(), in_title=True)
    return None


def time_unit(words: str) -> str | None:
    """The key of SECONDS that a heading names. The s of "m/s" or of "ship's" is none."""
    for unit, pattern in _TIME_UNITS.items():
        if re.search(rf"(?<![a-zμ'’./])({pattern})(?![^\W_])", words.lower()):
            return unit
    return None


def require_metres(table: Table, *names: str) -> None:
    """Refuse a table in which any of these columns, or of all, is said to be in another unit."""
    for name in names or table.columns:
        if (unit := unit_of(table, name)) and unit.metres != 1:
            raise not_metres(table, name, unit)


def not_metres(table: Table, name: str, unit: Unit) -> DeghostError:
    wanted = "metres a second" if name == "velocity" else "metres"
    cure = "convert it" if unit.metres in (None, 1) else f"multiply it by {unit.metres:.7g}"
    if unit.in_title:
        cure += f", or head the column '{name} ({'m/s' if name == 'velocity' else 'm'})' if it is"
    return DeghostError(
        f"{table.path}: line {unit.line}: '{unit.said[:60]}' gives {name} in {unit.name}, "
        f"but it must be in {wanted}; {cure}"
    )
