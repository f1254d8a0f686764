"""The filter that takes off what follows every reflection alike: the bubbles.

It is a prediction-error filter, with each sample weighted by the inverse of the power that is
left about it. A reflection cannot be predicted, stays strong, and so has little say. Plain least
squares would take geology for signature.
"""

import numpy as np
from scipy import fft, linalg, ndimage

from deghost_cli.dsp.shaping import minimum_phase
from deghost_cli.dsp.stft import Gabor
from deghost_cli.gather import Array

TURNS = 6  # of weighting; more change little
EQUATIONS = 16_000  # sixty for each coefficient of the longest filter
QUIET = 1e-3  # of a trace's peak power: nothing weaker counts as quieter
ABOVE_NOISE = 20.0  # nor anything under this many times the noise, which would be whitened instead
DAMPING = 3e-3  # keeps the filter finite outside the band
CELL = 2.0  # periods of the band's upper edge, over which an echo's strength is judged
CHANCE = 2.5  # times the usual cell's power: an echo as strong as this is half believed


def prediction_error_filter(traces: Array, noise: Array, lags: int, period: float) -> Array:
    """A one and then `lags` - 1 coefficients.

    The traces start at their first arrival, and `noise` is the power of each one's.
    """
    peaks = abs(traces).max(axis=1, keepdims=True) + 1e-300
    traces, floor = traces / peaks, QUIET + ABOVE_NOISE * noise[:, None] / peaks**2
    count = traces.shape[1]
    length = fft.next_fast_len(count + lags, real=True)
    spectra = fft.rfft(traces, length)
    pasts = np.lib.stride_tricks.sliding_window_view(
        np.pad(traces, ((0, 0), (lags - 1, 0))).astype(np.float32), lags, axis=1
    )
    # A sample of the equations is enough, if each trace gives different times.
    stride = -(-traces.size // EQUATIONS)
    chosen = np.nonzero((np.arange(len(traces))[:, None] + np.arange(count)) % stride == 0)
    equations = np.ascontiguousarray(pasts[chosen][:, ::-1])
    filter_ = np.r_[1.0, np.zeros(lags - 1)]
    for _ in range(TURNS):
        left = fft.irfft(spectra * fft.rfft(filter_, length), length)[:, :count]
        power = ndimage.gaussian_filter1d(left**2, period / 2, axis=1) + floor
        rows = equations / np.sqrt(power[chosen], dtype=np.float32)[:, None]
        normal = (rows.T @ rows).astype(float)
        damping = DAMPING * normal.diagonal().mean() + 1e-30
        filter_[1:] = -linalg.solve(normal[1:, 1:] + damping * np.eye(lags - 1), normal[1:, 0])
    return filter_


def beyond_chance(spectrum: Array, lags: float, period: float) -> Array:
    """A prediction-error filter's spectrum, without the echoes that geology gives by chance.

    In the cepstrum those are spread evenly over lag and frequency, and bubbles stand above them.
    """
    cepstrum = fft.irfft(np.log(abs(spectrum) + 1e-12))
    half = len(cepstrum) // 2
    gabor = Gabor(half + 1, 1.0, round(CELL * period))
    cells = gabor.forward(cepstrum[None, : half + 1])[0]
    power = ndimage.gaussian_filter(abs(cells) ** 2, 0.5)
    usual = np.median(power[1 : int(lags / gabor.hop) + 2, gabor.hertz < 1 / period])
    cells[1:] *= (power**2 / (power**2 + (CHANCE * usual) ** 2 + 1e-300))[1:]
    kept = gabor.inverse(cells[None])[0]
    return minimum_phase(fft.rfft(np.r_[kept, kept[-2:0:-1]]).real)
