"""Fine adjustments, judged by what the solver itself makes of a short run of traces."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy import fft, ndimage

from deghost_cli.estimate.beams import PERIODS
from deghost_cli.gather import Array
from deghost_cli.inversion.recording import Recording
from deghost_cli.inversion.wavefield import UP, Wavefield
from deghost_cli.report import Report
from deghost_cli.waves.plane_waves import Terms

USED = 220  # periods of the record, from the first strong arrival
ROUGHNESS = np.array([0, 0.2, 0.3, 0.4, 0.52])  # the band's upper edge over sigma


class Polish:
    def __init__(self, run: Recording, gun: bool = False):
        """`gun` says that the depth in question is the source's, not the cable's."""
        self.gun = gun
        period = 1 / (run.band.high * run.gather.dt)
        span, level = int(USED * period), abs(run.data).max(axis=0)
        start = max(
            min(int(np.argmax(level > 0.3 * level.max())) - span // 10, len(level) - span), 0
        )
        self.run = replace(run, data=run.data[:, start : start + span] / level.max())
        depths = run.sensors.source_depths if gun else run.sensors.positions[:, 2]
        self.notch = run.settings.velocity / (2 * depths.mean())
        self.window = min(int(PERIODS * period), len(level))
        size = ndimage.gaussian_filter1d(self.run.data.std(axis=0), 20 * period)
        self.gain = 1 / size.clip(0.05 * size.max() + 1e-30)

    def deghosted(self, scale: float, sigma: float) -> Array:
        """The run with a gain in time, if the depth is `scale` times what it is taken to be."""
        run = self.run
        sensors = (
            replace(run.sensors, source_depths=run.sensors.source_depths * scale)
            if self.gun
            else run.sensors.moved(run.sensors.positions * [1, 1, scale])
        )
        trial = replace(
            run, sensors=sensors, settings=replace(run.settings, sigma=sigma, wave_height=None)
        )
        field = Wavefield(
            trial,
            Terms(ghost=run.settings.side != "source", source_ghost=self.gun),
            purpose="trial",
        )
        return np.asarray(field.predict([UP], Report())[0] * self.gain)

    def l1_norm(self, traces: Array) -> float:
        """A deeper cable gains less at low frequencies, right or wrong, so they are left out."""
        high_pass = np.clip(
            3 * fft.rfftfreq(traces.shape[1], self.run.gather.dt) / self.notch - 1, 0, 1
        )
        return float(abs(fft.ifft(fft.rfft(traces) * high_pass)).sum())

    def ripple(self, traces: Array) -> float:
        """How far the log spectrum is from smooth. A bump counts as a notch does."""
        hertz, top = fft.rfftfreq(self.window, self.run.gather.dt), self.run.band.top
        inside = (hertz > 0.45 * min(self.notch, top)) & (hertz < 0.9 * top)
        if inside.sum() < 6:
            return 0.0

        def spectra(data: Array) -> Array:
            pieces = np.lib.stride_tricks.sliding_window_view(data, self.window, axis=1)
            pieces = pieces[:, :: self.window // 2] * np.hanning(self.window)
            return np.mean(abs(fft.rfft(pieces)[..., inside]) ** 2, axis=0)

        # Each stretch of time has the same say, or the sea bed's own tuning would decide.
        level = spectra(self.run.data) @ self.run.band.whitening(hertz[inside]) ** 2
        logs = np.log(1 / level.clip(0.01 * level.max()) @ spectra(traces / self.gain) + 1e-30)
        return float(
            np.std(logs - np.polynomial.Chebyshev.fit(hertz[inside], logs, 3)(hertz[inside]))
        )

    def sharp_scale(self, sigma: float) -> float | None:
        """The scale near one with the least L1 norm, or None if the notch is too blurred."""
        norm = cache(lambda percent: self.l1_norm(self.deghosted(1 + percent / 100, sigma)))
        best = 0
        while abs(best) < 5 and (step := min((0, -1, 1), key=lambda k: norm(best + k))):
            best += step
        if abs(best) == 5 or min(norm(best - 3), norm(best + 3)) < 1.04 * norm(best):
            return None
        before, at, after = (norm(best + k) for k in (-1, 0, 1))
        return 1 + (best + (before - after) / (2 * (before + after - 2 * at) + 1e-30)) / 100

    def smoothest_scale(self, sigma: float, stated: float) -> float:
        """The scale with the least ripple. Where that is no clear winner, the `stated` scale of
        the headers stands if it is near, and else the search and the ripple meet halfway."""
        trials = 1 + 0.02 * np.arange(-7, 8)
        ripples = ndimage.gaussian_filter1d(
            [self.ripple(self.deghosted(scale, sigma)) for scale in trials], 0.8, mode="nearest"
        )
        best, usual = int(np.argmin(ripples)), stated if abs(stated - 1) < 0.04 else 1.0
        if not 0 < best < len(trials) - 1:
            return usual
        if np.interp(usual, trials, ripples) > 1.1 * ripples[best]:
            return float(trials[best])
        return stated if usual == stated else float(1 + trials[best]) / 2

    def sigma(self, sharp: bool) -> float:
        measure = self.l1_norm if sharp else self.ripple
        with np.errstate(divide="ignore"):
            trials = self.run.band.high / ROUGHNESS
        return float(min(trials, key=lambda sigma: measure(self.deghosted(1.0, sigma))))
