"""What differs from one sound channel to the next, as the solver's residual shows it."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from deghost_cli.dsp.fourier import power
from deghost_cli.dsp.statistics import median, quiet_level, running_quantile
from deghost_cli.gather import Array
from deghost_cli.taup.blocks import Knots

GAIN_RMS = 0.03  # by which the sensitivities of sound groups differ
PHASE_RADIANS = 0.06, 0.5  # by which a group's phase may differ: by chance, and at most
CHANCE_RATIO = 1.3  # of a sound trace's residual power, at one knot, to that of its neighbours


def robust_weights(
    residual: Array, data: Array, mask: Array, knots: Knots, unfitted: float
) -> Array:
    """The `mask`, divided by the residual's excess power wherever a trace is noisier than others.

    This is iteratively reweighted least squares. Noise on one trace has every dip, so without it
    the filling of a notch would spread that noise over the whole window. A residual under the
    share `unfitted` of a trace's own power may be signal, and is no excess.
    """
    live, weights = mask.any(axis=0), np.ones((mask.shape[1], len(knots.places)), np.float32)
    if live.sum() < 2:
        return mask
    recorded = knots.means(mask).clip(0.01)
    left, whole = ((knots.means(power(x) * mask) / recorded).T[live] for x in (residual, data))
    # The median of every second trace reaches past a gust of swell, which strikes several.
    usual = left.copy()
    for first in 0, 1:
        usual[first::2] = running_quantile(left[first::2])
    # An event that is not yet fitted may reach the neighbours a knot sooner or later.
    usual = ndimage.maximum_filter1d(usual, 3).clip(quiet_level(median(usual.T)))
    allowed = CHANCE_RATIO * usual + unfitted * whole + 1e-30
    weights[live] = allowed / np.maximum(left, allowed)
    return np.asarray(mask * knots.between(weights.T))


def channel_gains(
    gains: Array, residual: Array, predicted: Array, knots: Knots, joins: Sequence[int]
) -> Array:
    """One Gauss-Newton step on the traces' gains, which only differ from neighbour to neighbour.

    They are complex, since a group that is partly dead is out of place. Left alone, its static
    would be fitted by steep waves, which the ghost's inverse spreads ahead of the first arrival.
    """
    level = knots.level(residual)
    weights = knots.between(1 / (level + 1e-6 * level.max() + 1e-30))[:, 0]
    gradient, curvature = weights @ (residual * predicted.conj()), weights @ power(predicted)
    change = gains - 1 - (gradient + (gains - 1) / GAIN_RMS**2) / (curvature + 1 / GAIN_RMS**2)
    # The shrinkage leaves a smooth residual, most of all at the ends of each cable.
    size, phase = parts = np.array([change.real, change.imag])
    for cable in np.split(parts, joins, axis=1):
        cable -= ndimage.median_filter(cable, (1, 5), mode="nearest")
    chance, most = PHASE_RADIANS
    phase = phase.clip(-most, most) * (1 - chance**2 / np.maximum(phase**2, chance**2))
    return np.asarray(1 + size.clip(-4 * GAIN_RMS, 4 * GAIN_RMS) + 1j * phase, np.complex64)
