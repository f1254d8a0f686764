"""How well each trial ghost delay cleans a short window of signal (Zhang et al.).

The trial filter is 1 / (1 - r exp(-i omega delay)). The right delay leaves the least energy
and the sparsest trace. The smooth trend of the log spectrum is taken off both the signal and
the filter first, or the winner would be whichever delay best whitens the source.
"""

import numpy as np
from scipy import fft, ndimage

from deghost_cli.dsp.fourier import delayed
from deghost_cli.dsp.tapers import ramp
from deghost_cli.gather import Array

WINDOW_REFLECTIVITY, TOP_LOSS = 0.93, 0.18  # that a short window shows, and its loss at the top


def scan_delays(
    spectra: Array, hertz: Array, delays: Array, reflectivity: Array, measure: str, degree: int = 5
) -> Array:
    """The log of the gain in `measure`, (window, delay). Above zero, the filter helps.

    `degree` is that of the polynomial that stands for the trend.
    """
    shapes = np.polynomial.chebyshev.chebvander(2 * hertz / hertz[-1] - 1, degree)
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
            sizes[:, n] = (
                trace.sum(axis=1)
                if measure == "l1"
                else np.sqrt(np.sum(trace**2, axis=1) / np.sqrt(np.sum(trace**4, axis=1) + 1e-30))
            )
    return np.log((sizes[:, :1] + 1e-30) / (sizes[:, 1:] + 1e-30))


def scan_each(spectra: Array, hertz: Array, wanted: Array, measure: str, degree: int = 5) -> Array:
    """Scores for delays (window, trial) that differ from window to window."""
    step = 0.06 / hertz[-1]
    first = max(int(wanted.min() / step), 1)
    delays = step * np.arange(first, max(int(wanted.max() / step), first) + 3)
    # Waves and crossing dips fill a notch part way, and a later one more.
    reflectivity = (WINDOW_REFLECTIVITY - TOP_LOSS * (hertz / hertz[-1]) ** 2).astype(np.float32)
    scores = scan_delays(spectra, hertz, delays, reflectivity, measure, degree)
    # A parabola through three samples, so that peaks are not drawn to the grid.
    place = (wanted / step - first).clip(0, len(delays) - 1)
    middle = np.rint(place).astype(int).clip(1, len(delays) - 2)
    before, at, after = (np.take_along_axis(scores, middle + k, axis=1) for k in (-1, 0, 1))
    x = place - middle
    return np.asarray(at + x * (after - before) / 2 + x**2 * ((after + before) / 2 - at))


def prominence(scores: Array, width: float) -> Array:
    """Scores above their surroundings, `width` trials either way.

    A delay so short that its notch lies above the band neither helps nor harms, and would
    otherwise beat a true peak.
    """
    return np.asarray(scores - ndimage.gaussian_filter1d(scores, width, axis=-1, mode="nearest"))
