"""Spectra that shape a signature, and the guard on every division by one."""

from collections.abc import Sequence

import numpy as np
from scipy import fft, ndimage

from deghost_cli.gather import Array

MIN_LEVEL_FRACTION = 0.02  # of its strong band's level: under this a signature has no energy
FADE_FRACTION = 0.12  # of a frequency: the width over which trust fades, since a sharp edge rings
FADE_SAMPLES = 8  # samples of that width
# The most by which the earth is taken to favour one frequency over the strong band.
MAX_COLOUR_RATIO = 6.0


def strong_level(amplitude: Array) -> float:
    """The level of a spectrum's strong band. A bubble's narrow peak hardly raises it."""
    return float(np.sum(amplitude**2) / (np.sum(amplitude) + 1e-300)) + 1e-300


def energetic(amplitude: Array, floor: Array | float = 0.0) -> Array:
    """One where a spectrum has energy. Under that, or a `floor`, it falls faster than that does."""
    ratio = (amplitude / np.maximum(floor, MIN_LEVEL_FRACTION * strong_level(amplitude))) ** 4
    return np.asarray(ratio / (1 + ratio))


def trusted(amplitude: Array, recorded: Array | None = None) -> Array:
    """The share of each frequency that may be divided by a signature of this `amplitude`.

    It is nothing where that is empty, or far weaker than the `recorded` amplitude says that it
    can have been. The frequencies are evenly spaced from zero.
    """
    shown = 0.0 if recorded is None else np.minimum(recorded / strong_level(recorded), 1)
    trust = energetic(amplitude, shown * strong_level(amplitude) / MAX_COLOUR_RATIO)
    bins = np.arange(len(trust))
    grid = np.exp(np.arange(0, np.log(len(bins)) + FADE_FRACTION, FADE_FRACTION / FADE_SAMPLES))
    # The least of the bins about each point, so that no narrow notch slips between two.
    least = np.minimum.reduceat(trust, np.minimum(grid.astype(int), bins[-1]))
    faded = ndimage.gaussian_filter1d(
        ndimage.minimum_filter1d(least, 3 * FADE_SAMPLES + 1), FADE_SAMPLES
    )
    return np.asarray(np.minimum(trust, np.interp(bins, grid, faded)))


def trapezoid(hertz: Array, corners: Sequence[float]) -> Array:
    """Nothing at the outer corners, and one between the inner ones."""
    a, b, c, d = corners
    return np.asarray(
        np.minimum((hertz - a) / max(b - a, 1e-9), (d - hertz) / max(d - c, 1e-9)).clip(0, 1)
    )


def minimum_phase(log_amplitude: Array) -> Array:
    """The causal spectrum with a causal inverse (Kolmogorov), from zero to Nyquist."""
    cepstrum = fft.irfft(log_amplitude)
    half = len(cepstrum) // 2
    cepstrum[1:half] *= 2
    cepstrum[half + 1 :] = 0
    return np.asarray(np.exp(fft.rfft(cepstrum)))
