"""Deghost with a delay of its own for every window of intercept time and dip."""


import numpy as np
from scipy import fft, ndimage

from deghost_cli.estimate.delay_scan import prominence, scan_each
from deghost_cli.estimate.picks import Picks
from deghost_cli.gather import Array
from deghost_cli.inversion.local_fit import LocalFit
from deghost_cli.inversion.plan import Layout
from deghost_cli.inversion.recording import Recording
from deghost_cli.inversion.sparse import Invertible, Operator
from deghost_cli.inversion.varying_ghost import Cells, VaryingGhost
from deghost_cli.inversion.wavefield import UP, Wavefield
from deghost_cli.inversion.windows import Window

# In periods of the band's upper edge: from one window to the next, the stretch searched on
# either side of a window's centre, and the length of its filter.
HOP, SEARCHED, FILTER = 4, 11, 32
RATIO_STEP = 0.01
DAMPING = 0.3  # strong, since a delay found in one small window is a percent or two out


class VaryingField(Wavefield):
    """`ratios` bound the delays to try, as shares of what the depth gives for a wave in line."""

    LAYOUT: Layout = "abeam"

    def __init__(self, recording: Recording, ratios: tuple[float, float], measure: str):
        super().__init__(recording, UP)
        self.ratios, self.measure = np.arange(*ratios, RATIO_STEP), measure
        self.picks: list[Picks] = []

    def fit(self) -> LocalFit:
        return _VaryingFit(self)


class _VaryingFit(LocalFit):
    """Solves each window twice: with no ghost, to search the delays, and then with them."""

    def __init__(self, field: VaryingField):
        recording = field.recording
        super().__init__(recording.data, recording.gather.dt, recording.band, field.plan)
        self.field, self.band = field, recording.band
        self.period = 1 / (self.band.high * self.base.dt)
        self.cells = Cells(
            self.blocks.length, round(HOP * self.period), round(FILTER * self.period)
        )
        self.hertz = np.arange(self.cells.size) / (self.cells.size * self.base.dt)

    def _solve_batch(self, operator: Invertible, batch: list[Window]) -> Array:
        assert isinstance(operator, Operator)
        recording, slowness = self.field.recording, batch[0].waves.slowness
        depths = [
            np.array([every[w.rows].mean() for w in batch])
            for side, every in (
                ("source", recording.sensors.positions[:, 2]),
                ("receiver", recording.sensors.source_depths),
            )
            if recording.settings.side != side
        ]
        in_line = [2 * np.outer(slowness[:, 2], depth) for depth in depths]
        ghosted = fft.ifft(super()._solve_batch(operator, batch)[..., 0], self.cells.length, axis=0)
        energy = np.sum(
            abs(ghosted[self.cells.times] * self.cells.taper(1.3 * HOP * self.period)) ** 2, axis=1
        )
        ratios, scores = self._search(ghosted, energy, slowness, in_line[0])
        self._keep_picks(batch, energy, ratios * in_line[0], ratios * depths[0], scores)
        s = 2j * np.pi * self.hertz[:, None, None]
        # A wave's angle to the cable's plane shortens both ghosts alike.
        ghosts = np.prod(
            [
                (1 + self.plan.water.surface(s) * np.exp(-s * (ratios * delay)[:, None])).astype(
                    np.complex64
                )
                for delay in in_line
            ],
            axis=0,
        )
        return super()._solve_batch(VaryingGhost(operator, self.cells, ghosts, DAMPING), batch)

    def _search(
        self, ghosted: Array, energy: Array, slowness: Array, in_line: Array
    ) -> tuple[Array, Array]:
        """The best ratio and its score for each (window, wave, patch)."""
        cells, ratios = self.cells, self.field.ratios
        sines = slowness[:, 0] * self.plan.water.velocity
        beams = np.clip(2 - abs(sines[:, None] - sines) / 0.075, 0, 1).astype(np.float32) @ ghosted
        inside = (self.hertz > 0.15 * self.band.high) & (self.hertz < 0.9 * self.band.top)
        strong = energy >= 0.03 * energy.max(axis=1, keepdims=True)
        spectra = fft.fft(beams[cells.times] * cells.taper(SEARCHED * self.period), axis=1)[
            :, inside
        ]
        spectra, hertz = spectra.transpose(0, 2, 3, 1)[strong], self.hertz[inside]
        # One short window cannot tell the source's spectrum from a ghost's, but all together can.
        weights = np.minimum(energy[strong] / (1e-2 * energy.max() + 1e-30), 1) + 1e-9
        common = np.polynomial.Chebyshev.fit(
            hertz, weights @ np.log(abs(spectra) + 1e-20) / weights.sum(), 6
        )(hertz)
        scores = np.zeros((*strong.shape, len(ratios)), np.float32)
        spectra *= np.exp(-common)
        delays = np.broadcast_to(in_line, strong.shape)[strong][:, None] * ratios
        own, power = (
            scan_each(spectra, hertz, delays, measure, degree=2)
            for measure in (self.field.measure, "l2")
        )
        # A peak is no ghost if its filter adds energy, as it does when the notch is above the band.
        scores[strong] = energy[strong][:, None] * (prominence(own, 0.1 / RATIO_STEP) + power)

        def pooled(values: Array) -> Array:
            # Weighting by energy hands a quiet window its neighbours' answer.
            return np.asarray(
                ndimage.gaussian_filter(values, (0.5, 1.5, 0, 0))
                + 0.02 * ndimage.gaussian_filter(values, (3, 8, 0, 0))
            )

        scores = pooled(scores) / (pooled((energy * strong)[..., None]) + 1e-30)
        return ratios[np.argmax(scores, axis=-1)], scores.max(axis=-1)

    def _keep_picks(
        self, batch: list[Window], energy: Array, delays: Array, depths: Array, scores: Array
    ) -> None:
        times = (self.cells.centres - self.blocks.lead) * self.base.dt
        kept = (times >= 0) & (times < self.base.recorded * self.base.dt)
        best = np.argmax(energy, axis=1)[:, None]
        delays, depths, scores, energy = (
            np.take_along_axis(part, best, axis=1)[kept, 0]
            for part in (delays, depths, scores, energy)
        )
        signal = np.minimum(energy / (1e-3 * energy.max() + 1e-30), 1)
        side = "source" if self.field.recording.settings.side == "source" else "receiver"
        for n, window in enumerate(batch):
            self.field.picks.append(
                Picks(
                    side,
                    np.full(kept.sum(), window.rows[len(window.rows) // 2]),
                    times[kept] + self.field.recording.gather.delay,
                    delays[:, n],
                    depths[:, n],
                    scores[:, n] * signal[:, n],
                )
            )
