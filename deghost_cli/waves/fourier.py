"""Tapers, and the damped Fourier transform."""

import numpy as np
from scipy import fft

from deghost_cli.gather import Array


def ramp(count: int, rise: int, fall: int) -> Array:
    """Ones, with squared-sine ends of the given lengths."""
    steps = np.arange(count) + 0.5
    edge = np.minimum(steps / max(rise, 1e-9), (count - steps) / max(fall, 1e-9))
    return (np.sin(np.pi / 2 * np.minimum(edge, 1)) ** 2).astype(np.float32)


def frequencies(nfft: int, dt: float, damping: float) -> Array:
    """Complex frequencies under which what wraps around is exp(-damping) times weaker."""
    return damping / (nfft * dt) + 2j * np.pi * fft.rfftfreq(nfft, dt)
