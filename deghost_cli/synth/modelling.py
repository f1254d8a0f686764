"""Exact up-going, down-going and direct fields of one shot."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import fft

from deghost_cli.dsp.fourier import DampedFFT
from deghost_cli.gather import Array, Gather
from deghost_cli.physics.green import monopole
from deghost_cli.physics.plane_waves import Stations
from deghost_cli.physics.water import Water
from deghost_cli.sizes import batches
from deghost_cli.synth.earth import Earth
from deghost_cli.synth.weather import SeaSurface

MIRROR = np.array([1, 1, -1])


@dataclass(frozen=True)
class Experiment:
    """A source at (0, 0, source_depth). Receivers are (x, y, depth) from there."""

    earth: Earth
    samples: int = 600
    dt: float = 0.004
    high_cut: float = 70.0
    source_depth: float = 7.0
    line: bool = False
    water: Water = field(default_factory=Water)
    sea: SeaSurface | None = None  # the waves above the receivers

    @property
    def transform(self) -> DampedFFT:
        nfft = fft.next_fast_len(self.samples * 3 // 2, real=True)
        return DampedFFT(nfft, self.dt, 7.0, 2.2 * self.high_cut)

    @property
    def s(self) -> Array:
        return self.transform.s

    def signature(self) -> Array:
        """A pulse between 4 Hz and the high cut, with a train of fading bubbles."""
        s = self.s
        low, high = s / (2 * np.pi * 4), s / (2 * np.pi * self.high_cut)
        band = (low**2 / (low**2 + 1.2 * low + 1)) ** 2
        # A Gaussian-like edge, late enough to be causal.
        band = band * np.exp(-0.5 * high**4 + 0.1 * high**2 - 13 * high)
        return 3e5 * band / (1 - 0.25 * np.exp(-0.095 * s) / (1 + s / 200))

    def traces(self, spectra: Array) -> Array:
        """Traces from unit-source spectra, (frequency, trace)."""
        traces = self.transform.inverse(spectra.T * self.signature(), self.samples)
        return np.asarray(traces, np.float32)

    def wavelet(self) -> Array:
        return self.traces(np.ones((len(self.s), 1)))[0]

    def direct(self, receivers: Array, sensor: str = "p") -> Array:
        source = np.array([0, 0, self.source_depth])
        return self._in_batches(
            receivers,
            lambda some: (
                self.monopole(some, source, sensor) - self.monopole(some, source * MIRROR, sensor)
            ),
        )

    def _in_batches(self, receivers: Array, spectra: Callable[[Array], Array]) -> Array:
        """The traces whose spectra a function gives for any of the receivers."""
        runs = batches(len(receivers), 8 * self.transform.nfft)
        return np.concatenate([self.traces(spectra(receivers[run])) for run in runs])

    def reflected(
        self,
        receivers: Array,
        sensor: str = "p",
        *,
        up: bool = True,
        down: bool = True,
        source_ghost: bool = True,
        multiples: bool = True,
    ) -> Array:
        s, zs = self.s, self.source_depth
        surface = self.water.surface(s)[:, None]
        longest = self.samples * self.dt * self.water.velocity + 2 * receivers[:, 2].max() + zs
        sources: list[tuple[Array, Array | float]] = []
        for sign, weight in ((1, 1.0), (-1, surface))[: 1 + source_ghost]:
            images = self.earth.image_sources(np.array([0, 0, sign * zs]), longest, multiples)
            sources += [(place, amplitude * weight) for place, amplitude in images]
        for *place, strength in self.earth.scatterers:
            there, gun = np.array([place]), np.array([0, 0, zs])
            incident = self.monopole(there, gun) + source_ghost * surface * self.monopole(
                there, gun * MIRROR
            )
            sources.append((there[0], strength * incident))

        def spectra(some: Array) -> Array:
            total = np.zeros((len(s), len(some)), np.complex64)
            for position, weight in sources:
                if up:
                    total += weight * self.monopole(some, position, sensor)
                if down:
                    total += weight * surface * self._ghost(some, position, sensor)
            return total

        return self._in_batches(receivers, spectra)

    def _ghost(self, receivers: Array, source: Array, sensor: str) -> Array:
        """Each ray is mirrored at the height of the waves where and when it meets the surface."""
        if self.sea is not None:
            share = source[2] / (source[2] + receivers[:, 2:])
            path = (receivers - source * MIRROR) * share
            times = np.linalg.norm(path, axis=1) / self.water.velocity
            heights = self.sea.heights(source[:2] + path[:, :2], times)
            receivers = receivers + np.outer(2 * heights, [0, 0, 1])
        return self.monopole(receivers, source * MIRROR, sensor)

    def gather(self, data: Array, receivers: Array, vz: Array | None = None) -> Gather:
        source = np.array([0, 0, self.source_depth])
        second = None if vz is None else Gather(vz, self.dt, receivers, source, sensor="vz")
        return Gather(
            data,
            self.dt,
            receivers,
            source,
            second=second,
            water_depths=self.earth.water_depths(receivers),
        )

    def monopole(self, receivers: Array, source: Array, sensor: str = "p") -> Array:
        axes = np.zeros_like(receivers, float) + [0, 0, (sensor == "vz") / self.water.impedance]
        stations = Stations(receivers, np.zeros(len(receivers)), axes)
        return monopole(self.s, stations, source, self.water.velocity, self.line)


def spread(
    channels: int,
    interval: float,
    near: float,
    depth: float,
    tail_depth: float | None = None,
    cables: int = 1,
    cable_spacing: float = 100.0,
) -> Array:
    """Parallel cables along x, which curve from `depth` at the head to `tail_depth`."""
    along = np.linspace(0, 1, channels)
    depths = depth + ((tail_depth or depth) - depth) * along * (2 - along)
    return np.concatenate(
        [
            np.c_[near + interval * np.arange(channels), np.full(channels, y), depths.round(2)]
            for y in cable_spacing * (np.arange(cables) - (cables - 1) / 2)
        ]
    )
