"""The band that holds signal: the scale of every length and time in the methods."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage

from deghost_cli.dsp.fourier import power
from deghost_cli.dsp.statistics import median
from deghost_cli.dsp.stft import stft
from deghost_cli.dsp.tapers import ramp
from deghost_cli.gather import Array, alive

MIN_POWER = 10**-4.5  # power this far under the spectrum's peak is not worth inverting
PREWHITENING = 1e-4  # and this far under it, not worth raising
STEPS_PER_OCTAVE = 32  # to which the band's upper edge and its top are rounded up
MAX_LOW_CUT = 1 / 8  # of the band's upper edge: the signal begins somewhere below this
MIN_LOW_POWER = 1e-5  # and not before its power is this share of the peak
# A trace holds only hiss if none of its windows has a few times the usual one's power, and all
# are far under the strong traces'.
HISS_WINDOWS, HISS_PEAK_RATIO, HISS_POWER = 8, 3.0, 0.01
STFT_WINDOWS, STFT_SAMPLES = 24, (48, 128)  # cut from a trace to see whether its power is steady
EVENT_RATIO = 2.0  # mean over median power of those: Gaussian noise has 1.44, and events far more
SIGNAL_RATIO = 2.8  # most of the signal must have this much, or steadiness tells nothing
MAX_SWELL_HERTZ = 20  # up to which the sea's own noise can outweigh a shot
CLEAR_POWER, FLOOR_RATIO = 0.01, 10  # of the peak, and of the noise: in the band, steady or not


@dataclass(frozen=True, eq=False)
class Band:
    hertz: Array
    power: Array  # smooth, with a peak of 1
    high: float  # where the strong part ends
    top: float  # where everything ends
    low: float = 0.0  # where the signal begins

    @classmethod
    def of(cls, data: Array, dt: float) -> "Band":
        """Measure the band on a sample of the live traces, each given the same weight."""
        count, spectrum = data.shape[1], _spectrum(data)
        hertz, ratios = fft.rfftfreq(count, dt), _event_ratios(data)
        # Swell is steady, and lies under the first events. Its peak must not pass for the signal's.
        start = min(np.argmax(ratios > SIGNAL_RATIO), np.searchsorted(hertz, MAX_SWELL_HERTZ))
        spectrum[:start] = np.minimum(spectrum[:start], spectrum[start : 2 * start + 1].max())
        middle = _middle(spectrum, hertz)[1]
        level = ndimage.gaussian_filter1d(spectrum, middle / 30)
        peak = level[middle // 4 :].max()
        signal = (level > MIN_POWER * peak) & _eventful(ratios, level)
        last = max(int(np.flatnonzero(signal)[-1]), min(8, len(hertz) - 1))
        # Dense events are nearly steady too, but their spectrum stands above the noise beyond it.
        above = level[last:] > max(FLOOR_RATIO * np.median(level[last:]), CLEAR_POWER * peak)
        top = hertz[last + max(int(np.argmin(above)) - 1, 0)]
        share, middle = _middle(spectrum * (hertz <= top), hertz)
        high = min(hertz[max(np.searchsorted(share, 0.99), 4)], top)
        smooth = ndimage.gaussian_filter1d(spectrum, middle / 5)
        return cls(hertz, smooth / smooth.max(), float(high), float(top))

    def beginning(self, data: Array) -> "Band":
        """The band with its low end, measured on `data` that has lost its swell and tug."""
        low = (self.hertz > 0) & (self.hertz < MAX_LOW_CUT * self.high)
        if low.sum() < 3:
            return self
        width = low.sum() / 16
        signal = ndimage.gaussian_filter1d(_spectrum(data), width)
        # A ghost's power falls as the square of frequency. What falls more slowly is not signal,
        # be it a level floor or a hump under a valley.
        square = self.hertz[low] ** 2
        free = np.minimum.accumulate((signal[low] / square)[::-1])[::-1]
        floor = MIN_LOW_POWER * signal.max() + free[0] * square
        excess = (free - free[0]) * square
        present = excess**2 / (floor**2 + excess**2)
        absent = 1 - np.maximum.accumulate(present)
        return replace(self, low=float((absent.sum() + 0.5) * self.hertz[1]))

    def rounded(self) -> "Band":
        """With its edges on a grid, so that neighbouring shots are mostly inverted alike."""
        steps = np.ceil(STEPS_PER_OCTAVE * np.log2([self.high, self.top]))
        high, top = np.minimum(2 ** (steps / STEPS_PER_OCTAVE), self.hertz[-1])
        return replace(self, high=float(high), top=float(top))

    def whitening(self, hertz: Array) -> Array:
        """A gain that flattens the spectrum, by 40 dB at most: short pulses are sparse."""
        return ((np.interp(hertz, self.hertz, self.power) + PREWHITENING) ** -0.5).astype(
            np.float32
        )


def _middle(spectrum: Array, hertz: Array) -> tuple[Array, int]:
    """The share of the energy under each frequency, and the bin at which it is a half."""
    # Weighting by frequency keeps swell noise from setting the scale.
    share = np.cumsum(spectrum * hertz) / np.sum(spectrum * hertz)
    return share, max(int(np.searchsorted(share, 0.5)), 2)


def _event_ratios(data: Array) -> Array:
    """At each frequency, the mean power along a trace over the median; infinite if it is short."""
    traces, count = data[_sample(data)], data.shape[1]
    size = min(int(np.clip(count // STFT_WINDOWS, *STFT_SAMPLES)), count // HISS_WINDOWS)
    if size < STFT_SAMPLES[0] / 2:
        return np.full(count // 2 + 1, np.inf)
    # The last bin is real, so that its power varies more than the others'.
    cells = power(stft(traces / abs(traces).max(), size)[..., :-1]).swapaxes(1, 2)
    ratios = median((cells.mean(axis=2) / (median(cells) + 1e-30)).T)
    return np.interp(np.arange(count // 2 + 1) * size / count, np.arange(len(ratios)), ratios)


def _eventful(ratios: Array, level: Array) -> Array:
    """The frequencies at which events stand above the steady noise; all, if that cannot be told.

    Whitened, the noise beyond them would be as strong as the signal, and the corner where the two
    meet would pass for a ghost's notch.
    """
    # Under an AGC even the signal is steady.
    return np.asarray(
        (ratios > EVENT_RATIO) | (np.average(ratios > SIGNAL_RATIO, weights=level) < 0.5)
    )


def _sample(data: Array) -> Array:
    """Some rows that hold signal."""
    live = np.flatnonzero(alive(data))
    rows = live[:: max(1, len(live) // 48)]
    return np.asarray(rows[~_only_hiss(data[rows])])


def _spectrum(data: Array) -> Array:
    """The typical power spectrum of the live traces."""
    traces, count = data[_sample(data)], data.shape[1]
    traces /= abs(traces).max(axis=1, keepdims=True)
    traces *= ramp(count, 0, max(1, count // 10)) * ramp(count, min(8, count // 4), 0)
    spectra = power(fft.rfft(traces))
    spectra /= spectra.sum(axis=1, keepdims=True) + 1e-30
    return median(spectra.T).astype(float) + 1e-30


def _only_hiss(traces: Array) -> Array:
    """The traces that no wave reaches within the record, whose white spectrum is not the band's."""
    size = traces.shape[1] // HISS_WINDOWS
    if not size or not len(traces):
        return np.zeros(len(traces), bool)
    windows = traces[:, : size * HISS_WINDOWS].reshape(len(traces), HISS_WINDOWS, size)
    levels = np.mean(windows.astype(float) ** 2, axis=2)
    loudest = levels.max(axis=1)
    steady = loudest < HISS_PEAK_RATIO * np.median(levels, axis=1)
    return np.asarray(steady & (loudest < HISS_POWER * np.quantile(loudest, 0.9)))
