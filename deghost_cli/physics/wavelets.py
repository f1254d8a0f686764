"""Signatures that the user supplies."""

from dataclasses import dataclass

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.physics.direct_wave import Signature


@dataclass(frozen=True, eq=False)
class Wavelets:
    """The traces of a wavelet file: each shot's own, or one set for every shot."""

    name: str
    data: Array
    shots: Array
    dt: float
    delay: float = 0.0

    def of_shot(self, number: int) -> Array:
        rows = self.data if not np.ptp(self.shots) else self.data[self.shots == number]
        if not rows.any():
            raise DeghostError(
                f"{self.name} has no wavelet for this shot; give a file with one "
                "for every shot, or a single one such as wavelet's `average`"
            )
        return rows

    def spectra(self, number: int, s: Array) -> Array:
        """The Laplace transforms, (frequency, trace), whatever the data's own sampling."""
        rows = self.of_shot(number)
        times = self.delay + self.dt * np.arange(rows.shape[1])
        inside = (abs(s.imag) < np.pi / self.dt)[:, None]
        return np.asarray(np.exp(-np.outer(s, times)) @ rows.T * self.dt * inside)

    def signature(self, number: int, dt: float) -> Signature:
        """The shot's first trace, resampled to `dt`."""
        lead = max(int(np.ceil(-self.delay / dt)), 0)
        count = lead + int((self.delay + self.dt * self.data.shape[1]) / dt) + 1
        s = 2j * np.pi * np.fft.rfftfreq(2 * count, dt)
        spectrum = self.spectra(number, s)[:, 0] * np.exp(-s * lead * dt) / dt
        return Signature(np.fft.irfft(spectrum)[:count], dt, lead)
