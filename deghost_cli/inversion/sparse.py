"""The solver under every method: a fit to the data that is sparse in intercept time and dip.

A ghost notch, an alias and a gap in the spread are all null spaces of the operator at one
frequency. An event is short in time and has one dip, which ties the frequencies together.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import fft, ndimage
from scipy.linalg import lapack

from deghost_cli.gather import Array


@dataclass(frozen=True)
class Effort:
    iterations: int = 16
    damping: float = 0.04  # of the data step, against the power of one unit wave
    noise: float = 6.0  # the threshold stays above this many times the noise's energy
    fall: tuple[float, float] = (0.2, 0.01)  # first and last threshold, of the largest coefficient


class Invertible(Protocol):
    shape: tuple[int, ...]  # frequencies, sensors, waves

    def forward(self, model: Array) -> Array: ...

    def step(self, residual: Array) -> Array: ...


class Operator:
    """d = A a at each frequency, for a batch of patches that share a geometry."""

    def __init__(self, matrices: Array, damping: float):
        self.matrices = matrices  # (frequencies, sensors, waves)
        self.shape = matrices.shape
        self.damped_inverse = np.empty_like(matrices.transpose(0, 2, 1), order="C")
        ridge = np.float32(damping) * np.eye(matrices.shape[1], dtype=np.float32)
        # numpy's stacked inverse works in double precision, and takes three times as long.
        for matrix, inverse in zip(matrices, self.damped_inverse, strict=True):
            adjoint = matrix.conj().T
            factor = lapack.cpotrf(matrix @ adjoint + ridge, lower=True)[0]
            half = lapack.ctrtri(factor, lower=True, overwrite_c=True)[0]
            np.matmul(adjoint, half.conj().T @ half, out=inverse)

    def forward(self, model: Array) -> Array:
        return self.matrices @ model

    def adjoint(self, data: Array) -> Array:
        return self.matrices.conj().transpose(0, 2, 1) @ data

    def step(self, residual: Array) -> Array:
        """The smallest change of the model that explains a residual: A'(AA' + mu)^-1 r."""
        return self.damped_inverse @ residual


def solve(
    operator: Invertible, data: Array, mask: Array, trust: Array, dt: float, effort: Effort
) -> tuple[Array, Array]:
    """The model's spectra (frequency, wave, patch), and the energy of the data and of what
    the sparse model left unexplained before the last step.

    `data` and `mask` are (time, sensor, patch); `trust` weighs the lowest frequencies.
    Each pass takes a damped data step and shrinks the result, with momentum. The last
    ends on the data step, so weak events that the threshold took come back.
    """
    bins, _, waves = operator.shape
    model = np.zeros((len(data), waves, data.shape[2]), np.complex64)
    spectra, scale = model.copy(), np.zeros(0, np.float32)

    def residual() -> Array:
        misfit = fft.ifft(operator.forward(spectra[:bins]), len(data), axis=0)
        np.subtract(data, misfit, out=misfit)
        misfit *= mask
        return misfit

    shares, energies = np.geomspace(*effort.fall, effort.iterations), []
    for n in range(effort.iterations + 1):
        misfit = fft.fft(residual() if n else data * mask, axis=0, overwrite_x=True)[:bins]
        misfit[: len(trust)] *= trust
        if n in (0, effort.iterations):
            energies.append(np.vdot(misfit, misfit).real)
        spectra[bins:] = 0
        spectra[:bins] += operator.step(misfit)
        if n == effort.iterations:
            break
        trial = fft.ifft(spectra, axis=0, overwrite_x=True)
        energy = _local_energy(trial)
        if n == 0:
            scale = _threshold_scale(energy, dt)
            floor = effort.noise * _noise_level(energy, mask)
        np.divide(np.maximum(scale * np.float32(shares[n] ** 2), floor), energy, out=energy)
        np.subtract(1, energy, out=energy)
        trial *= np.maximum(energy, 0, out=energy)
        # In place: model becomes the extrapolated point, then the two change names.
        model -= trial
        model *= np.float32(-n / (n + 3))
        model += trial
        spectra, model = fft.fft(model, axis=0, overwrite_x=True), trial
    return spectra[:bins], np.array(energies)


def _local_energy(model: Array) -> Array:
    """Power summed over three samples, so that a pulse is kept or dropped whole."""
    power = np.abs(model)
    power *= power
    energy = power + np.float32(1e-25)
    energy[1:] += power[:-1]
    energy[:-1] += power[1:]
    return energy


def _threshold_scale(energy: Array, dt: float) -> Array:
    """The strongest event from each time onwards.

    It falls with the record, so deep events count, but it is high ahead of the first
    arrival, where a low threshold would let the notches ring.
    """
    strongest = energy.max(axis=1, keepdims=True)
    strongest = ndimage.maximum_filter1d(strongest, 2 * int(0.15 / dt) + 1, axis=0)
    strongest = np.maximum.accumulate(strongest[::-1])[::-1]
    return np.maximum(strongest, 1e-5 * strongest[0])


def _noise_level(energy: Array, mask: Array) -> Array:
    """For each patch, the typical wave's energy in the quietest recorded stretch."""
    recorded = mask.max(axis=(1, 2)) > 0.99
    stride = max(1, int(recorded.sum()) // 40)
    typical = np.median(energy[recorded][::stride, ::2], axis=1)
    return np.asarray(np.percentile(typical, 20, axis=0), np.float32)
