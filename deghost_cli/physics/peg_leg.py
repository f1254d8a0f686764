"""One more trip through the water layer, over a sea bed of any shape, in two dimensions.

It is Rayleigh's integral down to the sea bed and Kirchhoff's back up (Poole and Cooper, 2015,
equation 3). The water is uniform, so each is a phase shift that is interpolated between depths.
"""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from deghost_cli.dsp.fourier import DampedFFT, delayed, phasor
from deghost_cli.dsp.tapers import ramp
from deghost_cli.gather import Array
from deghost_cli.physics.water import Water, carried

DAMPING = 4.0  # what wraps around the record comes back exp(-4) times weaker
SPARE = 1.25  # of the record's length, which is transformed
EDGE = 0.15  # of the band: a sharper edge would ring on through the record
OVERSAMPLED = 1.15  # of the coarse clock, so that a short filter can shift the band's top
LEVELS = 5  # depths to a wavelength at the band's top, between which a phase shift is interpolated
MIDDLE = 0.8  # the cosine whose phase is taken out before that
FEW = 48  # offsets, which a matrix reaches sooner than a whole FFT
WIDEST = [-0.9, -0.7, 0.94, 0.98]  # sines between which waves fade, towards the source and away


class Clock:
    """A record's damped spectra up to `top` hertz, from its own samples or from coarser ones."""

    def __init__(self, times: Array, top: float):
        dt, self.fine_times = float(times[1] - times[0]), times
        self._fine = DampedFFT(fft.next_fast_len(int(SPARE * len(times)), True), dt, DAMPING, top)
        self.s, nfft = self._fine.s, self._fine.nfft
        size = min(fft.next_fast_len(int(2 * OVERSAMPLED * len(self.s)), True), nfft)
        self.dt, self._coarse = nfft * dt / size, DampedFFT(size, nfft * dt / size, DAMPING)
        self.times = times[0] + self.dt * np.arange(int(len(times) * size / nfft))

    def of_record(self, traces: Array) -> Array:
        """Spectra, with the band's edge, of traces at the record's own interval."""
        edge = ramp(len(self.s), 0, int(EDGE * len(self.s))) * np.float32(self._fine.dt)
        return np.asarray(self._fine.forward(traces * ramp(traces.shape[-1], 0, 8)) * edge)

    def to_record(self, spectra: Array) -> Array:
        return self._fine.inverse(spectra / np.float32(self._fine.dt), len(self.fine_times))

    def spectra(self, traces: Array) -> Array:
        return np.asarray(self._coarse.forward(traces)[..., : len(self.s)] * np.float32(self.dt))

    def traces(self, spectra: Array) -> Array:
        return self._coarse.inverse(spectra / np.float32(self.dt), len(self.times))


class Planes:
    """Spectra (offset, frequency) at `offsets`, which are even, as plane waves (k, frequency).

    What is carried `spare` metres past the last offset does not wrap.
    """

    def __init__(self, offsets: Array, spare: float, s: Array, water: Water):
        self.offsets, self.s, self.water = offsets, s, water
        self.step = float(offsets[1] - offsets[0])
        self.size = fft.next_fast_len(len(offsets) + int(spare / self.step))
        self.k = 2 * np.pi * fft.fftfreq(self.size, self.step)
        across = (s / water.velocity).astype(np.complex64)
        k = self.k[:, None].astype(np.float32)
        self.gamma, self.sines = _root(across**2 + k**2), -k / abs(across)

    def forward(self, spectra: Array) -> Array:
        return np.asarray(fft.fft(spectra, self.size, axis=0), np.complex64)

    def inverse(self, planes: Array) -> Array:
        return np.asarray(fft.ifft(planes, axis=0)[: len(self.offsets)])

    def synthesis(self, offsets: Array) -> Array:
        """The matrix that takes plane waves to any offsets."""
        return phasor(np.outer(offsets - self.offsets[0], self.k) % (2 * np.pi)) / self.size

    def lifted(self, planes: Array, offsets: Array, lifts: Array) -> Array:
        """The spectra at `offsets`, of waves that have travelled `lifts` metres farther."""
        total = np.zeros((len(offsets), len(self.s)), np.complex64)
        for rows, weights, phases in self._levels(lifts):
            total[rows] += weights * self._at(planes * phases, offsets[rows])
        return total

    def bounced(self, planes: Array, datum: float, depths: Array) -> Array:
        """Up-going waves at the depth `datum`, after one more trip to the surface and the sea bed.

        `depths` has the sea bed's at each offset. Its reflectivity is left out.
        """
        down = planes * self.water.surface(self.s) * self.fade(WIDEST)
        if np.ptp(depths) < 1e-3 * self.step:
            return np.asarray(down * self.carried(2 * float(depths[0])))
        on_bed = self.lifted(down, self.offsets, depths + datum)
        on_bed *= ramp(len(depths), 4, 4)[:, None]
        up = np.zeros_like(planes)
        for rows, weights, phases in self._levels(depths - datum):
            part = on_bed[rows] * weights
            if len(rows) > FEW:
                whole = np.zeros_like(on_bed)
                whole[rows] = part
                part = self.forward(whole)
            else:
                part = (self.synthesis(self.offsets[rows]).conj().T * self.size) @ part
            part *= phases
            up += part
        return up

    def carried(self, distance: float) -> Array:
        """The phase shift of the waves that travel. Evanescent ones would underflow, slowly."""
        travels = abs(self.sines) < 1
        return np.asarray(carried(self.gamma * travels, distance) * travels)

    def fade(self, sines: list[float]) -> Array:
        """Ones between the middle two sines, and zeros beyond the outer two."""
        a, b, c, d = (np.float32(sine) for sine in sines)
        edge = np.minimum((self.sines - a) / (b - a), (d - self.sines) / (d - c)).clip(0, 1)
        return np.asarray(edge * edge * (3 - 2 * edge))

    def _at(self, planes: Array, offsets: Array) -> Array:
        places = (offsets - self.offsets[0]) / self.step
        if len(offsets) > FEW and abs(places - np.rint(places)).max() < 1e-6:
            return np.asarray(fft.ifft(planes, axis=0)[np.rint(places).astype(int)])
        return np.asarray(self.synthesis(offsets) @ planes)

    def _levels(self, distances: Array) -> Iterator[tuple[Array, Array, Array]]:
        """For each level: the rows near it, their weights (row, frequency), and its phase shift."""
        least, span = float(distances.min()), float(np.ptp(distances))
        wavelength = 2 * np.pi * self.water.velocity / self.s[-1].imag
        count = int(np.ceil(LEVELS * span / wavelength - 0.2))
        least, step = (least, span / count) if count else (least + span / 2, np.inf)
        phases, onwards = self.carried(least), None
        for level in range(count + 1):
            beyond = distances - least - (level and level * step)
            if len(rows := np.flatnonzero(abs(beyond) < step)):
                times, shares = MIDDLE * beyond / self.water.velocity, 1 - abs(beyond) / step
                yield rows, delayed(self.s, times[rows], shares[rows]).T, phases
            if level < count:
                onwards = self.carried(step) if onwards is None else onwards
                phases *= onwards


def _root(values: Array) -> Array:
    """The square root of numbers in the upper half-plane, several times quicker than numpy's."""
    larger = np.sqrt((abs(values) + abs(values.real)) / 2)
    smaller, positive = values.imag / (2 * larger), values.real > 0
    root = np.empty_like(values)
    root.real, root.imag = np.where(positive, larger, smaller), np.where(positive, smaller, larger)
    return root
