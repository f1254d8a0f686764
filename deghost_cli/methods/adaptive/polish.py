"""Fine adjustments, judged by the L1 norm of what the solver itself gives on a few traces."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from deghost_cli.gather import Array
from deghost_cli.methods.recording import Recording
from deghost_cli.methods.wavefield import UP, Wavefield, recorded_terms

PERIODS = 220  # of the record that are used, from the first strong arrival
ROUGHNESS = np.array([0, 0.12, 0.2, 0.28, 0.36, 0.46, 0.6])  # the band's upper edge over sigma


class Polish:
    """The test for one short run of traces."""

    def __init__(self, near: Recording):
        span = int(PERIODS / near.band.high / near.gather.dt)
        level = abs(near.data).max(axis=0)
        start = max(min(int(np.argmax(level > 0.3 * level.max())) - span // 10, len(level) - span), 0)
        self.near = replace(near, data=near.data[:, start : start + span])
        self.notch = near.settings.velocity / (2 * near.sensors.positions[:, 2].mean())
        self._weights: Array | None = None

    def norm(self, scale: float, sigma: float) -> float:
        """Of the deghosted traces, when the cable's depth is `scale` times what it is taken to be."""
        near = self.near
        trial = replace(near, sensors=near.sensors.moved(near.sensors.positions * [1, 1, scale]),
                        settings=replace(near.settings, sigma=sigma, wave_height=None))
        field = Wavefield(trial, recorded_terms(trial))
        field.model = replace(field.model, effort=replace(field.model.effort, iterations=10))
        fit = field.fit()
        # A deeper cable gains less at low frequencies, right or wrong, so they are left out.
        high_pass = np.clip(3 * fit.blocks.s.imag / (2 * np.pi * self.notch) - 1, 0, 1)
        size = np.zeros(self.near.data.shape[1])
        for batch, waves in fit.solve(field.windows()):
            up = fit.response(batch[0], batch[0].targets, UP) @ waves[..., 0] * high_pass[:, None, None]
            along = abs(fft.ifft(up, fit.blocks.length, axis=0))[fit.blocks.inside].sum(axis=(1, 2))
            size += np.interp(np.arange(len(size)) * near.gather.dt,
                              np.arange(len(along)) * fit.base.dt, along / fit.base.dt)
        if self._weights is None:
            smooth = ndimage.gaussian_filter1d(size, 20 / near.band.high / near.gather.dt)
            self._weights = 1 / smooth.clip(0.03 * smooth.max() + 1e-30)
        return float(size @ self._weights)

    def scale(self, sigma: float) -> float | None:
        """The best scale near one; None if the notch is too blurred to give a minimum."""
        trials = 1 + 0.01 * np.arange(-4, 5)
        best, norms = _descend(lambda scale: self.norm(scale, sigma), trials, 4)
        if best in (0, len(trials) - 1):
            return None
        before, at, after = (norms[best + k] for k in (-1, 0, 1))
        return float(trials[best] + 0.005 * (before - after) / (before + after - 2 * at + 1e-30))

    def sigma(self) -> float:
        with np.errstate(divide="ignore"):
            trials = self.near.band.high / ROUGHNESS
        return float(min(trials, key=lambda sigma: self.norm(1.0, sigma)))


def _descend(cost: Callable[[float], float], trials: Sequence[float] | Array,
             start: int) -> tuple[int, dict[int, float]]:
    """Walk downhill over the trials. Gives the index reached, and the costs on the way."""
    known: dict[int, float] = {}
    while True:
        around = range(max(start - 1, 0), min(start + 2, len(trials)))
        known |= {n: cost(trials[n]) for n in around if n not in known}
        best = min(around, key=lambda n: (known[n], n != start))
        if best == start:
            return best, known
        start = best
