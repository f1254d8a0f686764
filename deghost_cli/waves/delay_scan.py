"""How well each trial ghost delay cleans a short stretch of signal (Zhang et al.).

The trial filter is 1 / (1 - r exp(-i omega delay)). The right delay leaves the least energy
and the sparsest trace. The smooth trend of the log spectrum is taken off both the signal and
the filter first, or the winner would be whichever delay best whitens the source.
"""

import numpy as np
from scipy import fft

from deghost_cli.gather import Array
from deghost_cli.waves.band import ramp
from deghost_cli.waves.water import delayed

TREND_DEGREE = 5


def apparent_reflectivity(hertz: Array) -> Array:
    """Windows, waves and a wandering cable fill a notch part way, the more so the higher it is."""
    return 0.88 - 0.3 * (hertz / hertz[-1]) ** 2


def scan_delays(spectra: Array, hertz: Array, delays: Array, reflectivity: Array,
                measure: str) -> Array:
    """The log of the gain in `measure`, (window, delay). Above zero, the filter helps."""
    shapes = np.polynomial.chebyshev.chebvander(2 * hertz / hertz[-1] - 1, TREND_DEGREE)
    basis = np.linalg.qr(np.c_[shapes, np.log(hertz)])[0]

    def flat(values: Array) -> Array:
        size = abs(values)
        logs = np.log(size + 1e-4 * size.mean(axis=1, keepdims=True) + 1e-30)
        return (values * np.exp(-logs @ basis @ basis.T)).astype(np.complex64)

    filters = flat(1 / (1 - reflectivity * delayed(2j * np.pi * hertz, delays).T))
    filters = np.r_[np.ones((1, len(hertz)), np.complex64), filters]
    signal = flat(spectra) * ramp(len(hertz), len(hertz) // 8, len(hertz) // 8)
    if measure == "l2":
        sizes = np.sqrt(abs(signal) ** 2 @ (abs(filters) ** 2).T)
    else:
        sizes = np.empty((len(signal), len(filters)), np.float32)
        for n, trial in enumerate(filters):
            trace = abs(fft.ifft(signal * trial, fft.next_fast_len(len(hertz), real=True)))
            sizes[:, n] = trace.sum(axis=1) if measure == "l1" else np.sqrt(
                np.sum(trace**2, axis=1) / np.sqrt(np.sum(trace**4, axis=1) + 1e-30))
    return np.log((sizes[:, :1] + 1e-30) / (sizes[:, 1:] + 1e-30))
