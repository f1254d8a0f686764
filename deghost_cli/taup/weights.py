"""The prior W of a window's tau-p model: the power of each slowness, from a slant stack."""

import numpy as np

from deghost_cli.dsp.fourier import power
from deghost_cli.gather import Array
from deghost_cli.physics.plane_waves import Slownesses
from deghost_cli.taup.blocks import Knots
from deghost_cli.taup.fista import strongest_from

# Of the dips that are seen under this share, one in so many is kept. A curved event among stronger
# straight ones is seen only faintly, and cannot be fitted without its own.
ABSENT_POWER, THINNING = 5e-4, 3
MAX_THINNED_PRIOR = 0.04  # no dip is dropped if the least that is expected of one is more than this
BLUR_SINE = 0.13  # the spread of each dip that is seen, as a sine: about what a window resolves
HOLD_KNOTS = 0.7  # knots for which a strong event outweighs what follows it
MIN_EVENT_POWER = 100  # times the median power at the quieter times: an event must outdo this
PLATEAU_RATIO = 8.0  # dips within this of the commonest's power are expected alike


def slowness_power(stack: Array, tried: Slownesses, slownesses: Slownesses, knots: Knots) -> Array:
    """How much of each slowness a window shows, from 0 to 1.

    `stack` is a slant stack over the `tried` slownesses. Early and late events count alike, and
    cubing the power favours true dips, whose pulses are short, over aliases, whose pulses are not.
    """
    count, stack = len(tried.prior), power(stack) / tried.prior.astype(np.float32) ** 2
    # Noise has every dip, so times that hold little else have no weight.
    typical = np.sort(np.sort(stack[:: len(stack) // 64 + 1])[:, count // 2])
    stack /= (
        strongest_from(stack, knots, HOLD_KNOTS)
        + MIN_EVENT_POWER * typical[len(typical) // 3]
        + 1e-30
    )
    seen = np.sum(stack * stack * stack, axis=0)
    apart = slownesses.slowness[:, None, :2] - tried.slowness[:, :2]
    near = (
        np.exp(-np.sum(apart**2, axis=2) / np.sum((BLUR_SINE * slownesses.slowness[0]) ** 2))
        + 1e-30
    )
    near *= (np.arange(len(slownesses.prior)) < slownesses.cylindrical)[:, None] == (
        np.arange(count) < tried.cylindrical
    )
    seen = near @ seen / near.sum(axis=1) + 1e-30
    return np.asarray(np.minimum(PLATEAU_RATIO * seen / seen.max(), 1), np.float32)


def thinned(slownesses: Slownesses, seen: Array, least: float) -> tuple[Slownesses, Array]:
    """The slownesses worth fitting, and the prior of each: no less than `least` of the most.

    There are fewer at the dips that were not seen, each standing for those dropped.
    """
    expected, rare = seen.clip(least), (seen < ABSENT_POWER) & (least < MAX_THINNED_PRIOR)
    expected /= np.float32(expected @ slownesses.prior**2)
    rare[[0, -1]] = False
    kept = ~rare | (np.arange(len(rare)) % THINNING == 0)
    return slownesses.take(kept), (expected * np.where(rare, THINNING, 1).astype(np.float32))[kept]
