"""The short-time Fourier transform (STFT)."""

import numpy as np
from scipy import fft

from deghost_cli.gather import Array


def windows(traces: Array, size: int, hop: int) -> Array:
    """A view of (..., time) as (..., window, time), with a window every `hop` samples."""
    return np.lib.stride_tricks.sliding_window_view(traces, size, axis=-1)[..., ::hop, :]


def stft(
    traces: Array, size: int, hop: int = 0, nfft: int | None = None, taper: Array | None = None
) -> Array:
    """Short-time spectra: (..., time) to (..., window, frequency).

    The windows are `size` samples long, and abut unless a `hop` is given. The taper is Hann's by
    default. Real traces give the frequencies of `rfft`, and complex ones those of `fft`.
    """
    taper = np.hanning(size + 2)[1:-1].astype(np.float32) if taper is None else taper
    transform = fft.fft if np.iscomplexobj(traces) else fft.rfft
    return np.asarray(transform(windows(traces, size, hop or size) * taper, nfft))


class Gabor:
    """The STFT of real traces, up to `top` hertz, in half-overlapping windows that lose nothing."""

    def __init__(self, samples: int, dt: float, hop: int, top: float = np.inf):
        self.samples, self.hop, self.count = samples, hop, -(-samples // hop) + 1
        hertz = fft.rfftfreq(2 * hop, dt)
        self.hertz = hertz[hertz <= top]
        self.taper = np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop)).astype(np.float32)

    def forward(self, traces: Array) -> Array:
        """(trace, time) to (trace, window, frequency)."""
        cells = stft(self._mirrored(traces), 2 * self.hop, self.hop, taper=self.taper)
        return cells[..., : len(self.hertz)]

    def inverse(self, cells: Array) -> Array:
        pieces = fft.irfft(cells, 2 * self.hop) * self.taper
        halves = pieces[:, 1:, : self.hop] + pieces[:, :-1, self.hop :]
        return np.asarray(halves.reshape(len(cells), -1)[:, : self.samples])

    def sums(self, values: Array) -> Array:
        """(trace, time) to (trace, window), weighted as the power in each window is."""
        return np.asarray(windows(self._mirrored(values), 2 * self.hop, self.hop) @ self.taper**2)

    def _mirrored(self, traces: Array) -> Array:
        spare = self.hop, self.count * self.hop - self.samples
        return np.pad(traces, ((0, 0), spare), mode="reflect")
