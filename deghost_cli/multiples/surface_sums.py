"""Sums over the sea surface, across a block of shots: the step under both predictions.

At each frequency the line is a matrix D of sources by receivers, on one even grid. A row vector u
that says what goes down at each place of the surface then comes back as

    (u D)(xr) = sum over x of u(x) D(x, xr)

With the water layer's Green's function for u, that is a source-side peg-leg. With the shot's own
up-going field, reflected, it is SRME's prediction (Poole and Cooper, 2015, equation 1).

Shots are too sparse for that sum, so D is interpolated between them, and its other half comes from
reciprocity. Past the block's ends the last shot stands in, as over flat layers.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import fft, sparse

from deghost_cli.dsp.fourier import phasor
from deghost_cli.dsp.tapers import ramp, smooth_step
from deghost_cli.gather import Array
from deghost_cli.geometry import kriging
from deghost_cli.physics.peg_leg import FKDomain
from deghost_cli.physics.water import Water

SRME_TERMS = 4  # of the series for the primaries; a fifth gains under a tenth of a decibel
REFLECTED_SINES = [-0.9, -0.7, 0.9, 0.98]  # corners of the angle taper; negative towards the gun
PADDING_STEPS = 20  # of the grid, past zero offset and the cable's end, for the transforms
LANCZOS_STEPS = 8  # on each side, of the interpolator from one grid to another
BATCH_VALUES, CHUNK_SOURCES = 2**22, 64  # that are worked on together, for memory and the cache


@dataclass(frozen=True, eq=False)
class GriddedSpectra:
    """Spectra (place, frequency) at whole multiples of a step, from the multiple `first`."""

    spectra: Array
    step: float
    first: int

    @property
    def places(self) -> Array:
        return self.step * (self.first + np.arange(len(self.spectra)))

    def interpolator(self, places: Array) -> sparse.csr_array:
        """Lanczos weights that give the spectra at other places, with zeros beyond the grid."""
        exact = places[:, None] / self.step - self.first
        columns = np.rint(exact).astype(int) + np.arange(-LANCZOS_STEPS, LANCZOS_STEPS + 1)
        weights = np.sinc(exact - columns) * np.sinc((exact - columns) / (LANCZOS_STEPS + 1))
        kept = (abs(weights) > 1e-6) & (columns >= 0) & (columns < len(self.spectra))
        entries = weights[kept].astype(np.float32), (np.nonzero(kept)[0], columns[kept])
        return sparse.csr_array(entries, shape=(len(places), len(self.spectra)))


@dataclass(frozen=True, eq=False)
class SideInput:
    """What one side of one shot's spread brings to the sums."""

    field: GriddedSpectra  # D by offset
    green: GriddedSpectra | None  # the water layer's, by distance from the source
    direction: Array  # on the map: a step's scalar product with this is its length in offset
    source: Array
    s: Array  # the complex frequencies
    water: Water
    depths: float  # the cable's and the gun's together
    end: float  # the record's last time


@dataclass(frozen=True, eq=False)
class SideSums:
    """On the grid of the shot's own field."""

    peg_leg: Array | None  # S D, if the neighbours gave it
    terms: Sequence[Array] = ()  # D X, D X^2 and so on, for `srme.surface_multiples`


@dataclass(frozen=True, eq=False)
class FrequencyBatch:
    """Some frequencies of a block. Places are in steps of its grid, from the first point."""

    fields: Array  # (frequency, shot, offset), from PADDING_STEPS short of zero offset
    places: Array  # of the shots
    weights: Array  # (source, shot), which interpolate them
    greens: Array  # (frequency, wanted shot, place), each from its own origin
    gun: int  # its place in those
    srme: bool
    origins: Array
    step: float
    like: SideInput  # without its spectra, and with only these frequencies


def reflection(fk: FKDomain, depths: float) -> Array:
    """K: up from the cable, down to the gun's depth, and the obliquity of a dipole source there."""
    return np.asarray(fk.gamma * fk.step * fk.phase_shift(depths) * fk.angle_taper(REFLECTED_SINES))


def surface_sums(batch: FrequencyBatch) -> Array:
    """(frequency, sum, wanted shot, place): G D, and then D X^n with X = K D if SRME is wanted."""
    sources, count, like = len(batch.weights), batch.greens.shape[2], batch.like
    size = count + int(batch.origins.max()) + 1
    # Guided waves are strong, and must not wrap around within the record.
    spare = max(like.water.velocity * like.end - size * batch.step, PADDING_STEPS * batch.step)
    fk = FKDomain(batch.step * np.arange(size), spare, like.s, like.water)
    shifts = phasor(-np.outer(batch.origins * batch.step, fk.k) % (2 * np.pi))
    kernels = reflection(fk, like.depths).T
    shape = len(like.s), 1 + SRME_TERMS * batch.srme, *batch.greens.shape[1:]
    sums = np.zeros(shape, np.complex64)
    # The aperture fades from the gun forwards. Few multiples reflect there, and the sum's errors
    # grow from term to term. A sharp end would diffract.
    past_gun = (np.arange(size) - batch.origins[:, None]) / max(batch.gun, 1)
    aperture = smooth_step(past_gun) * ramp(size, 0, PADDING_STEPS)
    spike = np.arange(count)[None] == batch.gun

    def filtered(rows: Array, gains: Array) -> Array:
        return np.asarray(fft.ifft(fft.fft(rows, fk.size) * gains, overwrite_x=True))

    for n, upper in enumerate(_upper_halves(batch, size)):

        def times_line(rows: Array, upper: Array = upper) -> Array:
            result = rows[:, :sources] @ upper
            result[:, :sources] += rows[:, :sources] @ upper[:, :sources].T
            return np.asarray(result)

        results = [times_line(filtered(batch.greens[n], shifts))]
        if batch.srme:
            term = times_line(filtered(spike.astype(np.complex64), shifts))
            for _ in range(SRME_TERMS):
                results.append(term := times_line(filtered(term * aperture, kernels[n])))
        sums[n] = filtered(np.array(results), shifts.conj())[..., :count]
    return sums


def _upper_halves(batch: FrequencyBatch, size: int) -> Iterator[Array]:
    """At each frequency, D(source, receiver) at positive offsets, and half of it at zero offset.

    From shot to shot, events change least at a common offset. Those that run back towards the gun
    come from steep dips and would be aliased there, so they are interpolated at a common midpoint.
    """
    sources, count = len(batch.weights), batch.fields.shape[2] - PADDING_STEPS
    backward = 4 * np.pi * fft.fftfreq(fft.next_fast_len(count + 2 * PADDING_STEPS)).clip(0)
    held = np.arange(sources).clip(batch.places.min(), batch.places.max())
    before, after = (phasor(np.outer(x, backward) % (2 * np.pi)) for x in (-batch.places, held))
    # Read in rows that are one shorter, each source's offsets fall at its receivers' places.
    width = max(sources + count, size)
    by_offset = np.zeros((sources, width + 1), np.complex64)
    upper = by_offset.ravel()[: sources * width].reshape(sources, width)[:, :size]
    chunks = []
    for ends in pairwise([*range(0, sources, CHUNK_SOURCES), sources]):
        used = np.flatnonzero(abs(batch.weights[slice(*ends)]).max(axis=0) > 1e-3)
        chunks.append((slice(*ends), used, batch.weights[slice(*ends), used]))
    for fields in batch.fields:
        waves = (fft.fft(fields, len(backward)) * before).view(np.float32)
        for rows, used, weights in chunks:
            between = (weights @ waves[used]).view(np.complex64)
            between *= after[rows]
            traces = fft.ifft(between, overwrite_x=True)
            by_offset[rows, :count] = traces[:, PADDING_STEPS : PADDING_STEPS + count]
        by_offset[:, 0] /= 2
        yield upper


class BlockSums:
    """One spread side of a block's shots, in batches of frequencies. `own` marks those wanted."""

    def __init__(self, shots: Sequence[SideInput], own: Sequence[bool], srme: bool):
        self.shots, self.srme = shots, srme
        self.wanted = {n: shots[n] for n, mine in enumerate(own) if mine}
        wanted = list(self.wanted.values()) or shots
        self.like = max(wanted, key=lambda shot: len(shot.s))
        self.step = step = self.like.field.step
        self.first = int(min(shot.field.places[0] for shot in wanted) // step)
        self.count = int(max(shot.field.places[-1] for shot in wanted) // step) + 2 - self.first
        # A shot and the wanted ones' sums, at each frequency.
        values = (len(shots) + len(self.wanted) * (2 + SRME_TERMS)) * self.count
        width, bins = max(BATCH_VALUES // values, 1), len(self.like.s) * bool(self.wanted)
        self.bands = [slice(low, min(low + width, bins)) for low in range(0, bins, width)]
        # Products of four spectra would overflow single precision.
        self.scale = np.float32(max(abs(shot.field.spectra).max() for shot in wanted) or 1)

    def parts(self) -> Iterator[FrequencyBatch]:
        if not self.wanted:
            return
        step, like, wanted = self.step, self.like, list(self.wanted.values())
        places = (
            np.array([(one.source - like.source) @ like.direction for one in self.shots]) / step
        )
        origins = places[list(self.wanted)]
        places, origins = places - origins.min() - self.first, origins - origins.min()
        greens = [shot.green for shot in wanted if shot.green]
        reach = max(green.places[-1] for green in greens) / step - self.first
        sources = int(origins.max() + (self.count if self.srme else min(reach, self.count))) + 1
        # A shot far beyond the grid has no weight.
        beyond = np.maximum(-places, places - sources).clip(0)
        near = np.flatnonzero(beyond <= np.sort(np.r_[0, beyond[beyond > 0]])[:8].max())
        places = places[near]
        weights = kriging(places, np.arange(sources).clip(places.min(), places.max()))
        grid = step * (self.first + np.arange(self.count))
        offsets = step * np.arange(-PADDING_STEPS, self.first + self.count)
        fade = ramp(len(offsets), PADDING_STEPS, 0) / self.scale
        line = _Regridded([self.shots[n].field for n in near.tolist()], offsets, fade)
        green = _Regridded(greens, grid, np.float32(1))
        densities = np.array([step / one.step for one in greens], np.float32)[:, None]
        bare = replace(like, field=replace(like.field, spectra=np.zeros(0)), green=None)
        for bins in self.bands:
            yield FrequencyBatch(
                line.at(bins),
                places,
                weights.astype(np.float32),
                green.at(bins) * densities,
                -self.first,
                self.srme,
                origins,
                step,
                replace(bare, s=like.s[bins]),
            )

    def joined(self, results: Iterable[Array]) -> dict[int, SideSums]:
        """Each wanted shot's sums, on its own grid."""
        grid = GriddedSpectra(np.zeros(self.count), self.step, self.first)
        fields = [shot.field for shot in self.wanted.values()]
        back = [grid.interpolator(field.places) * self.scale for field in fields]
        count = 1 + SRME_TERMS * self.srme
        totals = [np.zeros((count, *field.spectra.shape), np.complex64) for field in fields]
        for bins, result in zip(self.bands, results, strict=False):
            for n, total in enumerate(totals):
                for sums, spectra in zip(
                    total[..., bins], result[:, :, n].transpose(1, 2, 0), strict=True
                ):
                    sums[:] = back[n] @ spectra[:, : sums.shape[1]]
        return {
            n: SideSums(one[0], list(one[1:])) for n, one in zip(self.wanted, totals, strict=True)
        }


class _Regridded:
    """Several spectra at the same places, each place with a gain."""

    def __init__(self, grids: Sequence[GriddedSpectra], places: Array, gains: Array | np.float32):
        self.grids, self.gains, self.count = grids, gains, len(places)
        self.matrices = [grid.interpolator(places) for grid in grids]

    def at(self, bins: slice) -> Array:
        """(frequency, grid, place), with zeros above a grid's band."""
        values = np.zeros((bins.stop - bins.start, len(self.grids), self.count), np.complex64)
        for n, (grid, matrix) in enumerate(zip(self.grids, self.matrices, strict=True)):
            part = matrix @ grid.spectra[:, bins]
            values[: part.shape[1], n] = part.T * self.gains
        return values


def flat_layer_terms(side: SideInput) -> list[Array]:
    """SRME's terms for a lone shot. Over flat layers the sum is a convolution along the offsets."""
    field, count = side.field, len(side.field.spectra)
    fk = FKDomain(
        field.places, max(count * field.step, side.water.velocity * side.end), side.s, side.water
    )
    outward = field.spectra[-field.first :] / (abs(field.spectra).max() or 1)
    even = np.zeros((fk.size, len(side.s)), np.complex64)
    even[: len(outward)], even[: -len(outward) : -1] = outward, outward[1:]
    kernel, terms = fft.fft(even, axis=0) * reflection(fk, side.depths), [field.spectra]
    for _ in range(SRME_TERMS):
        terms.append(fk.inverse(fk.forward(terms[-1]) * kernel))
    return terms[1:]
