"""Green's theorem over a measurement surface of any shape (Weglein et al., 2013, 10 and 11).

    I(r) = (1 / 4 pi) * integral of (G dP/dn - P dG/dn) dS,  with n pointing down

is the up-going field at a point above the surface, and minus the down-going field below it.
"""

from dataclasses import dataclass

import numpy as np

from deghost_cli.gather import Array
from deghost_cli.physics.green import whole_space


@dataclass(frozen=True, eq=False)
class Surface:
    points: Array  # (n, 3)
    slopes: Array  # (n, 2): the horizontal gradient of depth
    curvatures: Array  # its Laplacian
    cells: Array  # the horizontal length or area of each point
    line: bool  # a 2D problem: the surface is a curve, and G is a line source's


def surface_integral(
    s: Array,
    surface: Surface,
    p: Array,
    motion: Array,
    vertical: bool,
    targets: Array,
    velocity: float,
    aperture: float = np.inf,
) -> Array:
    """I at each target, (frequency, target), from spectra (frequency, point).

    `motion` is impedance times velocity: the `vertical` one, or else the normal one. On a slope
    the vertical one falls short of the normal by P's derivative along the surface, which is
    moved on to G by parts, so that no sampled field has to be differenced.
    """
    stretch = 1 + np.sum(surface.slopes**2, axis=1)
    gradient = -(s / velocity)[:, None] * motion * (stretch if vertical else np.sqrt(stretch))
    monopoles = (gradient + vertical * surface.curvatures * p).astype(np.complex64)
    dipoles = np.c_[surface.slopes, -np.ones(len(stretch))]
    if vertical:
        dipoles += np.c_[surface.slopes, stretch - 1]
    result = np.zeros((len(s), len(targets)), np.complex64)
    for n, target in enumerate(targets):
        apart = surface.points - target
        reach = np.hypot(apart[:, 0], apart[:, 1]) / aperture
        near = np.flatnonzero(reach < 1)
        r = np.linalg.norm(apart[near], axis=1)
        weights = (
            surface.cells[near] * np.cos(np.pi * (reach[near] - 0.5).clip(0)) ** 2 / (4 * np.pi)
        )
        cosines = np.sum(dipoles[near] * apart[near], axis=1) / r
        green, slope = whole_space(s, r, velocity, surface.line)
        result[:, n] = (green * monopoles[:, near]) @ weights.astype(np.complex64) + (
            slope * p[:, near]
        ) @ (weights * cosines).astype(np.complex64)
    return result
