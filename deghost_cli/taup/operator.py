"""The linear Radon operator of one window, its adjoint, and its damped least-squares inverse."""

from copy import copy

import numpy as np
from scipy.linalg import blas, lapack

from deghost_cli.dsp.fourier import power
from deghost_cli.gather import Array
from deghost_cli.taup.blocks import Blocks

CACHED_BINS = 16  # frequencies whose matrices fit the processor's cache together


class Operator:
    """What a window's sensors record of its tau-p model. At each frequency

        d(x) = sum over p of A(x, p) a(p)

    where A is `physics.ghost.response`. Models are (time, slowness), and traces (time, sensor).

    The solver's step is W A* (A W A* + N)^-1 r, the Tikhonov solution for a residual r. W is the
    prior power of each slowness, and N the damping of each sensor. Without W, the alias of an event
    that lies in a notch would take its place.
    """

    def __init__(self, blocks: Blocks, matrices: Array):
        self.blocks, self.length = blocks, 1.0
        # (frequency, slowness, sensor)
        self.matrices = np.ascontiguousarray(matrices, np.complex64)
        self.expected = np.ones(matrices.shape[1], np.float32)
        self._metric = np.zeros((0, 0, 0), np.complex64)

    def on(self, blocks: Blocks) -> "Operator":
        """The same for other blocks of the same size."""
        other = copy(self)
        other.blocks = blocks
        return other

    def expect(self, expected: Array, damping: Array) -> None:
        """Set W, a number for each slowness, and N, which is (frequency, sensor)."""
        self.expected, self._metric = expected, _metrics(self.matrices, expected, damping)

    def precision(self, bins: Array) -> Array:
        """The mean over some frequencies of the diagonal of (A W A* + N)^-1."""
        return np.asarray(np.einsum("fii->fi", self._metric)[bins].real.mean(axis=0))

    def powers(self) -> Array:
        """The diagonal of A* A, as (frequency, slowness). It has the ghost's notches."""
        return np.asarray(power(self.matrices).sum(axis=2))

    def forward(self, model: Array) -> Array:
        return self.predict(self.blocks.spectra(model))

    def adjoint(self, traces: Array) -> Array:
        return self.blocks.signal(self.slant_stack(self.blocks.spectra(traces)))

    def predict(self, spectra: Array) -> Array:
        """The traces of a model's spectra."""
        return self.blocks.signal(spectra @ self.matrices)

    def slant_stack(self, spectra: Array) -> Array:
        """A* applied to the spectra of traces."""
        # Conjugating the few spectra twice spares a copy of the matrices.
        product = spectra.conj() @ self.matrices.transpose(0, 2, 1)
        return np.asarray(np.conjugate(product, out=product))

    def weighted(self, residual: Array) -> Array:
        """The spectra of (A W A* + N)^-1 r."""
        return np.asarray(self.blocks.tapered_spectra(residual) @ self._metric)

    def step(self, residual: Array, learn: bool) -> Array:
        """The spectra of the most likely change of the model that explains a residual."""
        change = self.slant_stack(self.weighted(residual))
        change *= self.expected
        return change


class PrecomputedOperator(Operator):
    """The same with its step as one matrix, which is quicker for few slownesses or many steps."""

    def expect(self, expected: Array, damping: Array) -> None:
        self.expected, self._gains = (
            expected,
            least_squares_inverse(self.matrices, expected, damping),
        )

    def step(self, residual: Array, learn: bool) -> Array:
        return np.asarray(self.blocks.tapered_spectra(residual) @ self._gains)


def _metrics(matrices: Array, expected: Array, damping: Array) -> Array:
    """(A W A* + N)^-1 at each frequency."""
    weights, count = expected.astype(np.float32)[:, None], matrices.shape[2]
    metrics = np.empty((len(matrices), count, count), np.complex64)
    for low in range(0, len(matrices), CACHED_BINS):
        bins = slice(low, low + CACHED_BINS)
        halves = (matrices[bins].conj() * weights).transpose(0, 2, 1) @ matrices[bins]
        halves.reshape(len(halves), -1)[:, :: count + 1] += damping[bins]
        for covariance in halves:
            covariance[:] = _half_inverse(covariance.T)
        np.matmul(halves, halves.conj().transpose(0, 2, 1), out=metrics[bins])
    return metrics


def _half_inverse(lower: Array) -> Array:
    # numpy's stacked inverse works in double precision, and takes three times as long.
    factor = lapack.cpotrf(lower, lower=True, overwrite_a=True)[0]
    return np.asarray(lapack.ctrtri(factor, lower=True, overwrite_c=True)[0].T)


def least_squares_inverse(matrices: Array, expected: Array, damping: Array) -> Array:
    """The step as (frequency, sensor, slowness). It equals (A* N^-1 A + W^-1)^-1 A* N^-1."""
    bins, count, sensors = matrices.shape
    if count > sensors:
        weighted = matrices.conj() * expected.astype(np.float32)[:, None]
        return np.asarray(_metrics(matrices, expected, damping) @ weighted.transpose(0, 2, 1))
    gains = np.empty((bins, sensors, count), np.complex64)
    for matrix, root, gain in zip(matrices, damping.astype(np.float32) ** -0.5, gains, strict=True):
        weighted = matrix * root
        normal = blas.cherk(1, weighted.T, trans=2, lower=True)
        normal.T.flat[:: count + 1] += 1 / expected
        half = _half_inverse(normal)
        np.matmul((weighted * root).conj().T, half @ half.conj().T, out=gain)
    return gains
