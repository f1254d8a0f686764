"""Green's functions of the water, scaled so that a point source gives a(t - r/c) / r."""

import numpy as np
from scipy import special

from deghost_cli.dsp.fourier import delayed
from deghost_cli.gather import Array
from deghost_cli.physics.plane_waves import Stations
from deghost_cli.physics.water import Water


def whole_space(s: Array, r: Array, velocity: float, line: bool) -> tuple[Array, Array]:
    """G and dG/dr, frequency first: exp(-s r / c) / r, or 2 K0(s r / c) for a line source."""
    q = (s / velocity).astype(np.complex64).reshape(-1, *[1] * r.ndim)
    wave, r = delayed(s, r / velocity), r.astype(np.float32)
    if not line:
        wave /= r
        return wave, -(q + 1 / r) * wave
    # The asymptotic series is good to 1e-4 past |z| = 6, and far quicker.
    z = q * r
    w = 1 / (8 * z)
    wave *= np.sqrt(2 * np.pi / q) / np.sqrt(r)
    k0, k1 = (
        wave * (1 + w * (-1 + w * (4.5 - 37.5 * w))),
        wave * (1 + w * (3 + w * (52.5 * w - 7.5))),
    )
    near = abs(z) < 6
    k0[near], k1[near] = (2 * special.kv(order, z[near]) for order in (0, 1))
    return k0, -q * k1


def monopole(s: Array, stations: Stations, sources: Array, velocity: float, line: bool) -> Array:
    """What each station records of a unit source in a whole space, (frequency, station)."""
    apart = stations.positions - sources
    r = np.maximum(np.linalg.norm(apart, axis=1), 1e-3)
    pressure, slope = whole_space(s, r, velocity, line)
    moving = stations.axes.any(axis=1)
    if moving.any():
        cosine = (np.sum(stations.axes * apart, axis=1) / r).astype(np.float32)
        to_velocity = (-velocity / s).astype(np.complex64)[:, None]
        pressure[:, moving] = (slope * to_velocity * cosine)[:, moving]
    return pressure


def reference_wave(s: Array, stations: Stations, water: Water, line: bool) -> Array:
    """The direct wave and its ghost: the Green's function that vanishes on the sea surface.

    It grazes the surface, to which any sea is calm. A reflectivity of zero means no surface.
    """
    source = np.outer(stations.source_depths, [0, 0, 1])
    wave = monopole(s, stations, source, water.velocity, line)
    return (
        wave - monopole(s, stations, -source, water.velocity, line) if water.reflectivity else wave
    )
