"""Traces as the inversion takes them: whitened, complex and coarsely sampled."""

import numpy as np
from scipy import fft

from deghost_cli.dsp.band import Band
from deghost_cli.dsp.filters import low_cut
from deghost_cli.dsp.tapers import ramp
from deghost_cli.gather import Array


class Baseband:
    """Real traces to whitened complex ones, time first, sampled as coarsely as the band allows."""

    def __init__(self, band: Band, samples: int, dt: float, pad: float):
        self.samples = samples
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
        self.low_cut = low_cut(hertz[: self.bins], band.low)

    def spectra(self, data: Array) -> Array:
        return fft.rfft(data, self.nfft)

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
        spectra[:, : self.bins] += inside * (self.edge * self.low_cut / self.gain)
        return np.asarray(fft.irfft(spectra, self.nfft)[:, : self.samples])
