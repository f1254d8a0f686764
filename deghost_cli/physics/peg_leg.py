"""The peg-leg operator: one more trip through the water layer, over any sea bed, in 2D.

It is the single-order Green's function G of Poole and Cooper (2015, equation 1), as Rayleigh's
integral down to the sea bed and Kirchhoff's back up. The water is uniform, so each is a phase shift
that is interpolated between reference depths.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy import fft

from deghost_cli.dsp.fourier import DampedFFT, delayed, phasor
from deghost_cli.dsp.tapers import ramp
from deghost_cli.gather import Array
from deghost_cli.physics.water import Water, carried

WRAP_DAMPING_NEPERS = 4.0  # what wraps around the record comes back exp(-4) times weaker
TIME_PADDING_RATIO = 1.25  # the transform's length over the record's
BAND_TAPER_FRACTION = 0.15  # a sharper edge would ring on through the record
OVERSAMPLING_RATIO = 1.15  # of the resampled traces, so that a short filter can shift their top
LEVELS_PER_WAVELENGTH = 5  # reference depths, between which a phase shift is interpolated
REFERENCE_COSINE = 0.8  # of the angle whose phase is taken out before that interpolation
MAX_DFT_OFFSETS = 48  # up to so many, a matrix product is quicker than a whole FFT
BAND_BINS = 128  # frequencies that are extrapolated together
PEG_LEG_SINES = [-0.9, -0.7, 0.94, 0.98]  # corners of the angle taper; negative towards the source


class FrequencyAxis:
    """A record's damped frequencies `s` up to `top` hertz, and the coarser `times` they need."""

    def __init__(self, times: Array, top: float):
        dt, self.fine_times = float(times[1] - times[0]), times
        self._fine = DampedFFT(
            fft.next_fast_len(int(TIME_PADDING_RATIO * len(times)), True),
            dt,
            WRAP_DAMPING_NEPERS,
            top,
        )
        self.s, nfft = self._fine.s, self._fine.nfft
        size = min(fft.next_fast_len(int(2 * OVERSAMPLING_RATIO * len(self.s)), True), nfft)
        self.dt, self._coarse = (
            nfft * dt / size,
            DampedFFT(size, nfft * dt / size, WRAP_DAMPING_NEPERS),
        )
        self.times = times[0] + self.dt * np.arange(int(len(times) * size / nfft))

    def of_record(self, traces: Array) -> Array:
        """Band-limited spectra of traces at the record's own sample interval."""
        edge = ramp(len(self.s), 0, int(BAND_TAPER_FRACTION * len(self.s))) * np.float32(
            self._fine.dt
        )
        return np.asarray(self._fine.forward(traces * ramp(traces.shape[-1], 0, 8)) * edge)

    def to_record(self, spectra: Array) -> Array:
        return self._fine.inverse(spectra / np.float32(self._fine.dt), len(self.fine_times))

    def spectra(self, traces: Array) -> Array:
        return np.asarray(self._coarse.forward(traces)[..., : len(self.s)] * np.float32(self.dt))

    def traces(self, spectra: Array) -> Array:
        return self._coarse.inverse(spectra / np.float32(self.dt), len(self.times))


class FKDomain:
    """The f-k transform: spectra (offset, frequency) to plane waves (k, frequency), and back.

    The `offsets` are evenly spaced. What travels `spare` metres past the last does not wrap.
    """

    def __init__(self, offsets: Array, spare: float, s: Array, water: Water):
        self.offsets, self.s, self.water = offsets, s, water
        self.step = float(offsets[1] - offsets[0])
        self.size = fft.next_fast_len(len(offsets) + int(spare / self.step))
        self.k = 2 * np.pi * fft.fftfreq(self.size, self.step)
        wavenumber = (s / water.velocity).astype(np.complex64)
        k = self.k[:, None].astype(np.float32)
        self.gamma, self.sines = _fast_sqrt(wavenumber**2 + k**2), -k / abs(wavenumber)
        self._level: tuple[float, Array] | None = None  # the last flat sea bed, and its peg-leg

    def forward(self, spectra: Array) -> Array:
        return np.asarray(fft.fft(spectra, self.size, axis=0), np.complex64)

    def inverse(self, waves: Array) -> Array:
        return np.asarray(fft.ifft(waves, axis=0)[: len(self.offsets)])

    def synthesis(self, offsets: Array) -> Array:
        """The matrix that takes plane waves to any offsets."""
        cycles = np.outer(offsets - self.offsets[0], self.k / (2 * np.pi))
        return phasor(2 * np.pi * (cycles - np.rint(cycles))) * np.float32(1 / self.size)

    def extrapolated(self, fields: Sequence[Array], offsets: Array, distances: Array) -> Array:
        """Each field's spectra at `offsets`, once its waves have gone `distances` metres on."""
        totals = np.zeros((len(fields), len(offsets), len(self.s)), np.complex64)
        held = [
            (total[:, band], band, ks, waves[ks, band])
            for total, waves in zip(totals, fields, strict=True)
            for band, ks in occupied(waves)
        ]
        places = (offsets - self.offsets[0]) / self.step
        on_grid = abs(places - np.rint(places)).max() < 1e-6
        for rows, weights, phases in self._reference_depths(distances):
            if on_grid and len(rows) > MAX_DFT_OFFSETS:
                nearest = np.rint(places[rows]).astype(int)
                for total, waves in zip(totals, fields, strict=True):
                    total[rows] += weights * fft.ifft(waves * phases, axis=0)[nearest]
                continue
            synthesis = self.synthesis(offsets[rows]).T.copy()
            for total, band, ks, waves in held:
                total[rows] += weights[:, band] * (synthesis[ks].T @ (waves * phases[ks, band]))
        return totals

    def peg_leg(self, waves: Array, datum: float, depths: Array) -> Array:
        """Up-going plane waves U at the depth z = `datum`, after one more peg-leg.

        With h(x) the sea bed's `depths` at the offsets, R0 the sea surface's reflection coefficient
        and gamma = sqrt(s^2 / c^2 + k^2), and without the sea bed's reflectivity,

            D(x)  = 1/N sum_k R0 U(k) exp(i k x - gamma (h(x) + z))
            U'(k) =     sum_x D(x) exp(-i k x - gamma (h(x) - z))

        Over a flat sea bed that is U' = R0 U exp(-2 gamma h).
        """
        if np.ptp(depths) < 1e-3 * self.step:
            if self._level is None or self._level[0] != depths[0]:
                self._level = depths[0], self._reflected * self.phase_shift(2 * float(depths[0]))
            return np.asarray(waves * self._level[1])
        on_bed = self.extrapolated([waves * self._reflected], self.offsets, depths + datum)[0]
        on_bed *= ramp(len(depths), 4, 4)[:, None]
        up = np.zeros_like(waves)
        for rows, weights, phases in self._reference_depths(depths - datum):
            part = on_bed[rows] * weights
            if len(rows) > MAX_DFT_OFFSETS:
                whole = np.zeros_like(on_bed)
                whole[rows] = part
                part = self.forward(whole)
            else:
                part = (self.synthesis(self.offsets[rows]).conj().T * self.size) @ part
            part *= phases
            up += part
        return up

    @cached_property
    def _reflected(self) -> Array:
        """R0, at the angles that a peg-leg can have."""
        return np.asarray(self.water.surface(self.s) * self.angle_taper(PEG_LEG_SINES))

    def phase_shift(self, distance: float) -> Array:
        """exp(-gamma distance), without the evanescent waves, which would underflow slowly."""
        propagating = abs(self.sines) < 1
        return np.asarray(carried(self.gamma * propagating, distance) * propagating)

    def angle_taper(self, sines: list[float]) -> Array:
        """Ones between the middle two sines, and zeros beyond the outer two."""
        a, b, c, d = (np.float32(sine) for sine in sines)
        edge = np.minimum((self.sines - a) / (b - a), (d - self.sines) / (d - c)).clip(0, 1)
        return np.asarray(edge * edge * (3 - 2 * edge))

    def _reference_depths(self, distances: Array) -> Iterator[tuple[Array, Array, Array]]:
        """For each: the rows near it, their weights (row, frequency), and its phase shift."""
        least, span = float(distances.min()), float(np.ptp(distances))
        wavelength = 2 * np.pi * self.water.velocity / self.s[-1].imag
        count = int(np.ceil(LEVELS_PER_WAVELENGTH * span / wavelength - 0.2))
        least, step = (least, span / count) if count else (least + span / 2, np.inf)
        phases, one_step = self.phase_shift(least), None
        for level in range(count + 1):
            beyond = distances - least - (level and level * step)
            if len(rows := np.flatnonzero(abs(beyond) < step)):
                times, shares = (
                    REFERENCE_COSINE * beyond / self.water.velocity,
                    1 - abs(beyond) / step,
                )
                yield rows, delayed(self.s, times[rows], shares[rows]).T, phases
            if level < count:
                one_step = self.phase_shift(step) if one_step is None else one_step
                phases *= one_step


def occupied(waves: Array) -> Iterator[tuple[slice, Array]]:
    """Bands of frequencies, each with its wavenumbers that are not all zero.

    Angle tapers leave most of the f-k plane empty, and the more so at low frequencies.
    """
    held = waves != 0
    for low in range(0, waves.shape[1], BAND_BINS):
        band = slice(low, low + BAND_BINS)
        yield band, np.flatnonzero(held[:, band].any(axis=1))


def _fast_sqrt(values: Array) -> Array:
    """The square root of numbers in the upper half-plane, several times quicker than numpy's."""
    larger = np.sqrt((abs(values) + abs(values.real)) / 2)
    smaller, positive = values.imag / (2 * larger), values.real > 0
    root = np.empty_like(values)
    root.real, root.imag = np.where(positive, larger, smaller), np.where(positive, smaller, larger)
    return root
