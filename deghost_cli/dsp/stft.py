"""The short-time Fourier transform (STFT)."""

import numpy as np
from scipy import fft

from deghost_cli.gather import Array


class Gabor:
    """A short-time Fourier transform of real traces, whose half-overlapping windows lose nothing.

    Only the `bins` lowest frequencies are kept.
    """

    def __init__(self, samples: int, dt: float, hop: int, top: float = np.inf):
        self.samples, self.hop, self.count = samples, hop, -(-samples // hop) + 1
        hertz = fft.rfftfreq(2 * hop, dt)
        self.hertz = hertz[hertz <= top]
        self.taper = np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop)).astype(np.float32)

    def windows(self, traces: Array) -> Array:
        """(trace, time) to (trace, window, time), with the record mirrored beyond its ends."""
        spare = self.hop, self.count * self.hop - self.samples
        padded = np.pad(traces, ((0, 0), spare), mode="reflect")
        return np.lib.stride_tricks.sliding_window_view(padded, 2 * self.hop, 1)[:, :: self.hop]

    def forward(self, traces: Array) -> Array:
        """(trace, time) to (trace, window, frequency)."""
        return fft.rfft(self.windows(traces) * self.taper)[..., : len(self.hertz)]

    def inverse(self, cells: Array) -> Array:
        pieces = fft.irfft(cells, 2 * self.hop) * self.taper
        halves = pieces[:, 1:, : self.hop] + pieces[:, :-1, self.hop :]
        return np.asarray(halves.reshape(len(cells), -1)[:, : self.samples])
