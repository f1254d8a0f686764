"""Each shot's track and its point on it, from the navigation or from a steady interval."""

from dataclasses import dataclass

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.navigation.fixes import Fixes
from deghost_cli.navigation.passes import listed, passes
from deghost_cli.navigation.track import Track
from deghost_cli.report import Report

Numbers = tuple[int, int]  # a shot's own number, and its source point from bytes 17-20
Tie = tuple[int, int, int]  # a shot's number, its point, and the points to a shot number
MAX_GAP = 10  # shots in a row; a boat holds its course and speed for about so long
PAST_END = 3  # shots beyond the last fix, where only one side holds the course
MARGIN = 20_000.0  # metres of x at shot 0, which keep the longest cable's coordinates positive


@dataclass(frozen=True)
class Station:
    track: Track
    point: float
    sense: int  # 1 if the boat sails towards higher points, else -1


class Steady:
    """A straight line along x, with the same distance from each shot number to the next."""

    def __init__(self, interval: float, sailing: int | None, report: Report):
        self.interval, self.sense, self.report = interval, sailing, report
        places = np.array([[MARGIN, 0], [MARGIN + interval, 0]])
        unknown, blank = np.full(2, np.nan), np.full(2, "")
        points = np.arange(2.0)
        self.track = Track(Fixes("", True, points, points, places, unknown, unknown, blank, blank))
        self._field: int | None = None

    def locate(self, shot: Numbers, following: Numbers | None) -> Station:
        if self._field is None:
            steps = np.subtract(following or shot, shot)
            self._field = int(not steps[0] and bool(steps[1]))
            step = int(steps[self._field])
            self.sense = self.sense or (-1 if step < 0 else 1)
            if abs(step) > 1:
                self.report.warn(
                    f"the first shots' numbers step by {abs(step)}, which puts them "
                    f"{abs(step) * self.interval:g} m apart; --shot-interval is for a step of 1"
                )
        return Station(self.track, shot[self._field], self.sense or 1)

    def finish(self) -> None:
        pass


class Navigated:
    """Shots looked up in the fixes. Those without one are counted, and refused if too many."""

    def __init__(
        self, fixes: Fixes, tie: Tie | None, sailing: int | None, gap: int | None, report: Report
    ):
        self.fixes, self.tie, self.sailing, self.gap, self.report = fixes, tie, sailing, gap, report
        order = np.argsort(fixes.lines, kind="stable")
        names, starts = np.unique(fixes.lines[order], return_index=True)
        self._lines = dict(zip(names, np.split(order, starts[1:]), strict=True))
        self._tracks: dict[str, list[Track]] = {}
        self._field: int | None = None
        self._last: Station | None = None
        self._step = np.inf  # the least change of point from one shot to the next
        self._shots = self._in_holes = 0
        self._missing: dict[str, list[int]] = {"interpolated": [], "extrapolated": []}

    def locate(self, shot: Numbers, following: Numbers | None) -> Station:
        if self._field is None:
            self._field = self._numbering(shot, following)
        point = self._point(shot)
        step = self._point(following) - point if following else 0
        self._step = min(self._step, abs(step) or np.inf)
        last = self._last
        track = last.track if last and not _beyond(last.track, point) else self._track(point)
        sense = last.sense if last and track is last.track else self._sense(track, step)
        self._count(shot[0], track, point)
        self._last = Station(track, point, sense)
        return self._last

    def finish(self) -> None:
        path = self.fixes.path
        if self.gap is None and 2 * self._in_holes > self._shots:
            raise DeghostError(
                f"{path}: lacks {self._in_holes} of the {self._shots} shots, which is too many; "
                f"mend it, or give --max-gap {MAX_GAP} to fill them in"
            )
        for how, numbers in self._missing.items():
            if numbers:
                self.report.warn(
                    f"{len(numbers)} of {self._shots} shots missing from {path} "
                    f"{'was' if len(numbers) == 1 else 'were'} {how}: "
                    f"{listed(list(map(str, numbers)))}"
                )

    def _point(self, shot: Numbers) -> float:
        if self.tie:
            return self.tie[1] + self.tie[2] * (shot[0] - self.tie[0])
        return shot[self._field or 0]

    def _numbering(self, shot: Numbers, following: Numbers | None) -> int:
        """Which of a shot's two numbers the navigation goes by."""
        if self.tie or not shot[1] or shot[0] == shot[1] or (following and following[1] == shot[1]):
            return 0
        record, point = (abs(self.fixes.points - number).min() for number in shot)
        low, high = self.fixes.points.min(), self.fixes.points.max()
        both = all(low <= number <= high for number in shot)
        counts = not following or following[0] != shot[0]
        if counts and (self.fixes.by_record if both else record <= point):
            return 0
        self.report.note(
            f"{self.fixes.path}: its numbers are taken as the source points of bytes 17-20; "
            f"--shot-point {shot[0]}={shot[0]} takes them as field records"
        )
        return 1

    def _track(self, point: float) -> Track:
        """The pass that holds a point, or else the nearest."""
        spans = {name: self.fixes.points[rows] for name, rows in self._lines.items()}
        away = {name: max(p.min() - point, point - p.max(), 0) for name, p in spans.items()}
        names = [name for name in away if away[name] == min(away.values())]
        own = self._last and self._last.track.fixes.lines[0]
        # A shot just past its own line's end is no reason to jump to a line with the same numbers.
        if own is not None and (
            own in names or spans[own].min() <= np.median(spans[names[0]]) <= spans[own].max()
        ):
            names = [own]
        if len(names) > 1 and not away[names[0]]:
            raise DeghostError(
                f"{self.fixes.path}: point {point:.10g} is on lines {listed(names)}; give --line"
            )
        name = names[0]
        if name not in self._tracks:
            self._tracks[name] = passes(self.fixes[self._lines[name]], self.report)
            if len(spans) > 1:
                self.report.note(f"{self.fixes.path}: line {name} is used from point {point:.10g}")
        if not self._tracks[name]:
            raise DeghostError(f"{self.fixes.path}: its positions do not move, so give no heading")
        return min(self._tracks[name], key=lambda track: _beyond(track, point))

    def _sense(self, track: Track, step: float) -> int:
        """Which way the boat sailed: by the clock, else the shots' order, else the fixes'."""
        if self.sailing:
            return self.sailing
        ticks = np.nan_to_num(np.sign(np.diff(track.fixes.times)))
        listing = int(np.sign(np.sign(np.diff(track.fixes.rows)).sum())) or 1
        shots = int(np.sign(step))
        sense = int(np.sign(ticks.sum())) or shots or listing
        if sense != (shots or sense) or (listing < sense and not ticks.any()):
            self.report.warn(
                f"the shots and {self.fixes.path} run in opposite orders; the boat is taken to "
                f"sail towards {'higher' if sense > 0 else 'lower'} points, "
                "and --sailing overrides this"
            )
        return sense

    def _count(self, number: int, track: Track, point: float) -> None:
        self._shots += 1
        points, step = track.points, min(self._step, track.step)
        after = int(np.searchsorted(points, point))
        if after < len(points) and points[after] == point:
            return
        if beyond := _beyond(track, point):
            most = (
                self.gap if self.gap is not None else max(PAST_END, min(track.step / step, MAX_GAP))
            )
            if beyond / step > most:
                raise DeghostError(
                    f"point {point:.10g} is missing from {self.fixes.path}, whose nearest track "
                    f"has {points[0]:.10g} to {points[-1]:.10g}; give --shot-point if it numbers "
                    "the shots otherwise, --shots to leave some out, or --max-gap to extrapolate"
                )
            self._in_holes += beyond > track.step
        else:
            gap = points[after] - points[after - 1]
            if (lacking := round(gap / step) - 1) > (MAX_GAP if self.gap is None else self.gap):
                raise DeghostError(
                    f"{lacking} shots in a row are missing from {self.fixes.path}, between points "
                    f"{points[after - 1]:.10g} and {points[after]:.10g}, which is too many; "
                    f"mend it, or give --max-gap {lacking} to interpolate them"
                )
            # A file that lists every tenth shot is whole in its own way.
            self._in_holes += gap > 1.5 * np.diff(points).min()
        self._missing["extrapolated" if beyond else "interpolated"].append(number)


def _beyond(track: Track, point: float) -> float:
    return float(max(track.points[0] - point, point - track.points[-1], 0))
