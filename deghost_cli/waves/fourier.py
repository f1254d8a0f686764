"""Tapers, and the damped Fourier transform."""

import numpy as np
from scipy import fft

from deghost_cli.gather import Array


def ramp(count: int, rise: int, fall: int) -> Array:
    """Ones, with squared-sine ends of the given lengths."""
    steps = np.arange(count) + 0.5
    edge = np.minimum(steps / max(rise, 1e-9), (count - steps) / max(fall, 1e-9))
    return (np.sin(np.pi / 2 * np.minimum(edge, 1)) ** 2).astype(np.float32)


class DampedFFT:
    """The Laplace transform of traces, at the complex frequencies `s` up to `top` hertz.

    What wraps around the `nfft` samples comes back exp(-damping) times weaker.
    """

    def __init__(self, nfft: int, dt: float, damping: float, top: float = np.inf):
        s = damping / (nfft * dt) + 2j * np.pi * fft.rfftfreq(nfft, dt)
        self.nfft, self.dt, self.s = nfft, dt, s[s.imag <= 2 * np.pi * top]

    def decay(self, count: int, like: Array) -> Array:
        """The damping of `count` samples, in the precision of `like`."""
        decay = np.exp(-self.s[0].real * self.dt * np.arange(count))
        return np.asarray(decay, like.real.dtype)

    def forward(self, traces: Array) -> Array:
        """(trace, time) to (trace, frequency)."""
        damped = traces * self.decay(traces.shape[-1], traces)
        return fft.rfft(damped, self.nfft)[..., : len(self.s)]

    def inverse(self, spectra: Array, count: int) -> Array:
        """(trace, frequency) to the first `count` samples of each trace."""
        return fft.irfft(spectra, self.nfft)[..., :count] / self.decay(count, spectra)
