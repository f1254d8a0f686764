"""An earth whose wavefield is known exactly.

The layers differ in density alone, so a reflection coefficient does not depend on angle and
every reflection and surface multiple is an image source. There are no internal multiples, head
waves or critical angles. Point scatterers add events that no layered earth has.
"""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

WEAKEST = 3e-4  # images weaker than this are left out
BED, CONTRAST = 7.5, 0.008  # a thin bed's thickness in metres, and its usual coefficient


@dataclass(frozen=True)
class Earth:
    water_depth: float = 300.0
    sea_bed: float = 0.35  # reflection coefficient
    reflectors: tuple[tuple[float, float], ...] = ()  # depth below the sea bed, and coefficient
    scatterers: tuple[tuple[float, float, float, float], ...] = ()  # x, y, depth and strength

    @classmethod
    def random(cls, rng: np.random.Generator, water_depth: float, bottom: float) -> "Earth":
        """Reflectors on a 30 m grid, so that the multiples between them coincide and stay few."""
        depths = 30.0 * np.cumsum(rng.integers(3, 8, 30))
        sizes = rng.uniform(0.04, 0.14, 30) * rng.choice([-1, 1], 30)
        return cls(
            water_depth,
            0.35,
            tuple(
                (depth, size)
                for depth, size in zip(depths.tolist(), sizes.tolist(), strict=True)
                if depth + water_depth < bottom
            ),
        )

    def bedded(self, rng: np.random.Generator, bottom: float) -> "Earth":
        """The same earth with a weak reflector every few metres, so that no trace is sparse."""
        depths = BED * np.arange(1, int((bottom - self.water_depth) / BED))
        # Densities stray about a trend, so the coefficients are differences.
        sizes = np.diff(CONTRAST * rng.laplace(size=len(depths) + 1))
        beds = tuple(zip(depths.tolist(), sizes.tolist(), strict=True))
        return replace(self, reflectors=self.reflectors + beds)

    def images(self, longest: float, multiples: bool = True) -> list[tuple[float, float]]:
        """(Two-way vertical path, amplitude) of every reflection, up to a longest path."""
        primaries = [
            (2 * (self.water_depth + depth), size)
            for depth, size in ((0.0, self.sea_bed), *self.reflectors)
        ]
        found: dict[float, float] = defaultdict(float)
        order = dict(primaries)
        while order:
            following: dict[float, float] = defaultdict(float)
            for path, amplitude in order.items():
                if path < longest and abs(amplitude) > WEAKEST:
                    found[round(path, 6)] += amplitude
                    for more, size in primaries if multiples else ():
                        following[round(path + more, 6)] -= amplitude * size
            order = following
        return sorted(found.items())
