"""The patch of the grid in which one shot is migrated."""

import numpy as np
from scipy import fft, sparse

from deghost_cli.gather import Array
from deghost_cli.methods.migrate.model import VelocityModel

SPONGE = 20  # cells on each side that absorb


class Axis:
    """One lateral axis: the columns that are imaged, a sponge, and a finer step if needed."""

    def __init__(
        self, low: float, high: float, step: float | None, columns: int | None, finest: float
    ):
        if step is None:
            self.first, self.step, self.kept = 0, 1.0, slice(0, 1)
            self.indices, self.sponge = np.zeros(1), np.ones(1)
            self.metres = self.indices
            return
        self.first, last = int(np.floor(low / step)), int(np.ceil(high / step))
        fine = max(int(step / finest + 0.75), 1)
        count = fft.next_fast_len((last - self.first) * fine + 1 + 2 * SPONGE, real=True)
        self.step = step / fine
        self.indices = self.first + (np.arange(count) - SPONGE) / fine
        self.metres = self.indices * step
        depth = np.maximum(SPONGE - np.arange(count), np.arange(count) - count + 1 + SPONGE).clip(0)
        self.sponge = (depth / SPONGE) ** 2
        start = self.first if columns is None else max(self.first, 0)
        stop = last if columns is None else min(last, columns - 1)
        self.kept = slice(
            SPONGE + (start - self.first) * fine, SPONGE + (stop - self.first) * fine + 1, fine
        )
        self.first = start

    def spreading(self, places: Array, cells: Array, spacing: float) -> Array:
        """Band-limited weights (grid, receiver) that interpolate between receivers."""
        if len(self.metres) == 1:
            return np.ones((1, len(places)))
        width = max(self.step, spacing)
        apart = (self.metres[:, None] - places) / width
        return np.asarray(np.sinc(apart) * np.sinc(apart / 4) * (abs(apart) < 4) * cells / width)


class Domain:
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
        self.shape = len(self.y.metres), len(self.x.metres)
        # Per step, so that a wave at 45 degrees loses 40 dB on its way through the two sponges.
        loss = sum(
            7 * model.dz / (SPONGE * axis.step) * axis.sponge.reshape(shape)
            for axis, shape in ((self.y, (-1, 1)), (self.x, (1, -1)))
            if len(axis.metres) > 1
        )
        self.absorb = np.exp(-loss).astype(np.float32)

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
