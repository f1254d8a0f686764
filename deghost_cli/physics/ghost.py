"""The ghost operator, and what sensors record of plane waves under the sea surface."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from deghost_cli.dsp.fourier import delayed
from deghost_cli.gather import Array
from deghost_cli.physics.plane_waves import Shaping, Slownesses, Stations
from deghost_cli.physics.water import Water


class Ghost(Protocol):
    """What an inversion is handed: the numbers of a `GhostModel`, which describes them."""

    @property
    def receiver_depths(self) -> Array: ...
    @property
    def source_depth(self) -> float: ...
    @property
    def reflectivity(self) -> float: ...
    @property
    def sigma(self) -> float: ...
    @property
    def wave_height(self) -> float: ...
    @property
    def drift(self) -> float: ...


def water_under(ghost: Ghost, velocity: float) -> Water:
    """The water, with the surface that a model of the ghost gives it."""
    return Water(velocity, reflectivity=ghost.reflectivity, sigma=ghost.sigma)


def ghost_operator(s: Array, delays: Array | float, water: Water) -> Array:
    """The filter that adds a ghost to a wave.

        G = 1 + R(f) exp(-s delay),   delay = 2 q z,   R(f) = R0 exp(-f^2 / sigma^2)

    z is the depth of the receiver or the source, and q the wave's vertical slowness there. With R
    near -1, G has a notch at every multiple of 1 / delay.

    Parameters
    ----------
    s : ndarray
        Complex frequencies, damping + i omega.
    delays : ndarray or float
        Ghost delays in seconds, of any shape.
    water : Water
        It gives R0 and sigma.

    Returns
    -------
    ndarray
        G, as (frequency, *delays.shape).
    """
    surface = water.surface(s).reshape(-1, *[1] * np.ndim(delays))
    return np.asarray(1 + surface * delayed(s, np.asarray(delays)))


@dataclass(frozen=True)
class Terms:
    """Which parts of the wavefield a trace holds."""

    up: bool = True
    ghost: bool = False  # the up-going waves, reflected down by the sea surface
    down: bool = False  # down-going waves that are unknowns of their own
    source_ghost: bool = False
    shaping: Shaping | None = None  # a further (frequency, wave) factor


def response(
    s: Array, stations: Stations, waves: Slownesses, terms: Terms, water: Water, reference: float
) -> Array:
    """The matrices that take a tau-p model to traces, one for each frequency.

    An up-going plane wave of amplitude a at the `reference` depth z0, with the horizontal slowness
    p and the vertical one q = sqrt(1/c^2 - p^2), gives a hydrophone at (x, z)

        P = a exp(-s p.x) [exp(s q (z - z0)) + R exp(-s q (z + z0))]

    At z = z0 the bracket is `ghost_operator`. A geophone weights each term by its direction. Two
    measurements need no R: the down-going wave b is then an unknown of its own, with P = a + b and
    rho c Vz = c q (b - a) (Weglein et al., 2013, equations 3 to 9). Waves with an apex have the
    times and amplitudes of `Slownesses.paths` in place of a plane wave's.

    Returns
    -------
    ndarray
        (frequency, slowness, station). With `terms.down`, the down-going waves' rows come last.
    """
    depths, surface = stations.positions[:, 2:], water.surface(s)[:, None, None]
    pressure = ~stations.axes.any(axis=1, keepdims=True)

    def direct(sense: int, rise: Array) -> Array:
        times, amplitudes, slowness = waves.paths(stations.positions, rise, water.velocity)
        along_axis = slowness @ (water.velocity * stations.axes * [1, 1, sense])[..., None]
        return delayed(s, times.T.copy(), (amplitudes * (pressure + along_axis[..., 0])).T.copy())

    def travelling(sense: int, rise: Array) -> Array:
        wave = direct(sense, rise)
        if terms.source_ghost:
            wave += surface * direct(sense, rise + 2 * stations.source_depths[:, None])
        return wave

    shape = len(s), len(waves.prior), len(stations)
    rising = travelling(-1, reference - depths) if terms.up else np.zeros(shape, np.complex64)
    if terms.ghost:
        ghost = travelling(1, reference + depths)
        ghost *= surface
        rising += ghost
    parts = [rising, travelling(1, depths - reference)] if terms.down else [rising]
    if terms.shaping is not None:
        factor = terms.shaping(s, waves)[..., None].astype(np.complex64)
        for part in parts:
            part *= factor
    return np.concatenate(parts, axis=1) if terms.down else rising
