"""One more trip through the water layer on the source side, across a block of shots.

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

PART = 2**22  # complex values of a block that are worked on together


@dataclass(frozen=True, eq=False)
class Gridded:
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
        whole = np.rint(columns).astype(int)
        if abs(columns - whole).max() < 1e-4:
            inside = (whole >= 0) & (whole < len(known))
            spectra[inside, : known.shape[1]] = known[whole[inside]]
        else:
            weights = np.sinc(columns[:, None] - np.arange(len(known))).astype(np.float32)
            spectra[:, : known.shape[1]] = _real_times(weights, known)
        return spectra


@dataclass(frozen=True, eq=False)
class Sourced:
    """One leg of one shot."""

    field: Gridded  # by offset: what is to bounce
    green: Gridded | None  # the weight of a source at each distance along the leg from this one
    direction: Array  # on the map: a step's scalar product with this is its length along the leg
    source: Array


@dataclass(frozen=True, eq=False)
class Part:
    """Some frequencies of a block."""

    fields: Array  # (shot, offset, frequency)
    greens: list[Array]  # (source, frequency), for each shot that is wanted
    weights: list[Array]  # (source, shot), likewise
    firsts: list[int]  # the first source's distance, in steps


def bounced(part: Part) -> list[Array]:
    """For each wanted shot, the sum over sources of the Green's function times their field."""
    _, count, bins = part.fields.shape
    size = fft.next_fast_len(count + max(map(len, part.greens)))
    waves, results = fft.fft(part.fields, size, axis=1), []
    kernel = np.empty((size, bins), np.complex64)
    for green, weights, first in zip(part.greens, part.weights, part.firsts, strict=True):
        # Each shot stands for the sources around it, and so is convolved along its offsets.
        total = np.zeros((size, bins), np.complex64)
        turns = phasor(
            -2 * np.pi * (np.outer(first + np.arange(len(green)), fft.fftfreq(size)) % 1)
        )
        for wave, shares in zip(waves, weights.T, strict=True):
            if len(rows := np.flatnonzero(abs(shares) > 0.01)):
                np.matmul(turns[rows].T, green[rows] * shares[rows, None], out=kernel)
                kernel *= wave
                total += kernel
        results.append(fft.ifft(total, axis=0, overwrite_x=True)[:count].copy())
    return results


class SourceSums:
    """One leg of a block's shots, in parts by frequency. `own` marks those that are wanted."""

    def __init__(self, shots: Sequence[Sourced], own: Sequence[bool]):
        self.shots, middle = shots, shots[len(shots) // 2]
        self.wanted = [n for n, mine in enumerate(own) if mine]
        self.step = step = middle.field.step
        self.first = int(min(shot.field.places[0] for shot in shots) // step)
        self.count = int(max(shot.field.places[-1] for shot in shots) // step) + 2 - self.first
        bins = max((shots[n].field.spectra.shape[1] for n in self.wanted), default=0)
        width = max(PART // (len(shots) * self.count), 1)
        self.bands = [slice(low, min(low + width, bins)) for low in range(0, bins, width)]

    def parts(self) -> Iterator[Part]:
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
            yield Part(fields, greens, weights, [int(reach[0]) for reach in reaches])

    def joined(self, results: Iterable[list[Array]]) -> dict[int, Gridded]:
        """Each wanted shot's result, on its own grid."""
        sums = {n: np.zeros_like(self.shots[n].field.spectra) for n in self.wanted}
        for bins, result in zip(self.bands, results, strict=False):
            for (n, total), spectra in zip(sums.items(), result, strict=True):
                there = Gridded(spectra, self.step, self.first)
                width = total[:, bins].shape[1]
                total[:, bins] = there.at(self.shots[n].field.places, slice(0, width))
        return {n: replace(self.shots[n].field, spectra=total) for n, total in sums.items()}


def _real_times(matrix: Array, values: Array) -> Array:
    pairs = np.ascontiguousarray(values, np.complex64).view(np.float32)
    return np.asarray((matrix @ pairs).view(np.complex64))
