"""The depth of a shelf's water, where the headers lack it, from the ripple that it gives spectra.

That ripple has its troughs where a cable on the sea bed would have its notches, and it is often
the stronger. But its troughs are as round as its peaks, and a ghost's notches are sharp.
"""

import numpy as np

from deghost_cli.dsp.picking import first_breaks
from deghost_cli.gather import Array
from deghost_cli.ghost.notches import ghost_log_power, mean_cosine
from deghost_cli.ghost.stacks import Stacks
from deghost_cli.preprocess.false_direct_wave import ONSET_FRACTION
from deghost_cli.recording import Recording

PICKED_TRACES = 12  # the nearest, on which the first reflection is picked
# A pulse is picked about a period late. At wide angles that makes the water seem up to so many
# times as deep.
LATE_PICK = 1.8
MIN_TROUGHS = 3  # in the band: fewer do not show their shape


def water_depth(near: Recording, stacks: Stacks, depths: Array) -> float | None:
    """The one of the trial `depths` at which the water rings, if a ghost there fits less well."""
    cable = np.nan_to_num(near.gather.receivers[:, 2]).max()
    least = max(cable, _first_reflector(near) / LATE_PICK, MIN_TROUGHS * near.wavelength / 2)
    if not len(depths := depths[depths > least]):
        return None
    y = stacks.logs @ stacks.whitening * stacks.weights

    def match(logs: Array) -> Array:
        white = logs @ stacks.whitening * stacks.weights
        return np.asarray(
            np.sum(white * y, axis=(-2, -1)) / (np.linalg.norm(white, axis=(-2, -1)) + 1e-30)
        )

    periods = 2 * np.outer(depths, stacks.in_water)
    ripple = match(-mean_cosine(periods, stacks.hertz))
    best = np.argmax(ripple)
    ghost = match(ghost_log_power(periods[best], stacks.hertz))
    return float(depths[best]) if ripple[best] > ghost else None


def _first_reflector(near: Recording) -> float:
    """The depth that the first breaks give the sea bed; 0 if they are direct or head waves."""
    some = near.nearest(PICKED_TRACES)
    paths = near.velocity * some.gather.times[first_breaks(abs(np.diff(some.data)), ONSET_FRACTION)]
    return float(np.median(np.sqrt((paths**2 - some.gather.distances**2).clip(0))) / 2)
