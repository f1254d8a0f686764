"""One more peg-leg on the source side, across a block of shots.

It is a sum over the sources of a common-receiver gather. Shots are too far apart for that, so they
are interpolated at equal offsets, where dips are gentle. Past the block's ends the last shot stands
in, which is the locally flat form (Poole and Cooper, 2015, equation 12).
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from deghost_cli.dsp.fourier import phasor
from deghost_cli.gather import Array
from deghost_cli.geometry import kriging

BATCH_VALUES = 2**22  # complex values of a block that are worked on together


@dataclass(frozen=True, eq=False)
class GriddedSpectra:
    """Spectra (place, frequency) at whole multiples of a step, from the multiple `first`."""

    spectra: Array
    step: float
    first: int

    @property
    def places(self) -> Array:
        return self.step * (self.first + np.arange(len(self.spectra)))

    def at(self, places: Array, bins: slice) -> Array:
        """By band-limited interpolation, with zeros beyond the grid and above the band."""
        known = self.spectra[:, bins]
        spectra = np.zeros((len(places), bins.stop - bins.start), np.complex64)
        columns = places / self.step - self.first
        nearest = np.rint(columns).astype(int)
        if abs(columns - nearest).max() < 1e-4:
            inside = (nearest >= 0) & (nearest < len(known))
            spectra[inside, : known.shape[1]] = known[nearest[inside]]
        else:
            weights = np.sinc(columns[:, None] - np.arange(len(known))).astype(np.float32)
            spectra[:, : known.shape[1]] = _real_times(weights, known)
        return spectra


@dataclass(frozen=True, eq=False)
class SourceSideInput:
    """What one side of one shot's spread brings to the source-side sum."""

    field: GriddedSpectra  # by offset: D, which gets the peg-leg
    green: GriddedSpectra | None  # G: the weight of a source at each distance from this one
    direction: Array  # on the map: a step's scalar product with this is its length in offset
    source: Array


@dataclass(frozen=True, eq=False)
class FrequencyBatch:
    """Some frequencies of a block."""

    fields: Array  # (shot, offset, frequency)
    greens: list[Array]  # (source, frequency), for each shot that is wanted
    weights: list[Array]  # (source, shot), likewise
    firsts: list[int]  # the first source's distance, in steps


def source_side_sum(batch: FrequencyBatch) -> list[Array]:
    """(S D)(xs, x) = sum_u G(xs, u) D(xs + u, x - u), for each wanted shot and frequency.

    D(xs, x) is the field of the source at xs at the offset x, so the receiver stays fixed. G is the
    water layer's Green's function from xs to xs + u. Between shots, D is interpolated by kriging.
    """
    _, count, bins = batch.fields.shape
    size = fft.next_fast_len(count + max(map(len, batch.greens)))
    waves, results = fft.fft(batch.fields, size, axis=1), []
    kernel = np.empty((size, bins), np.complex64)
    for green, weights, first in zip(batch.greens, batch.weights, batch.firsts, strict=True):
        # Each shot stands for the sources around it, and so is convolved along its offsets.
        total = np.zeros((size, bins), np.complex64)
        phases = phasor(
            -2 * np.pi * (np.outer(first + np.arange(len(green)), fft.fftfreq(size)) % 1)
        )
        for wave, shares in zip(waves, weights.T, strict=True):
            if len(rows := np.flatnonzero(abs(shares) > 0.01)):
                np.matmul(phases[rows].T, green[rows] * shares[rows, None], out=kernel)
                kernel *= wave
                total += kernel
        results.append(fft.ifft(total, axis=0, overwrite_x=True)[:count].copy())
    return results


class SourceSums:
    """One spread side of a block's shots, in batches of frequencies. `own` marks those wanted."""

    def __init__(self, shots: Sequence[SourceSideInput], own: Sequence[bool]):
        self.shots, middle = shots, shots[len(shots) // 2]
        self.wanted = [n for n, mine in enumerate(own) if mine]
        self.step = step = middle.field.step
        self.first = int(min(shot.field.places[0] for shot in shots) // step)
        self.count = int(max(shot.field.places[-1] for shot in shots) // step) + 2 - self.first
        bins = max((shots[n].field.spectra.shape[1] for n in self.wanted), default=0)
        width = max(BATCH_VALUES // (len(shots) * self.count), 1)
        self.bands = [slice(low, min(low + width, bins)) for low in range(0, bins, width)]

    def parts(self) -> Iterator[FrequencyBatch]:
        offsets, reaches, weights = self.step * (self.first + np.arange(self.count)), [], []
        own = [(shot, shot.green) for shot in (self.shots[n] for n in self.wanted) if shot.green]
        for shot, green in own:
            low, high = np.rint(green.places[[0, -1]] / self.step).astype(int)
            places = np.array([(one.source - shot.source) @ shot.direction for one in self.shots])
            reaches.append(np.arange(low, high + 1))
            sources = (self.step * reaches[-1]).clip(places.min(), places.max())
            weights.append(kriging(places, sources).astype(np.float32))
        for bins in self.bands:
            greens = [
                green.at(self.step * reach, bins) * np.float32(self.step / green.step)
                for (_, green), reach in zip(own, reaches, strict=True)
            ]
            fields = np.array([shot.field.at(offsets, bins) for shot in self.shots])
            yield FrequencyBatch(fields, greens, weights, [int(reach[0]) for reach in reaches])

    def joined(self, results: Iterable[list[Array]]) -> dict[int, GriddedSpectra]:
        """Each wanted shot's result, on its own grid."""
        sums = {n: np.zeros_like(self.shots[n].field.spectra) for n in self.wanted}
        for bins, result in zip(self.bands, results, strict=False):
            for (n, total), spectra in zip(sums.items(), result, strict=True):
                there = GriddedSpectra(spectra, self.step, self.first)
                width = total[:, bins].shape[1]
                total[:, bins] = there.at(self.shots[n].field.places, slice(0, width))
        return {n: replace(self.shots[n].field, spectra=total) for n, total in sums.items()}


def _real_times(matrix: Array, values: Array) -> Array:
    pairs = np.ascontiguousarray(values, np.complex64).view(np.float32)
    return np.asarray((matrix @ pairs).view(np.complex64))
