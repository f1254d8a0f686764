"""Filters over a whole flat, evenly sampled cable in (k, omega).

Complex frequencies keep them finite at grazing angles and in the notches.
"""

import numpy as np
from scipy import fft

from deghost_cli.dsp.fourier import DampedFFT
from deghost_cli.gather import Array
from deghost_cli.physics.water import Water, carried

# Empty traces that may be added to a short cable, or to a spread's side.
PADDING_TRACES, AREAL_PADDING_TRACES = 1024, 64
# The notches are poles, so a perfect mirror is taken to lose this much. The loss sets in as this
# power of the reflectivity, and so a surface that has a loss of its own is used as it is.
LOSS, ONSET = 0.05, 16


class Wavenumbers:
    """The transform of one cable's traces, with gamma = i kz for each of its samples."""

    def __init__(self, shape: tuple[int, ...], spacing: float, dt: float, velocity: float):
        self.count, self.samples = shape
        # Wide enough that little leaves one end and comes back at the other within the record.
        pad = min(int(self.samples * dt * velocity / spacing), max(self.count, PADDING_TRACES))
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


def double_dirichlet_vz(
    p: Array, spacing: tuple[float, float], dt: float, depth: float, water: Water
) -> Array:
    """Impedance times Vz from a pressure that has no direct wave (Weglein, 2001, equation 2).

    `p` is (cable, receiver, time) on an even grid; one cable is a 2D problem. The Green's function
    that vanishes on the sea surface and on the cable gives P(z) = P sinh(gamma z) / sinh(gamma
    depth), whose slope at the cable is gamma coth. For a surface that reflects R, coth becomes
    (1 - R e) / (1 + R e), with e = exp(-2 gamma depth).
    """
    cables, count, samples = p.shape
    transform = DampedFFT(fft.next_fast_len(2 * samples, True), dt, 5.0)
    reach = samples * dt * water.velocity
    most = PADDING_TRACES if cables == 1 else AREAL_PADDING_TRACES
    shape = [
        1 if size == 1 else fft.next_fast_len(size + min(int(reach / step), max(size, most)))
        for size, step in zip((cables, count), spacing, strict=True)
    ]
    ky, kx = (2 * np.pi * fft.fftfreq(n, step) for n, step in zip(shape, spacing, strict=True))
    squares = ky[:, None] ** 2 + kx**2
    surface = water.surface(transform.s)
    surface = surface * (1 - LOSS * surface**ONSET)
    spectra = transform.forward(p)
    for n, s in enumerate(transform.s):
        gamma = np.sqrt((s / water.velocity) ** 2 + squares)
        echo = surface[n] * np.exp(-2 * gamma * depth)
        admittance = -gamma * water.velocity / s * (1 - echo) / (1 + echo)
        spectra[..., n] = fft.ifft2(fft.fft2(spectra[..., n], shape) * admittance)[:cables, :count]
    return np.asarray(transform.inverse(spectra, samples), np.float32)
