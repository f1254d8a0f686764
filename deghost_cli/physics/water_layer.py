"""The water layer as a generator of multiples (Poole and Cooper, 2015, equation 12).

One peg-leg multiplies a plane wave of vertical slowness q by the single-order Green's function
g = R0 r exp(-2 s q h), where R0 is the sea surface's reflection coefficient, r the sea bed's and h
the water's depth. With gs for the source side and gr for the receiver side, the multi-order one is

    Lg = 1 / ((1 - gs) (1 - gr))

The sea bed's own reflection has peg-legs on one side only.
"""

from dataclasses import dataclass

import numpy as np

from deghost_cli.gather import Array
from deghost_cli.physics.plane_waves import Slownesses
from deghost_cli.physics.water import Water, carried


@dataclass(frozen=True, eq=False)
class Bathymetry:
    """The water's depth at rising distances along the spread from a source. It is level beyond."""

    places: Array
    depths: Array

    @classmethod
    def flat(cls, depth: float) -> "Bathymetry":
        return cls(np.zeros(1), np.array([depth]))

    def at(self, places: Array | float) -> Array:
        return np.asarray(np.interp(places, self.places, self.depths))

    def lowered(self, depth: Array | float) -> "Bathymetry":
        return Bathymetry(self.places, self.depths + depth)


@dataclass(frozen=True)
class SeaBed:
    depth: float
    reflectivity: float  # one for all angles: waves past the critical one are not predicted

    def green(self, s: Array, gamma: Array, water: Water) -> Array:
        """g for each (frequency, slowness), where gamma is s times the vertical slowness."""
        size = water.surface(s)[:, None] * np.float32(self.reflectivity)
        return carried(gamma, 2 * self.depth) * size


@dataclass(frozen=True)
class Reverberation:
    """Lg = 1 / ((1 - gs) (1 - gr)) for one window of traces, `width` metres wide."""

    source: SeaBed
    receiver: SeaBed
    water: Water
    width: float

    def greens(self, s: Array, slownesses: Slownesses) -> list[Array]:
        """gs and gr, tapered at the angles where a peg-leg would leave the window."""
        sine = np.hypot(*slownesses.slowness[:, :2].T) * self.water.velocity
        tangent = sine / np.sqrt(1 - sine**2 + 1e-6)
        gamma = np.outer(s, slownesses.slowness[:, 2])
        return [
            bed.green(s, gamma, self.water)
            * np.clip(
                np.minimum(2 - 4 * bed.depth * tangent / self.width, (0.95 - sine) / 0.15),
                0,
                1,
            ).astype(np.float32)
            for bed in (self.source, self.receiver)
        ]

    def __call__(self, s: Array, slownesses: Slownesses) -> Array:
        source, receiver = self.greens(s, slownesses)
        return 1 / ((1 - source) * (1 - receiver))


def multiples(field: Array, sea_bed: Array | float, gs: Array, gr: Array, order: int = 0) -> Array:
    """The multiples in a field D, of one order or of all, given the sea bed's own reflection B.

    D = Lg P + B / (1 - gr), where P is the deeper primaries. The multiples of order n are
    sum_j gs^j gr^(n - j) P + gr^n B (Poole and Cooper, 2015, equation 1).
    """
    deeper = (1 - gs) * (1 - gr) * field - (1 - gs) * sea_bed
    if not order:
        return field - deeper - sea_bed
    return sum(gs**n * gr ** (order - n) for n in range(order + 1)) * deeper + gr**order * sea_bed
