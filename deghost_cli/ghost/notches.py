"""How well a ghost's notches explain a log spectrum: the likelihood under every estimate of depth.

A ghost multiplies the spectrum, so it adds to its logarithm. With y a log power spectrum and g that
of a ghost, both less their smooth trend, the log-likelihood of the ghost is the fall in variance

    L = <y^2> - <(y - a g)^2>

where a is the strength of its notches.
"""

from collections.abc import Iterable

import numpy as np

from deghost_cli.dsp.fourier import power
from deghost_cli.gather import Array

# The source and the earth give a log spectrum a smooth trend. It is a Gaussian process with this
# variance, against the ripple's, and this width as a share of the band's upper edge.
TREND_VARIANCE, TREND_WIDTH = 100.0, 0.3
BUBBLE_BAND = 1.1  # of the band's upper edge: bubbles ripple the spectrum more and more below this
NOTCH_REFLECTIVITY = 0.85  # noise and crossing events leave a notch only this deep
FAINT_STRENGTH = 0.5  # a, in a field record; the water layer's ripple is fainter still
DELAY_SPREAD = 0.02  # the rms share by which waves and drift change the delay within a window


def trend_filter(hertz: Array, high: float, clear: Array) -> Array:
    """The matrix that takes the trend off a log spectrum, as generalised least squares has it.

    Frequencies are weighted by how `clear` of the noise they are, or the corner where the signal
    sinks into it would pass for a notch.
    """
    x = hertz / high
    weights = np.sqrt(x.clip(max=BUBBLE_BAND)) * clear
    weights /= np.linalg.norm(weights)
    smooth = np.exp(-0.5 * (np.subtract.outer(x, x) / TREND_WIDTH) ** 2) / TREND_WIDTH
    free = np.linalg.qr(np.c_[np.vander(x, 3), np.log(x)] * weights[:, None])[0]
    covariance = TREND_VARIANCE * np.ptp(x) / len(x) * smooth + 1e9 * free @ free.T
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray(weights[:, None] * vectors / np.sqrt(1 + values.clip(0)), np.float32)


def power_stack(logs: Array, stacks: Array) -> Array:
    """Weighted `stacks` of log spectra, as the mean of their power about each one's own parabola.

    A ghost notches every event, and a thin bed only those that it reflects. A mean of logarithms
    would keep both notches. In a mean of powers, the other events fill the bed's.
    """
    basis = np.linalg.qr(np.vander(np.linspace(-1, 1, logs.shape[1]), 3))[0]
    trend = logs @ basis @ basis.T
    return np.asarray(stacks @ trend + np.log(stacks @ np.exp(logs - trend)))


def ghost_log_power(delays: Array, hertz: Array) -> Array:
    """g: the log of the ghost operator's mean power, as (*delays.shape, frequency)."""
    cosine = mean_cosine(delays, hertz)
    return np.asarray(np.log(1 + NOTCH_REFLECTIVITY**2 - 2 * NOTCH_REFLECTIVITY * cosine))


def mean_cosine(delays: Array, hertz: Array) -> Array:
    """The cosine of an echo's phase, averaged over the spread of its delay."""
    phase = np.multiply.outer(2 * np.pi * delays, hertz).astype(np.float32)
    return np.asarray(np.exp(-0.5 * (DELAY_SPREAD * phase) ** 2) * np.cos(phase))


def water_ripple(periods: Array, hertz: Array, whitening: Array) -> Array:
    """(2, period, frequency): the unit directions in which a water layer ripples whitened spectra.

    A ghost at a third or a quarter of the water's depth shares that ripple, and would gain by it.
    The directions fade out for `periods` that are too long for the frequencies to sample. There are
    none if all are, or if the periods are zero.
    """
    sampled = (2 - 4 * periods * (hertz[1] - hertz[0])).clip(0, 1).astype(np.float32)
    if not (sampled * periods).any():
        return np.zeros((0, len(periods), len(hertz)), np.float32)
    phase = np.multiply.outer(2 * np.pi * periods, hertz).astype(np.float32)
    pair = np.array([np.cos(phase), np.sin(phase)]) @ whitening
    return np.asarray(pair * (sampled / (np.linalg.norm(pair, axis=2) + 1e-30))[..., None])


def likelihood_table(
    logs: Array, hertz: Array, whitening: Array, delays: Array, ripple: Iterable[Array] = ()
) -> Array:
    """L (spectrum, delay) for some log spectra, at trial `delays` that they all share.

    The directions of each spectrum's `water_ripple` are projected out.
    """
    y, ghosts = logs @ whitening, FAINT_STRENGTH * ghost_log_power(delays, hertz) @ whitening
    table = 2 * y @ ghosts.T - power(ghosts).sum(axis=1)
    for direction in ripple:
        along = direction @ ghosts.T
        table -= along * (2 * np.sum(y * direction, axis=1, keepdims=True) - along)
    return np.asarray(table)


def likelihoods(
    logs: Array, hertz: Array, whitening: Array, delays: Array, ripple: Iterable[Array] = ()
) -> Array:
    """L for each of the log spectra `logs`, at its own row of trial `delays`."""
    step = 0.01 / hertz[-1]  # a hundredth of a cycle
    ticks = np.rint(delays / step).astype(int)
    tried = step * np.arange(ticks.min(), ticks.max() + 1)
    table = likelihood_table(logs, hertz, whitening, tried, ripple)
    return np.asarray(np.take_along_axis(table, ticks - ticks.min(), axis=1))
