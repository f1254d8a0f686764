"""The depth of a shelf's water, where the headers lack it, from the ripple that it gives spectra.

That ripple has its troughs where a cable on the sea bed would have its notches, and it is often
the stronger. But its troughs are as round as its peaks, and a ghost's notches are sharp.
"""

import numpy as np

from deghost_cli.dsp.picking import first_breaks
from deghost_cli.gather import Array
from deghost_cli.ghost.notches import ghost_log_power, mean_cosine
from deghost_cli.ghost.spectra import ShortTimeSpectra
from deghost_cli.ghost.stacks import Stacks
from deghost_cli.preprocess.false_direct_wave import ONSET_FRACTION
from deghost_cli.recording import Recording

PICKED_TRACES = 12  # the nearest, on which the first reflection is picked
LATE_PERIODS = 2  # of the band's upper edge, by which such a pick may follow the pulse's onset
MIN_TROUGHS = 3  # in the band: fewer do not show their shape


def water_layer_depth(cable: Recording, spectra: ShortTimeSpectra, depths: Array) -> float:
    """The depth of the water that ripples a towed cable's spectra, or 0 if none is known to.

    It is the headers', or else the best of the trial `depths`, if a ghost there fits less well.
    """
    if cable.on_sea_bed:
        return 0.0
    if cable.gather.water_depths is not None:
        return float(np.median(cable.gather.water_depths))
    stated = np.nan_to_num(cable.gather.receivers[:, 2]).max()
    least = max(stated, _least_depth(cable), MIN_TROUGHS * cable.wavelength / 2)
    if not len(depths := depths[depths > least]):
        return 0.0
    stacks = Stacks(spectra, cable.velocity, np.ones(cable.count))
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
    return float(depths[best]) if ripple[best] > ghost else 0.0


def _least_depth(cable: Recording) -> float:
    """Of the sea bed, by the first breaks; 0 if they are direct waves or head waves."""
    some = cable.nearest(PICKED_TRACES)
    times = some.gather.times[first_breaks(abs(np.diff(some.data)), ONSET_FRACTION)]
    paths = np.maximum(cable.velocity * times - LATE_PERIODS * cable.wavelength, 0)
    return float(np.median(np.sqrt((paths**2 - some.gather.distances**2).clip(0))) / 2)
