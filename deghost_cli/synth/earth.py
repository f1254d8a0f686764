"""An earth whose wavefield is known exactly.

The layers differ in density alone, so a reflection coefficient does not depend on angle and
every reflection and surface multiple is an image source. There are no internal multiples, head
waves or critical angles. Point scatterers add events that no layered earth has.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from deghost_cli.gather import Array

STEEPER = 3  # times the sea bed's dip, by which a reflector's may differ from level
WEAKEST = 3e-4  # images weaker than this are left out
BED, CONTRAST = 7.5, 0.008  # a thin bed's thickness in metres, and its usual coefficient


@dataclass(frozen=True)
class Earth:
    water_depth: float = 300.0
    sea_bed: float = 0.35  # reflection coefficient
    reflectors: tuple[tuple[float, float], ...] = ()  # depth below the sea bed, and coefficient
    scatterers: tuple[tuple[float, float, float, float], ...] = ()  # x, y, depth and strength
    dips: tuple[float, ...] = ()  # tangents along x, of the sea bed and then of the reflectors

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

    def dipping(self, rng: np.random.Generator, degrees: float) -> "Earth":
        """The same earth under a sloping sea bed, with reflectors that dip either way."""
        angles = degrees * np.r_[1, rng.uniform(-STEEPER, STEEPER, len(self.reflectors))]
        return replace(self, dips=tuple(np.tan(np.radians(angles)).tolist()) if degrees else ())

    def seen_from(self, x: float) -> "Earth":
        """The same earth, with its origin moved along the line."""
        if not self.dips:
            return self
        bed, *dips = self.dips
        reflectors = zip(self.reflectors, dips, strict=False)
        moved = tuple((depth + x * (dip - bed), size) for (depth, size), dip in reflectors)
        return replace(
            self,
            water_depth=self.water_depth + x * bed,
            reflectors=moved + self.reflectors[len(moved) :],
        )

    def water_depths(self, receivers: Array) -> Array:
        """(receiver, 2): at the origin, and at the receivers."""
        return self.water_depth + np.outer(receivers[:, 0], [0, self.dips[0] if self.dips else 0])

    def image_sources(
        self, gun: Array, longest: float, multiples: bool
    ) -> Iterator[tuple[Array, float]]:
        """Where each reflection seems to come from, and its amplitude.

        Over dips, the multiples are those of the water layer alone. A reflector with no dip of its
        own lies parallel to the sea bed.
        """
        if not self.dips:
            for path, amplitude in self.images(longest, multiples):
                yield np.array([0, 0, path - gun[2]]), amplitude
            return

        def reflected(point: Array, depth: float, dip: float) -> Array:
            normal = np.array([-dip, 0, 1]) / np.hypot(dip, 1)
            return np.asarray(point + 2 * (depth * normal[2] - point @ normal) * normal)

        def bounces(point: Array, size: float) -> Iterator[tuple[Array, float]]:
            while abs(size) > WEAKEST and np.linalg.norm(point) < longest:
                yield point, size
                point = reflected(point * [1, 1, -1], self.water_depth, self.dips[0])
                size *= -self.sea_bed * multiples

        beds = list(bounces(reflected(gun, self.water_depth, self.dips[0]), self.sea_bed))
        yield from beds
        starts = [(gun, 1.0), *((point * [1, 1, -1], -size) for point, size in beds if multiples)]
        dips = self.dips[1:] + self.dips[:1] * len(self.reflectors)
        for (depth, size), dip in zip(self.reflectors, dips, strict=False):
            for start, before in starts:
                yield from bounces(reflected(start, self.water_depth + depth, dip), before * size)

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
