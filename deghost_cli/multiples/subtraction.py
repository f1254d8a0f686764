"""Adaptive subtraction: each model gets a slowly varying gain and phase, or a short filter."""

import numpy as np
from scipy import fft, ndimage

from deghost_cli.gather import Array
from deghost_cli.multiples.weights import SEPARATE, balancing, between, robust, shifted_copies

TRACES, PERIODS = 12, 16  # the standard deviations of the window
STIFFNESS = 0.15  # the pull towards the models as they stand, which protects the primaries
SPAN = 24, 36  # of a short filter's window: traces, and periods of the band's upper edge
SHORT = 1.5  # such periods that the filter reaches either way
CHANGE = 0.015, 0.3  # the rms expected of its middle tap, in shallow water and in deep
REWEIGHTINGS = 2


def matched(data: Array, models: Array, period: float) -> Array:
    """The sum of the models (order, trace, time), fitted to the data. `period` is in samples."""
    count = data.shape[1]
    turned = fft.irfft(-1j * fft.rfft(models, 2 * count), 2 * count)[..., :count]
    scale = abs(data).max() or 1.0
    shapes, left = np.r_[models, turned] / scale, (data - models.sum(axis=0)) / scale
    step = max(1, int(PERIODS * period / 3))
    edges = np.arange(0, count, step)

    def local(product: Array) -> Array:
        return np.asarray(
            ndimage.gaussian_filter(
                np.add.reduceat(product, edges, axis=1, dtype=float), (TRACES, 3)
            )
        )

    normal = np.array([[local(a * b) for a in shapes] for b in shapes]).transpose(2, 3, 0, 1)
    own = np.einsum("xtii->xti", normal)
    # Where a model is weak beside the data, a fit would only take primaries.
    own += STIFFNESS * (own + 0.2 * local(left**2)[..., None]) + 1e-30
    wanted = np.array([local(left * shape) for shape in shapes]).transpose(1, 2, 0)
    gains = np.linalg.solve(normal, wanted[..., None])[..., 0].clip(-1, 1)
    gains = ndimage.uniform_filter1d(np.repeat(gains, step, axis=1)[:, :count], step, axis=1)
    return np.asarray(
        models.sum(axis=0) + scale * np.einsum("xtk,kxt->xt", gains, shapes), np.float32
    )


def filtered(data: Array, models: Array, late: Array, period: float, clear: float) -> Array:
    """The sum of the models, each through a short filter that changes slowly over the record.

    Only `late` samples can hold multiples. The filters are drawn towards leaving the models as they
    are, the more so the more else the data holds, which protects the primaries.
    """
    ticks = np.arange(-round(SHORT * period), round(SHORT * period) + 1)
    balance, total = balancing(data, late, period), models.sum(axis=0)
    if not balance.any():
        return total
    left = data - total
    (count, samples), hop = data.shape, round(SPAN[1] * period / 2)
    edges = np.arange(0, samples + hop, hop)
    prior = np.tile(
        (between(CHANGE, clear) * (0.4 + np.exp(-((ticks / period) ** 2)))) ** -2.0, len(models)
    )
    change = np.zeros_like(total)
    for _ in range(REWEIGHTINGS):
        weights = robust((left - change) * balance, balance > 0, period, clear) * balance
        weights *= np.float32((SEPARATE / SPAN[0]) ** 0.5)
        change = np.zeros_like(total)
        for middle in range(0, count + SPAN[0] // 2 - 1, SPAN[0] // 2):
            rows = np.arange(max(middle - SPAN[0] // 2 + 1, 0), min(middle + SPAN[0] // 2, count))
            across = np.cos(np.pi * (rows - middle) / SPAN[0]).astype(np.float32)[:, None]
            copies = shifted_copies(models[:, rows], ticks).reshape(len(prior), len(rows), samples)
            for centre in edges:
                span = slice(max(centre - hop, 0), min(centre + hop, samples))
                along = np.cos(np.pi / 2 * (np.arange(samples)[span] - centre) / hop)
                taper = across * along.astype(np.float32)
                shapes, own = (
                    copies[:, :, span].reshape(len(prior), -1),
                    weights[rows, span] * taper,
                )
                if own.any():
                    design = shapes * own.ravel()
                    normal = design @ design.T + np.diag(prior)
                    taps = np.linalg.solve(normal, design @ (left[rows, span] * own).ravel())
                    fitted = (taps.astype(np.float32) @ shapes).reshape(taper.shape)
                    change[rows, span] += fitted * taper**2
    return np.asarray(total + change)
