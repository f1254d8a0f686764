"""The water and its surface."""

from dataclasses import dataclass

import numpy as np

from deghost_cli.dsp.fourier import phasor
from deghost_cli.gather import Array


@dataclass(frozen=True)
class Water:
    velocity: float = 1500.0
    density: float = 1000.0
    reflectivity: float = -1.0  # of the surface, at zero frequency
    sigma: float = np.inf  # Hz: a rough sea reflects exp(-f^2 / sigma^2) of a calm one

    @property
    def impedance(self) -> float:
        return self.velocity * self.density

    def surface(self, s: Array) -> Array:
        """The sea surface's reflection coefficient at each frequency."""
        hertz = s.imag / (2 * np.pi)
        return (self.reflectivity * np.exp(-((hertz / self.sigma) ** 2))).astype(np.float32)


def sigma_of_wave_height(height: float, velocity: float) -> float:
    """Sigma for a significant wave height, which is four times the surface's rms height h.

    A Gaussian surface reflects exp(-2 (k h)^2) coherently at normal incidence.
    """
    return velocity / (2 * np.pi * np.sqrt(2) * height / 4) if height else np.inf


def carried(gamma: Array, distance: float) -> Array:
    """exp(-gamma distance). Going backwards, evanescent waves would grow, so they do not."""
    factor = phasor(np.float32(-distance) * gamma.imag)
    if distance > 0:
        factor *= np.exp(np.float32(-distance) * gamma.real.astype(np.float32))
    return factor
