"""The ghost model: what is known of the ghosts of one shot."""

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from deghost_cli.gather import Array, Gather
from deghost_cli.physics.water import Water


@dataclass(frozen=True, eq=False)
class GhostModel:
    """The depths and the sea surface that give one shot its ghosts.

    A plane wave of vertical slowness q has, at the depth z, the ghost operator

        G = 1 + reflectivity exp(-f^2 / sigma^2) exp(-2 i omega q (z + e))

    where e is the water that waves and the cable's drift add. The inversion solves for e, with
    `wave_height` and `drift` as its prior. Edit a model with `dataclasses.replace`.

    Attributes
    ----------
    receiver_depths : ndarray
        Metres below the mean surface, for each trace, or one number for all. NaN is not known.
    source_depth : float
        Metres below the mean surface. NaN is not known.
    reflectivity : float
        The sea surface's reflection coefficient at zero frequency, from -1 to 0.
    sigma : float
        The frequency, in hertz, at which a rough sea has lost all but 1/e of that. It is infinite
        for a mirror.
    wave_height : float
        The significant wave height in metres, which is four times the surface's rms elevation.
    drift : float
        The rms metres by which the cable may still stray, smoothly, from `receiver_depths`.
    """

    receiver_depths: Array
    source_depth: float
    reflectivity: float = -1.0
    sigma: float = inf
    wave_height: float = 0.0
    drift: float = 0.0


def stated_ghost(gather: Gather, water: Water) -> GhostModel:
    """The model that the gather's depths and the user's sea surface give, with no estimate."""
    gun = float(np.median(gather.sources[:, 2]))
    return GhostModel(gather.receivers[:, 2], gun, water.reflectivity, water.sigma)


def of_rows(ghost: GhostModel, rows: Array) -> GhostModel:
    """The model of some of the traces."""
    return replace(ghost, receiver_depths=ghost.receiver_depths[rows])
