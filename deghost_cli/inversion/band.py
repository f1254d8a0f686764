"""The band that holds signal, and traces resampled to just that band."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from deghost_cli.gather import Array
from deghost_cli.waves.fourier import ramp

FLOOR = 10**-4.5  # power this far under the spectrum's peak is not worth inverting
WHITE = 1e-3  # and this far under it, not worth raising


@dataclass(frozen=True, eq=False)
class Band:
    hertz: Array
    power: Array  # smooth, with a peak of 1
    high: float  # where the strong part ends
    top: float  # where everything ends

    @classmethod
    def of(cls, data: Array, dt: float) -> "Band":
        """Measure the band on a sample of the live traces, each given the same say."""
        live = np.flatnonzero(data.any(axis=1))
        traces = data[live[:: max(1, len(live) // 48)]].astype(float)
        traces = traces / abs(traces).max(axis=1, keepdims=True)
        count = traces.shape[1]
        traces *= ramp(count, 0, max(1, count // 10)) * ramp(count, min(8, count // 4), 0)
        power = abs(fft.rfft(traces)) ** 2
        power = np.median(power / (power.sum(axis=1, keepdims=True) + 1e-30), axis=0) + 1e-30
        hertz = fft.rfftfreq(count, dt)
        # Weighting by frequency keeps swell noise from setting the scale.
        share = np.cumsum(power * hertz) / np.sum(power * hertz)
        middle = max(int(np.searchsorted(share, 0.5)), 2)
        level = ndimage.gaussian_filter1d(power, middle / 30)
        peak = level[middle // 4 :].max()
        top = hertz[max(np.flatnonzero(level > FLOOR * peak)[-1], min(8, len(hertz) - 1))]
        high = min(hertz[max(np.searchsorted(share, 0.99), 4)], top)
        smooth = ndimage.gaussian_filter1d(np.minimum(power, 2 * peak), middle / 5)
        return cls(hertz, smooth / smooth.max(), float(high), float(top))

    def whitening(self, hertz: Array) -> Array:
        """A gain that flattens the spectrum, by 30 dB at most: short pulses are sparse."""
        return ((np.interp(hertz, self.hertz, self.power) + WHITE) ** -0.5).astype(np.float32)


class Baseband:
    """Real traces to whitened complex ones, time first, sampled as coarsely as the band allows."""

    def __init__(self, band: Band, samples: int, dt: float, pad: float, damping: float = 0.0):
        self.samples, self.damping = samples, damping
        self.nfft = fft.next_fast_len(samples + int(pad / dt) + 1, real=True)
        hertz = fft.rfftfreq(self.nfft, dt)
        self.bins = min(int(np.searchsorted(hertz, band.top)) + 1, len(hertz))
        self.length = fft.next_fast_len(int(1.05 * self.bins) + 2)
        self.dt = self.nfft * dt / self.length
        self.top = hertz[self.bins - 1]
        self.recorded = int((samples - 1) * dt / self.dt) + 1
        self.gain = band.whitening(hertz[: self.bins])
        # A sharp edge to the band would ring down the whole trace.
        self.edge = ramp(self.bins, 0, self.bins // 20 if self.bins < len(hertz) else 0)
        self.decay = np.exp(-damping * dt * np.arange(samples)).astype(np.float32)

    def spectra(self, data: Array) -> Array:
        return fft.rfft(data * self.decay if self.damping else data, self.nfft)

    def forward(self, spectra: Array) -> Array:
        signal = fft.ifft(spectra[:, : self.bins] * self.gain, self.length)
        return np.ascontiguousarray(signal.T)

    def inverse(self, signal: Array, passed: Array | None = None) -> Array:
        """Back to real traces. `passed` spectra fill in above the band."""
        spectra = np.zeros((signal.shape[1], self.nfft // 2 + 1), np.complex64)
        if passed is not None:
            spectra[:] = passed
            spectra[:, : self.bins] *= 1 - self.edge
        inside = fft.fft(signal.T, self.length)[:, : self.bins]
        spectra[:, : self.bins] += inside * (self.edge / self.gain)
        data = fft.irfft(spectra, self.nfft)[:, : self.samples]
        return data / self.decay if self.damping else data
