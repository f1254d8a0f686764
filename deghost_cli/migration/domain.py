"""The patch of the grid in which one shot is migrated."""

from functools import cached_property

import numpy as np
from scipy import fft, sparse

from deghost_cli.gather import Array
from deghost_cli.migration.model import VelocityModel

SPONGE_CELLS = 20  # of the absorbing boundary on each side


class Axis:
    """One lateral axis: the columns that are imaged, a sponge, and a finer step if needed."""

    def __init__(
        self, low: float, high: float, step: float | None, columns: int | None, finest: float
    ):
        self.first, self.count, self.step, self.kept = 0, 1, 1.0, slice(0, 1, 1)
        self._start, self._fine = 0.0, 1
        if step is None:
            return
        first, last = int(np.floor(low / step)), int(np.ceil(high / step))
        fine = max(int(step / finest + 0.75), 1)
        self.count = fft.next_fast_len((last - first) * fine + 1 + 2 * SPONGE_CELLS, real=True)
        self.step, self._start, self._fine = step / fine, first - SPONGE_CELLS / fine, fine
        self.first = first if columns is None else max(first, 0)
        stop = last if columns is None else min(last, columns - 1)
        self.kept = slice(
            SPONGE_CELLS + (self.first - first) * fine,
            SPONGE_CELLS + (stop - first) * fine + 1,
            fine,
        )

    @property
    def imaged(self) -> int:
        return len(range(self.count)[self.kept])

    @cached_property
    def indices(self) -> Array:
        """Each cell's place among the model's columns."""
        return self._start + np.arange(self.count) / self._fine

    @cached_property
    def metres(self) -> Array:
        return self.indices * (self.step * self._fine)

    @property
    def sponge(self) -> Array:
        cells = np.arange(self.count)
        return np.asarray((1 - np.minimum(cells, cells[::-1]) / SPONGE_CELLS).clip(0) ** 2)

    def interpolator(self, places: Array, cells: Array, spacing: float) -> Array:
        """Band-limited weights (grid, receiver) that interpolate between receivers."""
        if self.count == 1:
            return np.ones((1, len(places)))
        width = max(self.step, spacing)
        apart = (self.metres[:, None] - places) / width
        return np.asarray(np.sinc(apart) * np.sinc(apart / 4) * (abs(apart) < 4) * cells / width)


class Domain:
    """It takes no memory until it is used, so that its size can be judged first."""

    def __init__(
        self, model: VelocityModel, points: Array, aperture: float, finest: tuple[float, float]
    ):
        low, high = points.min(axis=0) - aperture, points.max(axis=0) + aperture
        _, ny, nx = model.velocity.shape
        if model.bounded:
            # There is nothing to image past the model, but the shot itself may reach there.
            size = np.array([(nx - 1) * model.dx, (ny - 1) * (model.dy or 0)])
            low = np.maximum(low, np.minimum(points.min(axis=0), 0))
            high = np.minimum(high, np.maximum(points.max(axis=0), size))
        self.x = Axis(low[0], high[0], model.dx, nx if model.bounded else None, finest[0])
        self.y = Axis(low[1], high[1], model.dy, ny if model.bounded else None, finest[1])
        self.shape, self.dz = (self.y.count, self.x.count), model.dz

    @cached_property
    def absorb(self) -> Array:
        # Per step, so that a wave at 45 degrees loses 40 dB on its way through the two sponges.
        loss = sum(
            7 * self.dz / (SPONGE_CELLS * axis.step) * axis.sponge.reshape(shape)
            for axis, shape in ((self.y, (-1, 1)), (self.x, (1, -1)))
            if axis.count > 1
        )
        return np.asarray(np.exp(-loss), np.float32)

    @staticmethod
    def gridded(spectra: Array, along: Array, across: Array) -> Array:
        """Traces' spectra (field, frequency, receiver) spread on the grid by the axes' weights."""
        rows = sparse.csr_array(along.astype(np.float32))
        flat = spectra.reshape(-1, spectra.shape[-1]).T
        grid = np.zeros((len(across), len(along), flat.shape[1]), np.complex64)
        for line, weights in zip(grid, across.astype(np.float32), strict=True):
            if (near := np.flatnonzero(weights)).size:
                line[:] = rows[:, near] @ (flat[near] * weights[near, None])
        return grid.transpose(2, 0, 1).reshape(*spectra.shape[:2], *grid.shape[:2])
