"""Deghost with a delay of its own for every window of intercept time and dip."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import fft, ndimage

from deghost_cli.dsp.fourier import delayed, power
from deghost_cli.gather import Array
from deghost_cli.ghost.delay_scan import WINDOW_REFLECTIVITY, prominence, scan_each
from deghost_cli.ghost.model import GhostModel
from deghost_cli.ghost.picks import Picks
from deghost_cli.physics.ghost import Terms, ghost_operator
from deghost_cli.recording import Recording
from deghost_cli.taup.fista import solve
from deghost_cli.taup.inversion import UP, Inversion
from deghost_cli.taup.local_fit import LocalFit, WindowModel
from deghost_cli.taup.operator import Operator
from deghost_cli.taup.settings import Layout
from deghost_cli.taup.varying_ghost import TimeWindows, VaryingGhost
from deghost_cli.taup.windows import Window

# In periods of the band's upper edge: from one window to the next, the stretch searched on
# either side of a window's centre, and the length of its filter.
HOP_PERIODS, SEARCH_PERIODS, FILTER_PERIODS = 4, 11, 32
RATIO_STEP, PEAK_WIDTH = 0.01, 0.1  # between trial delays, and the half-width of a peak among them
DAMPING = 0.3  # strong, since a delay found in one small window is a percent or two out
BEAM_SINE = 0.08  # the half-width of a beam of waves, as the sine of an angle
SEARCHED_ENERGY = 0.03  # of the strongest beam at that time, under which a beam is not searched
REPORTED_ENERGY = 1e-3  # of the strongest of all, under which its delay is not reported
FALL_WEIGHT = 0.5  # of a filter's fall in energy, against its peak's prominence
# The windows and the waves over which scores are pooled. The far pool decides only in a quiet part.
NEAR_POOL, FAR_POOL, FAR_WEIGHT = (0.5, 0.8), (3, 8), 0.02
TRIAL_ROUGHNESS = np.linspace(0, 0.8, 17)  # trial values of the band's upper edge over sigma


class WindowedInversion(Inversion):
    """`ratios` bound the delays to try, as shares of what the depth gives for a wave in line."""

    LAYOUT: Layout = "varying"

    def __init__(
        self,
        recording: Recording,
        ghosts: Terms,
        ghost: GhostModel,
        ratios: tuple[float, float],
        measure: str,
        find_sigma: bool,
    ):
        super().__init__(recording, UP, ghost=ghost)
        self.ghosts, self.find_sigma = ghosts, find_sigma
        self.ratios, self.measure = np.arange(*ratios, RATIO_STEP), measure
        self.picks: list[Picks] = []
        self.sigmas: list[float] = []  # of each window, if the settings give none

    @cached_property
    def fit(self) -> LocalFit:
        return _VaryingFit(self)


class _VaryingFit(LocalFit):
    """Solves each window twice: with no ghost, to search the delays, and then with them."""

    def __init__(self, field: WindowedInversion):
        super().__init__(field.recording, field.recording.data, field.settings)
        self.field = field
        self.windows = TimeWindows(
            self.blocks.length,
            round(HOP_PERIODS * self.period),
            round(FILTER_PERIODS * self.period),
        )
        self.hertz = np.arange(self.windows.size) / (self.windows.size * self.base.dt)

    def solve_window(
        self, window: Window, operator: Operator, ghost: Operator | None
    ) -> WindowModel:
        recording, slowness = self.field.recording, window.slownesses.slowness
        ghosts, water = self.field.ghosts, self.settings.water
        depths = [
            every[window.rows].mean()
            for wanted, every in (
                (ghosts.ghost, recording.sensors.positions[:, 2]),
                (ghosts.source_ghost, recording.sensors.source_depths),
            )
            if wanted
        ]
        in_line = [2 * slowness[:, 2] * depth for depth in depths]
        ghosted = super().solve_window(window, operator, ghost).model
        near = self.windows.taper(1.3 * HOP_PERIODS * self.period)
        energy = power(ghosted[self.windows.times] * near).sum(axis=1)
        ratios, scores, sigma = self._search(ghosted, energy, slowness, in_line[0])
        self._keep_picks(window, energy, ratios * in_line[0], ratios * depths[0], scores)
        if self.field.find_sigma:
            water = replace(water, sigma=sigma)
            self.field.sigmas.append(sigma)
        s = 2j * np.pi * self.hertz
        # A wave's angle to the cable's plane shortens both ghosts alike.
        filters = np.prod([ghost_operator(s, ratios * delay, water) for delay in in_line], axis=0)
        varying = VaryingGhost(operator, self.windows, filters.transpose(1, 0, 2), DAMPING)
        model, *_ = solve(varying, *self.window_data(window), self.knots, self.settings.schedule)
        return WindowModel(window, model, None)

    def _search(
        self, ghosted: Array, energy: Array, slowness: Array, in_line: Array
    ) -> tuple[Array, Array, float]:
        """The best ratio and its score for each (window, wave), and the sigma that suits them."""
        windows, ratios = self.windows, self.field.ratios
        sines = slowness[:, 0] * self.settings.water.velocity
        beams = ghosted @ np.clip(
            2 - 2 * abs(sines[:, None] - sines) / BEAM_SINE, 0, 1, dtype=np.float32
        )
        inside = (self.hertz > 0.15 * self.band.high) & (self.hertz < 0.9 * self.band.top)
        strong = energy >= SEARCHED_ENERGY * energy.max(axis=1, keepdims=True)
        spectra = fft.fft(
            beams[windows.times] * windows.taper(SEARCH_PERIODS * self.period), axis=1
        )
        spectra, hertz = spectra[:, inside].transpose(0, 2, 1)[strong], self.hertz[inside]
        # One short window cannot tell the source's spectrum from a ghost's, but all together can.
        weights = (
            np.minimum(energy[strong] / (10 * REPORTED_ENERGY * energy.max() + 1e-30), 1) + 1e-9
        )
        logs = weights @ np.log(abs(spectra) + 1e-20) / weights.sum()
        spectra *= np.exp(-np.polynomial.Chebyshev.fit(hertz, logs, min(6, len(hertz) - 1))(hertz))
        delays = np.broadcast_to(in_line, strong.shape)[strong][:, None] * ratios
        own, fall = (
            scan_each(spectra, hertz, delays, measure, degree=2)
            for measure in (self.field.measure, "l2")
        )
        # A peak is no ghost if its filter adds energy, as it does when the notch is above the band.
        scores = np.zeros((*strong.shape, len(ratios)), np.float32)
        scores[strong] = energy[strong][:, None] * (
            prominence(own, PEAK_WIDTH / RATIO_STEP) + FALL_WEIGHT * fall
        )

        def pooled(values: Array) -> Array:
            # Weighting by energy hands a quiet window its neighbours' answer.
            return np.asarray(
                ndimage.gaussian_filter(values, (*NEAR_POOL, 0))
                + FAR_WEIGHT * ndimage.gaussian_filter(values, (*FAR_POOL, 0))
            )

        scores = pooled(scores) / (pooled((energy * strong)[..., None]) + 1e-30)
        best = ratios[np.argmax(scores, axis=-1)]
        return (
            best,
            scores.max(axis=-1),
            self._sigma(spectra, hertz, (best * in_line)[strong], weights),
        )

    def _sigma(self, spectra: Array, hertz: Array, delays: Array, weights: Array) -> float:
        """The sigma whose filters leave the least energy. Errors of delay count as roughness."""
        echo, energy = delayed(2j * np.pi * hertz, delays).T, power(spectra) + 1e-30
        left = []
        for roughness in TRIAL_ROUGHNESS:
            surface = WINDOW_REFLECTIVITY * np.exp(-((roughness * hertz / self.band.high) ** 2))
            ghost = power(1 - surface * echo)
            left.append(
                weights @ (np.log(np.mean(energy / ghost, axis=1)) + np.log(ghost).mean(axis=1))
            )
        odds = np.exp(np.min(left) - left)
        return self.band.high / float(odds @ TRIAL_ROUGHNESS / odds.sum() + 1e-3)

    def _keep_picks(
        self, window: Window, energy: Array, delays: Array, depths: Array, scores: Array
    ) -> None:
        times = (self.windows.centres - self.blocks.lead) * self.base.dt
        kept = np.flatnonzero((times >= 0) & (times < self.base.recorded * self.base.dt))
        best = kept, np.argmax(energy[kept], axis=1)
        signal = np.minimum(energy[best] / (REPORTED_ENERGY * energy.max() + 1e-30), 1)
        recording = self.field.recording
        self.field.picks.append(
            Picks(
                "receiver" if self.field.ghosts.ghost else "source",
                np.full(len(kept), window.rows[len(window.rows) // 2]),
                times[kept] + recording.gather.delay,
                delays[best],
                depths[best],
                scores[best] * signal,
            )
        )
