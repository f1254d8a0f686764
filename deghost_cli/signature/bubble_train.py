"""Debubbling by predictive deconvolution: the bubbles follow every reflection alike.

Each sample is weighted by the inverse of the residual's power about it. A reflection cannot be
predicted, stays strong, and so has little weight. Plain least squares would take geology for
signature.
"""

import numpy as np
from scipy import fft, linalg, ndimage

from deghost_cli.dsp.shaping import minimum_phase
from deghost_cli.dsp.stft import Gabor
from deghost_cli.gather import Array

IRLS_ITERATIONS = 6  # more change little
MAX_EQUATIONS = 16_000  # sixty for each coefficient of the longest filter
POWER_FLOOR_FRACTION = 1e-3  # of a trace's peak power: nothing weaker gains more weight
NOISE_FLOOR_RATIO = 20.0  # nor anything under this many times the noise, which would be whitened
PREWHITENING_FRACTION = 3e-3  # keeps the filter finite outside the band
CELL_PERIODS = 2.0  # of the band's upper edge, over which an echo's strength is judged
CHANCE_POWER_RATIO = 2.5  # times the median cell's power: an echo as strong as this is halved


def prediction_error_filter(traces: Array, noise: Array, lags: int, period: float) -> Array:
    """The filter (1, f_1, ..., f_n) of `lags` samples, by iteratively reweighted least squares.

        minimise sum_t e(t)^2 / v(t) + lambda |f|^2,    e(t) = x(t) + sum_k f_k x(t - k)

    v is the last iteration's e^2, smoothed over about a `period`, plus a floor. The traces x start
    at their first arrival, and `noise` is the power of each one's.
    """
    peaks = abs(traces).max(axis=1, keepdims=True) + 1e-300
    traces, floor = (
        traces / peaks,
        POWER_FLOOR_FRACTION + NOISE_FLOOR_RATIO * noise[:, None] / peaks**2,
    )
    count = traces.shape[1]
    length = fft.next_fast_len(count + lags, real=True)
    spectra = fft.rfft(traces, length)
    pasts = np.lib.stride_tricks.sliding_window_view(
        np.pad(traces, ((0, 0), (lags - 1, 0))).astype(np.float32), lags, axis=1
    )
    # A sample of the equations is enough, if each trace gives different times.
    stride = -(-traces.size // MAX_EQUATIONS)
    chosen = np.nonzero((np.arange(len(traces))[:, None] + np.arange(count)) % stride == 0)
    equations = np.ascontiguousarray(pasts[chosen][:, ::-1])
    filter_ = np.r_[1.0, np.zeros(lags - 1)]
    for _ in range(IRLS_ITERATIONS):
        residual = fft.irfft(spectra * fft.rfft(filter_, length), length)[:, :count]
        power = ndimage.gaussian_filter1d(residual**2, period / 2, axis=1) + floor
        rows = equations / np.sqrt(power[chosen], dtype=np.float32)[:, None]
        normal = (rows.T @ rows).astype(float)
        damping = PREWHITENING_FRACTION * normal.diagonal().mean() + 1e-30
        filter_[1:] = -linalg.solve(normal[1:, 1:] + damping * np.eye(lags - 1), normal[1:, 0])
    return filter_


def significant_echoes(spectrum: Array, lags: float, period: float) -> Array:
    """A prediction-error filter's spectrum, without the echoes that geology gives by chance.

    In the cepstrum those are spread evenly over lag and frequency, and bubbles stand above them.
    """
    cepstrum = fft.irfft(np.log(abs(spectrum) + 1e-12))
    half = len(cepstrum) // 2
    gabor = Gabor(half + 1, 1.0, round(CELL_PERIODS * period))
    cells = gabor.forward(cepstrum[None, : half + 1])[0]
    power = ndimage.gaussian_filter(abs(cells) ** 2, 0.5)
    median = np.median(power[1 : int(lags / gabor.hop) + 2, gabor.hertz < 1 / period])
    cells[1:] *= (power**2 / (power**2 + (CHANCE_POWER_RATIO * median) ** 2 + 1e-300))[1:]
    kept = gabor.inverse(cells[None])[0]
    return minimum_phase(fft.rfft(np.r_[kept, kept[-2:0:-1]]).real)
