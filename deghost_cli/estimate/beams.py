"""The strongest event in each small window of a gather, drawn from a sparse local tau-p model."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from deghost_cli.estimate.delay_scan import apparent_reflectivity, scan_each
from deghost_cli.gather import Array
from deghost_cli.inversion.local_fit import LocalFit
from deghost_cli.inversion.recording import Recording
from deghost_cli.inversion.wavefield import UP, Wavefield
from deghost_cli.inversion.windows import Window

PERIODS = 36  # a window's length, in periods of the band's upper edge
WIDTH = 0.25  # a beam's half-width, as the sine of an angle


@dataclass(frozen=True, eq=False)
class Beams:
    hertz: Array
    spectra: Array  # (window, frequency)
    rows: Array  # the trace at each window's centre
    times: Array
    slowness: Array  # (window, 3)
    weights: Array  # from 0 for next to no signal, to 1

    @classmethod
    def of(cls, recording: Recording, longest_delay: float) -> "Beams":
        field = Wavefield(recording.pressure_only(), UP, purpose="beams")
        fit, band = field.fit(), recording.band
        seconds = max(PERIODS / band.high, 5 * longest_delay)
        size = min(int(seconds / fit.base.dt), fit.blocks.size)
        hertz = np.arange(2 * size) / (2 * size * fit.base.dt)
        inside = (hertz > 0.15 * band.high) & (hertz < 0.95 * band.top)
        parts = [
            part
            for batch, waves in fit.solve(field.windows())
            for n, window in enumerate(batch)
            for part in _beams(fit, window, waves[:, :, n, 0], size)
        ]
        spectra, rows, times, slowness = map(np.concatenate, zip(*parts, strict=True))
        # The notches lie high in the band, which is the first part to fade into noise.
        energy = np.sum(abs(spectra[:, inside & (hertz > 0.7 * band.high)]) ** 2, axis=1)
        quiet = max(1e-3 * energy.max(), min(4 * np.percentile(energy, 10), 0.1 * energy.max()))
        return cls(
            hertz[inside],
            spectra[:, inside] / band.whitening(hertz[inside]),
            rows,
            times + recording.gather.delay,
            slowness,
            np.minimum(energy / quiet, 1) ** 2,
        )

    def scan(self, depths: Array, measure: str = "l2") -> Array:
        """Scores (window, depth) for depths that are common to all windows or a row for each."""
        return scan_each(self.spectra, self.hertz, 2 * self.slowness[:, 2:] * depths, measure)

    def without_ghost(self, depth: Array | float) -> "Beams":
        phase = -4j * np.pi * np.outer(depth * self.slowness[:, 2], self.hertz)
        return replace(
            self, spectra=self.spectra / (1 - apparent_reflectivity(self.hertz) * np.exp(phase))
        )


def _beams(fit: LocalFit, window: Window, waves: Array, size: int) -> list[tuple[Array, ...]]:
    """The beams at a few places along one window of traces."""
    blocks, slowness = fit.blocks, window.waves.slowness
    sines = slowness[:, 0] * fit.plan.water.velocity
    starts = blocks.lead + np.arange(0, blocks.size - size + 1, max(size // 3, 1))
    taper = np.hanning(size + 2)[1:-1].astype(np.float32)
    count = len(window.rows)
    found: list[tuple[Array, ...]] = []
    for place in np.unique((np.array([0.14, 0.38, 0.62, 0.86]) * count).astype(int)):
        at_place = fit.response(window, window.sensors[np.array([place])], UP)[:, 0] * waves
        stretches = fft.ifft(at_place, blocks.length, axis=0)[starts[:, None] + np.arange(size)]
        energy = taper**2 @ abs(stretches) ** 2 + 1e-30
        apart = abs(sines - sines[np.argmax(energy, axis=1), None]) / WIDTH
        blend = np.clip(2 - 2 * apart, 0, 1).astype(np.float32)
        mean = (blend * energy) @ slowness / np.sum(blend * energy, axis=1, keepdims=True)
        spectra = fft.fft((stretches @ blend[:, :, None])[..., 0] * taper, 2 * size)
        found.append(
            (
                spectra,
                np.full(len(starts), window.rows[place]),
                (starts - blocks.lead + size / 2) * fit.base.dt,
                mean,
            )
        )
    return found
