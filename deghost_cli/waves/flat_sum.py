"""The classical sum of P and Vz over a whole flat, evenly sampled cable."""

import numpy as np
from scipy import fft

from deghost_cli.gather import Array
from deghost_cli.waves.direct import frequencies


def flat_sum(p: Array, scaled_vz: Array, spacing: float, dt: float, velocity: float,
             lift: float = 0.0) -> Array:
    """up = (P - (omega / c kz) rho c Vz) / 2, carried up by `lift` metres (equations 7 and 17).

    Complex frequencies keep 1 / kz finite at grazing angles.
    """
    count, samples = p.shape
    nfft = fft.next_fast_len(2 * samples, real=True)
    s = frequencies(nfft, dt, 5.0) / velocity
    decay = np.exp(-s[0].real * velocity * dt * np.arange(samples)).astype(np.float32)
    # Wide enough that little leaves one end and comes back at the other within the record.
    width = fft.next_fast_len(count + min(int(samples * dt * velocity / spacing), max(count, 1024)))
    gamma = np.sqrt(s**2 + (2 * np.pi * fft.fftfreq(width, spacing)[:, None]) ** 2)
    pressure, motion = (fft.rfft2(part * decay, (width, nfft)) for part in (p, scaled_vz))
    # Carried down, evanescent waves would grow without bound, so they only change phase.
    carry = np.exp(-(gamma if lift >= 0 else 1j * gamma.imag) * lift)
    up = (pressure - s / gamma * motion) * carry / 2
    return np.asarray(fft.irfft2(up, (width, nfft))[:count, :samples] / decay, np.float32)
