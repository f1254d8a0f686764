"""Fit plane waves to a gather window by window, and predict other fields from them."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from scipy import fft, ndimage

from deghost_cli.gather import Array
from deghost_cli.inversion.band import Band, Baseband
from deghost_cli.inversion.plan import Plan
from deghost_cli.inversion.sparse import Invertible, Operator, solve
from deghost_cli.inversion.windows import Window
from deghost_cli.waves.fourier import ramp
from deghost_cli.waves.plane_waves import Stations, Terms, response

BATCH = 1_000_000  # model samples solved at once: enough for fast matrix products, and no more


class Blocks:
    """The record as a sum of overlapping, tapered stretches, padded against wrapping around."""

    def __init__(self, base: Baseband, plan: Plan):
        reach, total = int(plan.reach / base.dt) + 4, base.recorded
        count = max(int(total * base.dt / max(plan.block, 2 * plan.reach) + 0.5), 1)
        self.size = -(-(total + (count - 1) * reach) // count)
        self.starts = np.linspace(0, total - self.size, count).round().astype(int)
        self.length = fft.next_fast_len(self.size + reach, real=True)
        self.lead = (self.length - self.size) // 2
        self.inside = slice(self.lead, self.lead + self.size)
        hertz = np.arange(self.length) / (self.length * base.dt)
        self.s = 2j * np.pi * hertz[hertz <= base.top]
        self.times = self.starts + np.arange(self.length)[:, None] - self.lead
        self.recorded = (self.times >= 0) & (self.times < total)
        self.times = self.times.clip(0, total - 1)
        self.mask = ramp(total, 2, 4)[self.times] * self.recorded
        self.share = np.zeros((self.length, count), np.float32)
        for n in range(count):
            self.share[self.inside, n] = ramp(self.size, reach * (n > 0), reach * (n < count - 1))
        self.share /= np.bincount(self.times.ravel(), self.share.ravel())[self.times]

    def cut(self, signal: Array) -> Array:
        """(time, trace) to (time, trace, block)."""
        return signal[self.times].transpose(0, 2, 1) * self.share[:, None]

    def join(self, patches: Array) -> Array:
        signal = np.zeros((self.times.max() + 1, patches.shape[1]), np.complex64)
        for n, kept in enumerate(self.recorded.T):
            signal[self.times[kept, n]] += patches[kept, :, n]
        return signal


class LocalFit:
    """The plane waves of one gather."""

    def __init__(self, data: Array, dt: float, band: Band, plan: Plan):
        self.plan, self.live = plan, np.asarray(data.any(axis=1))
        self.base = Baseband(band, data.shape[1], dt, plan.reach)
        self.blocks = Blocks(self.base, plan)
        # Scaled to one, or squares overflow single precision.
        self.scale = np.float32(abs(data).max() or 1.0)
        self.spectra = self.base.spectra(data / self.scale)
        self.signal = self.base.forward(self.spectra)
        self.swell_bins = int(np.sum(self.blocks.s.imag < 2 * np.pi * band.high / 8))
        # Geometries share their matrices if they agree to this: a phase of 0.02 radians.
        self.tolerance = 0.02 * plan.water.velocity / (2 * np.pi * band.high)
        self._energy = np.zeros(2)

    @property
    def fit(self) -> float:
        """Decibels by which the data exceeds what the waves leave unexplained."""
        return float(10 * np.log10((self._energy[0] + 1e-30) / (self._energy[1] + 1e-30)))

    def response(self, window: Window, stations: Stations, terms: Terms) -> Array:
        return response(
            self.blocks.s,
            stations,
            window.waves,
            terms,
            self.plan.water,
            float(window.sensors.positions[:, 2].mean()),
            self.plan.recorded.down,
        )

    def solve(self, windows: Iterable[Window]) -> Iterator[tuple[list[Window], Array]]:
        """Batches of like windows with their waves' spectra, (frequency, wave, window, block)."""
        for group in self._alike(windows):
            matrices = self.response(group[0], group[0].sensors, self.plan.recorded)
            operator = Operator(matrices, self.plan.effort.damping)
            each = self.blocks.length * matrices.shape[2] * len(self.blocks.starts)
            count = max(1, BATCH // each)
            for start in range(0, len(group), count):
                batch = group[start : start + count]
                yield batch, self._solve_batch(operator, batch)

    def predict(
        self,
        windows: Iterable[Window],
        count: int,
        wanted: Sequence[Terms],
        passed: float = 0.0,
        where: Sequence[Array] | None = None,
    ) -> list[Array]:
        """Each wanted field at the windows' targets, as `count` traces.

        Above the band, `passed` times the first `count` input traces fills in. `where` has
        a mask for each field, if it is wanted at only some targets.
        """
        sums = np.zeros((len(wanted), self.base.recorded, count), np.complex64)
        say = np.zeros(count, np.float32)
        for batch, waves in self.solve(windows):
            bins, columns, _, blocks = waves.shape
            for k, (total, terms) in enumerate(zip(sums, wanted, strict=True)):
                some = np.flatnonzero(
                    np.ones(len(batch[0].outputs))
                    if where is None
                    else np.any([where[k][w.outputs] for w in batch], axis=0)
                )
                if not len(some):
                    continue
                matrices = self.response(batch[0], batch[0].targets[some], terms)
                field = fft.ifft(
                    matrices @ waves.reshape(bins, columns, -1), self.blocks.length, axis=0
                )
                field = field.reshape(len(field), -1, len(batch), blocks)
                for n, window in enumerate(batch):
                    blend = window.blend[some].astype(np.float32)
                    total[:, window.outputs[some]] += self.blocks.join(field[:, :, n]) * blend
            for window in batch:
                say[window.outputs] += window.blend
        sums /= np.where(say > 0, say, 1)
        rest = np.float32(passed) * self.spectra[:count] if passed else None
        return [self.base.inverse(total, rest) * self.scale for total in sums]

    def _solve_batch(self, operator: Invertible, batch: list[Window]) -> Array:
        data = np.stack([self.blocks.cut(self.signal[:, w.rows]) for w in batch], axis=2)
        live = np.stack([self.live[w.rows] for w in batch], axis=1)
        mask = self.blocks.mask[:, None, None, :] * live[:, :, None]
        shape = data.shape
        data, mask = (part.reshape(*shape[:2], -1) for part in (data, mask))
        trust = swell_weights(
            fft.fft(data * mask, axis=0)[: self.swell_bins],
            np.asarray(batch[0].sensors.axes.any(axis=1)),
        )
        waves, energy = solve(operator, data, mask, trust, self.base.dt, self.plan.effort)
        self._energy += energy
        return waves.reshape(*waves.shape[:2], *shape[2:])

    def _alike(self, windows: Iterable[Window]) -> list[list[Window]]:
        groups: list[tuple[Array, list[Window]]] = []
        for window in windows:
            if not self.live[window.rows].any():
                continue
            table = np.r_[window.sensors.table(), window.targets.table()]
            if not self.plan.recorded.ghost:
                table[:, 2] -= table[0, 2]
            if not self.plan.recorded.source_ghost:
                table[:, 3] = 0
            shape = np.r_[table.ravel(), 1e4 * window.waves.prior, window.waves.centre]
            if self.plan.recorded.shaping:
                shape = np.r_[shape, window.waves.heading]
            for known, group in groups:
                if known.shape == shape.shape and abs(known - shape).max() <= self.tolerance:
                    group.append(window)
                    break
            else:
                groups.append((shape, [window]))
        return [group for _, group in groups]


def swell_weights(spectra: Array, geophones: Array) -> Array:
    """Weights under one where a trace's low frequencies stand far above its window's.

    Swell strikes runs of channels, so the yardstick is the quieter traces, not the median.
    """
    weights = np.ones(spectra.shape, np.float32)
    if not len(spectra):
        return weights
    power = ndimage.uniform_filter1d(abs(spectra) ** 2, max(3, len(spectra) // 5), axis=0)
    for kind in np.unique(geophones):
        alike = power[:, geophones == kind]
        ranked = np.sort(np.where(alike > 0, alike, np.inf), axis=1)
        usual = ranked[:, alike.shape[1] // 3, None] + 1e-6 * alike.max() + 1e-30
        weights[:, geophones == kind] = 1 / np.maximum(alike / (10 * usual), 1)
    return weights
