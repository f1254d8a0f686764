"""Adaptive subtraction: each model gets a slowly varying gain and phase, or a short filter."""

from functools import partial

import numpy as np
from scipy import fft, ndimage

from deghost_cli.dsp.matching import shifted_copies
from deghost_cli.dsp.statistics import significant
from deghost_cli.gather import Array
from deghost_cli.multiples.residual import with_residual
from deghost_cli.multiples.weights import (
    INDEPENDENT_TRACES,
    balancing,
    by_separation,
    robust_weights,
)

# Periods are those of the band's upper edge.
GAIN_WINDOW_TRACES, GAIN_WINDOW_PERIODS = 12, 16  # the standard deviations of a Gaussian window
GAIN_REGULARISATION = 0.15  # towards the models as they stand, which protects the primaries
FILTER_WINDOW = 24, 36  # traces, and periods
FILTER_HALF_PERIODS = 1.5  # how far a matching filter reaches either way
FILTER_TAP_RMS = 0.015, 0.3  # expected of its middle tap, in shallow water and in deep
JOINT_HALF_PERIODS = 0.7  # how far the filters reach that match several models together
JOINT_TAP_RMS = 0.12  # expected of the middle tap of the local filters that follow a blend
FITTED_TRACES = 48  # that show a filter for a whole cable well enough
PREWHITENING_FRACTION = 1e-4  # of a model's power, which keeps such a filter finite
CHANCE_L1_FRACTION = 0.03  # the fall in the L1 norm that one finds with no multiples
TAP_COST = 0.015  # of the data's energy, for a tap of one: or a faint model could take a primary
SRME_COST = 0.1  # the same for SRME's share: its long filter has found some of that by chance
IRLS_ITERATIONS = 2


def matching_filters(
    data: Array, models: Array, weights: Array, shifts: Array, cost: float
) -> Array:
    """The Wiener filters f_j, as (model, shift), that minimise

    |weights (data - sum f_j * m_j)|^2 + cost |weights data|^2 sum |f_j|^2
    """
    rows = slice(None, None, len(data) // FITTED_TRACES + 1)
    used, sizes = weights[rows] > 0, abs(models[:, rows] * weights[rows]).max(axis=(1, 2)) + 1e-30
    design = shifted_copies(models[:, rows] / sizes[:, None, None], shifts)[:, :, used]
    design = design.reshape(len(models) * len(shifts), -1) * weights[rows][used]
    normal = (design @ design.T).astype(float)
    wanted = (data[rows] * weights[rows])[used]
    prior = np.repeat(cost * float(wanted @ wanted) / sizes.astype(float) ** 2, len(shifts))
    normal[np.diag_indices_from(normal)] += (
        PREWHITENING_FRACTION * normal.diagonal() + prior + 1e-20
    )
    taps = np.linalg.solve(normal, design @ wanted)
    return np.asarray(taps.reshape(len(models), -1) / sizes[:, None], np.float32)


def match_together(
    data: Array,
    models: Array,
    late: Array,
    period: float,
    half_periods: float = JOINT_HALF_PERIODS,
    cost: float = TAP_COST,
) -> Array:
    """The sum of some models, each through one filter that reaches `half_periods` either way.

    Iteratively reweighted least squares finds the filters, on the `late` samples.
    """
    shifts, balance = _lags(half_periods * period), balancing(data, late, period)
    total = np.zeros_like(data)
    for n in range((1 + IRLS_ITERATIONS) * balance.any()):
        robust = robust_weights((data - total) * balance, balance > 0, period, 0) if n else 1
        taps = matching_filters(data, models, balance * robust, shifts, cost)
        total = np.sum(
            [ndimage.convolve1d(*pair, mode="constant") for pair in zip(models, taps, strict=True)],
            axis=0,
        )
    return total


def blended(data: Array, model: Array, srme: Array, late: Array, period: float) -> Array:
    """The water layer's `model`, moved towards SRME's as far as that lowers the residual.

    Each has been fitted already. Free filters on both would find primaries in their difference.
    """
    rival = (srme - model)[None]
    return np.asarray(model + match_together(data - model, rival, late, period, 0, SRME_COST))


def beyond_chance(data: Array, model: Array, weights: Array) -> Array:
    """A matched model, faded out if it lowers the data's L1 norm by no more than chance would."""
    before, after = (abs(part * weights).sum() + 1e-30 for part in (data, data - model))
    return np.asarray(model * np.float32(significant(1 - after / before, CHANCE_L1_FRACTION)))


def _lags(reach: float) -> Array:
    return np.arange(-round(reach), round(reach) + 1)


def match_gain_and_phase(data: Array, models: Array, period: float) -> Array:
    """The sum of the models (order, trace, time), each with its gain and phase fitted to the data.

    With e = data - sum(models), u_j the models and their Hilbert transforms, and < > a sum over a
    sliding Gaussian window, the result is sum(models) + sum a_j u_j, where the a_j minimise

        <(e - sum a_j u_j)^2> + GAIN_REGULARISATION sum a_j^2 (<u_j^2> + 0.2 <e^2>)

    and are clipped to [-1, 1]. `period` is that of the band's upper edge, in samples.
    """
    count = data.shape[1]
    quadrature = fft.irfft(-1j * fft.rfft(models, 2 * count), 2 * count)[..., :count]
    scale = abs(data).max() or 1.0
    basis, residual = np.r_[models, quadrature] / scale, (data - models.sum(axis=0)) / scale
    windowed_sum = partial(_windowed_sum, period=period)
    normal = np.array([[windowed_sum(a * b) for a in basis] for b in basis]).transpose(2, 3, 0, 1)
    diagonal = np.einsum("xtii->xti", normal)
    # Where a model is weak beside the data, a fit would only take primaries.
    diagonal += (
        GAIN_REGULARISATION * (diagonal + 0.2 * windowed_sum(residual**2)[..., None]) + 1e-30
    )
    wanted = np.array([windowed_sum(residual * shape) for shape in basis]).transpose(1, 2, 0)
    gains = np.linalg.solve(normal, wanted[..., None])[..., 0].clip(-1, 1)
    gains = _at_samples(gains, count, period)
    return np.asarray(
        models.sum(axis=0) + scale * np.einsum("xtk,kxt->xt", gains, basis), np.float32
    )


def local_gain(data: Array, model: Array, late: Array, period: float) -> Array:
    """A model's least-squares gain in a sliding window, from 0 to 1, by the `late` samples."""
    weights = balancing(data, late, period)
    if not weights.any():
        return weights
    weights *= robust_weights(data * weights, weights > 0, period, 0)
    # Differences keep the bubble from passing for a multiple.
    data, model = (np.diff(part, prepend=part[:, :1]) * weights for part in (data, model))
    gains = _windowed_sum(model * data, period) / (_windowed_sum(model**2, period) + 1e-30)
    return _at_samples(gains.clip(0, 1).astype(np.float32), data.shape[1], period)


def _gain_step(period: float) -> int:
    return max(1, int(GAIN_WINDOW_PERIODS * period / 3))


def _windowed_sum(product: Array, period: float) -> Array:
    """Over the gains' Gaussian window, at a coarse step in time."""
    edges = np.arange(0, product.shape[1], _gain_step(period))
    sums = np.add.reduceat(product, edges, axis=1, dtype=float)
    return np.asarray(ndimage.gaussian_filter(sums, (GAIN_WINDOW_TRACES, 3)))


def _at_samples(gains: Array, count: int, period: float) -> Array:
    step = _gain_step(period)
    return ndimage.uniform_filter1d(np.repeat(gains, step, axis=1)[:, :count], step, axis=1)


def match_with_filters(
    data: Array,
    models: Array,
    late: Array,
    period: float,
    separation: float,
    start: Array | None = None,
) -> Array:
    """The sum of the models m_j, each through a matching filter 1 + f_j that changes slowly.

    In each of some overlapping windows, iteratively reweighted least squares minimises

        |W (data - sum (m_j + f_j * m_j))|^2 + sum |f_j / sigma|^2

    W balances the `late` samples, which alone can hold multiples, and weights down large residuals.
    So the more else the data holds, the nearer f stays to zero, which protects the primaries. The
    taps' prior rms, sigma, grows with the `separation` of the multiple from the bubble. A `start`,
    from `blended`, takes the place of sum m_j.
    """
    shifts, balance = _lags(FILTER_HALF_PERIODS * period), balancing(data, late, period)
    total, rms = models.sum(axis=0), by_separation(FILTER_TAP_RMS, separation)
    if start is not None:
        total, rms = start, JOINT_TAP_RMS
    if not balance.any():
        return total
    residual = data - total
    (count, samples), hop = data.shape, round(FILTER_WINDOW[1] * period / 2)
    edges = np.arange(0, samples + hop, hop)
    prior = np.tile(
        (rms * (0.4 + np.exp(-((shifts / period) ** 2)))) ** -2.0,
        len(models),
    )
    change = np.zeros_like(total)
    for _ in range(IRLS_ITERATIONS):
        weights = (
            robust_weights((residual - change) * balance, balance > 0, period, separation) * balance
        )
        weights *= np.float32((INDEPENDENT_TRACES / FILTER_WINDOW[0]) ** 0.5)
        change = np.zeros_like(total)
        for middle in range(0, count + FILTER_WINDOW[0] // 2 - 1, FILTER_WINDOW[0] // 2):
            rows = np.arange(
                max(middle - FILTER_WINDOW[0] // 2 + 1, 0),
                min(middle + FILTER_WINDOW[0] // 2, count),
            )
            across = np.cos(np.pi * (rows - middle) / FILTER_WINDOW[0]).astype(np.float32)[:, None]
            copies = shifted_copies(models[:, rows], shifts)
            for centre in edges:
                span = slice(max(centre - hop, 0), min(centre + hop, samples))
                if not weights[rows, span].any():
                    continue
                along = np.cos(np.pi / 2 * (np.arange(span.start, span.stop) - centre) / hop)
                taper = across * along.astype(np.float32)
                basis = copies[..., span].reshape(len(prior), -1)
                window_weights = weights[rows, span] * taper
                design = basis * window_weights.ravel()
                taps = np.linalg.solve(
                    design @ design.T + np.diag(prior),
                    design @ (residual[rows, span] * window_weights).ravel(),
                )
                fitted = (taps.astype(np.float32) @ basis).reshape(taper.shape)
                change[rows, span] += fitted * taper**2
    return np.asarray(total + change)


def matched(
    data: Array, models: Array, late: Array, period: float, separation: float, how: str
) -> Array:
    """The multiples to subtract, from the parts of a model. `how` is the setting `subtract`."""
    if how == "matched" and models.any():
        return match_with_filters(data, models, late, period, separation)
    if how == "adaptive" and models.any():
        return match_gain_and_phase(data, models, period)
    return np.asarray(models.sum(axis=0))


def matched_with_srme(
    data: Array, models: Array, srme: Array, late: Array, period: float, how: str
) -> Array:
    """The same from two predictions: the water layer's `models`, and that of SRME."""
    models = np.array([models.sum(axis=0), srme])
    start = blended(data, models[0], srme, late, period)
    if how != "matched":
        return matched(data, start[None], late, period, 0, how)
    # With their slopes along the cable, the filters can differ from dip to dip. So many taps
    # need the cautious weights of shallow water at any depth.
    models = np.r_[models, np.gradient(models, axis=1)]
    model = match_with_filters(data, models, late, period, 0, start)
    return with_residual(data, start, model, late, period)
