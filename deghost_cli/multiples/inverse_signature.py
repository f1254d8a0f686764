"""SRME's filter a, the inverse of the signature, by sparse Bayesian learning (Tipping, 2001).

It has to be long enough to undo a bubble, and by least squares so many taps would fit primaries
too. So each tap gets a Gaussian prior, whose variance v is the one under which the data is most
likely. With M the shifted copies of the prediction, and s^2 the primaries' power as M sees it,

    C = (M' M / s^2 + 1 / v)^-1,    a = C M' d / s^2,    v <- <a^2> / <1 - diag(C) / v>

where < > averages over nearby lags. Taps that find no more than chance are drawn to zero.
"""

import numpy as np
from scipy import ndimage

from deghost_cli.dsp.matching import shifted_copies
from deghost_cli.gather import Array
from deghost_cli.multiples.subtraction import FITTED_TRACES

# Periods are those of the band's upper edge.
SMOOTHING_PERIODS = 2  # of lag, over which the taps' variance is taken to be steady
BLOCK_PERIODS = 4  # of the record, in which the primaries are independent of the next block's
FIRST_PREWHITENING = 0.01  # of the least-squares filter, whose residual stands for the primaries
PRIMARIES_RATIO = 4  # of their power to that residual's: the filter has taken some of them
ITERATIONS = 5


def inverse_signature(
    data: Array, model: Array, weights: Array, shifts: Array, period: float
) -> Array:
    """The taps, at `shifts`, that match the `model` to the `data` under some `weights`.

    Those three are (receiver, time), and `period` is that of the band's upper edge, in samples.
    """
    rows, times = slice(None, None, len(data) // FITTED_TRACES + 1), weights.any(axis=0)
    size = abs(model * weights).max() + 1e-30
    copies = shifted_copies(model[None, rows] / size, shifts)[0][..., times]
    copies, wanted = copies * weights[rows, times], (data * weights)[rows, times]
    design = copies.reshape(len(shifts), -1)
    normal, right = (design @ design.T).astype(float), design @ wanted.ravel()
    level = normal.trace() / len(shifts) + 1e-30
    taps = np.linalg.solve(normal + FIRST_PREWHITENING * level * np.eye(len(shifts)), right)

    # Flat layers are alike on every trace, so s^2 comes from the scatter between blocks of time.
    residual = wanted - (taps.astype(np.float32) @ design).reshape(wanted.shape)
    edges = np.arange(0, wanted.shape[1], round(BLOCK_PERIODS * period))
    gradients = np.add.reduceat(np.einsum("jxt,xt->jt", copies, residual), edges, axis=1)
    noise = PRIMARIES_RATIO * np.sum(gradients.astype(float) ** 2) / (level * len(shifts)) + 1e-30

    variances = np.full(len(shifts), np.mean(taps**2) + 1e-30)
    for _ in range(ITERATIONS):
        covariance = np.linalg.inv(normal / noise + np.diag(1 / variances))
        taps = covariance @ right / noise
        parts = [taps**2, 1 - covariance.diagonal() / variances]
        energy, determined = ndimage.gaussian_filter1d(parts, SMOOTHING_PERIODS * period)
        variances = energy / determined.clip(1e-9) + 1e-12
    return np.asarray(taps / size, np.float32)
