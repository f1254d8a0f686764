"""Weights for matching predicted multiples to data that also holds primaries."""

import numpy as np
from scipy import fft, ndimage

from deghost_cli.dsp.fourier import power
from deghost_cli.dsp.tapers import smooth_step
from deghost_cli.gather import Array
from deghost_cli.physics.peg_leg import Clock

# In shallow water a filter that leaves the least energy takes the bubble for a multiple. So numbers
# that come in pairs are for a water-layer period as short as a signature, and for one clear of it.
CONFUSED = 10, 30  # those periods, in periods of the band's upper edge
FLOOR = 0.1, 2.0  # of the usual residual's energy: under this, a quiet stretch gains no more say
LEVEL = 20  # periods over which the record's level is taken to be steady
FAINT = 0.06  # of the greatest level: under this, the errors of the prediction outweigh the data
SEPARATE = 2.0  # the primaries are so alike along a cable that it counts as this many traces
SMOOTH, WHITE = 0.08, 0.02  # of the band's upper edge, and of the peak power, for whitening
LOW = 0.7  # of the band's upper edge: below this the bubble has its energy, and the say falls


def between(ends: tuple[float, float], clear: float) -> float:
    """One of those pairs, for a period that is `clear` from 0 to 1."""
    return float(ends[0] ** (1 - clear) * ends[1] ** clear)


def balancing(data: Array, used: Array, period: float) -> Array:
    """Weights that give weak and strong parts of a record the same say, where it is `used`."""
    sums = (np.asarray(part, np.float32) for part in (abs(data) * used, used))
    size = 2 * round(LEVEL * period) + 1
    level, count = (ndimage.uniform_filter(part, (5, size), mode="constant") for part in sums)
    level = level.clip(0) / count.clip(1e-3)
    if not level.any():
        return np.zeros_like(data)
    floor = 0.3 * np.median(level[used]) + FAINT * level.max()
    return np.asarray(used * ramp_out(data.shape[1], period) / (level + floor), np.float32)


def ramp_out(count: int, period: float) -> Array:
    """Zero at the record's end, where the transforms are least to be trusted."""
    return smooth_step((count - np.arange(count)) / (4 * period) - 1)


def robust(left: Array, used: Array, period: float, clear: float) -> Array:
    """One over the local size of a residual, since a primary is an outlier."""
    energy = ndimage.uniform_filter1d(left * left, 2 * round(1.5 * period) + 1).clip(0)
    usual = between(FLOOR, clear) * np.median(energy[used]) + 0.01 * energy[used].mean()
    return np.asarray((energy + usual + 1e-30) ** -0.5, np.float32)


def whitening(traces: Array, clock: Clock, period: float) -> Array:
    """A gain that shortens the pulse, which would otherwise correlate with its own bounce."""
    size, high = 2 * traces.shape[1], 1 / (period * clock.dt)
    level = power(fft.rfft(traces * balancing(traces, traces != 0, period), size)).sum(axis=0)
    hertz = fft.rfftfreq(size, clock.dt)
    level = ndimage.gaussian_filter1d(level, SMOOTH * high / hertz[1])
    gain = (level / (level.max() + 1e-30) + WHITE) ** -0.5 * (hertz / (LOW * high)).clip(1e-3, 1)
    return np.interp(clock.s.imag / (2 * np.pi), hertz, gain).astype(np.float32)


def shifted_copies(traces: Array, ticks: Array) -> Array:
    """(model, trace, time) to (model, tick, trace, time), each delayed by so many samples."""
    padded = np.pad(traces, ((0, 0), (0, 0), (ticks[-1], -ticks[0])))
    copies = np.lib.stride_tricks.sliding_window_view(padded, traces.shape[2], axis=2)
    return copies[:, :, ::-1].transpose(0, 2, 1, 3)
