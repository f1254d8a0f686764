"""The crossline slant stack: which out-of-plane slownesses a window of several cables needs.

Slownesses from every azimuth are over a thousand, and a window holds few of them or none. So the
cylindrical waves about the source are taken out, and the residual is slant stacked in short time
windows, which need few frequencies. A true slowness stacks to one pulse, and an alias to a weaker
one for each cable.
"""

import numpy as np
from scipy import fft

from deghost_cli.dsp.fourier import power
from deghost_cli.dsp.stft import stft
from deghost_cli.gather import Array
from deghost_cli.taup.fista import DYNAMIC_RANGE
from deghost_cli.taup.operator import least_squares_inverse

SCAN_BAND_FRACTIONS = 0.15, 0.9  # of the band's upper edge: lower frequencies resolve no direction
MIN_HOP_SAMPLES = 16  # half a time window, so that it has a spectrum
POWER_FLOOR_FRACTION = 0.05  # of the mean over frequency: what is weaker is not balanced up
MISFIT_FRACTION = 0.03  # of the energy, which cylindrical waves leave even over flat layers
NOISE_PEAK_RATIO = 3.0  # times the median slowness's peak, which noise seldom reaches


def short_time_spectra(
    signal: Array, dt: float, crossing: float, high: float
) -> tuple[Array, Array]:
    """Frequencies, and the spectra (frequency, time window, sensor) of half-overlapping windows.

    Each is twice as long as a wave takes in `crossing` the window of traces.
    """
    hop = max(round(crossing / dt), MIN_HOP_SAMPLES)
    padded = np.pad(signal.T, ((0, 0), (hop // 2, 2 * hop - hop // 2 - 1)))
    hertz = np.arange(2 * hop) / (2 * hop * dt)
    low, top = np.searchsorted(hertz, np.multiply(SCAN_BAND_FRACTIONS, high))
    bins = slice(low, max(top, low + 1))
    return hertz[bins], np.ascontiguousarray(stft(padded, 2 * hop, hop)[..., bins].T)


def energy_shares(spectra: Array, matrices: Array, n_cylindrical: int) -> Array:
    """The greatest share of a time window's energy that one pulse at each slowness explains.

    `matrices` is (frequency, slowness, sensor), cylindrical waves first, and is overwritten.
    """
    sizes = np.einsum("fws,fws->fw", *[matrices.view(np.float32)] * 2)
    # A slowness in its ghost's notch shows little, and must not be raised to match the others.
    matrices *= ((sizes + POWER_FLOOR_FRACTION * sizes.mean(axis=0) + 1e-30) ** -0.5)[..., None]
    # Balance the frequencies and the late events, but not the quiet ahead of an arrival.
    level = np.maximum.accumulate(power(spectra).sum(axis=2)[:, ::-1], axis=1)[:, ::-1]
    level = level + POWER_FLOOR_FRACTION * level.mean(axis=0) + DYNAMIC_RANGE * level.max() + 1e-30
    spectra = spectra * (level**-0.5)[..., None]
    cylindrical, plane = matrices[:, :n_cylindrical], matrices[:, n_cylindrical:]
    noise = np.full(matrices.shape[::2], MISFIT_FRACTION / matrices.shape[2])
    residual = (
        spectra
        - spectra
        @ least_squares_inverse(cylindrical, np.full(n_cylindrical, 1 / n_cylindrical), noise)
        @ cylindrical
    )
    peaks = _peaks(residual, plane)
    peaks -= NOISE_PEAK_RATIO * np.median(peaks, axis=0)
    return np.r_[_peaks(spectra, cylindrical), peaks].max(axis=1).clip(0)


def _peaks(spectra: Array, matrices: Array) -> Array:
    """The power of the slant stack's strongest pulse, as (slowness, time window)."""
    stack = fft.fft(matrices @ spectra.conj().transpose(0, 2, 1), 2 * len(spectra), axis=0)
    return np.asarray(power(stack).max(axis=0) / len(spectra) ** 2)
