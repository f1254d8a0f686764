"""Short-time spectra stacked by angle, so that the notches of each stack lie alike."""

import numpy as np

from deghost_cli.gather import Array
from deghost_cli.ghost.notches import power_stack
from deghost_cli.ghost.spectra import ShortTimeSpectra

COSINE_STEP = 0.06  # spectra whose angles agree within this share are stacked


def cosine_stacks(spectra: ShortTimeSpectra, velocity: float, slant: Array | float = 1.0) -> Array:
    """(stack, spectrum): the weights of spectra whose angles agree, and their relative depths.

    Over dips, waves with one angle at the cable have several at the gun, whose notches would blur.
    """
    keys = spectra.at_cable * velocity, slant, spectra.at_gun / spectra.at_cable
    ticks = np.rint(np.log(np.broadcast_arrays(*keys)) / COSINE_STEP)
    bins, places = np.unique(ticks, axis=1, return_inverse=True)
    return np.asarray((np.arange(bins.shape[1])[:, None] == places.ravel()) * spectra.weights)


class Stacks:
    """The stacks' log power as (stack, frequency), and the vertical slownesses of each."""

    def __init__(self, spectra: ShortTimeSpectra, velocity: float, shape: Array):
        """`shape` has each receiver's depth over that of the cable, and scales `at_cable`."""
        self.hertz, self.whitening, slant = spectra.hertz, spectra.whitening, shape[spectra.rows]
        members = cosine_stacks(spectra, velocity, slant)
        sizes = members.sum(axis=1, keepdims=True)
        members /= sizes
        self.weights = np.sqrt(sizes / sizes.sum(), dtype=np.float32)  # their squares sum to one
        self.logs = power_stack(spectra.logs, members)
        self.in_water, self.at_gun = members @ spectra.at_cable, members @ spectra.at_gun
        self.at_cable = members @ (slant * spectra.at_cable)
