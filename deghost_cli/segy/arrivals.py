"""First arrivals, picked just well enough to say which reading of the headers they bear out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from deghost_cli.gather import Array

PICKED, FEWEST = 48, 8  # traces
WINDOW = 8  # samples of energy
QUIET = 0.05  # the quantile of a trace's energy that is its noise
FAINTEST = 3e-4  # of a trace's peak energy: a filter's ringing ahead of an arrival is under this
CLEAR = 0.6  # Kendall's tau of time against offset, from which the picks follow an event


@dataclass(frozen=True)
class Moveout:
    """Of first arrivals against one reading of the offsets. Speeds are shares of the water's."""

    tau: float = 0.0
    sine: float = 0.0  # of the angle that the Theil-Sen slope makes in the water
    speed: float = np.nan  # from time squared against offset squared, on the nearer traces
    direct: float = np.nan  # of a straight line through the shot, if the nearer picks lie on one
    reach: float = 0.0  # the greatest offset over the distance that sound has gone by then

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
        """Some traces, and when the energy of each is first halfway in decibels to its peak."""
        rows = np.unique(np.linspace(0, len(self.data) - 1, PICKED).astype(int))
        if self.data.shape[1] < 4 * WINDOW:
            return rows[:0], rows[:0]
        # The second difference takes off swell, which may be far stronger than the shot.
        sums = np.cumsum(np.diff(self.data[rows].astype(float), 2) ** 2, axis=1)
        energy = sums - np.pad(sums, ((0, 0), (WINDOW, 0)))[:, :-WINDOW]
        peak = energy.max(axis=1, keepdims=True)
        quiet = int(QUIET * energy.shape[1]) + WINDOW
        noise = np.partition(energy, quiet, axis=1)[:, quiet, None].clip(0)
        level = np.maximum(np.sqrt(noise * peak), FAINTEST * peak)
        heard = (peak > 30 * noise)[:, 0]
        return rows[heard], self.delay + self.dt * (np.argmax(energy > level, axis=1)[heard] + 2)

    def moveout(self, distances: Array) -> Moveout:
        rows, times = self.picks
        if len(rows) < FEWEST or not np.ptp(distances[rows]):
            return Moveout()
        order = np.argsort(distances[rows])
        x, z = distances[rows][order], self.velocity * times[order]
        first, second = np.triu_indices(len(x), 1)
        apart = x[second] - x[first] > 1e-3 * np.ptp(x)
        slopes = (z[second] - z[first])[apart] / (x[second] - x[first])[apart]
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
