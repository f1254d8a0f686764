"""Weights for matching predicted multiples to data that also holds primaries."""

import numpy as np
from scipy import fft, ndimage

from deghost_cli.dsp.fourier import power
from deghost_cli.dsp.shaping import minimum_phase
from deghost_cli.dsp.tapers import smooth_step
from deghost_cli.gather import Array
from deghost_cli.physics.peg_leg import FrequencyAxis

# In shallow water a filter that leaves the least energy takes the bubble for a multiple. So numbers
# that come in pairs are for a water-layer period as short as a signature, and for one clear of it.
SEPARATION_PERIODS = 10, 30  # those two, in periods of the band's upper edge
RESIDUAL_FLOOR_RATIO = 0.1, 2.0  # of the median residual energy: quieter samples gain no weight
BALANCE_PERIODS = 20  # over which the record's level is taken to be steady
BALANCE_FLOOR_FRACTION = 0.06  # of the peak level: under it the prediction's errors outweigh data
END_PERIODS = 8  # before the record's end, over which the weights fade
INDEPENDENT_TRACES = 2.0  # the primaries are so alike along a cable that it counts as so many
SMOOTHING_FRACTION, PREWHITENING_FRACTION = 0.08, 0.02  # of the upper edge, and of the peak power
SPIKING_FRACTIONS = 0.03, 0.05  # the same for spiking, which must resolve the bubble's peaks
BUBBLE_BAND_FRACTION = 0.7  # of the upper edge: below it the bubble is strong, and weighted down


def by_separation(ends: tuple[float, float], separation: float) -> float:
    """One of those pairs, interpolated for a `separation` from 0 (shallow) to 1 (deep)."""
    return float(ends[0] ** (1 - separation) * ends[1] ** separation)


def balancing(data: Array, used: Array, period: float) -> Array:
    """Weights that even out weak and strong parts of a record, as AGC does, where it is `used`."""
    sums = (np.asarray(part, np.float32) for part in (abs(data) * used, used))
    size = 2 * round(BALANCE_PERIODS * period) + 1
    level, count = (ndimage.uniform_filter(part, (5, size), mode="constant") for part in sums)
    level = level.clip(0) / count.clip(1e-3)
    if not level.any():
        return np.zeros_like(data)
    floor = 0.3 * np.median(level[used]) + BALANCE_FLOOR_FRACTION * level.max()
    return np.asarray(used * end_taper(data.shape[1], period) / (level + floor), np.float32)


def end_taper(count: int, period: float) -> Array:
    """Zero at the record's end, where the transforms are least to be trusted."""
    return smooth_step(2 * (count - np.arange(count)) / (END_PERIODS * period) - 1)


def fitted_samples(used: Array, period: float) -> float:
    """The length of record that is `used` by some trace, less its faded end."""
    return float(used.any(axis=0) @ end_taper(used.shape[1], period))


def robust_weights(residual: Array, used: Array, period: float, separation: float) -> Array:
    """One over the local size of a residual, since a primary is an outlier."""
    energy = ndimage.uniform_filter1d(residual * residual, 2 * round(1.5 * period) + 1).clip(0)
    floor = (
        by_separation(RESIDUAL_FLOOR_RATIO, separation) * np.median(energy[used])
        + 0.01 * energy[used].mean()
    )
    return np.asarray((energy + floor + 1e-30) ** -0.5, np.float32)


def whitening(traces: Array, freq_axis: FrequencyAxis, period: float) -> Array:
    """A gain that shortens the pulse, which would otherwise correlate with its own peg-leg."""
    gain = _inverse_amplitude(traces, period, SMOOTHING_FRACTION, PREWHITENING_FRACTION)
    hertz = fft.rfftfreq(2 * traces.shape[1], freq_axis.dt)
    gain *= (hertz * period * freq_axis.dt / BUBBLE_BAND_FRACTION).clip(1e-3, 1)
    return np.interp(freq_axis.s.imag / (2 * np.pi), hertz, gain).astype(np.float32)


def spiking_filter(traces: Array, freq_axis: FrequencyAxis, period: float) -> Array:
    """The spectrum of a spiking deconvolution. It has minimum phase, so it can be undone."""
    spectrum = minimum_phase(np.log(_inverse_amplitude(traces, period, *SPIKING_FRACTIONS)))
    taps = fft.irfft(spectrum)[: traces.shape[1]] / freq_axis.dt
    return freq_axis.spectra(taps.astype(np.float32))


def _inverse_amplitude(
    traces: Array, period: float, smoothing: float, prewhitening: float
) -> Array:
    """One over the balanced traces' amplitude spectrum, for a transform of twice their length."""
    size = 2 * traces.shape[1]
    level = power(fft.rfft(traces * balancing(traces, traces != 0, period), size)).sum(axis=0)
    level = ndimage.gaussian_filter1d(level, smoothing * size / period)
    return np.asarray((level / (level.max() + 1e-30) + prewhitening) ** -0.5)
