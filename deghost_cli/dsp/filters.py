"""Filters along time."""

import numpy as np
from scipy import fft

from deghost_cli.dsp.fourier import DampedFFT
from deghost_cli.dsp.tapers import ramp
from deghost_cli.gather import Array


def low_cut(hertz: Array, low: float) -> Array:
    """A gain that is a half at `low`, and nothing at three quarters of it."""
    if not low:
        return np.ones(len(hertz), np.float32)
    return np.sin(np.pi / 2 * np.clip(2 * hertz / low - 1.5, 0, 1), dtype=np.float32) ** 2


def cut_below(traces: Array, dt: float, low: float) -> Array:
    """The traces through that zero-phase filter."""
    nfft = fft.next_fast_len(2 * traces.shape[1], real=True)
    gains = low_cut(fft.rfftfreq(nfft, dt), low)
    return np.asarray(fft.irfft(fft.rfft(traces, nfft) * gains, nfft)[:, : traces.shape[1]])


def integrated(data: Array, dt: float, order: int = 1) -> Array:
    """The causal integral over time; an order of -1 is the derivative."""
    count = data.shape[1]
    # A mirrored, fading tail keeps the record's end from ringing.
    tail = min(32, count - 1)
    data = np.c_[data, (2 * data[:, -1:] - data[:, -2 : -tail - 2 : -1]) * ramp(tail, 0, tail)]
    transform = DampedFFT(fft.next_fast_len(2 * count + tail, real=True), dt, 5.0)
    result = transform.inverse(transform.forward(data.astype(float)) / transform.s**order, count)
    return result.astype(np.float32)


def bias(data: Array) -> Array:
    """Each trace's constant offset, which sits in the ghost's notch at zero and would be blown up.

    A mean that changes along the record is signal, and is left.
    """
    taper = np.hanning(data.shape[1]).astype(np.float32) ** 2
    mean = data @ (taper / taper.sum())
    late = data[:, data.shape[1] // 2 :]
    taper = np.hanning(late.shape[1]).astype(np.float32) ** 2
    return np.where(abs(late @ (taper / taper.sum()) - mean) < 0.5 * abs(mean), mean, np.float32(0))
