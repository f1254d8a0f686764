"""The ghost operator."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from deghost_cli.dsp.fourier import delayed
from deghost_cli.gather import Array
from deghost_cli.physics.plane_waves import Shaping, Slownesses, Stations
from deghost_cli.physics.water import Water


@dataclass(frozen=True)
class SeaState:
    """How far the water above a channel is expected to stray from its depth, in rms metres."""

    waves: float = 0.0  # from channel to channel, and through the record
    drift: float = 0.0  # smoothly along the cable


@dataclass(frozen=True)
class Terms:
    """Which parts of the wavefield a trace holds."""

    up: bool = True
    ghost: bool = False  # the up-going waves, reflected down by the sea surface
    down: bool = False  # down-going waves that are unknowns of their own
    source_ghost: bool = False
    shaping: Shaping | None = None  # a further (frequency, wave) factor


def response(
    s: Array,
    stations: Stations,
    waves: Slownesses,
    terms: Terms,
    water: Water,
    reference: float,
    two_way: bool,
) -> Array:
    """Matrices (frequency, wave, station). `two_way` adds rows for the down-going waves."""
    q, depths = waves.slowness[:, 2], stations.positions[:, 2:]
    lateral = waves.lateral_times(stations.positions)
    pressure = ~stations.axes.any(axis=1, keepdims=True)
    surface = water.surface(s)[:, None, None]

    def travelling(sense: int, distance: Array) -> Array:
        along_axis = stations.axes @ (water.velocity * waves.slowness * [1, 1, sense]).T
        amplitude = (pressure + along_axis) * waves.spreading(stations.positions)
        return delayed(s, (lateral + distance * q).T.copy(), amplitude.T.copy())

    shape = len(s), len(q), len(stations)
    rising = travelling(-1, reference - depths) if terms.up else np.zeros(shape, np.complex64)
    if terms.ghost:
        ghost = travelling(1, reference + depths)
        ghost *= surface
        rising += ghost
    parts = [rising]
    if two_way:
        parts.append(travelling(1, depths - reference) if terms.down else np.zeros_like(rising))
    factors = [] if terms.shaping is None else [terms.shaping(s, waves)[..., None]]
    if terms.source_ghost:
        source = stations.source_depths[:, None]
        factors.append(
            1
            + surface
            * delayed(s, 2 * q * (source if np.ptp(source) else source[:1])).transpose(0, 2, 1)
        )
    for factor, part in product(factors, parts):
        part *= factor.astype(np.complex64)
    return np.concatenate(parts, axis=1) if two_way else rising
