"""The shots' times against the navigation's, which show whether their numbers agree."""

import re

import numpy as np

from deghost_cli.gather import Array
from deghost_cli.navigation.track import Track
from deghost_cli.report import Report

DAY, HOUR = 86400, 3600
TICK = 1.5  # seconds by which two clocks that count whole seconds may seem to differ


def seconds_of_day(cells: Array) -> Array:
    """From texts that end in hh:mm:ss, and NaN for any other."""
    clock = r"(\d\d?):(\d\d):(\d\d(\.\d*)?)(Z|[+-]\d\d:?00| UTC)?$"
    found = (re.search(clock, cell) for cell in cells)
    return np.array(
        [int(t[1]) * HOUR + int(t[2]) * 60 + float(t[3]) if t else np.nan for t in found]
    )


def _apart(first: Array | float, second: Array | float, period: int) -> Array:
    return np.asarray((np.subtract(first, second) + period / 2) % period - period / 2)


class ClockCheck:
    """A recorder's clock may be in another zone, or simply wrong, so this only warns."""

    def __init__(self, tied: bool, report: Report):
        self.tied, self.report = tied, report
        self._last: tuple[Track, float, float] | None = None  # a shot's track, time and lag

    def add(self, number: int, time: float, track: Track, point: float) -> None:
        times, path = track.fixes.times, track.fixes.path
        own = np.flatnonzero(track.points == point)
        # A field that holds minutes alone, or one time for the whole file, shows nothing.
        stale = not time % 60 or (self._last and self._last[1] == time)
        if stale or not len(own) or not np.isfinite(time + times[own[0]]):
            return
        steps = abs(_apart(times[1:], times[:-1], DAY)) / np.diff(track.points)
        if not (steps > 0).any():
            return
        tolerance = max(np.median(steps[steps > 0]) / 2, TICK)
        lag = float(_apart(time, times[own[0]], HOUR))
        if self._last and self._last[0] is track:
            if abs(slip := _apart(lag, self._last[2], HOUR)) > tolerance:
                self.report.warn(
                    f"at shot {number}, the shot times (bytes 161-166) slip by {slip:.0f} s "
                    f"against those of {path}, as if a shot was missed; if so, run the two parts "
                    "with --shots and a --shot-point each",
                    "times slip",
                )
        elif abs(lag) > tolerance and not self.tied:
            misses = np.nan_to_num(abs(_apart(times - times[own[0]], lag, DAY)), nan=np.inf)
            if misses.min() < tolerance:
                other = f"{track.points[np.argmin(misses)]:.10g}"
                cure = f"if the clocks agree, give --shot-point {number}={other}"
            else:
                cure = "if the clocks agree, the numbers do not, so give --shot-point"
            self.report.warn(
                f"shot {number} has a time (bytes 161-166) that is {lag:+.0f} s from that of "
                f"point {point:.10g} in {path}, where it is put; {cure}",
                "times",
            )
        self._last = track, time, lag
