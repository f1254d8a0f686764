"""Fixes sorted into the boat's passes, without those that are repeated or wild."""

import re
from dataclasses import replace

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.navigation.fixes import Fixes
from deghost_cli.navigation.track import Track
from deghost_cli.report import Report

JUMP = 10  # times the usual step: no boat does this between two shots of one pass
BREAK = 100  # times the usual step in the numbers, which no pass skips
SHARPEST = 40  # degrees from one fix to the next; a boat that tows a cable turns by less
WILD = 3  # fixes in a row that may have jumped off the track together


def chosen(fixes: Fixes, line: str | None, gun: str | None) -> Fixes:
    """The fixes of one line and gun, if they are named. Names may be typed in other ways."""
    fixes = replace(fixes, lines=_one_spelling(fixes))
    for name, labels, wanted in (("line", "lines", line), ("gun", "guns", gun)):
        if wanted is not None:
            found = getattr(fixes, labels)
            alike = [one for one in np.unique(found) if _spelling(one) == _spelling(wanted)]
            if wanted not in found and len(alike) != 1:
                raise DeghostError(
                    f"{fixes.path}: has no {name} '{wanted}' for --{name}; it names {listed(found)}"
                )
            fixes = fixes[found == (wanted if wanted in found else alike[0])]
    return fixes


def _spelling(name: str) -> list[str]:
    """What is the same in NS-07, ns07 and "NS 7", and in 7 and 7.00."""
    words = re.findall(r"\d+|[^\W\d_]+", re.sub(r"\.0+$", "", name.casefold()))
    return [word.lstrip("0") for word in words]


def _one_spelling(fixes: Fixes) -> Array:
    """Lines whose names are spelled alike are one, unless they have a point in common."""
    lines, first = fixes.lines.copy(), dict[tuple[str, ...], str]()
    for name in dict.fromkeys(fixes.lines):
        other = first.setdefault(tuple(_spelling(name)), name)
        if other != name:
            own = lines == name
            if not np.isin(fixes.points[own], fixes.points[lines == other]).any():
                lines[own] = other
    return lines


def listed(labels: Array | list[str]) -> str:
    names = [str(name) for name in dict.fromkeys(labels) if name]
    return (", ".join(names[:6]) + ", ..." * (len(names) > 6)) or "none"


def passes(fixes: Fixes, report: Report) -> list[Track]:
    """The tracks of one named line: several, if the boat jumps and stays away."""
    fixes = _once_each(fixes[np.argsort(fixes.points, kind="stable")], report)
    runs = _runs(fixes)
    longest = max(map(len, runs))
    if wild := [row for run in runs if len(run) <= min(WILD, longest - 1) for row in run]:
        report.warn(
            f"{fixes.path}: fixes far off the track are left out: {len(wild)}, "
            f"the first on line {fixes.rows[wild[0]]}"
        )
        fixes = fixes[~np.isin(np.arange(len(fixes)), wild)]
        runs = _runs(fixes)
    if len(runs) > 1:
        report.note(
            f"{fixes.path}: the track breaks before point {fixes.points[runs[1][0]]:.10g}, and "
            f"is taken as {len(runs)} passes, each with its own cable"
        )
    still = np.flatnonzero(~np.diff(fixes.places, axis=0).any(axis=1)) + 1
    if len(still):
        report.warn(
            f"{fixes.path}: fixes that repeat the position before them: {len(still)}, the first on "
            f"line {fixes.rows[still[0]]}; they are kept, so delete them if they are stale"
        )
    tracks = [Track(fixes[run]) for run in runs if np.ptp(fixes.places[run], axis=0).any()]
    tracks = [track for track in tracks if track.length > 1e-3]
    turn, point = max((track.sharpest_turn() for track in tracks), default=(0, 0))
    if turn > SHARPEST:
        report.warn(
            f"{fixes.path}: the track turns by {turn:.0f} degrees at point {point:.0f}, and the "
            "cable is laid along it; check that fix, or name the guns in a column headed 'gun'"
        )
    return tracks


def _runs(fixes: Fixes) -> list[Array]:
    numbers, steps = np.diff(fixes.points), np.hypot(*np.diff(fixes.places, axis=0).T)
    rows = np.arange(len(fixes))
    if not steps.any():
        return [rows]
    # Where positions are logged more seldom than shots are fired, each move is a long one.
    speed = np.quantile((steps / numbers)[steps > 0], 0.5, method="lower")
    ends = (steps > JUMP * speed * numbers) | (numbers > BREAK * np.median(numbers))
    return np.split(rows, np.flatnonzero(ends) + 1)


def _once_each(fixes: Fixes, report: Report) -> Fixes:
    """Of the records of one point, the last, provided that they lie together."""
    again = np.diff(fixes.points) == 0
    steps = np.hypot(*np.diff(fixes.places, axis=0).T)
    differ = np.flatnonzero(again & (steps > 0))
    kept = fixes[np.r_[~again, True]]
    if len(differ):
        usual = np.median(np.hypot(*np.diff(kept.places, axis=0).T)) if len(kept) > 1 else 0
        row = differ[np.argmax(steps[differ])]
        said = (
            f"{fixes.path}: point {fixes.points[row]:.10g} is on lines {fixes.rows[row]} and "
            f"{fixes.rows[row + 1]}, {steps[row]:.1f} m apart"
        )
        if (fixes.guns[differ] != fixes.guns[differ + 1]).any():
            raise DeghostError(f"{said}, for different guns; give --gun {listed(fixes.guns)}")
        if steps[row] > usual / 2:
            raise DeghostError(
                f"{said}; delete the wrong one, or name the sail lines in a column headed 'line'"
            )
        report.warn(f"{said}; of {len(differ)} such pairs, the later record is used")
    return kept
