"""A shot's field along one line from the source, as plane waves over the whole line.

It is the Hankel transform for a point source and the cosine transform for a line source.
"""

import numpy as np
from scipy import fft, special

from deghost_cli.gather import Array
from deghost_cli.waves.fourier import DampedFFT, ramp


class Radial:
    """`distances` rise from zero. What is carried `spare` metres past the last does not wrap."""

    def __init__(
        self,
        distances: Array,
        samples: int,
        dt: float,
        top: float,
        velocity: float,
        line: bool,
        spare: float,
    ):
        self.samples, self.line = samples, line
        self.transform = DampedFFT(fft.next_fast_len(samples * 5 // 4, real=True), dt, 5.0, top)
        self.s = self.transform.s
        self.dk = np.pi / (distances[-1] + spare)
        highest = min(1.05 * self.s[-1].imag / velocity, np.pi / np.median(np.diff(distances)))
        self.k = np.arange(self.dk / 2, highest + self.dk, self.dk)
        self.gamma = np.sqrt((self.s[:, None] / velocity) ** 2 + self.k**2).astype(np.complex64)
        edges = np.r_[0, (distances[1:] + distances[:-1]) / 2, distances[-1]]
        cells = np.diff(edges) * 2 / np.pi if line else np.diff(edges**2) / 2
        self._analysis = self._kernel(distances).T * cells[:, None].astype(np.float32)

    def _kernel(self, distances: Array) -> Array:
        phase = np.outer(self.k, distances)
        return np.asarray(np.cos(phase) if self.line else special.j0(phase), np.float32)

    def forward(self, data: Array) -> Array:
        """Traces to (frequency, wavenumber)."""
        spectra = self.transform.forward(data).T
        return _times_real(spectra, self._analysis)

    def synthesis(self, distances: Array) -> Array:
        weights = self.dk * (1.0 if self.line else self.k) * ramp(len(self.k), 0, len(self.k) // 20)
        return self._kernel(distances) * weights[:, None].astype(np.float32)

    def inverse(self, planes: Array, synthesis: Array) -> Array:
        spectra = _times_real(planes, synthesis).T * ramp(len(self.s), 0, len(self.s) // 16)
        return self.transform.inverse(spectra, self.samples)


def _times_real(values: Array, matrix: Array) -> Array:
    parts = np.r_[values.real, values.imag].astype(np.float32, copy=False) @ matrix
    return parts[: len(values)] + 1j * parts[len(values) :]


def towards_zero_offset(
    trace: Array, distance: float, distances: Array, times: Array, velocity: float, line: bool
) -> Array:
    """The nearest trace moved in along hyperbolas of the water's velocity.

    That is exact for the sea bed and its multiples, and deeper events hardly move so near.
    """
    fine = fft.irfft(fft.rfft(trace, 2 * len(trace)), 16 * len(trace))[: 8 * len(trace)] * 8
    clock = times[0] + (times[1] - times[0]) * np.arange(len(fine)) / 8
    there = np.sqrt(times**2 + ((distance**2 - distances**2) / velocity**2)[:, None])
    spreading = (there / np.maximum(times, 1e-6)).clip(max=2) ** (0.5 if line else 1)
    return np.asarray(np.interp(there, clock, fine, right=0) * spreading, np.float32)
