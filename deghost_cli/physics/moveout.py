"""Moveout at the water's velocity, which gives every ghost the delay of a vertical ray."""

import numpy as np

from deghost_cli.dsp.interpolation import sampled
from deghost_cli.gather import Array

MIN_COSINE = 0.3  # the least cosine: nearer to the direct wave the stretch would have no bound


class Moveout:
    """For traces at `times`, whose direct wave comes at `direct`.

    `delay` is the zero-offset time of the first sample after moveout. No sample is dropped, so it
    is negative if the record starts ahead of the direct wave.
    """

    def __init__(self, times: Array, direct: float):
        sines = direct / np.maximum(times, direct + 1e-12)
        stretch = 1 / np.sqrt(1 - sines**2).clip(MIN_COSINE) if direct else np.ones(len(times))
        self._places = np.r_[0, np.cumsum(stretch[1:] + stretch[:-1]) / 2]  # of each sample
        last = np.sqrt(max(times[-1] ** 2 - direct**2, 0))
        self.delay = float(last - self._places[-1] * (times[1] - times[0]))

    def forward(self, traces: Array) -> Array:
        ticks = np.arange(int(np.ceil(self._places[-1])) + 1)
        return sampled(traces, np.interp(ticks, self._places, np.arange(len(self._places))))

    def inverse(self, traces: Array) -> Array:
        return sampled(traces, self._places)


def dix_velocities(times: Array, rms: Array) -> Array:
    """The interval velocity above each time, by Dix's formula; NaN where there is no real one.

    v[n]^2 = (V[n]^2 t[n] - V[n-1]^2 t[n-1]) / (t[n] - t[n-1]), from t = 0.
    """
    squares = np.diff(rms**2 * times, prepend=0) / np.diff(times, prepend=0)
    return np.sqrt(np.where(squares > 0, squares, np.nan))
