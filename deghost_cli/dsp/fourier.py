"""Tapers, and the damped Fourier transform."""

import numpy as np
from scipy import fft

from deghost_cli.gather import Array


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


def power(values: Array) -> Array:
    """The squared modulus."""
    size = np.abs(values)
    size *= size
    return size


def phasor(phase: Array) -> Array:
    """exp(i phase) in single precision: several times quicker than a complex exp."""
    phase = phase.astype(np.float32, copy=False)
    factor = np.empty(phase.shape, np.complex64)
    np.cos(phase, out=factor.real)
    np.sin(phase, out=factor.imag)
    return factor


def delayed(s: Array, times: Array, amplitudes: Array | float = 1.0) -> Array:
    """amplitudes * exp(-s t), frequency first."""
    times, omega = np.asarray(times, np.float32), s.imag
    scale = (amplitudes * np.exp(-np.float32(s.real[0]) * times)).astype(np.float32)
    stride = int(len(s) ** 0.5)
    if stride < 4 or np.ptp(np.diff(omega)) > 1e-9 * omega[-1]:
        return phasor(np.multiply.outer(-omega.astype(np.float32), times)) * scale
    # Even frequencies are sums of a coarse and a fine one, and a product is cheaper than a sine.
    coarse, fine = (
        phasor(np.multiply.outer(-part.astype(np.float32), times))
        for part in (omega[::stride], omega[:stride] - omega[0])
    )
    return (coarse[:, None] * (fine * scale)).reshape(-1, *times.shape)[: len(s)]
