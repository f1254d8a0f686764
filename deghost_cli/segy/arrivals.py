"""First arrivals, picked just well enough to say which reading of the headers they bear out."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from deghost_cli.dsp.picking import first_breaks
from deghost_cli.dsp.statistics import pair_slopes
from deghost_cli.gather import Array

PICKED, FEWEST = 48, 8  # traces
WINDOW = 8  # samples of energy
QUIET = 0.05  # the quantile of a trace's energy that is its noise
HEARD = 200  # times that, which noise alone does not reach
FAINTEST = 3e-4  # of a trace's peak energy: a filter's ringing ahead of an arrival is under this
STRONG = 0.2  # of that peak, for the picks that serve when noise spoils the earlier ones
ONSET = 0.05  # seconds by which the direct wave may be picked after its time
CLEAR = 0.6  # Kendall's tau of time against offset, from which the picks follow an event


@dataclass(frozen=True)
class Moveout:
    """Of first arrivals against one reading of the offsets. Speeds are shares of the water's."""

    tau: float = 0.0
    sine: float = 0.0  # of the angle that the Theil-Sen slope makes in the water
    speed: float = np.nan  # from time squared against offset squared, on the nearer traces
    direct: float = np.nan  # of a straight line through the shot, if the nearer picks lie on one
    reach: float = 0.0  # the greatest offset over the distance that sound has gone by then
    timed: bool = False  # whether the nearest traces have the direct wave just when it is due
    direct_sine: float = np.nan  # of a strong, straight event that starts as the direct wave
    restarts: bool = False  # whether the picks rise from trace to trace, and yet not overall

    @property
    def rises(self) -> bool:
        return self.tau > CLEAR

    @property
    def misfit(self) -> float:
        """How far the picks are from a direct wave or a flat sea bed's reflection."""
        return abs(np.log(self.speed)) if self.rises and self.speed > 0 else np.inf


class Arrivals:
    def __init__(self, data: Array, dt: float, delay: float, velocity: float):
        self.data, self.dt, self.delay, self.velocity = data, dt, delay, velocity

    @cached_property
    def picks(self) -> tuple[Array, Array]:
        """Some traces, and two times for each: of its first arrival, and its first strong one."""
        rows = np.unique(np.linspace(0, len(self.data) - 1, PICKED).astype(int))
        if self.data.shape[1] < 4 * WINDOW:
            return rows[:0], np.zeros((2, 0))
        traces = self.data[rows].astype(float)
        # In strong hiss, a lower band stands out more.
        heard, firsts = _onsets(traces)
        if heard.mean() < 0.5:
            heard, firsts = max((heard, firsts), _onsets(traces, 3), key=lambda o: o[0].sum())
        # A record that starts late may have missed the first arrival.
        begun = (firsts[0] <= WINDOW) & (self.delay > 0)
        heard &= ~begun & (begun.mean() < 0.25)
        return rows[heard], self.delay + self.dt * firsts[:, heard]

    def moveout(self, distances: Array, strong: bool = False) -> Moveout:
        rows, times = self.picks
        if len(rows) < FEWEST or not np.ptp(distances[rows]):
            return Moveout()
        order = np.argsort(distances[rows])
        x, (first, loud) = distances[rows][order], times[:, order]
        late = (first - x / self.velocity)[:FEWEST]
        timed = np.count_nonzero((late > -ONSET / 2) & (late < ONSET)) >= FEWEST // 2
        moveout = self._fitted(x, loud if strong else first)
        steps = np.diff(first) * self.velocity / np.diff(x).clip(1e-9)
        # Picks may pass to a later event along a cable, but never back to a far earlier one.
        back = np.flatnonzero((np.diff(first) < -np.ptp(first) / 2)[: -FEWEST // 2])
        restarts = len(back) and np.mean(steps > 0) > 0.85 and abs(moveout.tau) < CLEAR
        if abs(moveout.tau) < (1 + CLEAR) / 2:
            moveout = max(moveout, self._fitted(x, loud), key=lambda one: abs(one.tau))
        direct_sine = self._direct_sine(x[:FEWEST], loud[:FEWEST])
        return replace(moveout, timed=bool(timed), direct_sine=direct_sine, restarts=bool(restarts))

    def _direct_sine(self, x: Array, times: Array) -> float:
        """A head wave may be as early and as straight, but is weak."""
        if not (np.ptp(x) and 0 < times[0] - x[0] / self.velocity + self.dt < ONSET):
            return np.nan
        line = np.polyfit(x, times, 1)
        straight = abs(np.polyval(line, x) - times).max() < max(2 * self.dt, np.ptp(times) / 20)
        return float(line[0] * self.velocity) if straight and line[0] > 0 else np.nan

    def _fitted(self, x: Array, times: Array) -> Moveout:
        z = self.velocity * times
        slopes = pair_slopes(x, z, 1e-3 * np.ptp(x))
        # Farther out, refractions come first. Close pairs are seldom of two different events.
        near, lag = max(len(x) // 2, FEWEST), max(len(x) // 8, 2)
        x2, z2 = x[:near] ** 2, z[:near] * abs(z[:near])
        with np.errstate(all="ignore"):
            speed = np.median((z2[lag:] - z2[:-lag]) / (x2[lag:] - x2[:-lag])) ** -0.5
            low, middle, high = np.quantile((x / z)[: max(near // 2, FEWEST)], [0.2, 0.5, 0.8])
            on_line = high - low < 0.2 * middle and abs(middle / speed - 1) < 0.2
            reach = np.median((x / z)[-lag:])
        return Moveout(
            np.sign(slopes).mean(), np.median(slopes), speed, speed if on_line else np.nan, reach
        )


def _onsets(traces: Array, stride: int = 1) -> tuple[Array, Array]:
    """Which traces have an arrival, and the samples of the first and of the first strong one."""
    for _ in range(2):
        # A second difference takes off swell, which may be far stronger than the shot.
        sums = np.cumsum(traces, axis=1)
        traces = sums[:, 2 * stride :] - 2 * sums[:, stride:-stride] + sums[:, : -2 * stride]
    squares = traces**2
    squares[:, : WINDOW // 4] = 0  # the time break often leaks into the first samples
    sums = np.cumsum(squares, axis=1)
    energy = sums - np.pad(sums, ((0, 0), (WINDOW * stride, 0)))[:, : -WINDOW * stride]
    peak = energy.max(axis=1, keepdims=True)
    quiet = min(int(QUIET * energy.shape[1]) + WINDOW * stride, energy.shape[1] - 1)
    noise = np.partition(energy, quiet, axis=1)[:, quiet, None].clip(0)
    firsts = np.array(
        [first_breaks(energy, FAINTEST, np.sqrt(noise * peak)), first_breaks(energy, STRONG)]
    )
    return (peak > HEARD / stride * noise)[:, 0], firsts + 3 * stride + 1
