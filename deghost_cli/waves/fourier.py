"""Tapers, and the damped Fourier transform."""

import numpy as np
from scipy import fft

from deghost_cli.gather import Array


def ramp(count: int, rise: int, fall: int) -> Array:
    """Ones, with squared-sine ends of the given lengths."""
    steps = np.arange(count) + 0.5
    edge = np.minimum(steps / max(rise, 1e-9), (count - steps) / max(fall, 1e-9))
    return (np.sin(np.pi / 2 * np.minimum(edge, 1)) ** 2).astype(np.float32)


def smooth_step(values: Array) -> Array:
    """Zero up to 0, and one from 1 on, with a squared sine between."""
    return np.asarray(np.sin(np.pi / 2 * values.clip(0, 1), dtype=np.float32) ** 2)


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


class Gabor:
    """A short-time Fourier transform of real traces, whose half-overlapping windows lose nothing.

    Only the `bins` lowest frequencies are kept.
    """

    def __init__(self, samples: int, dt: float, hop: int, top: float = np.inf):
        self.samples, self.hop, self.count = samples, hop, -(-samples // hop) + 1
        hertz = fft.rfftfreq(2 * hop, dt)
        self.hertz = hertz[hertz <= top]
        self.taper = np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop)).astype(np.float32)

    def windows(self, traces: Array) -> Array:
        """(trace, time) to (trace, window, time), with the record mirrored beyond its ends."""
        spare = self.hop, self.count * self.hop - self.samples
        padded = np.pad(traces, ((0, 0), spare), mode="reflect")
        return np.lib.stride_tricks.sliding_window_view(padded, 2 * self.hop, 1)[:, :: self.hop]

    def forward(self, traces: Array) -> Array:
        """(trace, time) to (trace, window, frequency)."""
        return fft.rfft(self.windows(traces) * self.taper)[..., : len(self.hertz)]

    def inverse(self, cells: Array) -> Array:
        pieces = fft.irfft(cells, 2 * self.hop) * self.taper
        halves = pieces[:, 1:, : self.hop] + pieces[:, :-1, self.hop :]
        return np.asarray(halves.reshape(len(cells), -1)[:, : self.samples])


def power(values: Array) -> Array:
    """The squared modulus."""
    size = np.abs(values)
    size *= size
    return size
