"""The water layer as a generator of multiples (Poole and Cooper, 2015, equation 12).

One trip to the surface and back multiplies a plane wave by g = R r exp(-2 gamma h), where R is
the surface's reflection coefficient and r the sea bed's. The multi-order Green's function is

    Lg = 1 / ((1 - gs) (1 - gr))

for the source and receiver sides. The sea bed's own reflection has only one side to bounce on.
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

    def bounce(self, s: Array, gamma: Array, water: Water) -> Array:
        """g for each (frequency, wave), where gamma is s times the vertical slowness."""
        size = water.surface(s)[:, None] * np.float32(self.reflectivity)
        return carried(gamma, 2 * self.depth) * size


@dataclass(frozen=True)
class Reverberation:
    """Lg for the waves of one window of traces, `width` metres wide."""

    source: SeaBed
    receiver: SeaBed
    water: Water
    width: float

    def bounces(self, s: Array, waves: Slownesses) -> list[Array]:
        """gs and gr, fading out at the angles where a bounce would carry a wave off the window."""
        sine = np.hypot(*waves.slowness[:, :2].T) * self.water.velocity
        tangent = sine / np.sqrt(1 - sine**2 + 1e-6)
        gamma = np.outer(s, waves.slowness[:, 2])
        return [
            bed.bounce(s, gamma, self.water)
            * np.clip(
                np.minimum(2 - 4 * bed.depth * tangent / self.width, (0.95 - sine) / 0.15),
                0,
                1,
            ).astype(np.float32)
            for bed in (self.source, self.receiver)
        ]

    def __call__(self, s: Array, waves: Slownesses) -> Array:
        source, receiver = self.bounces(s, waves)
        return 1 / ((1 - source) * (1 - receiver))


def multiples(field: Array, sea_bed: Array | float, gs: Array, gr: Array, order: int = 0) -> Array:
    """The multiples in a field, of one order or of all, given the sea bed's own reflection."""
    deeper = (1 - gs) * (1 - gr) * field - (1 - gs) * sea_bed
    if not order:
        return field - deeper - sea_bed
    return sum(gs**n * gr ** (order - n) for n in range(order + 1)) * deeper + gr**order * sea_bed
