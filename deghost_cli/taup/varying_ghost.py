"""A ghost whose delay changes with intercept time and dip, as it does for waves from the side."""

import numpy as np
from scipy import fft

from deghost_cli.gather import Array
from deghost_cli.taup.operator import Operator


class TimeWindows:
    """Overlapping windows along a periodic time axis, whose tapers add up to one."""

    def __init__(self, length: int, hop: int, size: int):
        self.length, self.size = length, min(fft.next_fast_len(size, real=True), length)
        count = max(round(length / hop), 2)
        self.centres = np.arange(count) * length / count
        self.times = (
            np.rint(self.centres).astype(int)[:, None] + np.arange(self.size) - self.size // 2
        )
        self.apart = self.times - self.centres[:, None]
        self.tapers = self.taper(length / count)
        self.times %= length

    def taper(self, half_width: float) -> Array:
        angle = np.pi / 2 * (self.apart / half_width).clip(-1, 1)
        return (np.cos(angle) ** 2).astype(np.float32)[..., None]

    def added(self, pieces: Array) -> Array:
        total = np.zeros((self.length, pieces.shape[2]), np.complex64)
        for times, piece in zip(self.times, pieces, strict=True):
            total[times] += piece
        return total


class VaryingGhost:
    """d = A sum over windows of G (w a), where each window w and wave has its own ghost G.

    `ghosts` is (window, frequency, wave).
    """

    def __init__(self, plain: Operator, windows: TimeWindows, ghosts: Array, damping: float):
        self.plain, self.windows, self.ghosts = plain, windows, ghosts
        self.blocks, self.expected, self.length = plain.blocks, plain.expected, plain.length
        self.inverses = ghosts.conj() / (abs(ghosts) ** 2 + np.float32(damping))

    def forward(self, model: Array) -> Array:
        windows = self.windows
        pieces = fft.fft(model[windows.times] * windows.tapers, axis=1, overwrite_x=True)
        return self.plain.forward(windows.added(fft.ifft(pieces * self.ghosts, axis=1)))

    def adjoint(self, traces: Array) -> Array:
        return self._filtered(self.plain.adjoint(traces), self.ghosts.conj())

    def predict(self, spectra: Array) -> Array:
        return self.forward(self.blocks.signal(spectra))

    def step(self, residual: Array, learn: bool) -> Array:
        ghosted = self.blocks.signal(self.plain.step(residual, learn))
        return self.blocks.spectra(self._filtered(ghosted, self.inverses))

    def _filtered(self, waves: Array, filters: Array) -> Array:
        windows = self.windows
        pieces = fft.fft(waves[windows.times], axis=1, overwrite_x=True)
        return windows.added(fft.ifft(pieces * filters, axis=1, overwrite_x=True) * windows.tapers)
