"""Sensors, and the sets of slownesses on which a tau-p model is sampled."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from deghost_cli.gather import Array

# Past this sine a hyperbola curves no more, or nothing could fit a steep wave near the source.
MAX_CURVED_SINE = 0.5


@dataclass(frozen=True, eq=False)
class Stations:
    """Sensors, or places to predict at, relative to their source."""

    positions: Array  # (n, 3): inline, crossline, depth
    source_depths: Array
    axes: Array  # (n, 3): zero for pressure; else impedance times velocity along this vector

    def __getitem__(self, rows: Array) -> "Stations":
        return Stations(self.positions[rows], self.source_depths[rows], self.axes[rows])

    def __len__(self) -> int:
        return len(self.positions)

    def __add__(self, other: "Stations") -> "Stations":
        return Stations(
            np.r_[self.positions, other.positions],
            np.r_[self.source_depths, other.source_depths],
            np.r_[self.axes, other.axes],
        )

    def moved(self, positions: Array) -> "Stations":
        return replace(self, positions=positions)

    def table(self) -> Array:
        return np.c_[self.positions, self.source_depths, 10 * self.axes]


@dataclass(frozen=True, eq=False)
class Slownesses:
    """A set of waves, each with the amplitude that it is expected to have.

    They are plane, unless they have an `apex`.
    """

    slowness: Array  # (m, 3): px, py and q
    prior: Array
    heading: tuple[float, float] = (1.0, 0.0)  # of the x axis, in the frame of the spread
    cylindrical: int = 0  # the first so many spread from the source, with px as radial slowness
    centre: tuple[float, float] = (0.0, 0.0)  # the origin's offset from the source, for those
    near: float = np.inf  # the distance within which a cylindrical wave's amplitude levels off
    apex: float = np.inf  # the origin's distance from the source, if the waves are hyperbolas

    def take(self, kept: Array) -> "Slownesses":
        """The waves that a mask keeps."""
        cylindrical = int(kept[: self.cylindrical].sum())
        return replace(
            self, slowness=self.slowness[kept], prior=self.prior[kept], cylindrical=cylindrical
        )

    def paths(self, positions: Array, rise: Array, velocity: float) -> tuple[Array, Array, Array]:
        """The waves at points that they reach by `rise` metres more of vertical travel.

        A wave of slowness p > 0 with an apex X comes from an image of the source, straight under
        it. So it is a hyperbola, as reflections are. With k = p c^2 / X, and t0 = p x + q rise,

            t = (r - 1) / k,    r^2 = 1 + 2 k t0 + k^2 (x^2 + rise^2) / c^2

        where r is the distance from the image over that at the origin.

        Returns
        -------
        times, amplitudes : ndarray
            (point, wave), against those at the origin.
        slowness : ndarray
            (point, wave, 3): the direction of travel there. Plane waves have no first axis.
        """
        times = self._lateral_times(positions) + rise * self.slowness[:, 2]
        if np.isinf(self.apex):
            return times, self._spreading(positions), self.slowness
        curvature = (velocity * self.slowness[:, 0]).clip(0, MAX_CURVED_SINE) * velocity / self.apex
        places = np.c_[positions[:, :2], rise] / velocity**2
        square = 2 * times + curvature * np.sum((velocity * places) ** 2, axis=1, keepdims=True)
        radii = np.sqrt(1 + curvature * square)
        slowness = (self.slowness + curvature[:, None] * places[:, None]) / radii[..., None]
        return square / (1 + radii), self._spreading(positions) / np.sqrt(radii), slowness

    def _lateral_times(self, positions: Array) -> Array:
        times = positions[:, :2] @ self.slowness[:, :2].T
        outward = self._distances(positions) - np.hypot(*self.centre)
        times[:, : self.cylindrical] = outward * self.slowness[: self.cylindrical, 0]
        return times

    def _spreading(self, positions: Array) -> Array:
        amplitudes = np.tile(self.prior, (len(positions), 1))
        if self.cylindrical and np.isfinite(self.near):
            amplitudes[:, : self.cylindrical] *= (
                np.hypot(np.hypot(*self.centre), self.near)
                / np.hypot(self._distances(positions), self.near)
            ) ** 0.5
        return amplitudes

    def _distances(self, positions: Array) -> Array:
        return np.hypot(*(positions[:, :2] + self.centre).T)[:, None]


@lru_cache(maxsize=32)
def fan(
    width: float,
    height: float,
    hertz: float,
    velocity: float,
    backward: float = 1.0,
    grazing: float = 0.0,
) -> Slownesses:
    """Waves along a line, dense enough up to a frequency for sensors that span a rectangle.

    `height` includes the sensors' images in the sea surface. Waves that run towards the source
    are expected at `backward` of the others' amplitude, which settles most aliases. Those that
    graze the line away from it are denser, as if the share `grazing` of the width stood upright.
    """
    angles = np.linspace(-np.pi / 2, np.pi / 2, 401)
    expected = np.interp(np.sin(angles), [-0.45, -0.15], [backward, 1.0])
    upright = 2 * height + grazing * width * (angles > 0)
    rate = np.hypot(width * np.cos(angles), upright * np.sin(angles)) * np.sqrt(expected) + 1e-9
    cycles = np.r_[0, np.cumsum(rate[1:] + rate[:-1])] * np.pi / 800 * hertz / velocity
    count = int(np.ceil(cycles[-1] - 1e-6)) + 3
    angle = np.interp((np.arange(count) + 0.25) / (count - 0.5) * cycles[-1], cycles, angles)
    prior = np.interp(angle, angles, expected) ** 0.75
    slowness = np.c_[np.sin(angle), 0 * angle, np.cos(angle)] / velocity
    return Slownesses(slowness, prior / np.linalg.norm(prior))


def disc(length: float, breadth: float, height: float, hertz: float, velocity: float) -> Slownesses:
    """Waves from every azimuth, dense enough up to a frequency for sensors that span a box."""
    across = fan(breadth, 0.5 * height, hertz, velocity).slowness
    rows = []
    for py, _, rest in across:
        # At one crossline slowness, the problem is a 2D one in faster water.
        inline = fan(length, height, hertz, 1 / rest).slowness
        rows.append(inline + [0, py, 0])
    slowness = np.concatenate(rows)
    return Slownesses(slowness, np.full(len(slowness), len(slowness) ** -0.5))


Shaping = Callable[[Array, Slownesses], Array]
