"""Convolution by overlap-save, which keeps an operator's matrices few."""

from copy import copy

import numpy as np
from scipy import fft

from deghost_cli.dsp.tapers import ramp
from deghost_cli.gather import Array
from deghost_cli.taup.baseband import Baseband

FADED_HALO = 0.2  # the share of its halo over which a block gives way to the next
TAPERED_HALO = 0.5  # and the share of its first halo that `tapered_spectra` weakens


class Blocks:
    """Up to `span` seconds of the record, cut into blocks about `block` seconds long.

    The record has `reach` seconds to spare at its ends, and each block the share `halo` of that.
    Signals are (time, column), and their spectra (frequency, block, column).
    """

    def __init__(self, base: Baseband, span: float, reach: float, block: float, halo: float = 1.0):
        self.dt, self.lead = base.dt, int(reach / base.dt) + 4
        samples = int(min(base.recorded, span / base.dt))
        self.recorded = slice(self.lead, self.lead + samples)
        needed = samples + 2 * self.lead
        self.count = count = max(round(needed * base.dt / block), 1)
        self.halo = int(halo * self.lead) * (count > 1)
        self.size = fft.next_fast_len(-(-needed // count) + 2 * self.halo, real=True)
        self.hop = self.size - 2 * self.halo
        seam = 2 * int(FADED_HALO * min(self.halo, self.hop / 2))
        self._fade = ramp(seam, seam, 0).astype(np.complex64)[:, None, None]
        tapered = int(TAPERED_HALO * self.halo)
        self._taper = ramp(tapered, tapered, 0).astype(np.complex64)[:, None, None]
        self._lay_out()
        hertz = np.arange(self.size) / (self.size * base.dt)
        self.hertz = hertz[hertz <= base.top]
        self.s = 2j * np.pi * self.hertz

    def _lay_out(self) -> None:
        self.length = self.hop * self.count
        starts = self.hop * np.arange(self.count) - self.halo
        self._times = (np.arange(self.size)[:, None] + starts) % self.length

    def after(self, skipped: int) -> "Blocks":
        """The same for a record that starts so many blocks later. The frequencies stay."""
        later = copy(self)
        later.count -= skipped
        later.recorded = slice(self.lead, self.recorded.stop - skipped * self.hop)
        later._lay_out()
        return later

    def padded(self, signal: Array) -> Array:
        """The recorded samples in their place."""
        whole = np.zeros((self.length, signal.shape[1]), signal.dtype)
        whole[self.recorded] = signal
        return whole

    def spectra(self, signal: Array) -> Array:
        return self._transformed(signal.take(self._times, axis=0))

    def tapered_spectra(self, signal: Array) -> Array:
        """The spectra for a filter that rings for longer than the halo, as an inverse does.

        A strong event that a block's start cuts through would wrap round to its end, and outweigh
        the record there. So the start is tapered, which makes the filter a little inexact.
        """
        pieces = signal.take(self._times, axis=0)
        pieces[: len(self._taper)] *= self._taper
        return self._transformed(pieces)

    def _transformed(self, pieces: Array) -> Array:
        return fft.fft(pieces, axis=0, overwrite_x=True)[: len(self.s)]

    def signal(self, spectra: Array) -> Array:
        pieces, half = fft.ifft(spectra, self.size, axis=0), len(self._fade) // 2
        start, end = self.halo, self.size - self.halo
        # Neighbours differ a little, most at low frequencies, so they are cross-faded.
        earlier = pieces[end - half : end + half, :-1]
        later = pieces[start - half : start + half, 1:]
        later -= earlier
        later *= self._fade
        earlier += later
        later[:] = earlier
        return np.asarray(pieces[start:end].transpose(1, 0, 2).reshape(self.length, -1))


class Knots:
    """Quantities that change slowly through the record, as straight lines between knots."""

    def __init__(self, length: int, step: float):
        self.places = np.linspace(0, length - 1, max(round(length / step), 1) + 1)
        apart = abs(np.arange(length) - self.places[:, None]) / self.places[1]
        self._hats = (1 - apart).clip(0).astype(np.float32)
        self._sizes = self._hats.sum(axis=1, keepdims=True)

    def sums(self, values: Array) -> Array:
        """(time, column) to (knot, column)."""
        return _times(self._hats, values)

    def means(self, values: Array) -> Array:
        return np.asarray(self.sums(values) / self._sizes)

    def level(self, signal: Array) -> Array:
        """The mean power of a complex signal (time, column) at each knot, as a column."""
        pairs = np.ascontiguousarray(signal, np.complex64).view(np.float32)
        return self.means(np.einsum("tc,tc->t", pairs, pairs)[:, None] / signal.shape[1])

    def between(self, values: Array) -> Array:
        """(knot, column) to (time, column): the adjoint of `sums`."""
        return _times(self._hats.T, values)


def _times(matrix: Array, values: Array) -> Array:
    if np.iscomplexobj(values):
        pairs = np.ascontiguousarray(values, np.complex64).view(np.float32)
        return np.asarray((matrix @ pairs).view(np.complex64))
    return np.asarray(matrix @ values.astype(np.float32, copy=False))
