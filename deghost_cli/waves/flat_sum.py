"""Filters over a whole flat, evenly sampled cable in (k, omega).

Complex frequencies keep them finite at grazing angles and in the notches.
"""

import numpy as np
from scipy import fft

from deghost_cli.gather import Array
from deghost_cli.waves.fourier import DampedFFT
from deghost_cli.waves.water import carried


class Wavenumbers:
    """The transform of one cable's traces, with gamma = i kz for each of its samples."""

    def __init__(self, shape: tuple[int, ...], spacing: float, dt: float, velocity: float):
        self.count, self.samples = shape
        # Wide enough that little leaves one end and comes back at the other within the record.
        pad = min(int(self.samples * dt * velocity / spacing), max(self.count, 1024))
        self.transform = DampedFFT(fft.next_fast_len(2 * self.samples, True), dt, 5.0)
        s, k = self.transform.s, fft.fftfreq(fft.next_fast_len(self.count + pad), spacing)[:, None]
        self.gamma = np.sqrt((s / velocity) ** 2 + (2 * np.pi * k) ** 2)
        self.cosine = self.gamma * velocity / s

    def forward(self, data: Array) -> Array:
        return fft.fft(self.transform.forward(data), len(self.gamma), axis=0)

    def inverse(self, spectra: Array) -> Array:
        spectra = fft.ifft(spectra, axis=0)[: self.count]
        return np.asarray(self.transform.inverse(spectra, self.samples), np.float32)


def flat_sum(domain: Wavenumbers, p: Array, scaled_vz: Array, lift: float = 0.0) -> Array:
    """up = (P - rho c Vz / cos) / 2, carried up by `lift` (Weglein et al., 2013, 7 and 17)."""
    up = (domain.forward(p) - domain.forward(scaled_vz) / domain.cosine) / 2
    return domain.inverse(up * carried(domain.gamma, lift))


def double_dirichlet_vz(domain: Wavenumbers, p: Array, depth: float) -> Array:
    """Impedance times Vz from a pressure that has no direct wave (Weglein, 2001, equation 2).

    The Green's function that vanishes on the sea surface and on the cable gives
    P(z) = P sinh(gamma z) / sinh(gamma depth), whose slope at the cable is gamma coth. Its
    poles are the notches, so the surface is taken to reflect a little less than it does.
    """
    echo = 0.95 * np.exp(-2 * domain.gamma * depth)
    return domain.inverse(-domain.cosine * (1 + echo) / (1 - echo) * domain.forward(p))
