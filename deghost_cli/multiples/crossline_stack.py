"""Which plane waves a window of several cables needs, beside the cones about the source.

Waves from every azimuth are over a thousand, and a window holds few of them or none. So the cones
are taken out, and what is left is slant stacked in short stretches, which need few frequencies.
A true direction stacks to one pulse, and an alias to a weaker one for each cable.
"""

import numpy as np
from scipy import fft

from deghost_cli.dsp.fourier import power
from deghost_cli.gather import Array
from deghost_cli.taup.fista import DEPTH
from deghost_cli.taup.operator import gains_of_waves

SCANNED = 0.15, 0.9  # of the band's upper edge: lower frequencies resolve no directions
FEWEST = 16  # samples in half a stretch, so that it has a spectrum
WEAK = 0.05  # of the mean over frequency: what is weaker is not raised to the others' level
MISFIT = 0.03  # the share of the energy that the cones leave even over flat layers
CHANCE = 3.0  # times the typical direction's peak, which noise seldom reaches


def stretches(signal: Array, dt: float, crossing: float, high: float) -> tuple[Array, Array]:
    """Frequencies, and the spectra (frequency, stretch, sensor) of half-overlapping stretches.

    Each is twice as long as a wave takes in `crossing` the window.
    """
    hop = max(round(crossing / dt), FEWEST)
    padded = np.pad(signal, ((hop // 2, 2 * hop), (0, 0)))
    times = np.arange(2 * hop)[:, None] + np.arange(0, len(signal), hop)
    taper = np.hanning(2 * hop + 2)[1:-1, None, None].astype(np.float32)
    hertz = np.arange(2 * hop) / (2 * hop * dt)
    low, top = np.searchsorted(hertz, np.multiply(SCANNED, high))
    bins = slice(low, max(top, low + 1))
    return hertz[bins], fft.fft(padded[times] * taper, axis=0)[bins]


def wave_shares(spectra: Array, matrices: Array, cones: int) -> Array:
    """The greatest share of a stretch's energy that one pulse of each wave explains.

    `matrices` is (frequency, wave, sensor), with the cones first, and is overwritten.
    """
    sizes = np.einsum("fws,fws->fw", *[matrices.view(np.float32)] * 2)
    # A wave in its notch says little, and must not be raised to match the others.
    matrices *= ((sizes + WEAK * sizes.mean(axis=0) + 1e-30) ** -0.5)[..., None]
    # Every frequency and late events get their say, but not the quiet ahead of an arrival.
    level = np.maximum.accumulate(power(spectra).sum(axis=2)[:, ::-1], axis=1)[:, ::-1]
    level = level + WEAK * level.mean(axis=0) + DEPTH * level.max() + 1e-30
    spectra = spectra * (level**-0.5)[..., None]
    cylindrical, plane = matrices[:, :cones], matrices[:, cones:]
    noise = np.full(matrices.shape[::2], MISFIT / matrices.shape[2])
    left = (
        spectra
        - spectra @ gains_of_waves(cylindrical, np.full(cones, 1 / cones), noise) @ cylindrical
    )
    peaks = _peaks(left, plane)
    peaks -= CHANCE * np.median(peaks, axis=0)
    return np.r_[_peaks(spectra, cylindrical), peaks].max(axis=1).clip(0)


def _peaks(spectra: Array, matrices: Array) -> Array:
    """The power of the slant stack's strongest pulse, as (wave, stretch)."""
    stack = fft.fft(matrices @ spectra.conj().transpose(0, 2, 1), 2 * len(spectra), axis=0)
    return np.asarray(power(stack).max(axis=0) / len(spectra) ** 2)
