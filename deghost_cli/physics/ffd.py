"""Fourier finite-difference extrapolation (Ristow and Ruhl, 1994).

With c the least velocity of a depth step, v the local one, p = c / v and X = v k / omega,

    kz = sqrt(omega^2 / c^2 - k^2) + (omega / v - omega / c)
         - (omega / v) (1 - p) X^2 / (2 - b X^2)

are the phase shift, the split step and the finite-difference term, with b chosen to make
the sum exact at 55 degrees. The last is applied as the Cayley transform of a symmetric
operator, so it keeps energy across any lateral contrast.
"""

import numpy as np
from scipy import fft
from scipy.linalg import lapack

from deghost_cli.dsp.fourier import phasor
from deghost_cli.gather import Array

EXACT_ANGLE_RADIANS = np.radians(55)
ONE_SIXTH_TRICK = 0.1  # the coefficient that makes a three-point second derivative hold to high k


class Extrapolator:
    """Downward continuation of fields (field, frequency, y, x): u(z + dz) = exp(-i kz dz) u(z)."""

    def __init__(
        self,
        omega: Array,
        shape: tuple[int, int],
        spacing: tuple[float, float],
        dz: float,
        max_angle: float = 90.0,
        finite_difference: bool = True,
    ):
        self.omega = omega.astype(np.float32)[:, None, None]
        self.spacing, self.dz, self.finite_difference = spacing, dz, finite_difference
        self.ky, self.kx = (
            2 * np.pi * fft.fftfreq(n, step) for n, step in zip(shape, spacing, strict=True)
        )
        self.k = np.hypot(self.ky[:, None], self.kx).astype(np.float32)
        self.axes = (-1,) if shape[0] == 1 else (-2, -1)
        self.sine = np.sin(np.radians(max_angle))
        self._shift = 0.0, np.zeros(0)

    def gamma(self, velocity: float) -> Array:
        """i kz, which is real for evanescent waves."""
        square = (self.omega / np.float32(velocity)) ** 2 - self.k**2
        root = np.sqrt(abs(square))
        return np.where(square > 0, np.complex64(1j) * root, root)

    def beyond_limit(self, velocity: float) -> Array:
        """From 0 within the angle limit, to 1 about ten degrees past it."""
        sine = self.k * np.float32(velocity) / self.omega
        return np.asarray(((sine - np.float32(self.sine)) * 10).clip(0, 1) ** 2)

    def step(self, fields: Array, velocity: Array) -> Array:
        """`velocity` is (y, x). The fields may be overwritten."""
        least = float(velocity.min())
        fields = fft.fftn(fields, axes=self.axes, overwrite_x=True)
        fields *= self._phase_shift(least)
        fields = fft.ifftn(fields, axes=self.axes, overwrite_x=True)
        if velocity.max() < 1.0001 * least:
            return fields
        fields *= phasor(self.omega * (self.dz * (1 / least - 1 / velocity)).astype(np.float32))
        if self.finite_difference and velocity.max() > 1.01 * least:
            fields = self._correct(fields, velocity, least, self.spacing[1])
            if len(self.axes) == 2:
                transposed = self._correct(
                    fields.swapaxes(-1, -2), velocity.T, least, self.spacing[0]
                )
                fields = np.ascontiguousarray(transposed.swapaxes(-1, -2))
        return fields

    def _phase_shift(self, velocity: float) -> Array:
        if self._shift[0] != velocity:
            wavenumber = self.omega / np.float32(velocity)
            square = wavenumber**2 - self.k**2
            root = np.sqrt(abs(square)) * np.float32(-self.dz)
            loss = root * (square < 0) - self.beyond_limit(velocity) * np.float32(self.dz / 12)
            self._shift = velocity, phasor(root * (square > 0)) * np.exp(loss)
        return self._shift[1]

    def _correct(self, fields: Array, velocity: Array, least: float, dx: float) -> Array:
        """u' = (1 - iH/2)^-1 (1 + iH/2) u along the last axis, for H = D M (1 - M)^-1 D.

        M = S T S, where T is minus the second difference, and D^2 and S^2 are diagonal.
        """
        p = least / velocity
        scale = (velocity / dx).astype(np.float32) / self.omega
        s2 = np.float32(ONE_SIXTH_TRICK) + (_best_b(p) / 2).astype(np.float32) * scale**2
        d2 = (self.dz / dx * (1 - p) / 2).astype(np.float32) * scale / s2
        inverse = np.empty(d2.shape, np.complex64)  # 1 / (1 + i D^2 / 2)
        inverse.real = 1 / (1 + d2**2 / 4)
        inverse.imag = inverse.real * d2 * np.float32(-0.5)
        weight = np.sqrt(d2 / s2) * inverse
        # The systems of all frequencies are one long one, with no coupling where they meet.
        off_diagonal = np.ones(d2.shape, np.complex64)
        off_diagonal[..., -1] = 0
        off_diagonal = off_diagonal.ravel()[:-1]
        right = np.ascontiguousarray(fields * weight).reshape(len(fields), -1)
        solved = lapack.cgtsv(
            off_diagonal.copy(),
            (inverse / s2 - 2).ravel(),
            off_diagonal,
            right.T,
            True,
            True,
            True,
            True,
        )[3].T.reshape(fields.shape)
        solved *= 1j * weight
        solved += fields * (2 * inverse - 1)
        return np.asarray(solved)


def _best_b(p: Array) -> Array:
    """Solves the dispersion relation for b, in a form that holds as p goes to one."""
    sine, cosine = np.sin(EXACT_ANGLE_RADIANS), np.cos(EXACT_ANGLE_RADIANS)
    reference = np.sqrt(1 - (p * sine) ** 2)
    shortfall = (1 + (1 + p) / (reference + p * cosine)) / ((1 + cosine) * (1 + reference))
    return np.asarray((2 - 1 / shortfall) / sine**2)
